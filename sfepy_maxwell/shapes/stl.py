"""The triangles of an STL file, which must enclose a solid.

meshio's reader is not used: it fails on upper case, and on a blank line at the end.
"""

import re
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..common.messages import format_point

_WELD = 1e-7  # Corners within this share of the surface's size are one. STL has seven digits.
_RECORD = np.dtype([('normal', '<f4', 3), ('corners', '<f4', (3, 3)), ('spare', '<u2')])
_VERTEX = r'\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)'
_LOOP = re.compile(rf'\bloop{_VERTEX * 3}\s+end ?loop')


def _corners(data: bytes) -> np.ndarray:
    """[triangle, corner, axis]. A binary file may also start with "solid", so its size tells."""
    count = int.from_bytes(data[80:84], 'little')
    if 0 <= len(data) - 84 - count * _RECORD.itemsize < _RECORD.itemsize:
        return np.frombuffer(data, _RECORD, count, 84)['corners'].astype(float)
    text = data.decode('utf-16' if data[:2] in (b'\xff\xfe', b'\xfe\xff') else 'latin-1').lower()
    if not (loops := _LOOP.findall(text)):
        raise ValueError('it is not an STL file with triangles, or it is cut short')
    if len(loops) != len(re.findall(r'\bouter\s+loop\b', text)):
        raise ValueError('it is cut short, or has a facet without three vertices of three numbers')
    return np.array(loops, dtype=float).reshape(-1, 3, 3)


def read_stl(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The points, and the triangles between them."""
    points = _corners(path.read_bytes()).reshape(-1, 3)
    if not len(points):
        raise ValueError('it has no triangles')
    if not np.isfinite(points).all():
        raise ValueError('a corner has a coordinate that is not a finite number')
    points, triangles = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(_WELD * np.ptp(points, axis=0).max(), output_type='ndarray')
    _, first, same = np.unique(pieces(len(points), *pairs.T), True, True)
    triangles = same[triangles.reshape(-1, 3)]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    if not len(triangles):
        raise ValueError('its triangles have no area')
    return points[first], triangles.astype(np.int64)


def pieces(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of so many things, the number of the piece that these links join it to."""
    graph = coo_array((np.ones(first.size), (first.ravel(), second.ravel())), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def number_edges(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """[triangle, corner]: the number of the edge from that corner to the next.

    Raises
    ------
    ValueError
        Unless each edge lies between two triangles, which face the same way.
    """
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(start, end) * len(points) + np.maximum(start, end)
    _, first, numbers, counts = np.unique(keys, True, True, True)
    for is_bad, fault in (
        (counts == 1, 'the surface is open, so it has no inside: {} only one triangle'),
        (counts > 2, 'the surface is not that of one solid: {} more than two triangles'),
        (
            np.bincount(numbers, np.sign(end - start)) != 0,
            'the surface is partly inside out: {} triangles that face opposite ways',
        ),
    ):
        if is_bad.any():
            at = first[is_bad.argmax()]
            middle = format_point((points[start[at]] + points[end[at]]) / 2)
            edges = f'{is_bad.sum()} of its edges, the first near {middle}, have'
            raise ValueError(f'{fault.format(edges)}; export the whole body, as one solid')
    return numbers.reshape(triangles.shape)
