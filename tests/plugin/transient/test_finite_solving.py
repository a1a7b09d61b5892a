"""Finite strain converges unaided, says when it cannot, and refuses what it does not support."""

import numpy as np
import pytest
from models import CONDUCTION, HEAT, block, conducting, count_warnings, moving, solve, warnings_of
from rubber import FINITE, LAWS, UNAIDED, WARM_FINITE, centre_stress, part, pulled, rubber, turn

from sfepy_maxwell import MaxwellWarning, eval_reaction, read_history
from sfepy_maxwell.materials import MooneyRivlin, Ogden, Thermal, Yeoh

ELASTIC = {'arms': ((), ())}
ONE_STEP = {'n_step': 2}
SOLVERS = [
    (None, None),
    ('ts.maxwell', ONE_STEP),
    ('ts.simple', ONE_STEP | {'quasistatic': True}),
    ('ts.adaptive', ONE_STEP | {'quasistatic': True}),
]


def bonded(folder, travel, ts=None, material=None, plane='strain', **keywords):
    """A block between two plates, of which the upper one moves along y by travel(time)."""
    keywords.setdefault('cells', 8)
    return part(
        folder,
        (material or rubber(bulk=5e3, **ELASTIC)).to_law(plane),
        ts,
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'lid': ('Top', {'u.0': 0.0, 'u.1': 'lid'})},
        functions={'lid': moving(travel)},
        **keywords,
    )


def lid_force(problem, ts=None, variables=None):
    return {'force': eval_reaction(problem, 'Top')[1]}


@pytest.mark.long
@pytest.mark.parametrize('travel', [-0.3, 3.0])
def test_a_large_first_load_is_solved_unaided_by_every_solver(tmp_path, travel):
    gradual = solve(bonded(tmp_path, lambda time: travel * time, {'n_step': 21}), lid_force)
    for kind, ts in SOLVERS:
        result = solve(bonded(tmp_path, lambda _: travel, ts, kind=kind), lid_force)
        assert result['force'] == pytest.approx(gradual['force'][-1], rel=1e-7), kind


@pytest.mark.long
@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('when', [0.0, 0.3, 0.4999])
def test_a_jump_within_a_step_is_applied_in_increments(tmp_path, kind, when):
    problem = bonded(tmp_path, lambda time: 4.0 * (time > when), {'n_step': 3}, kind=kind)
    result = solve(problem, lid_force)
    expected = solve(bonded(tmp_path, lambda time: 4 * time, {'n_step': 21}), lid_force)['force'][
        -1
    ]
    assert result['time'] == pytest.approx([0, 0.5, 1])
    assert result['force'] == pytest.approx([0, expected, expected], rel=1e-7)


def twisted(folder, steps):
    def twist(ts, coors, **_):
        across = coors[:, [0, 2]] - 0.5
        moved = across @ turn(np.pi * ts.time, 2).T - across
        return np.c_[moved[:, 0], 0 * moved[:, 0], moved[:, 1]]

    return part(
        folder,
        rubber(bulk=500, **ELASTIC).to_law(),
        {'n_step': steps + 1},
        mesh=block((2, 8, 2), size=(1, 4, 1)),
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'lid': ('Top', {'u.all': 'twist'})},
        functions={'twist': twist},
    )


def test_a_step_that_fails_is_cut_in_time_and_only_its_end_is_reported(tmp_path):
    """On the straight way to half a turn, the end face would shrink to a point."""
    cut = solve(twisted(tmp_path, 1), lambda problem, ts, _: {'dt': ts.dt, 'step': ts.step})
    assert (list(cut['time']), list(cut['step']), cut['dt'][-1]) == ([0, 1], [0, 1], 1)
    assert cut['u'][-1] == pytest.approx(solve(twisted(tmp_path, 12))['u'][-1], abs=1e-7)


@pytest.mark.parametrize('kind, ts', SOLVERS[:3])
def test_a_squeeze_through_the_floor_says_when_and_where_it_failed(tmp_path, kind, ts):
    problem = bonded(tmp_path, lambda _: -1.2, ts, kind=kind, cells=2)
    with pytest.raises(
        RuntimeError, match=r'did not converge at t = 0: after \d+.* cell \d of dw_tl'
    ):
        warnings_of(problem)


def test_what_was_written_before_a_failure_is_kept(tmp_path):
    problem = pulled(
        tmp_path, rubber().to_law(), lambda time: 1 - 1.1 * time, {'n_step': 6}, cells=1
    )
    with pytest.raises(
        RuntimeError, match=r't = 0\.9\d*: .*cell 0.*last equilibrium was at t = 0\.9'
    ):
        warnings_of(problem, save_results=True)
    assert read_history(problem)['time'] == pytest.approx([0, 0.2, 0.4, 0.6, 0.8])
    assert len(list(tmp_path.glob('block.*.vtk'))) == 5 and (tmp_path / 'block_last.vtk').exists()


@pytest.mark.long
@pytest.mark.parametrize('kind, ts', SOLVERS[:2])
def test_the_settings_that_the_user_gives_count(tmp_path, kind, ts):
    def force(newton):
        problem = bonded(tmp_path, lambda _: -0.2, ts, kind=kind, newton=newton, cells=4)
        return solve(problem, lid_force)['force'][0]

    exact = force(UNAIDED)
    assert force({'eps_a': 0.0}) == pytest.approx(exact, rel=1e-8)
    assert force({'i_max': 3}) == pytest.approx(exact, rel=1e-8)
    assert force({'i_max': 10, 'eps_a': 1e-9, 'eps_r': 1.0}) == pytest.approx(exact, rel=1e-8)
    for loose in [{'eps_a': 1.0}, {'eps_r': 1e-3}, {'eps_a': 0.0, 'eps_r': 1e-3, 'eps_mode': 'or'}]:
        assert 1e-6 < abs(force(loose) / exact - 1) < 0.5
    with pytest.raises(RuntimeError, match='after the i_max = 1 iterations'):
        force({'i_max': 1})
    with pytest.raises(ValueError, match='i_max is 0'):
        force({'i_max': 0})
    with pytest.warns(MaxwellWarning, match='ls_on can have no effect'):
        force({'ls_on': 1.1, 'ls_red': 0.1})


@pytest.mark.parametrize('scale', [1e-9, 1e9])
def test_the_units_do_not_matter(tmp_path, scale):
    def force(scale):
        material = rubber(bulk=5e3 * scale, long_term=0.5 * scale, arms=([scale], [1.0]))
        return (
            solve(bonded(tmp_path, lambda _: -0.2, ONE_STEP, material), lid_force)['force'] / scale
        )

    assert force(scale) == pytest.approx(force(1.0), rel=1e-7)


@pytest.mark.parametrize('ls', ['ls.scipy_direct', 'ls.amg_cg'])
@pytest.mark.parametrize('kind, ts', SOLVERS[:2])
def test_other_linear_solvers(tmp_path, ls, kind, ts):
    forces = [
        solve(
            bonded(tmp_path, lambda _: -0.2, ts, rubber(bulk=20), kind=kind, ls=(one, {})),
            lid_force,
        )
        for one in (ls, 'ls.fast_direct')
    ]
    assert forces[0]['force'] == pytest.approx(forces[1]['force'], rel=1e-7)


@pytest.mark.parametrize('order, simplex, cells', [(1, False, 8), (2, False, 3), (2, True, 6)])
def test_a_nearly_incompressible_beam_does_not_lock(tmp_path, order, simplex, cells):
    """The elastica: a tip force of EI / L^2 deflects a cantilever by 0.3017 L, and shortens it."""
    length, stiffness = 20.0, 4 * 0.5 / 12
    problem = part(
        tmp_path,
        rubber(bulk=5e3, **ELASTIC).to_law('strain'),
        equation=f'{FINITE} = dw_surface_ltr.i.Right(load.f, v)',
        kind=None,
        mesh=block((cells * 20, cells), simplex, (length, 1)),
        order=order,
        ebcs={'wall': ('Left', {'u.all': 0.0})},
        materials={'load': ({'f': [[0.0], [stiffness / length**2]]},)},
    )
    solve(problem)
    tip = problem.get_variables()['u'].get_state_in_region(problem.domain.regions['Right'])
    assert tip.mean(axis=0) / length == pytest.approx([-0.05643, 0.30172], rel=0.03)


@pytest.mark.parametrize('ls', ['ls.fast_direct', 'ls.scipy_direct'])
@pytest.mark.parametrize('share, count', [(0.85, 0), (1.2, 1)])
def test_a_column_that_stays_straight_above_eulers_load_is_told(tmp_path, share, count, ls):
    """With both ends clamped, it buckles at the strain (pi h / L)^2 / 3."""
    strain, mesh = share * (np.pi / 30) ** 2 / 3, block((2, 40), size=(1, 30))
    problem = bonded(
        tmp_path,
        lambda time: -30 * strain * time,
        mesh=mesh,
        order=2,
        ls=(ls, {}),
        ts={'n_step': 31},
    )
    assert count_warnings(problem, 'is not stable') == count


@pytest.mark.parametrize(
    'law, stable, unstable',
    [
        (Yeoh(0.25, -0.03, 0.0), 1.85, 1.95),
        (MooneyRivlin(0.35, -0.1), 0.9, 0.45),
        (Ogden([0.6, -0.1], [2.0, 5.0]), 1.7, 2.0),
    ],
)
@pytest.mark.parametrize('kind, ts', SOLVERS[:2])
def test_a_law_is_told_of_only_where_it_has_become_unstable(
    tmp_path, law, stable, unstable, kind, ts
):
    for stretch, count in [(stable, 0), (unstable, 1)]:
        problem = pulled(
            tmp_path, rubber(law).to_law(), lambda _, at=stretch: at, ts, kind=kind, cells=1
        )
        assert count_warnings(problem, 'the law is unstable in cell 0 .* stretches') == count


def test_a_rigid_region_that_turns_far_is_told(tmp_path):
    def count(force):
        problem = part(
            tmp_path,
            rubber(bulk=50).to_law('strain'),
            ONE_STEP,
            f'{FINITE} = dw_surface_ltr.i.Top(load.f, v)',
            ebcs={'base': ('Bottom', {'u.all': 0.0})},
            lcbcs={'lid': ('Top', {'u.all': None}, None, 'rigid')},
            materials={'load': ({'f': [[force], [0.0]]},)},
        )
        return count_warnings(problem, "'rigid' assumes small rotations")

    assert (count(0.005), count(0.1)) == (0, 1)


def test_what_is_not_supported_is_refused_by_name(tmp_path):
    values, held = rubber(thermal=Thermal(0, 1, 1), density=1).to_law('strain'), lambda _: 1.1
    changing = {
        'law': lambda ts, coors, mode=None, **_: (
            {'law': rubber(bulk=50 + ts.time).to_law('strain')['.law']}
            if mode == 'special'
            else None
        )
    }
    cases = {
        'plane stress': lambda: pulled(tmp_path, rubber().to_law('stress'), held),
        'dw_viscoelastic_heat.* finite strain': lambda: conducting(
            tmp_path, values, f'{WARM_FINITE} = 0', f'{CONDUCTION} = {HEAT}', newton=UNAIDED
        ),
        'initial_arms': lambda: pulled(
            tmp_path, values, held, {'initial_state': 'given', 'initial_arms': lambda *_: 0.0}
        ),
        'nls.scipy_root': lambda: pulled(
            tmp_path, values, held, solvers={'newton': ('nls.scipy_root', {})}
        ),
        "option 'ulf'": lambda: pulled(
            tmp_path, values, held, kind=None, options={'matrix_hook': None, 'ulf': True}
        ),
        'keeps no history': lambda: pulled(
            tmp_path, values, held, kind='ts.newmark', ts={'var_names': {}}
        ),
        'no long-term stiffness': lambda: pulled(
            tmp_path, rubber(long_term=0).to_law('strain'), held, kind=None
        ),
        'law cannot change': lambda: pulled(
            tmp_path, values, held, materials={'m': 'law'}, functions=changing
        ),
        "use initial_state='instantaneous'": lambda: pulled(
            tmp_path, values, lambda _: 0.3, {'initial_state': 'given'}
        ),
        'opposite': lambda: pulled(tmp_path, values, held, equation=f'2 * {FINITE} - {FINITE} = 0'),
    }
    for message, make in cases.items():
        with pytest.raises(ValueError, match=message):
            solve(make())
    with pytest.raises(ValueError, match='give a finite bulk modulus'):
        rubber(bulk=np.inf).to_law()


def test_a_fluid_flows_in_time_but_has_no_relaxed_preload(tmp_path):
    values = rubber(LAWS['yeoh'], long_term=0).to_law()
    stress = solve(pulled(tmp_path, values, lambda _: 1.5), centre_stress)['stress'][:, 1]
    assert stress == pytest.approx(stress[0] * np.exp(-np.linspace(0, 1, 11)), rel=1e-4)
    with pytest.raises(ValueError, match='no long-term stiffness'):
        solve(pulled(tmp_path, values, lambda _: 1.5, {'initial_state': 'relaxed'}))


@pytest.mark.parametrize('kind, ts', SOLVERS[:3])
@pytest.mark.parametrize('active_only', [True, False])
def test_the_sign_and_the_factor_of_the_equation_do_not_matter(tmp_path, kind, ts, active_only):
    def stress(equation):
        problem = part(
            tmp_path,
            rubber(bulk=50).to_law('strain'),
            ts,
            equation,
            kind=kind,
            ebcs={'base': ('Bottom', {'u.all': 0.0})},
            materials={'load': ({'f': [[0.1], [0.3]]},)},
            options={'active_only': active_only},
        )
        return solve(problem, centre_stress)['stress']

    load = 'dw_surface_ltr.i.Top(load.f, v)'
    assert stress(f'2 * {load} = 2 * {FINITE}') == pytest.approx(
        2 * stress(f'{FINITE} = {load}'), abs=1e-8
    )


@pytest.mark.parametrize('kind', ['ts.simple', 'ts.adaptive'])
def test_supports_that_start_displaced_are_an_instantaneous_start(tmp_path, kind):
    problem = pulled(tmp_path, rubber().to_law(), lambda _: 0.6, {'n_step': 3}, kind=kind, cells=4)
    result = solve(problem, lid_force)
    expected = 0.5 * (0.6 - 0.6**-2) * (1 + np.exp(-result['time']))
    assert result['force'] == pytest.approx(expected, rel=1e-4)
