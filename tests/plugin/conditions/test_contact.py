"""The LCBC kind 'contact' without inertia, against closed forms."""

import meshio
import numpy as np
import pytest
from models import (
    DYNAMIC,
    ELASTIC,
    KAPPA,
    LAM,
    LAW,
    MU,
    STATIC,
    block,
    imbalance,
    in_time,
    make,
    moving,
    shear_modulus,
    solid,
    solve,
    warnings_of,
    with_law,
)
from numpy.testing import assert_allclose

from sfepy_maxwell import eval_contact_pressure, eval_gap, eval_reaction

YOUNG = MU * (3 * LAM + 2 * MU) / (LAM + MU)
PLANE_YOUNG = 4 * MU * (LAM + MU) / (LAM + 2 * MU)
ONE_STEP = {'t1': 1.0, 'n_step': 2}
SIDE = {'side': ('Left', {'u.0': 0.0})}


def contact(region, distance, *times):
    return (region, *times, {'u.all': None}, None, 'contact', distance)


def floor(ts, coors):
    return coors[:, 1]


def pressed(folder, distance=floor, top=-0.001, equation=f'{ELASTIC} = 0', ts=ONE_STEP, **keywords):
    """A block whose top is moved, over a rigid body."""
    functions = {'distance': distance} | ({'top': moving(top)} if callable(top) else {})
    ebcs = {**SIDE, 'top': ('Top', {'u.1': 'top' if callable(top) else top})}
    keywords.setdefault('lcbcs', {'floor': contact('Bottom', 'distance')})
    return make(
        folder, equation, ts, ebcs=ebcs | keywords.pop('ebcs', {}), functions=functions, **keywords
    )


def on_bottom(problem, ts, variables):
    points = np.zeros((7, problem.domain.shape.dim))
    points[:, ::2] = np.linspace(0, 1, 7)[:, None]
    return {
        'pressure': eval_contact_pressure(problem, 'Bottom', points),
        'gap': eval_gap(problem, 'Bottom', points),
        'force': eval_reaction(problem, 'Bottom')[1],
    }


def distorted(shape, simplex):
    """A block with the same faces, and no two cells alike."""
    mesh = block(shape, simplex)
    coors = mesh.coors
    coors += np.random.default_rng(0).uniform(-0.05, 0.05, coors.shape) * (coors % 1 > 1e-9)
    return mesh


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('simplex', [False, True])
@pytest.mark.parametrize('shape', [(3, 2), (4, 1, 4)])
def test_a_punch_under_a_force_passes_the_patch_test(tmp_path, shape, simplex, order):
    """Only contact holds it, it starts above the floor, and its rim also has ebcs."""
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_surface_ltr.i.Top(m.pull, v)',
        ONE_STEP,
        mesh=distorted(shape, simplex),
        order=order,
        material={'pull': -0.002},
        ebcs=SIDE | ({'near': ('Near', {'u.2': 0.0})} if len(shape) == 3 else {}),
        lcbcs={'floor': contact('Bottom', 'distance')},
        functions={'distance': lambda ts, coors: coors[:, 1] + 0.003},
    )
    result = solve(problem, on_bottom)
    heights = problem.fields['displacement'].get_coor()[:, 1]
    expected = -0.003 - 0.002 * heights / (YOUNG if len(shape) == 3 else PLANE_YOUNG)
    assert_allclose(result['u'][-1, 1 :: len(shape)], expected, rtol=2e-6)
    assert_allclose(result['pressure'], 0.002, rtol=1e-6)
    assert_allclose(result['force'], 0.002, rtol=1e-6)
    assert not result['gap'].any()


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('simplex', [False, True])
def test_a_cylinder_passes_the_patch_test_also_on_its_axis(tmp_path, simplex, order):
    problem = with_law(
        tmp_path,
        solid(arms=((), ())).to_law('axisymmetric'),
        ts=ONE_STEP,
        mesh=distorted((3, 2), simplex),
        order=order,
        ebcs={'top': ('Top', {'u.1': -0.001})},
        lcbcs={'floor': contact('Bottom', 'floor')},
        functions={'floor': floor},
    )
    result = solve(problem, on_bottom)
    assert_allclose(result['pressure'], 0.001 * YOUNG, rtol=1e-9)
    assert_allclose(result['force'], np.pi * 0.001 * YOUNG, rtol=1e-9)


def test_a_moving_floor_presses_does_work_and_lets_go(tmp_path):
    problem = pressed(
        tmp_path,
        lambda ts, coors: coors[:, 1] - 0.001 * np.sin(2 * np.pi * ts.time),
        top=0.0,
        ts={'n_step': 20},
    )
    result = solve(problem, on_bottom)
    height = 0.001 * np.sin(2 * np.pi * result['time'])
    assert_allclose(result['force'], PLANE_YOUNG * np.maximum(height, 0), atol=1e-14)
    assert_allclose(result['gap'][:, 3], np.maximum(-height, 0), atol=1e-14)
    assert_allclose(result['work'], PLANE_YOUNG * np.maximum(height, 0) ** 2 / 2, atol=1e-17)
    assert imbalance(result) < 1e-10


@pytest.mark.parametrize('terms', [STATIC, DYNAMIC])
@pytest.mark.parametrize('start, shear', [('relaxed', MU), ('instantaneous', MU + KAPPA.sum() / 2)])
def test_a_press_fit_starts_in_equilibrium(tmp_path, terms, start, shear):
    problem = pressed(
        tmp_path,
        equation=f'{terms} = 0',
        ts={**ONE_STEP, 'initial_state': start, 'arm_update': 'exponential'},
        ebcs={'side': ('Omega', {'u.0': 0.0})},
    )
    result = solve(problem, on_bottom)
    assert_allclose(result['pressure'][0], 0.001 * (LAM + 2 * MU / 3 + 4 * shear / 3), rtol=1e-9)


def test_a_given_overlap_is_moved_out_with_a_warning_and_then_relaxes(tmp_path):
    problem = pressed(
        tmp_path,
        lambda ts, coors: coors[:, 1] - 0.001,
        top=0.0,
        ts={**ONE_STEP, 'initial_state': 'given'},
    )
    result, warnings = warnings_of(problem, watch=on_bottom)
    assert len(warnings) == 1 and 'overlaps the rigid body by 0.001' in warnings[0]
    assert_allclose(result['pressure'], 0.001 * PLANE_YOUNG, rtol=1e-8)


def test_a_squeezed_fluid_has_no_relaxed_pressure(tmp_path):
    problem = with_law(
        tmp_path,
        solid(long_term=0.0).to_law('strain'),
        ts={**ONE_STEP, 'initial_state': 'relaxed'},
        ebcs={**SIDE, 'top': ('Top', {'u.1': -0.001})},
        lcbcs={'floor': contact('Bottom', 'floor')},
        functions={'floor': floor},
    )
    result = warnings_of(problem, watch=on_bottom)[0]
    assert_allclose(result['pressure'], 0, atol=1e-10)
    assert_allclose(result['gap'], 0, atol=1e-9)


def test_the_pressure_relaxes_along_the_prony_series(tmp_path):
    problem = pressed(
        tmp_path,
        equation=f'- {STATIC.replace("+", "-")} = 0',  # The sign of the equation does not matter.
        ts={'n_step': 6},
        ebcs={'side': ('Omega', {'u.0': 0.0})},
    )
    result = solve(problem, on_bottom)
    modulus = LAM + 2 * MU / 3 + 4 * shear_modulus(result['time']) / 3
    assert_allclose(result['force'], 0.001 * modulus, rtol=1e-9)


@pytest.mark.parametrize('order', [1, 2])
def test_a_block_in_a_groove_touches_three_walls_with_one_surface(tmp_path, order):
    walls = {'floor': floor, 'left': lambda ts, x: x[:, 0], 'right': lambda ts, x: 1.0002 - x[:, 0]}
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        ONE_STEP,
        order=order,
        regions={'Skin': ('r.Left +s r.Bottom +s r.Right', 'facet')},
        ebcs={'top': ('Top', {'u.1': -0.001})},
        lcbcs={name: contact('Skin', name) for name in walls},
        functions=walls,
    )
    solve(problem)
    sideways, down = -LAM * -0.0008 - 2 * MU * 0.0002, -LAM * -0.0008 + 2 * MU * 0.001
    pressures = eval_contact_pressure(problem, 'Skin', [[0, 0.5], [0.5, 0], [1, 0.5]])
    # At order 1 a corner node has one pressure for both of its faces.
    assert_allclose(pressures, [sideways, down, sideways], rtol=1e-6 if order == 2 else 0.4)
    assert_allclose(eval_reaction(problem, 'Top')[1], -down, rtol=1e-6)


@pytest.mark.parametrize('shape', [(2, 2), (2, 2, 2)])
def test_a_corner_does_not_sink_into_a_slanted_floor_and_its_pressure_is_doubted(tmp_path, shape):
    normal = np.array([0.6, 0.8, 0.0][: len(shape)])
    problem = pressed(
        tmp_path,
        lambda ts, coors: coors @ normal,
        mesh=block(shape),
        order=2,
        ebcs={'side': ('Top', {'u.all': 0.0}), 'top': ('Top', {'u.1': -0.001})},
    )
    with pytest.warns(UserWarning, match='a sharp edge of Bottom carries'):
        result = solve(problem)
    positions = problem.fields['displacement'].get_coor() + result['u'][-1].reshape(-1, len(shape))
    force = eval_reaction(problem, 'Bottom')
    assert abs((positions @ normal).min()) < 1e-11
    assert_allclose(force / np.linalg.norm(force), normal, atol=1e-8)


def disc(cells):
    """A quarter of the unit disc below the origin, with small cells at its lowest point."""
    mesh = block((cells, cells))
    x, y = mesh.coors.T.copy()
    x, y = x**2.5, 1 - y**2.5
    mesh.coors[:] = np.c_[x * np.sqrt(1 - y**2 / 2), 1 - y * np.sqrt(1 - x**2 / 2)]
    return mesh


@pytest.mark.long
def test_a_ball_under_its_weight_follows_hertz(tmp_path):
    """The facets' sag is larger than the whole indentation at the edge of the contact."""
    force = 4 / 3 * PLANE_YOUNG * 0.04**3  # For a contact radius of 0.04.
    problem = with_law(
        tmp_path,
        solid(arms=((), ())).to_law('axisymmetric')
        | {'weight': [[0.0], [-force / (2 * np.pi / 3)]]},
        f'{LAW} = dw_volume_lvf.i.Omega(m.weight, v)',
        ONE_STEP,
        mesh=disc(36),
        order=2,
        faces=False,
        regions={'Skin': ('vertices by skin', 'facet')},
        lcbcs={'floor': contact('Skin', 'floor')},
        functions={
            'floor': lambda ts, coors: coors[:, 1] + 0.1,
            'skin': lambda x, domain: np.flatnonzero(np.hypot(x[:, 0], x[:, 1] - 1) > 1 - 1e-9),
        },
    )
    solve(problem)
    radii = np.array([0, 0.02, 0.06, 0.08])
    points = np.c_[radii, 1 - np.sqrt(1 - radii**2)]
    peak = 1.5 * force / (np.pi * 0.04**2)
    expected = peak * np.sqrt(np.maximum(1 - (radii / 0.04) ** 2, 0))
    assert_allclose(eval_contact_pressure(problem, 'Skin', points), expected, atol=0.02 * peak)
    ratio = np.maximum(radii / 0.04, 1)
    gaps = 0.04**2 / np.pi * ((ratio**2 - 2) * np.arccos(1 / ratio) + np.sqrt(ratio**2 - 1))
    assert_allclose(eval_gap(problem, 'Skin', points), gaps, rtol=0.02)
    assert_allclose(eval_reaction(problem, 'Skin')[1], force, rtol=2e-3)


def dropped(folder, cells, simplex, distance, weight=1e-3):
    """A unit disc that nothing but contact holds."""
    mesh = block((cells, cells), simplex)
    square = 2 * mesh.coors - 1
    radii = np.maximum(np.hypot(*square.T), 1e-12)
    mesh.coors[:] = square * (np.abs(square).max(axis=1) / radii)[:, None]
    return make(
        folder,
        f'{ELASTIC} = dw_volume_lvf.i.Omega(m.weight, v)',
        ONE_STEP,
        mesh=mesh,
        order=2,
        faces=False,
        material={'weight': [[0.0], [-weight]]},
        regions={'Skin': ('vertices of surface', 'facet')},
        lcbcs={'rigid': contact('Skin', 'distance')},
        functions={'distance': distance},
    )


@pytest.mark.long
@pytest.mark.parametrize('simplex', [False, True])
def test_a_disc_finds_the_bottom_of_a_bowl(tmp_path, simplex):
    problem = dropped(tmp_path, 16, simplex, lambda ts, x: 2.01 - np.hypot(*(x - [0.005, 1]).T))
    solve(problem)
    assert_allclose(eval_reaction(problem, 'Skin'), [0, 1e-3 * np.pi], atol=1e-5)
    assert eval_gap(problem, 'Skin', [[0, -1]]) == 0


def test_a_contact_much_narrower_than_a_cell_gets_a_warning(tmp_path):
    problem = dropped(tmp_path, 4, False, lambda ts, x: x[:, 1] + 1, weight=1e-4)
    assert ['narrower than a cell' in text for text in warnings_of(problem)[1]] == [True]


def ring(angles, simplex=False):
    """A part of a ring with the radii 1 and 2, cut at these angles."""
    mesh = block((4, len(angles) - 1), simplex)
    x, y = mesh.coors.T.copy()
    angle = np.radians(np.interp(y, np.linspace(0, 1, len(angles)), angles))
    mesh.coors[:] = (1 + x[:, None]) * np.c_[np.cos(angle), np.sin(angle)]
    return mesh


def on_shaft(folder, angles, fit):
    return make(
        folder,
        f'{ELASTIC} = 0',
        ONE_STEP,
        mesh=ring(angles),
        order=2,
        faces=False,
        regions={
            'Bore': ('vertices by bore', 'facet'),
            'X': ('vertices in (x < 1e-9)', 'facet'),
            'Y': ('vertices in (y < 1e-9)', 'facet'),
        },
        ebcs={'x': ('X', {'u.0': 0.0}), 'y': ('Y', {'u.1': 0.0})},
        lcbcs={'shaft': contact('Bore', 'shaft')},
        functions={
            'shaft': lambda ts, coors: np.hypot(*coors.T) - 1 - fit,
            'bore': lambda coors, domain: np.flatnonzero(np.hypot(*coors.T) < 1 + 1e-9),
        },
    )


def test_the_sag_of_uneven_cells_fakes_no_interference(tmp_path):
    """The sag is up to 6e-3, and the fits are a thousandth of that."""
    angles, points = [0, 5, 17, 25, 37, 42, 54, 66, 78, 90], [[1, 0], [0.6, 0.8], [0, 1]]
    loose, tight = (on_shaft(tmp_path, angles, fit) for fit in (-6e-6, 6e-6))
    assert not solve(loose)['u'].any()
    assert_allclose(eval_gap(loose, 'Bore', points), 6e-6, rtol=1e-5)
    solve(tight)
    lame = 6e-6 * 3 / (1 / (2 * LAM + 2 * MU) + 4 / (2 * MU))
    assert_allclose(eval_contact_pressure(tight, 'Bore', points), lame, rtol=0.04)


def test_a_curve_too_coarse_to_rebuild_gets_a_warning(tmp_path):
    warnings = warnings_of(on_shaft(tmp_path, [0, 45, 90], 1e-4))[1]
    assert any('too coarse to tell the true surface' in text for text in warnings)


def test_a_rigid_body_with_times_comes_and_goes(tmp_path):
    lcbcs = {'floor': contact('Bottom', 'distance', [(0.2, 0.6)])}
    result = solve(pressed(tmp_path, ts={'n_step': 5}, lcbcs=lcbcs), on_bottom)
    assert_allclose(result['force'], 0.001 * PLANE_YOUNG * np.array([0, 1, 1, 0, 0]), atol=1e-13)
    assert result['gap'][:, 0].tolist() == [np.inf, 0, 0, np.inf, np.inf]


@pytest.mark.parametrize('order', [1, 2])
def test_an_ebc_that_holds_nodes_inside_takes_precedence_with_a_warning(tmp_path, order):
    problem = pressed(tmp_path, order=order, ebcs={'all': ('Bottom', {'u.1': -0.0005})})
    result, warnings = warnings_of(problem, watch=on_bottom)
    assert len(warnings) == 1 and 'they take precedence' in warnings[0]
    assert_allclose(result['force'], 0.0005 * PLANE_YOUNG)


@pytest.mark.parametrize('order', [1, 2])
def test_a_node_that_is_clamped_on_the_floor_shares_the_force(tmp_path, order):
    problem = pressed(
        tmp_path,
        mesh=block((4, 2)),
        order=order,
        regions={'Corner': ('r.Left *v r.Bottom', 'vertex')},
        ebcs={'corner': ('Corner', {'u.1': 0.0})},
    )
    result = solve(problem, on_bottom)
    assert_allclose(result['force'], 0.001 * PLANE_YOUNG, rtol=1e-9)
    assert_allclose(result['pressure'], 0.001 * PLANE_YOUNG, rtol=1e-8)


def test_a_material_that_changes_in_time_changes_the_pressure(tmp_path):
    problem = make(
        tmp_path,
        'dw_lin_elastic_iso.i.Omega(n.lam, n.mu, v, u) = 0',
        {'n_step': 4},
        materials={'n': 'n'},
        ebcs={**SIDE, 'top': ('Top', {'u.1': -0.001})},
        lcbcs={'floor': contact('Bottom', 'floor')},
        functions={'floor': floor, 'n': in_time(lambda time: {'lam': 0.0, 'mu': 2 - time})},
    )
    result = solve(problem, on_bottom)
    assert_allclose(result['force'], 0.002 * (2 - result['time']), rtol=1e-9)


@pytest.mark.parametrize(
    'distance, message',
    [
        (lambda ts, coors: -coors[:, 1], 'wrong sign'),
        (lambda ts, coors: coors, r'of the shape \(\d+,\), but it has the shape \(\d+, 2\)'),
        (lambda ts, coors: 0.0, r'but it has the shape \(\)'),
        (lambda ts, coors: None, 'no value'),
        (lambda ts, coors: coors[:, 1] > 0, 'bool'),
        (lambda ts, coors: coors[:, 1] + (np.nan if ts.time else 0), 'nan at the point .* t = 1'),
    ],
)
def test_a_bad_distance_is_named(tmp_path, distance, message):
    with pytest.raises(ValueError, match=rf"lcbcs\['floor'\].*{message}"):
        solve(pressed(tmp_path, distance))


def test_a_function_that_is_no_distance_gets_a_warning_and_the_right_pressure(tmp_path):
    result, warnings = warnings_of(pressed(tmp_path, lambda ts, x: 3 * x[:, 1]), watch=on_bottom)
    assert len(warnings) == 1 and 'grows by 3 per unit' in warnings[0]
    assert_allclose(result['pressure'], 0.001 * PLANE_YOUNG, rtol=1e-9)


@pytest.mark.parametrize('load', [[[0.0], [1e-3]], [[1e-7], [-1e-3]]])
def test_a_body_that_is_pulled_off_or_slides_away_is_an_error(tmp_path, load):
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_volume_lvf.i.Omega(m.f, v)',
        material={'f': load},
        lcbcs={'floor': contact('Bottom', 'floor')},
        functions={'floor': floor},
    )
    with pytest.raises(RuntimeError, match='does not settle, because nothing holds the body'):
        solve(problem)


@pytest.mark.long
def test_rigid_bodies_that_leave_no_room_are_an_error(tmp_path):
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        ebcs={'top': ('Top', {'u.all': 0.0})},
        lcbcs={'floor': contact('Bottom', 'floor'), 'lid': contact('Bottom', 'lid')},
        functions={'floor': floor, 'lid': lambda ts, x: np.abs(x[:, 1] - 0.01) - 0.011},
    )
    with pytest.raises(RuntimeError, match='not settle'):
        solve(problem)


@pytest.mark.parametrize('kind, ts', [('ts.simple', ONE_STEP), (None, None)])
def test_other_solvers_refuse_it_by_name(tmp_path, kind, ts):
    with pytest.raises(
        ValueError, match=f"{kind or 'ts.stationary'} cannot take the kind 'contact'"
    ):
        solve(pressed(tmp_path, kind=kind, ts=ts))


@pytest.mark.parametrize(
    'keywords, message',
    [
        ({'lcbcs': {'c': ('Bottom', {'u.1': None}, None, 'contact', 'distance')}}, 'write '),
        ({'lcbcs': {'c': ('Bottom', {'u.all': None}, None, 'contact')}}, 'write '),
        ({'lcbcs': {'c': contact('Omega', 'distance')}}, "kind 'facet'"),
        ({'order': 3}, 'order 1 or 2'),
    ],
)
def test_a_condition_that_cannot_be_taken_is_refused(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(pressed(tmp_path, **keywords))


def test_eval_gap_names_the_regions_that_it_knows_and_points_off_them(tmp_path):
    problem = pressed(tmp_path)
    solve(problem)
    with pytest.raises(ValueError, match='choose from: Bottom'):
        eval_gap(problem, 'Top', [[0, 1]])
    with pytest.raises(ValueError, match='is not on the surface Bottom'):
        eval_gap(problem, 'Bottom', [[0, 1]])


@pytest.mark.parametrize('shape', [(2, 2), (2, 2, 2)])
def test_a_true_edge_has_the_pressure_of_its_loaded_side_also_in_the_files(tmp_path, shape):
    """The contact region also covers the free side, whose pressure is zero."""
    corner = np.array([[1.0, 0.0, 0.5][: len(shape)]])
    problem = pressed(
        tmp_path,
        mesh=block(shape),
        order=2,
        regions={'Skin': ('r.Bottom +s r.Right', 'facet')},
        lcbcs={'floor': contact('Skin', 'distance')},
        ebcs={'near': ('Near', {'u.2': 0.0})} if len(shape) == 3 else {},
        options={'output_format': 'vtu'},
    )
    solve(problem, save_results=True)
    saved = meshio.read(max(tmp_path.glob('*.vtu')))
    at_corner = np.abs(saved.points[:, : len(shape)] - corner).sum(axis=1) < 1e-9
    expected = 0.001 * (YOUNG if len(shape) == 3 else PLANE_YOUNG)
    assert_allclose(eval_contact_pressure(problem, 'Skin', corner), expected, rtol=1e-6)
    assert_allclose(saved.point_data['contact_pressure'][at_corner].max(), expected, rtol=1e-6)
