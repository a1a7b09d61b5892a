"""Tests as machines run them: ramps of strain and of temperature, start-ups, and early ends."""

import numpy as np
import pytest
from expected import may_warn
from lab import (
    MODULI,
    OMEGA,
    TAU,
    TIMES,
    assert_is_the_rubber,
    complex_modulus,
    fit,
    ramp_stress,
    relaxation,
    rows,
    sweep,
)
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import read_material

HISTORY = 'Time (s)\tShear strain (%)\tShear stress (MPa)\n'
RELAXATION = 'Time (s)\tG(t) (MPa)\n'
DMA = "T (C)\tomega (rad/s)\tG' (MPa)\tG'' (MPa)\n"
RAMP = np.r_[0, 0.01, 0.025, np.geomspace(0.05, 31.6, 18)]


def ramp_and_hold(t, rise=0.05, celsius=20):
    return t, np.minimum(t / rise, 1), 0.01 * ramp_stress(t, rise, celsius)


@pytest.mark.parametrize(
    'text',
    [
        HISTORY + rows(*ramp_and_hold(RAMP)),
        HISTORY + rows(*ramp_and_hold(RAMP[1:])),
        HISTORY + rows(*np.multiply(ramp_and_hold(RAMP), [[1], [-1], [-1]])),
        HISTORY + rows([0, 50], 0, 0) + rows(*np.add(ramp_and_hold(RAMP), [[100], [0], [0]])),
        HISTORY + rows(TIMES, 1, 0.01 * relaxation(TIMES)),
        HISTORY[:-1]
        + '\tRelaxation modulus (MPa)\n'
        + rows(*(c := ramp_and_hold(RAMP[1:])), 100 * c[2] / c[1]),
    ],
    ids=['from rest', 'no first row', 'negative', 'a late start', 'a step', 'a printed modulus'],
)
def test_the_ramp_of_a_test_does_not_hide_the_fast_arm(tmp_path, text):
    result, told = fit(tmp_path, text)
    assert not told
    assert_is_the_rubber(result, 2e-3)


def test_a_long_noisy_record_is_fitted_through_its_ramp(tmp_path):
    t, strain, stress = ramp_and_hold(np.linspace(0, 40, 20_001), rise=0.5)
    noise = np.random.default_rng(0).normal(size=(2, len(t)))
    result, _ = fit(tmp_path, HISTORY + rows(t, strain + 2e-4 * noise[0], stress + 2e-5 * noise[1]))
    assert_is_the_rubber(result, 0.02)


def test_ramps_at_several_temperatures_make_one_master_curve(tmp_path):
    text = ''.join(rows(each, *ramp_and_hold(RAMP, celsius=each)) for each in (10, 20, 30))
    assert_is_the_rubber(fit(tmp_path, 'T (C)\t' + HISTORY + text)[0], 0.02, (10, 20, 30))


def test_creep_and_its_recovery_are_one_history(tmp_path):
    """The dashpots' strains come from an integration of their own."""

    def strain(dashpots, stress):
        return (stress + MODULI @ dashpots) / 7

    t, start, text = np.r_[0, np.geomspace(1e-2, 60, 25)], [0, 0], ''
    for name, stress, clock in (('Creep', 0.01, 7), ('Recovery', 0.0, 67)):
        rate = lambda _, q, stress=stress: (strain(q, stress) - q) / TAU  # noqa: E731
        q = solve_ivp(rate, [0, 60], start, t_eval=t, rtol=1e-10, atol=1e-14).y
        start = q[:, -1]
        text += (
            f'[step]\n{name}\nStep time\tTime\tTemperature\tTorque\tStress\tStrain\tCompliance\n'
            's\ts\t°C\tN.m\tMPa\t%\t1/MPa\n'
        ) + rows(t, t + clock, 20, 1, stress, 100 * strain(q, stress), 100 * strain(q, stress))
    result, _ = fit(tmp_path, text)
    assert result.master.data.test == 'creep' and len(result.master.data.x) == 52
    assert_is_the_rubber(result, 2e-3)


@pytest.mark.parametrize(
    'text, words',
    [
        (rows(*np.multiply(ramp_and_hold(RAMP), [[1], [1], [-1]])), 'opposite sign'),
        (rows(RAMP, 0, 1), 'zero throughout'),
        (rows(*ramp_and_hold(RAMP[::-1])), 'must increase'),
    ],
)
def test_a_history_that_cannot_be_one_is_refused(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        fit(tmp_path, HISTORY + text)


@pytest.mark.parametrize(
    'factors, words',
    [
        ([0.2], 'the first point, at 0.01 s'),
        ([0.8], 'the first point, at 0.01 s'),
        ([0.1, 0.5, 0.85], 'the first 3 points'),
        ([0.3, 1.6, 0.7, 1.25, 0.85], 'start-up'),
        ([-0.3], 'row 2, at 0.01 s, left out'),
        ([np.nan, 0.4], 'row 2, at 0.01 s, left out'),
    ],
)
def test_start_up_points_are_named_and_left_out(tmp_path, factors, words):
    moduli = relaxation(TIMES) * np.r_[factors, np.ones(20 - len(factors))]
    result, told = fit(tmp_path, RELAXATION + rows(TIMES, moduli))
    assert words in told
    assert_is_the_rubber(result, 0.03 if len(factors) > 3 else 1e-3)


def test_start_up_points_can_be_kept(tmp_path):
    text = RELAXATION + rows(TIMES, relaxation(TIMES) * np.r_[0.2, np.ones(19)])
    assert len(fit(tmp_path, text, keep_start=True)[0].master.data.x) == 20


def test_a_ringing_rotor_is_left_out_of_a_creep_test(tmp_path):
    t = np.geomspace(1e-3, 300, 300)
    creep = (1 - 0.5 * np.exp(-t / 10)) * (1 - np.exp(-t / 0.1) * np.cos(200 * t))
    result, told = fit(tmp_path, 't (s)\tShear compliance (1/MPa)\n' + rows(t, creep))
    assert 'start-up' in told
    assert_allclose([result.series.long_term, *result.series.moduli], [1e6, 1e6], rtol=0.02)


@pytest.mark.parametrize('seed', range(8))
def test_noise_and_one_stray_point_are_no_start_up(tmp_path, seed):
    moduli = relaxation(TIMES) * np.random.default_rng(seed).normal(1, 0.015, 20)
    moduli[7] *= 0.7 if seed % 2 else 1
    assert len(fit(tmp_path, RELAXATION + rows(TIMES, moduli))[0].master.data.x) == 20


def test_a_negative_value_amid_good_ones_is_refused_unless_the_range_leaves_it_out(tmp_path):
    text = RELAXATION + rows(TIMES, relaxation(TIMES) * np.where(np.arange(20) == 10, -1, 1))
    with pytest.raises(ValueError, match='row 12.*must be positive'):
        fit(tmp_path, text)
    assert_allclose(fit(tmp_path, text, range='0.02:0.5')[0].master.data.x, TIMES[2:10], rtol=1e-5)


@pytest.mark.parametrize('given', ['0.5:20rad/s', '0.08:3.2', (0.08, 3.2)])
def test_a_range_of_frequencies_is_in_hertz_unless_it_has_a_unit(tmp_path, given):
    result, told = fit(tmp_path, DMA + rows(20, *sweep()), range=given)
    assert_allclose(result.master.data.x, OMEGA[2:6] / 2 / np.pi, rtol=1e-5)
    assert ('--range is taken in Hz' in told) == (given != '0.5:20rad/s')


def test_a_range_keeps_the_load_that_came_before_it(tmp_path):
    result, _ = fit(tmp_path, HISTORY + rows(*ramp_and_hold(RAMP)), range='0.06:')
    assert len(result.master.data.x) == 17
    assert_is_the_rubber(result, 2e-3)


@pytest.mark.parametrize(
    'options, words',
    [
        ({'range': '5:1'}, 'LOW:HIGH'),
        ({'range': '5'}, 'LOW:HIGH'),
        ({'range': '1:5Hz'}, 'not a unit of time'),
        ({'range': '100:'}, 'no point lies within'),
        ({'long_term': 3e6}, 'above the measured'),
        ({'long_term': -1}, 'must not be negative'),
    ],
)
def test_a_bad_range_or_long_term_modulus_is_refused(tmp_path, options, words):
    with pytest.raises(ValueError, match=words):
        fit(tmp_path, RELAXATION + rows(TIMES, relaxation(TIMES)), **options)


def test_creep_that_stops_early_is_told_and_can_be_given_its_end(tmp_path):
    t = np.geomspace(0.1, 300, 20)
    creep = 0.1 - 0.2 * np.expm1(-t) - 9.7 * np.expm1(-t / 1000)
    for seed in range(4):
        noisy = creep * np.random.default_rng(seed).normal(1, 0.005, 20)
        text = 't (s)\tShear creep compliance (1/MPa)\n' + rows(t, noisy)
        assert 'extrapolation' in fit(tmp_path, text)[1]
    material = fit(tmp_path, text, long_term=1e5)[0].material
    assert material.shear.long_term == 1e5
    assert_allclose(material.creep_compliance(1000) * 1e6, 0.3 - 9.7 * np.expm1(-1), rtol=0.02)


@may_warn('the slowest relaxation time, 100 s, is uncertain')
def test_a_fluid_is_fitted_on_request(tmp_path):
    omega = np.geomspace(0.1, 100, 16)
    z = 1j * np.outer(omega, [0.1, 1, 10, 100])
    modulus = (z / (1 + z)) @ [4, 2, 0.5, 0.1]
    (tmp_path / 'a').write_text(DMA + rows(20, omega, modulus.real, modulus.imag))
    flags = f'--long-term 0 --bulk 2e9 --tolerance 0.001 --no-plot -o {tmp_path}/a.yaml'
    assert main(['fit', str(tmp_path / 'a'), *flags.split()]) == 0
    shear = read_material(tmp_path / 'a.yaml').shear
    assert shear.long_term == 0
    assert_allclose(shear.complex(omega), 1e6 * modulus, rtol=3e-3)


def temperature_ramp(step, hertz=(0.1, 1, 10), noise=0.0, law=lambda celsius: celsius):
    celsius = np.arange(5, 40, step)
    omega = 2 * np.pi * np.resize(hertz, len(celsius))
    modulus = complex_modulus(omega, law(celsius))
    factors = np.random.default_rng(1).normal(1, noise, (2, len(omega)))
    return DMA + rows(celsius, omega, modulus.real * factors[0], modulus.imag * factors[1])


@pytest.mark.parametrize('step, noise', [(1.5, 0), (0.02, 0.01), (0.4, 0.005)])
def test_a_temperature_ramp_at_three_frequencies_gives_a_master_curve(tmp_path, step, noise):
    result, _ = fit(tmp_path, temperature_ramp(step, noise=noise))
    assert_is_the_rubber(result, 0.02, (10, 20, 35))


def test_a_ramp_follows_a_shift_that_no_law_has(tmp_path):
    def law(celsius):
        return np.interp(celsius, [5, 20, 40], [13, 20, 45])

    material = fit(tmp_path, temperature_ramp(0.2, law=law), shift_law='table')[0].material
    celsius = np.array([8, 14, 26, 34])
    assert_allclose(material.shift.log_factors_at(celsius), (20 - law(celsius)) / 10, atol=0.06)


def test_a_ramp_at_one_frequency_needs_shift_factors(tmp_path):
    text = temperature_ramp(0.5, hertz=[0.3])
    with pytest.raises(ValueError, match='one frequency.*--shift-factors'):
        fit(tmp_path, text)
    (tmp_path / 'factors').write_text('T (C),log_aT\n0,2\n20,0\n40,-2')
    assert_is_the_rubber(fit(tmp_path, text, shift_factors=tmp_path / 'factors')[0], 0.01, (20, 30))


def test_the_errors_are_those_of_the_material_with_its_law(tmp_path):
    true = {0: 5, 10: 14, 20: 20, 30: 26, 40: 41}
    text = DMA + ''.join(rows(celsius, *sweep(each)) for celsius, each in true.items())
    result, told = fit(tmp_path, text)
    ratios = [
        result.material.at_temperature(celsius).complex_modulus(OMEGA / 2 / np.pi).real
        / (1e6 * complex_modulus(OMEGA, each).real)
        for celsius, each in true.items()
    ]
    error = np.sqrt(np.mean((np.array(ratios) - 1) ** 2))
    assert result.errors['storage'] == pytest.approx(error, rel=1e-3)
    assert error > 5 * result.master_errors['storage'] and '--shift-law table' in told
    assert f'{result.errors["storage"]:.3%}' in result.report()[1]
