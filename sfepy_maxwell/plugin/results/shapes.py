"""Complex shapes of all unknowns, such as modes, in one .vtu file."""

from pathlib import Path
from typing import Any

import numpy as np

from ...common.messages import warn
from ...host.cells import cells_of_mesh, has_cell_basis, values_in_cells
from ...numerics.arrays import Array
from ...numerics.cells.grid import VTK_TYPES, NodeGrid
from ..model.unknowns import Unknowns
from .vtu import padded, save_nodal


def save_shapes(
    problem: Any, path: Path, unknowns: Unknowns, shapes: Array
) -> tuple[NodeGrid, Array] | None:
    """Write the fields `mode_01_u_real`, `mode_01_u_imag` and so on, from shapes [mode, DOF].

    Returns the file's nodes and their displacements [mode, node, axis], which are nan where there
    is none. If the mesh has no such file, nothing is written, and a warning says so.
    """
    whole = cells_of_mesh(problem)
    variables = [one for one in unknowns.variables if has_cell_basis(one.field)]
    if whole is None or whole.corners.shape[::-1] not in VTK_TYPES or not variables:
        path.unlink(missing_ok=True)
        warn(
            'the shapes of the modes are written only for fields on triangles, quadrilaterals, '
            'tetrahedra or bricks of one type'
        )
        return None
    grid = NodeGrid(whole, max(one.field.approx_order for one in variables))
    fields: dict[str, Array] = {}
    moved = np.full((len(shapes), *grid.places.points.shape), np.nan, complex)
    for index, shape in enumerate(shapes):
        for variable in variables:
            field, values = variable.field, shape[unknowns.slices[variable.name]]
            real, imaginary = (
                grid.from_cells(
                    field.region.cells,
                    values_in_cells(field, part.reshape(variable.n_nod, -1), grid.local),
                )
                for part in (values.real, values.imag)
            )
            name = f'mode_{index + 1:0{max(2, len(str(len(shapes))))}d}_{variable.name}'
            fields |= {f'{name}_real': padded(real), f'{name}_imag': padded(imaginary)}
            if variable.name in unknowns.displacements and real.shape == moved[index].shape:
                moved[index] = np.where(np.isnan(real), moved[index], real + 1j * imaginary)
    save_nodal(problem, path, grid, fields)
    return grid, moved
