"""The guaranteed bound, on arrays and callables. docs/guarantee.md has the proof."""
