"""Mistakes get an error that names their cause, before the first step."""

import re

import numpy as np
import pytest
from expected import large_strains, may_warn
from models import ARMS, DYNAMIC, ELASTIC, MASS, STATIC, block, in_time, layer, make, solve
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import MaxwellWarning, read_table

WALL = {'wall': ('Left', {'u.all': 0.0})}
HALVES = {'Low': 'vertices in (x < 0.51)', 'High': 'vertices in (x > 0.49)'}


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', None])
@pytest.mark.parametrize(
    'material, message',
    [
        ({'tau': [0.1, 0.0]}, 'm.tau is 0 in arm 2'),
        ({'tau': [-1.0, 1.0]}, 'm.tau is -1 in arm 1'),
        ({'tau': [0.1, np.inf]}, 'm.tau is inf'),
        ({'kappa': [1.0, -2.0]}, 'm.kappa is -2 in arm 2'),
        ({'kappa': [np.nan, 1.0]}, 'm.kappa is nan'),
        ({'kappa': 1.0}, 'm.kappa has 1 values but m.tau has 2'),
        ({'kappa': np.ones((2, 2))}, r'm.kappa has the shape \(2, 2\)'),
        ({'kappa': [1j, 1]}, 'm.kappa must be real'),
    ],
)
def test_bad_arms_are_named(tmp_path, kind, material, message):
    with pytest.raises(ValueError, match=f'dw_maxwell.i.Omega: {message}'):
        solve(make(tmp_path, kind=kind, material=material, ebcs=WALL), step_hook=pytest.fail)


@pytest.mark.parametrize(
    'keywords, message',
    [
        (
            {
                'materials': {
                    'n': ({'kappa': {'Low': [1, 2], 'High': [3]}, 'tau': {'Omega': [1, 2]}},)
                }
            },
            'n.kappa has lists of unequal length.*2 in Low, 1 in High',
        ),
        ({'materials': {'n': ({'kappa': {'Omega': 1.0}, 'tau': {'Low': 1.0}},)}}, 'n.tau is 0'),
    ],
)
def test_bad_arms_in_space_are_named(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(
            make(
                tmp_path,
                f'{ELASTIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u) = 0',
                regions=HALVES,
                ebcs=WALL,
                **keywords,
            )
        )


@pytest.mark.parametrize(
    'ts, message',
    [
        ({'n_steps': 5}, "unknown option 'n_steps'; did you mean 'n_step'"),
        ({'beta': 0.25}, 'ts.newmark'),
        ({'arm_update': 'exp'}, "arm_update: unknown 'exp'; did you mean 'exponential'"),
        ({'initial_state': 'relax'}, "did you mean 'relaxed'"),
        ({'load_rule': 'Gauss'}, "did you mean 'gauss'"),
        ({'t0': 1.0, 't1': 1.0}, 't1 is 1.0'),
        ({'t1': np.nan}, 't1 is nan'),
        ({'dt': -0.1}, 'dt is -0.1'),
        ({'n_step': 2.5}, 'n_step is 2.5'),
        ({'times': [0, 2, 1]}, 'entry 2 is 1'),
        ({'times': [0]}, 'two numbers'),
        ({'times': [0, 1], 't1': 2.0}, 'either'),
        ({'quasistatic': 'no'}, "quasistatic is 'no'"),
        ({'subspace_tolerance': 0}, 'subspace_tolerance is 0'),
        ({'record': 'nothing'}, "record is 'nothing'"),
        ({'record': lambda *_: 1.0}, 'must return a dict'),
        ({'record': lambda *_: {'work': 1}}, 'rename'),
        ({'record': lambda *_: {'f': [1, 2]}}, 'one real number'),
        ({'var_names': {'u': 'w'}}, "'w' is no unknown"),
        ({'initial_arms': lambda coors, tau: coors}, "use initial_state='given'"),
        ({'initial_arms': lambda coors, tau: coors[1:], 'initial_state': 'given'}, 'of the shape'),
    ],
)
def test_bad_options_are_named(tmp_path, ts, message):
    with pytest.raises(ValueError, match=message):
        solve(make(tmp_path, ts=ts, ebcs=WALL), step_hook=pytest.fail)


@pytest.mark.parametrize(
    'keywords, message',
    [
        (
            {'ebcs': {'a': ('Left', {'uu.all': 0.0})}},
            r"ebcs\['a'\]: there is no unknown 'uu'; did you mean 'u'",
        ),
        ({'ics': {'a': ('Omega', {'dv.0': 1.0})}}, r"ics\['a'\]: there is no unknown 'dv'"),
        ({'ebcs': {'a': ('Left', {'u.2': 0.0})}}, "'u.2' names no component"),
        ({'lcbcs': {'a': ('Top', {'du.all': None}, None, 'rigid')}}, 'put this condition on u'),
        ({'lcbcs': {'a': ('Top', {'u.0': None}, None, 'slip')}}, 'slip on Top: write'),
        ({'lcbcs': {'a': ('Top', {'u.all': None}, None, 'slip', np.nan)}}, 'must be finite'),
        ({'lcbcs': {'a': ('Top', {'u.all': None}, None, 'slip', 0, [0, 0])}}, 'is zero'),
        ({'ics': {'a': ('Omega', {'u.0': 1.0})}}, "use initial_state='given'"),
        (
            {'equation': f'{DYNAMIC} = 0', 'options': {'auto_transform_equations': False}},
            'auto_transform_equations',
        ),
        ({'equation': f'{ELASTIC} = {ARMS}'}, 'create energy'),
        (
            {'equation': f'{ELASTIC} + dw_maxwell.i.Omega(m.kappa, m.tau, v, du) = 0'},
            'displacement itself',
        ),
        ({'equation': f'{STATIC} + dw_dot.i.Omega(v, dddu) = 0'}, 'up to the second'),
        (
            {'equation': f'{STATIC} + dw_dot.i.Omega(m.density, v, ddu) = 0'},
            "m has no parameter 'density'",
        ),
        (
            {'equation': f'{DYNAMIC} = 0', 'material': {'rho': np.nan}},
            'm.rho must be real and finite',
        ),
        ({'equation': f'{DYNAMIC} = 0', 'material': {'rho': -1.0}}, 'negative mass'),
        (
            {
                'equation': f'{DYNAMIC} = 0',
                'kind': 'ts.newmark',
                'options': {'auto_transform_equations': True},
            },
            'no history under ts.newmark',
        ),
        ({'equation': f'{ELASTIC} + dw_maxwell.i.Omega(m.tau, m.kappa, v, u) = 0'}, 'kappa first'),
        ({'equation': f'{STATIC} + dw_lin_elastic_th.i.Omega(ts, m.D, v, du) = 0'}, 'own history'),
        ({'options': {'evps': 'eig'}}, 'eigenvalue'),
        ({'options': {'block_solve': True}}, 'block_solve'),
        ({'fields': {'displacement': ('complex', 'vector', 'Omega', 1)}}, 'complex'),
        ({'ls': ('ls.fast_direct', {'libary': 'superlu'})}, "did you mean 'library'"),
        (
            {'solvers': {'tsc': ('tsc.ed_basic', {'eps_r': (1, 1), 'eps_a': (1, 1)})}},
            'needs an acceleration',
        ),
    ],
)
def test_bad_descriptions_are_named(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(make(tmp_path, **{'ebcs': WALL, **keywords}), step_hook=pytest.fail)


@pytest.mark.parametrize(
    'keywords, message',
    [
        ({'equation': f'{DYNAMIC} = 0', 'ts': {'t1': 10.0}}, 'alternates in sign'),
        (
            {'equation': f'{DYNAMIC} = 0', 'order': 2, 'integrals': {'i': 3}},
            'dw_dot.i.Omega.*use order 4',
        ),
        ({'material': {'D': stiffness_from_lame(2, 500.0, 1.0)}}, 'elements lock'),
        ({'material': {'D': stiffness_from_lame(2, 500.0, 1.0)}, 'kind': 'ts.simple'}, 'lock'),
        ({'material': {'bulk': 1.0, 'bulk_tau': 1.0}}, 'add dw_maxwell_bulk'),
        ({'ics': {'a': ('Omega', {'du.0': 1.0})}}, 'initial velocity from the equations'),
    ],
)
@may_warn('(dw_lin_elastic|dw_maxwell).*too low for a field')
def test_doubtful_descriptions_get_one_warning(tmp_path, keywords, message):
    with pytest.warns(MaxwellWarning, match=message) as caught:
        solve(make(tmp_path, ebcs=WALL, **keywords))
    assert sum(bool(re.search(message, str(warning.message))) for warning in caught) == 1


@pytest.mark.parametrize('tolerance', [None, 1e-8])
@large_strains
def test_a_state_that_blows_up_ends_the_run_and_leaves_the_history_readable(tmp_path, tolerance):
    problem = layer(
        tmp_path,
        f'{MASS} + {ELASTIC} - 300 * dw_dot.i.Omega(v, u)',
        {'t1': 200.0, 'n_step': 2001, 'subspace_tolerance': tolerance},
        traction=np.cos,
    )
    with pytest.raises(RuntimeError, match='no longer finite.*Check'):
        solve(problem)
    assert np.isfinite(read_table(tmp_path / 'block_history.csv')['kinetic'][10:]).sum() > 10


def test_a_load_that_turns_nan_is_named_with_its_time(tmp_path):
    problem = make(
        tmp_path,
        f'{DYNAMIC} = dw_surface_ltr.i.Top(load.f, v)',
        mesh=block((1, 1)),
        ebcs=WALL,
        materials={'load': 'f'},
        functions={'f': in_time(lambda t: {'f': np.nan if t > 0.35 else 1})},
    )
    with pytest.raises(ValueError, match='load.f must be real and finite.*t = 0.4'):
        solve(problem)
    assert len(read_table(tmp_path / 'block_history.csv')['time']) == 4
