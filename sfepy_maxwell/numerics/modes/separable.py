"""Arms whose times vary from point to point, as a few matrices times functions of s.

The moduli of all points, as functions of s, are nearly combinations of those of a few chosen
points. Each chosen point so gives one matrix, whose weights are its share in the other points.

Some of those shares are negative. So near the negative real axis, among the arms' own poles, the
combination can give off energy as no material does, and T(s) has complex poles that are no modes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from ..arms.pointwise import PointwiseArms
from ..arrays import Array
from .pencil import PencilTerm

TOLERANCE = 1e-8
ANGLES = np.radians([90, 135])  # Of the s at which the moduli are matched: up to 70% of damping.
MOST_CANDIDATES, MOST_WITNESSES, CHUNK = 2000, 200, 4096


@dataclass(frozen=True, eq=False)
class SeparableArms:
    """One set of arms: its `parts`, and the data [arm, kind of point] that those stand for."""

    parts: list[PencilTerm]
    moduli: Array
    taus: Array
    chosen: Array  # [part]: the kind of point whose modulus it has.
    shares: Array  # [part, kind of point]

    def error(self, s: complex) -> float:
        """The largest miss of any point's modulus at s, relative to the largest modulus."""
        exact = _response(self.moduli, self.taus, np.array([s]))[0]
        return float(np.abs(exact[self.chosen] @ self.shares - exact).max() / np.abs(exact).max())

    def holds(self, poles: Array) -> Array:
        """The mask of the s at which the parts store about the energy that the true arms do.

        A mode has m |s|^2 = k + the sum of modulus * |s tau / (1 + s tau)|^2, each taken in its
        shape. Where the parts give that sum at every point, their modes are true ones.
        """
        kinds = _spread(self.moduli, self.taus, MOST_WITNESSES)
        exact = _stored(self.moduli[:, kinds], self.taus[:, kinds], poles)
        chosen = _stored(self.moduli[:, self.chosen], self.taus[:, self.chosen], poles)
        miss = np.abs(chosen @ self.shares[:, kinds] - exact)
        return np.all(miss <= exact / 2 + 1e-4 * exact.max(axis=1, keepdims=True), axis=1)


def separate(arms: PointwiseArms, index: int) -> list[SeparableArms]:
    """The sets of one region."""
    region, found = arms.regions[index], []
    for one, taus in zip(region.sets, arms.taus()[index], strict=True):
        data = np.concatenate(np.broadcast_arrays(one.moduli, taus, 0 * region.volumes)[:2])
        kinds, kind_of = np.unique(data, axis=1, return_inverse=True)
        moduli, times = np.split(kinds, 2)
        if not moduli.any():
            continue
        chosen, shares = _interpolation(moduli, times)
        parts, unit = (
            [],
            replace(region, plain_sets=(replace(one, moduli=np.ones((1, 1))),), temperature=None),
        )
        for point, own in zip(chosen, shares, strict=True):
            kappa, bulk = unit.moduli([own[kind_of.ravel()][None]])
            matrix = region.operator.matrix(kappa, bulk, region.dofs.start, arms.size)
            parts.append(PencilTerm(matrix, moduli=moduli[:, point], taus=times[:, point]))
        found.append(SeparableArms(parts, moduli, times, chosen, shares))
    return found


def _response(moduli: Array, taus: Array, rates: Array) -> Array:
    """[s, point]"""
    products = rates[:, None, None] * taus
    return np.sum(moduli * products / (1 + products), axis=1)


def _stored(moduli: Array, taus: Array, rates: Array) -> Array:
    """[s, point]"""
    products = rates[:, None, None] * taus
    return np.sum(moduli * np.abs(products / (1 + products + 1e-100j)) ** 2, axis=1)


def _spread(moduli: Array, taus: Array, count: int) -> Array:
    """At most so many points, from the fastest to the slowest."""
    order = np.argsort(np.sum(moduli * np.log(taus), axis=0))
    return order[np.unique(np.linspace(0, len(order) - 1, count).astype(int))]


def _interpolation(moduli: Array, taus: Array) -> tuple[Array, Array]:
    """The chosen points, and their shares [chosen, point] in all points."""
    used = np.clip(taus[moduli > 0], 1e-12, 1e8)  # No mode is faster or slower than this range.
    decades = np.log10([0.01 / used.max(), 100 / used.min()])
    sizes = np.logspace(decades[0], decades[1], int(5 * np.ptp(decades)))
    rates = np.outer(sizes, np.exp(1j * ANGLES)).ravel()

    def samples(points: Array | slice) -> Array:
        values = _response(moduli[:, points], taus[:, points], rates)
        return np.r_[values.real, values.imag]

    candidates = _spread(moduli, taus, MOST_CANDIDATES)
    table = samples(candidates)
    scales = np.tile(np.hypot(*np.split(table, 2)).max(axis=1, keepdims=True), (2, 1)) + 1e-300
    left, triangle, picks = scipy.linalg.qr(table / scales, mode='economic', pivoting=True)
    count = np.count_nonzero(np.abs(triangle.diagonal()) > TOLERANCE * abs(triangle[0, 0]))
    shares = [
        scipy.linalg.solve_triangular(
            triangle[:count, :count], left[:, :count].T @ (samples(slice(at, at + CHUNK)) / scales)
        )
        for at in range(0, moduli.shape[1], CHUNK)
    ]
    return candidates[picks[:count]], np.hstack(shares)
