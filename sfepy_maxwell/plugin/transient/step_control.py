"""The choice of time points: planned, or by one of SfePy's step controllers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sfepy.base.base import output
from sfepy.solvers.ts_controllers import ElastodynamicsBasicTSC, FixedTSC, TimesSequenceTSC

from ...host.solvers import controller_counters
from ...numerics.arrays import Array, ConvergenceError, SolveError
from ...numerics.solve.cutting import Pieces
from ..restart import Saved
from .run import TimePoint, TransientRun

SHORTEST_CUT = 2.0**-6  # The share of a step down to which it is halved.


def is_planned(controller: Any) -> bool:
    return controller is None or type(controller) in (FixedTSC, TimesSequenceTSC)


def planned_steps(run: TransientRun) -> Iterator[bool]:
    """Take each step, and say that its end is reported."""
    clock = run.clock
    for step in range(clock.step + 1, clock.n_step):
        clock.set_step(step)
        end, whole = clock.time, clock.dt
        for point in attempts(run):
            run.accept(point)
        clock.move(step, end, whole)
        yield True


def attempts(run: TransientRun, shortest: float = SHORTEST_CUT) -> Iterator[TimePoint]:
    """The way to the clock's time, in shorter steps where one fails, whatever made it fail.

    So is one in which a seal begins to leak, to find when it does, and one that has strayed.

    No cut makes a jump of the loads smaller, so a shortest step that has one gets increments.
    """
    clock, newton, way = run.clock, run.newton, Pieces(shortest if run.may_cut else 1.0)
    step, end, whole = clock.step, clock.time, clock.dt
    newton.may_increment, whole_error = not run.may_cut, 0.0
    while way.done < 1:
        clock.move(step, end - (1 - way.end) * whole, way.size * whole)
        if way.size < 1:
            verbose = run.context.solver.conf.verbose
            output(f'the step is cut, to t = {clock.time:.12g}', verbose=verbose)
        try:
            point = run.attempt()
        except ConvergenceError as error:
            run.count.rejected += 1
            whole_error = whole_error or newton.test.first_error
            if way.cut():
                continue
            if newton.may_increment or newton.test.first_error < 3 * way.size * whole_error:
                raise run.failure(error) from error
            newton.may_increment = True
        else:
            has_leaked = run.leaks.is_passed(run.point.snapshot.state, point.snapshot.state)
            if (has_leaked or run.is_stray(point)) and way.cut():
                run.count.rejected += 1
                continue
            yield point
            way.advance()
            newton.may_increment = not run.may_cut


class ControlledSteps:
    """Steps under a controller, which sees the vectors that ts.newmark would give it."""

    reports_all = True

    def __init__(self, run: TransientRun, controller: Any) -> None:
        if isinstance(controller, ElastodynamicsBasicTSC) and not run.has_inertia:
            raise ValueError(
                f'{controller.name} needs an acceleration, which a quasi-static run '
                "has not; give the solver 'times', or use tsc.time_sequence"
            )
        self._run = run
        # A fresh one, because controllers count their steps.
        self.controller = controller.copy(name=controller.name)
        self.next_step = run.clock.dt
        self._sizes: list[int] = []

        def unpack(vector: Array, mode: str = 'full') -> list[Array]:
            return np.split(vector, np.cumsum(self._sizes)[:-1])

        vars(unpack)['n_arg'] = 3 if run.context.system.mechanical.all() else 4
        self._unpack = unpack

    def _pack(self, point: TimePoint, like: TimePoint) -> Array:
        snapshot = point.snapshot
        shown = np.ones(snapshot.system.size, bool)
        if self._run.context.problem.active_only:
            shown[like.held.supports.fixed] = False
        moving, others = shown & snapshot.system.mechanical, shown & ~snapshot.system.mechanical
        parts = [snapshot.x()[moving], snapshot.x()[others], snapshot.v[moving], snapshot.a[moving]]
        if snapshot.system.mechanical.all():
            del parts[1]
        self._sizes = [len(part) for part in parts]
        return np.concatenate(parts)

    def start(self) -> None:
        run = self._run
        self.next_step = self.controller.get_initial_dt(
            run.clock, self._pack(run.point, run.point), unpack=self._unpack
        )

    def saved(self) -> Saved:
        """What a restart file must hold for the same steps to follow."""
        counters = controller_counters(self.controller)
        names = np.array(list(counters), dtype=str)
        return {
            'next_step': self.next_step,
            'counters': list(counters.values()),
            'counter_names': names,
        }

    def resume(self, saved: Saved, dofs: Array) -> None:
        """Go on from a restart file. It may have had other steps."""
        self.next_step = float(saved['next_step' if 'next_step' in saved else 'dt'])
        own = controller_counters(self.controller)
        pairs = zip(saved.get('counter_names', ()), saved.get('counters', ()), strict=True)
        for name, value in pairs:
            if name in own:
                setattr(self.controller, name, type(own[name])(value))

    def steps(self) -> Iterator[bool]:
        run, clock = self._run, self._run.clock
        while clock.time < clock.t1:
            start, step = clock.time, clock.step + 1
            clock.times.append(start)
            clock.n_step = step + 1
            while True:
                size = self.next_step
                if not size > 1e-12 * (clock.t1 - clock.t0):
                    raise SolveError(
                        f'{self.controller.name} asks for the step {size:g} at '
                        f't = {start:g}; loosen its tolerances, or smooth the loads'
                    )
                is_last = start + size * (1 + 1e-6) >= clock.t1
                clock.move(
                    step, *((clock.t1, clock.t1 - start) if is_last else (start + size, size))
                )
                clock.times[step] = clock.time
                trial = next(attempts(run))  # The controller goes on from the first piece.
                clock.times[step] = clock.time
                with np.errstate(divide='ignore'):
                    self.next_step, status = self.controller(
                        clock,
                        self._pack(run.point, trial),
                        self._pack(trial, trial),
                        unpack=self._unpack,
                    )
                if status.result == 'accept':
                    break
                run.count.rejected += 1
            run.accept(trial)
            yield True
