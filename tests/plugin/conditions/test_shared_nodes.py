"""Conditions that share nodes all hold, or their contradiction is an error."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from models import (
    DYNAMIC,
    ELASTIC,
    STATIC,
    block,
    complex_shear_modulus,
    imbalance,
    make,
    shear_modulus,
    solve,
)
from numpy.testing import assert_allclose
from sfepy.discrete.fem.periodic import match_coors

from sfepy_maxwell import MaxwellWarning, eval_stress
from sfepy_maxwell.numerics.substitution import substitute
from sfepy_maxwell.plugin.modes.run import problem_modes

ALL, PAIR = {'u.all': None}, {'u.all': 'u.all'}
FACES = [['Left', 'Right'], ['Bottom', 'Top'], ['Near', 'Far']]
SHEAR = 1e-3


def match(first, second):
    return match_coors(first - first.mean(axis=0), second - second.mean(axis=0), get_saved=False)


def vertex(*coors):
    places = zip('xyz', coors, strict=False)
    tests = (f'({x} > {at - 0.01}) & ({x} < {at + 0.01})' for x, at in places)
    return 'vertices in ' + ' & '.join(tests), 'vertex'


def unit_cell(folder, gradient, periodic=(), pins=None, terms=STATIC, ts=None, **keywords):
    """A cell with the mean displacement gradient(time). The axes in `periodic` get epbcs."""
    dim = len(gradient(0))
    pins = {(0,) * dim: 0.0} if pins is None else pins

    def shift(axis):
        return lambda ts, coors, region: np.tile(-gradient(ts.time)[:, axis], (len(coors), 1))

    return make(
        folder,
        f'{terms} = 0',
        ts or {'n_step': 4},
        mesh=block((2,) * dim),
        regions={f'Pin{n}': vertex(*at) for n, at in enumerate(pins)},
        ebcs={
            f'pin{n}': (f'Pin{n}', value if isinstance(value, dict) else {'u.all': value})
            for n, value in enumerate(pins.values())
        },
        epbcs={f'e{axis}': (FACES[axis], PAIR, 'match') for axis in periodic},
        lcbcs={
            f'l{axis}': (FACES[axis], PAIR, 'match', 'shifted_periodic', f'shift{axis}')
            for axis in range(dim)
            if axis not in periodic
        }
        | keywords.pop('lcbcs', {}),
        functions={'match': match} | {f'shift{axis}': shift(axis) for axis in range(dim)},
        options={'plane': 'strain'} if dim == 2 else {},
        **keywords,
    )


def sheared(time=0.0):
    return np.array([[0, SHEAR], [0, 0]])


def nodes(problem):
    return problem.fields['displacement'].get_coor()


@pytest.mark.parametrize(
    'pins',
    [
        {(0.5, 0): 0.0},
        {(0, 0): 0.0},
        {(1, 0): 0.0},
        {(0.5, 0): 0.0, (0, 1): {'u.0': SHEAR, 'u.1': 0.0}},
    ],
)
def test_a_sheared_unit_cell_has_the_shear_modulus(tmp_path, pins):
    problem = unit_cell(tmp_path, sheared, [0], pins)
    points = [[0.1, 0.1], [0.5, 0.9], [1, 1]]
    result = solve(problem, lambda problem, *_: {'xy': eval_stress(problem, points)[:, 3]})
    assert_allclose(result['xy'], np.outer(shear_modulus(result['time']), [SHEAR] * 3))
    assert_allclose(result['u'][-1], (nodes(problem) @ sheared().T).ravel(), atol=1e-15)


@pytest.mark.parametrize(
    'dim, order, periodic', [(2, 2, ()), (3, 1, ()), (3, 2, ()), (3, 2, (0,)), (3, 1, (0, 2))]
)
def test_shifts_in_several_directions_share_corners_and_edges(tmp_path, dim, order, periodic):
    rate = 1e-2 * np.random.default_rng(0).normal(size=(dim, dim))
    rate[:, periodic] = 0
    problem = unit_cell(
        tmp_path, lambda time: time * rate, periodic, {(0,) * dim: 0.02}, order=order
    )
    result = solve(problem)
    expected = 0.02 + np.outer(result['time'], nodes(problem) @ rate.T)
    assert_allclose(result['u'], expected, atol=1e-13)
    moving = unit_cell(tmp_path, lambda time: time**2 * rate, periodic, terms=DYNAMIC)
    assert imbalance(solve(moving)) < 1e-11


@pytest.mark.parametrize('corner', [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_an_ebc_reaches_all_corners_that_epbcs_tie_together(tmp_path, corner):
    assert_allclose(solve(unit_cell(tmp_path, sheared, [0, 1], {corner: 0.02}))['u'], 0.02)


def test_a_cycle_of_shifts_gives_the_complex_modulus(tmp_path):
    problem = unit_cell(
        tmp_path,
        lambda time: np.cos(2 * np.pi * time) * sheared(),
        kind='ts.maxwell_periodic',
        ts={'frequency': 1.0, 'n_step': 9},
    )
    result = solve(problem, lambda problem, *_: {'xy': eval_stress(problem, [[1, 1]])[0, 3]})
    expected = SHEAR * complex_shear_modulus(2 * np.pi) * np.exp(2j * np.pi * result['time'])
    assert_allclose(result['xy'], expected.real, atol=1e-11)


def test_the_modes_of_a_shifted_cell_are_those_of_a_periodic_one(tmp_path):
    cells = [unit_cell(tmp_path, sheared, axes, terms=DYNAMIC, order=2) for axes in ([], [0, 1])]
    for problem in cells:
        problem.init_solvers()
    shifted, periodic = (problem_modes(problem, 4).modes.poles for problem in cells)
    assert_allclose(shifted, periodic, rtol=1e-6)


@pytest.mark.parametrize(
    'kind, ts', [('ts.maxwell', None), ('ts.maxwell_periodic', {'frequency': 1})]
)
@pytest.mark.parametrize(
    'keywords',
    [
        {'pins': {(0, 0): 0.0, (1, 1): 0.0}},
        {'lcbcs': {'same': (FACES[1], PAIR, 'match', 'match_dofs')}},
        {'lcbcs': {'wall': ('Left', ALL, None, 'no_penetration', None)}},
        {'lcbcs': {'wall': ('Left', ALL, None, 'slip')}, 'pins': {(0.5, 0): 0.0}},
    ],
)
def test_conditions_that_cannot_all_hold_are_refused(tmp_path, kind, ts, keywords):
    with pytest.raises(ValueError, match='contradict'):
        solve(unit_cell(tmp_path, sheared, [0], kind=kind, ts=ts, **keywords))


def test_a_shift_with_too_many_components_is_refused(tmp_path):
    lcbcs = {'l1': (FACES[1], {'u.0': 'u.0'}, 'match', 'shifted_periodic', 'shift1')}
    with pytest.raises(ValueError, match='the shift has 6 values for 3 DOFs'):
        solve(unit_cell(tmp_path, sheared, [0], lcbcs=lcbcs))


def test_sfepys_solvers_say_that_they_drop_a_shift(tmp_path):
    problem = unit_cell(
        tmp_path, sheared, [0], {(0.5, 0): 0.0}, kind='ts.simple', ts={'quasistatic': True}
    )
    with pytest.warns(MaxwellWarning, match=r"misses lcbcs\['l1'\].*'ts.maxwell'"):
        solve(problem)


def on(problem, name):
    return problem.fields['displacement'].get_dofs_in_region(problem.domain.regions[name])


def pairs(problem, names):
    """The DOFs [node, component] of two regions, with matching nodes in one row."""
    first, second = (on(problem, name) for name in names)
    i, j = match(nodes(problem)[first], nodes(problem)[second])
    return 2 * first[i, None] + [0, 1], 2 * second[j, None] + [0, 1]


def rigid_rows(problem, unit):
    top = on(problem, 'Top')
    motions = np.vstack([[[1, 0, -y], [0, 1, x]] for x, y in nodes(problem)[top]])
    return scipy.linalg.null_space(motions.T).T @ unit[(2 * top[:, None] + [0, 1]).ravel()]


def tie_rows(*names):
    return lambda problem, unit: np.subtract(*(unit[one.ravel()] for one in pairs(problem, names)))


def along(name, direction):
    return lambda problem, unit: np.array(direction) @ unit[2 * on(problem, name)[:, None] + [0, 1]]


def mean_rows(name, others):
    def rows(problem, unit):
        own, rest = (unit[2 * on(problem, one)[:, None] + [0, 1]] for one in (name, others))
        return (own - rest.mean(axis=0)).reshape(-1, len(unit))

    return rows


def middle_of_ends(first, second):
    return [0], np.argsort(second[:, 0])[None, [0, -1]]


# Each kind on the top face, and its equations written out.
KINDS = {
    'rigid': (('Top', ALL, None, 'rigid'), rigid_rows),
    'no_penetration': (('Top', ALL, None, 'no_penetration', None), along('Top', [0, 1])),
    'normal_direction': (('Top', ALL, None, 'normal_direction', None), along('Top', [1, 0])),
    'integral_mean_value': (
        ('Top', {'u.1': None}, None, 'integral_mean_value'),
        lambda *given: np.diff(along('Top', [0, 1])(*given), axis=0),
    ),
    'nodal_combination': (
        ('Top', ALL, None, 'nodal_combination', ([[1.0, 2.0]], [0.0])),
        along('Top', [1, 2]),
    ),
    'match_dofs': ((['Top', 'Middle'], PAIR, 'match', 'match_dofs'), tie_rows('Top', 'Middle')),
    'rigid2': ((['Top', 'Centre'], PAIR, None, 'rigid2'), mean_rows('Top', 'Centre')),
    'average_force': (
        (['Top', 'Centre'], PAIR, 'weights', 'average_force'),
        mean_rows('Centre', 'Top'),
    ),
    'multi_node_combination': (
        (['Centre', 'Top'], PAIR, 'ends', 'multi_node_combination', [0.5, 0.5]),
        mean_rows('Centre', 'Corners'),
    ),
}
# Conditions that meet it at the top's corners.
OTHERS = {
    'ebc': ('ebcs', ('Left', {'u.all': 0.0}), along('Left', np.eye(2))),
    'epbc': ('epbcs', (FACES[0], PAIR, 'match'), tie_rows(*FACES[0])),
    'slip': ('lcbcs', ('Left', ALL, None, 'slip'), along('Left', [1, 0])),
    'tie': ('lcbcs', (FACES[0], PAIR, 'match', 'match_dofs'), tie_rows(*FACES[0])),
    'guide': ('lcbcs', ('Left', ALL, None, 'normal_direction', None), along('Left', [0, 1])),
}


@pytest.mark.parametrize('other', OTHERS)
@pytest.mark.parametrize('name', KINDS)
def test_each_kind_beside_another_condition_has_the_least_energy_that_both_allow(
    tmp_path, name, other
):
    (lcbc, own_rows), (keyword, condition, other_rows) = KINDS[name], OTHERS[other]
    given = {'lcbcs': {'own': lcbc}, 'ebcs': {'base': ('Bottom', {'u.all': 0.0})}, 'epbcs': {}}
    given[keyword]['other'] = condition
    force = 'dw_volume_lvf.i.Omega(m.f, v)'
    problem = make(
        tmp_path,
        f'{ELASTIC} = {force}',
        {'n_step': 1},
        order=2,
        material={'f': [[0.01], [0.02]]},
        regions={
            'Middle': ('vertices in (y > 0.4) & (y < 0.6)', 'facet'),
            'Centre': vertex(0.5, 0.5),
            'Corners': ('vertices in (y > 0.9) & ((x < 0.1) | (x > 0.9))', 'vertex'),
        },
        functions={
            'match': match,
            'ends': middle_of_ends,
            'weights': lambda _, coors: np.ones((len(coors), 2)),
        },
        **given,
    )
    u = solve(problem)['u'][0]
    unit = np.eye(len(u))
    rows = [
        rows(problem, unit).reshape(-1, len(u))
        for rows in (own_rows, other_rows, along('Bottom', np.eye(2)))
    ]
    allowed = scipy.linalg.null_space(np.vstack(rows))
    free = make(
        tmp_path, f'{ELASTIC} = {force}', kind=None, order=2, material={'f': [[0.01], [0.02]]}
    )
    free.time_update()
    free.update_materials()
    zeros, evaluator = free.get_initial_state()().copy(), free.get_evaluator()
    stiffness, load = evaluator.eval_tangent_matrix(zeros), -evaluator.eval_residual(zeros)
    expected = allowed @ np.linalg.solve(allowed.T @ stiffness @ allowed, allowed.T @ load)
    assert_allclose(u, expected, atol=1e-13)


@pytest.mark.parametrize('kind', ['edge_direction', 'rigid_twist'])
def test_the_kinds_of_three_dimensions_hold_beside_an_epbc(tmp_path, kind):
    arguments = [None] if kind == 'edge_direction' else ['Middle', [0, 0, 0], [0, 1, 0], 0.1]
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_volume_lvf.i.Omega(m.f, v)',
        {'n_step': 1},
        mesh=block((2, 2, 2)),
        material={'f': [[0.01], [0.02], [0.03]]},
        regions={
            'Edge': ('vertices in (y > 0.9) & (z > 0.9)', 'edge'),
            'Middle': ('vertices in (y > 0.4) & (y < 0.6)', 'facet'),
        },
        functions={'match': match},
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        epbcs={'sides': (FACES[0], PAIR, 'match')},
        lcbcs={'own': ('Edge', ALL, None, kind, *arguments)},
    )
    u = solve(problem)['u'][0].reshape(-1, 3)
    edge = u[on(problem, 'Edge')]
    assert_allclose(u[on(problem, 'Left')], u[on(problem, 'Right')], atol=1e-15)
    assert edge[:, 0].min() > 1e-4
    assert_allclose(edge[:, 1:], 0 if kind == 'edge_direction' else edge[[0] * 3, 1:], atol=1e-15)


@pytest.mark.parametrize('seed', range(10))
def test_substitution_finds_all_solutions_of_equations_that_repeat_each_other(seed):
    random = np.random.default_rng(seed)
    rows = sp.random_array((30, 50), density=0.06, random_state=random).toarray()
    matrix = np.vstack([rows, rows[:10] - rows[10:20]])
    basis, inverse = substitute(sp.csr_array(matrix), 40)
    rhs = matrix @ random.normal(size=50)
    assert_allclose(matrix @ (inverse @ rhs), rhs, atol=1e-10)
    assert_allclose(matrix @ basis, 0, atol=1e-10)
    assert basis.shape[1] == np.linalg.matrix_rank(basis.toarray())
    assert basis.shape[1] == 50 - np.linalg.matrix_rank(matrix)
