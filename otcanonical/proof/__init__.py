"""The guaranteed bound, on arrays and callables. docs/proof.md has the proof."""
