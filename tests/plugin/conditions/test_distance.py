"""Distance functions as users really write them."""

import numpy as np
import pytest
from models import ELASTIC, block, make, warnings_of
from rubber import part, rubber
from scipy.spatial.transform import Rotation

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.numerics.contact.distance import is_near_sharp_corner


def pressed(folder, distance, *times, is_finite=False):
    """The force on a clamped block at each time point, and the warnings."""
    keywords = {
        'ts': {'n_step': 5},
        'mesh': block((6, 3)),
        'order': 2,
        'ebcs': {'base': ('Bottom', {'u.all': 0.0})},
        'lcbcs': {'tool': ('Top', *times, {'u.all': None}, None, 'contact', 'tool')},
        'functions': {'tool': distance},
    }
    problem = (
        part(folder, rubber().to_law('strain'), **keywords)
        if is_finite
        else make(folder, f'{ELASTIC} = 0', **keywords)
    )
    result, told = warnings_of(
        problem, watch=lambda one, *_: {'f': eval_reaction(one, 'Bottom')[1]}
    )
    return result['f'], told


def lid(ts, x):
    return 1.004 - 0.02 * ts.time - x[:, 1]


def radius(ts, x):
    return np.hypot(x[:, 0] - 0.4, x[:, 1] - 6.004 + 0.02 * ts.time)


@pytest.mark.parametrize('times', [(), ([(0.1, 2.0)],)])
@pytest.mark.parametrize('spoil', [np.abs, np.square, lambda d: np.maximum(d, 0)])
@pytest.mark.parametrize(
    'distance', [lid, lambda ts, x: radius(ts, x) - 5, lambda ts, x: 1 - x[:, 1]]
)
def test_a_distance_with_no_sign_is_refused(tmp_path, distance, spoil, times):
    with pytest.raises(ValueError, match=r"lcbcs\['tool'\].*is not negative beyond"):
        pressed(tmp_path, lambda ts, x: spoil(distance(ts, x)), *times)


@pytest.mark.parametrize(
    'distance, times',
    [
        (lambda ts, x: -lid(ts, x), ([(0.1, 2.0)],)),
        (lambda ts, x: lid(ts, x) * (1 if ts.time < 0.5 else -1), ([(0.0, 0.3), (0.6, 2.0)],)),
        (lambda ts, x: -lid(ts, x) if ts.time > 0.3 else np.ones(len(x)), ()),
    ],
)
def test_the_wrong_sign_is_refused_whenever_the_rigid_body_comes(tmp_path, distance, times):
    with pytest.raises(ValueError, match='wrong sign'):
        pressed(tmp_path, distance, *times)


def test_a_thin_wall_and_a_function_that_holds_only_nearby_are_taken(tmp_path):
    expected = pressed(tmp_path, lid)[0]
    thin = pressed(tmp_path, lambda ts, x: np.abs(lid(ts, x) + 0.006) - 0.006)[0]
    assert thin == pytest.approx(expected, rel=1e-8)
    far = pressed(tmp_path, lambda ts, x: np.where(x[:, 1] < 3, 5 - x[:, 1], np.nan))[0]
    assert not far.any()


@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize('result', [np.float32, np.float64])
def test_single_precision_gives_the_force_of_double_precision(tmp_path, result, is_finite):
    expected = pressed(tmp_path, lambda ts, x: radius(ts, x) - 5, is_finite=is_finite)[0]
    found, told = pressed(
        tmp_path, lambda ts, x: result(np.float32(radius(ts, x))) - 5, is_finite=is_finite
    )
    assert not told and found == pytest.approx(expected, abs=1e-4 * expected.max())


@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize(
    'scaled', [lambda r: r**2 - 25, lambda r: 1e3 * (r - 5), lambda r: (r - 5) / 1e3]
)
def test_a_scaled_distance_gives_the_force_and_only_its_own_warning(tmp_path, scaled, is_finite):
    expected = pressed(tmp_path, lambda ts, x: radius(ts, x) - 5, is_finite=is_finite)[0]
    found, told = pressed(tmp_path, lambda ts, x: scaled(radius(ts, x)), is_finite=is_finite)
    assert ['so it is no distance' in text for text in told] == [True]
    assert found == pytest.approx(expected, abs=1e-7 * expected.max())


@pytest.mark.parametrize('dim', [2, 3])
@pytest.mark.parametrize('turn', [0.0, 0.5, np.pi / 4])
@pytest.mark.parametrize('radius, is_sharp', [(0.0, True), (0.01, True), (0.1, False), (1, False)])
def test_a_sharp_hollow_corner_is_told_from_a_fillet(dim, turn, radius, is_sharp):
    """Facets of the size 0.1 lie on the floor of a bore, which is turned about the z axis."""
    rotation = Rotation.from_rotvec([0, 0, turn]).as_matrix()[:dim, :dim]

    def distance(points):
        x = points @ rotation
        offsets = np.c_[np.linalg.norm(x[:, ::2], axis=1) - 2, -x[:, 1]] + radius
        return radius - np.linalg.norm(offsets.clip(0), axis=1) - offsets.max(axis=1).clip(max=0)

    points = np.array([[2, 0, 0], [1.95, 0, 0], [1.88, 0, 0], [1.5, 0, 0]])[:, :dim] @ rotation.T
    found = is_near_sharp_corner(distance, points, np.full(4, 0.1))
    assert found.tolist() == [is_sharp] * 3 + [False]
