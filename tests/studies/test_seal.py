"""The shipped seal, against steady states computed with NGSolve."""

import os
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sfepy.base.base import import_file
from sfepy.base.conf import ProblemConf
from sfepy.discrete import Problem
from sfepy.discrete.fem import Mesh

from sfepy_maxwell import read_history, read_material, read_table
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.meshing.structured import seal_mesh
from sfepy_maxwell.studies.descriptions import run
from sfepy_maxwell.studies.verification.seal import FORCES, pressure_check
from sfepy_maxwell.studies.verification.study import last_amplitude

SEAL = example_path('seal')


def test_the_shipped_mesh_is_the_generators():
    shipped, made = Mesh.from_file(str(SEAL.parent / '../meshes/seal.vtk')), seal_mesh()
    assert_allclose(shipped.coors, made.coors, rtol=0, atol=1e-17)
    assert np.array_equal(shipped.get_conn('3_4'), made.get_conn('3_4'))
    assert made.n_el == 2880


@pytest.mark.long
def test_sfepy_run_gives_a_short_log_the_last_cycle_a_figure_and_a_verdict(tmp_path):
    done = subprocess.run(
        [Path(sys.executable).with_name('sfepy-run'), SEAL, '-d', 'cycles=3, steps_per_cycle=12'],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
        env=os.environ,
    )
    lines, folder = done.stdout.splitlines(), tmp_path / 'output/seal'
    assert len(lines) < 40
    assert lines[-1].startswith('The seal opens at 10 Hz: the lowest pressure is -')
    assert sorted(path.name for path in folder.iterdir()) == [
        *(f'seal.{step}.vtk' for step in range(24, 37)),
        'seal.png',
        'seal_history.csv',
    ]
    assert 'von_mises_stress' in meshio.read(folder / 'seal.36.vtk').cell_data
    assert len(read_table(folder / 'seal_history.csv')['time']) == 37


@pytest.mark.long
@pytest.mark.parametrize(
    'frequency, periodic, verdict',
    [(1, False, 'holds'), (7, False, 'opens'), (15, True, 'opens'), (1000, True, 'opens')],
)
def test_force_pressures_and_verdict_meet_the_reference(
    tmp_path, capsys, frequency, periodic, verdict
):
    _, history = run(
        SEAL,
        {
            'frequency': frequency,
            'periodic': periodic,
            'report': False,
            'output_dir': str(tmp_path),
        },
    )
    assert_allclose(last_amplitude(history, 'force_x', 64), FORCES[frequency], rtol=1e-3)
    assert_allclose(1j * last_amplitude(history, 'force_y', 64), FORCES[frequency], rtol=1e-3)
    assert pressure_check(frequency, history).passed
    assert np.abs(history['balance']).max() < 1e-10 * history['elastic'].max()
    assert f'The seal {verdict}' in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ['seal_history.csv']


@pytest.mark.long
def test_on_curved_cells_the_pressures_are_within_a_percent_at_twice_the_unknowns(tmp_path):
    arguments = {'curved': True, 'periodic': True, 'report': False, 'output_dir': str(tmp_path)}
    problem, history = run(SEAL, arguments)
    assert pressure_check(10, history).miss < 0.01
    assert problem.get_variables()['u'].n_dof <= 2 * 3 * (5 * 48 * 21)  # The paper's nodes.


@pytest.mark.long
@pytest.mark.parametrize('periodic', [False, True])
def test_the_one_term_gives_what_the_papers_terms_give(tmp_path, periodic):
    module = import_file(str(SEAL), package_name=False)

    def run_with(**changes):
        made = module.define(10, 1, 12, report=False, periodic=periodic, output_dir=str(tmp_path))
        made['solvers']['ts'][1]['subspace_tolerance'] = None
        problem = Problem.from_conf(ProblemConf.from_dict(made | changes, module))
        problem.solve(save_results=False)
        return read_history(problem)

    parts = run_with()
    whole = run_with(
        materials={'m': (read_material(SEAL.with_suffix('.yaml')).to_law(),)},
        equations={
            'balance': 'dw_dot.im.Omega(m.rho, v, ddu) + dw_viscoelastic.i.Omega(m.law, v, u) = 0'
        },
    )
    for name in parts.keys() - {'balance'}:
        assert np.abs(whole[name] - parts[name]).max() <= 1e-10 * np.abs(parts[name]).max(), name
