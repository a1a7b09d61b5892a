"""Reading a rubber's slow test: the stress against the stretch, and perhaps the time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...common.files import PathLike
from ...common.messages import located, warn
from ...numerics.laws.weights import mean_of_decay
from ..checks import FloatArray
from ..prony import PronySeries
from ..text import quote
from ..units import EXAMPLES, si_factor
from .blocks import find_tables
from .columns import VOCABULARY, unit_factor
from .headers import Vocabulary
from .nominal import STRETCH, as_nominal
from .origin import celsius_above, celsius_in
from .sheets import read_sheets
from .specimen import EXTENSION, FORCE, KINDS, Specimen
from .table import DataTable

_VOCABULARY = Vocabulary(
    {
        'strain': f'{KINDS}(?:strainε?|{STRETCH})|ε|epsilon|dehnung',
        'stress': f'{KINDS}stressσ?|σ|sigma|spannung',
        'extension': EXTENSION,
        'force': FORCE,
        'time': f'{VOCABULARY.roles["time"]}|t|totaltime',
    },
    [{first, second} for first in ('strain', 'extension') for second in ('stress', 'force')],
    '`strain (%), stress (MPa)`, `stretch, nominal stress (MPa)` or `extension (mm), force (N)`',
)
TURN = 0.1  # A strain that falls by this share of its largest value ends a loading.
MOST_TIMED = 300  # So many points of a loading are followed in time, and as many before it.


@dataclass(frozen=True, eq=False)
class StretchHistory:
    """The stretches of a pull against the time in seconds, from rest, through any earlier cycles.

    The fitted loading runs from the row `start` to the end. `celsius` is what the file says.
    """

    times: FloatArray
    stretches: FloatArray
    start: int
    celsius: float | None

    @property
    def duration(self) -> float:
        """That of the fitted loading."""
        return float(self.times[-1] - self.times[self.start])

    def thinned_rows(self) -> NDArray[np.intp]:
        """Each has a later time than the last: the jumps of a rounded time would look glassy."""
        spans = (0, self.start), (self.start, len(self.times) - 1)
        rows = np.hstack([np.linspace(*span, MOST_TIMED) for span in spans]).astype(int)
        return rows[np.diff(self.times[rows], append=np.inf) > 0]


@dataclass(frozen=True, eq=False)
class SlowTest:
    """The nominal stresses at some stretches, and whether they are known to be in Pa.

    Attributes
    ----------
    history
        How they were reached, if the file has times.
    time_doubt
        A warning about the file's times, for whoever needs them to give.
    memory
        [point, row of the history]: takes a law's stresses to those with arms. Without it, the test
        is relaxed.
    """

    mode: str
    stretches: FloatArray
    stresses: FloatArray
    si: bool
    history: StretchHistory | None = None
    time_doubt: str | None = None
    memory: FloatArray | None = None

    def with_arms(self, series: PronySeries) -> 'SlowTest':
        """The test of a material whose law's stress relaxes by this series."""
        old = self.history
        assert old is not None
        rows = old.thinned_rows()
        times, stretches, start = old.times[rows], old.stretches[rows], np.sum(rows < old.start)
        # A first stretch that is not one was reached at the mean rate of the test.
        lead = abs(stretches[0] - 1) * np.ptp(times) / np.abs(np.diff(stretches)).sum()
        steps = np.r_[lead, np.diff(times)]
        since = times[start:, None] - times
        moduli = np.full(since.shape, series.long_term)
        for modulus, tau in zip(series.moduli, series.tau, strict=True):
            moduli += modulus * np.exp(-np.abs(since) / tau) * mean_of_decay(steps / tau)
        return replace(
            self,
            stretches=stretches[start:],
            stresses=self.stresses[rows[start:] - old.start],
            history=StretchHistory(times, stretches, int(start), old.celsius),
            memory=-np.diff(moduli * (since >= 0), append=0.0),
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
    test = SlowTest(mode, 1 + strains[used], stresses[used], factor is not None)
    times, doubt = _times(first, roles, decimal, used[-1] + 1)
    if times is not None and abs(strains[0]) > TURN * np.abs(strains).max():
        times, doubt = None, 'the test does not start from rest, so its times are not used'
    if times is not None and len(np.unique(times[used])) < min(len(used), 10):
        times, doubt = None, 'the times are too coarse to be used; save them with more digits'
    history = None
    if times is not None:
        celsius = celsius_above(first.titles, None)
        celsius = celsius_in(Path(path).stem) if celsius is None else celsius
        history = StretchHistory(times, 1 + strains[: len(times)], int(used[0]), celsius)
    return replace(test, history=history, time_doubt=doubt and f'{path}: {doubt}')


def _times(
    table: DataTable, roles: list[str], decimal: str | None, count: int
) -> tuple[FloatArray | None, str | None]:
    """Those of the first rows in seconds, from the first column that will do, and any doubt."""
    doubt = None
    for column in table.roles.get('time', []):
        header = table.headers[column]
        factor = si_factor(header.unit, 'time') if header.unit else 1.0
        if header.key == 't' and not (factor and header.unit or header.text == 't'):
            continue  # It is a temperature or a thickness.
        times = table.peek([column, *map(table.column, roles)], decimal)[0, :count]
        place = f'the column {quote(header.text)}'
        if factor and np.all(np.diff(times) >= 0):
            return factor * times, None if header.unit else f'{place} is taken to be in seconds'
        doubt = f'{place} is not used; it needs a rising number in each row, in {EXAMPLES["time"]}'
    return None, doubt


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
