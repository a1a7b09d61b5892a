"""The energy account of the steps.

The work is summed from the loads and from the reactions of moving supports, never from the other
energies, so that their balance checks that the equations were solved. This is the discrete
conservation law of the paper's section 3.5, with loads. It needs few products that the next step
would not need anyway.

The damped scheme has no such law. There, the work of the inner forces that is neither stored nor
dissipated by the material is booked as `damped`.
"""

from dataclasses import replace
from typing import Any

from ..arms.history import ArmEnergies, ArmStep
from ..arrays import Array, Products
from ..spaces.full import FullSpace
from ..spaces.space import Space
from ..system import SOLID, Energies, Forces, StageMeans, State, System
from .path import StepEquations, StepPath, StepSolution

CLIMB = 0.02  # The share of the stored energy that a step may gain by its own error.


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
        squares, sums = self._system.arms.squares(space, state.arms), state.energies
        stored = self._stored(space, state, squares)
        energies = Energies(*stored, sums.dissipated, sums.work, sums.damped, sums.friction)
        return replace(state, squares=squares, energies=energies)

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
        old, k, stage = path.start, path.given.step, path.given.stage
        w, lift = self._counted(solution.w), self._counted(path.lift)
        in_arms = arms.energies(space, old.arms, old.squares, solution.w)
        viscous = sum(float(space.pair(space.apply(matrix, w), w)) for matrix in self._dampings)
        lost = in_arms.dissipated + sum(part.lost for part in new.parts.values())

        outer, inner = self._forces(path, equations, solution, new)
        power, means = 0.0, None
        if not path.scheme.is_damped:
            power = self._start_power(space, old, w, in_arms, equations.in_mean) / 2
        elif stage.is_backward:
            assert old.means is not None
            outer = outer.plus(1 - stage.weight, old.means.outer)
            inner = inner.plus(1 - stage.weight, old.means.inner)
        else:
            start = self._start_forces(old, equations.in_mean)
            outer, inner = (_kept(space, one.plus(0.5, start)) for one in (outer, inner))
            means = StageMeans(solution.w, (new.v - old.v) / k, outer, inner)

        if self._damped is not None:  # These equations are halved, but stand for the whole step.
            w, lift = w * (1 + self._damped), lift * (1 + self._damped)
        applied = _summed(space, outer)
        reaction = _summed(space, inner) - applied
        if (mass := self._system.mass).nnz:
            inertia = (space.apply(mass, new.v) - space.apply(mass, old.v)) / k
            reaction = reaction + inertia
            power += float(space.pair(inertia, path.support_velocity_jump)) / 2
        power += float(space.pair(applied, w) + space.pair(reaction, lift))

        before, stored = old.energies, self._stored(space, new, in_arms.squares)
        dissipated, work = before.dissipated + k * viscous + lost, before.work + k * power
        energies = Energies(*stored, dissipated, work, before.damped, before.friction)
        if path.scheme.is_damped:
            inner_work = k * (power + float(space.pair(reaction, w - lift)))
            taken = inner_work - (energies.total - before.total)
            energies = replace(energies, damped=before.damped + taken)
        return replace(
            new, squares=in_arms.squares, energies=energies, losses=in_arms.losses, means=means
        )

    def _counted(self, vector: Array) -> Array:
        """Where the energy of further unknowns is not known, only the displacements count."""
        return vector if self._system.conservative else self._system.mechanical * vector

    def _forces(
        self, path: StepPath, equations: StepEquations, solution: StepSolution, new: State
    ) -> tuple[Forces, Forces]:
        """The loads in a step's equations, and the inner forces other than the inertia."""
        stage, system = path.given.stage, self._system
        load, of_parts = equations.load, None
        for name, force in solution.forces.items():
            if solution.parts[name].is_load:
                load = load - force
            else:
                of_parts = force if of_parts is None else of_parts + force
        # The forces of M and K come from their products with the states, which are kept.
        products: Products = [(stage.weight, matrix, new.x) for matrix in self._stiffnesses]
        if self._mean_stiffness.nnz and not stage.is_backward:
            products.append((0.5, self._mean_stiffness, path.start.x))
        done = {id(system.mass), id(system.stiffness), *map(id, self._stiffnesses)}
        unknown: list[Any] = [(factor, matrix, solution.w) for factor, matrix in equations.matrix]
        products += [one for one in (*equations.known, *unknown) if id(one[1]) not in done]
        return Forces(load, []), Forces(of_parts, products)

    def _start_forces(self, old: State, in_mean: Array, with_arms: bool = True) -> Forces:
        """Where the equations hold at the end, the forces at the start do half of the work.

        The body was in balance then, so its inner forces stand for the loads and reactions.
        """
        rows, solid = self._end_rows, old.parts.get(SOLID)
        products = [(1.0, rows.stiffness, old.x), *(rows.arms.force(old.arms) if with_arms else ())]
        full = None if solid is None else solid.force * ~in_mean
        return Forces(full, [one for one in products if one[1].nnz])

    def _start_power(
        self, space: Space, old: State, w: Array, in_arms: ArmEnergies, in_mean: Array
    ) -> float:
        """The power of those forces. That of the arms may be known with no further product."""
        forces = self._start_forces(old, in_mean, with_arms=not self._is_all_at_end)
        power = self._is_all_at_end * in_arms.start_power
        if forces.full is None and not forces.products:
            return power
        w = w if self._damped is None else w * ~self._damped
        return power + float(space.pair(_summed(space, forces), w))

    def _stored(self, space: Space, state: State, squares: Array) -> tuple[float, float, float]:
        """The kinetic, the elastic and the viscoelastic energy."""
        system, x, parts = self._system, self._counted(state.x), state.parts.values()
        elastic = sum(float(space.pair(space.apply(matrix, x), x)) for matrix in self._stiffnesses)
        kinetic = space.pair(space.apply(system.mass, state.v), state.v) if system.mass.nnz else 0
        return (
            float(kinetic) / 2,
            elastic / 2 + system.arms.thermal_energy(x) + sum(part.elastic for part in parts),
            system.arms.stored(squares) + sum(part.viscoelastic for part in parts),
        )


def _summed(space: Space, forces: Forces) -> Any:
    """As one force of the space."""
    total = 0.0 if forces.full is None else space.force(forces.full)
    for factor, matrix, vector in forces.products:
        total = total + factor * space.apply(matrix, vector)
    return total


def _kept(space: Space, forces: Forces) -> Forces:
    """In the form that is cheapest to use again. A force of a subspace ages as its basis grows."""
    is_full = isinstance(space, FullSpace) and forces.products
    return Forces(_summed(space, forces), []) if is_full else forces


def has_climbed(start: State, end: State) -> bool:
    """Whether a static step at finite strain stores clearly more energy than it was given.

    Newton's method has then strayed to another equilibrium, in which some cells are tangled. A true
    snap loses energy. The work is known only as well as the forces stay the same.
    """
    old, new = start.energies, end.energies
    stored = new.elastic + new.viscoelastic
    gain = stored - old.elastic - old.viscoelastic - (new.work - old.work)
    if not gain > CLIMB * stored > 0:
        return False
    change = (end.parts[SOLID].force - start.parts[SOLID].force) @ (end.x - start.x)
    return bool(gain > CLIMB * stored + 2 * abs(change))
