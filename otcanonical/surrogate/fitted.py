"""A `KrigingSurrogate` as the other layers see it. Nothing outside this folder uses its private members."""

from dataclasses import dataclass, replace

from otcanonical.arrays import Array
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.process import Process
from otcanonical.surrogate.runs import Runs


@dataclass(frozen=True)
class Fitted:
    surrogate: KrigingSurrogate

    @property
    def runs(self) -> Runs:
        return self.surrogate._runs

    @property
    def process(self) -> Process:
        return self.surrogate._process

    def fit_warnings(self) -> list[str]:
        return self.surrogate._fit_warnings()

    def refitted(self, x: Array, y: Array) -> KrigingSurrogate:
        return self.surrogate._refitted(x, y)

    def note(self, failures: Array, dropped: list[str]) -> None:
        """Record what was left out before the fit: the points of failed runs, and the names of inputs."""
        self.surrogate._runs = replace(self.runs, failures=failures, dropped=dropped)

    def replace_doubts(self, old: list[str], new: list[str]) -> None:
        self.surrogate._runs = replace(self.runs, doubts=[text for text in self.runs.doubts if text not in old] + new)
