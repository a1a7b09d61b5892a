"""The mean squares of linear responses to a random input, from few frequencies.

A response is a rational function of the frequency. So in each band a rational fit of some samples
stands for it, once it has foretold further ones: at its own peaks, and where samples were farthest
apart. The fit is then integrated on panels that shrink towards its poles.
"""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..arrays import Array, SolveError

FORETOLD = 1e-4  # A fit's miss, over the response there or over its mean size.
FIT, NEGLIGIBLE = 1e-7, 1e-7  # The error at the samples, and the share of a peak that is left out.
NARROWEST = 1e-7  # A peak of a smaller relative width has no damping to speak of.
FIRST_SAMPLES, BAND_SAMPLES, MOST_SAMPLES = 12, 60, 4000
LONGEST_PANEL = 1.25  # The ratio of its ends.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One-sided densities per hertz: straight between the points on log-log axes, zero outside."""

    hertz: Array
    densities: Array

    def at(self, hertz: Array) -> Array:
        """At frequencies within its range. Beside a density of zero, the whole interval is zero."""
        logs = np.log(np.maximum(self.densities, 1e-300))
        values = np.exp(np.interp(np.log(hertz), np.log(self.hertz), logs))
        return values * (np.interp(hertz, self.hertz, 1.0 * (self.densities == 0)) == 0)

    def rule(self, edges: Array) -> tuple[Array, Array]:
        """Frequencies and weights to integrate the density times what is smooth on panels."""
        changes = np.abs(np.diff(np.log(np.where(self.densities > 0, self.densities, 1.0))))
        steep = (
            np.geomspace(self.hertz[at], self.hertz[at + 1], int(changes[at] / 2) + 2)
            for at in np.flatnonzero(changes > 2)
        )
        corners = np.concatenate([self.hertz, *steep])
        nodes, weights = _gauss(np.union1d(edges, np.clip(corners, edges[0], edges[-1])), 8)
        return nodes, weights * self.at(nodes)

    def short_rule(self, edges: Array, count: int = 5) -> tuple[Array, Array]:
        """The same with only so many frequencies on each panel, however the density varies."""
        fine, weights = self.rule(edges)
        panels = np.searchsorted(edges, fine) - 1
        local = 2 * (fine - edges[panels]) / np.diff(edges)[panels] - 1
        shapes = legvander(local, count - 1) @ np.linalg.inv(
            legvander(leggauss(count)[0], count - 1)
        )
        lumped = np.zeros((len(edges) - 1, count))
        np.add.at(lumped, panels, weights[:, None] * shapes)
        return _gauss(edges, count)[0], lumped.ravel()


def _gauss(edges: Array, count: int) -> tuple[Array, Array]:
    points, weights = leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


@dataclass(eq=False)
class Band:
    """A range of frequencies with the fits of its signals, and the poles of theirs that matter."""

    low: float
    high: float
    fits: list[Any] = field(default_factory=list)
    poles: list[tuple[complex, int]] = field(default_factory=list)  # Each with its signal.
    n_misses: int = 0

    def at(self, hertz: Array) -> Array:
        """[frequency, signal]"""
        with np.errstate(all='ignore'):
            return np.nan_to_num(np.stack([fit(hertz) for fit in self.fits], axis=1))

    def edges(self) -> Array:
        """Those of panels that are no longer than they are far from any of the poles."""
        count = int(np.log(self.high / self.low) / np.log(LONGEST_PANEL)) + 2
        edges = np.geomspace(self.low, self.high, count)
        poles = np.array([pole.real + 1j * _width(pole) for pole, _ in self.poles] or [np.inf])
        while True:
            middles = (edges[1:] + edges[:-1]) / 2
            is_long = np.diff(edges) > np.abs(middles[:, None] - poles).min(axis=1)
            if not is_long.any():
                return edges
            edges = np.union1d(edges, middles[is_long])


def _width(pole: complex) -> float:
    return max(abs(pole.imag), NARROWEST / 10 * abs(pole.real))


class RandomResponses:
    """Samples the signals until their mean squares under a spectrum are known.

    `solve` gives their complex amplitudes as [frequency, signal]. `find_noise` gives the mask of
    those that are mere rounding. It is called at most once, and only if some fit goes on missing.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        solve: Callable[[Array], Array],
        find_noise: Callable[[], Array],
        names: list[str],
    ) -> None:
        self.spectrum, self._solve, self._names = spectrum, solve, names
        low, high = spectrum.hertz[[0, -1]]
        count = max(round(np.log10(high / low)), 1)
        self.hertz = np.geomspace(low, high, count * FIRST_SAMPLES + 1)
        self.values = solve(self.hertz)
        ends = self.hertz[::FIRST_SAMPLES].tolist()
        self.bands = pending = [Band(*pair) for pair in itertools.pairwise(ends)]
        self._is_noise, has_looked = np.zeros(len(names), bool), False
        self._power = sum(spectrum.rule(band.edges())[1].sum() for band in pending)
        self.squares = np.zeros(len(names))
        while pending:
            if not has_looked and max(band.n_misses for band in pending) > 4:
                self._is_noise, has_looked = find_noise(), True
            pending = self._round(pending)
        for pole, signal in (one for band in self.bands for one in band.poles):
            if abs(pole.imag) < NARROWEST * pole.real and low < pole.real < high:
                raise SolveError(
                    f'{names[signal]} has a resonance with next to no damping at {pole.real:.7g} '
                    'Hz, so its RMS has no bound; give the material its damping'
                )

    def _round(self, pending: list[Band]) -> list[Band]:
        """Fit these bands, and try them on new samples. Returns those that are not settled."""
        for band in pending:
            self._fit(band)
        self.squares = sum(map(self._squares, self.bands), 0 * self.squares)
        wanted = [self._probes(band) for band in pending]
        if len(self.hertz) > MOST_SAMPLES:
            raise SolveError(
                f'{MOST_SAMPLES} frequencies do not resolve the response between '
                f'{pending[0].low:.5g} and {pending[0].high:.5g} Hz; check that there is damping, '
                'or lower subspace_tolerance'
            )
        values = self._solve(new := np.concatenate(wanted))
        self.hertz, self.values = np.r_[self.hertz, new], np.r_[self.values, values]
        unsettled, levels = [], np.sqrt(self.squares / self._power)
        pieces = np.split(values, np.cumsum(list(map(len, wanted)))[:-1])
        for band, hertz, true in zip(pending, wanted, pieces, strict=True):
            # A fit that is still far off must not raise the level by which it is judged.
            sizes = np.maximum(np.abs(true), np.minimum(levels, np.abs(self.values).max(axis=0)))
            if np.any((np.abs(band.at(hertz) - true) > FORETOLD * sizes) & ~self._is_noise):
                band.n_misses += 1
                unsettled += self._halved(band) if self._rows(band).sum() > BAND_SAMPLES else [band]
        return unsettled

    def _rows(self, band: Band) -> Array:
        return (band.low <= self.hertz) & (self.hertz <= band.high)

    def _halved(self, band: Band) -> list[Band]:
        inside = np.sort(self.hertz[self._rows(band)])
        middle = float(inside[len(inside) // 2])
        halves = [
            Band(band.low, middle, n_misses=band.n_misses),
            Band(middle, band.high, n_misses=band.n_misses),
        ]
        self.bands = sorted(
            [*(one for one in self.bands if one is not band), *halves], key=lambda one: one.low
        )
        return halves

    def _fit(self, band: Band) -> None:
        from scipy.interpolate import AAA

        hertz, rows = np.unique(np.where(self._rows(band), self.hertz, np.inf), return_index=True)
        hertz, values = hertz[np.isfinite(hertz)], self.values[rows[np.isfinite(hertz)]]
        band.fits, band.poles = [], []
        for signal, own in enumerate(values.T):
            if self._is_noise[signal] or not own.any():
                band.fits.append(lambda at, own=own: np.interp(at, hertz, own))
                continue
            with warnings.catch_warnings(), np.errstate(all='ignore'):
                warnings.simplefilter('ignore')  # A fit that falls short foretells nothing.
                fit = AAA(hertz, own, rtol=FIT, max_terms=(len(hertz) + 1) // 2, clean_up=False)
                poles, residues = fit.poles(), fit.residues()
            band.fits.append(fit)
            typical = np.median(np.abs(own)) ** 2 * (band.high - band.low)
            for pole, residue in zip(poles, residues, strict=True):
                if (
                    pole.real > 0
                    and np.pi * abs(residue) ** 2 / _width(pole) > NEGLIGIBLE * typical
                ):
                    band.poles.append((complex(pole), signal))

    def _squares(self, band: Band) -> Array:
        hertz, weights = self.spectrum.rule(band.edges())
        return weights @ np.abs(band.at(hertz)) ** 2

    def _probes(self, band: Band) -> Array:
        """A frequency on each peak that has none, and some in the widest gaps."""
        known = np.unique(self.hertz[self._rows(band)])
        widest = np.argsort(np.diff(np.log(known)))[-3 - min(band.n_misses, 5) :]
        probes = (known[widest] * (known[widest + 1] / known[widest]) ** 0.45).tolist()
        for pole, _ in band.poles:
            width = max(abs(pole.imag), 10 * NARROWEST * pole.real)
            at = pole.real + 0.4 * width
            if band.low < at < band.high and np.abs(np.r_[known, probes] - at).min() > width / 2:
                probes.append(at)
        return np.array(probes)

    def edges(self) -> Array:
        """Those of the panels of all bands."""
        return np.unique(np.concatenate([band.edges() for band in self.bands]))

    def at(self, hertz: Array) -> Array:
        """The fitted amplitudes, [frequency, signal]."""
        values = np.zeros((len(hertz), len(self._names)), complex)
        for band in self.bands:
            rows = (band.low <= hertz) & (hertz <= band.high)
            values[rows] = band.at(hertz[rows])
        return values
