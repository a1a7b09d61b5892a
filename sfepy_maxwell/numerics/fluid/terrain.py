"""The contact pressures that stand in the way of fluids, and the ways between them."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Array
from ..constraints import Constraints
from ..contact.gaps import TOUCHING
from ..contact.pressure import Wet
from ..contact.state import ContactState
from .crossings import beside_contact, tied_joints
from .network import Network, Sheet
from .paths import barriers

LEAST = 1e-300  # The height of a closed node whose recovered pressure is not positive.


@dataclass(frozen=True, eq=False)
class Terrain:
    """The network in one state.

    Attributes
    ----------
    heights
        [node]: the contact pressure where it is closed, and else its gap with a minus sign.
    is_free
        [use]: whether its facet is a true surface.
    facing
        [2, pair]: a use of a facet that has rows of contact, and one of a facet that faces it.
    across
        [2, link]: nodes that lie side by side on two parts.
    """

    network: Network
    heights: Array
    is_free: Array
    facing: Array
    across: Array

    @property
    def is_closed(self) -> Array:
        return self.heights > 0

    def ways(self, owned: Array) -> 'Ways':
        """Those of a fluid that loads the masked uses. It also follows the rows that face them."""
        network, is_faced = self.network, np.zeros(len(owned), bool)
        is_faced[self.facing[0, owned[self.facing[1]]]] = True
        uses = (owned | network.any_on_facet(is_faced)) & self.is_free
        across = self.across[:, network.any_at_node(uses)[self.across].all(axis=0)]
        along = network.nodes[network.sides[:, uses[network.sides[0]]]]
        return Ways(self, uses, np.c_[along, across])


@dataclass(frozen=True, eq=False)
class Ways:
    """The mask of the uses on which one fluid may travel, and its [2, link]."""

    terrain: Terrain
    uses: Array
    links: Array

    def from_nodes(self, starts: Array) -> tuple[Array, Array]:
        """[node]: the highest node on the easiest path to it, and that height, or infinity."""
        heights = self.terrain.heights
        highest = barriers(heights, self.links, starts)
        return highest, np.where(highest < 0, np.inf, heights[highest])

    def without(self, mask: Array) -> 'Ways':
        """With no links to the masked nodes."""
        return replace(self, links=self.links[:, ~mask[self.links].any(axis=0)])

    def path(self, start: int, end: int) -> Array:
        """The nodes of the one with the fewest links."""
        graph = sp.csr_array(
            (np.ones(self.links.shape[1]), self.links), self.terrain.heights.shape * 2
        )
        parents, nodes = breadth_first_order(graph, end, directed=False)[1], [start]
        while parents[nodes[-1]] >= 0:
            nodes.append(parents[nodes[-1]])
        return np.array(nodes)

    def beside(self, mask: Array) -> Array:
        """The masked nodes, and those that share a facet or a link with one."""
        network = self.terrain.network
        found = network.any_at_node(self.uses & network.any_on_facet(mask[network.nodes])) | mask
        found[self.links[:, mask[self.links].any(axis=0)]] = True
        return found


def survey(
    network: Network,
    x: Array,
    contact: ContactState | None,
    constraints: Constraints,
    wet: Wet | None = None,
    ceilings: Array | float = np.inf,
) -> Terrain:
    """What a state puts in the fluids' way, under their load `wet`, which is by use.

    No node counts as higher than its ceiling.
    """
    heights, (is_tied, joints) = np.full(len(network.dofs), -np.inf), _joints(network, constraints)
    facing, across = [np.zeros((2, 0), int)], [joints]
    if contact is not None:
        for sheet in network.sheets:
            _fill_in(network, heights, sheet, x, contact, constraints, wet)
        heights = np.minimum(heights, ceilings)
        for index, one in contact.gaps.facings.items():
            skins, points = [side.skin for side in one.sides], one.points[0]
            own, other = (network.uses_of(skin.mortar.surface, skin.first_dof) for skin in skins)
            facing.append(np.array([own[points.facets, 0], other[points.partners, 0]]))
            partners, rows = (one.shares(1) > 0).nonzero()
            firsts = contact.pairs.dofs[contact.pairs.sites[index], 0]
            across.append(links := network.node_at(np.array([firsts[rows], partners])))
            # A coarse partner would smear a narrow barrier, so it takes the highest it faces.
            links = links[:, contact.is_closed[contact.pairs.rows[index]][rows]]
            faced = heights[links[0]].clip(LEAST)
            if skins[0] is not skins[1]:
                heights[links[1]] = LEAST
            np.maximum.at(heights, links[1], faced)
    is_free = network.has_area & ~is_tied
    if len(across) > 1:
        across.append(beside_contact(network, x, heights > 0, is_free, np.hstack(across[1:])))
    return Terrain(network, heights, is_free, np.hstack(facing), np.hstack(across))


def _fill_in(
    network: Network,
    heights: Array,
    sheet: Sheet,
    x: Array,
    contact: ContactState,
    constraints: Constraints,
    wet: Wet | None,
) -> None:
    if (surface := sheet.contact) is None:
        return
    (dofs, is_finite), dim = sheet.field, network.dofs.shape[1]
    moved = x[dofs].reshape(-1, dim) if is_finite else None
    values = surface.values(
        contact, constraints.basis, moved, None, wet and network.wet_on(surface, wet)
    )
    nodes, located = surface.at_nodes
    pressures, gaps = values.at(located)
    is_touching = gaps <= TOUCHING * np.ptp(network.points, axis=0).max()
    is_closed = values.is_closed[nodes] | ((pressures > 0) & is_touching)
    found = np.where(is_closed, np.maximum(pressures, LEAST), -gaps)
    heights[network.node_at(dofs.start + dim * nodes)] = found


def _joints(network: Network, constraints: Constraints) -> tuple[Array, Array]:
    if network.joints[0] is not constraints:
        network.joints = constraints, *tied_joints(network, constraints.ties)
    return network.joints[1:]
