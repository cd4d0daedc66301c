"""A `KrigingSurrogate` as the other layers see it. Nothing outside this folder uses its private members."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.surrogate.band import BAND, Cells
from otcanonical.surrogate.choice import INPUT_KNEE
from otcanonical.surrogate.derived import DerivedSurrogate
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.process import Process
from otcanonical.surrogate.runs import Runs
from otcanonical.surrogate.transforms import TransformedProcess

#: A change under this share of the output's deviation is finer than a search resolves.
NO_EFFECT = 1e-3


@dataclass(frozen=True)
class Fitted:
    surrogate: KrigingSurrogate

    @property
    def runs(self) -> Runs:
        return self.surrogate._runs

    @property
    def process(self) -> Process:
        return self.surrogate._process

    @property
    def label(self) -> str:
        """The output's name, if the code has others. Otherwise it need not be said."""
        return self.runs.output if self.runs.has_siblings else ""

    def describe_transform(self) -> str:
        return self.surrogate._describe_transform()

    def transform_doubts(self, names: Sequence[str], spans: Array, levels: Sequence[float]) -> list[Diagnostic]:
        """Where a logarithm is used near 0 or past it. `levels` are the outputs that decide a result."""
        if isinstance(self.surrogate, DerivedSurrogate):
            parts = map(Fitted, self.surrogate.parts)
            return [doubt for part in parts for doubt in part.transform_doubts(names, spans, part.runs.y.tolist())]
        if not isinstance(self.process, TransformedProcess):
            return []
        transforms, y = self.process.transforms, self.process.y
        near = [
            names[i]
            for i, knee in enumerate(transforms.knees)
            if knee and (spans[i] / knee).min() < 1 and self._matters_near_zero(i, spans[i])
        ]
        found = [catalogue.LOGARITHM_OF_INPUT(names=near)] if near else []
        if transforms.output_knee and min(np.sign(y[0]) * level for level in levels) < INPUT_KNEE * np.abs(y).min():
            found.append(catalogue.LOGARITHM_OF_OUTPUT())
        return found

    def _matters_near_zero(self, i: int, span: Array) -> bool:
        """Whether the band lets the output move, as an input goes from its run nearest to 0 to its bound."""
        x, y = self.runs.x, self.runs.y
        start, end = x.copy(), x.copy()
        start[:, i], end[:, i] = (x[:, i].min(), span[0]) if x[0, i] > 0 else (x[:, i].max(), span[1])
        before, cells = self.process.mean(start), Cells.of(self.process, end, np.ones(len(x)))
        return bool(max(np.abs(cells.at(BAND.towards(side)) - before).max() for side in (-1, 1)) > NO_EFFECT * y.std())

    def fit_doubts(self) -> list[Diagnostic]:
        return self.surrogate._fit_doubts()

    def note(self, failures: Array, dropped: list[str], has_siblings: bool) -> None:
        """Record what the fit was not given: the points of failed runs, the names of inputs, and other outputs."""
        self.surrogate._runs = replace(self.runs, failures=failures, dropped=dropped, has_siblings=has_siblings)

    def replace_doubts(self, old: list[Diagnostic], new: list[Diagnostic]) -> None:
        others = [doubt for doubt in self.runs.doubts if doubt not in old]
        self.surrogate._runs = replace(self.runs, doubts=others + new)
