"""The arms' state under SfePy's own solvers."""

from typing import Any, NamedTuple

import numpy as np

from ...host.materials import is_same_data
from ...host.terms import material_values
from ...numerics.arms.nodal import NodalArms
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arms.table import ArmTable
from ...numerics.arrays import Array
from ...numerics.laws.weights import exponential_weights
from .arm_data import displacement_of, nodal_taus
from .memory import MEMORY, Memory, forget
from .point_memory import point_arms
from .traits import small_strain_arms


class _Present(NamedTuple):
    """Arms and their history. A step of some `length` has led there from `start`, at the rate w."""

    arms: Any
    q: Array
    slope: float = 1.0  # With no step: the share of a further strain that the arms would take.
    step: Any = None
    start: Any = None
    w: Any = None
    length: float = 0.0


class StepMemory(Memory):
    """The exponential update from the last committed time point to the variable's present value.

    The past is `past_table` and the vectors `past_arms` for as long as the terms allow that. From
    then on it is `past`: arms at the points, and their history.
    """

    def __init__(self, terms: list[Any], variable: Any, ts: Any) -> None:
        self.terms, self._variable, self._ts = terms, variable, ts
        self.past_time: float | None = None
        self.past_u = np.zeros(variable.n_dof)
        self.past_table, self.past_arms = ArmTable(), np.zeros((0, variable.n_dof))
        self.past: tuple[PointwiseArms, Array] | None = None
        self._trial: tuple[list[Any], _Present] | None = None

    def present_arms(self) -> PointwiseArms:
        """The arms at the points, with the materials and temperatures that the terms have now."""
        size, factors = self._variable.n_dof, [abs(term.sign) for term in self.terms]
        return point_arms(self.terms, {self._variable.name: slice(0, size)}, size, factors)

    def _now(self) -> _Present:
        """It is kept for as long as what it depends on stays, and at the points once committed."""
        if self._trial is not None and self.past is not None and self.past_time == self._ts.time:
            return self._trial[1]
        ts = self._ts
        data = [ts.time, ts.time == self.past_time, ts.is_quasistatic, self._variable()]
        for term in self.terms:
            data += material_values(term)
            if term.temperature_variable is not None:
                data.append(term.temperature_variable())
        if self._trial is None or not is_same_data(self._trial[0], data):
            # A law never changes, and would not equal a copy of itself.
            kept = [one.copy() if isinstance(one, np.ndarray) else one for one in data]
            self._trial = kept, self._updated(self._variable())
        return self._trial[1]

    def _updated(self, u: Array) -> _Present:
        earlier, q = self.past or (NodalArms(table=self.past_table), self.past_arms)
        taus = None if self.past else nodal_taus(self.terms)
        if taus is not None and self.past_time == self._ts.time:
            return _Present(earlier, q + (u - self.past_u))
        arms: Any = (
            self.present_arms() if taus is None else NodalArms(table=self.past_table.updated(taus))
        )
        if self.past_time is None:
            share = float(self._ts.is_quasistatic)  # It starts instantaneous, or else unstressed.
            return _Present(arms, share * arms.after_jump(u), share)
        over, q = arms.since(earlier, q)
        if not (k := step_between(self.past_time, self._ts.time)):
            return _Present(arms, q)
        step, w = over.over(k, exponential_weights), (u - self.past_u) / k
        return _Present(arms, step.advance(q, w), step=step, start=q, w=w, length=k)

    def points(self) -> tuple[PointwiseArms, Array] | None:
        now = self._now()
        return None if now.arms.is_nodal else (now.arms, now.q)

    @property
    def table(self) -> ArmTable:
        return self._now().arms.table

    def combination(self, shares: Array) -> Array:
        return shares @ self._now().q

    def tangent(self, term: Any) -> tuple[Any, Any]:
        """An arm's share in the step's strain is its gain over the step, which is `mean_decay`."""
        now = self._now()
        if not now.arms.is_nodal:
            region = now.arms.regions[index := self._index(term)]
            shares = now.step.regions[index].shares('mean_decay') if now.step else None
            kappa, bulk = region.moduli(shares or [now.slope] * len(region.sets))
            return kappa / abs(term.sign), bulk / abs(term.sign)
        slopes = now.step.weights.mean_decay if now.step else np.full(len(now.q), now.slope)
        total: Any = 0.0, 0.0
        for arms in term.arm_sets():
            own = np.append(slopes, 0.0)[self._rows_for(term, arms)]
            more = arms.stiffness(np.sum(arms.moduli * own[:, None], axis=2))
            total = total[0] + more[0], total[1] + more[1]
        return total

    def power(self, term: Any) -> Array:
        """At the points it is the mean over the step, which a heat equation needs."""
        now, volumes = self._now(), term.operator().weights
        if now.arms.is_nodal:
            return super().power(term)
        if now.step is None:
            return 0 * volumes
        index = self._index(term)
        losses = now.step.regions[index].energies(now.arms.split(now.start)[index], now.w)[1]
        return losses.reshape(volumes.shape) / volumes / now.length

    def commit(self) -> None:
        if self.past_time != self._ts.time:
            self.past = self.points()
            if self.past is None:
                self.past_table, self.past_arms = self.table, self._now().q
            self.past_time, self.past_u = self._ts.time, self._variable().copy()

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
