"""The generalized Maxwell material, and the law that a model makes of it."""

import math
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.messages import check_choice, located, warn
from .checks import SMALLEST, FloatArray, check_not_negative, check_number
from .elastic import poisson_ratio
from .hyperelastic import Hyperelastic
from .modulus_factor import ModulusFactor
from .prony import PronySeries
from .sfepy_values import separate_values, volume_modulus
from .shifts import ABSOLUTE_ZERO, MAX_DECADES, WLF, Shift
from .stretching import nominal_stress
from .temperatures import find_doubts, kelvin_doubt
from .text import plain
from .thermal import Thermal
from .validity import Validity

KINDS = ('shear', 'bulk', 'young')
PLANES = ('strain', 'stress', 'axisymmetric')


@dataclass(frozen=True, eq=False)
class MaxwellMaterial:
    """An isotropic viscoelastic solid, given by its shear and bulk relaxation moduli.

    All numbers are in the units of the model, such as Pa, s and kg/m^3. Temperatures are in degrees
    Celsius.

    Parameters
    ----------
    shear
        G(t) = G_inf + sum G_m exp(-t / tau_m). The arms are shear moduli, and the kappa of
        `dw_maxwell` is twice as large.
    bulk
        K(t), in the same form.
    density
        The mass per volume. Only inertia and the heat capacity need it.
    shift
        How a temperature multiplies the relaxation times: a `WLF`, `Arrhenius` or `ShiftTable`.
    name
        A label for files and reports.
    thermal
        The constants that a temperature field needs.
    valid
        The temperatures and times that the material's data cover.
    hyperelastic
        The law of `dw_tl_viscoelastic`, which is otherwise neo-Hookean. Its shear modulus at small
        strain must be the long-term or the instantaneous one of `shear`.
    loss_factor
        It multiplies all moduli by 1 + i times itself, at every frequency. Solvers in time refuse
        it.
    modulus_factor
        The vertical shift: how a temperature multiplies the moduli.

    Examples
    --------
    In a description::

        rubber = MaxwellMaterial(shear=PronySeries(0.2e6, [2e6, 1e6], [0.01, 1.0]),
                                 bulk=PronySeries(2e9), density=1100.0)
        materials = {'rubber': (rubber.to_law(),)}
    """

    shear: PronySeries
    bulk: PronySeries
    density: float | None = None
    shift: Shift | None = None
    name: str = ''
    thermal: Thermal | None = None
    valid: Validity | None = None
    hyperelastic: Hyperelastic | None = None
    loss_factor: float | None = None
    modulus_factor: ModulusFactor | None = None

    def __post_init__(self) -> None:
        for kind, series in (('shear', self.shear), ('bulk', self.bulk)):
            if not isinstance(series, PronySeries):
                raise ValueError(
                    f'{kind} must be a PronySeries(long_term, moduli, tau), but is {series!r}'
                )
            if series.instantaneous < SMALLEST:
                raise ValueError(
                    f'the instantaneous {kind} modulus must be positive, '
                    f'but is {series.instantaneous:g}'
                )
        check_number('the instantaneous shear modulus', self.shear.instantaneous)
        if self.density is not None:
            check_number('the density', self.density, above=0)
        for field, value, wanted in (
            ('thermal', self.thermal, Thermal),
            ('valid', self.valid, Validity),
            ('modulus_factor', self.modulus_factor, ModulusFactor),
        ):
            if value is not None and not isinstance(value, wanted):
                raise ValueError(f'{field} must be a {wanted.__name__} or None, but is {value!r}')
        object.__setattr__(self, 'name', plain(self.name))
        if self.loss_factor is not None:
            check_not_negative('the loss factor', self.loss_factor)
        if self.hyperelastic is not None:
            self._check_hyperelastic(self.hyperelastic)

    def _check_hyperelastic(self, law: Hyperelastic) -> None:
        if not isinstance(law, Hyperelastic):
            raise ValueError(f'hyperelastic must be a MooneyRivlin, Yeoh or Ogden, but is {law!r}')
        moduli = self.shear.long_term, self.shear.instantaneous
        if not any(math.isclose(law.shear_modulus, modulus, rel_tol=1e-6) for modulus in moduli):
            raise ValueError(
                f'the hyperelastic law has the shear modulus {law.shear_modulus:.7g}, which is '
                f'neither the long-term one, {moduli[0]:.7g}, nor the instantaneous one, '
                f'{moduli[1]:.7g}; scale it, or correct the shear series'
            )

    def hyperelastic_at(self, shear_modulus: float) -> Hyperelastic | None:
        """The hyperelastic law, scaled to a given stiffness.

        Parameters
        ----------
        shear_modulus
            The shear modulus at small strain that the law is to have, such as `shear.long_term`.

        Returns
        -------
        The scaled law, or None if the material is neo-Hookean.
        """
        law = self.hyperelastic
        return None if law is None else law.scaled(shear_modulus / law.shear_modulus)

    @property
    def incompressible(self) -> bool:
        """Whether the bulk modulus is infinite, so that the Poisson ratio is 0.5."""
        return self.bulk.long_term == math.inf

    @property
    def constant_poisson(self) -> float | None:
        """The Poisson ratio, or None if it changes in time."""
        if self.incompressible:
            return 0.5
        shear, bulk = self.shear.merged(), self.bulk.merged()
        if len(shear) != len(bulk):
            return None
        shares = [
            np.r_[series.long_term / series.instantaneous, series.ratios, series.tau]
            for series in (shear, bulk)
        ]
        if not np.allclose(shares[0], shares[1], rtol=1e-9, atol=0):
            return None
        return poisson_ratio(shear.instantaneous, bulk.instantaneous)

    def series(self, kind: str = 'shear') -> PronySeries:
        """One of the material's relaxation moduli, as a Prony series.

        Parameters
        ----------
        kind
            Which modulus: 'shear', 'bulk' or 'young'.

        Returns
        -------
        The exact series. Young's has other relaxation times than the shear modulus, unless the
        Poisson ratio is constant.
        """
        check_choice('kind', kind, KINDS)
        if kind != 'young':
            return self.shear if kind == 'shear' else self.bulk
        if (poisson := self.constant_poisson) is not None:
            return self.shear.scaled(2 * (1 + poisson))
        # 1 / E = 1 / (3 G) + 1 / (9 K) holds for the transforms, not for the functions of time.
        return (
            self.shear.scaled(3).to_compliance() + self.bulk.scaled(9).to_compliance()
        ).to_modulus()

    def relaxation_modulus(self, t: ArrayLike, kind: str = 'shear') -> FloatArray:
        """The stress per strain after a sudden strain that is then held.

        Parameters
        ----------
        t
            The times since the strain came, in the unit of the relaxation times.
        kind
            Which modulus: 'shear', 'bulk' or 'young'.

        Returns
        -------
        One modulus per time, in the unit of the material's moduli.
        """
        return self.series(kind).relaxation(_not_negative('t', t))

    def creep_compliance(self, t: ArrayLike, kind: str = 'shear') -> FloatArray:
        """The strain per stress after a sudden stress that is then held.

        Parameters
        ----------
        t
            The times since the stress came, in the unit of the relaxation times.
        kind
            Which modulus: 'shear', 'bulk' or 'young'.

        Returns
        -------
        One compliance per time, in the reciprocal unit of the material's moduli.
        """
        return self.series(kind).to_compliance().creep(_not_negative('t', t))

    def complex_modulus(self, hertz: ArrayLike, kind: str = 'shear') -> NDArray[np.complex128]:
        """The stress per strain in a steady vibration, with any constant loss factor.

        Parameters
        ----------
        hertz
            The frequencies in Hz, not in rad/s.
        kind
            Which modulus: 'shear', 'bulk' or 'young'.

        Returns
        -------
        The storage modulus + i times the loss modulus, at each frequency, in the unit of the
        material's moduli.
        """
        omega = 2 * np.pi * _not_negative('hertz', hertz)
        modulus = self.series(kind).complex(omega)
        if self.loss_factor and not (kind == 'bulk' and self.incompressible):
            return modulus * (1 + 1j * self.loss_factor * (omega > 0))
        return modulus

    def nominal_stress(
        self, stretch: ArrayLike, mode: str = 'uniaxial', times: ArrayLike | None = None
    ) -> FloatArray:
        """The force per undeformed area in a homogeneous test, as `dw_tl_viscoelastic` gives it.

        Parameters
        ----------
        stretch
            The lengths over the undeformed one.
        mode
            'uniaxial', 'planar' or 'biaxial'.
        times
            Those of the stretches, of which the first comes suddenly. The elastic stress is taken
            as linear between them. Without times, the material has relaxed at each stretch.

        Returns
        -------
        One stress per stretch, in the unit of the material's moduli.
        """
        return nominal_stress(
            self.hyperelastic_at(1.0), self.shear, self.bulk, stretch, mode, times
        )

    def at_temperature(self, celsius: float) -> 'MaxwellMaterial':
        """The material with its times, its moduli and its shift's reference at a temperature.

        Parameters
        ----------
        celsius
            The temperature. It gets a warning if it is outside `valid.celsius`, or plainly in
            kelvin. It is refused outside a shift table, and at or below the pole of a WLF law.

        Returns
        -------
        The same material, whose relaxation times and `valid.seconds` are multiplied by a(T), and
        whose moduli are multiplied by any `modulus_factor`.
        """
        if self.shift is None and self.modulus_factor is None:
            raise ValueError(
                'the material has no temperature shift; add one under the key shift '
                'of its file, or fit sweeps at several temperatures'
            )
        on_card = isinstance(self.shift, WLF) and not self.shift.celsius
        check_number('the temperature', celsius, above=-math.inf if on_card else ABSOLUTE_ZERO)
        doubts = self.temperature_doubts(celsius, celsius)
        # A wrong scale also explains a refusal, so its warning comes first.
        for topic in doubts.keys() & {'scale', 'kelvin'}:
            warn(doubts[topic])
        log_factor = 0.0 if self.shift is None else self.shift.log_factor(celsius)
        if abs(log_factor) > MAX_DECADES:
            raise ValueError(
                f'the shift to {celsius:g} is {log_factor:.4g} decades, which is '
                f'beyond the limit of {MAX_DECADES:g}'
            )
        for topic in doubts.keys() & {'valid', 'factor'}:
            warn(doubts[topic])
        factors, law = self.modulus_factor, self.hyperelastic
        factor = 1.0 if factors is None else float(factors.at(celsius))
        with located(f'at the temperature {celsius:g}'):
            return replace(
                self,
                shear=self.shear.scaled(factor, 10**log_factor),
                bulk=self.bulk.scaled(
                    1.0 if self.constant_poisson is None else factor, 10**log_factor
                ),
                hyperelastic=law if law is None or factors is None else law.scaled(factor),
                modulus_factor=factors and factors.referred_to(celsius),
                shift=self.shift and self.shift.referred_to(celsius),
                valid=self.valid.scaled(time=10**log_factor) if self.valid else None,
            )

    def temperature_doubts(self, low: float, high: float) -> dict[str, str]:
        """The reasons to doubt this material in a temperature field. This issues no warning.

        Parameters
        ----------
        low, high
            The lowest and the highest temperature of the field, in degrees Celsius.

        Returns
        -------
        A whole warning for each topic that applies: 'scale' for a WLF law that is not known to be
        in Celsius, 'kelvin' for a temperature that is plainly in kelvin, 'table' for one outside a
        shift table, 'valid' for one outside `valid.celsius`, and 'factor' for one outside the
        `modulus_factor`. A temperature is reported only under the first of the last four that
        applies to it.
        """
        return find_doubts(self.shift, self.valid, self.modulus_factor, float(low), float(high))

    def to_law(
        self,
        plane: str | None = None,
        *,
        stress_free_celsius: float | None = None,
        locking_free: bool | None = None,
    ) -> dict[str, Any]:
        """The values of an SfePy material, for `dw_viscoelastic` and `dw_tl_viscoelastic`.

        Parameters
        ----------
        plane
            Required in 2D: 'strain', 'stress' or 'axisymmetric'. In a body of revolution x is the
            radius and y the axis, and every integral of the problem is over the whole ring.
        stress_free_celsius
            The temperature at which the undeformed body is free of stress. Required where a
            temperature field meets a material that expands. It gets a warning if it is plainly in
            kelvin.
        locking_free
            Whether to project the change of volume within each cell. By default that is done if
            the material is nearly incompressible over the times of the run.

        Returns
        -------
        `.law`, and where the material has them, the density `rho`, the `conductivity`, and the
        `heat_capacity` per volume, which is the density times the specific heat.
        """
        if plane is not None:
            check_choice('plane', plane, PLANES)
        if stress_free_celsius is not None:
            check_number('stress_free_celsius', stress_free_celsius, above=ABSOLUTE_ZERO)
            doubt = kelvin_doubt(self.shift, self.valid, 'stress_free_celsius', stress_free_celsius)
            if doubt:
                warn(doubt)
        if locking_free is not None and not isinstance(locking_free, bool | np.bool_):
            raise ValueError(f'locking_free must be True, False or None, but is {locking_free!r}')
        volume = volume_modulus(plane, self.shear, self.bulk, self.constant_poisson)
        law = Law(self, plane, volume, stress_free_celsius, locking_free)
        values: dict[str, Any] = {'.law': law}
        if self.density is not None:
            values['rho'] = float(self.density)
        thermal = self.thermal or Thermal()
        if thermal.conductivity is not None:
            values['conductivity'] = float(thermal.conductivity)
        if thermal.specific_heat is not None and self.density is not None:
            values['heat_capacity'] = float(self.density * thermal.specific_heat)
        return values

    def to_sfepy(self, dim: int, plane: str = 'strain', mixed: bool = False) -> dict[str, Any]:
        """The values of an SfePy material, for the paper's separate terms.

        Parameters
        ----------
        dim
            The dimension of the mesh, 2 or 3.
        plane
            In 2D, 'strain' or 'stress'. Plane stress needs a constant Poisson ratio.
        mixed
            Whether the pressure is an unknown of its own. That needs a constant bulk modulus.

        Returns
        -------
        The long-term stiffness `D` for `dw_lin_elastic`; `kappa`, which is twice the arms' shear
        moduli, and `tau` for `dw_maxwell`; `bulk` and `bulk_tau` for `dw_maxwell_bulk`; the density
        `rho` if there is one; and `.plane` in 2D. With `mixed`, `D` is deviatoric, and
        `compressibility` is 1 / K.
        """
        if self.loss_factor:
            raise ValueError(
                'the terms that take these values would ignore the loss_factor; use to_law() with '
                'dw_viscoelastic, or leave it out'
            )
        values = separate_values(dim, plane, mixed, self.shear, self.bulk, self.constant_poisson)
        if self.density is not None:
            values['rho'] = float(self.density)
        if dim == 2:
            values['.plane'] = plane
        return values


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

    material: MaxwellMaterial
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


def _not_negative(what: str, values: ArrayLike) -> FloatArray:
    array = np.asarray(values, dtype=float)
    if not np.all(array >= 0):
        raise ValueError(f'{what} must be zero or positive, but has {array[~(array >= 0)][0]:g}')
    return array
