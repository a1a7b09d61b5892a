"""The term that takes a whole material."""

from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ...host.attachments import Attachment
from ...host.materials import special_value
from ...host.revolution import revolve
from ...host.strains import point_basis, positive_integral, strain_operator, value_operator
from ...host.terms import label, material_names
from ...materials.expansion import ExpansionTable
from ...materials.material import Law
from ...numerics.arms.data import ArmData
from ...numerics.arrays import Array, Sparse
from ...numerics.kinematics import StrainOperator
from ...numerics.laws.thermal import ThermalLaw
from ...numerics.support_map import selection
from .arm_data import displacement_of
from .base import ArmTerm, Moduli
from .memory import MEMORY

# Above this ratio of Lamé's constants, a Poisson ratio of 0.49, the change of volume is projected.
NEARLY_INCOMPRESSIBLE = 49.5
# On a displacement: the slowest rate of its run, in 1/s. It is 0 where a relaxed state counts.
SLOWEST_RATE: Attachment[float] = Attachment('slowest_rate')


class ViscoelasticTerm(ArmTerm):
    r"""
    The whole stress of a generalized Maxwell solid: its long-term stiffness, its shear arms and
    its bulk arms. The law comes from ``MaxwellMaterial.to_law``. A material with no arms is
    elastic, and in a stationary problem the arms are relaxed.

    A last argument :math:`T`, an unknown or a parameter, is the temperature in degrees Celsius.
    It shifts all relaxation times at each point, and the moduli by any ``modulus_factor``. The
    whole stress then comes from
    :math:`\bm{\varepsilon} - \alpha (T - T_{free}) \bm{I}`.

    :Definition:

    .. math::
        \int_{\Omega} \bm{\sigma} : \bm{\varepsilon}(\ul{v}), \quad
        \bm{\sigma} = 2 G * \dot{\bm{e}} + K * \mathrm{tr}\,\dot{\bm{\varepsilon}}\ \bm{I}

    :Arguments 1:
        - material : the law
        - virtual  : :math:`\ul{v}`
        - state    : :math:`\ul{u}`
        - state_2  : :math:`T` (optional)

    :Arguments 2:
        - material    : the law
        - parameter_1 : :math:`\ul{w}`
        - parameter_2 : :math:`\ul{u}`
        - parameter_3 : :math:`T` (optional)
    """

    name = 'dw_viscoelastic'
    arg_types: tuple = (
        ('material', 'virtual', 'state'),
        ('material', 'parameter_1', 'parameter_2'),
    )
    arg_shapes = {
        'material': '.: 1',
        'virtual': ('D', 'state'),
        'state': 'D',
        'parameter_1': 'D',
        'parameter_2': 'D',
        'state_2': 1,
        'parameter_3': 1,
    }
    modes = ('weak', 'eval')

    def __init__(self, name: str, arg_str: str, integral: Any, region: Any, **kwargs: Any) -> None:
        super().__init__(name, arg_str, integral, region, **kwargs)
        if arg_str.count(',') == 3:
            weak, evaluated = self.arg_types
            self.arg_types = (*weak, 'state_2'), (*evaluated, 'parameter_3')

    def check_shapes(self, *args: Any, **kwargs: Any) -> None:
        super().check_shapes(0.0, *args[1:], **kwargs)  # SfePy knows no objects as materials.

    @property
    def law(self) -> Law:
        """The term's law, checked against the mesh."""
        return read_law(self)

    @property
    def is_nearly_incompressible(self) -> bool:
        """Whether the material is so at any time of the run. In plane stress nothing locks."""
        # Under a shift, a warm part of the body may relax however short the run is.
        is_shifted = self.temperature_variable is not None and self.law.material.shift is not None
        rate = 0.0 if is_shifted else SLOWEST_RATE.get(displacement_of(self)) or 0.0
        return self.law.plane != 'stress' and lame_ratio(self.law, rate) > NEARLY_INCOMPRESSIBLE

    @property
    def projects(self) -> bool:
        """Whether the change of volume is projected in each cell."""
        wanted = self.law.locking_free
        return self.is_nearly_incompressible if wanted is None else bool(wanted)

    @cached_property
    def quadrature(self) -> Any:
        """The integral at whose points the strain is taken."""
        return positive_integral(self.integral, displacement_of(self).field)

    def operator(self) -> StrainOperator:
        plane = self.law.plane
        revolve(self.region.domain, plane == 'axisymmetric')
        return strain_operator(self, displacement_of(self), self.quadrature, plane, self.projects)

    def long_term(self) -> Moduli:
        """The moduli that remain when all arms have relaxed, without a temperature's factor."""
        return 2 * self.law.material.shear.long_term, self.law.volume.long_term

    def present_long_term(self) -> Moduli:
        """The same at the present temperature."""
        (kappa, bulk), thermal = self.long_term(), self.thermal()
        if thermal is None or thermal.factor is None:
            return kappa, bulk
        factors = thermal.factors(self.temperature().reshape(self.operator().weights.shape))
        return kappa * factors[0], bulk * factors[1]

    def arm_sets(self) -> list[ArmData]:
        return _arm_sets(self.law)

    def stress(self) -> Array:
        operator, strain = self.operator(), self.strain()
        if (thermal := self.thermal()) is not None and thermal.expansion:
            strain[..., -1] -= self.swelling(self.temperature())
        elastic = operator.stress(strain, *self.present_long_term())
        return elastic + self.arm_stress() + self._lossy_stress()

    def _lossy_stress(self) -> Array | float:
        """That of a constant loss factor, which is a quarter of a period ahead of the rest."""
        factor, memory = self.law.material.loss_factor, MEMORY.get(displacement_of(self))
        if not factor or memory is None or (ahead := memory.ahead()) is None:
            return 0.0
        operator, (u, arms) = self.operator(), ahead
        stress = operator.stress(operator.strain(u), *self.long_term())
        return factor * (stress + arms.stress(self) if self.arm_sets() else stress)

    @property
    def temperature_variable(self) -> Any:
        """The variable T, or None."""
        return next(iter(self.get_variables()[2:]), None)

    @property
    def needs_points(self) -> bool:  # type: ignore[override]
        return self.temperature_variable is not None or self.gives_heat

    gives_heat = False  # Whether a dw_viscoelastic_heat takes its losses, point by point.

    def thermal(self) -> ThermalLaw | None:
        """How the law answers to the temperature, if the term has one."""
        if self.temperature_variable is None:
            return None
        law, material = self.law, self.law.material
        expansion = (material.thermal and material.thermal.expansion) or 0.0
        if expansion and law.stress_free_celsius is None:
            raise ValueError(
                f'{label(self)}: the material expands, so it must be known at which temperature it '
                'is free of stress; give to_law(..., stress_free_celsius=...)'
            )
        shift, free = material.shift, law.stress_free_celsius or 0.0
        if (factors := material.modulus_factor) is not None:
            self._check_modulus_factor()
        return ThermalLaw(
            None if shift is None else lambda celsius: np.log(10) * shift.log_factors_at(celsius),
            partial(_thermal_strain, expansion, free) if expansion else None,
            free,
            factor=None if factors is None else factors.at,
            scales_pressure=factors is not None and _has_constant_poisson(law),
        )

    def _check_modulus_factor(self) -> None:
        law = self.law
        if law.material.loss_factor:
            cause = 'a constant loss_factor; give the material arms that have this loss'
        elif law.plane == 'stress' and not _has_constant_poisson(law):
            cause = 'plane stress unless the Poisson ratio is constant; make it so'
        else:
            return
        raise ValueError(
            f'{label(self)}: in a temperature field, a modulus_factor does not go with {cause}, or '
            'use at_temperature for a uniform temperature'
        )

    def swelling(self, temperature: Array | None) -> Array | float:
        """[cell, point]: the change of volume at small strain that these temperatures make."""
        if temperature is None or (thermal := self.thermal()) is None:
            return 0.0
        operator = self.operator()
        return thermal.swelling(temperature.reshape(operator.weights.shape), operator)

    def temperature_reader(self) -> Sparse:
        """Takes the temperature's DOFs to its values at the points."""
        if self.temperature_variable.n_components != 1:
            raise ValueError(
                f'{label(self)}: the temperature {self.temperature_variable.name} must be a scalar'
            )
        return value_operator(self, self.temperature_variable, self.quadrature)

    def thermal_in(self, slices: dict[str, slice], size: int) -> ThermalLaw:
        """The thermal law, able to read a temperature that is among the unknowns at `slices`."""
        thermal = self.thermal()
        if thermal is None or self.temperature_variable.name not in slices:
            return thermal or ThermalLaw()
        dofs = np.arange(size)[slices[self.temperature_variable.name]]
        return replace(thermal, reader=self.temperature_reader() @ selection(dofs, size))

    def temperature(self) -> Array:
        """The present temperature at each point, cell after cell."""
        values = self.temperature_reader() @ self.temperature_variable()
        if not np.isfinite(values).all():
            raise ValueError(
                f'{label(self)}: the temperature {self.temperature_variable.name} is not finite'
            )
        return values

    def coupling(self) -> Array:
        """That of the thermal strain. What the shifts add is left to further iterations."""
        operator, thermal = self.operator(), self.thermal()
        assert thermal is not None
        shapes = point_basis(self, self.temperature_variable, self.quadrature)
        stress, bulk, columns = np.zeros(operator.shape), self.tangent()[1], []
        slopes = thermal.slope(self.temperature()).reshape(operator.weights.shape)
        for shape in shapes.transpose(2, 0, 1):
            change = (2 if operator.plane == 'stress' else 3) * slopes * shape
            stress[..., -1] = -bulk * operator.project(change)
            columns.append(operator.element_forces(stress))
        return np.stack(columns, axis=3)

    def tangent(self) -> Moduli:
        (kappa, bulk), arms = self.present_long_term(), super().tangent()
        return kappa + arms[0], bulk + arms[1]


def read_law(term: Any) -> Law:
    """The law that is a term's material argument."""
    law, name = special_value(term), '.'.join(material_names(term)[0])
    if not isinstance(law, Law):
        raise ValueError(
            f'{label(term)}: {name} is no law; make the material from material.to_law(), and give '
            'each region its own material and term'
        )
    if law.plane is None and term.region.dim == 2:
        raise ValueError(
            f"{label(term)}: the mesh is 2D, so {name} needs to_law('strain'), to_law('stress') or "
            "to_law('axisymmetric')"
        )
    if law.plane is not None and term.region.dim != 2:
        raise ValueError(
            f'{label(term)}: {name} has plane={law.plane!r}, but the mesh is {term.region.dim}D; '
            'use to_law() with no plane'
        )
    return law


@lru_cache(maxsize=64)
def lame_ratio(law: Law, rate: float) -> float:
    """The largest ratio of Lamé's constants, from the first instant down to this rate."""
    shear, volume = law.material.shear, law.volume
    taus = np.r_[shear.tau, volume.tau, 1.0]
    slowest = max(rate, 1e-12 / taus.max())
    rates = np.geomspace(slowest, max(slowest, 1e3 / taus.min()), 64)[:, None]
    shears, bulks = (
        series.long_term + (rates * series.tau / (1 + rates * series.tau)) @ series.moduli
        for series in (shear, volume)
    )
    return float(np.max(bulks / shears) - 2 / 3)


@lru_cache(maxsize=64)
def _has_constant_poisson(law: Law) -> bool:
    return law.material.constant_poisson is not None


@lru_cache(maxsize=64)
def _arm_sets(law: Law) -> list[ArmData]:
    """With a constant Poisson ratio, shear and volume share one set, and so one matrix."""
    shear, volume = law.material.shear, law.volume
    kappa = 2 * shear.moduli
    is_alike = law.material.modulus_factor is None or _has_constant_poisson(law)
    if len(shear) and is_alike and np.array_equal(shear.tau, volume.tau):
        shares = volume.moduli / kappa
        if np.allclose(shares, shares[0], rtol=1e-14, atol=0):
            return [ArmData(kappa[None, None], shear.tau[None, None], 1.0, float(shares[0]))]
    sets = [
        ArmData(kappa[None, None], shear.tau[None, None], 1.0, 0.0),
        ArmData(volume.moduli[None, None], volume.tau[None, None], 0.0, 1.0),
    ]
    return [arms for arms in sets if arms.taus.size]


def _thermal_strain(expansion: float | ExpansionTable, stress_free: float, celsius: Array) -> Array:
    if isinstance(expansion, ExpansionTable):
        return expansion.strain(celsius, stress_free)
    return expansion * (celsius - stress_free)
