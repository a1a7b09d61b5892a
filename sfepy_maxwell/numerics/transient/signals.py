"""The inputs of a run as functions of the time, sampled finely enough to show all their detail.

Samples are arrays [time, signal, component], with NaN where a signal does not exist. Distances
between them are taken for each signal, as a share of its range over the run. A slow body feels a
load's impulse and not its height, so a miss also counts as a share of the signal's whole impulse.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

N_SAMPLES = 512  # Of a whole run. A plain function's narrower pulses may lie between them.
MOST_SAMPLES = 500_000
# Where between two samples a third is taken. At one half, a symmetric wave could pass for a line.
PROBE = 0.447
SUDDEN = 4.0  # A change within so many shortest steps is a jump.
SHARP = 10.0  # A corner turns by so many tolerances, over the shorter of the lines that it joins.


def scaled(samples: Array) -> Array:
    """The samples over the range of each signal."""
    is_known = ~np.isnan(samples)
    high = np.max(samples, axis=0, where=is_known, initial=-np.inf)
    low = np.min(samples, axis=0, where=is_known, initial=np.inf)
    ranges = np.linalg.norm(np.maximum(high - low, 0.0), axis=-1, keepdims=True)
    return samples / np.where(ranges > 0, ranges, 1.0)


def joined(earlier: Array, later: Array) -> Array:
    """The samples of both. The later ones may have met further signals."""
    more = later.shape[1] - earlier.shape[1]
    return np.r_[np.pad(earlier, [(0, 0), (0, more), (0, 0)], constant_values=np.nan), later]


def lengths(changes: Array) -> Array:
    """[time, signal]: the size of each signal's change; zero where that is not known."""
    return np.nan_to_num(np.linalg.norm(changes, axis=-1))


def impulses(times: Array, values: Array) -> Array:
    """[signal]: the integral of its distance from the level at which it mostly rests."""
    levels = values[[0, np.searchsorted(times, (times[0] + times[-1]) / 2), -1]]
    widths = np.convolve(np.diff(times), [0.5, 0.5])
    areas = np.array([widths @ lengths(values - one) for one in levels])
    return np.min(areas, axis=0, where=areas > 0, initial=np.inf)


def weighed(misses: Array, durations: Array, impulses: Array) -> Array:
    """[line, signal]: the misses of lines that last so long, by their height or their impulse."""
    return misses * np.maximum(durations[:, None] / impulses, 1.0)


def off_chord(times: Array, values: Array, at: Array, first: Array, last: Array) -> Array:
    """[at, signal]: how far the samples `at` lie from the lines between two other samples."""
    share = (times[at] - times[first]) / np.maximum(times[last] - times[first], 1e-300)
    start = values[first]
    return lengths(values[at] - start - share[:, None, None] * (values[last] - start))


def simplified(times: Array, values: Array, tolerance: float) -> Array:
    """The indices of few samples whose lines pass all others within the tolerance.

    This is the method of Ramer, Douglas and Peucker, for all lines at once.
    """
    exists = ~np.isnan(values[:, :, 0])
    changes = np.flatnonzero((exists[1:] != exists[:-1]).any(axis=1))
    kept = np.unique(np.r_[0, changes, changes + 1, len(times) - 1])
    rest, whole = np.setdiff1d(np.arange(len(times)), kept), impulses(times, values)
    while len(rest):
        line = np.searchsorted(kept, rest)
        misses = off_chord(times, values, rest, kept[line - 1], kept[line])
        misses = weighed(misses, np.diff(times[kept])[line - 1], whole).max(axis=1, initial=0)
        worst = np.zeros(len(kept))
        np.maximum.at(worst, line, misses)
        is_open = worst[line] > tolerance
        # Of samples that are about as far off, the middle one splits a long record evenly.
        is_far = is_open & (misses >= worst[line] * (1 - 1e-9))
        _, first, count = np.unique(line[is_far], return_index=True, return_counts=True)
        chosen = rest[is_far][first + count // 2]
        # A line with very many samples is also halved, or a long wave would be peeled row by row.
        _, first, count = np.unique(line[is_open], return_index=True, return_counts=True)
        chosen = np.r_[chosen, rest[is_open][(first + count // 2)[count > 2000]]]
        kept, rest = np.union1d(kept, chosen), np.setdiff1d(rest[is_open], chosen)
    return kept


def first_samples(points: Array) -> Array:
    """The times at which to look at a run that has these time points.

    They are uneven, so that no wave keeps in step with them. Near both ends they are dense, because
    a short event often begins or ends a long run.
    """
    start, span = points[0], points[-1] - points[0]
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, N_SAMPLES - 1)
    even = (np.arange(1, N_SAMPLES) + jitter) / N_SAMPLES
    near = 0.31 ** np.arange(5, 18)
    between = points[:-1] + PROBE * np.diff(points)
    return np.unique(np.r_[points, between, start + span * np.r_[even, near, 1 - near]])


def shortest_step(times: Array) -> float:
    """The step whose length keeps about three digits, in a run with these increasing times."""
    return 1e-13 * float(max(abs(times[0]), abs(times[-1])))


@dataclass(frozen=True, eq=False)
class Signals:
    """Scaled samples, between which straight lines hold within a share of the `tolerance`."""

    times: Array
    values: Array
    tolerance: float

    @staticmethod
    def refined(
        times: Array, samples: Array, sample: Callable[[Array], Array], tolerance: float
    ) -> 'Signals':
        """From first samples, and a function that gives more. Raises `OverflowError` for noise."""
        sudden, allowed, values = SUDDEN * shortest_step(times), tolerance / 4, scaled(samples)
        inner = np.arange(1, len(times) - 1)
        # A parabola through three samples says how far each of their two lines may be off.
        steps = np.diff(times)
        bends = off_chord(times, values, inner, inner - 1, inner + 1).max(axis=1, initial=0.0)
        bends = np.pad(bends / (steps[:-1] * steps[1:]), 1)
        is_open = np.maximum(bends[:-1], bends[1:]) * steps**2 > allowed
        is_open |= (np.isnan(samples[1:]) != np.isnan(samples[:-1])).any(axis=(1, 2))
        while True:
            is_open &= np.diff(times) > sudden
            if not len(at := np.flatnonzero(is_open)):
                break
            if len(times) + len(at) > MOST_SAMPLES:
                raise OverflowError(times[at[len(at) // 2]])
            new = times[at] + PROBE * (times[at + 1] - times[at])
            order = np.argsort(times := np.r_[times, new])
            times, samples = times[order], joined(samples, sample(new))[order]
            added, values = at + 1 + np.arange(len(at)), scaled(samples)
            is_off = off_chord(times, values, added, added - 1, added + 1).max(axis=1) > allowed
            is_open = (np.isnan(samples[1:]) != np.isnan(samples[:-1])).any(axis=(1, 2))
            is_open[added[is_off] - 1] = is_open[added[is_off]] = True
        kept = simplified(times, values, allowed)
        return Signals(times[kept], values[kept], tolerance)

    def jumps(self) -> list[tuple[float, float, Array]]:
        """The times just before and after each jump, and the mask of the signals that make it."""
        times, changes = self.times, lengths(np.diff(self.values, axis=0))
        is_short = np.diff(times) <= SUDDEN * shortest_step(times)
        is_large = changes > self.tolerance / 2
        found = np.flatnonzero(is_short & is_large.any(axis=1))
        return [(times[at], times[at + 1], is_large[at]) for at in found]

    def corners(self) -> Array:
        """The times of the kinks that matter at the tolerance."""
        steps, inner = np.diff(self.times), np.arange(1, len(self.times) - 1)
        misses = off_chord(self.times, self.values, inner, inner - 1, inner + 1)
        turns = misses.max(axis=1, initial=0.0) * (steps[:-1] + steps[1:])
        return self.times[inner[turns > SHARP * self.tolerance * np.maximum(steps[:-1], steps[1:])]]

    def _at(self, time: float) -> Array:
        index = int(np.clip(np.searchsorted(self.times, time), 1, len(self.times) - 1))
        (start, end), (first, last) = (
            one[index - 1 : index + 1] for one in (self.times, self.values)
        )
        return first + (time - start) / (end - start) * (last - first)

    def time_to_cross(self, start: float, end: float) -> float:
        """How long the fastest signal would take for its range, at its rate between two times."""
        change = lengths(self._at(end) - self._at(start)).max(initial=0.0)
        return (end - start) / change if change else np.inf

    def is_straight(self, start: float, end: float) -> bool:
        """Whether all signals keep to a line between two times, within the tolerance."""
        inside = slice(*np.searchsorted(self.times, [np.nextafter(start, end), end]))
        if inside.start >= inside.stop:
            return True
        first, shares = self._at(start), (self.times[inside] - start) / (end - start)
        line = first + shares[:, None, None] * (self._at(end) - first)
        misses = weighed(
            lengths(self.values[inside] - line), np.array([end - start]), self._impulses
        )
        return bool(misses.max() <= self.tolerance)

    @cached_property
    def _impulses(self) -> Array:
        return impulses(self.times, self.values)

    def outline(self, share: float) -> Array:
        """A few times that follow the signals roughly, until one has covered this share of its
        range. They reach to the end if none does."""
        covered = lengths(self.values - self.values[0]).max(axis=1, initial=0.0)
        end = self.times[-1]
        if (last := int(np.argmax(covered >= share))) > 0:
            end = np.interp(share, covered[last - 1 : last + 1], self.times[last - 1 : last + 1])
        rough = self.times[simplified(self.times, self.values, share / 2)]
        return np.r_[rough[rough < end], end]
