"""The traction and the gap on the contact surfaces of one field, from all their conditions.

Nodal forces converge faster than element stresses, but on a curved surface of straight cells they
ripple from node to node. So at order 2 the pressure is the one that is linear on each facet, and
does the same work as they do on such motions. At order 1 it is a node's force over its area.

Where a load on the same surface ends, the contact pressure jumps, and a continuous one would
overshoot. The sum of both pressures is smooth there. So that is recovered, and the load is taken
from it again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..arrays import Array, Sparse, sparse_rows
from ..surface import unit, united
from .mortar import Mortar, summed_blocks
from .sides import Side, sides_of
from .smooth import smooth_surface
from .state import ContactState


class Located(NamedTuple):
    """Some points, each with a row for every facet that it lies on.

    Attributes
    ----------
    firsts
        The first row of each point.
    facets
        [row]
    hats, full, linear
        [row, node or corner]: the values of the facet's shape functions of that name.
    """

    firsts: Array
    facets: Array
    hats: Array
    full: Array
    linear: Array


class Wet(NamedTuple):
    """The load of fluids: their nodal forces and pressures, and the rows' areas that are dry."""

    pushes: Array
    pressures: Array
    dry_areas: Array


@dataclass(frozen=True, eq=False)
class SurfaceValues:
    """The contact of a time point, with the gaps and the masks by node of the field."""

    nodes: Array  # [facet, node]
    pressures: Array  # [facet, corner]
    gaps: Array
    is_loaded: Array
    is_closed: Array
    # [facet, corner, axis]: the tractions along the surface, and [node, axis]: how it is pressed.
    find_vectors: Callable[[], tuple[Array, Array]]

    @cached_property
    def _vectors(self) -> tuple[Array, Array]:
        return self.find_vectors()

    def tractions_at(self, located: Located) -> Array:
        """[point, axis]. On a true edge it is that of the side with the larger pressure."""
        (drags, directions), nodes = self._vectors, self.nodes[located.facets]
        pressures = np.sum(located.linear * self.pressures[located.facets], axis=1)
        pressures *= np.any((located.hats > 1e-6) & self.is_loaded[nodes], axis=1)
        normals = unit(np.einsum('pn,pnd->pd', located.hats + 1e-9, directions[nodes]))
        drags = np.einsum('pc,pcd->pd', located.linear, drags[located.facets])
        owners = np.searchsorted(located.firsts, np.arange(len(nodes)), 'right')
        best = np.lexsort((-pressures, owners))[located.firsts]
        return ((pressures[:, None] * normals + drags) * (pressures > 0)[:, None])[best]

    def at(self, located: Located) -> tuple[Array, Array]:
        """The pressures and the gaps. On a true edge, the pressure is the larger of both sides'."""
        nodes, is_near = self.nodes[located.facets], located.hats > 1e-6
        pressures = np.sum(located.linear * self.pressures[located.facets], axis=1)
        pressures *= np.any(is_near & self.is_loaded[nodes], axis=1)
        nodal, is_used = self.gaps[nodes], np.abs(located.full) > 1e-9
        gaps = np.sum(located.full * np.where(is_used & np.isfinite(nodal), nodal, 0), axis=1)
        # Where the nearest partner changes, the gaps jump, and a parabola would dip to zero.
        least = nodal.min(axis=1)
        gaps = np.where((gaps <= 0) & (least > 0), least, gaps)
        gaps[np.any(is_used & np.isinf(nodal), axis=1)] = np.inf
        gaps[~np.any(is_near & ~self.is_closed[nodes], axis=1)] = 0.0
        return (
            np.maximum(np.maximum.reduceat(pressures, located.firsts), 0.0),
            np.maximum(np.minimum.reduceat(gaps, located.firsts), 0.0),
        )


class ContactSurface:
    """All facets of some mortars of one field. Those may overlap, or share their borders.

    `dofs` is where the field's displacement lies in x.
    """

    def __init__(self, mortars: Sequence[Mortar], dofs: slice) -> None:
        first, surfaces = mortars[0], [mortar.surface for mortar in mortars]
        self._facet, self._is_revolved = first.facet, first.is_revolved
        self.is_quadratic, self.dofs = first.is_quadratic, dofs
        self.surface = united(surfaces)
        numbers = self.surface.numbers
        self._facets = {one: np.searchsorted(numbers, one.surface.numbers) for one in mortars}
        self._corners = smooth_surface(self.surface).sides
        self._held: tuple[Sparse, dict[Mortar, Array]] = None, {}
        self._gram: tuple[bytes, Any] = b'', None

    def locate(self, mortar: Mortar, points: Array) -> tuple[Located, Array]:
        """The nearest points of one mortar's facets, and their distances in facet sizes."""
        surface = mortar.surface
        weights, distances = surface.interpolation(points)
        nearest = weights @ surface.coors
        weights.data[:] = weights.data > 1e-7
        members = sparse_rows(np.ones(surface.corners.shape), surface.corners, len(surface.coors))
        shared = sp.csr_array(weights @ members.T).tocoo()
        has_all = shared.data == weights.sum(axis=1)[shared.row]
        owners, facets = shared.row[has_all], shared.col[has_all]
        local = self._facet.coordinates(surface.coors[surface.corners[facets]], nearest[owners])
        return self._located(owners, self._facets[mortar][facets], local), distances

    @cached_property
    def at_nodes(self) -> tuple[Array, Located]:
        """Its nodes, and where they lie."""
        uses = np.argsort(self.surface.nodes, axis=None)
        facets, local = np.divmod(uses, len(self.surface.shape))
        owners = self.surface.nodes.ravel()[uses]
        return np.unique(owners), self._located(owners, facets, self._facet.nodes[local])

    def _located(self, owners: Array, facets: Array, local: Array) -> Located:
        """From the point, in increasing order, the facet and the place on it of each row."""
        facet, firsts = self._facet, np.unique(owners, return_index=True)[1]
        return Located(firsts, facets, facet.hats(local), facet.full(local), facet.linear(local))

    def values(
        self,
        state: ContactState,
        basis: Sparse,
        moved: Array | None,
        loads: Array | None,
        wet: Wet | None,
    ) -> SurfaceValues:
        """The contact of a time point.

        Parameters
        ----------
        state
            Those of its pairs count that have one of the mortars.
        basis
            The motions that the supports allow now.
        moved
            The displacement [node, axis] of the field, for pressures per deformed area.
        loads
            [facet, node, axis]: the nodal forces of any loads on the facets.
        wet
            By facet and node. A fluid takes over where the contact ends, so it is not taken off.
        """
        nodes, count = self.surface.nodes, len(self.surface.coors)
        normals, areas, grams = self._undeformed if moved is None else self._geometry(moved)
        forces, (has_touched, is_used) = np.zeros(nodes.shape), np.zeros((2, len(nodes)), bool)
        nearest, (is_loaded, is_closed) = np.full(count, np.inf), np.zeros((2, count), bool)
        is_missing = np.zeros(nodes.shape, bool)
        row_forces = state.multipliers * (state.pairs.weights @ state.gaps.slopes)
        sides = [side for side in sides_of(state.gaps) if side.mortar in self._facets]
        if wet is not None:
            forces += wet.pushes
        for side in sides:
            mortar, facets = side.mortar, self._facets[side.mortar]
            forces[facets] += side.facet_forces(row_forces, normals[facets])
            if wet is not None:
                dry = wet.dry_areas * (state.pairs.weights @ state.gaps.slopes)
                forces[facets] -= wet.pressures[facets] * side.facet_forces(dry, normals[facets])
            own, touches = mortar.surface.nodes, side.touches()
            reached, closed = side.loaded_nodes(row_forces)
            is_missing[facets] |= (missing := touches & ~closed & self._held_nodes(mortar, basis))
            is_loaded[own[reached | missing]] = is_closed[own[closed]] = True
            has_touched[facets] |= np.any(reached | touches, axis=1)
            is_used[facets] |= row_forces[side.rows].any()
            np.minimum.at(nearest, own.ravel(), side.nodal_gaps().ravel())
        if is_missing.any():
            # The force on a node that a support holds is the support's, so its facet speaks for it.
            total, area = (np.sum(one * ~is_missing, 1, keepdims=True) for one in (forces, areas))
            is_known = is_missing & (area > 1e-9 * areas.sum(axis=1, keepdims=True))
            forces = np.where(is_known, areas * total / np.where(area > 0, area, 1.0), forces)
        moments, own_load = forces @ self.surface.shape, np.zeros(1)
        if loads is not None and has_touched.any():
            if self.surface.is_curved:
                pushes = self._pushes(loads, moved)
            else:
                pushes = -np.einsum('fnd,fd->fn', loads, normals)
            own_load = self._load_pressures(pushes, grams, has_touched)
            moments = moments + np.einsum('fab,fb->fa', grams, own_load)
        # Beyond the border of a region, the facets of another one take no share of its force.
        counts = has_touched | (is_used & ~is_loaded[nodes].any(axis=1))
        pressures = self._recovered(moments, grams, counts, may_keep=moved is None) - own_load

        def find_vectors() -> tuple[Array, Array]:
            drags = np.zeros((*self._corners.shape, normals.shape[1]))
            for axis, values in enumerate(() if state.drags is None else state.drags.T):
                moments = self._drag_forces(sides, values, normals) @ self.surface.shape
                drags[..., axis] = self._recovered(moments, grams, counts, moved is None)
            own, other = state.gaps.at_nodes()
            pushes = (own - other) @ (state.multipliers[:, None] * state.gaps.directions)
            return drags, unit(pushes[self.dofs][:: normals.shape[1]])

        return SurfaceValues(nodes, pressures, nearest, is_loaded, is_closed, find_vectors)

    def _drag_forces(self, sides: Sequence[Side], drags: Array, normals: Array) -> Array:
        """[facet, node]: the nodal forces of one component of the drags."""
        forces = np.zeros(self.surface.nodes.shape)
        for side in sides:
            facets = self._facets[side.mortar]
            forces[facets] += side.sign * side.facet_forces(drags, normals[facets])
        return forces

    def _held_nodes(self, mortar: Mortar, basis: Sparse) -> Array:
        """[facet, node]: whether a support has taken its force from the mortar's rows."""
        if self._held[0] is not basis:
            own = basis[self.dofs]
            self._held = basis, {one: one.held_by(own) & ~one.is_spanned for one in self._facets}
        return self._held[1][mortar]

    @cached_property
    def _undeformed(self) -> tuple[Array, Array, Array]:
        return self._geometry(np.zeros_like(self.surface.coors))

    def _geometry(self, moved: Array) -> tuple[Array, Array, Array]:
        """For each displaced facet: its normal, its nodes' areas, and its corners' Gram matrix."""
        surface, facet, points = self.surface.moved(moved), self._facet, self._facet.quadrature()[0]
        measure, linear = (
            facet.measure(surface.coors[surface.nodes], self._is_revolved),
            facet.linear(points),
        )
        areas = measure @ facet.full(points)
        grams = (
            np.einsum('fq,qa,qb->fab', measure, linear, linear)
            if self.is_quadratic
            else areas[:, :, None] * np.eye(areas.shape[1])
        )
        return surface.facet_normals(), areas, grams

    def _pushes(self, loads: Array, moved: Array | None) -> Array:
        """[facet, node]: the nodal forces of the pressures in loads on curved facets."""
        surface, facet = self.surface if moved is None else self.surface.moved(moved), self._facet
        shapes = facet.full(facet.quadrature()[0])
        measure = facet.measure(surface.coors[surface.nodes], self._is_revolved)
        masses = np.einsum('fq,qa,qb->fab', measure, shapes, shapes)
        pressures = -np.sum(np.linalg.solve(masses, loads) * surface.own_normals(), axis=2)
        return np.einsum('fab,fb->fa', masses, pressures)

    def _load_pressures(self, pushes: Array, grams: Array, counts: Array) -> Array:
        """[facet, corner]. A facet outside the mask has the nearest one's, and adds no jump."""
        moments = pushes @ self.surface.shape
        pressures = np.linalg.solve(grams, moments[..., None])[..., 0]
        centres = self.surface.coors[self.surface.corners].mean(axis=1)
        nearest = KDTree(centres[counts]).query(centres)[1]
        return np.where(counts[:, None], pressures, pressures[counts].mean(axis=1)[nearest, None])

    def _recovered(self, moments: Array, grams: Array, counts: Array, may_keep: bool) -> Array:
        """[facet, corner]: the continuous pressure with these moments, on the masked facets."""
        corners, key = self._corners, counts.tobytes() * may_keep
        if not key or self._gram[0] != key:
            gram = summed_blocks(grams * counts[:, None, None], corners, corners)
            self._gram = (
                key,
                splu(sp.csc_array(gram + sp.diags_array(1.0 * (gram.diagonal() == 0)))),
            )
        summed = np.bincount(corners.ravel(), (moments * counts[:, None]).ravel())
        return self._gram[1].solve(summed)[corners]
