"""Keeping equations of first order from alternating under the trapezoidal rule."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array, filled_columns, keep_rows, sum_products
from ..constraints import Constraints
from ..system import Orders, State, System
from .path import StepSolver
from .scheme import Scheme
from .stepper import Stepper


class RingingGuard:
    """Works on states in the full space. Smooth solutions keep their second order."""

    def __init__(
        self,
        system: System,
        constraints: Constraints,
        orders: Orders,
        scheme: Scheme,
        solver: StepSolver,
    ) -> None:
        self._system, self._constraints, self._orders = system, constraints, orders
        self._scheme, self._solver = replace(scheme, damps_first_order=True), solver
        self._damping = keep_rows(system.damping, orders.first)
        at_end = keep_rows(system.stiffness, ~(orders.first | orders.second))
        self._has_no_memory = orders.first & ~(
            system.mechanical | filled_columns(system.damping) | filled_columns(at_end)
        )

    @cached_property
    def damped_stepper(self) -> Stepper:
        """It takes these equations by the backward Euler method."""
        return Stepper(self._system, self._orders, self._scheme, self._solver)

    def take_arms(self, system: System) -> None:
        """Go on with a system that differs from the present one in its arms alone."""
        self._system = system
        if 'damped_stepper' in vars(self):
            self.damped_stepper.take_arms(system)

    def rings(self, old: State, new: State) -> bool:
        """Whether the rates have flipped for no smooth reason, as fast modes do after a jump."""
        system, step = self._system, new.time - old.time
        stiffness = system.stiffness.diagonal()
        scale = np.abs(self._damping.diagonal() + step * stiffness)
        weight = self._orders.first / np.sqrt(np.where(scale > 0, scale, np.inf))

        def free(force: Array) -> Array:
            return weight * (force - self._constraints.normal_part(force))

        def drag(state: State) -> Array:
            return free(state.outer_force() - sum_products(system.restoring(state.x, state.arms)))

        start, end = drag(old), drag(new)
        earlier = old.past[0][0] if old.past else old.time
        smooth = free(self._damping @ (new.x - old.previous(1))) / (new.time - earlier)
        size, noise = start @ start, 1e-20 * np.sum(free(stiffness * old.x) ** 2)
        return bool(
            size > noise
            and start @ end < -0.2 * size
            and end @ end < 1.01 * size
            and np.sum((start - smooth) ** 2) > size / 4
        )

    def settled(self, old: State, new: State) -> State:
        """Extrapolate unknowns of which only a step's mean counts, as a pore pressure with inertia
        and no storage. Nothing else would ever damp an alternation in them."""
        if not (old.past and self._has_no_memory.any()):
            return new
        (earlier, before), mean = old.past[0], (old.x + new.x) / 2
        share = (new.time - old.time) / (new.time - earlier)
        change = self._has_no_memory * (mean + share * (mean - (old.x + before) / 2) - new.x)
        return replace(new, x=new.x + change - self._constraints.normal_part(change))
