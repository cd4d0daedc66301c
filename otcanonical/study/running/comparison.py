"""What a report sets beside a worst case: the nominal value, and the output's nominal and worst distributions.

They only illustrate a result. So they never run a costly code, and what cannot be had is left out, with the reason.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import prod

import numpy as np
import openturns as ot
import scipy

from otcanonical.algorithms.output_plot import OutputLaw
from otcanonical.algorithms.stages import Finding, model_of
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON, Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.dependence import input_index
from otcanonical.classes.distributions import own_generator, support_of
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.known import Inverse
from otcanonical.models.calling import Checked, Function
from otcanonical.models.system import System
from otcanonical.problem.population import product_measure
from otcanonical.study.reading.analyses import Analysis
from otcanonical.study.reading.study import Study
from otcanonical.study.running.estimates import NominalValue, Unavailable, estimate, sobol_index
from otcanonical.study.running.wilks import Wilks, wilks
from otcanonical.surrogate.band import BAND
from otcanonical.surrogate.model_band import band_of

#: Draws of a formula or a function: they give a 95 % quantile about three digits, in a fraction of a second.
DRAWS = 100_000
#: A surrogate's band costs the square of its runs for each draw, and is mostly wider than the error of this many.
#: They are also enough for a curve.
FEW_DRAWS = 10_000
#: Fewer would not show even a 99 % quantile.
LEAST_DRAWS = 1000
#: Rows given to the model at once, which keeps a surrogate's matrices small.
BATCH = 2000


@dataclass
class Comparison:
    """By the index of the analysis. `missing` and `undrawn` say why a nominal value or a worst law is left out."""

    nominal_laws: dict[int, OutputLaw] = field(default_factory=dict)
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


def compare(
    study: Study, models: Mapping[str, Function], inputs: AdmissibleSet, results: dict[int, Finding]
) -> Comparison:
    """`models` and `inputs` are those that the analyses searched."""
    results = {index: finding for index, finding in results.items() if index in study.searches}
    found, sampler = Comparison(), _Sampler(study, inputs, results)
    analyses = {index: study.analyses[index] for index in results}
    functions = {index: model_of(own.algorithm(models, inputs, study.seed)) for index, own in analyses.items()}
    for index, finding in results.items():
        if isinstance(finding.result, ValueResult) and analyses[index].kind != "system":
            with _excused(found.undrawn, [index]):
                measures = finding.record()["extremal_distribution"]
                found.worst_laws[index] = sampler.worst_law(functions[index], finding.result, measures)
    if any(one.nominal_law is not None for one in study.remarks.values()):
        with _excused(found.missing, list(results)):
            _add_nominal(found, sampler, analyses, functions)
    for index, analysis in analyses.items():
        if study.model.nominal_runs and analysis.kind == "quantile":
            with _excused(found.no_wilks, [index]):
                found.wilks[index] = wilks(study, analysis)
    return found


@contextmanager
def _excused(reasons: dict[int, str], indices: list[int]) -> Iterator[None]:
    """No failure here, of the user's model or of a law, is worth a study's results."""
    try:
        yield
    except Exception as error:
        reasons |= dict.fromkeys(indices, str(error).rstrip(". ") or type(error).__name__)


def _add_nominal(
    found: Comparison, sampler: "_Sampler", analyses: dict[int, Analysis], functions: dict[int, Function]
) -> None:
    x = sampler.nominal_points(0)
    found.misfits, found.is_made_independent = sampler.misfits(), bool(sampler.inputs.groups)
    # For each function: its outputs, and the half-widths of its band.
    drawn: dict[int, tuple[Array, Array]] = {}
    for index, analysis in analyses.items():
        function, settings = functions[index], analysis.settings
        with _excused(found.missing, [index]):
            if id(function) not in drawn:
                drawn[id(function)] = sampler.outputs(function, x), _half_widths(function, x)
            y, band = drawn[id(function)]
            found.nominal_laws[index] = OutputLaw(y, np.full(y.size, 1 / y.size), y.size)
            if analysis.kind == "sobol":
                is_own = np.arange(x.shape[1]) == input_index(settings["input"], sampler.inputs.names)
                other = sampler.outputs(function, np.where(is_own == settings["total"], sampler.nominal_points(1), x))
                value = sobol_index(y, other, settings["total"], band)
            elif analysis.kind == "envelope":
                continue
            elif isinstance(function, System):
                value = estimate(
                    "probability", {"operator": ">" if function.is_strict else ">=", "threshold": 0}, y, band
                )
            else:
                value = estimate(analysis.kind, settings, y, band)
            if not np.isfinite([value.value, value.low, value.high]).all():
                raise Unavailable("it overflows")
            found.nominal[index] = value


def _half_widths(function: Function, points: Array) -> Array:
    """Those of a model's band, on its wider side."""
    if not (band := band_of(function)):
        return np.zeros(len(points))
    widths = []
    for batch in np.array_split(points, -(-len(points) // BATCH)):
        support = band.support(batch, np.ones(len(batch)))
        low, middle, high = (support.law(BAND.towards(side)).values[0] for side in (-1, 0, 1))
        widths.append(np.maximum(high - middle, middle - low))
    return np.concatenate(widths)


class _Sampler:
    """Draws of the inputs, and the outputs of the surrogates if there are any, or else of a cheap model."""

    def __init__(self, study: Study, inputs: AdmissibleSet, results: dict[int, Finding]) -> None:
        self._study, self.inputs = study, Inputs(inputs)
        self._laws = [study.remarks[name].nominal_law for name in self.inputs.names]
        self._most = FEW_DRAWS if study.surrogate else DRAWS
        self._why_few = "it would take more calls of the Python model than the search did"
        if study.model.source and not study.surrogate:
            # Nothing tells what a function costs, save what its author let the searches spend.
            self._most = min(DRAWS, max(one.record()["calls"] for one in results.values()))
            if any(key in one.section for one in study.analyses for key in ("max_calls", "max_seconds")):
                self._most, self._why_few = 0, "max_calls or max_seconds rations the calls of the Python model"

    def outputs(self, function: Function, points: Array) -> Array:
        checked = Checked(function, self.inputs.names)
        return np.concatenate([checked(points[k : k + BATCH].copy()) for k in range(0, len(points), BATCH)])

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

    def worst_law(self, function: Function, result: ValueResult, measures: list[JSON]) -> OutputLaw:
        """Exact if the extremal distribution is discrete, with few enough points."""
        if not any(one.spread for one in self.inputs.sets):
            blocks = dict(self._blocks(measures))
            if prod(len(weights) for _, weights in blocks.values()) <= self._most:
                points, weights = product_measure([list(own) for own in blocks], list(blocks.values()))
                return OutputLaw(self.outputs(function, points), weights, 0)
        size = self._draws(FEW_DRAWS)
        with own_generator(self._study.seed):
            points = np.array(result.getExtremalDistribution().getSample(size))
        return OutputLaw(self.outputs(function, points), np.full(size, 1 / size), size)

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
