"""Periodic steady states."""

import numpy as np
import pytest
from expected import large_strains, may_warn
from models import (
    DYNAMIC,
    ELASTIC,
    MU,
    RHO,
    STATIC,
    at_top,
    block,
    complex_shear_modulus,
    imbalance,
    in_time,
    layer,
    make,
    moving,
    solve,
)
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import MaxwellWarning, eval_reaction
from sfepy_maxwell.numerics.frequency.cycle import describe

PERIODIC = {'kind': 'ts.maxwell_periodic'}
UNIT = {'frequency': 1 / (2 * np.pi)}  # So that omega = 1.


def base_force(problem, ts, variables):
    return {'force': eval_reaction(problem, 'Bottom')[0]}


@pytest.mark.parametrize(
    'name, drive', [('u', np.cos), ('du', lambda t: -np.sin(t)), ('ddu', lambda t: -np.cos(t))]
)
@pytest.mark.parametrize('tolerance', [1e-9, None])
@large_strains
def test_the_shaken_layer_meets_its_closed_form(tmp_path, name, drive, tolerance):
    problem = layer(
        tmp_path,
        DYNAMIC,
        UNIT | {'n_step': 17, 'subspace_tolerance': tolerance},
        **PERIODIC,
        mesh=block((1, 6)),
        order=3,
        ebcs={'base': ('Bottom', {f'{name}.0': 'drive'})},
        functions={'drive': moving(drive)},
    )
    result = solve(problem, base_force)
    wave, turn = np.sqrt(RHO / complex_shear_modulus(1)), np.exp(1j * result['time'])
    for key, factor in [('u', 1), ('du', 1j), ('ddu', -1)]:
        assert_allclose(
            at_top(problem, result[key]), (factor * turn / np.cos(wave)).real, atol=1e-7
        )
    force = -RHO * np.tan(wave) / wave
    assert_allclose(result['force'], (force * turn).real, atol=1e-7)
    assert_allclose(result['dissipated'][-1], np.pi * force.imag, rtol=1e-7)
    assert_allclose(result['time'][[0, -1]], [0, 2 * np.pi])
    assert imbalance(result) < 1e-12


SCALAR = {
    'fields': {'pressure': ('real', 'scalar', 'Omega', 1)},
    'order': 2,
    'variables': {'p': ('unknown field', 'pressure', 1), 'q': ('test field', 'pressure', 'p')},
}
DAMPED = f'{DYNAMIC} + 2 * dw_dot.i.Omega(m.rho, v, du)'
LOAD = '= dw_surface_ltr.i.Right(load.f, v)'
MODELS = {
    'bulk arms': {'equation': f'{DAMPED} + dw_maxwell_bulk.i.Half(m.rho, m.short, v, u) {LOAD}'},
    'quasistatic': {'equation': f'{STATIC} {LOAD}'},
    'mixed': {
        'equation': {
            'u': f'{DAMPED} - dw_stokes.i.Omega(v, p) {LOAD}',
            'p': 'dw_stokes.i.Omega(u, q) + dw_dot.i.Omega(m.short, q, p) = 0',
        },
        **SCALAR,
    },
    'porous': {
        'equation': {
            'u': f'{DAMPED} - dw_stokes.i.Omega(v, p) {LOAD}',
            'p': 'dw_stokes.i.Omega(du/dt, q) + dw_laplace.i.Omega(q, p) + dw_dot.i.Top(q, p) = 0',
        },
        **SCALAR,
    },
}


@pytest.mark.long
@pytest.mark.parametrize('name', MODELS)
@large_strains
def test_a_long_transient_run_converges_to_it_under_several_harmonics(tmp_path, name):
    def run(ts, **kind):
        return solve(
            make(
                tmp_path,
                ts=ts,
                **kind,
                **MODELS[name],
                mesh=block((2, 1)),
                material={'short': 0.3, 'tau': [0.1, 0.3]},
                regions={'Half': 'vertices in (x < 0.51)'},
                materials={'load': 'load'},
                ebcs={'wall': ('Left', {'u.0': 0.0})},
                lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'slip', 'lift')},
                functions={
                    'load': in_time(lambda t: {'f': 0.3 + np.sin(t) + 0.5 * np.cos(3 * t + 1)}),
                    'lift': lambda ts, coors: 0.1 * coors[:, 0] * np.sin(2 * ts.time),
                },
            ),
            lambda problem, *_: {'force': eval_reaction(problem, 'Left')[0]},
        )

    steady = run(UNIT | {'n_step': 17}, **PERIODIC)
    stepped = run({'t1': 6 * np.pi, 'n_step': 3 * 192 + 1, 'initial_state': 'relaxed'})
    for key in ('u', 'force', 'elastic', 'viscoelastic', 'kinetic', 'dissipated', 'work'):
        last = stepped[key][-193::12]
        last = last - last[0] if key in ('dissipated', 'work') else last
        assert_allclose(last, steady[key], atol=4e-3 * np.abs(steady[key]).max(), err_msg=key)
    assert np.isnan(steady['balance']).all() if name == 'porous' else imbalance(steady) < 1e-11


FLUID = {'D': stiffness_from_lame(2, 3.0, 0.0)}


@large_strains
def test_a_fluid_and_a_free_body_oscillate_about_rest(tmp_path):
    problem = layer(tmp_path, STATIC, UNIT, traction=np.cos, material=FLUID, **PERIODIC)
    result = solve(problem)
    assert_allclose(
        at_top(problem, result['u']),
        (np.exp(1j * result['time']) / (complex_shear_modulus(1) - MU)).real,
        atol=1e-12,
    )
    free = make(
        tmp_path,
        f'{DYNAMIC} = dw_volume_lvf.i.Omega(f.f, v) + dw_surface_ltr.i.Skin(m.rho, v)',
        UNIT,
        **PERIODIC,
        materials={'f': 'f'},
        regions={'Skin': ('vertices of surface', 'facet')},
        functions={'f': in_time(lambda t: {'f': [[np.cos(t)], [0]]})},
    )
    result = solve(free)
    x = free.fields['displacement'].get_coor()[:, 0]
    assert_allclose(
        result['u'][:, ::2], (x - 0.5) / 4 - np.cos(result['time'])[:, None] / RHO, atol=1e-5
    )


@pytest.mark.parametrize(
    'keywords, message',
    [
        ({'traction': lambda t: t}, 'loads do not repeat'),
        ({'base': lambda t: np.sin(t / 2)}, 'supports do not repeat'),
        ({'traction': lambda t: np.cos(1.001 * t)}, 'do not repeat'),
        ({'traction': lambda t: np.cos(t) + 0.1 * np.cos(63 * t)}, 'too coarsely sampled'),
        ({'base': lambda t: np.sin(64 * t)}, 'too coarsely sampled'),
        ({'traction': lambda t: 1 + np.cos(t), 'material': FLUID}, 'no static equilibrium'),
        (
            {'equation': f'{STATIC} + dw_tl_he_neohook.i.Omega(m.rho, v, u)'},
            'dw_tl_he_neohook.i.Omega is nonlinear',
        ),
        ({'ebcs': {'held': ('Top', [(0, 1)], {'u.0': 0.0})}}, 'hold throughout'),
        ({'ebcs': {'base': ('Bottom', {'du.0': 1.0})}}, 'have a mean'),
        (
            {
                'equation': ELASTIC,
                'materials': {'m': 'm'},
                'functions': {'m': in_time(lambda t: {'D': np.eye(3) * (2 + np.sin(t))})},
            },
            'constant coefficients',
        ),
        ({'ts': {'frequency': 0}}, 'frequency is 0'),
    ],
)
@may_warn('even a rigid turn')
def test_what_has_no_steady_state_is_refused(tmp_path, keywords, message):
    keywords = {'equation': DYNAMIC, 'ts': UNIT, **keywords}
    with pytest.raises(ValueError, match=message):
        solve(layer(tmp_path, **keywords, **PERIODIC))


@large_strains
def test_a_kinked_load_is_solved_with_a_warning_of_what_the_samples_miss(tmp_path):
    problem = layer(tmp_path, ELASTIC, UNIT, traction=lambda t: abs(np.sin(t / 2)), **PERIODIC)
    with pytest.warns(MaxwellWarning, match='raise n_step'):
        result = solve(problem)
    assert_allclose(at_top(problem, result['u']), np.sin(result['time'] / 2), atol=1e-3)


def test_a_signals_extremes_are_found_between_its_samples():
    found = describe(2 + 3 * np.cos(np.arange(8) * np.pi / 4 + 0.3))
    assert_allclose(list(found.values()), [-1, 5, 2, 3, np.degrees(0.3)], atol=1e-5)


@large_strains
def test_a_material_that_follows_the_state_is_refused(tmp_path):
    def stiffening(ts, coors, mode=None, problem=None, **kwargs):
        if mode == 'qp':
            return {'D': np.eye(3)[None] * (1 + np.abs(problem.get_variables()['u']()).max())}

    with pytest.raises(ValueError, match='depends on the solution'):
        solve(
            layer(
                tmp_path,
                ELASTIC,
                UNIT,
                traction=np.cos,
                materials={'m': 'm'},
                functions={'m': stiffening},
                **PERIODIC,
            )
        )


@large_strains
def test_a_slender_beam_bends_as_beam_theory_says(tmp_path):
    problem = make(
        tmp_path,
        f'{ELASTIC} {LOAD}',
        UNIT,
        **PERIODIC,
        order=2,
        mesh=block((40, 2), size=(200, 1)),
        materials={'load': 'load'},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
        functions={'load': in_time(lambda t: {'f': [[0], [np.cos(t)]]})},
    )
    assert_allclose(solve(problem)['u'].max(), 4 * 200**3 / 3.2, rtol=0.02)


@pytest.mark.parametrize('what', ['load', 'support'])
@large_strains
def test_a_load_or_support_that_follows_the_state_is_refused(tmp_path, what):
    def feedback(ts, coors, mode=None, problem=None, **kwargs):
        value = 0.5 * problem.get_variables()['u']().max()
        if mode is None:
            return np.full(len(coors), value)
        return {'f': np.full((1, 2, 1), value)} if mode == 'qp' else None

    keywords = {
        'load': {
            'equation': f'{ELASTIC} + dw_volume_lvf.i.Omega(body.f, v)',
            'materials': {'body': 'feedback'},
        },
        'support': {'equation': ELASTIC, 'ebcs': {'base': ('Bottom', {'u.0': 'feedback'})}},
    }[what]
    problem = layer(
        tmp_path, ts=UNIT, traction=np.cos, functions={'feedback': feedback}, **keywords, **PERIODIC
    )
    with pytest.raises(ValueError, match='depends on the solution'):
        solve(problem)
