"""Where a fluid gets to, and when it leaks, on blocks whose contact pressure is known."""

import re

import numpy as np
import pytest
from assemblies import box, face, joined, stack, tie
from models import block, in_time, solve, warnings_of
from numpy.testing import assert_allclose
from sealing import OIL, SKIN, fluid, pressed_block, sealing_of, with_fluids
from touching import (
    SHAPES,
    between,
    elastic,
    floor,
    held,
    in_steps,
    on,
    one_part,
    plane_of,
    two_parts,
)

from sfepy_maxwell import RigidBody, eval_contact_pressure, eval_reaction, eval_sealing, shapes


def leak_of(found):
    """The time and the pressure in the one warning of a leak."""
    (message,) = (one for one in found if 'the seal leaks' in one)
    return map(float, re.search(r't = (\S+), under the pressure (\S+)\. ', message).groups())


@pytest.mark.long
@pytest.mark.parametrize('count', [2, 5, 8])
@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('dim, simplex', SHAPES)
def test_a_uniformly_pressed_block_leaks_at_its_contact_pressure(
    tmp_path, dim, simplex, order, count
):
    shape = (count, 2) if dim == 2 else (count, 1, 2)
    problem = pressed_block(
        tmp_path, shape, simplex, order, in_steps(4, 4.0), lambda t: 0.45 * max(t - 1, 0)
    )
    result, found = warnings_of(problem, watch=sealing_of('Bottom'))
    assert_allclose(result['margin'][1:4], [1, 0.55, 0.1], atol=1e-7)
    assert result['leaks'].tolist() == [True, False, False, False, True]
    assert_allclose([*leak_of(found)], [1 + 1 / 0.45, 1], rtol=2e-3)
    # The load stays on the first two cells. Where those are all, it lifts the whole face.
    assert len(found) == 1 and (-0.4 if count > 2 else -1.351) < result['margin'][-1] < 0


@pytest.mark.long
def test_it_seals_again_when_the_pressure_falls(tmp_path):
    def pressure(t):
        return np.interp(t, [1, 2, 3, 4], [0, 1.5, 0.5, -0.5])

    problem = pressed_block(tmp_path, (5, 2), False, 2, in_steps(4, 4.0), pressure, True)
    result, found = warnings_of(problem, watch=sealing_of('Bottom'))
    contact = eval_contact_pressure(problem, 'Bottom', [[0.0, 0.0], [0.5, 0.0]])
    assert_allclose(result['margin'][[1, 3, 4]], contact[1] - np.array([0, 0.5, 0]), atol=1e-7)
    assert result['leaks'][2] and [*leak_of(found)][1] == pytest.approx(contact[0], rel=2e-3)


@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize(
    'plane, simplex', [('strain', True), ('axisymmetric', False), (None, False), (None, True)]
)
def test_with_nothing_in_its_way_it_is_a_plain_pressure(tmp_path, plane, simplex, is_finite):
    dim, results = 2 if plane else 3, []
    plain = (
        'dw_tl_surface_traction.i.Wet(load.stress, v, u)'
        if is_finite
        else 'dw_surface_ltr.i.Wet(load.p, v)'
    )
    points = [[1.5, 1, 0.5][:dim]]
    for load in (OIL.format('Wet'), plain):
        keywords = with_fluids(held(Bottom={'all': 0}), oil=fluid(lambda t: t, [2, 1, 0][:dim]))
        keywords['functions']['load'] = in_time(lambda t: {'p': -t, 'stress': -t * np.eye(dim)})
        keywords['materials']['load'] = 'load'
        problem = one_part(
            tmp_path,
            elastic(20.0 if is_finite else 1e3, 0.3, plane),
            in_steps(2),
            is_finite,
            load,
            mesh=box((3, 3, 2)[:dim], [1, 0, 0][:dim], [2, 1, 1][:dim], simplex),
            order=2,
            regions={'Wet': ('r.Top +s r.Right', 'facet')},
            **keywords,
        )
        results.append(
            solve(problem, lambda *_, at=problem: {'p': eval_contact_pressure(at, 'Top', points)})
        )  # noqa: B023
    for name in ('u', 'work', 'p'):
        assert_allclose(*(one[name] for one in results), atol=1e-5 * np.abs(results[1][name]).max())


@pytest.mark.long
@pytest.mark.parametrize(
    'regions',
    [['Lower_face'], ['Upper_face'], ['Faces'], ['Lower_face', 'Upper_face']],
    ids='+'.join,
)
@pytest.mark.parametrize('dim, order, ratio', [(2, 1, 1), (2, 2, 1), (2, 2, 1e4), (3, 1, 1)])
def test_two_blocks_leak_at_their_contact_pressure(tmp_path, dim, order, ratio, regions):
    mesh, faces = stack(*{2: ((5, 2), (7, 2)), 3: ((3, 1, 2), (4, 1, 3))}[dim], jitter=0.2)
    rollers = {'Left': {0: 0}, 'Right': {0: 0}} | (
        {'Near': {2: 0}, 'Far': {2: 0}} if dim == 3 else {}
    )
    keywords = held(
        Bottom={1: 0}, Top={1: lambda t: -0.005 * (1 + 1 / ratio) * min(t, 1)}, **rollers
    )
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(young, 0.0, plane_of(dim)) for young in (100, 100 * ratio)],
        in_steps(4, 4.0),
        load=' + '.join(map(OIL.format, regions)),
        order=order,
        regions=faces | {'Faces': ('r.Lower_face +s r.Upper_face', 'facet')},
        lcbcs={'touch': between('Lower_face', 'Upper_face', 0.3)},
        **with_fluids(keywords, oil=fluid(lambda t: 0.45 * max(t - 1, 0), [0, 0.5, 0][:dim])),
    )
    result, found = warnings_of(problem, watch=sealing_of(regions[0]))
    assert_allclose(result['margin'][1:4], [1, 0.55, 0.1], atol=1e-6)
    # Where the fluid leaves a soft side unloaded, the verdict errs on the safe side.
    is_whole = len(regions) > 1 or regions == ['Faces'] or (ratio, regions) == (1e4, ['Lower_face'])
    assert result['leaks'][-1] and (0.995 if is_whole else 0.95) < [*leak_of(found[:1])][1] < 1.005


def two_beads(folder, pressure, ts, **more):
    """A pad on two rigid beads, of which the one next to the fluid is the lower."""
    beads = {
        name: RigidBody(
            shape=shapes.Sphere([x, -4], 4), motion={'y': lambda t, top=top: top * min(t, 1)}
        )
        for name, x, top in [('first', 0.75, 0.004), ('second', 2.25, 0.016)]
    }
    return one_part(
        folder,
        elastic(100.0, 0.3),
        ts,
        load=OIL.format('Bottom'),
        mesh=block((48, 4), size=(3, 0.5)),
        order=2,
        lcbcs={name: on('Bottom', bead) for name, bead in beads.items()},
        **with_fluids(held(Top={'all': 0}), oil=fluid(pressure, [0, 0], **more)),
    )


@pytest.mark.long
def test_it_fills_a_pocket_and_stops_at_the_next_barrier(tmp_path):
    def watch(problem, ts, variables):
        now, pocket = (eval_sealing(problem, 'Bottom', one) for one in (None, [1.5, 0]))
        return now | {'pocket': pocket['leaks'], 'first': pocket['margin']}

    def pressure(t):
        return np.interp(t, [1, 2, 3, 4], [0, 0.3, 2.0, 0.3])

    coarse, fine = (solve(two_beads(tmp_path, pressure, in_steps(n, 4.0)), watch) for n in (4, 24))
    assert not coarse['leaks'][1:].any() and coarse['pocket'][1:].tolist() == [
        False,
        False,
        True,
        False,
    ]
    assert_allclose(coarse['front'][1:, 0], [0.65, 0.65, 2.1, 0.65], atol=0.15)
    assert_allclose(coarse['barrier'][1:, 0], 2.25, atol=0.07)
    assert_allclose(coarse['u'][4], coarse['u'][2], atol=1e-9)
    assert_allclose(coarse['u'], fine['u'][::6], atol=1e-7)


def test_an_outlet_of_its_own_is_kept_free_of_pressure(tmp_path):
    problem = two_beads(tmp_path, lambda t: 2 * max(t - 1, 0), in_steps(2, 2.0), outlet=[1.5, 0])
    result, found = warnings_of(problem, watch=sealing_of('Bottom'))
    assert result['leaks'][-1] and result['front'][-1, 0] < 1.5 and 0.3 < [*leak_of(found)][1] < 2


def test_a_block_that_is_lifted_off_ends_the_run_with_a_leak(tmp_path):
    problem = one_part(
        tmp_path,
        elastic(100.0, 0.0),
        in_steps(5, 5.0),
        load=f'{OIL.format("Bottom")} + dw_surface_ltr.i.Top(load.p, v)',
        mesh=block((6, 2)),
        lcbcs={'floor': on('Bottom', floor())},
        **with_fluids(
            held(Left={0: 0}, Right={0: 0}) | {'materials': {'load': ({'p': -1.0},)}},
            oil=fluid(lambda t: 0.3 * t, [0, 0]),
        ),
    )
    result, found = warnings_of(problem, watch=sealing_of('Bottom'))
    assert [*leak_of(found)][1] == pytest.approx(1, rel=5e-3) and result['leaks'][-1]
    assert_allclose(result['margin'][:4], [1, 0.7, 0.4, 0.1], atol=1e-7)


def test_it_crosses_a_tie_and_does_not_enter_it(tmp_path):
    mesh = joined(box((2, 3), [0, 0], [1, 1]), box((3, 2), [1, 0], [2, 1]))
    problem = one_part(
        tmp_path,
        elastic(1e3, 0.3),
        in_steps(1),
        load=OIL.format('Wet'),
        mesh=mesh,
        regions={
            'Skin': SKIN,
            'Wet': ('r.Skin -s r.Bottom', 'facet'),
            'A': face(0, 'x > 0.99'),
            'B': face(1, 'x < 1.01'),
        },
        lcbcs={'bond': tie('A', 'B')},
        **with_fluids(held(Bottom={'all': 0}), oil=fluid(lambda t: t, [0, 0.5])),
    )
    solve(problem)
    assert_allclose(eval_reaction(problem, 'Bottom'), [0, 2], atol=1e-9)


@pytest.mark.parametrize(
    'load, values, keywords, message',
    [
        (f'- {OIL}', {}, {}, 'on the right side'),
        (OIL, {'source': [0, 0, 0]}, {}, 'one point of 2 numbers'),
        (OIL, {'source': [500, 0]}, {}, 'not on the undeformed surface Bottom'),
        (OIL, {'outlet': 'left'}, {}, "'.outlet' must be one point"),
        (OIL, {'p': np.nan}, {}, 'real, finite number'),
        (OIL, {'p': [1, 2]}, {}, 'the same all over'),
        (OIL, {}, {'order': 3}, 'order 1 or 2'),
        (OIL, {}, {'kind': 'ts.simple'}, "only 'ts.maxwell' finds"),
        (
            OIL,
            {},
            {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 1}},
            'periodic states and modes cannot',
        ),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, load, values, keywords, message):
    oil = {f'.{name}': value for name, value in ({'p': 0.01, 'source': [0, 0]} | values).items()}
    keywords = {'ts': in_steps(1), 'materials': {'oil': (oil,)}} | held(Top={'all': 0}) | keywords
    with pytest.raises(ValueError, match=message):
        solve(one_part(tmp_path, elastic(1, 0), load=load.format('Bottom'), **keywords))


def test_a_plain_material_will_do_and_other_regions_are_refused(tmp_path):
    oil = {'p': 0.01, '.source': [0, 0]}
    keywords = {'materials': {'oil': (oil,)}, 'lcbcs': {'floor': on('Bottom', floor())}}
    problem = one_part(
        tmp_path,
        elastic(1, 0),
        in_steps(1),
        load=OIL.format('Bottom'),
        **keywords,
        **held(Top={0: 0, 1: -0.03}),
    )
    solve(problem)
    assert eval_sealing(problem, 'Bottom')['margin'] == pytest.approx(0.02)
    with pytest.raises(ValueError, match='Top is not; choose from: Bottom'):
        eval_sealing(problem, 'Top')
