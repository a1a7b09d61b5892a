"""The error of a result, from what it becomes as its steps or its cells are halved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SETTLED = 1e-6  # A smaller change, as a share of the value, may be the solvers' own noise.
SLOWEST = 0.8  # A change that is more than this share of the one before shows no convergence.
USUAL = 0.25  # That share at the second order, which is assumed if there is only one change.
NOTABLE = 0.005  # Changes below this share of the value may be erratic with no deeper cause.


class ErrorEstimate(NamedTuple):
    """The largest error of the coarsest values, and whether the finer ones converge."""

    error: float
    converges: bool = True


def largest(values: np.ndarray) -> float:
    """The largest size of the values that are known; NaN if none is."""
    known = np.abs(values[np.isfinite(values)])
    return float(known.max()) if len(known) else np.nan


def is_erratic(levels: Sequence[np.ndarray]) -> bool:
    """Whether the last refinement has still changed the values by a good part of their size."""
    return len(levels) > 1 and largest(levels[-1] - levels[-2]) > 0.1 * largest(levels[-1])


def keeps_growing(levels: Sequence[np.ndarray]) -> bool:
    """Whether the last refinement still moves the largest value, as it does a singular one."""
    return abs(largest(levels[-1]) - largest(levels[-2])) > NOTABLE * largest(levels[-1])


def estimate_error(levels: Sequence[np.ndarray]) -> ErrorEstimate:
    """Richardson's estimate, from one column's values at the same times in up to three runs.

    Where the values do not converge, the error is only what the runs have shown of it.
    """
    if len(levels) < 2:
        return ErrorEstimate(np.nan)
    first, last = levels[1] - levels[0], levels[-1] - levels[-2]
    size, ratio = largest(levels[-1]), USUAL
    if len(levels) > 2 and largest(last) > SETTLED * size:
        ratio = largest(last) / max(largest(first), 1e-300)
        if ratio > SLOWEST:
            return ErrorEstimate(largest(levels[2] - levels[0]), largest(last) <= NOTABLE * size)
        # Changes that turn back do not go on adding up.
        ratio *= np.nansum(first * last) > 0
    return ErrorEstimate(largest(levels[-1] + last * ratio / (1 - ratio) - levels[0]))
