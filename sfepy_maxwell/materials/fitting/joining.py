"""DMA and relaxation data as two master curves with one shift, for the short and the long times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.messages import warn
from ..data.measurement import Measurement
from ..shifts import ShiftTable
from .laws import fit_law
from .master import ROOM, SAME, MasterCurve, master_curve
from .responses import relative_errors
from .series import SeriesFit
from .vertical import table_of

APART = 0.05  # By this share two tests of one material may differ in stiffness with no warning.
WIDEST_GAP = 30.0  # The ratio of the times between the two, across which a series is still held.


def joined_curves(
    parts: Sequence[Measurement],
    reference: float | None,
    law: str | None,
    weights: tuple[float, ...],
    power: float | None,
) -> list[MasterCurve]:
    """As `master_curve`, for DMA and relaxation data. Each is shifted in time by itself.

    Both get the law that suits the factors of all their temperatures, and one vertical shift.
    """
    is_given = parts[0].shift_factors is not None
    common = None if is_given else _common_temperature(parts, reference)

    def shifted(data: Measurement, power: float | None) -> MasterCurve:
        own = weights if data.test == 'dma' else (1.0,)
        if is_given:
            return master_curve(data, reference, law, own, power)
        is_swept = data.celsius is not None and np.ptp(data.celsius) > 2 * SAME
        return master_curve(data, *((common, law) if is_swept else (None, None)), own, power)

    # DMA data show a vertical shift best, since they have two curves.
    fast = shifted(parts[0], power)
    slow = shifted(parts[1], fast.power or power)
    masters = [shifted(parts[0], slow.power) if slow.power and not fast.power else fast, slow]
    _check_junction(masters[0].data, slow.data, weights)
    if not (tables := [one.factors for one in masters if one.factors is not None]):
        if law is not None:
            raise ValueError('--shift-law needs sweeps at several temperatures, or --shift-factors')
        return masters
    celsius = fast.celsius if is_given else common
    assert celsius is not None
    table = tables[0] if is_given else _mean(tables)
    if law == 'table':
        table = table.referred_to(np.clip(celsius, *table.temperatures[[0, -1]]))
    shift, power = fit_law(table, celsius, law), fast.power or slow.power
    measured = [data.celsius for data in parts if data.celsius is not None]
    moduli = table_of(np.concatenate(measured), power, celsius) if power else None
    return [
        replace(one, celsius=celsius, factors=table, shift=shift, moduli=moduli) for one in masters
    ]


def _check_junction(fast: Measurement, slow: Measurement, weights: tuple[float, ...]) -> None:
    """Warn of a gap between two master curves, and of unlike levels where they overlap."""
    (first, end), start = fast.time_range, slow.time_range[0]
    if start > WIDEST_GAP * end:
        warn(
            f'no data cover the times from {end:.3g} to {start:.3g} s, so the fit is a guess there'
        )
    if (is_shared := (slow.x >= first) & (slow.x <= end)).any():
        errors = relative_errors(SeriesFit(fast, weights).best_possible(), slow)['relaxation']
        if abs((ratio := 1 + np.median(errors[is_shared])) - 1) > APART:
            warn(
                f'at the times that both cover, the DMA data are {ratio:.3g} times as stiff as the '
                "relaxation data, and the fit lies between them; check the specimens' sizes, the "
                'temperatures and the strains'
            )


def _common_temperature(parts: Sequence[Measurement], wanted: float | None) -> float | None:
    """One that both tests cover, or None if neither names any."""
    known = [data.celsius for data in parts if data.celsius is not None]
    if not known and wanted is None:
        return None
    if len(known) < 2:
        raise ValueError(
            'the DMA and the relaxation data both need their temperatures; give them with --celsius'
        )
    low, high = max(one.min() for one in known), min(one.max() for one in known)
    if low > high + SAME or not (wanted is None or low - SAME <= wanted <= high + SAME):
        ranges = ' and '.join(f'{one.min():g} to {one.max():g}' for one in known)
        raise ValueError(
            f'the DMA and the relaxation data are from {ranges} C, but they can only be joined at '
            'a --reference temperature that both cover'
        )
    shared = np.clip(np.concatenate(known), min(low, high), high)
    return float(shared[np.abs(shared - ROOM).argmin()]) if wanted is None else wanted


def _mean(tables: Sequence[ShiftTable]) -> ShiftTable:
    """At each row of one or two tables, the mean of those that cover it."""
    first, last = tables[0].temperatures, tables[-1].temperatures
    celsius = np.union1d(first, last[np.abs(last[:, None] - first).min(axis=1) > SAME])
    ends = (one.temperatures[[0, -1]] for one in tables)
    covers = [(celsius >= low - SAME) & (celsius <= high + SAME) for low, high in ends]
    values = [one.log_factors_at(celsius) for one in tables]
    return ShiftTable(celsius, np.average(values, axis=0, weights=covers))
