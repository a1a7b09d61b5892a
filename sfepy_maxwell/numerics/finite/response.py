"""The stress of a deformation within one step, and its exact tangent.

Once the arms' past is known, the stress at a step's end is that of an elastic energy per volume:

    growth * (shear W(C) + held_stress : C / 2 + bulk (j - 1)^2 / 2 + held_pressure ln j)

C belongs to the change of shape. j is the projected J over the thermal `growth` of the volume.

The projection leaves single points of a cell free to lose all their volume, as they do where the
cell is dragged round a corner. So a point whose J falls far below the projected one meets a further
energy, which grows with the cube of the excess. It is zero in all cells that resolve their strain.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...common.threads import in_threads
from ..arrays import Array, Penalty
from ..pattern import Elements, chunks
from .deformation import Deformation
from .laws import Strained
from .tensors import IDENTITY, Dyad, dot, inner, packed, transposed

# How far a point's J may lie below the projected one at no cost, and the pressure against the
# square of any excess, in shear moduli.
FREE_LOSS, FOLDING = 0.4, 100.0


@dataclass(frozen=True, eq=False)
class Elasticity:
    """The coefficients of that energy, by point or for all points. `swelling` is growth - 1."""

    shear: Array | float
    bulk: Array | float
    held_stress: Array | float = 0.0
    held_pressure: Array | float = 0.0
    swelling: Array | float = 0.0
    folding: float = 0.0  # The shear modulus that the energy against folding is made with.

    def times(self, shape: Array | float, volume: Array | float) -> 'Elasticity':
        """The law with these factors on its stress in shape and in volume."""
        if np.ndim(shape) == 0 and shape == volume == 1:
            return self
        return replace(
            self,
            shear=shape * self.shear,
            bulk=volume * self.bulk,
            held_stress=shape * self.held_stress,
            held_pressure=volume * self.held_pressure,
        )

    def dilation(self, deformation: Deformation) -> Array:
        """j - 1."""
        return (deformation.projected_dilation - self.swelling) / (1 + self.swelling)


class Response:
    """The stress of a deformation, at which the law is `strained`.

    Its methods take the mean Cauchy stress, `tension`, as an argument, because Newton's method
    carries that along as if it were an unknown of its own.

    With the response at a step's `start`, it gives twice the step's mean stress less that at the
    start. The mean takes the mean tension times the mean cofactor. The trapezoidal rule would
    multiply first, and a tension that alternates from step to step could then feed on the motion.
    """

    def __init__(
        self,
        deformation: Deformation,
        strained: Strained,
        elasticity: Elasticity,
        start: 'Response | None' = None,
    ) -> None:
        self.deformation, self.strained, self.elasticity = deformation, strained, elasticity
        self._start = start

    @cached_property
    def tension(self) -> Array:
        given, dilation = self.elasticity, self.elasticity.dilation(self.deformation)
        values = given.bulk * dilation + given.held_pressure / (1 + dilation)
        return self.deformation.cells.operator.project(values)

    @cached_property
    def fold(self) -> Array:
        """By how much each point's J lies further below the projected one than it may."""
        deformation = self.deformation
        return np.maximum(deformation.projected_dilation - deformation.dilation - FREE_LOSS, 0.0)

    @cached_property
    def _folding_tension(self) -> Array | float:
        if not self.fold.any():
            return 0.0
        pressure = FOLDING * self.elasticity.folding * self.fold**2
        return self.deformation.cells.operator.project(pressure) - pressure

    @cached_property
    def bulk_modulus(self) -> Array:
        """The derivative of the tension by J."""
        given, ratio = self.elasticity, 1 + self.elasticity.dilation(self.deformation)
        return (given.bulk - given.held_pressure / ratio**2) / (1 + given.swelling)

    @cached_property
    def tension_arm(self) -> Array:
        """The derivative of `stress` by the tension."""
        own = self.deformation.cofactor
        return own if self._start is None else (own + self._start.deformation.cofactor) / 2

    @cached_property
    def _free(self) -> tuple[Array, Array, Array]:
        """The second and the first stress as if the volume could not change, and the trace."""
        given, distortion = self.elasticity, self.deformation.distortion
        second = (1 + given.swelling) * (given.shear * self.strained.stress + given.held_stress)
        first = dot(distortion, second)
        return second, first, inner(first, distortion)

    @cached_property
    def _without_tension(self) -> Array:
        deformation, (_, first, total) = self.deformation, self._free
        stress = deformation.shrink * first - total / 3 * deformation.inverse
        if self.fold.any():
            stress += self._folding_tension * deformation.cofactor
        if (start := self._start) is not None:
            stress += start.tension * (deformation.cofactor - self.tension_arm)
        return stress

    def stress(self, tension: Array | None = None) -> Array:
        """The first Piola-Kirchhoff stress."""
        tension = self.tension if tension is None else tension
        return self._without_tension + tension * self.tension_arm

    def cauchy_stress(self) -> Array:
        """[component, point], as xx, yy, zz, xy, xz, yz."""
        deformation = self.deformation
        kirchhoff = dot(self.stress(), transposed(deformation.gradient))
        return packed(kirchhoff) / (1 + deformation.dilation)

    def tension_change(self, u: Array) -> Array:
        """What a further displacement adds to the tension, to first order."""
        cells = self.deformation.cells
        dilation = cells.operator.project(inner(self.deformation.cofactor, cells.gradient(u)))
        return cells.operator.project(self.bulk_modulus * dilation)

    def elements(self, tension: Array | None = None) -> Elements:
        """The tangent stiffness of the cells."""
        cells, cofactor, arm = self.deformation.cells, self.deformation.cofactor, self.tension_arm
        parts, bulk = self._tangent(self.tension if tension is None else tension), self.bulk_modulus
        if cells.operator.projection is None:
            return partial(cells.element_matrices, [*parts, Dyad('outer', bulk * arm, cofactor)])
        folding = 2 * FOLDING * self.elasticity.folding * self.fold

        def matrices(some: slice) -> Array:
            values = cells.element_matrices(parts, some)
            values += cells.projected_matrices(some, arm, bulk, cofactor)
            if folding.reshape(cells.n_cells, -1)[some].any():
                values += cells.unprojected_matrices(some, folding, cofactor)
            return values

        return matrices

    def element_matrices(self) -> Array:
        """That of all cells, as [cell, DOF, DOF]."""
        cells = self.deformation.cells
        every = chunks(cells.n_cells, (cells.dim * cells.n_nodes) ** 2)
        return np.concatenate(list(in_threads(self.elements(), every)))

    def penalties(self, first_dof: int) -> list[Penalty]:
        """What resists the projected change of volume in the tangent."""
        cells, arm, cofactor = self.deformation.cells, self.tension_arm, self.deformation.cofactor
        moduli = self.bulk_modulus.reshape(cells.n_cells, -1)
        return cells.operator.penalties(
            moduli, first_dof, lambda: (cells.rates(arm), cells.rates(cofactor))
        )

    def _tangent(self, tension: Array) -> list[Dyad]:
        """The derivative of the stress by F while the tension stays."""
        deformation, given, (second, first, total) = self.deformation, self.elasticity, self._free
        shrink, inverse, distortion = (
            deformation.shrink,
            deformation.inverse,
            deformation.distortion,
        )
        shear = (1 + given.swelling) * given.shear
        if self._start is not None:
            tension = (tension + self._start.tension) / 2
        kirchhoff = (tension + self._folding_tension) * (1 + deformation.dilation)
        # The derivative of the trace by the distortion, and of that along the distortion.
        slope = 2 * first + shear * dot(distortion, self.strained.stress_along())
        mixed = (inner(slope, distortion) / 18 + kirchhoff / 2) * inverse - shrink / 3 * slope
        return [
            Dyad('boxed', np.broadcast_to(IDENTITY, second.shape), shrink**2 * second),
            Dyad('outer', mixed, inverse),
            Dyad('outer', inverse, mixed),
            Dyad('crossed', (total / 3 - kirchhoff) * inverse, inverse),
            *(
                Dyad(kind, shear * shrink**2 * left, right)
                for kind, left, right in self.strained.stiffness(distortion)
            ),
        ]
