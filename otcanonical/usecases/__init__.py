"""Ready-made studies, in the manner of `openturns.usecases`."""

from otcanonical.usecases.flood import FloodModel
from otcanonical.usecases.reactor import ReactorModel

__all__ = ["FloodModel", "ReactorModel"]
