"""SfePy's elastodynamics examples, with only the solver's kind changed."""

from pathlib import Path

import numpy as np
import pytest
import sfepy
from expected import large_strains
from models import ELASTIC, MASS, block, in_time, make, solve
from numpy.testing import assert_allclose
from sfepy.base.conf import ProblemConf
from sfepy.discrete import Problem

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.host.wrapping import quiet

EXAMPLES = Path(sfepy.__file__).parent / 'examples'
BAR = 'linear_elasticity/elastodynamic.py', {'shape': (11, 3, 3)}
SEISMIC = 'linear_elasticity/seismic_load.py', {'shape': (7, 7)}
PIEZO = 'multi_physics/piezo_elastodynamic.py', {'shape': (2, 4, 4)}


def run(folder, example, ours, edit=None, **arguments):
    with quiet():
        conf = ProblemConf.from_file(
            str(EXAMPLES / example[0]),
            define_args={**example[1], **arguments, 'output_dir': str(folder)},
        )
        solver = conf.get_item_by_name('solvers', 'tsn')
        if ours:
            solver.kind = 'ts.maxwell'
            del solver.beta, solver.gamma
        if edit:
            edit(conf)
        return solve(Problem.from_conf(conf))


def gap(ours, theirs, name):
    return np.abs(ours[name] - theirs[name]).max() / np.abs(theirs[name]).max()


@pytest.mark.parametrize(
    'arguments',
    [
        {},
        {'active_only': True},
        {'mass_lumping': 'row_sum', 'mass_beta': 1.0},
        {'mass_lumping': 'hrz', 'mass_beta': 0.5},
    ],
)
def test_the_impact_example_agrees_to_rounding(tmp_path, arguments):
    ours, theirs = (run(tmp_path, BAR, ours, **arguments) for ours in (True, False))
    assert max(gap(ours, theirs, name) for name in ('u', 'du', 'ddu')) < 1e-11


@pytest.mark.parametrize('controller', ['tscedb', 'tscedl'])
@pytest.mark.parametrize('active_only', [True, False])
def test_controllers_take_the_same_steps_rejected_ones_included(tmp_path, controller, active_only):
    ours, theirs = (
        run(
            tmp_path,
            BAR,
            ours,
            adaptive=True,
            tsc_name=controller,
            ct1=0.5,
            active_only=active_only,
        )
        for ours in (True, False)
    )
    count = len(ours['time']) - 1  # Our last step ends at t1, and SfePy's after it.
    assert ours['time'][1] < 0.9 * 1e-3 / 5875  # The first step was rejected.
    assert_allclose(ours['time'][:count], theirs['time'][:count], rtol=1e-9)
    assert_allclose(ours['u'][:count], theirs['u'][:count], atol=1e-9 * np.abs(theirs['u']).max())


@pytest.mark.long
@pytest.mark.parametrize(
    'example, names, step', [(SEISMIC, ['u'], 4e-8), (PIEZO, ['u', 'p', 'pc'], 5e-8)]
)
def test_moving_supports_agree_ever_more_closely(tmp_path, example, names, step):
    gaps = []
    for dt in (step, step / 2):
        ours, theirs = (run(tmp_path, example, ours, dt=dt) for ours in (True, False))
        gaps.append(np.array([gap(ours, theirs, name) for name in names]))
    assert np.all(gaps[1] < np.minimum(gaps[0] / 3, 2e-3))


def test_the_piezo_example_agrees_to_rounding_on_still_supports(tmp_path):
    def strike(conf):
        conf.edit(
            'ebcs', {'base': ('Bottom', {'u.all': 0.0, 'du.all': 0.0, 'ddu.all': 0.0, 'p.0': 0.0})}
        )
        conf.edit('ics', {'ic': ('Omega', {'du.2': 1.0})})

    ours, theirs = (run(tmp_path, PIEZO, ours, strike, dt=1e-7) for ours in (True, False))
    assert max(gap(ours, theirs, name) for name in ('u', 'du', 'p', 'pc')) < 1e-8
    assert np.isnan(ours['balance']).all()


def test_an_arm_damps_the_impact_example_as_theory_says(tmp_path):
    """In the first mode of a confined bar, the energy decays at twice a root's real part."""
    length, tau, kappa = 1e-2, 1e-6, 3e10

    def damp(conf):
        conf.equations['balance_of_forces'] = conf.equations['balance_of_forces'].replace(
            '= 0', '+ dw_maxwell.i.Omega(solid.kappa, solid.tau, v, u) = 0'
        )
        conf.get_item_by_name('materials', 'solid').values.update(kappa=kappa, tau=tau)
        conf.edit('ebcs', {'wall': ('Impact', {'u.0': 0.0}), 'sides': ('Omega', {'u.[1,2]': 0.0})})
        conf.edit(
            'functions', {'mode': (lambda coors, ic: np.sin(np.pi * coors[:, 0] / 2 / length),)}
        )
        conf.edit('ics', {'ic': ('Omega', {'du.0': 'mode'})})

    result = run(tmp_path, BAR, True, damp, shape=(21, 2, 2), ct1=20, dt=5e-8)
    stiffness, squared = 200e9 * 0.7 / 1.3 / 0.4, (np.pi / 2 / length) ** 2 / 7800
    root = max(
        np.roots([tau, 1, squared * tau * (stiffness + 2 * kappa / 3), squared * stiffness]),
        key=np.imag,
    )
    is_late = result['time'] > 5 * tau
    energy = result['kinetic'] + result['elastic'] + result['viscoelastic']
    assert_allclose(
        np.polyfit(result['time'][is_late], np.log(energy[is_late]), 1)[0], 2 * root.real, rtol=0.02
    )


@pytest.mark.long
@pytest.mark.parametrize('extra', ['', '+ dw_tl_he_neohook.i.Omega(m.rho, w, disp)'])
def test_loads_damping_nonlinear_terms_and_any_names_agree_to_rounding(tmp_path, extra):
    def run_as(kind):
        names = {'u': 'disp', 'du': 'speed', 'ddu': 'acc'}
        variables = {'u': None, 'v': None}
        for order, (name, test) in enumerate(zip(names.values(), ['w', 'ws', 'wa'], strict=True)):
            variables |= {
                name: ('unknown field', 'displacement', order),
                test: ('test field', 'displacement', name),
            }
        problem = make(
            tmp_path,
            f"""dw_dot.i.Omega(m.rho, wa, acc) + 0.3 * dw_dot.i.Omega(m.rho, ws, speed)
                        + 0.01 * dw_lin_elastic.i.Omega(m.D, ws, speed)
                        + dw_lin_elastic.i.Omega(m.D, w, disp)
                        {extra} = dw_surface_ltr.i.Right(load.f, w)""",
            {'t1': 2.0, 'n_step': 21, 'var_names': names},
            kind=kind,
            variables=variables,
            options={'auto_transform_equations': False},
            materials={'load': 'load'},
            newton={'i_max': 20, 'eps_a': 1e-13},
            ls=('ls.scipy_direct', {}),
            functions={'load': in_time(lambda time: {'f': [[0.1], [0.1 * np.cos(3 * time)]]})},
            ebcs={'wall': ('Left', {f'{name}.all': 0.0 for name in names.values()})},
        )
        return solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Left')})

    ours, theirs = run_as('ts.maxwell'), run_as('ts.newmark')
    assert max(gap(ours, theirs, name) for name in ('disp', 'speed', 'acc', 'force')) < 1e-10


@large_strains
def test_names_may_start_with_d_when_derivatives_are_allowed(tmp_path):
    common = {
        'mesh': block((1, 1)),
        'ics': {'ic': ('Omega', {'du.0': 'stretch'})},
        'functions': {'stretch': lambda coors, ic: coors[:, 0]},
    }
    plain = solve(make(tmp_path, f'{MASS} + {ELASTIC} = 0', **common))
    renamed = solve(
        make(
            tmp_path,
            'dw_dot.i.Omega(dense.rho, v, dddisp) + dw_lin_elastic.i.Omega(m.D, v, disp) = 0',
            variables={
                'u': None,
                'disp': ('unknown field', 'displacement', 0),
                'v': ('test field', 'displacement', 'disp'),
            },
            materials={'dense': ({'rho': 2.0},)},
            **common | {'ics': {'ic': ('Omega', {'ddisp.0': 'stretch'})}},
        )
    )
    assert_allclose(renamed['disp'], plain['u'], atol=1e-14)
