"""Writing inputs' values in place of `@name@` and `@name:10.4E@`.

A point is first rounded to what will be written, and then written exactly. So the code, the run store and the
surrogate all have the same numbers.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from otcanonical.arrays import Array
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic

#: The fields of most decks: Nastran's, then those of LS-DYNA, MCNP and others.
FIELDS = (8, 10)
#: Rounding may move a point by this share of its size and of the bounds' width. The design is as good, as the fit
#: uses the rounded point.
RESOLUTION = 1e-3
#: A format is coarse if it moves points by more than this share of the bounds' width.
COARSE = 0.02
_FORMAT = re.compile(r"(?:[ 0]?[<>=^])?[-+ ]?z?#?0?(?P<width>\d{1,3})?(?:\.\d{1,2})?[eEfFgGd]?")


@dataclass(frozen=True)
class Variable:
    """An input as a code meets it."""

    name: str
    lower: float
    upper: float
    #: The values of a discrete input.
    values: tuple[float, ...] = ()

    @property
    def is_whole(self) -> bool:
        return bool(self.values) and all(value.is_integer() for value in self.values)


class Marks:
    """The marks in a command's arguments and templates. Bytes let a template through whatever its encoding."""

    def __init__(self, variables: Sequence[Variable], texts: Iterable[bytes]) -> None:
        self.variables = list(variables)
        self._indices = {one.name.encode(): i for i, one in enumerate(variables)}
        names = b"|".join(map(re.escape, sorted(self._indices, key=len, reverse=True)))
        self._pattern = re.compile(b"@(" + names + rb")(?::([^@\n]{0,20}))?@")
        #: For each input, its formats. The empty one stands for a plain mark.
        self._formats: list[dict[str, None]] = [{} for _ in variables]
        texts = list(texts)
        left = (re.findall(rb"@([A-Za-z_]\w*)(?::[^@\s]{1,20})?@", self._pattern.sub(b" ", text)) for text in texts)
        #: What looks like a mark, and names no input.
        self.strays = sorted({name.decode() for names in left for name in names})
        for match in (match for text in texts for match in self._pattern.finditer(text)):
            self._formats[self._indices[match[1]]][(match[2] or b"").decode("latin-1")] = None
        for variable, formats in zip(variables, self._formats, strict=True):
            if not formats:
                name = variable.name
                raise ValueError(f"the code never receives input {name}: write @{name}@ in the command or a template")
            for spec in filter(None, formats):
                _check_format(variable, spec)

    def rounded(self, points: Array) -> Array:
        """Points of shape (n, inputs) as they will be written, or an error if one overflows a field."""
        rounded = points.copy()
        for i, (variable, formats) in enumerate(zip(self.variables, self._formats, strict=True)):
            for k, x in enumerate(points[:, i].tolist()):
                if not variable.values:
                    x = _rounded(variable, x, [spec for spec in formats if spec] or [""])
                for spec in formats:
                    _text(variable, x, spec)
                rounded[k, i] = x
        return rounded

    def filled(self, text: bytes, point: Array) -> bytes:
        def value(match: re.Match[bytes]) -> bytes:
            i = self._indices[match[1]]
            return _text(self.variables[i], float(point[i]), (match[2] or b"").decode()).encode()

        return self._pattern.sub(value, text)

    def warnings(self, points: Array) -> list[Diagnostic]:
        """Formats that are coarse, and plain marks whose values a fixed field would cut."""
        found = []
        for variable, formats, values in zip(self.variables, self._formats, points.T.tolist(), strict=True):
            name, trials = variable.name, np.linspace(variable.lower, variable.upper, 98).tolist()
            for spec in filter(None, formats) if not variable.values else ():
                moved = max(abs(_read_back(x, spec) - x) for x in trials)
                if moved > COARSE * (variable.upper - variable.lower):
                    found.append(catalogue.COARSE_MARK(name=name, format=spec, size=moved))
                if not spec.endswith("d") and any("." not in _text(variable, x, spec) for x in values):
                    found.append(catalogue.MARK_WITHOUT_POINT(name=name, format=spec))
            cut = [x for x in values if "" in formats and not _survives_a_field(variable, x)]
            if cut:
                found.append(catalogue.LONG_MARK(name=name, text=shortest(cut[0]), width=FIELDS[-1]))
        return found


def shortest(x: float) -> str:
    """The exact value in few characters. It has a point, or Fortran's F10.4 would read 30 as 0.003."""
    plain = np.format_float_positional(x, trim="0")
    scientific = np.format_float_scientific(x, trim="0", exp_digits=1).replace("e+", "e")
    return plain if len(plain) <= max(len(scientific), FIELDS[0]) else scientific


def _formatted(x: float, spec: str) -> str:
    return format(round(x) if spec.endswith("d") else x, spec)


def _read_back(x: float, spec: str) -> float:
    return float(_formatted(x, spec).replace(" ", ""))


def _text(variable: Variable, x: float, spec: str) -> str:
    if not spec:
        return str(int(x)) if variable.is_whole else shortest(x)
    is_bare = variable.is_whole and not re.search(r"[.a-zA-Z]", spec)
    text, parts = _formatted(x, spec + "d" * is_bare), _FORMAT.fullmatch(spec)
    if parts and parts["width"] and len(text) > int(parts["width"]):
        raise ValueError(
            f"@{variable.name}:{spec}@ overflows: {text} takes {len(text)} columns; give it more, or fewer digits"
        )
    return text


def _check_format(variable: Variable, spec: str) -> None:
    mark, ends = f"@{variable.name}:{spec}@", (variable.lower, variable.upper)
    try:
        if not _FORMAT.fullmatch(spec) or spec.startswith(("0<", "0^", "<0", "^0")):
            raise ValueError
        written = [_read_back(x, spec) for x in variable.values or ends]
    except ValueError:
        raise ValueError(
            f"{mark} has no valid format; write Python's, such as 10.4E, 8.3f or 5d for Fortran's E10.4, F8.3 or I5"
        ) from None
    if variable.values and written != list(variable.values):
        raise ValueError(f"{mark} cannot write each of the values that {variable.name} takes; give it more digits")
    if not variable.values:
        written = [_rounded(variable, x, [spec]) for x in ends]
        if not ends[0] <= written[0] < written[1] <= ends[1]:
            raise ValueError(f"{mark} has too few digits for the bounds [{ends[0]:.6g}, {ends[1]:.6g}]")
    for x in written:
        _text(variable, x, spec)


def _tolerance(variable: Variable, x: float) -> float:
    return RESOLUTION * min(abs(x), variable.upper - variable.lower)


def _rounded(variable: Variable, x: float, formats: list[str]) -> float:
    """The nearest value that each format writes exactly. Rounding never leaves the bounds, where a code may fail."""
    if formats == [""]:
        # From the most digits to the fewest.
        trials = [_inside(variable, x, partial(_read_back, spec=f".{digits}e")) for digits in range(16, -1, -1)]
        close = [value for value in trials if abs(value - x) <= _tolerance(variable, x)]
        return next((value for width in FIELDS for value in close if len(shortest(value)) <= width), close[-1])
    for spec in formats:
        x = _inside(variable, x, partial(_read_back, spec=spec))
    return x


def _inside(variable: Variable, x: float, rounding: Callable[[float], float]) -> float:
    lower, upper = min(variable.lower, x), max(variable.upper, x)
    value = rounding(x)
    step = x - value
    while not lower <= value <= upper and abs(step) < upper - lower:
        value, step = rounding(x + step), 2 * step
    return value


def _survives_a_field(variable: Variable, x: float) -> bool:
    try:
        return abs(float(_text(variable, x, "")[: FIELDS[-1]]) - x) <= _tolerance(variable, x)
    except ValueError:
        return False
