"""Ties between meshes that do not match, against uniform states and closed forms."""

import itertools

import numpy as np
import pytest
from assemblies import ALL, box, face, joined, stack, tie
from models import (
    DYNAMIC,
    ELASTIC,
    STATIC,
    block,
    imbalance,
    make,
    moving,
    orders,
    solid,
    solve,
    warnings_of,
    with_law,
)
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_youngpoisson

from sfepy_maxwell import (
    MaxwellWarning,
    RigidBody,
    curve_mesh,
    eval_moment,
    eval_reaction,
    eval_stress,
    read_mesh,
)
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.plugin.modes.run import problem_modes

ONCE = {'t1': 1.0, 'n_step': 2}
GRADIENT = 1e-3 * np.array([[1.0, 2.0, -1.0], [0.5, -1.5, 2.5], [-2.0, 1.0, 0.7]])
SIDES = ['Left', 'Right', 'Bottom', 'Top', 'Near', 'Far']
CELLS = [((3, 1), (4, 2)), ((3, 1, 2), (2, 1, 3))]


def affine(ts, coors, **_):
    return coors @ GRADIENT[: coors.shape[1], : coors.shape[1]].T


def two_fields(folder, mesh, regions, orders, held, **keywords):
    """Each layer has an unknown of its own, and the faces `held` move affinely."""
    regions |= {'A': 'cells of group 0', 'B': 'cells of group 1'}
    ebcs = {}
    for side, (part, name) in itertools.product(held, [('A', 'a'), ('B', 'b')]):
        if (side, part) not in [('Top', 'A'), ('Bottom', 'B')]:
            regions[side + part] = (f'r.{side} *v r.{part}', 'facet')
            ebcs[side + part] = (side + part, {f'{name}.all': 'affine'})
    return make(
        folder,
        {
            'first': 'dw_lin_elastic.i.A(m.D, va, a) = 0',
            'second': 'dw_lin_elastic.i.B(m.D, vb, b) = 0',
        },
        ONCE,
        mesh=mesh,
        regions=regions,
        fields={
            'displacement': None,
            'fa': ('real', 'vector', 'A', orders[0]),
            'fb': ('real', 'vector', 'B', orders[1]),
        },
        variables={
            'u': None,
            'v': None,
            'a': ('unknown field', 'fa', 0),
            'va': ('test field', 'fa', 'a'),
            'b': ('unknown field', 'fb', 1),
            'vb': ('test field', 'fb', 'b'),
        },
        integrals={'i': 7},
        ebcs=ebcs,
        functions={'affine': affine},
        lcbcs={'bond': tie(dofs={'a.all': 'b.all'})},
        **keywords,
    )


@pytest.mark.parametrize('orders', [(1, 1), (1, 2), (2, 1), (2, 2), (3, 2)], ids=str)
@pytest.mark.parametrize('simplex', [False, True])
@pytest.mark.parametrize('cells', CELLS, ids=['2D', '3D'])
def test_a_uniform_stress_passes_a_flat_joint_with_held_rims(tmp_path, cells, simplex, orders):
    dim = len(cells[0])
    problem = two_fields(tmp_path, *stack(*cells, simplex, 0.25), orders, SIDES[: 2 * dim])
    result = solve(problem)
    for name in 'ab':
        exact = affine(None, problem.fields[f'f{name}'].get_coor())
        assert_allclose(result[name][-1], exact.ravel(), atol=1e-9 * np.abs(exact).max())


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize(
    'pair', [('Lower_face', 'Upper_face'), ('Upper_face', 'Lower_face')], ids='-'.join
)
def test_the_published_blocks_of_12_and_11_cells_carry_a_uniform_pressure(tmp_path, order, pair):
    """Code_Aster's SSNP121."""
    mesh = joined(box((12, 3), [0, 0], [2, 1]), box((11, 3), [0, 1], [2, 2]))
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        ONCE,
        mesh=mesh,
        order=order,
        material={'D': stiffness_from_youngpoisson(2, 2e6, 0.0)},
        regions={'Lower_face': face(0, 'y > 0.999'), 'Upper_face': face(1, 'y < 1.001')},
        options={'plane': 'strain'},
        ebcs={'fixed': ('Bottom', {'u.all': 0.0}), 'pressed': ('Top', {'u.1': -0.1})},
        lcbcs={'bond': tie(*pair)},
    )
    solve(problem)
    points = np.random.default_rng(0).uniform(0, 2, (20, 2))
    assert_allclose(eval_stress(problem, points)[:, 1], -1e5, rtol=1e-10)
    for name, force in {'Lower_face': -2e5, 'Upper_face': 2e5, 'Bottom': 2e5}.items():
        assert_allclose(eval_reaction(problem, name), [0, force], atol=1e-4)


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('cells', CELLS, ids=['2D', '3D'])
def test_a_reaction_leaves_out_the_force_of_a_tie_that_ends_on_its_support(tmp_path, cells, order):
    mesh, regions = stack(*cells, simplex=True, jitter=0.2)
    pull, dim = np.array([0.3, 1.0, -0.5])[: len(cells[0])] / 1000, len(cells[0])
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_surface_ltr.i.Right(m.pull, v)',
        ONCE | {'n_step': 4},
        mesh=mesh,
        order=order,
        regions=regions,
        material={'pull': pull[:, None]},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
        lcbcs={'bond': tie()},
    )
    middle = np.r_[1, 0.5, 0.5][:dim]
    result = solve(
        problem,
        lambda problem, *_: {
            'force': eval_reaction(problem, 'Left'),
            'moment': eval_moment(problem, 'Left', middle),
        },
    )
    assert_allclose(result['force'] + pull, 0, atol=1e-12)
    assert_allclose(result['moment'], 0, atol=1e-12)


def rings(around, order, simplex=False, dim=2):
    """A quarter of a ring 1 < r < 2, parted at r = 1.5. At order 2 the cells are curved."""
    shapes = [
        (around // 2, around, around // 2)[:dim],
        (around // 2, around * 3 // 2, around)[:dim],
    ]
    mesh = joined(
        box(shapes[0], [1, 0, 0][:dim], [1.5, np.pi / 2, 0.5][:dim], simplex),
        box(shapes[1], [1.5, 0, 0][:dim], [2, np.pi / 2, 0.5][:dim], simplex),
    )

    def bent(at):
        return np.c_[at[:, 0] * np.cos(at[:, 1]), at[:, 0] * np.sin(at[:, 1]), at[:, 2:]]

    def middle(*ends):
        return bent(
            sum(np.c_[np.hypot(*a.T[:2]), np.arctan2(a.T[1], a.T[0]), a[:, 2:]] for a in ends) / 2
        )

    def at(radius, part):
        is_on = (abs(radii - radius) < 1e-9) & ((np.arange(len(radii)) >= count) == part)
        return (f'vertex {", ".join(map(str, np.flatnonzero(is_on)))}', 'facet')

    radii, count = mesh.coors[:, 0].copy(), np.prod(np.add(shapes[0], 1))
    mesh.coors[:] = bent(mesh.coors)
    regions = {'Bore': at(1, 0), 'Inner': at(1.5, 0), 'Outer': at(1.5, 1), 'Rim': at(2, 1)}
    regions |= {'X': ('vertices in x < 1e-6', 'facet'), 'Y': ('vertices in y < 1e-6', 'facet')}
    return {
        'mesh': curve_mesh(mesh, middle) if order == 2 else mesh,
        'regions': regions,
        'order': order,
        'faces': False,
    }


def turned_and_swollen(coors):
    """An equilibrium with a pressure and a shear on every circle, and one that varies around."""
    z = coors[:, 0] + 1j * coors[:, 1]
    u = 1e-3 * ((1 + 2j) / z.conj() + 1 / z.conj() ** 3)  # Harmonic, and free of divergence.
    return np.c_[u.real, u.imag, 0 * coors[:, 2:]]


@pytest.mark.parametrize(
    ('dim', 'order', 'simplex'),
    [*itertools.product([2], [1, 2], [False, True]), (3, 2, True), (3, 2, False)],
)
def test_a_curved_joint_converges_at_the_full_order(tmp_path, dim, order, simplex):
    errors = []
    for around in (8, 16, 32) if dim == 2 else (2, 4):
        model = rings(around, order, simplex, dim)
        model['regions']['Ends'] = (
            ('vertices in (z < 1e-6) | (z > 0.4999)', 'facet') if dim == 3 else None
        )
        held = ['Bore', 'Rim', 'X', 'Y', 'Ends'][: dim + 2]
        problem = make(
            tmp_path,
            f'{ELASTIC} = 0',
            ONCE,
            ebcs={name: (name, {'u.all': 'exact'}) for name in held},
            lcbcs={'bond': tie('Inner', 'Outer')},
            functions={'exact': lambda ts, coors, **_: turned_and_swollen(coors)},
            **model,
        )
        solve(problem)
        term = problem.equations[0].terms[0]
        points = term.get_physical_qps().values
        found = problem.evaluate('ev_grad.i.Omega(u)', mode='qp').reshape(len(points), dim, dim)
        steps = 1e-5 * np.eye(dim)
        slopes = [turned_and_swollen(points + h) - turned_and_swollen(points - h) for h in steps]
        squares = np.sum((found - np.stack(slopes, axis=1) / 2e-5) ** 2, axis=(1, 2))
        errors.append(
            np.sqrt(squares @ term.get_mapping(term.get_virtual_variable())[0].det.ravel())
        )
    assert orders(errors)[-1] > order - (0.05 if dim == 2 else 0.25)


@pytest.mark.parametrize(('dim', 'order', 'curved'), [(2, 1, 0), (2, 2, 0), (2, 2, 1), (3, 2, 1)])
def test_a_curved_joint_that_is_turned_by_a_right_angle_has_no_stress(tmp_path, dim, order, curved):
    sleeve = RigidBody(motion={'rz': lambda t: np.pi / 2 * t})
    problem = with_law(
        tmp_path,
        solid(bulk=100.0).to_law('strain' if dim == 2 else None),
        'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0',
        {'t1': 1.0, 'n_step': 5},
        lcbcs={'bond': tie('Inner', 'Outer'), 'glue': ('Bore', ALL, None, 'attach', sleeve)},
        newton={'verbose': False},
        **rings(4 if dim == 2 else 2, 1 + curved, dim=dim) | {'order': order},
    )
    coors = problem.fields['displacement'].get_coor()
    turned = np.c_[-coors[:, 1], coors[:, 0], coors[:, 2:]]
    assert_allclose(solve(problem)['u'][-1], (turned - coors).ravel(), atol=1e-9)
    assert_allclose(eval_stress(problem, [[1.0, 1.0, 0.2][:dim]]), 0, atol=1e-8)


def beam(folder, is_tied, kind='ts.maxwell', ts=None, equation=f'{DYNAMIC} = 0', **keywords):
    mesh = block((12, 3), size=(6, 1))
    if is_tied:
        mesh = joined(box((5, 3), [0, 0], [2.5, 1]), box((7, 4), [2.5, 0], [6, 1]))
        keywords['regions'] = {'Root': face(0, 'x > 2.499'), 'Tip': face(1, 'x < 2.501')}
        keywords['lcbcs'] = {'bond': tie('Root', 'Tip')}
    keywords.setdefault('ebcs', {'wall': ('Left', {'u.all': 0.0})})
    return make(folder, equation, ts, kind=kind, mesh=mesh, order=2, **keywords)


def test_a_tied_beam_has_the_modes_of_a_whole_one(tmp_path):
    poles = []
    for is_tied in (False, True):
        problem = beam(tmp_path, is_tied)
        problem.init_solvers()
        poles.append(problem_modes(problem, 5).modes.poles)
    assert_allclose(*poles, rtol=2e-4)


@pytest.mark.long
@pytest.mark.parametrize('ls', ['ls.fast_direct', 'ls.multigrid'])
def test_a_tied_beam_is_shaken_as_a_whole_one_is_and_keeps_its_energy(tmp_path, ls):
    whole, tied = (
        solve(
            beam(
                tmp_path,
                is_tied,
                ts={'t1': 30.0, 'n_step': 81},
                ls=(ls, {}),
                ebcs={'wall': ('Left', {'u.0': 0.0, 'u.1': 'shake'})},
                functions={'shake': moving(lambda t: 1e-3 * np.sin(0.1 * t) ** 3)},
            ),
            lambda problem, *_: {'force': eval_reaction(problem, 'Left')[1]},
        )
        for is_tied in (False, True)
    )
    assert_allclose(tied['force'], whole['force'], atol=3e-4 * np.abs(whole['force']).max())
    assert imbalance(tied) < 1e-7


@pytest.mark.parametrize('order', [1, 2])
def test_heat_flows_through_a_tie_in_a_body_of_revolution(tmp_path, order):
    mesh, regions = stack((3, 1), (4, 2), jitter=0.2)
    problem = with_law(
        tmp_path,
        solid().to_law('axisymmetric'),
        {
            'balance': 'dw_viscoelastic.i.Omega(m.law, v, u) = 0',
            'heat': 'dw_laplace.i.Omega(s, T) = 0',
        },
        ONCE,
        mesh=mesh,
        order=order,
        regions=regions,
        fields={'heat': ('real', 1, 'Omega', order)},
        variables={'T': ('unknown field', 'heat', 1), 's': ('test field', 'heat', 'T')},
        ebcs={
            'cold': ('Bottom', {'u.1': 0.0, 'T.0': 20.0}),
            'warm': ('Top', {'u.1': 1e-3, 'T.0': 30.0}),
        },
        lcbcs={'bond': tie(dofs={'u.all': 'u.all', 'T.0': 'T.0'})},
    )
    result, heights = solve(problem), problem.fields['heat'].get_coor()[:, 1]
    assert_allclose(result['T'][-1], 20 + 10 * heights, rtol=1e-11)
    assert_allclose(result['u'][-1][1::2], 1e-3 * heights, atol=1e-13)


@pytest.mark.parametrize('order', [1, 2])
def test_four_parts_that_meet_at_a_point_pass_a_uniform_stress(tmp_path, order):
    corners = [np.array(one) / 2 for one in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    shapes = [(2, 3), (3, 2), (2, 3), (3, 2)]
    mesh = joined(*(box(shape, low, low + 0.5) for shape, low in zip(shapes, corners, strict=True)))
    regions, lcbcs = {}, {}
    for part, axis in enumerate('xyxy'):
        for name, own in [(f'From{part}', part), (f'To{part}', (part + 1) % 4)]:
            regions[name] = face(own, f'({axis} > 0.499) & ({axis} < 0.501)')
        lcbcs[f'bond{part}'] = tie(f'From{part}', f'To{part}')
    ebcs = {side: (side, {'u.all': 'affine'}) for side in SIDES[:4]}
    keywords = {'regions': regions, 'ebcs': ebcs, 'lcbcs': lcbcs, 'functions': {'affine': affine}}
    problem = make(tmp_path, f'{ELASTIC} = 0', ONCE, mesh=mesh, order=order, **keywords)
    exact = affine(None, problem.fields['displacement'].get_coor())
    assert_allclose(solve(problem)['u'][-1], exact.ravel(), atol=1e-13)


@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('kind', ['slip', 'periodic', 'no_penetration'])
def test_a_joint_may_end_on_other_conditions(tmp_path, kind, order):
    mesh, regions = stack((3, 1), (4, 2), jitter=0.2)
    keywords = {'lcbcs': {'bond': tie()}}
    if kind == 'periodic':

        def match(first, second):
            return np.argsort(first[:, 1], kind='stable'), np.argsort(second[:, 1], kind='stable')

        regions |= {
            f'{side}{part}': (f'r.{side} *v cells of group {part}', 'facet')
            for side in SIDES[:2]
            for part in (0, 1)
        }
        mesh = stack((3, 1), (4, 2))[0]
        keywords['epbcs'] = {
            f'p{part}': ([f'Left{part}', f'Right{part}'], {'u.all': 'u.all'}, 'match')
            for part in (0, 1)
        }
        keywords['functions'] = {'match': match}
    else:
        keywords['lcbcs'] |= {
            side: (side, ALL, None, kind, *[None] * (kind != 'slip')) for side in SIDES[:2]
        }
    ebcs = {'fixed': ('Bottom', {'u.all': 0.0}), 'pressed': ('Top', {'u.0': 0.0, 'u.1': -1e-3})}
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        ONCE,
        mesh=mesh,
        order=order,
        regions=regions,
        ebcs=ebcs,
        **keywords,
    )
    exact = problem.fields['displacement'].get_coor() * [0, -1e-3]
    assert_allclose(solve(problem)['u'][-1], exact.ravel(), atol=1e-13)


def overhanging(folder, *options, lift=0.0, ebcs=None, width=0.6):
    mesh = joined(box((5, 2), [0, 0], [1, 0.5]), box((2, 2), [0, 0.5 + lift], [width, 1]))
    return make(
        folder,
        f'{STATIC} = dw_surface_ltr.i.Top(m.pull, v)',
        ONCE,
        mesh=mesh,
        order=2,
        material={'pull': np.array([[0.0], [1e-3]])},
        regions={'Lower_face': face(0, 'y > 0.499'), 'Upper_face': face(1, f'y < {0.501 + lift}')},
        ebcs={'fixed': ('Bottom', {'u.all': 0.0})} | (ebcs or {}),
        lcbcs={'bond': tie('Lower_face', 'Upper_face', {'u.all': 'u.all'}, *options)},
    )


def test_a_part_with_no_partner_is_reported_and_the_rest_carries_the_load(tmp_path):
    problem = overhanging(tmp_path)
    (message,) = warnings_of(problem)[1]
    assert '40% of Lower_face finds no partner' in message
    assert_allclose(eval_reaction(problem, 'Bottom'), [0, -6e-4], atol=1e-14)
    assert not warnings_of(overhanging(tmp_path, {'partial': True}))[1]


def test_a_gap_is_refused_unless_the_tie_is_to_reach_over_it(tmp_path):
    with pytest.raises(ValueError, match='no part of .* faces .* 0.05 apart'):
        solve(overhanging(tmp_path, lift=0.05, width=1))
    problem = overhanging(tmp_path, {'reach': 0.06}, lift=0.05, width=1)
    solve(problem)
    assert_allclose(eval_reaction(problem, 'Bottom'), [0, -1e-3], atol=1e-14)


@pytest.mark.parametrize('held', ['Lower_face', 'Upper_face'])
def test_a_side_follows_the_other_one_where_that_is_prescribed(tmp_path, held):
    problem = overhanging(tmp_path, width=1, ebcs={'moved': (held, {'u.all': 1e-3})})
    solve(problem)
    for name in ('Lower_face', 'Upper_face'):
        values = problem.get_variables()['u'].get_state_in_region(problem.domain.regions[name])
        assert_allclose(values, 1e-3, rtol=1e-11)


@pytest.mark.parametrize(
    ('line', 'message'),
    [
        (('Lower_face', ALL, None, 'tie'), 'write .*One_face'),
        (tie(dofs={'u.all': 'u.0'}), 'differ in their components'),
        (tie('Lower_face', 'Omega'), "needs a region of kind 'facet'"),
        (tie('Lower_face', 'Lower_face'), 'no part of Lower_face faces'),
        (tie('Lower_face', 'Upper_face', {'u.all': 'u.all'}, {'raech': 1}), "did you mean 'reach'"),
        (tie('Lower_face', 'Upper_face', {'u.all': 'u.all'}, {'reach': -1}), 'positive length'),
    ],
)
def test_a_misspelt_tie_is_refused(tmp_path, line, message):
    mesh, regions = stack((3, 1), (4, 2))
    with pytest.raises(ValueError, match=message):
        solve(make(tmp_path, mesh=mesh, regions=regions, lcbcs={'bond': line}))


def test_sfepys_own_solvers_refuse_a_tie_by_name(tmp_path):
    with pytest.raises(ValueError, match="kind 'tie' .* only in a solve by 'ts.maxwell'"):
        solve(beam(tmp_path, True, 'ts.simple', equation=f'{STATIC} = 0'))


def test_parts_of_a_file_that_look_meant_to_be_tied_get_a_warning_only_if_they_are_not(tmp_path):
    mesh, regions = read_mesh(
        example_path('bushing').parents[1] / 'meshes/bushing.msh', curved=True
    )
    ebcs = {name: (name, {'u.all': 0.0}) for name in ('Bore', 'Seat')}
    keywords = {'mesh': mesh, 'regions': regions, 'order': 2, 'faces': False, 'ebcs': ebcs}
    with pytest.raises(MaxwellWarning, match='2 pieces that share no vertices'):
        solve(make(tmp_path, f'{ELASTIC} = 0', ONCE, **keywords))
