"""Finding cells that a solution shows to be too stiff, at order 1, or too soft, at order 2."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...common.messages import Notices
from ...host.fields import is_simplex, reference_vertices
from ...host.terms import label
from ...numerics.arrays import Array
from ...numerics.results.bending import locked_work, swelling_work
from .solids import SolidTerms, Temperatures, swelling_of

TOO_STIFF = 0.15  # The share by which cells that do not lock would make the body softer.
OVERTONE_TOO_STIFF = 1.0  # The higher modes of any coarse mesh are somewhat too stiff.
# A region counts as at most so many times too stiff: a thin shim may be bent and carry nothing.
MOST_GAIN = 5.0
TOO_SOFT = 0.08
STILL = 1e-9  # A strain, or a share of the displacement's gradient, that is only rounding.
LEAST_STRAIN = 1e-12  # What rounding leaves at finite strain in a part with no load.


class BendingWatch:
    """Sums the energies of the states that it is shown, until it is asked to judge them."""

    def __init__(
        self, solids: list[SolidTerms], notices: Notices, temperatures: Temperatures
    ) -> None:
        self._solids, self._notices, self._temperatures = solids, notices, temperatures
        self._works = np.zeros((len(solids), 3))
        self._is_linear = [
            one.field.approx_order == 1 and one.operator.nodes.shape[1] == len(corners)
            for one in solids
            for corners in [reference_vertices(one.field)]
        ]
        self._has_one_pressure = [
            one.field.approx_order == 2 and is_simplex(one.field) and bool(one.operator.projection)
            for one in solids
        ]

    @property
    def is_needed(self) -> bool:
        return any(self._is_linear + self._has_one_pressure) and 'bending' not in self._notices.told

    def add(self, x: Array, rate: float, is_vibration: bool = False) -> None:
        """Take a state, or a small motion about one, whose slowest rate is this."""
        for index, solid in enumerate(self._solids):
            cells = solid.cells(rate, self._temperatures)
            if is_vibration:
                cells = replace(cells, swelling=0.0, is_finite=False)
            gradients = cells.gradients(x)
            if cells.is_finite and np.abs(gradients).max() < LEAST_STRAIN:
                continue
            if self._is_linear[index]:
                corners = reference_vertices(solid.field)
                self._works[index, 0] += locked_work(cells, gradients, corners)
            is_even = not np.ptp(swelling_of(solid.terms[0], self._temperatures)) > STILL
            if self._has_one_pressure[index] and (is_even or is_vibration):
                self._works[index, 2] += swelling_work(cells, gradients)
            noise = STILL * np.abs(cells.operator.gradients).max() * np.abs(x[cells.dofs]).max()
            self._works[index, 1] += cells.work(
                cells.strains(gradients), self._has_one_pressure[index]
            )
            self._works[index, 1] += noise**2 * np.sum(cells.shear * cells.operator.weights)

    def judge(self, where: str, limit: float = TOO_STIFF) -> None:
        """Warn if the cells have locked in the states since the last call."""
        (locked, whole, released), self._works = self._works.T, 0 * self._works
        if not whole.sum() > 0:
            return
        shares = locked / np.maximum(whole, 1e-300)
        gains = np.minimum(shares / np.maximum(1 - shares, 1e-9), MOST_GAIN) * whole / whole.sum()
        if gains.sum() > limit:
            worst = int(gains.argmax())
            self._notices.tell(
                'bending',
                f'{label(self._solids[worst].terms[0])}: {where} its cells of order 1 lock in '
                f'bending. About {min(shares[worst], 0.99):.0%} of their energy is a shear that '
                'they have only because they cannot curve, so the part is too stiff, perhaps many '
                'times. Use a field of order 2, or cells much shorter than the part is thick',
            )
        elif (share := released.sum() / whole.sum()) > TOO_SOFT * limit / TOO_STIFF:
            self._notices.tell(
                'bending',
                f'{label(self._solids[int(released.argmax())].terms[0])}: {where} the pressure '
                'varies within its triangles or tetrahedra of order 2, which have only one each. '
                f'That makes the part too soft, by up to about {share / (1 + share):.0%}. Use a '
                'field of order 3, quadrilaterals or bricks, or smaller cells',
            )

    def judge_vibration(
        self, where: str, shapes: Iterable[Array], rate: float, is_overtone: bool = False
    ) -> None:
        """The same for the sum of complex shapes."""
        if self.is_needed:
            for part in (part for shape in shapes for part in (shape.real, shape.imag)):
                self.add(part, rate, is_vibration=True)
            self.judge(where, OVERTONE_TOO_STIFF if is_overtone else TOO_STIFF)
