"""What the user declares of the model, what follows from it over a box, and the test of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import EPSILON, Array, nearest_of


@dataclass(frozen=True)
class Declaration:
    """For each input, a direction (+1, −1, or 0 if none) and a bound on the slope (infinite if none)."""

    directions: Array
    slopes: Array
    names: Sequence[str]
    #: For each input, the values that it takes if it is discrete. The model is given no other.
    values: Sequence[Array]

    def extreme(self, side: float, lows: Array, highs: Array) -> tuple[Array, Array]:
        """Points and allowances: on each box, side × model is at most its value at the point plus the allowance."""
        towards = side * self.directions
        points = np.where(towards > 0, highs, np.where(towards < 0, lows, (lows + highs) / 2))
        free = towards == 0
        for i in (i for i in np.flatnonzero(free).tolist() if self.values[i].size):
            points[:, i] = nearest_of(self.values[i], points[:, i])
        radii = np.maximum(highs[:, free] - points[:, free], points[:, free] - lows[:, free])
        slopes = np.where(np.isfinite(self.slopes[free]), self.slopes[free], np.where(radii.any(axis=0), np.inf, 0.0))
        return points, radii @ slopes * (1 + 8 * len(self.names) * EPSILON)

    def nearest(self, points: Array) -> Array:
        """With each discrete input on the nearest of its values."""
        columns = zip(self.values, points.T, strict=True)
        return np.column_stack([nearest_of(values, x) if values.size else x for values, x in columns])

    def contradicted(
        self, first: Array, first_values: Array, second: Array, second_values: Array, noise: float
    ) -> Array:
        """Whether each pair of points, row by row, contradicts the declaration by more than the model's noise."""
        return self._excesses(first, first_values, second, second_values) > noise

    def _excesses(self, first: Array, first_values: Array, second: Array, second_values: Array) -> Array:
        """By how much the change between each pair passes what the declaration allows, and a rounding."""
        rise, fall = np.zeros((2, max(len(first), len(second))))
        for step, direction, slope in zip((second - first).T, self.directions, self.slopes, strict=True):
            change = np.abs(step) * slope if np.isfinite(slope) else np.where(step != 0, np.inf, 0.0)
            rise += np.where(direction * step >= 0, change, 0.0)
            fall += np.where(direction * step <= 0, change, 0.0)
        change = second_values - first_values
        return np.maximum(change - rise, -change - fall) - 1e-12 * (np.abs(first_values) + np.abs(second_values))

    def test(self, first: Array, first_values: Array, second: Array, second_values: Array, noise: float) -> None:
        """Raise if any pair does."""
        excesses = self._excesses(first, first_values, second, second_values)
        if (is_wrong := excesses > noise).any():
            row = int(np.where(is_wrong, excesses, 0.0).argmax())
            a, b = (points[min(row, len(points) - 1)] for points in (first, second))
            y, z = (float(values[min(row, len(values) - 1)]) for values in (first_values, second_values))
            moved = ", ".join(name for name, differs in zip(self.names, a != b, strict=True) if differs)
            # Six digits of their difference. The points keep all theirs, so that the user can run them again.
            digits = min(6 + int(np.log10(max(abs(y), abs(z)) / abs(z - y))), 17)
            contradiction = Contradiction(
                f"the model contradicts the monotonicity or Lipschitz constant declared for {moved or 'its inputs'}: "
                f"it is {y:.{digits}g} at ({self._text(a)}) and {z:.{digits}g} at ({self._text(b)})"
            )
            contradiction.size = float(excesses[row])
            raise contradiction

    def _text(self, point: Array) -> str:
        return ", ".join(f"{name} = {float(x)!r}" for name, x in zip(self.names, point, strict=True))


class Contradiction(ValueError):
    """Two evaluated points show a declaration to be false."""

    #: By how much, in the output's unit, if that is known.
    size = 0.0


@dataclass(frozen=True)
class Tested:
    """A function that tests each point it is given against the one before it, and against fixed anchors."""

    function: Callable[[Array], Array]
    declaration: Declaration
    anchors: Array
    anchor_values: Array
    #: The output's range, if it is known by other means: the anchors coincide where no input is declared monotone.
    scale: float = 0.0
    #: How far the function may go against the declaration. Bounds from it are widened by as much.
    slack: float = 0.0

    @property
    def noise(self) -> float:
        return 1e-9 * max(float(np.ptp(self.anchor_values)), self.scale) + self.slack

    def __call__(self, points: Array) -> Array:
        values = self.function(points)
        self.declaration.test(points[:-1], values[:-1], points[1:], values[1:], self.noise)
        for anchor, value in zip(self.anchors, self.anchor_values, strict=True):
            self.declaration.test(anchor[None], value[None], points, values, self.noise)
        return values
