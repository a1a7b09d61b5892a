"""Steps of heat and motion, solved in turn.

The temperature at the step's end decides the arms' times and the thermal strain, so heat comes
first. If the motion gives heat back, the two are repeated until the temperature stays.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arms.nodal import NodalArms
from ..arrays import Array, ConvergenceError
from ..constraints import Constraints
from ..heat import Heating, HeldUnknowns
from ..spaces.space import Space
from ..system import TERMS, PartState, StageMeans, State, System
from .integrator import Integrator
from .path import StepInput

MOST_ROUNDS = 50
SETTLED = 1e-7  # In kelvin, or relative to the step's change of temperature if that is above one.


class StaggeredIntegrator:
    """An `Integrator` for each of the two, with the other's unknowns held.

    `make(system, constraints, state, is_heat)` makes one.
    """

    has_reused = False

    def __init__(
        self,
        system: System,
        constraints: Constraints,
        state: State,
        heating: Heating,
        make: Callable[[System, Constraints, State, bool], Integrator],
    ) -> None:
        self._heating, self.system = heating, system
        self._hold(constraints)
        self._parts: tuple[System, System, System] | None = None
        heat_rows, motion_rows = self._split(system)
        self._heat = make(heat_rows, self._motion_held.constraints, self._without_arms(state), True)
        self._motion = make(motion_rows, self._heat_held.constraints, state, False)
        self.state, self._source = self._motion.state, np.zeros(system.size)
        self._last_source = self._source

    def _hold(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self._heat_held = HeldUnknowns.of(constraints, self._heating.mask)
        self._motion_held = HeldUnknowns.of(constraints, ~self._heating.mask)

    def _split(self, system: System) -> tuple[System, System]:
        """The heat equations, and the others."""
        plain = system.plain_stiffness
        whole = system if plain is None else replace(system, stiffness=plain, plain_stiffness=None)
        known = None if self._parts is None else self._parts[0]
        if self._parts is None or not (whole is known or whole.has_matrices_of(self._parts[0])):
            bare, mask = replace(whole, arms=NodalArms(), conservative=False), self._heating.mask
            self._parts = whole, bare.rows(mask), bare.rows(~mask)
        return self._parts[1], self._parts[2].taking(system.arms)

    @property
    def space(self) -> Space:
        return self._motion.space

    @property
    def steps_left(self) -> int:
        return self._motion.steps_left

    def constrain(self, constraints: Constraints) -> None:
        self._hold(constraints)
        self._heat.constrain(self._motion_held.constraints)
        self._motion.constrain(self._heat_held.constraints)

    def attempt(self, given: StepInput, system: System) -> State:
        heating, old = self._heating, self.state
        heat_rows, motion_rows = self._split(system)
        guess = old.x + given.step * old.v if heating.sees_motion else old.x
        heat = self._conduct(given, heat_rows, guess, self._source)
        used, factor, last = heat.x, 1.0, None
        for _ in range(MOST_ROUNDS):
            motion = self._move(given, motion_rows, used)
            if not (heating.sources or heating.sees_motion):
                return self._joined(heat, motion)
            self._last_source = heating.load(motion.losses) / given.step
            heat = self._conduct(given, heat_rows, motion.x, self._last_source)
            gap = heating.mask * (heat.x - used)
            change, rise = np.abs(gap).max(), np.abs((heat.x - old.x)[heating.mask]).max()
            if change <= SETTLED * max(1.0, rise):
                return self._joined(heat, motion)
            if last is not None and (turn := gap - last).any():  # Aitken's factor stops a swinging.
                factor = float(np.clip(-factor * (last @ turn) / (turn @ turn), 0.1, 2.0))
            used, last = used + factor * gap, gap
        raise ConvergenceError(
            f'heat and motion do not settle in the step to t = {given.time:g}, where the '
            f'temperature still changes by {change:.3g} from round to round. The part may be '
            'running away'
        )

    def _conduct(self, given: StepInput, rows: System, x: Array, source: Array) -> State:
        """`source` is the mean over the step of the heat that the motion gives."""
        held, mask, stage = self._motion_held, self._heating.mask, given.stage
        if stage.is_backward:  # Its value at the end, which gives the same heat in all.
            source = (source - (1 - stage.weight) * self._source) / stage.weight
        inner = replace(
            given,
            load=mask * given.load + source,
            mean_load=mask * given.mean_load + source,
            position=held.position(given.position, x),
            velocity=held.position(given.velocity),
        )
        return self._heat.attempt(inner, rows)

    def _move(self, given: StepInput, rows: System, x: Array) -> State:
        held = self._heat_held
        inner = replace(
            given, position=held.position(given.position, x), velocity=held.position(given.velocity)
        )
        return self._motion.attempt(inner, rows.heated(x))

    def _joined(self, heat: State, motion: State) -> State:
        mask, parts = self._heating.mask, dict(motion.parts)
        if TERMS in heat.parts:
            others = parts[TERMS].force if TERMS in parts else 0.0
            parts[TERMS] = PartState(np.where(mask, heat.parts[TERMS].force, others))
        x, v = np.where(mask, heat.x, motion.x), np.where(mask, heat.v, motion.v)
        means = motion.means
        if means is not None and heat.means is not None:
            rates = (np.where(mask, *both) for both in zip(heat.means[:2], means[:2], strict=True))
            means = StageMeans(next(rates), next(rates), means.outer, means.inner)
        return replace(motion, x=x, v=v, parts=parts, means=means)

    def accept(self, state: State, system: System) -> None:
        heat_rows, motion_rows = self._split(system)
        self.state, self.system, self._source = state, system, self._last_source
        load = self._heating.mask * state.load + self._source
        self._heat.accept(self._without_arms(replace(state, load=load)), heat_rows)
        self._motion.accept(state, motion_rows)

    def go_back(self, state: State, system: System, space: object) -> None:
        if state.losses:
            self._last_source = self._heating.load(state.losses) / (state.time - state.past[0][0])
        self.accept(state, system)

    def _without_arms(self, state: State) -> State:
        none = np.zeros((0, len(state.x)))
        parts = {name: part for name, part in state.parts.items() if name == TERMS}
        return replace(state, arms=none, squares=np.zeros((0, 0)), parts=parts)

    def release(self) -> None:
        self._heat.release()
        self._motion.release()
