"""WLF and Arrhenius laws fitted to shift factors."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from ..checks import FloatArray
from ..shifts import WLF, Arrhenius, Shift, ShiftTable
from .responses import rms

LAWS = ('wlf', 'arrhenius', 'table')


def misfit(shift: Shift, table: ShiftTable) -> FloatArray:
    """In decades, at each temperature of the table."""
    return np.array([shift.log_factor(each) for each in table.temperatures]) - table.log_factors


def fit_law(table: ShiftTable, reference: float, law: str | None) -> Shift:
    """A law that is zero at the reference, as the table is. By default, the better fit."""
    if law == 'table':
        return table
    shape = np.array([Arrhenius(reference, 1.0).log_factor(each) for each in table.temperatures])
    energy = shape @ table.log_factors / (shape @ shape)
    if energy <= 0 or table.log_factors[0] <= table.log_factors[-1]:
        raise ValueError(
            'the shift factors do not fall as the temperature rises; log_aT must be '
            'log10 of tau(T) / tau(reference), so check its sign and the temperatures'
        )
    arrhenius = Arrhenius(reference, float(energy))
    if law == 'wlf' and len(table.temperatures) < 3:
        raise ValueError(
            'WLF has two constants, so it needs three temperatures; use --shift-law arrhenius'
        )
    if law == 'arrhenius' or len(table.temperatures) < 3:
        return arrhenius
    wlf = _fit_wlf(table, reference)
    # WLF holds Arrhenius as a special case, so it must earn its second constant.
    wlf_error, error = (rms(misfit(shift, table)) for shift in (wlf, arrhenius))
    return wlf if law == 'wlf' or wlf_error < min(0.8 * error, error - 0.01) else arrhenius


def _fit_wlf(table: ShiftTable, reference: float) -> WLF:
    """c1 is linear, which leaves a search in one variable: the pole's distance from the data."""
    change = table.temperatures - reference

    def law(log_distance: float) -> WLF:
        c2 = max(-change[0], 0.0) + np.exp(log_distance)
        shape = -change / (c2 + change)
        return WLF(
            reference, max(float(shape @ table.log_factors / (shape @ shape)), 1e-12), float(c2)
        )

    def cost(log_distance: float) -> float:
        return float(np.sum(misfit(law(log_distance), table) ** 2))

    grid = np.linspace(0, np.log(1e4), 47)
    best = int(np.argmin([cost(each) for each in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return law(minimize_scalar(cost, bounds=bounds, options={'xatol': 1e-10}).x)


def polish_law(shift: Shift, table: ShiftTable, errors: Callable[[Shift], FloatArray]) -> Shift:
    """The law of the same kind under which a material misses the data least.

    A fit to the factors counts each alike, though those of flat sweeps matter little.
    """
    if isinstance(shift, ShiftTable):
        return shift

    def law(logs: FloatArray) -> Shift:
        slope, distance = np.exp(logs)
        if isinstance(shift, Arrhenius):
            return Arrhenius(shift.reference, shift.activation_energy * slope)
        # The pole stays below the data.
        least = max(shift.reference - table.temperatures[0] + 1, 0.0)
        c2 = least + max(shift.c2 - least, 0.5) * distance
        return WLF(shift.reference, shift.c1 / shift.c2 * slope * c2, c2)

    # The law must not give up the temperatures at which the data are flat.
    allowed = 1.5 * abs(misfit(shift, table)).max() + 0.3
    start = float(np.linalg.norm(errors(shift)))

    def residual(logs: FloatArray) -> FloatArray:
        excess = np.maximum(abs(misfit(law(logs), table)) - allowed, 0)
        return np.r_[errors(law(logs)), 3 * start * excess]

    best = least_squares(residual, [0.0, 0.0], bounds=(-2, 2), max_nfev=20)
    return law(best.x) if np.linalg.norm(best.fun) < 0.98 * start else shift
