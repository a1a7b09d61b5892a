"""The LCBC kind 'contact' beside other physics, other solvers' settings, and in output files."""

import meshio
import numpy as np
import pytest
from models import (
    DYNAMIC,
    ELASTIC,
    KAPPA,
    LAM,
    MASS,
    MU,
    STATIC,
    TAU,
    block,
    imbalance,
    in_space,
    make,
    moving,
    solid,
    solve,
    with_law,
    with_unresolved_waves,
)
from numpy.testing import assert_allclose
from sfepy.discrete.fem.periodic import match_y_line
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_contact_pressure, eval_gap, eval_reaction, post_process
from sfepy_maxwell.materials import WLF, Thermal

FLOOR = {'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')}
SIDE = {'side': ('Left', {'u.0': 0.0})}
PLANE_YOUNG = 4 * MU * (LAM + MU) / (LAM + 2 * MU)


def floor(ts, coors):
    return coors[:, 1]


def on_bottom(problem, ts, variables):
    return {
        'force': eval_reaction(problem, 'Bottom')[1],
        'gap': eval_gap(problem, 'Bottom', [[0, 0]])[0],
        'pressure': eval_contact_pressure(problem, 'Bottom', [[0.5, 0]])[0],
    }


def roller(ts, coors):
    """It comes up, and moves across."""
    centre = [0.3 + 0.4 * ts.time, -20 + 0.002 * np.sin(np.pi * ts.time) - 1e-4]
    return np.linalg.norm(coors - centre, axis=1) - 20


def rolled(folder, terms, **keywords):
    return make(
        folder,
        f'{terms} = 0',
        {'n_step': 9, 'arm_update': 'exponential'},
        mesh=block((6, 2)),
        order=2,
        ebcs={'top': ('Top', {'u.all': 0.0})},
        lcbcs=FLOOR,
        functions={'floor': roller, **keywords.pop('functions', {})},
        **keywords,
    )


@pytest.mark.parametrize('terms', [STATIC, DYNAMIC])
def test_history_at_points_gives_what_nodal_arms_do(tmp_path, terms):
    def arms(coors, time):
        return {'kappa': np.tile(KAPPA, (len(coors), 1)), 'tau': TAU * (1 + 1e-7 * coors[:, :1])}

    nodal = solve(rolled(tmp_path, terms), on_bottom)
    varying = terms.replace('m.kappa, m.tau', 'n.kappa, n.tau')
    problem = rolled(tmp_path, varying, materials={'n': 'n'}, functions={'n': in_space(arms)})
    pointwise = solve(problem, on_bottom)
    assert nodal['force'].max() > 1e-3
    for name in ('force', 'gap', 'pressure', 'work', 'dissipated'):
        assert_allclose(pointwise[name], nodal[name], atol=1e-5 * nodal[name].max())


def test_an_iterative_solver_gives_what_the_direct_one_does(tmp_path):
    direct, iterative = (
        solve(rolled(tmp_path, STATIC, ls=(name, {})), on_bottom)
        for name in ('ls.fast_direct', 'ls.amg_cg')
    )
    assert_allclose(iterative['force'], direct['force'], atol=1e-6 * direct['force'].max())


def cooled(folder, inertia, held, options=None):
    """A squeezed block whose uniform temperature is 50 exp(-t), which shifts its arms' times."""
    material = solid(
        density=1e-9, shift=WLF(30.0, 5.0, 100.0), thermal=Thermal(expansion=2e-5)
    ).to_law('strain', stress_free_celsius=50.0)
    load = '0' if held else 'dw_surface_ltr.i.Top(load.p, v)'
    return with_law(
        folder,
        material,
        {
            'balance': f'{f"{MASS} + " * inertia}dw_viscoelastic.i.Omega(m.law, v, u, T) = {load}',
            'heat': 'dw_dot.i.Omega(s, dT/dt) + dw_dot.i.Omega(s, T) = 0',
        },
        {'t1': 2.0, 'n_step': 21, 'initial_state': 'instantaneous', 'arm_update': 'exponential'},
        materials={'load': ({'p': -0.001},)},
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('unknown field', 'heat', 1, 1), 's': ('test field', 'heat', 'T')},
        ics={'hot': ('Omega', {'T.0': 50.0})},
        ebcs=SIDE | ({'top': ('Top', {'u.1': -5e-4})} if held else {}),
        lcbcs=FLOOR,
        functions={'floor': floor},
        options=options,
    )


@with_unresolved_waves
def test_a_block_that_cools_loses_its_squeeze_as_a_two_sided_one_does_and_then_lifts(tmp_path):
    result = solve(cooled(tmp_path, False, True), on_bottom)
    two_sided = cooled(tmp_path, False, True)
    next(iter(two_sided.conf.lcbcs.values())).update({'kind': 'slip', 'arguments': ()})
    forces = solve(two_sided, lambda problem, *_: {'f': eval_reaction(problem, 'Bottom')[1]})['f']
    assert forces[0] > 0 > forces[-1]
    assert_allclose(result['force'], np.maximum(forces, 0), atol=1e-7 * forces[0])
    assert result['gap'][-1] > 4e-4
    slow = solve(cooled(tmp_path, True, True), on_bottom)
    assert_allclose(slow['gap'], result['gap'], atol=0.01 * result['gap'][-1])


def test_a_loose_block_that_cools_keeps_its_pressure(tmp_path):
    assert_allclose(solve(cooled(tmp_path, False, False), on_bottom)['pressure'], 0.001, rtol=1e-5)


def test_a_run_with_temperatures_resumes(tmp_path):
    whole = solve(cooled(tmp_path / 'whole', False, True, {'save_restart': 1}), on_bottom)
    saved = str(next((tmp_path / 'whole').glob('*.restart-02.h5')))
    resumed = solve(cooled(tmp_path, False, True, {'load_restart': saved}), on_bottom)
    assert_allclose(resumed['gap'], whole['gap'][3:], atol=1e-10)


@pytest.mark.parametrize('inertia', [False, True])
def test_incompressible_rubber_in_the_mixed_form_is_pressed_and_let_go(tmp_path, inertia):
    problem = make(
        tmp_path,
        {
            'balance': f'{f"{MASS} + " * inertia}{ELASTIC} - dw_stokes.i.Omega(v, p) = 0',
            'volume': 'dw_stokes.i.Omega(u, q) = 0',
        },
        {'n_step': 12},
        order=2,
        material={'D': stiffness_from_lame(2, 0.0, MU), 'rho': 1e-9},
        fields={'pressure': ('real', 1, 'Omega', 1)},
        variables={'p': ('unknown field', 'pressure', 1), 'q': ('test field', 'pressure', 'p')},
        ebcs={**SIDE, 'top': ('Top', {'u.1': 'top'})},
        lcbcs=FLOOR,
        functions={'floor': floor, 'top': moving(lambda time: -1e-3 * np.sin(2 * np.pi * time))},
    )
    result = solve(problem, on_bottom)
    squeeze = 1e-3 * np.sin(2 * np.pi * result['time'])
    assert_allclose(result['force'], 4 * MU * np.maximum(squeeze, 0), atol=1e-7)
    assert_allclose(result['gap'], np.maximum(-squeeze, 0), atol=1e-7)
    assert imbalance(result) < 1e-9


@pytest.mark.parametrize('order', [1, 2])
def test_a_rigid_plate_and_a_periodic_side_go_with_it(tmp_path, order):
    def run(**keywords):
        functions = {'floor': floor, 'match': lambda a, b: match_y_line(a, b, get_saved=False)}
        equation = f'{ELASTIC} = dw_surface_ltr.i.Top(m.p, v)'
        keywords |= {'material': {'p': -0.001}, 'order': order, 'functions': functions}
        return solve(make(tmp_path, equation, {'n_step': 2}, **keywords), on_bottom)

    periodic = run(epbcs={'x': (['Left', 'Right'], {'u.all': 'u.all'}, 'match')}, lcbcs=FLOOR)
    assert_allclose(periodic['pressure'], 0.001, rtol=1e-4)
    plate = run(lcbcs={**FLOOR, 'plate': ('Bottom', {'u.all': None}, None, 'rigid')})
    assert_allclose(plate['force'], 0.001, rtol=1e-5)


def test_a_step_controller_may_reject_steps_with_contact(tmp_path):
    problem = make(
        tmp_path,
        f'{MASS} + {ELASTIC} = 0',
        {'t1': 3.0, 'n_step': 11},
        mesh=block((1, 8)),
        material={'D': stiffness_from_lame(2, 0.0, 0.5), 'rho': 1.0},
        solvers={'tsc': ('tsc.ed_basic', {'eps_r': (0.1, 1.0), 'eps_a': (1e-6, 1e-3)})},
        ics={'flying': ('Omega', {'du.1': -0.001})},
        lcbcs=FLOOR,
        functions={'floor': lambda ts, coors: coors[:, 1] + 2e-4},
    )
    result = solve(problem)
    assert np.ptp(np.diff(result['time'])) > 0.01 and imbalance(result) < 1e-10
    assert_allclose(problem.evaluate('ev_integrate.i.Omega(du)')[1], 0.001, rtol=0.12)


@pytest.mark.parametrize('simplex', [False, True])
def test_a_spherical_cap_of_uneven_cells_has_its_true_gaps(tmp_path, simplex):
    """The cap is cut at its pole, where the normals cannot be averaged."""
    mesh = block((4, 1, 3), simplex)
    x, y, z = mesh.coors.T.copy()
    mesh.coors[:] = np.c_[x**1.5, y + (1 - y) * (3 - np.sqrt(9 - x**3 - z**2)), z]
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        {'n_step': 2},
        mesh=mesh,
        order=2,
        faces=False,
        regions={
            'Bottom': ('vertices in (y < 0.9)', 'facet'),
            'Top': ('vertices in (y > 0.9)', 'facet'),
        },
        ebcs={'top': ('Top', {'u.all': 0.0})},
        lcbcs=FLOOR,
        functions={'floor': lambda ts, coors: 3.001 - np.linalg.norm(coors - [0, 3, 0], axis=1)},
    )
    solve(problem)
    nodes = problem.fields['displacement'].get_coor()
    points = nodes[nodes[:, 1] < 0.4]  # They sag by up to 0.01.
    assert_allclose(eval_gap(problem, 'Bottom', points), 0.001, atol=1e-9 if simplex else 4e-5)


def test_a_nonlinear_term_is_refused_by_name(tmp_path):
    problem = rolled(tmp_path, f'{ELASTIC} + dw_tl_he_neohook.i.Omega(m.rho, v, u)')
    with pytest.raises(ValueError, match="'contact' needs linear equations, but dw_tl_he_neohook"):
        solve(problem)


@pytest.mark.parametrize('hook', [None, post_process])
def test_vtu_files_show_the_pressure_and_the_gap(tmp_path, hook):
    problem = rolled(tmp_path, STATIC, options={'output_format': 'vtu', 'plane': 'strain'})
    points = np.c_[np.linspace(0, 1, 13), np.zeros(13)]

    def watch(problem, ts, variables):
        return {
            'contact_pressure': eval_contact_pressure(problem, 'Bottom', points),
            'gap': eval_gap(problem, 'Bottom', points),
        }

    result = solve(problem, watch, save_results=True, post_process_hook=hook)
    grid = meshio.read(tmp_path / 'block.4.vtu')
    bottom = np.flatnonzero(grid.points[:, 1] == 0)
    bottom = bottom[grid.points[bottom, 0].argsort()]
    for name in ('contact_pressure', 'gap'):
        values = grid.point_data[name].ravel()
        assert result[name][4].max() > 1e-3 and result[name][4].min() == 0
        assert_allclose(values[bottom], result[name][4], atol=1e-9)
        assert np.isnan(np.delete(values, bottom)).all()
