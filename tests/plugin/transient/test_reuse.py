"""Stepping in a subspace of earlier solutions gives what plain stepping does."""

import numpy as np
import pytest
import scipy.sparse as sp
from expected import large_strains
from models import DYNAMIC, STATIC, block, imbalance, in_space, make, moving, solve
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.numerics.spaces import reuse, subspace

LOADED = '= dw_surface_ltr.i.Top(load.f, v)'
HALVES = {'Low': 'vertices in (x < 0.51)', 'High': 'vertices in (x > 0.49)'}


def compare(folder, equation, load, ts=None, **keywords):
    """Assert that reuse changes nothing that matters, and return how many steps it saved."""

    def watch(problem, ts, variables):
        stress = (
            problem.evaluate('ev_maxwell_stress.i.Omega(m.kappa, m.tau, u)', mode='el_avg')
            if ts.step % 20 == 0
            else np.zeros((problem.domain.shape.n_el, 1, 3, 1))
        )
        return {'force': eval_reaction(problem, 'Left'), 'stress': stress}

    keywords = {
        'mesh': block((10, 8)),
        'order': 2,
        'material': {'rho': 1e-3},
        'ebcs': {'wall': ('Left', {'u.all': 0.0})},
        **keywords,
    }
    functions = {
        'load': in_space(lambda coors, time: {'f': load(coors[:, 0], time)}),
        'shake': moving(lambda time: 0.1 * np.sin(2 * time) ** 2),
    }
    materials = {'load': 'load', **keywords.pop('materials', {})}
    plain, reused = (
        solve(
            make(
                folder,
                f'{equation} {LOADED}',
                {'t1': 10.0, 'n_step': 301, **(ts or {}), **extra},
                materials=materials,
                functions=functions,
                **keywords,
            ),
            watch,
        )
        for extra in ({'subspace_tolerance': None}, {})
    )
    for name, bound in [('u', 1e-6), ('stress', 1e-6), ('force', 1e-6), ('du', 1e-4)]:
        assert np.abs(reused[name] - plain[name]).max() < bound * np.abs(plain[name]).max(), name
    assert imbalance(reused) < 1e-10
    assert plain['status']['n_reused'] == 0
    return reused['status']['n_reused']


def smooth(x, time):
    return np.sin(time) ** 3 * (1 + x)


@pytest.mark.long
@pytest.mark.parametrize(
    'equation, ts',
    [(DYNAMIC, {}), (DYNAMIC, {'arm_update': 'exponential'}), (STATIC, {'arm_update': 'cg1'})],
)
@large_strains
def test_most_steps_of_a_damped_problem_need_no_solve(tmp_path, equation, ts):
    shaken = {'wall': ('Left', {'u.0': 0.0, 'u.1': 'shake'})}
    assert compare(tmp_path, equation, smooth, ts, ebcs=shaken) > 150


@pytest.mark.long
@pytest.mark.parametrize('size', [1.0, 1e-5])
@large_strains
def test_a_load_that_suddenly_changes_shape_is_caught(tmp_path, size):
    assert (
        compare(
            tmp_path, DYNAMIC, lambda x, time: smooth(x, time) + size * (time > 7) * np.cos(9 * x)
        )
        > 100
    )


@pytest.mark.long
@large_strains
def test_a_moving_load_ends_in_plain_stepping(tmp_path):
    assert (
        compare(
            tmp_path,
            DYNAMIC,
            lambda x, time: np.exp(-((40 * (x - time / 10)) ** 2)),
            mesh=block((60, 2)),
            material={'rho': 30.0, 'kappa': [1e-3, 1e-3]},
        )
        < 30
    )


@large_strains
def test_a_full_basis_starts_again(tmp_path, monkeypatch):
    made, make_space = [], reuse.ReusingSpace.__init__
    monkeypatch.setattr(
        reuse.ReusingSpace, '__init__', lambda *given: made.append(given[0]) or make_space(*given)
    )
    monkeypatch.setattr(reuse, 'MOST_VECTORS', 16)
    assert compare(tmp_path, STATIC, smooth, {'arm_update': 'cg1'}) > 100
    assert len(made) > 1 and made[0].size == 16


@large_strains
def test_reuse_goes_on_after_a_condition_ends(tmp_path):
    ebcs = {'wall': ('Left', {'u.all': 0.0}), 'prop': ('Right', [(0, 2)], {'u.1': 0.0})}
    assert compare(tmp_path, STATIC, smooth, {'arm_update': 'cg1'}, ebcs=ebcs) > 200


@pytest.mark.long
@large_strains
def test_a_soft_part_is_as_accurate_as_the_stiff_part_that_carries_it(tmp_path):
    stiff = {'steel': ({'D': stiffness_from_lame(2, 1e4, 1e4)},)}
    assert (
        compare(
            tmp_path,
            f'{DYNAMIC} + dw_lin_elastic.i.Low(steel.D, v, u)',
            smooth,
            regions=HALVES,
            materials=stiff,
        )
        > 150
    )


def test_the_sketch_keeps_the_norms_of_dense_and_sparse_vectors():
    random, size = np.random.default_rng(1), 20_000
    sketch = subspace._embedding(size)
    for vectors in [
        random.normal(size=(size, 100)),
        np.ones((size, 1)),
        sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(size, 2000)).tocsc(),
    ]:
        ratios = np.sqrt(((sketch @ vectors) ** 2).sum(axis=0) / (vectors**2).sum(axis=0))
        assert 0.7 < ratios.min() <= ratios.max() < 1.3
