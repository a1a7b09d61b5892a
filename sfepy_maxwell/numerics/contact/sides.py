"""The deformable sides of the pairs, and how the rows' values show on their facets."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ..arrays import Array
from .gaps import TOUCHING, Gaps
from .mortar import Mortar

CLOSED = 0.75  # A node of the other skin is closed if closed rows cover this share of it.


class Side(Protocol):
    """One side of the pair that has these `rows`. Its `sign` is -1 if it takes their reactions."""

    mortar: Mortar
    rows: slice
    sign: int

    def facet_forces(self, forces: Array, normals: Array) -> Array:
        """[facet, node]: forces by row, shared out among facets with these outward normals."""

    def loaded_nodes(self, forces: Array) -> tuple[Array, Array]:
        """[facet, node]: whether any of the forces reaches it, and whether it is closed."""

    def touches(self) -> Array:
        """[facet, node]: whether it lies on a rigid body, with a force or not."""

    def nodal_gaps(self) -> Array:
        """[facet, node]"""


def sides_of(gaps: Gaps) -> Iterator[Side]:
    """Those of the conditions that hold now."""
    for index, rows in enumerate(gaps.pairs.rows):
        if index in gaps.facings:
            yield from (_SkinSide(gaps, index, side) for side in (0, 1))
        elif gaps.is_there[rows].any():
            yield _WallSide(gaps, index)


class _WallSide:
    sign = 1

    def __init__(self, gaps: Gaps, index: int) -> None:
        self.mortar, self.rows = gaps.pairs.pairs[index].mortar, gaps.pairs.rows[index]
        self._gaps, self._sites = gaps, gaps.pairs.sites[index]

    def facet_forces(self, forces: Array, normals: Array) -> Array:
        return self.mortar.facet_forces(
            forces[self.rows], self._gaps.gradients[self._sites], normals
        )

    def loaded_nodes(self, forces: Array) -> tuple[Array, Array]:
        return self.mortar.loaded_nodes(forces[self.rows])

    def touches(self) -> Array:
        least = TOUCHING * self.mortar.sizes + self._gaps.rounding
        return (self._gaps.distances[self._sites] <= least)[self.mortar.sites]

    def nodal_gaps(self) -> Array:
        gaps, sites = self._gaps, self._sites
        shifts = np.einsum('sd,sd->s', gaps.gradients[sites], gaps.moved[sites])
        return self.mortar.resolved_gaps(gaps.distances[sites], shifts)


class _SkinSide:
    def __init__(self, gaps: Gaps, index: int, side: int) -> None:
        self._facing, self._side, self._x = gaps.facings[index], side, gaps.x
        self._skin, self._other = (self._facing.sides[at].skin for at in (side, 1 - side))
        self.mortar, self.rows, self.sign = self._skin.mortar, gaps.pairs.rows[index], 1 - 2 * side

    def facet_forces(self, forces: Array, normals: Array) -> Array:
        return self._facing.facet_forces(self._side, forces[self.rows])

    def loaded_nodes(self, forces: Array) -> tuple[Array, Array]:
        shares, firsts = self._facing.shares(self._side), self._skin.dofs[..., 0]
        covered, whole = shares @ (forces[self.rows] > 0), shares.sum(axis=1)
        return (covered > 1e-9 * whole)[firsts], (covered > CLOSED * whole)[firsts]

    def touches(self) -> Array:
        return np.zeros(self.mortar.sites.shape, bool)

    def nodal_gaps(self) -> Array:
        is_self, sites = self._other is self._skin, self.mortar.sites
        if is_self and self._side:
            return np.full(sites.shape, np.inf)  # The first side has them all.
        facets, nodes = np.divmod(np.unique(sites, return_index=True)[1], len(sites.T))
        placed = self._skin.at(self._x)
        points = placed.points(facets, self.mortar.facet.nodes[nodes])
        own = (facets, nodes) if is_self else None
        return self._other.at(self._x).distances(points, own)[sites]
