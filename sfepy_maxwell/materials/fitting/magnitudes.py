"""The phases of DMA data that hold only magnitudes.

In a linear material the one follows from the other. Near given phases, a spectrum's magnitude is
linear in its moduli, so a few linear fits find the spectrum and its phases together.
"""

import numpy as np
from scipy.optimize import least_squares, nnls

from ..checks import FloatArray
from ..data.measurement import Measurement
from ..shifts import ShiftTable
from .master import master_curve
from .responses import rms

TIMES_PER_DECADE, MOST_TIMES, ROUNDS = 7, 300, 20
MOST_SWEEPS = 12  # Up to so many, each sweep's shift is refined with the spectrum.


def with_phases(data: Measurement) -> Measurement:
    """The data with the losses of the spectrum that fits them."""
    factors, shifts = master_curve(data, None, None, (1.0,), power=0.0).factors, 0 * data.x
    if factors is not None and data.celsius is not None:
        shifts = factors.log_factors_at(data.celsius)
    given = data.shift_factors
    omega, sizes = 2 * np.pi * data.x * 10**shifts, data.values.real
    low, high = np.log10([0.1 / omega.max(), 10 / omega.min()])
    tau = np.logspace(low, high, min(int((high - low) * TIMES_PER_DECADE), MOST_TIMES))
    if factors is not None and given is None and len(factors.temperatures) <= MOST_SWEEPS:
        sweep_of = np.abs(np.asarray(data.celsius)[:, None] - factors.temperatures).argmin(axis=1)

        def moved(changes: FloatArray) -> FloatArray:
            return omega * 10 ** np.r_[0, changes - 1][sweep_of]

        best = least_squares(
            lambda changes: np.abs(_fitted(moved(changes), sizes, tau, 0.0)) - 1,
            np.ones(len(factors.temperatures) - 1),
            bounds=(0.7, 1.3),
            diff_step=1e-3,
            max_nfev=8,
        )
        omega, refined = moved(best.x), factors.log_factors + np.r_[0, best.x - 1]
        given = ShiftTable(
            factors.temperatures, refined - refined[abs(factors.log_factors).argmin()]
        )
    noise = rms(np.abs(_fitted(omega, sizes, tau, 0.0)) - 1)
    phases = np.angle(_fitted(omega, sizes, tau, 3 * noise))
    values = sizes * np.exp(1j * np.clip(phases, 1e-6, np.pi / 2 - 1e-6))
    return Measurement('dma', data.mode, data.x, values, data.celsius, given, data.si)


def _fitted(omega: FloatArray, sizes: FloatArray, tau: FloatArray, smoothing: float) -> FloatArray:
    """The best spectrum's complex moduli over the sizes. `smoothing` weighs against large arms."""
    springs = np.c_[np.ones(len(omega)), 1 / (1 - 1j / np.outer(omega, tau))] / sizes[:, None]
    springs, phases = springs / np.abs(springs).max(axis=0), np.zeros(len(omega))
    penalty, wanted = smoothing * np.eye(len(tau) + 1)[1:], np.r_[np.ones(len(omega)), 0 * tau]
    for _ in range(ROUNDS):
        rows = np.r_[(np.exp(-1j * phases)[:, None] * springs).real, penalty]
        fitted = springs @ nnls(rows, wanted, maxiter=100 * len(tau))[0]
        last, phases = phases, np.angle(fitted)
        if np.abs(phases - last).max() < 1e-6:
            break
    return fitted
