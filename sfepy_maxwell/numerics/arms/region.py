"""The arms of one region at small strain. Each holds the strain of its spring at the points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Operator, Sparse, combine, keep_rows
from ..kinematics import StrainOperator
from ..laws.maxwell import ArmSet
from ..laws.thermal import ThermalLaw
from .data import ArmData


@dataclass(frozen=True, eq=False)
class PointSet(ArmSet):
    """An `ArmData` in the layout of the points."""

    components: slice  # Those of the strain that it acts on.
    shares: Array  # [component, 1]: the factor of the moduli in each of them.
    tensor: Array | None = None  # [point, component, component], in place of the shares.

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
        tensor = data.tensor
        if tensor is not None:
            points = (1, 1) if tensor.shape[:2] == (1, 1) else shape[:2]
            tensor = np.broadcast_to(tensor, (*points, *tensor.shape[2:]))
            tensor = tensor.reshape(-1, shape[2], shape[2])
        return PointSet(
            factor * flat(data.moduli),
            flat(np.where(data.taus > 0, data.taus, 1.0)),
            components,
            shares,
            tensor,
        )

    def since(self, earlier: 'PointSet') -> 'PointSet':
        """For a step that began with the set `earlier`: the mean of the rates at both ends."""
        return replace(self, taus=2 / (1 / earlier.taus + 1 / self.taus))

    def stiffened(self, strain: Array) -> Array:
        """The stress per modulus of a strain [..., component, point]."""
        if self.tensor is None:
            return self.shares * strain
        return (self.tensor @ strain.swapaxes(-1, -2)[..., None])[..., 0].swapaxes(-1, -2)

    def product(self, left: Array, right: Array) -> Array:
        """[arm, point]: the energy product of two histories, per modulus and volume."""
        if self.tensor is not None:
            return np.sum(left * self.stiffened(right), axis=1)
        return np.einsum('c,acn,acn->an', self.shares[:, 0], *np.broadcast_arrays(left, right))


@dataclass(frozen=True, eq=False)
class ArmRegion:
    """The cells of one term at one time. `dofs` is where its displacement lies in x."""

    operator: StrainOperator
    dofs: slice
    plain_sets: tuple[PointSet, ...]  # Without the temperature's factor on their moduli.
    thermal: ThermalLaw
    temperature: Array | None
    long_term: tuple[float, float]  # kappa and the bulk modulus, also without it.

    @cached_property
    def factors(self) -> tuple[Array | float, Array | float]:
        return self.thermal.factors(self.temperature)

    @cached_property
    def sets(self) -> tuple[PointSet, ...]:
        if self.thermal.factor is None:
            return self.plain_sets
        shear, bulk = self.factors
        return tuple(
            replace(one, moduli=one.moduli * (bulk if one.components.start else shear))
            for one in self.plain_sets
        )

    @cached_property
    def bulk(self) -> Array | float:
        """The long-term modulus against the thermal strain."""
        return self.long_term[1] * self.factors[1]

    def added_stiffness(self, size: int) -> Sparse:
        """What the temperature's factor adds to the matrix of the long-term moduli."""
        shape = self.operator.weights.shape
        kappa, bulk = (
            np.broadcast_to(modulus * (factor - 1), self.volumes.shape).reshape(shape)
            for modulus, factor in zip(self.long_term, self.factors, strict=True)
        )
        return self.operator.matrix(kappa, bulk, self.dofs.start, size)

    @cached_property
    def volumes(self) -> Array:
        return self.operator.weights.ravel()

    @cached_property
    def shapes(self) -> list[tuple[int, int, int]]:
        """That of each set's history."""
        return [(len(one.taus), len(one.shares), len(self.volumes)) for one in self.sets]

    @cached_property
    def log_shift(self) -> Array:
        return self.thermal.log_shift_at(self.temperature)

    @cached_property
    def swelling(self) -> Array | float:
        return self.thermal.swelling(self.temperature, self.operator)

    def taus(self) -> list[Array]:
        """The present relaxation times of each set."""
        return [one.taus * np.exp(self.log_shift) for one in self.sets]

    def strain(self, x: Array, swelling: Array | float = 0.0) -> Array:
        """[component, point], less this change of volume."""
        strain = self.operator.strain(x[self.dofs]).reshape(len(self.volumes), -1)
        strain[:, -1] -= swelling
        return np.ascontiguousarray(strain.T)

    def add_forces(self, stress: Array, total: Array) -> None:
        """Add the nodal forces of a stress [component, point] to a full vector."""
        total[self.dofs] += self.operator.forces(
            stress.T.reshape(self.operator.shape), self.dofs.stop - self.dofs.start
        )

    def stress(
        self,
        histories: Sequence[Array],
        shares: Sequence[Array | float] | None = None,
        swelling: Array | float = 0.0,
    ) -> Array:
        """[component, point]: that of the arms, each times its share, and of a thermal strain."""
        stress = np.zeros((self.operator.shape[2], len(self.volumes)))
        for one, q, share in zip(
            self.sets, histories, shares or [1.0] * len(self.sets), strict=True
        ):
            stress[one.components] += one.stiffened(one.overstress(q, share))
        stress[-1] -= self.bulk * swelling
        return stress

    def moduli(self, shares: Sequence[Array]) -> tuple[Array, Array]:
        """kappa and the bulk modulus [cell, point] of the arms, each times its share."""
        kappa = bulk = np.zeros(len(self.volumes))
        last, shape = self.operator.shape[2] - 1, self.operator.weights.shape
        if self.sets and self.sets[0].tensor is not None:
            whole = bulk[:, None, None]
            for one, share in zip(self.sets, shares, strict=True):
                whole = whole + one.modulus(share)[:, None, None] * one.tensor
            return whole.reshape(*shape, last + 1, last + 1), bulk.reshape(shape)
        for one, share in zip(self.sets, shares, strict=True):
            total = one.modulus(share)
            if one.components.start < last:
                kappa = kappa + one.shares[0] * total
            if one.components.stop > last:
                bulk = bulk + one.shares[-1] * total
        return kappa.reshape(shape), bulk.reshape(shape)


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
