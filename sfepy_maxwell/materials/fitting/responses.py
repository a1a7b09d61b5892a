"""What a test measures of a given series, and of single arms, as rows of a least squares fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from ..data.loading import HOLD
from ..data.measurement import Measurement
from ..prony import PronySeries, harmonic_weights
from .projection import Kernel

_MAX_POINTS = 600  # More are averaged for the search. Errors are always those of all points.
_TABULATED = 12  # Times per decade at which an arm's response to a measured load is computed.


def predict(series: PronySeries, data: Measurement, x: FloatArray) -> NDArray[Any]:
    """What this kind of test would measure at x, after a sudden step if it is one in time."""
    if data.test == 'dma':
        return series.complex(2 * np.pi * x)
    return series.relaxation(x) if data.test == 'relaxation' else series.to_compliance().creep(x)


def response(series: PronySeries, data: Measurement) -> NDArray[Any]:
    """What this very test would measure at its points."""
    if (loading := data.loading) is None:
        return predict(series, data, data.x)
    if data.test == 'relaxation':
        final, weights, times = series.long_term * loading.load, series.moduli, series.tau
    else:
        creep = series.to_compliance()
        final = (creep.instantaneous + creep.compliances.sum()) * loading.load
        final, weights, times = (
            final + creep.fluidity * loading.impulse,
            -creep.compliances,
            creep.tau,
        )
    return sum((w * loading.memory(tau) for w, tau in zip(weights, times, strict=True)), final)


def relative_errors(series: PronySeries, data: Measurement) -> dict[str, FloatArray]:
    model, sizes = data.split(response(series, data)), data.sizes
    return {name: (model[name] - curve) / sizes[name] for name, curve in data.curves.items()}


def rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(np.square(np.minimum(abs(values), 1e100)))))


@dataclass(frozen=True)
class FitRows:
    """The rows of a fit. For DMA data, these are all storages and then all losses.

    `constant` is the response of a spring, and `flow` that of a dashpot under the same stress.
    """

    kernel: Kernel
    data: FloatArray
    scale: FloatArray
    constant: FloatArray
    flow: FloatArray


def stacked(parts: Sequence[FitRows]) -> FitRows:
    """The rows of several tests, one below the other."""

    def kernel(log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = zip(*(one.kernel(log_tau) for one in parts), strict=True)
        return np.vstack(values), np.vstack(slopes)

    names = 'data', 'scale', 'constant', 'flow'
    return FitRows(kernel, *(np.hstack([getattr(one, name) for one in parts]) for name in names))


def step_rows(data: Measurement, weights: tuple[float, ...]) -> FitRows:
    """The rows of a test with a sudden step, or with a harmonic load."""
    x, curves, counts = _thinned(data)

    def harmonic(log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        storage, loss = harmonic_weights(np.outer(2 * np.pi * x, np.exp(log_tau)))
        slopes = [2 * loss * loss, loss * (1 - 2 * storage)]
        return np.vstack([storage, loss][: len(curves)]), np.vstack(slopes[: len(curves)])

    def exponential(log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        z = np.outer(x, np.exp(-log_tau))
        decay = np.exp(-np.minimum(z, 700)) * (z < 700)  # Subnormal numbers are slow.
        return (decay, z * decay) if data.test == 'relaxation' else (-np.expm1(-z), -z * decay)

    scales = [w * np.sqrt(counts) / curve for w, curve in zip(weights, curves, strict=True)]
    constant = np.r_[np.ones(len(x)), np.zeros(len(x) * (len(curves) - 1))]
    kernel = harmonic if data.test == 'dma' else exponential
    return FitRows(kernel, np.concatenate(curves), np.concatenate(scales), constant, x)


def history_rows(data: Measurement, bounds: tuple[float, float]) -> FitRows:
    """The rows of a test with a measured load, for arms whose ln tau is within the bounds.

    An arm's response is smooth in ln tau, so it is computed once on a grid, and interpolated.
    """
    loading = data.loading
    assert loading is not None
    bins = _history_bins(data)
    counts, sizes = np.bincount(bins), data.sizes[data.test]

    def mean(values: FloatArray) -> FloatArray:
        return np.bincount(bins, values / sizes) / counts

    from scipy.interpolate import CubicSpline  # Only a fit should wait for this import.

    low, high = bounds[0] - 1, bounds[1] + 1
    grid = np.linspace(low, high, min(int((high - low) / np.log(10) * _TABULATED), 2000))
    table = np.array([mean(loading.memory(tau)) for tau in np.exp(grid)])
    constant = mean(loading.load)
    spline = CubicSpline(grid, (table if data.test == 'relaxation' else constant - table).T, axis=1)
    return FitRows(
        lambda log_tau: (spline(log_tau), spline(log_tau, 1)),
        mean(data.values),
        np.sqrt(counts),
        constant,
        mean(loading.impulse),
    )


def _thinned(data: Measurement) -> tuple[FloatArray, list[FloatArray], FloatArray]:
    """Means over narrow bins of log x, and the number of points in each."""
    curves = list(data.curves.values())
    if len(data.x) <= _MAX_POINTS:
        return data.x, curves, np.ones(len(data.x))
    edges = np.geomspace(*data.span, _MAX_POINTS)[:-1]
    _, bins, counts = np.unique(
        np.searchsorted(edges, data.x, side='right'), return_inverse=True, return_counts=True
    )
    x, *means = (np.bincount(bins, values) / counts for values in (data.x, *curves))
    return x, means, counts.astype(float)


def _history_bins(data: Measurement) -> NDArray[np.intp]:
    """Each point's group of neighbours. Groups are small where a load starts or stops rising."""
    assert data.loading is not None
    knots = data.loading.points
    if len(knots) <= _MAX_POINTS:
        return np.arange(len(knots))
    edges = [np.linspace(knots.min(), knots.max(), _MAX_POINTS // 2)]
    runs = data.loading.runs[knots]
    for run in (names := np.unique(runs)):
        own = knots[runs == run]
        peak = own[abs(data.loading.load[runs == run]) >= HOLD].min(initial=own.max())
        steps = np.geomspace(1, len(own), max(_MAX_POINTS // (4 * len(names)), 10))
        edges += [own.min() - 1 + steps, peak + steps]
    return np.unique(np.searchsorted(np.sort(np.concatenate(edges)), knots), return_inverse=True)[1]
