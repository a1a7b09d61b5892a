"""How far one fluid gets, found by solving and surveying in turn.

The fluid passes wherever the contact pressure is below its own. Its load must stay the same during
Newton's method, while the edge of the contact moves. So it is taken on to halfway up the first hill
of pressure. That does no harm, because a node that stays closed there dries again; see `wetting`.

A hill that seems too low may still grow as the fluid presses on its foot. So the load is first
taken to its crest. If the hill is too low even then, the fluid fills the pocket behind it, or leaks
if the outlet lies there. The outlet stays free of pressure, so a leak leaves the load as it was.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .terrain import Terrain

DRY = 1.05  # A node is wholly dry once its contact pressure is so many times the fluid's.
SHARP, PEAK = 0.5, 1.5  # The cosine of an edge, and its pressure over the least on its facets.
ROUNDING = 1e-9  # A barrier that exceeds the pressure by a smaller share of it holds nothing.
LEVEL = 1e-3  # Pressures that differ by a smaller share lie on one crest.


@dataclass(frozen=True, eq=False)
class Fluid:
    """One fluid: the mask of the uses that it may load, its nodes, and its present pressure."""

    name: str  # For messages.
    region: str
    owned: Array
    source: int
    outlet: int | None
    pressure: Callable[[], float]


@dataclass(frozen=True, eq=False)
class Reach:
    """All that is remembered of a fluid.

    Attributes
    ----------
    pressure
        Its own.
    loaded, pockets
        [node]: where its load acts, and the pockets that it has filled.
    has_sealed
        Whether a barrier has held it, so that an open way to the outlet is a leak.
    outlet, barrier
        The nodes that it has last been kept from, and by, or -1.
    """

    pressure: float
    loaded: Array
    pockets: Array
    has_sealed: bool = False
    outlet: int = -1
    barrier: int = -1


class Sealing(NamedTuple):
    """The margin on the easiest path to an outlet, and the nodes that go with it."""

    margin: float
    barrier: int
    outlet: int


class Flood:
    """A fluid on a terrain. `drains` are the sources of other fluids with lower pressures."""

    def __init__(self, fluid: Fluid, reach: Reach, terrain: Terrain, drains: list[int]) -> None:
        self.fluid, self._terrain, self._drains = fluid, terrain, drains
        self.points = terrain.network.points
        # Against a vacuum it is the air outside that pushes.
        self._ways, self._push = terrain.ways(fluid.owned), max(reach.pressure, 0.0)
        self._bound = self._push * (1 + ROUNDING)
        self._starts = np.r_[fluid.source, np.flatnonzero(reach.pockets & ~terrain.is_closed)]
        self._highest, self._levels = self._ways.from_nodes(self._starts)
        self._own = terrain.network.any_at_node(fluid.owned & terrain.is_free) & (
            self._highest >= 0
        )
        self._own[fluid.source] = True
        own = self._farthest(reach.outlet) if fluid.outlet is None else fluid.outlet
        self._outlet = min([own, *drains], key=self._levels.__getitem__)
        reach = replace(reach, outlet=own) if self._levels[own] > 0 else reach
        self.reach = reach if self.leaks else replace(reach, barrier=self._highest[self._outlet])

    def _farthest(self, last: int) -> int:
        """The open node that is farthest from the source.

        Where all behind the barrier has closed, as in a corner that is filled, the last one stays.
        """
        is_closed = self._terrain.is_closed
        counts = self._own & (is_closed[self._own].all() | ~is_closed)
        distances = np.linalg.norm(self.points - self.points[self.fluid.source], axis=1)
        found = int(np.where(counts, distances, -1.0).argmax())
        return last if self._levels[found] <= 0 and last >= 0 and is_closed[last] else found

    def sealing(self, outlet: int | None = None) -> Sealing:
        """Towards this node, or else its own outlet. A leak keeps the barrier where it began."""
        outlet = self._outlet if outlet is None else outlet
        barrier = int(self._highest[outlet]) if self._highest[outlet] >= 0 else outlet
        margin = float(max(self._levels[outlet], 0.0) - self._push)
        margin = min(margin, 0.0) if self._levels[outlet] <= self._bound else margin
        has_burst = margin <= 0 and self.is_stopped_by_leak and self.reach.barrier >= 0
        return Sealing(margin, int(self.reach.barrier) if has_burst else barrier, outlet)

    def front(self, barrier: int, areas: Array, wet_shares: Array) -> Array:
        """The point at which it stands before a barrier, from those values [node].

        It lies between the nodes, where the wet area ends.
        """
        is_open = self._own & (self._levels <= 0)
        distances = np.where(
            is_open, np.linalg.norm(self.points - self.points[barrier], axis=1), np.inf
        )
        nodes = self._ways.path(
            int(distances.argmin()) if is_open.any() else self.fluid.source, barrier
        )
        sizes = np.abs(areas[nodes]) + 1e-9 * np.abs(areas).mean()
        wet = sizes @ np.where(is_open, 1.0, wet_shares)[nodes]
        return np.array(
            [np.interp(wet, sizes.cumsum() - sizes / 2, one) for one in self.points[nodes].T]
        )

    @property
    def leaks(self) -> bool:
        return bool(self._levels[self._outlet] <= self._bound)

    @property
    def is_shut_out(self) -> bool:
        """Whether a contact covers its source, so that it cannot load the surface that is open."""
        heights = self._terrain.heights
        return bool(heights[self.fluid.source] > self._bound > 0 >= heights[self._own].min())

    @property
    def is_held_by_edge(self) -> bool:
        """Whether its barrier is the singular peak at the sharp rim of a face that lies flat."""
        network, heights, node = self._terrain.network, self._terrain.heights, self.reach.barrier
        if self.leaks or node < 0:
            return False
        is_flat = ~network.any_on_facet(heights[network.nodes] <= 0)
        near = heights[network.nodes[is_flat & network.any_on_facet(network.nodes == node)]]
        normals = network.normals(np.zeros(network.size))[network.nodes == node]
        is_sharp = (normals @ normals.T).min() < SHARP
        return bool(is_sharp and len(near) and heights[node] > PEAK * near.min())

    @property
    def is_held_back(self) -> bool:
        """Whether a barrier keeps it from the outlet, or has done so until it leaked."""
        return self.reach.has_sealed or not self.leaks

    @property
    def is_stopped_by_leak(self) -> bool:
        return self.leaks and self.reach.has_sealed and self.reach.pressure != 0

    @property
    def is_wet(self) -> Array:
        """[node]"""
        return self.reach.loaded & (self._levels <= self._bound) & self._own

    @cached_property
    def _spill(self) -> float:
        """The lowest barrier with anything behind it."""
        is_behind = ~self._terrain.is_closed
        is_behind[self._outlet] = True
        return float(self._levels[is_behind & (self._levels > 0)].min(initial=np.inf))

    @property
    def spills(self) -> bool:
        """Whether the fluid seems to pass a barrier."""
        return self.is_stopped_by_leak or self._spill <= self._bound

    def _up_to(self, height: float) -> Array:
        """The nodes that it reaches below a height, and the closed ones that must stop it there."""
        heights, levels = self._terrain.heights, self._levels
        found = (levels <= height) & (self._highest >= 0)
        found[self.fluid.source] = True
        for _ in range(2):
            found |= self._ways.beside(found) & (heights > max(height, 0.0))
        return found

    def to_crest(self) -> Reach:
        """With the load on the near side of the barrier that it seems to pass."""
        heights, levels = self._terrain.heights, self._levels
        crest = min(self._spill, self._levels[self._outlet] if self.leaks else np.inf)
        on_crest = (
            (heights > 0) & (heights >= crest * (1 - LEVEL)) & (levels <= crest * (1 + LEVEL))
        )
        return replace(self.reach, loaded=self.reach.loaded | (levels < crest) | on_crest)

    def filled(self) -> 'Flood | None':
        """With the pockets that it gets into before the outlet, if there are any."""
        is_open, is_behind = ~self._terrain.is_closed, self._levels > 0
        is_vented = is_behind & (self._ways.from_nodes(np.array([self._outlet]))[1] <= 0)
        levels = self._ways.without(is_vented).from_nodes(self._starts)[1]
        if not (is_new := is_open & is_behind & (levels <= self._bound)).any():
            return None
        reach = replace(self.reach, pockets=self.reach.pockets | is_new, has_sealed=False)
        return Flood(self.fluid, reach, self._terrain, self._drains)

    def rebuilt(self) -> Reach:
        """With the load up to halfway up the first hill."""
        if self.is_stopped_by_leak:
            return self.reach
        loaded = self._up_to(min((self._bound + self._spill) / 2, self._spill * (1 - LEVEL)))
        return replace(self.reach, loaded=loaded, has_sealed=bool(self._levels[self._outlet] > 0))

    def feels_load(self) -> Array:
        """[node]: whether its load could have an effect there, or must be there to stop it."""
        is_low = self._terrain.heights < DRY * abs(self.reach.pressure)
        return is_low | self._ways.beside(self._ways.beside(self._levels <= self._bound))
