"""The numbers taken from a history, and the reading of values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell import MaxwellWarning
from sfepy_maxwell.studies.grid.summary import summarize
from sfepy_maxwell.studies.grid.values import make_grid, parse_vary, spelled_out

PERIOD = 0.4
OMEGA = 2 * np.pi / PERIOD
GRIDS = {
    'whole': np.linspace(0, 3 * PERIOD, 3 * 32 + 1),
    'one cycle': np.linspace(0.1, 0.1 + PERIOD, 33),
    'broken': np.linspace(0.03, 1.07, 80),
    'unequal': 1.13 * np.linspace(0, 1, 170) ** 1.7,
    'random': np.cumsum(np.random.default_rng(0).uniform(1e-6, 0.015, 150)),
}


def history(time, signal):
    return {'time': time, 'dissipated': 5 * time + np.sin(2 * OMEGA * time) / 10, 'y': signal}


@pytest.mark.parametrize('time', GRIDS.values(), ids=GRIDS)
def test_last_cycle_is_found_on_any_steps(time):
    def wave(t):
        return 2 + 3 * np.cos(OMEGA * t + np.radians(-130)) + 0.7 * np.sin(3 * OMEGA * t)

    start_up = 50 * (time < time[-1] - 1.2 * PERIOD)
    row = summarize(history(time, wave(time) + start_up), PERIOD)
    fine = wave(np.linspace(0, PERIOD, 200_001))
    assert_allclose(
        [row[f'y_{key}'] for key in ('mean', 'amplitude', 'phase', 'min', 'max')],
        [2, 3, -130, fine.min(), fine.max()],
        rtol=1e-6,
    )
    assert row['y_final'] == wave(time[-1])
    assert_allclose(row['dissipated'], 5 * PERIOD, rtol=1e-3)


def test_extremes_of_a_square_wave_do_not_overshoot():
    time = np.linspace(0, 1.05, 1000)
    row = summarize(history(time, np.sign(np.cos(OMEGA * time))), PERIOD)
    assert (row['y_min'], row['y_max']) == (-1, 1)
    assert_allclose(row['y_amplitude'], 4 / np.pi, rtol=1e-3)


def test_mean_of_a_whole_run_is_over_time_and_not_over_steps():
    time = np.array([1, 1.01, 1.02, 3])
    row = summarize({'time': time, 'dissipated': time**2, 'y': 2 * time}, None)
    assert_allclose(list(row.values()), [8, 2, 6, 4, np.nan, np.nan, 6])


@pytest.mark.parametrize(
    ('time', 'message'),
    [(np.linspace(0, 0.3, 50), '0.75 of a cycle'), (np.linspace(0, 2, 11), 'use shorter steps')],
)
def test_cycle_that_the_run_does_not_show_is_nan(time, message):
    with pytest.warns(MaxwellWarning, match=message):
        row = summarize(history(time, time), PERIOD)
    assert row.pop('y_final') == time[-1]
    assert np.isnan(list(row.values())).all()


def test_unsettled_cycle_is_pointed_out():
    time = GRIDS['whole']
    with pytest.warns(MaxwellWarning, match='y does not end where it began'):
        summarize(history(time, np.cos(OMEGA * time) + time), PERIOD)


def test_values_keep_their_types():
    values = parse_vary(['a=1, -2.5e3,None,true,False', 'b = ls.auto,two words,"x, y",\'7\''])
    assert repr(values) == repr(
        {'a': [1, -2500.0, None, True, False], 'b': ['ls.auto', 'two words', 'x, y', '7']}
    )


@pytest.mark.parametrize('flag', ['a', 'a=', '=1', 'a=1,,2', 'a=1,', 'a=[1,2]', 'a=1,b=2', 'a="x'])
def test_malformed_flag_is_refused(flag):
    with pytest.raises(ValueError, match='cannot read --vary'):
        parse_vary([flag])


@pytest.mark.parametrize(
    ('values', 'message'),
    [
        ({}, 'give the values'),
        ({'a': []}, 'no values'),
        ({'a': 'abc'}, 'must be a list'),
        ({'a': [1, 1]}, 'twice'),
        ({'a': [[1]]}, 'cannot be varied'),
        ({'a': [np.nan]}, 'nan'),
        ({'b': [1]}, 'both varied and'),
        ({'output_dir': ['x']}, 'folder of its own'),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        make_grid(values, {'b': 0})


def test_last_name_of_a_grid_changes_fastest():
    assert [tuple(case.values()) for case in make_grid({'a': [1, 2], 'b': ['x', 'y']}, {})] == [
        (1, 'x'),
        (1, 'y'),
        (2, 'x'),
        (2, 'y'),
    ]


def test_long_arrays_that_differ_in_the_middle_are_told_apart():
    first, second = np.zeros(5000), np.zeros(5000)
    second[2500] = 1e-12
    assert spelled_out({'a': first}) != spelled_out({'a': second})
    with pytest.raises(ValueError, match='cannot be handed to the cases'):
        spelled_out({'a': print})
