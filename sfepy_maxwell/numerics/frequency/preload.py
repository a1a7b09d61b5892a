"""Small vibrations about a relaxed state at finite strain or in contact.

They obey the linear equations. The stiffness is the relaxed tangent, with that of the stresses.
An arm's matrix is the change of the law's stress, which adds to an arm that holds none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arms.nodal import ArmGroup, NodalArms
from ..arrays import Array, combine, is_symmetric
from ..finite.deformation import Deformation
from ..finite.region import Quantity, RegionState
from ..finite.response import Elasticity, Response
from ..finite.tensors import unpacked
from ..statics import Equilibrium
from ..system import SOLID, Energies, PartState, State, System
from .cycle import Cycle, evaluate

DIFFERENCE = 1e-5  # The gradient of the central differences that give the stresses' change.


class Preload:
    """The relaxed states of some parts, and the `system` about them.

    Each region must have one shift of its times. `linear` holds the problem's other terms, with
    nodal arms. The regions count as further terms with arms, after the `n_terms` of those.
    """

    def __init__(self, linear: System, rest: Equilibrium, n_terms: int) -> None:
        assert isinstance(linear.arms, NodalArms)
        (x, parts), state = rest, rest.parts.get(SOLID)
        self.regions = regions = [] if state is None else state.regions
        tangent = combine([(1.0, part.tangent(np.inf)) for part in parts.values()], linear.size)
        table = linear.arms.table
        sets = [_arm_sets(region) for region in regions]
        own = np.concatenate([np.zeros(0), *(taus for one in sets for _, _, taus in one)])
        taus = np.r_[table.taus, np.setdiff1d(own, table.taus)]
        # For each region, the law that each of its sets relaxes, and the set's moduli by time.
        self.arms = [
            [(law, moduli @ (times[:, None] == taus)) for law, moduli, times in one] for one in sets
        ]
        groups = [
            replace(group, moduli=np.pad(group.moduli, (0, len(taus) - len(table.taus))))
            for group in linear.arms.groups
        ]
        for term, (region, arms) in enumerate(zip(regions, self.arms, strict=True), n_terms):
            for law, moduli in arms:
                response = Response(region.response.deformation, region.response.strained, law)
                matrix = parts[SOLID].solid.tangent_of(region.region, response)
                groups.append(ArmGroup(matrix, moduli, term))
        if (lossy := linear.hysteresis) is not None:
            lossy = replace(lossy, factors=np.pad(lossy.factors, (0, len(regions))))
        self.system = replace(
            linear,
            stiffness=combine([(1.0, linear.stiffness), (1.0, tangent)], linear.size),
            arms=NodalArms(tuple(groups), replace(table, taus=taus)),
            conservative=linear.conservative and is_symmetric(tangent),
            hysteresis=lossy,
        )
        # What the solid's force at the preload has beyond that of the tangent.
        state = state or PartState(np.zeros_like(x))
        self.offset, restoring = (
            state.force - tangent @ x,
            linear.mechanical * (linear.stiffness @ x),
        )
        self.force, self.energy = state.force + restoring, state.elastic + restoring @ x / 2


def _arm_sets(state: RegionState) -> list[tuple[Elasticity, Array, Array]]:
    """For shear and volume: the law less its stress in this state, the moduli and the times."""
    region, (shape, volume) = state.region, state.springs
    swelling, shift = state.response.elasticity.swelling, region.log_shift(state.temperature).mean()
    laws = [
        Elasticity(1.0, 0.0, held_stress=-unpacked(shape.stress), swelling=swelling),
        Elasticity(0.0, 1.0, held_pressure=-volume.stress[0], swelling=swelling),
    ]
    pairs = zip(laws, (region.shear, region.bulk), strict=True)
    sets = [(law, arms.moduli[:, 0], arms.taus[:, 0] * np.exp(shift)) for law, arms in pairs]
    return [(law.times(*state.factors), moduli, taus) for law, moduli, taus in sets if len(taus)]


@dataclass(frozen=True, eq=False, kw_only=True)
class VibratingRegion(RegionState):
    """A preloaded region at one phase. `motions` gives pairs of a law and the vector that it feels.

    The first is the long-term law with the vibration, and the others are those of the arms.
    """

    motions: Callable[[], list[tuple[Elasticity, Array]]]

    def moved_to(self, u: Array, for_tangent: bool) -> RegionState:
        return self

    def measure(self, quantity: Quantity, only_arms: bool = False) -> Array:
        """The quantity to first order. In rubber, the second order would be a huge pressure."""
        total = quantity(self.response) * (not only_arms)
        cells, u = self.region.cells, self.response.deformation.u
        for law, vector in self.motions()[only_arms:]:
            motion = vector[self.region.dofs]
            if size := np.abs(cells.gradient(motion)).max() / DIFFERENCE:
                for sign in (1, -1):
                    moved = Deformation(cells, u + sign / size * motion)
                    strained = self.region.law.at(moved.squares)
                    total = total + sign * size / 2 * quantity(Response(moved, strained, law))
        return total


@dataclass(frozen=True, eq=False)
class _VibratingSolid(PartState):
    """A preloaded solid at one phase, with the force that the linear equations do not hold."""

    force: Array
    regions: Sequence[VibratingRegion]


@dataclass(frozen=True, eq=False, kw_only=True)
class PreloadedCycle(Cycle):
    """A cycle whose mean is a preload."""

    preload: Preload

    @cached_property
    def vibration(self) -> Cycle:
        """The cycle without its mean."""
        swings = (self.orders > 0)[:, None]
        return Cycle(
            self.solver, self.omega, self.orders, self.x * swings, self.loads * swings, self.step
        )

    def at(self, phase: float, time: float, energies: Energies) -> tuple[State, Array]:
        (state, acceleration), preload = super().at(phase, time, energies), self.preload
        expand = self.solver.space.expand

        def region(index: int, mean: RegionState) -> VibratingRegion:
            def motions() -> list[tuple[Elasticity, Array]]:
                vibration = expand(evaluate(self.vibration.x, self.orders, phase))
                arms = [(law, expand(moduli @ state.arms)) for law, moduli in preload.arms[index]]
                return [(mean.response.elasticity, vibration), *arms]

            return VibratingRegion(
                mean.region, mean.response, mean.temperature, mean.histories, motions=motions
            )

        regions = [region(*pair) for pair in enumerate(preload.regions)]
        solid = _VibratingSolid(preload.offset, regions)
        name = SOLID if regions else 'preload'
        return replace(state, parts={**state.parts, name: solid}), acceleration

    def energies(self, phases: Array) -> list[Energies]:
        """Those of the vibration, with the preload's energy and its work on the vibration."""
        amplitudes = self.solver.space.expand(self.vibration.x) @ self.preload.force
        works, first = (evaluate(amplitudes, self.orders, at) for at in (phases, 0.0))
        return [
            replace(
                own,
                elastic=float(own.elastic + self.preload.energy + work),
                work=float(own.work + work - first),
            )
            for own, work in zip(self.vibration.energies(phases), works, strict=True)
        ]
