"""Meshes of grids. In the paper's pipe and cube, each brick is cut into six tetrahedra.

    python -m sfepy_maxwell.meshing.structured meshes/seal.vtk

writes the seal's mesh.
"""

import itertools
import sys
from typing import Any

import numpy as np
from sfepy.discrete.fem import Mesh
from sfepy.discrete.fem.geometry_element import GeometryElement

from .curved import curve_mesh


def grid_mesh(name: str, coors: np.ndarray, is_simplex: bool, is_closed: bool = False) -> Any:
    """The mesh of the points [i, j, (k,) axis]. If it is closed, the first j follows the last.

    Simplices come from cutting each quadrilateral or brick along its diagonal.
    """
    dim = coors.shape[-1]
    numbers, coors = np.arange(coors.size // dim).reshape(coors.shape[:-1]), coors.reshape(-1, dim)
    numbers = np.concatenate([numbers, numbers[:, :1]], axis=1) if is_closed else numbers
    bricks = np.indices(np.subtract(numbers.shape, 1).tolist()).reshape(dim, -1, 1)
    walks = [
        np.c_[np.zeros(dim, int), np.eye(dim, dtype=int)[:, axes].cumsum(axis=1)]
        for axes in itertools.permutations(range(dim))
    ]
    walks = walks if is_simplex else [GeometryElement(f'{dim}_{2**dim}').coors.T.astype(int)]
    cells = np.concatenate([numbers[tuple(bricks + walk[:, None])] for walk in walks])
    if is_simplex:
        is_inverted = np.linalg.det(coors[cells[:, 1:]] - coors[cells[:, :1]]) < 0
        cells[is_inverted, :2] = cells[is_inverted, 1::-1]
    groups, kind = np.zeros(len(cells), np.int32), f'{dim}_{cells.shape[1]}'
    return Mesh.from_data(name, coors, None, [cells.astype(np.int32)], [groups], [kind])


def around_axis(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Find the middles of edges that run around the z axis, for `curve_mesh`.

    Parameters
    ----------
    a, b
        The ends of the edges, as [edge, axis].

    Returns
    -------
    The points midway in the radius, the angle and the height.
    """
    middle, radius = (a + b) / 2, (np.hypot(*a.T[:2]) + np.hypot(*b.T[:2])) / 2
    direction = np.exp(1j * np.arctan2(a[:, 1], a[:, 0])) + np.exp(
        1j * np.arctan2(b[:, 1], b[:, 0])
    )
    middle[:, :2] = (radius / abs(direction))[:, None] * np.c_[direction.real, direction.imag]
    return middle


def _check_counts(*counts: Any) -> None:
    if not all(isinstance(count, int | np.integer) and count > 0 for count in counts):
        raise ValueError(f'the numbers of cells must be positive and whole, not {counts}')


def cube_mesh(cells: int, name: str = 'cube') -> Any:
    """Mesh the unit cube with tetrahedra.

    Parameters
    ----------
    cells
        The number of bricks along each edge.
    name
        The mesh's name, which SfePy gives to the output files.

    Returns
    -------
    SfePy's mesh.
    """
    _check_counts(cells)
    return grid_mesh(name, np.moveaxis(np.indices((cells + 1,) * 3), 0, -1) / cells, True)


def ring_mesh(inner: float, outer: float, cells: tuple[int, int], is_simplex: bool) -> Any:
    """A plane ring, with so many quadrilaterals or pairs of triangles across and around."""
    _check_counts(*cells)
    turns = np.exp(2j * np.pi * np.arange(cells[1]) / cells[1])
    z = np.linspace(inner, outer, cells[0] + 1)[:, None] * turns
    return grid_mesh('ring', np.stack([z.real, z.imag], axis=2), is_simplex, is_closed=True)


def pipe_mesh(
    inner: float, outer: float, length: float, cells: tuple[int, int, int], name: str = 'pipe'
) -> Any:
    """Mesh a pipe along z from 0 with tetrahedra.

    Parameters
    ----------
    inner, outer, length
        Its radii and its length.
    cells
        The numbers of bricks through the wall, around and along.
    name
        The mesh's name, which SfePy gives to the output files.

    Returns
    -------
    SfePy's mesh.
    """
    _check_counts(*cells)
    radius, angle, z = np.meshgrid(
        np.linspace(inner, outer, cells[0] + 1),
        np.linspace(0, 2 * np.pi, cells[1], endpoint=False),
        np.linspace(0, length, cells[2] + 1),
        indexing='ij',
    )
    coors = np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=-1)
    return grid_mesh(name, coors, True, is_closed=True)


def seal_mesh(refine: int = 1, curved: bool = False) -> Any:
    """Mesh the paper's seal, a pipe with the radii 6 and 10 mm and the length 20 mm.

    Parameters
    ----------
    refine
        The factor on the paper's 2, 24 and 10 bricks through the wall, around and along.
    curved
        Whether to take curved cells instead, 3, 24 and 14 of them, which are shorter at the ends.

    Returns
    -------
    SfePy's mesh, in metres.
    """
    across, around, along = (refine * count for count in ((3, 24, 14) if curved else (2, 24, 10)))
    mesh = pipe_mesh(0.006, 0.01, 0.02, (across, around, along), 'seal')
    if not curved:
        return mesh
    wave = 2 * np.pi / 0.02
    mesh.coors[:, 2] -= 0.6 * np.sin(wave * mesh.coors[:, 2]) / wave
    return curve_mesh(mesh, around_axis)


if __name__ == '__main__':
    seal_mesh().write(sys.argv[1], binary=False)
