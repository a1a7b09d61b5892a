"""pyvisco's Prony table: i, tau_i, alpha_i, E_0, E_i (or G_0, G_i) over a row of units."""

from collections.abc import Sequence

import numpy as np

from ...common.messages import warn
from ...common.tables import format_row
from ..conventions import WrittenArms, arms_series, from_one_modulus
from ..data.blocks import find_table
from ..data.headers import Vocabulary
from ..data.sheets import Sheet
from ..material import MaxwellMaterial
from .card import CardOptions

_VOCABULARY = Vocabulary(
    roles={'tau': 'taui', 'alpha': 'alphai', 'E_0': 'e0', 'E_i': 'ei', 'G_0': 'g0', 'G_i': 'gi'},
    needs=[{'tau', 'alpha', 'E_0'}, {'tau', 'alpha', 'G_0'}],
    example='i, tau_i, alpha_i, E_0, E_i',
)


def parse(sheets: Sequence[Sheet], supplement: CardOptions) -> MaxwellMaterial:
    supplement.allow("pyvisco's table", 'poisson', 'bulk')
    table = find_table(sheets, _VOCABULARY)
    letter = 'E' if table.has('E_0') else 'G'
    quantities = {'tau': 'time', 'alpha': 'ratio', f'{letter}_0': 'modulus'}
    if table.has(f'{letter}_i'):
        quantities[f'{letter}_i'] = 'modulus'
    numbers = table.numbers(list(quantities))
    tau, ratios, glassy, *moduli = (
        numbers[role] * table.factor(role, quantity) for role, quantity in quantities.items()
    )
    table.require(
        f'{letter}_0',
        np.isclose(glassy, glassy[0], rtol=1e-9, atol=0),
        'must be the same in every row',
    )
    if moduli:
        # The table says each modulus twice, so an edit of one column must not pass unseen.
        table.require(
            f'{letter}_i',
            np.isclose(moduli[0], ratios * glassy, rtol=0.01, atol=1e-4 * abs(glassy[0])),
            f'must be alpha_i times {letter}_0',
        )
    kind = 'young' if letter == 'E' else 'shear'
    series = arms_series(float(glassy[0]), True, WrittenArms(f'{kind}_ratio', ratios, tau))
    return MaxwellMaterial(*from_one_modulus(series, kind, supplement.poisson, supplement.bulk))


def render(material: MaxwellMaterial, notes: Sequence[str]) -> str:
    """The notes are left out: the table has no place for comments."""
    young = material.series('young').merged()
    if (poisson := material.constant_poisson) is not None:
        lost = [f'the Poisson ratio {poisson:.12g}']
    elif len(material.bulk):
        raise ValueError(
            "pyvisco's table holds one modulus, which cannot represent bulk arms "
            'that differ from the shear arms'
        )
    else:
        lost = [f'the bulk modulus {material.bulk.long_term:.12g}']
    lost += ['the density'] * (material.density is not None)
    lost += ['the temperature shift'] * (material.shift is not None)
    warn(
        f"pyvisco's table holds only Young's modulus, labelled in Pa and s, and leaves out "
        f'{", ".join(lost)}'
    )

    rows: list[Sequence[object]] = [
        ['i', 'tau_i', 'alpha_i', 'E_0', 'E_i'],
        ['-', 's', '-', 'Pa', 'Pa'],
    ]
    arms = list(zip(young.tau, young.moduli, strict=True)) or [(1.0, 0.0)]
    for number, (tau, modulus) in enumerate(arms, start=1):
        rows.append([number, tau, modulus / young.instantaneous, young.instantaneous, modulus])
    return ''.join(map(format_row, rows))
