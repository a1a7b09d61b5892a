"""The vertical shift, at one temperature and in a field."""

from dataclasses import replace

import numpy as np
import pytest
from models import MASS, WARM, block, conducting, moving, orders, solid, solve, under_temperature
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sfepy_maxwell import MaxwellWarning, eval_reaction, eval_stress, read_material, write_material
from sfepy_maxwell.materials import WLF, ModulusFactor, PronySeries, Thermal, Yeoh
from sfepy_maxwell.plugin.modes.run import problem_modes

FACTOR = ModulusFactor([0, 20, 100], [0.8, 1.0, 1.8])
SHIFT = WLF(20, 3.0, 150.0)
RUBBER = solid(40.0, shift=SHIFT, modulus_factor=FACTOR, thermal=Thermal(None, 1.0, 0.5))
# Its Poisson ratio is constant, so that its pressure is multiplied too.
PLASTIC = replace(RUBBER, bulk=RUBBER.shear.scaled(3.0))
FINITE = 'dw_tl_viscoelastic.i.Omega(m.law, v, u, T)'
STEPPED, PERIODIC = {'t1': 1, 'n_step': 9}, {'frequency': 1, 'n_step': 5}


def test_at_temperature_multiplies_the_shear_moduli_and_the_law():
    warm = replace(RUBBER, hyperelastic=Yeoh(0.5, 0.1, 0.0)).at_temperature(60)
    assert_allclose(np.r_[warm.shear.long_term, warm.shear.moduli], 1.4 * np.array([1, 1.5, 0.5]))
    assert (warm.bulk.long_term, warm.hyperelastic.c20) == pytest.approx((40, 0.14))
    assert warm.at_temperature(20).shear.instantaneous == pytest.approx(3)
    assert PLASTIC.at_temperature(60).bulk.instantaneous == pytest.approx(1.4 * 9)
    assert replace(RUBBER, shift=None).at_temperature(10).shear.long_term == pytest.approx(0.9)
    with pytest.warns(MaxwellWarning, match='120 C is outside the modulus_factor'):
        assert RUBBER.at_temperature(120).shear.long_term == pytest.approx(1.8)


def test_the_file_keeps_it_and_cards_say_that_they_do_not(tmp_path):
    write_material(RUBBER, tmp_path / 'a.yaml')
    assert read_material(tmp_path / 'a.yaml').modulus_factor == FACTOR
    for name in ('a.inp', 'a.mac'):
        with pytest.warns(MaxwellWarning, match='cannot hold the modulus_factor'):
            write_material(RUBBER, tmp_path / name)


@pytest.mark.parametrize(
    'celsius, factor, message',
    [([0], [1], 'two or more'), ([9, 0], [1, 1], 'must rise'), ([0, 9], [1, 0], 'factor')],
)
def test_bad_tables_are_refused(celsius, factor, message):
    with pytest.raises(ValueError, match=message):
        ModulusFactor(celsius, factor)


def bent(folder, material, temperature, terms, ts, kind='ts.maxwell', plane='strain', **keywords):
    return under_temperature(
        folder,
        material.to_law(plane, stress_free_celsius=20),
        temperature,
        f'{terms} = 0',
        ts,
        kind=kind,
        mesh=block((3, 2)),
        order=2,
        ebcs={'held': ('Left', {'u.all': 0.0}), 'moved': ('Right', {'u.1': 'move'})},
        functions={'move': moving(lambda time: 1e-3 * np.sin(np.pi * time).round(12) ** 2)},
        **keywords,
    )


def results(problem, *_):
    return {'force': eval_reaction(problem, 'Right'), 'stress': eval_stress(problem, [[0.2, 0.3]])}


def assert_same(found, expected, tolerance=1e-7):
    for name in expected.keys() - {'status', 'balance'}:
        atol = tolerance * np.abs(expected[name]).max()
        assert_allclose(found[name], expected[name], rtol=0, atol=atol, err_msg=name)


@pytest.mark.parametrize('material', [RUBBER, PLASTIC], ids=['rubber', 'plastic'])
@pytest.mark.parametrize('term', [WARM, FINITE], ids=['small', 'finite'])
@pytest.mark.parametrize(
    'kind, ts, mass',
    [
        ('ts.maxwell', STEPPED | {'initial_state': 'relaxed'}, ''),
        ('ts.maxwell', STEPPED | {'initial_state': 'instantaneous', 'scheme': 'damped'}, MASS),
        ('ts.simple', STEPPED | {'quasistatic': True}, ''),
        ('ts.maxwell_periodic', PERIODIC, MASS),
    ],
)
def test_a_uniform_field_gives_the_material_at_its_temperature(
    tmp_path, material, term, kind, ts, mass
):
    material = replace(material, thermal=Thermal(2e-6))
    plain = replace(material.at_temperature(60), modulus_factor=None)
    terms, newton = ' + '.join(filter(None, [mass, term])), {'i_max': 9, 'eps_a': 1e-13}
    found, expected = (
        solve(bent(tmp_path, one, lambda *_: 60, terms, ts, kind, newton=newton), results)
        for one in (material, plain)
    )
    assert_same(found, expected, 1e-6)


@pytest.mark.parametrize('term', [WARM, FINITE], ids=['small', 'finite'])
def test_so_do_its_modes(tmp_path, term):
    poles = []
    for one in (RUBBER, replace(RUBBER.at_temperature(60), modulus_factor=None)):
        problem = bent(tmp_path, one, lambda *_: 60, f'{MASS} + {term}', STEPPED)
        problem.init_solvers()
        poles.append(problem_modes(problem, 3).modes.poles)
    assert_allclose(*poles, rtol=1e-6)


def warming(coors, time):
    return 25 + 60 * coors[:, 1] * time


def sheared_layer(times, heights):
    """The stress in a layer that is sheared at a unit rate, from one ODE for each point."""
    moduli, tau = RUBBER.shear.moduli, RUBBER.shear.tau

    def state(time, dashpots):
        celsius = 25 + 60 * heights * time
        factor, held = FACTOR.at(celsius), dashpots @ moduli
        stress = 3 * (time - np.mean(held) / 3) / np.mean(1 / factor)
        return stress, (stress / factor + held) / 3, 10 ** SHIFT.log_factors_at(celsius)

    def rates(time, values):
        _, strain, shift = state(time, dashpots := values.reshape(-1, 2))
        return ((strain[:, None] - dashpots) / (shift[:, None] * tau)).ravel()

    found = solve_ivp(
        rates, [0, 1], np.zeros(2 * len(heights)), t_eval=times, rtol=1e-9, atol=1e-12
    )
    return np.array([state(t, y.reshape(-1, 2))[0] for t, y in zip(times, found.y.T, strict=True)])


@pytest.mark.parametrize('term', [WARM, FINITE], ids=['small', 'finite'])
@pytest.mark.parametrize(
    'kind, ts', [('ts.maxwell', {}), ('ts.maxwell', {'scheme': 'damped'}), ('ts.simple', {})]
)
def test_a_layer_that_warms_unevenly_follows_its_odes_at_second_order(tmp_path, term, kind, ts):
    expected, errors = sheared_layer([0.5, 1], (np.arange(400) + 0.5) / 400), []
    for steps in (10, 20):
        problem = under_temperature(
            tmp_path,
            RUBBER.to_law('strain'),
            warming,
            f'{term} = 0',
            {'t1': 1, 'n_step': steps + 1, **ts},
            kind=kind,
            mesh=block((1, 6)),
            order=3,
            newton={'i_max': 9, 'eps_a': 1e-14},
            ebcs={
                'flat': ('Omega', {'u.1': 0.0}),
                'base': ('Bottom', {'u.0': 0.0}),
                'top': ('Top', {'u.0': 'move'}),
            },
            functions={'move': moving(lambda time: 1e-5 * time)},
        )
        force = solve(problem, lambda problem, *_: {'f': eval_reaction(problem, 'Top')[0]})['f']
        errors.append(np.abs(1e5 * force[[steps // 2, -1]] / expected - 1).max())
    assert errors[1] < 1e-3 and orders(errors)[0] > 1.8


@pytest.mark.long
@pytest.mark.parametrize('material', [RUBBER, PLASTIC], ids=['rubber', 'plastic'])
@pytest.mark.parametrize('scheme', ['cg1', 'damped'])
def test_both_terms_agree_with_inertia_expansion_and_an_unknown_temperature(
    tmp_path, material, scheme
):
    law = replace(material, thermal=Thermal(1e-7, 1.0, 0.5)).to_law(
        'strain', stress_free_celsius=20, locking_free=True
    )
    found, expected = (
        solve(
            conducting(
                tmp_path,
                law,
                f'{MASS} + {term} = 0',
                ts={'t1': 1, 'n_step': 41, 'scheme': scheme},
                mesh=block((2, 2)),
                newton={'i_max': 20},
                order=2,
                ebcs={'held': ('Left', {'u.all': 0.0}), 'warm': ('Top', {'T.0': 'heat'})},
                ics={'cool': ('Omega', {'T.0': 20.0})},
                functions={'heat': moving(lambda time: 20 + 70 * time**2)},
            ),
            lambda problem, *_: {'stress': eval_stress(problem, [[0.2, 0.3]])},
        )
        for term in (WARM, FINITE)
    )
    assert_same(found, {name: expected[name] for name in ('u', 'stress', 'elastic')}, 2e-3)


@pytest.mark.parametrize('change', [{'options': {'save_restart': 1}}, {'ls': ('ls.multigrid', {})}])
def test_a_restart_and_multigrid_change_nothing(tmp_path, change):
    rubber = replace(PLASTIC, bulk=RUBBER.shear.scaled(300.0))
    expected = solve(bent(tmp_path, rubber, warming, WARM, STEPPED), results)
    found = solve(bent(tmp_path, rubber, warming, WARM, STEPPED, **change), results)
    if 'options' in change:
        saved = {'load_restart': str(sorted(tmp_path.glob('*restart*'))[3])}
        found = solve(bent(tmp_path, rubber, warming, WARM, STEPPED, options=saved), results)
        other = replace(rubber, modulus_factor=ModulusFactor([0, 20, 100], [0.7, 1, 1.9]))
        with pytest.raises(ValueError, match='material'):
            solve(bent(tmp_path, other, warming, WARM, STEPPED, options=saved))
    assert_allclose(found['force'][-2], expected['force'][-2], rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize(
    'change, plane, message',
    [({'loss_factor': 0.1}, 'strain', 'loss_factor'), ({}, 'stress', 'plane stress unless')],
)
def test_what_a_field_cannot_do_is_refused(tmp_path, change, plane, message):
    material = replace(RUBBER, bulk=PronySeries(4.0), **change)
    problem = bent(tmp_path, material, lambda *_: 60, WARM, PERIODIC, 'ts.maxwell_periodic', plane)
    with pytest.raises(ValueError, match=f'modulus_factor does not go with.*{message}'):
        solve(problem)
