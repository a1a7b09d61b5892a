"""Meshes whose cells are curved: quadratic, with a node in the middle of each edge."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from sfepy.discrete.fem import Mesh

from ..common.messages import format_point, listing, warn
from ..host.curved.mesh import cells_of, copy_with_sets, with_bulges
from ..numerics.cells.curvature import node_keys, through_edges, unfolded


def curve_mesh(mesh: Mesh, get_middle: Callable[[np.ndarray, np.ndarray], ArrayLike]) -> Mesh:
    """A copy of a mesh whose edges are parabolas through given points.

    Parameters
    ----------
    mesh
        SfePy's mesh of triangles or quadrilaterals in 2D, or of tetrahedra or bricks.
    get_middle
        Takes the ends of all edges as two arrays a and b, with a row for each edge. It returns the
        points midway along them, which are `(a + b) / 2` for straight edges.

    Returns
    -------
    The curved mesh, with the same vertices, groups and sets. Faces and cells follow their edges. A
    cell that this would fold is straightened, and a `MaxwellWarning` names it.

    Examples
    --------
    A ring around the origin::

        def get_middle(a, b):
            radius = (np.hypot(*a.T) + np.hypot(*b.T)) / 2
            return (a + b) * (radius / np.hypot(*(a + b).T))[:, None]

        filename_mesh = curve_mesh(ring, get_middle)
    """
    if not isinstance(mesh, Mesh):
        raise TypeError(
            f"curve_mesh takes SfePy's Mesh, not {type(mesh).__name__}; read a file with "
            'Mesh.from_file or read_mesh'
        )
    if list(mesh.descs) not in {2: [['2_3'], ['2_4']], 3: [['3_4'], ['3_8']]}.get(mesh.dim, []):
        raise ValueError(
            'curve_mesh takes triangles or quadrilaterals in 2D, or tetrahedra or bricks, all of '
            f'one type, but {mesh.name} has {listing(mesh.descs)} in {mesh.dim}D'
        )
    copy = copy_with_sets(mesh)
    cells = cells_of(copy)
    is_edge = cells.reference.spans == 2
    keys, edges = np.unique(node_keys(cells)[:, is_edge], return_inverse=True)
    first, second = (cells.coors[ends] for ends in np.divmod(keys, 2**32))
    middles = np.asarray(get_middle(first.copy(), second.copy()))
    if middles.shape != first.shape or middles.dtype.kind not in 'fiu':
        raise ValueError(
            f'get_middle must return a real point for each edge, so the shape {first.shape}, but '
            f'it returned {middles.dtype} of the shape {middles.shape}'
        )
    if not (is_finite := np.isfinite(middles).all(axis=1)).all():
        at = is_finite.argmin()
        raise ValueError(
            f'get_middle returned {format_point(middles[at])} for the edge from '
            f'{format_point(first[at])} to {format_point(second[at])}; it must be finite'
        )
    bulges = np.zeros((len(cells.vertices), len(is_edge), mesh.dim))
    bulges[:, is_edge] = (middles - (first + second) / 2)[edges.reshape(len(bulges), -1)]
    return with_shape(copy, through_edges(replace(cells, bulges=bulges)).bulges, mesh.name)


def with_shape(mesh: Mesh, bulges: np.ndarray | None, source: str) -> Mesh:
    """A straight mesh with these bulges [cell, node, axis], but for those that fold a cell."""
    cells, folded = unfolded(replace(cells_of(mesh), bulges=bulges))
    if len(folded):
        centres = cells.coors[cells.vertices[folded[:5]]].mean(axis=1)
        places = [f'cell {i} near {format_point(x)}' for i, x in zip(folded, centres, strict=False)]
        warn(
            f'{source}: {len(folded)} of its cells would be folded by their curvature, and are '
            f'straightened: {", ".join(places)}{", and more" * (len(folded) > 5)}. The surface is '
            'flat there. Make the mesh finer along it, or in Gmsh set Mesh.HighOrderOptimize = 2'
        )
    return with_bulges(mesh, cells.bulges)
