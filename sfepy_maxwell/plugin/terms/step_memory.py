"""The arms' state under SfePy's own solvers."""

import copy
from typing import Any

import numpy as np

from ...host.materials import is_same_data
from ...host.terms import material_values
from ...numerics.arms.history import Arms
from ...numerics.arms.nodal import NodalArms
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arms.table import ArmTable
from ...numerics.arrays import Array
from ...numerics.laws.weights import exponential_weights
from .arm_data import displacement_of, nodal_taus
from .memory import MEMORY, NO_TANGENT, Memory, Shares, forget
from .nodal_memory import NodalMemory
from .point_memory import point_arms, point_stress
from .traits import small_strain_arms


class NodalStepMemory(NodalMemory):
    """The exponential update from the last committed time point to the variable's present value."""

    def __init__(self, terms: list[Any], variable: Any, ts: Any) -> None:
        self.terms, self._variable, self._ts = terms, variable, ts
        self.past_table = ArmTable()
        self.past_time: float | None = None
        self.past_u = np.zeros(variable.n_dof)
        self.past_arms = np.zeros((0, variable.n_dof))
        self._now: tuple[list[Array], ArmTable] | None = None

    @property
    def table(self) -> ArmTable:
        if self.past_time == self._ts.time:
            return self.past_table
        values = [material_values(term)[-1] for term in self.terms]
        if self._now is None or not is_same_data(self._now[0], values):
            table = self.past_table.updated(nodal_taus(self.terms) or [])
            self._now = copy.deepcopy(values), table
        return self._now[1]

    def _weights(self) -> tuple[Array, Array]:
        """The matrix that carries the past arms to now, and each arm's share of the new motion."""
        table = self.table
        carry = np.zeros((len(table.taus), len(self.past_arms)))
        if self.past_time is None:  # A quasi-static run starts instantaneous, others unstressed.
            return carry, np.full_like(table.taus, self._ts.is_quasistatic)
        step = step_between(self.past_time, self._ts.time)
        weights = exponential_weights(step, table.mean_taus(self.past_table))
        carry[np.arange(len(carry)), table.parents_in(self.past_table)] = weights.decay
        return carry, weights.mean_decay  # That is gain / step, also for a step of zero.

    def slopes(self) -> Array:
        return self._weights()[1]

    def combination(self, shares: Array) -> Array:
        carry, slopes = self._weights()
        return (shares @ carry) @ self.past_arms + (shares @ slopes) * (
            self._variable() - self.past_u
        )

    def commit(self) -> None:
        if self.past_time != self._ts.time:
            table, (carry, slopes) = self.table, self._weights()
            self.past_arms = carry @ self.past_arms + np.outer(
                slopes, self._variable() - self.past_u
            )
            self.past_table, self._now = table, None
            self.past_time, self.past_u = self._ts.time, self._variable().copy()


class PointStepMemory(Memory):
    """The same update for a history at the points. `past` is the last arms and their history."""

    def __init__(self, terms: list[Any], variable: Any, ts: Any) -> None:
        self.terms, self._variable, self._ts = terms, variable, ts
        self.past: tuple[Arms, Array] | None = None
        self.past_time: float | None = None
        self.past_u = np.zeros(variable.n_dof)
        self._trial: tuple[list[Any], PointwiseArms, Array, list[Any], list[Array]] | None = None

    def present_arms(self) -> PointwiseArms:
        """The arms with the materials and the temperatures that the terms have now."""
        size, factors = self._variable.n_dof, [abs(term.sign) for term in self.terms]
        return point_arms(self.terms, {self._variable.name: slice(0, size)}, size, factors)

    def _now(self) -> tuple[PointwiseArms, Array, list[Any], list[Array]]:
        """The arms, their history, its slopes by the strain, and the step's mean power."""
        if self._trial is not None and self.past_time == self._ts.time:
            return self._trial[1:]
        u = self._variable()
        temperatures = [
            term.temperature_variable()
            for term in self.terms
            if term.temperature_variable is not None
        ]
        data = [
            self._ts.time,
            u,
            *temperatures,
            *(one for term in self.terms for one in material_values(term)),
        ]
        if self._trial is None or not is_same_data(self._trial[0], data):
            self._trial = copy.deepcopy(data), *self._updated(self.present_arms(), u)
        return self._trial[1:]

    def _updated(
        self, arms: PointwiseArms, u: Array
    ) -> tuple[PointwiseArms, Array, list[Any], list[Array]]:
        idle = [np.zeros(len(region.volumes)) for region in arms.regions]
        if self.past is None or self.past_time is None:
            share = float(self._ts.is_quasistatic)  # It starts instantaneous, or else unstressed.
            return (
                arms,
                share * arms.after_jump(u),
                [[share] * len(one.sets) for one in arms.regions],
                idle,
            )
        over, q = arms.since(*self.past)
        if not (k := step_between(self.past_time, self._ts.time)):
            return arms, q, [[1.0] * len(one.sets) for one in arms.regions], idle
        step, w = over.over(k, exponential_weights), (u - self.past_u) / k
        losses = step.energies(None, q, np.zeros(0), w).losses
        powers = [
            loss / region.volumes / k for loss, region in zip(losses, arms.regions, strict=True)
        ]
        return arms, step.advance(q, w), [one.shares('mean_decay') for one in step.regions], powers

    def _index(self, term: Any) -> int:
        index = next((index for index, own in enumerate(self.terms) if own is term), None)
        if index is None:
            raise ValueError(NO_TANGENT)
        return index

    def stress(self, term: Any, shares: Shares = None) -> Array:
        return point_stress(self.terms, *self._now()[:2], term, shares)

    def tangent(self, term: Any) -> tuple[Any, Any]:
        (arms, _, slopes, _), index = self._now(), self._index(term)
        kappa, bulk = arms.regions[index].moduli(slopes[index])
        return kappa / abs(term.sign), bulk / abs(term.sign)

    def power(self, term: Any) -> Array:
        return self._now()[3][self._index(term)].reshape(term.operator().weights.shape)

    def commit(self) -> None:
        if self.past_time != self._ts.time:
            self.past = self._now()[:2]
            self.past_time, self.past_u = self._ts.time, self._variable().copy()


class StepMemory(Memory):
    """Nodal for as long as the terms allow that, and at the points from then on."""

    def __init__(self, terms: list[Any], variable: Any, ts: Any) -> None:
        self.terms, self._variable, self._ts = terms, variable, ts
        self.held: NodalStepMemory | PointStepMemory = NodalStepMemory(terms, variable, ts)

    def move_to_points(self) -> PointStepMemory:
        old = self.held
        if isinstance(old, PointStepMemory):
            return old
        self.held = new = PointStepMemory(self.terms, self._variable, self._ts)
        if old.past_time is not None:
            new.past = NodalArms(table=old.past_table), old.past_arms
            new.past_time, new.past_u = old.past_time, old.past_u
        return new

    def _fitting(self) -> Memory:
        is_nodal = isinstance(self.held, NodalStepMemory)
        return self.move_to_points() if is_nodal and nodal_taus(self.terms) is None else self.held

    def stress(self, term: Any, shares: Shares = None) -> Array:
        return self._fitting().stress(term, shares)

    def tangent(self, term: Any) -> tuple[Any, Any]:
        return self._fitting().tangent(term)

    def power(self, term: Any) -> Array:
        return self._fitting().power(term)

    def commit(self) -> None:
        self._fitting().commit()

    def settle(self) -> None:
        if any(term.temperature_variable is not None for term in self.terms):
            self.commit()


def step_between(start: float, end: float) -> float:
    if end < start:
        raise ValueError(
            f'the arms cannot go back in time, from {start:g} to {end:g}; call Problem.solve to '
            'start again'
        )
    return end - start


def attach_memory(problem: Any, ts: Any) -> list[StepMemory]:
    """Give each displacement an empty memory."""
    forget(problem.equations.variables)
    memories = []
    for variable in problem.equations.variables.iter_state():
        terms = [term for term in small_strain_arms(problem) if displacement_of(term) is variable]
        if terms:
            memories.append(StepMemory(terms, variable, ts))
            MEMORY.set(variable, memories[-1])
    return memories
