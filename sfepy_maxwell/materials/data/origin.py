"""What the words around a table say: the kind of instrument, and the temperature."""

import re
from collections.abc import Iterable

from ..units import to_celsius
from .rows import as_text
from .sheets import Row
from .table import DataTable

_FIXTURE = re.compile(r'geometry|clamp|fixture|measuring system', re.I)
_IN_TENSION = re.compile(r'tension|tensile|bend|cantilever', re.I)
_IN_SHEAR = re.compile(r'shear|torsion|parallel plate|plate.plate|cone|\b[pc]p ?\d', re.I)
_NOT_ROTATING = re.compile(r'compress|film|fib(er|re)|extension|\bdma', re.I)
_RHEOMETER = re.compile(
    r'^instrument.*\b(ares|d?hr.?\d+|ar.?g2|mcr)|^interval( and data points)?:|^meas\. pts', re.I
)
_ROTATING_COLUMN = re.compile('.*torque|shear(stress|strain|rate)|drehmoment')
_PULLING_COLUMN = re.compile('(oscillation|dynamic)(axial)?force|.*(extensional|tensile).*')

_NUMBER = r'(?:(?<![^\s_=:(\[,;T])[-+]|(?<![-+]))(?<![\d.,])\d{1,4}(?:[.,]\d{1,6})?'
_WITH_SCALE = re.compile(
    rf'(?<![A-SU-Za-z])({_NUMBER})(?:\s?(?:[°º]|deg)\s?([CFcf])|\s?([Cc])| (K))(?![A-Za-z0-9/])'
)
_BARE = re.compile(rf'(?:^|\b(?:at|T|temp(?:erature)?) ?[=:]? ?)({_NUMBER});?$', re.I)
# Word processors put these in place of a minus sign.
_DASHES = str.maketrans(dict.fromkeys('\u2010\u2011\u2013\u2212', '-'))
_NEAR_TITLES = 8


def instrument_mode(table: DataTable) -> str | None:
    """'shear' for a rheometer's file, 'tension' for such a clamp, and None if it does not show."""
    lines = [as_text(row) for row in (*table.preamble, *table.titles)]
    fixtures = ' '.join(line for line in lines if _FIXTURE.match(line))
    if _IN_TENSION.search(fixtures):
        return None if _IN_SHEAR.search(fixtures) else 'tension'
    keys = [header.key for header in table.headers]
    if _NOT_ROTATING.search(fixtures) or any(map(_PULLING_COLUMN.fullmatch, keys)):
        return None
    signs = _IN_SHEAR.search(fixtures), *map(_RHEOMETER.search, lines)
    return 'shear' if any(signs) or any(map(_ROTATING_COLUMN.fullmatch, keys)) else None


def celsius_in(text: str, scale: str | None = None) -> float | None:
    """The one temperature that a title or a name states. A bare number needs the `scale`.

    In `sweep-10C` and `m10C` the sign is not clear, so these state none.
    """
    text = text[:300].strip().translate(_DASHES)
    found = {
        (float(number.replace(',', '.')), ''.join(letters).upper())
        for number, *letters in _WITH_SCALE.findall(text)
    }
    if not found and scale and (bare := _BARE.search(text)):
        found = {(float(bare[1].replace(',', '.')), scale)}
    return float(to_celsius(*found.pop())) if len(found) == 1 else None


def celsius_above(titles: Iterable[Row], scale: str | None) -> float | None:
    """The temperature in the nearest title that has one."""
    nearest = reversed(list(titles)[-_NEAR_TITLES:])
    values = (celsius_in(as_text(row), scale) for row in nearest)
    return next((value for value in values if value is not None), None)
