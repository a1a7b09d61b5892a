"""Ansys's TB,HYPER, whose constants are instantaneous.

Its neo-Hookean constant is the shear modulus, which is 2 c10. Its Ogden energy has the factor
mu / alpha where ours has 2 mu / alpha^2.
"""

from dataclasses import astuple

from ...common.messages import located
from ..hyperelastic import Hyperelastic, MooneyRivlin, Ogden, Yeoh
from ..material import MaxwellMaterial
from . import potentials
from .ansys_database import AnsysTable
from .card import card_numbers

OPTIONS = ('', 'NEO', 'MOON', 'YEOH', 'POLY', 'OGDE')

_PER_LINE, _HIGHEST_ORDER = 6, 9
_MOONEY = {
    2: potentials.polynomial_names(1),
    3: ['C10', 'C01', 'C11'],
    5: potentials.polynomial_names(2),
    9: potentials.polynomial_names(3),
}


def read_law(option: str, table: AnsysTable) -> tuple[Hyperelastic, dict[str, float]]:
    """The law, and the bulk modulus by name if the card has one. No option means MOONEY."""
    values = table.read()
    with located(f'line {table.line}'):
        order = table.size or 1
        if option == 'NEO':
            names, order = ['mu'], 1
        elif option in ('', 'MOON'):
            if (table.size or 2) not in _MOONEY:
                raise ValueError(f'MOONEY has 2, 3, 5 or 9 constants, not {table.size}')
            names, order = _MOONEY[table.size or 2], 1
        elif not 1 <= order <= _HIGHEST_ORDER:
            raise ValueError(f'the order must be from 1 to {_HIGHEST_ORDER}, but is {order}')
        else:
            names = potentials.polynomial_names(order, reduced=option != 'POLY')
        count = 2 * order if option == 'OGDE' else len(names)
        if not values:
            raise ValueError('TB,HYPER has no TBDATA')
    numbers = table.first(count + order, default=0.0)
    with located(f'line {table.line}'):
        if option == 'NEO':
            law: Hyperelastic = MooneyRivlin(numbers[0] / 2, 0.0)
        elif option == 'OGDE':
            mu, alpha = numbers[:count:2], numbers[1:count:2]
            law = potentials.from_ogden([m * a / 2 for m, a in zip(mu, alpha, strict=True)], alpha)
        else:
            law = potentials.from_polynomial(dict(zip(names, numbers, strict=False)))
        bulk = potentials.card_bulk(numbers[count:])
    return law, {} if bulk is None else {'bulk': bulk}


def law_lines(material: MaxwellMaterial) -> list[str]:
    law, volume = potentials.instantaneous_law(material)
    if isinstance(law, Ogden):
        form, higher = f'{len(law.mu)},OGDEN', len(law.mu) - 1
        if higher >= _HIGHEST_ORDER:
            raise ValueError(f'a card may have {_HIGHEST_ORDER} Ogden terms, not {len(law.mu)}')
        terms = zip(law.mu, law.alpha, strict=True)
        values = [value for mu, alpha in terms for value in (2 * mu / alpha, alpha)]
    elif isinstance(law, Yeoh):
        form, higher, values = '3,YEOH', 2, list(astuple(law))
    elif law.c01:
        form, higher, values = '2,MOONEY', 0, list(astuple(law))
    else:
        form, higher, values = '2,NEO', 0, [law.shear_modulus]
    values += [volume, *[0.0] * higher]
    return [
        f'TB,HYPER,1,1,{form}',
        *(
            f'TBDATA,{at + 1}, {card_numbers(*values[at : at + _PER_LINE])}'
            for at in range(0, len(values), _PER_LINE)
        ),
    ]
