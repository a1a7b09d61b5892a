"""Shift factors from a temperature ramp at a few frequencies.

No two points of a ramp share a temperature, so there are no sweeps to lay onto each other. The
factors are instead those with which one relaxation spectrum fits all points best. A curve of the
shape of WLF's is found first. Its slope is then set free in a few intervals of temperature.
"""

import itertools
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...common.messages import warn
from ..checks import FloatArray
from ..data.measurement import Measurement
from ..shifts import ShiftTable
from .responses import rms
from .sweeps import refuse_drift
from .vertical import POWERS, is_needed, power_law, spectrum_misfit

_MAX_POINTS, _MAX_INTERVALS, _TABLE_ROWS = 240, 10, 41
_SPANS = 0.1, 60.0  # The least and the most decades that the factors may span.
_POLES = 0.02, 300.0  # The pole's distance below the ramp, in lengths of the ramp.


def ramp_factors(
    data: Measurement, weights: tuple[float, ...], anchor: float, given_power: float | None
) -> tuple[ShiftTable, float]:
    """A table over the ramp, with a row for `anchor`, and the vertical shift's power."""
    assert data.celsius is not None
    low, high = data.celsius.min(), data.celsius.max()
    _check_frequencies(data, low, high)
    order = np.lexsort([data.celsius, np.log10(data.x).round(2)])
    sample = data.take(order[:: -(-len(order) // _MAX_POINTS)])
    measured = np.asarray(sample.celsius)
    celsius = np.linspace(low, high, _TABLE_ROWS)
    celsius[abs(celsius - anchor).argmin()] = anchor
    celsius = np.union1d(celsius, [low, high])
    share = (celsius - low) / (high - low)

    def residual(log_factors: FloatArray, power: float = 0.0) -> FloatArray:
        at_points = np.interp(measured, celsius, log_factors - np.median(log_factors))
        return spectrum_misfit(sample, at_points, weights, power_law(measured, power))

    def smooth(logs: FloatArray) -> FloatArray:
        span, pole = np.exp(logs)
        return -span * share * (1 + pole) / (share + pole)

    starts = itertools.product(np.log(np.geomspace(0.3, 45, 12)), np.log([0.2, 1.0, 20.0]))
    power = given_power or 0.0
    logs = min(map(np.array, starts), key=lambda logs: rms(residual(smooth(logs), power)))
    start = np.r_[logs, power]
    bounds = np.c_[np.log([_SPANS, _POLES]).T, POWERS[[0, -1]] + [-0.2, 0.2]]

    def searched(start: FloatArray, count: int, step: float) -> tuple[FloatArray, Any]:
        """From the logarithms of span and pole, and the power, of which so many are free."""

        def moved(change: FloatArray) -> FloatArray:
            return start + np.r_[change - 1, np.zeros(3 - count)]

        found = least_squares(
            lambda change: residual(smooth(moved(change)[:2]), moved(change)[2]),
            np.ones(count),
            bounds=(bounds - start + 1)[:, :count],
            diff_step=step,
            ftol=1e-4,
            max_nfev=25,
        )
        return np.clip(moved(found.x), *bounds), found

    # Long differences see past the noise, and short ones reach the bottom of a narrow valley.
    best, first = searched(searched(start, 2, 1e-2)[0], 2, 1e-3)
    if given_power is None:
        other, lifted = searched(best, 3, 1e-3)
        if is_needed(other[2], rms(lifted.fun), first.fun):
            best, first = other, lifted
    factors, power = smooth(best[:2]), float(best[2])
    noise = rms(first.fun)
    _check_span(noise / (np.linalg.norm(first.jac[:, 0]) + 1e-12), -factors[-1])

    count = int(np.clip(len(sample.x) // 8, 2, _MAX_INTERVALS))
    middles = (share[1:] + share[:-1]) / 2

    def bent(gains: FloatArray) -> FloatArray:
        steeper = np.exp(np.interp(middles, np.linspace(0, 1, count), gains - 1))
        return np.cumsum([0.0, *(np.diff(factors) * steeper)])

    # Where the data are flat, the penalty keeps the smooth curve. It shrinks with the misfit.
    gains = np.ones(count)
    for _ in range(6):
        gains = least_squares(
            lambda each, weight: np.r_[residual(bent(each), power), weight * (each - 1)],
            gains,
            args=(3 * noise,),
            bounds=(-2, 3),
            diff_step=0.01,
            ftol=1e-3,
            max_nfev=10,
        ).x
        before, noise = noise, rms(residual(bent(gains), power))
        if noise > 0.9 * before:
            break
    return ShiftTable(celsius, bent(gains)), power


def _check_frequencies(data: Measurement, low: float, high: float) -> None:
    count = len(np.unique(np.log10(data.x).round(2)))
    if data.x[-1] < 1.5 * data.x[0]:
        raise ValueError(
            'a temperature ramp at one frequency cannot tell how time and temperature are '
            'related; measure at several frequencies, or give --shift-factors'
        )
    if len(data.x) < 3 * count:
        raise refuse_drift(low, high)


def _check_span(error: float, span: float) -> None:
    """`error` is the relative standard error of the decades that the factors span."""
    if error > 0.5 or not 1.05 * _SPANS[0] < span < 0.95 * _SPANS[1]:
        raise ValueError(
            'the moduli of the ramp change too little, or too erratically, to be shifted; '
            'measure through the transition, or give --shift-factors'
        )
    if error > 0.03:
        warn(
            f'the automatic shift is doubtful: the factors of the ramp span {span:.3g} +- '
            f'{error * span:.2g} decades; check the plot, or give --shift-factors'
        )
