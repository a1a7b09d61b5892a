"""Contact in a load cycle: its rigid bodies in their mean places, and its forces over the cycle."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.constraints import Constraints
from ...numerics.contact.pairs import Pairs, Wall
from ...numerics.frequency.contact import HeldContact
from ...numerics.frequency.cycle import Cycle, evaluate, harmonics_of
from ...numerics.results.snapshot import Snapshot
from ...numerics.system import Energies
from ..run.clock import Clock
from ..run.context import RunContext

N_LOOKS = 16  # The phases at which a cycle's contact is judged.


@contextmanager
def in_mean_places(context: RunContext, pairs: Pairs) -> Iterator[Pairs]:
    """Give these pairs with rigid bodies that stand still, as long as the block lasts."""
    clock, bodies = context.clock, context.unknowns.bodies

    def mean_distance(wall: Wall, x: Array, points: Array) -> Array:
        values = np.array([wall.distance(x, points) for _ in clock.over_cycle()])
        return values[0] + np.mean(values - values[0], axis=0)

    still = list(pairs.pairs)
    for index, wall in pairs.walls.items():
        if wall.dofs is None:
            still[index] = replace(still[index], partner=Wall(partial(mean_distance, wall)))
    try:
        for body in bodies:
            body.placed = np.mean([body.motion(clock) for _ in clock.over_cycle()], axis=0)
        yield Pairs(still, pairs.size)
    finally:
        for body in bodies:
            body.placed = None


def _swung(values: Array, level: float) -> Array:
    """Values by phase, with their swing about the mean multiplied. Infinite ones stay."""
    finite = np.where(np.isfinite(values).all(axis=0), values, 0.0)
    return values + (level - 1) * (finite - finite.mean(axis=0))


class ContactCycle:
    """The forces of a held contact in a cycle, whose `constraints` hold it."""

    def __init__(self, held: HeldContact, cycle: Cycle, constraints: Constraints) -> None:
        self._held, self._cycle, solver = held, cycle, cycle.solver
        samples = []
        for phase in np.linspace(0, 2 * np.pi, 2 * cycle.orders.max() + 1, endpoint=False):
            state, acceleration = cycle.at(phase, 0.0, Energies())
            at = Snapshot(solver.system, constraints, solver.space, state, None, acceleration, {})
            samples.append(held.carried(at.constraint_forces()).ravel())
        self._amplitudes = harmonics_of(np.array(samples))

    def _carried(self, phase: float) -> Array:
        values = evaluate(self._amplitudes, np.arange(len(self._amplitudes)), phase)
        return values.reshape(self._held.mean.pairs.n_rows, -1)

    def shown(self, snapshot: Snapshot, phase: float) -> Snapshot:
        """A snapshot of the clock's time, with its contact."""
        parts: dict[str, Any] = dict(snapshot.state.parts)
        parts |= self._held.parts_at(snapshot.x(), self._carried(phase))
        return replace(snapshot, state=replace(snapshot.state, parts=parts))

    def doubt(self, clock: Clock, level: float) -> str | None:
        """A warning if the contact would not stay as it is, under `level` times the amplitude."""
        cycle, phases = self._cycle, np.linspace(0, 2 * np.pi, N_LOOKS, endpoint=False)
        xs = evaluate(cycle.solver.space.expand(cycle.x), cycle.orders, phases)
        visits = clock.over_cycle(np.arange(N_LOOKS) * clock.t1 / N_LOOKS)
        gaps = np.array([self._held.gaps_at(x) for _, x in zip(visits, xs, strict=True)])
        carried = np.array([self._carried(phase) for phase in phases])
        found = self._held.breach(*(_swung(one, level) for one in (carried, xs, gaps)))
        if found is None:
            return None
        return (
            f'{found.names}: at {cycle.omega / (2 * np.pi):g} Hz the amplitude would {found.what}, '
            'but a periodic state keeps the contact as it is under the mean load. Lower the '
            "amplitude, or step through the cycles with 'ts.maxwell'"
        )
