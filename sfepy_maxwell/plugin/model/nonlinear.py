"""The nonlinear terms, as SfePy evaluates them."""

from typing import Any

import numpy as np

from ...host.terms import Argument, takes_time_stepper, unknowns_of
from ...host.variables import LiveVariables
from ...numerics.arrays import Array, Sparse, combine
from .model import Model


class NonlinearTerms:
    """A model's `Terms`. They leave the variables showing the last values that they were given."""

    def __init__(self, model: Model, live: LiveVariables) -> None:
        self._model, self._live = model, live
        self._unknowns, self._assembler = model.unknowns, model.assembler

    def _level(self, term: Any, argument: Argument) -> int:
        """Whether a term takes x, v or w for a variable.

        Beside a previous value, and in SfePy's fading-memory terms, a rate is the step's own.
        """
        if not self._unknowns.roles[argument.name].order + argument.derivative:
            return 0
        is_stepwise = self._unknowns.tested_by(term) in self._model.terms.stepwise
        return 2 if is_stepwise or takes_time_stepper(term) else 1

    def _offer(self, term: Any, vectors: tuple[Array, ...]) -> None:
        levels = {
            name: min(role.order, 1)
            for name, role in self._unknowns.roles.items()
            if role.order < 2
        }
        if term is not None:
            levels |= {one.name: self._level(term, one) for one in unknowns_of(term)}
        slices, roles = self._unknowns.slices, self._unknowns.roles
        self._live.offer(
            {name: vectors[level][slices[roles[name].of]].copy for name, level in levels.items()}
        )

    def force(self, x: Array, v: Array, w: Array) -> Array:
        total = np.zeros_like(x)
        for term in self._model.terms.nonlinear:
            self._offer(term, (x, v, w))
            total += self._assembler.value_at(term, {})
        self._offer(None, (x, v, w))
        return self._assembler.row_scale * total

    def tangents(self, x: Array, v: Array, w: Array) -> tuple[Sparse, Sparse, Sparse]:
        parts: tuple[list, list, list] = ([], [], [])
        for term in self._model.terms.nonlinear:
            self._offer(term, (x, v, w))
            for argument in unknowns_of(term):
                if not (argument.is_coefficient or argument.lag):
                    matrix = self._assembler.matrix_of(term, argument.variable)
                    parts[self._level(term, argument)].append((1.0, matrix))
        self._offer(None, (x, v, w))
        by_x, by_v, by_w = (self._assembler.with_row_scale(combine(part, len(x))) for part in parts)
        return by_x, by_v, by_w
