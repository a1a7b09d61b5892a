"""The least-squares search, whose derivatives are differences between runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...numerics.arrays import Array
from ..grid.job import Outcome
from .measured import MeasuredTest
from .parameters import Parameters
from .trials import Trial, Trials

# Newton's method and the reuse of solutions stop at about this relative error. A difference is most
# exact with a step that is its root.
NOISE = 1e-8
MOST_TRIALS = 100


class Search:
    """The residuals of all tests as a function of the `Parameters`' variables."""

    def __init__(
        self, tests: Sequence[MeasuredTest], parameters: Parameters, trials: Trials, bar: Any
    ) -> None:
        self._tests, self._parameters, self._trials, self._bar = tests, parameters, trials, bar
        self.failures: list[str] = []  # Of the trials that the search has stepped back from.
        facts = [one.facts for one in self.outcomes(np.ones(len(parameters.names)))]
        self.step = max(NOISE, *(one['noise'] for one in facts)) ** 0.5
        self.tolerance = max(one['tolerance'] for one in facts)
        self._count = sum(len(column.x) for test in tests for column in test.columns)

    def _trials_at(self, x: Array, times: Sequence[Any] | None = None) -> list[Trial]:
        values = self._parameters.by_name(self._parameters.values(x))
        return [Trial(at, values, times[at] if times else None) for at in range(len(self._tests))]

    def outcomes(self, x: Array) -> list[Outcome]:
        """The runs of all tests, as the description makes them."""
        return self._trials.run(self._trials_at(x))

    def residuals_of(self, outcomes: Sequence[Outcome], is_straight: bool = False) -> Array:
        """Those of all columns, end to end. They are nan if a run has failed."""
        parts = []
        try:
            for test, outcome in zip(self._tests, outcomes, strict=True):
                if outcome.error is not None:
                    raise ValueError(outcome.error)
                predictions = zip(test.columns, test.predictions(outcome, is_straight), strict=True)
                parts += [column.residuals(model) for column, model in predictions]
        except ValueError as error:
            self.failures.append(str(error).removeprefix('ValueError: '))
            return np.full(self._count, np.nan)
        return np.concatenate(parts)

    def residuals(self, x: Array) -> Array:
        found = self.residuals_of(self.outcomes(x))
        self._bar.set_postfix_str(
            f'{self._trials.n_runs} runs, residual {np.mean(found**2) ** 0.5:.3g}'
        )
        return found

    def differences(self, x: Array, signs: Array) -> Array:
        """[residual, variable], each to the side of its sign. One that cannot be had is nan.

        Automatic steps jump as a parameter changes. So all these runs take the steps of that at x.
        """
        times = [one.facts['times'] if one.facts['tolerance'] else None for one in self.outcomes(x)]
        steps, (low, high) = self.step * signs, self._parameters.bounds
        wanted = np.flatnonzero((signs != 0) & (low <= x + steps) & (x + steps <= high))
        points = [x, *(x + np.diag(steps)[at] for at in wanted)]
        outcomes = self._trials.run([one for at in points for one in self._trials_at(at, times)])
        count = len(self._tests)
        centre, *others = (
            self.residuals_of(outcomes[at : at + count]) for at in range(0, len(outcomes), count)
        )
        found = np.full((self._count, len(x)), np.nan)
        for at, other in zip(wanted, others, strict=True):
            found[:, at] = (other - centre) / steps[at]
        return found

    def jacobian(self, x: Array) -> Array:
        found = self.differences(x, np.ones(len(x)))
        if (is_lacking := np.isnan(found[0])).any():
            found[:, is_lacking] = self.differences(x, -1.0 * is_lacking)[:, is_lacking]
        for at in np.flatnonzero(np.isnan(found[0])):
            raise ValueError(
                f'the runs fail on both sides of {self._parameters.names[at]} = '
                f'{self._parameters.values(x)[at]:.6g}: '
                + (self.failures[-1] if self.failures else 'its bounds leave no room')
            )
        return found

    def run(self) -> Array:
        """The best variables. After a failed trial, SciPy's trust region shrinks."""
        return least_squares(
            self.residuals,
            np.ones(len(self._parameters.names)),
            self.jacobian,
            self._parameters.bounds,
            ftol=1e-5,
            xtol=max(self.step / 100, self.tolerance / 10),
            gtol=1e-14,
            max_nfev=MOST_TRIALS,
        ).x
