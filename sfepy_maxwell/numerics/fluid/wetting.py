"""The load of the fluids on given nodes, and how closed nodes dry again.

A fluid of the pressure p loads the whole area a of each node that it is taken to reach. Where such
a node is closed with the force f, the area min(f / (DRY p), a) is dry, and that much of the load is
taken off again. So the multipliers are the true forces of the contact, on which friction and the
partners depend. A node that is wholly dry is just as it would be out of reach, and one whose
contact pressure would be below p opens.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse, sparse_rows
from ..contact.gaps import Gaps, dotted
from .flood import DRY, Fluid, Reach
from .network import Network
from .terrain import Terrain

AS_RIGID = 30.0  # A partner that is so many times firmer needs no load of the fluid.


class Wetting:
    """The shares of the fluids in each use, node and row. The higher pressure has precedence."""

    def __init__(
        self, fluids: Sequence[Fluid], reaches: Sequence[Reach], terrain: Terrain, gaps: Gaps | None
    ) -> None:
        self.network = network = terrain.network
        is_open = ~terrain.is_closed[network.nodes]
        self._uses = np.zeros((len(network.nodes), len(fluids)))
        self._nodes, reached = np.zeros((2, len(network.dofs), len(fluids)))
        for index in np.argsort([-reach.pressure for reach in reaches], kind='stable'):
            loaded = reaches[index].loaded
            is_loaded = loaded[network.nodes] & fluids[index].owned & terrain.is_free
            # A contact that is narrower than a facet has the fluid on one side only.
            has_dry, has_wet = (
                network.any_on_facet(is_open & one) for one in (~is_loaded, is_loaded)
            )
            shares = is_loaded * np.where(has_dry & ~is_open, has_wet / 2, 1.0)
            self._uses[:, index] = np.minimum(shares, 1 - self._uses.sum(axis=1))
            self._nodes[:, index] = network.any_at_node(is_loaded) & ~self._nodes.any(axis=1)
            reached[:, index] = loaded & ~reached.any(axis=1)
        if gaps is not None:
            is_owned = np.any([fluid.owned for fluid in fluids], axis=0) & terrain.is_free
            self._take_rows(gaps, reached, is_owned, terrain.is_closed)

    def _take_rows(self, gaps: Gaps, reached: Array, is_owned: Array, is_closed: Array) -> None:
        network, pairs, is_loaded = self.network, gaps.pairs, self._nodes.sum(axis=1) > 0
        self.row_nodes = network.node_at(pairs.dofs[pairs.weights.argmax(axis=1), 0])
        shares = np.sum(self._uses * self._nodes[network.nodes], axis=1)
        in_means = np.where(is_owned & is_loaded[network.nodes], shares, 1.0)
        self.gathering, is_mean = _gathering(network, gaps, shares, in_means)
        # The force of a mean gap spreads to the nodes nearby. Where the load ends among those, the
        # row counts as wholly dry, and so takes off just what the loaded ones have too much.
        rows, missed = gaps.matrix(np.arange(pairs.n_rows)), np.zeros(network.size)
        missed[network.dofs[network.any_at_node(is_owned) & ~is_loaded]] = 1.0
        is_astride = is_mean & is_closed[self.row_nodes] & (abs(rows) @ missed > 1e-9)
        self._rows = reached[self.row_nodes] * ~is_astride[:, None]
        self.is_beyond = is_mean & ~self._rows.any(axis=1) & (gaps.values < gaps.row_sizes / 2)
        # A shift of all loaded nodes opens the rows whose two sides are not both loaded.
        shifts = sparse_rows(
            np.ones((is_loaded.sum(), network.dofs.shape[1])).T,
            network.dofs[is_loaded].T,
            network.size,
        )
        self.is_one_sided = ~pairs.is_wall_row & ((rows @ shifts.T).power(2).sum(axis=1) > 0.25)
        for index, meeting in pairs.meetings.items():
            if meeting.contrast > AS_RIGID:
                self.is_one_sided[pairs.rows[index]] &= ~is_loaded[
                    self.row_nodes[pairs.rows[index]]
                ]

    def on_uses(self, pressures: Array) -> Array:
        return self._uses @ pressures

    def on_nodes(self, pressures: Array) -> Array:
        return self._nodes @ pressures

    def on_rows(self, pressures: Array) -> Array:
        return self._rows @ pressures

    def spreading(self, pressures: Array) -> Sparse:
        """[DOF, use and axis]: takes the areas to the load, on the left side of the equations."""
        dofs = self.network.dofs[self.network.nodes]
        values = self.on_uses(pressures).repeat(dofs.shape[1])[:, None]
        return sparse_rows(values, dofs, self.network.size).T


def _gathering(network: Network, gaps: Gaps, nodal: Array, mean: Array) -> tuple[Sparse, Array]:
    """[row, use]: takes nodal areas to those of the rows, and [row]: whether its gap is a mean.

    The uses count by the shares `nodal` in rows of single nodes, and by `mean` in the others.
    """
    blocks, is_mean = [], np.zeros(gaps.pairs.n_rows, bool)
    for index, (pair, rows) in enumerate(zip(gaps.pairs.pairs, gaps.pairs.rows, strict=True)):
        uses = network.uses_of(pair.mortar.surface, pair.first_dof)
        is_mean[rows] = by_hats = index in gaps.pairs.meetings or not pair.mortar.is_nodal
        shares = (mean if by_hats else nodal)[uses]
        if index in gaps.pairs.meetings:
            shares = shares * (gaps.facings[index].cover()[:, None] if index in gaps.facings else 0)
        spread = sparse_rows(np.ones((uses.size, 1)), uses, len(nodal))
        blocks.append(pair.mortar.gathering(shares, by_hats) @ spread)
    return sp.vstack(blocks, format='csr'), is_mean


class Drying:
    """The dry areas of the rows at one iterate, whose multipliers and active set are given."""

    def __init__(
        self, wetting: Wetting, pressures: Array, gaps: Gaps, multipliers: Array, is_active: Array
    ) -> None:
        self._wetting, self._gaps, network = wetting, gaps, wetting.network
        self._pressures, on_dofs = wetting.on_rows(pressures), np.zeros(network.size)
        on_dofs[network.dofs] = wetting.on_nodes(pressures)[:, None]
        self._on_dofs = sp.diags_array(on_dofs) @ network.across_surface
        squares = np.maximum(np.sum(gaps.directions**2, axis=1, keepdims=True), 1e-300)
        self._inwards = -gaps.directions / squares * gaps.is_there[:, None]
        areas = np.sum(self._inwards * (wetting.gathering @ network.areas(gaps.x)), axis=1)
        self._whole, is_reached = np.maximum(areas, 0.0), self._pressures != 0
        self._rates = is_reached / (DRY * np.abs(np.where(is_reached, self._pressures, 1.0)))
        self._is_drying = is_reached & is_active & (multipliers * self._rates < self._whole)
        self._is_dry = (is_reached & is_active & ~self._is_drying) | wetting.is_beyond
        self._is_dry &= self._whole > 0

    def areas(self, multipliers: Array) -> Array:
        """[row]: the dry ones, as if no row changed its kind."""
        return self._is_drying * self._rates * multipliers + self._is_dry * self._whole

    def ceilings(self, multipliers: Array) -> Array:
        """[node]: the pressure on a soft partner that the fluid does not load, or infinity.

        That one bulges into the gap, and so keeps a contact closed that the fluid would pass.
        """
        rows = np.flatnonzero(self._is_drying & self._wetting.is_one_sided)
        found = np.full(len(self._wetting.network.dofs), np.inf)
        found[self._wetting.row_nodes[rows]] = multipliers[rows] / self._whole[rows]
        return found

    def force(self, multipliers: Array) -> Array:
        """What the dry areas add to the left side of the equations."""
        return self._on_dofs @ self._gaps.force(self.areas(multipliers))

    def force_of_change(self, change: Array) -> Array:
        """What a change of the multipliers adds to that."""
        return self._on_dofs @ self._gaps.force(self._is_drying * self._rates * change)

    @cached_property
    def _slopes(self) -> Sparse:
        """[row, DOF]: the derivative of the whole areas."""
        wetting, axes = self._wetting, sp.eye_array(self._inwards.shape[1])
        gathering = dotted(self._inwards * self._is_dry[:, None]) @ sp.kron(wetting.gathering, axes)
        return sp.csr_array(gathering @ wetting.network.area_slopes(self._gaps.x))

    def tangent(self, multipliers: Array, rows: Sparse, springs: Array) -> Sparse:
        """That of `force`, where the multipliers change by -springs * (rows @ move)."""
        change = self._slopes - sp.diags_array(self._is_drying * self._rates * springs) @ rows
        total = rows.T @ change + self._gaps.turning(self.areas(multipliers))
        return self._on_dofs @ total

    def taken_off(self, rows: Sparse) -> Sparse:
        """[row, DOF]: `force_of_change` of a unit change in each row. `rows` is G."""
        return sp.diags_array(self._is_drying * self._rates) @ rows @ self._on_dofs.T

    def suits(self, linearized: Self) -> bool:
        return np.array_equal(self._is_drying, linearized._is_drying)

    def net(self, multipliers: Array) -> Array:
        """[row]: the forces beyond that of the fluid on the whole area."""
        return multipliers - self._pressures * np.clip(self._rates * multipliers, 0.0, self._whole)

    def multipliers_for(self, net: Array, growth: Array | float = 0.0) -> Array:
        """The inverse of `net`, after the whole areas have grown by so much."""
        drying = net / (1 - self._pressures * self._rates * (net > 0))
        whole = self._whole + growth
        return np.where(drying * self._rates <= whole, drying, net + self._pressures * whole)

    def after(self, multipliers: Array, move: Array, linearized: Self) -> Array:
        """The multipliers that a correction has found, for the rows that it takes over a kink.

        The body feels the net force, which the correction has found rightly on either side.
        """
        growth = linearized._slopes @ move
        net = multipliers - self._pressures * (self.areas(multipliers) + growth)
        return self.multipliers_for(net, growth)
