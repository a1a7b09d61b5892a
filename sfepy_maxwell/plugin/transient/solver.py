"""The time-stepping solver 'ts.maxwell'."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from sfepy.base.base import output
from sfepy.solvers.ts import TimeStepper
from sfepy.solvers.ts_controllers import TimesSequenceTSC

from ...common.messages import check_choice
from ...common.progress import progress_bar
from ...host.problem import restart_files
from ...host.wrapping import is_log_on_screen
from ...numerics.arrays import Array
from ...numerics.laws.weights import ARM_UPDATES
from .. import restart
from ..model.loss_factor import refuse_loss_factors
from ..options import check_number
from ..run.base import COMMON_PARAMETERS, MaxwellSolverBase
from ..run.clock import Clock
from ..run.context import RunContext, set_up
from ..run.request import Request
from . import resume
from .run import TransientRun
from .step_control import ControlledSteps, is_planned, planned_steps


class MaxwellTS(MaxwellSolverBase):
    """
    Steps in time by the reduced cG(1) method of Björklund, Larsson and Larson. It is of second
    order and unconditionally stable, and a linear step takes one solve of static size.
    """

    name = 'ts.maxwell'
    _parameters = [
        ('t0', 'float', None, False, 'The first time; 0 if not given.'),
        ('t1', 'float', None, False, 'The last time; 1 if not given.'),
        (
            'dt',
            'float',
            None,
            False,
            'The step, if `n_step` is not given. It is rounded to a whole number of equal steps.',
        ),
        (
            'n_step',
            'int',
            None,
            False,
            'The number of time points, both ends included; 10 if `dt` is not given either.',
        ),
        ('times', 'sequence', None, False, 'Increasing time points, in place of the four above.'),
        (
            'initial_state',
            "{'given', 'relaxed', 'instantaneous'}",
            None,
            False,
            """With 'given' the state comes from the `ics`, and the arms are unstressed. With
            'relaxed' the body has long been at rest under the loads of t0. With 'instantaneous'
            those loads have just come, so the arms carry all of the strain. By default it is
            'given' with inertia, and 'instantaneous' without.""",
        ),
        (
            'initial_arms',
            'callable(coors, tau) or str',
            None,
            False,
            "For the state 'given': the initial q of the arms with the relaxation time `tau`.",
        ),
        (
            'arm_update',
            "{'cg1', 'exponential'}",
            None,
            False,
            "How the arms are stepped. By default 'cg1' with inertia, and 'exponential' without.",
        ),
        (
            'load_rule',
            "{'trapezoid', 'gauss'}",
            'trapezoid',
            False,
            'How loads are averaged over a step: from its two ends, or from three Gauss points.',
        ),
        (
            'subspace_tolerance',
            'float or None',
            1e-8,
            False,
            'The relative residual allowed when solutions are reused. None turns reuse off.',
        ),
        *COMMON_PARAMETERS,
    ]

    def __init__(
        self, conf: Any = None, nls: Any = None, context: Any = None, **kwargs: Any
    ) -> None:
        super().__init__(conf, nls=nls, context=context, **kwargs)
        for name, choices in [
            ('initial_state', ('given', 'relaxed', 'instantaneous')),
            ('arm_update', ARM_UPDATES),
            ('load_rule', ('trapezoid', 'gauss')),
        ]:
            if getattr(self.conf, name) is not None or name == 'load_rule':
                check_choice(f'{self.name}: {name}', getattr(self.conf, name), choices)
        self.ts = Clock(self._plan())

    def _plan(self) -> Array:
        conf = self.conf
        if conf.times is not None:
            others = [
                name for name in ('t0', 't1', 'dt', 'n_step') if getattr(conf, name) is not None
            ]
            if others or not (self.tsc is None or self.tsc.name == 'tsc.fixed'):
                raise ValueError(
                    f"{self.name}: give either 'times' or {others or 'a step controller'}, not both"
                )
            return self._increasing('times', conf.times)
        for name in ('t0', 't1'):
            check_number(self, name)
        check_number(self, 'dt', 0)
        check_number(self, 'n_step', 0, whole=True)
        t0, t1 = conf.t0 or 0.0, 1.0 if conf.t1 is None else conf.t1
        if t1 <= t0:
            raise ValueError(f'{self.name}: t1 is {t1!r}, but must be later than t0 = {t0!r}')
        if type(self.tsc) is TimesSequenceTSC:
            given = [at for at in self.tsc.conf.times if not at >= t1]
            return self._increasing('tsc.time_sequence', [t0, *given[given[:1] == [t0] :], t1])
        if conf.n_step is None and conf.dt is not None:
            return np.linspace(t0, t1, max(2, TimeStepper(t0, t1, dt=conf.dt).n_step))
        return np.linspace(t0, t1, int(conf.n_step or 10))

    def _increasing(self, name: str, values: Any) -> Array:
        try:
            times = np.array(values, dtype=float)
        except (TypeError, ValueError):
            times = np.zeros(0)
        if times.ndim != 1 or len(times) < 2:
            raise ValueError(f'{self.name}: {name} is {values!r}; give at least two numbers')
        is_bad = ~np.isfinite(times) | np.r_[False, np.diff(times) <= 0]
        if is_bad.any():
            raise ValueError(
                f'{self.name}: {name} must be finite and increasing, but entry '
                f'{is_bad.argmax()} is {times[is_bad][0]:g}'
            )
        return times

    def run(self, problem: Any, request: Request, status: Any) -> None:
        started, clock = time.perf_counter(), Clock(self._plan())
        n_steps, planned = clock.n_step - 1, is_planned(self.tsc)
        saved = resume.requested_restart(problem, self.name)
        rate = 1 / (clock.t1 - clock.t0) if n_steps else 1e100
        slowest = 0.0 if self.conf.initial_state == 'relaxed' else rate
        # A run that goes further must keep the cells with which it began.
        slowest = float((saved or {}).get('slowest_rate', slowest))
        context = set_up(problem, self, clock, request, slowest)
        refuse_loss_factors(problem, self.name)
        context.advisor.check_locking(rate)
        run = TransientRun(context, planned)
        control = None if planned else ControlledSteps(run, self.tsc)
        if control is not None:
            clock.set_times([clock.t0])
        own_identity = restart.identity(problem)
        fixed = own_identity.saved() | {'slowest_rate': slowest}
        restart.SAVER.set(problem.equations.variables, partial(resume.save, run, control, fixed))
        with self._telling_of_interrupts(context), closing(run), context.advisor.watching():
            if saved is None:
                run.start(n_steps)
                if control is not None:
                    control.start()
                run.present()
            else:
                restart.check_identity(saved, own_identity)
                resume.restore(run, control, saved, n_steps)
            shown = is_log_on_screen() and not self.conf.verbose
            with progress_bar(1.0, self.name, shown) as bar:
                for _ in planned_steps(run) if control is None else control.steps():
                    output(
                        f'====== time {clock.time:e} (step {clock.step + 1} of {clock.n_step}) '
                        '=====',
                        verbose=self.conf.verbose,
                    )
                    run.present()
                    bar.update(min(clock.step / n_steps if planned else clock.nt, 1.0) - bar.n)
        run.conclude()
        status['time'], status['n_step'] = time.perf_counter() - started, clock.n_step
        status['n_reused'] = run.integrator.n_reused

    @contextmanager
    def _telling_of_interrupts(self, context: RunContext) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt as interrupt:
            files = restart_files(context.problem)
            interrupt.add_note(
                f'{self.name} stopped at t = {context.clock.time:g}. '
                f'{context.output.history.path} is readable'
                + (f'; go on with --load-restart {files[-1]}' if files else '')
            )
            raise
