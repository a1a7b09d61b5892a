"""Conjugate gradients or GMRES, preconditioned by multigrid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, gmres

from ...common.garbage import return_freed_memory
from ..arrays import EPS, Array, Sparse, is_symmetric, recipe_of
from ..linear import SingularError, StalledError, check_finite
from ..linear.direct import DirectFactory
from ..linear.failures import explain_failures
from .hierarchy import Hierarchy
from .layout import Layout
from .saddle import find_pressures, in_blocks_of, without_penalties

RESTART = 60  # The iterations of GMRES between restarts. Each holds a vector.
ONE_RUN = 3e-7  # GMRES gains no more before a restart, as the cycle has single precision.
ROUNDING = 8 * EPS  # A residual's rounding error over the solution, where the diagonal is one.
SINGLE = 2e-7  # The same in single precision.
MOST_NOISE = 0.02  # The share of a residual that this may be, for the softest motion.
UNSEEN = 0.03  # The share of a random load on any one motion that the trial solve may leave.


@dataclass
class SolveCounts:
    """The solves of any number of matrices, and their iterations, without the trial solves."""

    n_solves: int = 0
    n_iterations: int = 0


class _NotDefinite(Exception):
    """Conjugate gradients have met a direction with no positive energy."""


class Multigrid:
    """The `Solver` of one matrix, whose unknowns have this layout.

    It begins with a trial solve for a random load, which fails if any motion meets no resistance.

    Attributes
    ----------
    n_iterations, iteration_cost
        The iterations so far, and the bytes that one reads.
    is_definite
        Whether the matrix has shown itself symmetric and positive definite. Then `precondition`
        is so too.
    """

    iterates = True

    @explain_failures('the set-up of multigrid', iterates=True)
    def __init__(
        self,
        matrix: Sparse,
        layout: Layout,
        direct: DirectFactory,
        tolerance: float,
        most_iterations: int,
        tally: SolveCounts,
    ) -> None:
        self._tolerance, self._most_iterations, self._tally = (
            tolerance,
            most_iterations,
            SolveCounts(),
        )
        diagonal = matrix.diagonal()
        check_finite(matrix)
        is_pressure = find_pressures(matrix, layout.field_of, layout.is_displacement)
        self._order = np.argsort(is_pressure, kind='stable')
        basis = layout.basis[:, np.flatnonzero(~is_pressure)] if is_pressure.any() else layout.basis
        saddle = without_penalties(
            in_blocks_of(matrix, is_pressure, layout.field_of), matrix, basis
        )
        is_positive = np.isrealobj(diagonal) and bool(diagonal.min() > 0)
        self.is_definite = is_positive and not saddle.n_pressures and is_symmetric(matrix)
        recipe = recipe_of(matrix) if self.is_definite else None
        self._cycle = Hierarchy(saddle, layout, ~is_pressure, direct, is_lean=recipe is not None)
        self._times, self._dtype = self._cycle.times, saddle.stiffness.dtype
        pivots = np.r_[saddle.pivots[0], saddle.pivots[1] + saddle.compliance.diagonal()]
        self._scale = np.where(pivots == 0, 1.0, np.abs(pivots)) ** -0.5
        # The scale of the matrix's own rows, and the compliance of the pressures that were added.
        size = len(diagonal)
        self._own_scale = (
            np.maximum(np.abs(diagonal[self._order]), self._scale[:size] ** -2) ** -0.5
        )
        self._added = saddle.compliance.diagonal()[size - saddle.n_motions :]
        self._margin = 1.0  # By so much more than the matrix's own must the saddle's residual fall.

        self.n_iterations, self.iteration_cost = 0, self._cycle.cost + 1.5 * self._times.cost
        self.nbytes = self._cycle.nbytes
        # Iterations in single precision leave a share of the residual, which exact products find.
        self._noise = SINGLE * self._softness() if self._times.is_rough else 0.0
        if not self._noise < MOST_NOISE:
            self.nbytes += self._times.sharpen(saddle.stiffness).data.nbytes
        self._exact = recipe.times if recipe and self._times.is_rough else self._times
        per_decade, self._tally = self._try(), tally
        self.cost = self.iteration_cost * max(1.0, -math.log10(tolerance) * per_decade)
        return_freed_memory(self.nbytes)

    @property
    def name(self) -> str:
        method = 'conjugate gradients' if self.is_definite else 'GMRES'
        sizes = ', '.join(map(str, self._cycle.sizes))
        return f'multigrid with {method}, on levels of {sizes} unknowns'

    def precondition(self, rhs: Array) -> Array:
        """One cycle of multigrid, for a definite matrix that is much like its own."""
        self.n_iterations += 1
        self._tally.n_iterations += 1
        return self._cycle(rhs)

    @explain_failures('multigrid', iterates=True)
    def solve(
        self, rhs: Array, guess: Array | None = None, tolerance: float | None = None
    ) -> Array:
        """Solve until the scaled residual is `tolerance` times the right side, or is rounding."""
        rhs = rhs[self._order].astype(self._dtype, copy=False)
        size, first = len(rhs), float(np.linalg.norm(self._own_scale * rhs))
        if not (first and np.isfinite(first)):
            return np.full_like(rhs, np.nan if first else 0.0)
        tolerance, last_iteration = (
            tolerance or self._tolerance,
            self.n_iterations + self._most_iterations,
        )
        self._tally.n_solves += 1
        rhs = np.pad(rhs, (0, len(self._added)))
        x, residual, miss = np.zeros_like(rhs), rhs, first
        if guess is not None and guess.any() and not len(self._added):
            left = rhs - self._exact(start := guess[self._order].astype(rhs.dtype))
            if (smaller := self._own_size(left)) < first:
                x, residual, miss = start, left, smaller
        goal = tolerance * first
        while miss > goal:
            before, wanted = self._size(residual), goal / miss / self._margin
            least = max(1e-11, 0.1 * self._noise * self._times.is_rough)
            change = self._correction(residual, max(wanted, least), last_iteration)
            x = x + change
            if self._is_known(change, goal, wanted >= least and self.n_iterations < last_iteration):
                break
            residual = rhs - self._exact(x)
            last, miss, gain = miss, self._own_size(residual), self._size(residual) / before
            if len(self._added) and last == first:
                self._margin = float(np.clip(2 * miss / last / max(gain, EPS), 1, 1e4))
            goal = max(
                tolerance * first, ROUNDING * float(np.linalg.norm(x[:size] / self._own_scale))
            )
            is_stuck = not gain < 0.9 or self.n_iterations >= last_iteration
            if is_stuck and not miss <= 10 * goal:
                raise self._stalled(miss / first, tolerance, last_iteration)
            if is_stuck:
                break
        solution = np.empty(size, x.dtype)
        solution[self._order] = x[:size]
        return solution

    def _is_known(self, change: Array, goal: float, is_met: bool) -> bool:
        """Whether conjugate gradients' own residual is far enough above rounding to be trusted."""
        rounding = SINGLE if self._times.is_rough else 1000 * ROUNDING
        noise = rounding * float(np.linalg.norm(change / self._scale))
        return self.is_definite and is_met and noise < goal

    def _softness(self) -> float:
        """About how much the scaled inverse magnifies its softest motion."""
        motion = np.random.default_rng(1).standard_normal(len(self._scale))
        for _ in range(2):
            motion = self._cycle(motion / np.linalg.norm(motion) / self._scale) / self._scale
        return float(np.linalg.norm(motion))

    def _size(self, residual: Array) -> float:
        return float(np.linalg.norm(self._scale * residual))

    def _own_size(self, residual: Array) -> float:
        """That of the matrix's own residual, in which the added pressures are eliminated."""
        own, times = residual[: len(self._own_scale)].copy(), self._times
        if len(self._added):
            pressures = np.zeros(times.n_pressures, own.dtype)
            pressures[-len(self._added) :] = residual[len(own) :] / self._added
            own[: times.n_motions] -= times.gradient(pressures)
        return float(np.linalg.norm(self._own_scale * own))

    def _try(self) -> float:
        """Solve for a random load, and return the iterations that a decade takes."""
        load = np.random.default_rng(0).standard_normal(len(self._scale)) / self._scale
        load = load.astype(self._dtype)
        first, residual, x = self._size(load), load, np.zeros_like(load)
        while (miss := self._size(residual)) > UNSEEN:
            x = x + self._correction(residual, 0.8 * UNSEEN / miss, self._most_iterations)
            residual = load - self._times(x)
            if not self._size(x / self._scale**2) * EPS < 1:
                raise SingularError('some motion meets no resistance')
            left = self._size(residual)
            if left > UNSEEN and (left > 0.9 * miss or self.n_iterations >= self._most_iterations):
                raise self._stalled(left / first, UNSEEN / first, self._most_iterations)
        return self.n_iterations / max(math.log10(first / max(miss, EPS * first)), 1.0)

    def _correction(self, residual: Array, tolerance: float, last_iteration: int) -> Array:
        """What one run of the Krylov method makes of a residual."""
        size = self._size(residual)
        with np.errstate(all='ignore'):
            if self.is_definite:
                try:
                    return size * self._conjugate_gradients(
                        residual / size, tolerance, last_iteration
                    )
                except _NotDefinite:
                    self.is_definite = False
            return size * self._gmres(residual / size, max(tolerance, ONE_RUN), last_iteration)

    def _conjugate_gradients(self, residual: Array, tolerance: float, last_iteration: int) -> Array:
        scale, shape = self._scale, (len(residual),) * 2

        def positive(vector: Array, image: Array) -> Array:
            if not vector @ image > 0:
                raise _NotDefinite
            return image

        matrix = LinearOperator(
            shape, lambda x: positive(x, scale * self._times(scale * x)), dtype=float
        )
        inverse = LinearOperator(
            shape, lambda r: positive(r, self.precondition(r / scale) / scale), dtype=float
        )
        most = max(1, last_iteration - self.n_iterations)
        return scale * cg(matrix, scale * residual, rtol=tolerance, maxiter=most, M=inverse)[0]

    def _gmres(self, residual: Array, tolerance: float, last_iteration: int) -> Array:
        """With the cycle on the right, so that it is the true residual that falls."""
        scale, latest = self._scale, [residual, residual]

        def times(vector: Array) -> Array:
            latest[:] = vector.copy(), self.precondition(vector / scale)
            return scale * self._times(latest[1])

        matrix = LinearOperator((len(residual),) * 2, times, dtype=residual.dtype)
        most = int(np.clip(last_iteration - self.n_iterations, 1, RESTART))
        found = gmres(matrix, scale * residual, rtol=tolerance, restart=most, maxiter=1)[0]
        return latest[1] if np.array_equal(found, latest[0]) else self.precondition(found / scale)

    def _stalled(self, miss: float, tolerance: float, last_iteration: int) -> StalledError:
        count = self.n_iterations - last_iteration + self._most_iterations
        return StalledError(
            f'multigrid did not converge: after {count} iterations the relative residual is '
            f'{miss:.1e}, and not {tolerance:.0e}. It needs supports that hold every motion, cells '
            'that are not very flat, a mesh that resolves the waves, and rubber in dw_viscoelastic '
            "or the mixed form. Raise i_max, or use 'ls.auto' or 'ls.fast_direct'"
        )
