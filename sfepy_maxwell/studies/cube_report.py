"""Figures of a deformed body and of a run's energies, as hooks."""

from typing import Any

import numpy as np

from ..common.figures import new_figure, save_figure
from ..common.tables import read_table
from ..plugin.results.stress import post_process
from ..plugin.run.history import history_path
from .outputs import output_path


def draw_body(axes: Any, problem: Any, magnify: float = 1.0) -> Any:
    """The deformed surface of a tetrahedral mesh, by each cell's von Mises stress in kPa."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    variables, mesh = problem.get_variables(), problem.domain.mesh
    stress = post_process({}, problem, variables, extend=True)['von_mises_stress'].data.ravel()
    coors = mesh.coors + magnify * variables['u']().reshape(-1, 3)[: mesh.n_nod]
    faces = np.sort(mesh.get_conn('3_4')[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]], axis=2)
    faces, first, uses = np.unique(
        faces.reshape(-1, 3), axis=0, return_index=True, return_counts=True
    )
    surface = Poly3DCollection(
        coors[faces[uses == 1]],
        array=stress[first[uses == 1] // 4] / 1e3,
        edgecolor=(0, 0, 0, 0.25),
        linewidth=0.3,
    )
    axes.add_collection3d(surface)
    axes.auto_scale_xyz(*coors.T)
    axes.set_box_aspect(np.ptp(coors, axis=0), zoom=0.85)
    axes.set(xlabel='x (m)', ylabel='y (m)', zlabel='z (m)')
    axes.locator_params(nbins=3)
    low, high = axes.get_ylim()  # The lowest label of y would meet one of x.
    axes.set_yticks([tick for tick in axes.get_yticks() if low < tick < high][1:])
    return surface


def draw_initial_state(problem: Any, ts: Any, variables: Any) -> None:
    """Draw a deformed body of tetrahedra at the first time point, as a `step_hook`.

    Parameters
    ----------
    problem, ts, variables
        As SfePy passes them.
    """
    if ts.step == 0:
        figure = new_figure(5.5, 4.2)
        axes = figure.add_subplot(projection='3d', elev=22, azim=-118)
        figure.colorbar(draw_body(axes, problem), label='von Mises stress (kPa)', shrink=0.75)
        save_figure(figure, output_path(problem, '_initial.png'))


def plot_energies(problem: Any, variables: Any) -> None:
    """Plot the energies of a run against time, as a `post_process_hook_final`.

    Parameters
    ----------
    problem, variables
        As SfePy passes them.
    """
    history = read_table(history_path(problem))
    energies = {
        name: history[name] for name in ('kinetic', 'elastic', 'viscoelastic', 'dissipated')
    }
    energies['available'] = energies['kinetic'] + energies['elastic'] + energies['viscoelastic']
    energies['total'] = energies['available'] + energies['dissipated']
    figure = new_figure(7, 3.6)
    axes = figure.subplots()
    for name, values in energies.items():
        axes.plot(history['time'], values, 'k--' if name == 'total' else '-', label=name)
    axes.set(xlabel='time (s)', ylabel='energy (J)', xlim=history['time'][[0, -1]])
    axes.grid(alpha=0.3)
    figure.legend(loc='outside right center')
    save_figure(figure, output_path(problem, '_energies.png'))
