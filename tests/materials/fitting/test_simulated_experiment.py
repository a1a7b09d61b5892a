"""From a data file through a fit and a material file to ts.maxwell, and back to the data.

The data are power laws, which no Prony series gives exactly.
"""

import numpy as np
import pytest
from models import STATIC, at_top, block, make, solve
from numpy.testing import assert_allclose

from sfepy_maxwell import eval_reaction, fit_material, read_material, write_material

EQUATION = f'{STATIC} + dw_maxwell_bulk.i.Omega(m.bulk, m.bulk_tau, v, u)'
TIMES = np.r_[0, np.logspace(-3, 3, 121)]
SHAPE = 1 + 5 / (1 + TIMES / 0.02) ** 0.6
CASES = [
    (3, 'strain', {'poisson': 0.3}),
    (3, 'strain', {'bulk': 1e7}),
    (2, 'stress', {'poisson': 0.45}),
]


def fitted(folder, header, values, **constant):
    np.savetxt(folder / 'data.csv', np.c_[TIMES, values][::2], delimiter=',', header=header)
    fit = fit_material(folder / 'data.csv', tolerance=5e-4, **constant)
    write_material(fit.material, folder / 'rubber.yaml')
    return read_material(folder / 'rubber.yaml')


def rollers(dim):
    """Supports that leave a block free to contract sideways."""
    return {
        face: (face, {f'u.{axis}': 0.0})
        for axis, face in enumerate(['Left', 'Bottom', 'Near'][:dim])
    }


@pytest.mark.parametrize('dim, plane, constant', CASES)
def test_a_stretched_block_relaxes_as_the_data_do(tmp_path, dim, plane, constant):
    rubber = fitted(tmp_path, 't (s),E_relax (MPa)', SHAPE, **constant)
    problem = make(
        tmp_path,
        f'{EQUATION} = 0',
        {'times': TIMES},
        mesh=block((1,) * dim),
        materials={'m': (rubber.to_sfepy(dim, plane),)},
        ebcs={**rollers(dim), 'grip': ('Right', {'u.0': 0.01})},
    )
    run = solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Right')[0]})
    assert_allclose(run['force'] / 0.01, 1e6 * SHAPE, rtol=2e-3)


@pytest.mark.parametrize('dim, plane, constant', CASES)
def test_a_loaded_block_creeps_as_the_data_do(tmp_path, dim, plane, constant):
    rubber = fitted(tmp_path, 't (s),D(t) (1/MPa)', 1 / SHAPE, **constant)
    problem = make(
        tmp_path,
        f'{EQUATION} = dw_surface_ltr.i.Right(load.stress, v)',
        {'times': TIMES},
        mesh=block((1,) * dim),
        ebcs=rollers(dim),
        materials={'m': (rubber.to_sfepy(dim, plane),), 'load': ({'stress': 1e4},)},
    )
    assert_allclose(at_top(problem, solve(problem)['u']) / 1e4, 1e-6 / SHAPE, rtol=2e-3)
