"""The state of the regions at finite strain under SfePy's own solvers."""

from functools import partial
from typing import Any

import numpy as np

from ...host.variables import state_slices
from ...numerics.arrays import Array
from ...numerics.finite.region import RegionState
from ...numerics.parts.solid import SolidState
from ...numerics.system import SOLID
from ..terms.arm_data import displacement_of
from ..terms.memory import FINITE_MEMORY, FiniteMemory
from ..terms.step_memory import step_between
from ..terms.traits import Trait, terms_with
from .solid import SolidModel
from .unknowns import equation_sign, find_roles


class SolidMemory(FiniteMemory):
    """Goes from the last committed time point to the variables' present values.

    With no `ts` the problem is stationary, and the arms are always relaxed.
    """

    def __init__(self, problem: Any, ts: Any) -> None:
        self._variables, self.ts = problem.equations.variables, ts
        self.sign_of = partial(equation_sign, problem, find_roles(problem))
        self.model = SolidModel(problem, state_slices(self._variables), self.sign_of)
        self.terms = self.model.terms
        self.past: dict[str, Any] = {}  # The state of each of the model's parts, by its name.
        self.past_time = np.nan

    def duration(self) -> float:
        """The present step's. A quasi-static run starts instantaneous, and others unstressed."""
        if self.past:
            return step_between(self.past_time, self.ts.time)
        return 0.0 if self.ts is not None and self.ts.is_quasistatic else np.inf

    def state(self, index: int, u: Array, for_tangent: bool) -> RegionState:
        if self.past and self.past_time == self.ts.time:
            return self.past[SOLID].regions[index].moved_to(u, for_tangent)
        region = self.model.solid.regions[index]
        start = self.past[SOLID].regions[index] if self.past else region.relaxed(0 * u)
        return start.after(self.duration(), u, self.terms[index].given_temperature())

    def commit(self) -> None:
        if self.ts is not None and self.past_time != self.ts.time:
            x = self._variables().copy()
            regions = [
                self.state(index, x[region.dofs], False)
                for index, region in enumerate(self.model.solid.regions)
            ]
            self.take(SolidState(self.model.solid, x, regions))
            self.past_time = self.ts.time

    def take(self, solid: SolidState) -> None:
        """Make this state the past, with the present follower loads."""
        others = {name: part for name, part in self.model.parts.items() if name != SOLID}
        self.past = {SOLID: solid} | {name: part.state_at(solid.x) for name, part in others.items()}


def attach_solid_memory(problem: Any, ts: Any) -> SolidMemory | None:
    """Give the displacements at finite strain an empty memory, if there are any."""
    if not (terms := terms_with(problem, Trait.FINITE_LAW)):
        return None
    memory = SolidMemory(problem, ts)
    for term in terms:
        FINITE_MEMORY.set(displacement_of(term), memory)
    return memory


def solid_memory(problem: Any) -> SolidMemory | None:
    """The memory that `attach_solid_memory` has given to a problem."""
    terms = terms_with(problem, Trait.FINITE_LAW)
    memory = FINITE_MEMORY.get(displacement_of(terms[0])) if terms else None
    return memory if isinstance(memory, SolidMemory) else None
