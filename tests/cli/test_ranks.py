"""Runs on several ranks. Those under mpiexec need the environment of environment.yml."""

import os
import shutil
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell import read_table

SCRIPTS = Path(sys.executable).parent
HAS_RANKS = bool(find_spec('petsc4py') and find_spec('mpi4py') and shutil.which('mpiexec'))
needs_ranks = pytest.mark.skipif(not HAS_RANKS, reason='several ranks need mpiexec and petsc4py')
LAUNCHED = {'PMI_RANK': '0', 'PMI_SIZE': '2'}

DESCRIPTION = """
import os, time
import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh
import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

def define(periodic=False, friction=0.0, steps=3, trouble='', ls='ls.auto', output_dir='out'):
    def record(problem, ts, variables):
        if ts.step == 2 and trouble == 'error':
            raise ValueError('a made-up error')
        if ts.step == 2 and trouble == 'wait':
            open('waiting', 'w').close()
        return {'force': sfepy_maxwell.eval_reaction(problem, 'Base')[2]}

    filename_mesh = gen_block_mesh([1, 1.2, .5], [5, 5, 3], [.5, .6, .25], name='a', verbose=False)
    regions = {'Omega': 'all', 'Base': ('vertices in z < 1e-6', 'facet'),
               'Top': ('vertices in z > 0.4999', 'facet')}
    fields = {'f': ('real', 'vector', 'Omega', 2)}
    variables = {'u': ('unknown field', 'f', 0), 'v': ('test field', 'f', 'u')}
    rubber = MaxwellMaterial(PronySeries(1., [1.], [.1]), PronySeries(2e3), density=1e-3)
    materials, integrals = {'m': (rubber.to_law(),)}, {'i': 5}
    functions = {
        'ball': (lambda ts, x: np.linalg.norm(x - [.5, .6, 2.5 - .03 * ts.time], axis=1) - 2,),
        'shake': (lambda ts, x, **_: 1e-4 * np.cos(2 * np.pi * ts.time) + 0 * x[:, 0],),
    }
    if periodic:
        balance = 'dw_dot.i.Omega(m.rho, v, ddu) + dw_viscoelastic.i.Omega(m.law, v, u) = 0'
        ebcs = {'base': ('Base', {'u.[0,1]': 0., 'u.2': 'shake'})}
        ts = 'ts.maxwell_periodic', {'frequency': 1.0, 'n_step': 5, 'record': record}
    else:
        balance = 'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0'
        ebcs = {'base': ('Base', {'u.0' if trouble == 'loose' else 'u.all': 0.})}
        lcbcs = {'ball': ('Top', {'u.all': None}, None, 'contact', 'ball', {'friction': friction})}
        if trouble == 'loose':
            lcbcs, ebcs['top'] = {}, ('Top', {'u.2': 'shake'})
        ts = 'ts.maxwell', {'n_step': steps + 1, 'record': record}
    equations = {'balance': balance}
    solvers = {'ls': (ls, {}), 'newton': ('nls.newton', {}), 'ts': ts}
    options = {'output_dir': output_dir, 'auto_transform_equations': True, 'output_format': 'vtu'}
    return locals()
"""


@pytest.fixture(autouse=True)
def description(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'part.py').write_text(DESCRIPTION)


def command(count, *words):
    return [*['mpiexec', '-n', str(count)] * (count > 1), SCRIPTS / words[0], *words[1:]]


def run(count, *words, **environment):
    options = {'stdout': subprocess.PIPE, 'stderr': subprocess.STDOUT, 'text': True, 'timeout': 200}
    return subprocess.run(command(count, *words), env=os.environ | environment, **options)


@pytest.mark.long
def test_without_a_launcher_it_is_sfepy_run():
    for words, folder in [(['sfepy-run'], 'one'), (['sfepy-maxwell', 'run'], 'two')]:
        done = run(1, *words, 'part.py', '-d', f"steps=1, output_dir='{folder}'")
        assert done.returncode == 0 and 'copies' not in done.stdout
    assert Path('one/a_history.csv').read_text() == Path('two/a_history.csv').read_text()


@pytest.mark.long
def test_copies_of_sfepy_run_warn_and_a_users_own_script_does_not():
    assert 'one of 2 copies' in run(1, 'sfepy-run', 'part.py', '-d', 'steps=1', **LAUNCHED).stdout
    script = (
        'import sys, sfepy_maxwell as plugin; plugin.modes("part.py", 1, "periodic=True")\n'
        'assert "mpi4py.MPI" not in sys.modules'
    )
    done = run(1, Path(sys.executable).name, '-c', script, **LAUNCHED)
    assert done.returncode == 0 and 'copies' not in done.stdout


@pytest.mark.long
@pytest.mark.skipif(HAS_RANKS, reason='petsc4py is installed')
def test_the_missing_extra_is_named():
    done = run(1, 'sfepy-maxwell', 'run', 'part.py', **LAUNCHED)
    assert done.returncode == 1 and 'extra [mpi]' in done.stdout


@needs_ranks
@pytest.mark.parametrize(
    'words, table, counts',
    [
        (['run', 'part.py'], 'history', (2, 3)),
        (['run', 'part.py', '-d', "friction=0.3, ls='ls.scipy_direct'"], 'history', (2,)),
        (['sweep', 'part.py', '--frequencies', '1,4'], 'sweep', (2, 3)),
        (['modes', 'part.py', '-n', '3', '-d', 'periodic=True'], 'modes', (2,)),
    ],
)
def test_several_ranks_give_the_results_of_one(words, table, counts):
    assert run(1, 'sfepy-maxwell', *words).returncode == 0
    expected = read_table(f'out/a_{table}.csv')
    for count in counts:
        shutil.rmtree('out')
        done = run(count, 'sfepy-maxwell', *words)
        assert done.returncode == 0 and f'MUMPS through PETSc on {count} ranks' in done.stdout
        found = read_table(f'out/a_{table}.csv')
        for name in expected.keys() - {'residual', 'balance', 'force_mean'}:
            assert_allclose(found[name], expected[name], atol=1e-6 * np.abs(expected[name]).max())


PAIRS = """
from pathlib import Path
from sfepy_maxwell.common.ranks import join_ranks
import test_pairs

ranks = join_ranks()
if ranks.comm.rank:
    ranks.serve()
else:
    with ranks.commanded():
        for pair in filter(lambda pair: 'ranks' in pair, test_pairs.PAIRS):
            (folder := Path(pair[0])).mkdir()
            before = ranks.n_tasks
            test_pairs.check_the_pair(folder, pair)
            assert ranks.n_tasks > before or test_pairs.PAIRS[pair] == 'refused', pair
    print('checked', len(list(Path().glob('*/'))))
"""


@needs_ranks
def test_each_capability_works_on_two_ranks_or_is_refused_by_name():
    folders = os.pathsep.join(str(Path(__file__).parents[up]) for up in (1, 2))
    done = run(2, Path(sys.executable).name, '-c', PAIRS, PYTHONPATH=folders)
    assert done.returncode == 0 and 'checked 19' in done.stdout, done.stdout[-3000:]


@needs_ranks
@pytest.mark.parametrize(
    'arguments, message',
    [
        ("trouble='error'", 'a made-up error'),
        ("trouble='loose'", 'the system is singular'),
        ("ls='ls.multigrid'", 'on the first rank alone'),
    ],
)
def test_an_error_ends_all_ranks_with_one_message(arguments, message):
    done = run(2, 'sfepy-maxwell', 'run', 'part.py', '-d', arguments)
    assert done.returncode == 1 and done.stdout.count(message) == 1
    assert 'Traceback' not in done.stdout


@needs_ranks
def test_an_interrupt_ends_all_ranks_and_leaves_readable_files():
    words = command(2, 'sfepy-maxwell', 'run', 'part.py', '-d', "steps=5000, trouble='wait'")
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as job:
        while not Path('waiting').exists() and job.poll() is None:
            time.sleep(0.1)
        job.send_signal(signal.SIGINT)
        log = job.communicate(timeout=60)[0]
    assert log.count('run: interrupted') == 1 and 'Traceback' not in log
    assert 2 <= len(read_table('out/a_history.csv')['force']) < 5000
