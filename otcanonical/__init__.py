"""Worst-case quantiles and probabilities over every distribution with given bounds and moments."""

from typing import TYPE_CHECKING, Any

from otcanonical.algorithms.bound import GuaranteedBoundAlgorithm
from otcanonical.algorithms.bound_result import GuaranteedBoundResult
from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.algorithms.design.result import RobustDesignResult
from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm, CDFEnvelopeResult
from otcanonical.algorithms.experiment import EnrichmentExperiment
from otcanonical.algorithms.information import InformationValueAlgorithm, InformationValueResult
from otcanonical.algorithms.means import (
    RobustExpectationAlgorithm,
    RobustExpectationResult,
    RobustSuperquantileAlgorithm,
    RobustSuperquantileResult,
)
from otcanonical.algorithms.probability import RobustProbabilityAlgorithm
from otcanonical.algorithms.probability_result import RobustProbabilityResult
from otcanonical.algorithms.problem import CanonicalProblem, ProbabilityOfFailureFunction
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm, RobustQuantileResult
from otcanonical.algorithms.sensitivity import AssumptionSensitivityAlgorithm
from otcanonical.algorithms.sensitivity_result import AssumptionSensitivityResult
from otcanonical.algorithms.sobol import RobustSobolAlgorithm, RobustSobolResult
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.system import RobustSystemAlgorithm, RobustSystemResult
from otcanonical.algorithms.variance import RobustVarianceAlgorithm, RobustVarianceResult
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.contamination import ContaminationClass
from otcanonical.classes.discrete_class import DiscreteClass
from otcanonical.classes.generalized_class import GeneralizedMomentClass
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.quantile_class import QuantileClass
from otcanonical.classes.unimodal import UnimodalClass
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.screening import InputScreening, InputScreeningResult

if TYPE_CHECKING:
    from otcanonical.study.run import runStudy

__version__ = "0.1.0"

__all__ = [
    "AdmissibleSet",
    "AssumptionSensitivityAlgorithm",
    "AssumptionSensitivityResult",
    "CDFEnvelopeAlgorithm",
    "CDFEnvelopeResult",
    "CanonicalProblem",
    "CanonicalSolver",
    "ContaminationClass",
    "DiscreteClass",
    "EnrichmentExperiment",
    "GeneralizedMomentClass",
    "GuaranteedBoundAlgorithm",
    "GuaranteedBoundResult",
    "InformationValueAlgorithm",
    "InformationValueResult",
    "InputScreening",
    "InputScreeningResult",
    "KrigingSurrogate",
    "MomentClass",
    "ProbabilityOfFailureFunction",
    "QuantileClass",
    "RobustDesignAlgorithm",
    "RobustDesignResult",
    "RobustExpectationAlgorithm",
    "RobustExpectationResult",
    "RobustProbabilityAlgorithm",
    "RobustProbabilityResult",
    "RobustQuantileAlgorithm",
    "RobustQuantileResult",
    "RobustSobolAlgorithm",
    "RobustSobolResult",
    "RobustSuperquantileAlgorithm",
    "RobustSuperquantileResult",
    "RobustSystemAlgorithm",
    "RobustSystemResult",
    "RobustVarianceAlgorithm",
    "RobustVarianceResult",
    "SurrogateEnrichment",
    "UnimodalClass",
    "VectorizedFunction",
    "runStudy",
]


def __getattr__(name: str) -> Any:
    """Studies are a fifth of the package's loading time, and most scripts run none."""
    if name != "runStudy":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from otcanonical.study.run import runStudy

    return runStudy


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
