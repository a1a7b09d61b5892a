"""A specimen's size, by which forces become stresses and extensions strains."""

import re
from dataclasses import dataclass

from ..checks import check_number
from ..text import quote
from ..units import si_factor, tidy
from .table import DataTable

KINDS = (
    '(?:engineering|eng|nominal|nom|true|cauchy|log(?:arithmic)?|tensile|compress(?:ive|ion)|'
    'axial|uniaxial|planar|(?:equi)?biaxial)*'
)
EXTENSION = f'{KINDS}(?:extension|displacement|elongation|travel)|weg'
FORCE = f'{KINDS}(?:force|load)|kraft'
_MILLIMETRES = {'mm': 1.0, 'm': 1e3, 'cm': 10.0, 'μm': 1e-3, 'um': 1e-3, 'in': 25.4}
_NEWTONS = {'n': 1.0, 'kn': 1e3, 'lbf': 4.4482216152605}


@dataclass(frozen=True)
class Specimen:
    """The section in mm^2 and the gauge length in mm, where the user has given them."""

    area: float | None = None
    length: float | None = None

    def strain_factor(self, table: DataTable, role: str) -> float:
        """What makes a strain of this column, which may hold an extension."""
        header = table.header(role)
        is_length = re.fullmatch(EXTENSION, header.key) or header.unit.lower() in _MILLIMETRES
        if not is_length or (header.unit and si_factor(header.unit, 'ratio')):
            return table.factor(role, 'ratio')
        if self.length is None:
            raise ValueError(
                f"{table.place(role)} needs the specimen's gauge length; give --length in mm"
            )
        return _size(table, role, _MILLIMETRES) / check_number('--length', self.length, above=0)

    def force_factor(self, table: DataTable, role: str) -> float | None:
        """What makes a stress in Pa of this column, or None if it holds no force."""
        header = table.header(role)
        if not (re.fullmatch(FORCE, header.key) or header.unit.lower() in _NEWTONS):
            return None
        if self.area is None:
            raise ValueError(
                f"{table.place(role)} needs the specimen's section; give --area in mm^2"
            )
        return 1e6 * _size(table, role, _NEWTONS) / check_number('--area', self.area, above=0)


def _size(table: DataTable, role: str, units: dict[str, float]) -> float:
    unit = tidy(table.header(role).unit)
    if unit.lower() not in units or re.fullmatch('M[Nm]|mN', unit):
        raise ValueError(
            f'{table.place(role)}: its unit {quote(unit)} is none of {", ".join(units)}'
        )
    return units[unit.lower()]
