"""A synthetic stand-in for the reactor study of Stenger, Gamboa, Keller and Iooss (arXiv:1811.12788).

The CATHARE code and its runs are not public, and nothing here comes from them. Only the bounds,
moments and nominal laws of the first nine inputs are the paper's (its Table 3).
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.moment_class import MomentClass
from otcanonical.models.array_function import VectorizedFunction

# Name, bounds, first two moments, and the nominal law before truncation. The paper gives no deviation
# for x25: this one is about what its second moment implies.
_STRONG = [
    ("x10", 0.1, 10.0, [1.33, 3.02], ot.LogNormal(0.0, 0.76)),
    ("x22", 0.0, 12.8, [6.4, 45.39], ot.Normal(6.4, 4.27)),
    ("x25", 11.1, 16.57, [13.83, 192.22], ot.Normal(13.83, 1.0)),
    ("x2", -44.9, 63.5, [9.3, 1065.0], ot.Uniform(-44.9, 63.5)),
    ("x12", 0.1, 10.0, [1.33, 3.02], ot.LogNormal(0.0, 0.76)),
    ("x9", 0.1, 10.0, [1.33, 3.02], ot.LogNormal(0.0, 0.76)),
    ("x14", 0.235, 3.45, [0.99, 1.19], ot.LogNormal(-0.1, 0.45)),
    ("x15", 0.1, 3.0, [0.64, 0.55], ot.LogNormal(-0.6, 0.57)),
    ("x13", 0.1, 10.0, [1.33, 3.02], ot.LogNormal(0.0, 0.76)),
]
_WEAK_NAMES = [f"w{k}" for k in range(1, 19)]
_WEAK_SLOPES = np.array([(-1) ** k * (3.6 - k / 10) for k in range(1, 19)])


def _temperature(x: Array) -> Array:
    """A soft maximum of an early and a late peak, in °C, plus a small effect of each weak input."""
    x10, x22, x25, x2, x12, x9, x14, x15, x13 = x.T[:9]
    u10, u12, u22, u2 = np.log(x10) / 0.76, np.log(x12) / 0.76, (x22 - 6.4) / 3.2, (x2 - 9.3) / 31.3
    early = 670 + 40 * np.tanh(0.6 * u10) + u22 * (16 + 7 * np.tanh(u12)) - 11 * (x25 - 13.83)
    early += 12 * np.sin((np.log(x14) + 0.1) / 0.45)
    late = 660 + 18 * u2 + 5 * u10 * np.tanh(u2) - 24 * np.tanh(0.7 * u12) + 11 / 0.76 * np.log(x9)
    late += 20 * np.exp(-np.square((np.log(x15) + 0.6) / 0.57 - 0.5))
    peak = 12 * np.logaddexp(early / 12, late / 12) - 6 / 0.76 * np.log(x13)
    if x.shape[1] > 9:
        peak += (1 + 0.2 * np.tanh(u22)) * np.einsum("nk,k->n", 2 * x[:, 9:] - 1, _WEAK_SLOPES)
    return peak


def _oxidation(x: Array) -> Array:
    """The share of the cladding that oxidises, in per cent: a parabolic law in the time spent near the peak."""
    _, x22, _, _, _, _, x14, x15, _ = x.T[:9]
    duration = np.exp(0.3 * (np.log(x15) + 0.6) / 0.57 - 0.25 * (x22 - 6.4) / 3.2) * (1 + 0.5 * x14)
    return 1.2 * np.sqrt(duration) * np.exp(6000 * (1 / 973 - 1 / (_temperature(x) + 273)))


def _named(function: Callable[[Array], Array], inputs: list[str], output: str) -> VectorizedFunction:
    model = VectorizedFunction(len(inputs), function)
    model.setInputDescription(inputs)
    model.setOutputDescription([output])
    return model


class ReactorModel:
    """A synthetic peak cladding temperature T, in °C, and a synthetic oxidation. They are formulas, not CATHARE.

    Parameters
    ----------
    dimension : {9, 27}, default 9
        The nine strong inputs, or those and 18 weak ones that are uniform on [0, 1].

    Attributes
    ----------
    model : VectorizedFunction
        From the inputs to the synthetic T.
    oxidationModel : VectorizedFunction
        From the same inputs to the synthetic share of the cladding that oxidises, in per cent.
    distribution : ot.JointDistribution
        The nominal inputs, truncated to their bounds.

    Examples
    --------
    >>> from otcanonical.usecases import ReactorModel
    >>> ReactorModel(27).getAdmissibleSet().getDimension()
    27
    """

    def __init__(self, dimension: int = 9) -> None:
        if dimension not in (9, 27):
            raise ValueError(f"the synthetic reactor has 9 or 27 inputs, not {dimension!r}")
        self._weak = _WEAK_NAMES[: dimension - 9]
        names = [name for name, *_ in _STRONG] + self._weak
        self.model = _named(_temperature, names, "T_synthetic")
        self.oxidationModel = _named(_oxidation, names, "ECR_synthetic")
        strong = [ot.TruncatedDistribution(law, ot.Interval(a, b)) for _, a, b, _, law in _STRONG]
        self.distribution = ot.JointDistribution(strong + [ot.Uniform(0.0, 1.0) for _ in self._weak])
        self.distribution.setDescription(names)

    def getAdmissibleSet(self) -> AdmissibleSet:
        """The bounds and two moments of each input.

        Returns
        -------
        AdmissibleSet
            Independent `MomentClass` inputs. The nine strong ones are as Stenger, Gamboa, Keller and Iooss print them
            (arXiv:1811.12788, Table 3).
        """
        strong = [MomentClass(a, b, moments, name) for name, a, b, moments, _ in _STRONG]
        return AdmissibleSet(strong + [MomentClass(0, 1, [0.5, Fraction(1, 3)], name) for name in self._weak])

    def buildRuns(self, size: int = 1000, seed: int = 0, withOxidation: bool = False) -> ot.Sample:
        """Synthetic runs at inputs drawn from the nominal law.

        Parameters
        ----------
        size : int, default 1000
            The number of runs.
        seed : int, default 0
            The same seed and size give the same runs.
        withOxidation : bool, default False
            Whether to give the oxidation too.

        Returns
        -------
        ot.Sample
            One row for each run, rounded to 7 digits, with the inputs, then T, then any oxidation.
        """
        levels = np.random.default_rng(seed).random((self.distribution.getDimension(), size))
        columns = [self.distribution.getMarginal(i).computeQuantile(row).asPoint() for i, row in enumerate(levels)]
        rounded = np.vectorize(lambda value: float(f"{value:.7g}"))
        x = rounded(np.column_stack(columns))
        models = [self.model, self.oxidationModel] if withOxidation else [self.model]
        runs = ot.Sample(np.ascontiguousarray(np.column_stack([x, *(rounded(model(x)) for model in models)])))
        runs.setDescription([*self.model.getInputDescription(), *(own.getOutputDescription()[0] for own in models)])
        return runs
