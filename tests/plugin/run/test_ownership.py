"""States are never changed, and what a run no longer needs is freed."""

import gc
import weakref

import numpy as np
import pytest
from expected import displaced_start, large_strains
from models import DYNAMIC, block, layer, make, solve
from numpy.testing import assert_allclose

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.numerics.linear.direct import DirectSolver
from sfepy_maxwell.plugin.run.view import view_of


@pytest.mark.parametrize('tolerance', [None, 1e-8])
@large_strains
def test_later_steps_leave_every_earlier_state_as_it_was(tmp_path, tolerance):
    kept = []

    def keep(problem, *_):
        state = view_of(problem).snapshot.state
        kept.extend((array, array.copy()) for array in (state.x, state.v, state.arms, state.load))
        return {}

    solve(
        layer(tmp_path, DYNAMIC, {'subspace_tolerance': tolerance}, base=np.sin, traction=np.cos),
        keep,
    )
    assert len(kept) == 40
    assert all(np.array_equal(*pair) for pair in kept)


def pulled(folder, cells):
    ebcs = {'wall': ('Left', {'u.all': 0.0}), 'end': ('Right', {'u.0': 0.01})}
    return make(folder, f'{DYNAMIC} = 0', {'n_step': 4}, mesh=block(cells), order=2, ebcs=ebcs)


@displaced_start
def test_a_finished_run_holds_no_factorization_and_still_gives_results(tmp_path):
    def count():
        return sum(type(thing) is DirectSolver for thing in gc.get_objects())

    gc.collect()
    before, problem = count(), pulled(tmp_path, (3, 3))
    last = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Right')})['force'][
        -1
    ]
    assert count() == before
    assert_allclose(eval_reaction(problem, 'Right'), last, atol=1e-14)


@displaced_start
@large_strains
def test_a_large_problem_that_was_dropped_is_freed_when_the_next_is_solved(tmp_path):
    problem = pulled(tmp_path, (50, 50))
    solve(problem)
    gc.collect()  # It is now among the oldest objects, as after any run of some length.
    matrix = weakref.ref(view_of(problem).snapshot.system.stiffness)
    del problem
    assert matrix() is not None
    solve(pulled(tmp_path, (1, 1)))
    assert matrix() is None
