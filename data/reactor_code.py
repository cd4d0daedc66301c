"""A SYNTHETIC stand-in for a reactor code. One call gives both of its outputs, by name."""

import numpy as np

from otcanonical.usecases import ReactorModel

REACTOR = ReactorModel(27)


def reactor(points: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "T_synthetic": np.ravel(REACTOR.model(points)),
        "ECR_synthetic": np.ravel(REACTOR.oxidationModel(points)),
    }
