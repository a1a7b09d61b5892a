"""The linear solvers, and how often the stepper calls them."""

import numpy as np
import pytest
import scipy.sparse as sp
from expected import large_strains
from models import DYNAMIC, ELASTIC, STATIC, block, layer, make, moving, solve
from numpy.testing import assert_allclose
from sfepy.solvers import register_solver
from sfepy.solvers.ls import ScipyDirect, ScipyIterative

from sfepy_maxwell import FastDirect
from sfepy_maxwell.numerics import linear
from sfepy_maxwell.numerics.linear.direct import installed_libraries


def matrices():
    random = np.random.default_rng(0)
    stiff = sp.diags_array([-1e9, 2.1e9, -1e9], offsets=[-1, 0, 1], shape=(40, 40))
    ties = sp.random_array((8, 40), density=0.3, rng=random) * 1e-3
    return {
        'definite': stiff,
        'indefinite': stiff - 1.3e9 * sp.eye_array(40),
        'saddle': sp.block_array([[stiff, ties.T], [ties, None]]),
        'unsymmetric': sp.block_array([[stiff, ties.T], [-1e7 * ties, 1e-12 * sp.eye_array(8)]]),
        'complex': stiff * (1 + 0.2j) - 1e9 * sp.eye_array(40),
    }


@pytest.mark.parametrize('library', installed_libraries())
@pytest.mark.parametrize(
    'kind, method',
    [
        ('definite', 'Cholesky'),
        ('indefinite', 'LDLT'),
        ('saddle', 'LDLT'),
        ('unsymmetric', 'LU'),
        ('complex', 'LDLT'),
    ],
)
def test_fast_direct_picks_a_method_that_suits_the_matrix(library, kind, method):
    matrix = sp.csr_array(matrices()[kind])
    exact = np.where(np.arange(matrix.shape[0]) < 40, 1, 1e12) * np.cos(np.arange(matrix.shape[0]))
    solver = FastDirect({'library': library})
    assert_allclose(solver(matrix @ exact, mtx=matrix), exact, rtol=1e-8)
    if library == 'pardiso':
        assert solver.method == f'{method} by PARDISO'
    matrix.data *= 2  # In place, as SfePy assembles.
    assert_allclose(solver(matrix @ exact, mtx=matrix), exact, rtol=1e-8)


@pytest.mark.parametrize(
    'ls',
    [
        *(('ls.fast_direct', {'library': name}) for name in installed_libraries()),
        ('ls.scipy_direct', {}),
    ],
)
@pytest.mark.parametrize('ebcs', [{}, {'rollers': ('Bottom', {'u.1': 0.0})}])
def test_missing_supports_are_named(tmp_path, ls, ebcs):
    problem = make(
        tmp_path,
        f'{STATIC} = dw_surface_ltr.i.Top(m.rho, v)',
        ls=ls,
        ebcs=ebcs,
        mesh=block((5, 4, 3), simplex=True),
    )
    with pytest.raises(ValueError, match='singular.*supports'):
        solve(problem)


@large_strains
def test_a_slender_beam_is_not_taken_for_singular(tmp_path):
    problem = make(
        tmp_path,
        f'{ELASTIC} = dw_surface_ltr.i.Right(m.f, v)',
        {'n_step': 2},
        order=2,
        mesh=block((200, 1), size=(500, 1)),
        material={'f': [[0.0], [1.0]]},
        ebcs={'wall': ('Left', {'u.all': 0.0})},
    )
    assert_allclose(solve(problem)['u'].max(), 4 * 500**3 / 3.2, rtol=5e-3)


def shaken(folder, ts=None, **keywords):
    return make(
        folder,
        f'{DYNAMIC} = 0',
        ts or {'n_step': 21, 'initial_state': 'relaxed'},
        mesh=block((3, 3, 2), simplex=True),
        order=2,
        functions={'base': moving(np.cos)},
        ebcs={'base': ('Bottom', {'u.0': 'base', 'u.[1,2]': 0.0}), 'top': ('Top', {'u.all': 0.0})},
        **keywords,
    )


@pytest.mark.parametrize('tolerance', [None, 1e-8])
@pytest.mark.parametrize(
    'ls',
    [
        ('ls.scipy_direct', {'use_presolve': True, 'use_mtx_digest': False}),
        ('ls.auto_direct', {}),
        ('ls.scipy_iterative', {'eps_r': 1e-11, 'i_max': 2000}),
        ('ls.amg_cg', {}),
        ('ls.pyamg', {'accel': 'cg', 'eps_r': 1e-11, 'i_max': 500}),
    ],
)
@large_strains
def test_other_linear_solvers_give_the_same_run(tmp_path, ls, tolerance):
    ts = {'n_step': 11, 'initial_state': 'relaxed', 'subspace_tolerance': tolerance}
    assert_allclose(
        solve(shaken(tmp_path, ts, ls=ls))['u'], solve(shaken(tmp_path, ts))['u'], atol=1e-7
    )


@pytest.mark.parametrize('ls', [('ls.scipy_iterative', {'i_max': 2}), ('ls.amg_cg', {'i_max': 1})])
def test_an_iteration_that_does_not_converge_is_an_error(tmp_path, ls):
    with pytest.raises(ValueError, match='i_max'):
        solve(shaken(tmp_path, ls=ls))


def test_multigrid_works_under_sfepys_own_solver(tmp_path):
    direct, multigrid = (
        solve(shaken(tmp_path, kind=None, ls=(name, {}), equations={'balance': f'{ELASTIC} = 0'}))
        for name in ('ls.scipy_direct', 'ls.amg_cg')
    )
    assert_allclose(multigrid['u'], direct['u'], atol=1e-8)


class CountedDirect(ScipyDirect):
    name = 'ls.counted'
    calls = {}

    def __call__(self, *args, **kwargs):
        self.calls['factorizations'] += self.solve is None
        self.calls['solves'] += 1
        return super().__call__(*args, **kwargs)


def count_calls(folder, ts):
    register_solver(CountedDirect)
    CountedDirect.calls.update(factorizations=0, solves=0)
    solve(
        layer(
            folder,
            DYNAMIC,
            ts | {'subspace_tolerance': None},
            traction=np.cos,
            ls=('ls.counted', {}),
        )
    )
    return CountedDirect.calls


@large_strains
def test_a_linear_run_factorizes_once_and_solves_once_a_step(tmp_path):
    # Two solves probe the matrix for a hidden singularity.
    assert count_calls(tmp_path, {'t0': 7.0, 't1': 8.3, 'n_step': 51}) == {
        'factorizations': 1,
        'solves': 50 + 2,
    }


@large_strains
def test_step_sizes_that_recur_reuse_their_factorizations_within_a_bound(tmp_path, monkeypatch):
    ts = {'times': np.cumsum([0] + [0.1, 0.03, 0.07] * 4)}
    assert count_calls(tmp_path, ts)['factorizations'] == 3
    monkeypatch.setattr(linear, 'MEMORY_BOUND', 0)
    assert count_calls(tmp_path, ts)['factorizations'] == 12


class CountedIterative(ScipyIterative):
    name = 'ls.counted_iterative'
    starts = []

    def __call__(self, rhs, x0, mtx, **kwargs):
        self.starts.append(np.linalg.norm(rhs - mtx @ x0) / np.linalg.norm(rhs))
        return super().__call__(rhs, x0=x0, mtx=mtx, **kwargs)


@large_strains
def test_iterations_start_warm(tmp_path):
    register_solver(CountedIterative)
    solve(
        layer(
            tmp_path,
            DYNAMIC,
            {'n_step': 201, 'subspace_tolerance': None},
            traction=lambda time: 1.0,
            ls=('ls.counted_iterative', {}),
        )
    )
    assert np.median(CountedIterative.starts) < 0.01
