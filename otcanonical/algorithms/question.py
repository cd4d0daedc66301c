"""What an algorithm asks, in the words of a study file."""

from dataclasses import dataclass

from otcanonical.arrays import JSON


@dataclass(frozen=True)
class Question:
    kind: str
    #: The values of that kind's own keys.
    settings: JSON
    minimise: bool
    #: None if it is about several outputs.
    output: str | None

    @property
    def name(self) -> str:
        """Such as "quantile 0.95". A switch that is on shows as its key."""
        words = [self.kind]
        for key, value in self.settings.items():
            if isinstance(value, bool):
                words += [key] if value else []
            elif isinstance(value, (int, float, str)) and key != "needed":
                words.append(str(value))
        return " ".join(words)

    def record(self) -> JSON:
        return {"kind": self.kind, "name": self.name, **self.settings, "minimize": self.minimise, "output": self.output}
