"""Where a sampled frequency response has its peaks, and which frequencies would show them better.

A linear response is a rational function of the frequency. So a rational fit to the complex samples
shows peaks that lie between them. That only suggests where to look: a peak counts when it has been
computed.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

HEIGHT = 1e-3  # The share of its height to which a peak is found, and by which it must stand out.
NARROWEST = 1e-7  # A peak of a smaller relative width has no damping to speak of.
FLOOR = 1e-7  # Below this share of a signal's largest amplitude, its peaks may be rounding.
FIT, MOST_TERMS, MOST_SAMPLES = 1e-7, 60, 600


@dataclass(frozen=True)
class PeakGuess:
    """A peak of the rational fit. `width` is from its middle to half of its power."""

    frequency: float
    height: float
    width: float


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """The complex amplitudes of one signal, at increasing frequencies."""

    frequencies: Array
    values: Array

    @property
    def heights(self) -> Array:
        return np.abs(self.values)

    @property
    def _floor(self) -> float:
        # A peak with no damping is as high as its sample is near, so it must not set the floor.
        return FLOOR * min(self.heights.max(initial=0.0), 1e3 * float(np.median(self.heights)))

    def peaks(self) -> Array:
        """The indices of the samples that stand out from their surroundings."""
        return _standing_out(np.maximum(self.heights, self._floor))

    def shown_near(self, frequency: float) -> float:
        """The larger of the samples on both sides of a frequency."""
        index = np.searchsorted(self.frequencies, frequency)
        return float(self.heights[max(index - 1, 0) : index + 1].max())

    def guesses(self) -> tuple[list[PeakGuess], bool]:
        """The fit's peaks, and whether the samples are more than enough to decide the fit."""
        from scipy.interpolate import AAA

        count, scale = len(self.frequencies), self.heights.max(initial=0.0)
        if count < 3 or not scale:
            return [], True
        used = np.unique(np.r_[np.linspace(0, count - 1, MOST_SAMPLES).astype(int), self.peaks()])
        with warnings.catch_warnings(), np.errstate(all='ignore'):
            warnings.simplefilter('ignore')  # A fit that falls short is seen below.
            terms = min(MOST_TERMS, (count + 1) // 2)
            fit = AAA(self.frequencies[used], self.values[used], rtol=FIT, max_terms=terms)
            low, high, found = self.frequencies[0], self.frequencies[-1], []
            for pole in fit.poles():
                width = max(abs(pole.imag), NARROWEST * abs(pole.real))
                around = pole.real + width * np.linspace(-3, 3, 241)
                around = around[(low < around) & (around < high)]
                heights = np.nan_to_num(np.abs(fit(around)))
                tops = _standing_out(np.maximum(heights, self._floor))
                found += [PeakGuess(float(around[top]), float(heights[top]), width) for top in tops]
            is_exact = np.abs(fit(self.frequencies) - self.values).max() <= 10 * FIT * scale
        return found, bool(is_exact and 2 * len(fit.weights) + 4 <= count)

    def closer(self, index: int) -> list[float]:
        """Frequencies that bring a sampled peak nearer to its top; none if it is there.

        Near a resonance, one over the squared amplitude is a parabola.
        """
        at, heights = self.frequencies[index - 1 : index + 2], self.heights[index - 1 : index + 2]
        gaps = np.diff(at)
        if heights.min() >= (1 - HEIGHT) * heights[1] and gaps.max() <= 3 * gaps.min():
            return []
        if self.is_unbounded(index):
            return []
        inverse = (heights[1] / np.maximum(heights, 1e-8 * heights[1])) ** 2
        left, right = np.diff(inverse) / gaps
        bend = max((right - left) / gaps.sum(), 1e-300)
        top = np.clip((at[0] + at[1]) / 2 - left / (2 * bend), at[0], at[2])
        least = max(1 - bend * (top - at[1]) ** 2, 1e-3)
        step = max(min(np.sqrt(HEIGHT / 2 * least / bend), gaps.max() / 2), NARROWEST / 10 * at[1])
        if abs(top - at[1]) < step / 3:
            top = at[1]
        wanted = [top - step, top, top + step]
        if gaps.max() > 30 * gaps.min():  # A far neighbour says little about the top.
            wanted.append(at[1] + (gaps[1] - gaps[0]) / 3)
        return [float(one) for one in wanted if at[0] < one < at[2] and one != at[1]]

    def is_unbounded(self, index: int) -> bool:
        """Whether a sampled peak is still sharp where its neighbours are as near as can be."""
        at, heights = self.frequencies[index - 1 : index + 2], self.heights[index - 1 : index + 2]
        return bool(at[2] - at[0] < NARROWEST * at[1] and heights.min() < (1 - HEIGHT) * heights[1])


def _standing_out(heights: Array) -> Array:
    from scipy.signal import find_peaks

    return find_peaks(np.log(heights + 1e-300), prominence=HEIGHT)[0]
