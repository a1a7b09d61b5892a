"""Arms whose history is held at the quadrature points, so that their times may vary freely."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, Products, Sparse, combine
from ..laws.maxwell import Mix, split
from ..laws.thermal import is_same_temperature
from ..laws.weights import ArmUpdate
from ..spaces.space import Space
from .history import ArmEnergies
from .region import ArmRegion, PointMatrix
from .region_step import ArmRegionStep
from .table import ARMS_MUST_STAY, ArmTable


@lru_cache(maxsize=4)
def _identity(size: int) -> Sparse:
    return sp.eye_array(size, format='csr')


@dataclass(frozen=True, eq=False)
class PointwiseArms:
    """`Arms` whose history is those of all regions and sets, laid end to end.

    Arms for a step, as `since` makes them, know the arms at its `start`. Their `force` is that at
    the start's temperatures.
    """

    regions: tuple[ArmRegion, ...]
    size: int
    start: 'PointwiseArms | None' = None
    mask: Array | None = None  # Of the equations that they act on, if not all.
    steps: dict[Any, Any] = field(default_factory=dict)  # The last step, shared with `rows`.
    kept: dict[Any, Sparse] = field(default_factory=dict)  # Matrices that no temperature changes.

    is_nodal: ClassVar[bool] = False

    @cached_property
    def is_empty(self) -> bool:
        return self.mask is not None and not self.mask.any()

    @property
    def is_steady(self) -> bool:
        return self.start is None

    @property
    def temperatures(self) -> list[Array | None]:
        """At the points of each region that has one."""
        return [region.temperature for region in self.regions]

    @property
    def log_shifts(self) -> list[Array]:
        """The logarithms of the factors on the times and on the moduli, region by region."""
        return [one for own in self.regions for one in (own.log_shift, np.log(own.factors[0]))]

    def taus(self) -> list[list[Array]]:
        """The present relaxation times of each region's sets."""
        return [region.taus() for region in self.regions]

    @property
    def shortest_time(self) -> float:
        times = (one.shortest_time(own.log_shift) for own in self.regions for one in own.sets)
        return min(times, default=np.inf)

    def split(self, q: Array) -> list[list[Array]]:
        """Views of a history: for each region, those of its sets."""
        parts = split(q, (shape for region in self.regions for shape in region.shapes))
        return [[next(parts) for _ in region.sets] for region in self.regions]

    def unstressed(self, size: int) -> Array:
        return np.zeros(sum(math.prod(shape) for region in self.regions for shape in region.shapes))

    def after_jump(self, x: Array) -> Array:
        q = self.unstressed(self.size)
        for region, parts in zip(self.regions, self.split(q), strict=True):
            strain = region.strain(x, region.swelling)
            for one, part in zip(region.sets, parts, strict=True):
                part[:] = strain[one.components]
        return q

    def displaced(self, q_of: Callable[[float], Array], size: int) -> Array:
        q = self.unstressed(size)
        for region, parts in zip(self.regions, self.split(q), strict=True):
            for one, part in zip(region.sets, parts, strict=True):
                if one.taus.shape[1] > 1:
                    raise ValueError(
                        'initial_arms needs relaxation times that are the same in the whole term'
                    )
                part[:] = [
                    region.strain(q_of(tau))[one.components] for tau in one.taus[:, 0].tolist()
                ]
        return q

    def force(self, q: Array) -> Products:
        regions = zip(self.regions, (self.start or self).regions, self.split(q), strict=True)
        return self.forces_of(own.stress(parts, None, old.swelling) for own, old, parts in regions)

    def forces_of(self, stresses: Iterable[Array]) -> Products:
        """The nodal forces of a stress in each region."""
        if self.is_empty:
            return []
        total = np.zeros(self.size)
        for region, stress in zip(self.regions, stresses, strict=True):
            if stress.any():
                region.add_forces(stress, total)
        return [(1.0, _identity(self.size), total if self.mask is None else total * self.mask)]

    def operator(self, shares: list[list[Array]]) -> PointMatrix:
        """The stiffness of the arms, each times its share."""
        parts = zip(self.regions, shares, strict=True)
        return PointMatrix(
            [(one, *one.moduli(share)) for one, share in parts if one.sets], self.size, self.mask
        )

    def matrix(self, share: Callable[[Array], Array]) -> Matrix:
        shares = [[share(tau) for tau in taus] for taus in self.taus()]
        return [] if self.is_empty else [(1.0, self.operator(shares).assembled())]

    def scaled(self, factors: Array) -> 'PointwiseArms':
        regions = []
        for region, by in zip(self.regions, factors, strict=True):
            sets = tuple(replace(one, moduli=by * one.moduli) for one in region.plain_sets)
            regions.append(replace(region, plain_sets=sets))
        return PointwiseArms(tuple(regions), self.size)

    def rows(self, mask: Array) -> 'PointwiseArms':
        mask = mask if self.mask is None else mask & self.mask
        if all(mask[region.dofs].all() for region in self.regions):
            return self
        return replace(self, mask=mask & any(mask[region.dofs].any() for region in self.regions))

    def over(self, step: float, update: ArmUpdate) -> 'PointStep':
        if (step, update) not in self.steps:
            self.steps.clear()
            pairs = zip((self.start or self).regions, self.regions, strict=True)
            self.steps[step, update] = [ArmRegionStep(*pair, step, update) for pair in pairs]
        return PointStep(self, self.steps[step, update], (step, update))

    def since(self, earlier: Any, q: Array) -> tuple['PointwiseArms', Array]:
        if earlier.is_nodal:
            earlier, q = self._from_nodal(earlier.table, q)
        if [region.shapes for region in earlier.regions] != [
            region.shapes for region in self.regions
        ]:
            raise ValueError(ARMS_MUST_STAY)
        return replace(self, start=earlier, steps={}), q

    def _from_nodal(self, table: ArmTable, vectors: Array) -> tuple['PointwiseArms', Array]:
        """These arms with the table's times, and the history that its nodal vectors stand for."""
        q, all_rows, regions = self.unstressed(self.size), iter(table.rows), []
        for region, parts in zip(self.regions, self.split(q), strict=True):
            sets, (n_cells, n_points, _) = [], region.operator.shape
            for one, part in zip(region.plain_sets, parts, strict=True):
                rows = next(all_rows)
                if rows.shape[1] != len(part):
                    raise ValueError(ARMS_MUST_STAY)
                rows = np.repeat(np.broadcast_to(rows, (n_cells, len(part))), n_points, axis=0).T
                for row in np.unique(rows[rows >= 0]):
                    strain = region.strain(vectors[row])[one.components]
                    np.copyto(part, strain, where=(rows == row)[:, None])
                sets.append(replace(one, taus=np.append(table.taus, 1.0)[rows]))
            regions.append(replace(region, plain_sets=tuple(sets)))
        return PointwiseArms(tuple(regions), self.size), q

    def has_moduli_of(self, earlier: Any) -> bool:
        # Only `at_temperatures`, `since` and `rows` hand on the kept matrices.
        return not earlier.is_nodal and self.kept is earlier.kept

    def at_temperatures(self, temperatures: Iterable[Array | None]) -> 'PointwiseArms':
        """The arms under these temperatures; themselves if those are the present ones."""
        regions = tuple(
            one if is_same_temperature(at, one.temperature) else replace(one, temperature=at)
            for one, at in zip(self.regions, temperatures, strict=True)
        )
        if regions == self.regions:
            return self
        kept = {} if any(one.thermal.factor for one in regions) else self.kept
        return replace(self, regions=regions, start=None, steps={}, kept=kept)

    @cached_property
    def added_stiffness(self) -> Sparse | None:
        own = [(1.0, one.added_stiffness(self.size)) for one in self.regions if one.thermal.factor]
        return combine(own, self.size) if own else None

    def heated(self, x: Array) -> 'PointwiseArms':
        return self.at_temperatures(one.thermal.read(x, one.temperature) for one in self.regions)

    def thermal_energy(self, x: Array) -> float:
        return -sum(
            float(one.volumes @ (one.bulk * one.swelling * one.strain(x, one.swelling / 2)[-1]))
            for one in self.regions
            if np.any(one.swelling)
        )

    def squares(self, space: Space, q: Array) -> Array:
        """Twice the energy of each set."""
        return np.array(
            [
                one.modulus(one.product(part, part)) @ region.volumes
                for region, parts in zip(self.regions, self.split(q), strict=True)
                for one, part in zip(region.sets, parts, strict=True)
            ]
        )

    def stored(self, squares: Array) -> float:
        return float(squares.sum()) / 2

    def stress_square(self, space: Space | None, mix: Mix, histories: Sequence[Array]) -> float:
        total = 0.0
        for region, *own in zip(self.regions, *map(self.split, histories), strict=True):
            for one, *parts in zip(region.sets, *own, strict=True):
                stress = one.stiffened(one.mixed_stress(mix, region.log_shift, parts))
                total += float(np.sum(stress**2 @ region.volumes))
        return total

    def work(self, space: Space | None, share: Callable[[Array], Array], x: Array) -> float:
        shares = [[share(one.shifted(at.log_shift)) for one in at.sets] for at in self.regions]
        return float(x @ (self.operator(shares) @ x))

    def strain_square(self, space: Space | None, x: Array) -> float:
        regions = (one for one in self.regions if one.sets)
        return sum(float(np.sum(one.strain(x, one.swelling) ** 2 @ one.volumes)) for one in regions)

    def power(self, q: Array, index: int) -> Array:
        """The power that the arms of one region dissipate per volume, at each of its points."""
        region = self.regions[index]
        sets = zip(region.sets, self.split(q)[index], region.taus(), strict=True)
        return sum(
            (one.modulus(one.product(part, part) / tau) for one, part, tau in sets),
            np.zeros(len(region.volumes)),
        )


class PointStep:
    """The `ArmStep` of arms at the points. `key` is the step's length and its update."""

    def __init__(self, arms: PointwiseArms, regions: list[ArmRegionStep], key: tuple) -> None:
        self._arms, self.regions, self._key = arms, regions, key

    def _matrix(self, gain: str) -> Matrix:
        arms = self._arms
        if arms.is_empty:
            return []
        shares = [one.shares(gain) for one in self.regions]
        is_steady = arms.mask is None and arms.has_moduli_of(arms.start or arms)
        if not is_steady or any(one.sets and one.thermal.log_shift for one in arms.regions):
            return [(1.0, arms.operator(shares))]
        if (gain, self._key) not in arms.kept:
            # Contact needs both matrices of a step, and a step may have two stages.
            if len({key for _, key in arms.kept} - {self._key}) > 1:
                arms.kept.clear()
            arms.kept[gain, self._key] = arms.operator(shares).assembled()
        return [(1.0, arms.kept[gain, self._key])]

    @cached_property
    def mean_matrix(self) -> Matrix:
        return self._matrix('mean_gain')

    @cached_property
    def end_matrix(self) -> Matrix:
        return self._matrix('end_gain')

    def mean_force(self, q: Array) -> Products:
        pairs = zip(self.regions, self._arms.split(q), strict=True)
        return self._arms.forces_of(one.stress(parts, True) for one, parts in pairs)

    def end_force(self, q: Array) -> Products:
        pairs = zip(self.regions, self._arms.split(q), strict=True)
        return self._arms.forces_of(one.stress(parts, False) for one, parts in pairs)

    def advance(self, q: Array, w: Array) -> Array:
        split, new = self._arms.split, np.empty_like(q)
        for one, parts, outs in zip(self.regions, split(q), split(new), strict=True):
            one.advance(parts, w, outs)
        return new

    def energies(self, space: Space | None, q: Array, squares: Array, w: Array) -> ArmEnergies:
        pairs = zip(self.regions, self._arms.split(q), strict=True)
        new, losses, powers = zip(*(one.energies(parts, w) for one, parts in pairs), strict=True)
        return ArmEnergies(
            np.concatenate(new), float(sum(map(np.sum, losses))), sum(powers), losses
        )
