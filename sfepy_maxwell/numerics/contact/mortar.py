"""The gaps of a surface that must not become negative.

As a rule each node has its own. But on a curved surface of straight cells of order 2, the gaps and
the forces would then ripple from node to node. There the pressure is linear between some of the
nodes, its knots, and each knot's gap is a mean, weighted by its share in the pressure.

Such a pressure cannot jump where a load ends. So a loaded surface keeps its nodal gaps, unless it
is of triangles, whose corners ripple most because they carry nothing of a uniform pressure.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import Array, Sparse, sparse_rows
from ..surface import Surface
from .facets import ReferenceFacet
from .smooth import SmoothSurface, smooth_surface

# A true edge counts as a tip once all of its faces lean from the rigid body by this angle.
LEANING = np.cos(0.02)
FACING = 0.8  # A side of a true edge takes a share of its force if it faces it nearly as well.


class Mortar:
    """The conditions of one surface. Its nodes are called sites, and its conditions rows.

    A mean gap would let a tip sink in by a part of a cell. So after the knots' rows, each node on a
    true edge has a further row for its own gap.

    Parameters
    ----------
    surface
        The facets.
    is_revolved
        Whether they stand for a surface of revolution about the y axis.
    is_loaded
        Whether a term acts on any of them.
    is_nodal
        Whether each node must have a row of its own, whatever the surface is like.
    basis
        The motions that the supports allow at first, with one row for each DOF of the field.

    Attributes
    ----------
    sites
        [facet, node]
    weights
        Takes the sites' distances to the rows' gaps.
    doubts
        By how much the surface's shape is in doubt at each row.
    """

    def __init__(
        self, surface: Surface, is_revolved: bool, is_loaded: bool, is_nodal: bool, basis: Sparse
    ) -> None:
        self.surface, self.is_revolved = surface, is_revolved
        self.smooth = smooth = smooth_surface(surface)
        self.facet = ReferenceFacet(surface.shape)
        self.nodes, sites = np.unique(surface.nodes, return_inverse=True)
        self.sites = sites = sites.reshape(surface.nodes.shape)
        vertices = surface.coors[surface.corners]
        self.vertex_sites = np.unique(sites[:, : vertices.shape[1]])
        self.points = (surface.coors + smooth.offsets)[self.nodes]
        self.sizes = np.zeros(len(self.nodes))
        self.sizes[sites] = np.linalg.norm(np.ptp(vertices, axis=1), axis=1, keepdims=True)
        self.is_quadratic = len(surface.shape) > vertices.shape[1]
        self.is_nodal = (
            is_nodal or not smooth.offsets.any() or (is_loaded and vertices.shape[1] != 3)
        )
        self._is_on_rim = smooth.is_on_rim & self.is_quadratic
        self._tips, self._tip_of = np.unique(sites[self._is_on_rim], return_inverse=True)
        self.weights: Sparse = sp.eye_array(len(self.nodes), format='csr')
        self.doubts, self._tip_rows = smooth.doubts[self.nodes], self._tips
        self.is_spanned = np.zeros(sites.shape, bool)  # Held nodes on which the knots still press.
        if not self.is_nodal:
            self._take_means(basis)

    @cached_property
    def measure(self) -> Array:
        """[facet, point]: the undeformed areas of the facet's quadrature."""
        return self.facet.measure(self.surface.coors[self.surface.nodes], self.is_revolved)

    def _take_means(self, basis: Sparse) -> None:
        surface, facet, sites, own = self.surface, self.facet, self.sites, self.weights
        self.is_spanned = self.held_by(basis)
        self._to_knots = _knots(surface, self.smooth, self.is_spanned)
        points = facet.quadrature()[0]
        self._plain = facet.measure(surface.coors[surface.nodes], is_revolved=False)
        hats = facet.hats(points)
        self._products = np.einsum('fq,qa,qb->fab', self._plain, hats, facet.full(points))
        uses = np.arange(sites.size).reshape(sites.shape)
        self._moments = self._to_knots.T @ summed_blocks(self._products, uses, sites)
        self._areas, means = self._moments.sum(axis=1), _normalized(self._moments)
        self.weights = sp.vstack([means, own[self._tips]], format='csr')
        self._tip_rows = len(self._areas) + np.arange(len(self._tips))
        # A tip's force counts as a pressure on the knots beside it.
        beside = _normalized(own[sites.ravel()][:, self._tips].T @ self._to_knots)
        self._gather = sp.hstack([sp.eye_array(len(self._areas)), beside.T], format='csr')
        self.doubts = self._gather.T @ (abs(means) @ self.doubts)

    def gathering(self, shares: Array, by_hats: bool) -> Sparse:
        """[row, facet and node]: takes the nodal forces of a pressure to the rows' forces.

        Each node of a facet counts by its share [facet, node]. With `by_hats` the gaps are means.
        """
        uses, (points, weights) = (
            np.arange(shares.size).reshape(shares.shape),
            self.facet.quadrature(),
        )
        shapes = self.facet.full(points)
        tests = weights * (self.facet.hats(points) if by_hats else shapes).T
        change = tests @ shapes @ np.linalg.inv(weights * shapes.T @ shapes)
        blocks = shares[..., None] * np.where(np.abs(change) > 1e-12, change, 0.0)
        if self.is_nodal:
            return summed_blocks(blocks, self.sites, uses)
        gathered = sp.csr_array(self._to_knots.T @ summed_blocks(blocks, uses, uses))
        gathered.resize(self.weights.shape[0], uses.size)  # The tips have no area of their own.
        return gathered

    def held_by(self, basis: Sparse) -> Array:
        """[facet, node]: whether these allowed motions keep it from moving along its normal."""
        nodes, dim = self.surface.nodes, self.points.shape[1]
        dofs = dim * nodes.reshape(-1, 1) + np.arange(dim)
        moves = sparse_rows(self.smooth.normals.reshape(-1, dim), dofs, basis.shape[0]) @ basis
        return moves.power(2).sum(axis=1).reshape(nodes.shape) < 0.01

    def tip_rows(self, gradients: Array) -> Array:
        """The rows of the tips, where the distance has these gradients at the sites."""
        rigid, normals = gradients[self._tips[self._tip_of]], self.smooth.normals[self._is_on_rim]
        is_flush = -np.sum(rigid * normals, 1) > LEANING * np.linalg.norm(rigid, axis=1)
        return self._tip_rows[np.bincount(self._tip_of, is_flush, len(self._tips)) == 0]

    def applies(self, gradients: Array) -> Array:
        """The mask of the rows that count, where the distance has these gradients at the sites."""
        mask = np.ones(self.weights.shape[0], bool)
        if not self.is_nodal:
            mask[self._tip_rows] = False
            mask[self.tip_rows(gradients)] = True
        return mask

    def facet_forces(self, forces: Array, gradients: Array, normals: Array) -> Array:
        """[facet, node]: the rows' forces, shared out among facets with these outward normals."""
        if not self.is_nodal:
            pressures = self._to_knots @ (self._gather @ forces / self._areas)
            return np.einsum('fa,fab->fb', pressures.reshape(self.sites.shape), self._products)
        facing = np.maximum(-np.einsum('fnd,fd->fn', gradients[self.sites], normals), 0.0)
        best = np.zeros(len(forces))
        np.maximum.at(best, self.sites, facing)
        sizes = self.sizes[self.sites].mean(axis=1, keepdims=True)
        shares = (facing >= FACING * best[self.sites]) * sizes
        return shares * (forces / np.bincount(self.sites.ravel(), shares.ravel()))[self.sites]

    def loaded_nodes(self, forces: Array) -> tuple[Array, Array]:
        """[facet, node]: whether any of the rows' forces reaches it, and whether it is closed.

        A single corner may lift before its time on a curved surface of straight cells, or where it
        has no area: in a triangle, or on the axis. It counts as closed beside a closed node.
        """
        if self.is_nodal:
            is_closed = (forces > 0)[self.sites]
            if self.surface.shape.shape == (6, 3):
                is_closed[:, :3] |= is_closed[:, 3:] @ (self.surface.shape[3:] > 1e-9)
            if self.is_quadratic and self.is_revolved:
                radii = self.points[self.sites, 0]
                is_closed |= (radii < 1e-6 * radii.max(axis=1, keepdims=True)) & is_closed[:, -1:]
            return is_closed, is_closed
        is_loaded, is_closed = self._gather @ forces > 0, forces[: len(self._areas)] > 0
        count, shape = self.smooth.sides.max() + 1, self.sites.shape
        inner = self._to_knots @ (is_closed & (np.arange(len(is_closed)) >= count))
        is_beside = inner.reshape(shape) @ self.surface.shape > 0
        is_closed[self.smooth.sides[is_beside]] = True
        reached, opened = (self._to_knots @ mask for mask in (is_loaded | is_closed, ~is_closed))
        return reached.reshape(shape) > 1e-6, opened.reshape(shape) <= 1e-6

    def resolved_gaps(self, distances: Array, shifts: Array) -> Array:
        """[facet, node]: the sites' distances, of which the displacement has made `shifts`.

        On curved edges of straight cells the displacement bulges from node to node. Of that, mean
        gaps keep only what the knots can resolve.
        """
        if self.is_nodal:
            return distances[self.sites]
        gram, bulges = self._ripple
        ripple = bulges @ shifts
        resolved = self._to_knots @ gram.solve(self._moments @ ripple)
        return (distances - ripple)[self.sites] + resolved.reshape(self.sites.shape)

    @cached_property
    def _ripple(self) -> tuple[SuperLU, Sparse]:
        """The factorized Gram matrix of the knots, and the sites' bulges."""
        hats = self.facet.hats(self.facet.quadrature()[0])
        uses = np.arange(self.sites.size).reshape(self.sites.shape)
        gram = summed_blocks(np.einsum('fq,qa,qb->fab', self._plain, hats, hats), uses, uses)
        is_curved = self.smooth.offsets[self.nodes].any(axis=1)
        gram = splu(sp.csc_array(self._to_knots.T @ gram @ self._to_knots))
        return gram, _bulges(self.surface, self.sites, is_curved)


def summed_blocks(
    blocks: Array, rows: Array, columns: Array, shape: tuple[int, ...] | None = None
) -> Sparse:
    """The sum of small matrices [facet, row, column], at these [facet, row] and [facet, column]."""
    i, j = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    return sp.csr_array((blocks.ravel(), (i.ravel(), j.ravel())), shape)


def _knots(surface: Surface, smooth: SmoothSurface, is_held: Array) -> Sparse:
    """[node of a facet, knot]: the pressure at the nodes of facets of order 2.

    The knots are the corners, once for each side of a true edge. The pressure changes fastest
    where a face ends, so the nodes next to its rim are knots too, as are all nodes in 2D. That
    stops short of nodes that a support holds, where the knots would outnumber the DOFs.
    """
    (n_facets, n_nodes), n_corners = surface.nodes.shape, surface.shape.shape[1]
    is_knot = np.zeros(len(surface.coors), bool)
    is_beside_rim = (smooth.is_on_rim[:, :n_corners] @ (surface.shape.T > 1e-9)) & ~smooth.is_on_rim
    is_knot[surface.nodes[is_beside_rim | (n_corners == 2)]] = True
    is_knot[surface.nodes[is_held.any(axis=1)]] = False
    is_own = is_knot[surface.nodes] & (np.arange(n_nodes) >= n_corners)

    sides = np.broadcast_to(smooth.sides[:, None], (n_facets, n_nodes, n_corners))
    side = np.where(surface.shape > 1e-9, sides, -1).max(axis=2)
    count = smooth.sides.max() + 1
    further = np.unique(np.c_[surface.nodes[is_own], side[is_own]], axis=0, return_inverse=True)[1]
    values = np.tile(surface.shape * (surface.shape > 1e-9), (n_facets, 1, 1))
    columns = sides.copy()
    values[is_own], columns[is_own] = np.eye(n_corners)[0], count + further.reshape(-1, 1)
    matrix = sparse_rows(values.reshape(-1, n_corners), columns, columns.max() + 1)
    matrix.eliminate_zeros()
    return matrix


def _bulges(surface: Surface, sites: Array, is_curved: Array) -> Sparse:
    """Takes values at the sites to their excess over the corners' mean, at the masked sites."""
    facets, nodes = np.divmod(np.unique(sites, return_index=True)[1], len(surface.shape))
    count, corners = len(is_curved), sites[facets, : surface.shape.shape[1]]
    excess = sp.eye_array(count) - sparse_rows(surface.shape[nodes], corners, count)
    return sp.csr_array(sp.diags_array(1.0 * is_curved) @ excess)


def _normalized(matrix: Sparse) -> Sparse:
    """With rows that sum to one."""
    return sp.csr_array(sp.diags_array(1 / np.maximum(matrix.sum(axis=1), 1e-300)) @ matrix)
