"""Periodic states and modes about a state of contact, against stepped cycles and held faces."""

import numpy as np
import pytest
from assemblies import face, joined
from models import MASS, block, solid, solve, warnings_of
from numpy.testing import assert_allclose
from touching import between, floor, held, mapped, on, one_part, two_parts

from sfepy_maxwell import (
    RigidBody,
    eval_body,
    eval_contact_pressure,
    eval_gap,
    eval_reaction,
    shapes,
)
from sfepy_maxwell.plugin.modes.run import problem_modes

pytestmark = pytest.mark.filterwarnings(
    'ignore:the terms assume small strains', 'ignore:.*stress of the preload'
)

LAW = solid(20.0, arms=([1.0], [0.1]), density=0.01).to_law('strain')
PERIODIC = {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 1.0, 'n_step': 9}}
STEPPED = {'ts': {'t1': 4.0, 'n_step': 129, 'initial_state': 'relaxed', 'arm_update': 'cg1'}}


def swing(mean, amplitude):
    return lambda t: mean + amplitude * np.sin(2 * np.pi * t)


def first_harmonic(values, count):
    return np.fft.rfft(values[-count - 1 : -1], axis=0)[1] * 2 / count


def indented(folder, how, is_finite, friction, kind, amplitude=1e-5):
    """A pad under a ball that shakes along both axes."""
    x, y = swing(0, amplitude / 2), swing(-0.06, amplitude)
    motion = (
        {'load': {'y': swing(-0.15, 3 * amplitude)}, 'motion': {'x': x}}
        if kind == 'free'
        else {'motion': {'x': x, 'y': y}}
    )
    ball = RigidBody([0.9, 1.5], shape=shapes.Sphere([0.9, 1.5], 1), **motion)
    wall = (
        (lambda ts, at: ball.shape(at - [x(ts.time), y(ts.time)])) if kind == 'function' else ball
    )
    problem = one_part(
        folder,
        LAW,
        is_finite=is_finite,
        mesh=block((12, 3), size=(2, 0.5)),
        order=2,
        lcbcs={'ball': on('Top', wall, friction)},
        **held(Bottom={'all': 0}),
        **how,
    )

    def watch(problem, ts, variables):
        body = {} if kind == 'function' else eval_body(problem, ball)
        return {
            'base': eval_reaction(problem, 'Bottom'),
            'top': eval_reaction(problem, 'Top'),
            'pressure': eval_contact_pressure(problem, 'Top', [[0.9, 0.5]]),
            'gap': eval_gap(problem, 'Top', [[1.5, 0.5]]),
        } | ({'body': [body['fx'], body['fy']], 'depth': body['y']} if body else {})

    return problem, watch


def compare(periodic, stepped, names):
    for name in names:
        ours, theirs = first_harmonic(periodic[name], 8), first_harmonic(stepped[name], 32)
        assert_allclose(ours, theirs, atol=5e-3 * np.abs(theirs).max(), rtol=0, err_msg=name)
        means = periodic[name][:-1].mean(axis=0), stepped[name][-33:-1].mean(axis=0)
        assert_allclose(*means, atol=1e-3 * np.abs(means[1]).max(), err_msg=name)


@pytest.mark.long
@pytest.mark.parametrize(
    'is_finite, friction, kind',
    [(False, 0, 'moved'), (True, 0, 'function'), (True, 0.1, 'moved'), (False, 0.8, 'free')],
)
def test_a_cycle_about_an_indentation_is_the_stepped_one(tmp_path, is_finite, friction, kind):
    results = [
        solve(*indented(tmp_path, how, is_finite, friction, kind)) for how in (PERIODIC, STEPPED)
    ]
    compare(*results, {'base', 'top', 'pressure', 'gap', 'body', 'depth'} & results[0].keys())
    assert np.abs(results[0]['balance']).max() < 1e-3 * results[0]['dissipated'][-1]


@pytest.mark.long
@pytest.mark.parametrize('is_finite, friction', [(False, 0.6), (True, 0)])
def test_a_cycle_about_a_bead_on_a_pad_is_the_stepped_one(tmp_path, is_finite, friction):
    bead = mapped((14, 3), lambda s, t: (0.4 + 1.2 * s, 0.5 + 0.6 * t + (1 - t) * (s - 0.5) ** 2))
    mesh, results = joined(bead, block((13, 3), size=(2, 0.5))), []
    for how in (PERIODIC, STEPPED):
        problem = two_parts(
            tmp_path,
            mesh,
            [LAW, solid(9.0, long_term=3.0, arms=((), ())).to_law('strain')],
            is_finite=is_finite,
            order=2,
            regions={'Bead': ('vertices of surface *v r.A', 'facet'), 'Pad': face(1, 'y > 0.499')},
            lcbcs={'touch': between('Bead', 'Pad', friction)},
            **held(Bottom={'all': 0}, Top={0: swing(0, 5e-6), 1: swing(-0.08, 1e-5)}),
            **how,
        )

        def watch(problem, ts, variables):
            pressure = eval_contact_pressure(problem, 'Pad', [[1, 0.5]])
            return {name: eval_reaction(problem, name) for name in ('Top', 'Pad')} | {
                'pressure': pressure
            }

        results.append(solve(problem, watch))
    compare(*results, ['Top', 'Pad', 'pressure'])


@pytest.mark.parametrize(
    'friction, along, squeeze, message',
    [
        (0, 0, swing(-0.01, 0.012), 'open some closed points'),
        (0.2, 0.01, swing(-0.01, 0), 'slide some points that stick'),
        (0, 0, swing(0.01, 0.012), 'close some open points'),
        (0.5, 1e-4, swing(-0.01, 0.001), None),
    ],
)
def test_an_amplitude_that_would_change_the_contact_gets_a_warning(
    tmp_path, friction, along, squeeze, message
):
    problem = one_part(
        tmp_path,
        LAW,
        mesh=block((6, 2), size=(2, 0.5)),
        lcbcs={'floor': on('Bottom', floor(), friction)},
        **held(Top={0: swing(0, along), 1: squeeze}),
        **PERIODIC,
    )
    found = warnings_of(problem)[1]
    assert [message in one and "lcbcs['floor']" in one for one in found] == [True] * bool(message)


@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize('friction, bonded', [(0, {1: 0}), (3.0, {'all': 0})])
def test_the_modes_of_a_squeezed_pad_are_those_of_a_held_face(
    tmp_path, friction, bonded, is_finite
):
    top, poles = {0: 0, 1: -0.02}, []
    for keywords in [
        {'lcbcs': {'floor': on('Bottom', floor(), friction)}, **held(Top=top)},
        held(Top=top, Bottom=bonded),
    ]:
        mesh = block((6, 3), size=(2, 0.5))
        problem = one_part(tmp_path, LAW, None, is_finite, mass=f'{MASS} +', mesh=mesh, **keywords)
        problem.init_solvers()
        poles.append(problem_modes(problem, 4).modes.poles)
    assert_allclose(*poles, rtol=1e-7)
