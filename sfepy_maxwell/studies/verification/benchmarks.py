"""Published benchmarks and closed forms."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...common.figures import new_figure
from .sources import closed_form, published
from .study import ROUNDING, Check, StudyRunner, last_amplitude, swept_amplitude

SSNA104 = published("Code_Aster's SSNA104")
ROD = published("the solution of Abaqus's viscoelastic rod")
RECOVERY = closed_form('the superposition of two creep curves')
RELAXATION = closed_form('the relaxation modulus times the strain')
SHEAR_WAVE = closed_form('a standing shear wave')


def _draw(
    runner: StudyRunner,
    name: str,
    curve: tuple,
    expected: tuple,
    labels: tuple[str, str],
    kind: str = 'closed form',
    scale: str = 'linear',
) -> None:
    """Save a figure of one computed curve, with the expected points as circles."""
    figure = new_figure(6, 3)
    axes = figure.subplots()
    axes.plot(*curve, label='computed')
    axes.plot(*expected, 'ko', mfc='none', label=kind)
    axes.set(xlabel=labels[0], ylabel=labels[1], xscale=scale)
    axes.legend()
    runner.save(figure, name)


def thick_cylinder(runner: StudyRunner) -> Iterator[Check]:
    """Code_Aster's SSNA104, at r = 2 and t = 0.9."""
    history = runner.run('thick_cylinder')[1]
    for name, expected, allowed in [
        ('u_r', 2.14498e-3, 6e-6),
        ('stress_hoop', 6.666e-4, 8e-4),
        ('stress_zz', 2.7912e-4, 2.8e-5),
    ]:
        yield Check(name, expected, history[name][-1], allowed, source=SSNA104)
    curve = history['time'], 1e3 * history['u_r']
    labels = 'time', 'outward motion of the outside (1e-3)'
    _draw(runner, 'thick_cylinder', curve, (0.9, 2.14498), labels, 'published')


def creep(runner: StudyRunner) -> Iterator[Check]:
    """Abaqus's viscoelastic rod. Its recovery follows by superposition."""

    def strain(time: np.ndarray) -> np.ndarray:
        return 0.1 * (1 - 0.9 * np.exp(-time / 10))

    history = runner.run('creep')[1]
    time, is_loaded = history['time'], history['time'] <= 30
    expected = strain(time) - np.where(is_loaded, 0, strain(time - 30))
    for name, part, allowed in [('creep', is_loaded, 5e-4), ('recovery', ~is_loaded, 2e-3)]:
        yield Check.worst(
            f'worst strain in {name}',
            expected[part],
            history['strain'][part],
            allowed,
            source=ROD if name == 'creep' else RECOVERY,
        )
    curve, labels = (time, history['strain']), ('time (s)', 'axial strain (in/in)')
    _draw(runner, 'creep', curve, (time[::8], expected[::8]), labels)


def relaxation(runner: StudyRunner) -> Iterator[Check]:
    history = runner.run('relaxation')[1]
    time, stress = history['time'], history['stress']
    expected = 70e6 + 20e6 * np.exp(-time / 0.05)
    yield Check.worst('worst stress in plane stress', expected, stress, ROUNDING, source=RELAXATION)
    points = time[::3], expected[::3] / 1e6
    _draw(runner, 'relaxation', (time, stress / 1e6), points, ('time (s)', 'stress (MPa)'))


def damper_shear_modulus(hertz: np.ndarray) -> np.ndarray:
    """The complex modulus of damper.yaml, written out."""
    rates = 2j * np.pi * np.multiply.outer(hertz, [2e-2, 2e-3, 2e-4])
    return 0.2e6 + rates / (1 + rates) @ [0.07e6, 0.1e6, 0.15e6]


def layer(runner: StudyRunner) -> Iterator[Check]:
    def top(hertz: np.ndarray) -> np.ndarray:  # Under a base that moves as the sine.
        return -1j / np.cos(0.05 * 2 * np.pi * hertz * np.sqrt(1100 / damper_shear_modulus(hertz)))

    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'the frequencies step over a peak')
        table = runner.sweep('layer', '10:1000:25')
    yield Check.worst(
        'worst motion of the top, periodic',
        top(table['frequency']),
        swept_amplitude(table, 'top'),
        1e-4,
        source=SHEAR_WAVE,
    )
    hertz = table['frequency']
    if not runner.quick:
        table = runner.sweep('layer', '10:1000:300')
    curve, labels = (
        (table['frequency'], table['top_amplitude']),
        ('frequency (Hz)', 'motion of the top over the base'),
    )
    _draw(runner, 'layer', curve, (hertz, abs(top(hertz))), labels, scale='log')
    history = runner.run(
        'layer', frequency=100, steps_per_cycle=256, cycles=12 if runner.quick else 20
    )[1]
    yield Check(
        'motion of the top, stepped',
        complex(top(np.array(100.0))),
        last_amplitude(history, 'top', 256),
        2e-3 if runner.quick else 9e-4,
        source=SHEAR_WAVE,  # Fewer cycles leave more of the start.
    )
