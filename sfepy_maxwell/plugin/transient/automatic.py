"""Steps that the solver chooses itself, to a tolerance."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...host.fields import sheared, vertex_coordinates
from ...host.terms import label, may_keep_state
from ...numerics.arrays import Array, SolveError
from ...numerics.results.step_error import Estimate, Layout, StepError
from ...numerics.results.vibration import Vibration
from ...numerics.transient.signals import shortest_step
from ...numerics.transient.step_sizes import StepSizes, power_of_two
from ..restart import Saved
from ..run.context import RunContext
from .course import Course
from .run import TimePoint, TransientRun
from .step_control import SHORTEST_CUT, attempts

LONGEST = 1 / 8  # The share of the run that no step exceeds.
SCOUTED, MOST_SCOUTS = 0.3, 6  # The share of an input's range that rough steps explore, at first.
MOST_FORCED = 500  # So many steps in a row may miss the tolerance, at the shortest length.


class AutomaticSteps:
    """Takes the steps of a run whose clock has the user's time points.

    With `reports_all`, each step becomes a time point of the clock. `terms` are those whose
    materials follow the time.
    """

    def __init__(self, run: TransientRun, reports_all: bool, terms: list[Any]) -> None:
        self._run, self._clock, self.reports_all = run, run.clock, reports_all
        points, self._span = np.array(run.clock.times), run.clock.t1 - run.clock.t0
        self._shortest = shortest_step(points)
        self._tolerance = run.context.solver.conf.tolerance
        self._course = Course(run.context, points, self._tolerance, terms)
        self._sizes = StepSizes(LONGEST * self._span)
        self._error = self._step_error(np.zeros(0))
        self._n_forced = 0

    def _step_error(self, first: Array) -> StepError:
        layout, stage = _layout(self._run.context), self._run.scheme.stages[0]
        return StepError(self._tolerance, layout, stage, first)

    def first_size(self) -> float:
        """A time over which the inputs are smooth, for the rates of the supports at the start."""
        return self._next(self._clock.t0)[1] / 64

    def start(self) -> None:
        """Take the run's present time point as its first."""
        snapshot = self._run.point.snapshot
        self._error.first = snapshot.x(with_pressure=False)
        self._error.start(snapshot)

    def saved(self) -> Saved:
        """What a restart file must hold for the same steps to follow."""
        error = self._error
        own = {'peaks': error.peaks, 'first': error.first, 'sizes': self._sizes.numbers()}
        return {'automatic': own | {'vibration': error.vibration.numbers()}}

    def resume(self, saved: Saved, dofs: Array) -> None:
        """Go on from a restart file, whose unknowns lie at `dofs`. It may have had fixed steps."""
        self.start()
        if (own := saved.get('automatic')) is not None:
            self._error.peaks, self._error.first = own['peaks'], own['first'][dofs]
            self._error.vibration = Vibration.from_numbers(own['vibration'])
            self._sizes = StepSizes.from_numbers(own['sizes'])

    def steps(self) -> Iterator[bool]:
        """Take each step, and say whether its end is reported."""
        run, clock = self._run, self._clock
        if not self._sizes.recent:
            self._scout()
        while clock.time < clock.t1:
            step = clock.step + (clock.time == clock.times[clock.step])
            run.accept(self._step(step, clock.time))
            if self.reports_all and clock.time < clock.t1:
                clock.insert(step, clock.time)
            yield clock.time == clock.times[step]

    def _step(self, step: int, start: float) -> TimePoint:
        """The longest step from a time that meets the tolerance. The clock ends up at its end."""
        run, clock, sizes = self._run, self._clock, self._sizes
        while True:
            end, size = self._next(start)
            clock.move(step, end, size)
            # The long steps of a rest say nothing of a stroke that follows it.
            recent = max(sizes.recent, default=0.0)
            if end not in self._course.jumps:
                recent = min(recent, LONGEST * self._course.signals.time_to_cross(start, end))
            # Without inertia, a part that needs far shorter steps than before is about to fail.
            cut = (
                min(SHORTEST_CUT * recent / size, 0.25)
                if recent and not run.has_inertia
                else 2**-16
            )
            trial = next(attempts(run, max(cut, self._shortest / size)))
            if clock.dt < size:
                sizes.reject(2 * clock.dt, 1.0)
            elif end in self._course.jumps:
                self._error.accept(self._estimate(trial))
                self._error.vibration = Vibration()
                sizes.forget(sizes.wanted)
                sizes.recent.clear()
                sizes.recent.append(0.0)
                return trial
            size, estimate = clock.dt, self._estimate(trial)
            if estimate.excess <= 1:
                sizes.accept(size, estimate.excess)
                self._n_forced = 0
            elif size <= 2 * self._least(recent):
                self._force(size, estimate)
            else:
                sizes.reject(size, estimate.excess)
                sizes.wanted = max(sizes.wanted, self._least(recent))
                run.count.rejected += 1
                continue
            self._error.accept(estimate)
            return trial

    def _next(self, start: float) -> tuple[float, float]:
        """The end and the length of the step to try: as wanted, and as the inputs allow."""
        course, sizes, shortest = self._course, self._sizes, self._shortest
        index = int(np.searchsorted(course.marks, start, 'right'))
        mark, interval = float(course.marks[index]), float(course.units[index - 1])
        if mark in course.jumps:
            return mark, mark - start
        left = mark - start
        size = sizes.propose(interval, left, sizes.recent[-1] if sizes.recent else 0.0)
        size = wanted = min(size, interval * power_of_two(LONGEST * self._span / interval))
        while size > shortest and not course.signals.is_straight(start, min(start + size, mark)):
            size /= 2
        if size < wanted and sizes.recent:  # What the longer steps have shown no longer holds.
            sizes.recent.clear()
            sizes.recent.append(size)
        if left > size * (1 + 1e-6) + shortest:
            # A sliver of a step before the mark would make poor rates of the supports.
            size /= 2 if left < 1.01 * size else 1
            return start + size, size
        whole = interval * power_of_two(left * (1 + 1e-6) / interval)
        return mark, whole if abs(whole - left) <= 16 * np.spacing(abs(mark) + abs(start)) else left

    def _least(self, recent: float) -> float:
        """The length at which a step is taken whatever its error.

        Without inertia a part can snap, and it is enough to know when it does.
        """
        snap = 0.0 if self._run.has_inertia else self._tolerance * recent / 16
        return max(self._shortest, snap)

    def _force(self, size: float, estimate: Estimate) -> None:
        """Take a step across a jump of the solution."""
        self._n_forced += 1
        if self._n_forced > 1:  # It is no single jump, so shorter steps must follow it.
            self._sizes.recent.clear()
        self._sizes.recent.append(size)
        self._sizes.forget(64 * size)
        if self._n_forced > MOST_FORCED:
            names = ['displacement', 'deformation', 'stress', *_others(self._run.context)]
            raise SolveError(
                f'{self._run.context.solver.name} cannot meet the tolerance {self._tolerance:g} at '
                f't = {self._clock.time:g}, even in steps of {size:.2g}: the error of the '
                f'{names[estimate.measure]} does not fall with the step. The solution may run away '
                'there, or be mere noise. Check the model, loosen the tolerance, or use fixed steps'
                + self._run.what_is_kept()
            )

    def _estimate(self, trial: TimePoint) -> Estimate:
        assert trial.middle is not None
        points, clock = [self._run.point.snapshot, trial.middle, trial.snapshot], self._clock
        return self._error.estimate(points, clock.dt, clock.t1 - clock.time)

    def _scout(self) -> None:
        """Learn from a few rough steps, which are thrown away, how large the solution will get.

        A motion that starts from rest would otherwise be followed to a share of its first stirring.
        """
        run, clock, course = self._run, self._clock, self._course
        home = clock.step, clock.time, clock.dt
        times = course.signals.outline(SCOUTED)
        times = times[times > clock.time][:MOST_SCOUTS]
        if run.has_inertia:
            times = times[times < min(course.jumps, default=np.inf)]
        if not len(times) or times[-1] <= self._next(clock.time)[0]:
            return
        if len(times) == 1:  # The first step takes up what has happened at the start.
            times = np.r_[clock.time + (times[0] - clock.time) / 8, times]
        with run.trying() as go_on, suppress(SolveError, ValueError):
            for time in times.tolist():
                step = int(np.searchsorted(clock.times, time))
                clock.move(step, time, time - run.point.snapshot.state.time)
                run.count.rejected += 1
                self._estimate(trial := run.attempt())
                go_on(trial)
        clock.move(*home)


def refuse_own_steps(context: RunContext, option: str) -> None:
    """Refuse terms that count on being stepped once from each time point to the next."""
    terms, name = context.model.terms, context.solver.name
    for unknown in sorted(terms.stepwise):
        raise ValueError(
            f'{name}: {option} cannot step the equation of {unknown}, which uses a previous value '
            f'and so has a scheme of its own; write it with d{unknown}/dt, or use fixed steps of '
            "'cg1'"
        )
    for term in filter(may_keep_state, terms.nonlinear):
        raise ValueError(
            f'{name}: {option} cannot step {label(term)}, which may keep a history of its own; use '
            "fixed steps of 'cg1'"
        )


def _others(context: RunContext) -> dict[str, slice]:
    """The further unknowns that are judged, and the rigid bodies that can fly by themselves.

    A pressure follows from the displacement.
    """
    is_other = ~(context.system.mechanical | context.system.pressure)
    slices = sorted(context.unknowns.slices.items())
    return {name: dofs for name, dofs in slices if is_other[dofs].all()} | {
        body.name: body.dofs.whole
        for body in context.unknowns.bodies
        if body.given.load and not body.attached and context.system.mass[body.dofs.whole].nnz
    }


def _layout(context: RunContext) -> Layout:
    unknowns, variables = context.unknowns, context.problem.equations.variables
    shear, displacements = np.zeros(unknowns.size), []
    for name in unknowns.displacements:
        variable = variables[name]
        displacements.append((unknowns.slices[name], variable.n_components))
        shear[unknowns.slices[name]] = sheared(variable)
    length = float(np.linalg.norm(np.ptp(vertex_coordinates(context.problem), axis=0)))
    springs = context.model.matrices.springs()
    return Layout(displacements, list(_others(context).values()), shear, length, springs)
