"""The shift along log time that lays one sweep onto its neighbour, with no model assumed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..checks import FloatArray

_SAMPLES = 200
_LEAST_NOISE = 1e-4  # In decades of the modulus. Clean data on a plateau still say nothing.
_CLOSE = 0.015  # In decades too. Curves that are no farther apart lie on each other.


@dataclass(frozen=True)
class SmoothedSweep:
    """Smoothed logarithms of the curves on an even grid, along which the first curve falls."""

    x: FloatArray
    curves: FloatArray
    points: int

    @classmethod
    def from_logs(cls, x: FloatArray, curves: list[FloatArray]) -> 'SmoothedSweep':
        # Repeated and crowded points are averaged, which keeps the spline well conditioned.
        _, bins, counts = np.unique(
            np.round((x - x.min()) / np.ptp(x) * _SAMPLES), return_inverse=True, return_counts=True
        )
        knots, *means = (np.bincount(bins, values) / counts for values in (x, *curves))
        grid = np.linspace(knots[0], knots[-1], _SAMPLES)
        return cls(grid, np.array([_smoothed(knots, mean)(grid) for mean in means]), len(x))

    def softened(self, factor: float) -> 'SmoothedSweep':
        """With its moduli divided by a factor."""
        return replace(self, curves=self.curves - np.log10(factor))

    @cached_property
    def _slopes(self) -> FloatArray:
        return np.gradient(self.curves, self.x[1] - self.x[0], axis=1)

    def at(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The curves and their slopes."""
        return (
            np.array([np.interp(x, self.x, curve) for curve in self.curves]),
            np.array([np.interp(x, self.x, slope) for slope in self._slopes]),
        )


def _smoothed(knots: FloatArray, values: FloatArray) -> Callable[[FloatArray], FloatArray]:
    from scipy.interpolate import PchipInterpolator, make_smoothing_spline  # It loads slowly.

    if len(knots) < 5:
        return PchipInterpolator(knots, values)
    # SciPy's search for the smoothing can end at a straight line through a wavy curve. A supple
    # spline then misses by far less, which noise cannot do.
    spacing = np.ptp(knots) / (len(knots) - 1)
    splines = [make_smoothing_spline(knots, values, lam=lam) for lam in (None, 0.05 * spacing**3)]
    chosen, supple = (np.std(spline(knots) - values) for spline in splines)
    return splines[int(chosen > max(5 * supple, _CLOSE))]


def shift_between(cold: SmoothedSweep, warm: SmoothedSweep) -> tuple[float, float, bool]:
    """The s for which warm(x) = cold(x + s), its standard error, and whether the two overlap."""
    levels = _match_levels(cold, warm)
    found = _superposed(cold, warm, levels[0])
    if len(cold.curves) > 1 and (found is None or found.gap > _CLOSE / 3):
        # On a plateau the storage gives no start, but the loss may well superpose somewhere.
        other = _superposed(cold, warm, _scanned(cold, warm))
        if other is not None and other.gap < min(_CLOSE, found.gap / 2 if found else _CLOSE):
            found = other
    return levels if found is None else (found.shift, found.error, True)


class _Overlap(NamedTuple):
    shift: float
    error: float
    gap: float  # The root mean square of the distance between the curves that lie farthest apart.


def _superposed(cold: SmoothedSweep, warm: SmoothedSweep, shift: float) -> _Overlap | None:
    """By Gauss-Newton on the common range, from a first shift.

    Unlike a minimum of the misfit, its fixed point is not drawn towards a vanishing overlap. Each
    curve counts by how well it superposes.
    """
    for _ in range(100):
        low, high = max(warm.x[0], cold.x[0] - shift), min(warm.x[-1], cold.x[-1] - shift)
        share = (high - low) / min(np.ptp(warm.x), np.ptp(cold.x))
        if share < 0.05:
            break
        x = np.linspace(low, high, _SAMPLES)
        (first, first_slope), (second, second_slope) = cold.at(x + shift), warm.at(x)
        gaps, slopes = first - second, (first_slope + second_slope) / 2
        squares = np.mean(gaps**2, axis=1)
        weights = 1 / (squares + _LEAST_NOISE**2)
        information = weights @ np.mean(slopes**2, axis=1) + 1e-12
        step = -weights @ np.mean(gaps * slopes, axis=1) / information
        shift += np.clip(step, -0.25, 0.25)
        if abs(step) < 1e-7:
            points = max(share * min(cold.points, warm.points), 1)
            return _Overlap(shift, float(1 / np.sqrt(information * points)), squares.max() ** 0.5)
    return None


def _scanned(cold: SmoothedSweep, warm: SmoothedSweep) -> float:
    """The shift with the least distance between the curves, of those that overlap by a third."""
    third = min(np.ptp(warm.x), np.ptp(cold.x)) / 3
    shifts = np.linspace(cold.x[0] - warm.x[-1] + third, cold.x[-1] - warm.x[0] - third, 60)
    x = warm.x[::5] + shifts[:, None]
    squares = sum(
        (np.interp(x, cold.x, first, np.nan, np.nan) - second[::5]) ** 2
        for first, second in zip(cold.curves, warm.curves, strict=True)
    )
    means = np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
    return float(shifts[means.argmin()])


def _match_levels(cold: SmoothedSweep, warm: SmoothedSweep) -> tuple[float, float, bool]:
    """The mean distance between the first curves at equal heights, or across the gap between."""
    falling = [np.sort(sweep.curves[0])[::-1] for sweep in (cold, warm)]
    low, high = max(curve[-1] for curve in falling), min(curve[0] for curve in falling)
    if high - low > _LEAST_NOISE:
        levels = np.linspace(low, high, _SAMPLES)
        at_cold, at_warm = (
            np.interp(-levels, -curve, sweep.x)
            for curve, sweep in zip(falling, (cold, warm), strict=True)
        )
        return float(np.mean(at_cold - at_warm)), float(np.std(at_cold - at_warm)), True

    # Extend the two facing ends with the mean of their slopes.
    ends = [slice(-_SAMPLES // 3, None), slice(None, _SAMPLES // 3)]
    if falling[0].mean() < falling[1].mean():
        ends.reverse()
    lines = [
        Polynomial.fit(sweep.x[end], sweep.curves[0, end], 1)
        for sweep, end in zip((cold, warm), ends, strict=True)
    ]
    tips = [
        sweep.x[-1 if end.stop is None else 0]
        for sweep, end in zip((cold, warm), ends, strict=True)
    ]
    slope = np.mean([line.deriv()(0) for line in lines])
    if slope > -_LEAST_NOISE:
        return 0.0, np.inf, False
    gap = (lines[1](tips[1]) - lines[0](tips[0])) / slope
    return float(tips[0] - tips[1] + gap), float(abs(gap) / 2 + _LEAST_NOISE / -slope), False
