"""Damped modes and peaks: closed forms, a free decay, and the sandwich cantilever."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...examples import example_path
from ...materials import MaxwellMaterial, PronySeries
from ...plugin.modes.run import problem_modes
from ...plugin.run.history import read_history
from ..modes import modes
from ..sweep import sweep_to_files
from .block import block_problem
from .sources import closed_form, computed
from .study import Check, StudyRunner

WAVES = closed_form('the dispersion relation of the waves')
BEAM = computed('the sixth-order beam theory', 'reference_small.py')
FINE_GRID = computed('this package, on a fine grid')

BALANCE = 'dw_dot.i.Omega(m.rho, v, ddu) + dw_viscoelastic.i.Omega(m.law, v, u) = 0'
# The first mode of the layer goes from next to no damping to 99.9% of the critical one.
SERIES = [
    PronySeries(1.0, [1e-3], [1.0]),
    PronySeries(1.0, [1.5, 0.5], [0.2, 1.5]),
    PronySeries(1.0, [30.0], [0.05]),
    PronySeries(1.0, [1000.0], [0.001798]),
]
DENSITY = 2.0
# By the core's constant loss factor: sqrt(Re omega^2) / 2 pi and the loss factors of the modes,
# computed from the sixth-order theory of sandwich beams.
SANDWICH = {
    None: ([65.232, 323.276, 846.678, 1554.776], [0.17126, 0.30440, 0.33249, 0.31543]),
    0.1: ([64.129, 296.669, 744.332], [0.028149, 0.024239, 0.015411]),
    1.0: ([67.463, 303.045, 749.255], [0.20220, 0.21768, 0.15025]),
}


def _wave_poles(series: PronySeries, wavenumbers: np.ndarray) -> np.ndarray:
    """The oscillating roots of rho s^2 + k^2 G(s) = 0, in the order of their size."""
    arms = [Polynomial([1, tau]) for tau in series.tau]
    common = Polynomial.fromroots(-1 / series.tau) * np.prod(series.tau)
    modulus = series.long_term * common
    for one, tau, arm in zip(series.moduli, series.tau, arms, strict=True):
        modulus += Polynomial([0, one * tau]) * (common // arm)
    inertia = Polynomial([0, 0, DENSITY]) * common
    roots = np.concatenate([(inertia + k**2 * modulus).roots() for k in wavenumbers])
    roots = roots[roots.imag > 1e-3 * np.abs(roots)]
    return roots[np.argsort(np.abs(roots))]


def _strip(runner: StudyRunner, series: PronySeries, is_sheared: bool, **given: Any) -> Any:
    """A unit length along x: a layer on a fixed base in shear, or a free bar with nu = 0."""
    bulk = PronySeries(2 / 3 * series.long_term, 2 / 3 * series.moduli, series.tau)
    ebcs = {'flat': ('Omega', {'u.0' if is_sheared else 'u.1': 0.0})}
    ebcs |= {'base': ('x0', {'u.1': 0.0})} if is_sheared else {}
    values = MaxwellMaterial(series, bulk, density=DENSITY).to_law('strain')
    return block_problem(
        runner,
        values,
        given.pop('ts', {}),
        (24, 1),
        order=4,
        size=(1, 0.01),
        equations={'balance': BALANCE},
        ebcs=ebcs,
        **given,
    )


def wave_modes(runner: StudyRunner) -> Iterator[Check]:
    """The poles of a sheared layer and of a free bar, and the layer's free decay in time."""
    layer, bar = np.pi * (np.arange(40) + 0.5), np.pi * np.sqrt(2) * np.arange(1, 40)
    for name, wavenumbers, cases in [('layer', layer, SERIES), ('free bar', bar, SERIES[:3])]:
        expected, found = [], []
        for series in cases:
            problem = _strip(runner, series, name == 'layer')
            problem.init_solvers()
            count = 1 if series is SERIES[-1] else 3
            expected += list(_wave_poles(series, wavenumbers)[:count])
            found += list(problem_modes(problem, count).modes.poles)
        yield Check.worst(
            f'worst pole of the {name}', np.array(expected), np.array(found), 1e-8, source=WAVES
        )

    def record(problem: Any, ts: Any, variables: Any) -> dict[str, float]:
        return {'top': variables['u'].get_state_in_region(problem.domain.regions['x1'])[0, 1]}

    problem = _strip(
        runner,
        SERIES[1],
        True,
        ts={'t1': 24.0, 'n_step': 1201, 'record': record},
        ics={'kick': ('Omega', {'du.1': 'kick'})},
        functions={'kick': (lambda coors, ic=None: 0.01 * np.sin(np.pi / 2 * coors[:, 0]),)},
    )
    problem.solve(save_results=False)
    # Late samples, 0.5 apart, obey a recurrence with the roots exp(0.5 s): the mode's two, and one
    # of relaxation.
    tail = read_history(problem)['top'][750::25]
    weights = np.linalg.lstsq(np.c_[tail[2:-1], tail[1:-2], tail[:-3]], tail[3:])[0]
    roots = np.roots(np.r_[1, -weights])
    shown, pole = np.log(roots[roots.imag.argmax()]) / 0.5, _wave_poles(SERIES[1], layer)[0]
    yield Check('angular frequency of a free decay', pole.imag, shown.imag, 2e-4, source=WAVES)
    yield Check('rate of a free decay', -pole.real, -shown.real, 6e-4, source=WAVES)


def sandwich_beam(runner: StudyRunner) -> Iterator[Check]:
    """The beam theory leaves out the faces' shear and rotary inertia, which the solid has."""
    path, arguments = example_path('sandwich_beam'), {'output_dir': str(runner.scratch)}
    found: list[list[np.ndarray]] = []
    for loss, (hertz, _) in reversed(SANDWICH.items()):
        table = modes(path, len(hertz), arguments | {'core_loss_factor': loss})
        squares = (2 * np.pi * table['frequency']) ** 2 - table['decay_rate'] ** 2
        found.insert(0, [np.sqrt(squares) / (2 * np.pi), table['loss_factor']])
    expected, measured = np.hstack(list(SANDWICH.values())), np.hstack(found)
    yield Check.worst('worst frequency of ten modes', expected[0], measured[0], 4e-3, source=BEAM)
    yield Check.worst('worst loss factor of ten modes', expected[1], measured[1], 1e-2, source=BEAM)
    runner.keep_figure('sandwich_beam_modes.png')

    sweep_to_files(path, '20:2000:60', arguments, peaks=True)
    runner.keep_figure('sandwich_beam_sweep.png')
    light = arguments | {'core_loss_factor': 0.1}
    peaks = sweep_to_files(path, '20:1000:30', light, peaks=True)[2]
    yield Check('number of peaks', 3, len(peaks), 1e-12, source=BEAM)
    around = np.outer([peak.frequency for peak in peaks], 1 + np.linspace(-2e-3, 2e-3, 41))
    tops = sweep_to_files(path, around.ravel(), light)[0]['tip_amplitude'].reshape(around.shape)
    heights = np.array([peak.height for peak in peaks])
    yield Check.worst(
        'worst peak, against a fine grid', tops.max(axis=1), heights, 1e-3, source=FINE_GRID
    )
