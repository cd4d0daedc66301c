"""Notes, warnings and doubts as typed objects, and the one catalogue that words them."""
