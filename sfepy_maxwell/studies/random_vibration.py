"""The response of a periodic description to a random input."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.figures import new_figure
from ..common.files import PathLike
from ..common.tables import format_table, write_table
from ..common.threads import single_threaded_numpy
from ..host.wrapping import quiet
from ..materials.data.named_columns import is_in_decibels, read_columns
from ..numerics.arrays import Array
from ..numerics.frequency.cycle import Cycle
from ..numerics.frequency.spectrum import RandomResponses, Spectrum
from ..plugin.results.rms_stress import RmsStress
from ..plugin.run.history import check_record
from ..plugin.run.request import Request
from .descriptions import Arguments, Description, join_definitions
from .outputs import output_path, replace_plot
from .sweep import periodic_problem
from .sweep_plot import MOST_NAMES

Densities = PathLike | tuple[ArrayLike, ArrayLike]
# The shares of a cycle at which values are recorded. Three give the mean and the amplitude, and
# the others show what is not linear.
SHARES = np.array([0, 3, 5, 9, 12]) / 16
ACCELERATION = r'\bg\W*[2²]|/\W*s\W*[2²4⁴]|acc|\basd\b'  # In the header of the densities.
LINEAR = 1e-4  # The share of a value's largest swing that need not follow the input.
NEARLY_LINEAR = 0.01  # The same at the level of the spectrum.
PEAK = 3.0  # The amplitude at which strains and contacts are judged, over the RMS.
N_WITNESSES = 2  # Random sums of the unknowns, which show the peaks that no recorded value has.


def read_spectrum(psd: Densities) -> tuple[Spectrum, bool]:
    """From a file, or from frequencies and densities; and whether it is surely of accelerations."""
    place, pair, is_acceleration = 'psd', psd, False
    if isinstance(psd, str | os.PathLike):
        place, table = str(psd), read_columns(psd, ['frequency'])
        columns = [
            (header, values)
            for header, values in table.columns
            if not any(word in header.text.lower() for word in ('oct', 'slope'))
        ]
        if len(columns) != 1:
            raise ValueError(f'{psd}: give one column of densities beside the frequency')
        header = columns[0][0]
        is_other = re.search(
            r'sqrt|√|rt\W*hz|hz\W*(0?[.,]5|1/2)|/\W*rad', f'{header.text} {header.unit}', re.I
        )
        if is_other or is_in_decibels(header):
            raise ValueError(
                f'{psd}: {header.text!r} must be a square per hertz, such as g^2/Hz, and no root '
                'of that, no level in dB, and not per rad/s'
            )
        pair = table.x, columns[0][1]
        is_acceleration = bool(re.search(ACCELERATION, f'{header.text} {header.unit}', re.I))
    try:
        hertz, densities = np.array(pair, dtype=float).reshape(2, -1)
        is_pair = np.shape(pair) == (2, len(hertz))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        is_pair = False
    if not is_pair:
        raise ValueError('psd must be a file, or (hertz, densities) of equal length')
    if len(hertz) > 2 and hertz[0] == 0:  # An estimate from a record has this row.
        hertz, densities = hertz[1:], densities[1:]
    if not (len(hertz) > 1 and 0 < hertz[0] < hertz[-1] < np.inf and np.all(np.diff(hertz) >= 0)):
        raise ValueError(
            f'{place}: the frequencies must be two or more, positive, and rising. Each needs a '
            'density, and not a slope'
        )
    spectrum = Spectrum(hertz, densities)
    is_valid = np.all(np.isfinite(densities) & (densities >= 0))
    if not (is_valid and spectrum.rule(hertz[[0, -1]])[1].any()):
        raise ValueError(f'{place}: the densities must be finite, and positive over some range')
    return spectrum, is_acceleration


class Transfer:
    """The complex amplitudes of a problem's recorded values, which it checks to be linear."""

    def __init__(self, problem: Any, first: float, has_witnesses: bool) -> None:
        conf = problem.get_solver().conf
        conf.n_step = 16 * -(-(int(conf.n_step or 65) - 1) // 16) + 1
        self._run = run = problem.get_solver().prepare(problem, Request(save_results=False))
        self._context = context = run.context
        _check_input(run, has_witnesses)
        self._steps = (SHARES * (conf.n_step - 1)).astype(int).tolist()
        angles = 2 * np.pi * SHARES
        self._waves = np.c_[np.ones(len(SHARES)), np.cos(angles), -np.sin(angles)]
        self._witnesses = np.random.default_rng(0).normal(
            size=(N_WITNESSES * has_witnesses, run.system.size)
        )
        self._witnesses *= run.system.mechanical
        self._hertz, self._samples = list[float](), list[Array]()
        for _ in self._shown(next(run.cycles(np.array([first]), 0.0)), None):
            self.names = list(check_record(context.output.recorded(), None, context.clock.time))
        self.signals = [*self.names, *['the motion'] * len(self._witnesses)]

    def _shown(self, cycle: Cycle, steps: Sequence[int] | None) -> Iterator[Any]:
        for snapshot in self._run.snapshots(cycle, False, steps):
            self._context.view.show(snapshot)
            yield snapshot

    def _sampled(self, hertz: Array, level: float = 1.0) -> Array:
        """[frequency, share of the cycle, signal], under so many times the cyclic load."""
        context, rows = self._context, []
        for cycle in self._run.cycles(hertz, 0.0):
            if level != 1:
                cycle = replace(
                    cycle, x=cycle.x * [[1], [level]], loads=cycle.loads * [[1], [level]]
                )
            for snapshot in self._shown(cycle, self._steps):
                values = check_record(context.output.recorded(), self.names, context.clock.time)
                sums = self._witnesses @ snapshot.x() if len(self._witnesses) else ()
                rows.append([*values.values(), *sums])
        samples = np.reshape(rows, (len(hertz), len(SHARES), -1))
        for signal in np.flatnonzero(~np.isfinite(samples).all(axis=(0, 1))):
            raise ValueError(f'the recorded value {self.signals[signal]!r} is not finite')
        return samples

    def amplitudes(self, hertz: Array) -> Array:
        """[frequency, signal]"""
        samples, is_first = self._sampled(hertz), not self._hertz
        self._hertz += hertz.tolist()
        self._samples += list(samples)
        if is_first:
            self.check_linear()
        parts = np.linalg.pinv(self._waves) @ (samples - samples[:, :1])
        return parts[:, 1] + 1j * parts[:, 2]

    def find_noise(self) -> Array:
        """The mask of the signals that are mere rounding, and so differ when solved afresh."""
        samples = np.array(self._samples)
        rows = np.unique(np.ptp(samples, axis=1).argmax(axis=0))
        with self._run.afresh():
            again = self._sampled(np.array(self._hertz)[rows] * (1 + 1e-12))
        swings = np.ptp(samples, axis=(0, 1))
        is_tiny = swings < 1e-10 * np.abs(samples).max(axis=(0, 1))
        return is_tiny | (np.abs(again - samples[rows]).max(axis=(0, 1)) > 1e-3 * swings)

    def check_linear(self) -> None:
        """Refuse what is not a sine at each frequency, about one mean for all of them."""
        samples = np.array(self._samples)
        parts = np.linalg.pinv(self._waves) @ samples
        parts[:, 0] = parts[:, 0].mean(axis=0)
        rest = np.abs(samples - self._waves @ parts).max(axis=(0, 1))
        allowed = LINEAR * np.ptp(samples, axis=(0, 1)) + 1e-12 * np.abs(samples).max(axis=(0, 1))
        self._refuse(rest > allowed)

    def check_level(self, rms: Array) -> None:
        """The same under sines that give each value its RMS, as a magnitude may need to show."""
        swings, is_odd = np.ptp(self._samples, axis=1), np.zeros(len(self.signals), bool)
        for signal in np.flatnonzero(swings[:, : len(self.names)].any(axis=0)):
            row = swings[:, signal].argmax()
            if 1 < (level := 8**0.5 * rms[signal] / swings[row, signal]) < 1e12:
                values = self._sampled(np.array(self._hertz)[[row]], level)[0, :, signal]
                rest = values - self._waves @ np.linalg.pinv(self._waves) @ values
                is_odd[signal] = np.abs(rest).max() > NEARLY_LINEAR * np.ptp(values)
        self._refuse(is_odd)

    def _refuse(self, is_odd: Array) -> None:
        if is_odd.any() and (is_odd := is_odd & ~self.find_noise()).any():
            names = ', '.join(repr(self.signals[at]) for at in np.flatnonzero(is_odd))
            raise ValueError(
                f'record gives {names}, which is not linear in the motion, so its RMS does not '
                'follow from a spectrum; record components, and no magnitudes, extremes or energies'
            )

    def judge_peak(self, spectrum: Spectrum, edges: Array) -> None:
        """Warn as of a sine with the peak strains, at the frequency that adds most to them."""
        hertz, weights = spectrum.short_rule(edges, 2)
        energies = np.array([cycle.stored() for cycle in self._run.cycles(hertz, 0.0)])
        if energies[row := (spectrum.at(hertz) * hertz * energies).argmax()] > 0:
            level = PEAK * np.sqrt(abs(weights @ energies) / energies[row])
            next(self._run.cycles(hertz[[row]], level))

    def check_acceleration(self) -> None:
        """Refuse a spectrum of accelerations for supports that have another kind of amplitude."""
        if any(values[1:].any() for values in self._run.harmonics.supports[:2]):
            raise ValueError(
                'the spectrum is one of accelerations, but the description gives its supports a '
                "displacement or a velocity, whose amplitude stays at all frequencies. Give 'ddu' "
                "in the ebcs, or hold the base and load the masses by minus the base's acceleration"
            )

    def rms_stress(self, hertz: Array, weights: Array) -> RmsStress:
        """The sum over these frequencies, each with its weight."""
        stress, quarter = RmsStress(self._context.problem), (self._context.clock.n_step - 1) // 4
        mean, is_used = None, weights != 0
        for cycle, weight in zip(
            self._run.cycles(hertz[is_used], 0.0), weights[is_used], strict=True
        ):
            if mean is None:
                mean = np.mean(
                    [stress.shown() for _ in self._shown(cycle, [0, 2 * quarter])], axis=0
                )
            for _ in self._shown(cycle, [0, quarter]):
                stress.add(weight, stress.shown() - mean)
        return stress


def _check_input(run: Any, has_witnesses: bool) -> None:
    context = run.context
    if context.output.record is None and not has_witnesses:
        raise ValueError(
            "the RMS is that of recorded values, so give the solver a 'record' function"
        )
    if run.harmonics.orders.tolist() != [0, 1]:
        raise ValueError(
            'the cyclic load stands for the random input, so it must be a sine at the frequency of '
            f'the solver; it has the harmonics {run.harmonics.orders[1:].tolist()}'
        )
    if context.heating is not None and context.heating.sources:
        raise ValueError(
            'a part that heats itself is not linear, so it has no response to a spectrum; remove '
            'dw_viscoelastic_heat, and give the part its steady temperature'
        )
    if context.system.lagged:
        raise ValueError(
            'an equation with a previous value has one time step built in; write it with d/dt'
        )


def random_response(
    description: Description,
    psd: Densities,
    define_args: Arguments = None,
    *,
    stress: bool = False,
    files: bool = True,
    plot: bool = True,
) -> dict[str, float]:
    """Find the root mean square of each recorded value under a random input.

    The frequencies are chosen so that the integral over the spectrum is within 0.1%.

    Parameters
    ----------
    description
        As for `sweep`. Its cyclic load must be one sine, and stands for an input of 1. A steady
        load may stand beside it, and is no part of the RMS.
    psd
        The input's power spectral density: a file, or `(hertz, densities)`. It is one-sided, per
        hertz, straight between its points on log-log axes, and zero outside them.
    define_args
        Arguments of define(), as a dict or as the text of sfepy-run's -d.
    stress
        Whether to write the RMS of the von Mises stress too, as `<output trunk>_random.vtu`.
    files, plot
        Whether to write any file, and whether to draw the plot among them. The spectra of the
        responses go to `<output trunk>_random.csv` and `.png`.

    Returns
    -------
    The RMS of each recorded name.

    Raises
    ------
    ValueError
        If a recorded value is not linear in the motion, or a resonance has no damping.
    """
    return _respond(description, psd, define_args, stress, files, plot)[0]


def _respond(
    description: Description,
    psd: Densities,
    arguments: Arguments,
    stress: bool,
    files: bool,
    plot: bool,
) -> tuple[dict[str, float], list[Path]]:
    if stress and not files:
        raise ValueError('the RMS stress goes to a file, so stress=True needs files=True')
    spectrum, is_acceleration = read_spectrum(psd)
    problem = periodic_problem(description, arguments, files)
    paths = [output_path(problem, f'_random.{kind}') for kind in ('csv', 'png', 'vtu')]
    with quiet(), single_threaded_numpy():
        transfer = Transfer(problem, float(np.sqrt(np.prod(spectrum.hertz[[0, -1]]))), stress)
        if is_acceleration:
            transfer.check_acceleration()
        found = RandomResponses(
            spectrum, transfer.amplitudes, transfer.find_noise, transfer.signals
        )
        transfer.check_linear()
        transfer.check_level(np.sqrt(found.squares))
        transfer.judge_peak(spectrum, found.edges())
        if stress:
            transfer.rms_stress(*spectrum.short_rule(found.edges())).save(paths[2])
    rms = dict(zip(transfer.names, np.sqrt(found.squares).tolist(), strict=False))
    if files:
        table = _spectra(found, transfer.names)
        write_table(paths[0], table)
        replace_plot(paths[1], _plot(table, rms) if plot else None)
        if not stress:
            paths[2].unlink(missing_ok=True)  # It would be that of an earlier run.
    return rms, [path for path in paths if files and path.exists()]


def _spectra(found: RandomResponses, names: list[str]) -> dict[str, Array]:
    """At so many frequencies that the trapezoidal rule on them is good too."""
    edges = found.edges()
    hertz = np.union1d(np.geomspace(edges[:-1], edges[1:], 17), found.spectrum.hertz)
    densities, gains = found.spectrum.at(hertz), np.abs(found.at(hertz)) ** 2
    columns = {f'{name}_psd': densities * gain for name, gain in zip(names, gains.T, strict=False)}
    return {'frequency': hertz, 'input': densities, **columns}


def _plot(table: dict[str, Array], rms: dict[str, float]) -> Any:
    panels = {
        'input': 'input',
        **{
            f'{name}_psd': f'{name}: RMS {value:.4g}'
            for name, value in list(rms.items())[:MOST_NAMES]
        },
    }
    figure = new_figure(7, 0.6 + 1.9 * len(panels))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (column, title) in zip(grid, panels.items(), strict=True):
        axes.semilogx(table['frequency'], table[column])
        axes.set_yscale('log' if table[column].any() else 'linear')
        axes.set_title(title, fontsize='medium', parse_math=False)
        axes.set_ylabel('square per Hz')
        axes.grid(alpha=0.3)
    grid[-1].set_xlabel('frequency (Hz)')
    return figure


def random_command(file: str, psd: str, define: list[str], stress: bool) -> str:
    """Do what `sfepy-maxwell random` does, and return what to tell the user."""
    rms, paths = _respond(file, psd, join_definitions(define), stress, True, True)
    kinds = {'.csv': 'Spectra', '.png': 'Plot', '.vtu': 'Stress'}
    table = format_table(['name', 'RMS'], [[name, f'{value:.5g}'] for name, value in rms.items()])
    return '\n'.join([table, *(f'{kinds[path.suffix]}: {path}' for path in paths)])
