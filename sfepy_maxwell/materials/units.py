"""The units that instruments print, in any letter case, and their values in SI."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from .checks import FloatArray
from .shifts import ABSOLUTE_ZERO

_PSI = 6894.757293168361
_MODULI = {
    'pa': 1.0,
    'hpa': 1e2,
    'kpa': 1e3,
    'mpa': 1e6,
    'gpa': 1e9,
    'n/m2': 1.0,
    'kn/m2': 1e3,
    'n/cm2': 1e4,
    'n/mm2': 1e6,
    'kn/mm2': 1e9,
    'bar': 1e5,
    'psi': _PSI,
    'ksi': 1e3 * _PSI,
    'dyn/cm2': 0.1,
    'dyne/cm2': 0.1,
    'dynes/cm2': 0.1,
}
_COMPLIANCES = {
    'm2/n': 1.0,
    'mm2/n': 1e-6,
    'μm2/n': 1e-12,
    'um2/n': 1e-12,
    'cm2/dyn': 10.0,
    'cm2/dyne': 10.0,
    **{
        form.format(name): 1 / value
        for name, value in _MODULI.items()
        for form in ('1/{}', '{}-1')
        if '/' not in name
    },
}
_TIMES = {
    name: value
    for names, value in (
        ('s sec secs second seconds', 1.0),
        ('ms msec', 1e-3),
        ('μs us', 1e-6),
        ('ns', 1e-9),
        ('min mins minute minutes', 60.0),
        ('h hr hrs hour hours', 3600.0),
        ('d day days', 86400.0),
    )
    for name in names.split()
}
_FREQUENCIES = {
    'hz': 1.0,
    'hertz': 1.0,
    'cps': 1.0,
    'khz': 1e3,
    **dict.fromkeys(
        ('rad/s', 'rad/sec', 'rads-1', 'rad.s-1', 'rads', 'radians/s'), 1 / (2 * np.pi)
    ),
}
_FACTORS = {
    'time': _TIMES,
    'frequency': _FREQUENCIES,
    'modulus': _MODULI,
    'compliance': _COMPLIANCES,
    'ratio': {
        **dict.fromkeys(('1', 'mm/mm', 'm/m', 'in/in'), 1.0),
        **dict.fromkeys(('%', 'pct', 'percent'), 0.01),
        'mm/m': 1e-3,
        **dict.fromkeys(('μm/m', 'um/m', 'microstrain', 'με'), 1e-6),
    },
    # The degree sign may have been through any code page.
    'angle': {
        **dict.fromkeys(('rad', 'radian', 'radians'), 1.0),
        **dict.fromkeys(('°', 'o', 'â°', '\ufffd', 'deg', 'degree', 'degrees'), np.pi / 180),
    },
}
_DIMENSIONS = ('time', 'frequency', 'modulus', 'compliance')
# Here the letter case is the difference between milli and mega. No solid is measured in mPa.
_BY_CASE = {
    'mHz': ('frequency', 1e-3),
    'MHz': ('frequency', 1e6),
    'mPa': ('modulus', None),
    '1/mPa': ('compliance', None),
    'mPa-1': ('compliance', None),
}

EXAMPLES = {
    'time': 's, ms, min or h',
    'frequency': 'Hz or rad/s',
    'temperature': 'C, K or F',
    'modulus': 'Pa, kPa, MPa, GPa or psi',
    'compliance': 'Pa, kPa, MPa, GPa or psi',
}


def tidy(unit: str) -> str:
    """A unit without its brackets and typography, or '' for a sign that there is none."""
    text = unicodedata.normalize('NFKC', unit).replace('\u2212', '-')
    text = re.sub(r'[\s()\[\]{}^*·]', '', text)
    return '' if text.lower() in ('-', '--', '–', '—', 'none', 'unitless') else text


def si_factor(unit: str, quantity: str) -> float | None:
    """The unit in s, Hz, Pa or 1/Pa, or None if it is not a known unit of the quantity."""
    text = tidy(unit)
    if text in _BY_CASE:
        return _BY_CASE[text][1] if _BY_CASE[text][0] == quantity else None
    return _FACTORS[quantity].get(text.lower())


def is_per_second(unit: str) -> bool:
    """This is printed for both Hz and rad/s."""
    return tidy(unit).lower() in ('1/s', 's-1', '1/sec', '/s')


def temperature_scale(unit: str) -> str | None:
    """'C', 'K' or 'F'. The degree sign may have been through any code page."""
    match = re.fullmatch(
        r'(?:deg(?:rees?)?[._]?|[o?]|[^\x00-\x7f]{1,2})?'
        r'(c|k|f|celsius|kelvin|fahrenheit)',
        tidy(unit).lower(),
    )
    return match[1][0].upper() if match else None


def is_unit(word: str) -> bool:
    return (
        is_per_second(word)
        or temperature_scale(word) is not None
        or tidy(word) in _BY_CASE
        or any(si_factor(word, quantity) for quantity in _DIMENSIONS)
    )


def is_ratio_or_angle(word: str) -> bool:
    return word != '1' and bool(si_factor(word, 'ratio') or si_factor(word, 'angle'))


def degree_size(scale: str) -> float:
    """One degree of the scale in kelvin."""
    return 5 / 9 if scale == 'F' else 1.0


def to_celsius(values: ArrayLike, scale: str) -> FloatArray:
    freezing = {'C': 0.0, 'K': -ABSOLUTE_ZERO, 'F': 32.0}[scale]
    return (np.asarray(values, dtype=float) - freezing) * degree_size(scale)


def chosen_scale(unit: str) -> str:
    """The scale that a user asked for."""
    if (scale := temperature_scale(unit)) is None:
        raise ValueError(f'--temperature-unit must be {EXAMPLES["temperature"]}, but is {unit!r}')
    return scale
