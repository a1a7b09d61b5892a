"""Vibration about a preload at finite strain."""

import numpy as np
import pytest
from models import (
    block,
    count_warnings,
    imbalance,
    in_time,
    moving,
    solid,
    solve,
    under_temperature,
)
from rubber import (
    FINITE,
    LAWS,
    PRESSURE,
    UNAIDED,
    WARM_FINITE,
    centre_stress,
    part,
    pulled,
    rollers,
    rubber,
)

from sfepy_maxwell import eval_contact_pressure, eval_reaction, eval_stress
from sfepy_maxwell.materials import WLF, Thermal
from sfepy_maxwell.numerics.frequency.cycle import harmonics_of

PERIODIC = 'ts.maxwell_periodic'
OMEGA = 1.5
CYCLE = {'frequency': OMEGA / (2 * np.pi), 'n_step': 17}


def watch(problem, *_):
    return centre_stress(problem) | {'force': eval_reaction(problem, 'Top')[1]}


def shaken(folder, values, stretch, amplitude, **keywords):
    def motion(time):
        return stretch + amplitude * np.cos(OMEGA * time)

    return pulled(folder, values, motion, CYCLE, kind=PERIODIC, **keywords)


def modulus(omega):
    return 0.5 + 0.5j * omega / (1 + 1j * omega)


@pytest.mark.parametrize('plane', [None, 'axisymmetric'])
@pytest.mark.parametrize('stretch', [0.7, 1.0, 2.0])
def test_the_preloaded_slope(tmp_path, plane, stretch):
    result = solve(shaken(tmp_path, rubber().to_law(plane), stretch, 0.01), watch)
    mean, first = harmonics_of(result['force'][:-1])[:2] / (np.pi if plane else 1)
    slope = modulus(OMEGA) * (1 + 2 / stretch**3)
    assert mean == pytest.approx(0.5 * (stretch - stretch**-2), rel=1e-4, abs=1e-9)
    assert first / 0.01 == pytest.approx(slope, rel=1e-4)
    stress = harmonics_of(result['stress'][:-1])[:2]
    assert stress[:, 1] == pytest.approx(
        [stretch * mean, stretch * first + 0.01 * mean], rel=1e-4, abs=1e-9
    )
    assert np.abs(stress[:, 0]).max() < 1e-6
    volume = np.pi if plane else 1
    assert result['dissipated'][-1] == pytest.approx(np.pi * 1e-4 * slope.imag * volume, rel=1e-4)
    assert result['elastic'][4] == pytest.approx(
        0.25 * (stretch**2 + 2 / stretch - 3) * volume, rel=1e-4, abs=1e-9
    )
    assert imbalance(result) < 1e-9


@pytest.mark.long
@pytest.mark.parametrize('name', ['yeoh', 'ogden'])
def test_it_is_the_stepped_cycle_with_inertia_bulk_arms_and_a_pulsing_pressure(tmp_path, name):
    material = rubber(LAWS[name], 30, ([0.5], [0.2]), ([20], [0.3]), density=0.05)

    def run(kind, ts):
        def swing(time):
            ramp = 1 if kind == PERIODIC else np.sin(min(OMEGA * time / 2, np.pi) / 2) ** 2
            return 1e-4 * ramp * np.cos(OMEGA * time)

        problem = part(
            tmp_path,
            material.to_law('axisymmetric'),
            ts,
            f'dw_dot.i.Omega(m.rho, v, ddu) + {FINITE.replace("Omega", "Upper")}'
            f' + dw_viscoelastic.i.Lower(stiff.law, v, u) = {PRESSURE.format("Right")}',
            kind=kind,
            mesh=block((3, 4)),
            regions={'Upper': 'vertices in y > 0.24', 'Lower': 'vertices in y < 0.26'},
            ebcs={'base': ('Bottom', {'u.all': 0.0}), 'lid': ('Top', {'u.0': 0.0, 'u.1': 'lid'})},
            materials={
                'load': 'load',
                'stiff': (
                    solid(300, long_term=100, arms=([90, 50], [0.2, 0.1])).to_law('axisymmetric'),
                ),
            },
            functions={
                'lid': moving(lambda time: swing(time) - 0.15),
                'load': in_time(lambda time: {'stress': (9 * swing(time) - 0.3) * np.eye(2)}),
            },
        )
        return solve(
            problem,
            lambda problem, *_: {
                'stress': eval_stress(problem, [[0.5, 0.1], [0.5, 0.6]]).ravel(),
                'force': eval_reaction(problem, 'Top')[1],
                'pressure': eval_contact_pressure(problem, 'Top', [[0.3, 1]]),
            },
        )

    cycle = run(PERIODIC, CYCLE)
    stepped = run(
        'ts.maxwell', {'t1': 6 * np.pi / OMEGA, 'n_step': 3 * 64 + 1, 'initial_state': 'relaxed'}
    )
    for key in ('u', 'stress', 'force', 'pressure'):
        exact, found = harmonics_of(cycle[key][:-1]), harmonics_of(stepped[key][-65:-1])
        assert found[0] == pytest.approx(exact[0], abs=1e-5 * np.abs(exact[0]).max()), key
        assert found[1] == pytest.approx(exact[1], abs=2e-3 * np.abs(exact[1]).max()), key


def test_tension_stiffens_a_string(tmp_path):
    """Only the geometric stiffness carries this load. The deflection is f L^2 / 8 N per length."""
    stretch, length = 1.5, 200.0
    problem = part(
        tmp_path,
        rubber(arms=((), ())).to_law('strain'),
        CYCLE,
        f'{FINITE} = dw_volume_lvf.i.Omega(load.f, v)',
        kind=PERIODIC,
        mesh=block((60, 1), size=(length, 1)),
        order=2,
        regions={'Pins': ('vertices in (y < 1e-6) & ((x < 1e-6) | (x > 199.999))', 'vertex')},
        ebcs={
            'left': ('Left', {'u.0': 0.0}),
            'right': ('Right', {'u.0': 100.0}),
            'pins': ('Pins', {'u.1': 0.0}),
        },
        materials={'load': 'load'},
        functions={'load': in_time(lambda time: {'f': [[0.0], [1e-6 * np.cos(OMEGA * time)]]})},
    )
    amplitude = harmonics_of(solve(problem)['u'][:-1, 1::2])[1].real.max()
    force = 0.5 * (stretch - stretch**-3)
    assert amplitude == pytest.approx(1e-6 * length**2 * stretch / (8 * force), rel=0.01)


@pytest.mark.parametrize('amplitude, count', [(0.02, 0), (0.05, 1)])
def test_an_amplitude_that_is_too_large_is_told(tmp_path, amplitude, count):
    assert (
        count_warnings(
            shaken(tmp_path, rubber().to_law(), 0.7, amplitude), 'amplitude is too large'
        )
        == count
    )


def warm(folder, temperature):
    material = rubber(shift=WLF(20, 8.86, 101.6), thermal=Thermal(1e-3))
    values = material.to_law(stress_free_celsius=-75)
    return material, under_temperature(
        folder,
        values,
        temperature,
        f'{WARM_FINITE} = 0',
        CYCLE,
        kind=PERIODIC,
        mesh=block((1, 1, 1)),
        newton=UNAIDED,
        ebcs=rollers(values) | {'pull': ('Top', {'u.1': 'pull'})},
        functions={'pull': moving(lambda time: 1.1 * (0.8 + 0.01 * np.cos(OMEGA * time)) - 1)},
    )


def test_a_uniform_temperature_shifts_the_times_and_swells_the_preload(tmp_path):
    material, problem = warm(tmp_path, lambda *_: 25.0)
    expected = solve(shaken(tmp_path, material.at_temperature(25).to_law(), 0.8, 0.01), watch)
    result = solve(problem, watch)
    assert result['stress'] == pytest.approx(expected['stress'], abs=1e-6)
    assert result['force'] == pytest.approx(1.1**2 * expected['force'], rel=1e-7)


@pytest.mark.parametrize(
    'temperature, message',
    [
        (lambda coors, time: 20 + coors[:, 0], 'differently from place to place'),
        (lambda coors, time: 20 + np.sin(OMEGA * time), 'needs a steady temperature'),
    ],
)
def test_other_temperatures_are_refused(tmp_path, temperature, message):
    with pytest.raises(ValueError, match=message):
        solve(warm(tmp_path, temperature)[1])


def test_a_fluid_vibrates_but_carries_no_preload(tmp_path):
    values = rubber(long_term=0).to_law()
    force = solve(shaken(tmp_path, values, 1.0, 0.01), watch)['force']
    assert harmonics_of(force[:-1])[1] == pytest.approx(0.03 * (modulus(OMEGA) - 0.5), rel=1e-4)
    with pytest.raises(ValueError, match='no long-term stiffness'):
        solve(shaken(tmp_path, values, 0.8, 0.01))
