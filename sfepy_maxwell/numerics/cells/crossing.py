"""Finding where the surface of some cells passes through itself as it moves.

Each facet is a few points with flat pieces between them. A crossing is a point that was in front of
a piece at one look, and has gone through it by the next. So no wall is too thin to be seen.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Array, Sparse
from ..surface import wound_normals
from .locate import allowances, locate, near
from .mesh import Cells

SHRUNK = 0.98  # The points keep off a facet's edges, so that parts can slide past each other.
OPPOSED = -0.1  # The cosine between the normals of two facets that can meet.
# Faces that only touch overlap by the mesh's errors. These are taken to be at most a share of how
# far the faces have slid, of the displacements, and of a facet's size beyond its bulge.
OF_SLIP, OF_MOTION, OF_SIZE = 0.25, 0.005, 0.02
MOST_SEARCHES = 100  # Along the way from one look to the next.


@dataclass(frozen=True)
class Crossing:
    """A point of the surface, where it lies in the undeformed mesh, and how deep it has gone."""

    place: Array
    depth: float


class CrossingSearch:
    """Follows the boundary of a mesh from its undeformed state.

    Parameters
    ----------
    mesh
        Its `coors` have a row for each node of the displacement.
    is_exempt
        [node]. Facets with only such corners are left out.
    kept_apart
        Pairs of such masks, between whose facets nothing is looked for.
    interpolation
        Takes cells [facet], the indices [facet, point] of some reference points, and those
        [point, axis], to the matrix that gives the displacements there from those of the nodes.

    Attributes
    ----------
    clearance
        No crossing can come before some point has moved this far against another.
    """

    def __init__(
        self,
        mesh: Cells,
        is_exempt: Array,
        kept_apart: Sequence[tuple[Array, Array]],
        interpolation: Callable[[Array, Array, Array], Sparse],
    ) -> None:
        self._mesh, boundary, dim = mesh, mesh.boundary, mesh.coors.shape[1]
        self._is_watched = np.count_nonzero(~is_exempt[boundary.vertices], axis=1) > 0
        self._kept_apart: list[list[Any]] = [
            [one[boundary.vertices].all(axis=1) for one in two] for two in kept_apart
        ]
        local, self._pieces = _lattice(mesh)
        which = np.arange(local.size // dim).reshape(local.shape[:2])[boundary.sides]
        local, corners = local.reshape(-1, dim), mesh.coors[mesh.vertices[boundary.cells]]
        self._sampling = interpolation(boundary.cells, which, local)
        self._local = local[which]
        self._rest = self._last = mesh.points(boundary.cells, self._local)
        inwards = corners.mean(axis=1) - np.mean(mesh.reference.linear(self._local) @ corners, 1)
        # Less than the thickness of any wall, so that its two sides are never taken to touch.
        self._skin = np.abs(np.sum(inwards * boundary.normals, axis=1)) / 2
        self._sizes = np.linalg.norm(np.ptp(self._rest, axis=1), axis=1)
        wound = wound_normals(self._rest[:, self._pieces[0]])
        self._signs = np.sign(np.sum(wound * boundary.normals, axis=1, keepdims=True))
        self.clearance = self._reach = float(np.median(self._sizes)) / 2
        self._search(self._rest)
        self.clearance *= not self._pairs.size

    def move_to(self, u: Array) -> Crossing | None:
        """Take displacements [node, axis]. Returns the deepest crossing since the last ones."""
        before, now = self._last, self._rest + (self._sampling @ u).reshape(self._rest.shape)
        self._last, pairs = now, self._pairs
        if (moved := spread(now - self._searched)) > self._reach:
            count = min(int(spread(now - before) / self._reach) + 1, MOST_SEARCHES)
            found = [self._search(at) for at in np.linspace(before, now, count + 1)[1:]]
            pairs, moved = np.unique(np.concatenate([pairs, *found])), 0.0
        self.clearance = self._reach - moved
        if not pairs.size:
            return None
        own, other = np.divmod(pairs, len(now))
        pieces = now[other][:, self._pieces]
        normals = self._signs[other, None] * wound_normals(pieces)
        heights = (
            normals @ now[own].swapaxes(1, 2) - np.sum(normals * pieces[:, :, 0], 2)[..., None]
        )
        self.clearance = min(self.clearance, heights.min() / 4)  # The pieces may also turn.
        is_behind = heights < -1e-9 * self._reach
        if not is_behind.any():
            return None
        # A point can have met a piece only if it has moved as far as it was from it.
        old, new = (at[own] - at[other, :1] for at in (before, now))
        corners = before[other][:, self._pieces] - before[other, :1, None]
        radii = np.linalg.norm(corners - corners.mean(axis=2, keepdims=True), axis=3).max(axis=2)
        warps = np.ptp(now - before, axis=1).sum(axis=1)[other] + self._errors[other]
        ranges = (radii + warps[:, None])[..., None] + np.linalg.norm(new - old, axis=2)[:, None]
        offsets = old[:, None] - corners.mean(axis=2, keepdims=True)
        pair, piece, point = np.nonzero(is_behind & (np.linalg.norm(offsets, axis=3) < ranges))
        return self._deepest(u, before, np.array([own[pair], point, other[pair], piece]))

    def _search(self, points: Array) -> Array:
        """A number for each pair in which a facet is within reach in front of one that it faces."""
        low, high, centres = points.min(axis=1), points.max(axis=1), points.mean(axis=1)
        normals = self._signs * wound_normals(points[:, self._pieces]).mean(axis=1)
        # The larger of two facets finds the centre of the smaller.
        own, other = near(np.stack([low - self._reach, high + self._reach], 1), centres, 0.25)
        is_kept = np.einsum('pd,pd->p', normals[own], normals[other]) < OPPOSED
        is_kept &= self._is_watched[own] & self._is_watched[other]
        for first, second in self._kept_apart:
            is_kept &= ~(first[own] & second[other] | second[own] & first[other])
        own, other = np.r_[own[is_kept], other[is_kept]], np.r_[other[is_kept], own[is_kept]]
        heights = np.einsum('pd,pd->p', centres[own] - centres[other], normals[other])
        self._searched = points
        self._pairs = np.unique((own * len(points) + other)[heights > -self._skin[other]])
        return self._pairs

    def _deepest(self, u: Array, before: Array, suspects: Array) -> Crossing | None:
        """Judge some points that are now behind the planes of some pieces."""
        own, point, other, piece = suspects
        places, gaps, normals, size = [], [], [], self._sizes[other] / 2
        for points in (self._rest, before, self._last):
            corners = points[other[:, None], self._pieces[piece]]
            normal, offsets = self._signs[other] * wound_normals(corners), points[own, point, None]
            axes = np.concatenate([corners[:, 1:] - corners[:, :1], normal[:, None]], axis=1)
            # [axis, suspect]: the shares of the piece's edges, and then the height above it.
            places.append(((offsets - corners[:, :1]) @ np.linalg.inv(axes))[:, 0].T)
            normals.append([normal, wound_normals(points[own[:, None], self._pieces[0]])])
            slip = size * np.linalg.norm((places[-1] - places[0])[:-1], axis=0)
            error = OF_SLIP * slip + OF_MOTION * spread(points - self._rest)
            error = np.minimum(error + np.maximum(-places[0][-1], 0), self._errors[other])
            gaps.append(places[-1][-1] + error + 1e-9 * self._reach)
        is_through = (gaps[1] >= 0) & (gaps[2] < 0)
        step, depths = places[2] - places[1], -places[2][-1]
        met = (places[1] + step * gaps[1] / np.where(is_through, gaps[1] - gaps[2], np.inf))[:-1]
        is_through &= (met.min(axis=0) > -0.005) & (met.sum(axis=0) < 1.005)
        # What has turned has moved along an arc, which may clear what its chord cuts.
        turn = np.linalg.norm(np.subtract(normals[2], normals[1]), axis=2).max(axis=0)
        is_sure = depths > 2 * turn * (size * np.linalg.norm(step[:-1], axis=0) - step[-1])
        if is_through.any() and not is_sure[is_through].any():
            is_through &= np.isin(own, self._entered(u, np.unique(own[is_through]))[0])
        for index in sorted(np.flatnonzero(is_through), key=lambda index: -depths[index]):
            parts, overlapping = self._overlaps
            if frozenset(parts[[own[index], other[index]]]) not in overlapping:
                return Crossing(self._rest[own[index], point[index]], float(depths[index]))
        return None

    def _entered(self, u: Array | float, facets: Array) -> tuple[Array, Array]:
        """Those of the facets that lie well inside other cells, straight once moved, and these."""
        mesh = self._mesh
        mesh = replace(mesh, coors=mesh.coors + u, bulges=None if np.any(u) else mesh.bulges)
        cells = self._mesh.boundary.cells
        local, inwards = self._local[facets], (self._errors / self._skin / 2)[facets, None, None]
        points = mesh.points(cells[facets], local + inwards * (mesh.corners.mean(axis=0) - local))
        index, places = locate(mesh, np.concatenate(points))
        facets = facets[index // points.shape[1]]
        return facets[cells[facets] != places.cells], places.cells[cells[facets] != places.cells]

    @cached_property
    def _errors(self) -> Array:
        """[facet]: the most that another one can be behind it and only touch."""
        return np.minimum(allowances(self._mesh) + OF_SIZE * self._sizes, self._skin)

    @cached_property
    def _overlaps(self) -> tuple[Array, set[frozenset[int]]]:
        """The connected part of each facet, and the pairs of parts that overlap when undeformed."""
        parts, cells = self._mesh.pieces([], []), self._mesh.boundary.cells
        facets, others = self._entered(0.0, np.arange(len(cells)))
        return parts[cells], set(map(frozenset, parts[np.c_[cells[facets], others]]))


def _lattice(mesh: Cells) -> tuple[Array, Array]:
    """The points [side, point, axis] of the reference cell, and the pieces [piece, corner]."""
    corners = np.array([sorted(side) for side in mesh.corners[mesh.sides].tolist()])
    dim = corners.shape[2]
    steps = np.array(
        [at for at in np.ndindex((3,) * (dim - 1)) if corners.shape[1] > 3 or sum(at) < 3]
    )
    pieces = np.array([[0, 1], [1, 2]]) if dim == 2 else Delaunay(steps).simplices
    local = corners[:, :1] + steps / 2 @ (corners[:, 1:dim] - corners[:, :1])
    return SHRUNK * local + (1 - SHRUNK) * corners.mean(axis=1, keepdims=True), pieces


def spread(motions: Array) -> float:
    """A bound on how far any point of motions [..., axis] moves against another."""
    axes = motions.reshape(-1, motions.shape[-1]).T.copy()
    return math.hypot(*(axes.max(axis=1) - axes.min(axis=1)))
