"""Thermal constants and valid ranges: in the material, in its file, and through the commands."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.cli import main
from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import (
    Measurement,
    Thermal,
    Validity,
    fit_material,
    read_material,
    write_material,
)

PLAIN = """version: 1
long_term: {shear: 1e6, bulk: 2e9}
arms: {shear: [2e6], tau: [0.1]}
shift: {wlf: {reference_celsius: 20, c1: 10, c2: 90}}
"""
KEYS = """thermal: {expansion: 1.6e-4, conductivity: 0.25, specific_heat: 1900}
valid: {celsius: [-10, 53], seconds: [1e-6, 400]}
"""
THERMAL, VALID = Thermal(1.6e-4, 0.25, 1900), Validity((-10, 53), (1e-6, 400))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(keys=KEYS, **options):
    with open('in.yaml', 'w') as file:
        file.write(PLAIN + keys)
    return read_material('in.yaml', **options)


@pytest.mark.parametrize(
    ('keys', 'thermal', 'valid'),
    [
        ('', None, None),
        (KEYS, THERMAL, VALID),
        ('thermal: {expansion: 0}', Thermal(0.0), None),
        ('Thermal: {Expansion: -1e-6}', Thermal(-1e-6), None),
        ('valid: {celsius: [23, 23]}', None, Validity((23, 23))),
        ('valid:\n  seconds:\n  - 0\n  - 5', None, Validity(seconds=(0, 5))),
    ],
)
def test_the_keys_are_read_and_written_back(keys, thermal, valid):
    write_material(read(keys), 'out.yaml')
    for material in map(read_material, ('in.yaml', 'out.yaml')):
        assert (material.thermal, material.valid) == (thermal, valid)


@pytest.mark.parametrize(
    ('keys', 'message'),
    [
        ('thermal: 1e-4', 'line 5, thermal: expected lines'),
        ('thermal: {expansoin: 1e-4}', "did you mean 'expansion'"),
        ('thermal: {conductivity: 0}', 'line 5, thermal: the conductivity must be greater'),
        ('thermal: {specific_heat: -1}', 'specific heat must be greater'),
        ('thermal: {conductivity: 1,25}', "unknown key '25'"),
        ('thermal:\n  conductivity: 0,25', 'has a comma'),
        ('thermal: {expansion: nan}', 'not a number'),
        ('valid: {celsius: 20}', 'valid.celsius: expected two numbers'),
        ('valid: {celsius: -10 to 53}', 'expected two numbers'),
        ('valid: {seconds: [1, 2, 3]}', 'expected two numbers'),
        ('valid: {celsius: [53, -10]}', 'line 5, valid: celsius runs from 53 down to -10'),
        ('valid: {celsius: [-300, 0]}', 'greater than -273.15'),
        ('valid: {seconds: [-1, 1]}', 'must not be negative'),
        ('valid: {kelvin: [263, 326]}', "unknown key 'kelvin'"),
    ],
)
def test_bad_keys_are_refused_with_their_place(keys, message):
    with pytest.raises(ValueError, match=message):
        read(keys)


def test_an_expansion_in_parts_per_million_gets_a_warning():
    with pytest.warns(MaxwellWarning, match='160 per kelvin'):
        read('thermal: {expansion: 160}')


@pytest.mark.parametrize('field', ['thermal', 'valid'])
def test_a_dict_is_refused_in_place_of_the_class(field):
    with pytest.raises(ValueError, match=f'{field} must be a'):
        replace(read(), **{field: {}})


def test_only_to_law_gives_the_constants_of_the_heat_equation():
    material = read(density=1100)
    values = material.to_law()
    assert (values['conductivity'], values['heat_capacity']) == (0.25, 2.09e6)
    assert set(read().to_law()) == {'.law', 'conductivity'}
    assert set(material.to_sfepy(3)) == {'D', 'rho', 'kappa', 'tau', 'bulk', 'bulk_tau'}


def test_convert_keeps_the_keys_and_moves_the_valid_times():
    read()
    flags = '--density 1100 --name other --no-shift --temperature 30'
    main(f'convert in.yaml -o out.yaml {flags}'.split())
    material = read_material('out.yaml')
    assert (material.thermal, material.valid.celsius) == (THERMAL, (-10, 53))
    assert_allclose(material.valid.seconds, [1e-7, 40])


def test_show_prints_the_keys(capsys):
    read()
    main(['show', 'in.yaml', '--no-plot'])
    text = capsys.readouterr().out
    assert 'expansion 0.00016, conductivity 0.25, specific heat 1900' in text
    assert '-10 to 53 C, 1e-06 to 400 s' in text


def test_pyviscos_table_says_that_it_leaves_out_the_thermal_constants():
    with pytest.warns(MaxwellWarning) as caught:
        write_material(read(), 'out.csv')
    assert sum('expansion 0.00016' in str(each.message) for each in caught) == 1


@pytest.mark.parametrize(('reference', 'factor'), [(20, 1.0), (30, 0.1)])
def test_a_fit_stores_its_ranges_at_its_reference(reference, factor):
    celsius, t = (each.ravel() for each in np.meshgrid([10, 20, 30], np.logspace(-3, 1, 41)))
    shift = 10 ** (-10 * (celsius - 20) / (70 + celsius))
    data = Measurement('relaxation', 'shear', t, 1 + 2 * np.exp(-t / shift / 0.1), celsius)
    valid = fit_material(data, bulk=100, reference=reference, shift_law='wlf').material.valid
    assert valid.celsius == (10, 30)
    assert_allclose(valid.seconds, [factor * 1e-3 / 10**1.25, factor * 100], rtol=0.03)


@pytest.mark.parametrize(('celsius', 'expected'), [(None, None), (23, (23, 23))])
def test_a_fit_of_one_sweep_stores_what_it_knows(celsius, expected):
    omega = np.logspace(-2, 3, 30)
    modulus = 1 + 2j * omega / (1 + 1j * omega)
    data = Measurement('dma', 'shear', omega / (2 * np.pi), modulus, celsius)
    valid = fit_material(data, bulk=100).material.valid
    assert valid.celsius == expected
    assert_allclose(valid.seconds, [1e-3, 100])
