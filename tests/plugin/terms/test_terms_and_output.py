"""The terms by themselves, the Python interface, and what a run writes."""

import meshio
import numpy as np
import pytest
from expected import large_strains, may_warn
from models import (
    DYNAMIC,
    ELASTIC,
    KAPPA,
    LAM,
    MU,
    STATIC,
    TAU,
    at_top,
    block,
    layer,
    make,
    shear_modulus,
    solve,
)
from numpy.testing import assert_allclose
from sfepy.discrete.fem.meshio import HDF5MeshIO
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import eval_contact_pressure, eval_reaction, post_process
from sfepy_maxwell.host.wrapping import quiet

STRESS = 'ev_maxwell_stress.i.Omega(m.kappa, m.tau, u)'


def strained(folder, gradient, **keywords):
    """Every node follows u = gradient @ x."""
    return make(
        folder,
        ebcs={'all': ('Omega', {'u.all': 'linear'})},
        **keywords,
        functions={'linear': lambda ts, coors, **_: coors @ np.transpose(gradient)},
    )


@pytest.mark.parametrize(
    'shape, simplex, order',
    [((2, 1), False, 2), ((1, 1), True, 1), ((1, 1, 1), False, 1), ((1, 1, 1), True, 3)],
)
@large_strains
def test_the_terms_follow_their_definitions(tmp_path, shape, simplex, order):
    dim = len(shape)
    gradient = np.random.default_rng(0).normal(size=(dim, dim))
    deviator = (gradient + gradient.T) / 2 - np.trace(gradient) / 3 * np.eye(dim)
    stored = np.r_[np.diag(deviator), deviator[np.triu_indices(dim, 1)]]
    energy = np.sum(deviator**2) + (dim == 2) * (np.trace(gradient) / 3) ** 2
    problem = strained(
        tmp_path,
        gradient,
        mesh=block(shape, simplex),
        order=order,
        ts={'n_step': 2},
        material={'unit': stiffness_from_lame(dim, -2 / 3, 1.0)},
    )
    solve(problem)
    held = KAPPA @ np.exp(-1 / TAU)
    with quiet():
        for region in ('Omega', 'Top'):
            for mode in ('eval', 'el_avg', 'qp'):
                for term, expected in [
                    (
                        f'ev_dev_strain.i.{region}(u)',
                        stored * np.where(np.arange(len(stored)) < dim, 1, 2),
                    ),
                    (STRESS.replace('Omega', region), held * stored),
                ]:
                    values = problem.evaluate(term, mode=mode).reshape(-1, len(stored))
                    assert_allclose(values, np.tile(expected, (len(values), 1)), atol=1e-11)
        assert_allclose(problem.evaluate('dw_dev_elastic.i.Omega(m.rho, u, u)'), 2 * energy)
        assert_allclose(problem.evaluate('dw_maxwell.i.Omega(m.kappa, m.tau, u, u)'), held * energy)
        free = make(
            tmp_path,
            f'{ELASTIC} = 0',
            kind=None,
            mesh=block(shape, simplex),
            order=order,
            material={'unit': stiffness_from_lame(dim, -2 / 3, 1.0)},
        )
        ours, stock = (
            free.evaluate(term, mode='weak', dw_mode='matrix', auto_init=True).toarray()
            for term in (
                'dw_dev_elastic.i.Omega(m.rho, v, u)',
                'dw_lin_elastic.i.Omega(m.unit, v, u)',
            )
        )
        assert_allclose(ours, stock, atol=1e-13)
        with pytest.raises(ValueError, match='no arm of the equations has the relaxation time 2'):
            problem.evaluate('ev_maxwell_stress.i.Omega(m.rho, m.rho, u)')


@pytest.mark.parametrize('form', [list, np.atleast_2d, np.vstack])
@large_strains
def test_arms_may_be_a_list_a_row_or_a_column(tmp_path, form):
    result = solve(
        strained(tmp_path, [[0, 1], [0, 0]], material={'kappa': form(KAPPA)}),
        lambda problem, *_: {'stress': problem.evaluate(STRESS)[2]},
    )
    assert_allclose(result['stress'], shear_modulus(result['time'], long_term=0))


@large_strains
def test_arms_are_relaxed_in_a_stationary_problem(tmp_path):
    problem = layer(tmp_path, STATIC, {}, kind=None, traction=lambda time: 1.0)
    result = solve(problem, lambda problem, *_: {'stress': problem.evaluate(STRESS)})
    assert_allclose(at_top(problem, result['u']), 1 / MU)
    assert not result['stress'].any()


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple', 'ts.adaptive'])
@large_strains
def test_problems_share_no_state(tmp_path, kind):
    first, second = (
        layer(tmp_path / name, STATIC, {'quasistatic': True}, kind=kind, traction=load)
        for name, load in [('first', np.cos), ('second', np.exp)]
    )
    alone = solve(first)['u']

    def disturb(problem, ts, variables):
        if ts.step == 4:
            solve(second)
        return {}

    assert_allclose(solve(first, disturb)['u'], alone, atol=1e-14)


@large_strains
def test_settings_that_keep_a_matrix_cannot_spoil_ts_simple(tmp_path):
    plain, kept = (
        solve(
            layer(
                tmp_path, STATIC, {'quasistatic': True}, kind='ts.simple', traction=np.cos, **more
            )
        )
        for more in (
            {},
            {
                'newton': {'is_linear': True},
                'ls': ('ls.scipy_direct', {'use_presolve': True, 'use_mtx_digest': False}),
            },
        )
    )
    assert_allclose(kept['u'], plain['u'], atol=1e-13)


@large_strains
def test_ts_adaptive_keeps_the_history_through_rejected_and_growing_steps(tmp_path):
    def adapt(ts, status, adt, context, verbose):
        is_fine = ts.step != 3 or ts.dt < 0.02
        ts.set_time_step(1.3 * ts.dt if is_fine else ts.dt / 4, update_time=not is_fine)
        return is_fine

    result = solve(
        strained(
            tmp_path,
            [[0, 1], [0, 0]],
            kind='ts.adaptive',
            regions={},
            ts={'quasistatic': True, 'adapt_fun': adapt},
            options={'active_only': False},
        ),
        lambda problem, *_: {'stress': problem.evaluate(STRESS)[2]},
    )
    assert np.diff(result['time']).min() < 0.02
    assert_allclose(result['stress'], shear_modulus(result['time'], long_term=0))


@pytest.mark.parametrize(
    'ts, solvers, times',
    [
        ({'t1': 1.0, 'dt': 0.3}, {}, [0, 1 / 3, 2 / 3, 1]),
        ({'t0': 1.0, 't1': 2.0, 'dt': 0.1, 'n_step': 3}, {}, [1, 1.5, 2]),
        ({}, {}, np.linspace(0, 1, 10)),
        ({'times': [1, 2, 4]}, {}, [1, 2, 4]),
        ({}, {'tsc': ('tsc.time_sequence', {'times': [0.1, 0.5]})}, [0, 0.1, 0.5, 1]),
    ],
)
def test_the_time_points_are_those_asked_for(tmp_path, ts, solvers, times):
    assert_allclose(solve(layer(tmp_path, STATIC, ts, solvers=solvers))['time'], times)


@large_strains
def test_quasistatic_drops_the_inertia(tmp_path):
    dropped, without = (
        solve(layer(tmp_path, terms, {'quasistatic': True}, traction=np.cos))
        for terms in (DYNAMIC, STATIC)
    )
    assert_allclose(dropped['u'], without['u'], atol=1e-14)


def test_the_history_is_written_as_the_run_goes_at_full_precision(tmp_path):
    def count(problem, ts, variables):
        return {'lines': len((tmp_path / 'block_history.csv').read_text().splitlines())}

    result = solve(
        layer(
            tmp_path, DYNAMIC, {'record': 'third'}, functions={'third': lambda *_: {'a, b': 1 / 3}}
        ),
        count,
    )
    assert list(result['lines']) == list(range(2, 12))
    assert list(result)[:8] == [
        'time',
        'kinetic',
        'elastic',
        'viscoelastic',
        'dissipated',
        'work',
        'balance',
        'a, b',
    ]
    assert set(result['a, b']) == {1 / 3}


@large_strains
def test_files_hold_the_saved_times_the_rates_and_the_stresses(tmp_path):
    for kind in ('vtk', 'h5'):
        problem = layer(
            tmp_path,
            DYNAMIC,
            {'n_step': 11},
            base=np.sin,
            options={'save_times': 3, 'output_format': kind, 'plane': 'strain'},
        )
        result = solve(problem, save_results=True, post_process_hook=post_process)
    assert sorted(path.name for path in tmp_path.glob('*.vtk')) == [
        f'block.{n}.vtk' for n in ('00', '05', '10')
    ]
    last = meshio.read(tmp_path / 'block.10.vtk')
    assert set(last.cell_data) >= {
        'strain',
        'stress',
        'arm_stress',
        'von_mises_stress',
        'stress_zz',
    }
    for name in ('u', 'du', 'ddu'):
        assert_allclose(last.point_data[name][:, :2].ravel(), result[name][-1])
        assert_allclose(
            HDF5MeshIO(str(tmp_path / 'block.h5')).read_data(5)[name].data.ravel(), result[name][5]
        )


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('dim', [2, 3])
@large_strains
@may_warn('acts on cells with bulk arms')
def test_post_process_sums_every_stress(tmp_path, kind, dim):
    gradient = np.zeros((3, 3))
    gradient[:dim, :dim] = np.random.default_rng(1).normal(size=(dim, dim))
    strain, volume = (gradient + gradient.T) / 2, np.trace(gradient) * np.eye(3)
    arms = KAPPA @ np.exp(-1 / TAU) * (strain - volume / 3) + 2 * np.exp(-1 / 2) * volume
    total = 2 * MU * strain + LAM * volume + arms + volume / 2
    equations = {
        'balance': f"""{STATIC} + dw_maxwell_bulk.i.Omega(m.rho, m.rho, v, u)
                                - dw_stokes.i.Omega(v, p)
                                = dw_volume_lvf.i.Omega(m.weight, v)""",
        'volume': 'dw_stokes.i.Omega(u, q) + dw_dot.i.Omega(m.rho, q, p) = 0',
    }
    problem = strained(
        tmp_path,
        gradient[:dim, :dim],
        equation=equations,
        ts={'quasistatic': True},
        kind=kind,
        options={'active_only': False},
        mesh=block((2,) * dim, simplex=True),
        material={'.plane': 'strain', 'weight': np.ones((dim, 1))},
        fields={'pressure': ('real', 'scalar', 'Omega', 1)},
        variables={'p': ('unknown field', 'pressure', 1), 'q': ('test field', 'pressure', 'p')},
    )
    solve(problem)
    out = {name: item.data[-1].ravel() for name, item in post_process({}, problem, None).items()}
    index = tuple(np.r_[np.c_[np.diag_indices(dim)], np.c_[np.triu_indices(dim, 1)]].T)
    assert_allclose(out['stress'], total[index])
    assert_allclose(out['arm_stress'], arms[index])
    assert_allclose(out['strain'], (2 * strain - np.diag(np.diag(strain)))[index])
    assert_allclose(
        out['von_mises_stress'],
        np.sqrt(1.5) * np.linalg.norm(total - np.trace(total) / 3 * np.eye(3)),
    )
    assert_allclose(out.get('stress_zz', total[2, 2]), total[2, 2])


@large_strains
def test_post_process_asks_for_what_it_cannot_know_in_2d(tmp_path):
    def stress_zz(**keywords):
        problem = strained(tmp_path, [[1, 0], [0, 2]], equation=f'{ELASTIC} = 0', **keywords)
        solve(problem)
        return post_process({}, problem, None)['stress_zz'].data

    with pytest.raises(ValueError, match='plane strain or plane stress'):
        stress_zz()
    assert not stress_zz(options={'plane': 'stress'}).any()
    anisotropic = {'D': np.diag([3.0, 2.0, 1.0]), '.plane': 'strain'}
    with pytest.raises(ValueError, match='add D_zz'):
        stress_zz(material=anisotropic)
    assert_allclose(stress_zz(material=anisotropic | {'D_zz': [0.5, 0.25, 0]}), 1)


@large_strains
def test_an_anisotropic_region_carries_a_viscoelastic_one(tmp_path):
    problem = layer(
        tmp_path,
        f'{STATIC.replace("Omega", "Upper")} + dw_lin_elastic.i.Lower(m.fibre, v, u)',
        {'n_step': 201},
        traction=lambda time: 1.0,
        mesh=block((1, 2)),
        material={'fibre': [[9, 1, 0], [1, 2, 0], [0, 0, 4]], 'kappa': 6.0, 'tau': 0.25},
        regions={'Lower': 'vertices in (y < 0.51)', 'Upper': 'vertices in (y > 0.49)'},
    )
    result = solve(problem)
    assert_allclose(
        at_top(problem, result['u']),
        0.5 / 4 + 0.5 * (1 - 0.75 * np.exp(-result['time'])),
        rtol=1e-4,
    )


@pytest.mark.parametrize('order', [1, 2])
@large_strains
def test_reactions_and_pressures_are_the_same_on_first_and_repeated_use(tmp_path, order):
    """Repeated measures take a shortcut, which a fresh list of points does not."""

    def watch(problem, ts, variables):
        return {
            'again': eval_contact_pressure(problem, 'Bottom', [[0.3, 0], [1, 0]]),
            'fresh': eval_contact_pressure(problem, 'Bottom', [[0.3, 0], [1, 0], [ts.time, 0]])[:2],
            'force': eval_reaction(problem, 'Bottom')[1],
            'inertia': 2 * problem.evaluate('ev_integrate.i.Omega(ddu)')[1],
        }

    problem = make(
        tmp_path,
        f'{DYNAMIC} = dw_surface_ltr.i.Top(m.rho, v)',
        order=order,
        mesh=block((3, 3)),
        lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'slip', 'lift')},
        functions={'lift': lambda ts, coors: np.sin(ts.time) * (1 + coors[:, 0])},
    )
    result = solve(problem, watch)
    assert_allclose(result['again'], result['fresh'], atol=1e-9)
    assert_allclose(result['force'] + 2, result['inertia'], atol=1e-9)


@large_strains
def test_the_pressure_beside_a_clamped_face_leaves_out_that_faces_force(tmp_path):
    problem = strained(tmp_path, [[0.3, 0.2], [0.1, -1]], equation=f'{ELASTIC} = 0', order=2)
    problem.conf.edit(
        'ebcs', {name: (name, {'u.all': 'linear'}) for name in ('Left', 'Right', 'Top', 'Bottom')}
    )
    solve(problem)
    assert_allclose(
        eval_contact_pressure(problem, 'Top', [[0, 1], [0.4, 1], [1, 1]]), 2 * MU + 0.7 * LAM
    )


@large_strains
def test_multilinear_terms_on_the_velocity_give_the_present_stress(tmp_path):
    def watch(problem, ts, variables):
        return {'stress': post_process({}, problem, variables)['stress'].data}

    classic, multilinear = (
        solve(
            layer(
                tmp_path,
                f'{DYNAMIC} + {name}.i.Omega(m.D, v, du)',
                {},
                traction=np.cos,
                options={'plane': 'strain'},
            ),
            watch,
        )
        for name in ('dw_lin_elastic', 'de_lin_elastic')
    )
    assert_allclose(multilinear['stress'], classic['stress'], atol=1e-13)


@large_strains
def test_a_state_given_without_the_rates_takes_them_from_the_ics(tmp_path):
    first, second = (
        layer(tmp_path, DYNAMIC, {}, ics={'ic': ('Omega', {'du.0': 1.0})}) for _ in range(2)
    )
    assert_allclose(solve(second, state0=second.get_initial_state()())['u'], solve(first)['u'])


def test_the_pressure_inside_the_body_is_refused(tmp_path):
    problem = layer(
        tmp_path,
        ELASTIC,
        {},
        mesh=block((1, 2)),
        regions={
            'Low': 'vertices in (y < 0.51)',
            'Middle': ('vertices in (y > 0.4) & (y < 0.6)', 'facet', 'Low'),
        },
    )
    solve(problem)
    with pytest.raises(ValueError, match='inside the body'):
        eval_contact_pressure(problem, 'Middle', [0.5, 0.5])
