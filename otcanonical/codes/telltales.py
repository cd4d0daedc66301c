"""The texts by which a study tells a sound run from one that only ended with status 0."""

from collections.abc import Sequence
from dataclasses import dataclass

from otcanonical.arrays import JSON


@dataclass(frozen=True)
class Telltales:
    #: What every sound run prints, and what none does. None where the study does not say.
    success: str | None = None
    failure: Sequence[str] | None = None

    @property
    def settings(self) -> JSON:
        """What tells these apart in a run store. It is empty if they fail no run, so that old keys stand."""
        return {key: value for key, value in (("success", self.success), ("failure", self.failure)) if value}

    @property
    def settle_all(self) -> bool:
        """Whether the study vouches for every run that passes them."""
        return self.success is not None or self.failure == []

    def require_sound(self, texts: Sequence[str]) -> None:
        for failure in self.failure or ():
            if any(failure in text for text in texts):
                raise ValueError(f"it printed {failure!r}")
        if self.success is not None and not any(self.success in text for text in texts):
            raise ValueError(f"it did not print {self.success!r}")
