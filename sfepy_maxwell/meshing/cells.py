"""Checking a file's cells, and putting them in the form that SfePy needs."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from sfepy.discrete import PolySpace

from ..common.messages import format_point, warn
from .contents import Contents
from .mixed import has_repeats
from .topology import reference_cell

_MIRRORED = {
    'triangle': [0, 2, 1],
    'quad': [0, 3, 2, 1],
    'tetra': [0, 2, 1, 3],
    'hexahedron': [0, 3, 2, 1, 4, 7, 6, 5],
}


def tidy(mesh: Contents) -> Contents:
    """The mesh with each cell once, and with as many coordinates as dimensions."""
    used = mesh.points[np.unique(mesh.corners)]
    if not np.all(abs(used) < 1e50):
        raise ValueError('a node has a coordinate that is not a finite number, or is above 1e50')
    if mesh.dim == 2 and np.abs(used[:, 2]).max() > 1e-9 * np.ptp(used, axis=0).max():
        raise ValueError(
            'it has only 2D cells, and they do not lie in the plane z = 0. For a 3D '
            'body, mesh the volume, and in Gmsh give it a physical group'
        )

    _, first, same = np.unique(
        np.sort(mesh.corners), axis=0, return_index=True, return_inverse=True
    )
    kept = np.sort(first)
    index = np.searchsorted(kept, first)[same.ravel()]
    groups = [
        replace(group, members=np.unique(index[group.members.astype(int)]))
        if group.dim == mesh.dim
        else replace(
            group, owners=None if group.owners is None else index[group.owners.astype(int)]
        )
        for group in mesh.groups
    ]
    return replace(mesh, points=mesh.points[:, : mesh.dim], cells=mesh.cells[kept], groups=groups)


def oriented_corners(mesh: Contents, source: str) -> np.ndarray:
    """The corners of the cells, in an order that gives positive volumes."""
    cell = reference_cell(mesh.shape)
    slopes = PolySpace.any_from_args(None, cell, 1).eval_basis(cell.coors, diff=1)
    x = mesh.points[mesh.corners]
    jacobians = np.linalg.det(np.einsum('qiv,cvj->cqij', slopes, x - x[:, :1]))
    volumes = jacobians.mean(axis=1)

    def describe(bad: np.ndarray) -> str:
        return f'{bad.sum()} of its cells, the first near {format_point(x[bad][0].mean(axis=0))},'

    flat = np.abs(volumes) <= 1e-13 * np.ptp(x, axis=1).max(axis=1) ** mesh.dim
    flat |= has_repeats(mesh.corners)
    if flat.any():
        raise ValueError(f'{describe(flat)} have no volume or repeat a corner; mesh it again')
    if (tangled := (jacobians / volumes[:, None] < -1e-9).any(axis=1)).any():
        warn(
            f'{source}: {describe(tangled)} are concave or twisted, and results near them are '
            'not to be trusted'
        )
    return np.where((volumes < 0)[:, None], mesh.corners[:, _MIRRORED[mesh.shape]], mesh.corners)


def check_overlaps(mesh: Contents, corners: np.ndarray, source: str) -> None:
    """Look for cells on the same side of a facet. The corners must give positive volumes."""
    rows = corners[:, reference_cell(mesh.shape).get_surface_entities()]
    rows = rows.reshape(-1, rows.shape[2])
    # A sum of random numbers names a facet, and is sorted far faster than its corners are.
    weights = np.random.default_rng(0).integers(2**61, size=len(mesh.points))
    _, facets, uses = np.unique(weights[rows].sum(axis=1), return_inverse=True, return_counts=True)
    # The two cells of a sound facet run round it in opposite ways.
    lowest, index = rows.argmin(axis=1), np.arange(len(rows))
    after, before = rows[index, (lowest + 1) % rows.shape[1]], rows[index, lowest - 1]
    ways = lowest == 0 if mesh.dim == 2 else after < before
    is_bad = (uses > 1) & (2 * np.bincount(facets, ways) != uses) | (uses > 2)
    if not is_bad.any():
        return
    pieces = pieces_of(corners, len(mesh.points))[rows[:, 0]]
    is_closed = ~np.isin(pieces, pieces[uses[facets] == 1])

    def describe(bad: np.ndarray) -> str:
        place = format_point(mesh.points[rows[bad.argmax()]].mean(axis=0))
        kind = 'edges' if mesh.dim == 2 else 'faces'
        return f'its cells overlap: {len(np.unique(facets[bad]))} {kind}, the first near {place},'

    cure = 'A part may have been meshed twice; keep one mesh of it'
    if (is_crowded := uses[facets] > 2).any():
        raise ValueError(f'{describe(is_crowded)} belong to more than two cells. {cure}')
    fault = 'have both of their cells on one side'
    if (is_doubled := is_bad[facets] & is_closed).any():
        raise ValueError(f'{describe(is_doubled)} {fault}, so the body has no surface. {cure}')
    warn(
        f'{source}: {describe(is_bad[facets])} {fault}, and results near them are not to be '
        'trusted; mesh it again'
    )


def pieces_of(corners: np.ndarray, count: int) -> np.ndarray:
    """For each of so many vertices, the number of its piece. Each row joins those that it lists."""
    first = np.broadcast_to(corners[:, :1], corners.shape)
    graph = coo_array((np.ones(corners.size), (first.ravel(), corners.ravel())), (count, count))
    return connected_components(graph, directed=False)[1]


def has_named_joints(points: np.ndarray, pieces: np.ndarray, surfaces: list[np.ndarray]) -> bool:
    """Whether each piece has one of these sets of vertices right beside one of another piece."""
    parts = [(own, one[pieces[one] == own]) for one in surfaces for own in np.unique(pieces[one])]
    if not 0 < len(parts) < 2000:
        return False
    owners = np.array([own for own, _ in parts])
    lows, highs = (
        np.array([end(points[at], axis=0) for _, at in parts]) for end in (np.min, np.max)
    )
    margins = 0.1 * np.max(highs - lows, axis=1, keepdims=True)
    middles = (lows + highs)[:, None] / 2
    is_within = np.all((middles >= lows - margins) & (middles <= highs + margins), axis=2)
    is_beside = (is_within | is_within.T) & (owners[:, None] != owners)
    return len(np.unique(owners[is_beside.any(axis=1)])) == pieces.max() + 1
