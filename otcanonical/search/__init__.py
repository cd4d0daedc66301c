"""The worst-case search, on arrays and callables."""
