"""Loops that NumPy cannot do fast. Numba takes half a second to load, so each module is imported on its first use.

Compiling must stay short, as the first run waits for it. So kernels are plain loops, which allocate nothing: callers
give them their results' arrays and their room to work in. Those must be contiguous, as each layout is compiled anew.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from otcanonical.kernels import (
        cells,
        dual,
        hashing,
        interior,
        matern,
        polynomials,
        primal,
        rounding,
        sigmoid,
        tucker,
    )

__all__ = ["cells", "dual", "hashing", "interior", "matern", "polynomials", "primal", "rounding", "sigmoid", "tucker"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
