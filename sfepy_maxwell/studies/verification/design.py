"""The design of a damping layer, and its response to a random motion."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import simpson
from sfepy.base.base import import_file

from ...common.figures import new_figure
from ...examples import example_path
from ..random_vibration import random_response, read_spectrum
from ..sweep import sweep
from .sources import computed
from .study import Check, StudyRunner

FINE_GRID = computed('this package, on a fine grid')


def damper_design(runner: StudyRunner) -> Iterator[Check]:
    example = import_file(str(example_path('damper_design')), package_name=False)
    core, height = example.best_core()
    cores = np.linspace(5e-5, 1.35e-3, 7 if runner.quick else 27)
    heights = np.array(list(map(example.peak, cores)))
    near = [example.peak(share * core) for share in (0.95, 1.05)]
    yield Check('lowest peak', min(*heights, *near), height, 2e-3, source=FINE_GRID)

    spectrum, given = read_spectrum(example.SPECTRUM)[0], {'core': core}
    hertz = np.geomspace(spectrum.hertz[:-1], spectrum.hertz[1:], 121).T
    gains = sweep(example.define, hertz.ravel(), given, files=False)['tip_amplitude']
    square = simpson(gains.reshape(hertz.shape) ** 2 * spectrum.at(hertz), x=hertz).sum()
    rms = random_response(example.define, example.SPECTRUM, given, files=False)['tip']
    yield Check('RMS of the tip', square**0.5, rms, 1e-4, source=FINE_GRID)

    figure = new_figure(9, 3.4)
    left, right = figure.subplots(1, 2)
    left.plot(1e3 * cores, heights)
    left.plot(1e3 * core, height, 'o')
    left.set(xlabel='thickness of the core (mm)', ylabel='first peak of the tip')
    right.loglog(hertz.ravel(), spectrum.at(hertz.ravel()), label='base')
    right.loglog(hertz.ravel(), gains**2 * spectrum.at(hertz.ravel()), label='tip')
    right.set(xlabel='frequency (Hz)', ylabel='spectral density (µm²/Hz)')
    right.legend()
    runner.save(figure, 'damper_design')
