"""From constants and arms in any convention to the shear and bulk series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ..common.messages import located, warn
from .checks import check_number
from .elastic import bulk_per_shear, check_poisson, poisson_ratio, shear_and_bulk, young_modulus
from .prony import PronySeries

SHEAR_CONVENTIONS = ('shear', 'kappa', 'shear_ratio', 'young', 'young_ratio')
BULK_CONVENTIONS = ('bulk', 'bulk_ratio')

# Arms that use up the whole modulus miss it by this much when printed to 14 and to 6 digits.
_ROUNDING, _PRINTING_ERROR = 1e-13, 1e-5


@dataclass(frozen=True)
class WrittenArms:
    """Arms as they were written. A convention `*_ratio` is a share of the instantaneous modulus."""

    convention: str = 'shear'
    values: ArrayLike = ()
    tau: ArrayLike = ()


def resolve(
    constants: Mapping[str, float],
    instantaneous: bool,
    arms: WrittenArms,
    bulk_arms: WrittenArms | None = None,
    constant: str | None = None,
) -> tuple[PronySeries, PronySeries]:
    """The shear and bulk series.

    `constants` are two elastic constants, instantaneous or long-term. `constant` names the one
    that does not change in time, 'poisson' or 'bulk'; Young's arms need it.
    """
    shear, bulk = shear_and_bulk(constants)
    in_tension = arms.convention.startswith('young')
    if constant is not None and bulk_arms is not None:
        raise ValueError(f'a constant {constant} and bulk arms exclude each other; remove one')
    if in_tension and constant is None:
        raise ValueError(
            "Young's arms do not determine the shear arms: state `constant: poisson` "
            'or `constant: bulk`, and give no bulk arms'
        )
    if bulk == 0 and constant != 'poisson' and bulk_arms is None:
        raise ValueError(
            'these constants give a bulk modulus of zero; give a positive bulk with '
            'the shear or Young modulus, or state `constant: poisson`'
        )

    modulus = constants.get('young', young_modulus(shear, bulk)) if in_tension else shear
    series = arms_series(modulus, instantaneous, arms)
    kind = 'young' if in_tension else 'shear'
    if constant == 'poisson':
        if shear == 0 and 'poisson' not in constants:
            raise ValueError('a zero modulus leaves the constant Poisson ratio open; give poisson')
        poisson = constants['poisson'] if 'poisson' in constants else poisson_ratio(shear, bulk)
        return with_constant_poisson(series, kind, poisson)
    if bulk_arms is None:
        return with_constant_bulk(series, kind, bulk)
    return series, arms_series(bulk, instantaneous, bulk_arms)


def from_one_modulus(
    series: PronySeries, kind: str, poisson: float | None, bulk: float | None
) -> tuple[PronySeries, PronySeries]:
    """Shear and bulk series from a 'shear' or 'young' series, and the constant that a user gave."""
    check_one_constant(poisson, bulk)
    if poisson is not None:
        return with_constant_poisson(series, kind, poisson)
    assert bulk is not None
    shear, bulk_series = with_constant_bulk(series, kind, bulk)
    if (ratio := poisson_ratio(shear.instantaneous, bulk)) < 0:
        warn(
            f'the bulk modulus {bulk:g} gives the instantaneous Poisson ratio {ratio:.3f} with '
            f'the shear modulus {shear.instantaneous:g}; are they in the same unit? If so, the '
            f'bulk modulus is too low for the glassy state: {2.2 * shear.instantaneous:.2g} would '
            'give the ratio 0.3 there'
        )
    return shear, bulk_series


def check_one_constant(poisson: float | None, bulk: float | None) -> None:
    if poisson is not None and bulk is None:
        check_poisson(poisson)
    elif bulk is not None and poisson is None:
        check_number('the bulk modulus', bulk, above=0)
    else:
        raise ValueError(
            'one modulus does not make a material: give either --poisson, to keep the '
            'Poisson ratio constant in time, or --bulk, to keep the bulk modulus'
        )


def with_constant_poisson(
    series: PronySeries, kind: str, poisson: float
) -> tuple[PronySeries, PronySeries]:
    """Shear and bulk series from a 'shear' or 'young' series: all three are proportional."""
    check_poisson(poisson)
    shear = series.scaled(1 / (2 * (1 + poisson))) if kind == 'young' else series
    return shear, PronySeries(math.inf) if poisson == 0.5 else shear.scaled(bulk_per_shear(poisson))


def with_constant_bulk(
    series: PronySeries, kind: str, bulk: float
) -> tuple[PronySeries, PronySeries]:
    """Shear and bulk series from a 'shear' or 'young' series. Young's times are not the shear's."""
    if kind == 'shear':
        return series, PronySeries(bulk)
    if bulk == math.inf:
        return with_constant_poisson(series, kind, 0.5)
    check_number("the instantaneous Young's modulus", series.instantaneous, above=0)
    # J_shear = 3 J_young - 1 / (3 K), so only the instantaneous compliance is out of proportion.
    glassy_shear, _ = shear_and_bulk({'young': series.instantaneous, 'bulk': bulk})
    compliance = replace(series.scaled(1 / 3).to_compliance(), instantaneous=1 / glassy_shear)
    return compliance.to_modulus(), PronySeries(bulk)


def arms_series(modulus: float, instantaneous: bool, arms: WrittenArms) -> PronySeries:
    """The series of these arms and an instantaneous or long-term modulus of their kind."""
    with located(f'arms given as {arms.convention}'):
        given = PronySeries(0.0, arms.values, arms.tau)
        if not len(given) or modulus == math.inf:
            return PronySeries(modulus, given.moduli, given.tau)
        if not arms.convention.endswith('_ratio'):
            moduli = given.moduli / 2 if arms.convention == 'kappa' else given.moduli
            long_term = _remainder(modulus, math.fsum(moduli)) if instantaneous else modulus
            return PronySeries(long_term, moduli, given.tau)

        rest = _remainder(1.0, given.instantaneous)
        if instantaneous:
            return PronySeries(rest * modulus, given.moduli * modulus, given.tau)
        if rest == 0 or modulus == 0:
            raise ValueError(
                'ratios with a long-term modulus need a sum below 1 and a positive '
                'modulus; give the instantaneous constants'
            )
        return PronySeries(modulus, given.moduli * (modulus / rest), given.tau)


def _remainder(whole: float, arms: float) -> float:
    """What the arms leave of the instantaneous modulus."""
    rest = whole - arms
    if abs(rest) <= _ROUNDING * whole:
        return 0.0
    if rest < -_PRINTING_ERROR * whole:
        raise ValueError(
            f'they sum to {arms:.7g}, which is more than the instantaneous value '
            f'{whole:.7g}, and would leave a negative long-term modulus'
        )
    if rest < 0:
        warn(
            f'the arms exceed the instantaneous modulus by {-rest / whole:.1e} of it, which looks '
            'like rounding; the long-term modulus is taken as zero'
        )
    return max(rest, 0.0)
