"""Where a fluid crosses from one part to another: at the rim of a tie, and beside a contact."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, sparse_rows
from ..surface import unit
from ..ties import Tie
from .network import Network

OPPOSED = -0.9  # The cosine below which two rims run against each other.


def tied_joints(network: Network, ties: Sequence[Tie]) -> tuple[Array, Array]:
    """[use]: whether a tie covers its facet, and [2, link]: the nodes that face across its rim."""
    count = len(network.dofs)
    numbers = np.full(network.size, count)  # The last one stands for all that are not there.
    numbers[network.dofs] = np.arange(count)[:, None]
    sizes = np.bincount(network.facets)
    members = sp.csr_array(
        (np.ones(len(network.nodes)), (network.facets, network.nodes)), (len(sizes), count + 1)
    )
    is_tied, links = np.zeros(len(network.nodes), bool), [np.zeros((2, 0), int)]
    for tie in ties:
        for dofs, is_covered in zip(tie.overlapping, tie.is_covered, strict=True):
            hidden = numbers[np.unique(dofs[is_covered], axis=0)]
            shared = members @ sparse_rows(np.ones(hidden.shape), hidden, count + 1).T
            is_tied |= (shared.max(axis=1).toarray().ravel() == sizes)[network.facets]
    is_bare = np.r_[network.any_at_node(network.has_area & ~is_tied), False]
    for tie in ties:
        own, other = (numbers[dofs] for dofs in tie.overlapping)
        pair, first, second = np.nonzero(is_bare[own][:, :, None] & is_bare[other][:, None])
        found = np.array([own[pair, first], other[pair, second]])
        found = found[:, np.argsort(np.linalg.norm(np.subtract(*network.points[found]), axis=1))]
        links += [found[:, np.unique(nodes, return_index=True)[1]] for nodes in found]
    return is_tied, np.hstack(links)


def beside_contact(
    network: Network, x: Array, is_closed: Array, is_free: Array, across: Array
) -> Array:
    """[2, link]: open nodes of two parts that border one wedge, at the rim of their contact.

    Where the wedge is steep, its walls do not face each other, so `across` [2, link] joins only the
    closed nodes at its tip. Each wall gives the rim a direction, by its normal and by its way from
    the tip. The two walls of one wedge give opposite ones, and those on either side of a narrow
    contact do not.
    """
    sides = np.c_[network.sides, network.sides[::-1]]
    inner, outer = network.nodes[sides]
    is_rim = is_closed[inner] & ~is_closed[outer] & is_free[sides[0]]
    inner, outer, places = inner[is_rim], outer[is_rim], network.places(x)
    ways, normals = places[outer] - places[inner], network.normals(x)[sides[0, is_rim]]
    to_3d = np.eye(ways.shape[1], 3)
    rims = unit(np.cross(ways @ to_3d, normals @ to_3d))
    at_tip = sparse_rows(np.ones((len(inner), 1)), inner[:, None], len(places))
    touching = sp.csr_array((np.ones(across.shape[1]), across), (len(places),) * 2)
    first, second = (at_tip @ touching @ at_tip.T).nonzero()
    is_wedge = np.sum(rims[first] * rims[second], axis=1) < OPPOSED
    return np.array([outer[first[is_wedge]], outer[second[is_wedge]]])
