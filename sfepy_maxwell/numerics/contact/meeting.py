"""Two skins that may touch: the points at which their gap is integrated.

Each node of the own skin has a row, whose gap is the mean over the facets around it, weighted by
its hat function. The points are those of Gauss's rule on the pieces that the facets have in common,
so a uniform pressure passes exactly between any two meshes.

The pieces are cut anew at each iterate while that converges fast. But at sharp edges the gaps jump
as rows gain or lose their partners, and the iterates may swing about such a jump. Then the points
stay where they are on the own skin, which makes the gaps smooth functions of the unknowns. They
are renewed a few more times, whenever the iteration has nearly converged with them.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, sparse_rows
from .facets import stretch
from .facing import Facing, Points
from .pieces import SLIVER, common_pieces, gauss_rule, plane_axes
from .search import FACING, Search, Sides
from .skin import Skin

# Motions, in radii of a facet: one that never needs new pieces, and one that always does.
SETTLED, UNSETTLED = 1e-9, 0.5
# Motions between the two that do not shrink fast, and the cuts after them.
PATIENCE, RENEWALS = 3, 3
SQUARELY = 0.5  # Pieces count in full from this cosine between the normals on, and fade below it.
BEYOND = 0.2  # Pieces are cut along chords, so points may lie this far beyond a curved partner.
BARE = 0.05  # A row that has a smaller share covered, against its neighbours', is left to them.


class Meeting:
    """The contact of `own` with `other`, which may be the same skin. See `Search`.

    `contrast` is the firmness of the other skin over that of the own one.
    """

    def __init__(self, own: Skin, other: Skin, firmness: Array, contrast: float = 1.0) -> None:
        self.contrast = contrast
        self.own, self.other, self.search = own, other, Search(own, other, firmness)
        self._last: Facing | None = None
        self._cut_at, self._is_flat = np.zeros(0), False
        self._least, self._n_stalls = np.inf, 0  # Of the motions between the cuts.

    def begin(self, x: Array, is_first: bool) -> None:
        """Take the start of a step, or of the first one in which the contact exists."""
        self.search.begin(x, is_first)
        self._last, self._least, self._n_stalls = None, np.inf, 0
        # Only between flat faces is it worth integrating skewed quadrilaterals exactly.
        sides = self.search.at(x)
        normals = sides[0].normals[self.search.pairs(sides)[0]]
        self._is_flat = not len(normals) or bool(np.ptp(normals, axis=0).max() < 1e-9)

    def at(self, x: Array) -> Facing:
        """The gaps where the unknowns are x."""
        last = self._last
        if last is not None and np.array_equal(last.x, x):
            return last
        if last is None or self._needs_cut(x, last.x):
            sides = self.search.at(x)
            self._cut_at, self._last = x, Facing(x, sides, self._points(sides), is_fresh=True)
        else:
            self._last = last.moved_to(x)
        return self._last

    def _needs_cut(self, x: Array, last: Array) -> bool:
        lag, step = (
            self.search.spread(x - one) / self.search.radius for one in (self._cut_at, last)
        )
        if lag > UNSETTLED:
            self._least, self._n_stalls = np.inf, 0
            return True
        if lag <= SETTLED:
            return False
        if self._n_stalls < PATIENCE:
            self._n_stalls, self._least = (
                self._n_stalls + (lag > self._least / 3),
                min(lag, self._least),
            )
            return True
        is_renewed = step < lag / 30 and self._n_stalls < PATIENCE + RENEWALS
        self._n_stalls += is_renewed
        return is_renewed

    @cached_property
    def _areas(self) -> Array:
        """[row]: that of its whole hat."""
        mortar = self.own.mortar
        hats = mortar.facet.hats(mortar.facet.quadrature()[0])
        return np.bincount(mortar.sites.ravel(), (mortar.measure @ hats).ravel())

    def _points(self, sides: Sides) -> tuple[Points, Points]:
        """Those of the integrals, and fewer that serve for the tangent."""
        mortar, reference = self.own.mortar, self.own.reference
        facets, partners, parts, windows, simplices, sizes = self._pieces(sides)

        cosines = -np.sum(sides[0].normals[facets] * sides[1].normals[partners], axis=1)
        sizes = sizes * np.clip((cosines + FACING) / (SQUARELY + FACING), 0.0, 1.0) ** 2

        # A node that both facets have, at the tip of a crease, has no gap.
        is_apart = np.all(self.own.dofs[facets, :, :1] != self.other.dofs[partners, None, :, 0], 2)

        def placed(shares: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
            at = np.arange(len(facets)).repeat(len(weights))
            flat = (shares @ simplices).reshape(len(at), self.own.dim - 1)
            in_part, local = self._on_own(windows[at], parts[at], flat)
            areas = np.outer(sizes, weights).ravel() / len(mortar.facet.parts())
            areas /= stretch(reference.slopes(in_part) @ (reference.weights @ windows[at]))
            areas *= stretch(reference.slopes(local) @ self.own.rest.nodes[facets[at]])
            if mortar.is_revolved:
                areas *= 2 * np.pi * np.abs(self.own.rest.points(facets[at], local)[:, 0])
            return at, local, areas, np.maximum(mortar.facet.hats(local), 0.0) * is_apart[at]

        surfaces, dim = [mortar.surface, self.other.mortar.surface], self.own.dim
        sets = [placed(*gauss_rule(surfaces, is_exact=self._is_flat))]
        sets += [placed(np.full((1, 3), 1 / 3), np.ones(1))] if dim == 3 else []
        is_kept, found, totals = self._covered(facets, *sets[0]), [], None
        for at, local, areas, hats in sets:
            sites = mortar.sites[facets[at]]
            hats = hats * is_kept[sites] * (hats > 1e-12)
            hats /= np.maximum(hats.sum(axis=1, keepdims=True), 1e-300)
            weights = sp.csr_array(sparse_rows(areas[:, None] * hats, sites, len(is_kept)).T)
            weights.eliminate_zeros()
            totals = weights.sum(axis=1) if totals is None else totals
            weights = sp.diags_array(1 / np.where(totals > 0, totals, 1.0)) @ weights
            ahead = _ahead(sides, facets[at], local, partners[at])
            found.append(Points(facets[at], local, partners[at], *ahead, areas, weights))
        return found[0], found[-1]

    def _on_own(self, windows: Array, parts: Array, points: Array) -> tuple[Array, Array]:
        """Where points in the planes of facets lie in these parts of them, and in the whole."""
        reference = self.own.reference
        in_part = reference.nearest(reference.weights @ windows, points)
        return in_part, (reference.linear(in_part)[:, None] @ parts)[:, 0]

    def _covered(self, facets: Array, at: Array, _: Array, areas: Array, hats: Array) -> Array:
        """[row]: whether enough of it faces the other skin."""
        sites, count = self.own.mortar.sites, len(self._areas)
        cover: Array = np.bincount(
            sites[facets[at]].ravel(), (areas[:, None] * hats).ravel(), count
        )
        cover, beside = cover / self._areas, np.zeros(count)
        np.maximum.at(beside, sites, cover[sites].max(axis=1, keepdims=True))
        return cover > np.maximum(BARE * beside, 1e-9)

    def _pieces(self, sides: Sides) -> tuple[Array, ...]:
        """For each segment or triangle: its two facets, and the part of the own one that holds it.

        Then follow the corners of that part and its own, in the facet's plane, and its size there.
        """
        (own, other), parts = sides, self.own.mortar.facet.parts()
        i, j = self.search.pairs(sides)
        axes, origins = plane_axes(own.corners[i], own.normals[i])[:, :-1], own.centres[i, None]
        flat, polygons = (
            (nodes - origins) @ axes.swapaxes(1, 2) for nodes in (own.nodes[i], other.corners[j])
        )
        windows = self.own.reference.quadratic(parts) @ flat[:, None]
        low, high = polygons.min(axis=1)[:, None], polygons.max(axis=1)[:, None]
        pair, part = np.nonzero(np.all((windows.min(2) < high) & (windows.max(2) > low), axis=2))
        windows = windows[pair, part]
        at, simplices, sizes = common_pieces(windows, polygons[pair])
        whole = _sizes(windows)[at]
        is_real = sizes > SLIVER * whole
        at, simplices, sizes, whole = (one[is_real] for one in (at, simplices, sizes, whole))
        local = self._on_own(windows[at], parts[part[at]], simplices.mean(axis=1))[1]
        facing = _ahead(sides, i[pair[at]], local, j[pair[at]])[0]
        is_real = ~self.search.is_behind(sides, i[pair[at]], j[pair[at]], local, facing)
        at, simplices, sizes, whole = (one[is_real] for one in (at, simplices, sizes, whole))

        # Of several layers, the nearest hide the others.
        facets, partners, normals = i[pair[at]], j[pair[at]], other.normals[j[pair[at]]]
        middles = (origins[pair[at]] + simplices.mean(axis=1, keepdims=True) @ axes[pair[at]])[:, 0]
        heights = np.sum((other.centres[partners] - middles) * normals, axis=1)
        heights /= np.sum(own.normals[facets] * normals, axis=1)
        groups = facets * len(parts) + part[at]
        order = np.lexsort((np.abs(heights), groups))
        shares, groups = (sizes / whole)[order], groups[order]
        before = np.cumsum(shares) - shares
        kept = order[before - before[np.searchsorted(groups, groups)] + shares / 2 < 1 + 1e-6]
        found = facets, partners, parts[part[at]], windows[at], simplices, sizes
        return tuple(one[kept] for one in found)


def _ahead(sides: Sides, facets: Array, local: Array, partners: Array) -> tuple[Array, Array]:
    """Where the own facets' normals through some points meet their partners, and the way back.

    The nearest points would not do: those of a wide gap lie far outside a curved partner.
    """
    (own, other), reference = sides, sides[1].skin.reference
    here, axes = own.points(facets, local), plane_axes(own.corners, own.normals)[facets, :-1]
    flat = (other.nodes[partners] - here[:, None]) @ axes.swapaxes(1, 2)
    facing = reference.nearest(flat, np.zeros_like(local))
    facing = reference.clamped(facing) + np.clip(
        facing - reference.clamped(facing), -BEYOND, BEYOND
    )
    return facing, here - other.points(partners, facing)


def _sizes(windows: Array) -> Array:
    """The lengths or the areas of segments or polygons [window, corner, direction]."""
    if windows.shape[2] == 1:
        return np.abs(windows[:, 1, 0] - windows[:, 0, 0])
    diagonals = np.stack([windows[:, 2] - windows[:, 0], windows[:, -1] - windows[:, 1]], axis=1)
    return np.abs(np.linalg.det(diagonals)) / 2
