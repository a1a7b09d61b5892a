"""The heat of the arms' losses, in time and in a periodic state."""

import numpy as np
import pytest
from expected import long_cg1_steps
from models import (
    CONDUCTION,
    HEAT,
    LAW,
    MASS,
    WARM,
    block,
    conducting,
    in_time,
    moving,
    orders,
    solid,
    solve,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from sfepy_maxwell import MaxwellWarning, post_process
from sfepy_maxwell.materials import WLF, MaxwellMaterial, PronySeries, ShiftTable, Thermal
from sfepy_maxwell.plugin.run.request import Request

RUBBER = solid(
    bulk_arms=([2.0], [0.5]), shift=WLF(20, 8.86, 101.6), thermal=Thermal(1e-5, 5e-4, 1e-4)
)
HALVES = {'Low': 'vertices in (x < 0.51)', 'High': 'vertices in (x > 0.49)'}


def shaken(folder, plane, balance, heat=f'{CONDUCTION} = {HEAT}', ts=None, **keywords):
    return conducting(
        folder,
        RUBBER.to_law(plane, stress_free_celsius=20 if WARM in balance else None),
        f'{balance} = 0',
        heat,
        ts or {'n_step': 21},
        ics={'warm': ('Omega', {'T.0': 20.0})},
        ebcs={
            'base': ('Bottom', {'u.all': 0.0}),
            'top': ('Top', {'u.1': 'shake'}),
            **keywords.pop('ebcs', {}),
        },
        functions={'shake': moving(lambda time: 0.02 * np.sin(2 * np.pi * time))},
        **keywords,
    )


def heat_content(problem, *_):
    return {'heat': problem.evaluate('ev_integrate.i.Omega(m.heat_capacity, T)')}


@pytest.mark.parametrize('plane', [None, 'stress', 'axisymmetric'])
@pytest.mark.parametrize('balance', [WARM, f'{MASS} + {WARM}', LAW])
@long_cg1_steps
def test_an_insulated_body_gains_the_heat_that_it_dissipates(tmp_path, plane, balance):
    mesh = block((2, 2) if plane else (1, 2, 1), simplex=bool(plane))
    result = solve(shaken(tmp_path, plane, balance, mesh=mesh, order=2), heat_content)
    assert result['T'].max() > 25
    assert_allclose(
        result['heat'] - result['heat'][0],
        result['dissipated'],
        atol=1e-11 * result['dissipated'][-1],
    )


def test_each_half_may_have_its_own_heat_term(tmp_path):
    halves = ' + '.join(HEAT.replace('Omega', half) for half in HALVES)
    whole, parts = (
        solve(shaken(tmp_path, 'strain', WARM, f'{CONDUCTION} = {source}', regions=HALVES))['T']
        for source in (HEAT, halves)
    )
    assert_allclose(parts, whole, rtol=1e-12)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_a_sheared_block_warms_as_its_ode_says(tmp_path, kind):
    material = solid(
        arms=([1.0], [0.3]),
        shift=ShiftTable([0, 100], [1.0, -4.0]),
        thermal=Thermal(None, 1.0, 1e-5),
    )

    def rates(time, y):
        q, celsius = y
        flow = q / (0.3 * 10 ** (1 - celsius / 20))
        return [0.04 * np.cos(time) - flow, q * flow / 2e-5]

    exact = solve_ivp(rates, (0, 1), [0, 20], rtol=1e-11, atol=1e-14).y[1, -1]

    def error(steps):
        problem = conducting(
            tmp_path,
            material.to_law('strain'),
            heat=f'{CONDUCTION} = {HEAT}',
            ts={'n_step': steps + 1},
            kind=kind,
            mesh=block((1, 2)),
            newton={'eps_a': 1e-13},
            ics={'warm': ('Omega', {'T.0': 20.0})},
            ebcs={
                'flat': ('Omega', {'u.1': 0.0}),
                'base': ('Bottom', {'u.0': 0.0}),
                'top': ('Top', {'u.0': 'shear'}),
            },
            functions={'shear': moving(lambda time: 0.04 * np.sin(time))},
        )
        return solve(problem)['T'][-1].mean() - exact

    errors = [error(steps) for steps in (10, 20)]
    assert exact > 25 and abs(errors[1]) < 0.01
    assert_allclose(orders(errors), 2, atol=0.15)


def sheared_slab(folder, stress, ebcs=None, hottest=200, inertia='', **ts):
    """Half of Bratu's slab, whose shift is exp(-0.05 (T - 20))."""
    shift = ShiftTable([20, hottest], [0, -0.05 * (hottest - 20) / np.log(10)])
    fluid = MaxwellMaterial(
        PronySeries(0.0, [1e7], [0.01]),
        PronySeries(2e7),
        1e3,
        shift,
        thermal=Thermal(None, 0.2, 2e3),
    )
    return conducting(
        folder,
        fluid.to_law('strain'),
        f'{inertia}{WARM} = dw_surface_ltr.i.Top(load.f, v)',
        f'{CONDUCTION} = {HEAT}',
        {'frequency': 100.0, 'n_step': 9, **ts},
        kind='ts.maxwell_periodic',
        mesh=block((1, 6), size=(0.002, 0.01)),
        order=2,
        materials={'load': 'load'},
        functions={
            'load': in_time(lambda time: {'f': [[stress * np.sin(200 * np.pi * time)], [0.0]]})
        },
        ebcs={
            'flat': ('Omega', {'u.1': 0.0}),
            'base': ('Bottom', {'u.0': 0.0}),
            'bath': ('Top', {'T.0': 20.0}),
            **(ebcs or {}),
        },
    )


@pytest.mark.parametrize('stress', [40e3, 80e3, 83.7e3])
def test_a_sheared_slab_reaches_bratus_temperature(tmp_path, stress):
    delta = 0.05 * stress**2 * 0.01**2 / (2 * 1e7 * 0.01 * 0.2)
    root = brentq(lambda z: 2 * z**2 / np.cosh(z) ** 2 - delta, 0, 1.1996)
    result = solve(sheared_slab(tmp_path, stress))
    assert_allclose(result['T'].max(axis=1) - 20, 40 * np.log(np.cosh(root)), rtol=1e-4)
    outflow = 0.002 * 0.2 * 40 * root / 0.01 * np.tanh(root)
    assert_allclose(result['dissipated'][-1], outflow / 100, rtol=1e-4)


@pytest.mark.parametrize(
    'stress, keywords',
    [(84e3, {}), (85e3, {'hottest': 45}), (1e6, {}), (1e3, {'ebcs': {'bath': None}})],
)
def test_a_part_that_runs_away_gives_no_number(tmp_path, stress, keywords):
    with pytest.raises(ValueError, match='at 100 Hz the part runs away'):
        solve(sheared_slab(tmp_path, stress, **keywords))
    assert not list(tmp_path.glob('*.csv'))


@pytest.mark.long
def test_the_periodic_temperature_is_the_one_that_stepping_settles_on(tmp_path):
    bath = {'bath': ('Bottom', {'T.0': 20.0})}
    heat = f'4 * {CONDUCTION} = {HEAT}'
    cycle = solve(
        shaken(
            tmp_path,
            'axisymmetric',
            WARM,
            heat,
            {'frequency': 1.0},
            kind='ts.maxwell_periodic',
            ebcs=bath,
        )
    )
    steps = solve(
        shaken(tmp_path, 'axisymmetric', WARM, heat, {'t1': 10.0, 'n_step': 10 * 32 + 1}, ebcs=bath)
    )
    rise = cycle['T'][0] - 20
    assert rise.max() > 2
    assert_allclose(steps['T'][-32:].mean(axis=0) - 20, rise, atol=0.02 * rise.max())
    assert_allclose(steps['u'][-32:].mean(axis=0), cycle['u'][:-1].mean(axis=0), atol=2e-5)


@pytest.mark.parametrize(
    'heat, keywords, message',
    [
        (f'{CONDUCTION} + {HEAT} = 0', {}, 'it would cool the part'),
        (
            f'{CONDUCTION} = {HEAT.replace("m.law", "n.law")}',
            {'materials': {'n': (solid().to_law('strain'),)}},
            'have no dw_viscoelastic with the law n.law',
        ),
        (
            f'{CONDUCTION} = {HEAT}',
            {
                'kind': 'ts.maxwell_periodic',
                'ts': {'frequency': 1.0},
                'ebcs': {'bath': ('Bottom', {'T.0': 'shake'})},
            },
            'needs a steady temperature',
        ),
    ],
)
def test_mistakes_are_named(tmp_path, heat, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(shaken(tmp_path, 'strain', WARM, heat, **keywords))


@pytest.mark.long
@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.maxwell_periodic'])
def test_the_field_of_power_sums_to_the_rate_of_dissipation(tmp_path, kind):
    def power(problem, ts, variables):
        field = post_process({}, problem, variables)['dissipated_power'].data
        return {
            'power': field.sum() / 4,
            'weighted': problem.evaluate(HEAT.replace('s, u', 'T, u')),
        }

    ts = {'frequency': 1.0, 'n_step': 81} if 'periodic' in kind else {'n_step': 81}
    bath = (
        {'bath': ('Omega', {'T.0': 20.0})}
        if kind != 'ts.simple'
        else {'bath': ('Bottom', {'T.0': 20.0})}
    )
    heat = f'1e9 * dw_dot.i.Omega(s, dT/dt) + dw_laplace.i.Omega(s, T) = {HEAT}'
    result = solve(
        shaken(tmp_path, 'strain', WARM, heat, ts, kind=kind, ebcs=bath, newton={'eps_a': 1e-6}),
        power,
    )
    stepped = (
        result
        if 'dissipated' in result
        else solve(shaken(tmp_path, 'strain', WARM, heat, ts, ebcs=bath))
    )
    # Under ts.simple the field is the mean over the last step, and otherwise that of a time point.
    weights = np.r_[0, np.ones(80)] if kind == 'ts.simple' else np.r_[0.5, np.ones(79), 0.5]
    assert_allclose(weights @ result['power'] / 80, stepped['dissipated'][-1], rtol=2e-3)
    assert_allclose(result['weighted'], 20 * result['power'], rtol=1e-6)


def test_a_sweep_gives_no_number_where_the_part_runs_away(tmp_path):
    """At a high frequency the slab's own inertia keeps the load in a thin skin."""
    problem = sheared_slab(
        tmp_path,
        90e3,
        inertia=f'{MASS} + ',
        record=lambda problem, ts, variables: {'T': variables['T']().max()},
    )
    problem.init_solvers()
    run = problem.solver.prepare(problem, Request(save_results=False))
    with pytest.warns(
        MaxwellWarning, match='at 0.001 Hz the part runs away.*rows of 0.001 Hz hold nan'
    ):
        slow, fast = run.summaries(np.array([1e-3, 2e4]))
    assert slow == {'frequency': 1e-3}
    assert 20 < fast['T_mean'] < 40 and fast['T_amplitude'] < 1e-12
