"""The solvers that large models in contact need, on small ones, against a factorization."""

import numpy as np
import pytest
from assemblies import box, face, joined
from expected import may_warn
from models import solid, solve
from numpy.testing import assert_allclose
from touching import between, elastic, floor, held, in_steps, mapped, on, one_part, two_parts, where

from sfepy_maxwell import RigidBody, curve_mesh, shapes
from sfepy_maxwell.numerics.linear import direct
from sfepy_maxwell.numerics.multigrid import choice, hierarchy
from sfepy_maxwell.numerics.solve import tangent

pytestmark = [may_warn('the terms assume small strains'), may_warn('sharp edge')]

SKIN = {'Skin': ('vertices of surface', 'facet')}


def rubber(plane='strain'):
    return solid(2000.0, arms=([1.0], [0.5])).to_law(plane)


def swaged(folder, friction, ls):
    """A slanted sector of a bonded tube, under several shear moduli in a curved housing."""

    def place(s, t, length):
        angle = 0.3 + 0.6 * t
        return (2 + s) * np.cos(angle), (2 + s) * np.sin(angle), 3 * length

    def radius(coors):
        return np.hypot(*coors.T[:2])

    def middle(a, b):
        middle = (a + b) / 2
        middle[:, :2] *= ((radius(a) + radius(b)) / 2 / radius(middle))[:, None]
        return middle

    return one_part(
        folder,
        rubber(None),
        in_steps(2),
        is_finite=True,
        mesh=curve_mesh(mapped((2, 3, 4), place), middle),
        order=2,
        ls=(ls, {}),
        faces=False,
        regions={'Bore': ('vertices by bore', 'facet'), 'Rim': ('vertices by rim', 'facet')},
        functions={
            'bore': where(lambda x, y, z: np.hypot(x, y) < 2.001),
            'rim': where(lambda x, y, z: np.hypot(x, y) > 2.999),
            'housing': lambda ts, coors: 3 - 0.1 * ts.time - radius(coors),
        },
        ebcs={'bore': ('Bore', {'u.all': 0.0})},
        lcbcs={'housing': on('Rim', 'housing', friction)},
    )


def loose(folder, friction, ls, is_finite=True):
    """Only a floor and a flat punch hold it. Without friction, it may also slide along them."""
    punch = RigidBody(shape=shapes.Plane([0, 1], [0, -1]), motion={'y': lambda t: -0.15 * t})
    return one_part(
        folder,
        rubber(),
        in_steps(2),
        is_finite,
        mesh=mapped((8, 6), lambda s, t: (2 * s, t * (1 - 0.3 * (s - 0.5) ** 2))),
        order=2,
        ls=(ls, {}),
        faces=False,
        regions=SKIN,
        lcbcs={'floor': on('Skin', floor(), friction), 'punch': on('Skin', punch, friction)},
    )


def weighed(folder, friction, ls):
    """A free rigid ball under a force."""
    ball = RigidBody(shape=shapes.Sphere([1, 3], 2), load={'y': lambda t: -0.5 * t})
    return one_part(
        folder,
        rubber(),
        in_steps(2),
        is_finite=True,
        mesh=box((10, 5), [0, 0], [2, 1]),
        order=2,
        ls=(ls, {}),
        lcbcs={'ball': on('Top', ball, friction)},
        **held(Bottom={'all': 0}),
    )


def dragged(folder, friction, ls):
    """Two parts."""
    bead = mapped((10, 2), lambda s, t: (0.4 + 1.2 * s, 0.5 + 0.6 * t + (1 - t) * (s - 0.5) ** 2))
    return two_parts(
        folder,
        joined(bead, box((9, 2), [0, 0], [2, 0.5])),
        [rubber(), elastic(8.0, 0.3)],
        in_steps(2),
        is_finite=True,
        order=2,
        ls=(ls, {}),
        regions={'Bead': ('vertices of surface *v r.A', 'facet'), 'Pad': face(1, 'y > 0.499')},
        lcbcs={'touch': between('Bead', 'Pad', friction)},
        **held(Bottom={'all': 0}, Top={0: lambda t: 0.1 * t, 1: lambda t: -0.06 * t}),
    )


def pressurized(folder, friction, ls):
    """A fluid gets under a bead."""

    def oil(ts, coors, mode=None, **_):
        return {'p': 0.2 * max(ts.time - 0.5, 0), 'source': [0, 0.6]} if mode == 'special' else None

    keywords = held(Top={0: 0, 1: lambda t: -0.05 * min(2 * t, 1)})
    keywords['functions']['oil'] = oil
    return one_part(
        folder,
        rubber(),
        in_steps(2),
        is_finite=True,
        load='dw_fluid_pressure.i.Wet(oil.p, oil.source, v, u)',
        mesh=mapped((12, 3), lambda s, t: (2 * s, t + (1 - t) * 1.5 * (s - 0.5) ** 2)),
        order=2,
        ls=(ls, {}),
        materials={'oil': 'oil'},
        faces=False,
        regions={
            'Top': ('vertices in (y > 0.999)', 'facet'),
            'Wet': ('vertices of surface -s r.Top', 'facet'),
        },
        lcbcs={'floor': on('Wet', floor(), friction)},
        **keywords,
    )


def loose_and_linear(folder, friction, ls):
    return loose(folder, friction, ls, is_finite=False)


MODELS = [swaged, loose, loose_and_linear, weighed, dragged, pressurized]


def assert_same(found, expected):
    """A body that can slide freely may stand anywhere along its floor."""
    for name in {'elastic', 'viscoelastic', 'dissipated', 'friction', 'work'} & expected.keys():
        assert_allclose(found[name], expected[name], atol=1e-7 * expected['work'][-1], err_msg=name)
    assert_allclose(found['u'][:, 1::2], expected['u'][:, 1::2], atol=1e-7)


@pytest.mark.long
@pytest.mark.parametrize('friction, is_deep', [(0.0, False), (0.3, False), (0.3, True)])
@pytest.mark.parametrize('model', MODELS)
def test_multigrid_gives_what_a_factorization_does(tmp_path, monkeypatch, model, friction, is_deep):
    if is_deep:
        monkeypatch.setattr(hierarchy, 'COARSEST', 60)
        monkeypatch.setattr(hierarchy, 'MOST_TO_FACTORIZE', 0.0)
    problem = model(tmp_path, friction, 'ls.multigrid')
    assert_same(solve(problem), solve(model(tmp_path, friction, 'ls.fast_direct')))
    tally = problem.get_ls().tally
    assert 0 < tally.n_iterations < 120 * tally.n_solves


def test_auto_takes_multigrid_for_contact_only_if_no_factorization_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, 'ALWAYS_DIRECT', 0)
    monkeypatch.setattr(choice, 'LEAST_WITH_PRESSURES', 0)
    expected = solve(roomy := loose(tmp_path, 0.3, 'ls.auto'))
    assert roomy.get_ls().tally.n_solves == 0
    monkeypatch.setattr(choice, 'free_memory', lambda: 0)
    assert_same(solve(cramped := loose(tmp_path, 0.3, 'ls.auto')), expected)
    assert 'would not fit' in cramped.get_ls().method


@pytest.mark.skipif('pardiso' not in direct.installed_libraries(), reason='needs the extra fast')
@pytest.mark.parametrize('model', MODELS)
def test_single_precision_serves_friction(tmp_path, monkeypatch, model):
    expected = solve(model(tmp_path, 0.3, 'ls.fast_direct'))
    monkeypatch.setattr(direct, 'FEWEST_FOR_SINGLE', 0)
    monkeypatch.setattr(tangent, 'FEWEST_FOR_PIVOTS', 0)
    assert_same(solve(problem := model(tmp_path, 0.3, 'ls.fast_direct')), expected)
    # The springs of a loose body are too soft for it, so double precision may take over there.
    is_held = model in (swaged, dragged, pressurized)
    assert problem.get_ls().method.startswith('LU by PARDISO' + ' in single' * is_held)
