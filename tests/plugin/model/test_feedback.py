"""Material functions that read the solution: what they see, and how a hook keeps them current."""

import numpy as np
import pytest
from models import ELASTIC, MU, STATIC, block, layer, make, moving, orders, solve, warnings_of
from numpy.testing import assert_allclose
from scipy.integrate import quad
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_reaction


def update(problem, nls, vec, it, err, err0):
    """As a hook for SfePy's own solvers would be written."""
    problem.equations.variables.set_state(vec, problem.active_only)
    problem.update_materials()


def quench(folder, steps, kind='ts.maxwell', **options):
    """A strain is held while T = exp(-2t) falls, and the relaxation time is exp(-3T)."""

    def shifted(ts, coors, mode=None, problem=None, **kwargs):
        if mode == 'qp':
            return {'tau': np.full((1, 1, 1), np.exp(-3 * problem.get_variables()['T']().mean()))}

    return layer(
        folder,
        f'{ELASTIC} + dw_maxwell.i.Omega(m.kappa, n.tau, v, u)',
        {'t1': 0.2, 'n_step': steps + 1, 'quasistatic': True},
        kind=kind,
        mesh=block((1, 2)),
        equations={'heat': 'dw_dot.i.Omega(s, dT/dt) + 2 * dw_dot.i.Omega(s, T) = 0'},
        material={'kappa': 200.0},
        materials={'n': 'shifted'},
        functions={'shifted': shifted},
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('unknown field', 'heat', 1, 1), 's': ('test field', 'heat', 'T')},
        ics={'hot': ('Omega', {'T.0': 1.0})},
        ebcs={'top': ('Top', {'u.0': 0.01})},
        options=options,
    )


def force(problem, *_):
    return {'force': eval_reaction(problem, 'Top')[0]}


def test_with_a_hook_a_relaxation_time_follows_the_temperature_at_second_order(tmp_path):
    reduced = quad(lambda time: np.exp(3 * np.exp(-2 * time)), 0, 0.2)[0]
    errors = []
    for steps in (10, 20, 40):
        result, told = warnings_of(quench(tmp_path, steps, nls_iter_hook=update), watch=force)
        errors.append(result['force'][-1] / (0.01 * (MU + 100 * np.exp(-reduced))) - 1)
        assert told == []
    assert_allclose(orders(errors), 2, atol=0.05)
    assert abs(errors[-1]) < 5e-4


@pytest.mark.parametrize(
    'keywords', [{}, {'nls_iter_hook': lambda *_: None}, {'kind': 'ts.simple'}]
)
def test_without_an_update_the_lag_is_told_once(tmp_path, keywords):
    problem = quench(tmp_path, 5, **keywords)
    problem.get_solver_conf('ts').quasistatic = False
    told = [text for text in warnings_of(problem)[1] if 'start displaced' not in text]
    assert len(told) == 1 and 'n.tau reads an unknown' in told[0] and 'lags by one step' in told[0]


def test_a_run_with_a_hook_resumes_as_if_it_had_not_stopped(tmp_path):
    whole = solve(quench(tmp_path, 8, nls_iter_hook=update, save_restart=1), force)
    saved = str(tmp_path / 'block.restart-4.h5')
    resumed = solve(quench(tmp_path, 8, nls_iter_hook=update, load_restart=saved), force)
    assert_allclose(resumed['force'], whole['force'][5:], rtol=1e-9)


def softening(folder, law):
    def stiffness(ts, coors, mode=None, problem=None, **kwargs):
        if mode == 'qp':
            return {
                'D': stiffness_from_lame(2, 3.0, law(problem.get_variables()['u']().max()))[None]
            }

    return layer(
        folder,
        'dw_lin_elastic.i.Omega(n.D, v, u)',
        {'n_step': 3},
        traction=lambda time: 0.05 * time,
        materials={'n': 'stiffness'},
        functions={'stiffness': stiffness},
        options={'nls_iter_hook': update},
        newton={'i_max': 5, 'eps_a': 1e-14},
    )


def test_with_a_hook_a_secant_modulus_is_that_of_the_solution(tmp_path):
    """The stress is strain / (1 + 5 strain)."""
    result = solve(softening(tmp_path, lambda strain: 1 / (1 + 5 * strain)))
    stress = 0.05 * result['time']
    assert_allclose(result['u'].max(axis=1), stress / (1 - 5 * stress), rtol=1e-8)


def test_materials_that_never_settle_are_told(tmp_path):
    told = warnings_of(softening(tmp_path, lambda strain: 2.0 if strain > 0.02 else 1.0))[1]
    assert sum('have not settled after 50 solves at t = 0.5' in text for text in told) == 1


@pytest.mark.parametrize(
    'kind, expected', [('ts.simple', [0, 0.5, 1]), ('ts.maxwell', [0, 0, 0.5])]
)
def test_functions_see_the_last_state_and_under_sfepys_solvers_the_new_ebcs(
    tmp_path, kind, expected
):
    seen = {}

    def look(ts, coors, mode=None, problem=None, **kwargs):
        if mode == 'qp':
            seen[ts.step] = problem.get_variables()['u']().max() / 0.01
            return {'D': stiffness_from_lame(2, 3.0, 1.0)[None]}

    problem = make(
        tmp_path,
        STATIC.replace('m.D', 'n.D') + ' = 0',
        {'n_step': 3, 'quasistatic': True},
        kind=kind,
        materials={'n': 'look'},
        functions={'look': look, 'pull': moving(lambda time: 0.01 * time)},
        ebcs={'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.0': 'pull'})},
    )
    assert warnings_of(problem)[1] == []
    assert_allclose(list(seen.values()), expected, atol=1e-12)
