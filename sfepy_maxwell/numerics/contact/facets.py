"""Shape functions and quadrature on the reference segment, triangle and square."""

import itertools

import numpy as np

from ..arrays import Array
from ..reference import FACET_CORNERS


def stretch(tangents: Array) -> Array:
    """The length or the area that tangents [..., direction, axis] span."""
    return np.sqrt(np.linalg.det(tangents @ tangents.swapaxes(-1, -2)))


class ReferenceFacet:
    """A facet whose nodes have these [node, corner] values of the corners' shape functions."""

    def __init__(self, shape: Array) -> None:
        self._corners = np.array(FACET_CORNERS[shape.shape[1]], float)
        self.nodes = shape @ self._corners
        self.order = round(1 / self.nodes[self.nodes > 1e-9].min())
        # The first so many of these products of powers span the shape functions of any order.
        powers = itertools.product(range(self.order + 1), repeat=self._corners.shape[1])
        degree = sum if len(self._corners) == 3 else max
        self._powers = np.array(sorted(powers, key=lambda one: (degree(one), sum(one))))

    def linear(self, points: Array) -> Array:
        """[point, corner]: the corners' shape functions."""
        return self._lagrange(self._corners, points)

    def full(self, points: Array) -> Array:
        """[point, node]: the nodes' shape functions."""
        return self._lagrange(self.nodes, points)

    def slopes(self, points: Array) -> Array:
        """[point, direction, corner]: the derivatives of `linear`."""
        steps = np.eye(points.shape[1])
        return np.stack([self.linear(points + step) - self.linear(points) for step in steps], 1)

    def measure(self, nodes: Array, is_revolved: bool) -> Array:
        """[facet, point]: the areas of `quadrature`, on facets with these [facet, node, axis]."""
        points, weights = self.quadrature()
        steps = np.eye(points.shape[1])  # Central differences are exact up to order 2.
        slopes = np.stack(
            [self.full(points + step) - self.full(points - step) for step in steps], 1
        )
        tangents = slopes / 2 @ (nodes - nodes[:, :1])[:, None]
        areas = weights * stretch(tangents)
        return areas * 2 * np.pi * (self.full(points) @ nodes)[..., 0] if is_revolved else areas

    def coordinates(self, vertices: Array, points: Array) -> Array:
        """Where points lie on facets with these [point, corner, axis] vertices."""
        local = np.tile(self._corners.mean(axis=0), (len(points), 1))
        for _ in range(6):  # Newton's method, which only quadrilaterals need.
            miss = points[:, None] - self.linear(local)[:, None] @ vertices
            local = local + (miss @ np.linalg.pinv(self.slopes(local) @ vertices))[:, 0]
        return np.clip(local, 0, 1)

    def hats(self, points: Array) -> Array:
        """[point, node]: the linear shape functions of the facet, cut in halves if of order 2."""
        if len(self.nodes) == len(self._corners):
            return self.linear(points)
        if len(self._corners) == 3:
            shares, own = self.linear(points)[:, None], self.linear(self.nodes)
            steps = 2 * (shares - own)
            return np.maximum(1 - np.abs(steps).max(axis=2), 0)
        hats = np.prod(np.maximum(1 - 2 * np.abs(points[:, None] - self.nodes), 0), axis=2)
        return hats + (1 - hats.sum(axis=1, keepdims=True)) * (np.arange(len(hats.T)) < 4) / 4

    def parts(self) -> Array:
        """[part, corner, direction]: the parts of the facet on which the `hats` have no kink."""
        corners = self._corners
        if len(self.nodes) == len(corners):
            return corners[None]
        halves = (corners[:, None] + corners) / 2
        return np.r_[halves, 0.5 - corners[None] / 2] if len(corners) == 3 else halves

    def between_nodes(self) -> Array:
        """The points halfway from each corner to the facet's middle."""
        return (self._corners + self._corners.mean(axis=0)) / 2

    def quadrature(self) -> tuple[Array, Array]:
        """Points and weights: Gauss's rule on each piece of the facet cut in halves."""
        line, shares = np.polynomial.legendre.leggauss(3)
        line, shares = (line + 1) / 4, shares / 4
        if len(self._corners) == 2:
            return np.r_[line, line + 0.5][:, None], np.tile(shares, 2)
        points: Array = np.stack(np.meshgrid(line, line, indexing='ij'), axis=2).reshape(-1, 2)
        weights = np.outer(shares, shares).ravel()
        pieces = [points + corner / 2 for corner in self._corners]
        if len(self._corners) == 3:
            squeeze = 1 - 2 * points[:, 0]
            points, weights = np.c_[points[:, 0], points[:, 1] * squeeze], weights * squeeze
            pieces = [*(points + corner / 2 for corner in self._corners), 0.5 - points]
        return np.concatenate(pieces), np.tile(weights, 4)

    def _lagrange(self, nodes: Array, points: Array) -> Array:
        powers = self._powers[: len(nodes)]
        at_points, at_nodes = (np.prod(x[:, None] ** powers, axis=2) for x in (points, nodes))
        return at_points @ np.linalg.inv(at_nodes)
