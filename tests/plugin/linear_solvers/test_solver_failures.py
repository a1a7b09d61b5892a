"""A linear solver that fails names the true cause: memory, size, a zero pivot, or its own."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from models import DYNAMIC, layer, solve
from scipy.sparse.linalg import splu
from sfepy.solvers import register_solver
from sfepy.solvers.ls import ScipyDirect

from sfepy_maxwell import FastDirect
from sfepy_maxwell.cli import main
from sfepy_maxwell.numerics.linear import SingularError, direct, pardiso
from sfepy_maxwell.numerics.linear.direct import installed_libraries
from sfepy_maxwell.numerics.linear.failures import explain_failures

on_linux = pytest.mark.skipif(sys.platform != 'linux', reason='needs a limit on address space')
with_pardiso = pytest.mark.skipif('pardiso' not in installed_libraries(), reason='needs PARDISO')
with_cholmod = pytest.mark.skipif(
    not importlib.util.find_spec('sksparse'),
    reason='CHOLMOD is not installed; .ci/check-cholmod tests it',
)

LIMIT = """
import resource
from pathlib import Path

def leave_megabytes(count):
    used = int(Path('/proc/self/statm').read_text().split()[0]) * resource.getpagesize()
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (hard if count is None else used + count * 2**20, hard))
"""
# The matrix takes 7 MB, and its factor at least 150 MB. Where memory runs out decides how a
# library reports it, so several limits are tried.
FACTORIZE = """
import sys
import numpy as np, scipy.sparse as sp
from sfepy.solvers import solver_table
from sfepy_maxwell.plugin.linear_solvers import factorizer

def laplacian(size):
    line = sp.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(size, size))
    return sp.csr_array(sp.kronsum(sp.kronsum(line, line), line))

factorize, matrix = factorizer(solver_table[sys.argv[1]](eval(sys.argv[2])), []), laplacian(45)
factorize(laplacian(12), None)  # Loads the libraries, and starts their threads.
for count in (2, 25, 40, 55, 70):
    leave_megabytes(count)
    try:
        factorize(matrix, None)
    except MemoryError as error:
        leave_megabytes(None)
        print('\\nMemoryError:', error, flush=True)
"""


def python(code, *arguments, folder=None):
    return subprocess.run(
        [sys.executable, '-c', LIMIT + code, *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,  # Some BLAS libraries wait for memory without end.
    )


@pytest.mark.long
@on_linux
@pytest.mark.parametrize(
    'kind, options, method',
    [
        ('ls.fast_direct', {'library': 'superlu'}, 'LU by SuperLU in symmetric mode'),
        ('ls.scipy_direct', {'method': 'superlu'}, 'ls.scipy_direct'),
        pytest.param('ls.fast_direct', {}, 'Cholesky by PARDISO', marks=with_pardiso),
        pytest.param('ls.pypardiso', {}, 'ls.pypardiso', marks=with_pardiso),
        pytest.param(
            'ls.fast_direct', {'library': 'cholmod'}, 'Cholesky by CHOLMOD', marks=with_cholmod
        ),
    ],
)
def test_a_lack_of_memory_is_named_and_no_hungrier_method_is_tried(kind, options, method):
    done = python(FACTORIZE, kind, options)
    assert done.returncode == 0, done.stderr
    messages = [line for line in done.stdout.splitlines() if line.startswith('MemoryError')]
    assert len(messages) == 5
    assert f'{method} ran out of memory' in messages[-1]
    for message in messages:
        assert message.startswith((f'MemoryError: {method} ran', 'MemoryError: the direct solver'))
        assert 'coarser mesh' in message and 'ls.multigrid' in message and 'singular' not in message


DESCRIPTION = """
import runpy
from __main__ import leave_megabytes
from sfepy.solvers import register_solver
from sfepy.solvers.ls import ScipyDirect
from sfepy_maxwell.examples import example_path

class Starved(ScipyDirect):
    name = 'ls.starved'

    def presolve(self, mtx, use_mtx_digest=True):
        self.sls.splu(mtx[:500, :500].tocsc())  # BLAS cannot report that its own buffer fails.
        leave_megabytes(0)
        try:
            super().presolve(mtx, use_mtx_digest)
        finally:
            leave_megabytes(None)

register_solver(Starved)

def define(periodic=True, frequency=10):
    description = runpy.run_path(str(example_path('seal')))['define']
    return description(periodic=periodic, frequency=frequency, linear_solver='ls.starved')
"""


@pytest.mark.long
@on_linux
def test_the_command_shows_a_solvers_lack_of_memory_as_one_message(tmp_path):
    (tmp_path / 'starved.py').write_text(DESCRIPTION)
    command = 'import sys; from sfepy_maxwell.cli import main; sys.exit(main())'
    done = python(command, 'sweep', 'starved.py', '--frequencies', 10, folder=tmp_path)
    assert done.returncode == 1
    assert 'sfepy-maxwell sweep: error: ls.starved ran out of memory' in done.stderr
    assert done.stderr.count('Make more memory available') == 1
    assert 'Traceback' not in done.stderr and 'singular' not in done.stderr


@pytest.mark.parametrize('allocation', ['bytearray(2**60)', 'numpy.empty(2**57)'])
def test_the_command_explains_a_lack_of_memory_elsewhere(tmp_path, capsys, allocation):
    path = tmp_path / f'huge_{allocation[:5]}.py'
    path.write_text(f'import numpy\n\ndef define(periodic=True, frequency=1):\n    {allocation}\n')
    assert main(['sweep', str(path), '--frequencies', '1']) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert 'error: out of memory' in line and line.endswith('make the problem smaller')


def failing_with(error):
    class Failing(ScipyDirect):
        name = 'ls.failing'

        def presolve(self, mtx, use_mtx_digest=True):
            raise error

    register_solver(Failing)
    return 'ls.failing', {}


# These take gigabytes, or libraries that are no dependencies, to bring about.
@pytest.mark.parametrize(
    'error, kind, words',
    [
        (SystemError('gstrf was called with invalid arguments'), MemoryError, 'out of memory'),
        (RuntimeError('Malloc fails for local work[].'), MemoryError, 'out of memory'),
        (RuntimeError('failed with UMFPACK_ERROR_out_of_memory'), MemoryError, 'out of memory'),
        (RuntimeError('MUMPS failed with error -13.'), MemoryError, 'out of memory'),
        (pardiso.PardisoError(-9), MemoryError, 'out of memory'),
        (pardiso.PardisoError(-8), MemoryError, '32-bit.*PARDISO error -8.*coarser mesh'),
        (ValueError('index values too large for SuperLU'), MemoryError, '32-bit'),
        (type('CholmodTooLargeError', (Exception,), {})(), MemoryError, '32-bit'),
        (type('CholmodOverflowError', (Exception,), {})(), MemoryError, '32-bit'),
        (type('CholmodInvalidError', (Exception,), {})('bad'), ValueError, r'failed \(bad\)'),
        (pardiso.PardisoError(-3), ValueError, 'could not reorder.*another linear solver'),
        (pardiso.PardisoError(-77), ValueError, 'PARDISO error -77'),
        (RuntimeError('COLAMD failed'), RuntimeError, 'ls.failing failed.*COLAMD'),
        (TypeError('a mistake in a callback'), TypeError, '^a mistake in a callback$'),
    ],
)
@pytest.mark.parametrize('ts', [('ts.maxwell', {}), ('ts.maxwell_periodic', {'frequency': 1.0})])
def test_other_failures_keep_their_own_cause(tmp_path, ts, error, kind, words):
    problem = layer(
        tmp_path, DYNAMIC, ts[1], traction=lambda time: 1.0, kind=ts[0], ls=failing_with(error)
    )
    with pytest.raises(kind, match=words) as caught:
        solve(problem)
    assert 'singular' not in str(caught.value)


@with_pardiso
@pytest.mark.parametrize(
    'code, kind, words, n_tried',
    [(-8, MemoryError, '32-bit', 1), (-5, ValueError, 'internal error', 3)],
)
def test_only_a_failure_that_is_not_of_size_leads_to_the_next_method(
    monkeypatch, code, kind, words, n_tried
):
    tried = []

    def fail(matrix, method):
        tried.append(method)
        raise pardiso.PardisoError(code)

    monkeypatch.setattr(pardiso, 'Pardiso', fail)
    size = direct.LARGEST_FOR_SUPERLU + 1
    with pytest.raises(kind, match=words):
        FastDirect({})(np.ones(size), mtx=sp.eye_array(size, format='csr'))
    assert len(tried) == n_tried


@pytest.mark.parametrize('library', installed_libraries())
def test_a_zero_pivot_is_still_singular(library):
    with pytest.raises(ValueError, match='singular.*supports'):
        FastDirect({'library': library})(np.ones(2), mtx=sp.csr_array(np.ones((2, 2))))


def test_superlus_own_report_of_a_zero_pivot_is_recognized():
    with pytest.raises(SingularError, match='a pivot is zero'), explain_failures('SuperLU'):
        splu(sp.csc_array(np.ones((2, 2))))


@with_cholmod
def test_an_indefinite_matrix_is_not_called_singular():
    from sksparse.cholmod import cholesky

    with pytest.raises(ValueError, match='needs a positive definite'), explain_failures('CHOLMOD'):
        cholesky(sp.csc_matrix([[1.0, 2.0], [2.0, 1.0]])).L()
