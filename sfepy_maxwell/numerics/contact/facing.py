"""The gaps between two skins at one position, and their derivatives by the unknowns.

A point of the own skin has the shape functions a, and the point that it faces has b. With the
other skin's normal n there, its gap changes by n . (a - b) dx. The same row spreads its force, so
the forces on both sides are equal and opposite, and keep the momentum to rounding.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse, sparse_rows
from ..surface import unit
from .search import Sides, placed


@dataclass(frozen=True, eq=False)
class Points:
    """Points of integration.

    Attributes
    ----------
    facets, local
        Where each lies on the own skin.
    partners, facing, offsets
        The same for the point straight ahead on the other skin, and the vector from there, when the
        points were made.
    areas
        Their shares in the undeformed own skin.
    weights
        [row, point]: takes values at the points to the rows' means.
    """

    facets: Array
    local: Array
    partners: Array
    facing: Array
    offsets: Array
    areas: Array
    weights: Sparse


class _Projection:
    """Some points, and those that they face on the other skin at its present position."""

    def __init__(self, sides: Sides, points: Points, size: int, is_fresh: bool) -> None:
        (own, other), partners = sides, points.partners
        self.points, self.size, self._other, self._is_fresh = points, size, other, is_fresh
        here, self._nodes = own.points(points.facets, points.local), other.nodes[partners]
        reference, self.facing = other.skin.reference, points.facing
        if not is_fresh:
            self.facing = reference.nearest(self._nodes, here - points.offsets, points.facing)
        self._tangents = reference.slopes(self.facing) @ (self._nodes - self._nodes[:, :1])
        self.normals = other.skin.normals(partners, self._tangents)
        self.gaps = np.sum(self.normals * (here - other.points(partners, self.facing)), axis=1)
        self.gaps -= own.skin.rounding(points.facets, points.local)
        self.gaps -= other.skin.rounding(partners, reference.clamped(self.facing))
        self.own_shapes = own.skin.mortar.facet.full(points.local)
        self.other_shapes = other.skin.mortar.facet.full(self.facing)
        self.shapes = np.hstack([self.own_shapes, -self.other_shapes])
        self.dofs = np.hstack([own.skin.dofs[points.facets], other.skin.dofs[partners]])

    def rows(self, shapes: Array, vectors: Array) -> Sparse:
        """[point, DOF]: the products of shapes [point, node] and vectors [point, axis]."""
        shape = len(shapes), self.dofs.shape[1] * self.dofs.shape[2]
        values = shapes[:, :, None] * vectors[:, None]
        return sparse_rows(values.reshape(shape), self.dofs.reshape(shape), self.size)

    @cached_property
    def duals(self) -> Array:
        """[direction, point, axis]: the gradients of the other facet's coordinates."""
        tangents = self._tangents
        return np.linalg.solve(tangents @ tangents.swapaxes(1, 2), tangents).swapaxes(0, 1)

    @cached_property
    def slopes(self) -> Array:
        """[direction, point, node]: those of the other facet's shape functions, among all nodes."""
        full, steps = self._other.skin.mortar.facet.full, np.eye(self.facing.shape[1]) / 2
        slopes = np.array([full(self.facing + step) - full(self.facing - step) for step in steps])
        return np.pad(slopes, [(0, 0), (0, 0), (self.own_shapes.shape[1], 0)])

    @cached_property
    def slides(self) -> list[Sparse]:
        """For each direction: how the faced points move along the other facet."""
        return [self.rows(self.shapes, dual) for dual in self.duals]

    @cached_property
    def tilts(self) -> list[Sparse]:
        """For each direction: how the other facet itself tilts."""
        return [self.rows(slopes, self.normals) for slopes in self.slopes]

    @cached_property
    def turns(self) -> list[Sparse]:
        """The normals change by minus the sum of these times the `duals`.

        While the pieces are cut anew, the kinks between the facets act as a curvature.
        """
        reference, steps = self._other.skin.reference, np.eye(self.facing.shape[1]) / 2
        slopes, tangents = reference.slopes, self._tangents
        heights = np.einsum('pnd,pd->pn', self._nodes - self._nodes[:, :1], self.normals)[..., None]
        bends = np.dstack(
            [(slopes(self.facing + step) - slopes(self.facing - step)) @ heights for step in steps]
        )
        kinks = slopes(self.facing) @ reference.weights @ self._other.kinks()[self.points.partners]
        bends -= (
            self._is_fresh * (tangents @ kinks.swapaxes(1, 2) + kinks @ tangents.swapaxes(1, 2)) / 2
        )
        return [
            sum((_scaled(bend, one) for bend, one in zip(row.T, self.slides, strict=True)), tilt)
            for row, tilt in zip(bends.swapaxes(0, 1), self.tilts, strict=True)
        ]


class Facing:
    """The rows of a `Meeting` where the unknowns are x.

    Attributes
    ----------
    is_paired
        [row]: whether any of the other skin faces it.
    values, normals
        [row] and [row, axis]: the mean gap, and the direction in which it pushes the own skin.
    """

    def __init__(
        self, x: Array, sides: Sides, points: tuple[Points, Points], is_fresh: bool
    ) -> None:
        self.x, self.sides, self.points, self._is_fresh = x, sides, points, is_fresh
        self.fine = fine = _Projection(sides, points[0], len(x), is_fresh)
        weights, mortar = points[0].weights, sides[0].skin.mortar
        self.is_paired = np.diff(weights.indptr) > 0
        self.values = np.where(self.is_paired, weights @ fine.gaps, mortar.sizes)
        self.normals = np.zeros_like(mortar.points)
        self.normals[mortar.sites] = -sides[0].normals[:, None]
        self.normals[self.is_paired] = unit(weights @ fine.normals)[self.is_paired]

    def moved_to(self, x: Array) -> 'Facing':
        """At other unknowns, with its points left where they are on the own skin."""
        if np.array_equal(x, self.x):
            return self
        return Facing(x, placed(self.sides, x), self.points, is_fresh=False)

    @cached_property
    def _coarse(self) -> _Projection:
        if self.points[1] is self.points[0]:
            return self.fine
        return _Projection(self.sides, self.points[1], len(self.x), self._is_fresh)

    @cached_property
    def slope(self) -> Sparse:
        """[row, DOF]: the derivative of `values`."""
        fine = self.fine
        return sp.csr_array(fine.points.weights @ fine.rows(fine.shapes, fine.normals))

    @cached_property
    def motions(self) -> Sparse:
        """[row and axis, DOF]: the mean motion of the own skin against the other."""
        fine, dim = self.fine, self.normals.shape[1]
        means = fine.points.weights @ sparse_rows(fine.shapes, fine.dofs[..., 0], fine.size)
        means, axes = sp.coo_array(means), np.arange(dim)[:, None]
        places = (dim * means.row + axes).ravel(), (means.col + axes).ravel()
        return sp.csr_array((np.tile(means.data, dim), places), (self.normals.size, fine.size))

    def turning(self, multipliers: Array) -> Sparse:
        """The derivative of the nodal forces of these multipliers."""
        at = self._coarse
        forces, total = multipliers @ at.points.weights, sp.csr_array((at.size, at.size))
        used = np.flatnonzero(forces)
        for slide, tilt, turn in zip(at.slides, at.tilts, at.turns, strict=True):
            slide = _scaled(forces[used], slide[used])
            total = total - slide.T @ turn[used] - tilt[used].T @ slide
        return sp.csr_array(total)

    def dragging(self, drags: Array) -> Sparse:
        """The derivative of the nodal forces of drags [row, axis], which move over the other."""
        at = self._coarse
        forces, total = at.points.weights.T @ drags, sp.csr_array((at.size, at.size))
        used = np.flatnonzero(forces.any(axis=1))
        for slopes, slide in zip(at.slopes, at.slides, strict=True):
            total = total - at.rows(slopes, forces)[used].T @ slide[used]
        return sp.csr_array(total)

    def normal_slopes(self) -> Sparse:
        """[row and axis, DOF]: the derivative of `normals`."""
        at = self._coarse
        return -self._means(at.duals, at.turns)

    def shifting(self, move: Array) -> Sparse:
        """[row and axis, DOF]: the derivative of `motions` @ move, as the faced points change."""
        at = self._coarse
        return -self._means(np.einsum('apn,pnd->apd', at.slopes, move[at.dofs]), at.slides)

    def _means(self, vectors: Array, matrices: list[Sparse]) -> Sparse:
        """The rows' means of the sum of vectors [point, axis] times matrices [point, DOF]."""
        weights, total = self._coarse.points.weights, sp.csr_array((self.normals.size, len(self.x)))
        spread = sp.kron(weights, sp.eye_array(self.normals.shape[1]), format='csr')
        for vector, matrix in zip(vectors, matrices, strict=True):
            owners = np.arange(len(vector)).repeat(vector.shape[1])
            total = (
                total + spread @ sparse_rows(vector.reshape(-1, 1), owners, len(vector)) @ matrix
            )
        return sp.csr_array(total)

    def facet_forces(self, side: int, values: Array) -> Array:
        """[facet, node]: the nodal forces on the own or the other skin, of forces by row."""
        fine, skin = self.fine, self.sides[side].skin
        facets = fine.points.partners if side else fine.points.facets
        shapes = fine.other_shapes if side else fine.own_shapes
        forces = np.zeros(skin.dofs.shape[:2])
        np.add.at(forces, facets, shapes * (values @ fine.points.weights)[:, None])
        return forces

    def cover(self) -> Array:
        """[facet]: the share of each own one that the other skin faces."""
        points, areas = self.points[0], self.sides[0].skin.mortar.measure
        return np.minimum(np.bincount(points.facets, points.areas, len(areas)) / areas.sum(1), 1.0)

    def partner_points(self) -> Array:
        """[row, axis]: the undeformed place on the other skin that it faces, or else its own."""
        fine, (own, other) = self.fine, self.sides
        places = fine.points.weights @ other.skin.rest.points(fine.points.partners, fine.facing)
        return np.where(self.is_paired[:, None], places, own.skin.mortar.points)

    def shares(self, side: int) -> Sparse:
        """[first DOF of a node, row]: the area that both have in common, on one skin."""
        fine, skin = self.fine, self.sides[side].skin
        points, weights = fine.points, fine.points.weights
        if not side:
            areas = (weights > 0) @ points.areas
            firsts = skin.first_dof + skin.dim * skin.mortar.nodes
            return sp.csr_array(sparse_rows(areas[:, None], firsts, fine.size).T)
        hats = np.maximum(skin.mortar.facet.hats(skin.reference.clamped(fine.facing)), 0.0)
        nodes = sparse_rows(hats, skin.dofs[points.partners, :, 0], fine.size)
        return sp.csr_array((_scaled((weights > 0) @ points.areas, weights) @ nodes).T)


def _scaled(factors: Array, matrix: Sparse) -> Sparse:
    """Each row times its factor."""
    return sp.diags_array(factors, shape=2 * factors.shape, format='csr') @ matrix
