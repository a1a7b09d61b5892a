"""The time-stepping solver 'ts.maxwell'."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np
from sfepy.base.base import output
from sfepy.solvers.ts import TimeStepper
from sfepy.solvers.ts_controllers import TimesSequenceTSC

from ...common.curve import noting_curves
from ...common.messages import check_choice
from ...common.progress import progress_bar
from ...host.problem import restart_files
from ...host.terms import all_terms
from ...host.wrapping import is_log_on_screen
from ...numerics.arrays import Array
from ...numerics.laws.weights import ARM_UPDATES
from .. import restart
from ..model.loss_factor import refuse_loss_factors
from ..options import check_number
from ..run.base import COMMON_PARAMETERS, MaxwellSolverBase
from ..run.clock import Clock
from ..run.context import RunContext, set_up
from ..run.missed_detail import check_detail
from ..run.request import Request
from . import resume
from .automatic import AutomaticSteps, refuse_own_steps
from .run import TransientRun, is_damped
from .step_control import ControlledSteps, is_planned, planned_steps

TIGHTEST = 1e-7
EXPECTED_STEPS = (
    200  # Of a run with a tolerance. It decides how long the reuse of solutions is tried.
)


class MaxwellTS(MaxwellSolverBase):
    """
    Steps in time by the reduced cG(1) method of Björklund, Larsson and Larson. It is of second
    order and unconditionally stable, and a linear step takes one solve of static size. With a
    `tolerance` it chooses its own steps.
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
            'The number of time points, both ends included; 10 with no `dt` or `tolerance`.',
        ),
        ('times', 'sequence', None, False, 'Increasing time points, in place of the four above.'),
        (
            'tolerance',
            'float',
            None,
            False,
            """Choose the steps so that their error in displacements and stresses is about this
            share of the largest ones. Only the time points that are given are reported, or every
            step if there are none but `t0` and `t1`.""",
        ),
        (
            'scheme',
            "{'cg1', 'damped'}",
            None,
            False,
            """The paper's scheme, or one that damps what a step cannot resolve. By default 'cg1',
            and with a `tolerance` 'damped'.""",
        ),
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
            """How the scheme 'cg1' steps the arms. By default 'cg1' with inertia or a `tolerance`,
            and else 'exponential'.""",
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
            ('scheme', ('cg1', 'damped')),
            ('arm_update', ARM_UPDATES),
            ('load_rule', ('trapezoid', 'gauss')),
        ]:
            if getattr(self.conf, name) is not None or name == 'load_rule':
                check_choice(f'{self.name}: {name}', getattr(self.conf, name), choices)
        self._check_steps()
        self.ts = Clock(self._plan())

    def _check_steps(self) -> None:
        conf = self.conf
        check_number(self, 'tolerance', 0, 1)
        if conf.tolerance is not None and conf.tolerance < TIGHTEST:
            raise ValueError(
                f'{self.name}: tolerance is {conf.tolerance:g}, but the steps are not solved '
                f'exactly enough for one below {TIGHTEST:g}'
            )
        if conf.tolerance is not None and not is_planned(self.tsc):
            raise ValueError(f"{self.name}: give either 'tolerance' or {self.tsc.name}, not both")
        if conf.arm_update == 'cg1' and is_damped(conf):
            raise ValueError(
                f"{self.name}: arm_update='cg1' lets fast arms ring, so the damped scheme cannot "
                "take it; leave it out, or set scheme='cg1'"
            )

    def _has_points(self) -> bool:
        """Whether the user has given time points beside t0 and t1."""
        given = (getattr(self.conf, name) is not None for name in ('times', 'n_step', 'dt'))
        return any(given) or type(self.tsc) is TimesSequenceTSC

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
        return np.linspace(t0, t1, int(conf.n_step or (10 if conf.tolerance is None else 2)))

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
        n_steps, is_automatic = clock.n_step - 1, self.conf.tolerance is not None
        if is_automatic and not self._has_points():
            clock.number_for(10**5)
        saved = resume.requested_restart(problem, self.name)
        rate = 1 / (clock.t1 - clock.t0) if n_steps else 1e100
        slowest = 0.0 if self.conf.initial_state == 'relaxed' else rate
        # A run that goes further must keep the cells with which it began.
        slowest = float((saved or {}).get('slowest_rate', slowest))
        context = set_up(problem, self, clock, request, slowest)
        refuse_loss_factors(problem, self.name)
        context.advisor.check_locking(rate)
        if is_automatic or is_damped(self.conf):
            refuse_own_steps(context, "'tolerance'" if is_automatic else "scheme='damped'")
        run = TransientRun(context, is_planned(self.tsc) and not is_automatic)
        control: resume.Control = None
        timed = all_terms(problem) if request.update_materials else []
        if is_automatic and n_steps:
            control = AutomaticSteps(run, not self._has_points(), timed)
            clock.dt, n_steps = control.first_size(), max(n_steps, EXPECTED_STEPS)
        elif not is_planned(self.tsc):
            control = ControlledSteps(run, self.tsc)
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
            first = clock.step
            with noting_curves() as curves, run.ending_at_leak():
                self._step_through(run, control)
        run.conclude()
        if is_automatic:
            status['times'] = [float(clock.times[first]), *run.times]
            output(f'{self.name}: {run.count.taken} steps taken, {run.count.rejected} rejected')
        elif len(points := np.array(clock.times[first:])) > 1:
            terms = context.model.terms
            loads = terms.loads + terms.fluids + getattr(context.model.finite, 'followers', [])
            cure = "give the solver a 'tolerance', or shorter steps"
            check_detail(context, points, cure, timed if curves or not timed else loads)
        status['time'], status['n_step'] = time.perf_counter() - started, clock.n_step
        status['n_taken'], status['n_rejected'], status['n_reused'] = astuple(run.count)

    def _step_through(self, run: TransientRun, control: resume.Control) -> None:
        clock, verbose = run.clock, self.conf.verbose
        is_shown = is_log_on_screen() and not verbose
        # Steps that choose themselves may take most of their time in a tiny share of the run.
        with progress_bar(1.0, self.name, is_shown, foretells=control is None) as bar:

            def tell() -> None:
                count = run.count
                text = f't = {clock.time:.10g}, {count.taken} steps, {count.rejected} rejected'
                bar.set_postfix_str(text, refresh=False)
                bar.update(0)

            run.on_attempt = tell if is_shown and (run.parts or control) else None
            for is_reported in planned_steps(run) if control is None else control.steps():
                output(
                    f'====== time {clock.time:e} (step {clock.step + 1} of {clock.n_step}) =====',
                    verbose=verbose,
                )
                run.present(is_reported)
                done = clock.step / (clock.n_step - 1) if control is None else clock.nt
                bar.update(min(done, 1.0) - bar.n)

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
