"""Sweeps at steady temperatures: telling them apart, and shifting each onto its neighbour."""

import itertools

import numpy as np
from numpy.typing import NDArray

from ...common.messages import warn
from ..checks import FloatArray
from ..data.measurement import SWEEP_DRIFT, SWEEP_GAP, Measurement
from ..shifts import ShiftTable
from .overlap import SmoothedSweep, shift_between
from .responses import predict
from .series import SeriesFit
from .vertical import power_for, power_law

# In decades: a shift with the first error gets a warning, and one with the second is refused.
DOUBTFUL, _UNKNOWN = 0.3, 3.0
MANY_SWEEPS = 20


def _groups(celsius: FloatArray) -> tuple[list[FloatArray], NDArray[np.intp]]:
    ordered = np.sort(celsius)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > SWEEP_GAP) + 1)
    if np.ptp(celsius) <= SWEEP_DRIFT and min(map(len, groups)) < 3:  # It is only settling.
        groups = [ordered]
    return groups, np.searchsorted([group[-1] for group in groups], celsius)


def is_ramp(data: Measurement) -> bool:
    """Whether these are DMA data whose temperature changes from one frequency to the next."""
    if data.test != 'dma' or data.celsius is None or np.ptp(data.celsius) <= SWEEP_DRIFT:
        return False
    groups, sweep_of = _groups(data.celsius)
    pairs = np.unique(np.c_[sweep_of, np.log10(data.x).round(3)], axis=0)
    frequencies = np.median(np.bincount(pairs[:, 0].astype(int)))
    # Over many short sweeps, the errors of laying each onto its neighbour would add up.
    least = 2 if data.shift_factors is not None else 4 if len(groups) > MANY_SWEEPS else 3
    return bool(frequencies < least) or any(np.ptp(group) > SWEEP_DRIFT for group in groups)


def refuse_drift(low: float, high: float) -> ValueError:
    return ValueError(
        f'the temperature drifts from {low:g} to {high:g} C with no step; give each sweep its set '
        'point or, if that does not matter, add temperature=none to --columns'
    )


def find_sweeps(data: Measurement) -> tuple[FloatArray, NDArray[np.intp]]:
    """The temperatures of the sweeps, increasing, and each point's sweep."""
    if data.celsius is None:
        return np.empty(0), np.zeros(len(data.x), dtype=np.intp)
    groups, sweep_of = _groups(data.celsius)
    for group in groups:
        if np.ptp(group) > SWEEP_DRIFT:
            raise refuse_drift(group[0], group[-1])
    return np.array([round(float(np.median(group)), 6) for group in groups]), sweep_of


def sweep_factors(
    data: Measurement, weights: tuple[float, ...], power: float | None
) -> tuple[ShiftTable, float]:
    """The factors that lay each sweep onto its colder neighbour, and the vertical shift's power."""
    temperatures, sweep_of = find_sweeps(data)
    sweeps = []
    for index, temperature in enumerate(temperatures):
        chosen = (sweep_of == index) & (data.x > 0)
        x = np.log10(data.x[chosen])
        if len(np.unique(x.round(3))) < 3:
            raise ValueError(
                f'the sweep at {temperature:g} C has fewer than three times or '
                'frequencies, too few to shift; remove it, or give --shift-factors'
            )
        sweeps.append(_smoothed(data.take(chosen)))

    def softened(power: float) -> list[SmoothedSweep]:
        return list(map(SmoothedSweep.softened, sweeps, power_law(temperatures, power)))

    def log_factors(power: float) -> FloatArray:
        steps = [shift_between(*pair)[0] for pair in itertools.pairwise(softened(power))]
        return -np.cumsum([0.0, *np.clip(steps, -15, 15)])[sweep_of]

    power = power_for(data, weights, log_factors) if power is None else power
    return _chained(softened(power), temperatures), power


def _chained(sweeps: list[SmoothedSweep], temperatures: FloatArray) -> ShiftTable:
    steps, doubtful = [], []
    for (cold, warm), (low, high) in zip(
        itertools.pairwise(sweeps), itertools.pairwise(temperatures), strict=True
    ):
        step, error, overlap = shift_between(cold, warm)
        if error > _UNKNOWN:
            raise ValueError(
                f'the sweeps at {low:g} and {high:g} C are too flat or too far apart '
                'to be shifted; remove the outer one, or give --shift-factors'
            )
        if error > DOUBTFUL or step < 0:
            doubtful.append(
                f'{low:.4g} to {high:.4g} C ({"" if overlap else "no overlap, "}'
                f'{-step:+.2f} +- {error:.2f} decades)'
            )
        steps.append(step)
    if doubtful:
        warn(
            f'the automatic shift is doubtful from {", ".join(doubtful)}; check the plot, or give '
            '--shift-factors'
        )
    return ShiftTable(temperatures, -np.cumsum([0.0, *steps]))


def _smoothed(sweep: Measurement) -> SmoothedSweep:
    x, curves = sweep.x, list(sweep.curves.values())
    if sweep.loading is not None:
        # Only the responses to a sudden step can be laid onto each other.
        x = np.geomspace(*sweep.span, 50)
        curves = [np.maximum(predict(SeriesFit(sweep, (1.0,)).best_possible(), sweep, x), 1e-100)]
    return SmoothedSweep.from_logs(
        np.log10(x) * (-1 if sweep.test == 'dma' else 1),
        [np.log10(curve) * (-1 if sweep.test == 'creep' else 1) for curve in curves],
    )
