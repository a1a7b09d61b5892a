"""The moduli and relaxation times of arms, as they vary in space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

MOST_SETS = 64  # For more different sets of relaxation times, nodal vectors no longer pay.


@dataclass(frozen=True, eq=False)
class ArmData:
    """Arms that act on the same strain. An axis of length one stands for all cells or points.

    Arm m has kappa = `shear` * moduli[m], and the bulk modulus `bulk` * moduli[m]. An
    anisotropic arm has the stiffness `tensor` * moduli[m] instead, and those two only say roughly
    what kind it is.
    """

    moduli: Array  # [cell, point, arm]
    taus: Array  # [cell, point, arm]; zero where a cell has no arms.
    shear: float
    bulk: float
    tensor: Array | None = None  # [cell, point, component, component]

    def stiffness(self, moduli: Array) -> tuple[Array, Array | float]:
        """What a `StrainOperator` takes as kappa and bulk modulus, for moduli [cell, point]."""
        if self.tensor is not None:
            return moduli[..., None, None] * self.tensor, 0.0
        return self.shear * moduli, self.bulk * moduli

    @cached_property
    def cell_taus(self) -> Array | None:
        """[cell, arm], if the times are constant in each cell and take few different values."""
        sets = np.unique(self.taus[:, 0], axis=0)
        if len(sets) > MOST_SETS or not np.allclose(
            self.taus, self.taus[:, :1], rtol=1e-12, atol=0
        ):
            return None
        return sets if len(sets) == 1 else self.taus[:, 0]
