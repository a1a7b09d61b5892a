"""The regions at finite strain as a part.

Rubber's bulk modulus turns the second-order change of volume in each correction into a huge false
pressure, which would spoil the next tangent. So the iteration carries the pressures as unknowns of
their own, as a mixed method does. That changes only the way to the solution.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..arrays import EPS, Array, ConvergenceError, Sparse, combine, with_penalties
from ..finite.arms import ArmHistory
from ..finite.region import FiniteRegion, RegionState, RegionStep
from ..finite.response import Response
from ..finite.tensors import inner
from ..laws.maxwell import Mix, split
from ..laws.thermal import is_same_temperature
from ..laws.weights import exponential_weights
from ..pattern import Elements
from ..system import PartState
from .linear import SAME_MODULI, is_near
from .part import Increment, PartStep, Position, Stiffness, Trial

DRIFT = 0.05  # The change of the deformation gradient up to which an old tangent is tried.
SAME_STRESS = 1.1  # Within this factor of the stresses, a body is about as stable.


@dataclass(frozen=True, eq=False)
class Solid:
    """The `Part` of some regions, in a problem with so many unknowns.

    `given_temperatures` has those of each region now, or None where they are unknowns or missing.
    """

    regions: tuple[FiniteRegion, ...]
    size: int
    given_temperatures: Callable[[], Sequence[Array | None]]

    def over(self, start: 'SolidState | None', increment: Increment) -> 'SolidStep':
        if start is None:
            zero = np.zeros(self.size)
            start = SolidState(self, zero, [one.relaxed(zero[one.dofs]) for one in self.regions])
        return SolidStep(start, increment)

    def temperatures(self, x: Array, given: Sequence[Array | None]) -> list[Array | None]:
        """At the points of each region."""
        pairs = zip(self.regions, given, strict=True)
        return [region.thermal.read(x, values) for region, values in pairs]

    def state_at(self, x: Array) -> 'SolidState':
        """The state in which no arm has a stress."""
        pairs = zip(self.regions, self.temperatures(x, self.given_temperatures()), strict=True)
        return SolidState(self, x, [one.relaxed(x[one.dofs], values) for one, values in pairs])

    def check_rest(self, error: Exception | None = None) -> None:
        """Refuse a relaxed state under a load, if a region is a fluid."""
        for region in self.regions:
            if not (region.shear.long_term and region.bulk.long_term):
                raise ValueError(
                    f'{region.name}: the material has no long-term stiffness, so it flows under a '
                    'steady load, and has no relaxed state at finite strain; follow it in time '
                    "with 'ts.maxwell'"
                ) from error

    def summed(self, values: Iterable[Array]) -> Array:
        """A full vector, from values for the DOFs of each cell of each region."""
        total = np.zeros(self.size)
        for region, own in zip(self.regions, values, strict=True):
            total[region.dofs] += region.factor * region.cells.summed(own, len(total[region.dofs]))
        return total

    def element_forces(self, stresses: Iterable[Array]) -> list[Array]:
        pairs = zip(self.regions, stresses, strict=True)
        return [region.cells.element_forces(stress) for region, stress in pairs]

    def matrix_of(self, region: FiniteRegion, elements: Elements) -> Sparse:
        """The element matrices of a region, over all unknowns."""
        return region.cells.matrix(elements, region.factor, region.dofs.start, self.size)

    def tangent_of(
        self, region: FiniteRegion, response: Response, tension: Array | None = None
    ) -> Sparse:
        """The derivative of one region's forces, over all unknowns."""
        penalties = [one.times(region.factor) for one in response.penalties(region.dofs.start)]
        return with_penalties(self.matrix_of(region, response.elements(tension)), penalties)

    def tangent(self, responses: Sequence[Response], tensions: Sequence[Array]) -> Sparse:
        """The derivative of all forces by x."""
        parts = zip(self.regions, responses, tensions, strict=True)
        return combine([(1.0, self.tangent_of(*one)) for one in parts], self.size)


class SolidState(PartState):
    """A solid at a time point, where the unknowns are x."""

    def __init__(self, solid: Solid, x: Array, regions: Sequence[RegionState]) -> None:
        self.solid, self.x, self.regions = solid, x, regions
        self.force = solid.summed(solid.element_forces(one.response.stress() for one in regions))
        self.elastic = sum(region.elastic for region in regions)
        self.viscoelastic = sum(region.viscoelastic for region in regions)
        self.lost = sum(region.lost for region in regions)

    @property
    def tensions(self) -> list[Array]:
        return [region.response.tension for region in self.regions]

    def tangent(self, duration: float) -> Sparse:
        responses = [
            RegionStep(one, duration, exponential_weights, one.temperature).respond(
                one.response.deformation
            )
            for one in self.regions
        ]
        return self.solid.tangent(responses, self.tensions)

    def has_temperatures_of(self, other: Self) -> bool:
        pairs = zip(self.regions, other.regions, strict=True)
        return all(
            is_same_temperature(own.temperature, theirs.temperature) for own, theirs in pairs
        )

    @property
    def shortest_time(self) -> float:
        """The smallest relaxation time now; infinite where there are no arms."""
        return min(
            arms.shortest_time(one.region.log_shift(one.temperature))
            for one in self.regions
            for arms in (one.region.shear, one.region.bulk)
        )

    def stress_square(self, mix: Mix, states: Sequence[Self], is_sudden: bool = False) -> float:
        """The integral of the squared stress of a mix of these states' arms, at its own times.

        If `is_sudden`, the arms hold what they would if each state had been reached in no time.
        """
        total = 0.0
        for own, *others in zip(self.regions, *(state.regions for state in states), strict=True):
            region, shift = own.region, own.region.log_shift(own.temperature)
            for index, arms in enumerate((region.shear, region.bulk)):
                held = [one.histories[index].stresses for one in others]
                if is_sudden:
                    springs = (one.springs[index].stress for one in others)
                    held = [np.broadcast_to(one, held[0].shape) for one in springs]
                stress = arms.mixed_stress(mix, shift, held)
                total += float(np.sum(stress**2 @ region.cells.volumes))
        return total

    def work(self, share: Callable[[Array], Array], terms: Sequence[tuple[float, Self]]) -> float:
        """About x . D . x for the small motion x that is a sum of states, each times a factor.

        D is the stiffness of the arms, each times its share.
        """
        total = 0.0
        for index, own in enumerate(self.regions):
            region, shift = own.region, own.region.log_shift(own.temperature)
            # A stress per shear modulus is twice a strain.
            for kind, arms, unit in [(0, region.shear, 0.5), (1, region.bulk, 1.0)]:
                if len(arms.taus):
                    change = sum(by * one.regions[index].springs[kind].stress for by, one in terms)
                    moduli = unit * arms.modulus(share(arms.shifted(shift)))
                    total += float(np.sum(moduli * np.square(change) @ region.cells.volumes))
        return total

    def stress_sizes(self) -> tuple[float, float]:
        """The integrals of the squared stress, and of the squared shear modulus of its step."""
        stress = modulus = 0.0
        for one in self.regions:
            values, volumes = one.response.stress(), one.region.cells.volumes
            stress += float(inner(values, values) @ volumes)
            modulus += float(np.sum(np.square(one.response.elasticity.shear) * volumes))
        return stress, modulus

    def _held(self) -> list[Array]:
        return [one for region in self.regions for history in region.histories for one in history]

    def history(self) -> Array:
        """All that the arms hold, laid end to end."""
        return np.concatenate([one.ravel() for one in self._held()])

    def with_history(self, values: Array) -> 'SolidState':
        """The same state with arms that hold what `history` has given."""
        parts = split(values, (one.shape for one in self._held()))
        histories = map(ArmHistory, parts, parts)
        regions = [one.with_histories((next(histories), next(histories))) for one in self.regions]
        return SolidState(self.solid, self.x, regions)


class SolidStep(PartStep):
    """A solid's step to the present temperatures. See `RegionStep`."""

    def __init__(self, start: SolidState, increment: Increment) -> None:
        self._start, self._increment, self._solid = start, increment, start.solid
        self._given, inertial = start.solid.given_temperatures(), increment.inertial
        self._in_mean = [
            inertial is not None and bool(inertial[region.dofs][region.cells.dofs].all())
            for region in self._solid.regions
        ]
        self._share, self._steps = np.nan, dict[int, RegionStep]()

    def _region_steps(self, x: Array, share: float) -> list[RegionStep]:
        """They are kept for as long as the share and their temperatures stay."""
        if share != self._share:
            self._share, self._steps = share, {}
        steps, increment = self._steps, self._increment
        for index, values in enumerate(self._solid.temperatures(x, self._given)):
            if index not in steps or not is_same_temperature(steps[index].temperature, values):
                steps[index] = RegionStep(
                    self._start.regions[index], increment.duration, increment.update, values, share
                )
        return list(steps.values())

    def stiffness(self) -> Stiffness:
        solid, moduli = self._solid, _mean_moduli(self._region_steps(self._increment.origin, 1.0))
        shear, whole = (
            solid.summed(
                modulus * region.cells.node_stiffness
                for region, modulus in zip(solid.regions, values, strict=True)
            )
            for values in (moduli[:, 0], moduli.sum(axis=1))
        )
        return Stiffness(shear, whole)

    def at(self, position: Position, unknowns: Any = None) -> 'SolidTrial':
        x, steps = position.x, self._region_steps(position.x, position.share)
        responses = [
            step.respond(region.deformed(x[region.dofs]), in_mean)
            for region, step, in_mean in zip(self._solid.regions, steps, self._in_mean, strict=True)
        ]
        tensions = self._start.tensions if unknowns is None else unknowns
        return SolidTrial(self._solid, x, steps, responses, tensions)


class SolidTrial(Trial):
    """A solid at one iterate. Its own unknowns are the tensions in each region."""

    def __init__(
        self,
        solid: Solid,
        x: Array,
        steps: list[RegionStep],
        responses: list[Response],
        tensions: Sequence[Array],
    ) -> None:
        self._solid, self._x, self._steps, self._responses = solid, x, steps, responses
        self.unknowns, self._moduli = tensions, _mean_moduli(steps)
        self._element_forces = solid.element_forces(one.stress() for one in responses)
        self.force = solid.summed(self._element_forces)

    @cached_property
    def _stresses(self) -> list[Array]:
        """Those under its own unknowns."""
        return list(map(Response.stress, self._responses, self.unknowns))

    @cached_property
    def mixed_force(self) -> Array:
        return self._solid.summed(self._solid.element_forces(self._stresses))

    def mismatch(self) -> float:
        total = 0.0
        for region, response, tension, (shear, bulk) in zip(
            self._solid.regions, self._responses, self.unknowns, self._moduli, strict=True
        ):
            dilation = (response.tension - tension) / (shear + bulk or 1.0)
            total += region.factor * shear * float(region.cells.volumes @ dilation**2)
        return total

    def sizes(self) -> Array:
        return self._solid.summed(map(np.abs, self._element_forces))

    def noise(self) -> Array:
        """Large nodal forces cancel even in an unstrained law."""
        pairs = zip(self._solid.regions, self._moduli[:, 0], strict=True)
        return EPS * self._solid.summed(shear * one.cells.node_areas for one, shear in pairs)

    def tangent(self) -> Sparse:
        return self._solid.tangent(self._responses, self.unknowns)

    def suits(self, linearized: Self) -> bool:
        return (
            is_near(self._moduli, linearized._moduli, SAME_MODULI)
            and self.distance(linearized) <= DRIFT
        )

    def has_stresses_of(self, other: Self) -> bool:
        """Whether the stresses are so near that the body is about as stable."""
        own, theirs = (np.array(list(map(np.linalg.norm, one._stresses))) for one in (self, other))
        return is_near(own, theirs, SAME_STRESS)

    def condensed_force(self, linearized: Self) -> Array:
        """What its own tensions lack acts as the tangent has it."""
        if linearized is self:
            return self.force
        stresses = (
            stress + (own.tension - tension) * other.tension_arm
            for stress, own, other, tension in zip(
                self._stresses, self._responses, linearized._responses, self.unknowns, strict=True
            )
        )
        return self._solid.summed(self._solid.element_forces(stresses))

    def unknowns_after(self, move: Array, linearized: Self) -> list[Array]:
        return [
            own.tension + other.tension_change(move[region.dofs])
            for region, own, other in zip(
                self._solid.regions, self._responses, linearized._responses, strict=True
            )
        ]

    def folding_stiffness(self) -> Sparse:
        """About as much as the stresses can take from the stiffness of motions within one cell."""
        parts, solid = [], self._solid
        for region, response in zip(solid.regions, self._responses, strict=True):
            stress, inverse = response.stress(), response.deformation.inverse
            moduli = np.sqrt(inner(stress, stress) * inner(inverse, inverse))
            elements = partial(region.cells.folding_matrices, moduli)
            parts.append((1.0, solid.matrix_of(region, elements)))
        return combine(parts, solid.size)

    def _changes(self, other: Self) -> list[Array]:
        """For each region, the squared difference of the deformation gradients at its points."""
        pairs = zip(self._responses, other._responses, strict=True)
        changes = (own.deformation.gradient - theirs.deformation.gradient for own, theirs in pairs)
        return [inner(change, change) for change in changes]

    def distance(self, other: Self) -> float:
        """The largest difference between the deformation gradients of two trials."""
        return max(float(squares.max()) for squares in self._changes(other)) ** 0.5

    def farthest_place(self, other: Self) -> str:
        """Where that is, in words."""
        pairs = zip(self._solid.regions, self._changes(other), strict=True)
        region, squares = max(pairs, key=lambda pair: pair[1].max())
        return region.place(int(squares.argmax()))

    def check_way(self, earlier: Self) -> None:
        """Raise `ConvergenceError` if the correction that led here has turned a cell inside out."""
        for region, own, theirs in zip(
            self._solid.regions, self._responses, earlier._responses, strict=True
        ):
            if (point := own.deformation.flipped_point(theirs.deformation)) is not None:
                raise ConvergenceError(f'{region.place(point)}, turns inside out')

    def finish(self) -> SolidState:
        regions = list(map(RegionStep.finish, self._steps, self._responses))
        return SolidState(self._solid, self._x, regions)


def _mean_moduli(steps: Sequence[RegionStep]) -> Array:
    """[region, 2]: the mean shear and bulk modulus over a step."""
    return np.array(
        [[np.mean(one.elasticity.shear), np.mean(one.elasticity.bulk)] for one in steps]
    )
