"""A restart gives each term, unknown and condition its own state, and refuses another model."""

from pathlib import Path

import numpy as np
import pytest
from models import CONDUCTION, MASS, STATIC, WARM, block, in_space, make, moving, solid, solve
from numpy.testing import assert_allclose
from two_parts import two_parts

from sfepy_maxwell.materials import WLF, ShiftTable, Thermal

STORED = Path(__file__).parents[2] / 'stored'
IN_PASCALS = {'unit': 1e8, 'tau': 1e-5}


def step_2(folder):
    return str(sorted(folder.glob('*restart*'))[2])


def assert_goes_on(resumed, whole):
    for name in whole.keys() - {'status', 'balance'}:
        tail, noise = whole[name][-len(resumed[name]) :], 1e-9 * np.abs(whole[name]).max()
        assert_allclose(resumed[name], tail, rtol=0, atol=noise, err_msg=name)


@pytest.mark.parametrize('solver', ['maxwell', 'simple'])
@pytest.mark.parametrize('arms', ['nodal', 'law', 'points', 'finite'])
def test_terms_keep_their_histories_in_other_places_but_not_in_other_cells(tmp_path, arms, solver):
    whole = solve(two_parts(tmp_path, arms, solver, save_restart=1))
    saved = {'load_restart': step_2(tmp_path)}
    assert_goes_on(solve(two_parts(tmp_path, arms, solver, swap=True, **saved)), whole)
    with pytest.raises(ValueError, match=r'another region \(A has other cells'):
        solve(two_parts(tmp_path, arms, solver, border=2, **saved))


@pytest.mark.parametrize(
    'name', ['nodal-maxwell-1', 'law-maxwell-2', 'points-simple-2', 'finite-maxwell-2']
)
def test_the_files_of_both_releases_are_put_in_order_and_checked(tmp_path, name):
    arms, solver, _ = name.split('-')
    model = IN_PASCALS if arms == 'law' else {'tau': 0.5}
    whole = solve(two_parts(tmp_path, arms, solver, **model))
    model = model | {'load_restart': str(STORED / f'two_parts-{name}.h5')}
    assert_goes_on(solve(two_parts(tmp_path, arms, solver, swap=True, **model)), whole)
    with pytest.raises(ValueError, match=r'another material \(b\.'):
        solve(two_parts(tmp_path, arms, solver, changed_tau=1.01 * model['tau'], **model))
    if solver == 'maxwell':  # Only its files hold the energy, which shows another region.
        with pytest.raises(ValueError, match='another region or material'):
            solve(two_parts(tmp_path, arms, solver, border=2, **model))


@pytest.mark.parametrize('arms', ['nodal', 'law'])
@pytest.mark.parametrize('unit, tau', [(1e9, 1e-12), (1e6, 1e-5), (1e-6, 1e8)])
def test_a_changed_time_is_noticed_in_any_units_and_rounding_is_not(tmp_path, arms, unit, tau):
    whole = solve(two_parts(tmp_path, arms, unit=unit, tau=tau, save_restart=1))
    model = {'unit': unit * (1 + 1e-14), 'tau': tau, 'load_restart': step_2(tmp_path)}
    assert_goes_on(solve(two_parts(tmp_path, arms, changed_tau=tau * (1 - 1e-14), **model)), whole)
    with pytest.raises(ValueError, match=r'another material \(b\.'):
        solve(two_parts(tmp_path, arms, changed_tau=tau * (1 + 1e-6), **model))


def test_a_fast_arm_beside_a_slow_one_and_a_border_within_a_function_are_noticed(tmp_path):
    def run(tau=1e-12, border=0.5, **options):
        def values(coors, time):
            kappa = np.where(coors[:, :1] < border, [1e9, 1e3], [1e9, 2e3])
            return {'kappa': kappa, 'tau': np.tile([tau, 1e8], (len(coors), 1))}

        equation = f'{STATIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u) = 0'
        given = {'materials': {'n': 'n'}, 'functions': {'n': in_space(values)}, 'options': options}
        solve(
            make(tmp_path, equation, {'n_step': 4}, ebcs={'a': ('Left', {'u.all': 0.0})}, **given)
        )

    run(save_restart=1)
    for change, name in [({'tau': 2e-12}, 'tau'), ({'border': 0.7}, 'kappa')]:
        with pytest.raises(ValueError, match=rf'another material \(n.{name}'):
            run(load_restart=step_2(tmp_path), **change)


def heated(folder, is_shuffled=False, shift=None, kind='ts.maxwell', ebcs=None, **options):
    """Motion and heat, with two sliding faces and a wall, each of which moves in its own way."""

    def listed(entries):
        return dict(list(entries.items())[:: -1 if is_shuffled else 1])

    material = solid(shift=shift or WLF(20, 8.86, 101.6), thermal=Thermal(1e-4, 0.5, 1.0))
    is_ours = kind == 'ts.maxwell'
    # Conditions are sorted by their names, so they get each other's.
    first, second = ('b', 'a') if is_shuffled else ('a', 'b')
    lcbcs = {
        first: ('Bottom', {'u.all': None}, None, 'slip', 'lift'),
        second: ('Top', {'u.all': None}, None, 'slip', 'press'),
    }
    return make(
        folder,
        listed({'balance': f'{MASS} + ' * is_ours + f'{WARM} = 0', 'heat': f'{CONDUCTION} = 0'}),
        {'n_step': 7, 't1': 0.06},
        kind=kind,
        mesh=block((2, 2)),
        materials={'m': (material.to_law('strain', stress_free_celsius=20),)},
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={
            'u': ('unknown field', 'displacement', int(is_shuffled)),
            'T': ('unknown field', 'heat', int(not is_shuffled), 1),
            's': ('test field', 'heat', 'T'),
        },
        ics={'warm': ('Omega', {'T.0': 20.0})},
        ebcs=ebcs or listed({'wall': ('Left', {'u.0': 0.0}), 'hot': ('Right', {'T.0': 'heat'})}),
        lcbcs=listed(lcbcs),
        functions={
            'heat': moving(lambda time: 20 + 10 * time),
            'lift': lambda ts, coors: np.full(len(coors), 0.1 * ts.time**2),
            'press': lambda ts, coors: np.full(len(coors), -(ts.time**3)),
        },
        newton={'i_max': 20, 'eps_a': 1e-12},
        options=options,
    )


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_equations_unknowns_and_lcbcs_may_change_places(tmp_path, kind):
    whole = solve(heated(tmp_path, kind=kind, save_restart=1))
    assert_goes_on(solve(heated(tmp_path, True, kind=kind, load_restart=step_2(tmp_path))), whole)


def test_one_changed_entry_of_a_shift_table_and_a_moved_support_are_noticed(tmp_path):
    def table(middle):
        return ShiftTable([0, 20, 25, 30, 50], [1, 0, middle, -0.4, -1])

    solve(heated(tmp_path, shift=table(-0.2), save_restart=1))
    with pytest.raises(ValueError, match='another material'):
        solve(heated(tmp_path, shift=table(-0.21), load_restart=step_2(tmp_path)))
    moved = {'wall': ('Right', {'u.0': 0.0}), 'hot': ('Right', {'T.0': 'heat'})}
    with pytest.raises(ValueError, match='other boundary conditions'):
        solve(heated(tmp_path, shift=table(-0.2), ebcs=moved, load_restart=step_2(tmp_path)))


@pytest.mark.parametrize('term', ['dw_viscoelastic', 'dw_tl_viscoelastic'])
def test_two_bodies_of_one_material_on_the_same_cells_may_change_places(tmp_path, term):
    def run(is_shuffled, **options):
        equations = [
            (name, f'{term}.i.Omega(m.law, {name}, {of}) = 0') for name, of in ['vu', 'zw']
        ]
        problem = make(
            tmp_path,
            dict(equations[:: -1 if is_shuffled else 1]),
            {'n_step': 6},
            materials={'m': (solid().to_law('strain'),)},
            variables={
                'u': ('unknown field', 'displacement', int(is_shuffled)),
                'w': ('unknown field', 'displacement', int(not is_shuffled)),
                'z': ('test field', 'displacement', 'w'),
            },
            ebcs={
                'base': ('Bottom', {'u.all': 0.0, 'w.all': 0.0}),
                'top': ('Top', {'u.1': 0.01, 'w.0': 'shake'}),
            },
            functions={'shake': moving(lambda time: 0.02 * np.cos(3 * time))},
            newton={'i_max': 20, 'eps_a': 1e-13},
            options=options,
        )
        return solve(problem)

    whole = run(False, save_restart=1)
    assert_goes_on(run(True, load_restart=step_2(tmp_path)), whole)
