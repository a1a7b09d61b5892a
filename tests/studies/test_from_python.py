"""Studies of a dict or a function, with no files."""

import numpy as np
import pytest
from layers import shaken, transmissibility
from numpy.testing import assert_allclose

from sfepy_maxwell import converge, modes, sweep, vary
from sfepy_maxwell.cli import main
from sfepy_maxwell.examples import example_path

HERTZ = np.array([5.0, 10.0, 15.0])


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_dict_can_be_used_again_and_nothing_is_written(tmp_path):
    keywords = shaken(loss=0.2, output_dir='made/up')
    for given in [(keywords, None), (keywords, None), (shaken, {'loss': 0.2})]:
        table = sweep(given[0], HERTZ, given[1], files=False)
        assert_allclose(table['top_amplitude'], abs(transmissibility(HERTZ, loss=0.2)), rtol=1e-7)
        found = modes(given[0], 1, given[1], files=False)
        assert_allclose(found['frequency'], 25 * np.sqrt(1 + 0.2j).real, rtol=1e-7)
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_a_table_without_a_plot_leaves_no_older_one(tmp_path):
    for plot in (True, False):
        sweep(shaken(loss=0.2), HERTZ, plot=plot)
        modes(shaken(loss=0.2), 1, plot=plot)
        assert len(list(tmp_path.glob('*.png'))) == 2 * plot
        assert len(list(tmp_path.glob('*.csv'))) == 2


@pytest.mark.parametrize('is_dict', [False, True])
def test_converge_states_the_error_of_a_function_or_a_dict(tmp_path, is_dict):
    given = {'shear': 50.0, 'loss': 0.3, 'cells': 8, 'order': 1}
    table = converge(shaken(**given)) if is_dict else converge(shaken, given)
    coarse = sweep(shaken, [1.0], given, files=False)
    found = coarse['top_amplitude'] * np.exp(1j * np.radians(coarse['top_phase']))
    miss = found[0] - transmissibility(1.0, shear=50.0, loss=0.3)
    assert table['mesh_error'] == pytest.approx([max(abs(miss.real), abs(miss.imag))], rel=0.1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    'call, message',
    [
        (lambda: sweep(shaken(), HERTZ, {'loss': 1}), "a dict has no argument 'loss'"),
        (lambda: sweep(shaken, HERTZ, {'los': 1}), r"shaken\(\) has no argument 'los'"),
        (lambda: sweep(lambda: None, HERTZ), 'must return a dict'),
        (lambda: converge(shaken, workers=2), 'put it into a file'),
        (lambda: vary(shaken, {'loss': [1]}), 'must be a file'),
        (lambda: vary(example_path('layer'), {'cells': [1]}, peaks=True), 'its frequencies too'),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.long
def test_each_varied_case_resolves_its_own_peaks(capsys):
    path = example_path('damper_design')
    flags = ['sweep', str(path), '--vary', 'core=1e-4,1e-3', '--frequencies', '20:80:8', '--peaks']
    for _ in range(2):  # The second time they are resumed.
        assert not main(flags)
        rows = [line.split('|') for line in capsys.readouterr().out.splitlines() if '| tip' in line]
        assert [float(row[1]) for row in rows] == [1e-4, 1e-3]
    for row in rows:
        around = float(row[3]) * np.linspace(0.99, 1.01, 41)
        fine = sweep(path, around, {'core': float(row[1])}, files=False)['tip_amplitude']
        assert float(row[4]) == pytest.approx(fine.max(), rel=1e-3)
