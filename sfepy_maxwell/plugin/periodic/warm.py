"""Periodic states with the arms at points: under a steady temperature, and with their own heat."""

from functools import cached_property, partial

import numpy as np

from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arrays import Array, combine
from ...numerics.constraints import Constraints
from ...numerics.frequency.arm_cycles import PointCycle
from ...numerics.frequency.cycle import Cycle
from ...numerics.frequency.equations import DirectHarmonics, HarmonicCase
from ...numerics.frequency.self_heating import RunawayError, steady_temperature
from ...numerics.heat import HeldUnknowns
from ...numerics.linear import SingularError, Solver
from ...numerics.statics import Statics
from ..run.context import RunContext
from .sampling import Harmonics


def check_steady_temperature(context: RunContext, harmonics: Harmonics) -> None:
    """Refuse an unknown temperature that would change over the cycle."""
    heating, supports = context.heating, context.supports
    if heating is None:
        return
    rows = range(1, len(harmonics.orders))
    positions = [supports.to_rows(harmonics.position(row, 1.0)) for row in rows]
    swings = harmonics.loads[1:, heating.mask].any() or any(
        supports.constraints.spread(one)[heating.mask].any() for one in positions
    )
    if swings or heating.sees_motion:
        cause = (
            'its loads or ebcs change over the cycle'
            if swings
            else 'a term of its equation reads the motion'
        )
        raise ValueError(
            f"{context.solver.name} needs a steady temperature, but {cause}; use 'ts.maxwell'"
        )


class PointCycles:
    """Solves a load cycle at one frequency after another. `mean` is the state with no such heat."""

    def __init__(self, context: RunContext, harmonics: Harmonics, mean: Array) -> None:
        self._context, self._harmonics, self._mean = context, harmonics, mean
        self._heating, outer = context.heating, context.supports.constraints
        mask = np.zeros(len(mean), bool) if self._heating is None else self._heating.mask
        self._still = HeldUnknowns.of(outer, mask)  # The temperature has no harmonics.
        check_steady_temperature(context, harmonics)

    def _position(self, row: int, omega: float) -> Array:
        return self._context.supports.to_rows(self._harmonics.position(row, omega))

    def at(self, omega: float) -> Cycle:
        """The cycle at this angular frequency. Raises a `RunawayError` if there is none."""
        heating, context = self._heating, self._context
        if heating is None or not heating.sources:
            return self._cycle(omega, self._mean)
        try:
            x = steady_temperature(self._mean, partial(self._warmed, omega), self._shift_between)
        except RunawayError as error:
            raise RunawayError(
                f'{context.solver.name}: at {omega / (2 * np.pi):g} Hz the part runs away, so '
                f'there is no steady state: {error}. Lower the load, or cool it better'
            ) from error
        # The mean displacement follows the thermal strain.
        held, system = self._still, context.system.heated(x)
        position = held.position(self._position(0, 0.0).real, x)
        load = self._harmonics.loads[0].real
        return self._cycle(
            omega, Statics(system, held.constraints, context.factorize, load, position).relaxed(x).x
        )

    def _cycle(self, omega: float, mean: Array) -> Cycle:
        context, found, held = self._context, self._harmonics, self._still
        solver = DirectHarmonics(
            context.system.heated(mean), held.constraints, context.factorize, context.clock.dt
        )
        solutions = [
            solver.solve(
                HarmonicCase(
                    omega * found.orders[row],
                    found.loads[row],
                    held.position(self._position(row, omega)),
                )
            )
            for row in range(1, len(found.orders))
        ]
        x = np.array([mean, *solutions], complex)
        return Cycle(solver, omega, found.orders, x, found.loads, context.clock.dt)

    def _warmed(self, omega: float, x: Array) -> Array:
        """The mean state with the temperatures under the heat of the cycle at those of x."""
        arms = self._cycle(omega, x).arms
        assert isinstance(arms, PointCycle) and self._heating is not None
        constraints = self._heat_only
        heat = constraints.transpose @ self._heating.load(arms.mean_losses())
        return (
            self._mean + constraints.basis @ self._conduction.solve(heat)
            if heat.any()
            else self._mean
        )

    @cached_property
    def _heat_only(self) -> Constraints:
        return HeldUnknowns.of(self._still.outer, ~self._still.mask).constraints

    @cached_property
    def _conduction(self) -> Solver:
        system, constraints = self._context.system, self._heat_only
        matrix = combine([(1.0, part) for part in (system.stiffness, *system.lagged)], system.size)
        try:
            return self._context.factorize(constraints.reduce(matrix), constraints.basis)
        except SingularError as error:
            raise RunawayError('no ebc and no convection takes its heat away') from error

    def _shift_between(self, old: Array, new: Array) -> float:
        before, after = (self._context.system.arms.heated(x) for x in (old, new))
        assert isinstance(before, PointwiseArms) and isinstance(after, PointwiseArms)
        return max(
            float(np.abs(b - a).max())
            for a, b in zip(before.log_shifts, after.log_shifts, strict=True)
        )
