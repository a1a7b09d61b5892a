"""A surface that passes through itself or another part is told of once, and no other."""

import re

import numpy as np
import pytest
from models import LAW, block, make, moving, solid, warnings_of, with_law
from numpy.testing import assert_allclose
from sfepy.discrete.fem import Mesh
from sfepy.discrete.fem.periodic import match_x_line

from sfepy_maxwell.plugin.advice.crossing import CrossingWatch

FINITE = 'dw_tl_viscoelastic.i.Omega(m.law, v, u)'
STEPS = {'n_step': 5, 'quasistatic': True}
NEWTON = {'i_max': 20, 'eps_a': 1e-10}
FOUND = r'(.*) the surface has passed through itself or another part, by (\S+) near \((.*?)\)'


def crossings(problem):
    """The time, the depth and the place in each such warning."""
    found = (re.match(FOUND, text) for text in warnings_of(problem)[1])
    return [(one[1], float(one[2]), np.array(one[3].split(','), float)) for one in found if one]


def joined(*meshes):
    """One mesh of parts that share no vertex, in the groups 0, 1 and so on."""
    kind, starts = meshes[0].descs[0], np.cumsum([0, *(one.n_nod for one in meshes)])
    cells = [one.get_conn(kind) + start for one, start in zip(meshes, starts, strict=False)]
    groups = np.repeat(np.arange(len(meshes)), [len(one) for one in cells])
    coors = np.concatenate([one.coors for one in meshes])
    return Mesh.from_data('block', coors, None, [np.concatenate(cells)], [groups], [kind])


def stack(folder, gap, motion, term=LAW, *, dim=2, height=1.0, cells=2, simplex=False, **keywords):
    """A block that is held at its base, and one above it whose top is moved along x and y."""
    size = [1, height, 1][:dim]
    lower, upper = (block((count, 1, 1)[:dim], simplex, size) for count in (2, cells))
    upper.coors[:, :2] += keywords.pop('offset', 0.0), height + gap
    moved = keywords.pop('moved', 'u')
    top = {f'{moved}.{axis}': f'along_{axis}' for axis in range(dim)}
    paths = {f'along_{i}': moving(lambda t, i=i: t * (*motion, 0)[i]) for i in range(dim)}
    faces = {'Lower': 'cells of group 0', 'Upper': 'cells of group 1'}
    return with_law(
        folder,
        solid().to_law('strain' if dim == 2 else None),
        term if isinstance(term, dict) else f'{term} = 0',
        keywords.pop('ts', STEPS),
        mesh=joined(lower, upper),
        regions=faces | keywords.pop('regions', {}),
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', top)},
        functions=paths | keywords.pop('functions', {}),
        newton=NEWTON,
        **keywords,
    )


def bellows(folder, travel, ts, **keywords):
    """A ring of C section with a slot of 1, whose lips are moved together by travel(time)."""
    mesh = block((12, 1))
    along, radius = mesh.coors.T + np.array([[0], [0.5]])
    angle = np.pi * np.clip(3 * along - 1, 0, 1)
    straight = 6 * np.maximum(np.abs(3 * along - 1.5) - 0.5, 0)
    mesh.coors[:] = np.c_[20 - straight + radius * np.sin(angle), radius * np.cos(angle)]
    ends = {'High': '(y > 0)', 'Low': '(y < 0)'}
    return with_law(
        folder,
        solid(bulk=2000.0).to_law('axisymmetric'),
        f'{FINITE} = 0',
        ts,
        mesh=mesh,
        order=2,
        faces=False,
        regions={name: (f'vertices in (x < 14.01) & {y}', 'facet') for name, y in ends.items()},
        ebcs={'low': ('Low', {'u.all': 0.0}), 'high': ('High', {'u.0': 0.0, 'u.1': 'push'})},
        functions={'push': moving(lambda time: -travel(time))},
        newton=NEWTON,
        **keywords,
    )


def test_a_bellows_that_closes_by_more_than_its_slot_is_told_when_where_and_how_deep(tmp_path):
    ((when, depth, place),) = crossings(bellows(tmp_path, lambda time: 2.4 * time, STEPS))
    assert when == 'at t = 0.5'
    assert_allclose(depth, 0.2, rtol=0.02)
    assert_allclose(np.abs(place), [14, 0.5], atol=0.02)


def test_a_bellows_that_nearly_closes_is_silent(tmp_path):
    assert not crossings(bellows(tmp_path, lambda time: 0.99 * time, STEPS))


def test_a_preload_that_closes_a_bellows_is_told(tmp_path):
    ts = {'frequency': 1.0, 'n_step': 5}
    ((when, depth, _),) = crossings(
        bellows(tmp_path, lambda _: 1.2, ts, kind='ts.maxwell_periodic')
    )
    assert when == 'under the mean load'
    assert_allclose(depth, 0.2, rtol=0.02)


@pytest.mark.parametrize('term, gap', [(LAW, 1e-4), (FINITE, 0.3)])
@pytest.mark.parametrize(
    'dim, order, simplex, kind',
    [
        (2, 1, False, 'ts.maxwell'),
        (2, 2, True, 'ts.simple'),
        (3, 1, True, 'ts.maxwell'),
        (3, 2, False, 'ts.maxwell'),
    ],
)
def test_flush_blocks_overlap_by_the_travel_less_the_gap(
    tmp_path, term, gap, dim, order, simplex, kind
):
    options = {'dim': dim, 'order': order, 'simplex': simplex, 'kind': kind}
    ((when, depth, _),) = crossings(stack(tmp_path, gap, (0, -1.6 * gap), term, **options))
    assert when == 'at t = 0.75'
    assert_allclose(depth, 0.2 * gap, rtol=0.01)


def test_parts_with_fields_of_their_own_are_seen(tmp_path):
    problem = stack(
        tmp_path,
        0.01,
        (0, -0.016),
        {
            'lower': 'dw_viscoelastic.i.Lower(m.law, v, u) = 0',
            'upper': 'dw_viscoelastic.i.Upper(m.law, z, w) = 0',
        },
        moved='w',
        fields={'displacement': ('real', 2, 'Lower', 1), 'other': ('real', 2, 'Upper', 2)},
        variables={'w': ('unknown field', 'other', 1), 'z': ('test field', 'other', 'w')},
        integrals={'i': 4},
    )
    assert_allclose([depth for _, depth, _ in crossings(problem)], [0.002], rtol=0.01)


def test_a_thin_wall_that_jumps_through_another_in_a_stationary_solve_is_seen(tmp_path):
    paths = {'along_0': moving(lambda _: 0.3), 'along_1': moving(lambda _: -5.0)}
    problem = stack(tmp_path, 2.0, (0, 0), height=0.01, kind=None, functions=paths)
    assert_allclose([depth for _, depth, _ in crossings(problem)], [3.0], rtol=0.01)


def test_a_vibration_that_closes_a_gap_is_seen(tmp_path):
    problem = stack(
        tmp_path,
        0.01,
        (0, 0),
        kind='ts.maxwell_periodic',
        ts={'frequency': 1.0, 'n_step': 5},
        functions={'along_1': moving(lambda time: 0.0105 * np.sin(2 * np.pi * time))},
    )
    assert [when for when, *_ in crossings(problem)] == ['at 1 Hz']


@pytest.mark.parametrize(
    'gap, motion, offset',
    [(0.0, (0.7, 0), 0.0), (-0.1, (0.3, -0.5), 0.2), (0.1, (0, -1.5), 1.0)],
    ids=['sliding on it', 'overlapping from the start', 'passing along its side'],
)
def test_a_block_that_does_not_enter_another_is_silent(tmp_path, gap, motion, offset):
    assert not crossings(stack(tmp_path, gap, motion, FINITE, cells=3, offset=offset))


FACES = {
    'Level': ('vertices in (y > 0.99) & (y < 1.01)', 'facet'),
    'Below': ('r.Level *e r.Lower', 'facet'),
    'Above': ('r.Level *e r.Upper', 'facet'),
}


def test_faces_that_are_tied_at_their_vertices_only_are_silent(tmp_path):
    def ends(below, above):
        inner = [np.flatnonzero(np.isclose(one[:, 0] % 1, 0)) for one in (below, above)]
        first, second = match_x_line(below[inner[0]], above[inner[1]])
        return inner[0][first], inner[1][second]

    epbcs = {'tie': (['Below', 'Above'], {'u.all': 'u.all'}, 'ends')}
    options = {'regions': FACES, 'epbcs': epbcs, 'functions': {'ends': ends}}
    assert not crossings(stack(tmp_path, 0.0, (0, -0.02), **options))


def test_penalty_contact_is_silent(tmp_path):
    term = f'{LAW} + dw_contact.i.Level(c.penalty, v, u)'
    options = {'regions': FACES, 'materials': {'c': ({'.penalty': 10.0},)}}
    assert not crossings(stack(tmp_path, 1e-3, (0, -0.05), term, **options))


def test_a_unit_load_with_a_huge_displacement_gets_only_its_own_warning(tmp_path):
    materials = {'load': ({'val': [[0.0], [-100.0]]},)}
    term = f'{LAW} - dw_volume_lvf.i.Upper(load.val, v)'
    (text,) = warnings_of(stack(tmp_path, 0.1, (0, 0), term, materials=materials, order=2))[1]
    assert 'assume small strains' in text


def watch_of(problem):
    variable = problem.get_variables()['u']
    return CrossingWatch(problem, {'u': slice(0, variable.n_dof)}), variable.field.get_coor()


@pytest.mark.parametrize('gap, degrees', [(0.0, 2), (0.0, 50), (0.05, 50), (0.05, 170)])
def test_a_ring_that_turns_around_another_in_steps_of_any_size_is_silent(tmp_path, gap, degrees):
    rings = block((1, 17)), block((1, 23))
    for ring, inner in zip(rings, (3, 4 + gap), strict=True):
        radius, angle = inner + ring.coors[:, 0], 6.2 * ring.coors[:, 1]
        ring.coors[:] = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    watch, coors = watch_of(make(tmp_path, mesh=joined(*rings), faces=False))
    points = (coors @ [1, 1j]) * (np.arange(len(coors)) >= rings[0].n_nod)
    for angle in np.radians(degrees) * np.arange(12):
        assert watch.look('', (points * (np.exp(1j * angle) - 1)).view(float), None) is None


def test_a_strip_that_swings_into_a_block_in_one_step_is_seen(tmp_path):
    strip = block((8, 1), size=(4, 0.2))
    strip.coors[:] += [-3.5, 2.0]
    watch, coors = watch_of(make(tmp_path, mesh=joined(block((4, 4)), strip), faces=False))
    points = (coors @ [1, 1j] + 3.5 - 2j) * (coors[:, 1] > 1.5)
    assert 'passed through' in watch.look('', (points * (np.exp(-0.35j) - 1)).view(float), None)


def test_a_gap_that_closes_in_a_basis_of_earlier_solutions_is_seen_at_its_step(tmp_path):
    problem = stack(tmp_path, 0.01, (0, -0.0112), ts={'n_step': 101, 'quasistatic': True}, cells=40)
    assert [when for when, *_ in crossings(problem)] == ['at t = 0.9']
