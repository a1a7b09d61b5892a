"""The vertical shift, on made-up data of a rubber whose moduli grow with density x temperature."""

import numpy as np
import pytest
from lab import fit, rows

TAU, MODULI = (
    np.array([1e-7, 1e-6, 1e-5, 1e-4, 1e-2, 1, 100]),
    np.array([50, 9, 2, 0.4, 0.05, 0.03, 0.03]),
)
CELSIUS = np.arange(-40, 81, 20.0)


def growth(celsius):
    return (celsius + 273.15) / 293.15 / (1 + 6.5e-4 * (celsius - 20))


def log_shift(celsius):
    return -5 * (celsius - 20) / (130 + celsius - 20)


def dma(celsius, hertz, factor, noise, seed=0):
    celsius, hertz = (one.ravel() for one in np.meshgrid(celsius, hertz, indexing='ij'))
    z = 2j * np.pi * np.outer(hertz * 10 ** log_shift(celsius), TAU)
    values, random = factor(celsius) * (1 + z / (1 + z) @ MODULI), np.random.default_rng(seed)
    parts = (part * random.normal(1, noise, len(hertz)) for part in (values.real, values.imag))
    return "T (C)\tf (Hz)\tG' (MPa)\tG'' (MPa)\n" + rows(celsius, hertz, *parts)


SWEEPS = CELSIUS, np.geomspace(0.1, 100, 13)
RAMP = np.arange(-40, 80.1, 2.5), [1, 10, 100]


@pytest.mark.parametrize('plan, noise', [(SWEEPS, 0), (SWEEPS, 0.01), (RAMP, 0.002)])
def test_both_shifts_are_found_on_a_plateau(tmp_path, plan, noise):
    material = fit(tmp_path, dma(*plan, growth, noise))[0].material
    for celsius in (-40, 80):
        assert material.shift.log_factor(celsius) == pytest.approx(log_shift(celsius), abs=0.15)
        assert material.modulus_factor.at(celsius) == pytest.approx(growth(celsius), rel=0.015)
    z = 2j * np.pi * 10 ** log_shift(60) * TAU
    expected = 1e6 * growth(60) * (1 + z / (1 + z) @ MODULI)
    assert material.at_temperature(60).complex_modulus(1.0) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize('noise, seed', [(0, 0), (0.005, 1), (0.01, 2), (0.03, 3)])
def test_data_without_one_are_fitted_as_if_none_were_looked_for(tmp_path, noise, seed):
    text = dma(*SWEEPS, np.ones_like, noise, seed)
    found, plain = (fit(tmp_path, text, no_modulus_factor=flag)[0] for flag in (False, True))
    assert found.material.modulus_factor is None
    assert found.errors == plain.errors


def test_it_is_found_beside_given_factors_and_referred_to_the_reference(tmp_path):
    (tmp_path / 'a.txt').write_text('T (C)\tlog_aT\n' + rows(CELSIUS, log_shift(CELSIUS)))
    result = fit(tmp_path, dma(*SWEEPS, growth, 0), shift_factors=tmp_path / 'a.txt', reference=60)[
        0
    ]
    assert result.material.modulus_factor.at([-40, 60]) == pytest.approx(
        [growth(-40) / growth(60), 1], rel=5e-3
    )
    assert result.series.long_term == pytest.approx(1e6 * growth(60), rel=0.015)
    assert any('vertical shift' in line for line in result.report())


@pytest.mark.parametrize('name, power', [('G(t) (MPa)', 1), ('Shear compliance (1/MPa)', -1)])
def test_it_is_found_in_relaxation_and_in_creep(tmp_path, name, power):
    grid = np.meshgrid(np.arange(-40, 41, 10.0), np.geomspace(0.1, 300, 15), indexing='ij')
    celsius, times = (one.ravel() for one in grid)
    reduced = times / 10 ** log_shift(celsius)
    decay = np.exp(-np.divide.outer(reduced, [1e-3, 3e-2, 1, 30])) @ [0.3, 0.3, 0.2, 0.1]
    values = (1 + power * decay) * growth(celsius) ** power
    material = fit(tmp_path, f'T (C)\tt (s)\t{name}\n' + rows(celsius, times, values))[0].material
    assert material.modulus_factor.at(-40) == pytest.approx(growth(-40), rel=0.015)
    assert material.shift.log_factor(-40) == pytest.approx(log_shift(-40), abs=0.15)
