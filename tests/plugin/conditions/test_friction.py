"""Coulomb friction against rigid bodies, against closed forms and published values."""

import numpy as np
import pytest
from assemblies import box
from models import MASS, block, imbalance, in_time, solve, with_unresolved_waves
from numpy.testing import assert_allclose
from touching import SHAPES, elastic, floor, held, in_steps, mapped, on, one_part, plane_of

from sfepy_maxwell import (
    RigidBody,
    eval_body,
    eval_contact_pressure,
    eval_contact_traction,
    eval_gap,
    eval_reaction,
    shapes,
)
from sfepy_maxwell.numerics.arrays import SolveError

TRACTION = 'dw_surface_ltr.i.Top(load.val, v)'


def forces(problem, ts, variables):
    return {'force': eval_reaction(problem, 'Bottom')}


def pad(dim, simplex=False):
    return block((4, 2, 2)[:dim], simplex, size=(1, 0.3, 0.5)[:dim])


def test_the_published_plate_on_a_rough_floor_opens_slips_and_sticks(tmp_path):
    """Code_Aster's SSNV128, against its converged values."""
    problem = one_part(
        tmp_path,
        elastic(130e3, 0.2),
        in_steps(1),
        load='dw_surface_ltr.i.Top(load.top, v) + dw_surface_ltr.i.Left(load.side, v)',
        mesh=mapped((32, 14), lambda s, t: (40 * s, 40 * t**2)),
        order=2,
        materials={'load': 'load'},
        functions={'load': in_time(lambda t: {'top': -50 * t, 'side': -150 * t})},
        regions={'Corner': ('vertices in (x > 39.99) & (y < 0.001)', 'vertex')},
        ebcs={'side': ('Right', {'u.0': 0.0}), 'corner': ('Corner', {'u.1': 0.0})},
        lcbcs={'floor': on('Bottom', floor(), 1.0)},
    )
    solve(problem)
    moves = problem.get_variables()['u'].evaluate_at(np.c_[[0, 1.25, 5, 7.5, 11.25], np.zeros(5)])
    assert_allclose(1e3 * moves[:, 0].ravel(), [28.60, 27.23, 22.87, 19.81, 15.41], rtol=5e-3)
    points = np.c_[[2, 5, 15, 26.5, 33], np.zeros(5)]
    drags, pressures = eval_contact_traction(problem, 'Bottom', points).T
    assert_allclose(pressures, eval_contact_pressure(problem, 'Bottom', points), rtol=1e-12)
    assert pressures[0] == 0 < eval_gap(problem, 'Bottom', points)[0]
    assert_allclose(drags[1:4], -pressures[1:4], rtol=0.01)
    assert -drags[4] < 0.9 * pressures[4]


@pytest.mark.long
@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('dim, simplex', SHAPES)
def test_a_pad_slides_far_and_back_at_the_limit(tmp_path, dim, simplex, order, is_finite):
    way = np.array([0.8, 0, 0.6]) if dim == 3 else np.array([1.0, 0])

    def travel(t):
        return np.interp(t, [0, 1, 4, 7], [0, 0, 3, 0])

    body = floor(
        dim, motion={'xyz'[i]: lambda t, i=i: way[i] * travel(t) for i in (0, 2)[: dim - 1]}
    )
    problem = one_part(
        tmp_path,
        elastic(1.0, 0.3, plane_of(dim)),
        in_steps(7, 7.0),
        is_finite,
        mesh=pad(dim, simplex),
        order=order,
        lcbcs={'floor': on('Bottom', body, 0.4)},
        **held(Top={0: 0, 1: lambda t: -0.01 * min(t, 1), **({2: 0} if dim == 3 else {})}),
    )
    result = solve(problem, lambda *given: forces(*given) | eval_body(problem, body))
    force = result['force']
    for step, sign in [(3, 1), (4, 1), (6, -1), (7, -1)]:
        assert_allclose(
            force[step],
            force[step, 1] * (np.eye(dim)[1] + sign * 0.4 * way),
            atol=1e-4 * force[step, 1],
        )
    assert_allclose(np.c_[result['fx'], result['fy']], force[:, :2], atol=1e-10)
    assert np.diff(result['friction'])[[3, 6]] == pytest.approx(0.4 * force[[4, 7], 1], rel=1e-3)
    assert result['friction'][-1] == pytest.approx(6 * 0.4 * force[-1, 1], rel=0.02)
    assert imbalance(result) < (1e-4 if is_finite else 1e-9)


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('plane', ['strain', 'axisymmetric', None])
def test_a_pad_that_sticks_is_a_bonded_one(tmp_path, plane, order):
    dim = 2 if plane else 3
    top = {0: 0, 1: lambda t: -0.01 * t} | ({} if plane else {2: 0})
    results = [
        solve(
            one_part(
                tmp_path,
                elastic(1.0, 0.2, plane),
                in_steps(2),
                mesh=box((4, 2, 2)[:dim], [1, 0, 0][:dim], [2, 0.3, 0.5][:dim]),
                order=order,
                **keywords,
            )
        )
        for keywords in [
            {'lcbcs': {'floor': on('Bottom', floor(dim), 2.0)}, **held(Top=top)},
            held(Top=top, Bottom={'all': 0}),
        ]
    ]
    assert_allclose(results[0]['u'], results[1]['u'], atol=1e-10)
    assert not results[0]['friction'].any() and 'friction' not in results[1]


def pushed(folder, share, is_finite=False, dim=2):
    """A pad that only friction holds, under this share of the load that it can bear."""
    load = np.array([0.5 * share, -1, 0][:dim])[:, None]
    return one_part(
        folder,
        elastic(1e3, 0.3, plane_of(dim)),
        in_steps(2),
        is_finite,
        load=TRACTION,
        mesh=pad(dim),
        materials={'load': 'load'},
        functions={'load': in_time(lambda t: {'val': load * [[t], [1], [0]][:dim]})},
        lcbcs={'floor': on('Bottom', floor(dim), 0.5)},
    )


@pytest.mark.long
@pytest.mark.parametrize('dim', [2, 3])
@pytest.mark.parametrize('is_finite', [False, True])
def test_friction_holds_a_body_up_to_its_limit_and_then_says_that_it_cannot(
    tmp_path, is_finite, dim
):
    result = solve(pushed(tmp_path, 0.98, is_finite, dim), forces)
    assert_allclose(result['force'][-1, :2], np.array([-0.49, 1]) / (dim - 1), rtol=1e-7)
    assert np.abs(result['u']).max() < 0.01
    with pytest.raises(SolveError, match='more force than friction can hold'):
        solve(pushed(tmp_path, 1.02, is_finite, dim))


@pytest.mark.long
@pytest.mark.parametrize('scheme', ['cg1', 'damped'])
@with_unresolved_waves
def test_a_block_that_is_thrown_along_the_floor_stops_where_it_should(tmp_path, scheme):
    problem = one_part(
        tmp_path,
        elastic(1e5, 0.0),
        in_steps(60, 3.0, scheme=scheme, initial_state='relaxed'),
        load='dw_volume_lvf.i.Omega(load.val, v)',
        mass=f'{MASS} +',
        mesh=pad(2),
        materials={'load': ({'val': [[0.0], [-1.0]]},)},
        ics={'throw': ('Omega', {'du.0': 1.0})},
        lcbcs={'floor': on('Bottom', floor(), 0.5)},
    )
    result = solve(problem)
    times = np.minimum(result['time'], 2)
    assert_allclose(result['u'][:, ::2].mean(axis=1), times - times**2 / 4, atol=2e-3)
    assert result['friction'][-1] == pytest.approx(0.15, rel=2e-3)
    assert np.diff(result['friction']).min() >= 0 and imbalance(result) < 1e-8
    assert np.abs(result['work']).max() < 1e-5


@pytest.mark.parametrize('is_free', [False, True])
def test_a_roller_that_turns_drags_at_the_limit_and_a_free_one_rolls(tmp_path, is_free):
    motion = {'y': lambda t: -0.02 * min(t, 1)}
    motion |= {'x': lambda t: 0.2 * max(t - 1, 0)} if is_free else {'rz': lambda t: max(t - 1, 0)}
    roller = RigidBody(
        [0.8, 1.3],
        shape=shapes.Sphere([0.8, 1.3], 1),
        motion=motion,
        load={'rz': 0} if is_free else None,
    )
    problem = one_part(
        tmp_path,
        elastic(1.0, 0.3),
        in_steps(12, 3.0, initial_state='given'),
        mesh=block((24, 3), size=(2, 0.3)),
        order=2,
        lcbcs={'roller': on('Top', roller, 0.3)},
        **held(Bottom={'all': 0}),
    )
    result = solve(problem, lambda *_: eval_body(problem, roller))
    if is_free:
        assert result['rz'][-1] == pytest.approx(-0.4, rel=0.03)
        assert (
            np.abs(result['mz']).max() < 1e-10 and abs(result['fx'][-1]) < 0.01 * -result['fy'][-1]
        )
    else:
        assert result['mz'][-1] == pytest.approx(-0.3 * result['fy'][-1], rel=0.01)
        assert np.diff(result['friction'])[-1] == pytest.approx(result['mz'][-1] / 4, rel=0.02)


def test_a_part_is_fitted_with_grease_and_then_sticks(tmp_path):
    def friction(ts, coors):
        return np.full(len(coors), 0.0 if ts.time <= 1 else 5.0)

    problem = one_part(
        tmp_path,
        elastic(1.0, 0.3),
        in_steps(2, 2.0),
        mesh=pad(2),
        lcbcs={'floor': on('Bottom', floor(), friction)},
        regions={'Corner': ('r.Top *v r.Left', 'vertex')},
        **held(Top={1: lambda t: -0.003 * t}, Corner={0: 0}),
    )
    result, coors = solve(problem), problem.fields['displacement'].get_coor()
    spread = result['u'].reshape(3, -1, 2)[:, coors[:, 1] == 0, 0]
    assert_allclose(spread[1:], [0.01 * 0.3 / 0.7 * coors[coors[:, 1] == 0, 0]] * 2, atol=1e-11)


@pytest.mark.parametrize(
    'options, message',
    [
        ({'friction': -0.1}, 'not negative'),
        ({'friction': 'rough'}, 'must be a number'),
        ({'friction': np.nan}, 'must be a number'),
        ({'fricton': 0.1}, "no option 'fricton'.*friction"),
        ({'friction': lambda ts, coors: coors}, 'one for each'),
        ({'friction': lambda ts, coors: -1.0}, 'finite and not negative'),
    ],
)
def test_a_wrong_coefficient_is_refused(tmp_path, options, message):
    lcbcs = {'floor': (*on('Bottom', floor())[:-1], options)}
    with pytest.raises(ValueError, match=message):
        solve(one_part(tmp_path, elastic(1, 0), in_steps(1), lcbcs=lcbcs, **held(Top={'all': 0})))
