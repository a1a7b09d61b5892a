"""A whole material as the one value that `dw_viscoelastic` takes."""

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np

from .checks import FloatArray
from .prony import CreepCompliance, PronySeries

if TYPE_CHECKING:
    from .material import MaxwellMaterial

PLANES = ('strain', 'stress', 'axisymmetric')


@dataclass(frozen=True, eq=False)
class Law:
    """A material, and how a model uses it. `MaxwellMaterial.to_law` makes one.

    Attributes
    ----------
    material
        The material.
    plane
        None in 3D, and otherwise 'strain', 'stress' or 'axisymmetric'.
    volume
        The modulus of the change of volume. In plane stress it is that of the change of area.
    stress_free_celsius
        The temperature at which the undeformed body is free of stress.
    locking_free
        Whether the change of volume is projected in each cell. None leaves that to the run.
    """

    material: 'MaxwellMaterial'
    plane: str | None
    volume: PronySeries
    stress_free_celsius: float | None
    locking_free: bool | None

    def numbers(self) -> FloatArray:
        """All that decides the law's stress, by which two runs can be compared."""
        parts = [
            [series.long_term, *series.moduli, *series.tau]
            for series in (self.material.shear, self.volume)
        ]
        scale = self.material.shear.instantaneous
        choices = [(None, *PLANES).index(self.plane), (None, False, True).index(self.locking_free)]
        thermal, shift = self.material.thermal, self.material.shift
        heat = [
            1e4 * (thermal.given if thermal else {}).get('expansion', 0.0),
            (self.stress_free_celsius or 0.0) / 100,
        ]
        if thermal and (table := thermal.table):
            heat += (100 * table.strain(np.r_[table.celsius, -100, 400], 0.0)).tolist()
        shifts = (
            np.zeros(0) if shift is None else shift.log_factors_at(np.linspace(-50, 350, 9)) / 100
        )
        law = self.material.hyperelastic_at(1.0)
        shape = np.ravel(() if law is None else astuple(law))
        further = [self.material.loss_factor] if self.material.loss_factor else []
        if (factors := self.material.modulus_factor) is not None:
            further += [*np.divide(factors.celsius, 100), *factors.factor]
        return np.concatenate([*parts, scale * np.r_[choices, heat, shifts, shape, further]])

    def __deepcopy__(self, memo: object) -> 'Law':
        return self  # It never changes, and its identity shows that a material has stayed the same.


def volume_modulus(material: 'MaxwellMaterial', plane: str | None) -> PronySeries:
    """The bulk modulus K, or in plane stress the exact series of 1 / (1 / 3G + 4 / 9K)."""
    if plane != 'stress':
        if material.incompressible:
            raise ValueError(
                'Poisson ratio 0.5 makes the stiffness infinite; give a finite bulk modulus, or '
                'use the displacement-pressure form with to_sfepy(dim, mixed=True)'
            )
        return material.bulk
    if (poisson := material.constant_poisson) is not None:
        return material.shear.scaled((1 + poisson) / (1 - poisson))
    parts: list[CreepCompliance] = [
        series.scaled(factor).to_compliance()
        for series, factor in [(material.shear, 3), (material.bulk, 9 / 4)]
    ]
    return (parts[0] + parts[1]).to_modulus()
