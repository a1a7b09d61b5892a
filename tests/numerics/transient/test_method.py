"""The reduced method against the paper's full system, and its conservation law."""

import numpy as np
import pytest
import scipy.sparse as sp
from expected import large_strains, long_cg1_steps, may_warn
from models import DYNAMIC, ELASTIC, block, imbalance, in_time, make, solve
from numpy.testing import assert_allclose
from scipy.integrate import quad
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.numerics.arms.table import ArmTable, group_arms
from sfepy_maxwell.numerics.constraints import Constraints, eliminate
from sfepy_maxwell.numerics.laws.weights import exponential_weights


@long_cg1_steps
@large_strains
def test_the_elimination_is_exact(tmp_path):
    """Velocity, displacement and every arm are unknowns of one cG(1) step, as in the paper."""
    kappas, taus = np.array([3.0, 0.4, 7.0]), np.array([0.01, 0.3, 20.0])
    times = np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.01, 0.2, 12)])

    def stress(problem, ts, variables):
        return {'arms': problem.evaluate('dw_maxwell.i.Omega(m.kappa, m.tau, v, u)', mode='weak')}

    common = {
        'mesh': block((2, 1, 1), simplex=True),
        'order': 2,
        'ebcs': {'wall': ('Left', {'u.all': 0.0})},
        'material': {
            'kappa': kappas,
            'tau': taus,
            'f': [[1.0], [0.3], [-2.0]],
            'unit': stiffness_from_lame(3, -1 / 3, 0.5),
        },
    }
    result = solve(
        make(
            tmp_path,
            f'{DYNAMIC} = dw_surface_ltr.i.Right(load.f, v)',
            {'times': times, 'subspace_tolerance': None},
            materials={'load': 'load'},
            **common,
            functions={
                'load': in_time(lambda t: {'f': np.cos(3 * t) * np.array([[1], [0.3], [-2]])})
            },
        )
    )

    stock = make(tmp_path, f'{ELASTIC} = 0', kind=None, **common)
    with quiet():
        stock.time_update()
        M, K, D = (
            stock.evaluate(term, mode='weak', dw_mode='matrix', auto_init=True).toarray()
            for term in (
                'dw_dot.i.Omega(m.rho, v, u)',
                ELASTIC,
                'dw_lin_elastic.i.Omega(m.unit, v, u)',
            )
        )
        f = stock.evaluate('dw_surface_ltr.i.Right(m.f, v)', mode='weak', auto_init=True)
    free, n, blocks = (
        stock.get_variables()['u'].eq_map.eqi,
        len(f),
        [M, K, *np.multiply.outer(kappas, D)],
    )
    A = sp.block_diag(blocks).toarray()
    B = np.zeros_like(A)
    for index, stiffness in enumerate(blocks[1:], start=1):
        at = slice(index * n, (index + 1) * n)
        B[:n, at], B[at, :n] = stiffness, -stiffness
        B[at, at] = stiffness / taus[index - 2] if index > 1 else 0

    state = np.zeros(len(A))
    for step, (start, end) in enumerate(zip(times, times[1:], strict=False), start=1):
        k, load = (
            end - start,
            np.r_[f * (np.cos(3 * start) + np.cos(3 * end)) / 2, np.zeros(len(A) - n)],
        )
        state = np.linalg.solve(A / k + B / 2, (A / k - B / 2) @ state + load)
        v, u, *arms = state.reshape(-1, n)
        assert_allclose(result['u'][step, free], u, rtol=0, atol=1e-10 * np.abs(u).max())
        assert_allclose(result['du'][step, free], v, rtol=0, atol=1e-10 * np.abs(v).max())
        stored = sum(kappa * q @ D @ q for kappa, q in zip(kappas, arms, strict=True)) / 2
        assert_allclose(result['viscoelastic'][step], stored, rtol=1e-10)


@long_cg1_steps
@pytest.mark.parametrize('update', ['cg1', 'exponential'])
@pytest.mark.parametrize('seed', range(13))
@large_strains
@may_warn('swings from step to step')
def test_energy_is_conserved_for_any_mesh_material_and_steps(tmp_path, seed, update):
    random = np.random.default_rng(seed)
    dim = random.integers(2, 4)
    mesh = block(random.integers(1, 6 - dim, dim), simplex=random.integers(2))
    mesh.coors[:, 1:] += random.uniform(-0.06, 0.06, (mesh.n_nod, dim - 1))
    step = 10 ** random.uniform(-2, 0)
    ratios = 10.0 ** np.r_[2 * seed - 12, random.uniform(-12, 12, random.integers(4))]
    problem = make(
        tmp_path,
        f'{DYNAMIC} = 0',
        mesh=mesh,
        order=int(random.integers(1, 3)),
        faces=False,
        ts={
            'times': step * np.cumsum(np.r_[0, 1, random.uniform(0.3, 1, 14)]),
            'arm_update': update,
            'initial_arms': lambda coors, tau: random.normal(size=coors.shape),
        },
        material={
            'kappa': 10 ** random.uniform(-1, 1, len(ratios)),
            'tau': step / ratios,
            'rho': 10 ** random.uniform(-1, 1),
            'D': stiffness_from_lame(dim, *10 ** random.uniform(-1, 1, 2)),
        },
        regions={'Wall': ('vertices in (x < 1e-9)', 'facet')},
        ebcs={'wall': ('Wall', {'u.all': 0.0})},
        ics={'start': ('Omega', {'u.all': 'noise', 'du.all': 'noise'})},
        functions={'noise': lambda coors, ic: random.normal(size=coors.shape)},
    )
    result = solve(problem)
    assert not result['work'].any()
    assert imbalance(result) < 1e-11
    assert np.diff(result['dissipated']).min() >= 0


@pytest.mark.parametrize('ratio', [1e-12, 1e-6, 0.01, 0.49, 0.51, 3.0, 40.0])
def test_exponential_weights_are_the_integrals_that_define_them(ratio):
    step, tau = 0.3, 0.3 / ratio
    weights = exponential_weights(step, np.array([tau]))

    def of_q(time):
        return np.exp(-time / tau)

    def of_w(time):
        return -tau * np.expm1(-time / tau)

    for name, integrand in {
        'mean_decay': lambda t: of_q(t) / step,
        'mean_gain': lambda t: of_w(t) / step,
        'loss_qq': lambda t: of_q(t) ** 2 / tau,
        'loss_qw': lambda t: of_q(t) * of_w(t) / tau,
        'loss_ww': lambda t: of_w(t) ** 2 / tau,
    }.items():
        assert_allclose(getattr(weights, name), quad(integrand, 0, step, epsabs=0)[0], rtol=1e-13)


def test_uniform_arms_share_one_matrix_and_equal_times_one_history():
    taus = np.geomspace(1, 1e3, 30)[None]
    table = ArmTable().updated([taus, taus[:, :5]])
    assert len(table.taus) == 30
    ((profile, weights),) = group_arms(np.arange(1.0, 31)[None, None], table.rows[0], 30)
    assert_allclose(profile * weights, [np.arange(1, 31)])


def test_elimination_solves_repeated_and_coupled_equations():
    equations = sp.csr_array(
        [[1.0, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0], [0, 0, 1, 2, 0, 0], [0, 0, 0, 1, 1, 0]]
    )
    solutions = eliminate(equations)
    assert solutions.basis.shape == (6, 3)
    assert_allclose((equations @ solutions.basis).toarray(), 0, atol=1e-15)
    assert_allclose(equations @ solutions.inverse @ [2, 2, 1, 5], [2, 2, 1, 5])
    normal = Constraints(solutions.basis).normal_part(np.arange(6.0))
    assert_allclose(solutions.basis.T @ normal, 0, atol=1e-14)
    assert_allclose(equations @ normal, equations @ np.arange(6.0))
