"""Tables of expansion, in Python and in files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import (
    ExpansionTable,
    MaxwellMaterial,
    PronySeries,
    Thermal,
    read_material,
    write_material,
)

pytestmark = pytest.mark.filterwarnings('error')

JUMP = ExpansionTable([120, 120], tangent=[1e-5, 4e-5])
RAMP = ExpansionTable([0, 100], tangent=[1e-5, 3e-5])
SECANT = ExpansionTable([0, 100], secant=[1e-5, 3e-5], zero_celsius=20)
CELSIUS = np.array([-50, 50, 100, 200])
ARMS = '*Material, name=a\n*Elastic\n10, 0.3\n*Viscoelastic, time=PRONY\n0.5, 0, 1\n'
ANSYS = 'MP,EX,1,10\nMP,PRXY,1,0.4\nTB,PRONY,1,1,1,SHEAR\nTBDATA,1,0.3,2\n'


def material(table):
    return MaxwellMaterial(PronySeries(1, [1], [1]), PronySeries(9), thermal=Thermal(table, 0.2))


@pytest.mark.parametrize(
    'table, strains',
    [(JUMP, [-100, 0, 50, 390]), (RAMP, [-125, 0, 125, 425]), (SECANT, [-130, 0, 180, 480])],
)
def test_the_strain_is_counted_from_the_stress_free_temperature(table, strains):
    assert_allclose(1e5 * table.strain(CELSIUS, 50), strains, atol=1e-12)


@pytest.mark.parametrize('table', [JUMP, RAMP, SECANT])
def test_a_table_is_kept_by_a_material_file_and_by_an_abaqus_card(tmp_path, table):
    write_material(material(table), tmp_path / 'a.yaml')
    assert read_material(tmp_path / 'a.yaml').thermal == Thermal(table, 0.2)
    write_material(material(table), tmp_path / 'a.inp')
    found, celsius = read_material(tmp_path / 'a.inp').thermal.expansion, np.arange(-60, 300)
    assert_allclose(found.strain(celsius, 50), table.strain(celsius, 50), atol=3e-6)


def test_a_cards_table_needs_its_scale_of_temperature(tmp_path):
    (tmp_path / 'a.inp').write_text(ARMS + '*Expansion, zero=68\n1e-5, 32\n3e-5, 212\n')
    with pytest.warns(MaxwellWarning, match='--temperature-unit'):
        assert read_material(tmp_path / 'a.inp').thermal is None
    found = read_material(tmp_path / 'a.inp', temperature_unit='F').thermal.expansion
    assert_allclose(found.strain(CELSIUS, 50), 1.8 * SECANT.strain(CELSIUS, 50), atol=1e-15)


def test_an_expansion_in_one_direction_is_not_taken_for_all(tmp_path):
    (tmp_path / 'a.mac').write_text(ANSYS + 'TB,CTE,1\nTBDATA,1,1e-4,0,0\n')
    with pytest.warns(MaxwellWarning, match='all directions'):
        assert read_material(tmp_path / 'a.mac').thermal is None


def test_workbenchs_identifiers_and_a_table_of_density_are_read(tmp_path):
    more = 'TB,DENS,1\nTBDATA,1,1.1e-9\nMP,UVID,1,1111-aaaa\nMP,UMID,1,3333-dddd\n'
    (tmp_path / 'a.mac').write_text(ANSYS + more)
    assert read_material(tmp_path / 'a.mac').density == 1.1e-9


@pytest.mark.parametrize(
    'given, words',
    [
        ({}, 'either tangent or secant'),
        ({'secant': [1, 2]}, 'zero_celsius'),
        ({'tangent': [1]}, 'one of each'),
        ({'tangent': [1, 2], 'celsius': [5, 0]}, 'must rise'),
        ({'tangent': [1, np.nan]}, 'tangent'),
    ],
)
def test_a_bad_table_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        ExpansionTable(**{'celsius': [0, 5], **given})


IN_CELSIUS = ANSYS + 'TOFFST,273.15\n'
SECANTS = ExpansionTable([20, 120, 200], secant=[9e-6, 9e-6, 2e-5], zero_celsius=25)
TANGENTS = ExpansionTable([20, 120, 200], [9e-6, 9e-6, 2e-5])
ROWS = 'MPTEMP,1,20,120,200\nMPDATA,{},1,1,9e-6,9e-6,2e-5\n'


@pytest.mark.parametrize(
    'lines, expected',
    [
        (ROWS.format('CTEX'), TANGENTS),
        ('TREF,25\n' + ROWS.format('ALPX'), SECANTS),
        (ROWS.format('ALPX') + 'TREF,70\nMP,REFT,1,25\n', SECANTS),
        ('MP,REFT,1,70\n' + ROWS.format('ALPX') + 'MPAMOD,1,25\nMPTEMP\nMPTEMP,1,5\n', SECANTS),
        (
            'MPTEMP,1,7,8,9,10\nMPTEMP,,,,,,,,\nMPTEMP,,20\nMPTEMP,,120,200\n'
            'MPDATA,CTEX,1,,9e-6\nMPDATA,CTEX,1,,9e-6,2e-5\n',
            TANGENTS,
        ),
        ('MPTEMP,R5.0,3,1,20,120,200\nMPDATA,R5.0,3,CTEX,1,1,9e-6,9e-6,2e-5\n', TANGENTS),
        (
            'TREF,25\nTB,CTE,1\n'
            + ''.join(
                f'TBTEMP,{t}\nTBDATA,1,{a},{a},{a}\n'
                for t, a in [(20, 9e-6), (120, 9e-6), (200, 2e-5)]
            ),
            SECANTS,
        ),
    ],
)
def test_the_tables_of_ansys_are_read(tmp_path, lines, expected):
    (tmp_path / 'a.mac').write_text(IN_CELSIUS + lines)
    assert read_material(tmp_path / 'a.mac').thermal.table == expected


@pytest.mark.parametrize(
    'lines, message',
    [
        (ROWS.format('ALPX'), 'count from 0 degrees'),
        ('MPDATA,CTEX,1,1,9e-6,2e-5\n', 'have no temperature'),
        ('MPTGEN,1,2,0,9\nMPDATA,CTEX,1,1,9e-6,2e-5\n', 'have no temperature'),
        (ROWS.format('CTEX') + 'MP,CTEY,1,1e-5\n', 'all directions must have one table'),
        ('TB,CTE,1,,,FLUID\nTBDATA,1,1e-5\n', 'FLUI of TB,CTE is not read'),
    ],
)
def test_what_such_a_table_leaves_open_is_told(tmp_path, lines, message):
    (tmp_path / 'a.mac').write_text(IN_CELSIUS + lines)
    with pytest.warns(MaxwellWarning, match=message):
        read_material(tmp_path / 'a.mac')


@pytest.mark.parametrize(
    'table', [SECANTS, ExpansionTable([0, 50, 50, 70, 99], [1e-5, 1e-5, 4e-5, 5e-5, 5e-5])]
)
def test_a_table_comes_back_from_ansys(tmp_path, table):
    shear = PronySeries(1.0, [1.0], [1.0])
    write_material(
        MaxwellMaterial(shear, PronySeries(9.0), thermal=Thermal(table)), tmp_path / 'a.mac'
    )
    found, celsius = read_material(tmp_path / 'a.mac').thermal.table, np.linspace(-50, 250, 31)
    assert_allclose(found.strain(celsius, 20), table.strain(celsius, 20), atol=1e-8)
