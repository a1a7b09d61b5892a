"""Saving a state as a .vtu file, with cells of the fields' order."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...common.vtk_files import write_vtu
from ...host.attachments import Attachment
from ...host.cells import cells_of_mesh, has_cell_basis, mesh_groups
from ...host.saving import vertex_output
from ...numerics.arrays import Array
from ...numerics.cells.grid import VTK_TYPES, NodeGrid
from ...numerics.cells.mesh import Cells
from .gap import contact_items
from .nodal import NodalOutput, taking_offers
from .sealing import fluid_items

_GRID: Attachment[NodeGrid] = Attachment('grid')  # On the problem: that of its last file.


def save_vtu(
    problem: Any, filename: str, state: Any, fill_value: Any, hook: Callable[..., Any] | None
) -> dict[str, Any] | None:
    """Write all unknowns, and what the post_process_hook makes of them.

    If the mesh has other cells than triangles, quadrilaterals, tetrahedra or bricks, or if the hook
    brings a mesh of its own, nothing is written, and the items are returned for SfePy to write.
    """
    whole = cells_of_mesh(problem)
    fill_value = np.nan if fill_value is None else fill_value
    out = vertex_output(state, fill_value)
    if whole is None or whole.corners.shape[::-1] not in VTK_TYPES:
        out |= contact_items(problem) | fluid_items(problem)
        return out if hook is None else hook(out, problem, state, extend=True)

    variables = [one for one in state.iter_state() if has_cell_basis(one.field)]
    with taking_offers(problem, whole) as offers:
        for variable in variables:
            if variable.name in out and not variable.is_complex():
                values = variable().reshape(variable.n_nod, -1)
                offers.add_field(out[variable.name], variable.field, values)
        out |= contact_items(problem) | fluid_items(problem)
        if hook is not None:
            out = hook(out, problem, state, extend=True)
    if '__mesh__' in out:
        return out

    grid, order = _GRID.get(problem), max((one.field.approx_order for one in variables), default=1)
    if grid is None or grid.mesh is not offers.mesh or grid.order != order:
        _GRID.set(problem, grid := NodeGrid(offers.mesh, order))
    _write(problem, filename, whole, grid, out, offers, fill_value)
    return None


def _write(
    problem: Any,
    filename: str,
    whole: Cells,
    grid: NodeGrid,
    out: dict[str, Any],
    offers: NodalOutput,
    fill_value: float,
) -> None:
    vertex_groups, cell_groups = mesh_groups(problem)
    places = grid.places
    nearest = whole.vertices[places.cells, places.shapes.argmax(axis=1)]
    groups = np.where(places.shapes.max(axis=1) == 1, vertex_groups[nearest], 0)
    at_nodes = {'node_groups': groups.astype(np.int64)[:, None]}
    in_cells = {'mat_id': cell_groups.astype(np.int64)[:, None]}
    components = {}
    for name, item in out.items():
        if (offer := offers.find(item)) is not None:
            values, components[name] = offer.at_nodes(grid), offer.components
            at_nodes[name] = padded(np.where(np.isnan(values), fill_value, values))
        elif item.mode == 'vertex':
            values = _rows(name, item, len(whole.coors), 'vertices')
            at_nodes[name] = padded(grid.from_vertices(whole.vertices, values))
        elif item.mode == 'cell':
            in_cells[name] = padded(_rows(name, item, len(whole.vertices), 'cells'))
        else:
            raise ValueError(
                f"the output {name!r} has the mode {item.mode!r}, but a .vtu file holds 'vertex' "
                "and 'cell' data; use one of those, or the format 'h5'"
            )
    points = padded(places.points)
    write_vtu(filename, points, grid.nodes, grid.vtk_type, at_nodes, in_cells, components)


def save_nodal(problem: Any, path: Path, grid: NodeGrid, fields: dict[str, Array]) -> None:
    """Write fields that are given at the nodes of a grid."""
    groups = {'mat_id': mesh_groups(problem)[1].astype(np.int64)[:, None]}
    write_vtu(path, padded(grid.places.points), grid.nodes, grid.vtk_type, fields, groups, {})


def _rows(name: str, item: Any, count: int, what: str) -> Array:
    data = np.asarray(item.data)
    if data.shape[:1] != (count,) or data.dtype.kind not in 'biuf':
        raise ValueError(
            f'the output {name!r} needs real values for all {count} {what} of the mesh, but it '
            f"has the shape {data.shape} and the type {data.dtype}; SfePy's extend_cell_data "
            'fills up the values of a region'
        )
    return data.reshape(count, -1).astype(float if data.dtype.kind == 'f' else np.int64)


def padded(values: Array) -> Array:
    """VTK takes only three components for a vector."""
    return np.pad(values, [(0, 0), (0, 1)]) if values.shape[1] == 2 else values
