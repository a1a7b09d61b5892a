"""One test of a material, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.messages import check_choice
from ..checks import LARGEST, SMALLEST, FloatArray
from ..shifts import ABSOLUTE_ZERO, ShiftTable
from .loading import Loading

TESTS = ('relaxation', 'creep', 'dma')
MODES = ('shear', 'tension')
# In kelvin: a larger step of the temperature starts a new sweep, and one sweep may drift this far.
SWEEP_GAP, SWEEP_DRIFT = 0.9, 2.0


@dataclass(frozen=True, eq=False, init=False)
class Measurement:
    """One test of a material. The points are kept sorted by time or frequency.

    Parameters
    ----------
    test
        'relaxation', 'creep' or 'dma'.
    mode
        'shear' or 'tension'.
    x
        The times in s, or for 'dma' the frequencies in Hz.
    values
        Moduli for 'relaxation', compliances for 'creep', and storage + 1j * loss for 'dma'. If
        every loss is zero, only the storage was measured.
    celsius
        The temperature of each point, or one for all.
    shift_factors
        The factors that shift the sweeps. By default they are found from the data.
    si
        Whether the values are known to be in Pa or 1/Pa.
    loading
        The measured load of a test that was no sudden step. The values are then the response per
        largest load, and may have any sign. `read_measurement` makes it.
    is_magnitude
        Whether the values of 'dma' are magnitudes, whose phases were not measured.
    """

    test: str
    mode: str
    x: FloatArray
    values: NDArray[Any]
    celsius: FloatArray | None
    shift_factors: ShiftTable | None
    si: bool
    loading: Loading | None
    is_magnitude: bool

    def __init__(
        self,
        test: str,
        mode: str,
        x: ArrayLike,
        values: ArrayLike,
        celsius: ArrayLike | None = None,
        shift_factors: ShiftTable | None = None,
        si: bool = False,
        loading: Loading | None = None,
        is_magnitude: bool = False,
    ) -> None:
        check_choice('test', test, TESTS)
        check_choice('mode', mode, MODES)
        if np.iscomplexobj(values) != (test == 'dma'):
            raise ValueError("the values must be storage + 1j * loss for 'dma', and otherwise real")
        x = np.asarray(x, dtype=float)
        values = np.asarray(values, dtype=complex if test == 'dma' else float)
        celsius = None if celsius is None else np.asarray(celsius, dtype=float)
        if (
            x.ndim != 1
            or values.shape != x.shape
            or (celsius is not None and celsius.shape not in ((), x.shape))
        ):
            raise ValueError('x, the values and any temperatures must be lists of equal length')
        parts = [values.real, values.imag] if np.any(values.imag) else [values.real]
        _require('time or frequency', _in_range(x) | ((x == 0) & (test != 'dma')))
        sizes = parts if loading is None else [np.maximum(abs(values), SMALLEST)]
        _require('value', np.all([_in_range(size) for size in sizes], axis=0))
        if celsius is not None:
            celsius = np.broadcast_to(celsius, x.shape)
            _require('absolute temperature', _in_range(celsius - ABSOLUTE_ZERO))
        is_ramp = (
            test == 'dma' and celsius is not None and len(x) > 2 and np.ptp(celsius) > SWEEP_DRIFT
        )
        if len(np.unique(x)) < 3 and not is_ramp:
            raise ValueError(
                'a fit needs at least three different times or frequencies, but there '
                f'are {len(np.unique(x))}'
            )

        order = np.lexsort([*parts, x] if celsius is None else [celsius, *parts, x])
        for name, value in {
            'test': test,
            'mode': mode,
            'x': x[order],
            'values': values[order],
            'celsius': None if celsius is None else celsius[order],
            'shift_factors': shift_factors,
            'si': si,
            'is_magnitude': is_magnitude,
            'loading': None if loading is None else loading.take(order),
        }.items():
            object.__setattr__(self, name, value)

    @property
    def unit(self) -> str:
        """The unit of `x`."""
        return 'Hz' if self.test == 'dma' else 's'

    @property
    def kind(self) -> str:
        """The modulus that was measured, as MaxwellMaterial calls it."""
        return 'shear' if self.mode == 'shear' else 'young'

    @property
    def curves(self) -> dict[str, FloatArray]:
        """The values as real curves by name."""
        return self.split(self.values)

    @property
    def span(self) -> tuple[float, float]:
        """The smallest positive x, and the largest."""
        return float(self.x[self.x > 0][0]), float(self.x[-1])

    @property
    def time_range(self) -> tuple[float, float]:
        """The times covered. A frequency f stands for the time 1 / (2 pi f)."""
        first, last = self.span
        if self.test == 'dma':
            return 1 / (2 * np.pi * last), 1 / (2 * np.pi * first)
        return first, last

    @property
    def step_values(self) -> FloatArray:
        """Roughly what a sudden step would give, from the values per load where that is large."""
        if self.loading is None:
            return self.values.real
        load = self.loading.load
        chosen = (abs(load) >= abs(load).max() / 2) & (load * self.values > 0)
        return self.values[chosen] / load[chosen] if chosen.any() else self.sizes[self.test]

    def split(self, values: NDArray[Any]) -> dict[str, FloatArray]:
        """Take values of this test's kind apart into real curves.

        Parameters
        ----------
        values
            One value per point, such as those of a fit.

        Returns
        -------
        The curves by name: 'relaxation', 'creep', or 'storage' and 'loss'.
        """
        if self.test != 'dma':
            return {self.test: values}
        return {'storage': values.real} | ({'loss': values.imag} if self.has_loss else {})

    @property
    def has_loss(self) -> bool:
        """Whether these are DMA data with a loss modulus."""
        return bool(self.values[0].imag)

    @property
    def sizes(self) -> dict[str, FloatArray]:
        """What each point's error is divided by. That is its value, unless it may pass zero."""
        if self.loading is None:
            return self.curves
        least = np.maximum(0.01, (1 - abs(self.loading.load)) / 2)
        runs = self.loading.runs[self.loading.points]
        peaks = np.full(runs.max() + 1, SMALLEST)
        np.maximum.at(peaks, runs, abs(self.values))
        return {self.test: np.maximum(abs(self.values), least * peaks[runs])}

    def take(self, chosen: NDArray[Any]) -> 'Measurement':
        """Keep some of the points.

        Parameters
        ----------
        chosen
            The points to keep, as a mask or as indices.

        Returns
        -------
        The same test with only those points.
        """
        return Measurement(
            self.test,
            self.mode,
            self.x[chosen],
            self.values[chosen],
            None if self.celsius is None else self.celsius[chosen],
            self.shift_factors,
            self.si,
            None if self.loading is None else self.loading.take(chosen),
            self.is_magnitude,
        )

    def reduced(self, log_factors: FloatArray, moduli: FloatArray | float = 1.0) -> 'Measurement':
        """Shift the points to one temperature, which makes a master curve.

        Parameters
        ----------
        log_factors
            For each point, log10 a of its temperature.
        moduli
            For each point, the factor on the moduli at its temperature, which is taken out.

        Returns
        -------
        The same test, with its times divided by a, or its frequencies multiplied by a.
        """
        factors = 10 ** (log_factors if self.test == 'dma' else -log_factors)
        loading = None if self.loading is None else self.loading.scaled(factors)
        x, values = (
            self.x * factors,
            self.values * moduli ** (1.0 if self.test == 'creep' else -1.0),
        )
        return Measurement(self.test, self.mode, x, values, self.celsius, None, self.si, loading)


def _in_range(values: FloatArray) -> NDArray[np.bool_]:
    return (values >= SMALLEST) & (values <= LARGEST)


def _require(what: str, valid: NDArray[np.bool_]) -> None:
    if not valid.all():
        raise ValueError(
            f'the {what} of point {np.argmin(valid) + 1} must be positive, between '
            f'{SMALLEST:g} and {LARGEST:g}'
        )
