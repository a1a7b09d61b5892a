"""Which points of a file are used: the user's range, and ends that hold no measurement."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import FloatArray
from ..text import is_number, parse_number
from ..units import si_factor
from .measurement import SWEEP_DRIFT, SWEEP_GAP

Mask = NDArray[np.bool_]
RangeLike = str | Sequence[float | None]

_RANGE = re.compile(r'([^:]*):\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)?\s*(.*)')
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Range:
    """The times or frequencies to use, with both ends. Without a unit, they are in s or Hz."""

    low: float = 0.0
    high: float = math.inf
    unit: str = ''

    @classmethod
    def parse(cls, given: RangeLike | None) -> 'Range':
        if given is None:
            return cls()
        unit = ''
        if not isinstance(given, str):
            ends = list(given)
        elif (match := _RANGE.fullmatch(given.strip())) and all(
            is_number(end or '0') for end in match.groups()[:2]
        ):
            ends = [parse_number(end) if end else None for end in match.groups()[:2]]
            unit = '' if match[3] == 'inf' else match[3]
        else:
            ends = []
        if len(ends) == 2:
            low, high = ends[0] or 0.0, math.inf if ends[1] is None else ends[1]
            if 0 <= low < high:
                return cls(low, high, unit)
        raise ValueError(
            f'--range must be LOW:HIGH with 0 <= LOW < HIGH, such as 0.1:100, 0.1: or '
            f'1:60min, but is {given!r}'
        )

    def holds(self, x: FloatArray, quantity: str) -> Mask:
        """Which of these times in s, or frequencies in Hz, are not outside the range."""
        factor = si_factor(self.unit, quantity) if self.unit else 1.0
        if factor is None:
            raise ValueError(f'--range: {self.unit!r} is not a unit of {quantity}')
        low, high = self.low * factor * (1 - _ROUNDING), self.high * factor * (1 + _ROUNDING)
        return ~(((x < low) & (low > 0)) | (x > high))


def spoilt_ends(is_bad: Mask, is_missing: Mask, celsius: FloatArray | None) -> Mask:
    """The points at the ends of each sweep among which values are often not positive.

    An instrument that starts up, or reaches the limit of its range, prints such values. The
    positive ones between them are no better. A bad value anywhere else is not covered, and nor are
    values that are missing at the end, since that is how a damaged file looks.
    """
    spoilt = np.zeros(len(is_bad), dtype=bool)
    jumps = np.flatnonzero(abs(np.diff([0.0] if celsius is None else celsius)) > SWEEP_GAP) + 1
    if celsius is not None and np.ptp(celsius) <= SWEEP_DRIFT:  # It is only settling.
        jumps = jumps[:0]
    sweeps = np.split(np.arange(len(is_bad)), jumps if 4 * len(jumps) < len(is_bad) else [])
    for rows in sweeps:
        head = _reach((is_bad | is_missing)[rows[: (len(rows) + 2) // 3]])
        tail = _reach(is_bad[rows[head + 3 :]][::-1])
        if len(rows) - head - tail >= 3:
            spoilt[rows[:head]] = spoilt[rows[len(rows) - tail :]] = True
    return spoilt


def _reach(is_bad: Mask) -> int:
    """The length of the longest start that ends with a bad point and is at least a quarter bad."""
    lengths = np.arange(1, len(is_bad) + 1)
    return int(lengths[is_bad & (4 * np.cumsum(is_bad) >= lengths)].max(initial=0))
