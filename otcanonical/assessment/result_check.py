"""The independent check of a result: does its distribution have every fact that the user stated?"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from otcanonical.arrays import Array
from otcanonical.assessment.marginal_check import ROUNDINGS, SHARE, Breach, breach, marginal_breaches, usual_distance
from otcanonical.classes.assembly import group_points
from otcanonical.classes.checks import interval_text
from otcanonical.classes.inputs import Input, Inputs
from otcanonical.classes.statements import Ends
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.problem.population import Population

#: Facts about the output are sums over a whole grid, and the search holds them to a tenth of this share.
SHARE_FOR_OUTPUT = 1e-8


def input_doubts(inputs: Inputs, measures: Sequence[Population]) -> list[Diagnostic]:
    """One doubt for each fact that some measure breaks. An envelope's measures mostly repeat each other's marginals."""
    breaches: dict[tuple[str, str], Breach] = {}
    fractional: dict[str, None] = {}
    checked: set[tuple[int, bytes, bytes]] = set()
    for measure in {id(measure): measure for measure in measures}.values():
        atoms, weights = measure.first()
        for i, (own, nominal) in enumerate(zip(inputs, inputs.nominal, strict=True)):
            key = i, atoms[i].tobytes(), weights[i].tobytes()
            if key in checked or not (stated := own.statements):
                continue
            checked.add(key)
            for found in marginal_breaches(stated, own.distribution(atoms[i], weights[i])):
                breaches.setdefault((own.name, found.fact), found)
            if nominal and (atoms[i][weights[i] > 0] % 1).any() and nominal.is_count:
                fractional[own.name] = None
        for subject, found in _of_correlations(inputs, atoms, weights):
            breaches.setdefault((subject, found.fact), found)
    doubts = [_doubt(subject, found) for (subject, _), found in breaches.items()]
    return doubts + [catalogue.COUNT_NOT_WHOLE(name=name) for name in fractional]


def output_doubts(
    symbol: str, stated: Ends, term: Callable[[Array], Array], outputs: Array, weights: Array
) -> list[Diagnostic]:
    """For a fact about the output, which states the mean of a term, given the output's law on an exact grid."""
    terms = term(outputs)
    allowance = SHARE_FOR_OUTPUT * float(np.abs(terms) @ weights + max(map(abs, stated)))
    return [_doubt("the output", found) for found in breach(symbol, stated, float(terms @ weights), allowance)]


def _doubt(subject: str, found: Breach) -> Diagnostic:
    return catalogue.FACT_BROKEN(
        subject=subject, fact=found.fact, stated=interval_text(found.stated), found=found.found
    )


def _of_correlations(inputs: Inputs, atoms: list[Array], weights: list[Array]) -> Iterator[tuple[str, Breach]]:
    """They are compared as covariances, since an input that is constant but for rounding has no correlation."""
    each = list(inputs)
    for group in inputs.groups:
        for pair, (low, high) in group.correlations.items():
            points, masses = group_points(pair, atoms, weights)
            gaps = points - points[0]
            gaps -= masses @ gaps
            covariance, deviations = masses @ gaps.prod(axis=1), np.sqrt(masses @ gaps**2)
            scales = np.maximum([_scale(each[i], float(atoms[i] @ weights[i])) for i in pair], deviations)
            roundings = ROUNDINGS * np.spacing(np.abs(points).max(axis=0))
            allowance, product = SHARE * scales.prod() + roundings @ scales[::-1], deviations.prod()
            if breach("", (low * product, high * product), covariance, allowance):
                subject = " and ".join(each[i].name for i in pair)
                yield subject, Breach("the correlation", (low, high), float(covariance / product))


def _scale(own: Input, mean: float) -> float:
    return usual_distance(own.statements, mean) if own.statements else 0.0
