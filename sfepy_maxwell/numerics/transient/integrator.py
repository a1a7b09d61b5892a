"""A run's steps: which space they are taken in, and what happens when the problem changes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import EPS, SolveError, sum_products
from ..constraints import Constraints
from ..linear import Factorize
from ..spaces.drifting import DriftingSpace
from ..spaces.full import FullSpace
from ..spaces.reuse import ReusingSpace
from ..spaces.space import Space
from ..spaces.subspace import SubspaceError
from ..system import Orders, State, System
from .contact_rule import has_gained_energy
from .path import StepInput, StepSolver
from .ringing import RingingGuard
from .scheme import Scheme
from .stepper import Stepper


class Integrator:
    """Holds the last accepted state. `attempt` computes the next one and `accept` keeps it."""

    constraints: Any = None
    _full: FullSpace
    _stepper: Stepper
    _guard: RingingGuard | None

    def __init__(
        self,
        system: System,
        constraints: Constraints,
        state: State,
        factorize: Factorize,
        scheme: Scheme,
        solver: StepSolver,
        tolerance: float | None = None,
        n_steps: int = 0,
    ) -> None:
        self._factorize, self._scheme, self._solver = factorize, scheme, solver
        self._tolerance, self.steps_left = tolerance, n_steps
        self._sizes: list[float] = []
        self._suited_step = 1.0  # The last one for which the subspace's norms were found fit.
        self.state, self.system = state, system
        self.state = self._set_up(system, constraints, state)

    def _set_up(self, system: System, constraints: Constraints, state: State) -> State:
        """Start in the full space, where `state` must be. Returns it with its energies."""
        is_known = constraints is self.constraints
        if is_known and system.has_matrices_of(self._stepper.system):
            self._stepper.take_arms(system)
            if self._guard is not None:
                self._guard.take_arms(system)
            return state
        if is_known and isinstance(self._full, DriftingSpace):
            self._full.forget_products()
        else:
            kind = FullSpace if system.arms.is_nodal else DriftingSpace
            self._full = kind(constraints, self._factorize)
        self.constraints = constraints
        orders = Orders.of(system, constraints)
        self.space: Space = self._full
        self._stepper = Stepper(system, orders, self._scheme, self._solver)
        self._guard = (
            RingingGuard(system, constraints, orders, self._scheme, self._solver)
            if orders.first.any() and not self._scheme.is_damped
            else None
        )
        inertial = orders.second[system.mechanical]
        # Coefficients in a basis cannot be masked by DOF, which the other cases need.
        self._may_reuse = bool(
            self._tolerance is not None
            and self._solver.is_linear
            and system.conservative
            and system.arms.is_nodal
            and constraints.n_free
            and not orders.first.any()
            and inertial.all() == inertial.any()
        )
        return self._stepper.account.measured(self.space, state)

    def constrain(self, constraints: Constraints) -> None:
        """Take other constraints from the next step on."""
        if isinstance(self.space, ReusingSpace) and self.space.n_solves < 4:
            self._tolerance = None  # They change too often for a basis to form.
        self._leave_subspace()
        self.state = self._set_up(self.system, constraints, self.state)

    def attempt(self, given: StepInput, system: System) -> State:
        """The state after a step, at whose end the equations are `system`."""
        given = replace(given, step=self._familiar(given))
        if system is not self.system:
            return self._attempt_changed(given, system)
        if self._stepper.system is not self.system:
            self.state = self._set_up(self.system, self.constraints, self.state)
        self._choose_space(given.step)
        try:
            return self._advance(self.state, given)
        except SubspaceError:
            self._may_reuse = isinstance(self.space, ReusingSpace) and self.space.has_paid
            self._leave_subspace()
            return self._advance(self.state, given)

    def accept(self, state: State, system: System) -> None:
        """Make an attempt the state that the next step starts from."""
        self.state, self.system = state, system
        self.steps_left -= 1

    def go_back(self, state: State, system: System, space: object) -> None:
        """Let the next step start from an earlier state, whose vectors are those of `space`."""
        if space is not self.space and isinstance(space, ReusingSpace):
            state = state.mapped(space.expand)
        if space is not self.space and isinstance(self.space, ReusingSpace):
            try:
                state = state.mapped(self.space.absorb)
            except SubspaceError:
                self.space, self._may_reuse = self._full, False
        self.state, self.system = state, system

    @property
    def has_reused(self) -> bool:
        """Whether the last attempt needed no full solve."""
        return isinstance(self.space, ReusingSpace) and self.space.was_enough

    def release(self) -> None:
        """Give back the memory of the factorizations. The states stay readable."""
        self.space.release()
        self._solver.release()

    def _attempt_changed(self, given: StepInput, system: System) -> State:
        self._leave_subspace()
        self._tolerance, state = None, self.state
        over_step, q = system.since(self.system, state.arms, given.stage.is_backward)
        start = self._set_up(over_step, self.constraints, replace(state, arms=q))
        has_moduli = system.arms.has_moduli_of(self.system.arms)
        if given.stage.is_backward or (system.stiffness is self.system.stiffness and has_moduli):
            return self._advance(start, given)
        # The trapezoidal rule takes the forces at the step's start with the old stiffness.
        old = sum_products(self.system.restoring(state.x, state.arms))
        new = sum_products(over_step.restoring(state.x, q))
        return self._advance(start, replace(given, mean_load=given.mean_load - (old - new) / 2))

    def _familiar(self, given: StepInput) -> float:
        """An earlier step size that differs only by rounding, so that its factorization serves."""
        for size in self._sizes:
            if abs(size - given.step) <= min(4 * EPS * abs(given.time), 1e-9 * size) + EPS * size:
                return size
        self._sizes = [given.step, *self._sizes[:63]]
        return given.step

    def _choose_space(self, step: float) -> None:
        space, is_first_stage = self.space, self.state.means is None
        if isinstance(space, ReusingSpace):
            if not space.is_promising:
                self._may_reuse = False
                self._leave_subspace()
            elif is_first_stage and not 0.1 < step / self._suited_step < 10:
                self._suited_step = step
                if not space.suits(self._stepper.typical_matrix(step)):
                    self._leave_subspace()
        is_full = self.space is self._full
        if is_full and self._may_reuse and self._tolerance is not None and is_first_stage:
            self._suited_step = step
            space = ReusingSpace(
                self._full, self._stepper.typical_matrix(step), self._tolerance, self.steps_left
            )
            try:
                self.state, self.space = self.state.mapped(space.absorb), space
            except SubspaceError:
                self._may_reuse = False

    def _leave_subspace(self) -> None:
        if self.space is not self._full:
            self.state, self.space = self.state.mapped(self.space.expand), self._full

    def _advance(self, state: State, given: StepInput) -> State:
        with np.errstate(over='ignore', invalid='ignore'):
            new = self._stepper.advance(self.space, state, given)
            if self._guard is not None and self._guard.rings(state, new):
                new = self._guard.damped_stepper.advance(self.space, state, given)
            elif self._guard is not None:
                new = self._guard.settled(state, new)
            elif given.stage.is_backward and has_gained_energy(state, new):
                euler = replace(given, stage=replace(given.stage, weight=1.0))
                new = self._stepper.advance(self.space, state, euler)
        if not (np.isfinite(new.x).all() and np.isfinite(new.energies.total)):
            raise SolveError(
                f'the state is no longer finite at t = {given.time:g}. Check the '
                'loads and supports at that time, and the signs and units of the '
                'terms and materials'
            )
        return new
