"""Contact between deformable parts, against uniform states and closed forms."""

import numpy as np
import pytest
from assemblies import box, face, joined, stack
from models import imbalance, in_time, solve
from numpy.testing import assert_allclose
from touching import (
    SHAPES,
    between,
    elastic,
    held,
    in_steps,
    mapped,
    plane_of,
    quarter_ring,
    slider,
    two_parts,
)

from sfepy_maxwell import (
    curve_mesh,
    eval_contact_pressure,
    eval_contact_traction,
    eval_gap,
    eval_reaction,
)

CELLS = {2: ((3, 1), (4, 2)), 3: ((3, 1, 2), (2, 1, 3))}
FACES = 'Lower_face', 'Upper_face'


@pytest.mark.parametrize('ratio, friction', [(1, 0), (1e5, 0.5), (1e-5, 0)])
@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('dim, simplex', SHAPES)
def test_a_uniform_pressure_passes_between_any_meshes(
    tmp_path, dim, simplex, order, ratio, friction
):
    mesh, regions = stack(*CELLS[dim], simplex, 0.25)
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(young, 0.0, plane_of(dim)) for young in (1, ratio)],
        in_steps(1),
        order=order,
        regions=regions,
        lcbcs={'touch': between(*FACES, friction)},
        **held(
            Bottom={'all': 0}, Top={0: 0, 1: lambda t: -0.05 * t} | ({2: 0} if dim == 3 else {})
        ),
    )
    solve(problem)
    pressure, points = 0.1 / (1 + 1 / ratio), np.random.default_rng(0).uniform(size=(20, dim))
    points[:, 1] = 0.5
    for name, sign in zip(FACES, (-1, 1), strict=True):
        exact = sign * pressure * np.eye(dim)[1]
        assert_allclose(eval_contact_pressure(problem, name, points), pressure, rtol=1e-8)
        assert_allclose(
            eval_contact_traction(problem, name, points), [exact] * 20, atol=1e-8 * pressure
        )
        assert_allclose(eval_reaction(problem, name), exact, atol=1e-8 * pressure)
        assert not eval_gap(problem, name, points).any()


def test_an_open_gap_is_known_from_both_sides_however_wide(tmp_path):
    mesh, regions = stack(*CELLS[2])
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(1, 0)] * 2,
        in_steps(2),
        regions=regions,
        lcbcs={'touch': between(*FACES)},
        **held(Bottom={'all': 0}, Top={0: 0, 1: lambda t: 8 * t**6}),
    )
    result = solve(
        problem, lambda *_: {name: eval_gap(problem, name, [[0.3, 0.5]])[0] for name in FACES}
    )
    assert_allclose([result[name] for name in FACES], [[0, 0.125, 8]] * 2, atol=1e-10)


def on_circles(first, second):
    middles = (first + second) / 2
    radii = (np.hypot(*first.T) + np.hypot(*second.T)) / 2
    return middles * (radii / np.hypot(*middles.T))[:, None]


@pytest.mark.parametrize('order, is_curved', [(1, False), (2, False), (2, True)])
def test_a_shrink_fit_has_its_closed_form_pressure(tmp_path, order, is_curved):
    overlap, count = 1e-4, 1 if is_curved else 3
    mesh = joined(
        quarter_ring((4 * count, 7 * count), 1, 2 + overlap),
        quarter_ring((4 * count, 10 * count), 2, 3),
    )
    cuts = {'Left': ('vertices in x < 1e-9', 'facet'), 'Bottom': ('vertices in y < 1e-9', 'facet')}
    regions = {
        'Shaft': ('vertices by shaft *v r.A', 'facet'),
        'Hub': ('vertices by hub *v r.B', 'facet'),
    }
    keywords = held(Left={0: 0}, Bottom={1: 0})
    keywords['functions'] |= {
        'shaft': lambda x, domain=None: np.flatnonzero(np.hypot(*x.T) > 1.999),
        'hub': lambda x, domain=None: np.flatnonzero(np.hypot(*x.T) < 2.001),
    }
    problem = two_parts(
        tmp_path,
        curve_mesh(mesh, on_circles) if is_curved else mesh,
        [elastic(210.0, 0.3, 'stress'), elastic(70.0, 0.33, 'stress')],
        in_steps(1),
        order=order,
        regions=regions | cuts,
        faces=False,
        lcbcs={'fit': between('Shaft', 'Hub')},
        **keywords,
    )
    solve(problem)
    exact = overlap / (2 * ((13 / 5 + 0.33) / 70 + (5 / 3 - 0.3) / 210))
    angles = np.linspace(0, np.pi / 2, 9)
    for name in regions:
        found = eval_contact_pressure(problem, name, 2 * np.c_[np.cos(angles), np.sin(angles)])
        assert found.mean() == pytest.approx(exact, rel=2e-3)
        # Straight cells of order 2 resolve the polygon's corners, so their pressure ripples.
        assert_allclose(found, exact, rtol=4e-3 if order == 2 and not is_curved else 2e-3)


@pytest.mark.parametrize('order', [1, 2])
def test_a_wedge_slides_up_another_at_the_closed_form_ratio(tmp_path, order):
    mesh = joined(
        mapped((7, 2), lambda s, t: (6 * s, t * (1 + 0.6 * s))),
        mapped((5, 2), lambda s, t: (1 + 4 * s, (1 - t) * (1.1 + 0.4 * s) + 2.5 * t)),
    )
    keywords = held(Bottom={'all': 0}, Top={0: lambda t: 0.01 * t, 1: 0})
    keywords['functions']['slope'] = lambda x, domain=None: np.flatnonzero(
        abs(x[:, 1] - 1 - x[:, 0] / 10) < 1e-9
    )
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(1e3, 0.3), elastic(2e3, 0.3)],
        in_steps(2),
        order=order,
        regions={
            name: (f'vertices by slope *v r.{name[0]}', 'facet') for name in ('A_face', 'B_face')
        },
        lcbcs={'touch': between('A_face', 'B_face', 0.5)},
        **keywords,
    )
    solve(problem)
    along, down = eval_reaction(problem, 'Top')
    assert -along / down == pytest.approx(0.6 / 0.95, rel=2e-3)


def rounded(shape, radius, width, sign, start=0.0):
    """A cylinder's cap on the side `sign` of y = 0, with fine cells over this width."""

    def place(s, t):
        s = start + (1 - start) * s
        x = width * s + (0.7 * radius - width) * s**7
        sag = radius - np.sqrt(radius**2 - x**2)
        t = t if sign > 0 else 1 - t
        depth = width * t + (radius - width) * t**5
        return x, sign * (sag + depth * (1 - sag / radius))

    return mapped(shape, place)


@pytest.mark.long
@pytest.mark.parametrize('load, allowed', [(35e3, 0.03), (350.0, 0.01)])
def test_a_steel_cylinder_on_aluminium_has_the_peak_of_hertz(tmp_path, load, allowed):
    """NAFEMS R0094, no. 1."""
    half = 6.21 * (load / 35e3) ** 0.5
    base = mapped(
        (21, 12),
        lambda s, t: (
            2.5 * half * s + (100 - 2.5 * half) * s**7,
            -2 * half * (1 - t) - 100 * (1 - t) ** 5,
        ),
    )
    mesh = joined(rounded((26, 12), 50, 2.5 * half, 1), base)
    keywords = held(Left={0: 0}, Bottom={1: 0})
    keywords['functions']['round'] = lambda x, domain=None: np.flatnonzero(
        abs(np.hypot(x[:, 0], x[:, 1] - 50) - 50) < 1e-9
    )
    peaks = []
    for pair in [('Round', 'Flat'), ('Flat', 'Round')]:
        problem = two_parts(
            tmp_path,
            mesh,
            [elastic(210e3, 0.3), elastic(70e3, 0.3)],
            in_steps(1),
            load='dw_surface_ltr.i.Top(load.val, v)',
            order=2,
            regions={'Round': ('vertices by round *v r.A', 'facet'), 'Flat': face(1, 'y > -1e-9')},
            materials={'load': ({'val': -load / 70},)},
            lcbcs={'touch': between(*pair)},
            **keywords,
        )
        solve(problem)
        peaks += [eval_contact_pressure(problem, name, [[0, 0]])[0] for name in ('Round', 'Flat')]
    assert_allclose(peaks, 3585.37 * (load / 35e3) ** 0.5, rtol=allowed)
    assert peaks[:2] == peaks[2:]


@pytest.mark.long
def test_two_cylinders_stick_where_cattaneo_and_mindlin_say(tmp_path):
    mesh = joined(rounded((64, 10), 8, 1.6, 1, -1), rounded((58, 10), 8, 1.6, -1, -1))
    keywords = held(
        Bottom={'all': 0}, Top={0: lambda t: 0.05 * max(t - 1, 0), 1: lambda t: -0.182 * min(t, 1)}
    )
    keywords['functions']['round'] = lambda x, domain=None: np.flatnonzero(
        abs(np.hypot(x[:, 0], abs(x[:, 1]) - 8) - 8) < 1e-9
    )
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(200.0, 0.3)] * 2,
        in_steps(4, 2.0),
        order=2,
        regions={
            name: (f'vertices by round *v r.{name[0]}', 'facet') for name in ('A_face', 'B_face')
        },
        lcbcs={'touch': between('A_face', 'B_face', 0.3)},
        **keywords,
    )
    solve(problem)
    shear, load = eval_reaction(problem, 'Top') * [1, -1]
    half, cell = 0.68078 * (load / 10) ** 0.5, 0.05
    stuck, x = half * (1 - shear / (0.3 * load)) ** 0.5, np.linspace(-0.75, 0.75, 301)
    assert 0.3 < stuck / half < 0.85
    for name, sign in [('A_face', 1), ('B_face', -1)]:
        points = np.c_[x, sign * (8 - np.sqrt(64 - x**2))]
        drags, pressures = sign * eval_contact_traction(problem, name, points).T
        sticks = x[(abs(x) < half - cell) & (-drags < 0.29 * pressures)]
        assert_allclose([-sticks[0], sticks[-1]], stuck, atol=cell)
        exact = (
            0.6
            * load
            / (np.pi * half**2)
            * (np.sqrt((half**2 - x**2).clip(0)) - np.sqrt((stuck**2 - x**2).clip(0)))
        )
        assert np.abs(drags + exact).mean() < 0.03 * exact.max()


@pytest.mark.long
@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize(
    'dim, simplex, order', [(2, False, 1), (2, True, 2), (3, False, 1), (3, True, 1)]
)
def test_rubber_slides_far_over_steel_and_back(tmp_path, dim, simplex, order, is_finite):
    mesh, regions = slider(dim, simplex)
    top = {0: lambda t: np.interp(t, [1, 4, 7], [0, 2.4, 0]), 1: lambda t: -0.02 * min(t, 1)}
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(young, 0.3, plane_of(dim)) for young in (1, 1e5)],
        in_steps(7, 7.0),
        is_finite,
        order=order,
        regions=regions,
        lcbcs={'touch': between('Base', 'Pad', 0.4)},
        **held(Bottom={'all': 0}, Top=top | ({2: 0} if dim == 3 else {})),
    )
    result = solve(problem, lambda *_: {name: eval_reaction(problem, name) for name in regions})
    assert_allclose(result['Pad'], -result['Base'], atol=1e-10)
    assert_allclose(
        result['Pad'][[3, 4, 6, 7], 0] / result['Pad'][[3, 4, 6, 7], 1],
        [-0.4, -0.4, 0.4, 0.4],
        rtol=1e-4,
    )
    losses = np.diff(result['friction'])[[3, 6]]
    assert_allclose(losses, 0.8 * 0.4 * result['Pad'][[4, 7], 1], rtol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize('scheme', ['cg1', 'damped'])
@pytest.mark.parametrize('friction, gap', [(0, 0.013), (0.3, 0.413)])
def test_two_bars_that_collide_keep_their_momentum_and_gain_no_energy(
    tmp_path, friction, gap, scheme
):
    mesh = joined(box((20, 2), [-1 - gap, 0], [-gap, 0.1]), box((23, 3), [0, 0], [1, 0.1]))
    speed = 0.01 if gap < 0.1 else 0.05
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(1.0, 0.0)] * 2,
        in_steps(int(25 * (gap / speed + 3)), gap / speed + 3, scheme=scheme),
        has_mass=True,
        regions={'Nose': face(0, f'x > {-gap - 1e-6}'), 'Tail': face(1, 'x < 1e-6')},
        ics={'throw': ('A', {'du.0': speed})},
        lcbcs={'touch': between('Nose', 'Tail', friction)},
    )

    def momenta(problem, ts, variables):
        return {
            name: problem.evaluate(f'ev_integrate.i.{name}(du)', du=variables['du'])
            for name in 'AB'
        }

    result = solve(problem, momenta)
    assert_allclose(result['A'] + result['B'] - [0.1 * speed, 0], 0, atol=1e-13)
    assert result['B'][-1, 0] == pytest.approx(0.1 * speed, rel=0.04)
    energy = result['kinetic'] + result['elastic']
    assert np.diff(energy).max() < (1e-9 if scheme == 'cg1' else 1e-3) * energy[
        0
    ] and energy.max() <= energy[0] * (1 + 1e-9)
    assert imbalance(result) < 1e-8 and np.abs(result['work']).max() < 1e-6 * energy[0]


@pytest.mark.parametrize('names', [('Upper', 'Lower'), ('Skin', 'Skin')], ids='-'.join)
def test_a_thin_wall_is_not_passed_within_one_step(tmp_path, names):
    """A beam on soft springs, and a block that comes from far above and goes far beyond it."""
    mesh = joined(box((9, 1), [0, 0], [1, 0.02]), box((7, 1), [0, 3], [1, 3.1]))
    skins = {'Lower': 'r.Skin *s r.A', 'Upper': 'r.Skin *s r.B'}
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(1e3, 0.0)] * 2,
        in_steps(1),
        load='- dw_dot.i.Bottom(soft.val, v, u)',
        materials={'soft': ({'val': 0.01},)},
        regions={'Skin': ('vertices of surface', 'facet')}
        | {name: (one, 'facet') for name, one in skins.items()},
        lcbcs={'touch': between(*names)},
        **held(Top={0: 0, 1: lambda t: -5 * t}),
    )
    solve(problem)
    assert eval_reaction(problem, 'Top')[1] == pytest.approx(-2.02 / (100 + 0.12e-3), rel=1e-7)


def test_a_part_under_a_load_finds_the_other_across_a_gap(tmp_path):
    mesh, regions = slider(2)
    mesh.coors[:15, 1] += 2.0
    regions['Pad'] = face(0, 'y < 2.001')
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(100.0, 0.3)] * 2,
        in_steps(1),
        load='dw_surface_ltr.i.Top(load.val, v)',
        materials={'load': 'load'},
        functions={'load': in_time(lambda t: {'val': -t})},
        regions=regions,
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        lcbcs={'touch': between('Base', 'Pad', 0.4)},
    )
    solve(problem)
    assert_allclose(eval_reaction(problem, 'Bottom'), [0, 1], atol=1e-8)


@pytest.mark.parametrize(
    'lcbcs, message',
    [
        ({'a': (list(FACES), {'u.all': None}, None, 'contact')}, r"write \(\['Lower_face', 'Upper"),
        ({'a': (list(FACES), {'u.1': 'u.1'}, None, 'contact')}, 'write'),
        ({'a': (*between(*FACES)[:-1], 0.3)}, 'a dict of options'),
        ({'a': ('Lower_face', {'u.all': None}, None, 'contact')}, 'For two deformable surfaces'),
        ({'a': between('Lower_face', 'Skin')}, 'share some facets'),
        ({'a': between(*FACES), 'b': between('Skin', 'Skin')}, 'the same facets apart'),
        ({'a': between('A', 'B')}, "of kind 'facet'"),
    ],
)
def test_a_wrong_condition_is_refused(tmp_path, lcbcs, message):
    mesh, regions = stack(*CELLS[2])
    regions['Skin'] = ('vertices of surface', 'facet')
    with pytest.raises(ValueError, match=message):
        solve(
            two_parts(
                tmp_path, mesh, [elastic(1, 0)] * 2, in_steps(1), regions=regions, lcbcs=lcbcs
            )
        )
