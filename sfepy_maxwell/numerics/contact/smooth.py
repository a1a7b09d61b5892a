"""The smooth surface that a mesh of straight cells stands for.

Only the vertices lie on a curved surface. The other nodes lie on its chords, and their sag can be
as large as a press fit. The surface that is rebuilt here is exact for planes, circles, cylinders
and spheres, however they are meshed, but for an error of fourth order inside quadrilaterals.
Curved facets are taken as they are.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..arrays import Array, sparse_rows
from ..surface import CREASE, Surface, normal_to, unit

SMOOTH = np.cos(np.radians(35.0))  # Facets that meet at a smaller angle belong to one curve.


@dataclass(frozen=True, eq=False)
class SmoothSurface:
    """A surface cut along its true edges, so that a vertex counts once for each side of them."""

    sides: Array  # [facet, corner]: the number of the vertex on this facet's side.
    normals: Array  # [facet, node, axis], outwards.
    is_on_rim: Array  # [facet, node]: whether it lies on a true edge or the surface's border.
    offsets: Array  # [node of the field, axis]: from the node to the smooth surface.
    doubts: Array  # [node of the field]: by how much its offset may be wrong.


def smooth_surface(surface: Surface) -> SmoothSurface:
    """Rebuild a surface from its vertices."""
    if surface.is_curved:
        return _as_given(surface)
    smooth, coarse = _rebuilt(surface, SMOOTH), _rebuilt(surface, CREASE)
    # Between the two angles, a true edge cannot be told from a coarsely meshed curve.
    doubts = smooth.doubts + np.linalg.norm(smooth.offsets - coarse.offsets, axis=1)
    return replace(smooth, doubts=doubts)


def smooth_facets(surface: Surface) -> Array:
    """[facet, node, axis]: the nodes of quadratic facets on the smooth surface, at any order."""
    flat, reference = surface.quadratic_nodes, surface.reference
    if surface.is_curved:
        return flat
    spanned = np.sort(np.where(reference.weights > 0, surface.corners[:, None], -1), axis=2)
    _, first, nodes = np.unique(spanned.reshape(-1, spanned.shape[2]), True, True, axis=0)
    coors, nodes = flat.reshape(-1, flat.shape[2])[first], nodes.reshape(flat.shape[:2])
    quadratic = replace(surface, coors=coors, nodes=nodes, shape=reference.weights)
    return flat + _rebuilt(quadratic, SMOOTH).offsets[nodes]


def _as_given(surface: Surface) -> SmoothSurface:
    """The nodes of curved facets lie on the true surface, unless they come from halving those."""
    normals, corners = surface.own_normals(), surface.coors[surface.corners]
    sides = _sides(surface.corners, normals[:, : corners.shape[1]], SMOOTH)
    doubts = np.zeros(len(surface.coors))
    if surface.n_halvings:
        # A parabola misses an arc by its sag, times the square of that over its chord.
        bulges = surface.coors[surface.nodes] - surface.shape @ corners
        sags = np.abs(np.sum(bulges * normals, axis=2)).max(axis=1, keepdims=True)
        squares = np.sum((corners - np.roll(corners, 1, axis=1)) ** 2, axis=2).max(1, keepdims=True)
        np.maximum.at(doubts, surface.nodes, 16.0**surface.n_halvings * sags**3 / squares)
    is_on_rim = _rim(sides, surface.shape)[1]
    return SmoothSurface(sides, normals, is_on_rim, np.zeros_like(surface.coors), doubts)


def _rebuilt(surface: Surface, cosine: float) -> SmoothSurface:
    points, shape = surface.coors[surface.corners], surface.shape
    flat = middle_normals(points)
    flat *= np.sign(np.sum(flat * (points.mean(axis=1) - surface.inside), axis=1, keepdims=True))
    n_corners = points.shape[1]
    sides = _sides(surface.corners, np.repeat(flat[:, None], n_corners, axis=1), cosine)
    first, second = _edges(n_corners)

    is_rim_vertex, is_on_rim = _rim(sides, shape)
    normals = _vertex_normals(points, flat, sides, is_rim_vertex)[sides]
    chords = points[:, second] - points[:, first]
    sags, doubts = _sags(chords, normals[:, first], normals[:, second])

    blend = 4 * shape[:, first] * shape[:, second]  # [node, edge]
    if n_corners == 4:
        blend = blend / np.maximum(shape[:, first] + shape[:, second], 1e-9)
    at_nodes = unit(shape @ normals)
    doubt = np.zeros(len(surface.coors))
    np.maximum.at(doubt, surface.nodes, doubts @ blend.T)
    offsets = _agreed(surface, at_nodes, np.sum((blend @ sags) * at_nodes, axis=2))
    return SmoothSurface(sides, at_nodes, is_on_rim, offsets, doubt)


def _edges(n_corners: int) -> tuple[Array, Array]:
    first = np.arange(n_corners if n_corners > 2 else 1)
    return first, (first + 1) % n_corners


def middle_normals(corners: Array) -> Array:
    """[facet, axis]: the normals in the middle, on the side that the order of the corners gives."""
    ahead = corners[:, min(2, corners.shape[1] - 1)] - corners[:, 0]
    return normal_to(ahead, corners[:, -1] - corners[:, 1])


def _sides(corners: Array, normals: Array, cosine: float) -> Array:
    uses = sp.csr_array((np.ones(corners.size), corners.ravel(), np.arange(corners.size + 1)))
    pairs, normals = sp.coo_array(uses @ uses.T), normals.reshape(corners.size, -1)
    pairs.data = 1.0 * (np.sum(normals[pairs.row] * normals[pairs.col], 1) > cosine)
    pairs.eliminate_zeros()
    return connected_components(pairs, directed=False)[1].reshape(corners.shape)


def _rim(sides: Array, shape: Array) -> tuple[Array, Array]:
    """The masks of the vertices, and of each facet's nodes, that no further facet lies beyond."""
    is_inner = np.zeros((len(sides), len(shape)), bool)
    is_vertex = np.bincount(sides.ravel()) == 1
    if sides.shape[1] > 2:
        first, second = _edges(sides.shape[1])
        ends = np.sort(np.stack([sides[:, first], sides[:, second]], axis=2)).reshape(-1, 2)
        _, edges, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        is_open = counts[edges.ravel()] == 1
        is_vertex[ends[is_open]] = True
        is_along = shape[:, first] + shape[:, second] > 1 - 1e-9
        is_inner = is_open.reshape(len(sides), -1) @ is_along.T
    return is_vertex, is_inner | (is_vertex[sides] @ (shape > 1 - 1e-9).T)


def _vertex_normals(points: Array, flat: Array, sides: Array, is_rim: Array) -> Array:
    """The normals of quadrics that are fitted through each vertex and its neighbours.

    A mean of the facets' normals would lean to the smaller ones, and at the rim to one side. That
    is where a part is cut by its axis or a plane of symmetry, and often where it touches first.
    """
    count, dim = len(is_rim), points.shape[2]
    coors = np.zeros((count, dim))
    coors[sides] = points
    facets = sparse_rows(np.ones(sides.shape), sides, count)
    near = sp.csr_array(facets.T @ facets)
    pairs = sp.coo_array(near @ near)
    at, other = pairs.row, pairs.col
    # The second ring of neighbours only settles what the first leaves open.
    weights = np.where(near[at, other] > 0, 1.0, np.where(is_rim[at], 1e-3, 1e-6))
    summing = sp.csr_array((weights, (at, np.arange(len(at)))))
    chords, normals = coors[other] - coors[at], unit(facets.T @ flat)
    i, j = np.triu_indices(dim - 1)
    width, surplus = dim - 1 + len(i), np.zeros(len(at))
    for _ in range(12):
        tangents = np.linalg.svd(normals[:, None])[2][:, 1:]
        along, height = np.einsum('ptd,pd->pt', tangents[at], chords), (normals[at] * chords).sum(1)
        # height = slope . along + bend(direction) chord^2 + surplus height^2. That is exact for a
        # sphere or a cylinder, if the surplus is the largest bend less that in this direction.
        products = unit(along)[:, i] * unit(along)[:, j]
        terms = np.c_[along, products * np.sum(chords**2, axis=1, keepdims=True)]
        gram = summing @ (terms[:, :, None] * terms[:, None]).reshape(len(at), -1)
        gram = gram.reshape(count, width, width) * (1 + 1e-11 * np.eye(width))
        rhs = summing @ (terms * (height - surplus * height**2)[:, None])
        fit = np.linalg.solve(gram + 1e-300 * np.eye(width), rhs[..., None])[..., 0]
        form = np.zeros((count, dim - 1, dim - 1))
        form[:, i, j] = fit[:, dim - 1 :]
        bends = np.linalg.eigvalsh(form + form.swapaxes(1, 2)) / 2
        largest = bends[np.arange(count), np.abs(bends).argmax(axis=1)]
        surplus = largest[at] - np.sum(products * fit[at, dim - 1 :], axis=1)
        slopes = np.clip(fit[:, : dim - 1], -0.5, 0.5)
        normals = unit(normals - np.einsum('vt,vtd->vd', slopes, tangents))
    return normals


def _sags(chords: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """The vectors from the chords' middles to the arcs with these end normals, and their doubts.

    The harmonic mean of what the two ends say keeps a flat face flat up to its border.
    """
    one, other = -np.sum(start * chords, axis=-1), np.sum(end * chords, axis=-1)
    total = np.maximum(np.abs(one) + np.abs(other), 1e-300)
    least = np.minimum(np.abs(one), np.abs(other))
    is_curved = (one * other > 0) & (least > 1e-5 * np.linalg.norm(chords, axis=-1))
    rise = is_curved * 2 * one * np.abs(other) / total
    sags = rise / (2 + np.linalg.norm(start + end, axis=-1))
    return sags[..., None] * unit(start + end), least * np.abs(one - other) / total / 4


def _agreed(surface: Surface, normals: Array, heights: Array) -> Array:
    """The offset of each node that has the height which each of its facets asks for."""
    dim = normals.shape[2]
    nodes, uses = np.unique(surface.nodes, return_inverse=True)
    uses = uses.reshape(surface.nodes.shape)
    gram, rhs = np.zeros((len(nodes), dim, dim)), np.zeros((len(nodes), dim))
    np.add.at(gram, uses, normals[..., None] * normals[..., None, :])
    np.add.at(rhs, uses, normals * heights[..., None])
    offsets = np.zeros_like(surface.coors)
    offsets[nodes] = (np.linalg.pinv(gram, 0.02, hermitian=True) @ rhs[..., None])[..., 0]
    return offsets
