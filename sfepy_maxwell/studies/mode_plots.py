"""Pictures of mode shapes."""

import math
from typing import Any

import numpy as np

from ..common.figures import new_figure
from ..numerics.cells.grid import NodeGrid

MOST_PANELS = 12
SIZE = 0.08  # The largest displacement as it is drawn, relative to the body.


def plot_modes(table: dict[str, np.ndarray], grid: NodeGrid, moved: np.ndarray) -> Any:
    """A panel for each of the first modes: its shape's real part, coloured by the amplitude."""
    points, count = grid.places.points, min(len(moved), MOST_PANELS)
    extent, is_solid = np.ptp(points, axis=0), points.shape[1] == 3
    is_slender = not is_solid and extent[0] > 4 * extent[1]
    columns = min(count, 2 if is_slender else 4)
    rows = math.ceil(count / columns)
    figure = new_figure(
        max(11 * columns / (2 if is_slender else 4), 4), rows * (1.7 if is_slender else 2.8)
    )
    polygons = _outer_facets(grid) if is_solid else _outlines(grid)
    for index, shape in enumerate(np.nan_to_num(moved[:count])):
        axes = figure.add_subplot(rows, columns, index + 1, projection='3d' if is_solid else None)
        amplitude = np.linalg.norm(shape, axis=1)
        scale = SIZE * extent.max() / max(amplitude.max(), 1e-300)
        _draw(axes, (points + scale * shape.real)[polygons], amplitude[polygons].mean(axis=1))
        hertz, loss = table['frequency'][index], table['loss_factor'][index]
        axes.set_title(f'{index + 1}: {hertz:.4g} Hz, loss factor {loss:.3g}', fontsize='medium')
    return figure


def _draw(axes: Any, polygons: np.ndarray, values: np.ndarray) -> None:
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    is_solid = polygons.shape[2] == 3
    style: dict[str, Any] = {
        'array': values,
        'clim': (0, None),
        'edgecolors': 'face',
        'linewidths': 0.2,
    }
    low, high = polygons.min(axis=(0, 1)), polygons.max(axis=(0, 1))
    if is_solid:
        axes.add_collection3d(Poly3DCollection(polygons, **style | {'edgecolors': (0, 0, 0, 0.25)}))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
        axes.set_box_aspect(np.maximum(high - low, 1e-6 * np.max(high - low)), zoom=1.15)
    else:
        axes.add_collection(PolyCollection(list(polygons), **style))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect='equal')
    axes.set_axis_off()


def _outlines(grid: NodeGrid) -> np.ndarray:
    """[cell, node]: the nodes around each cell of a plane mesh."""
    local = grid.local
    is_outer = (local.min(axis=1) == 0) | (local.max(axis=1) == 1)
    if len(grid.mesh.corners) == 3:
        is_outer |= np.isclose(local.sum(axis=1), 1)
    offsets = local[is_outer] - grid.mesh.corners.mean(axis=0)
    return grid.nodes[:, np.flatnonzero(is_outer)[np.argsort(np.arctan2(*offsets.T))]]


def _outer_facets(grid: NodeGrid) -> np.ndarray:
    """[facet, corner]: the nodes of the facets on the surface of a solid mesh."""
    node_of = np.zeros(len(grid.mesh.coors), int)
    node_of[grid.mesh.vertices] = grid.nodes[:, : len(grid.mesh.corners)]
    return node_of[grid.mesh.boundary.vertices]
