"""A run's files outlast a full disk and SIGTERM, stay small, and never mix with another run's."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import meshio
import numpy as np
import pytest
from full_disk import contents, files_up_to
from models import solve
from numpy.testing import assert_allclose, assert_array_equal
from sfepy.discrete.fem.meshio import HDF5MeshIO
from two_parts import two_parts

from sfepy_maxwell import MaxwellWarning, read_history, read_table
from sfepy_maxwell.common import files
from sfepy_maxwell.common.vtk_files import read_collection

SOLVERS = ['maxwell', 'simple']


def restart_file(folder, step):
    return sorted(folder.glob('*restart*'))[step]


def fill_up(problem, step, room, **keywords):
    """Solve, with the disk full from this step on. Returns the error."""
    with pytest.raises(OSError) as caught, ExitStack() as stack:

        def limit(problem, ts, variables):
            if ts.step == step:
                stack.enter_context(files_up_to(room()))
            return {}

        solve(problem, limit, **keywords)
    return str(caught.value)


@pytest.mark.parametrize('solver', SOLVERS)
def test_a_full_disk_stops_the_run_and_keeps_its_last_restart_file(tmp_path, solver):
    problem = two_parts(tmp_path, 'law', solver, save_restart=-1)
    error = fill_up(problem, 3, lambda: restart_file(tmp_path, 0).stat().st_size - 1500)
    assert 'block.restart-3.h5' in error
    assert [name for name in contents(tmp_path) if 'restart' in name or 'partial' in name] == [
        'block.restart-2.h5'
    ]
    resumed = solve(two_parts(tmp_path, 'law', solver, load_restart=restart_file(tmp_path, 0)))
    assert_allclose(resumed['u'], solve(two_parts(tmp_path, 'law', solver))['u'][3:], atol=1e-14)


def test_a_full_disk_leaves_whole_rows_or_the_earlier_history(tmp_path):
    path = tmp_path / 'block_history.csv'
    assert path.name in fill_up(two_parts(tmp_path, 'law'), 2, lambda: path.stat().st_size + 20)
    assert read_table(path)['time'].tolist() == [0, 0.25, 0.5]
    before, problem = contents(tmp_path), two_parts(tmp_path, 'law')
    with pytest.raises(OSError, match=path.name), files_up_to(20):
        solve(problem)
    assert contents(tmp_path) == before


def test_a_history_that_is_locked_for_a_while_catches_up(tmp_path, monkeypatch):
    def refuse(path, content):
        raise PermissionError(path)

    def lock(problem, ts, variables):
        monkeypatch.undo()
        if ts.step in (1, 2):
            monkeypatch.setattr(files, 'append_bytes', refuse)
        return {}

    with pytest.warns(MaxwellWarning, match='is locked'):
        solve(two_parts(tmp_path, 'law'), lock)
    assert read_table(tmp_path / 'block_history.csv')['time'].tolist() == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize('solver', SOLVERS)
@pytest.mark.parametrize('format, name', [('vtk', 'block.0.vtk'), ('h5', 'block.h5')])
def test_a_full_disk_keeps_sfepys_earlier_output(tmp_path, solver, format, name):
    solve(two_parts(tmp_path, 'law', solver, output_format=format), save_results=True)
    before, problem = contents(tmp_path), two_parts(tmp_path, 'law', solver, output_format=format)
    assert name in fill_up(problem, 0, lambda: 500, save_results=True)
    assert contents(tmp_path).keys() == before.keys() and contents(tmp_path)[name] == before[name]


@pytest.mark.parametrize('format', ['h5', 'h5x'])
def test_a_full_disk_keeps_the_steps_that_an_hdf5_file_has(tmp_path, format):
    path, problem = tmp_path / f'block.{format}', two_parts(tmp_path, 'law', output_format=format)
    assert path.name in fill_up(problem, 3, lambda: path.stat().st_size + 2000, save_results=True)
    assert HDF5MeshIO(str(path)).read_times()[0].tolist() == [0, 1, 2]
    assert_allclose(HDF5MeshIO(str(path)).read_data(2)['u'].data.max(), 0.01 * (1 + np.sin(1)))
    assert format == 'h5' or f'{path.name}:/step2/' in path.with_suffix('.xdmf').read_text()


@pytest.mark.long
@pytest.mark.skipif(os.name != 'posix', reason='Windows ends a process without a signal.')
def test_sigterm_while_saving_leaves_only_the_last_restart_file(tmp_path):
    code = """if True:
        import os, signal, sys
        from models import solve
        from two_parts import two_parts

        def end(event, arguments):  # Just before the file would get its name.
            if event == 'os.rename' and str(arguments[1]).endswith('restart-3.h5'):
                os.kill(os.getpid(), signal.SIGTERM)

        sys.addaudithook(end)
        solve(two_parts(sys.argv[1], 'law', save_restart=-1))
        """
    command = [sys.executable, '-c', code, str(tmp_path)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
    assert done.returncode == -signal.SIGTERM, done.stderr
    names = sorted(name for name in contents(tmp_path) if not name.startswith('earlier-steps'))
    assert names == ['block.restart-2.h5', 'block_history.csv']


@pytest.mark.parametrize('solver', ['maxwell', 'adaptive'])
def test_restart_files_do_not_grow_with_the_steps_before_them(tmp_path, solver):
    solve(two_parts(tmp_path, 'law', solver, n_step=30, save_restart=1))
    sizes = [path.stat().st_size for path in sorted(tmp_path.glob('*restart*'))]
    assert len(sizes) >= 30 and len(set(sizes[4:])) == 1
    (journal,) = tmp_path.glob('*.jsonl')
    assert journal.stat().st_size < 200 * len(sizes)


def test_the_whole_history_follows_a_run_from_folder_to_folder(tmp_path):
    whole = solve(two_parts(tmp_path / 'a', 'law', save_restart=1))
    solve(two_parts(tmp_path / 'a', 'law', pull=0.02))
    saved = restart_file(tmp_path / 'a', 1)
    solve(two_parts(tmp_path / 'b', 'law', save_restart=1, load_restart=saved))
    shutil.rmtree(tmp_path / 'a')
    (tmp_path / 'b').rename(tmp_path / 'c')
    last = solve(two_parts(tmp_path / 'd', 'law', load_restart=restart_file(tmp_path / 'c', 1)))
    assert_allclose(last['work'], whole['work'], rtol=1e-12)


@pytest.mark.parametrize('harm', [Path.unlink, lambda path: os.truncate(path, 200)])
def test_a_run_that_misses_its_earlier_rows_warns_and_goes_on(tmp_path, harm):
    whole = solve(two_parts(tmp_path, 'law', save_restart=1))
    harm(*tmp_path.glob('*.jsonl'))
    for folder, first, text in [(tmp_path / 'new', 2, 'lacks those'), (tmp_path, 0, 'come from')]:
        with pytest.warns(MaxwellWarning, match=f'earlier-steps.* missing or damaged.*{text}'):
            resumed = solve(two_parts(folder, 'law', load_restart=restart_file(tmp_path, 2)))
        assert_allclose(resumed['work'], whole['work'][first:], rtol=1e-12)


def test_ts_adaptive_gets_its_earlier_times_back_or_goes_on_without(tmp_path):
    whole = solve(first := two_parts(tmp_path, 'law', 'adaptive', save_restart=1))
    solve(second := two_parts(tmp_path, 'law', 'adaptive', load_restart=restart_file(tmp_path, 2)))
    assert second.get_solver().ts.times == first.get_solver().ts.times
    next(tmp_path.glob('*.jsonl')).unlink()
    with pytest.warns(MaxwellWarning, match='missing'):
        last = solve(two_parts(tmp_path, 'law', 'adaptive', load_restart=restart_file(tmp_path, 2)))
    assert_allclose(last['u'], whole['u'][3:], atol=1e-14)


def pulls(folder):
    """The amplitude of the pull in each file that the .pvd file lists, by its time."""
    return {
        time: round(meshio.read(folder / name).point_data['u'].max() / (1 + np.sin(2 * time)), 9)
        for name, time in read_collection(folder / 'block.pvd').items()
    }


@pytest.mark.parametrize('step', [0, 2, 4])
def test_two_runs_at_once_in_one_folder_keep_their_own_results(tmp_path, step):
    def other_run(problem, ts, variables):
        if ts.step == step:
            solve(two_parts(tmp_path, 'law', pull=0.02, output_format='vtu'), save_results=True)
        return {}

    alone = solve(two_parts(tmp_path / 'alone', 'law'))
    problem = two_parts(tmp_path, 'law', output_format='vtu', save_restart=1)
    with pytest.warns(MaxwellWarning, match='another run'):
        from_file = solve(problem, other_run, save_results=True)
    assert_array_equal(read_history(problem)['work'], alone['work'])
    assert_array_equal(from_file['work'], alone['work'])
    assert pulls(tmp_path) == dict.fromkeys(alone['time'][step:], 0.01)
    resumed = solve(two_parts(tmp_path / 'new', 'law', load_restart=restart_file(tmp_path, 3)))
    assert_allclose(resumed['work'], alone['work'], rtol=1e-12)


@pytest.mark.parametrize('solver', SOLVERS)
def test_a_resumed_series_lists_only_the_files_of_its_own_run(tmp_path, solver):
    def run(**options):
        solve(two_parts(tmp_path, 'law', solver, output_format='vtu', **options), save_results=True)

    run(save_restart=1)
    run()  # It writes the same files again.
    run(load_restart=restart_file(tmp_path, 2))
    assert pulls(tmp_path) == dict.fromkeys([0, 0.25, 0.5, 0.75, 1], 0.01)
    run(pull=0.02, save_times=[0.25])
    with pytest.warns(MaxwellWarning, match='another run has overwritten block.1.vtu'):
        run(load_restart=restart_file(tmp_path, 2))
    assert pulls(tmp_path) == dict.fromkeys([0, 0.5, 0.75, 1], 0.01)


@pytest.mark.long
@pytest.mark.parametrize('solver', SOLVERS)
def test_a_resumed_run_does_not_add_its_steps_to_another_runs_hdf5_file(tmp_path, solver):
    def run(**options):
        solve(two_parts(tmp_path, 'law', solver, output_format='h5', **options), save_results=True)
        return HDF5MeshIO(str(tmp_path / 'block.h5')).read_times()[0].tolist()

    run(save_restart=1)
    assert run(load_restart=restart_file(tmp_path, 2)) == [0, 1, 2, 3, 4]
    run(pull=0.02)
    others = (tmp_path / 'block.h5').read_bytes()
    with pytest.warns(MaxwellWarning, match='another run has overwritten'):
        assert run(load_restart=restart_file(tmp_path, 2)) == [3, 4]
    assert [path.read_bytes() for path in tmp_path.glob('block-other-*.h5')] == [others]
