"""The verdict and the figure of the squeezed O-ring."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.figures import new_figure
from ..plugin.results.contact_pressure import eval_contact_pressure
from ..plugin.results.recovered import eval_stress
from ..plugin.run.history import read_history
from .outputs import save_report

History = dict[str, np.ndarray]
YEAR, TEST_TIME = 365.25 * 86400, 100.0  # In seconds. A test follows the opened gap for so long.


@dataclass(frozen=True, eq=False)
class Section:
    """The deformed section: its nodes with their axial stress, and the pressure along its top."""

    undeformed: np.ndarray
    points: np.ndarray
    stress: np.ndarray
    radii: np.ndarray
    pressure: np.ndarray

    @staticmethod
    def of(problem: Any) -> 'Section':
        """The section as the problem shows it now."""
        variable = problem.get_variables()['u']
        coors = variable.field.get_coor()
        points = coors + variable().reshape(coors.shape)
        top = variable.field.get_dofs_in_region(problem.domain.regions['Top'])
        top = top[np.argsort(coors[top, 0])]
        pressure = eval_contact_pressure(problem, 'Top', coors[top])
        return Section(coors, points, eval_stress(problem, coors)[:, 1], points[top, 0], pressure)


def report_o_ring(tests: tuple[float, float], with_figure: bool) -> dict[str, Any]:
    """Make the hooks that say whether the O-ring follows its gap.

    Parameters
    ----------
    tests
        The two times at which the gap widens, warm and then cold.
    with_figure
        Whether to write a figure beside the history.

    Returns
    -------
    Entries for the description's `options`.
    """
    sections: list[Section] = []

    def step_hook(problem: Any, ts: Any, variables: Any) -> None:
        if with_figure and ts.time == tests[0]:
            sections.append(Section.of(problem))

    def final_hook(problem: Any, variables: Any) -> None:
        history = read_history(problem)
        if with_figure:
            # A run that was resumed after the first test shows its last state.
            section = sections[-1] if sections else Section.of(problem)
            save_report(o_ring_figure(history, section, tests), problem)
        print(verdict(history, tests))

    return {'step_hook': step_hook, 'post_process_hook_final': final_hook}


def during(history: History, start: float) -> History:
    """The rows of the test that begins at this time, with the time counted from there."""
    since = history['time'] - start
    rows = (since >= 0) & (since <= TEST_TIME * 1.001)
    return {name: values[rows] for name, values in (history | {'time': since}).items()}


def verdict(history: History, tests: tuple[float, float]) -> str:
    """One sentence on the force that is left, and on what the ring does when the gap widens."""
    warm, cold = (during(history, start) for start in tests)
    return (
        f'After {tests[0] / YEAR:g} years the ring keeps {warm["force"][0]:.0f} N of its first '
        f'{history["force"][1]:.0f} N, and when the gap widens it {_answer(warm)}, '
        f'{"and" if warm["force"].all() == cold["force"].all() else "but"} {_answer(cold)}.'
    )


def _answer(test: History) -> str:
    where, is_open = f'at {test["celsius"][0]:g} degrees Celsius', test['force'] == 0
    if not is_open.any():
        return f'follows {where}'
    closed = test['time'][np.flatnonzero(is_open)[-1] + 1 :]
    length = f'less than {closed[0]:.3g} s' if len(closed) else f'more than {TEST_TIME:g} s'
    return f'lifts off {where}, by {test["gap"].max():.2g} mm and for {length}'


def o_ring_figure(history: History, section: Section, tests: tuple[float, float]) -> Any:
    """The section after the long squeeze, the force on the way there, and both tests."""
    from matplotlib.tri import Triangulation

    figure = new_figure(10.5, 5.6)
    left, right = figure.subfigures(1, 2)
    axes = left.subplot_mosaic('P;S', height_ratios=[1, 2.6], sharex=True)
    axes |= right.subplot_mosaic('A;F;G')
    axes['P'].plot(section.radii, section.pressure)
    axes['P'].set(ylabel='pressure (MPa)', title=f'after {tests[0] / YEAR:g} years')
    triangles = Triangulation(*section.undeformed.T).triangles
    mesh = Triangulation(section.points[:, 0], section.points[:, 1], triangles)
    left.colorbar(
        axes['S'].tricontourf(mesh, section.stress, 12, cmap='viridis_r'),
        label='axial Cauchy stress (MPa)',
    )
    low, high = section.points.min(axis=0), section.points.max(axis=0)
    for height in (low[1], high[1]):
        axes['S'].axhline(height, color='black')
    limits = {'xlim': (low[0] - 0.1, high[0] + 0.1), 'ylim': (low[1] - 0.2, high[1] + 0.2)}
    axes['S'].set(xlabel='radius (mm)', ylabel='height (mm)', aspect='equal', **limits)

    ageing = (history['time'] > 0) & (history['time'] <= tests[0])
    axes['A'].semilogx(history['time'][ageing], history['force'][ageing])
    axes['A'].set(xlabel='time since the squeeze (s)', ylabel='force (N)', ylim=(0, None))
    for test in (during(history, start) for start in tests):
        for key, name in [('F', 'force'), ('G', 'gap')]:
            label = f'{test["celsius"][0]:g} °C'
            axes[key].semilogx(test['time'][1:], test[name][1:], label=label)
    axes['F'].set(ylabel='force (N)')
    axes['G'].set(xlabel='time since the gap began to widen (s)', ylabel='gap (mm)')
    axes['F'].legend()
    for key in 'PAFG':
        axes[key].grid(alpha=0.3)
    return figure
