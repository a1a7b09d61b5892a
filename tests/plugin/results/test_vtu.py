"""The .vtu and .pvd files, as VTK reads them, and the history."""

import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
import sfepy
from expected import skipped_peaks
from models import ELASTIC, KAPPA, LAM, LAW, MU, STATIC, TAU, block, layer, make, solid, solve
from numpy.testing import assert_allclose
from sfepy.base.base import Struct

from sfepy_maxwell import MaxwellWarning, post_process, read_history
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.plugin.results.nodal import nodal_item

VTU = {'output_format': 'vtu', 'plane': 'strain'}


def read_series(folder, trunk='block'):
    """The times in the .pvd file, and the grid at each."""
    reader, grids = pyvista.get_reader(folder / f'{trunk}.pvd'), []
    for time in reader.time_values:
        reader.set_active_time_value(time)
        grids.append(reader.read()[0])
    return reader.time_values, grids


def save(problem, hook=post_process, **keywords):
    return solve(problem, save_results=True, post_process_hook=hook, **keywords)


def sheared(folder, kind='ts.maxwell', ts=None, options=None, **keywords):
    return layer(
        folder,
        STATIC,
        {'n_step': 5, 'quasistatic': True} if ts is None else ts,
        traction=lambda time: 0.01 * np.sin(2 * np.pi * time),
        kind=kind,
        options=VTU | (options or {}),
        **keywords,
    )


@pytest.mark.parametrize('order', [1, 2, 3, 4])
@pytest.mark.parametrize('simplex', [False, True])
@pytest.mark.parametrize('dim', [2, 3])
def test_vtk_finds_the_times_every_node_the_volume_and_the_stresses(tmp_path, dim, simplex, order):
    """The displacement is (y^order, 0, 0) / 100, and is held."""
    size = [2.0, 1.0, 0.5][:dim]
    problem = make(
        tmp_path,
        f'{LAW} = 0',
        {'times': [0, 0.25, 1]},
        mesh=block((2, 2, 1)[:dim], simplex, size),
        order=order,
        materials={'m': (solid().to_law('strain' if dim == 2 else None),)},
        integrals={'i': 2 * order},
        ebcs={'all': ('Omega', {'u.all': 'motion'})},
        functions={
            'motion': lambda ts, coors, **_: np.outer(coors[:, 1] ** order / 100, np.eye(dim)[0])
        },
        options={'output_format': 'vtu'},
    )
    save(problem)
    times, grids = read_series(tmp_path)
    assert times == [0, 0.25, 1]
    grid, nodes = grids[-1], problem.fields['displacement'].get_coor()
    assert sorted(map(tuple, grid.points[:, :dim].round(9))) == sorted(map(tuple, nodes.round(9)))
    sizes = grid.compute_cell_sizes()['Area' if dim == 2 else 'Volume']
    assert_allclose(sizes, np.prod(size) / grid.n_cells)
    for index in range(grid.n_cells):  # Each node lies where VTK's own reference cell has it.
        cell = grid.GetCell(index)
        points = grid.points[[cell.GetPointId(n) for n in range(cell.GetNumberOfPoints())]]
        local = np.reshape(cell.GetParametricCoords(), (-1, 3))[:, :dim]
        axes = points[([1, 2, 3] if simplex else [1, 3, 4])[:dim]] - points[0]
        assert_allclose(points, points[0] + local @ axes, atol=1e-12)
    y = grid.points[:, 1]
    assert_allclose(grid.point_data['u'], np.outer(y**order / 100, [1, 0, 0]), atol=1e-14)
    shear, xy = order * y ** (order - 1) / 100, np.eye(3 * dim - 3)[dim]
    for time, data in zip(times, (grid.point_data for grid in grids), strict=True):
        arms = KAPPA / 2 @ np.exp(-time / TAU)
        assert_allclose(data['strain'], np.outer(shear, xy), atol=1e-9)
        assert_allclose(data['stress'], (MU + arms) * np.outer(shear, xy), atol=1e-9)
        assert_allclose(data['arm_stress'], arms * np.outer(shear, xy), atol=1e-9)
        assert_allclose(data['von_mises_stress'], 3**0.5 * (MU + arms) * shear, atol=1e-9)


@pytest.mark.skipif(
    sfepy.__version__.startswith('2026.2'), reason='it cannot save a field of order 0 on a part'
)
def test_two_materials_other_fields_and_the_users_own_data(tmp_path):
    def hook(out, problem, state, extend=False):
        out = post_process(out, problem, state, extend)
        out['strain'].data *= 100  # What the hook changes is written as the hook leaves it.
        out['moved'] = out.pop('u')
        out['number'] = Struct(mode='cell', data=np.arange(4).reshape(4, 1, 1, 1))
        out['x'] = Struct(mode='vertex', data=problem.domain.mesh.coors[:, :1])
        x, y = state['u'].field.get_coor().T
        out['on_top'] = nodal_item(problem, state['u'], np.where(y > 0.99, x**2, np.nan))
        return out

    problem = make(
        tmp_path,
        {
            'balance': f'{ELASTIC} + dw_lin_elastic.i.Upper(m.D, v, u) = 0',
            'other': 'dw_dot.i.Upper(q, p) = 0',
            'constant': 'dw_dot.i.Upper(s, c) = dw_integrate.i.Upper(s)',
        },
        {'n_step': 2},
        order=2,
        regions={'Upper': 'vertices in (y > 0.49)'},
        fields={'p': ('real', 'scalar', 'Upper', 3), 'c': ('real', 'scalar', 'Upper', 0)},
        variables={
            'p': ('unknown field', 'p', 1),
            'q': ('test field', 'p', 'p'),
            'c': ('unknown field', 'c', 2),
            's': ('test field', 'c', 'c'),
        },
        ebcs={'u': ('Omega', {'u.all': 'stretch'}), 'p': ('Upper', {'p.0': 'cubic'})},
        functions={
            'stretch': lambda ts, coors, **_: coors * [0.01, 0],
            'cubic': lambda ts, coors, **_: coors[:, 0] ** 3,
        },
        options=VTU,
    )
    save(problem, hook)
    grid = read_series(tmp_path)[1][-1]
    (x, y, _), data = grid.points.T, grid.point_data
    assert grid.n_points == 7 * 7 + 7 and np.isclose(y, 0.5).sum() == 2 * 7
    is_upper = grid.cell_centers().points[:, 1] > 0.5
    for nodes, factor in zip(grid.cell_connectivity.reshape(4, -1), 1 + is_upper, strict=True):
        assert_allclose(data['stress'][nodes, 0], factor * 0.01 * (LAM + 2 * MU))
        assert_allclose(data['stress_zz'][nodes], factor * 0.01 * LAM)
        assert_allclose(data['p'][nodes], x[nodes] ** 3 if factor == 2 else np.nan, atol=1e-13)
    assert_allclose(data['moved'][:, 0], 0.01 * x, atol=1e-15)
    assert_allclose(data['x'], x)
    assert_allclose(data['on_top'], np.where(y > 0.99, x**2, np.nan), atol=1e-13)
    assert_allclose(grid.cell_data['c'], np.where(is_upper, 1, np.nan))
    assert_allclose(grid.cell_data['strain'][:, 0], 1)
    assert list(grid.cell_data['number']) == [0, 1, 2, 3] and 'u' not in data


@pytest.mark.parametrize(
    'kind, ts',
    [
        ('ts.maxwell', None),
        ('ts.maxwell_periodic', {'frequency': 1.0, 'n_step': 9}),
        ('ts.simple', None),
        ('ts.adaptive', None),
    ],
)
def test_each_solver_writes_its_steps(tmp_path, kind, ts):
    result = save(sheared(tmp_path, kind, ts))
    times, grids = read_series(tmp_path)
    assert times == list(result['time'])
    assert_allclose([grid['u'].sum() for grid in grids], result['u'].sum(axis=1), atol=1e-15)
    for time, grid in zip(times, grids, strict=True):
        assert_allclose(grid['stress'][:, 2], 0.01 * np.sin(2 * np.pi * time), atol=1e-9)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_the_series_is_right_after_a_rerun_an_interruption_and_a_restart(tmp_path, kind):
    def interrupt(problem, ts, variables):
        if ts.step == 3:
            raise KeyboardInterrupt

    save(sheared(tmp_path, kind, {'n_step': 9, 't1': 0.1, 'quasistatic': True}))
    with pytest.raises(KeyboardInterrupt):
        save(sheared(tmp_path, kind, options={'save_restart': 1}), step_hook=interrupt)
    assert read_series(tmp_path)[0] == [0, 0.25, 0.5]
    restart = str(sorted(tmp_path.glob('*restart*'))[1])
    save(sheared(tmp_path, kind, options={'load_restart': restart}))
    assert read_series(tmp_path)[0] == [0, 0.25, 0.5, 0.75, 1]
    solve(sheared(tmp_path, kind))  # It saves nothing, and so leaves the files alone.
    assert len(read_series(tmp_path)[0]) == 5
    save(sheared(tmp_path, kind, options={'save_times': [0.7]}))
    assert read_series(tmp_path)[0] == [0.75]


@pytest.mark.parametrize('equation, count', [(STATIC, 9), (ELASTIC, 4)])
def test_a_stationary_run_keeps_its_file(tmp_path, equation, count):
    """A problem that uses nothing of the plugin also keeps SfePy's own linear cells."""
    problem = layer(tmp_path, equation, None, base=0.01, kind=None, order=2, options=VTU)
    save(problem, hook=None)
    assert [path.name for path in tmp_path.iterdir()] == ['block.vtu']
    assert_allclose(meshio.read(tmp_path / 'block.vtu').point_data['u'][:, 0], [0.01] * count)


def test_a_stress_that_is_known_only_in_the_mean_stays_in_the_cells(tmp_path):
    equation = f'{ELASTIC} + dw_div_grad.i.Omega(v, u)'
    problem = layer(
        tmp_path,
        equation,
        {'n_step': 2},
        traction=lambda _: 0.01,
        options=VTU | {'plane': 'stress'},
    )
    with pytest.warns(MaxwellWarning, match='dw_div_grad.i.Omega is known only as a mean'):
        save(problem)
    assert 'stress' in read_series(tmp_path)[1][-1].cell_data


def test_the_adaptive_linearization_keeps_the_displacements_file(tmp_path):
    problem = sheared(tmp_path, options={'output_format': 'vtk', 'save_times': [1.0]}, order=2)
    problem.linearization = Struct(kind='adaptive', min_level=1, max_level=1, eps=1e-3)
    save(problem)
    assert 'u' in meshio.read(tmp_path / 'block.4_u.vtk').point_data
    for name in ('strain', 'stress', 'arm_stress', 'von_mises_stress', 'stress_zz'):
        assert name in meshio.read(tmp_path / f'block.4_{name}.vtk').cell_data


def test_steps_are_not_split_into_several_files(tmp_path):
    with pytest.warns(MaxwellWarning, match='each step is one file'):
        save(sheared(tmp_path, options={'split_results_by': 'variable'}))
    assert {'u', 'stress'} <= set(read_series(tmp_path)[1][-1].point_data)


@pytest.mark.long
def test_the_format_can_be_chosen_on_the_command_line(tmp_path):
    command = [Path(sys.executable).with_name('sfepy-run'), example_path('relaxation')]
    subprocess.run([*command, '--format', 'vtu', '-q'], cwd=tmp_path, check=True)
    (path,) = tmp_path.rglob('*.pvd')
    assert len(read_series(path.parent, path.stem)[0]) == len(list(path.parent.glob('*.vtu'))) > 1


@skipped_peaks
def test_read_history_gives_the_problems_own_run(tmp_path):
    first, second = (
        sheared(tmp_path, ts={'n_step': count, 'record': lambda _, ts, __: {'step': ts.step}})
        for count in (3, 5)
    )
    result = solve(first, lambda problem, *_: {'rows': len(read_history(problem)['time'])})
    assert list(result['rows']) == [1, 2, 3]
    with pytest.raises(ValueError, match='has no history'):
        read_history(second)
    solve(second)  # It overwrites the file of the first.
    assert list(read_history(first)['time']) == [0, 0.5, 1]
    assert list(read_history(second)['step']) == [0, 1, 2, 3, 4]
