"""What a report sets beside a worst case: the nominal value, and the output's nominal and worst distributions.

They only illustrate a result. So they never run a costly code, and what cannot be had is left out, with the reason.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import prod

import numpy as np
import openturns as ot
import scipy

from otcanonical.algorithms.stages import Finding
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON, Array
from otcanonical.classes.dependence import input_index
from otcanonical.classes.distributions import own_generator, support_of
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.known import Inverse
from otcanonical.models.calling import Checked
from otcanonical.problem.population import product_measure
from otcanonical.study.reading.analyses import Analysis
from otcanonical.study.reading.study import Study
from otcanonical.study.running.estimates import NominalValue, Unavailable, estimate, sobol_index
from otcanonical.study.running.fitting import Fitting
from otcanonical.study.running.wilks import Wilks, wilks
from otcanonical.surrogate.band import SIGMAS, STRETCH, errors
from otcanonical.surrogate.fitted import Fitted

#: Draws of a formula or a function: they give a 95 % quantile about three digits, in a fraction of a second.
DRAWS = 100_000
#: A surrogate's band costs the square of its runs for each draw, and is mostly wider than the error of this many.
#: They are also enough for a curve.
FEW_DRAWS = 10_000
#: Fewer would not show even a 99 % quantile.
LEAST_DRAWS = 1000
#: Rows given to the model at once, which keeps a surrogate's matrices small.
BATCH = 2000


@dataclass(frozen=True)
class OutputLaw:
    values: Array
    weights: Array
    #: How many draws it is made of, or 0 if it is exact.
    draws: int


@dataclass
class Comparison:
    """By the index of the analysis. `missing` and `undrawn` say why a nominal value or a worst law is left out."""

    nominal_law: OutputLaw | None = None
    nominal: dict[int, NominalValue] = field(default_factory=dict)
    missing: dict[int, str] = field(default_factory=dict)
    worst_laws: dict[int, OutputLaw] = field(default_factory=dict)
    undrawn: dict[int, str] = field(default_factory=dict)
    #: From a table of nominal runs: Wilks' bound on each quantile, or why there is none.
    wilks: dict[int, Wilks] = field(default_factory=dict)
    no_wilks: dict[int, str] = field(default_factory=dict)
    #: The inputs whose nominal law does not fit what is stated of them.
    misfits: list[str] = field(default_factory=list)
    #: Whether inputs of unknown dependence were drawn as independent.
    is_made_independent: bool = False

    def record(self, index: int) -> JSON:
        record: JSON = {}
        if found := self.nominal.get(index):
            record |= {"nominal_value": found.value, "nominal_interval": [found.low, found.high]}
        if index in self.wilks:
            record["wilks"] = self.wilks[index]._asdict()
        reasons = {"nominal_missing": self.missing, "wilks_missing": self.no_wilks}
        return record | {key: why[index] for key, why in reasons.items() if index in why}


def compare(study: Study, fitting: Fitting | None, results: dict[int, Finding]) -> Comparison:
    found, sampler = Comparison(), _Sampler(study, fitting, results)
    for index, finding in results.items():
        if isinstance(finding.result, ValueResult):
            with _excused(found.undrawn, [index]):
                found.worst_laws[index] = sampler.worst_law(finding.result, finding.record()["extremal_distribution"])
    if any(one.nominal_law is not None for one in study.remarks.values()):
        with _excused(found.missing, list(results)):
            _add_nominal(found, sampler, {index: study.analyses[index] for index in results})
    if (runs := study.model.nominal_runs) is not None:
        # Only discrete inputs can draw one point twice. Otherwise, that is a run which was listed twice.
        if not all(one.values.size for one in Inputs(study.inputs)):
            runs = np.unique(runs, axis=0)
        for index in (index for index in results if study.analyses[index].kind == "quantile"):
            with _excused(found.no_wilks, [index]):
                found.wilks[index] = wilks(runs, study.analyses[index].settings["level"], study.analyses[index].minimise)
    return found


@contextmanager
def _excused(reasons: dict[int, str], indices: list[int]) -> Iterator[None]:
    """No failure here, of the user's model or of a law, is worth a study's results."""
    try:
        yield
    except Exception as error:
        reasons |= dict.fromkeys(indices, str(error).rstrip(". ") or type(error).__name__)


def _add_nominal(found: Comparison, sampler: "_Sampler", analyses: dict[int, Analysis]) -> None:
    x = sampler.nominal_points(0)
    y, band = sampler.outputs(x), sampler.band(x)
    found.misfits, found.is_made_independent = sampler.misfits(), bool(sampler.inputs.groups)
    found.nominal_law = OutputLaw(y, np.full(y.size, 1 / y.size), y.size)
    for index, analysis in analyses.items():
        with _excused(found.missing, [index]):
            if analysis.kind == "sobol":
                is_own = np.arange(x.shape[1]) == input_index(analysis.settings["input"], sampler.inputs.names)
                other = sampler.outputs(np.where(is_own == analysis.settings["total"], sampler.nominal_points(1), x))
                value = sobol_index(y, other, analysis.settings["total"], band)
            elif analysis.kind == "envelope":
                continue
            else:
                value = estimate(analysis.kind, analysis.settings, y, band)
            if not np.isfinite([value.value, value.low, value.high]).all():
                raise Unavailable("it overflows")
            found.nominal[index] = value


class _Sampler:
    """Draws of the inputs, and the outputs of the surrogate if there is one, or else of a cheap model."""

    def __init__(self, study: Study, fitting: Fitting | None, results: dict[int, Finding]) -> None:
        self._study, self._surrogate = study, fitting.surrogate if fitting else None
        self.inputs = Inputs(fitting.inputs if fitting else study.inputs)
        self._model = Checked(fitting.surrogate if fitting else study.model.function, self.inputs.names)
        self._laws = [study.remarks[name].nominal_law for name in self.inputs.names]
        self._most = FEW_DRAWS if fitting else DRAWS
        self._why_few = "it would take more calls of the Python model than the search did"
        if study.model.source and not fitting:
            # Nothing tells what a function costs, save what its author let the searches spend.
            self._most = min(DRAWS, max(one.record()["calls"] for one in results.values()))
            if any(key in one.section for one in study.analyses for key in ("max_calls", "max_seconds")):
                self._most, self._why_few = 0, "max_calls or max_seconds rations the calls of the Python model"

    def outputs(self, points: Array) -> Array:
        return np.concatenate([self._model(points[k : k + BATCH].copy()) for k in range(0, len(points), BATCH)])

    def band(self, points: Array) -> Array:
        if self._surrogate is None:
            return np.zeros(len(points))
        process, starts = Fitted(self._surrogate).process, range(0, len(points), BATCH)
        return SIGMAS * np.concatenate([errors(process, points[k : k + BATCH], STRETCH)[1] for k in starts])

    def misfits(self) -> list[str]:
        pairs = zip(self.inputs, self._laws, strict=True)
        return [one.name for one, law in pairs if law is not None and not one.resembles(law)]

    def nominal_points(self, stream: int) -> Array:
        """Of shape (draws, inputs). Each stream is independent of the others."""
        inputs, joint_laws = list(self.inputs), self.inputs.problem.known_laws
        if lacking := [
            one.name for one, law in zip(inputs, self._laws, strict=True) if law is None and not one.is_known
        ]:
            raise Unavailable(f"no nominal law is given for {', '.join(lacking)}")
        if any(not low <= 0 <= high for group in self.inputs.groups for low, high in group.correlations.values()):
            raise Unavailable("some inputs are correlated, and their nominal laws do not say what their joint law is")
        if joined := [inputs[i].name for law in joint_laws for i in law.inputs if self._laws[i] is not None]:
            raise Unavailable(f"both a copula and a nominal law are given for {', '.join(joined)}")
        scores = np.random.default_rng([self._study.seed, stream]).standard_normal((len(inputs), self._draws(DRAWS)))
        x = np.empty_like(scores)
        for i, (law, levels) in enumerate(zip(self._laws, scipy.special.ndtr(scores), strict=True)):
            x[i] = Inverse(self.inputs.admissible.getMarginal(i) if law is None else law)(levels, levels)
        for joint in joint_laws:
            x[list(joint.inputs)] = joint.values(scores[list(joint.inputs)])
        return x.T

    def worst_law(self, result: ValueResult, measures: list[JSON]) -> OutputLaw:
        """Exact if the extremal distribution is discrete, with few enough points."""
        if not any(one.spread for one in self.inputs.sets):
            blocks = dict(self._blocks(measures))
            if prod(len(weights) for _, weights in blocks.values()) <= self._most:
                points, weights = product_measure([list(own) for own in blocks], list(blocks.values()))
                return OutputLaw(self.outputs(points), weights, 0)
        size = self._draws(FEW_DRAWS)
        with own_generator(self._study.seed):
            points = np.array(result.getExtremalDistribution().getSample(size))
        return OutputLaw(self.outputs(points), np.full(size, 1 / size), size)

    def _blocks(self, measures: list[JSON]) -> Iterator[tuple[tuple[int, ...], tuple[Array, Array]]]:
        """The inputs of each independent part of a discrete distribution, with its points and weights."""
        for i, one in enumerate(measures):
            if "joint" in one:
                members = tuple(map(self.inputs.names.index, one["group"]))
                yield members, (np.array(one["joint"]["points"]), np.array(one["joint"]["weights"]))
            elif "group" not in one:
                law: ot.Distribution = self.inputs.admissible.getMarginal(i)
                atoms, weights = (one["atoms"], one["weights"]) if one["atoms"] else support_of(law)
                yield (i,), (np.array(atoms)[:, None], np.array(weights))

    def _draws(self, wanted: int) -> int:
        if self._most < LEAST_DRAWS:
            raise Unavailable(self._why_few)
        return min(wanted, self._most)
