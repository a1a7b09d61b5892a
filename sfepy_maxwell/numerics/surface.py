"""A surface of flat or curved facets: normals at its nodes, and where points lie on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from .arrays import Array, Sparse, sparse_rows
from .reference import Reference, reference_facet

CREASE = np.cos(np.radians(65.0))  # Facets that meet at a larger angle form a true edge.


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def normal_to(first: Array, last: Array) -> Array:
    """The unit normals of a surface with these two tangents. In 2D only the first counts."""
    return unit(first[..., ::-1] * [1, -1] if first.shape[-1] == 2 else np.cross(first, last))


def wound_normals(corners: Array) -> Array:
    """Those of facets [..., corner, axis] at their first corner, on the side of their order."""
    edges = corners - corners[..., :1, :]
    return normal_to(edges[..., 1, :], edges[..., -1, :])


@dataclass(frozen=True, eq=False)
class Surface:
    coors: Array  # Of all the field's nodes.
    nodes: Array  # [facet, node], with the corners first, in cyclic order.
    shape: Array  # [node, corner]: the corners' linear shape functions at a facet's nodes.
    inside: Array  # [facet]: a point of the body behind it.
    numbers: Array  # [facet]: what tells it from the mesh's other facets.
    is_curved: bool = False  # Whether all nodes give the facets their shape, or the corners alone.
    n_halvings: int = 0  # How often curved facets have been halved, each along its parabolas.

    @property
    def corners(self) -> Array:
        return self.nodes[:, : self.shape.shape[1]]

    @property
    def reference(self) -> Reference:
        return reference_facet(self.shape.shape[1])

    @cached_property
    def quadratic_nodes(self) -> Array:
        """[facet, node, axis]: those of the `reference` facet, which give each one its shape."""
        reference, corners = self.reference, self.coors[self.corners]
        if not self.is_curved:
            return reference.weights @ corners
        fit = np.linalg.pinv(reference.quadratic(self.shape @ reference.corners), rcond=1e-9)
        bulges = fit @ (self.coors[self.nodes] - self.shape @ corners)
        bulges[:, np.abs(fit).max(axis=1) < 1e-9] = np.nan  # A serendipity facet has no middle.
        return reference.weights @ corners + reference.completed(bulges)

    def own_normals(self) -> Array:
        """[facet, node, axis]: the outward normal that each curved facet has at its nodes."""
        reference, nodes = self.reference, self.quadratic_nodes
        # Just inside, because at the tip of a crack a facet may have no tangents.
        local = (self.shape + 1e-9 * (1 / self.shape.shape[1] - self.shape)) @ reference.corners
        tangents = reference.slopes(local) @ (nodes - nodes[:, :1])[:, None]
        normals = normal_to(tangents[:, :, 0], tangents[:, :, -1])
        return normals * np.sign(self._outwards())[:, None, None]

    def moved(self, displacement: Array) -> 'Surface':
        """The surface after a displacement [node, axis], which may turn it by any angle."""
        moved = replace(self, coors=self.coors + displacement)
        points = moved.coors[self.corners]
        inside = points.mean(axis=1) - self._outwards()[:, None] * wound_normals(points)
        return replace(moved, inside=inside)

    def facet_normals(self) -> Array:
        """[facet, axis]: the outward normal in the middle of each facet."""
        return unit(self._corner_normals()[0].sum(axis=1))

    def turns(self) -> Array:
        """[facet]: the sine of the largest angle between its normal and the smooth surface's."""
        smooth = _mean_at_nodes(self.corners, *self._corner_normals())
        cosines = np.einsum('fcd,fd->fc', smooth, self.facet_normals()).min(axis=1)
        return np.sqrt(np.maximum(1 - cosines**2, 0.0))

    def _outwards(self) -> Array:
        """[facet]: how far it lies from its point inside, along its wound normal."""
        points = self.coors[self.corners]
        return np.sum(wound_normals(points) * (points.mean(axis=1) - self.inside), axis=1)

    def _corner_normals(self) -> tuple[Array, Array]:
        """Each facet's outward normal and its angle at each of its corners."""
        points = self.coors[self.corners]
        ahead, behind = (unit(np.roll(points, shift, axis=1) - points) for shift in (-1, 1))
        if points.shape[2] == 2:
            normals, angles = ahead[..., ::-1] * [1, -1], np.ones(points.shape[:2])
        else:
            normals = unit(np.cross(ahead, behind))
            angles = np.arccos(np.clip(np.sum(ahead * behind, axis=2), -1, 1))
        outwards = points.mean(axis=1) - self.inside
        return normals * np.sign(np.einsum('fcd,fd->fc', normals, outwards))[..., None], angles

    def normals(self) -> tuple[Array, Array]:
        """Nodes and their normals. A node on a true edge is listed once for each side.

        Facets count by their angle at the node, so the way in which quadrilaterals were cut into
        triangles does not tilt the result.
        """
        normals, angles = self._corner_normals()
        if not self.is_curved and np.any((self.shape > 0.51) & (self.shape < 0.99)):
            # From order 3 on, nodes lie off a facet's middle, where its own normal is not right.
            normals = _mean_at_nodes(self.corners, normals, angles)
        weights = np.ones(self.nodes.shape)
        weights[:, : angles.shape[1]] = angles
        normals = self.own_normals() if self.is_curved else unit(self.shape @ normals)
        normals = _mean_at_nodes(self.nodes, normals, weights)
        normals = normals.reshape(self.nodes.size, -1)
        _, first = np.unique(
            np.c_[self.nodes.ravel(), normals.round(7) + 0.0], axis=0, return_index=True
        )
        return self.nodes.ravel()[first], normals[first]

    def interpolation(self, points: Array) -> tuple[Sparse, Array]:
        """Weights [point, node] on the corners for the surface's nearest points.

        Also their distances, relative to the size of the facet.
        """
        weights, distances, facets = self._on_flat_facets(points)
        for _ in range(3 * self.is_curved):  # Each point is moved back by its facet's bulge.
            nodes, reference = self.quadratic_nodes[facets], self.reference
            local = reference.clamped(reference.nearest(nodes, points))[:, None]
            flat = reference.linear(local) @ self.coors[self.corners[facets]]
            bulges = (reference.quadratic(local) @ nodes - flat)[:, 0]
            weights, distances, facets = self._on_flat_facets(points - bulges)
        return weights, distances

    def _on_flat_facets(self, points: Array) -> tuple[Sparse, Array, Array]:
        """That interpolation for the facets through the corners, and the facet of each point."""
        corners = self.corners
        if corners.shape[1] == 4:
            corners = np.r_[corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]]
        simplices = self.coors[corners]
        n_near = min(24, len(simplices))
        near = KDTree(simplices.mean(axis=1)).query(points, k=range(1, n_near + 1))[1]
        weights, distances = _nearest(simplices[near], points[:, None])
        # Among facets of very different sizes, the one under a point need not be a near one.
        sizes = np.linalg.norm(np.ptp(simplices, axis=1), axis=1)
        pick = np.arange(len(points)), distances.argmin(axis=1)
        weights, distances, facets = weights[pick], distances[pick], near[pick]
        for index in np.flatnonzero(distances > 0.05 * sizes[facets]):
            everywhere = _nearest(simplices, points[index])
            facets[index] = best = everywhere[1].argmin()
            weights[index], distances[index] = everywhere[0][best], everywhere[1][best]
        matrix = sparse_rows(weights, corners[facets], len(self.coors))
        return matrix, distances / sizes[facets], facets % len(self.nodes)


def united(surfaces: Sequence[Surface]) -> Surface:
    """All facets of some surfaces of one field, each once and in the order of their numbers."""
    numbers, kept = np.unique(np.concatenate([one.numbers for one in surfaces]), True)
    nodes = np.vstack([one.nodes for one in surfaces])[kept]
    inside = np.vstack([one.inside for one in surfaces])[kept]
    is_curved = any(one.is_curved for one in surfaces)
    return replace(surfaces[0], nodes=nodes, inside=inside, numbers=numbers, is_curved=is_curved)


def _mean_at_nodes(nodes: Array, normals: Array, weights: Array) -> Array:
    """For each use of a node, the mean normal of its uses on the same side of any true edge."""
    flat = normals.reshape(nodes.size, -1)
    uses = sp.csr_array((np.ones(nodes.size), nodes.ravel(), np.arange(nodes.size + 1)))
    pairs = sp.coo_array(uses @ uses.T)
    is_smooth = np.sum(flat[pairs.row] * flat[pairs.col], axis=1) > CREASE
    pairs.data = is_smooth * weights.ravel()[pairs.col]
    return unit(pairs @ flat).reshape(normals.shape)


def _nearest(simplices: Array, points: Array) -> tuple[Array, Array]:
    """Barycentric coordinates of the nearest points of segments or triangles, and distances."""
    n_corners = simplices.shape[-2]
    candidates = []
    for i in range(n_corners):
        j = (i + 1) % n_corners
        edge = simplices[..., j, :] - simplices[..., i, :]
        along = np.sum((points - simplices[..., i, :]) * edge, -1) / np.sum(edge**2, -1)
        weights = np.zeros(simplices.shape[:-1])
        weights[..., j] = np.clip(along, 0, 1)
        weights[..., i] = 1 - weights[..., j]
        candidates.append(weights)
    if n_corners == 3:
        edges = simplices[..., 1:, :] - simplices[..., :1, :]
        shares = np.linalg.solve(
            edges @ edges.swapaxes(-1, -2), edges @ (points - simplices[..., 0, :])[..., None]
        )[..., 0]
        weights = np.concatenate([1 - shares.sum(-1, keepdims=True), shares], axis=-1)
        candidates.append(np.where((weights >= 0).all(-1, keepdims=True), weights, candidates[0]))
    options = np.array(candidates)
    distances = np.linalg.norm(np.sum(options[..., None] * simplices, axis=-2) - points, axis=-1)
    best = distances.argmin(axis=0)[None]
    return np.take_along_axis(options, best[..., None], 0)[0], distances.min(axis=0)
