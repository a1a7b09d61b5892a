"""Stated errors. The study `stated_errors` of `verify` compares them with true ones."""

import numpy as np
import pytest

from sfepy_maxwell import MaxwellWarning, converge
from sfepy_maxwell.cli import main
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.studies import converge as study
from sfepy_maxwell.studies.extrapolation import estimate_error, keeps_growing
from sfepy_maxwell.studies.verification import coarse_models

SHAPE = np.array([0.0, 1.0, -0.5])


@pytest.mark.parametrize('order', [0.5, 1, 2, 4])
def test_three_runs_give_the_error_at_any_order(order):
    levels = [3 + 0.1 * SHAPE * 2.0 ** (-order * level) for level in range(3)]
    assert estimate_error(levels) == pytest.approx((0.1, True))
    assert order < 1 or 0.05 < estimate_error(levels[:2]).error < 0.2


@pytest.mark.parametrize('values', [[1, 1.3, 1.69], [1, 1.1, 1.2]], ids=['power', 'logarithm'])
def test_a_value_that_keeps_growing_does_not_converge(values):
    levels = [value * SHAPE for value in values]
    assert not estimate_error(levels).converges and keeps_growing(levels)


def test_a_settled_peak_is_not_singular_although_its_tail_still_moves():
    levels = [SHAPE + [0, 0, change] for change in (0, 0.01, 0.02)]
    assert not estimate_error(levels).converges and not keeps_growing(levels)


def test_noise_and_missing_values_pass():
    noise = np.random.default_rng(0).uniform(0, 1e-9, (3, 3))
    error, converges = estimate_error(list(noise + [1, np.nan, 2]))
    assert error < 1e-8 and converges
    assert np.isnan(estimate_error([SHAPE * np.nan] * 3).error)


@pytest.mark.long
def test_the_command_prints_both_errors_and_follows_finer_meshes_of_the_user(
    tmp_path, monkeypatch, capsys
):
    """The cylinder's polygon has an error of its own, which only its own finer mesh shows."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / 'ring.py'
    text = example_path('thick_cylinder').read_text(encoding='utf-8')
    text = text.replace('define(', 'define(cells, ').replace('[17, 33]', '[cells + 1, cells + 1]')
    path.write_text(text, encoding='utf-8')
    assert main(['converge', str(path), '-d', 'cells=4', '--finer', 'cells=8']) == 0
    printed = capsys.readouterr()
    name, largest, _, mesh, advice = printed.out.splitlines()[2].strip('| ').split('|')
    assert (name.strip(), advice.strip()) == ('u_r', 'mesh') and 'warning' not in printed.err
    assert 0.5 < float(mesh.split()[0]) / abs(float(largest) - 2.14498e-3) < 2
    assert not list(tmp_path.rglob('*.csv'))


@pytest.mark.long
def test_a_force_that_is_zero_by_equilibrium_is_not_called_singular(tmp_path):
    text = example_path('thick_cylinder').read_text(encoding='utf-8')
    noise = "{'zero': 1e-14 * np.sin(1e20 * np.sum(variables['u']()) + ts.n_step), 'u_r'"
    assert "{'u_r'" in text
    path = tmp_path / 'ring.py'
    path.write_text(text.replace('[17, 33]', '[3, 3]').replace("{'u_r'", noise), encoding='utf-8')
    table = converge(path)
    assert 'zero' in table['refine'][0] and table['mesh_error'][0] < 1e-13


@pytest.mark.long
def test_a_mesh_that_cannot_fit_is_not_started(monkeypatch):
    monkeypatch.setattr(study, 'free_memory', lambda: 1e6)
    with pytest.warns(MaxwellWarning, match='a finer mesh, with about 64 unknowns, would not fit'):
        table = converge(coarse_models.__file__, {'name': 'tube'})
    assert np.isnan(table['mesh_error'][0]) and table['step_error'][0] < 1e-12
    assert list(table['refine']) == ['not known']


@pytest.mark.long
def test_a_description_that_records_nothing_is_refused(tmp_path):
    text = example_path('relaxation').read_text(encoding='utf-8')
    (tmp_path / 'silent.py').write_text(text.replace("'record': record", ''), encoding='utf-8')
    (tmp_path / 'plate.yaml').write_bytes(
        example_path('creep').with_name('plate.yaml').read_bytes()
    )
    with pytest.raises(ValueError, match="nothing to compare.*'record'"):
        converge(tmp_path / 'silent.py')
