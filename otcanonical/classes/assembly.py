"""A measure of the inputs as one OpenTURNS distribution, in the model's order."""

from collections.abc import Sequence
from math import prod

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import distributions
from otcanonical.classes.distributions import masses, support_of
from otcanonical.classes.joint_law import JointLaw
from otcanonical.classes.strip_copula import StripCopula
from otcanonical.problem.blocks import Block
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.grid import MAXIMUM_CELLS
from otcanonical.problem.population import product_measure
from otcanonical.problem.strips import Strips


def group_points(inputs: Sequence[int], atoms: Sequence[Array], weights: Sequence[Array]) -> tuple[Array, Array]:
    """The distinct points of a group, of shape (n, inputs), and their weights."""
    own = weights[inputs[0]]
    points, places = np.unique(np.column_stack([atoms[i] for i in inputs])[own > 0], axis=0, return_inverse=True)
    return points, np.bincount(places.ravel(), own[own > 0])


def assembled(
    marginals: Sequence[ot.Distribution],
    groups: Sequence[Block],
    joint_laws: Sequence[JointLaw],
    atoms: Sequence[Array],
    weights: Sequence[Array],
) -> ot.Distribution:
    """With dependence, a discrete law lists all its points if they are few enough. Any other is made of its blocks."""
    if not (groups or joint_laws):
        return ot.JointDistribution(marginals)
    blocks = {tuple(group.inputs): _of_group(group, marginals, atoms, weights) for group in groups}
    blocks |= {tuple(law.inputs): law.distribution for law in joint_laws}
    blocks |= {(i,): one for i, one in enumerate(marginals) if not any(i in inputs for inputs in blocks)}
    laws = list(blocks.values())
    if all(law.isDiscrete() for law in laws) and prod(law.getSupport().getSize() for law in laws) <= MAXIMUM_CELLS:
        parts = [(np.array(law.getSupport()), masses(law)) for law in laws]
        return _discrete(*product_measure([list(inputs) for inputs in blocks], parts))
    blocks = dict(sorted(blocks.items()))
    order = np.argsort([i for inputs in blocks for i in inputs]).tolist()
    whole = ot.BlockIndependentDistribution(list(blocks.values())) if len(laws) > 1 else laws[0]
    return ot.Distribution(whole if order == sorted(order) else ot.MarginalDistribution(whole, order))


def _of_group(
    group: Block, marginals: Sequence[ot.Distribution], atoms: Sequence[Array], weights: Sequence[Array]
) -> ot.Distribution:
    if not isinstance(group, CoupledBlock):
        return _discrete(*group_points(group.inputs, atoms, weights))
    masses, starts = weights[group.leader], np.column_stack([atoms[i] for i in group.inputs])
    # A discrete member's levels are those at which its law takes each strip's value.
    for j in np.flatnonzero(~group.is_known):
        order = np.argsort(starts[:, j], kind="stable")
        starts[order, j] = np.cumsum(masses[order]) - masses[order]
    strips, laws = Strips(starts, masses), [marginals[i] for i in group.inputs]
    # OpenTURNS gives wrong masses for discrete laws under a copula that has no density.
    if all(law.isDiscrete() for law in laws):
        return _of_discrete_laws(strips, laws)
    return ot.Distribution(ot.JointDistribution(laws, ot.Distribution(StripCopula(strips))))


def _of_discrete_laws(strips: Strips, laws: Sequence[ot.Distribution]) -> ot.Distribution:
    """Cut wherever one of the laws steps to its next value, each strip is a single point."""
    supports, steps = zip(*((atoms, np.cumsum(own)[:-1]) for atoms, own in map(support_of, laws)), strict=True)
    crossings = [strips.crossings(j, levels) for j, levels in enumerate(steps)]
    pieces = strips.cut(np.unique(np.concatenate([[0.0], np.cumsum(strips.masses), *crossings])))
    columns = zip(supports, steps, pieces.levels(0.5).T, strict=True)
    atoms = [support[np.searchsorted(own, levels)] for support, own, levels in columns]
    return _discrete(*group_points(range(len(laws)), atoms, [pieces.masses]))


def _discrete(points: Array, weights: Array) -> ot.Distribution:
    with distributions.exact_support():
        return ot.FiniteDiscreteDistribution(ot.Sample(np.ascontiguousarray(points)), ot.Point(weights))
