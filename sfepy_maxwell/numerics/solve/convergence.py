"""When a residual counts as solved."""

from dataclasses import dataclass

import numpy as np

from ..arrays import EPS, Array, magnitudes
from .residual import Iterate

TOLERANCE = 1e-9  # Of the residual, relative to the forces that the cells put on the nodes.
OTHER_ROWS = 1e4  # The rounding errors that the equations of further unknowns may be left with.
STALLED = 1e3  # A residual within so many rounding errors has converged once it stops falling.


@dataclass(frozen=True)
class NewtonSettings:
    """What the user has chosen for Newton's method, with SfePy's names. None is no choice."""

    i_max: int | None = None
    eps_a: float | None = None
    eps_r: float | None = None
    is_either_enough: bool = False


class ConvergenceTest:
    """Follows the residuals of one attempt, and says when they are small enough."""

    def __init__(self, settings: NewtonSettings) -> None:
        self._settings = settings
        self.first_error = 0.0  # The size of what the first correction had to take away.
        self.error = np.inf
        self.excess = np.inf  # The error over what it may be.
        self._y: Array | None = None
        self._n_stalls = 0  # The last corrections that have not halved the error.

    def accepts(self, now: Iterate, gross: Array | float, is_last: bool) -> bool:
        """Judge an iterate. `gross` is |tangent| @ |x|, which scales the rounding of x.

        `is_last` is whether no further correction is allowed.
        """
        residual, trials, last = now.residual, now.trials.values(), self.error
        self.error = float(np.linalg.norm(now.force))
        if now.y is not self._y:
            self._y, self._n_stalls = now.y, (self._n_stalls + 1) * (self.error > last / 2)
        sizes = np.sum([trial.sizes() for trial in trials], axis=0)
        noise = sum((trial.noise() for trial in trials), EPS * (sizes + gross))
        noise = 2 * (magnitudes(residual.constraints.transpose) @ noise)
        (error, floor), (other_error, other_floor) = (
            [float(np.linalg.norm(values[rows])) for values in (now.force, noise)]
            for rows in (residual.moving, ~residual.moving)
        )
        floor *= STALLED if is_last or self._n_stalls > 1 else 1
        is_met = all(trial.is_met for trial in trials)
        is_rest_solved = other_error <= OTHER_ROWS * other_floor
        if (allowed := self._chosen()) is not None:
            self.excess = self.error / max(allowed, floor, 1e-300)
            return is_met and (self.error <= allowed or (error <= floor and is_rest_solved))
        allowed = max(TOLERANCE * float(np.linalg.norm(sizes[residual.mechanical])), floor)
        self.excess = max(
            error / max(allowed, 1e-300), other_error / max(OTHER_ROWS * other_floor, 1e-300)
        )
        return is_met and error <= allowed and is_rest_solved

    def _chosen(self) -> float | None:
        """The residual that the user allows."""
        settings = self._settings
        relative = None if settings.eps_r is None else settings.eps_r * self.first_error
        bounds = [bound for bound in (settings.eps_a, relative) if bound is not None]
        return (max if settings.is_either_enough else min)(bounds, default=None)
