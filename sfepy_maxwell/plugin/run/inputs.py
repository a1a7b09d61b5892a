"""The user's functions of the time, called between the time points to see what they hold there."""

from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from typing import Any

import numpy as np

from ...common.curve import noting_curves
from ...common.named_values import named_values
from ...host.inputs import TimeFunction, time_functions
from ...host.wrapping import quiet
from ...materials.material import Law
from ...numerics.arrays import Array
from .context import RunContext
from .curve_uses import CurveUses

AFTER = np.array([1e-8, 2e-8, 3e-8])  # Shares of the run. Three calls show the pace of a curve.
WIDTH = 4  # Each signal is boiled down to so many sums with random weights.


class Inputs:
    """All that drives a run: supports, loads, rigid bodies, temperatures and changing materials.

    A call changes nothing in the problem. Each array that a function returns is a signal.

    Attributes
    ----------
    names, is_displacement
        For each signal: what messages call it, and whether it moves a support.
    curves
        The curves that the functions have called.
    """

    def __init__(self, context: RunContext, terms: list[Any], reads_step: bool) -> None:
        """Take the materials of these terms, and with `reads_step` also functions of `ts.step`."""
        self._clock, self._reads_step = context.clock, reads_step
        displacements = context.unknowns.displacements
        self._functions = time_functions(context.problem, displacements, terms)
        self._functions += [one for b in context.unknowns.bodies for one in b.time_functions()]
        self._is_timed: set[int] = set()
        self._signals: dict[tuple[int, str], tuple[int, Array, Array]] = {}
        self.names: list[str] = []
        self.is_displacement: list[bool] = []
        self.curves = CurveUses()

    def sample(self, times: Array, points: Array) -> Array:
        """[time, signal, WIDTH], in a run with these time points; NaN where a signal is missing."""
        clock, rows = self._clock, []
        steps = np.searchsorted(points, times).clip(0, len(points) - 1)
        sizes = np.diff(points)[np.maximum(steps - 1, 0)]
        visits = clock.visit(list(zip(steps.tolist(), times.tolist(), sizes.tolist(), strict=True)))
        with quiet(), closing(visits), noting_curves() as calls:
            for time in visits:
                rows.append(dict(self._now()))
                self.curves.note(time, calls)
                calls.clear()
        samples = np.full((len(times), len(self.names), WIDTH), np.nan)
        for sample, row in zip(samples, rows, strict=True):
            for index, values in row.items():
                sample[index] = values
        return samples

    def named_times(self, points: Array, only_for_curves: bool = False) -> Array:
        """Times just after those within a run that the functions name, as the start of a pulse."""
        found = [named_values(function.call) for function in self._functions]
        numbers = [
            one for own, has_curve in found if has_curve or not only_for_curves for one in own
        ]
        times = np.add.outer(numbers, AFTER * (points[-1] - points[0])).ravel()
        return np.unique(times[(times > points[0]) & (times < points[-1])])

    def _now(self) -> Iterator[tuple[int, Array]]:
        for function in list(self._functions):
            if not function.is_active(self._clock):
                continue
            if id(function) in self._is_timed:
                result = function.call(self._clock)
            else:
                with self._clock.noting_reads() as read:
                    result = function.call(self._clock)
                is_timed = read & {'time', 'nt', 'step'} and (
                    self._reads_step or 'step' not in read
                )
                if result is None or not is_timed:
                    self._functions.remove(function)
                    continue
                self._is_timed.add(id(function))
            for key, values in _arrays(result):
                if (found := self._boiled(function, key, values)) is not None:
                    yield found

    def _boiled(self, function: TimeFunction, key: str, values: Array) -> tuple[int, Array] | None:
        """A signal's index, and the sums of its change since it was first seen."""
        if (id(function), key) not in self._signals:
            weights = np.random.default_rng(0).uniform(0.5, 1.5, len(values))
            weights *= np.random.default_rng(1).choice([-1, 1], len(values))
            self._signals[id(function), key] = len(self.names), values.copy(), weights
            self.names.append(function.name + (key and f'.{key.lstrip(".")}'))
            self.is_displacement.append(function.is_displacement)
        index, first, weights = self._signals[id(function), key]
        if len(values) != len(first) and 1 not in (len(values), len(first)):
            return None
        change = values - first
        change *= weights * (np.abs(change) > 1e-13 * np.abs(first))
        sums = np.array([change[start::WIDTH].sum() for start in range(WIDTH)])
        return (index, sums) if np.isfinite(sums).all() else None


def _arrays(result: Any) -> Iterator[tuple[str, Array]]:
    """The numbers in what a function has returned, as flat arrays with their keys."""
    items = result.items() if isinstance(result, Mapping) else [('', result)]
    for key, value in items:
        numbers = value.numbers() if isinstance(value, Law) else value
        with suppress(TypeError, ValueError):
            if numbers is not None:
                yield str(key), np.asarray(numbers, float).ravel()
