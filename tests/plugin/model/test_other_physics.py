"""Further unknowns and nonlinear terms under ts.maxwell."""

import numpy as np
import pytest
from expected import large_strains, may_warn
from models import (
    ARMS,
    DYNAMIC,
    ELASTIC,
    MASS,
    MU,
    RHO,
    STATIC,
    at_top,
    block,
    imbalance,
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
from sfepy.terms import register_term
from sfepy.terms.terms_dot import DotProductTerm

from sfepy_maxwell import MaxwellWarning, eval_reaction

SCALAR = {
    'fields': {'pressure': ('real', 'scalar', 'Omega', 1)},
    'variables': {'p': ('unknown field', 'pressure', 1, 1), 'q': ('test field', 'pressure', 'p')},
}
FLOOR = {
    'f': [50.0, 0.0],
    '.normal': [0, 0, -1],
    '.anchor': [0, 0, -0.05],
    '.bounds': [[-2, -2, -0.05], [-2, 2, -0.05], [2, 2, -0.05], [2, -2, -0.05]],
}
CONTACT = 'dw_contact_plane.i.Near(floor.f, floor.normal, floor.anchor, floor.bounds, v, u)'


def mixed(folder, terms, poisson, ts, right='0', sign='-', **keywords):
    bulk = np.inf if poisson == 0.5 else 2 * MU * (1 + poisson) / (3 * (1 - 2 * poisson))
    equations = {
        'balance': f'{terms} - dw_stokes.i.Omega(v, p) = {right}',
        'volume': f'{sign} dw_stokes.i.Omega(u, q) {sign} dw_dot.i.Omega(m.c, q, p) = 0',
    }
    material = {
        'D': stiffness_from_lame(2, -2 * MU / 3, MU),
        'c': 1 / bulk,
        **keywords.pop('material', {}),
    }
    return make(folder, equations, ts, order=2, material=material, **SCALAR, **keywords)


@pytest.mark.parametrize('poisson', [0.4999, 0.5])
@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_a_mixed_form_does_not_lock(tmp_path, poisson, kind):
    """Pure bending in plane strain, in which the pressure is 2 G(t) times the shortening."""
    problem = mixed(
        tmp_path,
        STATIC,
        poisson,
        {'quasistatic': True},
        kind=kind,
        mesh=block((2, 2), True),
        regions={'Corner': ('vertex 0', 'vertex'), 'Fibre': ('r.Right *v r.Top', 'vertex')},
        ebcs={
            'left': ('Left', {'u.0': 0.0}),
            'right': ('Right', {'u.0': 'turn'}),
            'pin': ('Corner', {'u.1': 0.0}),
        },
        functions={'turn': lambda ts, coors, **_: 0.01 * (coors[:, 1] - 0.5)},
    )
    result = solve(problem)
    assert_allclose(result['p'].max(axis=1), 2 * shear_modulus(result['time']) * 0.005, rtol=2e-3)


@pytest.mark.parametrize('poisson', [0.4999, 0.5])
@pytest.mark.parametrize('sign', ['-', '+'])
@may_warn('swings from step to step')
def test_a_sudden_load_gives_no_alternating_pressure(tmp_path, poisson, sign):
    problem = mixed(
        tmp_path,
        DYNAMIC,
        poisson,
        {'t1': 4.0, 'n_step': 21},
        sign=sign,
        mesh=block((2, 3)),
        right='dw_surface_ltr.i.Top(m.push, v)',
        material={'push': -1.0, 'rho': 0.2},
        ebcs={'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 0.0})},
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')[1]})
    assert_allclose(result['p'], 1, atol=5e-3)
    assert_allclose(result['force'], 1, atol=5e-3)
    assert np.abs(result['balance']).max() < 1e-13


@pytest.mark.parametrize('tolerance', [None, 1e-8])
def test_an_incompressible_column_on_a_shaken_base_moves_as_one(tmp_path, tolerance):
    errors = []
    for steps in (20, 40):
        problem = mixed(
            tmp_path,
            DYNAMIC,
            0.5,
            {'t1': 2.0, 'n_step': steps + 1, 'subspace_tolerance': tolerance},
            functions={'base': moving(np.sin)},
            ics={'ic': ('Omega', {'du.1': 1.0})},
            ebcs={'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 'base'})},
        )
        result = solve(problem)
        errors.append(
            [
                np.abs(result['p'][:, 0] + RHO * np.sin(result['time'])).max(),
                np.abs(at_top(problem, result['du'], 1) - np.cos(result['time'])).max(),
            ]
        )
        assert imbalance(result) < 1e-11
    assert np.max(errors[1]) < 0.01
    assert orders(np.array(errors)).min() > 1.8


@large_strains
def test_a_compressible_mixed_form_converges_to_the_displacement_form(tmp_path):
    common = {
        'mesh': block((1, 8)),
        'materials': {'load': 'load'},
        'ebcs': {'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 0.0})},
        'functions': {'load': in_time(lambda time: {'f': np.sin(time) ** 3})},
    }
    right, errors = 'dw_surface_ltr.i.Top(load.f, v)', []
    for steps in (40, 80):
        ts = {'t1': 2.0, 'n_step': steps + 1}
        problem = mixed(tmp_path, DYNAMIC, 0.375, ts, right, **common)
        result = solve(problem)
        plain = solve(make(tmp_path, f'{DYNAMIC} = {right}', ts, order=2, **common))
        assert_allclose(result['u'], plain['u'], atol=2e-4)
        volume = at_top(problem, result['u'], 1)
        y = problem.fields['pressure'].get_coor()[:, 1]
        errors.append(np.abs(result['p'] @ np.where(y % 1, 1 / 16, 1 / 32) + 11 / 3 * volume).max())
    assert errors[1] < min(1e-5, errors[0] / 4)


def test_a_start_that_breaks_incompressibility_is_mended_with_a_warning(tmp_path):
    problem = mixed(
        tmp_path,
        DYNAMIC,
        0.5,
        {},
        ebcs={'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 0.1})},
    )
    with pytest.warns(MaxwellWarning, match='incompressibility'):
        assert_allclose(at_top(problem, solve(problem)['u'], 1), 0.1)


def column(folder, ts, flow, **keywords):
    equations = {
        'balance': f'{keywords.pop("terms", ELASTIC)} - dw_biot.i.Omega(m.alpha, v, p)'
        '= dw_surface_ltr.i.Top(m.push, v)',
        'flow': flow,
    }
    return make(
        folder,
        equations,
        ts,
        order=2,
        mesh=block((1, 20)),
        **SCALAR,
        **keywords,
        material={'alpha': [[1.0], [1.0], [0.0]], 'push': -1.0, 'k': 0.2},
        ebcs={
            'sides': ('Omega', {'u.0': 0.0}),
            'base': ('Bottom', {'u.1': 0.0}),
            'drain': ('Top', {'p.0': 0.0}),
        },
    )


DARCY = 'dw_biot.i.Omega(m.alpha, du/dt, q) + dw_laplace.i.Omega(m.k, q, p) = 0'


@large_strains
def test_a_column_follows_terzaghi_without_ringing_even_on_long_steps(tmp_path):
    problem = column(tmp_path, {'n_step': 41}, DARCY)
    result = solve(problem)
    waves, y = np.pi * (np.arange(50) + 0.5), problem.fields['pressure'].get_coor()[:, 1]
    exact = (2 / waves * np.exp(-np.outer(result['time'], waves**2))) @ np.sin(
        np.outer(waves, 1 - y)
    )
    assert_allclose(result['p'][0, y < 0.5], 1, atol=1e-5)
    assert_allclose(result['p'][4:], exact[4:], atol=0.012)
    assert np.isnan(result['balance']).all()


@pytest.mark.parametrize('terms', [STATIC, DYNAMIC])
@large_strains
def test_an_unknown_of_first_order_keeps_second_order(tmp_path, terms):
    """A uniform temperature relaxes, and expands a free layer."""
    equations = {
        'balance': f'{terms} - dw_biot.i.Omega(m.alpha, v, p) = 0',
        'heat': 'dw_dot.i.Omega(q, dp/dt) + 2 * dw_dot.i.Omega(q, p) = 0',
    }

    def run(steps):
        problem = make(
            tmp_path,
            equations,
            {'n_step': steps + 1},
            mesh=block((1, 1)),
            **SCALAR,
            material={'alpha': [[1.0], [1.0], [0.0]]},
            ics={'warm': ('Omega', {'p.0': 1.0})},
            ebcs={'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 0.0})},
        )
        result = solve(problem)
        return at_top(problem, result['u'], 1)[-1], result['p'][-1, 0]

    u, p = np.array([run(steps) for steps in (20, 40, 80, 160)]).T
    assert_allclose(orders(p - np.exp(-2)), 2, atol=0.05)
    assert_allclose(orders(np.diff(u)), 2, atol=0.1)


@large_strains
def test_an_equation_with_a_previous_value_is_stepped_as_sfepy_does(tmp_path):
    flow = """dw_biot.i.Omega(m.alpha, u, q) - dw_biot.i.Omega(m.alpha, u[-1], q)
            + dw_dot.i.Omega(m.k, q, dp/dt) + 0.06 * dw_laplace.i.Omega(m.k, q, p)
            + 0.04 * dw_laplace.i.Omega(m.k, q, p[-1]) = 0"""
    results = []
    for kind, ts in [('ts.maxwell', {'initial_state': 'given'}), ('ts.simple', {})]:
        problem = column(tmp_path, {'n_step': 11, **ts}, flow, kind=kind, terms=STATIC)
        problem.equations.variables['u'].history = 1
        results.append(solve(problem))
    for name in ('u', 'p'):
        assert_allclose(results[0][name], results[1][name], atol=1e-11)


def falling(folder, newton, terms=DYNAMIC, **ts):
    return make(
        folder,
        f'{terms} + {CONTACT} = 0',
        {'t1': 2.0, 'n_step': 41, **ts},
        newton=newton,
        mesh=block((1, 1, 2)),
        materials={'floor': (FLOOR,)},
        ics={'ic': ('Omega', {'du.2': -0.2})},
        ls=('ls.scipy_direct', {'use_presolve': True, 'use_mtx_digest': False}),
    )


@large_strains
def test_contact_is_never_taken_for_linear_and_arms_lessen_the_rebound(tmp_path):
    newton = {'i_max': 20, 'eps_a': 1e-12, 'is_linear': True}
    elastic, damped = (
        solve(falling(tmp_path, newton, terms, is_linear=True))
        for terms in (f'{MASS} + {ELASTIC}', DYNAMIC)
    )
    assert 0 < damped['kinetic'][-1] < 0.9 * elastic['kinetic'][-1]
    assert damped['du'][-1, 2::3].mean() > 0.05
    assert np.isnan(damped['balance']).all()


def test_newton_that_does_not_converge_is_an_error_and_the_history_stays(tmp_path):
    with pytest.raises(
        RuntimeError, match=r'did not converge at t = 0\.[23].*i_max.*dw_contact_plane'
    ):
        solve(falling(tmp_path, {'i_max': 1}))
    assert len((tmp_path / 'block_history.csv').read_text().splitlines()) >= 6


@pytest.mark.long
@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.adaptive'])
def test_a_quasistatic_contact_relaxes(tmp_path, kind):
    """A confined layer in series with the penalty spring."""
    problem = make(
        tmp_path,
        f'{STATIC} + {CONTACT} = 0',
        {'n_step': 101, 'quasistatic': True},
        kind=kind,
        newton={'i_max': 20, 'eps_a': 1e-12},
        mesh=block((1, 1, 1)),
        material={'kappa': 6.0, 'tau': 0.5},
        materials={'floor': (FLOOR,)},
        ebcs={'sides': ('Omega', {'u.[0,1]': 0.0}), 'top': ('Far', {'u.2': -0.15})},
    )
    result = solve(problem, lambda problem, *_: {'force': -eval_reaction(problem, 'Far')[2]})
    first, last = 0.1 / (1 / 50 + 1 / 9), 0.1 / (1 / 50 + 1 / 5)
    assert_allclose(
        result['force'],
        last + (first - last) * np.exp(-result['time'] / (0.5 * 59 / 55)),
        rtol=1e-5,
    )


class CubicSpring(DotProductTerm):
    name = 'dw_test_cubic'

    def get_fargs(self, mat, virtual, state, mode=None, term_mode=None, diff_var=None, **kwargs):
        squares = self.get(state, 'val')[..., :1, :] ** 2
        return super().get_fargs(
            (3 if diff_var else 1) * mat * squares,
            virtual,
            state,
            mode,
            term_mode,
            diff_var,
            **kwargs,
        )


class LinearSpring(DotProductTerm):
    name = 'dw_test_linear'


@pytest.mark.long
@pytest.mark.parametrize('is_linear', [False, True])
@pytest.mark.parametrize(
    'name, variable, power', [('cubic', 'u', 3), ('cubic', 'du', 3), ('linear', 'u', 1)]
)
@large_strains
def test_the_users_own_terms_are_solved_as_they_are(tmp_path, name, variable, power, is_linear):
    def rates(time, y):
        return [y[1], (1 - y[0] - 2 * y[int(variable == 'du')] ** power) * 3 / RHO]

    register_term(CubicSpring)
    register_term(LinearSpring)
    problem = layer(
        tmp_path,
        f'{MASS} + {ELASTIC} + dw_test_{name}.i.Top(m.rho, v, {variable})',
        {'n_step': 101, 'is_linear': is_linear},
        traction=lambda time: 1.0,
        newton={'i_max': 1 if power == 1 else 10, 'eps_a': 1e-30 if power == 1 else 1e-12},
    )
    result = solve(problem)
    exact = solve_ivp(rates, (0, 1), [0, 0], t_eval=result['time'], rtol=1e-10, atol=1e-12).y[0]
    assert_allclose(at_top(problem, result['u']), exact, atol=1e-4)
    assert np.isnan(result['balance']).all() == (power == 3 or not is_linear)


@large_strains
@may_warn('m.D rises')
def test_a_hook_may_change_a_constant_material_or_a_condition(tmp_path):
    def edit(problem, ts, variables):
        force = eval_reaction(problem, 'Top')[0]
        if ts.step == 3:
            for data in problem.get_materials()['m'].datas.values():
                if 'D' in data:
                    data['D'] *= 2
        if ts.step == 6:
            problem.ebcs['top'].dofs['u.0'] = 0.3
        return {'force': force}

    result = solve(
        layer(tmp_path, ELASTIC, {'n_step': 10}, ebcs={'top': ('Top', {'u.0': 0.1})}), edit
    )
    assert_allclose(result['force'], [0.1] * 4 + [0.2] * 3 + [0.6] * 3)


@large_strains
def test_a_parameter_variable_is_a_load_that_follows_its_setter(tmp_path):
    problem = layer(
        tmp_path,
        f'{ELASTIC} - dw_dot.i.Top(v, f)',
        {},
        variables={'f': ('parameter field', 'displacement', {'setter': 'set_f'})},
        functions={'set_f': lambda ts, coors, **_: np.full(coors.shape, ts.time**2)},
    )
    result = solve(problem)
    assert_allclose(at_top(problem, result['u']), result['time'] ** 2 / MU)


@large_strains
def test_an_equation_may_be_written_with_the_opposite_sign(tmp_path):
    def run(equation):
        problem = layer(tmp_path, STATIC, {}, base=np.sin, equations={'balance': equation})
        return solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')})

    plain, flipped = run(f'{DYNAMIC} = 0'), run(f'- {MASS} = {ELASTIC} + {ARMS}')
    for name in ('u', 'force', 'kinetic', 'dissipated', 'work'):
        assert_allclose(flipped[name], plain[name], atol=1e-13)


@large_strains
def test_a_relaxed_start_keeps_the_heat_of_an_insulated_body(tmp_path):
    equations = {
        'balance': f'{STATIC} - dw_stokes.i.Omega(v, p) = 0',
        'heat': 'dw_dot.i.Omega(q, dp/dt) + dw_laplace.i.Omega(q, p) = 0',
    }
    problem = make(
        tmp_path,
        equations,
        {'initial_state': 'relaxed'},
        **SCALAR,
        ics={'warm': ('Omega', {'p.0': 20.0})},
        ebcs={'sides': ('Omega', {'u.0': 0.0}), 'base': ('Bottom', {'u.1': 0.0})},
    )
    assert_allclose(at_top(problem, solve(problem)['u'], 1), 20 / 5, rtol=1e-6)


@large_strains
def test_sfepys_exponential_memory_term_gives_what_it_does_under_ts_simple(tmp_path):
    def run(kind, **ts):
        problem = layer(
            tmp_path,
            f'{ELASTIC} + dw_lin_elastic_eth.i.Omega(ts, m.D, m.decay, v, du/dt)',
            ts,
            kind=kind,
            traction=np.sin,
            material={'decay': 0.8},
            newton={'i_max': 3},
            options={'auto_transform_equations': False},
            variables={'u': ('unknown field', 'displacement', 0, 1)},
        )
        return solve(problem)['u']

    assert_allclose(run('ts.maxwell', initial_state='given'), run('ts.simple'), atol=1e-12)
