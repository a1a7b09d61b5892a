"""What a temperature does at a point: it shifts the times and the moduli, and it strains."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Sparse
from ..kinematics import StrainOperator
from .weights import mean_of_decay


@dataclass(frozen=True, eq=False)
class ThermalLaw:
    """How a region answers to the temperatures at its points. The defaults give no answer."""

    log_shift: Callable[[Array], Array] | None = None  # ln a(T), for the times' factor a.
    expansion: Callable[[Array], Array] | None = None  # The thermal strain.
    stress_free: float = 0.0
    reader: Sparse | None = None  # Takes x to the temperatures at the points, if they are unknowns.
    factor: Callable[[Array], Array] | None = None  # b(T), which multiplies the shear stress,
    scales_pressure: bool = False  # and if so also the pressure.

    def read(self, x: Array, given: Array | None) -> Array | None:
        """The temperatures: from the unknowns x if they are among those, and else `given`."""
        return given if self.reader is None else self.reader @ x

    def log_shift_at(self, temperature: Array | None) -> Array:
        """ln a(T) at each point, or a single zero where nothing shifts the relaxation times."""
        if self.log_shift is None or temperature is None:
            return np.zeros(1)
        return self.log_shift(temperature)

    def factors(self, temperature: Array | None) -> tuple[Array | float, Array | float]:
        """Those of the shear stress and of the pressure, at each point."""
        if self.factor is None or temperature is None:
            return 1.0, 1.0
        factor = self.factor(temperature)
        return factor, factor if self.scales_pressure else 1.0

    def strain(self, temperature: Array) -> Array:
        """The thermal strain, which is the same in all directions."""
        return 0 * temperature if self.expansion is None else self.expansion(temperature)

    def slope(self, temperature: Array) -> Array:
        """Its derivative. At a kink that is the mean of both sides."""
        return (self.strain(temperature + 1e-3) - self.strain(temperature - 1e-3)) / 2e-3

    def swelling(
        self, temperature: Array | None, operator: StrainOperator, is_finite: bool = False
    ) -> Array | float:
        """The change of volume that this strain makes, as far as the operator's cells can have it.

        In plane stress it is the change of area.
        """
        if temperature is None or not self.expansion:
            return 0.0
        strain, directions = self.strain(temperature), 2 if operator.plane == 'stress' else 3
        return operator.project(strain * (3 + strain * (3 + strain) if is_finite else directions))


def mean_rate(start: Array, end: Array) -> Array:
    """The mean of 1 / a over a step in which ln a goes linearly from `start` to `end`."""
    return np.exp(-np.minimum(start, end)) * mean_of_decay(np.abs(end - start))


def is_same_temperature(first: Array | None, second: Array | None) -> bool:
    """Whether two regions have the same temperatures, or both have none."""
    return first is second or (
        first is not None and second is not None and np.array_equal(first, second)
    )
