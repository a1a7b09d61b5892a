"""ts.maxwell against solutions that are known exactly."""

import numpy as np
import pytest
from expected import large_strains, may_warn
from models import (
    ARMS,
    DYNAMIC,
    ELASTIC,
    KAPPA,
    LAM,
    MASS,
    MU,
    RHO,
    STATIC,
    TAU,
    at_top,
    block,
    complex_shear_modulus,
    imbalance,
    in_space,
    in_time,
    layer,
    make,
    moving,
    orders,
    shear_modulus,
    solve,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_reaction

UPDATES = ['cg1', 'exponential']
ONE_ARM = {'kappa': 6.0, 'tau': 0.25}


def pull(problem, ts, variables):
    return {'force': eval_reaction(problem, 'Top')[0]}


def sheared(folder, ts, strain=0.01, equation=STATIC, **keywords):
    ebcs = {'top': ('Top', {'u.0': strain})}
    if 'mesh' in keywords and keywords['mesh'].dim == 3:
        ebcs['plane'] = ('Omega', {'u.2': 0.0})
    return layer(folder, equation, ts, ebcs=ebcs, **keywords)


def creep(time):
    """The strain of the material ONE_ARM under a unit shear stress."""
    return 1 / MU - (1 / MU - 1 / (MU + 3)) * np.exp(-time / (0.25 * (MU + 3) / MU))


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.adaptive'])
@pytest.mark.parametrize(
    'shape, simplex, order',
    [((2, 2), False, 1), ((1, 2), True, 3), ((1, 1, 1), False, 2), ((1, 1, 1), True, 1)],
)
def test_held_shear_relaxes_along_the_prony_series(tmp_path, kind, shape, simplex, order):
    ts = {'t1': 2.0, 'n_step': 9, 'quasistatic': True}
    result = solve(sheared(tmp_path, ts, kind=kind, mesh=block(shape, simplex), order=order), pull)
    assert_allclose(result['force'], 0.01 * shear_modulus(result['time']), rtol=1e-9)


def test_cg1_relaxes_at_second_order_with_an_exact_balance(tmp_path):
    errors = []
    for steps in (16, 32, 64):
        result = solve(sheared(tmp_path, {'n_step': steps + 1, 'arm_update': 'cg1'}), pull)
        errors.append(np.abs(result['force'] - 0.01 * shear_modulus(result['time'])).max())
        assert imbalance(result) < 1e-13
    assert_allclose(orders(errors), 2, atol=0.1)


@pytest.mark.parametrize(
    'kind, extra',
    [
        ('ts.maxwell', {'arm_update': 'cg1'}),
        ('ts.maxwell', {}),
        ('ts.simple', {'quasistatic': True}),
    ],
)
@large_strains
def test_creep_converges_at_second_order(tmp_path, kind, extra):
    errors = []
    for steps in (16, 32, 64):
        problem = layer(
            tmp_path,
            STATIC,
            {'t1': 2.0, 'n_step': steps + 1, **extra},
            kind=kind,
            traction=lambda time: 1.0,
            material=ONE_ARM,
        )
        result = solve(problem)
        errors.append(np.abs(at_top(problem, result['u']) - creep(result['time'])).max())
    assert_allclose(orders(errors), 2, atol=0.1)


@large_strains
def test_quasistatic_balance_shows_the_error_of_the_exponential_update(tmp_path):
    misses = [
        imbalance(solve(layer(tmp_path, STATIC, {'n_step': steps + 1}, traction=np.cos)))
        for steps in (16, 32, 64)
    ]
    assert_allclose(orders(misses), 2, atol=0.1)


@large_strains
def test_a_hundred_steps_follow_creep_over_eight_decades(tmp_path):
    taus, kappas = 10.0 ** np.arange(-3, 4), np.full(7, 4.0)
    times = np.r_[0, np.geomspace(1e-4, 1e4, 100)]
    problem = layer(
        tmp_path,
        STATIC,
        {'times': times},
        traction=lambda time: 1.0,
        material={'kappa': kappas, 'tau': taus},
    )
    strain = at_top(problem, solve(problem)['u'])

    def rates(time, flows):  # The dashpots' strains.
        return ((1 + kappas / 2 @ flows) / (MU + kappas.sum() / 2) - flows) / taus

    flows = solve_ivp(rates, (0, 1e4), 0 * taus, 'Radau', times, rtol=1e-9, atol=1e-12).y
    assert_allclose(strain, (1 + kappas / 2 @ flows) / (MU + kappas.sum() / 2), rtol=5e-3)


@pytest.mark.parametrize('update', UPDATES)
@large_strains
def test_shaken_layer_converges_at_second_order(tmp_path, update):
    omega = 2.0
    wave = omega * np.sqrt(RHO / complex_shear_modulus(omega))

    def shape(coors, factor=1.0):
        return np.c_[
            (factor * np.cos(wave * (1 - coors[:, 1])) / np.cos(wave)).real, 0 * coors[:, 1]
        ]

    errors = []
    for steps in (24, 48, 96):
        problem = layer(
            tmp_path,
            DYNAMIC,
            base=lambda time: np.cos(omega * time),
            mesh=block((1, 6)),
            order=3,
            ts={
                't1': np.pi,
                'n_step': steps + 1,
                'arm_update': update,
                'initial_arms': lambda coors, tau: shape(
                    coors, 1j * omega * tau / (1 + 1j * omega * tau)
                ),
            },
            ics={'start': ('Omega', {'u.all': 'u0', 'du.all': 'v0'})},
            functions={
                'u0': lambda coors, ic: shape(coors),
                'v0': lambda coors, ic: shape(coors, 1j * omega),
            },
        )
        result = solve(problem, lambda problem, *_: {'base': eval_reaction(problem, 'Bottom')[0]})
        turn = np.exp(1j * omega * result['time'])
        top, force = turn / np.cos(wave), -(omega**2) * RHO * np.tan(wave) / wave * turn
        errors.append(
            [
                np.abs(at_top(problem, result['u']) - top.real).max(),
                np.abs(at_top(problem, result['du']) - (1j * omega * top).real).max(),
                np.abs(result['base'] - force.real).max(),
            ]
        )
        assert imbalance(result) < 1e-11
    assert_allclose(orders(np.array(errors))[-1], 2, atol=0.15)
    assert max(errors[-1]) < 0.02


@pytest.mark.long
@pytest.mark.parametrize('rule', ['trapezoid', 'gauss'])
@pytest.mark.parametrize('update', UPDATES)
@large_strains
def test_a_damped_oscillator_and_its_acceleration_converge_at_second_order(tmp_path, update, rule):
    def rates(time, y):  # One bilinear cell with a fixed base has a third of its mass on top.
        force = np.sin(3 * time) - MU * y[0] - KAPPA / 2 @ y[2:] - 0.1 * MU * y[1]
        return [y[1], force / (RHO / 3), *(y[1] - y[2:] / TAU)]

    errors = []
    for steps in (32, 64, 128):
        problem = layer(
            tmp_path,
            f'{DYNAMIC} + 0.1 * dw_lin_elastic.i.Omega(m.D, v, du)',
            {'t1': 2.0, 'n_step': steps + 1, 'arm_update': update, 'load_rule': rule},
            traction=lambda time: np.sin(3 * time),
        )
        result = solve(problem)
        y = solve_ivp(
            rates, (0, 2), np.zeros(4), 'DOP853', result['time'], rtol=1e-12, atol=1e-14
        ).y
        exact = {
            'u': y[0],
            'du': y[1],
            'ddu': [rates(*at)[1] for at in zip(result['time'], y.T, strict=True)],
        }
        errors.append([np.abs(at_top(problem, result[name]) - exact[name]).max() for name in exact])
        assert imbalance(result) < 1e-12
    assert_allclose(orders(np.array(errors)), 2, atol=0.1)


def test_the_gauss_rule_gives_a_free_body_the_exact_impulse_of_a_quintic_load(tmp_path):
    problem = make(
        tmp_path,
        f'{DYNAMIC} = dw_volume_lvf.i.Omega(f.val, v)',
        {'n_step': 3, 'load_rule': 'gauss', 'arm_update': 'exponential'},
        materials={'f': 'f'},
        functions={'f': in_time(lambda time: {'val': [[6 * time**5], [0]]})},
    )
    assert_allclose(solve(problem)['du'][-1, ::2], 1 / RHO, rtol=1e-12)


@large_strains
def test_a_relaxed_start_stays_at_rest(tmp_path):
    problem = layer(tmp_path, DYNAMIC, {'initial_state': 'relaxed'}, traction=lambda time: 0.3)
    result = solve(problem)
    assert_allclose(at_top(problem, result['u']), 0.3 / MU, rtol=1e-12)
    assert result['viscoelastic'].max() < 1e-25


@large_strains
def test_a_fluid_flows_at_the_rate_of_its_viscosity(tmp_path):
    fluid = {'D': stiffness_from_lame(2, 3.0, 0.0), **ONE_ARM}
    problem = layer(tmp_path, STATIC, {}, traction=lambda time: 1.0, material=fluid)
    result = solve(problem)
    assert_allclose(at_top(problem, result['u']), 1 / 3 + result['time'] / 0.75, rtol=1e-12)
    with pytest.raises(ValueError, match='no static equilibrium'):
        solve(
            layer(
                tmp_path,
                STATIC,
                {'initial_state': 'relaxed'},
                traction=lambda time: 1.0,
                material=fluid,
            )
        )


@large_strains
def test_a_dashpot_holds_at_first_and_then_creeps(tmp_path):
    errors = []
    for steps in (16, 32, 64):
        problem = layer(
            tmp_path,
            f'{ELASTIC} + 0.5 * dw_lin_elastic.i.Omega(m.D, v, du)',
            {'n_step': steps + 1},
            traction=lambda time: 1.0,
        )
        result = solve(problem, lambda problem, *_: {'base': eval_reaction(problem, 'Bottom')[0]})
        errors.append(np.abs(at_top(problem, result['u']) - 1 + np.exp(-2 * result['time'])).max())
        assert_allclose(result['base'], -1, rtol=1e-6)
        assert imbalance(result) < 1e-12
    assert_allclose(orders(errors), 2, atol=0.1)


@large_strains
def test_a_dashpot_much_faster_than_the_step_does_not_ring(tmp_path):
    problem = layer(
        tmp_path,
        f'{ELASTIC} + 1e-4 * dw_lin_elastic.i.Omega(m.D, v, du)',
        {},
        traction=lambda time: 1.0,
    )
    assert_allclose(at_top(problem, solve(problem)['u'])[1:], 1, atol=2e-3)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_bulk_arms_relax_with_their_own_times(tmp_path, kind):
    def pressure(problem, ts, variables):
        return {
            'xx': eval_reaction(problem, 'Right')[0],
            'arms': problem.evaluate('ev_maxwell_bulk_stress.i.Omega(m.bulk, m.bulk_tau, u)'),
        }

    problem = make(
        tmp_path,
        f'{STATIC} + dw_maxwell_bulk.i.Omega(m.bulk, m.bulk_tau, v, u) = 0',
        {'quasistatic': True},
        kind=kind,
        mesh=block((1, 1, 1)),
        material={'bulk': [5.0, 2.0], 'bulk_tau': [0.3, 1.5]},
        ebcs={'all': ('Omega', {'u.all': 'swell'})},
        functions={'swell': lambda ts, coors, **_: 0.01 * coors},
    )
    result = solve(problem, pressure)
    arms = 0.03 * np.exp(-result['time'][:, None] / [0.3, 1.5]) @ [5.0, 2.0]
    assert_allclose(result['xx'], 0.03 * (3 + 2 / 3) + arms)
    assert_allclose(result['arms'], np.outer(arms, [1, 1, 1, 0, 0, 0]), atol=1e-14)


HALVES = {'Low': 'vertices in (x < 0.51)', 'High': 'vertices in (x > 0.49)'}


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('how', ['terms', 'regions', 'function', 'elastic beside'])
def test_regions_relax_with_their_own_arms(tmp_path, kind, how):
    other = {'kappa': [2.0, 0.0 if how == 'terms' else 5.0], 'tau': [0.05, 0.7]}
    equation, functions = f'{ELASTIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u)', {}
    material = {
        name: {'Low': values, 'High': other[name]}
        for name, values in [('kappa', KAPPA), ('tau', TAU)]
    }
    if how == 'terms':
        equation = (
            f'{ELASTIC} + dw_maxwell.i.Low(m.kappa, m.tau, v, u)'
            '+ dw_maxwell.i.High(n.kappa, n.tau, v, u)'
        )
        material = {'kappa': 2.0, 'tau': 0.05}
    elif how == 'function':
        functions = {
            'n': in_space(
                lambda coors, time: {
                    name: np.where(coors[:, :1] < 0.5, *values.values())
                    for name, values in material.items()
                }
            )
        }
    elif how == 'elastic beside':
        other['kappa'] = [0.0, 0.0]
        material = {name: {'Low': values['Low']} for name, values in material.items()}
    problem = sheared(
        tmp_path,
        {'quasistatic': True},
        equation=equation,
        kind=kind,
        mesh=block((2, 1)),
        regions=HALVES,
        functions=functions,
        materials={'n': 'n' if functions else (material,)},
    )
    result = solve(problem, pull)
    mean = (shear_modulus(result['time']) + shear_modulus(result['time'], **other)) / 2
    assert_allclose(result['force'], 0.01 * mean, rtol=1e-10)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_moduli_may_vary_freely_in_space(tmp_path, kind):
    graded = in_space(
        lambda coors, time: {
            'kappa': np.c_[coors[:, 0] ** 2, 2 - coors[:, 0]],
            'tau': np.tile(TAU, (len(coors), 1)),
        }
    )
    problem = sheared(
        tmp_path,
        {'quasistatic': True},
        kind=kind,
        functions={'n': graded},
        equation=f'{ELASTIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u)',
        materials={'n': 'n'},
        mesh=block((3, 1)),
    )
    result = solve(problem, pull)
    assert_allclose(result['force'], 0.01 * shear_modulus(result['time'], [1 / 3, 1.5]))


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_a_region_that_warms_up_relaxes_in_reduced_time(tmp_path, kind):
    def warming(coors, time):  # The right half's rate rises to three times its own, and back.
        rate = 1 + (coors[:, 0] > 0.5) * 4 * min(time, 1 - time)
        return {'kappa': np.full(len(coors), 6.0), 'tau': 0.8 / rate}

    def watch(problem, ts, variables):
        return {
            'right': problem.evaluate('ev_maxwell_stress.i.High(n.kappa, n.tau, u)')[2],
            **pull(problem, ts, variables),
        }

    problem = sheared(
        tmp_path,
        {'quasistatic': True, 'n_step': 11},
        kind=kind,
        regions=HALVES,
        equation=f'{ELASTIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u)',
        materials={'n': 'n'},
        functions={'n': in_space(warming)},
        mesh=block((2, 1)),
    )
    result = solve(problem, watch)
    time = result['time']
    reduced = time + np.where(time < 0.5, 2 * time**2, 1 - 2 * (1 - time) ** 2)
    assert_allclose(result['right'], 0.015 * np.exp(-reduced / 0.8))
    assert_allclose(result['force'], 0.01 + 0.015 * (np.exp(-time / 0.8) + np.exp(-reduced / 0.8)))
    if kind == 'ts.maxwell':
        assert np.isnan(result['balance'][1:]).all()


@large_strains
@may_warn('m.D rises')
def test_a_stiffness_and_a_mass_that_change_in_time_keep_second_order(tmp_path):
    def rates(time, y):
        force = 1 - (1 + time) * y[0] - (2 + np.sin(time)) / 2 * y[2]
        return [y[1], 3 * force / (2 - time / 2), y[1] - y[2] / 0.5]

    exact = solve_ivp(rates, (0, 1), np.zeros(3), 'DOP853', rtol=1e-12, atol=1e-14).y[0, -1]
    ageing = in_time(
        lambda time: {
            'D': stiffness_from_lame(2, 3.0, 1 + time),
            'rho': 2 - time / 2,
            'kappa': 2 + np.sin(time),
            'tau': 0.5,
        }
    )
    errors = []
    for steps in (10, 20, 40):
        problem = layer(
            tmp_path,
            DYNAMIC,
            {'n_step': steps + 1},
            traction=lambda time: 1.0,
            materials={'m': 'm'},
            functions={'m': ageing},
        )
        errors.append(abs(at_top(problem, solve(problem)['u'])[-1] - exact))
    assert_allclose(orders(errors), 2, atol=0.1)


@pytest.mark.parametrize('update', UPDATES)
@pytest.mark.parametrize('rule', ['trapezoid', 'gauss'])
@pytest.mark.parametrize('tolerance', [None, 1e-8])
@large_strains
def test_the_balance_is_exact_with_moving_supports_tractions_and_two_materials(
    tmp_path, update, rule, tolerance
):
    problem = make(
        tmp_path,
        f"""{MASS} + {ELASTIC} + {ARMS.replace('Omega', 'Low')}
                      + dw_maxwell.i.High(n.kappa, n.tau, v, u) + 0.1 * dw_dot.i.Omega(m.rho, v, du)
                      = dw_surface_ltr.i.Right(load.val, v)""",
        {
            't1': 3.0,
            'n_step': 61,
            'arm_update': update,
            'load_rule': rule,
            'subspace_tolerance': tolerance,
        },
        mesh=block((4, 3), simplex=True),
        order=2,
        regions=HALVES,
        materials={'n': ({'kappa': 7.0, 'tau': 0.04},), 'load': 'load'},
        ebcs={'left': ('Left', {'u.0': 'kinked', 'u.1': 0.0})},
        lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'slip', 'wave')},
        functions={
            'kinked': moving(lambda time: 0.1 * min(time, 1.0)),
            'wave': lambda ts, coors: 0.02 * coors[:, 0] * np.sin(4 * ts.time),
            'load': in_time(lambda time: {'val': [[np.sin(2 * time)], [0.2]]}),
        },
    )
    result = solve(problem)
    assert imbalance(result) < 1e-11
    assert np.all(np.diff(result['dissipated']) > 0)


@large_strains
def test_a_massless_layer_follows_its_load_without_ringing(tmp_path):
    problem = layer(
        tmp_path,
        f'dw_dot.i.Lower(m.rho, v, ddu) + {ELASTIC}',
        {'n_step': 21},
        traction=lambda time: 1.0,
        mesh=block((1, 2)),
        regions={'Lower': 'vertices in (y < 0.51)'},
    )
    result = solve(problem)
    y = problem.fields['displacement'].get_coor()[:, 1]
    stretch = result['u'][:, ::2][:, y == 1] - result['u'][:, ::2][:, y == 0.5]
    assert_allclose(stretch[1:], 0.5 / MU)
    assert imbalance(result) < 1e-12


@pytest.mark.parametrize('order', [1, 2, 3])
@large_strains
def test_the_orders_in_space_are_p_in_energy_and_one_more_in_l2(tmp_path, order):
    """The displacement sin(pi x) sin(pi y) along x is held, so the steps add no error."""

    def force(coors, time):
        x, y = np.pi * coors.T
        mu = shear_modulus(time)
        lam = LAM - 2 / 3 * (mu - MU)
        return {
            'f': np.pi**2
            * np.c_[(lam + 3 * mu) * np.sin(x) * np.sin(y), -(lam + mu) * np.cos(x) * np.cos(y)]
        }

    errors = []
    for cells in (12, 24):
        problem = make(
            tmp_path,
            f'{STATIC} = dw_volume_lvf.i.Omega(body.f, v)',
            {'t1': 1e-3, 'n_step': 5},
            mesh=block((cells, cells), simplex=True),
            order=order,
            materials={'body': 'force'},
            functions={'force': in_space(force)},
            integrals={'i': 2 * order + 2},
            ebcs={name: (name, {'u.all': 0.0}) for name in ('Left', 'Right', 'Bottom', 'Top')},
        )
        solve(problem)
        term = problem.equations[0].terms[0]
        (x, y), geometry = (
            np.pi * term.get_physical_qps().values.T,
            term.get_mapping(term.args[-1])[0],
        )
        u = term.get(term.args[-1], 'val').reshape(-1, 2) - np.c_[np.sin(x) * np.sin(y), 0 * x]
        strain = (
            term.get(term.args[-1], 'cauchy_strain').reshape(-1, 3)
            - np.pi * np.c_[np.cos(x) * np.sin(y), 0 * x, np.sin(x) * np.cos(y)]
        )
        densities = (
            np.sum(strain @ stiffness_from_lame(2, LAM, MU) * strain, axis=1),
            np.sum(u**2, axis=1),
        )
        errors.append(np.sqrt(np.dot(densities, geometry.det.ravel())))
    assert_allclose(orders(np.array(errors))[0], [order, order + 1], atol=0.1)
