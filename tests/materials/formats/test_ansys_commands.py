"""Whatever changes a material in an APDL script is followed, or refused by name."""

import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import read_material

# E = 2.6 and nu = 0.3 are G = 1.
CARD = 'MP,EX,1,2.6\nMP,PRXY,1,0.3\nTB,PRONY,1,,1,SHEAR\nTBDATA,1,0.5,1\n'
BULK = 'TB,PRONY,1,,1,BULK\nTBDATA,1,0.2,1\n'
DENSITY = 'MP,DENS,1,5\n'


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / 'card.mac').write_text(text.replace(' | ', '\n'))
        return read_material(tmp_path / 'card.mac', **options)

    return read


@pytest.mark.parametrize(
    'tail, expected',
    [
        (BULK + 'TBDELE,PRONY,1,,,BULK\n' + BULK, {'bulk': [0.2]}),
        (BULK + 'TBDE,PRON,1,,,BULK', {}),
        ('MAT,2 | MPDATA,EX,,1,5.2', {'shear': 2}),
        ('MAT,2 | MPDATA,EX,0,1,5.2', {'shear': 2}),
        ('MAT,2 | MP,EX,,5.2', {}),
        ('MAT,2 | MAT | MP,EX,0,5.2', {'shear': 2}),
        (BULK + 'FINISH\n/CLEAR\n/PREP7\n' + CARD, {}),
        (DENSITY + 'fini $ /cle,nostart\n' + CARD, {}),
        ('SOLVE | /CLEAR', {}),
        ('TB,ELAS,1 | TBDATA,1,9,0.3 | TB,ELAS,1,,,ISOT | TBDATA,1,2.6,0.3', {}),
        (DENSITY + 'MP,DENS,3,1 | MPDELE,DENS,1,3,2', {}),
        (DENSITY + 'MP,DENS,2,1 | MPDELE,ALL,2,9', {'density': 5}),
        ('MP,DENS,1,5 | *REPEAT,3,,,1', {'density': 7}),
        ('MP,DENS,3,5 | *REP,3,,-1,2', {'density': 9}),
        ('SAVE | MP,EX,1,9 | RESUME', {}),
        ('R=5 | PARSAV | /CLEAR | PARRES\n' + CARD + 'MP,DENS,1,R', {'density': 5}),
        *((f'{end} | {DENSITY}', {}) for end in ('/EOF', '/EXIT,NOSAVE', '*RETURN', '*GO,STOP')),
        ('*CREATE,M | MP,DENS,1,9 | /EOF | *END\n' + DENSITY, {'density': 5}),
        ('*IF,A,EQ,1,:ON | N,1 | :ON\n' + DENSITY, {'density': 5}),
        ('*DO,I,1,3 | *IF,I,EQ,2,EXIT | MP,MU,I,0.1 | *ENDDO\n' + DENSITY, {'density': 5}),
        ('*IF,A,EQ,1,THEN | TB,BISO,2 | TBDATA,1,235 | *ENDIF', {}),
        ('*VWRITE,R | MP,DENS,1,%G', {}),
        ('*MSG,NOTE | Try & | MP,DENS,1,5', {}),
        (
            'EMUNIT,MKS | /UNITS,SI | MPCHG,2,ALL | TB(1,2)=3 | NUMCMP,ALL\n' + DENSITY,
            {'density': 5},
        ),
    ],
)
def test_commands_are_followed(read, tail, expected):
    material = read(CARD + tail)
    assert material.shear.instantaneous == pytest.approx(expected.get('shear', 1))
    assert_allclose(material.shear.ratios, [0.5])
    assert list(material.bulk.ratios) == pytest.approx(expected.get('bulk', []))
    assert material.density == expected.get('density')


@pytest.mark.parametrize(
    'tail, cause',
    [
        ('A=1 | *IF,A,EQ,1,:SKIP | MP,DENS,1,5 | :SKIP', r'\*IF in line 6'),
        ('*IF,A(1,2),EQ,1,OR,B,EQ,2,:SKIP | MP,DENS,1,5 | :SKIP', r'\*IF'),
        ('*GO,:SKIP | MP,DENS,1,5 | :SKIP', r'\*GO'),
        ('R=1 | :TOP | R=R+1 | *IF,R,LT,5,:TOP | MP,DENS,1,R', r'\*IF in line 8'),
        ('*IF,A,EQ,1,STOP | MP,DENS,1,5', r'\*IF'),
        ('*IF,A,EQ,1,THEN | /EOF | *ENDIF | MP,DENS,1,5', '/EOF'),
        ('*IF,A,EQ,1,THEN | /CLEAR | *ENDIF', r'/CLEAR depends on \*IF'),
        ('*IF,A,EQ,1,THEN | MAT,2 | *ENDIF | MP,EX,,9', r'\*IF'),
        ('*IF,A,EQ,1,THEN | TB,BISO,2 | *ENDIF | TBDATA,1,0.1', r'\*IF'),
        ('*IF,A,EQ,1,THEN | N,1 | *ELSE | TBDELE,ALL,1 | *ENDIF', r'\*IF'),
        ('M=2 | *IF,A,EQ,1,THEN | M=1 | *ENDIF | MP,EX,M,9', r'\*IF'),
        ('*DO,I,1,3 | MP,EX,I,9 | *ENDDO', r'\*DO'),
        ('M=2 | *DOWHILE,M | MP,EX,M,9 | M=M-1 | *ENDDO', r'\*DOWHILE'),
        ('MP,EX,(1:3),9', 'implied loop'),
        ('MP,DENS,1,5 | *REPEAT,N,,,1', r'\*REPEAT'),
        ('*CREATE,SOFT,MAC | MP,EX,ARG1,9 | *END | SOFT,1', "macro 'SOFT'"),
        ('*CREATE,SET5 | R=5 | *END | R=1 | SET5 | MP,DENS,1,R', "macro 'SET5'"),
        ('*ABBR,SOFT,MP,EX,1,9 | SOFT', r'\*ABBR'),
        ('*CREATE,SOFT', r'no \*END'),
        ("C='MP' | %C%,EX,1,9", '%C%'),
        ("L='EX' | MPDELE,L,1", "label 'L'"),
        ('R1=1 | R%I%=2 | MP,DENS,1,R1', r'\*SET'),
        ('R=1 | *DEL,ALL | MP,DENS,1,R', r'\*DEL'),
        ('R=1 | *VSCFUN,R,MAX,V | MP,DENS,1,R', r'\*VSCFUN'),
        ('R=1 | PARRES,CHANGE,OTHER | MP,DENS,1,R', 'PARRES'),
        ('R=1 | /CLEAR\n' + CARD + 'MP,DENS,1,R', '/CLEAR'),
        ('/CLEAR', 'no material is left after /CLEAR'),
        ('RESUME,OTHER', 'RESUME'),
        ('NUMOFF,MAT,1 | MP,EX,2,9', 'NUMOFF'),
        ('MP,EX,5,1 | NUMCMP,ALL | MP,EX,2,9', 'NUMCMP'),
        ('TBDELE,PRONY', 'blank material number'),
        ('TBPT,,0.1,2', 'TBPT'),
        ('MPDATA,EX,1,1,3,3 | MPDATA,EX,1,1,4', 'depend on temperature'),
        *(
            (f'N,1 $ {name},1,2', name)
            for name in ('MPCO', 'MPDRES', 'MPREAD', 'TBCOPY', 'TBMODIF', 'TBFT', 'UIMP')
        ),
    ],
)
def test_what_is_not_followed_is_refused_by_name(read, tail, cause):
    with pytest.raises(ValueError, match=cause):
        read(CARD + tail)


@pytest.mark.parametrize(
    'text, message',
    [
        (CARD + 'CDREAD,DB,MORE', 'CDREAD.*not read'),
        (CARD + '*USE,MORE', 'USE.*not read'),
        ('RESUME,OTHER\n' + CARD, 'RESUME.*not read'),
        (CARD + 'SOFTEN,1', 'SOFTEN.*not read'),
        (CARD + 'MP,EX,_MAT,9', '_MAT.*taken to differ'),
    ],
)
def test_what_lies_outside_the_file_gives_a_warning(read, tmp_path, text, message):
    (tmp_path / 'soften.mac').write_text('MP,EX,ARG1,1')
    with pytest.warns(MaxwellWarning, match=message):
        read(text)
