"""The vertical shift: the factors on the moduli with which one spectrum fits all temperatures.

A factor of its own for each sweep would follow every fault of the data, since on a straight piece
of a curve it does just what the shift in time does. So the factors are a power of the absolute
temperature, as a rubber's nearly are, and they are kept only where the data clearly need them.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from ..checks import FloatArray
from ..data.measurement import Measurement
from ..modulus_factor import ModulusFactor
from ..shifts import ABSOLUTE_ZERO
from .responses import rms
from .series import SeriesFit

POWERS = np.arange(-2, 2.51, 0.25)  # One at either end only makes up for some other fault.
RUBBERY = 0.3, 1.5  # The density times the absolute temperature has the power 0.8.
# The factors must lower the error by so many standard deviations, by so much, and to a share of
# it: the first for a rubbery power, and the second for any other.
SIGNIFICANT, LEAST_GAIN, SHARES = 5.0, 3e-4, (0.95, 0.5)
MAX_POINTS, TIMES_PER_DECADE = 400, 7


def power_law(celsius: FloatArray, power: float) -> FloatArray:
    """Factors at these temperatures, which are about 1 in their middle."""
    kelvin = celsius - ABSOLUTE_ZERO
    return (kelvin / np.mean([kelvin.min(), kelvin.max()])) ** power


def power_for(
    data: Measurement, weights: tuple[float, ...], log_factors: Callable[[float], FloatArray]
) -> float:
    """The power with the least misfit, or 0 if that does about as well.

    `log_factors` gives the shift in time of each point, under a power.
    """
    assert data.celsius is not None
    celsius, kept = data.celsius, np.arange(0, len(data.x), -(-len(data.x) // MAX_POINTS))

    sample, heights = (
        data.take(kept),
        np.interp(celsius[kept], [celsius.min(), celsius.max()], [-1, 1]),
    )

    def misfit(power: float, shifts: FloatArray | None = None) -> FloatArray:
        shifts = log_factors(power)[kept] if shifts is None else shifts
        factors = power_law(celsius, power)[kept]
        return spectrum_misfit(sample, shifts - np.median(shifts), weights, factors)

    def least_misfit(power: float) -> FloatArray:
        """With the shifts bent, so that the factors get no credit for making up for them."""
        shifts, shapes = log_factors(power)[kept], heights[:, None] ** [1, 2, 3]
        return least_squares(
            lambda sizes: misfit(power, shifts + shapes @ (sizes - 1)),
            np.ones(3),
            diff_step=5e-3,
            ftol=1e-2,
            max_nfev=8,
        ).fun

    plain = misfit(0.0)
    if rms(plain) < LEAST_GAIN:
        return 0.0
    errors = np.array([rms(misfit(power)) for power in POWERS])
    if not len(dips := 1 + np.flatnonzero(errors[1:-1] < np.minimum(errors[:-2], errors[2:]))):
        return 0.0
    start = POWERS[dips[errors[dips].argmin()]]
    best = minimize_scalar(
        lambda power: rms(misfit(power)),
        bounds=(start - 0.25, start + 0.25),
        options={'xatol': 2e-3},
    )
    is_better = is_needed(best.x, best.fun, plain) and is_needed(
        best.x, rms(least_misfit(best.x)), least_misfit(0.0)
    )
    return float(best.x) if is_better else 0.0


def is_needed(power: float, error: float, plain: FloatArray) -> bool:
    """Whether a power that leaves this error does clearly better than the `plain` misfit."""
    before = rms(plain)
    share = SHARES[0] if RUBBERY[0] < power < RUBBERY[1] else SHARES[1]
    return bool(
        POWERS[0] < power < POWERS[-1]
        and error < min(share * before, before - LEAST_GAIN)
        and error < before * np.exp(-(SIGNIFICANT**2) / (2 * len(plain)))
    )


def table_of(celsius: FloatArray, power: float, reference: float) -> ModulusFactor:
    """The factors over the range of these temperatures, which are 1 at the reference."""
    low, high = min(celsius.min(), reference), max(celsius.max(), reference)
    rows = np.union1d(np.linspace(low, high, 9).round(6), [reference])
    return ModulusFactor(rows.tolist(), power_law(rows, power).tolist()).referred_to(reference)


def spectrum_misfit(
    data: Measurement, log_factors: FloatArray, weights: tuple[float, ...], factors: FloatArray
) -> FloatArray:
    """The errors of the best spectrum, whose times and order of rows stay as the shift changes."""
    log_factors = np.clip(log_factors, -70, 70)
    master = data.reduced(log_factors, factors)
    problem = SeriesFit(master, weights, slow_reach=10.0).problem(flow=data.test == 'creep')
    step = np.log(10) / TIMES_PER_DECADE
    low, high = np.round(np.array(problem.bounds) / step)
    residual = problem.solve(np.arange(low - 4, high + 1) * step).residual
    ranks = np.argsort(np.argsort(data.x * 10**log_factors, kind='stable'))
    return residual.reshape(len(weights), -1)[:, ranks].ravel()
