"""Reading a NumPy function, by calling it once on an array of symbols in place of numbers."""

import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from otcanonical.expression.graph import Refusal
from otcanonical.expression.terms import FUNCTIONS, Term, Value

#: The functions on arrays that do the same to objects as to floats.
_ARRAY_FUNCTIONS = re.findall(
    r"\w+",
    """append atleast_1d atleast_2d average broadcast_arrays broadcast_to clip column_stack concatenate copy
    cumprod cumsum delete diff dot einsum empty_like expand_dims flip full_like hstack inner amax amin max mean
    min moveaxis ndim ones_like outer polyval prod ravel repeat reshape roll shape size split squeeze stack sum
    swapaxes take tensordot tile transpose vstack zeros_like""",
)
_GIVING_BOOLEANS = ("less", "greater", "equal", "not_equal", "logical_", "bitwise_", "invert")
_KEEPING_BOOLEANS = ("multiply", "maximum", "minimum", "absolute", "where")


def trace(function: Callable[[Any], Any], inputs: Sequence[Value]) -> Value:
    """The function takes an array of shape (points, inputs). It is given one point."""
    refusals: list[str] = []
    point = np.array([[_Symbol(value, refusals) for value in inputs]], dtype=object).view(_Symbols)
    try:
        [output] = np.ravel(_plain(function(point)))
        found = _value(output)
    except Refusal as refusal:
        refusals.append(str(refusal))
    except (Exception, SystemExit) as error:
        refusals.append(f"it fails on symbols ({type(error).__name__}: {str(error)[:200]})")
    # A function that catches a refusal has gone another way than it does on numbers.
    if refusals:
        raise Refusal(refusals[0])
    return found


class _Symbol(NDArrayOperatorsMixin):
    """A value of the graph, which takes part in Python's and NumPy's arithmetic and refuses all else."""

    def __init__(self, value: Value, refusals: list[str], is_boolean: bool = False) -> None:
        self.value, self.refusals, self.is_boolean = value, refusals, is_boolean

    def refuse(self, cause: str) -> NoReturn:
        self.refusals.append(cause)
        raise Refusal(cause)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, operands, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, NumPy calls the method that has the function's name."""
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return lambda *others: _elementwise(name)(self, *others)

    def __bool__(self) -> NoReturn:
        self.refuse("it branches on a value in Python, where np.where or np.maximum would do")

    def __float__(self) -> NoReturn:
        self.refuse("it turns a value into a float, as the math module and np.asarray(x, dtype=float) do")

    def __index__(self) -> NoReturn:
        self.refuse("it uses a value as a whole number or an index")

    def __repr__(self) -> NoReturn:
        self.refuse("it writes a value as text")


class _Symbols(np.ndarray):
    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *operands: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, operands, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _function(function, arguments, options)

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        """Symbols stand for doubles already."""
        return self * 1.0 if np.dtype(dtype) == np.float64 else super().astype(dtype, *arguments, **options)


def _ufunc(ufunc: np.ufunc, method: str, operands: Sequence[Any], options: dict[str, Any]) -> Any:
    targets, arrays = options.pop("out", None), [np.asarray(_plain(operand), dtype=object) for operand in operands]
    name, has_other_type = ufunc.__name__, options.get("dtype") not in (None, float, np.float64, object)
    if has_other_type or isinstance(options.get("initial"), Real) or options.get("where", True) is not True:
        raise Refusal(f"it calls {name} with dtype, initial or where")
    if ufunc is np.matmul:
        found = np.matmul(*arrays)
    elif name in FUNCTIONS:
        # NumPy counts booleans when it sums an axis, and takes their "or" when it adds two.
        own = _elementwise(name, is_counting=method != "__call__")
        shaping = {option: options[option] for option in ("axis", "keepdims") if option in options}
        found = getattr(np.frompyfunc(own, ufunc.nin, 1), method)(*arrays, **shaping)
    else:
        raise Refusal(f"it calls {name}")
    if targets and isinstance(targets[0], _Symbols):
        targets[0][...] = found
        return targets[0]
    # An array of floats cannot take symbols. `total += x` binds its name to what is returned, and any other use of the
    # array then meets a NaN, which is refused.
    if targets:
        targets[0][...] = np.nan
    return _wrapped(found)


def _function(function: Any, arguments: Sequence[Any], options: dict[str, Any]) -> Any:
    if function is np.where:
        return _wrapped(
            np.frompyfunc(_elementwise("where"), 3, 1)(*(np.asarray(_plain(one), object) for one in arguments))
        )
    if function is np.linalg.norm and len(arguments) == 1 and set(options) == {"axis"}:
        return np.sqrt(np.sum(arguments[0] ** 2, **options))
    if function.__name__ not in _ARRAY_FUNCTIONS:
        raise Refusal(f"it calls {function.__name__}")
    # NumPy's own code does the rest with shapes and ufuncs.
    symbols = [np.asarray(_plain(one), object).view(_Symbols) if isinstance(one, _Symbol) else one for one in arguments]
    return _wrapped(function.__wrapped__(*symbols, **options))


def _elementwise(name: str, is_counting: bool = False) -> Callable[..., Any]:
    def function(*operands: Any) -> Any:
        are_booleans = all(
            getattr(one, "is_boolean", isinstance(one, (bool, np.bool_))) for one in operands[name == "where" :]
        )
        own = "maximum" if name == "add" and are_booleans and not is_counting else name
        if name.startswith(("bitwise_", "invert")) and not are_booleans:
            raise Refusal(f"it calls {name} on whole numbers")
        found = FUNCTIONS[own](*map(_value, operands))
        if not isinstance(found, Term):
            return found
        is_boolean = own.startswith(_GIVING_BOOLEANS) or (are_booleans and own in _KEEPING_BOOLEANS)
        return _Symbol(found, next(one.refusals for one in operands if isinstance(one, _Symbol)), is_boolean)

    return function


def _value(operand: Any) -> Value:
    if isinstance(operand, _Symbol):
        return operand.value
    if not isinstance(operand, (Real, np.bool_)):
        raise Refusal(f"it computes with {type(operand).__name__} values")
    return float(operand)


def _plain(operand: Any) -> Any:
    """As an array that has no say in NumPy's calls."""
    if isinstance(operand, _Symbol):
        holder = np.empty((), dtype=object)
        holder[()] = operand
        return holder
    return operand.view(np.ndarray) if isinstance(operand, _Symbols) else operand


def _wrapped(found: Any) -> Any:
    return found.view(_Symbols) if isinstance(found, np.ndarray) and found.dtype == object else found
