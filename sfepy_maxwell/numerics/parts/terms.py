"""Any further terms as a part. They are functions of the unknowns and of their velocities."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse, combine
from .part import Increment, PartStep, Position, Trial


class Terms(Protocol):
    """Terms of x, of the velocity v and of the step's mean velocity w."""

    def force(self, x: Array, v: Array, w: Array) -> Array:
        """What they add to the left side of the equations."""

    def tangents(self, x: Array, v: Array, w: Array) -> tuple[Sparse, Sparse, Sparse]:
        """The derivatives of that by each of the three."""


@dataclass(frozen=True, eq=False)
class OtherTerms:
    """The `Part` of some `Terms`. Whatever history they have is their own business."""

    terms: Terms

    def over(self, start: Any, increment: Increment) -> PartStep:
        return _TermsStep(self.terms, increment)


@dataclass(frozen=True, eq=False)
class _TermsStep(PartStep):
    terms: Terms
    increment: Increment

    def at(self, position: Position, unknowns: Any = None) -> Trial:
        return _TermsTrial(self, (position.x, *self.increment.velocities(position.move)))


class _TermsTrial(Trial):
    def __init__(self, step: _TermsStep, arguments: tuple[Array, Array, Array]) -> None:
        self._step, self._arguments = step, arguments
        self.force = step.terms.force(*arguments)

    def tangent(self) -> Sparse:
        (by_x, *by_velocities), size = self._step.terms.tangents(*self._arguments), len(self.force)
        slopes = self._step.increment.velocity_slopes()
        parts = [
            (1.0, matrix @ sp.diags_array(np.broadcast_to(slope, size)))
            for matrix, slope in zip(by_velocities, slopes, strict=True)
            if matrix.nnz
        ]
        return combine([(1.0, by_x), *parts], size)
