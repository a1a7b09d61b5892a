"""The flags of `sfepy-maxwell sweep`, and the seal through it."""

import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell import read_table
from sfepy_maxwell.cli import main

SEAL = str(Path(__file__).parents[2] / 'problem_descs' / 'seal.py')


@pytest.mark.parametrize(
    ('flags', 'message'),
    [
        ('', 'give --frequencies, --vary or both'),
        ('--frequencies 1 --workers 2', '--workers needs --vary'),
        ('--frequencies 0:1:5', 'must be positive numbers'),
        ('--vary cycles=1 --workers 0', 'whole number from 1 on'),
        (
            '--vary cycles=1 --workers 1 --scheduler tcp://127.0.0.1:1',
            'either workers or a scheduler',
        ),
        ('--vary cycles=1 --scheduler 127.0.0.1', 'an address with a port'),
        ('--vary cycles=1 --timeout -1', 'positive number of seconds'),
        ('--vary cycles=1 --vary cycles=2', "names 'cycles' twice"),
        ('--vary cycles=1 -d cycles=2', 'both varied and given'),
        ('--vary frequency=1 --frequencies 2', 'cannot be varied in a frequency sweep'),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, message, capsys):
    if 'with a port' in message:
        pytest.importorskip('distributed')
    assert main(['sweep', SEAL, *flags.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.long
def test_dask_is_loaded_only_for_a_scheduler_which_names_its_extra():
    code = (
        'import sys, sfepy_maxwell.cli as cli; cli.make_parser(); '
        'assert "distributed" not in sys.modules; '
        'sys.modules["distributed"] = None; sys.exit(cli.main())'
    )
    flags = ['--vary', 'cycles=1', '--scheduler', 'tcp://127.0.0.1:1']
    result = subprocess.run(
        [sys.executable, '-c', code, 'sweep', SEAL, *flags], capture_output=True, text=True
    )
    assert result.returncode == 1
    assert 'the [cluster] extra' in result.stderr and 'Traceback' not in result.stderr


@pytest.mark.long
def test_stepping_the_seal_agrees_with_its_frequency_sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    few = ['-d', 'report=False', '-d', 'cycles=3, steps_per_cycle=32']
    assert main(['sweep', SEAL, *few, '--frequencies', '7']) == 0
    where = dict(line.split(': ') for line in capsys.readouterr().out.splitlines()[-2:])
    assert Path(where['Plot']).is_file()
    swept = read_table(where['Table'])
    assert main(['sweep', SEAL, *few, '--vary', 'frequency=7']) == 0
    stepped = read_table(where['Table'])
    assert [name for name in stepped if not name.endswith('_final')] == list(swept)
    for name in ('dissipated', 'force_x_amplitude', 'pressure_end_max'):
        assert_allclose(stepped[name], swept[name], rtol=1e-2)
    assert_allclose(
        stepped['pressure_end_min'],
        swept['pressure_end_min'],
        atol=1e-2 * swept['pressure_end_amplitude'][0],
    )
    assert_allclose(stepped['force_y_phase'], swept['force_y_phase'], atol=0.3)
    assert list(Path('output/seal/seal_sweep').glob('frequency=7-*/seal_history.csv'))
