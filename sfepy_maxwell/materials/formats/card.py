"""What the readers and writers of other programs' cards have in common."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ...common.messages import listing, suggest, warn
from ..elastic import poisson_ratio, young_modulus
from ..expansion import ExpansionTable
from ..material import MaxwellMaterial
from ..shifts import ABSOLUTE_ZERO, GAS_CONSTANT, WLF, Arrhenius, ShiftTable
from ..text import quote
from ..thermal import Thermal
from ..units import chosen_scale, degree_size, to_celsius

# Our cards say this in a comment, so that their temperatures are known when they are read again.
CELSIUS_NOTE = 'Temperatures are in degrees Celsius.'

_ABSOLUTE_ZEROS = {'C': ABSOLUTE_ZERO, 'K': 0.0, 'F': -459.67}


@dataclass(frozen=True)
class CardOptions:
    """What a user adds to a file: which material to take, and what the file lacks."""

    material: str | None = None
    instantaneous_young: float | None = None
    poisson: float | None = None
    bulk: float | None = None
    temperature_unit: str | None = None
    no_shift: bool = False
    ignore: tuple[str, ...] | None = None

    def allow(self, what: str, *names: str) -> None:
        """Refuse whatever else was given."""
        for field in fields(self):
            if field.name not in (*names, 'no_shift') and getattr(self, field.name) is not None:
                raise ValueError(f'--{field.name.replace("_", "-")} does not apply to {what}')

    def complete(
        self, young: float | None, poisson: float | None, names: tuple[str, str]
    ) -> dict[str, float]:
        """Two elastic constants, from the card and the user. The card calls its two `names`."""
        if young is not None and self.instantaneous_young is not None:
            raise ValueError(f'the card already has {names[0]}; leave out --instantaneous-young')
        if poisson is not None and (self.poisson, self.bulk) != (None, None):
            raise ValueError(f'the card already has {names[1]}; leave out --poisson and --bulk')
        if self.poisson is not None and self.bulk is not None:
            raise ValueError('give only one of --poisson and --bulk')
        found = {
            'young': self.instantaneous_young if young is None else young,
            'poisson': self.poisson if poisson is None else poisson,
            'bulk': self.bulk,
        }
        constants = {name: value for name, value in found.items() if value is not None}
        missing = []
        if 'young' not in constants:
            missing.append(f"Young's modulus ({names[0]}): give --instantaneous-young")
        if not constants.keys() - {'young'}:
            missing.append(f'Poisson ratio ({names[1]}): give --poisson or --bulk')
        if missing:
            raise ValueError('the card has no ' + '; and no '.join(missing))
        return constants

    def scale(self, absolute_zero: float | None, text: str) -> str | None:
        """The card's scale of temperature, by its absolute zero, the user, or our note in it."""
        chosen = None if self.temperature_unit is None else chosen_scale(self.temperature_unit)
        if absolute_zero is None:
            note = rf'\n(\*\*|!) {re.escape(CELSIUS_NOTE)}'
            return chosen or ('C' if re.search(note, '\n' + text, re.I) else None)
        for scale, zero in _ABSOLUTE_ZEROS.items():
            if abs(absolute_zero - zero) < 0.5 and chosen in (None, scale):
                return scale
        raise ValueError(
            f"the card's absolute zero, {absolute_zero:g}, is not that of "
            + (f'--temperature-unit {chosen}' if chosen else 'C, K or F')
        )


def choose(wanted: str | None, names: Sequence[str], viscoelastic: Collection[str]) -> str:
    """The material that was asked for, or the only one there is, or the only viscoelastic one."""
    if not names:
        raise ValueError('the file defines no material; included files are not read')
    if wanted is not None:
        matches = [name for name in names if name.lower() == wanted.strip().lower()]
        if not matches:
            raise ValueError(f'there is no material {quote(wanted)}; {suggest(wanted, names)}')
        return matches[0]
    candidates = [name for name in names if name in viscoelastic] or names
    if len(candidates) > 1:
        raise ValueError(
            'the file has several materials; choose one with --material: '
            + listing([quote(name) for name in names])
        )
    return candidates[0]


def read_thermal(
    readers: Mapping[str, Callable[[], Any]], scale: Callable[[], str | None]
) -> Thermal | None:
    """The thermal constants per kelvin. One that cannot be represented is left out and told.

    That is no reason to refuse the card, since its moduli are right without.
    """
    constants = {}
    for name, read in readers.items():
        try:
            if (value := read()) is not None:
                Thermal(**{name: value})
                is_table = isinstance(value, ExpansionTable)
                constants[name] = value if is_table else value / degree_size(scale() or 'C')
        except ValueError as error:
            warn(f'the {name.replace("_", " ")} is left out: {error}')
    return Thermal(**constants) if constants else None


def expansion_table(
    temperatures: Sequence[float], values: Sequence[float], zero: float | None, scale: str | None
) -> ExpansionTable:
    """A card's table in degrees Celsius: of secants since `zero`, or without that of tangents."""
    if scale is None:
        raise ValueError('the scale of its temperatures is not known; give --temperature-unit')
    celsius = to_celsius(temperatures, scale).tolist()
    per_kelvin = [one / degree_size(scale) for one in values]
    if zero is None:
        return ExpansionTable(celsius, per_kelvin)
    return ExpansionTable(celsius, None, per_kelvin, float(to_celsius(zero, scale)))


def wlf_shift(reference: float, c1: float, c2: float, scale: str | None) -> WLF:
    if scale is None:
        return WLF(reference, c1, c2, celsius=False)
    return WLF(float(to_celsius(reference, scale)), c1, c2 * degree_size(scale))


def arrhenius_shift(reference: float, energy_per_r: float, scale: str | None) -> Arrhenius:
    if scale is None:
        raise ValueError(
            'an Arrhenius shift needs absolute temperatures, and the card does not '
            'say which scale it uses; give --temperature-unit'
        )
    return Arrhenius(
        float(to_celsius(reference, scale)), energy_per_r * degree_size(scale) * GAS_CONSTANT
    )


def card_constants(material: MaxwellMaterial, program: str) -> Mapping[str, float]:
    """The instantaneous young and poisson of a material that a card can hold."""
    if isinstance(material.shift, ShiftTable):
        raise ValueError(
            f'a shift table cannot be written for {program}; fit with --shift-law wlf '
            'or arrhenius, or convert at one --temperature with --no-shift'
        )
    if material.incompressible or material.shear.long_term == 0:
        warn(
            f'{program} may refuse this card, because the material '
            + ('is incompressible' if material.incompressible else 'has no long-term stiffness')
        )
    shear, bulk = material.shear.instantaneous, material.bulk.instantaneous
    return {'young': young_modulus(shear, bulk), 'poisson': poisson_ratio(shear, bulk)}


def card_ratios(material: MaxwellMaterial) -> tuple[dict[float, float], dict[float, float]]:
    """Shear and bulk ratios by time. A constant Poisson ratio makes them equal to the last bit."""
    shear, bulk = material.shear.merged(), material.bulk.merged()
    if len(bulk) and material.constant_poisson is not None:
        bulk = shear
    return dict(zip(shear.tau, shear.ratios, strict=True)), dict(
        zip(bulk.tau, bulk.ratios, strict=True)
    )


def card_numbers(*values: float) -> str:
    """Numbers with as many digits as fit into the 20 characters that Abaqus reads of each."""
    return ', '.join(
        next(text for digits in (15, 14, 13, 12) if len(text := f'{value:.{digits}g}') <= 20)
        for value in values
    )
