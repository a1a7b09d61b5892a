"""One period of a description's loads and supports, split into a mean and harmonics."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.curve import noting_curves
from ...common.messages import warn
from ...host.terms import all_terms, label
from ...numerics.arrays import Array
from ...numerics.frequency.cycle import NOISE, evaluate, harmonics_of
from ...numerics.transient.support_motion import PrescribedMotion
from ..conditions.essential import contradiction
from ..run.context import RunContext
from ..run.missed_detail import check_detail

# The share of the data's swing that the samples may miss: silently, and at all.
UNNOTICED, TOLERATED = 1e-4, 2e-2
OFFSET = (5**0.5 - 1) / 2  # A share of the step at which no harmonic can pass for another.
NAMES = (
    'loads',
    'displacements of the supports',
    'velocities of the supports',
    'accelerations of the supports',
)


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Complex amplitudes, one row for each of the `orders` that are present, zero first."""

    orders: Array
    loads: Array
    supports: list[Array]  # Of the position, and of the rates where they stand in for it.
    samples: list[Array]  # What they were found from, as `_sample` gives it.
    present_load: Callable[[], Array]

    def position(self, row: int, omega: float) -> Any:
        """The supports' data of one harmonic, if the cycle is played at this frequency."""
        rate = 1j * omega * self.orders[row]
        return sum(
            values[row] / rate**order
            for order, values in enumerate(self.supports)
            if rate or not order
        )


def _levels(data: PrescribedMotion) -> list[Array]:
    """The supports' positions, velocities and accelerations, each zero where a lower is given."""
    is_open, levels = np.ones(len(data.position), bool), []
    for values in (data.position, data.velocity, data.acceleration):
        is_given = is_open & (values is not None and ~np.isnan(values))
        levels.append(np.where(is_given, 0.0 if values is None else values, 0.0))
        is_open &= ~is_given
    return levels


def start_of_rates(context: RunContext) -> Array:
    """The supports' data from the ics, where only a rate is prescribed, and zero elsewhere."""
    first = context.unknowns.gather(context.problem.equations.variables, 0)
    position = context.supports.prescribed(context.clock, peek=True).position
    return context.supports.data_of(first) * np.isnan(position)


def _check_rates(context: RunContext, harmonics: Harmonics) -> None:
    """Warn if a rate that is given beside a displacement is not its derivative."""
    clock, supports, orders = context.clock, context.supports, harmonics.orders
    first, omega = supports.prescribed(clock, peek=True), 2 * np.pi / clock.t1
    for order in (1, 2):
        if (rate := first.rate(order)) is None or np.isnan(rate + first.position).all():
            continue
        given = [supports.prescribed(clock, peek=True).rate(order) for _ in clock.over_cycle()]
        amplitudes = (1j * omega * orders[:, None]) ** order * harmonics.supports[0]
        both = np.array([given, evaluate(amplitudes, orders, omega * clock.times[:-1])])
        both = both[..., ~np.isnan(rate + first.position)]
        if np.ptp(both, axis=0).max() > 0.1 * np.abs(both).max():
            context.advisor.tell(('rate', order), contradiction(order))


def _sample(context: RunContext, load: Callable[[], Array], times: Array) -> list[Array]:
    """The loads and the three levels of the supports' data, each as [time, DOF].

    While the clock is stopped, nothing moves by its rate.
    """
    clock, model, supports = context.clock, context.model, context.supports
    name = context.solver.name
    constraints, rows = supports.constraints, []
    for time in clock.over_cycle(times):
        model.update(clock)
        if model.system(context.system.arms) is not context.system:
            raise ValueError(
                f'{name} needs constant coefficients, but a material has changed at '
                f"t = {time:g}, or a temperature; use 'ts.maxwell'"
            )
        data = supports.prescribed(clock) if supports.holds_at(clock) else None
        if data is None or supports.constraints is not constraints:
            raise ValueError(
                f'{name} needs conditions that hold throughout, in fixed directions, '
                f"but they change at t = {time:g}; use 'ts.maxwell'"
            )
        rows.append(
            [load(), *_levels(PrescribedMotion(data.position) if clock.is_stopped else data)]
        )
    return [np.array(level) for level in zip(*rows, strict=True)]


def check_no_feedback(context: RunContext, harmonics: Harmonics) -> None:
    """The data were sampled at rest. Now that the variables move, they must be the same."""
    index = context.clock.step
    if index == len(harmonics.samples[0]):
        return
    data = context.supports.prescribed(context.clock, peek=True)
    is_same = context.model.system(context.system.arms) is context.system
    levels = [harmonics.present_load(), *_levels(data)]
    for now, samples in zip(levels, harmonics.samples, strict=True):
        is_same &= np.allclose(now, samples[index], rtol=1e-9, atol=0)
    if not is_same:
        raise ValueError(
            f'{context.solver.name} needs data that depend on time alone, but a material, load or '
            "support depends on the solution; use 'ts.maxwell'"
        )


def find_harmonics(context: RunContext, load: Callable[[], Array]) -> Harmonics:
    """Those of the supports, and of what `load` gives at each time."""
    clock, name = context.clock, context.solver.name
    for term in context.model.terms.nonlinear:
        raise ValueError(
            f'{name} needs linear equations, but {label(term)} is nonlinear or not '
            "known to be linear; use 'ts.maxwell', or set is_linear for your own terms"
        )
    period, times = clock.t1, clock.times[:-1]
    between = times + OFFSET * clock.dt
    later = np.r_[period, period + between[:: max(1, len(times) // 8)]]
    with noting_curves() as curves:
        samples, checks, repeats = (_sample(context, load, at) for at in (times, between, later))
    if curves and not clock.is_stopped:
        check_detail(context, clock.times, 'raise n_step', all_terms(context.problem), False)

    # Each unknown has its own units, and is judged by itself.
    starts = [dofs.start for dofs in context.unknowns.blocks.values()]
    owners = np.searchsorted(starts, np.arange(context.unknowns.size), side='right')
    of_data = context.supports.data_of(owners.astype(float))
    is_present = np.arange((len(times) + 1) // 2) == 0
    amplitudes: list[Any] = [harmonics_of(values) if values.any() else None for values in samples]
    for level, what in enumerate(NAMES):
        groups = of_data if level else owners
        is_used = (
            samples[level].any(axis=0) | checks[level].any(axis=0) | repeats[level].any(axis=0)
        )
        for group in np.unique(groups[is_used]):
            on, off, again = (
                values[level][:, is_used & (groups == group)]
                for values in (samples, checks, repeats)
            )
            peak = max(np.abs(on).max(), np.abs(off).max())
            expected = np.r_[on[:1], off[:: max(1, len(times) // 8)]]
            is_table = np.all(again == again[0])  # One period in a table, which ends there.
            if np.abs(again - expected)[: 1 if is_table else None].max() > 1e-6 * peak:
                raise ValueError(
                    f'{name}: the {what} do not repeat after the period {period:g}; '
                    'check the frequency, and remove ramps'
                )
            found = harmonics_of(on)
            miss = np.linalg.norm(
                off - evaluate(found, np.arange(len(found)), 2 * np.pi * between / period)
            )
            miss /= max(np.linalg.norm(off - on.mean(axis=0)), 1e-7 * peak)
            if miss > UNNOTICED:
                message = (
                    f'{name}: {len(times)} samples per period miss {miss:.2%} of the {what}, '
                    'which are too coarsely sampled; raise n_step, or smooth them'
                )
                if miss > TOLERATED:
                    raise ValueError(message)
                warn(message)
            if level > 1 and np.abs(found[0]).max() > 1e-6 * peak:
                raise ValueError(f'{name}: the {what} have a mean, so the motion is not periodic')
            is_real = np.abs(found).max(axis=1) > NOISE * peak
            is_present |= is_real
            if amplitudes[level] is not None:  # A mean of rounding errors would set a fluid adrift.
                amplitudes[level][np.ix_(~is_real, groups == group)] = 0

    orders = np.flatnonzero(is_present)
    loads, *supports = (
        np.zeros((len(orders), values.shape[1]), complex) if found is None else found[orders]
        for found, values in zip(amplitudes, samples, strict=True)
    )
    supports[0][0] += start_of_rates(context)
    harmonics = Harmonics(orders, loads, supports, samples, load)
    if not clock.is_stopped:
        _check_rates(context, harmonics)
    return harmonics
