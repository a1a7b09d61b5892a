"""Abaqus's *VISCOELASTIC with relaxation or creep test data, which are fitted as it does.

The data are divided by their instantaneous value. The series starts at exactly 1, ends at SHRINF or
VOLINF if these are given, and has the fewest arms, up to NMAX, that reach the error ERRTOL.
"""

from collections.abc import Mapping

import numpy as np

from ...common.messages import located, warn
from ..checks import FloatArray
from ..conventions import WrittenArms
from ..data.measurement import Measurement
from ..fitting.search import MAX_ARMS
from ..fitting.series import SeriesFit
from .abaqus_deck import MaterialKeyword

# The moduli in the columns of each keyword. The time comes last.
TEST_DATA = {
    'SHEARTESTDATA': ('shear',),
    'VOLUMETRICTESTDATA': ('bulk',),
    'COMBINEDTESTDATA': ('shear', 'bulk'),
}
_FINAL = {'shear': 'SHRINF', 'bulk': 'VOLINF'}
_ERRTOL, _NMAX = 0.01, 13


def fit_arms(
    viscoelastic: MaterialKeyword, test: str, options: Mapping[str, MaterialKeyword]
) -> tuple[WrittenArms, WrittenArms]:
    """The shear and bulk arms of a 'relaxation' or a 'creep' test."""
    tolerance, most = viscoelastic.number('ERRTOL') or _ERRTOL, viscoelastic.number('NMAX') or _NMAX
    if not 0 < tolerance < 1 or most not in range(1, MAX_ARMS + 1):
        raise ValueError('ERRTOL must be between 0 and 1, and NMAX a whole number from 1')
    arms: dict[str, WrittenArms] = {}
    for keyword in (options[name] for name in TEST_DATA if name in options):
        with located(keyword.place):
            kinds = TEST_DATA[keyword.name]
            keyword.allow(*(_FINAL[kind] for kind in kinds))
            *columns, times = keyword.columns(len(kinds) + 1)
            for kind, values in zip(kinds, columns, strict=True):
                if kind in arms:
                    raise ValueError(f'the {kind} data are given twice; keep one set')
                task = _task(test, times, values, keyword.number(_FINAL[kind]), int(most))
                arms[kind] = _arms(task, kind, tolerance, keyword.place)
    if not arms:
        raise ValueError(
            f'{test.upper()} TEST DATA need *SHEAR TEST DATA, *VOLUMETRIC TEST DATA or '
            '*COMBINED TEST DATA'
        )
    shear, bulk = (arms.get(kind, WrittenArms(f'{kind}_ratio')) for kind in ('shear', 'bulk'))
    return shear, bulk


def _task(
    test: str, times: FloatArray, values: FloatArray, final: float | None, most: int
) -> SeriesFit:
    power = 1 if test == 'relaxation' else -1
    if not np.all(values > 0) or np.max(np.log(values) * power) > 0.05:
        bound = 'above 0 and at most 1' if test == 'relaxation' else 'at least 1'
        raise ValueError(
            f'the values must be divided by the instantaneous one, and so be {bound}; the time '
            'comes last in each line'
        )
    if final is not None and not (0 <= final <= 1 if test == 'relaxation' else final >= 1):
        raise ValueError(f'the long-term value {final:g} does not suit {test} data')
    data = Measurement(test, 'shear', np.r_[0.0, times], np.r_[1.0, values])
    long_term = None if final is None else final**power
    return SeriesFit(data, (1.0,), long_term=long_term, instantaneous=1.0, max_arms=most)


def _arms(task: SeriesFit, kind: str, tolerance: float, place: str) -> WrittenArms:
    series = task.run(tolerance, None)
    if (error := task.errors(series)[0]) > tolerance:
        warn(f'{place}: the fit of the {kind} data has the error {error:.2%}, above ERRTOL')
    last = float(series.relaxation(task.data.x[-1]))
    if task.long_term is None and series.long_term < 0.9 * last:
        warn(
            f'{place}: the {kind} data end before the material has relaxed, so its long-term share '
            f'{series.long_term:.3g} is an extrapolation from {last:.3g}, and Abaqus may find '
            f'another; {_FINAL[kind]} sets it'
        )
    ratios = series.ratios
    if task.long_term is not None and len(series):
        ratios = ratios * (1 - task.long_term) / ratios.sum()
    return WrittenArms(f'{kind}_ratio', ratios, series.tau)
