"""Finding the facets of two skins, or of one, that may touch, and when they first meet.

The two sides of a wall have opposite normals, as facets in contact do. But each lies behind the
other. So a pair counts only if it is not back to back, or was not when the step began.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Array, sparse_rows
from .pieces import near_pairs
from .skin import Placed, Skin
from .smooth import SMOOTH

Sides = tuple[Placed, Placed]

FACING = -0.1  # The largest cosine between the normals of facets that can touch.
RANGE = 1.5  # Facets are paired within so many times the sum of their radii.
BEHIND = 0.25  # Facets are back to back beyond this share of their cells' depth.
STRIDE = 8.0  # A motion is searched in strides of so many radii of a facet.
CLEARLY = 6.0  # The factor by which one facet must be better suited to carry the conditions.
SLANTED = np.array([0.29, 0.62, 0.73])  # A direction along which no real surface lies.


def placed(sides: Sides, x: Array) -> Sides:
    """The same skins where the unknowns are x."""
    own, other = (one.skin for one in sides)
    first = own.at(x)
    return first, first if other is own else other.at(x)


class Search:
    """Pairs the facets of `own`, which carry the conditions, with those of `other`.

    Where both are the same skin, a pair is taken once. The facet with the lower of the `firmness`
    [facet] is its own one, and among like ones the place in the undeformed mesh decides.
    """

    def __init__(self, own: Skin, other: Skin, firmness: Array) -> None:
        self.skins, self._firmness = (own, other), firmness
        self._ranks = _ranks(own, firmness) if own is other else None
        self._start: Sides = own.rest, other.rest
        # For each facet that begins inside the other body: how far away its partners may be.
        self._burials = [np.zeros(len(skin.dofs)) for skin in self.skins]
        self.dofs = np.unique(np.concatenate([one.dofs[..., 0].ravel() for one in self.skins]))
        self.dofs = self.dofs[:, None] + np.arange(own.dim)
        self.radius = float(min(np.median(skin.rest.radii) for skin in self.skins))

    def at(self, x: Array) -> Sides:
        return placed(self._start, x)

    def spread(self, move: Array) -> float:
        """About how far a motion takes any point of the skins against another."""
        return float(np.linalg.norm(np.ptp(move[self.dofs], axis=0)))

    def begin(self, x: Array, is_first: bool) -> None:
        """Take the start of a step. In the first one, the bodies may overlap by any depth."""
        self._start = sides = self.at(x)
        self._burials = [np.zeros(len(skin.dofs)) for skin in self.skins]
        for own, other, burials in zip(sides, sides[::-1], self._burials, strict=True):
            is_buried = own.skin.is_buried_in(other.skin, x) if is_first else burials > 0
            for body in np.unique(own.skin.bodies[is_buried]):
                ours = is_buried & (own.skin.bodies == body)
                theirs = (other.skin.bodies != body) | (self._ranks is None)
                if theirs.any():
                    burials[ours] = KDTree(other.centres[theirs]).query(own.centres[ours])[0]

    def pairs(self, sides: Sides) -> tuple[Array, Array]:
        """The own facets and the other ones that face each other from near by."""
        radii = [RANGE * (one.radii + more) for one, more in zip(sides, self._burials, strict=True)]
        i, j = self._near(sides, [one.centres for one in sides], radii)
        counts = self._is_press_fit(i, j) | _is_in_front(sides, i, j)
        counts |= _is_in_front(self._start, i, j)
        return i[counts], j[counts]

    def is_behind(self, sides: Sides, i: Array, j: Array, local: Array, facing: Array) -> Array:
        """Whether points of own facets lie clearly behind those that they face, and always did.

        The facets' centres cannot tell this where a wall is thin beside its cells' curvature. A
        sharp edge that has sunk in is behind its partner too, but was not so at rest.
        """
        is_behind = ~self._is_press_fit(i, j)
        least = -BEHIND * np.minimum(self.skins[0].depths[i], self.skins[1].depths[j])
        slopes = self.skins[1].reference.slopes(facing)
        for own, other in (sides, self._start, [skin.rest for skin in self.skins]):
            normals = other.skin.normals(j, slopes @ other.nodes[j])
            is_behind &= (
                np.sum((own.points(i, local) - other.points(j, facing)) * normals, 1) < least
            )
        return is_behind

    def _is_press_fit(self, i: Array, j: Array) -> Array:
        is_press_fit = self._burials[0][i] + self._burials[1][j] > 0
        if self._ranks is not None and is_press_fit.any():
            is_press_fit &= self.skins[0].bodies[i] != self.skins[1].bodies[j]
        return is_press_fit

    def reach(self, x: Array, move: Array) -> float:
        """The share of a move after which some facet has gone half its size into another.

        Up to there the pairs can still be found, so that no wall is passed unseen.
        """
        for start, share, before, after in self._strides(x, move):
            if (hit := self._first_hit(before, after)) < 1:
                return start + share * hit
        return np.inf

    def _strides(self, x: Array, move: Array) -> Iterator[tuple[float, float, Sides, Sides]]:
        """Where each begins, its share of the move, and the skins at both of its ends."""
        travel, before = self.spread(move), self.at(x)
        if not self.radius / 20 < travel < np.inf:
            return
        count = math.ceil(travel / (STRIDE * self.radius))
        extent = np.linalg.norm(np.ptp(np.concatenate([one.centres for one in before]), axis=0))
        # What has gone several times the size of it all, and has met nothing, has flown off.
        for index in range(min(count, 4 + int(3 * extent / (STRIDE * self.radius)))):
            after = self.at(x + (index + 1) / count * move)
            yield index / count, 1 / count, before, after
            before = after

    def _first_hit(self, before: Sides, after: Sides) -> float:
        moves = [new.centres - old.centres for old, new in zip(before, after, strict=True)]
        common = np.concatenate(moves).mean(axis=0)
        centres = [old.centres + move / 2 for old, move in zip(before, moves, strict=True)]
        radii = [
            old.radii + np.linalg.norm(move - common, axis=1) / 2
            for old, move in zip(before, moves, strict=True)
        ]
        i, j = self._near(after, centres, radii)
        in_front = _is_in_front(before, i, j)
        i, j = i[in_front], j[in_front]
        own, other = before[0].radii[i], before[1].radii[j]
        offsets = [ends[1].centres[j] - ends[0].centres[i] for ends in (before, after)]
        first, last = (  # Above the plane of the larger facet.
            np.sum(offset * np.where((own > other)[:, None], a.normals[i], -b.normals[j]), axis=1)
            for offset, (a, b) in zip(offsets, (before, after), strict=True)
        )
        floor, fall = np.minimum(first, 0.0) - np.minimum(own, other), first - last
        shares, is_near = np.ones(len(i)), np.zeros(len(i), bool)
        for level in (np.minimum(first, 0.0), floor):
            shares = np.divide(first - level, fall, out=np.ones(len(i)), where=last < floor)
            apart = np.linalg.norm(offsets[0] + shares[:, None] * (offsets[1] - offsets[0]), axis=1)
            is_near |= apart < 1.2 * (own + other)
        return float(shares[is_near].min(initial=1.0))

    def _near(self, sides: Sides, centres: list[Array], radii: list[Array]) -> tuple[Array, Array]:
        """The pairs of these spheres whose facets are opposed."""
        i, j = near_pairs(centres, radii)
        is_kept = np.einsum('pd,pd->p', sides[0].normals[i], sides[1].normals[j]) < FACING
        i, j = i[is_kept], j[is_kept]
        own, other = (skin.dofs[:, : skin.n_corners, 0] for skin in self.skins)
        # Neighbours can touch in a crease, but not around a sharp edge.
        rest = self.skins[0].rest, self.skins[1].rest
        is_edge = np.sum((rest[1].centres[j] - rest[0].centres[i]) * rest[0].normals[i], 1) < 0
        is_edge &= np.sum(rest[0].normals[i] * rest[1].normals[j], axis=1) < SMOOTH
        is_kept = ~(is_edge & np.any(own[i, :, None] == other[j, None], axis=(1, 2)))
        if self._ranks is not None:
            ratios = self._firmness[j] / self._firmness[i]
            is_alike = (ratios < CLEARLY) & (ratios > 1 / CLEARLY)
            is_kept &= np.where(is_alike, self._ranks[i] < self._ranks[j], ratios > 1)
        return i[is_kept], j[is_kept]


def _is_in_front(sides: Sides, i: Array, j: Array) -> Array:
    """Whether either facet of each pair is not clearly behind the other."""
    own, other = sides
    offsets = other.centres[j] - own.centres[i]
    heights = np.maximum(
        np.sum(offsets * own.normals[i], 1), -np.sum(offsets * other.normals[j], 1)
    )
    return heights > -BEHIND * np.minimum(own.skin.depths[i], other.skin.depths[j])


def _ranks(skin: Skin, firmness: Array) -> Array:
    """[facet]: an order in which connected patches stay together, as do the two sides of a fold."""
    corners, rest = skin.mortar.surface.corners, skin.rest
    members = sparse_rows(np.ones(corners.shape), corners, corners.max() + 1)
    count, patches = connected_components(members @ members.T)
    typical = np.array([np.median(firmness[patches == one]) for one in range(count)])
    behind = rest.centres - rest.normals * np.linalg.norm(np.ptp(rest.centres, axis=0))
    return np.argsort(np.lexsort((behind @ SLANTED[: skin.dim], patches, typical[patches])))
