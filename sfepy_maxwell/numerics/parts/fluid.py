"""Fluids that find their own way along the surface, as a part.

Its step loads given nodes. `solve/flooding.py` finds those nodes, and lets the contact dry them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse
from ..constraints import Constraints
from ..contact.gaps import Gaps
from ..contact.pressure import Wet
from ..contact.state import ContactState
from ..fluid.flood import Flood, Fluid, Reach
from ..fluid.network import Network
from ..fluid.terrain import Terrain, survey
from ..fluid.wetting import Drying, Wetting
from ..surface import Surface
from ..system import PartState
from .part import Increment, PartStep, Position, Trial


@dataclass(frozen=True, eq=False)
class Fluids:
    """The `Part` of some fluids on one network."""

    fluids: Sequence[Fluid]
    network: Network

    def over(self, start: 'FluidState | None', increment: Increment) -> 'FluidStep':
        if start is None:
            start = self._state(self._nowhere, increment.origin, None, increment.space.constraints)
        floods = self.floods([*map(_kept, start.floods)], start.terrain)
        return FluidStep(self, start, self._with_pressures(floods), start.terrain)

    def floods(self, reaches: Sequence[Reach], terrain: Terrain) -> list[Flood]:
        pairs = list(zip(self.fluids, reaches, strict=True))
        return [
            Flood(
                fluid,
                reach,
                terrain,
                [one.source for one, at in pairs if at.pressure < reach.pressure],
            )
            for fluid, reach in pairs
        ]

    def state_at(
        self, x: Array, contact: ContactState | None, held: Constraints, saved: Any = None
    ) -> 'FluidState':
        """Under the present pressures, or as the `arrays` of a saved state say."""
        if saved is None:
            floods = self._state(self._nowhere, x, contact, held).floods
            return self._state(self._with_pressures(floods), x, contact, held)
        reaches = zip(*(saved[one.name] for one in fields(Reach)), strict=True)
        return self._state([Reach(*one) for one in reaches], x, contact, held)

    @property
    def _nowhere(self) -> list[Reach]:
        mask = np.zeros(len(self.network.dofs), bool)
        return [Reach(0.0, mask, mask)] * len(self.fluids)

    def _with_pressures(self, floods: Sequence[Flood]) -> list[Reach]:
        """The loads that some floods call for, but under the present pressures."""
        return [replace(flood.rebuilt(), pressure=flood.fluid.pressure()) for flood in floods]

    def _state(
        self, reaches: Sequence[Reach], x: Array, contact: ContactState | None, held: Constraints
    ) -> 'FluidState':
        terrain, gaps = survey(self.network, x, contact, held), getattr(contact, 'gaps', None)
        return FluidState(
            self, reaches, Wetting(self.fluids, reaches, terrain, gaps), x, contact, held
        )


def _kept(flood: Flood) -> Reach:
    """When the pressure falls, it must be seen anew whether it fills its pockets."""
    reach = flood.reach
    return replace(reach, pockets=reach.pockets & (flood.fluid.pressure() >= reach.pressure))


class FluidState(PartState):
    """The fluids at a time point, with the `terrain` that they meet and their `floods` on it."""

    is_load = True

    def __init__(
        self,
        part: Fluids,
        reaches: Sequence[Reach],
        wetting: Wetting,
        x: Array,
        contact: ContactState | None,
        constraints: Constraints,
    ) -> None:
        self.part, self.network, self.x = part, part.network, x
        self.pressures = pressures = np.array([reach.pressure for reach in reaches])
        self._spreading, self._areas = wetting.spreading(pressures), self.network.areas(x)
        dry, self._dry_force, ceilings = np.zeros(0), np.zeros(len(x)), np.array(np.inf)
        if contact is not None:
            forces = contact.multipliers
            drying = Drying(wetting, pressures, contact.gaps, forces, contact.is_closed)
            dry, self._dry_force = drying.areas(forces), drying.force(forces)
            ceilings = drying.ceilings(forces)
        self.force = self._spreading @ self._areas.ravel() + self._dry_force
        pushes = wetting.on_uses(pressures) * self.network.sizes(self._areas)
        self.wet = Wet(pushes, wetting.on_nodes(pressures)[self.network.nodes], dry)
        self.terrain = survey(self.network, x, contact, constraints, self.wet, ceilings)
        self.floods = part.floods(reaches, self.terrain)

    def force_on(self, surface: Surface, first_dof: int) -> Array:
        """The force, but of the facets only those of a surface whose displacement begins there."""
        mask = self.network.mask_of(surface, first_dof)
        return self._spreading @ (mask[:, None] * self._areas).ravel() + self._dry_force

    def front(self, flood: Flood, barrier: int) -> Array:
        """Where one of its floods stands before a barrier."""
        network, pushes = self.network, np.bincount(self.network.nodes, self.wet.pushes)
        dry = np.linalg.norm(self._dry_force[network.dofs], axis=1)
        shares = flood.reach.loaded * (1 - dry / np.maximum(np.abs(pushes), 1e-300)).clip(0)
        areas = np.bincount(network.nodes, network.sizes(self._areas))
        return flood.front(barrier, areas, shares * (pushes != 0))

    def escapes(self, index: int) -> bool:
        """Whether a fluid leaks to a place of lower pressure, or the air leaks into a vacuum."""
        flood = self.floods[index]
        if not (flood.leaks and flood.reach.pressure != 0 and self.network.pairs):
            return False
        outlet = flood.sealing().outlet
        others = [one for one in self.floods if one is not flood and one.reach.loaded[outlet]]
        return all(one.reach.pressure <= max(flood.reach.pressure, 0.0) for one in others)

    def arrays(self) -> dict[str, Array]:
        """All that a restart file must hold."""
        reaches = [vars(flood.reach) for flood in self.floods]
        return {name: np.array([one[name] for one in reaches]) for name in reaches[0]}


@dataclass(frozen=True, eq=False)
class FluidStep(PartStep):
    """The load of these `reaches`, which were found on the `terrain` of a contact with `gaps`."""

    part: Fluids
    start: FluidState
    reaches: Sequence[Reach]
    terrain: Terrain
    gaps: Gaps | None = None

    @cached_property
    def wetting(self) -> Wetting:
        return Wetting(self.part.fluids, self.reaches, self.terrain, self.gaps)

    def pressures(self, share: float) -> Array:
        end = np.array([reach.pressure for reach in self.reaches])
        return (1 - share) * self.start.pressures + share * end

    def at(self, position: Position, unknowns: Any = None) -> Trial:
        spreading = self.wetting.spreading(self.pressures(position.share))
        return _FluidTrial(self.part.network, spreading, position.x)

    def drying(self, share: float, gaps: Gaps, multipliers: Array, is_active: Array) -> Drying:
        return Drying(self.wetting, self.pressures(share), gaps, multipliers, is_active)


class _FluidTrial(Trial):
    def __init__(self, network: Network, spreading: Sparse, x: Array) -> None:
        self._network, self._spreading, self._x = network, spreading, x
        self.force = spreading @ network.areas(x).ravel()

    def tangent(self) -> Sparse:
        return sp.csr_array(self._spreading @ self._network.area_slopes(self._x))
