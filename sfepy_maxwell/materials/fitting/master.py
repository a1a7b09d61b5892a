"""Time-temperature superposition: sweeps at several temperatures as one master curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.messages import check_choice
from ..checks import FloatArray, check_number
from ..data.measurement import Measurement
from ..modulus_factor import ModulusFactor
from ..shifts import Shift, ShiftTable
from .laws import LAWS, fit_law, misfit
from .ramps import ramp_factors
from .sweeps import find_sweeps, is_ramp, sweep_factors
from .vertical import power_for, table_of

SAME = 1.0  # In kelvin: the rounding of a set point.
ROOM = 20.0  # In degrees Celsius. By default the reference is the measured one nearest to this.
_MOST_DECADES = 80


@dataclass(frozen=True)
class MasterCurve:
    """Data reduced to the temperature `celsius`, the factors that did it, and their law.

    `measured` holds the data as they were, if they are at several temperatures, and `moduli` the
    vertical shift, if they need one. It is this `power` of the absolute temperature.
    """

    data: Measurement
    celsius: float | None = None
    factors: ShiftTable | None = None
    shift: Shift | None = None
    measured: Measurement | None = None
    moduli: ModulusFactor | None = None
    power: float = 0.0

    def by_law(self, shift: Shift | None = None) -> Measurement:
        """The data as a material with this shift, or with ours, sees them at `celsius`."""
        shift = shift or self.shift
        if self.measured is None or self.measured.celsius is None or shift is None:
            return self.data
        log_factors = shift.log_factors_at(self.measured.celsius)
        moduli = 1.0 if self.moduli is None else self.moduli.at(self.measured.celsius)
        return self.measured.reduced(np.clip(log_factors, -_MOST_DECADES, _MOST_DECADES), moduli)

    @property
    def time_range(self) -> tuple[float, float]:
        """The times covered at `celsius`. A frequency f stands for the time 1 / (2 pi f)."""
        return self.data.time_range

    @property
    def temperature_range(self) -> tuple[float, float] | None:
        """The temperatures that the factors cover, or that of a single sweep, if it is known."""
        if self.factors is not None:
            return float(self.factors.temperatures[0]), float(self.factors.temperatures[-1])
        return None if self.celsius is None else (self.celsius, self.celsius)


def time_range(masters: Sequence[MasterCurve]) -> tuple[float, float]:
    """The first and the last time of some curves together."""
    return min(one.time_range[0] for one in masters), max(one.time_range[1] for one in masters)


def master_curve(
    data: Measurement,
    reference: float | None,
    law: str | None,
    weights: tuple[float, ...],
    power: float | None,
) -> MasterCurve:
    """Shift the data in time, and vertically by `power`, which None leaves to the data.

    The curves count by `weights`.
    """
    if law is not None:
        check_choice('shift law', law, LAWS)
    wanted = ROOM if reference is None else reference
    ramp = is_ramp(data)
    if ramp and data.celsius is not None:
        temperatures, sweep_of = np.unique(data.celsius, return_inverse=True)
    else:
        temperatures, sweep_of = find_sweeps(data)
    table = data.shift_factors
    if table is None and len(temperatures) < 2:
        if reference is not None or law is not None:
            raise ValueError(
                '--reference and --shift-law need sweeps at several temperatures, or '
                '--shift-factors'
            )
        return MasterCurve(data, float(temperatures[0]) if len(temperatures) else None)

    if table is not None:
        anchor = _zero_of(table)
    elif ramp:
        anchor = float(np.clip(wanted, temperatures[0], temperatures[-1]))
        table, power = ramp_factors(data, weights, anchor, power)
    else:
        anchor = _nearest(temperatures, wanted)
        table, power = sweep_factors(data, weights, power)
    table = table.referred_to(anchor)
    by_sweep = [_factor_at(table, each, snap=not ramp) for each in temperatures] or [0.0]
    log_factors = np.array(by_sweep)[sweep_of]
    if power is None and len(temperatures) > 1:
        power = power_for(data, weights, lambda _: log_factors)
    shift = fit_law(table, anchor, law)
    worst = abs(misfit(shift, table)).max()

    if reference is None:
        reference = anchor
    low, high = table.temperatures[[0, -1]]
    if not low - SAME <= check_number('--reference', reference) <= high + SAME:
        raise ValueError(f'--reference {reference:g} is outside the measured {low:g} to {high:g} C')
    if shift is table or (abs(reference - anchor) > SAME and worst > 0.01):
        # The law is only approximate, so the measured factors must say where the curve lies.
        offset = _factor_at(table, reference, snap=False)
        table = ShiftTable(table.temperatures, table.log_factors - offset)
        shift = fit_law(table, reference, law)
    else:
        offset = shift.log_factor(reference)
        table = ShiftTable(table.temperatures, table.log_factors - offset)
        shift = shift.referred_to(reference)
    if abs(log_factors - offset).max() > _MOST_DECADES:
        raise ValueError('the shift factors span more than 80 decades; are they logarithms?')
    measured = data if len(temperatures) > 1 else None
    moduli = table_of(temperatures, power, reference) if power else None
    factors = 1.0 if moduli is None or data.celsius is None else moduli.at(data.celsius)
    reduced = data.reduced(log_factors - offset, factors)
    return MasterCurve(reduced, reference, table, shift, measured, moduli, power or 0.0)


def _nearest(temperatures: FloatArray, temperature: float) -> float:
    return float(temperatures[np.argmin(abs(temperatures - temperature))])


def _factor_at(table: ShiftTable, temperature: float, snap: bool) -> float:
    """log10 a at a temperature, or at the table's nearest row if that is within a degree.

    A table often lists set points, and the data what the thermometer read. Without `snap`, only a
    temperature beyond the table's ends is moved to a row.
    """
    nearest = _nearest(table.temperatures, temperature)
    inside = table.temperatures[0] <= temperature <= table.temperatures[-1]
    is_same = abs(nearest - temperature) <= SAME and (snap or not inside)
    return table.log_factor(nearest if is_same else temperature)


def _zero_of(table: ShiftTable) -> float:
    """The temperature to which given factors refer."""
    temperatures, factors = table.temperatures, table.log_factors
    if abs(factors).min() < 1e-9:
        return float(temperatures[abs(factors).argmin()])
    crossings = np.flatnonzero(factors[:-1] * factors[1:] < 0)
    if not len(crossings):
        raise ValueError(
            'the shift factors do not pass through log_aT = 0; add a row for their '
            'reference temperature'
        )
    pair = slice(crossings[0], crossings[0] + 2)
    return float(np.average(temperatures[pair], weights=1 / abs(factors[pair])))
