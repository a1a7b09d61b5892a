"""Runs at the edge of the model's assumptions say so once, and runs inside them say nothing."""

import itertools

import numpy as np
import pytest
from models import (
    ARMS,
    DYNAMIC,
    ELASTIC,
    LAW,
    MASS,
    STATIC,
    block,
    count_warnings,
    in_time,
    layer,
    make,
    moving,
    solid,
    solve,
    warnings_of,
    with_law,
)
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_reaction

BOTH = pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
WALL = {'wall': ('Left', {'u.all': 0.0})}
BULK = 'dw_maxwell_bulk.i.{}(m.bulk, m.bulk_tau, v, u)'
HALVES = {'Low': 'vertices in (x < 0.51)', 'High': 'vertices in (x > 0.49)'}
RUBBER = 'dw_tl_he_neohook.i.Omega(m.mu, v, u) + dw_tl_bulk_penalty.i.Omega(m.K, v, u)'
STATIC_STEPS = {'n_step': 5, 'quasistatic': True}


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.maxwell_periodic'])
@pytest.mark.parametrize(
    'terms, material, count',
    [
        (f'{BULK.format("Omega")} - dw_biot.i.Omega(m.beta, v, T)', {}, 1),
        (f'{BULK.format("Omega")} - dw_lin_prestress.i.High(m.beta, v)', {}, 1),
        (f'{BULK.format("Omega")} - dw_stokes.i.Omega(v, T)', {}, 1),
        (f'{BULK.format("Omega")} - dw_biot.i.Omega(m.beta, v, T)', {'bulk': 0.0}, 0),
        (f'{BULK.format("Low")} - dw_biot.i.High(m.beta, v, T)', {}, 0),
        ('- dw_biot.i.Omega(m.beta, v, T)', {'beta': [[1.0], [0.2], [0.0]]}, 1),
    ],
)
def test_a_thermal_load_that_misses_the_arms(tmp_path, kind, terms, material, count):
    problem = make(
        tmp_path,
        f'{STATIC} {"+" * (terms[0] != "-")} {terms} = 0',
        {'frequency': 1.0, 'n_step': 5} if 'periodic' in kind else STATIC_STEPS,
        kind=kind,
        ebcs=WALL,
        regions=HALVES,
        material={'bulk': 18.0, 'bulk_tau': 1.0, 'beta': [[1.0], [1.0], [0.0]], **material},
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('parameter field', 'heat', {'setter': 'warm'})},
        functions={'warm': moving(lambda time: 1e-3)},
    )
    assert count_warnings(problem, 'wrong for a thermal strain') == count


def turned(folder, kind, terms, degrees):
    def turn(ts, coors, **kwargs):
        angle = np.radians(degrees) * ts.time
        return coors @ [[np.cos(angle) - 1, np.sin(angle)], [-np.sin(angle), np.cos(angle) - 1]]

    return make(
        folder,
        f'{terms} = 0',
        STATIC_STEPS,
        kind=kind,
        material={'mu': 1.0, 'K': 10.0},
        newton={'i_max': 20, 'eps_a': 1e-9},
        ebcs={'grip': ('Left', {'u.all': 'turn'})},
        functions={'turn': turn},
    )


@BOTH
def test_arms_beside_finite_strain(tmp_path, kind):
    assert count_warnings(turned(tmp_path, kind, f'{RUBBER} + {ARMS}', 2), 'rigid turn') == 1
    assert warnings_of(turned(tmp_path, kind, RUBBER, 30))[1] == []


@BOTH
@pytest.mark.parametrize('degrees, count', [(9, 0), (12, 1)])
def test_a_large_rotation(tmp_path, kind, degrees, count):
    assert count_warnings(turned(tmp_path, kind, STATIC, degrees), 'assume small strains') == count


@pytest.mark.parametrize(
    'kind, ts',
    [
        ('ts.maxwell', {'n_step': 81}),
        ('ts.maxwell', {'n_step': 81, 'subspace_tolerance': None}),
        ('ts.simple', {'n_step': 21}),
        ('ts.maxwell_periodic', {'frequency': 1.0}),
    ],
)
@pytest.mark.parametrize('peak, count', [(0.095, 0), (0.105, 1)])
def test_a_large_strain_that_passes_again(tmp_path, kind, ts, peak, count):
    problem = make(
        tmp_path,
        ts=ts,
        kind=kind,
        mesh=block((3, 3), size=(0.01, 0.01)),
        ebcs={'flat': ('Omega', {'u.1': 0.0}), **WALL, 'end': ('Right', {'u.0': 'pull'})},
        functions={'pull': moving(lambda time: 0.01 * peak * np.sin(2 * np.pi * time))},
    )
    assert count_warnings(problem, 'strained by 10.[0-5]%') == count


@BOTH
@pytest.mark.parametrize(
    'long_term, duration, count', [(0.0, 500.0, 1), (1e-3, 500.0, 1), (0.0, 1.0, 0), (1e-3, 1.0, 0)]
)
def test_locking_is_judged_over_the_times_of_the_run(tmp_path, kind, long_term, duration, count):
    stiffness = stiffness_from_lame(2, 2.17 - 2 * long_term / 3, long_term)
    material = {'D': stiffness, 'kappa': 2.0, 'tau': 1.0}
    problem = make(tmp_path, ts={'t1': duration}, kind=kind, material=material, ebcs=WALL)
    assert count_warnings(problem, 'elements lock') == count


@pytest.mark.parametrize(
    'terms, count',
    [
        ('dw_lin_elastic.i.Omega(m.D, v, u) + dw_dev_elastic.i.Omega(m.mu, v, u)', 1),
        ('dw_lin_elastic.1.Omega(m.D, v, u) + dw_dev_elastic.i.Omega(m.mu, v, u)', 0),
        (f'dw_dev_elastic.i.Omega(m.mu, v, u) + {BULK.format("Omega")}', 1),
    ],
)
def test_locking_is_judged_by_the_sum_of_the_terms(tmp_path, terms, count):
    material = {'D': stiffness_from_lame(2, 1e3, 0.0), 'mu': 1.0, 'bulk': 1e3, 'bulk_tau': 1e-3}
    problem = make(tmp_path, f'{terms} = 0', material=material, ebcs=WALL)
    assert count_warnings(problem, 'elements lock') == count


@pytest.mark.parametrize('kind', ['ts.simple', 'ts.adaptive', None])
@pytest.mark.parametrize('i_max, count', [(1, 1), (30, 0)])
def test_a_newton_solve_that_fails_under_sfepys_solvers(tmp_path, kind, i_max, count):
    problem = make(
        tmp_path,
        f'{RUBBER} + {ARMS} = dw_surface_ltr.i.Right(m.p, v)',
        {'n_step': 2, 'quasistatic': True, 'dt_red_max': 0.5},
        kind=kind,
        material={'mu': 1.0, 'K': 10.0, 'p': 0.2},
        newton={'i_max': i_max},
        ebcs=WALL,
    )
    assert count_warnings(problem, 'did not converge at t = 0.*i_max') == count


def test_a_linear_solve_whose_rounding_exceeds_eps_a_has_not_failed(tmp_path):
    material = {'D': stiffness_from_lame(2, 3e11, 1e11), 'kappa': [1e11, 1e11], 'tau': [1e-3, 1e-2]}
    ebcs = {**WALL, 'end': ('Right', {'u.0': 0.01})}
    ts = {'n_step': 30, 'quasistatic': True}
    problem = make(tmp_path, ts=ts, kind='ts.simple', material=material, ebcs=ebcs)
    assert warnings_of(problem)[1] == []


@BOTH
@pytest.mark.parametrize(
    'name, factor, strain, count',
    [
        ('kappa', lambda time: 1 + time, 0.01, 1),
        ('D', lambda time: 1 + time, 0.01, 1),
        ('kappa', lambda time: 2 - time, 0.01, 0),
        ('tau', lambda time: 1 + time, 0.01, 0),
        ('kappa', lambda time: 1 + time, 0.0, 0),
    ],
)
def test_a_modulus_that_rises_under_strain(tmp_path, kind, name, factor, strain, count):
    values = {'D': stiffness_from_lame(2, 3.0, 1.0), 'kappa': 2.0, 'tau': 1e6}
    problem = layer(
        tmp_path,
        STATIC,
        STATIC_STEPS,
        kind=kind,
        materials={'m': 'cure'},
        functions={'cure': in_time(lambda time: values | {name: values[name] * factor(time)})},
        ebcs={'top': ('Top', {'u.0': strain})},
    )
    assert count_warnings(problem, f'm.{name} rises at t = 0.25.*cures') == count


@pytest.mark.parametrize('terms', [ELASTIC, DYNAMIC])
def test_an_ordinary_run_gets_no_warning(tmp_path, terms):
    assert warnings_of(layer(tmp_path, terms, {'n_step': 41}, traction=lambda time: 0.01))[1] == []


@pytest.mark.parametrize(
    'kind, ts, terms, count',
    [
        ('ts.simple', {}, STATIC, 1),
        ('ts.simple', {'quasistatic': True}, STATIC, 0),
        ('ts.maxwell', {}, DYNAMIC, 1),
        ('ts.maxwell', {'initial_state': 'relaxed'}, DYNAMIC, 0),
        ('ts.maxwell', {}, STATIC, 0),
    ],
)
def test_supports_that_start_displaced_in_a_given_state(tmp_path, kind, ts, terms, count):
    ebcs = {'wall': ('Left', {'u.all': 0.0}), 'pull': ('Right', {'u.0': 0.01})}
    problem = make(tmp_path, f'{terms} = 0', ts | {'n_step': 3}, kind=kind, ebcs=ebcs)
    assert count_warnings(problem, 'supports start displaced') == count


def held_block(folder, ts, term=LAW, has_contact=False, **options):
    """A block with mass is squeezed at once, and then held for steps far longer than its waves."""
    support = (
        {'lcbcs': {'lid': ('Top', {'u.all': None}, None, 'contact', 'lid')}} if has_contact else {}
    )
    return with_law(
        folder,
        solid(bulk=20.0, arms=([50.0], [0.01]), density=1e-3).to_law('strain'),
        f'{MASS} + {term} = 0',
        {'initial_state': 'instantaneous', 'arm_update': 'exponential'}
        | {'record': lambda problem, *_: {'force': eval_reaction(problem, 'Top')[1]}}
        | ts,
        ebcs={
            'base': ('Bottom', {'u.1': 0.0}),
            'mirror': ('Left', {'u.0': 0.0}),
            'top': None if has_contact else ('Top', {'u.1': -1e-3}),
        },
        functions={'lid': lambda ts, coors: 0.999 - coors[:, 1]},
        newton={'verbose': False},
        options=options,
        **support,
    )


WAYS_TO_HOLD = pytest.mark.parametrize(
    'term, has_contact', list(itertools.product([LAW, LAW.replace('dw_', 'dw_tl_')], [False, True]))
)


@WAYS_TO_HOLD
def test_a_motion_that_swings_from_step_to_step_is_told_of(tmp_path, term, has_contact):
    steps = {'t1': 1200.0, 'n_step': 13}
    kick = {} if term == LAW else {'initial_state': 'given'}
    result, messages = warnings_of(held_block(tmp_path, steps | kick, term, has_contact))
    assert np.ptp(result['force'][-2:]) > abs(result['force'][-2:].mean())
    assert sum('swings from step to step' in text for text in messages) == 1
    slow = held_block(tmp_path, steps | {'quasistatic': True}, term, has_contact)
    assert warnings_of(slow)[1] == []


@WAYS_TO_HOLD
def test_a_slow_phase_without_inertia_goes_on_with_it(tmp_path, term, has_contact):
    slow, fast = np.linspace(0, 1200, 13), 1200 + np.linspace(1e-3, 0.02, 20)
    first = {'times': slow, 'quasistatic': True}
    solve(held_block(tmp_path, first, term, has_contact, save_restart=-1))
    (saved,) = tmp_path.glob('*.restart-*.h5')
    second = {'times': np.r_[slow, fast]}
    result, messages = warnings_of(
        held_block(tmp_path, second, term, has_contact, load_restart=str(saved))
    )
    plane_modulus = 4 * (3 * 20 + 1) / (3 * 20 + 4)
    assert_allclose(result['force'][-20:], -1e-3 * plane_modulus, rtol=2e-3)
    assert messages == []


@pytest.mark.parametrize(
    'load', [[0] * 5 + [1] * 8, [0] * 5 + [1] + [0] * 7], ids=['jump', 'pulse']
)
def test_a_solution_that_follows_a_rough_load_is_not_taken_for_swinging(tmp_path, load):
    problem = layer(
        tmp_path,
        f'1e-6 * {MASS} + {ELASTIC}',
        {'t1': 12.0, 'n_step': 13},
        traction=lambda time: 0.01 * load[round(time)],
    )
    result, messages = warnings_of(problem)
    assert_allclose(result['u'].max(axis=1), 0.01 * np.array(load), atol=1e-5)
    assert messages == []
