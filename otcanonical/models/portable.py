"""Users' callables that survive pickling."""

import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle


class Portable:
    """A callable that pickles even if it is a lambda or a closure, and that copies share."""

    def __init__(self, function: Callable[..., Any], what: str) -> None:
        if not callable(function):
            raise ValueError(f"{what} must be callable, not {type(function).__name__}")
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Portable":
        return self

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __setstate__(self, state: bytes) -> None:
        self.function = pickle.loads(state)
