import numpy as np
import pytest
from expected import may_warn
from numpy.testing import assert_allclose

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import WLF, read_material
from sfepy_maxwell.materials.formats.arithmetic import evaluate

# E = 30 and nu = 0.25 are G = 12 and K = 20.
ABAQUS = """*Material, name=Rubber
*Elastic
30., 0.25
*Viscoelastic, time=PRONY
0.5, 0.2, 0.1
0.25,   , 4.
"""
DECK = f"""*Heading
 A seal, with *Material in its title
*Node
1, 0., 0., 0.
*Solid Section, elset=All,
  material=Rubber
*MATERIAL, NAME="Mild steel, S235"
*ELASTIC
210e3, 0.3
*PLASTIC
235., 0.
** The rubber
{ABAQUS}** *Density, commented out
*Conductivity
0.2,
*Density
1.1D-9,
*Trs
293., 8.86, 101.6
*Surface Interaction, name=Dry
*Friction
0.3
*Step
*Visco
*End Step
"""
ANSYS = """/PREP7
/COM, MP,EX,1,999 $ MP,EX,1,999
young = 3*10 $ mp,ex,_mat,young  ! MP,EX,1,999
MP,PRXY,_MAT,1/4
MP,ALPX,_MAT,1e-5,2e-7
MP,DENS,_MAT,1100
TB,PRON,_MAT,1,2,SHEA
TBFIELD,Temps,0
TBDATA,1,0.5,0.1,0.25
TBDA,,4
TB,PRONY,_MAT,,1,BULK
TBDATA,2,7
TBDATA,1,0.2
TB,SHIFT,_MAT,1,3,WLF
TBDATA, 1, 273-5, 8.86, 101.6
"""
PYVISCO = 'i,tau_i,alpha_i,E_0,E_i\n-,s,-,MPa,MPa\n1,0.1,0.5,30,15\n2,4,0.25,30,7.5\n'


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / 'card.txt').write_text(text)
        return read_material(tmp_path / 'card.txt', **options)

    return read


def numbers(series):
    return [series.long_term, *series.moduli, *series.tau]


def test_abaqus_constants_are_long_term_but_its_ratios_instantaneous(read):
    material = read(ABAQUS)
    assert_allclose(numbers(material.shear), [12, 24, 12, 0.1, 4])
    assert_allclose(numbers(material.bulk), [20, 5, 0.1])
    assert material.density is None


def test_abaqus_constants_can_be_instantaneous(read):
    material = read(ABAQUS.replace('*Elastic', '*ELASTIC, TYPE=ISO,\n moduli = Instantaneous'))
    assert_allclose(numbers(material.shear), [3, 6, 3, 0.1, 4])
    assert_allclose(numbers(material.bulk), [16, 4, 0.1])


@pytest.mark.parametrize('name', [None, 'RUBBER'])
def test_a_material_is_found_in_a_whole_deck(read, name):
    material = read(DECK, material=name)
    assert (material.name, material.density) == ('Rubber', 1.1e-9)
    assert material.shift == WLF(293, 8.86, 101.6, celsius=False)
    assert_allclose(numbers(material.shear), [12, 24, 12, 0.1, 4])


def test_an_abaqus_activation_energy_is_in_the_units_of_the_deck(read):
    material = read(
        ABAQUS + '*TRS, DEFINITION=ARRHENIUS\n300., 2e7\n'
        '*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0., UNIVERSAL GAS CONSTANT=8000.'
    )
    assert_allclose(
        material.at_temperature(400 - 273.15).bulk.tau, 0.1 * np.exp(2500 * (1 / 400 - 1 / 300))
    )


@may_warn('the expansion is left out')
def test_ansys_constants_are_instantaneous_and_its_tables_separate(read):
    material = read(ANSYS)
    assert_allclose(numbers(material.shear), [3, 6, 3, 0.1, 4])
    assert_allclose(numbers(material.bulk), [16, 4, 7])
    assert material.density == 1100
    assert material.shift == WLF(268, 8.86, 101.6, celsius=False)


@pytest.mark.parametrize(
    'text, options, reference, c2',
    [
        (ANSYS, {'temperature_unit': 'K'}, -5.15, 101.6),
        (ANSYS + 'TOFFST,273', {}, 268, 101.6),
        (ANSYS + 'TOFFST,460', {}, 236 / 1.8, 101.6 / 1.8),
    ],
)
@may_warn('the expansion is left out')
def test_a_known_temperature_scale_becomes_celsius(read, text, options, reference, c2):
    shift = read(text, **options).shift
    assert shift.celsius and (shift.reference, shift.c2) == pytest.approx((reference, c2))


def test_an_ansys_archive_with_several_materials_is_read(read):
    material = read(
        """MPTEMP,R5.0, 1, 1,  0.0,
MPDATA,R5.0, 1,EX  ,       1, 1,  210e3    ,
TB,BISO,1
TBDATA,1,235
MP,EX,2,999
MPDELE,ALL,2
TB,ELASTIC,2,,2,ISOT
TBDATA,1,30,0.25
MPDATA,R5.0, 1,DENS,       2, 1,  1100.0    ,
TB,PRON,2,1,1,SHEA
TBTEMP,0
TBDATA,1,0.5,3,0,0,0,0
TB,SHIF,2,1,2,TN
TBDATA,1,300,2500
""",
        material=2,
        temperature_unit='K',
    )
    assert material.density == 1100
    assert_allclose(
        numbers(material.at_temperature(126.85).shear),
        [6, 6, 3 * np.exp(2500 * (1 / 400 - 1 / 300))],
    )


def test_what_a_card_lacks_is_asked_for_and_can_be_given(read):
    text = 'TB,PRONY,1,1,1,SHEAR\nTBDATA,1,0.5,3'
    with pytest.raises(ValueError, match='MP,EX.*--instantaneous-young.*MP,PRXY.*--poisson'):
        read(text)
    assert_allclose(numbers(read(text, instantaneous_young=30, bulk=20).shear), [6, 6, 3])


def test_a_pyvisco_table_is_read_in_si(read):
    material = read(PYVISCO, poisson=0.25)
    assert_allclose(numbers(material.shear), [3e6, 6e6, 3e6, 0.1, 4])
    assert_allclose(numbers(material.bulk), [5e6, 10e6, 5e6, 0.1, 4])
    material = read(PYVISCO, bulk=1e9)
    assert_allclose(numbers(material.series('young')), [7.5e6, 15e6, 7.5e6, 0.1, 4])
    assert_allclose(
        numbers(read(PYVISCO.replace('E_', 'G_'), bulk=1e9).shear), [7.5e6, 15e6, 7.5e6, 0.1, 4]
    )


@pytest.mark.parametrize(
    'text, options, words',
    [
        (ABAQUS.split('*Visco')[0], {}, 'purely elastic'),
        (ABAQUS + '*INCLUDE, INPUT=more.inp', {}, 'not read'),
        (ANSYS + '/INPUT,more,mac', {}, 'not read'),
        (ANSYS.replace('0.1,0.25', '0.1,0.5000002'), {}, 'taken as zero'),
        (PYVISCO.replace('E_', 'G_'), {'bulk': 2000}, 'same unit'),
    ],
)
@may_warn('the expansion is left out')
def test_doubts_are_told(read, text, options, words):
    with pytest.warns(MaxwellWarning, match=words):
        read(text, **options)


@pytest.mark.parametrize(
    'text, options, words',
    [
        (
            DECK,
            {'material': 'Mild steel, S235'},
            r'line 10, .\*PLASTIC.: this cannot be represented',
        ),
        (DECK, {'material': 'Ruber'}, "did you mean 'Rubber'"),
        (ABAQUS + ABAQUS.replace('Rubber', 'Foam'), {}, "--material: 'Rubber', 'Foam'"),
        (ABAQUS + ABAQUS, {}, 'defined twice'),
        (ABAQUS, {'poisson': 0.3}, 'already has'),
        (ABAQUS.replace('*Elastic', '*Hyperelastic, marlow'), {}, 'MARLOW cannot'),
        (ABAQUS.replace('*Viscoelastic', '*Viscoelastc'), {}, 'Viscoelastc'),
        (ABAQUS.replace('*Viscoelastic', '*Nset\n*Viscoelastic'), {}, 'cut off'),
        (ABAQUS.replace('*Elastic', '*Elastic, type=lamina'), {}, 'lamina'),
        (ABAQUS.replace('*Elastic', '*Elastic, modulus=instantaneous'), {}, 'MODULUS'),
        (ABAQUS.replace('PRONY', 'CREEP TEST DATA'), {}, 'CREEP TEST DATA'),
        (
            ABAQUS.replace('30., 0.25', '30., 0.25, 20.\n20., 0.25, 80.'),
            {},
            'depend on temperature',
        ),
        (ABAQUS.replace('30., 0.25', '30.'), {}, '--poisson'),
        (ABAQUS.replace('0.2,', 'O.2,'), {}, "line 5, field 2: 'O.2' is not a number"),
        (ABAQUS.replace('0.5,', '0,5,'), {}, 'line 5 has 4 fields'),
        (ABAQUS.replace('0.5,', '0.75,'), {}, 'sum below 1'),
        (ABAQUS + '*Damping, beta=0.1', {}, 'Damping'),
        (ABAQUS + '*TRS, DEFINITION=USER', {}, 'USER'),
        (ABAQUS + '*TRS, DEFINITION=ARRHENIUS\n20, 1e5', {}, 'UNIVERSAL GAS CONSTANT'),
        (ANSYS.replace('WLF', 'USER'), {}, 'line 14.*USER'),
        (ANSYS + 'TB,HYPER,_MAT,1,2,GENT', {}, 'HYPE'),
        (ANSYS + 'MP,BETD,_MAT,0.01', {}, 'BETD'),
        (ANSYS + 'MP,EY,_MAT,40', {}, 'anisotropic'),
        (ANSYS + 'MP,GXY,_MAT,40', {}, 'anisotropic'),
        (ANSYS + 'MP,EX,_MAT,30,-0.1', {}, 'depend on temperature'),
        (ANSYS + 'MPDATA,EX,_MAT,1,30,20', {}, 'depend on temperature'),
        (ANSYS + '*IF,A,EQ,1,THEN\nMP,EX,_MAT,9\n*ENDIF', {}, r'line 17.*\*IF'),
        (ANSYS + 'MPCOPY,,2,_MAT', {}, 'MPCOPY'),
        (ANSYS + 'TOFFST,273', {'temperature_unit': 'K'}, 'absolute zero'),
        (ANSYS.replace('TBDA,,4', 'TBDA,,4\nTBTEMP,80'), {}, 'several temperatures'),
        (ANSYS.replace('TBDA,,4\n', ''), {}, 'no TBDATA fills location 4'),
        (ANSYS.replace('TBDA,,4', 'TBDA,,4,0.1,9'), {}, 'room for 4'),
        (ANSYS.replace('young = 3*10 $', ''), {}, 'YOUNG has no known value'),
        (ANSYS.replace('3,WLF', '2,TN').replace(', 101.6', ''), {}, '--temperature-unit'),
        (PYVISCO, {}, '--poisson.*--bulk'),
        (PYVISCO.replace('7.5', '9'), {'poisson': 0.3}, 'row 4, column 5.*alpha_i times E_0'),
        ('t,E_relax\n1,2', {}, 'sfepy-maxwell fit'),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else '',
)
def test_what_cannot_be_represented_is_refused_by_name(read, text, options, words):
    with pytest.raises(ValueError, match=f'card.txt: .*{words}'):
        read(text, **options)


@pytest.mark.parametrize(
    'field, value',
    [
        ('273-5', 268),
        ('1.5e-3-1e-3', 5e-4),
        ('2+3*4', 14),
        ('8/4/2', 1),
        ('(2+3)*-4', -20),
        ('-2**2', -4),
        ('2**3**2', 512),
        ('10**-2', 0.01),
        ('2*g0', 6),
        ('010', 10),
        ('1 - 2 - 3', -4),
    ],
)
def test_arithmetic_follows_the_usual_rules(field, value):
    assert evaluate(field, {'G0': 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    'field',
    [
        '__import__("os")',
        '1/0',
        '9**9**9',
        '(-8)**0.5',
        '1 2',
        '(1',
        '1+',
        '',
        '2 * 3',
        '(' * 199,
        '1e200*1e200',
        'exp(1)',
    ],
)
def test_anything_else_is_not_computed(field):
    with pytest.raises(ValueError, match='cannot compute'):
        evaluate(field, {})
