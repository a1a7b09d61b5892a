"""The root mean square of the von Mises stress in a random vibration, for ParaView."""

from pathlib import Path
from typing import Any

import numpy as np

from ...host.cells import has_cell_basis
from ...numerics.arrays import Array
from ...numerics.cells.grid import VTK_TYPES, NodeGrid
from .forces import Forces
from .recovered import Probe, body_of
from .samples import find_sources
from .stress import von_mises_squares
from .vtu import save_nodal


class RmsStress:
    """Sums the stress at the nodes over frequencies. The problem must show a time point.

    The square of the von Mises stress is a quadratic form, so its mean is the integral of that form
    over the spectrum (Segalman and others, 2000).
    """

    def __init__(self, problem: Any) -> None:
        self._problem, body = problem, body_of(problem, find_sources(Forces(problem)))
        fields = [one.field for one in problem.get_variables().iter_state()]
        orders = [one.approx_order for one in fields if has_cell_basis(one)]
        if body.mesh.corners.shape[::-1] not in VTK_TYPES or not orders:
            raise ValueError(
                'the RMS stress is written only for fields on triangles, quadrilaterals, '
                'tetrahedra or bricks of one type'
            )
        self._grid = NodeGrid(body.mesh, max(orders))
        self._probe, self._squares = Probe(body, self._grid.places), np.zeros((1, 1))

    def shown(self) -> Array:
        """The stress now, as [node, component]."""
        forces = Forces(self._problem)
        return self._probe.stress(forces, find_sources(forces))

    def add(self, weight: float, part: Array) -> None:
        """Add the real or the imaginary part of a stress's amplitude."""
        self._squares = self._squares + weight * von_mises_squares(part)

    def save(self, path: Path) -> None:
        values = np.sqrt(np.maximum(self._squares, 0))
        save_nodal(self._problem, path, self._grid, {'rms_von_mises_stress': values})
