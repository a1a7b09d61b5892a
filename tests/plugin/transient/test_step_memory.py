"""A run whose steps all differ holds no more late than it does early."""

import gc

import numpy as np
import pytest
import scipy.sparse as sp
from models import block, solid, solve, under_temperature, with_law

from sfepy_maxwell.materials import Thermal
from sfepy_maxwell.numerics.linear import SolverPool

PRESSED = {'ebcs': {'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.1': -0.01})}}
CASES = {
    'direct': PRESSED,
    'multigrid': PRESSED | {'ls': ('ls.multigrid', {})},
    'contact': {
        'ebcs': {'top': ('Top', {'u.0': 0.0, 'u.1': -0.01})},
        'lcbcs': {'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')},
        'functions': {'floor': lambda ts, coors: coors[:, 1]},
    },
}


def is_solver(kind):
    return 'solve' in vars(kind) and kind.__module__.startswith('sfepy_maxwell.numerics')


@pytest.mark.long
@pytest.mark.parametrize('case', CASES)
@pytest.mark.parametrize('arms', ['nodal', 'at the points'])
def test_the_matrices_and_solvers_of_earlier_steps_are_let_go(tmp_path, arms, case):
    ts = {'times': np.r_[0, np.geomspace(1e-3, 100, 30)], 'subspace_tolerance': None}
    given = {'ts': ts, 'mesh': block((3, 3)), 'order': 2, **CASES[case]}
    if arms == 'nodal':
        problem = with_law(tmp_path, solid().to_law('strain'), **given)
    else:
        law = solid(thermal=Thermal(1e-4)).to_law('strain', stress_free_celsius=20)
        problem = under_temperature(tmp_path, law, lambda coors, _: 20 + coors[:, 0], **given)

    def count(problem, ts, variables):
        if ts.step not in (14, 29):
            return {'alive': 0}
        gc.collect()
        kinds = map(type, gc.get_objects())
        return {'alive': sum(kind is sp.csr_array or is_solver(kind) for kind in kinds)}

    alive = solve(problem, count)['alive']
    assert 0 < alive[29] <= alive[14] + 3


class Factor:
    nbytes = 0


def test_many_step_sizes_that_recur_are_factorized_twice_at_most():
    pool, made = SolverPool(), []
    for key in list(range(10)) * 5:
        pool.get(key, lambda: made.append(1) or Factor())
    assert 10 <= len(made) <= 20
