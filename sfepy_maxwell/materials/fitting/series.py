"""The Prony series of the measured modulus, from one curve at one temperature."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..checks import FloatArray
from ..data.measurement import Measurement
from ..prony import CreepCompliance, PronySeries
from .projection import FitProblem, ProjectedFit
from .responses import FitRows, history_rows, relative_errors, rms, stacked, step_rows
from .search import MAX_ARMS, densest, fewest_arms

# How far, as a factor, times may lie outside the data. Noise would put huge arms far outside.
NEAR, FAR = 3.0, 1000.0
# Creep data do not rule out a compliance of zero at t = 0, which no Maxwell solid has.
_LEAST_COMPLIANCE = {NEAR: 0.25, FAR: 1e-4}  # As a share of the least that was measured.
_EXACT = 1e-9
OUTLIER = 8  # An error at one point, as a multiple of the tolerance, that is too large to pass.


@dataclass(frozen=True)
class SeriesFit:
    """The fit of one measurement. `weights` has one entry for each of its curves.

    `long_term` and `instantaneous` are those moduli, if they are known. The times may lie outside
    the data by the factor `reach`, and beyond their slow end by `slow_reach` if that is larger.
    Beside DMA data there may be `slower` ones of relaxation, which have the last weight.
    """

    data: Measurement
    weights: tuple[float, ...]
    reach: float = NEAR
    long_term: float | None = None
    slow_reach: float = NEAR
    instantaneous: float | None = None
    max_arms: int = MAX_ARMS
    slower: Measurement | None = None

    @property
    def _parts(self) -> list[Measurement]:
        return [self.data] if self.slower is None else [self.data, self.slower]

    def _misses(self, series: PronySeries) -> list[FloatArray]:
        return [one for data in self._parts for one in relative_errors(series, data).values()]

    def errors(self, series: PronySeries) -> FloatArray:
        """The weighted root mean square error of each curve."""
        errors = [rms(values) for values in self._misses(series)]
        return np.multiply(self.weights, errors)

    def _largest_error(self, series: PronySeries) -> float:
        errors = [abs(values).max() for values in self._misses(series)]
        return float(np.multiply(self.weights, errors).max())

    def best_possible(self) -> PronySeries:
        return self.densest(flow=self.data.test == 'creep' and not self.long_term)

    def densest(self, flow: bool) -> PronySeries:
        """Practically the best of all fits. With `flow`, creep data may be those of a fluid."""
        return self._series(densest(self.problem(flow)))

    def run(self, tolerance: float, arms: int | None) -> PronySeries:
        if self.long_term is not None:
            flow = self.data.test == 'creep' and self.long_term == 0
            return self._far_enough(flow)._search(tolerance, arms, flow)[0]
        if self.data.test != 'creep':
            return self._search(tolerance, arms, flow=False)[0]
        # A steady flow takes the place of one arm, and leaves no long-term modulus. Noise would
        # often grant a solid a little of it, so it must be large or clearly improve the fit.
        solid, solid_is_enough = self._search(tolerance, arms, flow=False)
        fluid, fluid_is_enough = self._search(tolerance, arms, flow=True)
        error_ratio = self.errors(fluid)[0] / (self.errors(solid)[0] + 1e-300)
        share = fluid.to_compliance().fluidity * self._impulse
        if share < 0.3 * abs(self.data.values).max() and error_ratio > 0.8:
            return solid
        if solid_is_enough and fluid_is_enough and len(solid) != len(fluid):
            return min(solid, fluid, key=len)
        if solid_is_enough != fluid_is_enough:
            return solid if solid_is_enough else fluid
        return fluid if error_ratio <= 1.05 else solid

    def _far_enough(self, flow: bool) -> 'SeriesFit':
        """A given long-term modulus may need arms beyond the data, but no slower than needed."""
        tasks = [replace(self, slow_reach=reach) for reach in (NEAR, 10.0, 100.0, FAR)]
        floors = np.array([np.linalg.norm(task.errors(task.densest(flow))) for task in tasks])
        return tasks[int(np.argmax(floors <= 1.05 * floors.min() + 1e-5))]

    def _search(self, tolerance: float, arms: int | None, flow: bool) -> tuple[PronySeries, bool]:
        """A series, and whether it is as good as was asked for."""
        goal = tolerance if arms is None else _EXACT
        best = self.densest(flow)
        floor = self.errors(best)
        # Only clean data tell of arms far outside their range.
        if self.reach == NEAR and floor.max() > goal / 10:
            far = replace(self, reach=FAR)
            if np.linalg.norm(far.errors(far.densest(flow))) < np.linalg.norm(floor) / 3:
                return far._search(tolerance, arms, flow)
        problem = self.problem(flow)
        if self.data.test == 'creep' and not flow:
            floor = np.minimum(floor, self.errors(self.best_possible()))
        # On an even grid of times, the first decades have too few points to show in a mean.
        largest = max(OUTLIER * max(goal, floor.max()), 2 * self._largest_error(best))
        # The densest fit follows some of the noise, and more of it where there are few points.
        slack = 1 + max(0.02, 2 / len(problem.data))

        def is_enough(solution: ProjectedFit) -> bool:
            series = self._series(solution)
            errors = self.errors(series)
            near_floor = (
                arms is None
                and floor.max() > goal
                and np.linalg.norm(errors) <= slack * np.linalg.norm(floor)
            )
            return bool(errors.max() <= goal or near_floor) and (
                self._largest_error(series) <= largest
            )

        most = min(arms or self.max_arms, self.most_arms) - flow
        solution = fewest_arms(problem, is_enough, most)
        return self._series(solution), is_enough(solution)

    @property
    def most_arms(self) -> int:
        """Each arm takes two values to determine, and the constant one."""
        counts = [len(np.unique(data.x)) for data in self._parts for _ in data.curves]
        values = sum(count for count, weight in zip(counts, self.weights, strict=True) if weight)
        return (values - (self.long_term is None)) // 2

    @property
    def _impulse(self) -> float:
        loading = self.data.loading
        return float(self.data.x[-1] if loading is None else abs(loading.impulse).max())

    @cached_property
    def _least_creep(self) -> tuple[float, float]:
        """The least instantaneous compliance of a fit to creep data, and its least fluidity."""
        least = _LEAST_COMPLIANCE[self.reach] * self.data.step_values.min()
        return least, 1e-6 * least / self._impulse if self.long_term == 0 else 0.0

    @property
    def _bounds(self) -> tuple[float, float]:
        ends = [end for data in self._parts for end in data.time_range]
        first, last = min(ends), max(ends)
        # An arm that has decayed before the first point is invisible, however clean the data.
        fast = self.reach if self.data.test == 'dma' else 10.0 if self.instantaneous else NEAR
        return np.log(first / fast), np.log(last * max(self.reach, self.slow_reach))

    @cached_property
    def _rows(self) -> FitRows:
        weights = self.weights[: len(self.data.curves)], self.weights[-1:]
        return stacked(
            [
                step_rows(data, own) if data.loading is None else history_rows(data, self._bounds)
                for data, own in zip(self._parts, weights, strict=False)
            ]
        )

    def problem(self, flow: bool) -> FitProblem:
        """The least squares problem. What is known beforehand is taken off the data."""
        rows = self._rows
        if self.data.test != 'creep':
            if self.instantaneous:
                rows = _pinned(rows, self.instantaneous, share=1.0)
            known = (self.long_term or 0.0) * rows.constant
            fixed = rows.constant[:, None] * (self.long_term is None)
            return FitProblem(rows.kernel, rows.data - known, rows.scale, fixed, self._bounds)
        if self.long_term:
            rows = _pinned(rows, 1 / self.long_term, share=1.0)
        if self.instantaneous:
            rows = _pinned(rows, 1 / self.instantaneous, share=0.0)
        known = np.column_stack([rows.constant, rows.flow]) @ self._least_creep
        fixed = np.column_stack([rows.constant, rows.flow][: 1 + flow])
        return FitProblem(rows.kernel, rows.data - known, rows.scale, fixed, self._bounds)

    def _series(self, solution: ProjectedFit) -> PronySeries:
        tau = np.exp(solution.log_tau)
        if self.data.test != 'creep':
            series = PronySeries(solution.fixed[0], solution.weights, tau)
        else:
            constant, fluidity = np.append(solution.fixed, 0.0)[:2] + self._least_creep
            series = CreepCompliance(constant, solution.weights, tau, fluidity).to_modulus()
        if self.long_term is None:
            return series
        return PronySeries(self.long_term, series.moduli, series.tau)


def _pinned(rows: FitRows, value: float, share: float) -> FitRows:
    """The rows, and a heavily weighted one that holds the model at `value`.

    In that row each arm adds `share` of its weight, as it does at t = 0 or after a long time.
    """

    def kernel(log_tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = rows.kernel(log_tau)
        return np.vstack([values, np.full_like(log_tau, share)]), np.vstack([slopes, 0 * log_tau])

    return FitRows(
        kernel,
        np.append(rows.data, value),
        np.append(
            rows.scale, 100 * np.median(abs(rows.scale * rows.data)) * len(rows.data) / value
        ),
        np.append(rows.constant, 1.0),
        np.append(rows.flow, 0.0),
    )
