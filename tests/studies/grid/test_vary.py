"""Grids of cases, through real SfePy and real Dask. Each case costs a process, so they are few."""

import csv
import os
import py_compile
import runpy
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell import MaxwellWarning
from sfepy_maxwell.cli import main
from sfepy_maxwell.studies.grid import lookups, store, vary
from sfepy_maxwell.studies.grid.cluster import ClusterPool, open_pool
from sfepy_maxwell.studies.grid.process import run_job
from sfepy_maxwell.studies.grid.study import Study

pytestmark = pytest.mark.filterwarnings('ignore:.*will slow each other down')

# A unit square in simple shear. The force on its top is the shear modulus times the strain.
LAYER = """
import os, sys, time, warnings
from pathlib import Path
import numpy as np
from sfepy.mechanics.matcoefs import stiffness_from_lame
from sfepy.mesh.mesh_generators import gen_block_mesh
import sfepy_maxwell

warnings.filterwarnings('ignore', 'the terms assume small strains')  # The unit strain is a scale.

def wait_for(name):
    while not os.path.exists(name):
        time.sleep(0.05)

def define(mu=1.0, frequency=2.0, periodic=False, mode=None, cycles=3.3):
    filename_mesh = gen_block_mesh([1, 1], [2, 3], [0.5, 0.5], name='layer', verbose=False)
    scale = 1.0

    def begin(problem):
        with open('runs.txt', 'a') as file:
            print(mode, os.getpid(), os.getppid(), os.environ.get('MKL_NUM_THREADS'), file=file)
        print('chatter')
        BEGIN

    DEFINE

    def move(ts, coors, **kwargs):
        return np.full(len(coors), np.cos(2 * np.pi * (frequency or 0) * ts.time))

    def record(problem, ts, variables):
        return {'force': scale * sfepy_maxwell.eval_reaction(problem, 'Top')[0]}

    functions = {'move': (move,)}
    regions = {'Omega': 'all', 'Bottom': ('vertices in y < 0.01', 'facet'),
               'Top': ('vertices in y > 0.99', 'facet')}
    fields = {'f': ('real', 'vector', 'Omega', 1)}
    variables = {'u': ('unknown field', 'f', 0), 'v': ('test field', 'f', 'u')}
    materials = {'m': ({'D': stiffness_from_lame(2, 1.0, mu), 'kappa': 6.0, 'tau': 0.05},)}
    equations = {'e': 'dw_lin_elastic.2.Omega(m.D, v, u)'
                 + ('' if mode == 'stock' else ' + dw_maxwell.2.Omega(m.kappa, m.tau, v, u)')}
    ebcs = {'flat': ('Omega', {'u.1': 0.0}), 'base': ('Bottom', {'u.0': 0.0}),
            'top': ('Top', {'u.0': 'move'})}
    ts = ('ts.maxwell', {'t1': cycles / (frequency or 10), 'n_step': 301, 'record': record})
    if periodic:
        ts = ('ts.maxwell_periodic', {'frequency': frequency, 'n_step': 17, 'record': record})
    if mode == 'stock':
        ts = ('ts.simple', {'n_step': 2})
    solvers = {'ls': ('ls.scipy_direct', {}), 'newton': ('nls.newton', {}), 'ts': ts}
    options = {'output_dir': 'out', 'save_results': False, 'pre_process_hook': begin}
    return locals()
"""


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_layer(begin='', define=''):
    Path('layer.py').write_text(
        LAYER.replace('BEGIN', begin.replace('\n', '\n' + 8 * ' ')).replace(
            'DEFINE', define.replace('\n', '\n' + 4 * ' ')
        )
    )


def modulus(frequency, mu=1.0):
    s = 2j * np.pi * np.asarray(frequency) * 0.05
    return mu + 3 * s / (1 + s)


def runs():
    """The mode, process, parent process and thread limit of each case begun."""
    path = Path('runs.txt')
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def written():
    with open('out/layer_sweep.csv', encoding='utf-8', newline='') as file:
        return list(csv.DictReader(file))


def until(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError('the condition never came true')


def has_ended(pid):
    psutil = pytest.importorskip('psutil')
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def sweep_in_new_process(*flags):
    code = 'from sfepy_maxwell.cli import main; raise SystemExit(main())'
    done = subprocess.run(
        [sys.executable, '-c', code, 'sweep', 'layer.py', *flags], capture_output=True
    )
    assert done.returncode == 0, done.stderr


def free_address():
    with socket.socket() as probe:
        probe.bind(('127.0.0.1', 0))
        return f'tcp://127.0.0.1:{probe.getsockname()[1]}'


@pytest.mark.long
@pytest.mark.filterwarnings('default:.*(mind the gap|there is nothing to gather)')
def test_failed_cases_are_reported_and_only_they_are_retried(capsys):
    write_layer(
        begin="""
if mode is None:
    warnings.warn('mind the gap', sfepy_maxwell.MaxwellWarning)
elif 'LAYER_MENDED' not in os.environ:
    sys.exit() if mode == 'exit' else os.kill(os.getpid(), 9)"""
    )
    command = ['sweep', 'layer.py', '-d', 'frequency=None', '--vary']
    assert main([*command, 'mode=exit,stock,None']) == 1
    message = capsys.readouterr().err
    for part in [
        '2 of 3 cases failed',
        "mode='exit': the description called sys.exit(None)",
        "mode='stock': its process was ended by signal 9",
        'mode=None: mind the gap',
    ]:
        assert part in message
    (held,) = written()
    assert held['mode'] == 'None'
    # Without a period the strain is held, and the columns cover the whole relaxation.
    decay = np.exp(-0.33 / 0.05)
    assert_allclose(
        [float(value) for value in list(held.values())[1:]],
        [
            1.5 * (1 - decay**2),
            1 + 3 * decay,
            4,
            1 + 3 * (1 - decay) * 0.05 / 0.33,
            np.nan,
            np.nan,
            1 + 3 * decay,
        ],
        rtol=1e-4,
    )

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv('LAYER_MENDED', '1')
        assert main([*command, 'mode=stock,None']) == 0
    assert [mode for mode, *_ in runs()[3:]] == ['stock']
    message = capsys.readouterr().err
    assert 'mind the gap' in message and "'stock': there is nothing to gather" in message
    assert written() == [dict.fromkeys(held, 'nan') | {'mode': 'stock'}, held]


@pytest.mark.long
def test_saved_case_lasts_until_the_content_of_an_input_changes():
    import tables

    def write_hdf5(value):
        with tables.open_file('gain.h5', 'w') as file:
            file.create_array('/', 'gain', [value])

    def rewrite(name, text):
        before = os.stat(name)
        Path(name).write_text(text)
        os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))

    write_layer(
        define="""
import local_gain, tables
try:
    import local_extra
except ImportError:
    pass
with tables.open_file('gain' + '.h5') as file:
    scale = local_gain.GAIN * file.root.gain[0] * len(os.listdir('parts'))
scale *= 10 if Path('optional.txt').exists() else 1""",
        begin="""nonlocal scale
scale *= np.loadtxt('gain.txt')""",
    )
    Path('local_gain.py').write_text('GAIN = 2')
    Path('gain.txt').write_text('3')
    Path('parts/one').mkdir(parents=True)
    write_hdf5(5.0)
    study = Study('layer.py', {'mu': [1]}, {'periodic': True}, None, resume=True)
    assert_allclose(study.run(1, None, 60)['force_amplitude'], 30 * abs(modulus(2)))
    (job,) = study.jobs

    for name, text in [
        ('gain.txt', '4'),
        ('local_gain.py', 'GAIN = 7'),
        ('gain.h5', ''),
        ('optional.txt', ''),
        ('parts/two', ''),
        ('local_extra.py', ''),
    ]:
        path = Path(name)
        before = path.read_bytes() if path.exists() else None
        path.write_text(text)
        assert store.restore(job, {}) is None, name
        path.unlink() if before is None else path.write_bytes(before)
        assert store.restore(job, {}) is not None, name
    for other in [
        replace(job, arguments=job.arguments | {'cycles': 2}),
        replace(job, setting=replace(job.setting, content='edited')),
        replace(job, setting=replace(job.setting, software={'sfepy-maxwell': '0.9'})),
    ]:
        assert store.restore(other, {}) is None

    py_compile.compile('local_gain.py')
    rewrite('local_gain.py', 'GAIN = 7')  # Python alone would take the bytecode for current.
    outcome = run_job(job, 1, lambda: True)
    assert_allclose(outcome.rows[0]['force_amplitude'], 105 * abs(modulus(2)))
    rewrite('gain.txt', '4')  # As if the worker had read another copy.
    store.check_inputs(job, outcome)
    assert 'saw other content in' in outcome.error and 'gain.txt' in outcome.error

    (job.folder / store.RECORD).write_text('{"job": ')
    assert store.restore(job, {}) is None
    rewrite('layer.py', Path('layer.py').read_text().replace('6.0', '8.0'))
    assert 'the worker sees other content in' in run_job(job, 1, lambda: True).error
    Path('layer.py').unlink()
    assert 'cannot see' in run_job(job, 1, lambda: True).error


def test_lookups_that_bypass_stat_as_on_windows_are_heard():
    code = """if True:
        import glob, os, runpy, sys, types
        names = 'exists lexists isfile isdir islink isjunction realpath'.split()
        for name in names:
            setattr(os.path, name, lambda path: False)
        library = sys.modules['library'] = types.ModuleType('library')
        library.exists = os.path.exists
        glob.Globber = type('Globber', (), {'lexists': staticmethod(os.path.lexists)})
        heard = []
        runpy.run_path(sys.argv[1])['report_lookups'](heard.append)
        for name in names:
            getattr(os.path, name)(name)
        library.exists(path='imported'), glob.Globber().lexists('kept')
        assert heard == [*names, 'imported', 'kept'], heard
        """
    done = subprocess.run([sys.executable, '-c', code, lookups.__file__], capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.long
def test_saved_case_lasts_until_anything_that_it_looked_for_appears():
    looks = [
        'os.path.exists(name)',
        'os.path.isfile(name)',
        'os.path.lexists(name)',
        'os.path.getsize(name)',
        'os.readlink(name)',
        'Path(name).is_file()',
        'os.stat(path=name)',
        'os.lstat(name.encode())',
        'os.access(name, os.R_OK)',
        'glob.glob(name)',
        'open(name)',
    ]
    write_layer(
        define=f"""
import contextlib, glob, pkgutil
pkgutil.get_data('package', 'data.txt')
for index, look in enumerate({looks}):
    name = f'optional{{index}}'
    with contextlib.suppress(OSError):
        eval(look)
os.path.isdir('absent'), os.path.isdir('present')
scale = np.loadtxt(Path('current/gain.txt').resolve())""",
        begin="""
for make, name in [(os.symlink, 'soft'), (os.link, 'hard')]:
    make(os.path.abspath(name), Path(problem.output_dir, name))
    Path(problem.output_dir, name).read_text()""",
    )
    for name in ('present', 'first', 'second', 'package'):
        Path(name).mkdir()
    for name in ('soft', 'hard', 'first/gain.txt', 'second/gain.txt'):
        Path(name).write_text('2')
    Path('package/__init__.py').touch()
    Path('package/data.txt').write_text('2')
    Path('current').symlink_to('first')
    study = Study('layer.py', {'mu': [1]}, {'periodic': True}, None, resume=True)
    study.run(1, None, 60)
    (job,) = study.jobs

    # A worker may have its Python in another place.
    assert f'seen:{sys.prefix}' not in study.outcomes[0].inputs

    def check(change, undo, name):
        assert store.restore(job, {}) is not None, name
        change(Path(name))
        assert store.restore(job, {}) is None, name
        undo(Path(name))

    def link_to(target):
        return lambda path: (path.unlink(), path.symlink_to(target))

    for index in range(len(looks)):
        check(Path.touch, Path.unlink, f'optional{index}')
    check(Path.mkdir, Path.rmdir, 'absent')
    check(Path.rmdir, Path.mkdir, 'present')
    check(link_to('second'), link_to('first'), 'current')
    for name in ('soft', 'hard', 'package/data.txt'):
        check(lambda path: path.write_text('3'), lambda path: path.write_text('2'), name)


@pytest.mark.long
@pytest.mark.filterwarnings('error::sfepy_maxwell.MaxwellWarning')
def test_case_finds_the_standard_library_as_it_is_and_resumes():
    Path('probe.py').write_text("""
import copy, inspect, os, pickle, posix, shutil

def describe():
    sets = [getattr(os, name) for name in dir(os) if name.startswith('supports_')]
    return repr([
        (
            [function in members for members in sets if isinstance(members, set)],
            pickle.dumps(function),
            pickle.loads(pickle.dumps(function)) is copy.deepcopy(function) is function,
            function is getattr(posix, function.__name__),
            type('Holder', (), {'kept': function})().kept is function,
            inspect.isbuiltin(function), inspect.signature(function), function.__doc__, function,
        )
        for function in (os.stat, os.lstat, os.access)
    ])

def shuffle(folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree('data', folder, symlinks=True)
    shutil.copy2('data/link', f'{folder}/other', follow_symlinks=False)
    assert os.readlink(f'{folder}/other') == 'gain.txt'
    shutil.copy2('data/link', f'{folder}/copy')
    assert os.stat(f'{folder}/copy').st_mtime == os.stat('data/gain.txt').st_mtime
    with open(f'{folder}/other') as file:
        gain = float(file.read())
    shutil.rmtree(folder)
    return gain
""")
    write_layer(
        begin="""nonlocal scale
import probe
Path(problem.output_dir, 'found.txt').write_text(probe.describe())
scale = probe.shuffle('scratch') * probe.shuffle(f'{problem.output_dir}/scratch')"""
    )
    Path('data/inner').mkdir(parents=True)
    Path('data/gain.txt').write_text('3')
    Path('data/link').symlink_to('gain.txt')
    study = Study('layer.py', {'mu': [1]}, {'periodic': True}, None, resume=True)
    assert_allclose(study.run(1, None, 60)['force_amplitude'], 9 * abs(modulus(2)))
    (job,) = study.jobs
    assert (job.folder / 'found.txt').read_text() == runpy.run_path('probe.py')['describe']()
    assert store.restore(job, {}) is not None
    Path('data/gain.txt').write_text('4')
    assert store.restore(job, {}) is None


@pytest.mark.long
def test_cases_that_share_a_scratch_file_do_not_get_each_others_numbers():
    write_layer(
        begin="""nonlocal scale
wait_for('wrote1') if mu == 2 else None
np.savetxt('scratch.txt', [mu])
Path(f'wrote{mu}').touch()
wait_for('wrote2')
scale = np.loadtxt('scratch.txt')"""
    )
    with pytest.warns(MaxwellWarning, match='scratch.txt, so they are run again one at a time'):
        table = vary('layer.py', {'mu': [1, 2]}, {'periodic': True}, workers=2)
    assert_allclose(table['force_amplitude'], [1, 2] * abs(modulus(2, np.array([1, 2]))))
    assert all(int(threads) <= max(1, os.cpu_count() // 2) for *_, threads in runs())


@pytest.mark.long
def test_study_stopped_by_ctrl_c_resumes_and_meets_the_complex_modulus():
    psutil = pytest.importorskip('psutil')
    write_layer(begin="periodic or wait_for('gate')")
    # The script has no __main__ guard.
    Path('script.py').write_text('from sfepy_maxwell.cli import main\nraise SystemExit(main())')
    flags = 'sweep layer.py -d mu=2 --vary periodic=True,False --vary frequency=5 --workers 1'
    with started(
        [sys.executable, 'script.py', *flags.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        until(lambda: len(runs()) == 2 and list(Path('out').glob('*/*/case.json')))
        study = psutil.Process(process.pid)
        assert [member.net_connections() for member in [study, *study.children()]] == [[], []]
        os.killpg(process.pid, signal.SIGINT)
        screen = process.communicate(timeout=150)[0]
    assert process.returncode == 130
    assert 'interrupted' in screen and 'Traceback' not in screen and 'chatter' not in screen
    until(lambda: has_ended(runs()[1][1]))

    Path('gate').touch()
    table = vary('layer.py', {'periodic': [True, False], 'frequency': np.array([5])}, {'mu': 2})
    assert len(runs()) == 3
    assert (
        list(table)
        == list(written()[0])
        == [
            'periodic',
            'frequency',
            'dissipated',
            *(f'force_{key}' for key in ('min', 'max', 'mean', 'amplitude', 'phase', 'final')),
        ]
    )
    assert table['periodic'].tolist() == [True, False]
    exact = modulus(5, mu=2)
    for name, value in [
        ('force_amplitude', abs(exact)),
        ('force_max', abs(exact)),
        ('force_min', -abs(exact)),
        ('force_phase', np.angle(exact, deg=True)),
        ('dissipated', np.pi * exact.imag),
    ]:
        assert_allclose(table[name][0], value, rtol=1e-6)
        assert_allclose(table[name][1], value, rtol=2e-3)
    assert len(list(Path('out').glob('layer_sweep/*/layer_history.csv'))) == 2
    assert sorted(os.listdir('out')) == ['layer_sweep', 'layer_sweep.csv', 'layer_sweep.png']


@pytest.mark.long
def test_local_study_needs_no_dask(monkeypatch):
    write_layer()
    Path('blocked').mkdir()
    for name in ('dask', 'distributed'):
        Path(f'blocked/{name}.py').write_text('raise ImportError')
    monkeypatch.setenv('PYTHONPATH', os.pathsep.join([os.path.abspath('blocked'), *sys.path]))
    sweep_in_new_process('-d', 'periodic=True', '--vary', 'mu=2')
    assert_allclose(float(written()[0]['force_amplitude']), abs(modulus(2, mu=2)))


@pytest.mark.long
@pytest.mark.parametrize(
    'variables',
    [
        {'LC_ALL': 'C', 'PYTHONUTF8': '0', 'PYTHONIOENCODING': ''},
        {'LC_ALL': 'C.UTF-8', 'PYTHONIOENCODING': 'latin-1'},
    ],
    ids=['ascii', 'latin-1'],
)
def test_case_logs_in_utf8_but_reads_as_the_locale_says(variables, monkeypatch):
    ask = "print(open(os.devnull).encoding, sys.flags.utf8_mode, os.environ['PYTHONIOENCODING'])"
    write_layer(
        begin=rf"""print('out \u03c4 \xb0C \udcff')
print('err \u03c4 \xb0C', file=sys.stderr)
{ask}"""
    )
    layer = Path('layer.py')
    layer.write_text(layer.read_text().replace('cycles=3.3', 'cycles=3.3, note=None'))
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    sweep_in_new_process('-d', 'periodic=True', '--vary', 'note=é'.encode())
    (path,) = Path('out').glob('*/*/log.txt')
    log = path.read_text(encoding='utf-8')
    assert 'out τ °C \\udcff\n' in log and 'err τ °C\n' in log
    assert (
        subprocess.check_output([sys.executable, '-c', f'import os, sys; {ask}'], text=True) in log
    )
    assert written()[0]['note'] == 'é'


@pytest.mark.long
def test_case_that_cannot_start_does_not_end_the_others():
    write_layer()
    study = Study('layer.py', {'mu': [1, 2]}, {'periodic': True}, None, resume=True)
    study.jobs[0].folder.parent.mkdir(parents=True)
    study.jobs[0].folder.touch()
    with pytest.raises(ValueError, match='mu=1: NotADirectoryError') as caught:
        study.run(1, None, 60)
    assert caught.value.table['mu'].tolist() == [2]


@pytest.mark.long
def test_cluster_sweeps_each_case_although_a_worker_is_killed():
    distributed = pytest.importorskip('distributed')
    write_layer(begin="wait_for('gate')")
    address, dask = free_address(), [sys.executable, '-m', 'dask']
    local = ['--host', '127.0.0.1', '--no-dashboard', '--dashboard-address', '127.0.0.1:0']
    with (
        pytest.raises(ConnectionError, match=f'cannot reach a Dask scheduler at {address}'),
        open_pool(None, address, 0.3, 1),
    ):
        pass

    with ThreadPoolExecutor() as executor, ExitStack() as stack:
        stack.enter_context(started([*dask, 'scheduler', '--port', address.split(':')[2], *local]))
        client = stack.enter_context(distributed.Client(address, timeout=150, set_as_default=False))
        with pytest.raises(TimeoutError, match='has had no workers'):
            ClusterPool(client, 1, 0.1, 'the cluster').wait_for_worker()
        Path('elsewhere').mkdir()
        workers = [
            stack.enter_context(
                started(
                    [*dask, 'worker', address, '--no-nanny', '--nthreads', '2', *local],
                    cwd='elsewhere',
                )
            ).pid
            for _ in range(2)
        ]
        client.wait_for_workers(2, timeout=150)
        status = executor.submit(
            main,
            [
                'sweep',
                'layer.py',
                '--vary',
                'mu=1,4',
                '--frequencies',
                '1,7',
                '--scheduler',
                address,
                '--timeout',
                '60',
            ],
        )
        _, orphan, victim, _ = until(runs)[0]
        assert int(victim) in workers
        os.kill(int(victim), signal.SIGKILL)
        until(lambda: has_ended(orphan))
        # Both cases now run side by side, in the two threads of the other worker.
        until(lambda: sum(parent != victim for _, _, parent, _ in runs()) == 2)
        Path('gate').touch()
        assert status.result(150) == 0
        assert len(client.nthreads()) == 1
    rows = written()
    assert [list(row.values())[:2] for row in rows] == [
        ['1', '1.0'],
        ['1', '7.0'],
        ['4', '1.0'],
        ['4', '7.0'],
    ]
    assert_allclose(
        [float(row['force_amplitude']) for row in rows],
        abs(modulus([1, 7, 1, 7], np.array([1, 1, 4, 4]))),
    )
    assert len(list(Path('out').glob('layer_sweep/*/layer_sweep.csv'))) == 2
    assert {threads for *_, threads in runs()} == {'1'}


@pytest.mark.long
def test_misspelt_argument_is_refused_before_anything_runs():
    write_layer()
    with pytest.raises(ValueError, match="no argument 'frequncy'; did you mean 'frequency'"):
        vary('layer.py', {'frequncy': [1, 2]})
    assert not Path('out').exists()
