"""The arms of one region, with their history at its quadrature points.

Each arm holds the strain of its spring. That follows q' + q / tau = (strain - thermal strain)',
where tau may differ from point to point and in time. Arrays over the points are flat here, and
come last: a history is [arm, component, point].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Operator, Sparse, combine, keep_rows
from ..kinematics import StrainOperator
from .data import ArmData
from .weights import mean_of_decay


@dataclass(frozen=True, eq=False)
class ThermalResponse:
    """How a region answers to its temperature."""

    log_shift: Callable[[Array], Array] | None  # The natural logarithm of the times' factor.
    swelling: float  # The change of volume per kelvin; in plane stress that of area.
    stress_free: float
    bulk: float  # The long-term modulus of that change.
    reader: Sparse | None = None  # Takes x to the temperatures at the points, if they are unknowns.


def log_shift_at(thermal: ThermalResponse | None, temperature: Array | None) -> Array:
    """ln a(T) at each point, or a single zero where nothing shifts the relaxation times."""
    if thermal is None or thermal.log_shift is None or temperature is None:
        return np.zeros(1)
    return thermal.log_shift(temperature)


def temperature_in(thermal: ThermalResponse | None, x: Array, given: Array | None) -> Array | None:
    """A region's temperatures: read from the unknowns x if they are among those, else `given`."""
    return given if thermal is None or thermal.reader is None else thermal.reader @ x


def is_same_temperature(first: Array | None, second: Array | None) -> bool:
    """Whether two regions have the same temperatures, or both have none."""
    return first is second or (
        first is not None and second is not None and np.array_equal(first, second)
    )


@dataclass(frozen=True, eq=False)
class PointSet:
    """An `ArmData` in the layout of the points."""

    moduli: Array  # [arm, point], or [arm, 1] for all points.
    taus: Array  # The same.
    components: slice  # Those of the strain that it acts on.
    shares: Array  # [component, 1]: the factor of the moduli in each of them.

    @staticmethod
    def of(data: ArmData, shape: tuple[int, ...], factor: float) -> 'PointSet':
        def flat(values: Array) -> Array:
            if np.all(values == values[:1, :1]):
                return values[0, 0][:, None]
            return np.ascontiguousarray(
                np.broadcast_to(values, (*shape[:2], values.shape[2]))
                .reshape(-1, values.shape[2])
                .T
            )

        last = shape[2] - 1
        components = slice(0 if data.shear else last, last + bool(data.bulk))
        shares = np.r_[np.full(last, data.shear), data.bulk][components, None]
        return PointSet(
            factor * flat(data.moduli),
            flat(np.where(data.taus > 0, data.taus, 1.0)),
            components,
            shares,
        )

    def product(self, left: Array, right: Array) -> Array:
        """[arm, point]: the energy product of two histories, per modulus and volume."""
        return np.einsum('c,acn,acn->an', self.shares[:, 0], *np.broadcast_arrays(left, right))


@dataclass(frozen=True, eq=False)
class ArmRegion:
    """The cells of one term. `dofs` is where its displacement lies in x."""

    operator: StrainOperator
    dofs: slice
    sets: tuple[PointSet, ...]
    thermal: ThermalResponse | None = None

    @cached_property
    def volumes(self) -> Array:
        return self.operator.weights.ravel()

    @cached_property
    def shapes(self) -> list[tuple[int, int, int]]:
        """That of each set's history."""
        return [(len(one.taus), len(one.shares), len(self.volumes)) for one in self.sets]

    @property
    def is_shifted(self) -> bool:
        return bool(self.sets) and self.thermal is not None and self.thermal.log_shift is not None

    def strain(self, x: Array) -> Array:
        """[component, point], as a new array."""
        strain = self.operator.strain(x[self.dofs])
        return np.ascontiguousarray(strain.reshape(len(self.volumes), -1).T)

    def add_forces(self, stress: Array, total: Array) -> None:
        """Add the nodal forces of a stress [component, point] to a full vector."""
        total[self.dofs] += self.operator.forces(
            stress.T.reshape(self.operator.shape), self.dofs.stop - self.dofs.start
        )

    def swelling(self, temperature: Array | None) -> Array | float:
        """The thermal change of volume, as far as the cells can have it."""
        if self.thermal is None or temperature is None or not self.thermal.swelling:
            return 0.0
        free = self.thermal.swelling * (temperature - self.thermal.stress_free)
        return self.operator.project(free.reshape(self.operator.weights.shape)).ravel()

    def stress(
        self, histories: Sequence[Array], shares: Sequence[Array | float] | None = None
    ) -> Array:
        """[component, point]: the stress of the arms, each times its share [arm, point]."""
        stress = np.zeros((self.operator.shape[2], len(self.volumes)))
        for index, (one, q) in enumerate(zip(self.sets, histories, strict=True)):
            moduli = one.moduli if shares is None else one.moduli * shares[index]
            moduli = np.broadcast_to(moduli, (len(q), len(self.volumes)))
            stress[one.components] += one.shares * np.einsum('an,acn->cn', moduli, q)
        return stress

    def moduli(self, shares: Sequence[Array]) -> tuple[Array, Array]:
        """kappa and the bulk modulus [cell, point] of the arms, each times its share."""
        kappa = bulk = np.zeros(len(self.volumes))
        last = self.operator.shape[2] - 1
        for one, share in zip(self.sets, shares, strict=True):
            total = np.sum(one.moduli * share, axis=0)
            if one.components.start < last:
                kappa = kappa + one.shares[0] * total
            if one.components.stop > last:
                bulk = bulk + one.shares[-1] * total
        shape = self.operator.weights.shape
        return kappa.reshape(shape), bulk.reshape(shape)


def mean_rate(start: Array, end: Array) -> Array:
    """The mean of 1 / a over a step in which ln a goes linearly from `start` to `end`."""
    return np.exp(-np.minimum(start, end)) * mean_of_decay(np.abs(end - start))


class PointMatrix(Operator):
    """The stiffness of moduli at the points, which multiplies vectors without being assembled."""

    def __init__(
        self, parts: list[tuple[ArmRegion, Array, Array]], size: int, rows: Array | None = None
    ) -> None:
        self._parts, self._rows, self.shape = parts, rows, (size, size)
        self.nnz = sum(region.volumes.size for region, *_ in parts)

    def __matmul__(self, x: Array) -> Array:
        total = np.zeros(self.shape[0])
        for region, kappa, bulk in self._parts:
            operator, u = region.operator, x[region.dofs]
            total[region.dofs] += operator.forces(
                operator.stress(operator.strain(u), kappa, bulk), len(u)
            )
        return total if self._rows is None else total * self._rows

    def assembled(self) -> Sparse:
        parts = [
            (1.0, region.operator.matrix(kappa, bulk, region.dofs.start, self.shape[0]))
            for region, kappa, bulk in self._parts
            if kappa.any() or bulk.any()
        ]
        matrix = combine(parts, self.shape[0])
        return matrix if self._rows is None else keep_rows(matrix, self._rows)
