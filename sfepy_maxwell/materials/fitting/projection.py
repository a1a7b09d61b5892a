"""Variable projection: least squares in the arms' times, with their weights eliminated.

For given times the model is linear in its weights, which non-negative least squares finds. What
remains is a small, smooth problem in the logarithms of the times.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.optimize import least_squares, nnls

from ..checks import FloatArray

# For logarithms of times, the response of each arm as a column, and its derivative by ln tau.
Kernel = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_NEGLIGIBLE = 1e-10  # A term that adds less than this to every point is rounding.


@dataclass(frozen=True)
class ProjectedFit:
    """`fixed` weighs the terms that have no time: a constant, and perhaps a steady flow."""

    log_tau: FloatArray
    weights: FloatArray
    fixed: FloatArray
    residual: FloatArray

    @property
    def cost(self) -> float:
        return float(np.linalg.norm(self.residual))

    def __len__(self) -> int:
        return len(self.log_tau)


@dataclass(frozen=True)
class FitProblem:
    """Minimize |scale (model - data)|, where the arms add to the model as `kernel` says."""

    kernel: Kernel
    data: FloatArray
    scale: FloatArray
    fixed_terms: FloatArray  # One column each.
    bounds: tuple[float, float]  # Of ln tau.

    def arms(self, log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scaled response of arms of weight 1, and its derivative by ln tau."""
        value, slope = self.kernel(log_tau)
        return value * self.scale[:, None], slope * self.scale[:, None]

    def _project(self, log_tau: FloatArray) -> tuple[ProjectedFit, FloatArray, FloatArray]:
        """The best weights, the columns that they use, and the arms' derivatives."""
        value, slope = self.arms(log_tau)
        columns = np.hstack([self.fixed_terms * self.scale[:, None], value])
        sizes = np.maximum(abs(columns).max(axis=0), 1e-150)
        columns /= sizes
        target = self.data * self.scale
        shares, _ = nnls(columns, target, maxiter=100 * len(sizes))
        shares[shares < _NEGLIGIBLE] = 0
        fixed, weights = np.split(shares / sizes, [self.fixed_terms.shape[1]])
        return (
            ProjectedFit(log_tau, weights, fixed, columns @ shares - target),
            columns[:, shares > 0],
            slope,
        )

    def solve(self, log_tau: FloatArray) -> ProjectedFit:
        """The best weights for these times. Arms that get none are dropped."""
        full = self._project(np.unique(log_tau))[0]
        used = full.weights > 0
        return ProjectedFit(full.log_tau[used], full.weights[used], full.fixed, full.residual)

    def refine(self, log_tau: FloatArray, tolerance: float, steps: int) -> ProjectedFit:
        """The best times near these."""
        if not len(log_tau):
            return self.solve(log_tau)
        last: dict[bytes, tuple[ProjectedFit, FloatArray, FloatArray]] = {}

        def project(shift: FloatArray) -> tuple[ProjectedFit, FloatArray, FloatArray]:
            if shift.tobytes() not in last:
                last.clear()
                last[shift.tobytes()] = self._project(log_tau + shift)
            return last[shift.tobytes()]

        def jacobian(shift: FloatArray) -> FloatArray:
            # Kaufman's form: the model's derivative, less what the weights can make up for.
            solution, used, slope = project(shift)
            basis = _orthonormal(used)
            change = slope * solution.weights
            return change - basis @ (basis.T @ change)

        # The unknowns start at zero, so that the first step is short in any unit of time.
        low, high = self.bounds
        log_tau = np.clip(log_tau, low + 1e-6, high - 1e-6)
        with np.errstate(divide='ignore', invalid='ignore', over='ignore'):
            result = least_squares(
                lambda shift: project(shift)[0].residual,
                np.zeros(len(log_tau)),
                jacobian,
                bounds=(low - log_tau, high - log_tau),
                ftol=tolerance,
                xtol=1e-12,
                gtol=1e-15,
                max_nfev=steps,
            )
        return self.solve(log_tau + result.x)

    def grid(self, per_decade: float) -> FloatArray:
        low, high = self.bounds
        return np.linspace(low, high, min(int((high - low) / np.log(10) * per_decade) + 2, 600))

    def best_additions(self, solution: ProjectedFit, count: int) -> FloatArray:
        """The times at which one more arm promises most, each from a peak of its own."""
        grid = self.grid(4)
        candidates = self.arms(grid)[0]
        candidates /= np.maximum(abs(candidates).max(axis=0), 1e-150)
        _, used, _ = self._project(solution.log_tau)
        basis = _orthonormal(used)
        candidates -= basis @ (basis.T @ candidates)
        gain = -(solution.residual @ candidates) / (np.linalg.norm(candidates, axis=0) + 1e-9)
        padded = np.pad(gain, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((gain > 0) & (gain >= padded[:-2]) & (gain > padded[2:]))
        return grid[peaks[np.argsort(-gain[peaks])[:count]]]


def _orthonormal(columns: FloatArray) -> FloatArray:
    return qr(columns, mode='economic', check_finite=False)[0] if columns.size else columns
