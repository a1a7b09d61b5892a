"""Reading a rubber's slow test: the stress against the stretch, with no time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.files import PathLike
from ...common.messages import located, warn
from ..checks import FloatArray
from .blocks import find_tables
from .columns import unit_factor
from .headers import Vocabulary
from .nominal import STRETCH, as_nominal
from .sheets import read_sheets
from .specimen import EXTENSION, FORCE, KINDS, Specimen

_VOCABULARY = Vocabulary(
    {
        'strain': f'{KINDS}(?:strainε?|{STRETCH})|ε|epsilon|dehnung',
        'stress': f'{KINDS}stressσ?|σ|sigma|spannung',
        'extension': EXTENSION,
        'force': FORCE,
    },
    [{first, second} for first in ('strain', 'extension') for second in ('stress', 'force')],
    '`strain (%), stress (MPa)`, `stretch, nominal stress (MPa)` or `extension (mm), force (N)`',
)
TURN = 0.1  # A strain that falls by this share of its largest value ends a loading.


@dataclass(frozen=True, eq=False)
class SlowTest:
    """The nominal stresses at some stretches, and whether they are known to be in Pa."""

    mode: str
    stretches: FloatArray
    stresses: FloatArray
    si: bool


def read_slow_test(
    path: PathLike,
    mode: str,
    specimen: Specimen,
    modulus_unit: str | None = None,
    decimal: str | None = None,
) -> SlowTest:
    """The last loading of a file, in tension or in compression or in both."""
    with located(path):
        first, *others = find_tables(read_sheets(path), _VOCABULARY)
        if others:
            raise ValueError(f'there is a second table from row {min(others[0].rows)}; keep one')
        roles = [
            next(filter(first.has, pair)) for pair in (('strain', 'extension'), ('stress', 'force'))
        ]
        strains, stresses = first.numbers(roles, decimal).values()
        strains = strains * specimen.strain_factor(first, roles[0])
        factor = specimen.force_factor(first, roles[1]) or unit_factor(
            first, roles[1], 'modulus', modulus_unit
        )
        if factor is None:
            warn(
                f'{path}: the stress has no unit, so the material is in the units of the data; for '
                'SI, give --modulus-unit'
            )
        strains, stresses = as_nominal(first, roles, strains, stresses * (factor or 1.0))
        if len(np.unique(strains)) < 3 or strains @ stresses <= 0:
            raise ValueError('a test needs three strains or more, and stresses of their sign')
        if roles[0] == 'strain' and not first.header('strain').unit and strains.max() > 15:
            raise ValueError(
                f'the strain reaches {strains.max():g}; if in percent, add (%) to its header'
            )
    used = _last_loading(strains, str(path))
    return SlowTest(mode, 1 + strains[used], stresses[used], factor is not None)


def _last_loading(strains: FloatArray, place: str) -> NDArray[np.intp]:
    """The rows of it. A curve that runs once from compression to tension is taken whole."""
    turn = TURN * np.abs(strains).max()
    for sign in (1, -1):
        if np.all(np.maximum.accumulate(sign * strains) - sign * strains <= turn):
            return np.arange(len(strains))
    sizes, loadings, low, high = np.abs(strains), [], 0, 0
    for index, size in enumerate(sizes):
        if size < sizes[high] - turn and sizes[high] > sizes[low] + turn:
            loadings.append((low, high))
            low = high = index
        elif size <= sizes[low] and sizes[high] <= sizes[low] + turn:
            low = high = index
        elif size > sizes[high]:
            high = index
    loadings += [(low, high)] * bool(sizes[high] > sizes[low] + turn)
    low, high = loadings[-1] if loadings else (0, len(sizes) - 1)
    warn(
        f'{place}: the strain rises and falls, so of its {len(loadings)} loadings only the last is '
        f'fitted, from {strains[low]:.3g} to {strains[high]:.3g}. Rubber is softer then than when '
        'new; to fit another loading, keep only its rows'
    )
    return np.arange(low, high + 1)
