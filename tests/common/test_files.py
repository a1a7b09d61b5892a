"""A write that fails, or is ended by a signal, leaves what was there and nothing else."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from full_disk import contents, files_up_to
from models import solid

from sfepy_maxwell import write_material
from sfepy_maxwell.common import files
from sfepy_maxwell.common.figures import new_figure, save_figure
from sfepy_maxwell.common.tables import write_table
from sfepy_maxwell.common.vtk_files import write_collection, write_vtu
from sfepy_maxwell.examples import copy_example

WRITERS = {
    'table.csv': lambda path: write_table(path, {'x': np.arange(99.0)}),
    'figure.png': lambda path: save_figure(new_figure(1, 1), path),
    'figure.pdf': lambda path: save_figure(new_figure(1, 1), path),
    'series.pvd': lambda path: write_collection(path, {'a.vtu': 0.0}),
    'grid.vtu': lambda path: write_vtu(path, np.eye(3), np.array([[0, 1, 2]]), 5, {}, {}, {}),
    'material.yaml': lambda path: write_material(solid(), path),
    'card.inp': lambda path: write_material(solid(), path),
}


@pytest.mark.parametrize('name', WRITERS)
def test_a_full_disk_is_an_error_that_names_the_file_and_keeps_the_earlier_one(tmp_path, name):
    WRITERS[name](tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(OSError, match=name), files_up_to(len(before[name]) - 10):
        WRITERS[name](tmp_path / name)
    assert contents(tmp_path) == before


def test_an_example_is_not_copied_in_part_to_a_full_disk(tmp_path):
    with pytest.raises(OSError, match='seal'), files_up_to(20_000):
        copy_example('seal', tmp_path)
    assert contents(tmp_path) == {}


def test_a_row_is_appended_whole_or_not_at_all(tmp_path):
    (path := tmp_path / 'rows').write_bytes(b'1,2\n')
    with pytest.raises(OSError, match='rows'), files_up_to(6):
        files.append_bytes(path, b'3,4\n')
    assert path.read_bytes() == b'1,2\n'


@pytest.mark.skipif(os.name != 'posix', reason='It needs named pipes.')
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(path := tmp_path / 'pipe')
    with ThreadPoolExecutor(1) as pool:
        read = pool.submit(path.read_bytes)
        files.write_bytes(path, b'text')
        assert read.result() == b'text' and path.is_fifo()


def test_a_thread_may_write_and_no_handler_stays_behind(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(files.write_bytes, tmp_path / 'a', b'1').result()
    files.write_bytes(tmp_path / 'b', b'2')
    assert contents(tmp_path) == {'a': b'1', 'b': b'2'}
    assert signal.getsignal(signal.SIGTERM) == before


KILL = 'os.kill(os.getpid(), signal.SIGTERM)'
WRITE = f"with replacing('kept') as scratch: scratch.write_text('new'); {KILL}"


@pytest.mark.skipif(os.name != 'posix', reason='Windows ends a process without a signal.')
@pytest.mark.parametrize(
    'code, status, text',
    [
        (WRITE, -signal.SIGTERM, b'old'),
        (f"with replacing('outer') as one:\n one.touch()\n {WRITE}", -signal.SIGTERM, b'old'),
        (f"with finishing(): {KILL}; Path('kept').write_text('new')", -signal.SIGTERM, b'new'),
        (f'signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))\n{WRITE}', 7, b'old'),
        (f'signal.signal(signal.SIGTERM, signal.SIG_IGN)\n{WRITE}', 0, b'new'),
        # Python does not know of this handler, as it does not of those of MPI or PETSc.
        (f'faulthandler.register(signal.SIGTERM)\n{WRITE}\n{KILL}', 0, b'new'),
    ],
    ids=['plain', 'nested', 'finishing', 'own handler', 'ignored', 'compiled handler'],
)
def test_sigterm_acts_as_ever_but_leaves_no_partial_file(tmp_path, code, status, text):
    (tmp_path / 'kept').write_text('old')
    # The module is loaded by itself, because SfePy takes seconds to import.
    start = f'import faulthandler, sys\nexec(open({files.__file__!r}).read())\n'
    done = subprocess.run([sys.executable, '-c', start + code], cwd=tmp_path, capture_output=True)
    assert (done.returncode, contents(tmp_path)) == (status, {'kept': text}), done.stderr
