"""Mortar integrals: products of the shape functions of two surfaces that lie on each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..surface import Surface
from .facets import ReferenceFacet, stretch
from .pieces import SLIVER, common_pieces, flat_areas, gauss_rule, near_pairs, plane_axes

FACING = -0.5  # The largest cosine between the normals of facets that face each other.
NEAR = 0.05  # The gap that flat facets bridge by default, as a share of the smaller one's size.
MOST_POINTS = 100_000  # At a time.


@dataclass(frozen=True, eq=False)
class Overlaps:
    """The pieces that the facets of `own` have in common with those of `other`.

    Attributes
    ----------
    facets, partners
        [piece]: its facet of each surface.
    own_products, cross_products
        [piece, own node, node]: the integrals of an own shape function times those of each side.
    areas
        [piece]: its size in the plane of the own facet, with no factor for a revolution.
    gaps
        [piece]: the mean distance to the partner, which is negative where the bodies overlap.
    """

    own: Surface
    other: Surface
    facets: Array
    partners: Array
    own_products: Array
    cross_products: Array
    areas: Array
    gaps: Array

    @cached_property
    def cover(self) -> tuple[Array, Array]:
        """For the own surface and for the other: the share of each facet that has a partner."""
        own, other = (
            np.bincount(at, self.areas, len(surface.nodes)) / flat_areas(surface)
            for at, surface in [(self.facets, self.own), (self.partners, self.other)]
        )
        return own, other


def find_overlaps(
    own: Surface, other: Surface, is_revolved: bool, reach: float | None = None
) -> Overlaps:
    """All pieces whose gap is within `reach`, or else within what the facets' sizes explain."""
    facets, partners, allowed = _neighbours(own, other, reach)
    axes = plane_axes(own.coors[own.corners], own.facet_normals())[facets]
    origins = own.coors[own.corners[facets, :1]]
    own_nodes, other_nodes = (
        (surface.quadratic_nodes[at] - origins) @ axes.swapaxes(1, 2)
        for surface, at in [(own, facets), (other, partners)]
    )
    window = own_nodes[:, : own.corners.shape[1], :-1]
    pairs, simplices, sizes = common_pieces(window, other_nodes[:, : other.corners.shape[1], :-1])
    is_real = sizes > SLIVER * flat_areas(own)[facets[pairs]]
    pairs, simplices, sizes = pairs[is_real], simplices[is_real], sizes[is_real]

    shares, weights = gauss_rule([own, other])
    shapes = [ReferenceFacet(surface.shape) for surface in (own, other)]
    products = np.zeros((len(facets), len(own.shape), len(own.shape) + len(other.shape)))
    gaps, reference = np.zeros(len(facets)), own.reference
    for part in np.array_split(np.arange(len(pairs)), len(pairs) * len(weights) // MOST_POINTS + 1):
        at = np.repeat(pairs[part], len(weights))
        points = (shares @ simplices[part]).reshape(len(at), window.shape[2])
        flat, curved = reference.weights @ window[at], own_nodes[at]
        local = reference.nearest(flat, points)
        here = (reference.quadratic(local)[:, None] @ curved)[:, 0]
        facing = other.reference.nearest(other_nodes[at, :, :-1], here[:, :-1])
        heights = np.sum(other.reference.quadratic(facing) * other_nodes[at, :, -1], axis=1)
        slopes, measure = reference.slopes(local), np.outer(sizes[part], weights).ravel()
        gaps += np.bincount(at, measure * (heights - here[:, -1]), len(gaps))
        measure = measure * stretch(slopes @ curved) / stretch(slopes @ flat)
        if is_revolved:
            measure *= 2 * np.pi * (origins[at, 0, 0] + np.sum(here * axes[at, :, 0], axis=1))
        values = np.hstack([shapes[0].full(local), shapes[1].full(facing)])
        values = values.reshape(len(part), len(weights), products.shape[2])
        tests = values[..., : len(own.shape)] * measure.reshape(len(part), len(weights), 1)
        np.add.at(products, pairs[part], tests.swapaxes(1, 2) @ values)

    areas = np.bincount(pairs, sizes, len(facets))
    gaps /= np.maximum(areas, 1e-300)
    kept = (areas > 0) & (np.abs(gaps) <= allowed)
    own_products, cross_products = np.split(products[kept], [len(own.shape)], axis=2)
    pieces = facets[kept], partners[kept], own_products, cross_products, areas[kept], gaps[kept]
    return Overlaps(own, other, *pieces)


def _neighbours(own: Surface, other: Surface, reach: float | None) -> tuple[Array, Array, Array]:
    """The pairs of facets that face each other and are near, and the gap that each may have."""
    centres, radii, slacks = [], [], []
    for surface in (own, other):
        corners = surface.coors[surface.corners]
        centres.append(corners.mean(axis=1))
        radii.append(np.linalg.norm(corners - centres[-1][:, None], axis=2).max(axis=1))
        # A flat facet of a curved surface lies off it by about a half of this.
        slacks.append(radii[-1] * surface.turns() if reach is None else 0 * radii[-1] + reach / 2)
    spheres = [(1 + 2 * NEAR) * radius + slack for radius, slack in zip(radii, slacks, strict=True)]
    i, j = near_pairs(centres, spheres)
    is_facing = np.sum(own.facet_normals()[i] * other.facet_normals()[j], axis=1) < FACING
    i, j = i[is_facing], j[is_facing]
    allowed = slacks[0][i] + slacks[1][j]
    return i, j, allowed + (reach is None) * 2 * NEAR * np.minimum(radii[0][i], radii[1][j])
