"""Reading a rubber's slow test: the stress against the stretch, and perhaps the time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.files import PathLike
from ...common.messages import located, warn
from ...numerics.laws.weights import mean_of_decay
from ..checks import FloatArray
from ..prony import PronySeries
from .blocks import find_tables
from .columns import VOCABULARY, unit_factor
from .headers import Vocabulary
from .nominal import STRETCH, as_nominal
from .sheets import read_sheets
from .specimen import EXTENSION, FORCE, KINDS, Specimen
from .table import DataTable

_VOCABULARY = Vocabulary(
    {
        'strain': f'{KINDS}(?:strainε?|{STRETCH})|ε|epsilon|dehnung',
        'stress': f'{KINDS}stressσ?|σ|sigma|spannung',
        'extension': EXTENSION,
        'force': FORCE,
        'time': VOCABULARY.roles['time'],
    },
    [{first, second} for first in ('strain', 'extension') for second in ('stress', 'force')],
    '`strain (%), stress (MPa)`, `stretch, nominal stress (MPa)` or `extension (mm), force (N)`',
)
TURN = 0.1  # A strain that falls by this share of its largest value ends a loading.
MOST_TIMED = 300  # So many points of a test are followed through its history.


@dataclass(frozen=True, eq=False)
class SlowTest:
    """The nominal stresses at some stretches, and whether they are known to be in Pa.

    Attributes
    ----------
    times
        Those of a pull from rest, in seconds, if its file has them.
    memory
        [point, point]: takes a law's stresses to those with arms. Without it, the test is relaxed.
    """

    mode: str
    stretches: FloatArray
    stresses: FloatArray
    si: bool
    times: FloatArray | None = None
    memory: FloatArray | None = None

    def with_arms(self, series: PronySeries) -> 'SlowTest':
        """The test of a material whose law's stress relaxes by this series, if it has times."""
        if self.times is None:
            return self
        rows = np.unique(np.linspace(0, len(self.times) - 1, MOST_TIMED).astype(int))
        times, identity = self.times[rows], np.eye(len(rows))
        since = np.maximum(times[:, None] - times, 0.0)[..., None] / series.tau
        steps = np.diff(times, prepend=times[0])[:, None] / series.tau
        moduli = series.long_term + (np.exp(-since) * mean_of_decay(steps)) @ series.moduli
        memory = np.tril(moduli) @ (identity - np.eye(len(rows), k=-1))
        return SlowTest(
            self.mode, self.stretches[rows], self.stresses[rows], self.si, times, memory
        )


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
    is_from_rest = abs(strains[used[0]]) <= TURN * np.abs(strains).max()
    times = _times(first, decimal, used) if is_from_rest else None
    return SlowTest(mode, 1 + strains[used], stresses[used], factor is not None, times)


def _times(table: DataTable, decimal: str | None, rows: NDArray[np.intp]) -> FloatArray | None:
    """Those of some rows in seconds. A column that holds anything else is passed over."""
    try:
        times = table.numbers(['time'], decimal)['time'][rows] if table.has('time') else None
        factor = 1.0 if times is None else unit_factor(table, 'time', 'time', None) or 1.0
    except ValueError:
        return None
    if times is None or not (np.all(np.diff(times) >= 0) and np.ptp(times) > 0):
        return None
    return factor * times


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
