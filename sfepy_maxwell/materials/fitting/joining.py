"""DMA and relaxation data as two master curves with one shift, for the short and the long times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.messages import warn
from ..checks import FloatArray
from ..data.measurement import Measurement
from ..modulus_factor import ModulusFactor
from ..shifts import ShiftTable
from .laws import fit_law
from .master import ROOM, SAME, MasterCurve, master_curve

WIDEST_GAP = 30.0  # The ratio of the times between the two, across which a series is still held.


def joined_curves(
    parts: Sequence[Measurement],
    reference: float | None,
    law: str | None,
    weights: tuple[float, ...],
    may_lift: bool,
) -> list[MasterCurve]:
    """As `master_curve`, for DMA and relaxation data. Each is shifted by itself.

    Both get the law and the vertical shift that suit the factors of all their temperatures.
    """
    reference, masters = _common_temperature(parts, reference), []
    for data, own in zip(parts, (weights, (1.0,)), strict=True):
        is_swept = data.celsius is not None and np.ptp(data.celsius) > 2 * SAME
        given = (reference, law) if is_swept else (None, None)
        masters.append(master_curve(data, *given, own, may_lift))
    end, start = masters[0].time_range[1], masters[1].time_range[0]
    if start > WIDEST_GAP * end:
        warn(
            f'no data cover the times from {end:.3g} to {start:.3g} s, so the fit is a guess there'
        )
    if not (tables := [one.factors for one in masters if one.factors is not None]):
        return masters
    assert reference is not None
    table = ShiftTable(*_mean([(one.temperatures, one.log_factors) for one in tables]))
    table, moduli = table.referred_to(reference), None
    if any(one.moduli for one in masters):
        lifts = [
            (at, one.moduli.at(at) if one.moduli else np.ones(len(at)))
            for one in masters
            if one.factors is not None
            for at in [one.factors.temperatures]
        ]
        moduli = ModulusFactor(*(one.tolist() for one in _mean(lifts)))
    shift = fit_law(table, reference, law)
    return [
        replace(one, celsius=reference, factors=table, shift=shift, moduli=moduli)
        for one in masters
    ]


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


def _mean(tables: Sequence[tuple[FloatArray, FloatArray]]) -> tuple[FloatArray, FloatArray]:
    """Of tables against the temperature: at each of their rows, that of those that cover it."""
    celsius = np.unique(np.concatenate([at for at, _ in tables]))
    celsius = celsius[np.diff(celsius, prepend=-np.inf) > SAME]
    covers = [(celsius >= at[0] - SAME) & (celsius <= at[-1] + SAME) for at, _ in tables]
    values = [np.interp(celsius, *one) for one in tables]
    return celsius, np.average(values, axis=0, weights=covers)
