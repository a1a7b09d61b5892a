"""Cutting cells of several shapes into triangles or tetrahedra that meet face to face.

Each four-sided face is cut through its lowest vertex, so that both of its cells cut it alike. A
cell is then the cone from its lowest vertex over the faces that do not hold it. Where that would
give a flat or an inverted piece, the cone starts from a new vertex at the cell's centre.
"""

from dataclasses import replace

import numpy as np

from ..common.messages import format_point, warn
from ..numerics.cells.curvature import pair_keys
from .contents import Contents, Group
from .mixed import has_repeats
from .topology import Topology

_OUTWARD = np.array(
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)
_HALVES = np.array([[0, 1, 2], [0, 2, 3]])
_SLIVER = 0.01  # A piece with less than this share of its cell's volume is not accepted.


def cut(mesh: Contents, source: str) -> Contents:
    """The mesh of simplices, with all its groups.

    Sets of nodes must already have become cells, facets or edges, by `Topology.span`.
    """
    assert mesh.kinds
    faces = _Faces(mesh)
    if mesh.dim == 2:
        points, (cells, parents) = mesh.points, _triangles(mesh)
    else:
        points, cells, parents = _tetrahedra(mesh, faces)
    if len(lost := np.setdiff1d(np.arange(len(mesh.cells)), parents)):
        centre = format_point(mesh.points[mesh.corners[lost[0]]].mean(axis=0))
        raise ValueError(
            f'{len(lost)} of its cells, the first near {centre}, have no volume; mesh it again'
        )
    shape = 'triangle' if mesh.dim == 2 else 'tetra'
    result = replace(mesh, points=points, shape=shape, cells=cells, groups=[], kinds=None)
    topology = Topology(result)
    first = np.searchsorted(parents, np.arange(len(mesh.cells) + 1))
    result.groups.extend(_cut_group(each, topology, faces, parents, first) for each in mesh.groups)
    kinds = ', '.join(f'{count} {kind}' for kind, count in mesh.kinds.items())
    warn(
        f'{source}: its cells ({kinds}) are cut into {len(cells)} conforming '
        f'{"triangles" if mesh.dim == 2 else "tetrahedra"}, since a field needs cells of one '
        "shape; these are too stiff at order 1, so set the field's order to 2"
    )
    return result


class _Faces:
    """Cuts four-sided faces, the same way from either side."""

    def __init__(self, mesh: Contents) -> None:
        ends = mesh.corners[:, Topology(mesh).local[1]]
        self._edges = np.unique(pair_keys(ends[..., 0], ends[..., 1]))

    def _is_edge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        keys = pair_keys(first, second)
        return self._edges[np.searchsorted(self._edges, keys) % len(self._edges)] == keys

    def halves(self, quads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two triangles for each face, and whether the cut had to avoid its lowest vertex."""
        turned = np.take_along_axis(quads, (quads.argmin(axis=1)[:, None] + np.arange(4)) % 4, 1)
        # Two triangles on the other side of the face have cut it already.
        is_forced = self._is_edge(turned[:, 1], turned[:, 3]) & ~has_repeats(quads)
        turned[is_forced] = np.roll(turned[is_forced], -1, axis=1)
        return turned[:, _HALVES], is_forced


def _volumes(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    x = points[simplices]
    return np.linalg.det(x[..., 1:, :] - x[..., :1, :])


def _triangles(mesh: Contents) -> tuple[np.ndarray, np.ndarray]:
    """Each quadrilateral is cut along its shorter diagonal, unless that lies outside it."""
    options = np.stack([mesh.corners[:, _HALVES], np.roll(mesh.corners, -1, 1)[:, _HALVES]], 1)
    areas = _volumes(mesh.points, options)
    total = areas.sum(axis=2, keepdims=True)
    is_sound = np.all(areas * np.sign(total) > _SLIVER * abs(total), axis=2)
    lengths = np.linalg.norm(
        mesh.points[options[:, :, 0, 0]] - mesh.points[options[:, :, 0, 2]], axis=2
    )
    second = np.where(
        is_sound[:, 0] == is_sound[:, 1], lengths[:, 1] < lengths[:, 0] * (1 - 1e-9), is_sound[:, 1]
    )
    triangles = options[np.arange(len(options)), second.astype(int)].reshape(-1, 3)
    kept = ~has_repeats(triangles)
    return triangles[kept], np.flatnonzero(kept) // 2


def _tetrahedra(mesh: Contents, faces: _Faces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points with the new centres, the tetrahedra, and the cell that each comes from."""
    count, corners = len(mesh.cells), mesh.corners
    triangles, is_forced = faces.halves(corners[:, _OUTWARD].reshape(-1, 4))
    triangles = triangles.reshape(count, 12, 3)

    def cones(apexes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pieces = np.concatenate([np.repeat(apexes[:, None, None], 12, axis=1), triangles], axis=2)
        kept = ~has_repeats(pieces.reshape(-1, 4))
        return pieces.reshape(-1, 4)[kept], np.flatnonzero(kept) // 12

    apexes = corners.min(axis=1)
    pieces, parents = cones(apexes)
    volumes = _volumes(mesh.points, pieces)
    total = np.bincount(parents, volumes, count)[parents]
    needs_centre = np.count_nonzero(is_forced.reshape(count, 6), axis=1) > 0
    needs_centre[parents[volumes * np.sign(total) < _SLIVER * abs(total)]] = True
    if not needs_centre.any():
        return mesh.points, pieces, parents

    ordered = np.sort(corners[needs_centre])
    is_first = np.diff(ordered, prepend=-1) != 0
    centres = np.einsum(
        'cv,cvi->ci', is_first / is_first.sum(1, keepdims=True), mesh.points[ordered]
    )
    apexes[needs_centre] = len(mesh.points) + np.arange(len(centres))
    points = np.vstack([mesh.points, centres])
    pieces, parents = cones(apexes)
    volumes = _volumes(points, pieces)
    if np.any(is_inverted := volumes * np.bincount(parents, volumes, count)[parents] < 0):
        centre = format_point(points[pieces[is_inverted][0, 0]])
        raise ValueError(
            f'the cell near {centre} is too concave or twisted to be cut into tetrahedra; '
            'mesh it again'
        )
    return points, pieces, parents


def _cut_group(
    group: Group, topology: Topology, faces: _Faces, parents: np.ndarray, first: np.ndarray
) -> Group:
    """The group in the cut mesh.

    `parents` holds the old cell of each piece, and `first` the first piece of each old cell.
    """
    dim = topology.mesh.dim
    if group.dim == dim:
        counts = first[group.members + 1] - first[group.members]
        starts = np.repeat(first[group.members] - np.cumsum(counts) + counts, counts)
        return replace(group, members=starts + np.arange(counts.sum()))
    if group.faces is not None:
        halves = faces.halves(group.faces)[0].reshape(-1, 3)
        return replace(group, faces=halves[~has_repeats(halves)])
    if group.dim != dim - 1:
        return group
    rows, owners = group.members, group.owners
    if dim == 3:
        rows = faces.halves(rows)[0].reshape(-1, 3)
        kept = ~has_repeats(rows)
        rows, owners = rows[kept], None if owners is None else np.repeat(owners, 2)[kept]
    group = replace(group, members=rows)
    if owners is None:
        return group
    around = zip(topology.find(group), owners.tolist(), strict=True)
    pieces = [
        next((cell for cell in cells if parents[cell] == old), cells[0]) for cells, old in around
    ]
    return replace(group, owners=np.array(pieces))
