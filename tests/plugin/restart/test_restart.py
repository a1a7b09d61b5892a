"""A resumed run equals the unbroken one."""

import numpy as np
import pytest
import tables
from expected import may_warn
from models import DYNAMIC, STATIC, block, in_time, make, moving, solve
from numpy.testing import assert_allclose
from sfepy.discrete.fem.meshio import HDF5MeshIO

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.host.wrapping import quiet

STRESS = 'ev_maxwell_stress.i.Omega(m.kappa, m.tau, u)'
CONTROLLER = {'eps_r': (1e-3, 1e-2), 'eps_a': (1e-4, 1e-2), 'pcoef': 0.3}
CASES = {
    'dynamic': {},
    'plain': {
        'ts': {'subspace_tolerance': None, 'arm_update': 'exponential', 'load_rule': 'gauss'}
    },
    'quasistatic': {'terms': STATIC},
    'controlled': {'solvers': {'tsc': ('tsc.ed_pid', CONTROLLER)}},
    'nonlinear': {'terms': f'{DYNAMIC} + dw_tl_he_neohook.i.Omega(m.rho, v, u)'},
    'warming': {
        'materials': {'n': 'n'},
        'terms': f'{DYNAMIC} + dw_maxwell.i.Omega(n.kappa, n.tau, v, u)',
    },
    'simple': {'kind': 'ts.simple', 'terms': STATIC, 'ts': {'quasistatic': True}},
    'adaptive': {'kind': 'ts.adaptive', 'terms': STATIC},
}


def model(folder, terms=DYNAMIC, ts=None, materials=None, mesh=None, **keywords):
    def record(problem, ts, variables):
        return {'force': eval_reaction(problem, 'Left')[1]}

    return make(
        folder,
        f'{terms} = dw_surface_ltr.i.Top(load.f, v)',
        {'n_step': 21, 'record': record, **(ts or {})},
        mesh=mesh or block((3, 2)),
        materials={'load': 'load', **(materials or {})},
        newton={'i_max': 20, 'eps_a': 1e-13},
        ebcs={
            'wall': ('Left', {'u.0': 0.0, 'u.1': 'shake'}),
            'prop': ('Right', [(0.2, 0.61)], {'u.1': 0.0}),
        }
        if 'kind' not in keywords
        else {'wall': ('Left', {'u.0': 0.0, 'u.1': 'shake'})},
        functions={
            'shake': moving(lambda time: 0.02 * np.sin(5 * time)),
            'load': in_time(lambda time: {'f': 0.1 * np.cos(time)}),
            'n': in_time(lambda time: {'kappa': 2.0, 'tau': 0.5 / (1 + time)}),
        },
        **keywords,
    )


def stress(problem, ts, variables):
    return {'stress': problem.evaluate(STRESS)}


def restart_file(folder, step):
    return str(
        sorted(folder.glob('*.restart-*.h5'), key=lambda path: int(path.stem.split('-')[-1]))[step]
    )


@pytest.mark.long
@pytest.mark.parametrize('step', [0, 1, 9])
@pytest.mark.parametrize('case', CASES)
@may_warn('even a rigid turn')
def test_a_resumed_run_equals_the_unbroken_one(tmp_path, case, step):
    whole = solve(model(tmp_path, options={'save_restart': 1}, **CASES[case]), stress)
    resumed = solve(
        model(tmp_path, options={'load_restart': restart_file(tmp_path, step)}, **CASES[case]),
        stress,
    )
    for name in whole.keys() - {'status', 'balance'}:
        is_history = len(resumed[name]) == len(whole[name])
        assert is_history == (name not in ('time', 'u', 'du', 'ddu', 'stress'))
        rounding = 1e-9 if name == 'ddu' else 1e-11  # It is divided by the step twice.
        assert_allclose(
            resumed[name],
            whole[name][0 if is_history else step + 1 :],
            rtol=0,
            atol=rounding * np.abs(whole[name]).max(),
            err_msg=name,
        )


@pytest.mark.long
def test_a_run_is_extended_elsewhere_with_its_history_and_fields_whole(tmp_path):
    whole = solve(model(tmp_path / 'whole', ts={'t1': 2.0, 'n_step': 41}))
    solve(model(tmp_path, options={'save_restart': 1, 'output_format': 'h5'}), save_results=True)
    for folder in (tmp_path, tmp_path / 'elsewhere'):
        longer = model(
            folder,
            ts={'t1': 2.0, 'n_step': 41},
            options={'load_restart': restart_file(tmp_path, 15), 'output_format': 'h5'},
        )
        assert_allclose(solve(longer, save_results=True)['force'], whole['force'], atol=1e-11)
    assert_allclose(HDF5MeshIO(str(tmp_path / 'block.h5')).read_times()[0], np.arange(41))


@pytest.mark.parametrize('case', ['dynamic', 'simple'])
def test_a_loaded_file_gives_the_arms_stress(tmp_path, case):
    whole = solve(model(tmp_path, options={'save_restart': 1}, **CASES[case]), stress)
    problem = model(tmp_path, **CASES[case])
    with quiet():
        problem.load_restart(restart_file(tmp_path, 7))
        assert_allclose(problem.evaluate(STRESS), whole['stress'][7], atol=1e-14)


@pytest.mark.parametrize('case', ['dynamic', 'simple'])
@pytest.mark.parametrize(
    'change, message',
    [
        ({'mesh': block((3, 2), size=(1, 1.001))}, 'another mesh'),
        ({'mesh': block((2, 3))}, 'another mesh'),
        ({'order': 2}, 'another field'),
        ({'material': {'tau': [0.2, 1.6]}}, r'another material \(m.tau'),
        ({'material': {'kappa': [1.0, 3.0]}}, r'another material \(m.kappa'),
        ({'ts': {'n_step': 18}}, 'saved at t'),
    ],
)
def test_a_file_from_another_model_is_refused_by_name(tmp_path, case, change, message):
    solve(model(tmp_path, options={'save_restart': 1}, **CASES[case]))
    before = [path.read_bytes() for path in tmp_path.glob('*.csv')]
    with pytest.raises(ValueError, match=message):
        solve(
            model(
                tmp_path,
                options={'load_restart': restart_file(tmp_path, 5)},
                **CASES[case] | change,
            )
        )
    assert [path.read_bytes() for path in tmp_path.glob('*.csv')] == before


def test_damaged_files_and_later_formats_are_refused(tmp_path):
    solve(model(tmp_path, options={'save_restart': 1}))
    with tables.open_file(restart_file(tmp_path, 3), 'r+') as file:
        file.root.sfepy_maxwell.version[...] = 99
    with open(restart_file(tmp_path, 4), 'r+b') as file:
        file.truncate(3000)
    for step, message in [(3, 'version 99'), (4, 'damaged')]:
        with pytest.raises(ValueError, match=message):
            solve(model(tmp_path, options={'load_restart': restart_file(tmp_path, step)}))


def test_a_run_stopped_while_saving_keeps_its_last_file(tmp_path):
    problem = model(tmp_path, options={'save_restart': -1})

    def interrupt():
        raise KeyboardInterrupt

    def stop_in_the_next_save(problem, ts, variables):
        if ts.step == 5:
            ts.get_state = interrupt  # SfePy calls it with the file open.
        return {}

    with pytest.raises(KeyboardInterrupt, match='t = 0.25.*--load-restart .*restart-04.h5'):
        solve(problem, stop_in_the_next_save)
    assert [path.name for path in tmp_path.glob('*.h5')] == ['block.restart-04.h5']
    resumed = solve(model(tmp_path, options={'load_restart': restart_file(tmp_path, 0)}))
    assert_allclose(resumed['force'], solve(model(tmp_path))['force'], atol=1e-11)
