"""dw_viscoelastic under a temperature field: shifted times and thermal strain."""

from dataclasses import replace

import numpy as np
import pytest
from expected import displaced_start
from models import (
    LAW,
    MASS,
    WARM,
    block,
    conducting,
    count_warnings,
    imbalance,
    moving,
    orders,
    solid,
    solve,
    under_temperature,
    warnings_of,
    with_law,
)
from numpy.testing import assert_allclose
from scipy.integrate import quad

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.host.terms import all_terms
from sfepy_maxwell.materials import (
    WLF,
    Arrhenius,
    MaxwellMaterial,
    PronySeries,
    ShiftTable,
    Thermal,
    Validity,
)
from sfepy_maxwell.numerics.arms.region import PointMatrix
from sfepy_maxwell.plugin.run.view import view_of

ALPHA = 1e-4
THERMAL = Thermal(ALPHA, 1.0, 0.5)
SHIFTS = [WLF(20, 8.86, 101.6), Arrhenius(20, 1e5), ShiftTable([0, 20, 60], [2.0, 0, -3.0])]
POLYMER = solid(2.0, ([18.0], [1.0]), thermal=THERMAL, shift=SHIFTS[0])
STEPPED = [('ts.maxwell', {}), ('ts.simple', {'quasistatic': True})]
PLANES = [None, 'strain', 'stress', 'axisymmetric']


def rollers(plane, sides=('Left', 'Bottom', 'Near')):
    return {
        side: (side, {f'u.{i % 3}': 0.0}) for i, side in enumerate(sides) if not plane or i % 3 < 2
    }


def mesh_for(plane):
    return block((2, 2) if plane else (2, 2, 1))


def force(region, index):
    return lambda problem, *_: {'force': eval_reaction(problem, region)[index]}


@pytest.mark.parametrize('kind, ts', [*STEPPED, (None, None)])
@pytest.mark.parametrize('plane', [None, 'stress', 'axisymmetric'])
@pytest.mark.parametrize('locking_free', [False, True])
def test_a_free_body_with_bulk_arms_follows_its_temperature_free_of_stress(
    tmp_path, kind, ts, plane, locking_free
):
    law = POLYMER.to_law(plane, stress_free_celsius=20, locking_free=locking_free)
    problem = under_temperature(
        tmp_path,
        law,
        lambda _, time: 30 + 10 * np.sin(5 * time),
        ts=ts,
        kind=kind,
        mesh=mesh_for(plane),
        ebcs=rollers(plane),
    )
    result = solve(problem, lambda problem, *_: {'stress': all_terms(problem)[0].stress()})
    growth = ALPHA * (10 + 10 * np.sin(5 * result['time']))
    assert_allclose(
        result['u'], np.outer(growth, problem.fields['displacement'].get_coor()), atol=1e-15
    )
    assert np.abs(result['stress']).max() < 1e-14
    assert all(
        np.abs(result.get(name, 0)).max() < 1e-17 for name in ('elastic', 'viscoelastic', 'work')
    )


@pytest.mark.parametrize('kind, ts', STEPPED)
@pytest.mark.parametrize('plane', PLANES)
def test_a_clamped_body_that_is_warmed_relaxes_with_its_bulk_modulus(tmp_path, kind, ts, plane):
    material = solid(2.0, ([3.0, 1.0], [0.2, 1.5]), thermal=THERMAL)
    held = rollers(plane, ('Left', 'Bottom', 'Near', 'Right', 'Top', 'Far'))
    law = material.to_law(plane, stress_free_celsius=20)
    problem = under_temperature(
        tmp_path, law, lambda *_: 30, ts=ts, kind=kind, mesh=mesh_for(plane), ebcs=held
    )
    result = solve(problem, force('Top', 1))
    stress = -3 * material.relaxation_modulus(result['time'], 'bulk') * ALPHA * 10
    if plane == 'stress':
        stress *= (1 - 2 * material.constant_poisson) / (1 - material.constant_poisson)
    assert_allclose(result['force'], stress * (np.pi if plane == 'axisymmetric' else 1), rtol=1e-12)


@pytest.mark.parametrize('shift', SHIFTS)
@pytest.mark.parametrize(
    'kind, inertia, ts',
    [
        ('ts.maxwell', f'{MASS} + ', {'subspace_tolerance': None}),
        ('ts.maxwell', '', {'subspace_tolerance': None}),
        (
            'ts.maxwell_periodic',
            f'{MASS} + ',
            {'frequency': 1.0, 'n_step': 9, 'subspace_tolerance': None},
        ),
        ('ts.simple', '', {'quasistatic': True}),
    ],
)
@displaced_start
def test_a_uniform_temperature_gives_what_at_temperature_gives(tmp_path, shift, kind, inertia, ts):
    material = solid(bulk_arms=([2.0], [0.5]), shift=shift)
    common = {
        'kind': kind,
        'ebcs': {'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.1': 'shake'})},
        'functions': {'shake': moving(lambda time: 0.01 * np.cos(2 * np.pi * time))},
    }
    law, shifted = material.to_law('strain'), material.at_temperature(24).to_law('strain')
    exact = solve(
        with_law(tmp_path, shifted, f'{inertia}{LAW} = 0', ts, **common), force('Right', 1)
    )
    given = under_temperature(tmp_path, law, lambda *_: 24, f'{inertia}{WARM} = 0', ts, **common)
    common['ebcs'] |= {'bath': ('Left', {'T.0': 24.0})}
    ics = {'warm': ('Omega', {'T.0': 24.0})}
    heat = 'dw_dot.i.Omega(s, dT/dt) + dw_laplace.i.Omega(s, T) = 0'
    unknown = conducting(
        tmp_path, law, f'{inertia}{WARM} = 0', heat, ts, ics=ics, newton={'eps_a': 1e-14}, **common
    )
    for problem in (given, unknown):
        result = solve(problem, force('Right', 1))
        for name in exact.keys() - {'status', 'balance', 'du'}:
            assert_allclose(
                result[name],
                exact[name],
                atol=1e-9 * np.abs(exact[name]).max() + 1e-18,
                err_msg=name,
            )


def test_a_steady_temperature_keeps_the_energy_balance(tmp_path):
    problem = under_temperature(
        tmp_path,
        POLYMER.to_law('axisymmetric', stress_free_celsius=0),
        lambda coors, _: 10 + 30 * coors[:, 0] * coors[:, 1],
        f'{MASS} + {WARM} = 0',
        {'arm_update': 'exponential', 'initial_state': 'instantaneous'},
        order=2,
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.1': 'shake'})},
        functions={'shake': moving(lambda time: 0.01 * np.sin(3 * time))},
    )
    assert imbalance(solve(problem)) < 1e-12


def test_times_that_change_by_decades_in_a_step_are_integrated_exactly(tmp_path):
    """ln a is linear in time here, down to a frozen state."""
    material = solid(arms=([1.0], [1e-3]), shift=ShiftTable([0, 100], [12.0, -1.0]))
    ebcs = {
        'flat': ('Omega', {'u.1': 0.0}),
        'base': ('Bottom', {'u.0': 0.0}),
        'top': ('Top', {'u.0': 0.01}),
    }
    problem = under_temperature(
        tmp_path,
        material.to_law('strain'),
        lambda _, t: 100 - 4e4 * t,
        ts={'t1': 2.5e-3, 'n_step': 3},
        ebcs=ebcs,
    )
    reduced = quad(lambda time: 10 ** (1 - 5200 * time), 0, 2.5e-3)[0]
    assert_allclose(
        solve(problem, force('Top', 0))['force'][-1],
        0.01 * (1 + np.exp(-reduced / 1e-3)),
        rtol=1e-10,
    )


@pytest.mark.parametrize('kind, ts', STEPPED)
def test_below_wlfs_pole_the_arms_are_frozen(tmp_path, kind, ts):
    ebcs = {
        'flat': ('Omega', {'u.1': 0.0}),
        'base': ('Bottom', {'u.0': 0.0}),
        'top': ('Top', {'u.0': 0.01}),
    }
    law = solid(shift=SHIFTS[0]).to_law('strain')
    problem = under_temperature(
        tmp_path,
        law,
        lambda _, time: -60 - 60 * time,
        ts=ts,
        kind=kind,
        ebcs=ebcs,
        mesh=block((1, 2)),
    )
    result, told = warnings_of(problem, watch=force('Top', 0))
    assert_allclose(result['force'], 0.03, rtol=1e-12)
    assert told == []


SLAB = MaxwellMaterial(
    PronySeries(333.704116, [3037.082401], [0.9899889]),
    PronySeries(1e5),
    density=1.0,
    shift=WLF(70, 4.92, 215),
    thermal=Thermal(1e-5, 1.0, 1.0),
)


def slab(folder, ts, face, **keywords):
    return conducting(
        folder,
        SLAB.to_law('strain', stress_free_celsius=0),
        keywords.pop('balance', f'{WARM} = 0'),
        ts=ts,
        mesh=block((keywords.pop('cells', 4), 1), size=(1, 0.1)),
        order=2,
        functions={'face': moving(face)},
        ebcs={
            'flat': ('Omega', {'u.1': 0.0}),
            'mirror': ('Left', {'u.0': 0.0}),
            'face': ('Right', {'T.0': 'face'}),
        },
        **keywords,
    )


@pytest.mark.long
@pytest.mark.parametrize('balance', [f'{WARM} = 0', f'1e5 * {MASS} + {WARM} = 0'])
def test_a_smoothly_heated_slab_converges_at_second_order(tmp_path, balance):
    def run(steps):
        ts = {'n_step': steps + 1, 'arm_update': 'exponential'}
        problem = slab(
            tmp_path, ts, lambda time: 100 * np.sin(np.pi / 2 * time) ** 2, balance=balance
        )
        return solve(problem)['u'][:: steps // 20]

    changes = np.diff([run(steps) for steps in (20, 40, 80, 160)], axis=0)
    assert_allclose(orders(np.abs(changes).max(axis=(1, 2))), 2, atol=0.15)


def test_under_ts_simple_the_slab_needs_no_settings_of_newtons_solver(tmp_path):
    def run(kind, steps):
        problem = slab(
            tmp_path,
            {'n_step': steps + 1},
            lambda time: 100 * time,
            kind=kind,
            newton={'macheps': 1e-16},
        )
        result, told = warnings_of(problem, watch=force('Top', 1))
        assert told == []
        return result['force'][-1]

    errors = np.array([run('ts.simple', steps) for steps in (10, 20)]) / run('ts.maxwell', 80) - 1
    assert_allclose(orders(errors), 1, atol=0.15)


def test_stationary_thermal_stress_needs_one_newton_iteration(tmp_path):
    """A temperature that is linear in space bends a free plate without stress."""
    steel = solid(arms=((), ()), thermal=THERMAL).to_law('stress', stress_free_celsius=0)
    problem = conducting(
        tmp_path,
        steel,
        heat='dw_laplace.i.Omega(s, T) = 0',
        kind=None,
        order=2,
        regions={'Pin': ('vertex 0', 'vertex')},
        ebcs={
            'wall': ('Left', {'u.0': 0.0}),
            'pin': ('Pin', {'u.1': 0.0}),
            'cold': ('Bottom', {'T.0': 0.0}),
            'hot': ('Top', {'T.0': 10.0}),
        },
    )
    x, y = problem.fields['displacement'].get_coor().T
    assert_allclose(
        solve(problem)['u'][0], 10 * ALPHA * np.c_[x * y, (y**2 - x**2) / 2].ravel(), atol=1e-15
    )


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_a_heated_run_resumes(tmp_path, kind):
    def run(**options):
        problem = slab(
            tmp_path,
            {'n_step': 9},
            lambda time: 100,
            kind=kind,
            options=options,
            newton={'eps_a': 1e-11},
        )
        return solve(problem, force('Top', 1))

    whole, resumed = run(save_restart=1), run(load_restart=str(tmp_path / 'block.restart-4.h5'))
    for name in ('u', 'T', 'force'):
        assert_allclose(resumed[name], whole[name][5:], atol=1e-10 * np.abs(whole[name]).max())


@pytest.mark.long
def test_an_old_factorization_serves_many_steps_and_changes_no_result(tmp_path):
    def run(ls):
        problem = under_temperature(
            tmp_path,
            POLYMER.to_law('strain', stress_free_celsius=20),
            lambda coors, time: 20 + 15 * np.cos(np.pi * coors[:, 0]) * np.sin(np.pi * time),
            ts={'n_step': 21},
            mesh=block((16, 16)),
            order=2,
            ls=ls,
            ebcs={'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.1': 0.01})},
        )
        return solve(problem)['u'], view_of(problem).snapshot.space.n_factorizations

    kept, count = run(('ls.fast_direct', {}))
    fresh, every = run(('ls.amg_cg', {'eps_r': 1e-12}))
    assert count <= 4 and every == 20
    assert_allclose(kept, fresh, atol=1e-7 * np.abs(fresh).max())


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.maxwell_periodic'])
@pytest.mark.parametrize('celsius, message', [(-30, '-30'), (296, 'kelvin'), (40, None)])
def test_a_temperature_beyond_the_data_is_told_once(tmp_path, kind, celsius, message):
    law = solid(shift=SHIFTS[0], valid=Validity(celsius=(-10, 53))).to_law('strain')
    ts = {'frequency': 1.0, 'n_step': 5} if 'periodic' in kind else {}
    problem = under_temperature(
        tmp_path, law, lambda *_: celsius, ts=ts, kind=kind, ebcs=rollers('strain')
    )
    told = warnings_of(problem)[1]
    assert len(told) == bool(message) and all(message in text for text in told)


@pytest.mark.parametrize(
    'law, temperature, keywords, message',
    [
        ({}, lambda *_: 20, {}, 'give to_law.*stress_free_celsius'),
        ({'stress_free_celsius': 20}, lambda *_: np.nan, {}, 'finite'),
        (
            {'stress_free_celsius': 20},
            lambda *_: 20,
            {'equation': WARM.replace('T', 'u') + '= 0'},
            'wrong arguments shapes|must be a scalar',
        ),
        (
            {'stress_free_celsius': 20},
            lambda _, time: 20 + np.sin(2 * np.pi * time),
            {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 1.0}},
            'needs constant coefficients',
        ),
    ],
)
def test_mistakes_are_named(tmp_path, law, temperature, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(
            under_temperature(
                tmp_path,
                POLYMER.to_law('strain', **law),
                temperature,
                ebcs=rollers('strain'),
                **keywords,
            )
        )


def test_a_stress_free_temperature_without_a_temperature_is_told(tmp_path):
    problem = with_law(
        tmp_path, POLYMER.to_law('strain', stress_free_celsius=20), ebcs=rollers('strain')
    )
    assert count_warnings(problem, 'add T as its last argument') == 1


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('cells, is_told', [(2, True), (40, False)])
def test_an_overshoot_that_relaxes_the_material_is_told(tmp_path, kind, cells, is_told):
    """A glass that hardly relaxes at 100 degrees is cooled at one face."""
    glass = replace(SLAB, shear=PronySeries(1.0, [99.0], [0.1]), shift=WLF(100, 17.4, 51.6))
    problem = conducting(
        tmp_path,
        glass.to_law('strain', stress_free_celsius=100),
        ts={'t1': 0.005, 'n_step': 6},
        kind=kind,
        mesh=block((cells, 1), size=(1, 0.1)),
        order=2,
        ebcs={
            'flat': ('Omega', {'u.1': 0.0}),
            'mirror': ('Left', {'u.0': 0.0}),
            'face': ('Right', {'T.0': 0.0}),
        },
        ics={'warm': ('Omega', {'T.0': 100.0})},
    )
    assert count_warnings(problem, 'the temperature overshoots') == is_told


def test_a_body_that_swells_against_a_floor_assembles_its_arms_once(tmp_path, monkeypatch):
    """With inertia, contact needs the arms' matrix in the mean of a step and at its end."""
    calls, assembled = [], PointMatrix.assembled
    monkeypatch.setattr(PointMatrix, 'assembled', lambda one: calls.append(one) or assembled(one))
    problem = under_temperature(
        tmp_path,
        solid(2.0, thermal=THERMAL).to_law('strain', stress_free_celsius=20),
        lambda coors, time: 20 + 10 * time,
        f'{MASS} + {WARM} = 0',
        ebcs={'sides': ('Omega', {'u.0': 0.0}), 'top': ('Top', {'u.1': 0.0})},
        lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')},
        functions={'floor': lambda ts, coors: coors[:, 1]},
    )
    result = solve(problem, force('Bottom', 1))
    assert_allclose(result['force'], 2.0 * 3 * ALPHA * 10 * result['time'], atol=1e-10)
    assert len(calls) == 2
