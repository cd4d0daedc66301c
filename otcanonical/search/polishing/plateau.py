"""Keeping cells on a plateau, where the output has no slope to show how near its edge is.

The distance to that edge, along a fixed direction, stands in for the output. It is as smooth as the edge itself.
"""

from collections.abc import Callable

import numpy as np

from otcanonical.arrays import Array
from otcanonical.search.polishing.variables import States, Variables

#: An edge further than this, in large moves, holds nothing back.
REACH = 0.5
#: A distance is found by cutting its interval into this many parts, this many times over: to 1e-12.
PARTS, CUTS = 16, 10
#: The step of the distance's finite differences, and the distance that cells keep from the edge.
STEP, MARGIN = 1e-6, 1e-10


class Plateau:
    """`atoms` are those of some cells of one trial, and `holds` tells which points are on the plateau."""

    def __init__(self, variables: Variables, atoms: Array, holds: Callable[[Array], Array]) -> None:
        self._atoms, self._holds = atoms, holds
        self._units = variables.units[0, atoms]
        self._limits = np.array([variables.low[0, atoms], variables.high[0, atoms]])
        points, count = variables.origin[0, atoms], atoms.shape[1]
        axes = np.vstack([np.eye(count), -np.eye(count)])[:, None] * np.ones(atoms.shape)
        distances = self._distances(np.broadcast_to(points, axes.shape), axes, 0.0, CUTS // 2)
        # If the edge is a plane, its normal is the inverse of the distance along each axis.
        normals = (axes * ((distances < REACH) / (distances + STEP))[..., None]).sum(axis=0)
        #: Which of the cells have an edge within reach. The others are left out.
        self.has_edge = normals.any(axis=1)
        self._atoms, self._units, normals = atoms[self.has_edge], self._units[self.has_edge], normals[self.has_edge]
        self._limits, self._normals = self._limits[:, self.has_edge], normals / np.linalg.norm(normals, axis=1)[:, None]

    def margins(self, states: States) -> tuple[Array, Array]:
        """How far inside the edge each cell is, and the slopes of that in its coordinates, of shape (cells, inputs)."""
        points, count = states.atoms[0, self._atoms], self._atoms.shape[1]
        steps = STEP * self._units * np.sign(states.steps[0, self._atoms])
        moved = points + np.vstack([np.zeros(count), np.eye(count)])[:, None] * steps
        distances = self._distances(moved, np.broadcast_to(self._normals, moved.shape), -REACH, CUTS)
        slopes = np.divide((distances[1:] - distances[0]).T, steps, out=np.zeros(steps.shape), where=steps != 0)
        return distances[0] - MARGIN, slopes

    def _distances(self, points: Array, directions: Array, least: float, cuts: int) -> Array:
        """For points (n, cells, inputs), how far along each direction the plateau lasts, from `least` to `REACH`."""
        found, width = np.full(points.shape[:2], least), REACH - least
        for _ in range(cuts):
            width /= PARTS
            tried = found + width * np.arange(1, PARTS + 1)[:, None, None]
            probes = np.clip(points + tried[..., None] * directions * self._units, *self._limits)
            inside = self._holds(probes.reshape(-1, points.shape[2])).reshape(tried.shape)
            found = np.minimum(found + width * np.cumprod(inside, axis=0).sum(axis=0), REACH)
        return found
