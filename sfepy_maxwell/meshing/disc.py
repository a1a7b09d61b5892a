"""Meshes of a disc, for studies of convergence."""

import numpy as np
from sfepy.discrete.fem import FEDomain, Mesh


def graded_disc(cells: int, centre: tuple[float, float], radius: float, focus: complex) -> Mesh:
    """A disc of 5 cells^2 quadrilaterals, which are smallest towards one place on its rim.

    Parameters
    ----------
    cells
        An even number. The rim has six times as many edges.
    centre, radius
        Where the disc lies.
    focus
        A point of the unit disc, as x + i y, to which a conformal map draws the middle of the mesh.
    """
    along, across = np.linspace(-1, 1, 2 * cells + 1), np.linspace(-1, 1, cells + 1)
    depths, core = np.linspace(0, 1, cells // 2 + 1)[:, None], 0.6 / np.sqrt(2)
    blocks = [core * (across[:, None] + 1j * along)]
    for turn, side in enumerate([along, across] * 2):
        inner, outer = core * (1 + 1j * side), np.exp(0.25j * np.pi * side)
        blocks.append(1j**turn * (inner + depths * (outer - inner)))
    corners = np.concatenate(
        [
            np.stack([one[:-1, :-1], one[1:, :-1], one[1:, 1:], one[:-1, 1:]], 2).reshape(-1, 4)
            for one in blocks
        ]
    )
    _, first, vertices = np.unique(corners.round(9), return_index=True, return_inverse=True)
    z, pull = corners.ravel()[first], abs(focus)
    z = radius * np.exp(1j * np.angle(focus)) * (z + pull) / (1 + pull * z)
    cells_and_groups = (
        [vertices.reshape(-1, 4).astype(np.int32)],
        [np.zeros(len(corners), np.int32)],
    )
    return Mesh.from_data('disc', np.c_[z.real, z.imag] + centre, None, *cells_and_groups, ['2_4'])


def refined_disc(mesh: Mesh, levels: int) -> Mesh:
    """Halve the cells of a circular disc, and put its new rim on the circle.

    Parameters
    ----------
    mesh
        The disc, whose rim has vertices at both ends of each axis.
    levels
        How often the cells are halved.

    Returns
    -------
    The finer mesh.
    """
    low, high = mesh.get_bounding_box()
    centre, radius, name = (low + high) / 2, (high - low)[0] / 2, mesh.name
    for _ in range(levels):
        mesh = FEDomain(name, mesh).refine().mesh
        rim = FEDomain(name, mesh).create_region('Rim', 'vertices of surface', 'facet').vertices
        offsets = mesh.coors[rim] - centre
        mesh.coors[rim] = centre + radius * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        mesh.name = name
    return mesh
