"""Following the supports from step to step, as they move, start, end and turn."""

from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...host.problem import map_equations
from ...numerics.arrays import Array, differentiate
from ...numerics.constraints import Constraints
from ...numerics.results.snapshot import Snapshot
from ...numerics.system import State
from ...numerics.transient.scheme import Stage
from ...numerics.transient.support_motion import WINDOW, Samples, SupportMotion
from ..conditions.essential import contradiction
from ..conditions.supports import Supports
from ..run.context import RunContext


@dataclass(frozen=True, eq=False)
class SupportState:
    """The conditions that hold at a time point, and how their DOFs move."""

    supports: Supports
    motion: SupportMotion


class SupportTracker:
    """Says how the supports stand and move at each time point.

    `is_planned` means that the coming time points are known, and `has_rates` that velocities count.
    """

    def __init__(self, context: RunContext, is_planned: bool, has_rates: bool) -> None:
        self._context, self._clock = context, context.clock
        self._is_planned, self._has_rates = is_planned, has_rates
        self._drifts: dict[int, tuple[Any, Any, Any]] = {}  # By the order of a rate.
        self._mapped: Supports | None = None  # The latest that SfePy's own maps were made for.

    def first(self, supports: Supports, position: Array, velocity: Array) -> SupportState:
        """Conditions that start now. DOFs with only a rate given set out from these data."""
        clock = self._clock
        ahead = [(clock.time, supports.prescribed(clock))]
        coming = clock.coming(WINDOW - 1 if self._has_rates else 0, self._is_planned)
        # A bad value ahead is raised again when the run gets there.
        with suppress(ValueError), closing(clock.visit(coming)) as times:
            for time in times:
                ahead.append((time, supports.prescribed(clock, peek=True)))
        self._drifts.clear()
        return SupportState(supports, SupportMotion.start(ahead, position, velocity))

    def next(self, last: SupportState, snapshot: Snapshot, stage: Stage) -> SupportState:
        """The state at the clock's time, after the time point of `last` and `snapshot`."""
        context, clock = self._context, self._clock
        if last.supports.holds_at(clock):
            if self._mapped not in (None, last.supports):  # Their step was not accepted.
                map_equations(context.problem, clock)
                self._mapped = last.supports
            motion = last.motion.advance(clock.time, last.supports.prescribed(clock), stage)
            return SupportState(last.supports, motion)
        supports = self._mapped = Supports(context.problem, context.unknowns, clock)
        map_equations(context.problem, clock)
        state, now = snapshot.state, supports.prescribed(clock)
        x, v = (supports.data_of(snapshot.space.expand(vector)) for vector in (state.x, state.v))
        before = SupportMotion.start([(state.time, now)], x, v)
        samples = self._looking_back(supports, last.motion)
        motion = SupportMotion(before.time, x, v, before.acceleration, samples)
        motion = motion.advance(clock.time, supports.prescribed(clock))
        if not samples:
            return self.first(supports, motion.position, motion.velocity)
        self._drifts.clear()
        return SupportState(supports, motion)

    def stage_position(self, held: SupportState, whole: float) -> Array:
        """Where the first stage of a damped step of this length puts the supports."""
        clock, supports, motion = self._clock, held.supports, held.motion
        start = clock.time - clock.dt
        with closing(clock.visit([(clock.step, start + whole, whole)])) as times:
            for end in times:
                if supports.holds_at(clock):
                    later = supports.prescribed(clock, peek=True).position
                    return motion.stage_position(start, end, later)
        return motion.position

    def _looking_back(self, supports: Supports, motion: SupportMotion) -> Samples:
        """New conditions' positions at the last time points, so that supports which go on moving
        keep their rates. Empty where those are not known."""
        clock = self._clock
        past = [at for at, _ in motion.samples if at <= motion.time][1 - WINDOW :]
        points = [(clock.step - len(past) + n, at, clock.dt) for n, at in enumerate(past)]
        with suppress(ValueError), closing(clock.visit(points)) as times:
            samples = [(at, supports.prescribed(clock, peek=True).position) for at in times]
            if len(samples) == WINDOW - 1 and not np.isnan(samples[0][1]).any():
                return samples
        return []

    def check_rates(self, last: SupportState, now: SupportState) -> None:
        """Warn if a rate that is given beside a displacement is not its derivative."""
        old, new = last.motion, now.motion
        step = new.time - old.time
        for order in new.given_rates if now.supports is last.supports else ():
            (first, before), (second, after) = (
                (one.position, one.velocity, one.acceleration)[order - 1 : order + 1]
                for one in (old, new)
            )
            change = second - first
            drift, path, stride = self._drifts.get(order, (0.0, 0.0, 0.0))
            self._drifts[order] = drift, path, stride = (
                drift + step * (before + after) / 2 - change,
                path + np.abs(change),
                np.maximum(stride, np.maximum(step * np.abs(after), np.abs(change))),
            )
            allowed = 0.1 * path + 2 * stride
            if np.any(np.abs(drift) > allowed + 1e-3 * allowed.max()):
                self._context.advisor.tell(('rate', order), contradiction(order))


def turning_rates(
    constraints: Constraints, time: float, position: Array, state: State
) -> tuple[Array, Array]:
    """The velocity and the acceleration of supports whose directions turn.

    They follow from the nodes' own paths, up to the state before the step, in the full space.
    """
    earlier = [(state.time, state.x), *state.past[:2]]
    points = [
        (time, position),
        *((at, constraints.normal(x[constraints.rows])) for at, x in earlier),
    ]
    return differentiate(points[:3], time, 1), differentiate(points, time, 2)
