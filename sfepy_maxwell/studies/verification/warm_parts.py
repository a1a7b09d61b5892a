"""The examples with a temperature field."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros

from ...common.figures import new_figure
from ...examples import example_path
from ...materials import read_material
from ...numerics.arrays import Array
from ..thermal_report import draw_temperature, quench_figure
from .sources import closed_form, computed
from .study import Check, StudyRunner

RINGS = computed('rings of constant strain, under a Bessel series')
LOSS = closed_form('the frequency times the loss modulus')


def _growth(celsius: Array | float) -> Array:
    """The polymer's thermal strain, whose slope rises evenly from 95 to 105 C."""
    within, above = np.clip(celsius - 95, 0, 10), np.maximum(celsius - 105, 0)
    return 8e-5 * celsius + 12e-5 * (within**2 / 20 + above)


def _quenched_cylinder(n_rings: int, n_steps: int) -> Array:
    """The axial stress that stays at the centre and the surface, with no code of the solver's.

    The temperature is the Bessel series, and the cylinder is rings of constant strain.
    """
    material, radius, biot = (
        read_material(example_path('quench').with_name('polymer.yaml')),
        0.005,
        12.5,
    )
    bounds = zip(np.r_[0, jn_zeros(1, 199)], jn_zeros(0, 200), strict=True)
    roots = np.array([brentq(lambda x: x * j1(x) - biot * j0(x), *pair) for pair in bounds])
    edges = np.linspace(0, 1, n_rings + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    modes = 2 * biot / (roots**2 + biot**2) / j0(roots) * j0(np.outer(middles, roots))

    def celsius(time: float) -> Array:
        return (
            20 + 130 * modes @ np.exp(-(roots**2) * 0.2 / 1.8e6 * time / radius**2)
            if time
            else 150 + 0 * middles
        )

    # The strains rr, hoop and zz of each ring, from the radial motions and the one axial strain.
    inner, outer = np.eye(n_rings, n_rings + 1, -1), np.eye(n_rings, n_rings + 1)
    axial = np.tile(np.eye(n_rings + 1)[-1], (n_rings, 1))
    strains = np.stack(
        [(outer - inner) * n_rings, (outer + inner) / 2 / middles[:, None], axial], axis=1
    )
    volume = strains.sum(axis=1)
    deviators = strains - volume[:, None] / 3
    shear, bulk = material.shear, material.bulk.long_term
    arms, x = np.zeros((n_rings, 3, len(shear))), np.zeros(n_rings + 1)
    times = np.r_[0, np.geomspace(0.02, 1100, n_steps)]
    for start, end in itertools.pairwise(times):
        above = np.maximum(celsius((start + end) / 2) - 100, -45)
        ratios = ((end - start) * 10 ** (17.4 * above / (51.6 + above)))[:, None] / shear.tau
        gains, arms = -np.expm1(-ratios) / ratios, arms * np.exp(-ratios)[:, None]
        known = 2 * (shear.long_term * deviators @ x + arms @ shear.moduli)
        known += bulk * (volume @ x - 3 * (_growth(celsius(end)) - _growth(150.0)))[:, None]
        slopes = (
            2 * (shear.long_term + gains @ shear.moduli)[:, None, None] * deviators
            + bulk * volume[:, None]
        )
        weighted = (middles[:, None, None] * strains).reshape(-1, n_rings + 1).T
        change = -np.linalg.solve(
            weighted @ slopes.reshape(-1, n_rings + 1), weighted @ known.ravel()
        )
        x, arms = x + change, arms + (deviators @ change)[..., None] * gains[:, None]
    stress = (known + slopes @ change)[:, 2]
    return np.array([stress[2], 1.5 * stress[-1] - 0.5 * stress[-2]])


def quench(runner: StudyRunner) -> Iterator[Check]:
    problem, history = runner.run('quench', report=False)
    found = np.array([history['axial_centre'][-1], history['axial_surface'][-1]])
    for place, expected, measured in zip(
        ('centre', 'surface'), _quenched_cylinder(200, 800), found, strict=True
    ):
        yield Check(
            f'axial stress that stays at the {place}', expected, measured, 1e-2, source=RINGS
        )
    runner.save(quench_figure(problem), 'quench')


def self_heating(runner: StudyRunner) -> Iterator[Check]:
    """At a small amplitude the mount hardly warms, and its rise grows as the loss modulus does."""
    material = read_material(example_path('self_heating').with_name('warm_rubber.yaml'))
    hertz = np.array([1.0, 100.0])
    rises = runner.sweep('self_heating', hertz, amplitude=2e-6, cells=4)['hottest_mean'] - 20
    powers = hertz * material.complex_modulus(hertz).imag
    yield Check(
        'small rise at 100 Hz over that at 1 Hz',
        powers[1] / powers[0],
        rises[1] / rises[0],
        5e-3,
        source=LOSS,
    )
    if runner.quick:
        return
    figure = new_figure(9, 3.4)
    curves, section = figure.subplots(1, 2, width_ratios=[1.3, 1])
    for amplitude in (0.3e-3, 0.6e-3):
        table = runner.sweep('self_heating', '1:100:9', amplitude=amplitude)
        curves.semilogx(
            table['frequency'], table['hottest_mean'], 'o-', label=f'{1e3 * amplitude:g} mm'
        )
    curves.set(xlabel='frequency (Hz)', ylabel='hottest point (°C)')
    curves.legend(title='amplitude')
    draw_temperature(section, runner.run('self_heating', report=False)[0])
    section.set_title('0.6 mm at 30 Hz', fontsize='medium')
    runner.save(figure, 'self_heating')
