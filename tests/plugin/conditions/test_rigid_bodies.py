"""Rigid bodies that are attached or touch, against closed forms and against ODEs."""

import numpy as np
import pytest
from assemblies import ALL
from models import (
    DYNAMIC,
    ELASTIC,
    LAM,
    LAW,
    MU,
    RHO,
    STATIC,
    block,
    complex_shear_modulus,
    imbalance,
    make,
    orders,
    solid,
    solve,
    with_law,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import Curve, RigidBody, eval_body, eval_moment, eval_reaction, eval_stress
from sfepy_maxwell.plugin.modes.run import problem_modes

FINITE = 'dw_tl_viscoelastic.i.Omega(m.law, v, u)'
MASS = 'dw_dot.i.Omega(m.rho, v, ddu)'
FIXED = {'fixed': ('Bottom', {'u.all': 0.0})}
FREE = dict.fromkeys(['x', 'y', 'z', 'rx', 'ry', 'rz'], 0.0)
QUIET = {'verbose': False}
ELASTIC_SOLID = solid(arms=((), ()))


def on_top(body, kind='attach', region='Top'):
    return {'glue': (region, ALL, None, kind, body)}


def follow(problem, body, **kwargs):
    return solve(problem, lambda problem, *_: eval_body(problem, body), **kwargs)


def rubber(folder, body, ts, equation=f'{FINITE} = 0', dim=2, material=None, how='attach', **more):
    law = (material or solid()).to_law(more.pop('plane', 'strain' if dim == 2 else None))
    more = {'mesh': block((2,) * dim), 'ebcs': FIXED, 'lcbcs': on_top(body, how)} | more
    return with_law(folder, law, equation, ts, newton=QUIET, **more)


def disc(centre, radius):
    return lambda coors: np.linalg.norm(coors - centre, axis=1) - radius


def test_a_mass_on_springs_has_its_six_modes(tmp_path):
    """A stiff block stands on a bed of springs, with a body off to one side of it."""
    point, inertia = np.array([0.7, 1.4, 0.4]), np.array([[2, 0.3, 0], [0.3, 3, 0.2], [0, 0.2, 4]])
    body, bed = RigidBody(point, load=FREE, mass=5.0, inertia=inertia), np.diag([1.0, 7.0, 2.0])
    problem = make(
        tmp_path,
        f'{ELASTIC} + dw_dot.i.Bottom(m.bed, v, u) = 0',
        mesh=block((1, 1, 1)),
        material={'bed': bed},
        lcbcs=on_top(body, region='Omega'),
    )
    problem.init_solvers()
    stiffness = np.zeros((6, 6))
    for x, z in 0.5 + np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / 12**0.5:
        moves = np.c_[np.eye(3), np.cross(np.eye(3), [x, 0, z] - point).T]
        stiffness += moves.T @ bed @ moves / 4
    masses = np.block([[5 * np.eye(3), np.zeros((3, 3))], [np.zeros((3, 3)), inertia]])
    expected = np.sqrt(eigh(stiffness, masses)[0])
    assert_allclose(problem_modes(problem, 6).modes.poles, 1j * expected, rtol=1e-8)


def test_a_mass_on_a_thin_mount_has_its_six_closed_form_modes(tmp_path):
    """With no Poisson effect, a thin layer shears and is pressed like a bed of springs."""
    sides, height, inertia = np.array([1.0, 2.0]), 1e-3, np.array([2.0, 3.0, 4.0])
    body = RigidBody([0.5, height / 2, 1], load=FREE, mass=5.0, inertia=inertia)
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        mesh=block((2, 1, 2), size=(1, height, 2)),
        material={'D': stiffness_from_lame(3, 0.0, MU)},
        ebcs=FIXED,
        lcbcs=on_top(body),
    )
    problem.init_solvers()
    xx, zz = sides**2 / 12
    springs = MU * sides.prod() / height * np.array([1, 2, 1, 2 * zz, xx + zz, 2 * xx])
    expected = np.sort(np.sqrt(springs / np.r_[5, 5, 5, inertia]))
    assert_allclose(problem_modes(problem, 6).modes.poles, 1j * expected, rtol=1e-5)


@pytest.mark.parametrize('ls', ['ls.fast_direct', 'ls.multigrid'])
def test_a_mass_on_a_layer_is_shaken_as_its_complex_modulus_says(tmp_path, ls):
    body = RigidBody(load={'x': lambda t: 1e-3 * np.cos(2 * t)}, mass=0.4)
    problem = make(
        tmp_path,
        f'{STATIC} = 0',
        {'frequency': 1 / np.pi, 'n_step': 9},
        kind='ts.maxwell_periodic',
        order=2,
        ls=(ls, {}),
        ebcs=FIXED | {'flat': ('Omega', {'u.1': 0.0})},
        lcbcs=on_top(body),
    )
    result, modulus = follow(problem, body), complex_shear_modulus(2.0)
    x = 1e-3 / (modulus - 0.4 * 2**2) * np.exp(2j * result['time'])
    assert_allclose(result['x'], x.real, atol=1e-11)
    assert_allclose(result['fx'], (modulus * x).real, atol=1e-11)
    assert imbalance(result) < 1e-8


@pytest.mark.parametrize('dim', [2, 3])
@pytest.mark.parametrize('term', [LAW, FINITE], ids=['small', 'finite'])
def test_loads_give_back_the_motions_that_they_came_from(tmp_path, term, dim):
    names, size = ['x', 'y', 'rz'] if dim == 2 else list(FREE), 1e-3 if term == LAW else 1
    ends = size * np.array([0.1, -0.15, 0.3, 0.2, 0.8, -0.2])
    point, ts = [0.4, 1.2, 0.6][:dim], {'t1': 1.0, 'n_step': 5}
    moved = RigidBody(
        point, motion={n: Curve([0, 1], [0, e]) for n, e in zip(names, ends, strict=False)}
    )

    def watch(problem, *_):
        now = eval_body(problem, moved)
        centre = point + (term == FINITE) * np.array([now[name] for name in names[:dim]])
        return now | {
            'base': np.r_[eval_reaction(problem, 'Bottom'), eval_moment(problem, 'Bottom', centre)]
        }

    first = solve(rubber(tmp_path, moved, ts, f'{term} = 0', dim), watch)
    forces = {name: first[f'm{name[1]}' if name[1:] else f'f{name}'] for name in names}
    assert_allclose(first['base'].T, -np.array([*forces.values()]), atol=1e-8 * size)
    for free in (names, names[dim:], names[:dim]):
        loads = {name: Curve(first['time'], forces[name]) for name in free}
        rest = {name: moved.motion[name] for name in names if name not in free}
        loaded = RigidBody(point, load=loads, motion=rest)
        second = follow(rubber(tmp_path, loaded, ts, f'{term} = 0', dim), loaded)
        for name in [*names, 'u']:
            assert_allclose(second[name], first[name], atol=1e-7 * size)
        assert_allclose(second['work'], first['work'], rtol=1e-6)


@pytest.mark.parametrize('angles', [[np.pi / 2], [0, np.pi / 2, 0], [1.0, -2.0, 1.5]], ids=str)
def test_an_attached_body_that_turns_far_leaves_no_stress(tmp_path, angles):
    dim, point = 2 + len(angles) // 3, np.array([0.2, 1.5, 0.3])
    names = ['rx', 'ry', 'rz'][-len(angles) :]
    body = RigidBody(
        point[:dim], motion={n: Curve([0, 1], [0, a]) for n, a in zip(names, angles, strict=True)}
    )
    problem = rubber(tmp_path, body, {'t1': 1.0, 'n_step': 4}, dim=dim, ebcs={}, order=2)
    result, arms = follow(problem, body), problem.fields['displacement'].get_coor() - point[:dim]
    rotation = Rotation.from_rotvec(np.r_[0, 0, angles][-3:]).as_matrix()[:dim, :dim]
    assert_allclose(result['u'][-1], (arms @ rotation.T - arms).ravel(), atol=1e-9)
    assert_allclose(eval_stress(problem, [[0.3, 0.9, 0.6][:dim]]), 0, atol=1e-8)
    assert_allclose([result['mz'], result['fx']], 0, atol=1e-8)


@pytest.mark.parametrize(
    ('term', 'plane', 'order'),
    [(LAW, 'strain', 2), (FINITE, 'strain', 1), (FINITE, 'axisymmetric', 2), (FINITE, None, 1)],
)
def test_a_punch_under_a_force_follows_the_curve_of_one_that_is_moved(tmp_path, term, plane, order):
    dim, depth = 2 if plane else 3, 0.01 if term == LAW else 0.2
    radius = 20.0 if term == LAW else 1.5
    shape = disc([0, 1.001 + radius, 0][:dim], radius)
    ebcs = FIXED | {'x': ('Left', {'u.0': 0.0}), 'z': ('Near', {'u.2': 0.0}) if dim == 3 else None}
    model = {'mesh': block((6, 3, 3)[:dim]), 'ebcs': ebcs, 'order': order, 'plane': plane}
    ts, down = {'t1': 1.0, 'n_step': 6}, Curve([0, 0.6, 1], [0, -depth, -0.8 * depth])
    moved = RigidBody(shape=shape, motion={'y': down})
    first = follow(rubber(tmp_path, moved, ts, f'{term} = 0', dim, how='contact', **model), moved)
    loaded = RigidBody(shape=shape, load={'y': Curve(first['time'], first['fy'])})
    second = follow(
        rubber(tmp_path, loaded, ts, f'{term} = 0', dim, how='contact', **model), loaded
    )
    assert first['fy'][1:].max() < 0
    assert_allclose(second['y'], first['y'], atol=1e-6 * depth)
    assert_allclose(second['fy'], first['fy'], rtol=1e-6)
    assert_allclose(second['work'], first['work'], rtol=1e-5)


def test_a_plate_that_is_free_to_tilt_presses_with_no_moment_about_its_hinge(tmp_path):
    def plate(coors):
        return 1 - coors[:, 1]

    body = RigidBody([0.7, 1.0], shape=plate, load={'y': lambda t: -0.5 * t, 'rz': 0.0})
    problem = rubber(tmp_path, body, {'t1': 1.0, 'n_step': 4}, how='contact', mesh=block((4, 4)))
    result = follow(problem, body)
    assert_allclose(result['fy'], -0.5 * result['time'], atol=1e-8)
    assert_allclose(result['mz'], 0, atol=1e-8)
    assert result['rz'][-1] < -0.05
    assert_allclose(result['fx'], -np.tan(result['rz']) * result['fy'], atol=1e-8)
    assert_allclose(eval_moment(problem, 'Bottom', [0.7, 1 + result['y'][-1]]), 0, atol=1e-8)


def test_a_body_that_nothing_holds_is_an_error(tmp_path):
    body = RigidBody(shape=disc([0.5, 3], 2), load={'y': lambda t: t})
    with pytest.raises(Exception, match='nothing holds the body.*free rigid body'):
        solve(rubber(tmp_path, body, {'t1': 1.0, 'n_step': 3}, how='contact'))


@pytest.mark.long
@pytest.mark.parametrize('ts', [{'n_step': 161}, {'tolerance': 1e-3}], ids=['cg1', 'tolerance'])
def test_a_mass_that_strikes_a_spring_comes_back_after_half_a_period(tmp_path, ts):
    body = RigidBody(
        shape=lambda x: 1.001 - x[:, 1], load={'y': 0}, mass=5.0, velocity={'y': -1e-3}
    )
    ebcs = {'floor': ('Bottom', {'u.1': 0.0}), 'walls': ('Omega', {'u.0': 0.0})}
    lcbcs = on_top(body, 'contact')
    result = follow(
        make(tmp_path, f'{ELASTIC} = 0', ts | {'t1': 6.0}, ebcs=ebcs, lcbcs=lcbcs), body
    )
    since = result['time'] - 1  # The stiffness is 5 too.
    depth = np.where(since < 0, since, np.where(since < np.pi, np.sin(since), np.pi - since))
    assert_allclose(result['y'], -1e-3 * (1 + depth), atol=1e-5)
    assert_allclose(result['fy'], -5e-3 * np.maximum(depth, 0), atol=5e-5)


@pytest.mark.long
@pytest.mark.parametrize('scheme', ['cg1', 'damped'])
def test_a_mass_that_strikes_a_heavy_bar_is_stopped_by_its_waves(tmp_path, scheme):
    """Until the first wave returns, the bar is a dashpot."""
    body = RigidBody(shape=lambda x: 1 - x[:, 1], load={'y': 0}, mass=2.0, velocity={'y': -1e-3})
    problem = make(
        tmp_path,
        f'{MASS} + {ELASTIC} = 0',
        {'t1': 1.0, 'n_step': 101, 'scheme': scheme},
        mesh=block((1, 50)),
        ebcs={'floor': ('Bottom', {'u.1': 0.0}), 'walls': ('Omega', {'u.0': 0.0})},
        lcbcs=on_top(body, 'contact'),
    )
    result, rate = follow(problem, body), np.sqrt(RHO * (LAM + 2 * MU)) / 2
    assert_allclose(result['y'], 1e-3 * np.expm1(-rate * result['time']) / rate, atol=6e-6)
    assert imbalance(result) < 1e-6
    assert np.abs(result['work']).max() < 1e-2 * result['kinetic'][0]


@pytest.mark.long
def test_a_body_tumbles_as_eulers_equations_say_and_keeps_its_energy(tmp_path):
    """The cube in it adds an inertia of RHO / 6 about each axis."""
    inertia, spin = np.array([1.0, 2.0, 2.5]), np.array([0.4, 2.0, 0.3])
    whole = inertia + RHO / 6

    def euler(t, y):
        turned = y[3:].reshape(3, 3) @ np.cross(np.eye(3), y[:3])
        return np.r_[np.cross(whole * y[:3], y[:3]) / whole, turned.ravel()]

    exact = solve_ivp(euler, [0, 4], np.r_[spin, np.eye(3).ravel()], rtol=1e-11, atol=1e-11).y[
        3:, -1
    ]
    errors, velocity = [], dict(zip(['rx', 'ry', 'rz'], spin, strict=True))
    for count in (30, 60):
        body = RigidBody([0.5] * 3, load=FREE, mass=1, inertia=inertia, velocity=velocity)
        model = {'mesh': block((1, 1, 1)), 'ebcs': {}, 'lcbcs': on_top(body, region='Omega')}
        ts = {'t1': 4.0, 'n_step': count + 1}
        result = follow(
            rubber(tmp_path, body, ts, f'{MASS} + {FINITE} = 0', 3, ELASTIC_SOLID, **model), body
        )
        found = Rotation.from_rotvec([result[name][-1] for name in velocity]).as_matrix()
        errors.append(np.abs(found.ravel() - exact).max())
        assert_allclose(result['kinetic'], whole @ spin**2 / 2, rtol=1e-8)
    assert errors[-1] < 2e-2
    assert orders(errors) == pytest.approx(2, abs=0.1)


def pendulum(folder, ts, kind='ts.maxwell', moment=0.0, **more):
    """A square of rubber hangs rigidly from its top's middle, under a gravity of one."""
    body = RigidBody(
        [0.5, 1], load={'rz': moment}, inertia=0.1, velocity=more.pop('velocity', None)
    )
    return body, rubber(
        folder,
        body,
        ts,
        f'{MASS} + {FINITE} = dw_volume_lvf.i.Omega(g.weight, v)',
        material=ELASTIC_SOLID,
        kind=kind,
        ebcs={},
        materials={'g': ({'weight': np.array([[0.0], [-RHO]])},)},
        lcbcs=on_top(body, region='Omega'),
        **more,
    )


SWUNG = 0.1 + RHO * 5 / 12  # That pendulum's inertia. Its weight has the arm 1/2.


@pytest.mark.long
@pytest.mark.parametrize(
    'ts', [{'n_step': 161}, {'n_step': 161, 'scheme': 'damped'}, {'tolerance': 1e-3}], ids=str
)
def test_a_pendulum_goes_over_the_top_as_its_equation_says(tmp_path, ts):
    body, problem = pendulum(tmp_path, ts | {'t1': 5.0}, velocity={'rz': 2.5})
    result = follow(problem, body)
    angle, speed = solve_ivp(
        lambda t, y: [y[1], -RHO / 2 * np.sin(y[0]) / SWUNG],
        [0, 5],
        [0, 2.5],
        t_eval=result['time'],
        rtol=1e-10,
    ).y
    assert angle[-1] > 2 * np.pi
    assert_allclose(result['rz'], angle, atol=1e-2)
    upwards = speed**2 * np.cos(angle) - RHO / 2 * np.sin(angle) ** 2 / SWUNG
    assert_allclose(result['fy'][2:], RHO * (1 + upwards[2:] / 2), atol=0.25)


def test_a_pendulum_vibrates_about_the_angle_to_which_a_moment_lifts_it(tmp_path):
    stiffness = RHO / 2 * np.cos(0.8)
    problem = pendulum(tmp_path, {'t1': 1.0, 'n_step': 2}, moment=RHO / 2 * np.sin(0.8))[1]
    problem.init_solvers()
    assert_allclose(
        problem_modes(problem, 1).modes.poles, 1j * np.sqrt(stiffness / SWUNG), rtol=1e-7
    )

    def moment(t):
        return RHO / 2 * np.sin(0.8) + 1e-3 * np.cos(2 * t)

    body, problem = pendulum(
        tmp_path, {'frequency': 1 / np.pi, 'n_step': 9}, 'ts.maxwell_periodic', moment
    )
    result = follow(problem, body)
    swing = 1e-3 / (stiffness - 4 * SWUNG) * np.cos(2 * result['time'])
    assert_allclose(result['rz'], 0.8 + swing, atol=1e-9)
    assert_allclose(result['mz'], moment(result['time']) + 0.1 * 4 * swing, atol=1e-6)


def test_a_twist_about_a_large_one_has_the_slope_of_the_static_curve(tmp_path):
    def twisted(angle, ts, kind):
        body = RigidBody([0.5, 1, 0.5], motion={'ry': angle}, load={'y': 0})
        material = solid(bulk=1000.0, arms=((), ()))
        return follow(rubber(tmp_path, body, ts, dim=3, material=material, kind=kind), body)

    steps = twisted(Curve([0, 1, 2], [0.79, 0.8, 0.81]), {'t1': 2.0, 'n_step': 3}, 'ts.maxwell')
    cycle = twisted(
        lambda t: 0.8 - 0.01 * np.cos(np.pi * t / 2),
        {'frequency': 0.25, 'n_step': 5},
        'ts.maxwell_periodic',
    )
    for name in ('my', 'y'):
        assert_allclose(cycle[name][:3], steps[name], atol=0.01 * np.ptp(steps[name]))


def test_a_body_starts_with_the_velocity_of_its_part(tmp_path):
    body = RigidBody([0.5, 2], load={'x': 0, 'y': 0, 'rz': 0}, mass=3.0, inertia=0.5)
    problem = make(
        tmp_path,
        f'{DYNAMIC} = 0',
        lcbcs=on_top(body),
        ics={'thrown': ('Omega', {'du.all': 'throw'})},
        functions={'throw': lambda coors, ic: 1e-3 * np.c_[3 - coors[:, 1], coors[:, 0]]},
    )
    result = follow(problem, body)
    for name, speed in {'x': 1.0, 'y': 0.5, 'rz': 1.0, 'fx': 0.0, 'mz': 0.0}.items():
        assert_allclose(result[name], 1e-3 * speed * result['time'], atol=1e-12)


def test_the_work_of_a_driven_body_includes_its_own_kinetic_energy(tmp_path):
    body = RigidBody(
        [0.5, 1], motion={'x': lambda t: 1e-3 * t**3}, load={'rz': 0}, mass=50, inertia=1
    )
    problem = make(
        tmp_path, f'{DYNAMIC} = 0', {'t1': 1.0, 'n_step': 101}, ebcs=FIXED, lcbcs=on_top(body)
    )
    result = follow(problem, body)
    assert imbalance(result) < 1e-7
    on_part = np.trapezoid(result['fx'], result['x'])
    assert_allclose(result['work'][-1], on_part + 50 * 3e-3**2 / 2, rtol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize('how', ['attach', 'contact'])
def test_a_resumed_run_goes_on_as_the_whole_one_did(tmp_path, how):
    def run(mass=0.5, **options):
        loads = {'y': lambda t: -t, 'rz': lambda t: 0.1 * t}
        body = RigidBody([0.5, 1], shape=lambda x: 1 - x[:, 1], load=loads, mass=mass, inertia=0.1)
        ts = {'t1': 1.0, 'n_step': 11}
        return follow(
            rubber(tmp_path, body, ts, f'{MASS} + {FINITE} = 0', how=how, options=options), body
        )

    whole, file = run(save_restart=1), str(tmp_path / 'block.restart-05.h5')
    resumed = run(load_restart=file)
    for name in ('y', 'rz', 'fy', 'mz', 'work'):
        assert_allclose(resumed[name][-5:], whole[name][-5:], rtol=1e-6)
    with pytest.raises(ValueError, match=r"another rigid body \(the mass of lcbcs\['glue'\]"):
        run(mass=0.6, load_restart=file)


@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        ({'motion': {'x': 1}, 'load': {'x': 0}}, 'both a motion and a load'),
        ({'load': {'fx': 1}}, "no component 'fx'"),
        ({'load': [0, 1]}, 'must be a dict'),
        ({'load': {'x': 'ramp'}}, 'a function of the time'),
        ({'load': {'x': lambda t: np.nan}}, r"load\['x'\] must give one finite number"),
        ({'motion': {'z': 1}}, "in a plane model it has no component 'z'"),
        ({'point': [0, 0, 0]}, 'its point has 3 coordinates'),
        ({'mass': -1}, 'must not be negative'),
        ({'inertia': [1, 2]}, 'inertia must be 1 or 3 or 3 x 3'),
        ({'velocity': {'x': 1}}, 'for a free component'),
        ({'velocity': {'x': 1}, 'load': {'x': 0}}, 'the run has no inertia'),
    ],
)
def test_a_bad_body_is_refused(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(make(tmp_path, ebcs=FIXED, lcbcs=on_top(RigidBody(**arguments))))


def test_a_body_is_refused_where_it_cannot_work(tmp_path):
    body = RigidBody(motion={'x': 1e-3})
    with pytest.raises(ValueError, match='needs a shape'):
        solve(make(tmp_path, ebcs=FIXED, lcbcs=on_top(body, 'contact')))
    with pytest.raises(ValueError, match="'attach', body"):
        solve(make(tmp_path, ebcs=FIXED, lcbcs=on_top(None)))
    with pytest.raises(ValueError, match="kind 'attach' on Top works only"):
        solve(make(tmp_path, ebcs=FIXED, lcbcs=on_top(body), kind='ts.simple'))
    with pytest.raises(ValueError, match=r"lcbcs \['glue'\] contradict the ebcs"):
        solve(make(tmp_path, ebcs=FIXED, lcbcs=on_top(body, region='Left')))
    with pytest.raises(ValueError, match='body of revolution it has no component'):
        solve(rubber(tmp_path, body, None, plane='axisymmetric'))
    with pytest.raises(ValueError, match='the very RigidBody'):
        follow(make(tmp_path, ebcs=FIXED, lcbcs=on_top(body)), RigidBody())
