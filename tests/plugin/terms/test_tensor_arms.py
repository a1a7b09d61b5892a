"""dw_maxwell_tensor: anisotropic arms."""

import numpy as np
import pytest
from models import (
    ELASTIC,
    KAPPA,
    MASS,
    STATIC,
    TAU,
    block,
    imbalance,
    in_space,
    in_time,
    make,
    moving,
    solve,
)
from numpy.testing import assert_allclose
from sfepy.base.base import import_file
from sfepy.discrete.fem.periodic import match_y_line
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_reaction, eval_stress, post_process
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.plugin.modes.run import problem_modes

TENSOR = 'dw_maxwell_tensor.i.Omega(m.arms, m.tau, v, u)'
BULK, BULK_ARMS = np.array([0.5, 4.0]), 'dw_maxwell_bulk.i.Omega(m.bulk, m.tau, v, u)'
PLANE = [0, 1, 3]


def isotropic(dim, bulk=BULK):
    """The arms of KAPPA and of these bulk moduli, in both forms."""
    arms = np.array(
        [stiffness_from_lame(3, k - g / 3, g / 2) for g, k in zip(KAPPA, bulk, strict=True)]
    )
    if dim == 3:
        return {'arms': np.vstack(arms), 'bulk': bulk}
    return {
        'arms': np.vstack(arms[:, PLANE][..., PLANE]),
        'arms_zz': arms[:, 2, PLANE],
        'bulk': bulk,
    }


def bent(folder, terms, dim=2, ts=None, material=None, function=None, **keywords):
    """A block whose right face is moved sideways, so that its strain is not uniform."""
    functions = {'move': moving(lambda time: 1e-3 * np.sin(np.pi * time) ** 2)}
    if function is not None:
        functions['own'], keywords['materials'] = function, {'m': 'own'}
    return make(
        folder,
        f'{terms} = 0',
        ts,
        mesh=block((3, 2, 2)[:dim]),
        order=2 if dim == 2 else 1,
        material=material,
        options={'plane': 'strain', **keywords.pop('options', {})},
        ebcs={'held': ('Left', {'u.all': 0.0}), 'moved': ('Right', {'u.1': 'move'})},
        functions=functions,
        **keywords,
    )


def results(problem, ts, variables):
    point = [[0.2, 0.3, 0.4][: problem.domain.shape.dim]]
    fields = post_process({}, problem, variables)
    return {
        'force': eval_reaction(problem, 'Right'),
        'stress': eval_stress(problem, point),
        **{name: fields[name].data for name in ('von_mises_stress', 'arm_stress')},
    }


def assert_same(found, expected):
    for name in expected.keys() - {'status', 'balance'}:
        scale = np.abs(expected[name]).max()
        assert_allclose(found[name], expected[name], rtol=0, atol=1e-7 * scale, err_msg=name)


@pytest.mark.parametrize('dim', [2, 3])
@pytest.mark.parametrize(
    'kind, ts, mass',
    [
        ('ts.maxwell', {'t1': 1, 'n_step': 9}, ''),
        ('ts.maxwell', {'t1': 1, 'n_step': 21}, f'{MASS} + '),
        ('ts.maxwell', {'t1': 1, 'n_step': 5, 'scheme': 'damped'}, ''),
        ('ts.simple', {'t1': 1, 'n_step': 5}, ''),
        ('ts.maxwell_periodic', {'frequency': 1, 'n_step': 5}, f'{MASS} + '),
    ],
)
def test_isotropic_matrices_give_what_the_shear_and_bulk_arms_do(tmp_path, dim, kind, ts, mass):
    found, expected = (
        solve(bent(tmp_path, mass + terms, dim, ts, isotropic(dim), kind=kind), results)
        for terms in (f'{ELASTIC} + {TENSOR}', f'{STATIC} + {BULK_ARMS}')
    )
    assert_same(found, expected)


def graded(coors, time):
    """Moduli and times that vary from point to point, so that the history is held there."""
    ones, grade = np.ones((len(coors), 1, 1)), 1 + coors[:, :1, None]
    values = isotropic(2)
    return {
        'D': ones * stiffness_from_lame(2, 3.0, 1.0),
        'rho': 2 * ones,
        'tau': (1 + coors[:, 1:, None] ** 2 + 0.1 * grade) * TAU,
        'kappa': grade * KAPPA,
        **{name: grade * value for name, value in values.items()},
    }


@pytest.mark.parametrize(
    'kind, ts',
    [
        ('ts.maxwell', {'t1': 1, 'n_step': 9}),
        ('ts.simple', {'t1': 1, 'n_step': 5}),
        ('ts.maxwell_periodic', {'frequency': 1, 'n_step': 5}),
    ],
)
def test_so_they_do_with_times_that_vary_in_space(tmp_path, kind, ts):
    found, expected = (
        solve(bent(tmp_path, terms, ts=ts, function=in_space(graded), kind=kind), results)
        for terms in (f'{ELASTIC} + {TENSOR}', f'{STATIC} + {BULK_ARMS}')
    )
    assert_same(found, expected)


@pytest.mark.long
@pytest.mark.parametrize('function', [None, in_space(graded)])
def test_and_so_do_their_modes(tmp_path, function):
    poles = []
    for terms in (f'{ELASTIC} + {TENSOR}', f'{STATIC} + {BULK_ARMS}'):
        problem = bent(tmp_path, f'{MASS} + {terms}', material=isotropic(2), function=function)
        problem.init_solvers()
        poles.append(problem_modes(problem, 3).modes.poles)
    assert_allclose(*poles, rtol=1e-6)


def seeded_arms(size):
    roots = np.random.default_rng(3).normal(size=(2, size, size - 1))
    return roots @ roots.swapaxes(1, 2)


def test_a_held_strain_relaxes_along_each_matrix(tmp_path):
    arms, gradient = seeded_arms(6), 1e-3 * np.random.default_rng(4).normal(size=(3, 3))
    problem = make(
        tmp_path,
        f'{ELASTIC} + {TENSOR} = 0',
        {'t1': 1, 'n_step': 4, 'initial_state': 'instantaneous'},
        mesh=block((2, 2, 2)),
        material={'arms': np.vstack(arms)},
        regions={'Skin': ('vertices of surface', 'facet')},
        ebcs={'skin': ('Skin', {'u.all': 'move'})},
        functions={'move': lambda ts, coors, **_: coors @ gradient.T},
    )
    result = solve(problem, lambda problem, *_: {'stress': eval_stress(problem, [[0.4] * 3])[0]})
    doubled = gradient + gradient.T
    strain = np.r_[gradient.diagonal(), doubled[0, 1], doubled[0, 2], doubled[1, 2]]
    expected = stiffness_from_lame(3, 3.0, 1.0) @ strain
    expected = expected + np.exp(-result['time'][:, None] / TAU) @ (arms @ strain)
    assert_allclose(result['stress'], expected, rtol=1e-9)


def test_a_run_with_a_tolerance_is_near_fine_steps_and_balances_its_energy(tmp_path):
    terms, material = f'{ELASTIC} + {TENSOR}', {'arms': np.vstack(seeded_arms(3))}
    fine = solve(bent(tmp_path, terms, ts={'n_step': 401}, material=material))
    ts = {'times': np.linspace(0, 1, 5), 'tolerance': 1e-3}
    found = solve(bent(tmp_path, terms, ts=ts, material=material))
    assert_allclose(found['u'], fine['u'][::100], atol=1e-3 * np.abs(fine['u']).max())
    with_mass = bent(tmp_path, f'{MASS} + {terms}', ts={'n_step': 41}, material=material)
    assert imbalance(solve(with_mass)) < 1e-9


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
def test_a_restart_goes_on_as_the_whole_run_does(tmp_path, kind):
    terms, given = f'{ELASTIC} + {TENSOR}', {'material': {'arms': np.vstack(seeded_arms(3))}}
    whole = solve(bent(tmp_path, terms, options={'save_restart': 1}, kind=kind, **given))
    saved = str(sorted(tmp_path.glob('*restart*'))[4])
    rest = solve(bent(tmp_path, terms, options={'load_restart': saved}, kind=kind, **given))
    assert_allclose(rest['u'][-1], whole['u'][-1], atol=1e-12)


def test_proportional_arms_share_one_matrix_and_equal_the_shear_arms(tmp_path):
    material = isotropic(2, bulk=np.zeros(2))
    found, expected = (
        solve(bent(tmp_path, terms, material=material), results)
        for terms in (f'{ELASTIC} + {TENSOR}', STATIC)
    )
    assert_same(found, expected)


def test_arms_that_soften_in_time_equal_the_shear_arms(tmp_path):
    def values(time):
        arms = isotropic(2, bulk=np.zeros(2))['arms']
        softer = {'kappa': KAPPA / (1 + time), 'arms': arms / (1 + time)}
        return {'D': stiffness_from_lame(2, 3.0, 1.0), 'tau': TAU * (1 + time), **softer}

    found, expected = (
        solve(bent(tmp_path, terms, function=in_time(values)))
        for terms in (f'{ELASTIC} + {TENSOR}', STATIC)
    )
    assert_same(found, expected)


@pytest.mark.parametrize(
    'arms, message',
    [
        (np.eye(3), r'm.arms must have the shape \(6, 3\), not \(3, 3\)'),
        (np.hstack([np.eye(3)] * 2), 'stack the matrices by np.vstack'),
        (np.vstack([np.eye(3), np.tri(3)]), 'arm 2 in m.arms is not symmetric'),
        (np.vstack([np.diag([1, -0.1, 1]), np.eye(3)]), 'arm 1 .* eigenvalue -0.1'),
        (np.full((6, 3), np.nan), 'must be real and finite'),
    ],
)
def test_bad_matrices_are_refused(tmp_path, arms, message):
    with pytest.raises(ValueError, match=message):
        solve(bent(tmp_path, f'{ELASTIC} + {TENSOR}', material={'arms': arms}))


def test_a_stress_in_plane_strain_needs_the_rows_across_the_plane(tmp_path):
    problem = bent(tmp_path, f'{ELASTIC} + {TENSOR}', material={'arms': isotropic(2)['arms']})
    with pytest.raises(ValueError, match='stress_zz needs m.arms_zz'):
        solve(problem, results)


def test_the_example_homogenizes_as_the_closed_form_of_a_fine_stack_does():
    module = import_file(str(example_path('laminate')), package_name=False)
    stiffness, arms, tau = module.homogenize()
    for omega in (1e2, 5e3, 1e5):
        found = stiffness + np.tensordot(1 / (1 + 1 / (1j * omega * np.array(tau))), arms, 1)
        layers = module.STIFF, module.POLYMER
        shear, bulk = (
            np.array([one.series(kind).complex(np.array([omega]))[0] for one in layers])
            for kind in ('shear', 'bulk')
        )
        lam = bulk - 2 * shear / 3
        normal = lam + 2 * shear
        across = 1 / np.mean(1 / normal)
        mixed = across * np.mean(lam / normal)
        along = np.mean(4 * shear * (lam + shear) / normal) + mixed**2 / across
        expected = [along, across, mixed, 1 / np.mean(1 / shear), np.mean(shear)]
        assert_allclose(found[[0, 1, 0, 3, 4], [0, 1, 1, 3, 4]], expected, rtol=1e-10)


@pytest.mark.parametrize(
    'kind, ts, tolerance',
    [
        ('ts.maxwell_periodic', {'frequency': 1e3, 'n_step': 5}, 1e-9),
        ('ts.maxwell', {'t1': 1e-3, 'n_step': 401}, 1e-4),
    ],
)
def test_a_stack_without_edges_equals_its_one_material(tmp_path, kind, ts, tolerance):
    module = import_file(str(example_path('laminate')), package_name=False)
    stiffness, arms, tau = module.homogenize()
    one = {'D': stiffness[PLANE][:, PLANE], 'arms': np.vstack(arms[:, PLANE][..., PLANE])}
    layers = 'dw_viscoelastic.i.Low(a.law, v, u) + dw_viscoelastic.i.High(b.law, v, u)'
    forces = []
    for terms in (f'{ELASTIC} + {TENSOR}', layers):
        problem = make(
            tmp_path,
            f'{terms} = 0',
            ts,
            kind=kind,
            mesh=block((1, 2)),
            material=one | {'tau': tau},
            materials={
                'a': (module.STIFF.to_law('strain'),),
                'b': (module.POLYMER.to_law('strain'),),
            },
            regions={'Low': 'vertices in (y < 0.6)', 'High': 'vertices in (y > 0.4)'},
            ebcs={'held': ('Bottom', {'u.all': 0.0}), 'moved': ('Top', {'u.[0,1]': 'move'})},
            epbcs={'endless': (['Left', 'Right'], {'u.all': 'u.all'}, 'match')},
            functions={
                'move': lambda ts, coors, **_: (
                    0 * coors + 1e-3 * np.sin(1e3 * np.pi * ts.time) ** 2
                ),
                'match': match_y_line,
            },
        )
        forces.append(solve(problem, lambda problem, *_: {'f': eval_reaction(problem, 'Top')})['f'])
    scales = np.abs(forces[1]).max(axis=0)
    assert_allclose(forces[0] / scales, forces[1] / scales, atol=tolerance)
