"""A laminate as one anisotropic material, against its layers."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...common.figures import new_figure
from ...examples import example_path
from ..modes import modes
from .sources import computed
from .study import Check, StudyRunner, swept_amplitude

LAYERS = computed('this package, with 48 pairs of layers')


def laminate(runner: StudyRunner) -> Iterator[Check]:
    """At the clamp the layers differ from the one material, by as much as they are thick."""
    hertz, found = np.geomspace(100, 5000, 20 if runner.quick else 100), {}
    for layers in (0, 48):
        given = {'layers': layers, 'output_dir': str(runner.scratch)}
        table = modes(example_path('laminate'), 3, given)
        with warnings.catch_warnings():  # Both are compared at the same frequencies.
            warnings.filterwarnings('ignore', 'the frequencies step over a peak')
            swept = runner.sweep('laminate', hertz, layers=layers)
        found[layers] = (
            runner.run('laminate', layers=layers, periodic=False)[1]['tip'],
            swept_amplitude(swept, 'tip'),
            2j * np.pi * table['frequency'] - table['decay_rate'],
        )
    names = 'motion in time, over its largest', 'periodic motion, over its largest', 'pole of three'
    for name, one, many, allowed in zip(
        names, found[0], found[48], (1e-2, 2e-2, 2e-3), strict=True
    ):
        scale = None if 'pole' in name else float(np.abs(many).max())
        yield Check.worst(f'worst {name}', many, one, allowed, scale, source=LAYERS)
    figure = new_figure(6, 3.4)
    axes = figure.subplots()
    axes.loglog(hertz, np.abs(found[0][1]), label='one material')
    axes.loglog(hertz[::2], np.abs(found[48][1][::2]), '.', label='48 pairs of layers')
    axes.set(xlabel='frequency (Hz)', ylabel='motion of the tip over that of the base')
    axes.legend()
    runner.save(figure, 'laminate')
