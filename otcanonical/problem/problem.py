"""The measures that a search may choose from: independent blocks of inputs, and constraints on the output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.programmes import Heed, no_limit
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.blocks import Block
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.population import Population


class KnownLaw(NamedTuple):
    """Inputs whose joint law is known, and the map from independent normal scores to their values: (inputs, n) each."""

    inputs: Sequence[int]
    values: Callable[[Array], Array]


@dataclass(frozen=True)
class Problem:
    """`sets` has one entry for each input, and `blocks` come in the order of their first inputs."""

    sets: Sequence[MomentSet]
    blocks: Sequence[Block]
    known_laws: Sequence[KnownLaw] = ()
    constraints: Sequence[Constraint] = ()

    @staticmethod
    def of(sets: Sequence[MomentSet], groups: Sequence[Block] = (), known_laws: Sequence[KnownLaw] = ()) -> "Problem":
        """Each input that is in no group is a block of its own."""
        grouped = {i for group in groups for i in group.inputs}
        alone = [Block([i], [one]) for i, one in enumerate(sets) if i not in grouped]
        return Problem(list(sets), sorted([*alone, *groups], key=lambda block: block.leader), known_laws)

    def with_spare_atom(self) -> "Problem":
        blocks, sets = [block.with_spare_atom() for block in self.blocks], list(self.sets)
        for block in blocks:
            sets[block.leader] = sets[block.leader] if block.is_group else block.sets[0]
        return replace(self, sets=sets, blocks=blocks)

    def constrained(self, constraints: Sequence[Constraint]) -> "Problem":
        """The problem with these constraints, and an atom more in each block for each."""
        problem = replace(self, constraints=list(constraints))
        for _ in constraints:
            problem = problem.with_spare_atom()
        return problem

    @cached_property
    def owners(self) -> list[int]:
        """For each input, the index of its block."""
        places = {i: k for k, block in enumerate(self.blocks) for i in block.inputs}
        return [places[i] for i in range(len(self.sets))]

    def block(self, i: int) -> Block:
        return self.blocks[self.owners[i]]

    @property
    def has_groups(self) -> bool:
        return len(self.blocks) < len(self.sets)

    @cached_property
    def coupled(self) -> list[CoupledBlock]:
        """The groups that hold known laws."""
        return [block for block in self.blocks if isinstance(block, CoupledBlock)]

    def varies_outside(self, block: Block) -> bool:
        """Whether any input of another block is random."""
        return any(not own.is_constant for i, own in enumerate(self.sets) if i not in block.inputs)

    @cached_property
    def is_plain(self) -> bool:
        """Whether this is the paper's problem: independent inputs that are known by their moments."""
        return not (self.has_groups or self.constraints) and all(one.has_parameter for one in self.sets)

    @property
    def cells(self) -> int:
        return prod(block.size for block in self.blocks)

    def quadrature(self, is_short: bool = False) -> Population:
        """One measure of the blocks, as like the nominal law as they allow."""
        measures = (block.quadrature(is_short) for block in self.blocks)
        return self.population([(points[None].copy(), weights[None]) for points, weights in measures])

    def draw(self, count: int, rng: np.random.Generator, heed: Heed = no_limit) -> Population:
        """Random extreme points of the blocks. `heed` is called before each, as thousands can take a while."""
        measures = []
        for block in self.blocks:
            heed()
            measures.append(block.draw(count, rng, heed))
        return self.population(measures)

    def population(self, measures: Sequence[tuple[Array, Array]]) -> Population:
        """From the points (batch, size, inputs) and the weights of each block."""
        columns = [self.block(i).inputs.index(i) for i in range(len(self.sets))]
        atoms = [measures[k][0][..., j] for k, j in zip(self.owners, columns, strict=True)]
        return Population(atoms, [measures[k][1].copy() for k in self.owners])

    def without_light_atoms(self, population: Population, least: float) -> Population:
        """No weight for the free atoms that add less than `least` to every constraint. A far one may be light."""
        lighter = population.copy()
        for block in (block for block in self.blocks if block.is_free and not block.is_coupled):
            weights = population.weights[block.leader]
            is_heavy = weights * np.abs(block.rows(population.points(block.inputs))).max(axis=1) >= least
            for i in block.inputs:
                lighter.weights[i] = weights * is_heavy
        return lighter
