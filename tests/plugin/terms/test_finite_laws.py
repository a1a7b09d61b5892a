"""The laws at finite strain against closed forms, and their tangents against differences."""

import numpy as np
import pytest
from models import LAW, block, in_time, moving, orders, solve, warnings_of, with_unresolved_waves
from rubber import (
    FINITE,
    GEOMETRIES,
    LAWS,
    PRESSURE,
    as_tensor,
    centre_stress,
    deformed,
    part,
    principal_stresses,
    pulled,
    rollers,
    rubber,
    turn,
)
from scipy.integrate import quad, solve_ivp
from sfepy.discrete.conditions import Conditions

from sfepy_maxwell import eval_contact_pressure, eval_reaction, eval_stress, read_history

RAMP = {'times': np.r_[np.linspace(0, 1, 41), 2, 5]}
AT = [20, 40, 41, 42]
SIMPLE = {'t1': 5.0, 'n_step': 201, 'quasistatic': True}


def ramp(end):
    return lambda time: 1 + (end - 1) * min(time, 1)


@pytest.mark.parametrize('plane', [None, 'axisymmetric'])
@pytest.mark.parametrize(
    'end, expected',
    [
        (2.0, [1.394723, 2.748380, 2.117283, 1.768286]),
        (0.5, [-0.695978, -1.491030, -1.101625, -0.886283]),
    ],
)
def test_ramp_and_hold_in_tension_and_compression(tmp_path, plane, end, expected):
    result = solve(pulled(tmp_path, rubber().to_law(plane), ramp(end), RAMP), centre_stress)
    assert result['stress'][AT, 1] == pytest.approx(expected, rel=3e-4)
    assert np.abs(result['stress'][:, [0, 2, 3]]).max() < 1e-7


@pytest.mark.long
@pytest.mark.parametrize(
    'plane, kind, ts, at',
    [(None, 'ts.maxwell', RAMP, AT), ('strain', 'ts.simple', SIMPLE, [20, 40, 80, 200])],
)
def test_ramp_and_hold_in_shear(tmp_path, plane, kind, ts, at):
    def shear(time):
        gradient = np.eye(2 if plane else 3)
        gradient[0, 1] = 2 * min(time, 1)
        return gradient

    problem = deformed(tmp_path, rubber().to_law(plane), shear, ts, kind=kind)
    stress = solve(problem, centre_stress)['stress'][at]
    assert stress[:, 3] == pytest.approx([0.899183, 1.708073, 1.260486, 1.012969], rel=3e-4)
    assert stress[:, 0] - stress[:, 1] == pytest.approx(
        [0.862989, 3.111848, 2.409026, 2.020364], rel=3e-4
    )


def test_the_arms_are_of_second_order_in_the_step(tmp_path):
    def error(steps):
        problem = pulled(tmp_path, rubber(bulk=5e6).to_law(), ramp(2), {'n_step': steps + 1})
        return abs(solve(problem, centre_stress)['stress'][-1, 1] - 2.748380)

    assert orders([error(4), error(8), error(16)]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize('name', LAWS)
@pytest.mark.parametrize('stretch', [0.4, 4.0])
def test_each_law_in_tension(tmp_path, name, stretch):
    law = LAWS[name]
    problem = pulled(
        tmp_path, rubber(law, bulk=5e7).to_law(), lambda _: stretch, kind=None, cells=1
    )
    solve(problem)
    along, across, _ = principal_stresses(law, [stretch, stretch**-0.5, stretch**-0.5])
    assert centre_stress(problem)['stress'][1] == pytest.approx(along - across, rel=1e-5)
    assert eval_reaction(problem, 'Top')[1] == pytest.approx((along - across) / stretch, rel=1e-5)
    assert eval_contact_pressure(problem, 'Top', [[0.5, 1, 0.5]]) == pytest.approx(
        across - along, rel=1e-5
    )
    assert problem.get_variables()['u']().reshape(-1, 3)[-1] + 1 == pytest.approx(
        [stretch**-0.5, stretch, stretch**-0.5], rel=1e-5
    )


@pytest.mark.parametrize('name', LAWS)
@pytest.mark.parametrize('other', [1.0, 1.8])
def test_each_law_in_biaxial_stretch(tmp_path, name, other):
    law, ts = LAWS[name], {'n_step': 2, 'initial_state': 'relaxed'}
    ebcs = {'wide': ('Right', {'u.0': other - 1})}
    problem = pulled(tmp_path, rubber(law, bulk=5e7).to_law(), lambda _: 1.8, ts, ebcs)
    expected = principal_stresses(law, [other, 1.8, 1 / (1.8 * other)])
    for stress in solve(problem, centre_stress)['stress']:
        assert stress[:3] == pytest.approx(expected - expected[2], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize('name', LAWS)
def test_each_law_in_simple_shear(tmp_path, name):
    gradient, law = np.array([[1, 1.5], [0, 1]]), LAWS[name]
    problem = deformed(tmp_path, rubber(law).to_law('strain'), lambda _: gradient, kind=None)
    solve(problem)
    squares, axes = np.linalg.eigh(gradient @ gradient.T)
    values = principal_stresses(law, [*squares**0.5, 1])
    values -= values.mean()
    stress = as_tensor(centre_stress(problem)['stress'])
    assert stress[:2, :2] == pytest.approx(axes * values[:2] @ axes.T, abs=1e-9)
    assert stress[2, 2] == pytest.approx(values[2], abs=1e-9)


def test_bulk_arms_relax_the_kirchhoff_pressure(tmp_path):
    values = rubber(bulk=3.0, bulk_arms=([2.0], [0.4])).to_law()
    problem = deformed(
        tmp_path, values, lambda time: (1 + 0.2 * time) * np.eye(3), {'n_step': 101}, cells=1
    )

    def rate(time, held):
        volume, change = (1 + 0.2 * time) ** 3, 0.6 * (1 + 0.2 * time) ** 2
        return (2 * volume - 1) * change - held / 0.4

    held, volume = solve_ivp(rate, (0, 1), [0.0], rtol=1e-10, atol=1e-12).y[0, -1], 1.2**3
    stress = solve(problem, centre_stress)['stress'][-1]
    assert stress[:3] == pytest.approx(3 * (volume - 1) + 2 * held / volume, rel=2e-5)


@pytest.mark.parametrize('plane', [None, 'strain'])
@pytest.mark.parametrize('name', LAWS)
def test_a_rotation_changes_only_the_axes_of_the_stress(tmp_path, name, plane):
    dim, values = 2 if plane else 3, rubber(LAWS[name], 50, bulk_arms=([9], [0.3])).to_law(plane)

    def stresses(stretch, angle):
        def gradient(time):
            return turn(angle * time, dim) @ np.diag([stretch**time, stretch**-time, 1][:dim])

        result = solve(deformed(tmp_path, values, gradient, {'n_step': 5}), centre_stress)
        return as_tensor(result['stress'])

    assert np.abs(stresses(1.0, 2 * np.pi)).max() < 1e-12
    for time, turned, plain in zip(
        np.linspace(0, 1, 5), stresses(1.5, 4), stresses(1.5, 0), strict=True
    ):
        rotation = np.eye(3)
        rotation[:dim, :dim] = turn(4 * time, dim)
        assert turned == pytest.approx(rotation @ plain @ rotation.T, abs=1e-8)


@pytest.mark.parametrize('plane', GEOMETRIES)
@pytest.mark.parametrize('mass', ['', 'dw_dot.i.Omega(m.rho, v, ddu) + '])
@pytest.mark.parametrize('name, bulk', [('yeoh', 2.0), ('ogden', 500.0)])
@with_unresolved_waves
def test_at_small_strain_it_tends_to_the_linear_term(tmp_path, plane, mass, name, bulk):
    material = rubber(LAWS[name], bulk, ([0.5, 2], [1, 0.1]), ([bulk], [0.3]), density=0.3)

    def run(term, size):
        problem = part(
            tmp_path,
            material.to_law(plane),
            equation=f'{mass}{term} = 0',
            order=2,
            ebcs={'base': ('Bottom', {'u.all': 0.0}), 'pull': ('Top', {'u.1': 'pull'})},
            functions={'pull': moving(lambda time: size * np.sin(2 * time) ** 2)},
        )
        return solve(problem, centre_stress)

    linear = run(LAW, 1e-4)
    for size in (1e-4, 1e-5):
        finite = run(FINITE, size)
        for key in ('u', 'stress', 'elastic', 'viscoelastic', 'dissipated', 'work', 'kinetic'):
            expected = linear[key] * (size / 1e-4) ** (1 if key in ('u', 'stress') else 2)
            assert np.abs(finite[key] - expected).max() <= 30 * size * np.abs(expected).max(), key


def differences(problem, expression, u, direction):
    """The term's matrix times a direction, and the central difference of its forces."""

    def evaluate(at, mode):
        problem.get_variables().set_state(at)
        return problem.evaluate(
            expression, mode='weak', dw_mode=mode, active_only=False, ebcs=Conditions([])
        )

    change = evaluate(u + 1e-6 * direction, 'vector') - evaluate(u - 1e-6 * direction, 'vector')
    return evaluate(u, 'matrix') @ direction, change / 2e-6


@pytest.mark.parametrize('name', LAWS)
@pytest.mark.parametrize('plane', GEOMETRIES)
@pytest.mark.parametrize(
    'order, simplex, projects', [(1, False, True), (2, True, False), (2, False, True)]
)
def test_the_tangent_matches_finite_differences(tmp_path, name, plane, order, simplex, projects):
    """With a history in shear and volume, at three, two and no equal stretches."""
    material = rubber(LAWS[name], 4.0, bulk_arms=([3.0], [0.5]))
    ts = {'n_step': 3, 'quasistatic': True}
    values, rng = material.to_law(plane, locking_free=projects), np.random.default_rng(1)
    problem = pulled(
        tmp_path, values, ramp(1.4), ts, kind='ts.simple', cells=1, simplex=simplex, order=order
    )
    u = solve(problem)['u'][-1]
    for at in (
        0 * u,
        u,
        u * (1 + 1e-9 * rng.normal(size=u.size)),
        u + 0.02 * rng.normal(size=u.size),
    ):
        exact, difference = differences(problem, FINITE, at, rng.normal(size=u.size))
        assert exact == pytest.approx(difference, abs=1e-7 * np.abs(exact).max())


def tube(folder, values, pressure, ts=None, **keywords):
    """A quarter of a tube with the radii 1 and 2, or its section, whose length cannot change."""
    plane = values['.law'].plane
    mesh = block({None: (4, 12, 1), 'strain': (4, 12), 'axisymmetric': (8, 1)}[plane])
    problem_regions = {'Omega': 'all'}
    x, y = mesh.coors[:, 0].copy(), mesh.coors[:, 1].copy()
    marks = {'Bore': x < 1e-9, 'First': y < 1e-9, 'Last': y > 1 - 1e-9}
    for name, mask in marks.items():
        problem_regions[name] = (f'vertex {", ".join(map(str, np.flatnonzero(mask)))}', 'facet')
    if plane == 'axisymmetric':
        mesh.coors[:, 0] += 1
        ebcs = {'flat': ('Omega', {'u.1': 0.0})}
    else:
        mesh.coors[:, :2] = (1 + x[:, None]) * np.c_[np.cos(np.pi / 2 * y), np.sin(np.pi / 2 * y)]
        ebcs = {'first': ('First', {'u.1': 0.0}), 'last': ('Last', {'u.0': 0.0})}
        ebcs |= {} if plane else {'flat': ('Omega', {'u.2': 0.0})}
    return part(
        folder,
        values,
        ts,
        f'{FINITE} = {PRESSURE.format("Bore")}',
        mesh=mesh,
        order=2,
        faces=False,
        regions=problem_regions,
        ebcs=ebcs,
        materials={'load': 'load'},
        functions={'load': in_time(lambda time: {'stress': -pressure(time) * np.eye(mesh.dim)})},
        **keywords,
    )


def inflating_pressure(law, bore):
    """That which widens the bore of the incompressible tube to this radius."""

    def slope(radius):
        hoop = radius / np.sqrt(radius**2 - bore**2 + 1)
        stresses = principal_stresses(law, [1 / hoop, hoop, 1])
        return (stresses[1] - stresses[0]) / radius

    return quad(slope, bore, np.sqrt(bore**2 + 3))[0]


@pytest.mark.parametrize('kind', [None, 'ts.maxwell'])
@pytest.mark.parametrize(
    'plane, name, miss',
    [(None, 'neo_hooke', 5e-3), ('strain', 'ogden', 5e-3), ('axisymmetric', 'yeoh', 1e-4)],
)
def test_a_thick_tube_under_a_follower_pressure(tmp_path, kind, plane, name, miss):
    pressure, ts = inflating_pressure(LAWS[name], 1.6), {'n_step': 2, 'initial_state': 'relaxed'}
    problem = tube(tmp_path, rubber(LAWS[name]).to_law(plane), lambda _: pressure, ts, kind=kind)
    solve(problem)
    coors = problem.fields['displacement'].get_coor()
    assert 1 + problem.get_variables()['u']()[0] == pytest.approx(1.6, rel=miss)
    assert eval_stress(problem, coors[:1])[0, 0] == pytest.approx(-pressure, rel=0.05)
    if plane == 'axisymmetric':
        assert eval_contact_pressure(problem, 'Bore', coors[:1]) == pytest.approx(
            pressure, rel=1e-6
        )


def test_a_pressure_that_the_tube_cannot_hold_is_an_error_and_keeps_the_history(tmp_path):
    """A neo-Hookean tube holds at most G ln(2)."""
    values = rubber(arms=((), ())).to_law('axisymmetric')
    problem = tube(tmp_path, values, lambda time: 0.5 * time, {'n_step': 6})
    with pytest.raises(RuntimeError, match=r'did not converge at t = 0\.69.*cell.*history.csv'):
        warnings_of(problem)
    history = read_history(problem)
    assert history['time'] == pytest.approx([0, 0.2, 0.4, 0.6])


@pytest.mark.parametrize('plane', GEOMETRIES)
@pytest.mark.parametrize('order, simplex', [(1, False), (2, True), (3, False)])
def test_a_follower_pressure_on_all_faces_is_the_cauchy_pressure(tmp_path, plane, order, simplex):
    values, dim = rubber(bulk=2.0, arms=((), ())).to_law(plane), 2 if plane else 3
    faces = ['Right', 'Top', 'Far'][:dim]
    problem = part(
        tmp_path,
        values,
        equation=f'{FINITE} = {" + ".join(PRESSURE.format(face) for face in faces)}',
        kind=None,
        cells=1,
        simplex=simplex,
        order=order,
        ebcs=rollers(values),
        materials={'load': ({'stress': -0.4 * np.eye(dim)},)},
    )
    solve(problem)
    assert centre_stress(problem)['stress'][:dim] == pytest.approx(-0.4, rel=1e-8)
    assert np.abs(eval_reaction(problem, 'Top')[1]) < 1e-8
    u, rng = problem.get_variables()['u']().copy(), np.random.default_rng(2)
    at, direction = u + 0.003 * rng.normal(size=u.size), rng.normal(size=u.size)
    exact, difference = differences(problem, PRESSURE.format('Right'), at, direction)
    assert exact == pytest.approx(difference, abs=1e-7 * np.abs(exact).max())


@pytest.mark.parametrize('dim', [2, 3])
def test_our_follower_load_is_sfepys_on_a_distorted_mesh(tmp_path, dim):
    """SfePy's own term gives the reactions, which must vanish where ours found the equilibrium."""
    mesh, rng = block((2,) * dim), np.random.default_rng(3)
    mesh.coors[:, 0] *= 1 + 0.3 * mesh.coors[:, 1]
    problem = part(
        tmp_path,
        rubber(bulk=5.0).to_law('strain' if dim == 2 else None),
        equation=f'{FINITE} = {PRESSURE.format("Top")}',
        kind=None,
        mesh=mesh,
        order=2,
        faces=False,
        regions={
            'Top': ('vertices in y > 0.99', 'facet'),
            'Base': ('vertices in y < 0.01', 'facet'),
        },
        ebcs={'base': ('Base', {'u.all': 0.0})},
        materials={'load': ({'stress': 0.03 * rng.normal(size=(dim, dim))},)},
    )
    solve(problem)
    assert (
        np.abs(eval_reaction(problem, 'Top')).max()
        < 1e-7 * np.abs(eval_reaction(problem, 'Base')).max()
    )
