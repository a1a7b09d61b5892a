"""The paper's two experiments on the unit cube. The expected values were computed with NGSolve."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.figures import new_figure
from .sources import CONSERVATION, computed
from .study import SUMMED_ROUNDING, Check, StudyRunner

NGSOLVE = computed('NGSolve', 'reference_cube.py')

# (cells, steps): the errors in the energy norm and in L2 at order 3, each with its allowed miss.
PAPERS_RULE = {
    (1, 128): ((25.5406, 7e-4), (9.36726e-3, 2e-3)),
    (2, 128): ((6.30708, 1e-5), (1.36725e-3, 3e-4)),
    (3, 128): ((2.03913, 2e-6), (2.73945e-4, 7e-5)),
    (4, 128): ((0.887800, 8e-7), (8.48306e-5, 2e-5)),
    (5, 128): ((0.461391, 3e-6), (3.40027e-5, 1e-5)),
    (5, 1): ((48.4441, 1e-4), (5.69710e-2, 9e-5)),
    (5, 2): ((5.30182, 6e-4), (4.85535e-3, 1e-3)),
    (5, 4): ((1.52642, 2e-3), (8.17597e-4, 8e-4)),
    (5, 8): ((0.655549, 1e-3), (2.41646e-4, 2e-3)),
    (5, 16): ((0.467316, 4e-5), (6.45149e-5, 6e-4)),
    (5, 32): ((0.461554, 3e-6), (3.69346e-5, 9e-6)),
    (5, 64): ((0.461401, 2e-6), (3.42138e-5, 9e-6)),
}
TRAPEZOID_RULE = {
    (5, 1): ((0.807794, 2e-6), (6.03790e-4, 3e-6)),
    (5, 2): ((0.474253, 7e-7), (1.08173e-4, 9e-6)),
    (5, 4): ((0.462324, 3e-6), (4.00827e-5, 1e-5)),
}
ERRORS = {'energy_error': 'error in the energy norm (√J)', 'l2_error': 'L² error (m^(5/2))'}

ENERGIES = ('kinetic', 'elastic', 'viscoelastic', 'dissipated')
RELEASED = {
    0.1: (0, 1319.97772, 0, 0),
    0.11: (382.98661, 768.36407, 112.41803, 56.20901),
    0.2: (113.36083, 63.73541, 44.35117, 1098.53031),
    0.5: (26.91978, 14.57591, 8.77382, 1269.70822),
}


def manufactured(runner: StudyRunner) -> Iterator[Check]:
    def errors(cells: int, steps: int, rule: str) -> list[float]:
        with warnings.catch_warnings():
            warnings.filterwarnings('ignore', 'the step .* is more than twice')  # As in the paper.
            history = runner.run('manufactured', cells=cells, steps=steps, load_rule=rule)[1]
        return [history[name][-1] for name in ERRORS]

    sizes, counts = (
        ((1, 2), (1, 2, 4, 128)) if runner.quick else ((1, 2, 3, 4, 5), 2 ** np.arange(8))
    )
    grid = {
        (cells, int(steps)): errors(cells, int(steps), 'gauss')
        for cells in sizes
        for steps in counts
    }
    runner.save(
        _convergence_figure(
            np.array([[grid[cells, int(steps)] for steps in counts] for cells in sizes]),
            1 / np.array(sizes),
            1 / np.array(counts),
        ),
        'convergence',
    )
    for rule, table in [('gauss', PAPERS_RULE), ('trapezoid', TRAPEZOID_RULE)]:
        for (cells, steps), expected in table.items():
            is_known = rule == 'gauss' and (cells, steps) in grid
            if is_known or not runner.quick:
                measured = grid[cells, steps] if is_known else errors(cells, steps, rule)
                for name, (wanted, allowed), found in zip(ERRORS, expected, measured, strict=True):
                    yield Check(
                        f'{name}, {rule}, n = {cells}, {steps} steps',
                        wanted,
                        found,
                        allowed,
                        source=NGSOLVE,
                    )


def _convergence_figure(errors: np.ndarray, sizes: np.ndarray, steps: np.ndarray) -> Any:
    """From errors[size, step, norm]."""
    figure = new_figure(11, 7.5)
    for norm, (row, label) in enumerate(zip(figure.subplots(2, 2), ERRORS.values(), strict=True)):
        values = errors[..., norm]
        for axes, x, curves, others, letter, other, slope, title in [
            (row[0], sizes, values.T, steps, 'h', 'k', 3 + norm, 'mesh size h (m)'),
            (row[1], steps, values, sizes, 'k', 'h', 2, 'step k (s)'),
        ]:
            for curve, value in zip(curves, others, strict=True):
                axes.loglog(x, curve, 'o-', ms=3, label=f'{other} = 1/{1 / value:.0f}')
            guide = x if letter == 'h' else x[:4]
            axes.loglog(
                guide,
                0.4 * curves[-1, len(guide) - 1] * (guide / guide[-1]) ** slope,
                'k--',
                label=f'slope {slope}',
            )
            axes.set_xticks(x, [f'1/{1 / value:.0f}' for value in x])
            axes.set_xticks([], minor=True)
            axes.set(xlabel=title, ylabel=label)
            axes.legend(fontsize='small', loc='center left', bbox_to_anchor=(1, 0.5))
    return figure


def released_cube(runner: StudyRunner) -> Iterator[Check]:
    history = runner.run('released_cube')[1]
    for name in ('initial', 'energies'):
        runner.keep_figure(f'released_cube_{name}.png')
    total = sum(RELEASED[0.1])
    for time, expected in RELEASED.items():
        for name, wanted in zip(ENERGIES, expected, strict=True):
            if wanted:
                yield Check(
                    f'{name} at t = {time}',
                    wanted,
                    history[name][round(100 * time)],
                    1e-8,
                    total,
                    source=NGSOLVE,
                )
    yield Check(
        'largest balance',
        0,
        np.abs(history['balance']).max(),
        SUMMED_ROUNDING,
        total,
        source=CONSERVATION,
    )
