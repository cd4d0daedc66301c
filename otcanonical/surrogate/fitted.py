"""A `KrigingSurrogate` as the other layers see it. Nothing outside this folder uses its private members."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.surrogate.choice import INPUT_KNEE
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.process import Process
from otcanonical.surrogate.runs import Runs
from otcanonical.surrogate.transforms import TransformedProcess


@dataclass(frozen=True)
class Fitted:
    surrogate: KrigingSurrogate

    @property
    def runs(self) -> Runs:
        return self.surrogate._runs

    @property
    def process(self) -> Process:
        return self.surrogate._process

    def describe_transform(self) -> str:
        return self.surrogate._describe_transform()

    def transform_warnings(self, names: Sequence[str], spans: Array, levels: Sequence[float]) -> list[str]:
        """Where a logarithm is used near 0 or past it. `levels` are the outputs that decide a result."""
        if not isinstance(self.process, TransformedProcess):
            return []
        transforms, y = self.process.transforms, self.process.y
        near = [
            name
            for name, knee, ends in zip(names, transforms.knees, spans, strict=True)
            if knee and (ends / knee).min() < 1
        ]
        found = [
            f"The surrogate takes the logarithm of {', '.join(near)}, yet the bounds come far nearer to 0 than the "
            "runs. Add runs there, or narrow the bounds."
        ] * bool(near)
        if transforms.output_knee and min(np.sign(y[0]) * level for level in levels) < INPUT_KNEE * np.abs(y).min():
            found.append(
                "The surrogate takes the logarithm of the output, so it cannot tell whether the code comes near 0 or "
                'passes it, as this result asks. Add runs there, or use the transform "none".'
            )
        return found

    def fit_warnings(self) -> list[str]:
        return self.surrogate._fit_warnings()

    def refitted(self, x: Array, y: Array) -> KrigingSurrogate:
        return self.surrogate._refitted(x, y)

    def note(self, failures: Array, dropped: list[str]) -> None:
        """Record what was left out before the fit: the points of failed runs, and the names of inputs."""
        self.surrogate._runs = replace(self.runs, failures=failures, dropped=dropped)

    def replace_doubts(self, old: list[str], new: list[str]) -> None:
        self.surrogate._runs = replace(self.runs, doubts=[text for text in self.runs.doubts if text not in old] + new)
