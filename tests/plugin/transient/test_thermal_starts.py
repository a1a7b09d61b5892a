"""How a run under a temperature begins, and what hooks may do to that temperature."""

import numpy as np
import pytest
from models import CONDUCTION, HEAT, WARM, block, conducting, count_warnings, solid, solve, with_law

from sfepy_maxwell import eval_stress
from sfepy_maxwell.materials import WLF, Thermal

ALPHA = 1e-4
BULK_ARMS = ([6.0], [0.3])
ROLLERS = {'x': ('Left', {'u.0': 0.0}), 'y': ('Bottom', {'u.1': 0.0})}
TIMES = {'t1': 1.0, 'n_step': 5}


def law(plane='strain', **others):
    material = solid(thermal=Thermal(ALPHA, 0.1, 1.0), **others)
    return material.to_law(plane, stress_free_celsius=20)


def hot(folder, values, ebcs=ROLLERS, **keywords):
    return conducting(folder, values, ebcs=ebcs, ics={'hot': ('Omega', {'T.0': 70.0})}, **keywords)


@pytest.mark.parametrize('kind', ['ts.simple', 'ts.adaptive'])
@pytest.mark.parametrize('active_only', [True, False])
@pytest.mark.parametrize('cooled', [{}, {'cold': ('Right', {'T.0': 20.0})}])
def test_a_quasistatic_start_keeps_the_first_temperature(tmp_path, kind, active_only, cooled):
    values = law('stress', bulk_arms=BULK_ARMS)
    problem = hot(
        tmp_path,
        values,
        ROLLERS | cooled,
        ts=TIMES | {'quasistatic': True},
        kind=kind,
        newton={'eps_a': 1e-12},
        options={'active_only': active_only},
    )
    result = solve(problem)
    coors = problem.fields['heat'].get_coor()
    assert result['T'][0] == pytest.approx(np.where(bool(cooled) & (coors[:, 0] > 0.99), 20, 70))
    ours = solve(hot(tmp_path, values, ROLLERS | cooled, ts=TIMES))
    assert result['u'][0] == pytest.approx(ours['u'][0], abs=1e-10)
    if not cooled:
        assert result['u'][-1] == pytest.approx(50 * ALPHA * coors.ravel(), abs=1e-10)


@pytest.mark.parametrize(
    'kind, ts, mass, values, count',
    [
        ('ts.simple', {}, '', law('stress'), 1),
        ('ts.simple', {}, '', law(bulk_arms=BULK_ARMS), 1),
        ('ts.simple', {}, '', law(), 0),
        ('ts.simple', {'quasistatic': True}, '', law('stress'), 0),
        ('ts.maxwell', {}, 'dw_dot.i.Omega(m.rho, v, ddu) + ', law('stress'), 1),
        ('ts.maxwell', {'initial_state': 'given'}, '', law('stress'), 0),
        ('ts.maxwell', {}, '', law('stress'), 0),
    ],
)
def test_a_thermal_strain_that_is_taken_as_relaxed_is_told(tmp_path, kind, ts, mass, values, count):
    problem = hot(
        tmp_path, values, balance=f'{mass}{WARM} = 0', ts=TIMES | ts, kind=kind, newton={'i_max': 9}
    )
    assert count_warnings(problem, '50 K away from stress_free_celsius') == count


@pytest.mark.parametrize('wall, count', [(20.0, 1), (70.0, 0)])
def test_a_relaxed_start_that_replaces_the_ics_says_so(tmp_path, wall, count):
    ebcs = ROLLERS | {'wall': ('Right', {'T.0': wall})}
    problem = hot(tmp_path, law(), ebcs, ts=TIMES | {'initial_state': 'relaxed'})
    assert count_warnings(problem, 'up to 50 K away from the ics') == count


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.adaptive'])
def test_a_heat_term_that_would_cool_is_refused_under_every_solver(tmp_path, kind):
    problem = hot(tmp_path, law(), heat=f'{CONDUCTION} + {HEAT} = 0', ts=TIMES, kind=kind)
    with pytest.raises(ValueError, match='would cool the part'):
        solve(problem)


@pytest.mark.parametrize('kind, ts', [('ts.simple', {'quasistatic': True}), ('ts.maxwell', {})])
def test_a_temperature_that_a_hook_sets_belongs_to_the_next_step(tmp_path, kind, ts):
    def stresses(by_hook):
        def watch(problem, ts, variables):
            stress = eval_stress(problem, [[0.5, 0.5]])[0]
            if by_hook:
                variables['T'].set_data(np.full(4, 20.0 + 2 * (ts.step + 1)))
            return {'stress': stress}

        setter = {'setter': 'warm'}
        problem = with_law(
            tmp_path,
            law(bulk_arms=BULK_ARMS, shift=WLF(20, 8.86, 101.6)),
            f'{WARM} = 0',
            TIMES | ts,
            kind=kind,
            mesh=block((1, 1)),
            fields={'heat': ('real', 1, 'Omega', 1)},
            variables={'T': ('parameter field', 'heat', '(set-to-None)' if by_hook else setter)},
            functions={'warm': lambda ts, coors, **_: np.full(len(coors), 20.0 + 2 * ts.step)},
            ebcs={'x': ('Left', {'u.all': 0.0}), 'pull': ('Right', {'u.0': 1e-3})},
        )
        problem.get_variables()['T'].set_data(np.full(4, 20.0))
        return solve(problem, watch)['stress']

    assert stresses(True) == pytest.approx(stresses(False), abs=1e-12)
