"""The damped scheme with fixed steps."""

import itertools

import numpy as np
import pytest
from models import (
    CONDUCTION,
    DYNAMIC,
    ELASTIC,
    HEAT,
    LAW,
    MASS,
    STATIC,
    WARM,
    at_top,
    block,
    conducting,
    imbalance,
    layer,
    make,
    moving,
    orders,
    solid,
    solve,
    with_law,
)
from numpy.testing import assert_allclose

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.materials import PronySeries, Thermal
from sfepy_maxwell.numerics.laws.weights import closing_weights, opening_weights
from sfepy_maxwell.studies.verification.known_histories import FinitePad, Pad
from sfepy_maxwell.studies.verification.study import StudyRunner
from sfepy_maxwell.studies.verification.tolerance import solve_known, true_error

DAMPED = {'scheme': 'damped'}
# A dashpot carries most of the load, and its spring is far too fast for any step.
VISCOUS = PronySeries(1.0, [1e6], [1e-6])


def smooth(time):
    return 0.01 * np.sin(time) ** 3


def known(folder, case, count, **ts):
    ts = {'t1': case.corners[-1], 'n_step': count + 1, **DAMPED, **ts}
    return solve_known(StudyRunner(folder, folder, True), case, ts)


@pytest.mark.long
@pytest.mark.parametrize(
    'case',
    [
        Pad(PronySeries(1.0, [2.0], [0.5]), (0, 4), mass=0.3, pull=smooth),
        Pad(PronySeries(1.0, [2.0], [0.5]), (0, 4), mass=0.3, base=smooth),
        Pad(VISCOUS, (0, 4), pull=smooth),
        Pad(VISCOUS, (0, 4), squeeze=smooth, spring=1e3),
        Pad(PronySeries(1.0, [2.0], [0.5]), (0, 4), pull=smooth, celsius=lambda t: 15 + 2 * t),
        FinitePad(PronySeries(1.0, [2.0], [0.5]), (0, 4), pull=lambda time: 50 * smooth(time)),
    ],
    ids='forced shaken creeping stretched warmed finite'.split(),
)
def test_it_is_of_second_order(tmp_path, case):
    histories = [known(tmp_path, case, count) for count in (40, 80)]
    errors = [true_error(one, one['time'], case.exact(one['time'])) for one in histories]
    assert 1.75 < orders(errors)[0] < 2.4


def test_both_stages_of_an_arm_have_one_matrix_and_nearly_its_exact_decay():
    tau, share = np.geomspace(1e-8, 1e8, 999), 2 - np.sqrt(2)
    first, second = opening_weights(share, tau), closing_weights(1 - share, tau)
    assert_allclose(second.gain / np.sqrt(2), first.mean_gain, rtol=1e-12)
    assert_allclose(first.decay * second.decay, np.exp(-1 / tau), atol=0.0016)


def test_an_arm_that_a_sudden_heat_relaxes_does_not_overshoot(tmp_path):
    hot = Pad(
        PronySeries(1.0, [100.0], [1.0]),
        (0, 1),
        squeeze=lambda time: 0.01,
        spring=1e6,
        celsius=lambda time: 0 if time < 0.9 else 80,
    )
    assert known(tmp_path, hot, 1)['stress'][-1] == pytest.approx(0.01, rel=1e-3)


def test_equal_steps_factorize_once(tmp_path):
    problem = layer(tmp_path, DYNAMIC, {'n_step': 9, 'subspace_tolerance': None, **DAMPED}, smooth)
    problem.init_solvers()
    solver, sizes = problem.get_ls(), []
    factorize = solver.factorize
    solver.factorize = lambda matrix, *rest: sizes.append(matrix.shape) or factorize(matrix, *rest)
    solve(problem)
    assert len(sizes) == 1


def test_what_a_sudden_load_shakes_loose_is_booked_as_damped(tmp_path):
    """The load does twice the work that the spring keeps."""
    ts = {'t1': 1e4, 'n_step': 5, **DAMPED}
    result = solve(layer(tmp_path, f'{MASS} + {ELASTIC}', ts, traction=lambda time: 0.01))
    stored = 0.01**2 / 2
    final = [result[name][-1] for name in ('elastic', 'damped', 'work', 'dissipated', 'kinetic')]
    assert_allclose(final, [stored, stored, 2 * stored, 0, 0], atol=1e-9 * stored)
    assert imbalance(result) < 1e-12
    assert list(result).index('damped') == list(result).index('balance') + 1


@pytest.mark.parametrize('reuse', [None, 1e-8])
@pytest.mark.parametrize('equation', [DYNAMIC, STATIC, f'{STATIC} + dw_dot.i.Omega(v, du)'])
def test_the_energies_are_those_of_the_papers_scheme_in_the_limit(tmp_path, equation, reuse):
    def run(**ts):
        ts |= {'t1': 3.0, 'subspace_tolerance': reuse}
        return solve(
            make(
                tmp_path,
                f'{equation} = 0',
                ts,
                functions={'push': moving(smooth)},
                ebcs={'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.1': 'push'})},
            )
        )

    damped, fine = run(n_step=61, **DAMPED), run(n_step=241, arm_update='cg1')
    assert 'damped' not in fine and imbalance(damped) < 1e-10
    for name in ('work', 'dissipated'):
        assert_allclose(damped[name], fine[name][::4], atol=6e-3 * fine['work'].max())
    assert np.abs(damped['damped']).max() < 4e-3 * fine['work'].max()


def test_the_heat_is_the_materials_loss_alone(tmp_path):
    material = solid(thermal=Thermal(conductivity=1.0, specific_heat=0.5))
    problem = conducting(
        tmp_path,
        material.to_law('strain'),
        f'{MASS} + {WARM} = 0',
        f'{CONDUCTION} = {HEAT}',
        {'t1': 20.0, 'n_step': 8, **DAMPED},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
        ics={'kick': ('Omega', {'du.1': 0.01})},
    )
    result = solve(problem, lambda pb, *_: {'heat': pb.evaluate('ev_integrate.i.Omega(T)')})
    assert result['dissipated'][-1] < 0.9 * result['kinetic'][0]
    assert_allclose(result['heat'], result['dissipated'], atol=1e-6 * result['kinetic'][0])


@pytest.mark.parametrize(
    'term, has_contact', list(itertools.product([LAW, LAW.replace('dw_', 'dw_tl_')], [False, True]))
)
def test_long_steps_with_inertia_give_the_static_force(tmp_path, term, has_contact):
    lid = {'lid': ('Top', {'u.all': None}, None, 'contact', 'lid')} if has_contact else {}
    problem = with_law(
        tmp_path,
        solid(bulk=20.0, arms=([50.0], [0.01]), density=1e-3).to_law('strain'),
        f'{MASS} + {term} = 0',
        {'t1': 1200.0, 'n_step': 13, 'initial_state': 'instantaneous', **DAMPED},
        ebcs={
            'base': ('Bottom', {'u.1': 0.0}),
            'mirror': ('Left', {'u.0': 0.0}),
            'top': None if has_contact else ('Top', {'u.1': -1e-3}),
        },
        lcbcs=lid,
        functions={'lid': lambda ts, coors: 0.999 - coors[:, 1]},
        newton={'verbose': False},
    )
    result = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')[1]})
    assert_allclose(result['force'][2:], -1e-3 * 4 * 61 / 64, rtol=2e-3)
    assert imbalance(result) < 1e-8


@pytest.mark.parametrize('key', ['u.0', 'ddu.0'])
def test_a_stiff_part_on_a_shaker_has_an_acceleration_of_second_order(tmp_path, key):
    def acceleration(time):
        return 0.01 * (9 * np.sin(3 * time) - 3 * np.sin(time)) / 4

    def error(count):
        problem = layer(
            tmp_path,
            f'1e-7 * {MASS} + {ELASTIC}',
            {'t1': 3.0, 'n_step': count + 1, **DAMPED},
            functions={'shake': moving(smooth if key == 'u.0' else acceleration)},
            ebcs={'base': ('Bottom', {key: 'shake'})},
        )
        result = solve(problem)
        misses = at_top(problem, result['ddu']) - acceleration(result['time'])
        return np.abs(misses[count // 5 :]).max() / 0.03

    errors = [error(30), error(60)]
    assert errors[1] < 5e-3 and (errors[1] < 1e-5 or orders(errors)[0] > 1.8)


@pytest.mark.parametrize('count', [2, 3, 5, 7, 11, 23, 47])
def test_an_impact_that_the_steps_do_not_resolve_creates_no_energy(tmp_path, count):
    problem = make(
        tmp_path,
        f'{MASS} + {ELASTIC} = 0',
        {'t1': 30.0, 'n_step': count + 1, **DAMPED},
        mesh=block((1, 3)),
        functions={'floor': lambda ts, coors: coors[:, 1] + 0.1},
        lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')},
        ics={'fall': ('Omega', {'du.1': -0.01})},
    )
    result = solve(problem)
    energy = result['kinetic'] + result['elastic']
    assert energy.max() <= energy[0] * (1 + 1e-9) and not result['dissipated'].any()
    assert np.abs(result['work']).max() < 1e-7 * energy[0] and imbalance(result) < 1e-7


def test_the_papers_update_of_the_arms_is_refused(tmp_path):
    with pytest.raises(ValueError, match="arm_update='cg1' lets fast arms ring"):
        solve(layer(tmp_path, STATIC, {'arm_update': 'cg1', **DAMPED}))


def test_only_a_damped_run_takes_the_name_of_its_column(tmp_path):
    ts = {'record': lambda *_: {'damped': 2.0}}
    assert set(solve(layer(tmp_path, STATIC, ts))['damped']) == {2.0}
    with pytest.raises(ValueError, match="'damped' is a column of the history already"):
        solve(layer(tmp_path, STATIC, ts | DAMPED))
