"""The cells of one material at finite strain: their state, and a step from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, ConvergenceError
from ..laws.thermal import ThermalLaw, mean_rate
from ..laws.weights import ArmUpdate, exponential_weights
from .arms import ArmHistory, Relaxation, Spring
from .cells import FiniteCells
from .deformation import Deformation
from .laws import ShapeLaw
from .response import FOLDING, Elasticity, Response
from .tensors import packed, unpacked

_HALVES = np.array([0.5, 0.5, 0.5, 1, 1, 1])[:, None]  # From C to the strain that S works on.
Quantity = Callable[[Response], Array]  # Gives values [..., point] that are linear in the stress.


@dataclass(frozen=True, eq=False)
class FiniteRegion:
    """The cells of one term.

    Attributes
    ----------
    name, numbers, centres
        For messages: the term, and the number and the centre of each cell.
    dofs
        Where its displacement lies in x.
    factor
        That of its forces in the equations.
    """

    name: str
    numbers: Array
    centres: Array
    cells: FiniteCells
    dofs: slice
    factor: float
    law: ShapeLaw
    shear: Relaxation
    bulk: Relaxation
    thermal: ThermalLaw

    def place(self, point: int) -> str:
        """Where a point lies, in words."""
        cell = point // self.cells.n_points
        centre = ', '.join(f'{value:.4g}' for value in self.centres[cell])
        return f'cell {self.numbers[cell]} of {self.name}, at ({centre}) in the undeformed mesh'

    def deformed(self, u: Array) -> Deformation:
        """The deformation under its displacement u. Raises `ConvergenceError` if a cell inverts."""
        deformation = Deformation(self.cells, u)
        if (point := deformation.inverted_point()) is not None:
            raise ConvergenceError(f'{self.place(point)}, turns inside out')
        return deformation

    def swelling(self, temperature: Array | None) -> Array | float:
        """The thermal change of volume, as far as the cells can have it."""
        swelling = self.thermal.swelling(temperature, self.cells.operator, is_finite=True)
        if temperature is not None and np.min(swelling) <= -1:
            strain = self.thermal.strain(temperature)
            raise ValueError(
                f'{self.name}: the thermal strain reaches {strain.min():.3g}, which leaves no '
                'volume; check the expansion and the temperature'
            )
        return swelling

    def log_shift(self, temperature: Array | None) -> Array:
        return self.thermal.log_shift_at(temperature)

    def long_term(self, swelling: Array | float) -> Elasticity:
        """The law without its arms."""
        shear = self.shear.long_term
        return Elasticity(shear, self.bulk.long_term, swelling=swelling, folding=shear)

    def relaxed(self, u: Array, temperature: Array | None = None) -> 'RegionState':
        """The state at u in which the arms have no stress. With no temperature, nothing swells."""
        deformation = self.deformed(u)
        factors = self.thermal.factors(temperature)
        elasticity = self.long_term(self.swelling(temperature)).times(*factors)
        response = Response(deformation, self.law.at(deformation.squares), elasticity)
        shape, volume = springs_of(response)
        return RegionState(
            self, response, temperature, (self.shear.relaxed(shape), self.bulk.relaxed(volume))
        )


def springs_of(response: Response) -> tuple[Spring, Spring]:
    """What the shear arms and the bulk arms relax."""
    deformation, strained = response.deformation, response.strained
    mean = np.einsum('ijn,ijn->n', strained.stress, deformation.squares) / 3
    # Times the inverse of C, it is the part of the stress that would be a pressure.
    inverse = np.einsum('kin,kjn->ijn', deformation.inverse, deformation.inverse)
    stress = packed(strained.stress) - mean / deformation.shrink**2 * packed(inverse)
    dilation = response.elasticity.dilation(deformation)[None]
    return (
        Spring(stress, _HALVES * packed(deformation.squares), strained.energy),
        Spring(dilation * (1 + dilation), np.log1p(dilation), dilation[0] ** 2 / 2),
    )


@dataclass(frozen=True, eq=False)
class RegionState:
    """A region at a time point. `lost` is the energy that the step to it has dissipated."""

    region: FiniteRegion
    response: Response
    temperature: Array | None
    histories: tuple[ArmHistory, ArmHistory]
    lost: float = 0.0

    @cached_property
    def springs(self) -> tuple[Spring, Spring]:
        return springs_of(self.response)

    @cached_property
    def factors(self) -> tuple[Array | float, Array | float]:
        """What the temperature multiplies the stress by, in shape and in volume."""
        return self.region.thermal.factors(self.temperature)

    def _integral(self, shape: Array, volume: Array) -> float:
        region, growth = self.region, 1 + self.response.elasticity.swelling
        density = self.factors[0] * shape + self.factors[1] * volume
        return region.factor * float(region.cells.volumes @ (growth * density))

    @cached_property
    def elastic(self) -> float:
        """The energy of the long-term moduli."""
        response, region = self.response, self.region
        dilation = response.elasticity.dilation(response.deformation)
        shape, volume = response.strained.energy, dilation**2 / 2
        folding = FOLDING / 3 * response.fold**3 / (1 + response.elasticity.swelling)
        shape = shape + folding / self.factors[0]
        return self._integral(region.shear.long_term * shape, region.bulk.long_term * volume)

    @cached_property
    def viscoelastic(self) -> float:
        """The energy of the arms."""
        (shape, volume), region = self.histories, self.region
        return self._integral(
            region.shear.modulus(shape.energies), region.bulk.modulus(volume.energies)
        )

    def measure(self, quantity: Quantity, only_arms: bool = False) -> Array:
        """A quantity of the whole stress, or of the arms' part in it."""
        response, given, region = self.response, self.response.elasticity, self.region
        if only_arms:
            given = replace(
                given,
                shear=given.shear - self.factors[0] * region.shear.long_term,
                bulk=given.bulk - self.factors[1] * region.bulk.long_term,
                folding=0.0,
            )
            response = Response(response.deformation, response.strained, given)
        return quantity(response)

    def after(self, duration: float, u: Array, temperature: Array | None) -> 'RegionState':
        """The state after a step of this length to u, with the exact update of the arms."""
        step = RegionStep(self, duration, exponential_weights, temperature)
        return step.finish(step.respond(self.region.deformed(u)))

    def moved_to(self, u: Array, for_tangent: bool) -> 'RegionState':
        """The state after a jump to u.

        If u is its own displacement, only the tangent differs from that of the state itself.
        """
        is_own = not for_tangent and np.array_equal(u, self.response.deformation.u)
        return self if is_own else self.after(0.0, u, self.temperature)

    def with_histories(self, histories: tuple[ArmHistory, ArmHistory]) -> 'RegionState':
        """The same deformation with arms that hold this."""
        state = replace(self, histories=histories)
        step = RegionStep(state, 0.0, exponential_weights, self.temperature)
        return replace(state, response=step.respond(self.response.deformation))


class RegionStep:
    """A step of some `duration`, which may be zero or infinite, to the given temperature.

    With a `share` below one it goes only so far, in time and in temperature.
    """

    def __init__(
        self,
        start: RegionState,
        duration: float,
        update: ArmUpdate,
        temperature: Array | None,
        share: float = 1.0,
    ) -> None:
        self.start, self.temperature, region = start, temperature, start.region
        before = start.response.elasticity.swelling
        swelling = region.swelling(temperature)
        self._factors = factors = region.thermal.factors(temperature)
        if share < 1:
            swelling = before + share * (swelling - before)
            shape, volume = (
                old + share * (new - old) for old, new in zip(start.factors, factors, strict=True)
            )
            factors = shape, volume
        self._sets = region.shear, region.bulk
        self._has_arms = bool(len(region.shear.taus) or len(region.bulk.taus))
        self.elasticity = region.long_term(swelling).times(*factors)
        if not self._has_arms:
            return
        reduced_time, drift = np.array([duration]), np.zeros(1)
        if 0 < duration < np.inf:
            first, last = map(region.log_shift, (start.temperature, temperature))
            reduced_time, drift = share * duration * mean_rate(first, last), last - first
        self._weights = [one.weights(reduced_time, update, drift=drift) for one in self._sets]
        (shear, stress), (bulk, pressure) = map(
            Relaxation.over, self._sets, self._weights, start.histories, start.springs
        )
        self.elasticity = replace(
            self.elasticity,
            shear=shear,
            bulk=bulk,
            held_stress=unpacked(stress),
            held_pressure=pressure[0],
        ).times(*factors)

    def respond(self, deformation: Deformation, in_mean: bool = False) -> Response:
        """The response at the step's end, or the one that makes the step's mean. See `Response`."""
        strained = self.start.region.law.at(deformation.squares)
        start = self.start.response if in_mean else None
        return Response(deformation, strained, self.elasticity, start)

    def finish(self, response: Response) -> RegionState:
        """The state at the step's end."""
        start, region = self.start, self.start.region
        response = Response(response.deformation, response.strained, self.elasticity)
        if not self._has_arms:
            return RegionState(region, response, self.temperature, start.histories)
        springs = springs_of(response)
        (shape, in_shape), (volume, in_volume) = map(
            Relaxation.finish, self._sets, self._weights, start.histories, start.springs, springs
        )
        density = (start.factors[0] + self._factors[0]) / 2 * in_shape
        density = density + (start.factors[1] + self._factors[1]) / 2 * in_volume
        lost = region.cells.volumes @ ((1 + self.elasticity.swelling) * density)
        state = RegionState(
            region, response, self.temperature, (shape, volume), region.factor * float(lost)
        )
        vars(state)['springs'] = springs
        return state
