"""Bodies of revolution, against closed forms and against their twins in 3D."""

import numpy as np
import pytest
from models import LAW, MASS, RHO, at_top, block, imbalance, moving, orders, solid, solve, with_law
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import j0, j1

from sfepy_maxwell import eval_contact_pressure, eval_reaction

SOLVERS = [('ts.maxwell', {}), ('ts.simple', {'quasistatic': True})]
RING = solid().to_law('axisymmetric')


def section(shape=(2, 2), simplex=False, inner=0.0, size=(1, 1)):
    mesh = block(shape, simplex, size)
    mesh.coors[:, 0] += inner
    return mesh


@pytest.mark.parametrize('kind, ts', SOLVERS)
@pytest.mark.parametrize('inner', [0.0, 0.5])
@pytest.mark.parametrize(
    'simplex, order', [(False, 1), (True, 1), (False, 2), (True, 2), (True, 3)]
)
def test_a_squeezed_rod_has_the_force_and_the_pressure_of_the_whole_ring(
    tmp_path, kind, ts, inner, simplex, order
):
    material = solid(2.0, ([3.0, 1.0], [0.2, 1.5]))
    problem = with_law(
        tmp_path,
        material.to_law('axisymmetric'),
        ts=ts,
        kind=kind,
        mesh=section(simplex=simplex, inner=inner),
        order=order,
        ebcs={'top': ('Top', {'u.1': -0.01})},
        lcbcs={'base': ('Bottom', {'u.all': None}, None, 'slip', 0.0)},
    )

    def watch(problem, *_):
        points = [[inner + r, 0] for r in (0, 0.3, 1)]
        return {
            'force': eval_reaction(problem, 'Bottom')[1],
            'p': eval_contact_pressure(problem, 'Bottom', points),
        }

    result, area = solve(problem, watch), np.pi * ((inner + 1) ** 2 - inner**2)
    stress = 0.01 * material.relaxation_modulus(result['time'], 'young')
    assert_allclose(result['force'], area * stress, rtol=1e-7)
    assert_allclose(result['p'], np.outer(stress, [1, 1, 1]), rtol=1e-6)
    radii = problem.fields['displacement'].get_coor()[:, 0]
    assert_allclose(result['u'][-1, ::2], 0.01 * material.constant_poisson * radii, atol=1e-10)
    assert_allclose(problem.evaluate('ev_volume.i.Omega(u)'), area)


@pytest.mark.parametrize('inner', [0.0, 0.5])
def test_a_free_body_has_the_mass_of_the_whole_ring(tmp_path, inner):
    """It falls under its weight and a load on one circle, against a drag."""
    problem = with_law(
        tmp_path,
        RING,
        f"""{MASS} + 3 * dw_dot.i.Omega(m.rho, v, du) + {LAW}
            = dw_volume_lvf.i.Omega(load.g, v) + dw_point_load.0.Tip(tip.f, v)""",
        {'n_step': 201},
        mesh=section(inner=inner),
        order=2,
        regions={'Tip': ('r.Top *v r.Right', 'vertex')},
        materials={'load': ({'g': [[0.0], [0.02]]},), 'tip': ({'.f': [0.0, 0.05]},)},
    )
    result = solve(
        problem, lambda problem, *_: {'p': problem.evaluate('ev_integrate.i.Omega(du)')[1]}
    )
    volume = np.pi * ((inner + 1) ** 2 - inner**2)
    exact = (0.02 * volume + 0.05) / (3 * RHO) * (1 - np.exp(-3 * result['time']))
    assert_allclose(result['p'], exact, rtol=1e-4, atol=1e-12)
    assert imbalance(result) < 1e-12
    assert inner or not result['u'][:, 0].any()


@pytest.mark.parametrize('simplex', [False, True])
@pytest.mark.parametrize('bulk', [3.0, 5e3])
def test_a_hollow_sphere_under_pressure_meets_its_closed_form(tmp_path, simplex, bulk):
    material, mesh = solid(bulk), block((6, 48), simplex, (1, np.pi))
    radius, angle = 1 + mesh.coors[:, 0], mesh.coors[:, 1] - np.pi / 2
    mesh.coors[:] = np.c_[radius * np.cos(angle), radius * np.sin(angle)]
    problem = with_law(
        tmp_path,
        material.to_law('axisymmetric'),
        f'{LAW} = dw_surface_ltr.i.Bore(load.p, v)',
        {'n_step': 41},
        mesh=mesh,
        order=2,
        faces=False,
        materials={'load': ({'p': -0.01},)},
        functions={'bore': lambda coors, domain: np.flatnonzero(np.hypot(*coors.T) < 1.001)},
        regions={
            'Bore': ('vertices by bore', 'facet'),
            'Rim': ('vertices in (x > 1.9999)', 'vertex'),
        },
        ebcs={'rim': ('Rim', {'u.1': 0.0})},
    )
    result = solve(problem)
    exact = 0.01 / 7 * (1 / (3 * bulk) + 2 * material.creep_compliance(result['time']))
    bore = result['u'].reshape(41, -1, 2)[:, problem.domain.regions['Bore'].vertices]
    assert_allclose(np.linalg.norm(bore, axis=2).mean(axis=1), exact, rtol=3e-3)


def test_a_sheared_bushing_with_inertia_is_the_limit_of_its_twin_in_3d(tmp_path):
    def run(plane, mesh, axis):
        def on(radius):
            return lambda coors, domain: np.flatnonzero(
                np.isclose(np.linalg.norm(coors[:, :axis], axis=1), radius)
            )

        problem = with_law(
            tmp_path,
            solid().to_law(plane),
            f'{MASS} + {LAW} = 0',
            {'t1': 2.0, 'n_step': 21},
            mesh=mesh,
            order=2,
            faces=False,
            regions={
                'Inner': ('vertices by inner', 'facet'),
                'Outer': ('vertices by outer', 'facet'),
            },
            functions={
                'inner': on(1),
                'outer': on(2),
                'push': moving(lambda time: 0.01 * np.sin(time) ** 3),
            },
            ebcs={
                'outer': ('Outer', {'u.all': 0.0}),
                'inner': ('Inner', {f'u.{list(range(axis))}': 0.0, f'u.{axis}': 'push'}),
            },
        )
        result = solve(
            problem, lambda problem, *_: {'force': eval_reaction(problem, 'Inner')[axis]}
        )
        assert imbalance(result) < 1e-11
        return np.array([result[name] for name in ('force', 'kinetic', 'elastic', 'dissipated')])

    def revolved(count):
        flat = block((2, count, 2), size=(1, 2 * np.pi, 1))
        radius, angle, height = (flat.coors + [1, 0, 0]).T
        coors = np.c_[radius * np.cos(angle), radius * np.sin(angle), height].round(12) + 0.0
        coors, merged = np.unique(coors, axis=0, return_inverse=True)
        cells = merged.ravel()[flat.get_conn('3_8')]
        return type(flat).from_data(
            'block', coors, None, [cells], [np.zeros(len(cells), 'i')], ['3_8']
        )

    ring = run('axisymmetric', section(inner=1.0), 1)
    errors = np.array(
        [np.abs(run(None, revolved(count), 2) - ring).max(axis=1) for count in (16, 32)]
    )
    assert np.all(errors[1] < 0.01 * np.abs(ring).max(axis=1))
    assert_allclose(orders(errors), 2, atol=0.3)


@pytest.mark.parametrize('kind, rtol', [('ts.maxwell', 1e-4), ('ts.simple', 2e-2)])
def test_a_rod_cools_by_convection_in_its_first_mode(tmp_path, kind, rtol):
    root = brentq(lambda x: x * j1(x) - 2 * j0(x), 0.1, 2.4)
    problem = with_law(
        tmp_path,
        RING,
        ts={'t1': 0.5, 'n_step': 101},
        kind=kind,
        mesh=section((8, 1)),
        equations={
            'heat': """dw_dot.i.Omega(s, dT/dt) + dw_laplace.i.Omega(s, T)
                     + dw_bc_newton.i.Right(air.h, air.T, s, T) = 0"""
        },
        materials={'air': ({'h': 2.0, 'T': 0.0},)},
        integrals={'i': 5},
        fields={'heat': ('real', 1, 'Omega', 2)},
        variables={'T': ('unknown field', 'heat', 1, 1), 's': ('test field', 'heat', 'T')},
        functions={'mode': lambda coors, ic: j0(root * coors[:, 0])},
        ics={'mode': ('Omega', {'T.0': 'mode'})},
        ebcs={'base': ('Bottom', {'u.1': 0.0})},
    )
    result = solve(problem)
    assert_allclose(result['T'][:, 0], np.exp(-(root**2) * result['time']), rtol=rtol)


@pytest.mark.parametrize('kind, ts', SOLVERS)
def test_a_rigid_plate_moves_only_along_the_axis(tmp_path, kind, ts):
    def run(ebcs, lcbcs, load):
        problem = with_law(
            tmp_path,
            RING,
            f'{LAW} = dw_surface_ltr.i.Top(load.p, v)',
            ts,
            kind=kind,
            mesh=section(inner=0.5),
            materials={'load': ({'p': load},)},
            ebcs={'base': ('Bottom', {'u.all': 0.0}), **ebcs},
            lcbcs=lcbcs,
        )
        return problem, solve(
            problem, lambda problem, *_: {'force': eval_reaction(problem, 'Bottom')[1]}
        )

    problem, plate = run({}, {'plate': ('Top', {'u.all': None}, None, 'rigid')}, -0.01)
    driven = run(
        {'top': ('Top', {'u.0': 0.0, 'u.1': float(at_top(problem, plate['u'][0], 1))})}, {}, 0.0
    )[1]
    assert_allclose(plate['u'][0], driven['u'][0], atol=1e-14)
    assert_allclose(driven['force'][0], 0.01 * 2 * np.pi)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', None])
@pytest.mark.parametrize(
    'terms, keywords, message',
    [
        (
            '+ dw_lin_elastic.i.Omega(n.D, v, u)',
            {},
            'dw_lin_elastic.i.Omega is not known to be right',
        ),
        ('+ dw_maxwell.i.Omega(n.kappa, n.tau, v, u)', {}, 'dw_maxwell.i.Omega is not known'),
        ('+ dw_div_grad.i.Omega(v, u)', {}, 'dw_div_grad.i.Omega is not known'),
        ('+ dw_viscoelastic.i.Omega(flat.law, v, u)', {}, 'one plane hypothesis'),
        ('', {'mesh': section(inner=-0.5)}, 'negative radius -0.5'),
    ],
)
def test_what_would_give_a_plane_answer_is_refused(tmp_path, kind, terms, keywords, message):
    materials = {
        'n': ({'D': np.eye(3), 'kappa': 1.0, 'tau': 1.0},),
        'flat': (solid().to_law('strain'),),
    }
    with pytest.raises(ValueError, match=message):
        solve(
            with_law(
                tmp_path, RING, f'{LAW} {terms} = 0', kind=kind, materials=materials, **keywords
            )
        )


@pytest.mark.parametrize('term', ['ev_div.i.Omega(u)', 'ev_dev_strain.i.Omega(u)'])
def test_plane_terms_cannot_be_evaluated_either(tmp_path, term):
    problem = with_law(tmp_path, RING, ebcs={'base': ('Bottom', {'u.1': 0.0})})
    solve(problem)
    with pytest.raises(ValueError, match='not known to be right in an axisymmetric problem'):
        problem.evaluate(term)


def test_one_domain_serves_a_ring_and_then_a_plane_body(tmp_path):
    ebcs = {'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.1': 0.01})}
    flat = {'flat': (solid().to_law('strain'),)}
    problem = with_law(tmp_path, RING, mesh=section(inner=1.0), ebcs=ebcs, materials=flat)
    solve(problem)
    problem.set_equations({'balance': 'dw_viscoelastic.i.Omega(flat.law, v, u) = 0'})
    fresh = with_law(tmp_path, flat['flat'][0], mesh=section(inner=1.0), ebcs=ebcs)
    assert_allclose(solve(problem)['elastic'], solve(fresh)['elastic'])
