"""The fitted arguments, as variables that are of one scale and are 1 at the guesses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...common.messages import suggest
from ...numerics.arrays import Array

Guesses = Mapping[str, float | Sequence[float]]
Bounds = Mapping[str, Sequence[float | None]]


class Parameters:
    """A positive one varies by its logarithm, unless a bound lets it be negative.

    An argument that is a list has a parameter for each entry, with the same bounds.
    """

    def __init__(self, guesses: Guesses, bounds: Bounds | None) -> None:
        if not isinstance(guesses, Mapping) or not guesses:
            raise ValueError("guesses must name the arguments to fit, as in {'modulus': 1e6}")
        for name in (bounds or {}).keys() - guesses.keys():
            raise ValueError(f'bounds names {name!r}, which has no guess; {suggest(name, guesses)}')
        self._shapes, self.names, rows = {}, [], []
        for name, guess in guesses.items():
            values = _numbers(name, guess)
            limits = _limits(name, (bounds or {}).get(name, (None, None)), values)
            self._shapes[name] = values.shape
            self.names += [f'{name}[{at}]' for at in range(values.size)] if values.ndim else [name]
            rows += [(value, *limits) for value in values.ravel()]
        self._first, low, high = np.array(rows).T
        self._is_positive = (self._first > 0) & ~(low < 0)
        low, high = (
            np.nan_to_num(low, nan=-np.inf, neginf=-np.inf),
            np.where(np.isnan(high), np.inf, high),
        )
        widths = np.where(np.isfinite(high - low), (high - low) / 10, 0.0)
        self._scales = np.maximum(np.abs(self._first), np.where(self._first, 0, widths))
        self._scales[self._scales == 0] = 1.0
        self.bounds = self._variables(low), self._variables(high)

    def _variables(self, values: Array) -> Array:
        with np.errstate(divide='ignore', invalid='ignore'):
            logs = np.log(np.maximum(values, 0) / self._scales)
        return 1 + np.where(self._is_positive, logs, (values - self._first) / self._scales)

    def values(self, x: Array) -> Array:
        """The parameters that these variables stand for."""
        grown = self._first * np.exp(np.clip(x - 1, -200, 200))
        return np.where(self._is_positive, grown, self._first + (x - 1) * self._scales)

    def slopes(self, x: Array) -> Array:
        """Their derivatives by the variables."""
        return np.where(self._is_positive, self.values(x), self._scales)

    def by_name(self, values: Array) -> dict[str, Any]:
        """One value for each parameter, in the form that the guesses have."""
        ends = np.cumsum([int(np.prod(shape)) for shape in self._shapes.values()])
        pieces = zip(self._shapes.items(), np.split(values, ends[:-1]), strict=True)
        return {name: piece.reshape(shape).tolist() for (name, shape), piece in pieces}


def _numbers(name: str, guess: Any) -> Array:
    values = np.asarray(guess)
    if (
        values.dtype.kind not in 'fiu'
        or values.ndim > 1
        or not (values.size and np.isfinite(values).all())
    ):
        raise ValueError(f'the guess of {name!r} must be a number or a list of them, not {guess!r}')
    return values.astype(float)


def _limits(name: str, given: Any, values: Array) -> tuple[float, float]:
    """They are nan where there is none."""
    try:
        low, high = (np.nan if one is None else float(one) for one in given)
    except (TypeError, ValueError):
        raise ValueError(f'the bounds of {name!r} must be (low, high), not {given!r}') from None
    if low >= high or np.any(values < low) or np.any(values > high):
        raise ValueError(
            f'the bounds of {name!r} are {tuple(given)}, but must rise, and hold its guess'
        )
    return low, high
