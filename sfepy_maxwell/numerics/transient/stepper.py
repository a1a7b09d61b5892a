"""The paper's step, with what real models add to it.

The paper enforces the balance of momentum in the mean over a step, on supports that stand still.
Here supports may move, and the `Scheme` has some equations hold at the step's end. Those are
halved, which keeps the matrix symmetric.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, Matrix, Products
from ..spaces.space import Space
from ..system import Orders, State, System
from .energy import EnergyAccount
from .path import StepEquations, StepInput, StepPath, StepSolution, StepSolver
from .scheme import Scheme
from .step import reduced_step


class Stepper:
    """Takes the steps of one system.

    Parameters
    ----------
    system, orders
        The equations, and the order in time of each.
    scheme
        How they are stepped.
    solver
        What finds the mean velocity.
    """

    def __init__(self, system: System, orders: Orders, scheme: Scheme, solver: StepSolver) -> None:
        self._in_mean = in_mean = scheme.in_mean(orders)
        self._inertial = inertial = orders.second
        self._scheme, self._damped, self._solver = scheme, scheme.damped(orders), solver
        # Nonlinear terms may read the velocity of any unknown; others only the displacement's.
        self._is_all_inertial = solver.is_linear and bool(inertial[system.mechanical].all())
        has_pressure = system.pressure.any() and inertial.any()
        self._n_past = max(len(system.lagged), 6 if has_pressure else 2)
        self._take(system, system.rows(in_mean), system.rows(~in_mean))

    def _take(self, system: System, mean_rows: System, end_rows: System) -> None:
        self.system, self._mean_rows, self._end_rows = system, mean_rows, end_rows
        self.account = EnergyAccount(system, mean_rows, end_rows, self._damped)
        parts, update = (mean_rows.arms, end_rows.arms, system.arms), self._scheme.arm_update
        self._arms_over = lru_cache(maxsize=1)(lambda k: [arms.over(k, update) for arms in parts])

    def take_arms(self, system: System) -> None:
        """Go on with a system that differs from the present one in its arms alone."""
        self._take(
            system,
            replace(self._mean_rows, arms=system.arms.rows(self._in_mean)),
            replace(self._end_rows, arms=system.arms.rows(~self._in_mean)),
        )

    def typical_matrix(self, k: float) -> Matrix:
        """The matrix of a step of this length, as a measure for the size of residuals."""
        rows, arms = self._mean_rows, self._arms_over(k)[0]
        matrix = [(2 / k, rows.mass), (1.0, rows.damping), (k / 2, rows.stiffness)]
        return _present([*matrix, *arms.mean_matrix, *self._end_matrix(k)])

    def advance(self, space: Space, state: State, given: StepInput) -> State:
        """The state at the step's end, with its energies."""
        path, k = self._path(space, state, given), given.step
        mean_arms, _, all_arms = self._arms_over(k)
        past = ((state.time, state.x), *state.past)[: self._n_past]
        solved: list[tuple[StepEquations, StepSolution]] = []

        def solve(matrix: Matrix, known: Products) -> Array:
            if not solved:
                equations = StepEquations(
                    _present([*matrix, *self._end_matrix(k)]),
                    _present([*known, *self._further_forces(path)]),
                    self._load(given),
                    self._in_mean,
                    self.system,
                    all_arms,
                )
                solved.append((equations, self._solver.solve(space, equations, path)))
            return solved[-1][1].w

        while True:
            w, x, v, q = reduced_step(self._mean_rows, mean_arms, state, k, solve)
            equations, solution = solved[-1]
            v = v + path.support_velocity_jump if self._is_all_inertial else path.velocity(w)
            new = State(given.time, x, v, q, given.load, solution.parts, past)
            new = self.account.after_step(space, path, equations, solution, all_arms, new)
            result = new if solution.finish is None else solution.finish(new)
            if isinstance(result, State):
                return result
            solved.append((equations, result))  # It was rejected for this better one.

    def _path(self, space: Space, state: State, given: StepInput) -> StepPath:
        k = given.step
        lift = (space.lift(given.position) - space.normal_part(state.x)) / k
        if self.system.mass.nnz:
            noise = 10 * np.abs(given.position).max(initial=0.0) / k
            jump = space.lift(given.velocity, noise) - 2 * lift + space.normal_part(state.v)
        else:
            jump = np.zeros_like(lift)
        return StepPath(state, given, self._scheme, self._inertial, lift, jump)

    def _load(self, given: StepInput) -> Array:
        if self._in_mean.all():
            return given.mean_load
        return np.where(self._in_mean, given.mean_load, given.load / 2)

    def _end_matrix(self, k: float) -> Matrix:
        """Half of C + k K + sum gain_m D_m, in the equations that hold at the end."""
        rows, arms = self._end_rows, self._arms_over(k)[1]
        matrix: Matrix = [(1.0, rows.damping), (k, rows.stiffness), *arms.end_matrix]
        return [(factor / 2, part) for factor, part in matrix]

    def _further_forces(self, path: StepPath) -> Products:
        """The known forces of the end's equations, of previous values and of moving supports."""
        state, k, end = path.start, path.given.step, self._end_rows
        known = [(1.0, end.stiffness, state.x), *self._arms_over(k)[1].end_force(state.arms)]
        for lag, (in_mean, at_end) in enumerate(
            zip(self._mean_rows.lagged, end.lagged, strict=True)
        ):
            known += [(1.0, matrix, state.previous(lag)) for matrix in (in_mean, at_end)]
            known.append((1.0, in_mean, state.previous(lag + 1)))
        known = [(factor / 2, matrix, vector) for factor, matrix, vector in known]
        if path.support_velocity_jump.any():
            known.append((1 / k, self.system.mass, path.support_velocity_jump))
        return known


def _present(parts: list[Any]) -> list[Any]:
    """The parts of a `Matrix` or of `Products` whose matrix is not empty."""
    return [part for part in parts if part[1].nnz]
