"""The LCBC kind 'contact' with inertia: impacts, energy and restart."""

import re

import numpy as np
import pytest
from models import (
    DYNAMIC,
    ELASTIC,
    LAM,
    MASS,
    MU,
    STATIC,
    block,
    imbalance,
    make,
    moving,
    solve,
    warnings_of,
)
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_contact_pressure, eval_gap, eval_reaction

SPEED = 0.001
FLOOR = {'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')}


def force(problem, ts, variables):
    return {'force': eval_reaction(problem, 'Bottom')[1]}


def bar(folder, floor, speed, order=1):
    """Its length, density and wave speed are 1."""
    return make(
        folder,
        f'{MASS} + {ELASTIC} = 0',
        {'t1': 2.5, 'n_step': 201},
        mesh=block((1, 80 // order)),
        order=order,
        material={'D': stiffness_from_lame(2, 0.0, 0.5), 'rho': 1.0},
        ics={'flying': ('Omega', {'du.1': speed})},
        lcbcs=FLOOR,
        functions={'floor': floor},
    )


@pytest.mark.long
@pytest.mark.parametrize('order', [1, 2])
def test_a_bar_stays_for_two_transits_and_leaves_with_its_speed(tmp_path, order):
    problem = bar(tmp_path, lambda ts, x: x[:, 1] + 0.107 * SPEED, -SPEED, order)
    result = solve(problem, force)
    time, pushes = result['time'], result['force']
    assert np.all(np.diff(np.flatnonzero(pushes)) == 1)  # It never lets go in between.
    assert_allclose(np.count_nonzero(pushes) * time[1], 2.0, rtol=0.02)
    assert_allclose(problem.evaluate('ev_integrate.i.Omega(du)')[1], SPEED, rtol=0.02)
    steady = pushes[(time > 0.4) & (time < 1.7)]
    # Cells of order 2 have a branch of slow waves, which ring on at a clamped end too.
    assert_allclose(steady, SPEED, rtol=0.06 if order == 2 else 0.02)
    assert abs(np.mean(steady[:100:2] - steady[1:100:2])) < 2e-3 * SPEED
    assert imbalance(result) < 1e-10
    assert np.abs(result['work']).max() < 1e-10 * SPEED**2
    assert 0 < result['dissipated'][-1] < 0.02 * SPEED**2 / 2


def test_a_hammer_gives_a_bar_twice_its_speed_and_does_the_work(tmp_path):
    problem = bar(tmp_path, lambda ts, x: x[:, 1] + SPEED * (0.107 - ts.time), 0.0)
    result = solve(problem)
    assert_allclose(problem.evaluate('ev_integrate.i.Omega(du)')[1], 2 * SPEED, rtol=0.01)
    assert_allclose(result['work'][-1], 2 * SPEED**2, rtol=0.01)
    assert imbalance(result) < 1e-10


@pytest.mark.parametrize('seed', range(12))
def test_no_step_gains_energy(tmp_path, seed):
    """A spinning block rattles between a slanted plane, a ball and a bowl, in steps of any size."""
    random = np.random.default_rng(seed)
    dim = 3 if seed % 6 == 5 else 2
    normal = np.eye(dim)[1] + 0.002 * random.standard_normal(dim)
    centre, gap = 0.5 + np.eye(dim)[1], 0.002 * random.uniform()
    centre[0] = 0.5 + 0.01 * random.standard_normal()
    slope, drift = 0.004 * random.standard_normal((dim, dim)), 0.004 * random.standard_normal(dim)
    drift[1] = (-1) ** seed * 0.006
    rigid = {
        'plane': lambda ts, x: (x - 0.5 + 0.504 * np.eye(dim)[1]) @ normal / np.linalg.norm(normal),
        'ball': lambda ts, x: np.linalg.norm(x - centre, axis=1) - 0.5 + gap,
        'bowl': lambda ts, x: np.sqrt(dim) / 2 + 0.004 - np.linalg.norm(x - 0.5, axis=1),
    }
    steps = 10 ** random.uniform(-1.5, 0) * random.choice([0.5, 1.0], 50)
    problem = make(
        tmp_path,
        f'{DYNAMIC if seed % 3 == 0 else f"{MASS} + {ELASTIC}"} = 0',
        {'times': np.cumsum(steps), 'arm_update': 'exponential'},
        mesh=block((2,) * dim, simplex=bool(random.integers(2))),
        order=1 + seed // 2 % 2,
        regions={'Skin': ('vertices of surface', 'facet')},
        ics={'thrown': ('Omega', {'du.all': 'velocity'})},
        lcbcs={name: ('Skin', {'u.all': None}, None, 'contact', name) for name in rigid},
        functions={**rigid, 'velocity': lambda x, ic: drift + (x - 0.5) @ slope},
    )
    result, told = warnings_of(problem, watch=lambda one, *_: {'force': eval_reaction(one, 'Skin')})
    # The mesh and the steps are coarse on purpose.
    assert all(re.search('narrower than a cell|a sharp edge|swings', text) for text in told)
    energy = result['kinetic'] + result['elastic'] + result['viscoelastic']
    assert np.abs(result['force']).max() > 1e-4
    assert np.diff(energy).max() < 1e-10 * energy[0]
    assert np.diff(result['dissipated']).min() >= -1e-10 * energy[0]
    assert np.abs(result['work']).max() < 1e-9 * energy[0]
    assert imbalance(result) < 1e-9


def rocked(folder, terms, by_floor, ts=None, rho=1e-8, **keywords):
    """A block that lifts off at one side, as either its top or the floor rocks slowly."""

    def shape(time, coors):
        return 0.001 * (0.3 + np.sin(np.pi * time) ** 3 * (2 * coors[:, 0] - 1))

    return make(
        folder,
        f'{terms} = 0',
        {'t1': 2.0, 'n_step': 41, 'initial_state': 'relaxed', 'arm_update': 'cg1', **(ts or {})},
        mesh=block((4, 2)),
        order=2,
        material={'rho': rho},
        ebcs={'top': ('Top', {'u.0': 0.0, 'u.1': 0.0 if by_floor else 'top'})},
        lcbcs=FLOOR,
        functions={
            'floor': lambda ts, x: x[:, 1] - by_floor * shape(ts.time, x),
            'top': lambda ts, x, **_: -shape(ts.time, x),
        },
        **keywords,
    )


def at_corner(problem, ts, variables):
    return {
        'gap': eval_gap(problem, 'Bottom', [[0, 0]])[0],
        'pressure': eval_contact_pressure(problem, 'Bottom', [[0, 0]])[0],
        **force(problem, ts, variables),
    }


@pytest.mark.parametrize('by_floor', [True, False])
def test_a_slow_motion_with_inertia_equals_the_static_one(tmp_path, by_floor):
    static, dynamic = (
        solve(rocked(tmp_path, terms, by_floor), at_corner) for terms in (STATIC, DYNAMIC)
    )
    assert static['gap'].max() > 3e-4
    for name in ('gap', 'pressure', 'force'):
        assert_allclose(dynamic[name], static[name], atol=2e-4 * static[name].max())
    assert imbalance(static) < 1e-10 and imbalance(dynamic) < 1e-10


def test_arms_much_faster_than_the_step_do_not_throw_a_press_fit_off(tmp_path):
    problem = make(
        tmp_path,
        f'{DYNAMIC} = 0',
        {'n_step': 6, 'initial_state': 'instantaneous', 'arm_update': 'exponential'},
        material={'rho': 1e-8, 'kappa': 100.0, 'tau': 1e-5},
        ebcs={'top': ('Top', {'u.1': -0.001}), 'flat': ('Omega', {'u.0': 0.0})},
        lcbcs=FLOOR,
        functions={'floor': lambda ts, x: x[:, 1]},
    )
    result = solve(problem, at_corner)
    assert not result['gap'].any()
    assert_allclose(result['force'][1:], 0.001 * (LAM + 2 * MU), rtol=1e-6)


def test_a_dashpot_without_inertia_is_let_go_when_its_force_is_zero(tmp_path):
    """A Kelvin solid with the time 1 and the squeeze t (2 - t): 2 - t^2 is its force."""
    problem = make(
        tmp_path,
        f'{ELASTIC} + dw_lin_elastic.i.Omega(m.D, v, du) = 0',
        {'t1': 2.0, 'n_step': 101},
        material={'D': stiffness_from_lame(2, 0.0, 0.5)},
        ebcs={'top': ('Top', {'u.1': 'top'}), 'side': ('Left', {'u.0': 0.0})},
        lcbcs=FLOOR,
        functions={'floor': lambda ts, x: x[:, 1], 'top': moving(lambda t: -1e-3 * t * (2 - t))},
    )
    result = solve(problem, force)
    expected = 1e-3 * np.maximum(2 - result['time'] ** 2, 0)
    assert_allclose(result['force'][3:], expected[3:], atol=2e-6)
    assert imbalance(result) < 1e-3


@pytest.mark.parametrize('terms', [STATIC, DYNAMIC])
def test_a_resumed_run_equals_the_unbroken_one(tmp_path, terms):
    def model(folder, **options):
        settings = {'n_step': 13, 'record': at_corner}
        return rocked(folder, terms, True, settings, options=options, rho=1.0)

    whole = solve(model(tmp_path / 'whole', save_restart=1))
    saved = str(next((tmp_path / 'whole').glob('*.restart-04.h5')))
    resumed = solve(model(tmp_path / 'resumed', load_restart=saved))
    for name in ('gap', 'pressure', 'force', 'work', 'dissipated'):
        assert_allclose(resumed[name], whole[name], atol=1e-7 * np.abs(whole[name]).max())
    without = rocked(tmp_path, terms, True, {'n_step': 13}, 1.0, options={'load_restart': saved})
    without.conf.lcbcs.clear()
    with pytest.raises(ValueError, match='other contact conditions'):
        solve(without)
