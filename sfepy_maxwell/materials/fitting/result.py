"""A fitted material, with what is known about its quality."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..checks import FloatArray
from ..data.measurement import Measurement
from ..material import MaxwellMaterial
from ..prony import PronySeries
from .laws import misfit
from .master import MasterCurve, time_range
from .responses import relative_errors, rms
from .rubber import LawFit


@dataclass(frozen=True)
class ElasticFit:
    """The result of `fit_material` for slow tests alone: the `material`, and its law's fit."""

    material: MaxwellMaterial
    rubber: LawFit

    @property
    def errors(self) -> dict[str, float]:
        """By mode: the root mean square of the misses, over that of the stresses."""
        pairs = zip(self.rubber.tests, self.rubber.misses, strict=True)
        return {test.mode: rms(misses) / rms(test.stresses) for test, misses in pairs}

    def report(self) -> list[str]:
        """A few lines of text that say how good the fit is."""
        units = 'Pa' if self.rubber.tests[0].si else 'those of the data'
        return [*self.rubber.report(), f'It has no arms. Units: {units}.']


@dataclass(frozen=True)
class Fit:
    """The result of `fit_material`.

    Attributes
    ----------
    material
        The fitted material.
    series
        The modulus that was measured: Young's for a test in tension, and otherwise the shear's.
    master
        The data, shifted to the material's temperature, with their factors.
    rubber
        The fit of any slow tests.
    slower
        Any relaxation data beside DMA data, as a master curve with the same shift.
    """

    material: MaxwellMaterial
    series: PronySeries
    master: MasterCurve
    rubber: LawFit | None = None
    slower: MasterCurve | None = None

    @property
    def masters(self) -> list[MasterCurve]:
        """The one or two master curves."""
        return [self.master] if self.slower is None else [self.master, self.slower]

    def _misses(self, parts: Iterable[Measurement]) -> dict[str, FloatArray]:
        found = (relative_errors(self.series, data) for data in parts)
        return {name: values for one in found for name, values in one.items()}

    @property
    def residuals(self) -> dict[str, FloatArray]:
        """Fit / data - 1 at every point, under 'relaxation', 'creep', or 'storage' and 'loss'.

        The fit is the material with its own shift law, at the temperature of each point.
        """
        return self._misses(one.by_law() for one in self.masters)

    @property
    def errors(self) -> dict[str, float]:
        """The root mean square of each of the residuals."""
        return {name: rms(values) for name, values in self.residuals.items()}

    @property
    def master_errors(self) -> dict[str, float]:
        """The errors if each sweep is shifted by its own factor, in place of the law."""
        errors = self._misses(one.data for one in self.masters)
        return {name: rms(values) for name, values in errors.items()}

    @property
    def time_range(self) -> tuple[float, float]:
        """The times that the data cover. A frequency f stands for the time 1 / (2 pi f)."""
        return time_range(self.masters)

    def report(self) -> list[str]:
        """Say how good the fit is, and where it holds.

        Returns
        -------
        A few lines of text, for the screen and for the head of the material's file.
        """
        master, data = self.master, self.master.data
        first, last = self.time_range
        test = 'DMA' if data.test == 'dma' else data.test
        through = f', through the measured {"stress" if test == "creep" else "strain"}'
        test += f' and {len(self.slower.data.x)} of relaxation' if self.slower else ''
        lines = [
            f'Fit of {len(data.x)} points of {test} data in {data.mode}'
            f'{through * (data.loading is not None)}. Arms: {len(self.series)}.',
            *(
                f'Error in {name}: {rms(values):.3%} root mean square, '
                f'{abs(values).max():.2%} at most.'
                for name, values in self.residuals.items()
            ),
            f'It holds from {first:.3g} to {last:.3g} s, or {1 / (2 * np.pi * last):.3g} to '
            f'{1 / (2 * np.pi * first):.3g} Hz'
            + ('.' if master.celsius is None else f', at {master.celsius:.4g} C.'),
        ]
        if master.shift is not None and master.factors is not None:
            low, high = master.factors.temperatures[[0, -1]]
            lines += [
                f'Shift: {master.shift}.',
                f'The shift holds from {low:.4g} to {high:.4g} C, within '
                f'{abs(misfit(master.shift, master.factors)).max():.2f} decades.',
            ]
            if master.moduli is not None:
                lines.append(f'The data need a vertical shift too: a factor {master.moduli}.')
            ours, best = self.errors, self.master_errors
            if any(ours[name] > 1.1 * best[name] + 1e-4 for name in ours):
                errors = ' and '.join(f'{error:.2%}' for error in best.values())
                lines.append(
                    f"With each sweep's own factor in its place, errors would be {errors}."
                )
        if self.rubber is not None:
            lines += self.rubber.report()
        elif self.material.hyperelastic is not None:
            lines.append(f'Law, from the large strains of this test: {self.material.hyperelastic}.')
        if len(self.material.bulk):
            lines.append('The bulk modulus relaxes too, so dw_maxwell needs dw_maxwell_bulk.')
        return [*lines, 'Units: Pa and s.' if data.si else 'Units: those of the data.']
