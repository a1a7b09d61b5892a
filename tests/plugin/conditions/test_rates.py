"""Supports that are given a velocity or an acceleration, with a preload or late in a run."""

import numpy as np
import pytest
from models import LAW, MASS, block, moving, solid, solve, with_law
from numpy.testing import assert_allclose

from sfepy_maxwell import Curve, MaxwellWarning, RigidBody, eval_reaction
from sfepy_maxwell.plugin.modes.run import problem_modes

PERIODIC = {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 1.0, 'n_step': 9}}
FINITE = 'dw_tl_viscoelastic.i.Omega(m.law, v, u)'


def squeezed(folder, top, term=LAW, shake=lambda t: 0.01 * np.cos(2 * np.pi * t), **keywords):
    return with_law(
        folder,
        solid().to_law('strain'),
        f'{MASS} + {term} = 0',
        ebcs={'floor': ('Bottom', {'u.all': 0.0}), 'top': ('Top', top)},
        functions={'shake': moving(shake)},
        order=2,
        newton={'verbose': False},
        **keywords,
    )


@pytest.mark.parametrize('rate', ['du.1', 'ddu.1'])
@pytest.mark.parametrize(
    'solver',
    [PERIODIC, {'ts': {'t1': 1.0, 'n_step': 41, 'scheme': 'damped', 'initial_state': 'relaxed'}}],
)
def test_a_rate_that_contradicts_its_displacement_gets_a_warning(tmp_path, rate, solver):
    with pytest.warns(MaxwellWarning, match='not the rate of its displacement.*into the ics'):
        solve(squeezed(tmp_path, {'u.1': -0.01, rate: 'shake'}, **solver))


@pytest.mark.parametrize('term', [LAW, FINITE])
def test_a_cycle_takes_the_mean_place_of_a_shaken_support_from_the_ics(tmp_path, term):
    def force(top, **keywords):
        problem = squeezed(tmp_path, top, term, **PERIODIC, **keywords)
        return solve(problem, lambda problem, *_: {'f': eval_reaction(problem, 'Top')[1]})['f']

    found = force({'ddu.1': 'shake'}, ics={'start': ('Top', {'u.1': -0.03})})
    moved = force(
        {'u.1': 'shake'}, shake=lambda t: -0.03 - 0.01 * np.cos(2 * np.pi * t) / (2 * np.pi) ** 2
    )
    assert_allclose(found, moved, rtol=1e-7)


def test_modes_hold_a_support_that_follows_a_record_where_it_starts(tmp_path):
    def poles(top, **keywords):
        record = Curve([0, 0.01, 0.02], [0.1, 1, 0.2])
        problem = squeezed(tmp_path, top, FINITE, record, ts={'t1': 0.02}, **keywords)
        problem.init_solvers()
        return problem_modes(problem, 2).modes.poles

    with pytest.warns(MaxwellWarning, match='are held where they start'):
        found = poles({'ddu.1': 'shake'}, ics={'start': ('Top', {'u.1': -0.1})})
    assert_allclose(found, poles({'u.1': -0.1}), rtol=1e-6)


@pytest.mark.long
def test_a_shock_on_a_rigid_mass_is_the_same_an_hour_later(tmp_path):
    pulse = Curve([0, 0.002, 0.004, 0.02], [0, 100, 0, 0])
    rubber = solid(2e9, long_term=2e5, arms=([1e5], [2e-3]), density=1100.0)

    def travel(start):
        def watch(problem, ts, variables):
            return {'travel': np.ptp(variables['u']()[1::2])}

        times = np.unique(np.r_[0, start + np.linspace(0, 0.02, 11)])
        problem = with_law(
            tmp_path,
            rubber.to_law('axisymmetric'),
            f'{MASS} + {LAW} = 0',
            {'times': times, 'tolerance': 1e-2},
            mesh=block((3, 4), size=(0.02, 0.03)),
            order=2,
            ebcs={'base': ('Bottom', {'u.0': 0.0, 'ddu.1': 'shake'})},
            functions={'shake': moving(lambda t: pulse(np.clip(t - start, 0, 0.02)))},
            lcbcs={'m': ('Top', {'u.all': None}, None, 'attach', RigidBody(mass=2, load={'y': 0}))},
        )
        return solve(problem, watch)['travel'][-11:]

    expected = travel(0)
    assert_allclose(travel(3600), expected, atol=0.02 * expected.max())
