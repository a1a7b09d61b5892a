"""Abaqus's *HYPERELASTIC, whose constants are long-term by default."""

from collections.abc import Mapping
from dataclasses import astuple

import numpy as np

from ...common.abaqus_names import POTENTIALS, squeeze
from ...common.messages import located, warn
from ..hyperelastic import Hyperelastic, Ogden, Yeoh
from ..material import MaxwellMaterial
from . import potentials
from .abaqus_deck import MaterialKeyword
from .card import card_numbers

_PER_LINE, _HIGHEST_ORDER = 8, 6
SLOW_TESTS = {f'{mode.upper()}TESTDATA': mode for mode in ('uniaxial', 'planar', 'biaxial')}
# The options' key of a law's *VOLUMETRIC TEST DATA, since those of the arms have the same keyword.
LAW_VOLUME = 'VOLUMETRICTESTDATA of the law'
_FITTED = {
    ('REDUCEDPOLYNOMIAL', 1): 'neo_hooke',
    ('REDUCEDPOLYNOMIAL', 2): 'yeoh:2',
    ('REDUCEDPOLYNOMIAL', 3): 'yeoh',
    ('POLYNOMIAL', 1): 'mooney_rivlin',
}
# The special cases, as the general form and its order.
_ALIASES = {
    'NEOHOOKE': ('REDUCEDPOLYNOMIAL', 1),
    'YEOH': ('REDUCEDPOLYNOMIAL', 3),
    'MOONEY-RIVLIN': ('POLYNOMIAL', 1),
}


def read_law(
    keyword: MaterialKeyword, options: Mapping[str, MaterialKeyword]
) -> tuple[Hyperelastic, dict[str, float]]:
    """The law, and the bulk modulus or the Poisson ratio by name, if the card has one."""
    forms = [name for name in map(squeeze, POTENTIALS) if name in keyword.parameters]
    if len(forms) > 1:
        raise ValueError(f'it has both {" and ".join(forms)}; keep one')
    name = forms[0] if forms else 'POLYNOMIAL'
    given = keyword.number('N')
    form, order = _ALIASES.get(name, (name, 1 if given is None else given))
    if form not in ('POLYNOMIAL', 'REDUCEDPOLYNOMIAL', 'OGDEN'):
        raise ValueError(
            f'the potential {name} cannot be represented; NEO HOOKE, MOONEY-RIVLIN, YEOH and OGDEN '
            'can, and the polynomials that equal them'
        )
    keyword.allow(name, 'N', 'MODULI', 'POISSON', 'TESTDATAINPUT')
    if order not in range(1, _HIGHEST_ORDER + 1) or given not in (None, order):
        raise ValueError(f'N={given:g} does not suit {name}')

    order = int(order)
    if 'TESTDATAINPUT' in keyword.parameters:
        law, poisson = _fitted(form, order, options), keyword.number('POISSON')
        if (test := options.get(LAW_VOLUME)) is None:
            return law, {} if poisson is None else {'poisson': poisson}
        if poisson is not None:
            raise ValueError(f'it has both POISSON and {test.place}; keep one')
        return law, {'bulk': _fitted_bulk(test)}
    if stray := [options[one] for one in SLOW_TESTS if one in options]:
        raise ValueError(f'it has no TEST DATA INPUT, so {stray[0].place} would not be used')
    names = potentials.polynomial_names(order, reduced=form != 'POLYNOMIAL')
    count = 2 * order if form == 'OGDEN' else len(names)
    values = _values(keyword, count + order)
    if form == 'OGDEN':
        law = potentials.from_ogden(values[:count:2], values[1:count:2])
    else:
        law = potentials.from_polynomial(dict(zip(names, values, strict=False)))
    volume = {'bulk': potentials.card_bulk(values[count:]), 'poisson': keyword.number('POISSON')}
    if None not in volume.values():
        raise ValueError('it has both POISSON and D1; keep one')
    return law, {name: value for name, value in volume.items() if value is not None}


def _fitted(form: str, order: int, options: Mapping[str, MaterialKeyword]) -> Hyperelastic:
    """The law of the test data, whose lines hold a nominal stress and a nominal strain."""
    from ..data.slow_tests import SlowTest
    from ..fitting.rubber import best_law

    name = f'ogden:{order}' if form == 'OGDEN' else _FITTED.get((form, order))
    if name is None:
        raise ValueError(f'a {form} of the order {order} cannot be represented; take YEOH or OGDEN')
    tests = []
    for one, mode in ((options[key], mode) for key, mode in SLOW_TESTS.items() if key in options):
        with located(one.place):
            one.allow('SMOOTH')
            stresses, strains, _ = one.columns(3)
            if strains.min() <= -1 or strains @ stresses <= 0:
                raise ValueError(
                    'each line needs a nominal stress, and a nominal strain of its sign'
                )
            tests.append(SlowTest(mode, 1 + strains, stresses, si=False))
    if not tests:
        raise ValueError('TEST DATA INPUT needs *UNIAXIAL, *PLANAR or *BIAXIAL TEST DATA')
    fit = best_law(tests, name, tolerance=0.01)
    for doubt in fit.doubts:
        warn(doubt)
    warn(
        f'the law is fitted to the test data, and misses them by {fit.error:.1%} in the root mean '
        'square. Abaqus weighs the points by their stresses, and does not keep the law stable, so '
        'its constants will differ'
    )
    return fit.law


def _fitted_bulk(test: MaterialKeyword) -> float:
    """K of p = K (1 - J), from lines that hold a pressure and a volume ratio."""
    with located(test.place):
        test.allow('SMOOTH')
        pressures, ratios = test.columns(2)
        losses = 1 - ratios
        if ratios.min() <= 0 or pressures @ losses <= 0:
            raise ValueError('each line needs a pressure, and the volume ratio that it leaves')
    bulk = float(pressures @ losses / (losses @ losses))
    if (miss := np.abs(bulk * losses - pressures).max() / np.abs(pressures).max()) > 0.02:
        warn(
            f'{test.place}: the one bulk modulus {bulk:.4g} misses these pressures by up to '
            f'{miss:.0%} of the largest; keep only the lines of pressures that the part will see'
        )
    return bulk


def _values(keyword: MaterialKeyword, count: int) -> list[float]:
    """The constants, which stand eight to a line, and may be followed by their temperature."""
    rows = keyword.rows(min(_PER_LINE, count + 1))
    values = [value or 0.0 for row in rows for value in row]
    if len(rows) > count // _PER_LINE + 1 or any(values[count + 1 :]):
        raise ValueError(
            f'there are more than its {count} constants, but those that depend on temperature are '
            'not supported; keep one set'
        )
    return (values + [0.0] * count)[:count]


def law_lines(material: MaxwellMaterial) -> list[str]:
    law, volume = potentials.instantaneous_law(material)
    if isinstance(law, Ogden):
        order = len(law.mu)
        if order > _HIGHEST_ORDER:
            raise ValueError(f'Abaqus takes at most {_HIGHEST_ORDER} Ogden terms, not {order}')
        form = f'OGDEN, N={order}'
        values = [value for term in zip(law.mu, law.alpha, strict=True) for value in term]
    elif isinstance(law, Yeoh):
        form, order, values = 'YEOH', 3, list(astuple(law))
    else:
        form, order = 'MOONEY-RIVLIN' if law.c01 else 'NEO HOOKE', 1
        values = [law.c10, law.c01] if law.c01 else [law.c10]
    values += [volume, *[0.0] * (order - 1)]
    return [
        f'*HYPERELASTIC, {form}, MODULI=INSTANTANEOUS',
        *(card_numbers(*values[at : at + _PER_LINE]) for at in range(0, len(values), _PER_LINE)),
    ]
