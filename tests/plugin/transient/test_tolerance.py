"""Steps that choose themselves. The study `tolerance` of `verify` has many more known answers."""

import numpy as np
import pytest
from models import (
    DYNAMIC,
    ELASTIC,
    KAPPA,
    LAW,
    MASS,
    STATIC,
    TAU,
    at_top,
    block,
    imbalance,
    in_time,
    layer,
    make,
    moving,
    shear_modulus,
    solid,
    solve,
    warnings_of,
    with_law,
)
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from sfepy.base.base import IndexedStruct, output

from sfepy_maxwell import Curve, eval_reaction
from sfepy_maxwell.materials import WLF, ExpansionTable, MaxwellMaterial, PronySeries, Thermal

TOLERANCE = {'tolerance': 1e-3}
ONE_ARM = {'kappa': 4.0, 'tau': 1.0}


def pull(problem, *_):
    return {'force': eval_reaction(problem, 'Top')[0]}


def creep(time):
    """The compliance of the shear modulus 1 + 2 exp(-t), which is zero before its load has come."""
    return (time >= 0) * (1 - 2 / 3 * np.exp(-np.abs(time) / 3))


def sheared(folder, motion, ts, equation=STATIC, **keywords):
    """A layer whose top is moved."""
    keywords |= {'functions': {'top': moving(motion)}, 'ebcs': {'top': ('Top', {'u.0': 'top'})}}
    return layer(folder, equation, ts, **keywords)


def ramp_response(time):
    """The stress under a shear that grows at the rate one from t = 0."""
    time = np.maximum(time, 0)
    return time - np.expm1(-np.divide.outer(time, TAU)) @ (KAPPA / 2 * TAU)


@pytest.mark.long
@pytest.mark.parametrize('is_curve', [False, True])
def test_a_shock_of_half_a_millisecond_is_found_and_followed(tmp_path, is_curve):
    """The peak is that of the mount's ODE."""
    times = np.arange(5001) * 2e-5
    pulse = 500 * np.sin(np.pi * (times - 0.01025) / 5e-4) * (np.abs(times - 0.0105) < 2.5e-4)
    shear = PronySeries(0.2e6, [0.07e6, 0.1e6, 0.15e6], [2e-2, 2e-3, 2e-4])
    problem = with_law(
        tmp_path,
        MaxwellMaterial(shear, PronySeries(2e9), density=1e-6).to_law('axisymmetric'),
        f'{MASS} + dw_spread_mass.i.Top(v, ddu) + {LAW} = 0',
        {'t1': 0.1, **TOLERANCE},
        mesh=block((6, 6), size=(0.02, 0.02)),
        order=2,
        functions={
            'base': moving(
                Curve(times, pulse) if is_curve else lambda t: np.interp(t, times, pulse)
            )
        },
        ebcs={'base': ('Bottom', {'u.0': 0.0, 'ddu.1': 'base'}), 'top': ('Top', {'u.0': 0.0})},
        lcbcs={'flat': ('Top', {'u.1': None}, None, 'integral_mean_value')},
    )
    result = solve(problem)
    assert np.abs(at_top(problem, result['ddu'], 1)).max() == pytest.approx(42.81, rel=2e-3)
    assert len(result['time']) < 700


@pytest.mark.long
def test_a_package_warps_through_its_reflow_with_only_the_corners_given(tmp_path):
    """The values are those of a layered beam with the hereditary integral."""
    corners = [0, 600, 4200, 4440, 4470, 4800]
    celsius = Curve(corners, [175, 25, 25, 260, 260, 25])
    young = PronySeries(800.0, [1500, 2500, 4000, 5000, 4000, 2500, 1200, 500], 10.0 ** np.r_[-3:5])

    def law(modulus, expansion, **more):
        series = modulus.scaled(1 / 2.6), modulus.scaled(1 / 1.2)
        material = MaxwellMaterial(*series, thermal=Thermal(expansion), **more)
        return material.to_law('stress', stress_free_celsius=175)

    expansion = ExpansionTable([120, 120], tangent=[9e-6, 35e-6])

    def warpage(problem, ts, variables):
        u = variables['u'].evaluate_at(np.array([[5.0, 0], [10.0, 0], [15.0, 0]]))[:, 1]
        return {'w': 8 * (u[0] - 2 * u[1] + u[2])}

    problem = with_law(
        tmp_path,
        law(PronySeries(120e3), 17e-6),
        'dw_viscoelastic.i.Mould(e.law, v, u, T) + dw_viscoelastic.i.Copper(m.law, v, u, T) = 0',
        {'times': corners, 'record': warpage, **TOLERANCE},
        mesh=block((20, 4), size=(20, 0.8)),
        order=2,
        materials={'e': (law(young, expansion, shift=WLF(120, 17.4, 100.0)),)},
        regions={
            'Copper': 'vertices in y < 0.21',
            'Mould': 'vertices in y > 0.19',
            'Pin': ('vertices in (x < 0.01) & (y < 0.01)', 'vertex'),
        },
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('parameter field', 'heat', {'setter': 'warm'})},
        functions={'warm': moving(celsius)},
        ebcs={'mirror': ('Left', {'u.0': 0.0}), 'pin': ('Pin', {'u.1': 0.0})},
    )
    result = warnings_of(problem)[0]
    assert list(result['time']) == corners
    assert_allclose(result['w'][[1, -1]], [-0.02818, -0.0195], rtol=0.01)


@pytest.mark.long
def test_a_beam_under_a_sudden_load_moves_as_its_modes_do(tmp_path):
    tolerance = 3e-3
    common = {
        'mesh': block((6, 1), size=(6, 1)),
        'ebcs': {'wall': ('Left', {'u.all': 0.0})},
        'material': {'f': [[0.0], [1e-4]]},
    }
    load = 'dw_surface_ltr.i.Right(m.f, v)'
    ts = {'t1': 200.0, 'tolerance': tolerance}
    result = solve(make(tmp_path, f'{MASS} + {ELASTIC} = {load}', ts, **common))
    stock = make(tmp_path, f'{ELASTIC} = 0', kind=None, **common)
    stock.time_update()
    mass, stiffness = (
        stock.evaluate(term, mode='weak', dw_mode='matrix', auto_init=True).toarray()
        for term in ('dw_dot.i.Omega(m.rho, v, u)', ELASTIC)
    )
    squares, shapes = eigh(stiffness, mass)
    static = stock.evaluate(load, mode='weak', auto_init=True) @ shapes / squares
    exact = (1 - np.cos(np.outer(result['time'], np.sqrt(squares)))) * static @ shapes.T
    free = stock.get_variables()['u'].eq_map.eqi
    assert_allclose(result['u'][:, free], exact, rtol=0, atol=5 * tolerance * exact.max())


@pytest.mark.parametrize('start', [0.0, -4.0, 1e6])
@pytest.mark.parametrize('kind', ['after', 'from', 'curve'])
def test_a_jump_of_the_load_is_crossed_in_one_short_step(tmp_path, kind, start):
    at = start + 3.3
    load = {
        'after': lambda time: 0.01 * (time > at),
        'from': lambda time: 0.01 * (time >= at),
        'curve': Curve([start, at, at, start + 20], [0, 0, 0.01, 0.01]),
    }[kind]
    ts = {'t0': start, 't1': start + 20, **TOLERANCE}
    problem = layer(tmp_path, STATIC, ts, traction=load, material=ONE_ARM)
    result = solve(problem)
    time, top = result['time'], at_top(problem, result['u'])
    is_loaded = np.array(list(map(load, time))) > 0
    assert_allclose(top, 0.01 * is_loaded * creep(np.abs(time - at)), atol=2e-5)
    assert np.diff(time)[is_loaded.argmax() - 1] < 1e-6 and len(time) < 50


def test_a_support_that_jumps_under_inertia_is_told_of(tmp_path):
    ts = {'t1': 30.0, 'tolerance': 1e-2}
    result, told = warnings_of(
        sheared(tmp_path, lambda time: 0.01 * (time > 1), ts, DYNAMIC), watch=pull
    )
    assert len(told) == 1 and "ebcs['top'] jumps at t = 1," in told[0]
    late = result['time'] > 2
    assert_allclose(
        result['force'][late], 0.01 * shear_modulus(result['time'][late] - 1), atol=3e-4
    )


def test_steps_end_on_the_corners_of_a_shifted_and_repeated_curve(tmp_path):
    tooth = Curve([0, 0.37, 1], [0, 0.01, 0])
    motion = lambda time: tooth((time - 0.5) / 2 % 1) if time >= 0.5 else 0.0  # noqa: E731
    result = solve(sheared(tmp_path, motion, {'t1': 4.5, **TOLERANCE}), pull)
    corners, time = np.array([0.5, 1.24, 2.5, 3.24]), result['time']
    assert np.abs(time[:, None] - corners).min(axis=0).max() < 1e-9
    turns = np.diff(0.01 * np.array([0, 1 / 0.74, -1 / 1.26, 1 / 0.74, -1 / 1.26]))
    exact = sum(turn * ramp_response(time - at) for turn, at in zip(turns, corners, strict=True))
    assert_allclose(result['force'], exact, atol=2e-3 * exact.max())


SHORT = Curve([0, 0.001, 0.002, 0.003], [0, 0.01, 0, 0])


@pytest.mark.parametrize(
    'spike',
    [
        Curve([0, 700.0, 700.001, 700.002, 1e3], [0, 0, 0.01, 0, 0]),
        lambda time: SHORT(np.clip(time - 700, 0, 0.003)),
        lambda time: SHORT(time) if time < 0.003 else 0.0,
        lambda time: SHORT(time - 700.3) if 0 < time - 700.3 < 0.003 else 0.0,
        lambda time: max(0.0, 0.01 - 10 * abs(time - 700.301)),
    ],
    ids=['whole', 'held at its ends', 'at the start', 'behind an if', 'a plain function'],
)
def test_a_spike_of_a_curve_is_met_however_short_it_is(tmp_path, spike):
    force = solve(sheared(tmp_path, spike, {'t1': 1e3, **TOLERANCE}), pull)['force']
    assert force.max() == pytest.approx(10 * ramp_response(1e-3), rel=2e-3)


def test_a_low_slow_push_is_followed_beside_a_tall_short_blow(tmp_path):
    """On a dashpot alone, the displacement is the impulse."""
    load = Curve([0, 1, 1.001, 1.002, 52, 54, 56, 100], [0, 0, 1e-2, 0, 0, 5e-5, 0, 0])
    ts, material = {'t1': 100.0, 'tolerance': 1e-2}, {'kappa': 2e7, 'tau': 1e-4}
    problem = layer(tmp_path, STATIC, ts, traction=load, material=material)
    viscosity = 1e3
    expected = (1e-5 * np.exp(-99 / viscosity) + 1e-4 * np.exp(-46 / viscosity)) / viscosity
    assert at_top(problem, solve(problem)['u'])[-1] == pytest.approx(expected, rel=1e-2)


def on_a_plate(folder, equation, ts, height, **keywords):
    """A column that can only move along y, above a rigid plate at height(time)."""
    return make(
        folder,
        f'{equation} = 0',
        ts,
        mesh=block((1, 2)),
        lcbcs={'plate': ('Bottom', {'u.all': None}, None, 'contact', 'distance')},
        functions={'distance': lambda ts, coors: coors[:, 1] - height(ts.time)},
        **keywords,
    )


@pytest.mark.parametrize('phase', np.linspace(0, 0.25, 6))
def test_a_brief_touch_by_a_plate_with_a_long_stroke_is_found(tmp_path, phase):
    ebcs = {'sides': ('Omega', {'u.0': 0.0}), 'top': ('Top', {'u.1': 0.0})}
    height = lambda time: 1e-3 - 0.5 * (1 + np.cos(2 * np.pi * time + phase))  # noqa: E731
    result = solve(on_a_plate(tmp_path, STATIC, {'t1': 1.0, 'tolerance': 1e-2}, height, ebcs=ebcs))
    assert result['u'].max() == pytest.approx(1e-3, rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize('mover', ['column', 'plate'])
def test_an_impact_at_the_start_of_a_long_flight_is_followed(tmp_path, mover):
    """Fixed steps give the speed of the rebound."""

    def speed(ts):
        problem = on_a_plate(
            tmp_path,
            DYNAMIC,
            ts,
            lambda time: 0.01 * (time * (mover == 'plate') - 0.5),
            ebcs={'sides': ('Omega', {'u.0': 0.0})},
            ics={'fall': ('Omega', {'du.1': -0.01 * (mover == 'column')})},
            material={'kappa': 40.0, 'tau': 0.02},
            options={'auto_transform_equations': True},
        )
        result = solve(problem)
        heights = result['u'][:, 1::2] @ np.array([1, 2, 1, 1, 2, 1]) / 8
        return np.diff(heights)[-1] / np.diff(result['time'])[-1]

    exact = speed({'t1': 3.0, 'n_step': 601})
    assert speed({'t1': 1e5, 'tolerance': 1e-2}) == pytest.approx(exact, abs=2e-4)


@pytest.mark.parametrize('ts', [TOLERANCE, {'times': [0, 5 - 1e-8, 5, 6, 7, 10]}])
def test_a_support_goes_on_after_its_jump(tmp_path, ts):
    motion = Curve([0, 5, 5, 8, 8, 10], [0, 0, 0.01, 0.01, 0.01, 0.01])
    ts = ts if 'times' in ts else ts | {'t1': 10.0}
    force = solve(sheared(tmp_path, motion, ts), pull)['force']
    assert force[-1] == pytest.approx(0.01 * shear_modulus(5.0), rel=2e-3)


def test_noise_below_the_tolerance_is_not_followed(tmp_path):
    times = np.linspace(0, 10, 20001)
    noise = np.random.default_rng(0).uniform(-1e-4, 1e-4, len(times))
    record = Curve(times, 0.01 * (np.minimum(times, 1) + noise))
    assert len(solve(sheared(tmp_path, record, {'t1': 10.0, **TOLERANCE}))['time']) < 100


def test_steps_end_on_the_times_of_a_condition(tmp_path):
    """The layer has long been held, and recovers when it is let go."""
    hold = {'top': ('Top', [(0.0, 1.7)], {'u.0': 0.01})}
    ts = {'t1': 12.0, 'initial_state': 'relaxed', **TOLERANCE}
    problem = layer(tmp_path, STATIC, ts, ebcs=hold, material=ONE_ARM)
    result = solve(problem)
    assert 1.7 in result['time']
    assert_allclose(
        at_top(problem, result['u']), 0.01 * (1 - creep(result['time'] - 1.7)), atol=2e-5
    )


def test_a_start_that_is_no_equilibrium_does_not_drive_the_step_to_zero(tmp_path):
    ts = {'t1': 10.0, 'initial_state': 'given', **TOLERANCE}
    problem = layer(tmp_path, STATIC, ts, traction=lambda time: 0.01, material=ONE_ARM)
    result = solve(problem)
    assert_allclose(at_top(problem, result['u'])[1:], 0.01 * creep(result['time'][1:]), atol=2e-5)
    assert result['status']['n_taken'] + result['status']['n_rejected'] < 70


def test_a_body_that_nothing_happens_to_takes_eight_steps(tmp_path):
    assert solve(layer(tmp_path, DYNAMIC, TOLERANCE))['status']['n_taken'] == 8


@pytest.mark.parametrize('scheme', ['damped', 'cg1'])
@pytest.mark.parametrize('points', [{'times': [0, 0.3, 2.0, 9.0]}, {'t1': 9.0, 'n_step': 4}])
def test_only_the_given_time_points_are_reported(tmp_path, points, scheme):
    ts = points | TOLERANCE | {'scheme': scheme}
    problem = layer(tmp_path, STATIC, ts, traction=lambda time: 0.01, material=ONE_ARM)
    result = solve(problem, lambda problem, ts, _: {'step': ts.step}, save_results=True)
    assert list(result['time']) == points.get('times', [0, 3, 6, 9])
    assert list(result['step']) == [0, 1, 2, 3] and len(list(tmp_path.glob('*.vtk'))) == 4
    assert_allclose(at_top(problem, result['u']), 0.01 * creep(result['time']), atol=2e-5)
    assert ('damped' in result) == (scheme == 'damped') and result['status']['n_taken'] > 8


def test_only_the_last_step_is_numbered_as_the_last_and_files_fall_on_their_times(tmp_path):
    options = {'save_times': 4, 'output_format': 'vtu'}
    problem = sheared(
        tmp_path, lambda t: 0.01 * np.sin(t), {'t1': 6.0, **TOLERANCE}, options=options
    )
    result = solve(problem, lambda _, ts, __: {'left': ts.n_step - 1 - ts.step}, save_results=True)
    assert list(result['left'] == 0) == [False] * (len(result['time']) - 1) + [True]
    saved = [int(path.suffixes[0][1:]) for path in sorted(tmp_path.glob('*.vtu'))]
    assert list(result['time'][saved]) == [0, 2, 4, 6]


def test_the_warnings_see_what_happens_between_the_reported_points(tmp_path):
    problem = sheared(tmp_path, lambda t: np.sin(np.pi * t), {'times': [0, 1], **TOLERANCE})
    assert ['assume small strains' in text for text in warnings_of(problem)[1]] == [True]


@pytest.mark.long
def test_the_steps_have_few_lengths_and_reuse_solutions(tmp_path):
    shake = lambda time: 0.01 * np.sin(time) ** 3  # noqa: E731
    problem = layer(tmp_path, DYNAMIC, {'t1': 30.0, **TOLERANCE}, shake, mesh=block((4, 8)))
    result = solve(problem)
    status = result['status']
    assert len(set(np.log2(np.diff(result['time'])).round(6))) < 10
    assert status['n_rejected'] < 15 and status['n_reused'] > 0.9 * status['n_taken']
    assert imbalance(result) < 1e-10


def test_the_log_ends_with_the_steps(tmp_path, monkeypatch):
    lines, problem = [], sheared(tmp_path, lambda time: 0.01 * time, TOLERANCE)
    monkeypatch.setattr(output, 'output_function', lambda *words, **_: lines.append(str(words[0])))
    status = IndexedStruct()
    problem.solve(status=status, save_results=False)
    assert (
        f'{status["n_taken"]} steps taken, {status["n_rejected"]} rejected' in lines[-2] + lines[-1]
    )


def shaken(folder, ts, **options):
    return make(
        folder,
        f'{DYNAMIC} = dw_surface_ltr.i.Right(load.f, v)',
        {'subspace_tolerance': None, **ts},
        materials={'load': 'load'},
        functions={'load': in_time(lambda t: {'f': [[0.0], [1e-3 * np.sin(t) ** 3]]})},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
        options=options,
    )


@pytest.mark.long
@pytest.mark.parametrize('points', [{}, {'n_step': 21}])
def test_a_resumed_run_takes_the_same_steps(tmp_path, points):
    ts = {'t1': 6.0, 'tolerance': 1e-2, **points}
    whole = solve(shaken(tmp_path, ts, save_restart=1))
    saved = sorted(tmp_path.glob('*.restart-*.h5'))[10]
    resumed = solve(shaken(tmp_path, ts, load_restart=str(saved)))
    assert_allclose(resumed['u'], whole['u'][11:], rtol=0, atol=1e-15)
    for name in ('work', 'damped'):
        assert_allclose(resumed[name], whole[name], rtol=0, atol=1e-15)


@pytest.mark.long
@pytest.mark.parametrize('first, second', [({}, TOLERANCE), (TOLERANCE, {})])
def test_a_run_is_resumed_under_another_scheme(tmp_path, first, second):
    solve(shaken(tmp_path, {'t1': 2.0, 'n_step': 41, **first}, save_restart=-1))
    (saved,) = tmp_path.glob('*.restart-*.h5')
    resumed = solve(shaken(tmp_path, {'t1': 4.0, 'n_step': 81, **second}, load_restart=str(saved)))
    fine = solve(shaken(tmp_path, {'t1': 4.0, 'n_step': 321}))
    assert_allclose(resumed['u'][-1], fine['u'][-1], atol=5e-3 * np.abs(fine['u']).max())
    assert len(resumed['damped']) == 81 and imbalance(resumed) < 1e-10
    assert_allclose(resumed['work'], fine['work'][::4], atol=0.01 * fine['work'].max())


def test_a_step_that_newton_cannot_take_is_cut(tmp_path):
    """On the straight way to half a turn, the end would shrink to a point."""

    def turn(ts, coors, **_):
        angle, arm = np.pi * ts.time, coors[:, :2] - 0.5
        turned = arm @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        return np.c_[turned - arm, np.zeros(len(arm))]

    def run(ts):
        return solve(
            with_law(
                tmp_path,
                solid().to_law(),
                'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0',
                ts,
                mesh=block((1, 1, 6), size=(1, 1, 8)),
                functions={'turn': turn},
                ebcs={'near': ('Near', {'u.all': 0.0}), 'far': ('Far', {'u.all': 'turn'})},
                newton={'verbose': False},
            )
        )['u'][-1]

    assert_allclose(run({'n_step': 2, 'tolerance': 1e-2}), run({'n_step': 41}), atol=1e-2)


def test_a_curve_that_ends_too_soon_is_refused_before_any_step(tmp_path):
    problem = sheared(tmp_path, Curve([0, 1], [0, 0.01]), {'t1': 2.0, **TOLERANCE})
    with pytest.raises(ValueError, match='Curve goes from t = 0 to 1, but is asked for t = 1.0'):
        solve(problem)
    assert not list(tmp_path.glob('*.csv'))


def test_a_function_that_is_no_function_of_the_time_is_refused(tmp_path):
    random = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r"ebcs\['top'\] gives different values for the same time"):
        solve(sheared(tmp_path, lambda time: time * random.uniform(), TOLERANCE))


@pytest.mark.parametrize(
    'ts, message',
    [
        ({'tolerance': 0}, 'tolerance is 0; it must be a finite number above 0 and below 1'),
        ({'tolerance': '1e-3'}, "tolerance is '1e-3'"),
        ({'tolerance': 1e-9}, 'not solved exactly enough for one below 1e-07'),
        ({'scheme': 'dampened'}, "scheme: unknown 'dampened'; did you mean 'damped'"),
    ],
)
def test_bad_options_are_named(tmp_path, ts, message):
    with pytest.raises(ValueError, match=message):
        solve(layer(tmp_path, STATIC, ts))


def test_a_step_controller_beside_the_tolerance_is_refused(tmp_path):
    with pytest.raises(ValueError, match="either 'tolerance' or tsc.ed_basic"):
        controller = {'tsc': ('tsc.ed_basic', {'eps_r': (1e-3, 1e-3), 'eps_a': (1e-6, 1e-6)})}
        solve(layer(tmp_path, DYNAMIC, TOLERANCE, solvers=controller))


@pytest.mark.parametrize('ts', [TOLERANCE, {'scheme': 'damped'}])
def test_an_equation_with_a_previous_value_is_refused(tmp_path, ts):
    heat = 'dw_dot.i.Omega(q, p) - dw_dot.i.Omega(q, p[-1]) + dw_laplace.i.Omega(q, p) = 0'
    problem = make(
        tmp_path,
        {'balance': f'{STATIC} = 0', 'heat': heat},
        ts,
        fields={'scalar': ('real', 1, 'Omega', 1)},
        variables={'p': ('unknown field', 'scalar', 1, 1), 'q': ('test field', 'scalar', 'p')},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
    )
    with pytest.raises(ValueError, match='equation of p, which uses a previous value.*dp/dt'):
        solve(problem)
