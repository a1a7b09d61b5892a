"""Damped modes where many relaxation times are nearly equal, against dense algebra."""

import numpy as np
import pytest
import scipy.linalg
from models import MASS, WARM, block, make, solid, under_temperature

from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.materials import WLF
from sfepy_maxwell.numerics.modes import solver as modes_solver
from sfepy_maxwell.plugin.modes.run import problem_modes

WALL = {'wall': ('Bottom', {'u.all': 0.0})}
SHIFT = WLF(20, 4.0, 130)
MODULI, TAUS = np.array([0.4, 0.6, 1.0]), np.array([30.0, 1.0, 0.1])


def poles_of(problem, count, centre=0.0):
    with quiet():
        problem.init_solvers()
        return problem_modes(problem, count, centre).modes.poles


def dense_poles(folder, mesh, material, factor):
    """All oscillating poles if the times are multiplied by factor(x), from SfePy's elastic terms.

    The quadrature points of each x have their own arms, whose strains are unknowns.
    """
    seen = {}

    def slab(ts, coors, mode=None, **kwargs):
        if mode == 'qp':
            seen['all'] = np.unique(coors[:, 0].round(10))
            mu = np.isclose(coors[:, 0], seen.get('x', -1))[:, None, None] * 1.0
            return {'lam': -2 / 3 * mu, 'mu': mu}

    shear, bulk = material.shear, material.bulk.long_term
    values = {'lam': bulk - 2 / 3 * shear.long_term, 'mu': shear.long_term, 'rho': material.density}
    hooke = 'dw_lin_elastic_iso.i.Omega({0}.lam, {0}.mu, v, u)'.format
    problem = make(
        folder,
        f'{hooke("m")} + {hooke("slab")} = 0',
        kind=None,
        mesh=mesh,
        ebcs=WALL,
        materials={'m': (values,), 'slab': 'slab'},
        functions={'slab': slab},
    )

    def matrix(expression):
        with quiet():
            return problem.evaluate(
                expression, mode='weak', dw_mode='matrix', ebcs=problem.ebcs
            ).toarray()

    with quiet():
        problem.get_initial_state()
        problem.time_update()
        problem.update_materials()
    mass, stiffness = matrix(MASS.replace('ddu', 'u')), matrix(hooke('m'))
    roots, rates = [], []
    for x in seen['all']:
        seen['x'] = x
        sizes, vectors = np.linalg.eigh(matrix(hooke('slab')))
        root = (vectors * np.sqrt(np.abs(sizes)))[:, sizes > 1e-10 * sizes.max()]
        roots += [np.sqrt(modulus) * root for modulus in shear.moduli]
        rates += [np.full(root.shape[1], 1 / (tau * factor(x))) for tau in shear.tau]
    arms, size = np.hstack(roots), len(mass)
    whole = scipy.linalg.block_diag(np.zeros((2 * size, 2 * size)), -np.diag(np.hstack(rates)))
    whole[:size, size : 2 * size], whole[2 * size :, size : 2 * size] = np.eye(size), arms.T
    whole[size : 2 * size] = -np.linalg.solve(mass, np.hstack([stiffness, 0 * mass, arms]))
    poles = scipy.linalg.eigvals(whole)
    poles = poles[(poles.imag > 1e-5 * np.abs(poles)) & (np.abs(poles) > 1e-4)]
    return poles[np.argsort(np.abs(poles))]


def warmer_at_one_side(folder, shape, material, rise):
    """The problem, and its poles."""
    problem = under_temperature(
        folder,
        material.to_law('strain' if len(shape) == 2 else None, locking_free=False),
        lambda coors, time: 20 + rise * coors[:, 0],
        f'{MASS} + {WARM} = 0',
        mesh=block(shape),
        ebcs=WALL,
    )
    return problem, dense_poles(
        folder, block(shape), material, lambda x: 10 ** SHIFT.log_factor(20 + rise * x)
    )


@pytest.mark.parametrize('rise', [0.001, 0.01, 0.3, 2, 20])
@pytest.mark.parametrize('shape', [(5, 3), (3, 2, 1)])
def test_modes_under_a_gradient_are_those_of_the_dense_problem(tmp_path, monkeypatch, shape, rise):
    """The small size of the dense problem makes the search iterate, as on a large mesh."""
    monkeypatch.setattr(modes_solver, 'DENSE_SIZE', 400)
    material = solid(arms=(MODULI, TAUS), shift=SHIFT)
    problem, expected = warmer_at_one_side(tmp_path, shape, material, rise)
    assert poles_of(problem, 4) == pytest.approx(expected[:4], rel=1e-7)


@pytest.mark.parametrize('spread', [1e-6, 1e-2])
def test_many_regions_of_nearly_one_material_have_the_dense_modes(tmp_path, spread):
    count, mesh = 8, block((8, 2))

    def factor(x):
        return 1 + spread * np.floor(count * x)

    def law(x):
        return (solid(arms=(MODULI, TAUS * factor(x))).to_law('strain'),)

    terms = ' + '.join(f'dw_viscoelastic.i.R{i}(m{i}.law, v, u)' for i in range(count))
    problem = make(
        tmp_path,
        f'{MASS} + {terms} = 0',
        mesh=mesh,
        regions={
            f'R{i}': f'vertices in (x > {(i - 0.1) / count}) & (x < {(i + 1.1) / count})'
            for i in range(count)
        },
        materials={f'm{i}': law((i + 0.5) / count) for i in range(count)},
        ebcs=WALL,
    )
    expected = dense_poles(tmp_path, mesh, solid(arms=(MODULI, TAUS)), factor)
    assert poles_of(problem, 4) == pytest.approx(expected[:4], rel=1e-7)
