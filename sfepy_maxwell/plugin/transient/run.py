"""A run of 'ts.maxwell': gathers each step's data from SfePy and hands it to the numerics."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sfepy.base.base import output

from ...host.terms import may_keep_state, tested_name
from ...numerics.arrays import Array, ConvergenceError, SolveError
from ...numerics.constraints import Constraints
from ...numerics.laws.weights import ARM_UPDATES, cg1_weights
from ...numerics.results.alternation import AlternationWatch
from ...numerics.results.rates import Rates
from ...numerics.results.snapshot import Snapshot
from ...numerics.system import CONTACT, SOLID, TERMS, State, System
from ...numerics.transient.energy import has_climbed
from ...numerics.transient.integrator import Integrator
from ...numerics.transient.path import StepInput, StepSolver
from ...numerics.transient.scheme import DAMPED, Scheme, Stage
from ...numerics.transient.solvers import LinearStep, NonlinearStep
from ...numerics.transient.staggered import StaggeredIntegrator
from ..advice.contact import ContactWatch
from ..advice.leaks import LeakWatch
from ..linear_solvers import is_iterative, uses_multigrid
from ..newton import make_newton, no_equilibrium
from ..run.context import RunContext
from ..run.parts import nonlinear_parts
from .iteration import HookIteration
from .start import InitialState
from .support_tracker import SupportState, SupportTracker, turning_rates

GAUSS_POINTS, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
MOST_STRAYS = 24  # In one run. A gain that keeps coming back has another cause, and no cut helps.


@dataclass(frozen=True, eq=False)
class TimePoint:
    """A time point that has been computed, and may still be rejected."""

    snapshot: Snapshot
    held: SupportState
    middle: Snapshot | None = None  # The end of the first stage, if its step has two.


@dataclass
class StepCount:
    """The steps that were taken and rejected, and those taken with no full solve."""

    taken: int = 0
    rejected: int = 0
    reused: int = 0


class TransientRun:
    """Begins by `start` or `begin`. Then each step is an `attempt`, an `accept` and a `present`."""

    point: TimePoint  # The last accepted one.
    integrator: Integrator | StaggeredIntegrator

    def __init__(self, context: RunContext, is_planned: bool) -> None:
        self.context, self.clock, self._conf = context, context.clock, context.solver.conf
        system, model = context.system, context.model
        self.has_inertia = bool(system.mass.nnz)
        self.clock.is_quasistatic = not self.has_inertia
        self.scheme, self.count = _scheme(self._conf, self.has_inertia), StepCount()
        # Nothing but the user judges whether fixed steps of the paper's scheme are short enough.
        self._may_ring = not self.scheme.is_damped and self._conf.tolerance is None
        self._tracker = SupportTracker(
            context, is_planned, self.has_inertia or bool(system.damping.nnz)
        )
        self.parts = nonlinear_parts(context)
        contact = self.parts.get(CONTACT)
        context.output.history.has_damped = self.scheme.is_damped
        context.output.history.has_friction = contact is not None and contact.pairs.has_friction
        self._watch = None if contact is None else ContactWatch(contact.pairs, context.advisor)
        self.leaks = LeakWatch(context.advisor, context.view.leaks)
        self.newton = make_newton(
            context.problem, context.factorize, context.advisor, TERMS in self.parts
        )
        # Equations that the user has discretized in time hold only for the user's own step.
        self.may_cut = not (model.terms.stepwise or any(map(may_keep_state, model.terms.nonlinear)))
        self._alternation = AlternationWatch() if self.has_inertia and self._may_ring else None
        # A state that is not stable is told of only if its step is accepted.
        self._tell_of_instability, self._is_unstable = self.newton.on_unstable, False
        # With a tolerance: the ends of fixed steps that would do the same.
        self.times: list[float] = []
        self._reported: Snapshot | None = None
        self._is_ahead = False  # Whether the integrator has gone on from the last time point.
        self._iteration = HookIteration(context, self.newton)
        self.has_energy_balance = system.conservative and TERMS not in self.parts
        self.initial_energy, self._n_strays = 0.0, 0
        self.on_attempt: Callable[[], object] | None = None
        self._shared: tuple[Rates, dict] | None = None  # Of the results of the latest snapshots.

    def start(self, n_steps: int) -> None:
        """Compute the first time point of a run of so many steps."""
        start, model = InitialState(self.context, self._tracker), self.context.model

        def solve() -> Snapshot:
            system, state = start.state(
                model.system(self.context.system.arms), self.parts, self.newton
            )
            self.begin(system, start.held, state, n_steps)
            return self.point.snapshot

        try:
            self.initial_energy = self._iteration.settled(solve).state.energies.total
        except ConvergenceError as error:
            raise self.failure(error) from error
        self.context.view.show(self.point.snapshot)
        start.check()

    def begin(self, system: System, held: SupportState, state: State, n_steps: int) -> None:
        """Take this as the last time point, with so many steps to come."""
        constraints, heating = held.supports.constraints, self.context.heating

        def make(
            rows: System, held: Constraints, first: State, is_heat: bool = False
        ) -> Integrator:
            return Integrator(
                rows,
                held,
                first,
                self.context.factorize,
                self.scheme,
                self._step_solver(is_heat),
                self._conf.subspace_tolerance,
                n_steps * len(self.scheme.stages),
            )

        self.integrator = (
            make(system, constraints, state)
            if heating is None
            else StaggeredIntegrator(system, constraints, state, heating, make)
        )
        acceleration = held.supports.to_rows(held.motion.acceleration)
        self.point = TimePoint(self._snapshot(system, self.integrator.state, acceleration), held)

    def _step_solver(self, is_heat: bool) -> StepSolver:
        """For the heat equations where those are solved by themselves, or else for the others."""
        unknowns, heating = self.context.unknowns, self.context.heating
        rows = [unknowns.dofs_of(tested_name(term)) for term in self.context.model.terms.nonlinear]
        has_terms = any(heating is None or heating.mask[dofs.start] == is_heat for dofs in rows)
        parts = {
            name: part
            for name, part in self.parts.items()
            if (has_terms if name == TERMS else not is_heat)
        }
        return NonlinearStep(parts, self.newton) if parts else LinearStep()

    def failure(self, error: ConvergenceError) -> SolveError:
        """The error that ends the run, once no cut can help."""
        context, kept = self.context, self.what_is_kept()
        if context.advisor.told & {'ringing', 'alternation'}:
            kept += '. But first follow the earlier warning of results that alternate in time'
        # The tracebacks of the iteration would only bury the message.
        error.__cause__ = error.__traceback__ = None
        terms = context.model.terms.nonlinear
        return no_equilibrium(context.solver.name, self.clock.time, error, kept, terms)

    def what_is_kept(self) -> str:
        """The end of an error's message."""
        if (history := self.context.output.history).names is None:
            return ''
        return (
            f'. The last equilibrium was at t = {self.point.snapshot.state.time:g}, and '
            f'{history.path} holds the time points up to there'
        )

    def follow_hook(self) -> None:
        """Give a time point that was not computed here the materials that the hook makes of it."""
        if self._iteration.update(self.point.snapshot):
            earlier, state = self.point.snapshot.system.arms, self.point.snapshot.state
            system = self.context.model.system(earlier).heated(state.x)
            q = system.arms.since(earlier, state.arms)[1]
            n_steps = self.integrator.steps_left // len(self.scheme.stages)
            self.begin(system, self.point.held, replace(state, arms=q), n_steps)

    def attempt(self) -> TimePoint:
        """The step to the clock's time."""
        clock, last, (first, *others) = self.clock, self.point, self.scheme.stages
        if self.on_attempt is not None:
            self.on_attempt()
        if self._tell_of_instability and (self._is_unstable or self.newton.on_unstable):
            self._is_unstable = False
            self.newton.on_unstable = partial(setattr, self, '_is_unstable', True)
        if self._is_ahead:
            self.integrator.go_back(last.snapshot.state, last.snapshot.system, last.snapshot.space)
        if not others:
            return self._stage(last, first)
        (second,), step, end, whole = others, clock.step, clock.time, clock.dt
        try:
            clock.move(step, end - second.share * whole, first.share * whole)
            middle, self._is_ahead = self._stage(last, first), True
            self.integrator.accept(middle.snapshot.state, middle.snapshot.system)
            clock.move(step, end, second.share * whole)
            return replace(self._stage(middle, second), middle=middle.snapshot)
        finally:
            clock.move(step, end, whole)

    @contextmanager
    def trying(self) -> Iterator[Callable[[TimePoint], None]]:
        """Give a function that accepts an attempt, but only until the block ends."""

        def go_on(point: TimePoint) -> None:
            self.point, self._is_ahead = point, True

        home, self.newton.may_increment = self.point, False
        try:
            yield go_on
        finally:
            go_on(home)

    def is_stray(self, point: TimePoint) -> bool:
        """Whether an attempt has gained energy that nothing has supplied, and should be cut."""
        start, end = self.point.snapshot, point.snapshot
        is_judged = self.has_energy_balance and SOLID in self.parts and not self.has_inertia
        if not is_judged or self._n_strays >= MOST_STRAYS or _has_changed(start, end):
            return False
        is_stray = end.constraints is start.constraints and has_climbed(start.state, end.state)
        self._n_strays += is_stray
        return is_stray

    def accept(self, point: TimePoint) -> None:
        """Make an attempt the time point that the next step starts from."""
        others = [one for one in (point.middle, point.snapshot) if one is not None]
        if self.has_energy_balance and any(
            _has_changed(self.point.snapshot, one) for one in others
        ):
            self.has_energy_balance = False
            output(
                'a material or its temperature changes, so the energy balance is nan from here on'
            )
        if self.has_inertia:
            self._tracker.check_rates(self.point.held, point.held)
        if self._is_unstable and self._tell_of_instability:
            self._tell_of_instability()
            self._tell_of_instability = None
        self.leaks.look(self.point.snapshot.state, point.snapshot.state)
        self.integrator.accept(point.snapshot.state, point.snapshot.system)
        self.point, self._is_ahead = TimePoint(point.snapshot, point.held), False
        self.count.taken += 1
        if self._conf.tolerance is not None:
            stages = [] if self.scheme.is_damped or point.middle is None else [point.middle]
            self.times += [one.state.time for one in (*stages, point.snapshot)]
        self.count.reused += self.integrator.has_reused

    def present(self, is_reported: bool = True) -> None:
        """Look at the last time point, and pass it to the user if it is reported."""
        context, snapshot = self.context, self.point.snapshot
        energies = snapshot.state.energies
        balance = energies.total - self.initial_energy - energies.work
        context.view.show(snapshot)
        context.advisor.look(self.clock.time, snapshot.state.x, snapshot.space)
        if self._alternation is not None and self._alternation.finds(snapshot):
            context.advisor.tell_of_alternation(self.clock.time)
            self._alternation = None
        if self._watch is not None:
            self._watch.look(snapshot.state.time, snapshot.state.parts[CONTACT])
        if is_reported:
            self._reported = snapshot
            context.output.write(energies, balance if self.has_energy_balance else np.nan)

    @contextmanager
    def ending_at_leak(self) -> Iterator[None]:
        """A seal that is blown out as it leaks has no equilibrium, which is a result.

        Any other run that finds none leaves its last fields, to show where it has failed.
        """
        self._reported = self.point.snapshot
        self.leaks.look(None, self.point.snapshot.state)
        try:
            yield
        except SolveError as error:
            snapshot = self.point.snapshot
            if not isinstance(error.__cause__, ConvergenceError):
                raise
            has_ended = self.leaks.ends(snapshot.state)
            self.clock.move(self.clock.step, snapshot.state.time, self.clock.dt)
            self.context.model.update(self.clock)
            if not has_ended:
                self.context.view.show(snapshot)
                if (path := self.context.output.save_last()) is not None:
                    error.add_note(f'The fields of the last equilibrium are in {path}')
                raise
            self.present(snapshot is not self._reported)

    def conclude(self) -> None:
        """Give the warnings that only the whole run can justify."""
        if self._watch is not None:
            self._watch.conclude()

    def close(self) -> None:
        """End the history and free the factorizations. Results can still be asked for."""
        self.context.output.history.close()
        self.context.problem.get_ls().clear()
        self.newton.release()
        if self._shared is not None:
            self._shared[0].release()
            self.integrator.release()

    def _stage(self, last: TimePoint, stage: Stage) -> TimePoint:
        """The way from a time point to the clock's time."""
        context = self.context
        context.view.show(last.snapshot)  # Functions see the state before it.
        held = self._tracker.next(last.held, last.snapshot, stage)
        mean_load = None if stage.is_backward else self._gauss_load()
        placed = held
        if self.has_inertia and stage is DAMPED.stages[0] and held.motion.velocity.any():
            position = self._tracker.stage_position(held, self.clock.dt / stage.share)
            placed = replace(held, motion=replace(held.motion, position=position))
        context.model.update(self.clock)
        solve = partial(self._solve, last, stage, placed, mean_load)
        return TimePoint(self._iteration.settled(solve), held)

    def _solve(
        self, start: TimePoint, stage: Stage, held: SupportState, mean_load: Array | None
    ) -> Snapshot:
        clock, model, integrator = self.clock, self.context.model, self.integrator
        last, supports, motion = start.snapshot, held.supports, held.motion
        load, system = model.load(), model.system(last.system.arms)
        if mean_load is None:
            mean_load = load if load is last.state.load else (last.state.load + load) / 2
        constraints = supports.constraints
        if constraints is not integrator.constraints:
            integrator.constrain(constraints)
        position, velocity, acceleration = map(
            supports.to_rows, (motion.position, motion.velocity, motion.acceleration)
        )
        if supports is start.held.supports and constraints is not last.constraints:
            velocity, acceleration = turning_rates(
                constraints, clock.time, position, integrator.state
            )
            # Half of the step's reaction still points the old way.
            mean_load = mean_load + last.constraint_forces() / 2
        given = StepInput(clock.time, clock.dt, load, mean_load, position, velocity, stage)
        state = integrator.attempt(given, system)
        system = system.heated(state.x)
        if self._may_ring and stage.arm_update is cg1_weights:
            finite = state.parts[SOLID].shortest_time if SOLID in state.parts else np.inf
            self.context.advisor.check_ringing(clock.dt, min(system.arms.shortest_time, finite))
        return self._snapshot(system, state, acceleration)

    def _gauss_load(self) -> Array | None:
        """The mean load of the step by Gauss's rule, if that is asked for."""
        clock, model = self.clock, self.context.model
        if self._conf.load_rule != 'gauss' or not (model.terms.loads or model.unknowns.bodies):
            return None
        middle, total = clock.time - clock.dt / 2, np.zeros(self.context.unknowns.size)
        points = [
            (clock.step, middle + clock.dt / 2 * point, clock.dt) for point in GAUSS_POINTS.tolist()
        ]
        for _, weight in zip(clock.visit(points), GAUSS_WEIGHTS, strict=True):
            model.update(clock, only_loads=True)
            total = total + weight / 2 * model.load()
        return total

    def _snapshot(self, system: System, state: State, acceleration: Array) -> Snapshot:
        constraints, step = self.integrator.constraints, self.clock.dt
        if self._shared is None or not self._shared[0].serves(system, constraints, step):
            solver = self.context.problem.get_ls()
            multigrid = self.context.factorize if uses_multigrid(solver) else None
            may_factorize = not is_iterative(solver)
            parts, is_damped = [*state.parts.values()], self.scheme.is_damped
            rates = Rates(system, constraints, step, may_factorize, parts, multigrid, is_damped)
            self._shared = rates, {}
        rates, probes = self._shared
        return Snapshot(
            system, constraints, self.integrator.space, state, rates, acceleration, probes
        )


def is_damped(conf: Any) -> bool:
    """Whether the options ask for the damped scheme."""
    return conf.scheme == 'damped' or (conf.scheme is None and conf.tolerance is not None)


def _scheme(conf: Any, has_inertia: bool) -> Scheme:
    """The one that the options ask for. An estimate of the error needs two stages."""
    if is_damped(conf):
        return DAMPED
    update = conf.arm_update or ('cg1' if has_inertia or conf.tolerance else 'exponential')
    return Scheme.cg1(ARM_UPDATES[update], 1 if conf.tolerance is None else 2)


def _has_changed(old: Snapshot, new: Snapshot) -> bool:
    """Whether a material or its temperature differs between two time points."""
    before, after = (one.state.parts.get(SOLID) for one in (old, new))
    return new.system is not old.system or not (after is None or after.has_temperatures_of(before))
