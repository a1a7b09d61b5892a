"""Friction and parts that touch, with the other capabilities, where the strain is not uniform."""

import meshio
import numpy as np
import pytest
from assemblies import ALL, box, face, joined, tie
from models import CONDUCTION, block, conducting, imbalance, solid, solve, with_law
from numpy.testing import assert_allclose
from rubber import UNAIDED
from touching import (
    between,
    elastic,
    floor,
    held,
    in_steps,
    mapped,
    merged,
    on,
    one_part,
    quarter_ring,
    two_parts,
    where,
)

from sfepy_maxwell import (
    RigidBody,
    eval_body,
    eval_contact_pressure,
    eval_contact_traction,
    eval_reaction,
    post_process,
    shapes,
)
from sfepy_maxwell.materials import Thermal

pytestmark = pytest.mark.filterwarnings('ignore:the terms assume small strains')

RUBBER = solid(20.0, arms=([1.0], [0.5]), density=0.02).to_law('strain')
BEAD = ('vertices of surface *v r.A', 'facet')


def bead(count=10):
    return mapped(
        (count, 2), lambda s, t: (0.4 + 1.2 * s, 0.5 + 0.6 * t + (1 - t) * (s - 0.5) ** 2)
    )


def dragging():
    """It is squeezed, dragged until all of it slips, and dragged back a little."""
    along = lambda t: np.interp(t, [1, 2, 3], [0, 0.15, 0.1])  # noqa: E731
    return held(Bottom={'all': 0}, Top={0: along, 1: lambda t: -0.06 * min(t, 1)})


def dragged(folder, ts, partner='part', **keywords):
    wall = RigidBody(shape=shapes.Plane([0, 0.5], [0, 1]))
    conditions = {
        'wall': on('Bead', wall, 0.3),
        'part': between('Bead', 'Pad', 0.3),
        'itself': between('Skin', 'Skin', 0.3),
    }
    regions = {'Bead': BEAD, 'Pad': face(1, 'y > 0.399'), 'Skin': ('vertices of surface', 'facet')}
    return two_parts(
        folder,
        joined(bead(), box((9, 2), [0, 0], [2, 0.4 if partner == 'wall' else 0.5])),
        [RUBBER, elastic(8.0, 0.3, density=0.02)],
        ts,
        order=2,
        regions=regions,
        lcbcs={'touch': conditions[partner]},
        **dragging(),
        **keywords,
    )


def pull(problem, ts, variables):
    return {'pull': eval_reaction(problem, 'Top')}


@pytest.mark.long
@pytest.mark.parametrize(
    'partner, is_finite, has_mass',
    [('wall', False, True), ('wall', True, False), ('part', True, True), ('itself', False, False)],
)
def test_a_resumed_run_remembers_its_friction(tmp_path, partner, is_finite, has_mass):
    def run(**options):
        ts = in_steps(9, 3.0, scheme='damped' if has_mass else 'cg1')
        keywords = {'is_finite': is_finite, 'has_mass': has_mass, 'options': options}
        return solve(dragged(tmp_path, ts, partner, **keywords), pull)

    whole = run(save_restart=1)
    for step in (3, 7):
        resumed = run(load_restart=str(tmp_path / f'block.restart-{step}.h5'))
        assert_allclose(resumed['pull'], whole['pull'][step + 1 :], atol=1e-6)
        assert_allclose(resumed['friction'], whole['friction'], atol=1e-7)
    assert whole['friction'][-1] > 0.1 * whole['work'][-1]


@pytest.mark.long
def test_a_skin_that_holds_two_parts_keeps_them_apart_as_their_pair_does(tmp_path):
    pair, skin = (
        solve(dragged(tmp_path, in_steps(9, 3.0), one), pull) for one in ('part', 'itself')
    )
    assert_allclose(skin['pull'], pair['pull'], atol=1e-6)
    assert pair['pull'][6, 0] / pair['pull'][6, 1] == pytest.approx(-0.3, rel=0.03)


@pytest.mark.long
def test_multigrid_gives_what_a_factorization_does(tmp_path):
    direct, iterative = (
        solve(dragged(tmp_path, in_steps(2), ls=(ls, {})), pull)['pull']
        for ls in ('ls.fast_direct', 'ls.multigrid')
    )
    assert_allclose(iterative, direct, atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize('partner', ['wall', 'part'])
def test_a_tolerance_follows_the_slip(tmp_path, partner):
    fine = solve(dragged(tmp_path, in_steps(90, 3.0), partner), pull)
    chosen = solve(dragged(tmp_path, in_steps(6, 3.0, tolerance=3e-3), partner), pull)
    assert_allclose(chosen['pull'], fine['pull'][::15], atol=1e-2 * np.abs(fine['pull']).max())
    assert chosen['friction'][-1] == pytest.approx(fine['friction'][-1], rel=0.03)
    assert imbalance(chosen) < 1e-2


@pytest.mark.long
@pytest.mark.parametrize('partner', ['wall', 'part'])
def test_the_vtu_files_show_where_it_sticks_and_how_far_it_has_slipped(tmp_path, partner):
    options = {'output_format': 'vtu', 'post_process_hook': post_process}
    problem = dragged(tmp_path, in_steps(12, 3.0), partner, options=options)
    solve(problem, save_results=True, post_process_hook=post_process)
    files = sorted(tmp_path.glob('block.*.vtu'))
    sliding, back, last = (meshio.read(files[step]) for step in (8, 9, 12))
    status = sliding.point_data['contact_status'].ravel()
    assert set(status[~np.isnan(status)]) == {0, 2}
    assert 1 in back.point_data['contact_status']

    # While all of it slips, the bead's tip goes as far as its top does.
    tip = np.linalg.norm(sliding.points[:, :2] - [1, 0.5], axis=1).argmin()
    slips = [meshio.read(files[step]).point_data['slip'].ravel()[tip] for step in (7, 8)]
    assert np.diff(slips) == pytest.approx(0.15 / 4, rel=0.2)
    assert_allclose(
        last.point_data['contact_traction'][tip, :2],
        eval_contact_traction(problem, 'Bead', [[1, 0.5]])[0],
        rtol=1e-5,
    )


@pytest.mark.long
def test_parts_with_displacements_of_their_own_touch_as_others_do(tmp_path):
    expected = solve(dragged(tmp_path, in_steps(6, 3.0)), pull)['pull']
    keywords = dragging()
    keywords['ebcs']['Bottom'] = ('Bottom', {'w.all': 0.0})
    problem = with_law(
        tmp_path,
        RUBBER,
        {
            'bead': 'dw_viscoelastic.i.A(m.law, v, u) = 0',
            'pad': 'dw_viscoelastic.i.B(n.law, z, w) = 0',
        },
        in_steps(6, 3.0),
        mesh=joined(bead(), block((9, 2), size=(2, 0.5))),
        order=2,
        regions={
            'A': 'cells of group 0',
            'B': 'cells of group 1',
            'Bead': BEAD,
            'Pad': face(1, 'y > 0.499'),
        },
        fields={'displacement': ('real', 'vector', 'A', 2), 'lower': ('real', 'vector', 'B', 2)},
        variables={'w': ('unknown field', 'lower', 1), 'z': ('test field', 'lower', 'w')},
        materials={'n': (elastic(8.0, 0.3),)},
        lcbcs={'touch': (['Bead', 'Pad'], {'u.all': 'w.all'}, None, 'contact', {'friction': 0.3})},
        newton=UNAIDED,
        **keywords,
    )
    assert_allclose(solve(problem, pull)['pull'], expected, atol=1e-6)


def test_a_tie_may_end_on_the_surface_that_rubs(tmp_path):
    def run(mesh, **keywords):
        top = {0: lambda t: 0.1 * max(t - 1, 0), 1: lambda t: -0.02 * min(t, 1)}
        lcbcs = {'floor': on('Bottom', floor(), 0.4), **keywords.pop('lcbcs', {})}
        keywords |= {'mesh': mesh, 'order': 2, 'lcbcs': lcbcs} | held(Top=top)
        return solve(one_part(tmp_path, RUBBER, in_steps(8, 2.0), **keywords), pull)['pull']

    halves = joined(box((6, 4), [0, 0], [1, 0.5]), box((6, 5), [1, 0], [2, 0.5]))
    regions = {'First': face(0, 'x > 0.999'), 'Second': face(1, 'x < 1.001')}
    tied = run(halves, regions=regions, lcbcs={'bond': tie('First', 'Second')})
    whole = run(block((12, 4), size=(2, 0.5)))
    assert_allclose(tied, whole, atol=5e-3 * np.abs(whole).max())


def test_a_pad_that_sticks_while_one_side_warms_is_a_bonded_one(tmp_path):
    material = solid(3.0, thermal=Thermal(1e-4, conductivity=1.0, specific_heat=1.0))

    def run(**keywords):
        keywords['ebcs']['warm'] = ('Left', {'T.0': 30.0})
        return solve(
            conducting(
                tmp_path,
                material.to_law('strain', stress_free_celsius=20),
                heat=f'{CONDUCTION} = 0',
                ts=in_steps(4),
                mesh=block((6, 2), size=(1, 0.3)),
                ics={'start': ('Omega', {'T.0': 20.0})},
                newton=UNAIDED,
                **keywords,
            )
        )

    top = {0: 0, 1: lambda t: -0.003 * t}
    rough = run(lcbcs={'floor': on('Bottom', floor(), 3.0)}, **held(Top=top))
    assert_allclose(rough['u'], run(**held(Top=top, Bottom={'all': 0}))['u'], atol=1e-9)


def test_a_ring_on_a_shaft_is_pulled_off_by_the_force_of_its_friction(tmp_path):
    shaft = RigidBody(shape=shapes.Plane([1.002, 0], [1, 0]), motion={'y': lambda t: 0.2 * t})
    problem = one_part(
        tmp_path,
        elastic(1.0, 0.3, 'axisymmetric'),
        in_steps(2),
        mesh=box((3, 12), [1, 0], [1.3, 2]),
        order=2,
        lcbcs={'shaft': on('Left', shaft, 0.25)},
        **held(Right={'all': 0}),
    )
    solve(problem)
    heights = np.linspace(0, 2, 241)
    pressures = eval_contact_pressure(problem, 'Left', np.c_[np.ones(241), heights])
    radial = 2 * np.pi * np.trapezoid(pressures, heights)
    assert eval_body(problem, shaft)['fy'] == pytest.approx(0.25 * radial, rel=1e-6)


def test_a_shrink_fit_slips_at_its_closed_form_moment(tmp_path):
    """Of whole rings, whose inner one is turned by a rigid core."""

    def ring(shape, inner, outer):
        quarter = quarter_ring(shape, inner, outer)
        turns = [quarter.copy() for _ in range(4)]
        for index, one in enumerate(turns):
            turned = one.coors @ [1, 1j] * 1j**index
            one.coors[:] = np.c_[turned.real, turned.imag]
        return merged(joined(*turns))

    core, overlap = RigidBody([0, 0], motion={'rz': lambda t: 1e-4 * t}), 1e-4
    radii = {'Bore': (0.9, 1.01), 'Shaft': (1.99, 2.01), 'Hub': (1.99, 2.01), 'Rim': (2.99, 3.1)}
    problem = two_parts(
        tmp_path,
        joined(ring((4, 14), 1, 2 + overlap), ring((4, 17), 2, 3)),
        [elastic(210.0, 0.3, 'stress'), elastic(70.0, 0.33, 'stress')],
        in_steps(2),
        order=2,
        faces=False,
        regions={
            name: (f'vertices by at_{name} *v r.{part}', 'facet')
            for name, part in zip(radii, 'AABB', strict=True)
        },
        functions={
            f'at_{name}': where(
                lambda x, y, at=at: (np.hypot(x, y) - at[0]) // (at[1] - at[0]) == 0
            )
            for name, at in radii.items()
        },
        ebcs={'rim': ('Rim', {'u.all': 0.0})},
        lcbcs={'core': ('Bore', ALL, None, 'attach', core), 'fit': between('Shaft', 'Hub', 0.2)},
    )
    solve(problem)

    def compliance(young, poisson, far):
        """Lamé's, of a ring that is held at the radius `far`."""
        ratio = far**2 / 4
        return 2 * (1 - poisson**2) / young * abs(1 - ratio) / (1 + poisson + (1 - poisson) * ratio)

    pressure = overlap / (compliance(210, 0.3, 1) + compliance(70, 0.33, 3))
    assert eval_body(problem, core)['mz'] == pytest.approx(0.2 * pressure * 8 * np.pi, rel=2e-3)
