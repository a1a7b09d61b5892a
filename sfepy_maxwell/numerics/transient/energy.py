"""The energy account of the steps.

The work is summed from the loads and from the reactions of moving supports, never from the other
energies, so that their balance checks the run. This is the discrete conservation law of the
paper's section 3.5, with loads. It needs few products that the next step would not need anyway.
"""

from dataclasses import replace
from typing import Any

from ..arms.history import ArmEnergies, ArmStep
from ..arrays import Array
from ..spaces.space import Space
from ..system import SOLID, Energies, State, System
from .path import StepEquations, StepPath, StepSolution


class EnergyAccount:
    """For a system, and its equations that hold in the mean and at the end. See `Stepper`."""

    def __init__(
        self, system: System, mean_rows: System, end_rows: System, damped: Array | None
    ) -> None:
        self._system, self._end_rows, self._damped = system, end_rows, damped
        self._mean_stiffness = mean_rows.stiffness
        self._stiffnesses, self._dampings = (
            [matrix for matrix in matrices if matrix.nnz]
            for matrices in [
                (mean_rows.stiffness, end_rows.stiffness),
                (mean_rows.damping, end_rows.damping),
            ]
        )
        self._is_all_at_end = damped is None and mean_rows.arms.is_empty

    def measured(self, space: Space, state: State) -> State:
        """A state whose stored energies are computed from its vectors alone."""
        squares = self._system.arms.squares(space, state.arms)
        return self._stored(space, state, squares, state.energies.dissipated, state.energies.work)

    def after_step(
        self,
        space: Space,
        path: StepPath,
        equations: StepEquations,
        solution: StepSolution,
        arms: ArmStep,
        new: State,
    ) -> State:
        """The state `new` with its energies, which go on from those at the step's start."""
        old, k, w = path.start, path.given.step, self._counted(solution.w)
        in_arms = arms.energies(space, old.arms, old.squares, solution.w)
        viscous = sum(float(space.pair(space.apply(matrix, w), w)) for matrix in self._dampings)
        power = self._outer_power(space, path, equations, solution, new)
        power += self._start_power(space, old, w, in_arms, equations.in_mean) / 2
        lost = in_arms.dissipated + sum(part.lost for part in new.parts.values())
        return self._stored(
            space,
            replace(new, losses=in_arms.losses) if in_arms.losses else new,
            in_arms.squares,
            old.energies.dissipated + k * viscous + lost,
            old.energies.work + k * power,
        )

    def _counted(self, vector: Array) -> Array:
        """Where the energy of further unknowns is not known, only the displacements count."""
        return vector if self._system.conservative else self._system.mechanical * vector

    def _outer_power(
        self,
        space: Space,
        path: StepPath,
        equations: StepEquations,
        solution: StepSolution,
        new: State,
    ) -> float:
        """The power of the step's loads and of the reactions that its equations leave."""
        old, mass = path.start, self._system.mass
        w, lift = self._counted(solution.w), self._counted(path.lift)
        if self._damped is not None:  # These equations are halved, but stand for the whole step.
            w, lift = w * (1 + self._damped), lift * (1 + self._damped)
        load, inner = equations.load, []
        for name, force in solution.forces.items():
            if solution.parts[name].is_load:
                load = load - force
            else:
                inner.append(force)
        applied = space.force(load)
        power, reaction = space.pair(applied, w), sum(inner, -applied)
        # The forces of M and K come from their products with the states, which are kept.
        if mass.nnz:
            inertia = (space.apply(mass, new.v) - space.apply(mass, old.v)) / path.given.step
            reaction = reaction + inertia
            power += space.pair(inertia, path.support_velocity_jump) / 2
        for matrix in self._stiffnesses:
            for state in (old, new) if matrix is self._mean_stiffness else (new,):
                reaction = reaction + space.apply(matrix, state.x) / 2
        done = {id(mass), *map(id, self._stiffnesses)}
        unknown: list[Any] = [(factor, matrix, solution.w) for factor, matrix in equations.matrix]
        for factor, matrix, vector in [*equations.known, *unknown]:
            if id(matrix) not in done:
                reaction = reaction + factor * space.apply(matrix, vector)
        return float(power + space.pair(reaction, lift))

    def _start_power(
        self, space: Space, old: State, w: Array, in_arms: ArmEnergies, in_mean: Array
    ) -> float:
        """Where the equations hold at the end, the forces at the start do half of the work.

        The body was in balance then, so its inner forces stand for the loads and reactions.
        """
        rows = self._end_rows
        forces = [(1.0, rows.stiffness, old.x)]
        if not self._is_all_at_end:
            forces += rows.arms.force(old.arms)
        w = w if self._damped is None else w * ~self._damped
        finite = float((old.parts[SOLID].force * ~in_mean) @ w) if SOLID in old.parts else 0.0
        return (
            finite
            + self._is_all_at_end * in_arms.start_power
            + sum(
                factor * float(space.pair(space.apply(matrix, vector), w))
                for factor, matrix, vector in forces
                if matrix.nnz
            )
        )

    def _stored(
        self, space: Space, state: State, squares: Array, dissipated: float, work: float
    ) -> State:
        system, x, parts = self._system, self._counted(state.x), state.parts.values()
        elastic = sum(float(space.pair(space.apply(matrix, x), x)) for matrix in self._stiffnesses)
        kinetic = space.pair(space.apply(system.mass, state.v), state.v) if system.mass.nnz else 0
        energies = Energies(
            float(kinetic) / 2,
            elastic / 2 + system.arms.thermal_energy(x) + sum(part.elastic for part in parts),
            system.arms.stored(squares) + sum(part.viscoelastic for part in parts),
            dissipated,
            work,
        )
        return replace(state, squares=squares, energies=energies)
