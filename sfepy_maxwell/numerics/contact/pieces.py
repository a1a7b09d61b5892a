"""Cutting two surfaces into the pieces that their facets have in common, for ties and contact.

Each pair of facets is laid in the plane of the first, and cut to the piece that both cover. No
shape function has a kink within a piece, so Gauss's rule is exact on flat facets.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..surface import Surface, unit
from .facets import ReferenceFacet

SLIVER = 1e-12  # A piece with a smaller share of its facet is what rounding has left of none.


def flat_areas(surface: Surface) -> Array:
    """[facet]: the length or the area between its corners."""
    corners = surface.coors[surface.corners]
    if corners.shape[1] == 2:
        return np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)
    diagonals = corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]
    return np.linalg.norm(np.cross(*diagonals), axis=1) / 2


def near_pairs(centres: Sequence[Array], radii: Sequence[Array]) -> tuple[Array, Array]:
    """The pairs of a sphere from a first set and one from a second that overlap."""
    # Spheres of like size are searched together, so that a graded mesh gives few pairs.
    groups = [
        [np.flatnonzero(levels == level) for level in np.unique(levels)]
        for levels in (np.ceil(np.log2(one)) for one in radii)
    ]
    found, trees = [], [KDTree(centres[1][theirs]) for theirs in groups[1]]
    for ours in groups[0]:
        tree = KDTree(centres[0][ours])
        for theirs, other in zip(groups[1], trees, strict=True):
            farthest = radii[0][ours].max() + radii[1][theirs].max()
            near = tree.sparse_distance_matrix(other, farthest, output_type='ndarray')
            i, j = ours[near['i']], theirs[near['j']]
            found.append(np.array([i, j])[:, near['v'] <= radii[0][i] + radii[1][j]])
    i, j = np.concatenate(found, axis=1)
    return i, j


def plane_axes(corners: Array, normals: Array) -> Array:
    """[facet, direction, axis]: unit vectors along each facet, and last its normal."""
    along = corners[:, 1] - corners[:, 0]
    along = unit(along - normals * np.sum(along * normals, axis=1, keepdims=True))
    across = [np.cross(normals, along)] if normals.shape[1] == 3 else []
    return np.stack([along, *across, normals], axis=1)


def common_pieces(windows: Array, polygons: Array) -> tuple[Array, Array, Array]:
    """What each pair of segments, or of convex polygons, has in common.

    Returns the pair of each segment or triangle in it, its [corner, axis], and its size.
    """
    if windows.shape[2] == 1:
        low = np.maximum(windows.min(axis=1), polygons.min(axis=1))
        high = np.minimum(windows.max(axis=1), polygons.max(axis=1))
        return np.arange(len(low)), np.stack([low, high], axis=1), (high - low)[:, 0]
    sense = np.sign(_cross(windows[:, 1] - windows[:, 0], windows[:, -1] - windows[:, 0]))
    for corner in range(windows.shape[1]):
        start, end = windows[:, corner - 1, None], windows[:, corner, None]
        polygons = _clipped(polygons, sense[:, None] * _cross(end - start, polygons - start))
    count = polygons.shape[1] - 2
    fans = polygons[:, [[0, index + 1, index + 2] for index in range(count)]].reshape(-1, 3, 2)
    sizes = np.abs(_cross(fans[:, 1] - fans[:, 0], fans[:, 2] - fans[:, 0])) / 2
    return np.repeat(np.arange(len(polygons)), count), fans, sizes


def _clipped(polygons: Array, depths: Array) -> Array:
    """The parts of polygons with a positive depth, each filled up by repeating its last corner."""
    after, depths_after = np.roll(polygons, -1, axis=1), np.roll(depths, -1, axis=1)
    crosses = (depths > 0) != (depths_after > 0)
    shares = depths / np.where(crosses, depths - depths_after, 1.0)
    crossings = polygons + (crosses * shares)[..., None] * (after - polygons)
    points = np.stack([polygons, crossings], axis=2).reshape(len(polygons), 2 * depths.shape[1], 2)
    is_kept = np.stack([depths > 0, crosses], axis=2).reshape(points.shape[:2])
    counts = is_kept.sum(axis=1, keepdims=True)
    places = np.minimum(np.arange(counts.max(initial=3)), np.maximum(counts - 1, 0))
    order = np.take_along_axis(np.argsort(~is_kept, axis=1, kind='stable'), places, axis=1)
    return np.take_along_axis(points, order[..., None], axis=1)


def _cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def gauss_rule(surfaces: Sequence[Surface], is_exact: bool = True) -> tuple[Array, Array]:
    """[point, corner] of a segment or a triangle, and weights that sum to one.

    Unless it `is_exact`, it is so only for a hat function times a shape function on plain facets.
    """
    count, skew = 2, 0.0
    for surface in surfaces:
        corners, order = surface.coors[surface.corners], ReferenceFacet(surface.shape).order
        count = max(count, (1 + (corners.shape[1] == 4)) * order + 1 + surface.is_curved)
        if corners.shape[1] == 4 and is_exact:
            twists = np.linalg.norm(np.array([1, -1, 1, -1]) @ corners, axis=1)
            skew = max(skew, float((twists / np.sqrt(flat_areas(surface))).max()))
    # Seen from its plane, the shape functions of a skewed quadrilateral are no polynomials.
    count += int(np.searchsorted([1e-6, 1e-3, 0.03, 0.1, 0.2, 0.4, 0.8], skew))
    count = count if is_exact else min(count, 4)
    line, weights = np.polynomial.legendre.leggauss(count)
    line, weights = (line + 1) / 2, weights / 2
    if surfaces[0].corners.shape[1] == 2:
        return np.c_[1 - line, line], weights
    first, second = np.repeat(line, count), np.outer(1 - line, line).ravel()
    weights = 2 * np.outer(weights * (1 - line), weights).ravel()
    return np.c_[1 - first - second, first, second], weights
