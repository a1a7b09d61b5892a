"""The verdicts and figures of the quenched cylinder and of the mount that heats itself."""

from typing import Any

import numpy as np

from ..common.figures import new_figure
from ..common.tables import read_table
from ..plugin.results.recovered import eval_stress
from ..plugin.run.history import history_path
from .outputs import save_report


def radial_stresses(problem: Any, count: int = 41) -> tuple[np.ndarray, np.ndarray]:
    """Radii across the bottom of an axisymmetric body, and the stress there now."""
    radii = np.linspace(0, problem.domain.mesh.coors[:, 0].max(), count)
    return radii, eval_stress(problem, np.c_[radii, 0 * radii])


def quench_figure(problem: Any) -> Any:
    """The cooling in time, and the stress that it leaves."""
    history, (radii, stress) = read_table(history_path(problem)), radial_stresses(problem)
    figure = new_figure(11, 3.3)
    cooling, building, left = figure.subplots(1, 3)
    for place in ('centre', 'surface'):
        cooling.semilogx(history['time'][1:], history[f'celsius_{place}'][1:], label=place)
        building.semilogx(history['time'][1:], history[f'axial_{place}'][1:] / 1e6, label=place)
    for name, column in [('axial', 1), ('hoop', 2), ('radial', 0)]:
        left.plot(1e3 * radii, stress[:, column] / 1e6, label=name)
    cooling.set(xlabel='time (s)', ylabel='temperature (°C)')
    building.set(xlabel='time (s)', ylabel='axial stress (MPa)')
    left.set(xlabel='radius (mm)', ylabel='residual stress (MPa)')
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.legend()
    return figure


def report_quench(problem: Any, with_figure: bool) -> None:
    """Say what stress stays in the quenched cylinder.

    Parameters
    ----------
    problem
        The solved body of revolution, whose temperature is T.
    with_figure
        Whether to write a figure beside the history.
    """
    if with_figure:
        save_report(quench_figure(problem), problem)
    centre, surface = radial_stresses(problem, 2)[1][:, 1] / 1e6
    print(
        f'An axial stress of {surface:.3g} MPa stays at the surface, and {centre:.3g} MPa inside.'
    )


def draw_temperature(axes: Any, problem: Any) -> None:
    """The temperature T over the section of a 2D body, in millimetres."""
    variable = problem.get_variables()['T']
    x, y = 1e3 * variable.field.get_coor().T
    axes.figure.colorbar(
        axes.tricontourf(x, y, variable(), 12, cmap='inferno'), label='temperature (°C)'
    )
    axes.set(xlabel='radius (mm)', ylabel='height (mm)', aspect='equal')


def report_self_heating(problem: Any, with_figure: bool) -> None:
    """Say how hot the mount is at the end of the run.

    Parameters
    ----------
    problem
        The solved body of revolution, whose temperature is T.
    with_figure
        Whether to write a figure beside the history.
    """
    if with_figure:
        figure = new_figure(4.5, 4)
        draw_temperature(figure.subplots(), problem)
        save_report(figure, problem)
    hottest = problem.get_variables()['T']().max()
    print(f'The hottest point of the rubber is at {hottest:.1f} degrees Celsius.')
