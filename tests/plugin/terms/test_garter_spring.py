"""The garter spring, against Lamé's tube."""

import numpy as np
import pytest
from assemblies import box
from models import LAW, imbalance, solve, with_law
from rubber import FINITE, UNAIDED
from touching import elastic, held, in_steps

from sfepy_maxwell import eval_reaction, eval_stress, post_process

SPRING = 'dw_garter_spring.i.{}(g.tension, g.rate, v, u)'


def tube(folder, region, values, term=LAW, plane='axisymmetric', kind='ts.maxwell', **keywords):
    return with_law(
        folder,
        elastic(10.0, 0.0, plane),
        f'{term} = {SPRING.format(region)}',
        in_steps(2),
        kind=kind,
        mesh=box((6, 2), [1, 0], [2, 0.5]),
        order=2,
        newton=UNAIDED,
        regions={'Seat': ('vertices in (x > 1.99) & (y > 0.2) & (y < 0.3)', 'vertex')},
        materials={'g': (values,)},
        **keywords,
    )


@pytest.mark.parametrize('term, kind', [(LAW, 'ts.maxwell'), (LAW, None), (FINITE, 'ts.maxwell')])
def test_it_shrinks_a_tube_until_both_are_in_balance(tmp_path, term, kind):
    problem = tube(
        tmp_path, 'Right', {'tension': 1e-4, 'rate': 0.7}, term, kind=kind, **held(Bottom={1: 0})
    )
    result = solve(problem)
    compliance = 2 * 5 / 3 / 10 / (2 * 0.5)  # Of the radius, to the tension.
    expected = -1e-4 * compliance / (1 + 2 * np.pi * 0.7 * compliance)
    assert problem.get_variables()['u'].evaluate_at(np.array([[2.0, 0.25]])).flat[
        0
    ] == pytest.approx(expected, rel=1e-4)
    assert kind is None or imbalance(result) < 1e-6


@pytest.mark.parametrize(
    'region, dot', [('Seat', '.'), ('Right', '.'), ('Right', ''), ('Omega', ''), ('Seat', '')]
)
def test_its_whole_force_is_two_pi_times_its_tension(tmp_path, region, dot):
    values = {f'{dot}tension': 3.0, f'{dot}rate': 0.7}
    problem = tube(tmp_path, region, values, **held(Omega={0: 1e-3, 1: 0}))
    solve(problem)
    hoop = 2 * np.pi * 10 * 1e-3 * 0.5 * np.log(2)
    assert eval_reaction(problem, 'Omega')[0] == pytest.approx(
        2 * np.pi * (3 + 2 * np.pi * 0.7e-3) + hoop
    )


def test_the_hoop_stress_carries_a_spring_that_is_spread_over_cells(tmp_path):
    problem = tube(tmp_path, 'Omega', {'tension': 1e-3, 'rate': 0.0}, **held(Bottom={1: 0}))
    solve(problem)
    points = [[radius, 0.25] for radius in 1 + (np.arange(24) + 0.5) / 24]
    in_cells = post_process({}, problem, problem.get_variables())['stress_zz'].data
    for hoop in (eval_stress(problem, points)[:, 2], in_cells):
        assert 0.5 * hoop.mean() == pytest.approx(-1e-3, rel=5e-3)


@pytest.mark.parametrize(
    'plane, rate, message',
    [
        ('strain', 1, 'body of revolution'),
        ('axisymmetric', -1, 'not be negative'),
        ('axisymmetric', np.nan, 'finite number'),
    ],
)
def test_a_wrong_spring_is_refused(tmp_path, plane, rate, message):
    with pytest.raises(ValueError, match=message):
        solve(
            tube(
                tmp_path,
                'Right',
                {'tension': 1.0, 'rate': rate},
                plane=plane,
                **held(Bottom={'all': 0}),
            )
        )
