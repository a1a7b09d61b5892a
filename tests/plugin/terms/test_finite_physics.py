"""Finite strain together with inertia, contact, temperature, restart, other terms and output."""

import meshio
import numpy as np
import pytest
from models import (
    LAW,
    block,
    conducting,
    imbalance,
    in_time,
    moving,
    orders,
    solid,
    solve,
    under_temperature,
    warnings_of,
    with_unresolved_waves,
)
from rubber import (
    FINITE,
    GEOMETRIES,
    LAWS,
    PRESSURE,
    UNAIDED,
    WARM_FINITE,
    centre_stress,
    deformed,
    part,
    principal_stresses,
    pulled,
    rollers,
    rubber,
    turn,
)
from scipy.integrate import solve_ivp

from sfepy_maxwell import eval_contact_pressure, eval_gap, eval_reaction, eval_stress, post_process
from sfepy_maxwell.materials import WLF, Thermal

MASS = 'dw_dot.i.Omega(m.rho, v, ddu)'
SHIFT = WLF(20, 8.86, 101.6)
STEPPERS = [('ts.maxwell', {}), ('ts.simple', {'quasistatic': True})]


def touch(region, function):
    return (region, {'u.all': None}, None, 'contact', function)


def test_a_sudden_stretch_stores_its_work_and_relaxation_dissipates_the_arms_share(tmp_path):
    result = solve(pulled(tmp_path, rubber().to_law(), lambda _: 2.0, {'t1': 3.0, 'n_step': 4}))
    energy = 0.25 * (4 + 1 - 3)
    assert result['elastic'] == pytest.approx(energy, rel=1e-4)
    assert result['viscoelastic'] == pytest.approx(energy * np.exp(-2 * result['time']), rel=1e-4)
    assert result['dissipated'] == pytest.approx(energy - result['viscoelastic'], abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize('mass', ['', f'{MASS} + '])
def test_the_energy_balance_is_of_second_order_also_under_a_follower_pressure(tmp_path, mass):
    values = rubber(LAWS['ogden'], 20, bulk_arms=([9], [0.4]), density=0.2).to_law('axisymmetric')

    def miss(steps):
        problem = part(
            tmp_path,
            values,
            {'n_step': steps + 1},
            f'{mass}{FINITE} = {PRESSURE.format("Right")}',
            ebcs={'base': ('Bottom', {'u.all': 0.0}), 'lid': ('Top', {'u.1': 'lid'})},
            materials={'load': 'load'},
            functions={
                'lid': moving(lambda time: 0.4 * np.sin(2 * time) ** 2),
                'load': in_time(lambda time: {'stress': -0.5 * time**2 * np.eye(2)}),
            },
        )
        return imbalance(solve(problem))

    misses = [miss(20), miss(40), miss(80)]
    assert orders(misses) == pytest.approx(2, abs=0.25) and misses[-1] < 1e-4


@pytest.mark.long
def test_a_mass_on_a_rubber_bar_swings_as_its_own_equation_says(tmp_path):
    def motion(time, state):
        stretch, speed, along, across = state
        stress = 0.5 * (stretch - stretch**-2) + 0.5 * (along * stretch - across * stretch**-2)
        # The rates of the law's second Piola-Kirchhoff deviator, along the bar and across it.
        rates = np.array([2 / stretch**4, -(stretch**2)]) * speed
        return [speed, -stress, *(rates - np.array([along, across]))]

    expected = solve_ivp(motion, (0, 6), [1, 1.0, 0, 0], rtol=1e-10, atol=1e-12, dense_output=True)

    def error(steps):
        values = rubber(bulk=5e5).to_law()
        problem = part(
            tmp_path,
            values,
            {'t1': 6.0, 'n_step': steps + 1},
            f'dw_dot.i.Top(lid.mass, v, ddu) + {FINITE} = 0',
            cells=1,
            ebcs=rollers(values),
            materials={'lid': ({'mass': np.diag([1e-9, 1, 1e-9])},)},
            ics={'kick': ('Top', {'du.1': 1.0})},
        )
        result = solve(problem)
        return np.abs(1 + result['u'][:, -2] - expected.sol(result['time'])[0]).max()

    errors = [error(60), error(120)]
    assert orders(errors) == pytest.approx(2, abs=0.1) and errors[1] < 2e-3


@pytest.mark.long
@pytest.mark.parametrize('plane', [None, 'strain'])
@with_unresolved_waves
def test_a_spinning_block_keeps_its_energy_over_many_turns(tmp_path, plane):
    """The steps turn it by 17 degrees, and are far too long for the pressure waves."""

    def spin(coors, ic=None):
        return np.c_[0.5 - coors[:, 1], coors[:, 0] - 0.5, 0 * coors[:, 2:]]

    problem = part(
        tmp_path,
        rubber(bulk=5e3, arms=((), ()), density=1).to_law(plane),
        {'t1': 30.0, 'n_step': 101},
        f'{MASS} + {FINITE} = 0',
        ics={'spin': ('Omega', {'du.all': 'spin'})},
        functions={'spin': spin},
    )
    result = solve(problem)
    assert imbalance(result) < 0.03 and np.abs(result['u']).max() > 0.99


@pytest.mark.parametrize('plane', GEOMETRIES)
@pytest.mark.parametrize('order, simplex', [(1, False), (2, False), (2, True)])
def test_contact_pressures_are_per_deformed_area(tmp_path, plane, order, simplex):
    """A block that only two plates hold along y is squeezed to 70%, and let go."""
    law = LAWS['mooney_rivlin']
    values = rubber(law, arms=((), ())).to_law(plane)
    point = np.array([[0.4, 1, 0.7]])[:, : 2 if plane else 3]
    problem = part(
        tmp_path,
        values,
        {'n_step': 2},
        cells=2 + simplex,
        order=order,
        simplex=simplex,
        ebcs=rollers(values) | {'Bottom': None},
        lcbcs={'lid': touch('Top', 'lid'), 'floor': touch('Bottom', 'floor')},
        functions={
            'lid': lambda ts, coors: 0.7 + 0.4 * ts.time - coors[:, 1],
            'floor': lambda ts, coors: coors[:, 1],
        },
    )
    result = solve(
        problem,
        lambda problem, *_: {
            'pressure': eval_contact_pressure(problem, 'Top', point)[0],
            'gaps': eval_gap(problem, 'Top', point)[0]
            + eval_gap(problem, 'Bottom', point - np.eye(3)[1, : point.size])[0],
            'force': eval_reaction(problem, 'Top')[1],
        },
    )
    stresses = principal_stresses(
        law, [0.7, 1 / 0.7, 1] if plane == 'strain' else [0.7, 0.7**-0.5, 0.7**-0.5]
    )
    pressure, area = stresses[1] - stresses[0], np.pi if plane == 'axisymmetric' else 1
    assert result['pressure'] == pytest.approx([pressure, 0], rel=1e-4)
    assert result['force'] == pytest.approx([-pressure * area / 0.7, 0], rel=1e-4, abs=1e-8)
    assert result['gaps'] == pytest.approx([0, 0.1], abs=1e-6)


def test_a_deep_indentation_does_not_depend_on_the_steps(tmp_path):
    def force(steps):
        problem = part(
            tmp_path,
            rubber(bulk=5e3, arms=((), ())).to_law('axisymmetric'),
            {'n_step': steps + 1},
            cells=8,
            order=2,
            ebcs={'base': ('Bottom', {'u.all': 0.0})},
            lcbcs={'ball': touch('Top', 'ball')},
            functions={
                'ball': lambda ts, x: np.hypot(x[:, 0], x[:, 1] - 1.5 + 0.35 * ts.time) - 0.5
            },
        )
        result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')[1]})
        return result['force'][-1], imbalance(result)

    (sudden, _), (gradual, miss) = force(1), force(14)
    assert sudden == pytest.approx(gradual, rel=1e-6) and miss < 5e-3


def bouncing(folder, ts, arms=((), ()), **keywords):
    return part(
        folder,
        rubber(bulk=500, arms=arms, density=1).to_law('axisymmetric'),
        ts,
        f'{MASS} + {FINITE} = 0',
        cells=4,
        ics={'fall': ('Omega', {'du.1': -0.3})},
        lcbcs={'floor': touch('Bottom', 'floor')},
        functions={'floor': lambda ts, coors: coors[:, 1] + 0.02},
        **keywords,
    )


@pytest.mark.long
@with_unresolved_waves
def test_a_rubber_cylinder_bounces_and_gains_no_energy(tmp_path):
    problem = bouncing(tmp_path, {'t1': 4.0, 'n_step': 81})
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')[1]})
    free = result['kinetic'] + result['elastic']
    assert result['force'].min() >= 0 and result['force'][-1] == 0
    assert result['u'][:, 1::2].min() < -0.15 and result['u'][-1, 1::2].mean() > 0.2
    assert free.max() < 1.001 * free[0] and imbalance(result) < 2e-3


@pytest.mark.parametrize('kind, ts', STEPPERS)
@pytest.mark.parametrize('plane', [None, 'axisymmetric'])
def test_a_free_body_grows_by_the_thermal_stretch(tmp_path, kind, ts, plane):
    material = rubber(bulk_arms=([3e4], [0.3]), shift=SHIFT, thermal=Thermal(2e-3))
    values = material.to_law(plane, stress_free_celsius=10)
    problem = under_temperature(
        tmp_path,
        values,
        lambda coors, time: 20 + 90 * time,
        f'{WARM_FINITE} = 0',
        ts | {'n_step': 4},
        kind=kind,
        mesh=block((2, 2) if plane else (2, 2, 2)),
        newton=UNAIDED,
        ebcs=rollers(values),
    )
    result = solve(problem, centre_stress)
    assert result['u'][:, -1] == pytest.approx(2e-3 * (10 + 90 * result['time']), rel=1e-10)
    assert np.abs(result['stress']).max() < 1e-8


@pytest.mark.parametrize('kind, ts', STEPPERS)
def test_a_warm_body_has_the_shifted_times_and_the_stress_of_its_mechanical_stretch(
    tmp_path, kind, ts
):
    material, ts = rubber(LAWS['yeoh'], 50, shift=SHIFT, thermal=Thermal(5e-3)), ts | {'n_step': 6}
    values = material.to_law(stress_free_celsius=5)
    warm = under_temperature(
        tmp_path,
        values,
        lambda *_: 25.0,
        f'{WARM_FINITE} = 0',
        ts,
        kind=kind,
        mesh=block((1, 1, 1)),
        newton=UNAIDED,
        ebcs=rollers(values) | {'pull': ('Top', {'u.1': 'pull'})},
        functions={'pull': moving(lambda time: 1.1 * (1.2 + time) - 1)},
    )
    plain = pulled(
        tmp_path, material.at_temperature(25).to_law(), lambda time: 1.2 + time, ts, kind=kind
    )
    assert solve(warm, centre_stress)['stress'] == pytest.approx(
        solve(plain, centre_stress)['stress'], abs=1e-8
    )


@pytest.mark.parametrize('kind, ts', STEPPERS)
def test_with_conduction_it_tends_to_the_linear_term(tmp_path, kind, ts):
    material = rubber(
        bulk=200, bulk_arms=([90], [0.3]), shift=SHIFT, thermal=Thermal(1e-6, 0.3, 1), density=1
    )

    def run(term):
        problem = conducting(
            tmp_path,
            material.to_law('axisymmetric', stress_free_celsius=20),
            f'{term} = 0',
            ts=ts | {'n_step': 9},
            kind=kind,
            newton=UNAIDED,
            mesh=block((4, 2)),
            ebcs={'base': ('Bottom', {'u.all': 0.0}), 'hot': ('Right', {'T.0': 'hot'})},
            ics={'start': ('Omega', {'T.0': 22.0})},
            functions={'hot': moving(lambda time: 22 + 8 * time)},
        )
        return warnings_of(problem, watch=centre_stress)[0]

    finite, linear = run(WARM_FINITE), run(WARM_FINITE.replace('tl_', ''))
    for key in ('T', 'u', 'stress'):
        assert finite[key] == pytest.approx(linear[key], abs=1e-4 * np.abs(linear[key]).max())


def layered(folder, lower, kind, ts, **keywords):
    """Rubber at finite strain on a stiff layer that has arms of its own."""
    return part(
        folder,
        rubber(LAWS['ogden'], 500, bulk_arms=([90], [0.3])).to_law('strain'),
        ts,
        f'{FINITE.replace("Omega", "Upper")} + {lower}.i.Lower(stiff.law, v, u) = 0',
        kind=kind,
        cells=4,
        regions={'Upper': 'vertices in y > 0.49', 'Lower': 'vertices in y < 0.51'},
        materials={'stiff': (solid(3e4, long_term=1e4, arms=([2e4], [0.5])).to_law('strain'),)},
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'lid': ('Top', {'u.all': 'lid'})},
        functions={'lid': lambda ts, coors, **_: 0 * coors + [0.3 * ts.time, -0.1]},
        **keywords,
    )


def test_it_stands_beside_a_small_strain_term_under_both_steppers(tmp_path):
    def watch(problem, *_):
        return {
            'stress': eval_stress(problem, [[0.4, 0.2], [0.4, 0.8]]),
            'force': eval_reaction(problem, 'Bottom'),
        }

    expected = solve(layered(tmp_path, 'dw_tl_viscoelastic', *STEPPERS[0]), watch)
    for kind, ts in STEPPERS:
        result = solve(layered(tmp_path, 'dw_viscoelastic', kind, ts), watch)
        for key in ('stress', 'force'):
            assert result[key] == pytest.approx(
                expected[key], abs=1e-3 * np.abs(expected[key]).max()
            )


@pytest.mark.parametrize('kind, ts', STEPPERS)
def test_it_adds_up_with_sfepys_own_hyperelastic_term(tmp_path, kind, ts):
    def run(long_term, extra):
        values = rubber(bulk=20, long_term=long_term).to_law(locking_free=False) | {'mu': 0.3}
        problem = pulled(
            tmp_path, values, lambda time: 1 + time, ts, equation=f'{FINITE}{extra} = 0', kind=kind
        )
        return solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')})['force']

    assert run(0.2, ' + dw_tl_he_neohook.i.Omega(m.mu, v, u)') == pytest.approx(
        run(0.5, ''), abs=1e-7
    )


def test_a_dashpot_on_one_face_slows_the_creep(tmp_path):
    values = rubber(arms=((), ())).to_law()
    problem = part(
        tmp_path,
        values,
        {'t1': 2.0, 'n_step': 101, 'initial_state': 'given'},
        f'{FINITE} + dw_dot.i.Top(lid.drag, v, du) = dw_surface_ltr.i.Top(lid.f, v)',
        cells=1,
        ebcs=rollers(values),
        materials={'lid': ({'drag': np.diag([1e-6, 1, 1e-6]), 'f': [[0.0], [0.8], [0.0]]},)},
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')[1]})
    stretch = solve_ivp(lambda _, at: 0.8 - 0.5 * (at - at**-2), (0, 2), [1.0], rtol=1e-9).y[0, -1]
    assert 1 + result['u'][-1, -2] == pytest.approx(stretch, rel=1e-4)
    assert result['force'][-1] == pytest.approx(-0.5 * (stretch - stretch**-2), rel=1e-3)


RESUMED = {
    'layers': lambda folder, **more: layered(folder, 'dw_viscoelastic', *STEPPERS[0], **more),
    'simple': lambda folder, **more: layered(folder, 'dw_viscoelastic', *STEPPERS[1], **more),
    'impact': lambda folder, **more: bouncing(folder, {'n_step': 11}, ([0.5], [1.0]), **more),
    'warming': lambda folder, **more: under_temperature(
        folder,
        rubber(bulk=50, shift=SHIFT, thermal=Thermal(1e-3)).to_law(
            'strain', stress_free_celsius=20
        ),
        lambda coors, time: 20 + 9 * time * coors[:, 0],
        f'{WARM_FINITE} = {PRESSURE.format("Top")}',
        newton=UNAIDED,
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        materials={'load': 'load'},
        functions={'load': in_time(lambda time: {'stress': 0.4 * time * np.eye(2)})},
        **more,
    ),
}


@pytest.mark.long
@pytest.mark.parametrize('case', RESUMED)
@with_unresolved_waves
def test_a_resumed_run_is_the_whole_one(tmp_path, case):
    def watch(problem, *_):
        return {'stress': eval_stress(problem, [[0.4, 0.8]])}

    whole = solve(RESUMED[case](tmp_path, options={'save_restart': 1}), watch)
    saved = sorted(tmp_path.glob('*restart*'))[5]
    resumed = solve(RESUMED[case](tmp_path, options={'load_restart': str(saved)}), watch)
    for key in {'u', 'stress', 'elastic', 'viscoelastic', 'dissipated', 'work'} & whole.keys():
        # Where nothing does work, that column is the rounding of the energies.
        size = np.abs(whole[key]).max() + (1e-6 * whole['elastic'].max() if key == 'work' else 0)
        assert resumed[key][-4:] == pytest.approx(whole[key][-4:], abs=1e-7 * size)


def test_a_restart_file_of_another_law_is_refused(tmp_path):
    def stretched(law, **options):
        return pulled(tmp_path, rubber(LAWS[law]).to_law(), lambda time: 1 + time, options=options)

    solve(stretched('yeoh', save_restart=1))
    with pytest.raises(ValueError, match='another material'):
        solve(stretched('neo_hooke', load_restart=str(sorted(tmp_path.glob('*restart*'))[5])))


@pytest.mark.long
def test_a_step_controller_drives_it(tmp_path):
    def last(ts, **more):
        return solve(bouncing(tmp_path, ts | {'t1': 1.0}, ([0.5], [1.0]), **more))['u'][-1]

    controller = {'tsc': ('tsc.ed_basic', {'eps_r': (1e-2, 1e-1), 'eps_a': (1e-3, 1e-1)})}
    assert last({'dt': 0.05}, solvers=controller) == pytest.approx(last({'n_step': 101}), abs=0.01)


@pytest.mark.parametrize('kind, ts', STEPPERS)
def test_the_output_has_the_cauchy_stress_and_the_logarithmic_strain(tmp_path, kind, ts):
    rotation = turn(0.5, 2)
    problem = deformed(
        tmp_path,
        rubber().to_law('strain'),
        lambda _: rotation @ np.diag([2, 0.5]),
        ts | {'n_step': 2},
        kind=kind,
        order=2,
        options={'output_format': 'vtu'},
    )
    problem.setup_output(output_dir=str(tmp_path), output_format='vtu')
    solve(problem, save_results=True, post_process_hook=post_process)
    data = meshio.read(sorted(tmp_path.glob('*.vtu'))[0]).point_data

    def stored(values, shear=1):
        return (rotation * values @ rotation.T)[[0, 1, 0], [0, 1, 1]] * [1, 1, shear]

    stress = np.array([4, 0.25]) - 5.25 / 3
    assert np.abs(data['stress'] - stored(stress)).max() < 1e-6
    assert np.abs(data['arm_stress'] - stored(stress / 2)).max() < 1e-6
    assert np.abs(data['strain'] - stored(np.log([2, 0.5]), 2)).max() < 1e-9
    means = problem.evaluate(FINITE, mode='el_avg')[:, 0, :, 0]
    assert np.abs(means - stored(stress * (1 + np.exp(-1)) / 2)).max() < 1e-6
    work = problem.evaluate('dw_tl_viscoelastic.i.Omega(m.law, u, u)')
    piola = rotation * (stress * (1 + np.exp(-1)) / 2 / [2, 0.5])
    assert work == pytest.approx(
        np.sum(piola * (rotation @ np.diag([2, 0.5]) - np.eye(2))), rel=1e-6
    )


def test_a_hyperelastic_material_has_its_small_strain_moduli_in_the_linear_term(tmp_path):
    stresses = [
        solve(
            pulled(tmp_path, rubber(law).to_law(), lambda _: 1.01, equation=f'{LAW} = 0'),
            centre_stress,
        )['stress']
        for law in LAWS.values()
    ]
    assert np.ptp(stresses, axis=0).max() == 0 and stresses[0][0, 1] == pytest.approx(
        0.03, rel=1e-4
    )


@pytest.mark.long
@pytest.mark.parametrize('plane', ['strain', 'axisymmetric'])
def test_a_round_section_on_an_uneven_mesh_may_roll_and_still_converges(tmp_path, plane):
    def force(unevenness, steps):
        mesh = block((8, 8), size=(2, 2))
        x, y = (mesh.coors - 1).T
        radii = np.hypot(x * np.sqrt(1 - y**2 / 2), y * np.sqrt(1 - x**2 / 2))
        angles = np.arctan2(y, x) + unevenness * (1 + np.sin(3 * np.arctan2(y, x) + 1))
        mesh.coors[:] = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)] + [8, 0]
        problem = part(
            tmp_path,
            rubber(bulk=1e3, arms=((), ())).to_law(plane),
            {'n_step': steps + 1},
            mesh=mesh,
            order=2,
            faces=False,
            regions={
                'Top': ('vertices of surface *v vertices in (y > 0.1)', 'facet'),
                'Bottom': ('vertices of surface *v vertices in (y < -0.1)', 'facet'),
            },
            lcbcs={'lid': touch('Top', 'lid'), 'floor': touch('Bottom', 'floor')},
            functions={
                'lid': lambda ts, coors: 1 - 0.5 * ts.time - coors[:, 1],
                'floor': lambda ts, coors: 1 + coors[:, 1],
            },
        )
        solve(problem)
        return eval_reaction(problem, 'Top')[1]

    assert force(0.06, 10) == pytest.approx(force(0.0, 1), rel=0.01)
