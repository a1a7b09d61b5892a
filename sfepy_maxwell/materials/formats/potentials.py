"""Hyperelastic laws as cards write them: polynomials of any order, and the volume's constants.

Abaqus and Ansys both have the energy (J - 1)^2 / D for the volume, so the bulk modulus is 2 / D.
"""

from collections.abc import Mapping, Sequence

from ...common.messages import warn
from ..checks import check_not_negative
from ..conventions import WrittenArms, resolve
from ..hyperelastic import Hyperelastic, MooneyRivlin, Ogden, Yeoh
from ..material import MaxwellMaterial
from ..prony import PronySeries
from .card import CardOptions


def polynomial_names(order: int, reduced: bool = False) -> list[str]:
    """C10, C01, C20, C11, C02 and so on, as both programs order them. Reduced ones have no I2."""
    return [
        f'C{degree - j}{j}'
        for degree in range(1, order + 1)
        for j in range(1 if reduced else degree + 1)
    ]


def from_polynomial(constants: Mapping[str, float]) -> Hyperelastic:
    """The Mooney-Rivlin or Yeoh law that equals a polynomial in I1 - 3 and I2 - 3."""
    used = [name for name, value in constants.items() if value]
    for kind, names in ((MooneyRivlin, ('C10', 'C01')), (Yeoh, ('C10', 'C20', 'C30'))):
        if set(used) <= set(names):
            return kind(*(constants.get(name, 0.0) for name in names))
    raise ValueError(
        f'a polynomial with {", ".join(used)} cannot be represented; only those with C10 and C01 '
        '(Mooney-Rivlin), or with C10, C20 and C30 (Yeoh) can'
    )


def from_ogden(mu: Sequence[float], alpha: Sequence[float]) -> Ogden:
    """The law of these constants in Abaqus's convention, without the terms that are not used."""
    terms = [term for term in zip(mu, alpha, strict=True) if term[0]]
    if not terms:
        raise ValueError("all of Ogden's mu are zero")
    return Ogden(*zip(*terms, strict=True))


def card_bulk(volume: Sequence[float]) -> float | None:
    """The bulk modulus of the constants D1, D2, ..., or None if they leave it infinite."""
    # CalculiX takes a zero for a default, so its users give these terms huge constants instead.
    if any(one and not one > 1e6 * volume[0] > 0 for one in volume[1:]):
        raise ValueError(
            'the higher terms of the volume (D2, D3, ...) cannot be represented; they matter only '
            'at large changes of volume, so if the part has none, set them to 0'
        )
    return 2 / volume[0] if check_not_negative('D1', volume[0]) else None


def hyperelastic_constants(
    law: Hyperelastic, volume: Mapping[str, float], supplement: CardOptions
) -> dict[str, float]:
    """Two elastic constants. `volume` holds the card's bulk or poisson, if it has either."""
    supplement.allow(
        'a hyperelastic card', 'material', 'poisson', 'bulk', 'temperature_unit', 'ignore'
    )
    given = {
        name: value
        for name, value in (('poisson', supplement.poisson), ('bulk', supplement.bulk))
        if value is not None
    }
    if len(given) + len(volume) > 1:
        raise ValueError(
            'the card already has a compressibility; leave out --poisson and --bulk'
            if volume
            else 'give only one of --poisson and --bulk'
        )
    if not given and not volume:
        warn(
            'the card has no compressibility (D = 0), so the material is incompressible; '
            'dw_tl_viscoelastic needs a bulk modulus, which --bulk gives'
        )
    return {'shear': law.shear_modulus} | ({**volume, **given} or {'poisson': 0.5})


def card_series(
    constants: Mapping[str, float], instantaneous: bool, shear: WrittenArms, bulk: WrittenArms
) -> tuple[PronySeries, PronySeries]:
    """The series of a card. The bulk arms of an incompressible rubber do nothing."""
    if 'shear' in constants and constants.get('poisson') == 0.5:
        bulk = WrittenArms(bulk.convention)
    return resolve(constants, instantaneous, shear, bulk)


def instantaneous_law(material: MaxwellMaterial) -> tuple[Hyperelastic, float]:
    """The law and the constant D1 that a card holds."""
    law = material.hyperelastic_at(material.shear.instantaneous)
    assert law is not None
    return law, 2 / material.bulk.instantaneous
