"""Supports that move, start and end, and the slip condition."""

import numpy as np
import pytest
from expected import large_strains
from models import (
    DYNAMIC,
    ELASTIC,
    LAM,
    MU,
    RHO,
    STATIC,
    at_top,
    block,
    imbalance,
    layer,
    make,
    moving,
    orders,
    solve,
)
from numpy.testing import assert_allclose
from sfepy.discrete.fem.periodic import match_y_line

from sfepy_maxwell import MaxwellWarning, eval_contact_pressure, eval_reaction
from sfepy_maxwell.host.surfaces import surface_of
from sfepy_maxwell.meshing.structured import pipe_mesh

CELLS = [((2, 2), False), ((2, 2), True), ((1, 2, 1), False), ((1, 1, 1), True)]
SLIP = ({'u.all': None}, None, 'slip')


@pytest.mark.parametrize('active_only', [True, False])
def test_conditions_may_end_and_start(tmp_path, active_only):
    problem = layer(
        tmp_path,
        f'dw_dot.i.Omega(m.rho, v, ddu) + {ELASTIC}',
        {'t1': 2.0, 'n_step': 201, 'initial_state': 'relaxed'},
        options={'active_only': active_only},
        ebcs={
            'held': ('Top', [(0, 0.505)], {'u.0': 0.1}),
            'caught': ('Top', [(1.495, 9)], {'u.0': 0.02}),
        },
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')[0]})
    time, top = result['time'], at_top(problem, result['u'])
    swing = 0.1 * np.cos(np.sqrt(3 * MU / RHO) * np.maximum(time - 0.5, 0))
    assert_allclose(top, np.where(time < 1.495, swing, 0.02), atol=1e-5)
    assert_allclose(result['force'], MU * top * ((time < 0.505) | (time > 1.495)), atol=1e-12)
    assert not at_top(problem, result['du'])[time > 1.495].any()
    assert imbalance(result) < 1e-12


@large_strains
def test_a_released_quasistatic_body_recovers(tmp_path):
    problem = layer(
        tmp_path,
        STATIC,
        {'t1': 2.0, 'n_step': 401, 'arm_update': 'cg1', 'initial_state': 'relaxed'},
        material={'kappa': 6.0, 'tau': 0.25},
        ebcs={'held': ('Top', [(0, 1e-9)], {'u.0': 1.0})},
    )
    result = solve(problem)
    assert_allclose(at_top(problem, result['u'])[1:], 0.75 * np.exp(-result['time'][1:]), rtol=3e-3)
    assert imbalance(result) < 1e-12


@large_strains
def test_a_supports_velocity_is_right_from_the_start_and_soon_after_a_kink(tmp_path):
    problem = layer(tmp_path, DYNAMIC, {'n_step': 21}, base=lambda time: min(time, 0.5))
    velocity = solve(problem)['du'][:, 0]
    assert_allclose(velocity[:11], 1)
    assert_allclose(velocity[12:], 0, atol=1e-13)


@pytest.mark.parametrize(
    'name, function', [('u', lambda t: 1 - np.cos(t)), ('du', np.sin), ('ddu', np.cos)]
)
def test_a_body_may_be_driven_by_displacement_velocity_or_acceleration(tmp_path, name, function):
    errors = []
    for steps in (20, 40, 80):
        problem = make(
            tmp_path,
            f'{DYNAMIC} = 0',
            {'n_step': steps + 1},
            ebcs={'all': ('Omega', {f'{name}.0': 'drive', 'u.1': 0.0})},
            functions={'drive': moving(function)},
        )
        result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Omega')[0]})
        time = result['time']
        errors.append(
            np.abs(result['force'] - RHO * np.cos(time)).max()
            + np.abs(result['u'][:, 0] - 1 + np.cos(time)).max()
        )
        assert_allclose(result[name][:, 0], function(time), atol=1e-10)
        assert imbalance(result) < 1e-12
    assert_allclose(orders(errors), 2, atol=0.15)


@large_strains
def test_a_velocity_that_contradicts_its_displacement_is_pointed_out(tmp_path):
    problem = layer(
        tmp_path, DYNAMIC, {'n_step': 21}, base=np.sin, ebcs={'still': ('Bottom', {'du.0': 0.0})}
    )
    with pytest.warns(MaxwellWarning, match='not the rate'):
        solve(problem)


@pytest.mark.parametrize('active_only', [True, False])
@large_strains
def test_periodic_sides_make_a_layer(tmp_path, active_only):
    common = {'mesh': block((2, 4)), 'options': {'active_only': active_only}}
    flat = solve(layer(tmp_path, DYNAMIC, {'n_step': 21}, base=np.sin, **common))
    periodic = solve(
        layer(
            tmp_path,
            DYNAMIC,
            {'n_step': 21},
            base=np.sin,
            **common,
            ebcs={'flat': ('Bottom', {'u.1': 0.0})},
            functions={'match': match_y_line},
            epbcs={'sides': (['Left', 'Right'], {'u.all': 'u.all'}, 'match')},
        )
    )
    assert_allclose(periodic['u'], flat['u'], atol=1e-9)
    assert imbalance(periodic) < 1e-12


@pytest.mark.parametrize(
    'lcbc',
    [
        ('Top', {'u.all': None}, None, 'rigid'),
        ('Top', {'u.all': None}, None, 'no_penetration', None),
        (['Top', 'Middle'], {'u.0': 'u.0'}, 'match', 'shifted_periodic', 'shift'),
    ],
)
@large_strains
def test_sfepys_lcbcs_act_as_under_its_own_solver(tmp_path, lcbc):
    def run(kind, **options):
        return solve(
            make(
                tmp_path,
                f'{STATIC} = dw_volume_lvf.i.Omega(m.f, v)',
                {'quasistatic': True},
                kind=kind,
                material={'f': [[1.0], [0.5]]},
                ebcs={'base': ('Bottom', {'u.all': 0.0})},
                regions={'Middle': ('vertices in (y > 0.4) & (y < 0.6)', 'facet')},
                lcbcs={'top': lcbc},
                options=options,
                functions={
                    'match': lambda a, b: (np.argsort(a[:, 0]), np.argsort(b[:, 0])),
                    'shift': lambda ts, coors, region: np.full(len(coors), 0.1 * ts.time),
                },
            )
        )['u']

    assert_allclose(run('ts.maxwell', active_only=False), run('ts.simple'), atol=1e-9)


def rotated(mesh):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(mesh.dim,) * 2))[0]
    return turn @ np.diag([np.linalg.det(turn)] + [1] * (mesh.dim - 1))


@pytest.mark.parametrize('order', [1, 2, 3, 4])
@pytest.mark.parametrize('shape, simplex', CELLS)
def test_slip_passes_the_patch_test_on_a_rotated_block(tmp_path, shape, simplex, order):
    """Walls that share their edges confine the block, and a traction presses on the last face."""
    mesh, dim = block(shape, simplex), len(shape)
    walls = ['Left', 'Bottom', 'Top', 'Near', 'Far'][: 2 * dim - 1]
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_surface_ltr.i.Right(m.push, v)',
        {'n_step': 1},
        mesh=mesh,
        order=order,
        material={'push': -0.5},
        integrals={'i': 2 * order},
        lcbcs={name: (name, *SLIP, 0.01 * (name == 'Left')) for name in walls},
    )
    turn, flat = rotated(mesh), problem.fields['displacement'].get_coor().copy()
    problem.set_mesh_coors(mesh.coors @ turn.T, update_fields=True)
    u = solve(problem)['u'][0].reshape(-1, dim)
    assert_allclose(u, np.outer(-0.01 - 0.5 * flat[:, 0] / (LAM + 2 * MU), turn[:, 0]), atol=1e-11)
    for name, point, expected in [
        ('Left', [0, 0.3, 1], 0.5),
        ('Right', [1, 0, 0.6], 0.5),
        ('Top', [0, 1, 0.2], 0.5 * LAM / (LAM + 2 * MU)),
    ]:
        assert_allclose(
            eval_contact_pressure(problem, name, turn @ point[:dim]), expected, rtol=1e-7
        )


@pytest.mark.parametrize(
    'kind, active_only',
    [('ts.maxwell', True), ('ts.maxwell', False), ('ts.simple', True), (None, True)],
)
@large_strains
def test_slip_shares_nodes_with_ebcs_and_follows_its_motion(tmp_path, kind, active_only):
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        {'quasistatic': True, 'n_step': 3},
        kind=kind,
        options={'active_only': active_only},
        order=2,
        ebcs={'left': ('Left', {'u.0': 0.02}), 'bottom': ('Bottom', {'u.1': 0.0})},
        lcbcs={'lid': ('Top', *SLIP, 'press')},
        functions={'press': lambda ts, coors: np.full(len(coors), -0.1 - ts.time)},
    )
    result = solve(problem)
    strain = -0.1 - result['time']
    assert_allclose(at_top(problem, result['u'], 1), strain)
    assert_allclose(at_top(problem, result['u']), 0.02 - strain * LAM / (LAM + 2 * MU))


def test_slip_under_sfepys_solvers_needs_active_only(tmp_path):
    with pytest.raises(ValueError, match='active_only'):
        solve(
            make(tmp_path, kind=None, options={'active_only': False}, lcbcs={'a': ('Top', *SLIP)})
        )


def test_an_ebc_that_contradicts_slip_wins_with_a_warning(tmp_path):
    problem = make(
        tmp_path, ebcs={'left': ('Left', {'u.all': 0.0})}, lcbcs={'a': ('Top', *SLIP, 0.1)}
    )
    with pytest.warns(MaxwellWarning, match='ebcs take precedence'):
        u = solve(problem)['u'][-1].reshape(-1, 2)
    x, y = problem.fields['displacement'].get_coor().T
    assert_allclose(u[y == 1, 1], 0.1 * (x[y == 1] > 0))


@large_strains
def test_one_slip_region_holds_its_corner_in_both_directions(tmp_path):
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_surface_ltr.i.Top(m.push, v)',
        {'n_step': 1},
        material={'push': -1.0},
        regions={'Walls': ('r.Left +s r.Bottom', 'facet')},
        lcbcs={'walls': ('Walls', *SLIP)},
    )
    u = solve(problem)['u'][0].reshape(-1, 2)
    assert_allclose(
        u,
        problem.fields['displacement'].get_coor() * at_top(problem, u.ravel(), np.arange(2)),
        atol=1e-13,
    )


def pipe(folder, order, cells=(1, 12, 2), **keywords):
    def on(radius):
        return lambda coors, domain: np.flatnonzero(np.isclose(np.hypot(*coors.T[:2]), radius))

    return make(
        folder,
        f'{ELASTIC} = 0',
        {'n_step': 1},
        mesh=pipe_mesh(1, 2, 1, cells),
        order=order,
        faces=False,
        functions={'inner': on(1), 'outer': on(2)},
        **keywords,
        regions={
            'Inner': ('vertices by inner', 'facet'),
            'Outer': ('vertices by outer', 'facet'),
            'Ends': ('vertices in (z < 0.01) | (z > 0.99)', 'facet'),
        },
    )


@pytest.mark.parametrize('order', [1, 2, 3, 4])
def test_normals_from_the_mesh_are_radial_on_a_pipe_ends_included(tmp_path, order):
    problem = pipe(tmp_path, order)
    field = problem.fields['displacement']
    nodes, normals = surface_of(field, problem.domain.regions['Inner'], 'test').normals()
    radial = field.get_coor(nodes) * [1, 1, 0]
    assert len(nodes) == 12 * order * (2 * order + 1)
    assert_allclose(normals, -radial / np.linalg.norm(radial, axis=1, keepdims=True), atol=1e-12)


def test_a_press_fit_gives_lames_pressure(tmp_path):
    problem = pipe(
        tmp_path,
        2,
        (3, 48, 2),
        lcbcs={'shaft': ('Inner', *SLIP, -0.01)},
        ebcs={'outer': ('Outer', {'u.all': 0.0}), 'ends': ('Ends', {'u.2': 0.0})},
    )
    solve(problem)
    a, b = -0.01 / 3, 0.04 / 3  # u = a r + b / r
    points = [[np.cos(angle), np.sin(angle), z] for angle, z in [(0, 0), (1, 0.3), (4, 1)]]
    assert_allclose(
        eval_contact_pressure(problem, 'Inner', points), 2 * MU * b - 2 * (LAM + MU) * a, rtol=5e-3
    )
    with pytest.raises(ValueError, match='not on the surface'):
        eval_contact_pressure(problem, 'Inner', [1.5, 0, 0.5])


def test_normals_may_turn(tmp_path):
    """A stiff block in a turning groove through its start keeps r'' = omega^2 r."""
    errors = []
    for steps in (20, 40):
        problem = make(
            tmp_path,
            f'{DYNAMIC} = 0',
            {'n_step': steps + 1},
            mesh=block((1, 1)),
            regions={'Nodes': ('all', 'vertex')},
            ics={'start': ('Omega', {'du.0': 1.0})},
            lcbcs={'groove': ('Nodes', *SLIP, 0.0, 'across')},
            functions={'across': lambda ts, coors: [-np.sin(ts.time), np.cos(ts.time)]},
        )
        result = solve(problem)
        errors.append(
            np.abs(result['u'][-1, :2] - np.sinh(1) * np.array([np.cos(1), np.sin(1)])).max()
        )
        assert imbalance(result) < 1e-12
    assert_allclose(orders(errors), 2, atol=0.1)


@pytest.mark.parametrize('end', [0.45, 1.0])
@large_strains
def test_a_condition_that_ends_leaves_the_rates_of_other_supports(tmp_path, end):
    plain, switched = (
        solve(layer(tmp_path, DYNAMIC, {}, base=lambda time: min(time, 0.6) + time**2, ebcs=ebcs))
        for ebcs in ({}, {'redundant': ('Top', [(0, end)], {'u.1': 0.0})})
    )
    for name in ('u', 'du', 'ddu'):
        assert_allclose(switched[name], plain[name], atol=1e-10)


@large_strains
def test_a_dashpot_on_a_moving_support_resists_from_the_start(tmp_path):
    problem = layer(
        tmp_path,
        f'{ELASTIC} + dw_lin_elastic.i.Omega(m.D, v, du)',
        {},
        base=lambda time: time,
        ebcs={'top': ('Top', {'u.0': 0.0})},
        mesh=block((1, 3)),
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')[0]})
    assert_allclose(result['force'], MU * (1 + result['time']), rtol=1e-6)
