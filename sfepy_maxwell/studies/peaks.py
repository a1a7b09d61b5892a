"""The peaks of a sweep's recorded amplitudes: resolving them, or telling that they were missed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..common.messages import warn
from ..numerics.arrays import SolveError
from ..numerics.frequency.peaks import FLOOR, FrequencyResponse

Row = dict[str, float]
# From frequencies to their rows. With afresh=True it builds on no earlier solution.
Solve = Callable[..., Iterable[Row]]

MISSED = 0.95  # A grid that shows less than this share of a peak has stepped over it.
MOST_PROBES = 6  # The further frequencies that a plain sweep may solve, to confirm that.
MOST_ROUNDS, ENOUGH_ROWS, MOST_ADDED = 25, 200, 4000


@dataclass(frozen=True)
class Peak:
    """A peak of a recorded name's amplitude, at a frequency in Hz."""

    name: str
    frequency: float
    height: float


def responses(rows: list[Row]) -> dict[str, FrequencyResponse]:
    """The first harmonic of each recorded name, from the rows that have it."""
    keys = [key for key in max(rows, key=len) if key.endswith('_amplitude')]
    found = {}
    for name in (key.removesuffix('_amplitude') for key in keys):
        values = {
            row['frequency']: row[f'{name}_amplitude']
            * np.exp(1j * np.radians(row[f'{name}_phase']))
            for row in rows
            if np.isfinite(row.get(f'{name}_amplitude', np.nan))
        }
        if values:
            frequencies = sorted(values)
            found[name] = FrequencyResponse(
                np.array(frequencies), np.array([values[at] for at in frequencies])
            )
    return found


def _true_signals(rows: list[Row], solve: Solve) -> set[str]:
    """The names whose amplitude is not mere rounding, and so comes out the same a second time."""
    known = responses(rows)
    if not known:
        return set()
    steady = next(iter(known.values())).frequencies
    picks = np.unique(steady[[0, len(steady) // 2, -1]])
    found = set()
    for name, again in responses(list(solve(picks * (1 + 1e-10), afresh=True))).items():
        first = np.interp(again.frequencies, known[name].frequencies, known[name].values)
        is_same = np.abs(again.values - first) < 1e-3 * np.abs(first)
        is_large = np.abs(first) > FLOOR * known[name].heights.max()
        if is_large.any() and is_same[is_large].all():
            found.add(name)
    return found


def resolve_peaks(rows: list[Row], solve: Solve) -> tuple[list[Row], list[Peak]]:
    """The rows with further ones that show the top of every peak, by frequency, and those peaks."""
    rows, names = list(rows), _true_signals(rows, solve)
    most = len(rows) + MOST_ADDED
    for count in range(MOST_ROUNDS + 1):
        signals = {name: one for name, one in responses(rows).items() if name in names}
        known = np.unique([row['frequency'] for row in rows])
        wanted = _new([at for one in signals.values() for at in _wanted(one, count < 8)], known)
        if not len(wanted) or count == MOST_ROUNDS:
            break
        if len(rows) + len(wanted) > most:
            warn(
                f'{MOST_ADDED} further frequencies do not resolve all peaks, so some are missing '
                'or too low; sweep a shorter range'
            )
            wanted = wanted[:0]
            break
        rows += solve(wanted)
    peaks = []
    for name, response in signals.items():
        for index in response.peaks():
            peaks.append(
                Peak(name, float(response.frequencies[index]), float(response.heights[index]))
            )
            if response.is_unbounded(index) or (len(wanted) and response.closer(index)):
                warn(
                    f'the peak of {name} at {peaks[-1].frequency:.7g} Hz has no top that could be '
                    'found, so its height means nothing; the mode has next to no damping'
                )
    return sorted(rows, key=lambda row: row['frequency']), peaks


def _wanted(response: FrequencyResponse, may_guess: bool) -> list[float]:
    frequencies = response.frequencies
    wanted = [at for index in response.peaks() for at in response.closer(index)]
    if may_guess:
        guesses, is_decided = response.guesses()
        if len(frequencies) < ENOUGH_ROWS and (len(frequencies) < 3 or not is_decided):
            return np.sqrt(frequencies[1:] * frequencies[:-1]).tolist()
        for guess in guesses:
            is_seen = np.abs(frequencies - guess.frequency).min() < guess.width / 2
            if not is_seen:
                wanted += [guess.frequency + share * guess.width for share in (-1.5, 0, 1.5)]
    return wanted


def _new(wanted: list[float], known: np.ndarray) -> np.ndarray:
    """The wanted frequencies inside the known range, without those that repeat one to rounding."""
    inside = np.sort([at for at in wanted if known[0] < at < known[-1]])
    after = np.searchsorted(known, inside)
    gaps = [inside - known[after - 1], known[after] - inside, np.diff(inside, prepend=0)]
    return inside[np.min(gaps, axis=0) > 1e-9 * inside]


def warn_of_missed_peaks(rows: list[Row], solve: Solve) -> None:
    """Solve where the rows suggest a peak between them, and warn if there is one."""
    shown, probes = responses(rows), list[Row]()
    true_signals = cache(lambda: _true_signals(rows, solve))
    for _ in range(2):
        suspects = [
            (response.shown_near(guess.frequency) / guess.height, guess.frequency, name)
            for name, response in shown.items()
            for guess in responses(rows + probes)[name].guesses()[0]
            if response.shown_near(guess.frequency) < MISSED * guess.height
        ]
        if len(suspects) > MOST_PROBES:  # The peaks of mere rounding must not use them up.
            suspects = [one for one in suspects if one[2] in true_signals()]
        known = np.unique([row['frequency'] for row in rows + probes])
        if not len(wanted := _new([at for _, at, _ in sorted(suspects)[:MOST_PROBES]], known)):
            return
        try:
            probes += solve(wanted)
        except SolveError:  # Such as at an undamped resonance. The rows themselves are right.
            warn(f'the frequencies may step over a resonance near {wanted[0]:.4g} Hz')
            return
        misses = [
            (shown[name].shown_near(at) / height, name, at)
            for name, response in responses(probes).items()
            for at, height in zip(response.frequencies, response.heights, strict=True)
            if name in shown and shown[name].shown_near(at) < MISSED * height
        ]
        if misses := [miss for miss in misses if miss[1] in true_signals()]:
            share, name, at = min(misses)
            warn(
                f'the frequencies step over a peak of {name} near {at:.4g} Hz, of whose height the '
                f'rows show no more than {share:.0%}; use --peaks, or peaks=True, to resolve it'
            )
            return
