"""A surface that touches itself, against half models on a rigid plane."""

import runpy
import warnings

import numpy as np
import pytest
from assemblies import joined
from models import imbalance, solve
from numpy.testing import assert_allclose
from rubber import rubber
from touching import between, floor, held, in_steps, mapped, merged, on, one_part, where

from sfepy_maxwell import (
    RigidBody,
    eval_body,
    eval_contact_pressure,
    eval_gap,
    eval_reaction,
    shapes,
)
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.studies.descriptions import load_prepared


def arc(count, start):
    """A quarter of a tube of the radii 1 and 1.5."""

    def place(s, t):
        angle = np.pi / 2 * (t + start)
        return (1 + s / 2) * np.cos(angle), (1 + s / 2) * np.sin(angle)

    return mapped((4, count), place)


def flattened(folder, is_whole, order):
    """The force that flattens it, and the pressure in the middle of its bore."""
    counts = (28, 33) if order == 2 else (45, 52)
    mesh = merged(joined(arc(counts[0], 0), arc(counts[1], -1))) if is_whole else arc(counts[0], 0)
    plates = [
        RigidBody(
            shape=shapes.Plane([0, 1.5 * sign], [0, -sign]),
            motion={'y': lambda t, sign=sign: -1.03 * sign * t},
        )
        for sign in (1, -1)
    ]
    keywords = held(Cut={0: 0}) if is_whole else held(Cut={0: 0}, Half={1: 0})
    keywords['functions'] |= {
        'bore': where(lambda x, y: np.hypot(x, y) < 1.001),
        'skin': where(lambda x, y: np.hypot(x, y) > 1.499),
    }
    regions = {
        'Cut': 'vertices in x < 1e-9',
        'Bore': 'vertices by bore',
        'Skin': 'vertices by skin',
    }
    regions |= {} if is_whole else {'Half': 'vertices in y < 1e-9'}
    lcbcs = {
        'lid': on('Skin', plates[0]),
        'bore': between('Bore', 'Bore') if is_whole else on('Bore', floor()),
    }
    problem = one_part(
        folder,
        rubber(arms=((), ()), bulk=500).to_law('strain'),
        in_steps(8),
        True,
        mesh=mesh,
        order=order,
        faces=False,
        regions={name: (one, 'facet') for name, one in regions.items()},
        lcbcs=lcbcs | ({'floor': on('Skin', plates[1])} if is_whole else {}),
        **keywords,
    )
    solve(problem)
    points = [[0, 1], [0, -1]][: 1 + is_whole]
    return (
        eval_body(problem, plates[0])['fy'],
        eval_contact_pressure(problem, 'Bore', points),
        eval_gap(problem, 'Bore', points),
    )


@pytest.mark.long
@pytest.mark.parametrize('order', [1, 2])
def test_a_flattened_tube_equals_its_half_on_a_plane(tmp_path, order):
    whole, half = (flattened(tmp_path, is_whole, order) for is_whole in (True, False))
    assert whole[0] == pytest.approx(half[0], rel=5e-3)
    assert_allclose(whole[1], half[1][0], rtol=0.03, atol=1e-3)
    assert_allclose(whole[2], 2 * half[2][0], atol=1e-3)


def convolution(folder, lcbcs, order=2, ts=None):
    """One fold of a bellows, whose slot of 1 is closed by 1.4."""

    def place(s, t):
        angle, radius = np.clip(3 * s - 1, 0, 1) * np.pi, 0.5 + t
        straight = 6 * (np.clip(1 - 3 * s, 0, 1) + np.clip(3 * s - 2, 0, 1))
        return 20 - straight + radius * np.sin(angle), radius * np.cos(angle)

    regions = {
        'Upper': 'vertices in (x < 14.01) & (y > 1.1)',
        'Lower': 'vertices in (x < 14.01) & (y < -1.1)',
        'Skin': 'vertices of surface',
    }
    return one_part(
        folder,
        rubber(arms=((), ()), bulk=2000, long_term=1).to_law('axisymmetric'),
        ts or in_steps(7),
        True,
        mesh=mapped((24, 3), place),
        order=order,
        faces=False,
        regions={name: (one, 'facet') for name, one in regions.items()},
        lcbcs=lcbcs,
        **held(Lower={'all': 0}, Upper={0: 0, 1: lambda t: -1.4 * t}),
    )


@pytest.mark.long
@pytest.mark.parametrize('order, friction', [(2, 0), (1, 0.5), (2, 1.0)])
def test_a_fold_of_a_bellows_does_not_pass_through_itself(tmp_path, order, friction):
    problem = convolution(tmp_path, {'fold': between('Skin', 'Skin', friction)}, order)
    lips = [np.c_[np.linspace(14, 17, 201), np.full(201, side)] for side in (0.5, -0.5)]

    def watch(problem, ts, variables):
        upper, lower = (one + variables['u'].evaluate_at(one).reshape(-1, 2) for one in lips)
        x = np.linspace(max(upper[0, 0], lower[0, 0]), 16, 200)
        return {
            'opening': (np.interp(x, *upper.T) - np.interp(x, *lower.T)).min(),
            'gap': eval_gap(problem, 'Skin', [one[50] for one in lips]),
            'force': -eval_reaction(problem, 'Lower')[1],
        }

    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', '.*a sharp edge of Skin carries')
        result = solve(problem, watch)
    # The lips meet with their sharp edges, which sink in by up to a sixth of a cell. With
    # friction at order 1, that is 0.113 with any number of steps from 7 to 28.
    depth = 0.125 if order == 1 else 0.075
    assert result['opening'].min() > -depth and result['opening'][-1] < 0.02
    assert_allclose(result['gap'][0], 1, rtol=1e-9)
    slopes = np.abs(np.diff(result['force']))
    assert slopes[-1] > 10 * slopes[2] and imbalance(result) < 0.1


@pytest.mark.long
def test_a_crease_does_not_jump_to_a_state_of_more_energy(tmp_path):
    """In these steps, and with these points, Newton's method finds one at the travel 14.3."""
    description = runpy.run_path(str(example_path('bump_stop')))['define'](output_dir=str(tmp_path))
    description['integrals']['i'] = 6
    description['solvers']['ts'][1].update(t1=0.6, n_step=13)
    history = solve(load_prepared(description))
    assert abs(history['balance'][-1]) < 0.01 * history['work'][-1]
