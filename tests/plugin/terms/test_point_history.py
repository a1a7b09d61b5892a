"""Arms whose history is held at quadrature points, so that their times may vary freely."""

import numpy as np
import pytest
from expected import displaced_start
from models import (
    DYNAMIC,
    ELASTIC,
    KAPPA,
    STATIC,
    TAU,
    block,
    imbalance,
    in_space,
    make,
    moving,
    solve,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sfepy_maxwell import eval_contact_pressure, eval_reaction, post_process
from sfepy_maxwell.plugin.run.view import view_of
from sfepy_maxwell.plugin.terms.memory import MEMORY

BULK = 'dw_maxwell_bulk.i.Omega(m.bulk, m.bulk_tau, v, u)'
CONTROLLER = {'tsc': ('tsc.ed_basic', {'eps_r': (1e-2, 1e-1), 'eps_a': (1e-5, 1e-3)})}
RUNS = {
    'cg1': (DYNAMIC, 'ts.maxwell', {'subspace_tolerance': None}, {}),
    'exponential': (
        DYNAMIC,
        'ts.maxwell',
        {'subspace_tolerance': None, 'arm_update': 'exponential'},
        {},
    ),
    'relaxed': (
        DYNAMIC,
        'ts.maxwell',
        {'subspace_tolerance': None, 'initial_state': 'relaxed'},
        {},
    ),
    'controlled': (DYNAMIC, 'ts.maxwell', {'subspace_tolerance': None, 't1': 0.3}, CONTROLLER),
    'quasistatic': (STATIC, 'ts.maxwell', {'subspace_tolerance': None}, {}),
    'dashpot': (f'{STATIC} + dw_dot.i.Omega(v, du)', 'ts.maxwell', {}, {}),
    'periodic': (
        DYNAMIC,
        'ts.maxwell_periodic',
        {'frequency': 1.0, 'n_step': 9, 'subspace_tolerance': None},
        {},
    ),
    'simple': (STATIC, 'ts.simple', {'quasistatic': True}, {}),
    'adaptive': (STATIC, 'ts.adaptive', {'n_step': 5}, {}),
}


def shaken(folder, name, spread, **keywords):
    """A block whose relaxation times grow along x by the share spread(time)."""
    terms, kind, ts, solvers = RUNS[name]

    def values(coors, time):
        factor, ones = 1 + spread(time) * coors[:, :1], np.ones((len(coors), 1))
        return {
            'kappa': ones * KAPPA,
            'tau': factor * TAU,
            'bulk': 2 * ones,
            'bulk_tau': 0.7 * factor,
        }

    return make(
        folder,
        f'{terms.replace("m.kappa, m.tau", "n.kappa, n.tau")} + {BULK.replace("m.", "n.")} = 0',
        ts,
        kind=kind,
        order=2,
        solvers=solvers,
        materials={'n': 'arms'},
        ebcs={'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.1': 'shake'})},
        functions={
            'arms': in_space(values),
            'shake': moving(lambda time: 0.01 * np.cos(2 * np.pi * time)),
        },
        options={'plane': 'strain', **keywords.pop('options', {})},
        **keywords,
    )


def results(problem, ts, variables):
    fields = post_process({}, problem, variables)
    return {
        'force': eval_reaction(problem, 'Right'),
        'pressure': eval_contact_pressure(problem, 'Left', [[0, 0.3]]),
        **{name: fields[name].data for name in ('stress', 'arm_stress', 'stress_zz')},
        'in cells': problem.evaluate('ev_maxwell_stress.2.Omega(n.kappa, n.tau, u)', mode='qp'),
        'on a face': problem.evaluate(
            'ev_maxwell_bulk_stress.3.Top(n.bulk, n.bulk_tau, u)', mode='qp'
        ),
    }


def is_nodal(problem):
    memory = MEMORY.get(problem.get_variables()['u'])
    view = view_of(problem)
    return view.snapshot.system.arms.is_nodal if view else memory.past is None


@pytest.mark.parametrize('name', RUNS)
@displaced_start
def test_both_kinds_of_history_agree(tmp_path, name):
    problems = [
        shaken(tmp_path, name, lambda time, by=by: by, mesh=block(simplex=True))
        for by in (0.0, 1e-10)
    ]
    nodal, points = (solve(problem, results) for problem in problems)
    assert list(map(is_nodal, problems)) == [True, False]
    for key in nodal.keys() - {'status', 'balance'}:
        assert_allclose(
            points[key], nodal[key], atol=1e-9 * np.abs(nodal[key]).max() + 1e-18, err_msg=key
        )


@pytest.mark.parametrize('name', ['cg1', 'quasistatic', 'simple'])
@displaced_start
def test_the_history_moves_to_the_points_when_the_times_begin_to_vary(tmp_path, name):
    problems = [
        shaken(tmp_path, name, lambda time, by=by: by * (time > 0.45)) for by in (0.0, 1e-10)
    ]
    nodal, points = (solve(problem, results) for problem in problems)
    assert not is_nodal(problems[1])
    for key in ('u', 'force', 'arm_stress'):
        assert_allclose(points[key], nodal[key], atol=1e-9 * np.abs(nodal[key]).max(), err_msg=key)


@pytest.mark.parametrize('name', ['cg1', 'exponential', 'periodic'])
@displaced_start
def test_the_balance_is_exact_where_the_times_span_decades(tmp_path, name):
    assert imbalance(solve(shaken(tmp_path, name, lambda time: 1e3))) < 1e-12


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_each_point_of_a_sheared_strip_relaxes_at_its_own_pace(tmp_path, kind):
    """Layers in series, with the times exp(2 y) (1 + t): an ODE for each gives the force."""

    def values(coors, time):
        return {'kappa': 2 + 0 * coors[:, 0], 'tau': np.exp(2 * coors[:, 1]) * (1 + time)}

    problem = make(
        tmp_path,
        f'{ELASTIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u) = 0',
        {'n_step': 41, 'quasistatic': True},
        kind=kind,
        mesh=block((1, 70)),
        materials={'n': 'arms'},
        functions={'arms': in_space(values)},
        ebcs={
            'flat': ('Omega', {'u.1': 0.0}),
            'base': ('Bottom', {'u.0': 0.0}),
            'top': ('Top', {'u.0': 0.01}),
        },
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')[0]})
    heights = (np.arange(200) + 0.5) / 200

    def rates(time, q):
        flow = q / (np.exp(2 * heights) * (1 + time))
        return (flow - flow.mean()) / 2 - flow

    q = solve_ivp(rates, (0, 1), np.full(200, 0.01), t_eval=result['time'], rtol=1e-9, atol=1e-12).y
    assert_allclose(result['force'], 0.01 + q.mean(axis=0), rtol=1e-4)


@pytest.mark.parametrize('name', ['cg1', 'quasistatic', 'simple'])
@pytest.mark.parametrize(
    'spread',
    [
        lambda time: 5 + time,
        lambda time: 5.0 * (0.2 < time < 0.4),
        lambda time: 5.0 * (time > 0.55),
    ],
)
@displaced_start
def test_a_resumed_run_is_the_whole_one(tmp_path, name, spread):
    whole = solve(shaken(tmp_path, name, spread, options={'save_restart': 1}), results)
    saved = {'load_restart': str(tmp_path / 'block.restart-4.h5')}
    resumed = solve(shaken(tmp_path, name, spread, options=saved), results)
    for key in whole.keys() - {'status', 'balance'}:
        assert_allclose(
            resumed[key],
            whole[key][-len(resumed[key]) :],
            atol=1e-11 * np.abs(whole[key]).max(),
            err_msg=key,
        )
