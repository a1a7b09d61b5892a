"""calibrate, on made-up data from closed forms."""

import os

import numpy as np
import pytest
from layers import held, relaxation_force, shaken, transmissibility
from models import block
from numpy.testing import assert_allclose

import sfepy_maxwell
from sfepy_maxwell import MaxwellWarning, calibrate, read_table
from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries
from sfepy_maxwell.studies.calibration.statistics import spread_of
from sfepy_maxwell.studies.descriptions import run

TIMES, HERTZ = np.linspace(0, 1, 21), np.linspace(5, 120, 40)
TRUTH, GUESSES = {'shear': 1.0, 'arm': 2.0, 'tau': 0.3}, {'shear': 2.0, 'arm': 0.7, 'tau': 0.1}


def relaxed(noise=0.0, seed=0, times=TIMES, **material):
    factors = np.random.default_rng(seed).normal(1, noise, len(times))
    return {'time': times, 'force': relaxation_force(times, **material) * factors}


def fitted(*arguments, **options):
    return calibrate(*arguments, files=False, **options)


def assert_covers(result, truth, most=0.1):
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 3.5 * result.errors[name] < 3.5 * most * value


@pytest.mark.long
def test_clean_data_give_their_material_back():
    result = fitted(held, relaxed(), GUESSES)
    assert result.values == pytest.approx(TRUTH, rel=1e-6)
    assert result.names == list(GUESSES) and result.correlation.shape == (3, 3)


@pytest.mark.long
def test_a_material_comes_from_a_transmissibility_with_noise():
    truth, random = {'shear': 1e4, 'arm': 6e3, 'tau': 0.004}, np.random.default_rng(1)
    response = transmissibility(HERTZ, **truth)
    data = {
        'frequency': HERTZ,
        'top_amplitude': np.abs(response) * random.normal(1, 0.02, len(HERTZ)),
        'top_phase': np.degrees(np.unwrap(np.angle(response))) + random.normal(0, 1, len(HERTZ)),
    }
    assert_covers(fitted(shaken, data, {'shear': 7e3, 'arm': 1e4, 'tau': 0.01}), truth, 0.03)


@pytest.mark.long
def test_given_uncertainties_give_the_errors_and_correlations_of_the_closed_form():
    result = fitted(held, relaxed(), GUESSES, uncertainties={'force': 2e-6})
    decay = np.exp(-TIMES / 0.3)
    slopes = 1e-4 / 2e-6 * np.c_[1 + 0 * decay, decay, 2 * decay * TIMES / 0.09]
    covariance = np.linalg.inv(slopes.T @ slopes)
    errors = np.sqrt(covariance.diagonal())
    assert_allclose(list(result.errors.values()), errors, rtol=1e-4)
    assert_allclose(result.correlation, covariance / np.outer(errors, errors), atol=1e-4)


@pytest.mark.long
def test_the_stated_errors_cover_the_truth_as_often_as_they_should():
    misses = []
    for seed in range(30):
        result = fitted(held, relaxed(0.02, seed), {'shear': 1.0, 'tau': 0.3})
        misses += [
            abs(value - TRUTH[name]) / result.errors[name] for name, value in result.values.items()
        ]
    # Of 30 draws, chance leaves these ranges once in a hundred times.
    assert 0.46 < np.mean(np.less(misses, 1)) < 0.9 and np.mean(np.less(misses, 2)) > 0.82


@pytest.mark.parametrize('power', [0, 1])
def test_so_they_do_over_many_draws_of_an_absolute_or_a_relative_noise(power):
    decay = np.exp(-np.linspace(0, 3, 40))
    slopes, values, misses = np.c_[1 + 0 * decay, decay], 1 + 2 * decay, []
    for noise in np.random.default_rng(0).normal(size=(1000, 40)) * values**power:
        change = np.linalg.lstsq(slopes, noise)[0]
        misses.append(change / spread_of(slopes @ change - noise, slopes, slopes, [values]).errors)
    assert_allclose(np.mean(np.abs(misses) < 1, axis=0), 0.683, atol=0.06)
    assert_allclose(np.mean(np.abs(misses) < 2, axis=0), 0.954, atol=0.025)


@pytest.mark.long
def test_tests_in_time_with_their_own_arguments_and_lists_of_values_are_fitted_together():
    times = np.r_[0, np.geomspace(0.01, 3, 20)]
    force = relaxation_force(times) + relaxation_force(times, 0, 1.0, 0.03)
    tests = [({'time': times, 'force': scale * force}, {'scale': scale}) for scale in (1.0, 3.0)]
    steps = {'ts': {'times': times, 't1': None, 'n_step': None}}
    result = fitted(held, tests, {'arm': [1.0, 3.0], 'tau': [0.5, 0.01]}, steps)
    assert_allclose([result.values['arm'], result.values['tau']], [[2, 1], [0.3, 0.03]], rtol=1e-5)


@pytest.mark.long
def test_automatic_steps_give_smooth_derivatives():
    steps, data = {'ts': {'tolerance': 1e-3, 'n_step': None}}, relaxed(0.005, 2)
    found, expected = fitted(held, data, GUESSES, steps), fitted(held, data, GUESSES)
    assert found.values == pytest.approx(expected.values, rel=3e-3)
    assert found.errors == pytest.approx(expected.errors, rel=0.1)


@pytest.mark.long
def test_a_trial_that_fails_makes_the_search_step_back():
    tried = []

    def fragile(**values):
        tried.append(values['tau'])
        if values['tau'] > 0.31 or values['arm'] > 2.2:
            raise RuntimeError('out of range')
        return held(**values)

    result = fitted(fragile, relaxed(), {'arm': 1.0, 'tau': 0.15})
    assert max(tried) > 0.31 and result.values == pytest.approx({'arm': 2, 'tau': 0.3}, rel=1e-5)
    with pytest.warns(MaxwellWarning, match='stopped short.*out of range|not noise') as told:
        fitted(fragile, relaxed(tau=0.4), {'arm': 1.0, 'tau': 0.15})
    assert len(told) == 2


@pytest.mark.long
def test_what_the_data_cannot_tell_apart_is_named():
    guesses = {'shear': 2.0, 'arm': 1.0, 'scale': 1.5, 'tau': 0.2, 'unused': 1.0}
    with pytest.warns(MaxwellWarning) as told:
        result = fitted(held, relaxed(0.01), guesses)
    assert result.inseparable == [['shear', 'arm', 'scale'], ['unused']]
    assert [name for name, error in result.errors.items() if np.isfinite(error)] == ['tau']
    assert_covers(result, {'tau': 0.3})
    assert 'unused changes no' in str(told[0].message) and 'cannot tell' in str(told[1].message)


@pytest.mark.long
def test_bounds_hold_and_a_value_at_one_is_told():
    tried = []

    def noting(tau):
        tried.append(tau)
        return held(tau=tau)

    with pytest.warns(MaxwellWarning, match='tau has ended at its bound, 0.299'):
        fitted(noting, relaxed(), {'tau': 0.1}, bounds={'tau': (0.1, 0.299)})
    assert 0.1 <= min(tried) < max(tried) <= 0.299


@pytest.mark.long
def test_a_value_may_change_its_sign_where_its_guess_or_its_bounds_allow():
    def moved(change):
        return held(shear=1.5 + change)

    for guess, bounds in [(0.0, None), (0.2, {'change': (-1, 1)})]:
        result = fitted(moved, relaxed(), {'change': guess}, bounds=bounds)
        assert result.values['change'] == pytest.approx(-0.5, rel=1e-6)


def test_time_points_that_are_too_far_apart_are_told():
    with pytest.warns(MaxwellWarning) as told:
        fitted(held, relaxed(), {'shear': 2.0}, {'ts': {'n_step': 4}})
    assert any('too far apart' in str(one.message) for one in told)


@pytest.mark.long
def test_a_poor_minimum_is_told_also_with_few_rows():
    data = {'frequency': HERTZ[::3], 'top_amplitude': abs(transmissibility(HERTZ[::3], loss=0.05))}
    with pytest.warns(MaxwellWarning, match='not noise|stopped short') as told:
        fitted(shaken, data, {'shear': 1.2e3}, {'loss': 0.05})
    assert 'not noise' in str(told[-1].message)


@pytest.mark.long
def test_a_table_may_have_a_row_of_units_a_counter_and_gaps(tmp_path):
    response = transmissibility(HERTZ, loss=0.1)
    lines = ['No,frequency,top_amplitude,top_phase,temp', '-,Hz,-,radians,C']
    for row, (hertz, one) in enumerate(zip(HERTZ, response, strict=True)):
        lines.append(f'{row},{hertz},{abs(one)},{np.angle(one)},{"n/a" if row == 3 else 20}')
    (path := tmp_path / 'a.csv').write_text('\n'.join(lines))
    with pytest.warns(MaxwellWarning, match='temp are not fitted'):
        result = fitted(shaken, path, {'shear': 9e3, 'loss': 0.2})
    assert result.values == pytest.approx({'shear': 1e4, 'loss': 0.1}, rel=1e-3)
    path.write_text('frequency,top_amplitude (dB)\n1,2\n2,3\n3,4\n')
    with pytest.raises(ValueError, match='is in decibels'):
        fitted(shaken, path, {'shear': 9e3})


@pytest.mark.parametrize(
    'data, guesses, options, message',
    [
        (relaxed(), {'sheer': 1.0}, {}, "no argument 'sheer'"),
        (relaxed(), {'shear': 'a'}, {}, 'must be a number'),
        (relaxed(), {'shear': -5.0}, {}, 'fails with the guesses'),
        (relaxed(), {'tau': 1.0}, {'bounds': {'tau': (2, 3)}}, 'hold its guess'),
        (relaxed(), {'tau': 1.0}, {'bounds': {'tao': (0, 3)}}, "'tao', which has no guess"),
        (relaxed(), {'tau': 1.0}, {'define_args': {'tau': 1}}, 'also among the fixed'),
        (relaxed(), {'tau': 1.0}, {'uncertainties': {'farce': 1}}, 'which is not fitted'),
        (relaxed(), {'tau': 1.0}, {'uncertainties': {'force': 0}}, 'must be a positive number'),
        (relaxed(), {'tau': 1.0}, {'workers': 2}, 'put it into a file'),
        (relaxed(times=2 * TIMES), {'tau': 1.0}, {}, 'but the run only from 0 to 1 s'),
        ({'time': TIMES, 'forse': TIMES}, {'tau': 1.0}, {}, "no column 'forse'.*force"),
        ({'force': TIMES}, {'tau': 1.0}, {}, "'time' and 'frequency'"),
        ({'time': TIMES, 'force': TIMES[1:]}, {'tau': 1.0}, {}, 'one for each time'),
        ({'time': [0.5], 'force': [1.0]}, {'tau': 1.0}, {}, 'too few'),
        ({'frequency': HERTZ, 'force': HERTZ}, {'tau': 1.0}, {}, 'no load cycle'),
    ],
)
def test_bad_input_is_refused(data, guesses, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(held, data, guesses, **options)


DESCRIPTION = """
import os, sys
sys.path.insert(0, {tests!r})
from pathlib import Path
from layers import held

def define(shear=1.0, tau=0.3, scale=1.0, output_dir='output'):
    here = Path(__file__).parent
    with open(here / 'calls.txt', 'a') as calls:
        print(os.getpid(), file=calls)
    if (here / 'stop').exists() and len((here / 'calls.txt').read_text().split()) > 9:
        raise KeyboardInterrupt
    arm = float((here / 'arm.txt').read_text())
    return held(shear, arm, tau, scale, output_dir=output_dir)
"""


@pytest.fixture
def on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tests = os.path.dirname(os.path.dirname(__file__))
    (tmp_path / 'held_layer.py').write_text(DESCRIPTION.format(tests=tests))
    (tmp_path / 'arm.txt').write_text('2')
    for name, scale in [('a.csv', 1), ('b.csv', 2)]:
        rows = zip(1e3 * TIMES, scale * relaxation_force(TIMES), strict=True)
        text = ''.join(f'{time:g};{force:.9e}\n' for time, force in rows).replace('.', ',')
        (tmp_path / name).write_text(f'A made-up test\nTime;Force\nms;N\n{text}')
    return tmp_path


@pytest.mark.long
def test_an_interrupted_calibration_resumes_unless_an_input_has_changed(on_disk):
    given = 'held_layer.py', 'a.csv', {'shear': 2.0, 'tau': 0.1}
    (on_disk / 'stop').touch()
    with pytest.raises(KeyboardInterrupt):
        calibrate(*given)
    (on_disk / 'stop').unlink()
    resumed, fresh = calibrate(*given, plot=False), calibrate(*given, resume=False, plot=False)
    assert resumed.values == fresh.values == pytest.approx({'shear': 1, 'tau': 0.3}, rel=1e-6)
    assert resumed.n_resumed == 7 and resumed.n_runs == fresh.n_runs - 7
    (on_disk / 'arm.txt').write_text('2.002')
    changed = calibrate(*given, plot=False)
    assert not changed.n_resumed and changed.values['tau'] != pytest.approx(0.3, rel=1e-4)


@pytest.mark.long
def test_the_command_runs_its_tests_side_by_side_and_writes_its_files(on_disk, capsys):
    flags = ['--data', 'a.csv', '--data', 'b.csv', 'scale=2', '--guess', 'shear=1.001']
    flags += ['--bounds', 'shear=[0.5, None]', '--uncertainty', 'force=1e-6', '--workers', '2']
    assert not main(['calibrate', 'held_layer.py', *flags])
    assert 'standard error' in capsys.readouterr().out
    assert read_table('output/block_calibration.csv')['value'] == pytest.approx([1], rel=1e-5)
    assert (on_disk / 'output/block_calibration.png').exists()
    assert len(set((on_disk / 'calls.txt').read_text().split())) > 4


def indented(modulus=1.0, friction=0.3):
    """A cylinder is pressed into a block at finite strain, and then dragged along it."""
    motion = {'y': lambda t: -0.12 * min(t, 1), 'x': lambda t: 0.25 * max(t - 1, 0)}
    punch = sfepy_maxwell.RigidBody(
        [1, 2], shape=sfepy_maxwell.shapes.Sphere([1, 2], 1.5), motion=motion
    )

    def record(problem, *_):
        forces = sfepy_maxwell.eval_body(problem, punch)
        return {'normal': forces['fy'], 'drag': forces['fx']}

    rubber = MaxwellMaterial(PronySeries(modulus, [modulus], [1.0]), PronySeries(20 * modulus))
    keywords = held()
    keywords['solvers']['ts'] = 'ts.maxwell', {'t1': 2.0, 'n_step': 11, 'record': record}
    keywords['regions']['Top'] = 'vertices in (y > 0.499)', 'facet'
    return keywords | {
        'filename_mesh': block((16, 3), size=(2, 0.5)),
        'materials': {'m': (rubber.to_law('strain'),)},
        'equations': {'balance': 'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0'},
        'ebcs': {'base': ('Base', {'u.all': 0.0})},
        'lcbcs': {
            'press': ('Top', {'u.all': None}, None, 'contact', punch, {'friction': friction})
        },
    }


@pytest.mark.long
def test_a_modulus_and_a_friction_coefficient_come_from_an_indentation(tmp_path):
    keywords = indented()
    keywords['options']['output_dir'] = str(tmp_path)
    history, random = run(keywords, save_results=False)[1], np.random.default_rng(0)
    data = {name: history[name] * random.normal(1, 0.01, 11) for name in ('normal', 'drag')}
    result = fitted(indented, data | {'time': history['time']}, {'modulus': 1.6, 'friction': 0.15})
    assert_covers(result, {'modulus': 1.0, 'friction': 0.3}, 0.03)
