"""The flood study of Stenger, Gamboa, Keller and Iooss (arXiv:1811.12788, section 5)."""

from fractions import Fraction

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.moment_class import MomentClass
from otcanonical.models.array_function import VectorizedFunction

# The paper's table, with the digits that it rounds away restored: as printed, no distribution fits it.
_INPUTS: dict[str, tuple[float, float, list[float | Fraction]]] = {
    "Q": (160.0, 3580.0, [1320.42, 2.1632e6, 4.18e9]),
    "Ks": (12.55, 47.45, [30, 949.137, 31422.3]),
    "Zv": (49.0, 51.0, [50, Fraction(7501, 3), 125050]),
    "Zm": (54.0, 55.0, [54.5, Fraction(8911, 3), Fraction(647569, 4)]),
}


def _height(x: Array) -> Array:
    return (x[:, 0] / (300 * x[:, 1] * np.sqrt((x[:, 3] - x[:, 2]) / 5000))) ** 0.6


class FloodModel:
    """The height H of a river, from its flow Q, friction Ks, and bed levels Zv (downstream) and Zm.

    The study is that of section 5 of Stenger, Gamboa, Keller and Iooss (arXiv:1811.12788).

    Attributes
    ----------
    model : VectorizedFunction
        From (Q, Ks, Zv, Zm) to H, in metres.
    distribution : ot.JointDistribution
        The nominal inputs, truncated to their bounds.

    Examples
    --------
    >>> from otcanonical.usecases import FloodModel
    >>> FloodModel().getAdmissibleSet(2).getParameterDimension()
    12
    """

    def __init__(self) -> None:
        self.model = VectorizedFunction(4, _height)
        self.model.setInputDescription(list(_INPUTS))
        self.model.setOutputDescription(["H"])
        flow = ot.TruncatedDistribution(ot.Gumbel(558.0, 1013.0), ot.Interval(160.0, 3580.0))
        friction = ot.TruncatedNormal(30.0, 7.5, 12.55, 47.45)
        self.distribution = ot.JointDistribution([flow, friction, ot.Uniform(49.0, 51.0), ot.Uniform(54.0, 55.0)])
        self.distribution.setDescription(list(_INPUTS))

    def getAdmissibleSet(self, order: int = 2) -> AdmissibleSet:
        """The bounds and the first moments of each input.

        Parameters
        ----------
        order : int, default 2
            How many moments, from 0 to 3.

        Returns
        -------
        AdmissibleSet
            Four independent `MomentClass` inputs. The moments are the paper's, with the digits that it rounds away
            restored.
        """
        if checks.whole_number(order, "the order", 0) > 3:
            raise ValueError(f"the flood study has at most 3 moments for each input, not {order}")
        return AdmissibleSet(MomentClass(a, b, moments[:order], name) for name, (a, b, moments) in _INPUTS.items())
