"""The strain, or the stress, that a machine really applied, and what an arm remembers of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs

from ...numerics.laws.weights import mean_of_decay
from ..checks import FloatArray

Indices = NDArray[np.intp]

HOLD = 0.97  # A load above this share of its largest value is held.


def is_held(load: FloatArray) -> bool:
    """Whether a load has its final value from the first point on, as after a sudden step."""
    level = np.median(load)
    return bool(level != 0 and np.all(abs(load - level) <= (1 - HOLD) * abs(level)))


def is_stress_controlled(stress: FloatArray, strain: FloatArray) -> bool:
    """Whether the strain changes under a held stress, and not the stress at a held strain."""

    def change(of: FloatArray, while_held: FloatArray) -> float:
        held = abs(while_held) >= HOLD * abs(while_held).max()
        return float(np.ptp(abs(of[held])) / abs(of).max() * held.mean())

    return change(strain, stress) > 1.5 * change(stress, strain) + 0.005 or (
        is_held(stress) and np.ptp(stress) / abs(stress).max() < np.ptp(strain) / abs(strain).max()
    )


@dataclass(frozen=True, eq=False)
class Loading:
    """One or more runs of a load that is linear between its knots, each from a state of rest.

    Attributes
    ----------
    times
        Of the knots of all runs, one run after the other. Equal times make a jump.
    values
        The load at the knots, as a share of the run's largest. Each run starts with zero.
    runs
        The run of each knot.
    points
        The knot of each point of the measurement.
    strains
        At the knots, where the load is a nominal strain; otherwise zero.
    parts
        At large strain: the histories that an arm remembers, each with its factors at the knots.
    """

    times: FloatArray
    values: FloatArray
    runs: Indices
    points: Indices
    strains: FloatArray
    parts: tuple[tuple[FloatArray, FloatArray], ...] = ()

    @classmethod
    def of_run(cls, times: FloatArray, values: FloatArray, strain: float = 0.0) -> 'Loading':
        """The load of one run, whose value one is this `strain`.

        Its times are counted from the last moment of rest.
        A first value that is not zero came in a step at time 0 if the load is then held, and
        otherwise along the ramp that the first two points are on.
        """
        start = 0.0
        if abs(values[0]) <= 0.01:
            start = times[max(int(np.argmax(abs(values) > 0.01)) - 1, 0)]
            lead_times, lead_values = [times[0]], [0.0]
        elif abs(values[0]) >= HOLD * abs(values[1]):
            lead_times, lead_values = [0.0, 0.0], [0.0, values[0]]
        else:
            duration = (times[1] - times[0]) * abs(values[0] / (values[1] - values[0]))
            start = max(times[0] - duration, 0.0)
            lead_times, lead_values = [start], [0.0]
        knots = np.r_[lead_times, times] - start
        points = len(lead_times) + np.arange(len(times))
        values = np.r_[lead_values, values]
        return cls(knots, values, np.zeros(len(knots), dtype=np.intp), points, strain * values)

    @classmethod
    def joined(cls, parts: Sequence['Loading']) -> 'Loading':
        """The runs of all parts, whose points follow each other."""
        offsets = np.cumsum([0, *(len(part.times) for part in parts)])[:-1]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.runs + at for part, at in zip(parts, offsets, strict=True)]),
            np.concatenate([part.points + at for part, at in zip(parts, offsets, strict=True)]),
            np.concatenate([part.strains for part in parts]),
        )

    def take(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> 'Loading':
        """The same load, with fewer points or with the points in another order."""
        return replace(self, points=self.points[chosen])

    def scaled(self, factors: FloatArray) -> 'Loading':
        """The load with each run's times multiplied by the factor that its points have."""
        by_run = np.ones(self.runs.max() + 1)
        by_run[self.runs[self.points]] = factors
        return replace(self, times=self.times * by_run[self.runs])

    @property
    def load(self) -> FloatArray:
        """The load at each point."""
        return self.values[self.points]

    @cached_property
    def _steps(self) -> tuple[FloatArray, FloatArray, NDArray[np.bool_]]:
        """The time and the change of load that lead to each knot, and whether its run goes on."""
        goes_on = np.diff(self.runs, prepend=-1) == 0
        return (
            np.diff(self.times, prepend=0) * goes_on,
            np.diff(self.values, prepend=0) * goes_on,
            goes_on,
        )

    @property
    def impulse(self) -> FloatArray:
        """The integral of the load over time, at each point."""
        duration, change, goes_on = self._steps
        return self._accumulate(goes_on, duration * (self.values - change / 2))

    def memory(self, tau: float) -> FloatArray:
        """At each point, the integral of exp(-(t - s) / tau) d load(s), which is exact."""
        duration, change, goes_on = self._steps
        z = np.clip(duration / tau, 1e-300, 1e300)
        decay = np.exp(-np.minimum(z, 200)) * goes_on
        share = mean_of_decay(z)
        if not self.parts:
            return self._accumulate(decay, change * share)
        return np.sum(
            [
                factors[self.points]
                * self._accumulate(decay, np.diff(values, prepend=0) * goes_on * share)
                for values, factors in self.parts
            ],
            axis=0,
        )

    def _accumulate(self, decay: NDArray[np.float64 | np.bool_], gain: FloatArray) -> FloatArray:
        """Solve h[i] = decay[i] h[i - 1] + gain[i], which is a bidiagonal system."""
        bands = np.array([np.ones(len(gain)), -np.append(decay[1:], 0.0)])
        return dtbtrs(bands, gain[:, None], uplo='L', diag='U')[0][self.points, 0]
