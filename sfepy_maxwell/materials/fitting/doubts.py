"""Warnings about a fit: what the data contradict, and what they leave open."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from ...common.messages import warn
from ..data.measurement import Measurement
from ..shifts import ShiftTable
from .laws import misfit
from .responses import predict, relative_errors
from .result import Fit
from .series import OUTLIER, SeriesFit
from .sweeps import DOUBTFUL


def softest(data: Measurement) -> float:
    """The lowest modulus that was measured, but for a few outliers."""
    moduli = np.sort(data.step_values ** (-1 if data.test == 'creep' else 1))
    return float(moduli[len(moduli) // 20])


def check_long_term(long_term: float, data: Measurement) -> None:
    """Hold a given long-term modulus against the softest that was measured."""
    lowest = softest(data)
    unit = 'in Pa' if data.si else 'in the unit of the data'
    if long_term > 1.05 * lowest:
        raise ValueError(
            f'--long-term {long_term:g} is above the measured modulus, which falls to '
            f'{lowest:.4g}; give a lower one, {unit}'
        )
    if 0 < long_term < 2e-3 * lowest:
        warn(f'--long-term {long_term:g} is far below the measured {lowest:.4g}; it is {unit}')


def warn_about(fit: Fit, task: SeriesFit, tolerance: float, arms: int | None) -> None:
    if max(fit.master_errors.values()) > tolerance:
        _check_scatter(fit)
        if task.data.has_loss:
            _check_consistency(task, tolerance)
    if arms is None and (error := task.errors(fit.series).max()) > tolerance:
        warn(
            f'the data do not allow the tolerance of {tolerance:.2%}; the best fit has an error '
            f'of {error:.2%}'
        )
    if arms is not None and len(fit.series) < arms:
        warn(f'the data support only {len(fit.series)} of the {arms} arms that were asked for')
    _check_law(fit, task, tolerance)
    _check_outliers(fit, tolerance)
    _check_ends(fit, task)


def _check_scatter(fit: Fit) -> None:
    """Sweeps at different temperatures, taken for one, zigzag about a monotone curve."""
    data = fit.master.data
    if fit.master.measured is not None or data.loading is not None:
        return
    logs = np.log(data.values.real) * (-1 if data.test == 'relaxation' else 1)
    logs = logs[np.lexsort([-logs, data.x])]
    if (scatter := np.mean(abs(logs - isotonic_regression(logs).x))) > 0.03:
        warn(
            f'the points scatter by {scatter:.0%} and do not lie on one curve; if they are sweeps '
            'at several temperatures, name that column with --columns temperature=...'
        )


def _check_law(fit: Fit, task: SeriesFit, tolerance: float) -> None:
    shift, factors = fit.master.shift, fit.master.factors
    if shift is None or factors is None or isinstance(shift, ShiftTable):
        return
    ours, best = (
        np.multiply(task.weights, list(errors.values())).max()
        for errors in (fit.errors, fit.master_errors)
    )
    worst = abs(misfit(shift, factors)).max()
    is_worse = ours > max(tolerance, 1.5 * best)
    if is_worse or worst > DOUBTFUL:
        warn(
            f'the {type(shift).__name__} law misses the shift factors by up to {worst:.2f} decades'
            + f', which raises the error from {best:.1%} to {ours:.1%}' * bool(is_worse)
            + '; --shift-law table keeps them as they are'
        )


def _check_consistency(task: SeriesFit, tolerance: float) -> None:
    """Storage and loss of a linear material determine each other (Kramers-Kronig).

    Noise spoils the fit of a curve alone as well. A contradiction spoils it only beside the other.
    """
    both = SeriesFit(task.data, (1.0, 1.0))
    together = both.errors(both.best_possible())
    alone = [
        both.errors(SeriesFit(task.data, weights).best_possible())[curve]
        for curve, weights in enumerate([(1.0, 1e-6), (1e-6, 1.0)])
    ]
    # With few points, either curve alone can be followed through its noise.
    margin = 1.5 + 30 / len(task.data.x)
    if np.any(together > np.maximum(tolerance, margin * np.array(alone))):
        warn(
            f'storage and loss cannot both be fitted: alone they allow errors of {alone[0]:.1%} '
            f'and {alone[1]:.1%}, but together {together[0]:.1%} and {together[1]:.1%}; check the '
            'data and their shifts, and set --loss-weight by which of the two matters more'
        )


def _check_outliers(fit: Fit, tolerance: float) -> None:
    found = [(one.data, relative_errors(fit.series, one.data)) for one in fit.masters]
    for data, name, residuals in [(data, *one) for data, own in found for one in own.items()]:
        worst = int(abs(residuals).argmax())
        if abs(residuals[worst]) > OUTLIER * max(tolerance, fit.master_errors[name]):
            warn(
                f'the fit misses the {name} by {abs(residuals[worst]):.0%} at {data.x[worst]:.3g} '
                f'{data.unit}; check the data there, or lower '
                '--tolerance'
            )


def _check_ends(fit: Fit, task: SeriesFit) -> None:
    first, last = fit.time_range
    series = fit.series
    if not len(series):
        warn(
            'the fit has no arms, so the material is purely elastic; check the kind of data, or '
            'lower --tolerance'
        )
        return
    data, times = fit.master.data, np.array([last, last / 2, first])
    values = predict(series, data, 1 / (2 * np.pi * times) if data.test == 'dma' else times).real
    slowest, earlier, fastest = 1 / values if data.test == 'creep' else values
    # Data that follow the slowest arm well into its decay tell where it ends, also at zero.
    tau = series.to_compliance().tau if data.test == 'creep' and series.long_term else series.tau
    is_followed = tau.max(initial=0) < last / (10 if series.long_term > 0 else 3)
    if task.long_term is not None:
        if series.tau.max() > 10 * last:
            warn(
                f'the data end at {last:.3g} s, long before the given long-term modulus is '
                f'reached, so the slowest relaxation time, {series.tau.max():.3g} s, is uncertain'
            )
    elif data.test == 'creep' and series.long_term == 0 and _may_be_solid(fit, task):
        warn(
            'the creep has not ended when the data do, so the long-term modulus 0 is an '
            f'extrapolation from {slowest:.4g}: a solid with a slow arm fits them as well; give '
            f'--long-term if you know it, or do not rely on times beyond {last:.3g} s'
        )
    elif not is_followed and (earlier > 1.03 * slowest or series.long_term < 0.8 * slowest):
        warn(
            f'the data end before the material has relaxed, so the long-term modulus '
            f'{series.long_term:.4g} is an extrapolation from {slowest:.4g}; do not rely on '
            f'static results or on times beyond {last:.3g} s, or give --long-term'
        )
    if series.instantaneous > 2 * fastest and data.x[0] > 0:
        warn(
            f'the instantaneous modulus {series.instantaneous:.4g} is an extrapolation from '
            f'{fastest:.4g}; do not rely on times below {first:.3g} s'
        )


def _may_be_solid(fit: Fit, task: SeriesFit) -> bool:
    """Steady flow and the start of a slow arm's creep look alike in all but very clean data."""
    solid = replace(task, slow_reach=100.0)
    return bool(solid.errors(solid.densest(flow=False))[0] <= 1.1 * task.errors(fit.series)[0])
