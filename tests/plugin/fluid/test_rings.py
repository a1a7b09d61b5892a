"""O-rings under a fluid's pressure, alone and with the other capabilities."""

import meshio
import numpy as np
import pytest
from assemblies import box, face, joined
from models import MASS, imbalance, solve, warnings_of
from numpy.testing import assert_allclose
from rubber import rubber
from sealing import (
    CENTRE,
    OIL,
    SKIN,
    cord,
    fluid,
    gland_walls,
    revolved,
    ring,
    sealing_of,
    with_fluids,
)
from touching import between, elastic, held, in_steps, on, two_parts

from sfepy_maxwell import (
    RigidBody,
    curve_mesh,
    eval_body,
    eval_contact_pressure,
    eval_sealing,
    shapes,
)


def rising(t):
    return 1.5 * max(t - 1, 0)


def forces_on(walls):
    def watch(problem, ts, variables):
        wall = eval_body(problem, walls['wall'])['fx']
        return eval_sealing(problem, 'Skin') | {'wall': wall}

    return watch


def run(folder, ts, pressure=rising, friction=0.0, **keywords):
    walls = gland_walls()
    return solve(ring(folder, ts, pressure, friction, walls, **keywords), forces_on(walls))


@pytest.mark.long
def test_without_friction_it_is_a_pressure_on_the_inner_half(tmp_path):
    def stress(ts, coors, mode=None, **_):
        return (
            {'stress': np.tile(-rising(ts.time) * np.eye(2), (len(coors), 1, 1))}
            if mode == 'qp'
            else None
        )

    walls = gland_walls()
    problem = ring(
        tmp_path,
        in_steps(6, 2.0),
        rising,
        walls=walls,
        load='dw_tl_surface_traction.i.Wet(load.stress, v, u)',
        regions={'Wet': (f'r.Skin *v vertices in (x < {CENTRE + 1e-6})', 'facet')},
        materials={'load': 'stress'},
        functions={'stress': stress},
    )
    plain, found = (
        solve(problem, lambda *_: eval_body(problem, walls['wall'])),
        run(tmp_path, in_steps(6, 2.0)),
    )
    assert_allclose(found['wall'], plain['fx'], atol=2e-3 * np.abs(plain['fx']).max())
    assert_allclose(found['elastic'], plain['elastic'], rtol=2e-3)
    assert not found['leaks'][1:].any() and imbalance(found) < 0.02


@pytest.mark.long
def test_the_result_does_not_depend_on_the_way_of_the_pressure(tmp_path):
    direct = run(tmp_path, in_steps(2, 2.0))
    winding = run(
        tmp_path, in_steps(16, 4.0), lambda t: np.interp(t, [1, 2, 3, 4], [0, 2.5, -0.05, 1.5])
    )
    # A pressure that came before the squeeze would roll the ring into another equilibrium.
    at_once = run(tmp_path, in_steps(1, 2.0, initial_state='relaxed'))
    for name in ('wall', 'margin', 'elastic'):
        assert_allclose(
            [winding[name][-1], at_once[name][-1]], direct[name][-1], rtol=2e-3, err_msg=name
        )


@pytest.mark.long
def test_with_friction_the_result_converges_with_the_steps(tmp_path):
    squeeze = np.linspace(0, 1, 5)
    coarse, fine = (
        run(tmp_path, {'times': np.r_[squeeze, np.linspace(1, 2, count + 1)[1:]]}, friction=0.2)
        for count in (5, 20)
    )
    assert coarse['wall'][-1] == pytest.approx(fine['wall'][-1], rel=3e-3)
    assert imbalance(fine) < 0.02


@pytest.mark.long
def test_a_fluid_on_each_side_adds_its_pressure_to_all(tmp_path):
    """Rubber that keeps its volume does not feel a pressure that is the same all around."""
    walls = gland_walls()
    walls['wall'] = RigidBody(shape=shapes.Plane([CENTRE + 3, 0], [-1, 0]))
    both = f'{OIL.format("Skin")} + dw_fluid_pressure.i.Skin(air.p, air.source, v, u)'

    def difference(t):
        return np.interp(t, [1, 2, 3], [0, 0.06, -0.06])

    results = []
    for level in (0.1, 1.1):
        keywords = with_fluids(
            {}, air=fluid(lambda t, level=level: level * min(t, 1), [CENTRE + 1, 0])
        )
        problem = ring(
            tmp_path,
            in_steps(6, 3.0),
            lambda t, level=level: level * min(t, 1) + difference(t),
            walls=walls,
            load=both,
            mesh=cord(10),
            law=rubber(arms=((), ()), bulk=2e4, long_term=1.0),
            **keywords,
        )
        results.append(solve(problem, sealing_of(outlet=[CENTRE + 1, 0])))
    low, high = results
    assert_allclose(high['u'][2:], low['u'][2:], atol=0.01 * np.abs(low['u']).max())
    assert_allclose(high['margin'][2:], low['margin'][2:], rtol=0.02)
    assert_allclose(high['pressure'][[4, 6]], [1.16, 1.1])
    assert high['front'][4, 0] < CENTRE < high['front'][6, 0] and not high['leaks'][2:].any()


@pytest.mark.long
@pytest.mark.parametrize('wet', ['Rubber', 'Skin'])
@pytest.mark.parametrize('friction', [0, 0.3])
def test_a_steel_floor_acts_as_a_rigid_one(tmp_path, wet, friction):
    rigid, walls = run(tmp_path, in_steps(8, 2.0), friction=friction), gland_walls()
    del walls['floor']
    law = rubber(arms=((), ()), bulk=500, long_term=1.0).to_law('axisymmetric')
    problem = two_parts(
        tmp_path,
        joined(cord(), box((5, 1), [CENTRE - 2, -2], [CENTRE + 2, -1])),
        [law, elastic(2e5, 0.3, 'axisymmetric')],
        in_steps(8, 2.0),
        True,
        OIL.format(wet),
        order=2,
        faces=False,
        regions={
            'Bottom': ('vertices in y < -1.999', 'facet'),
            'All': SKIN,
            'Rubber': ('r.All *s r.A', 'facet'),
            'Steel': face(1, 'y > -1.001'),
            'Skin': ('r.Rubber +s r.Steel', 'facet'),
        },
        lcbcs={name: on('Rubber', wall, friction) for name, wall in walls.items()}
        | {'floor': between('Rubber', 'Steel', friction)},
        **with_fluids(
            held(Bottom={'all': 0}), oil=fluid(rising, [CENTRE - 1, 0], outlet=[CENTRE + 0.7, 0.7])
        ),
    )
    found = solve(
        problem, lambda *_: eval_sealing(problem, wet) | eval_body(problem, walls['wall'])
    )
    assert found['fx'][-1] == pytest.approx(rigid['wall'][-1], rel=0.01)
    assert found['margin'][-1] == pytest.approx(rigid['margin'][-1], rel=0.05)


@pytest.mark.long
def test_a_sector_in_3d_has_the_margin_of_the_body_of_revolution(tmp_path):
    def on_torus(first, second):
        """The middles of edges in 2D or 3D. Those of the rim lie on the cord's circle."""
        ends = [
            np.linalg.norm(one[:, ::2], axis=1) - CENTRE + 1j * one[:, 1] for one in (first, second)
        ]
        inside = (ends[0] + ends[1]) / 2
        inside /= np.where(np.abs(ends).min(axis=0) > 0.999, np.abs(inside), 1)
        middles = (first + second) / 2
        middles[:, ::2] *= ((CENTRE + inside.real) / np.linalg.norm(middles[:, ::2], axis=1))[
            :, None
        ]
        middles[:, 1] = inside.imag
        return middles

    angle, expected = (
        0.1,
        run(tmp_path, in_steps(4, 2.0), friction=0.1, mesh=curve_mesh(cord(), on_torus)),
    )
    problem = ring(
        tmp_path,
        in_steps(4, 2.0),
        rising,
        0.1,
        mesh=curve_mesh(revolved(cord(), np.array([0, angle])), on_torus),
        regions={
            'Near': ('vertices in z < 1e-6', 'facet'),
            'Far': ('vertices in z > 0.1', 'facet'),
            'Skin': None,
            'All': SKIN,
        }
        | {'Skin': ('r.All -s (r.Near +s r.Far)', 'facet')},
        ebcs={'near': ('Near', {'u.2': 0.0})},
        lcbcs={'far': ('Far', {'u.all': None}, None, 'slip')},
    )
    assert_allclose(solve(problem, sealing_of())['margin'][2:], expected['margin'][2:], rtol=0.02)


@pytest.mark.long
def test_a_ring_in_an_eccentric_groove_leaks_first_on_its_loose_side(tmp_path):
    up = np.eye(3)[1]

    def shaft(t):
        return 0.05 * min(t, 1)

    walls = {
        'shaft': RigidBody(shape=shapes.Cylinder(0 * up, up, CENTRE - 0.88), motion={'z': shaft}),
        'bore': RigidBody(shape=shapes.Cylinder(0 * up, up, CENTRE + 0.88, hollow=True)),
    }
    mesh = revolved(cord(2), np.linspace(0, 2 * np.pi, 17))
    problem = ring(
        tmp_path,
        {'times': [0, 1, 2], 'initial_state': 'relaxed'},
        None,
        walls=walls,
        mesh=mesh,
        order=1,
        law=rubber(arms=((), ()), bulk=3, long_term=1.0),
        ebcs={'held': ('Omega', {'u.1': 0.0})},
    )
    problem.functions['oil'].function = fluid(lambda t: 0.6 * max(t - 1, 0), [CENTRE, -1, 0])
    result, found = warnings_of(problem, watch=sealing_of())
    assert (
        result['leaks'].tolist() == [False, False, True]
        and sum('the seal leaks' in one for one in found) == 1
    )
    for name in ('front', 'barrier'):
        assert np.all(result[name][1:, 2] < -0.9 * (CENTRE - 1))


@pytest.mark.long
@pytest.mark.parametrize('has_mass', [False, True])
def test_a_resumed_run_knows_what_is_wet(tmp_path, has_mass):
    law = rubber(bulk=500, long_term=1.0, density=1e-3)
    keywords = {'friction': 0.2, 'law': law, 'mass': f'{MASS} +' * has_mass}
    ts = in_steps(8, 2.0, scheme='damped' if has_mass else 'cg1')
    whole = run(tmp_path, ts, options={'save_restart': 1}, **keywords)
    resumed = run(
        tmp_path, ts, options={'load_restart': str(tmp_path / 'disc.restart-6.h5')}, **keywords
    )
    for name in ('wall', 'margin'):
        assert_allclose(resumed[name], whole[name][7:], rtol=1e-6)
    assert_allclose(resumed['work'], whole['work'], rtol=1e-6)


@pytest.mark.long
def test_a_tolerance_gives_what_many_steps_do(tmp_path):
    fine, chosen = (
        run(tmp_path, ts, friction=0.2, law=rubber(bulk=500, long_term=1.0))
        for ts in (in_steps(30, 2.0), in_steps(2, 2.0, tolerance=1e-2))
    )
    for name in ('wall', 'margin'):
        assert chosen[name][-1] == pytest.approx(fine[name][-1], rel=0.02)


def test_the_vtu_files_show_what_is_wet(tmp_path):
    problem = ring(tmp_path, in_steps(2, 2.0), rising, options={'output_format': 'vtu'})
    solve(problem, save_results=True)
    last = meshio.read(max(tmp_path.glob('disc.*.vtu')))
    wet, gaps, pressures = (
        last.point_data[name].ravel() for name in ('wet', 'gap', 'fluid_pressure')
    )
    is_open = gaps > 0
    assert np.array_equal(wet[is_open] == 1, last.points[is_open, 0] < CENTRE)
    assert (
        np.array_equal(np.isnan(wet), np.isnan(gaps))
        and np.nanmax(np.abs(pressures - 1.5 * wet)) == 0
    )
    on_skin = last.points[~np.isnan(gaps), :2]
    peak = eval_contact_pressure(problem, 'Skin', on_skin).max()
    assert 0 < eval_sealing(problem, 'Skin')['margin'] <= peak - 1.5 + 1e-9
