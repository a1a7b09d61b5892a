"""The linear terms as a part: inertia, damping, stiffness, small-strain arms and dead loads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import EPS, Array, Matrix, Products, Sparse, combine, magnitudes, sum_products
from .part import PartStep, Position, Stiffness, Trial

SAME_MODULI = 1.25  # An old tangent is tried while the stiffness stays within this factor.


@dataclass(frozen=True, eq=False)
class LinearEquations(PartStep):
    """matrix @ y + known + weight * (the forces of all other parts) = load.

    The unknowns change by scale * y. So in a step in time, y is the mean velocity.

    Attributes
    ----------
    lift
        The part of y that the supports prescribe.
    """

    matrix: Matrix
    known: Products
    load: Array
    lift: Array
    scale: float = 1.0
    weight: float = 1.0

    @cached_property
    def derivative(self) -> Sparse:
        """That of its force by x."""
        unit = 1 / (self.scale * self.weight)
        return combine([(unit * factor, part) for factor, part in self.matrix], len(self.load))

    @cached_property
    def diagonal(self) -> Array:
        return np.abs(self.derivative.diagonal())

    @cached_property
    def first_force(self) -> Array:
        """Its force before anything has moved."""
        return (sum_products(self.known) - self.load) / self.weight

    @cached_property
    def gross_force(self) -> Array:
        """The size of the known forces, before any of them cancel."""
        total = np.abs(self.load)
        for factor, part, vector in self.known:
            total = total + abs(factor) * (magnitudes(part) @ np.abs(vector))
        return total / self.weight

    def stiffness(self) -> Stiffness:
        return Stiffness(self.diagonal, self.diagonal)

    def at(self, position: Position, unknowns: Any = None) -> Trial:
        return _LinearTrial(self, position.move)


class _LinearTrial(Trial):
    def __init__(self, equations: LinearEquations, move: Array) -> None:
        self.equations = equations
        self.force = equations.first_force + equations.derivative @ move

    def noise(self) -> Array:
        return EPS * self.equations.gross_force

    def tangent(self) -> Sparse:
        return self.equations.derivative

    def suits(self, linearized: Self) -> bool:
        own, theirs = (one.equations.diagonal.sum() for one in (self, linearized))
        return is_near(own, theirs, SAME_MODULI)


def is_near(first: Array, second: Array, factor: float) -> bool:
    """Whether values that are not negative lie within this factor of each other."""
    return bool(np.all(first <= factor * second) and np.all(second <= factor * first))
