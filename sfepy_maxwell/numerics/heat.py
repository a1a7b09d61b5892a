"""The temperatures among the unknowns, and the heat that the arms put into their equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array, Sparse
from .constraints import Constraints


@dataclass(frozen=True, eq=False)
class Heating:
    """How heat and motion are tied together.

    Attributes
    ----------
    mask
        Of the temperatures' DOFs.
    sources
        For regions of the arms, by their index, the matrix that takes the energy lost at their
        points to the load of the heat equation.
    sees_motion
        Whether any term of the heat equation, other than the sources, reads another unknown.
    """

    mask: Array
    sources: tuple[tuple[int, Sparse], ...]
    sees_motion: bool

    def load(self, losses: Sequence[Array]) -> Array:
        """The heat of these losses at the points of each region."""
        return sum(
            (matrix @ losses[index] for index, matrix in self.sources), np.zeros(len(self.mask))
        )


@dataclass(frozen=True, eq=False)
class HeldUnknowns:
    """Constraints that also hold some unknowns, at values that are given for each solve."""

    outer: Constraints
    mask: Array
    constraints: Constraints

    @staticmethod
    def of(outer: Constraints, mask: Array) -> 'HeldUnknowns':
        columns = outer.columns_on(mask)
        if np.any(columns & outer.columns_on(~mask)):
            raise ValueError(
                'an lcbc ties the temperature to another unknown, which is not supported'
            )
        return HeldUnknowns(outer, mask, outer.only(~columns))

    def position(self, supports: Array, values: Array | float = 0.0) -> Array:
        """The normal part with the outer supports' data, and the held unknowns' values."""
        whole = np.where(self.mask, values, self.outer.spread(supports))
        return self.constraints.normal(whole[self.constraints.rows])
