"""How well the data determine the parameters, from the residuals and their derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array

# With each parameter scaled to the same effect, a combination of them that has less effect than
# the first is lost in the differences' own error, and one below the second is as good as free.
LOST, WEAK = 1e-4, 2e-3
LOOSE = 0.5  # So is one whose standard error is this share of the parameters' size.
# The shares of the second kind of noise that are tried, and how common each is taken to be.
MIXES, PRIORS = np.array([0, 0.5, 0.9, 0.999])[:, None], np.array([3, 1, 1, 2])


@dataclass(frozen=True, eq=False)
class Spread:
    """In the search's variables. The indices are those of the parameters."""

    errors: Array
    correlation: Array
    idle: list[int]  # They change no residual.
    inseparable: list[list[int]]  # Groups in which a change of one is made up for by the others.
    remaining: Array  # The step that the linear model would still take.


def spread_of(
    residuals: Array,
    forward: Array,
    backward: Array,
    noises: Sequence[Array] | None,
    is_noise: bool = True,
) -> Spread:
    """From the differences to both sides, of which one may be nan.

    With no `noises`, the residuals are over their uncertainties. Otherwise each column's noise is
    estimated from them. It may be uniform, or of the sizes that `noises` has for that column.
    Residuals that are not noise say nothing of what the data could tell apart.
    """
    forward, backward = (
        np.where(np.isnan(a), b, a) for a, b in [(forward, backward), (backward, forward)]
    )
    jacobian, count = (forward + backward) / 2, forward.shape[1]
    sizes = np.linalg.norm(jacobian, axis=0)
    is_idle = sizes <= np.maximum(
        np.linalg.norm(forward - backward, axis=0) / 2, 1e-7 * sizes.max()
    )
    used = np.flatnonzero(~is_idle)
    left, strengths, ways = np.linalg.svd(jacobian[:, used] / sizes[used], full_matrices=False)
    is_seen = strengths > LOST
    variances = np.ones(len(residuals))
    if noises is not None:
        ends = np.cumsum(list(map(len, noises)))[:-1]
        parts = np.split(residuals, ends), np.split(left[:, is_seen], ends), noises
        variances = np.concatenate(list(map(_variances, *parts)))
    # [way, parameter]: the change that a unit of the residuals along each way asks for.
    changes = ways / np.maximum(strengths, LOST)[:, None] / sizes[used]
    noise = (left.T * variances) @ left
    covariance = changes.T @ noise @ changes
    errors, correlation = np.full(count, np.inf), np.eye(count)
    errors[used] = np.sqrt(np.maximum(covariance.diagonal(), 0))
    if not np.all(errors[used] > 1e-100):  # Data with no noise at all.
        covariance = changes.T @ changes
    roots = np.sqrt(covariance.diagonal())
    correlation[np.ix_(used, used)] = np.clip(covariance / np.outer(roots, roots), -1, 1)
    errors[used[np.any(np.abs(ways[~is_seen]) > 0.01, axis=0)]] = np.inf
    is_loose = np.sqrt(noise.diagonal()) * np.abs(changes).max(axis=1, initial=0) > LOOSE
    groups = [
        used[np.abs(way) > 0.15].tolist() for way in ways[(strengths < WEAK) | is_loose & is_noise]
    ]
    remaining = np.zeros(count)
    remaining[used] = -(residuals @ left[:, is_seen]) @ changes[is_seen]
    return Spread(errors, correlation, np.flatnonzero(is_idle).tolist(), _merged(groups), remaining)


def _variances(residuals: Array, ways: Array, other: Array) -> Array:
    """Those of one column's noise, which is a mix of a uniform one and one of the sizes `other`.

    Each mix counts by its likelihood. `ways` spans what the fit takes up of the noise.
    """
    shapes = 1 - MIXES + MIXES * other**2 / (np.mean(other**2) or 1.0)  # [mix, row]
    leverages = np.sum(ways**2, axis=1)
    taken = [np.sum(ways @ ((ways.T * shape) @ ways) * ways, axis=1) for shape in shapes]
    expected = np.maximum(shapes * (1 - 2 * leverages) + taken, 1e-9 * shapes)
    levels = np.maximum(np.mean(residuals**2 / expected, axis=1, keepdims=True), 1e-300)
    freedom = len(residuals) - leverages.sum()
    unlikely = freedom / 2 * np.mean(np.log(levels * expected), axis=1)
    weights = PRIORS * np.exp(unlikely.min() - unlikely)
    # The level is itself an estimate, which widens the errors as in Student's distribution.
    return np.exp(weights @ np.log(levels * shapes) / weights.sum()) * (1 + 2 / max(freedom - 2, 1))


def _merged(groups: list[list[int]]) -> list[list[int]]:
    found: list[set[int]] = []
    for group in map(set, groups):
        found = [one for one in found if not one & group] + [
            group.union(*(one for one in found if one & group))
        ]
    return sorted(map(sorted, found))


def is_systematic(residuals: Array) -> bool:
    """Whether neighbouring residuals are far more alike than noise is."""
    likeness = residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0)
    return bool(likeness > max(0.5, 2 / np.sqrt(len(residuals))))
