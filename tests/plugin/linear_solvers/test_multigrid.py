"""The solvers 'ls.multigrid' and 'ls.auto', against factorizations of the same problems."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from expected import may_warn
from models import (
    CONDUCTION,
    DYNAMIC,
    ELASTIC,
    HEAT,
    LAW,
    MASS,
    STATIC,
    WARM,
    block,
    conducting,
    imbalance,
    make,
    moving,
    solid,
    solve,
    under_temperature,
    with_law,
)
from numpy.testing import assert_allclose
from rubber import FINITE, part, rubber
from sfepy.discrete.fem.periodic import match_y_line

from sfepy_maxwell import AutoSolver, MultigridSolver, eval_reaction
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.materials import WLF, Thermal
from sfepy_maxwell.numerics.linear import StalledError, failures
from sfepy_maxwell.numerics.multigrid import choice, hierarchy
from sfepy_maxwell.plugin.modes.run import problem_modes

MULTIGRID, DIRECT, AUTO = ('ls.multigrid', {}), ('ls.fast_direct', {}), ('ls.auto', {})
STEPS = {'t1': 0.3, 'n_step': 4}
PERIODIC = {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 0.1, 'n_step': 5}}
WALL = {'wall': ('Left', {'u.all': 0.0})}
PULL = 'dw_surface_ltr.i.Top(load.p, v)'
LOADED = {'ebcs': WALL, 'materials': {'load': ({'p': 1e-3},)}}
SHAKEN = {
    'ebcs': {'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.all': 'shake'})},
    'functions': {'shake': lambda ts, coors, **_: 0 * coors + 1e-3 * np.sin(0.2 * np.pi * ts.time)},
}
CELLS = {
    'triangles': ((8, 8), True),
    'quadrilaterals': ((8, 8), False),
    'tetrahedra': ((3, 3, 3), True),
    'bricks': ((3, 3, 3), False),
}


@pytest.fixture
def deep(monkeypatch):
    """Small models get all the levels that large ones do."""
    monkeypatch.setattr(hierarchy, 'COARSEST', 120)
    monkeypatch.setattr(hierarchy, 'MOST_TO_FACTORIZE', 0.0)


@pytest.fixture
def eager(monkeypatch):
    """To 'ls.auto', a small model is as a large one is."""
    for name in ('ALWAYS_DIRECT', 'LEAST_PRODUCTS', 'LEAST_WITH_PRESSURES'):
        monkeypatch.setattr(choice, name, 0)
    monkeypatch.setattr('sfepy_maxwell.plugin.linear_solvers.multigrid.ALWAYS_DIRECT', 0)


def compared(build, names=('u',), ls=MULTIGRID, tolerance=1e-7, **options):
    """The solver and the result of build(ls), whose fields are those of a factorization."""
    problem = build(ls)
    result, expected = solve(problem, **options), solve(build(DIRECT), **options)
    for name in names:
        assert np.abs(expected[name]).max() > 0
        assert_allclose(result[name], expected[name], atol=tolerance * np.abs(expected[name]).max())
    return problem.get_ls(), result


def n_levels(solver):
    return solver.method.partition('levels of')[2].count(',') + 1


def per_solve(solver):
    return solver.tally.n_iterations / solver.tally.n_solves


def rubbery(dim, bulk=5000.0, **others):
    return solid(bulk, **others).to_law(None if dim == 3 else 'strain')


@pytest.mark.parametrize('order', [1, 2, 3])
@pytest.mark.parametrize('cells', CELLS)
def test_each_order_and_cell_type(tmp_path, deep, cells, order):
    shape, simplex = CELLS[cells]
    mesh = block(np.add(shape, {1: 3, 2: 1, 3: -1}[order]), simplex)
    solver, result = compared(
        lambda ls: make(
            tmp_path, f'{DYNAMIC} = {PULL}', STEPS, mesh=mesh, order=order, ls=ls, **LOADED
        )
    )
    assert 'conjugate gradients' in solver.method and n_levels(solver) >= 2
    assert per_solve(solver) < 40 and imbalance(result) < 1e-9


@pytest.mark.long
@pytest.mark.parametrize('is_rubber', [False, True])
def test_the_iterations_do_not_grow_with_the_mesh(tmp_path, is_rubber):
    def iterations(count):
        values, mesh = rubbery(2, 5000.0 if is_rubber else 3.0), block((count, count), True)
        keywords = {'mesh': mesh, 'order': 2, 'ls': MULTIGRID, **LOADED}
        problem = with_law(tmp_path, values, f'{LAW} = {PULL}', {'n_step': 2}, **keywords)
        solve(problem)
        return per_solve(problem.get_ls())

    assert iterations(40) < 1.3 * iterations(20)


@pytest.mark.parametrize(
    'conditions',
    [
        {'lcbcs': {'slide': ('Bottom', {'u.all': None}, None, 'slip')}, 'ebcs': WALL},
        {'lcbcs': {'plate': ('Right', {'u.all': None}, None, 'rigid')}, 'ebcs': WALL},
        {
            'epbcs': {'x': (['Left', 'Right'], {'u.all': 'u.all'}, 'match')},
            'ebcs': {'base': ('Bottom', {'u.all': 0.0})},
            'functions': {'match': lambda a, b: match_y_line(a, b, get_saved=False)},
        },
        {'ebcs': {'x': ('Left', {'u.0': 0.0}), 'y': ('Bottom', {'u.1': 0.0})}},
    ],
    ids=['slip', 'rigid', 'periodic', 'rollers'],
)
@pytest.mark.parametrize('bulk', [3.0, 5000.0])
def test_constraints(tmp_path, deep, conditions, bulk):
    keywords = LOADED | conditions | {'mesh': block((10, 10), True), 'order': 2}
    solver, _ = compared(
        lambda ls: with_law(
            tmp_path, rubbery(2, bulk), f'{LAW} = {PULL}', STEPS, ls=ls, **keywords
        ),
        tolerance=1e-6,
    )
    assert n_levels(solver) >= 3 and per_solve(solver) < 150


@pytest.mark.parametrize('run', [{'ts': STEPS}, PERIODIC], ids=['steps', 'periodic'])
@pytest.mark.parametrize('cells, order', [*((name, 2) for name in CELLS), ('bricks', 1)])
@may_warn('only one or two cells thick')
def test_rubber_between_steel(tmp_path, deep, cells, order, run):
    shape, simplex = CELLS[cells]
    dim, mesh = len(shape), block([6 if order == 1 or len(shape) == 2 else 3] * len(shape), simplex)
    steel = solid(2e5, long_term=1e5, arms=((), ())).to_law(None if dim == 3 else 'strain')
    equation = f"""{MASS} + dw_viscoelastic.i.Rubber(m.law, v, u)
                   + dw_viscoelastic.i.Steel(steel.law, v, u) = 0"""
    keywords = {
        'regions': {'Steel': 'vertices in (y > 0.3) & (y < 0.7)', 'Rubber': 'all -c r.Steel'},
        'materials': {'steel': (steel,)},
        'mesh': mesh,
        'order': order,
    }
    solver, _ = compared(
        lambda ls: with_law(tmp_path, rubbery(dim), equation, ls=ls, **keywords, **SHAKEN, **run),
        ('u', 'force'),
        tolerance=1e-6,
        watch=lambda problem, *_: {'force': eval_reaction(problem, 'Top')},
    )
    assert 'GMRES' in solver.method and per_solve(solver) < 150


@pytest.mark.long
@pytest.mark.parametrize('run', [{'ts': STEPS}, PERIODIC], ids=['steps', 'periodic'])
@pytest.mark.parametrize('cells', ['triangles', 'bricks'])
def test_the_mixed_form_of_an_incompressible_solid(tmp_path, deep, cells, run):
    equations = {
        'balance': f'{DYNAMIC} - dw_stokes.i.Omega(v, p) = 0',
        'volume': '- dw_stokes.i.Omega(u, q) = 0',
    }
    keywords = {
        'fields': {'pressure': ('real', 1, 'Omega', 1)},
        'variables': {'p': ('unknown field', 'pressure', 1), 'q': ('test field', 'pressure', 'p')},
        'mesh': block(*CELLS[cells]),
        'order': 2,
    }
    solver, _ = compared(
        lambda ls: make(tmp_path, equations, ls=ls, **keywords, **SHAKEN, **run),
        ('u', 'p'),
        tolerance=1e-6,
    )
    assert per_solve(solver) < 150


def test_a_body_of_revolution(tmp_path, deep):
    values, mesh = solid(5000.0).to_law('axisymmetric'), block((10, 10))
    ebcs = {'axis': ('Left', {'u.0': 0.0}), 'base': ('Bottom', {'u.all': 0.0})}
    keywords = LOADED | {'ebcs': ebcs, 'mesh': mesh, 'order': 2}
    solver, _ = compared(
        lambda ls: with_law(tmp_path, values, f'{LAW} = {PULL}', STEPS, ls=ls, **keywords)
    )
    assert per_solve(solver) < 150


@pytest.mark.long
@pytest.mark.parametrize('bulk', [3.0, 5000.0])
def test_damped_modes(tmp_path, bulk):
    def poles(ls):
        keywords = {'mesh': block((5, 4), True), 'order': 2, 'ebcs': WALL, 'ls': ls}
        problem = with_law(tmp_path, rubbery(2, bulk), f'{MASS} + {LAW} = 0', **keywords)
        with quiet():
            problem.init_solvers()
            return problem_modes(problem, 2, 0.0).modes.poles

    assert_allclose(poles(MULTIGRID), poles(DIRECT), rtol=1e-7)


def warm(bulk):
    return solid(bulk, shift=WLF(20.0, 8.0, 100.0), thermal=Thermal(1e-4, 1.0, 1.0)).to_law(
        'strain', stress_free_celsius=20.0
    )


@pytest.mark.parametrize('bulk', [3.0, 5000.0])
def test_matrices_that_change_with_the_temperature(tmp_path, deep, bulk):
    def heating(coors, time):
        return 20 + 30 * time * coors[:, 0]

    keywords = {'mesh': block((10, 10)), 'order': 2, 'ebcs': WALL, 'ts': {'t1': 0.5, 'n_step': 6}}
    solver, _ = compared(
        lambda ls: under_temperature(tmp_path, warm(bulk), heating, ls=ls, **keywords),
        tolerance=1e-6,
    )
    assert n_levels(solver) >= 3


def test_self_heating(tmp_path, deep):
    keywords = SHAKEN | {'mesh': block((12, 12)), 'order': 2, 'ts': STEPS}
    keywords['ebcs'] = keywords['ebcs'] | {'cooled': ('Left', {'T.0': 20.0})}
    keywords['ics'] = {'start': ('Omega', {'T.0': 25.0})}
    equations = f'{WARM} = 0', f'{CONDUCTION} = {HEAT}'
    compared(lambda ls: conducting(tmp_path, warm(3.0), *equations, ls=ls, **keywords), ('u', 'T'))


@pytest.mark.parametrize(
    'run',
    [
        {'ts': {'t1': 1.0, 'n_step': 2}},
        PERIODIC,
        {'ts': {'t1': 1.0, 'n_step': 2}, 'kind': 'ts.simple'},
    ],
    ids=['steps', 'preload', 'simple'],
)
def test_rubber_at_finite_strain(tmp_path, run):
    keywords = {
        'ebcs': {'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.0': 0.0, 'u.1': 'press'})},
        'functions': {'press': moving(lambda time: -0.05 + 0.005 * np.sin(0.2 * np.pi * time))},
        'order': 2,
        'cells': 8,
    }
    values = rubber(bulk=2500.0).to_law('strain')
    solver, _ = compared(
        lambda ls: part(tmp_path, values, equation=f'{FINITE} = 0', ls=ls, **keywords, **run),
        tolerance=1e-6,
    )
    assert per_solve(solver) < 100


FLOOR = {'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')}


def test_contact(tmp_path):
    keywords = {
        'ebcs': {'top': ('Top', {'u.all': 0.0})},
        'lcbcs': FLOOR,
        'functions': {
            'floor': lambda ts, coors: coors[:, 1] + 0.1 * (coors[:, 0] - 0.5) ** 2 - 0.01
        },
        'mesh': block((6, 6)),
        'order': 2,
    }
    compared(lambda ls: make(tmp_path, f'{STATIC} = 0', STEPS, ls=ls, **keywords), tolerance=1e-6)


def test_auto_factorizes_for_a_body_that_only_contact_holds(tmp_path, eager):
    keywords = {
        'materials': {'load': ({'p': -1e-3},)},
        'ebcs': {'side': ('Left', {'u.0': 0.0})},
        'lcbcs': FLOOR,
        'functions': {'floor': lambda ts, coors: coors[:, 1]},
        'mesh': block((6, 6)),
        'order': 2,
    }
    solver, _ = compared(
        lambda ls: make(tmp_path, f'{ELASTIC} = {PULL}', STEPS, ls=ls, **keywords), ls=AUTO
    )
    assert 'multigrid' not in solver.method


@pytest.mark.parametrize('active_only', [True, False])
@pytest.mark.parametrize('bulk', [3.0, 5000.0])
def test_under_sfepys_own_solvers(tmp_path, deep, bulk, active_only):
    keywords = LOADED | {'kind': 'ts.simple', 'options': {'active_only': active_only}}
    keywords |= {'mesh': block((10, 10), True), 'order': 2, 'newton': {'i_max': 1, 'eps_a': 1e-9}}
    solver, _ = compared(
        lambda ls: with_law(
            tmp_path, rubbery(2, bulk), f'{LAW} = {PULL}', STEPS, ls=ls, **keywords
        ),
        tolerance=1e-6,
    )
    assert n_levels(solver) >= 3 and per_solve(solver) < 80
    assert ('GMRES' in solver.method) == (bulk > 100)  # Rubber gets its pressures.


def cantilever(folder, ls, ts=STEPS, **keywords):
    keywords = LOADED | {'mesh': block((4, 4, 4), True), 'order': 2} | keywords
    return make(folder, f'{STATIC} = {PULL}', ts, ls=ls, **keywords)


@pytest.mark.parametrize('ls', [MULTIGRID, AUTO])
@pytest.mark.parametrize('ebcs', [{}, {'rollers': ('Bottom', {'u.1': 0.0})}])
def test_missing_supports_are_named(tmp_path, eager, deep, ls, ebcs):
    with pytest.raises(ValueError, match='supports.*hold every'):
        solve(cantilever(tmp_path, ls, ebcs=ebcs))


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_an_iteration_that_does_not_converge_is_an_error(tmp_path, kind):
    with pytest.raises(ValueError, match='multigrid did not converge: after .* iterations'):
        solve(cantilever(tmp_path, ('ls.multigrid', {'i_max': 2}), kind=kind))


@pytest.mark.parametrize('name, value', [('eps_r', 0.0), ('eps_r', 2.0), ('i_max', 0), ('eps', 1)])
@pytest.mark.parametrize('kind', [MultigridSolver, AutoSolver])
def test_bad_options_are_named(kind, name, value):
    with pytest.raises(ValueError, match=name):
        kind({name: value})


def test_a_matrix_with_no_mesh_is_refused_by_multigrid_and_factorized_by_auto():
    matrix = sp.csr_array(sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(6000, 6000)))
    exact = np.cos(np.arange(6000))
    with pytest.raises(ValueError, match='needs context=problem'):
        MultigridSolver({})(matrix @ exact, mtx=matrix)
    assert_allclose(AutoSolver({})(matrix @ exact, mtx=matrix), exact, atol=1e-12)


def test_auto_factorizes_a_small_model(tmp_path):
    problem = cantilever(tmp_path, AUTO)
    solve(problem)
    assert problem.get_ls().tally.n_solves == 0
    assert ' by ' in problem.get_ls().method


def test_auto_takes_multigrid_when_a_factorization_would_not_fit(tmp_path, monkeypatch, eager):
    monkeypatch.setattr(choice, 'free_memory', lambda: 1e5)
    solver, _ = compared(lambda ls: cantilever(tmp_path, ls), ls=AUTO)
    assert solver.method.endswith('as a factorization would not fit')


def test_auto_factorizes_when_multigrid_stalls(tmp_path, eager):
    solver, _ = compared(lambda ls: cantilever(tmp_path, ls), ls=('ls.auto', {'i_max': 2}))
    assert not solver.is_iterating


def test_auto_factorizes_once_the_solves_are_many(tmp_path, eager):
    steps = {'t1': 4.0, 'n_step': 41, 'subspace_tolerance': None}
    solver, _ = compared(lambda ls: cantilever(tmp_path, ls, steps), ls=AUTO)
    assert 0 < solver.tally.n_solves < 30 and not solver.is_iterating


def test_auto_says_so_when_neither_method_can_serve(tmp_path, monkeypatch, eager):
    monkeypatch.setattr(failures, 'WORTH_CHECKING', 0)
    for module in (choice, failures):
        monkeypatch.setattr(module, 'free_memory', lambda *_, **__: 5e5)
    with pytest.raises(StalledError, match='did not converge.*factorization cannot help.*memory'):
        solve(cantilever(tmp_path, ('ls.auto', {'i_max': 2})))


@pytest.mark.long
def test_order_two_needs_only_numpy_and_scipy(tmp_path):
    """The model is large enough for the blocks, and for the threads."""
    code = f"""if True:
        import sys
        sys.modules.update(pypardiso=None, pyamg=None)
        sys.path[:0] = [{str(Path(__file__).parent)!r}, {str(Path(__file__).parents[2])!r}]
        from test_multigrid import block, cantilever, compared
        mesh = block((10, 6, 6), True)
        solver, _ = compared(lambda ls: cantilever('.', ls, dict(n_step=2), mesh=mesh))
        print(solver.method)
    """
    done = subprocess.run(
        [sys.executable, '-c', code], cwd=tmp_path, capture_output=True, text=True
    )
    assert 'multigrid with conjugate gradients, on levels of 10140, 1470' in done.stdout, (
        done.stderr
    )
