"""A card gives the same material however Abaqus allows it to be spelled."""

import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.materials import read_material

# E = 30 and nu = 0.25 are G = 12 and K = 20.
CARD = """*MATERIAL, NAME=Rubber
*ELASTIC, TYPE=ISOTROPIC, MODULI=INSTANTANEOUS
30., 0.25
*VISCOELASTIC, TIME=PRONY
0.5, 0.2, 0.1
*DENSITY
1100.
*TRS, DEFINITION=WLF
293.15, 8.86, 101.6
*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0.
"""


@pytest.fixture
def read(tmp_path):
    def read(changes):
        text = CARD
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / 'card.txt').write_text(text)
        return read_material(tmp_path / 'card.txt')

    return read


@pytest.mark.parametrize(
    'changes',
    [
        {'*MATERIAL, NAME': '*MATER, N', '*ELASTIC': '*ELAS', '*VISCOELASTIC': '*VISCOE'},
        {'*MATERIAL': '* mat erial', '*ELASTIC': '*e lastic', '*VISCOELASTIC': '*Visco Elastic'},
        {'*DENSITY': '*DENS, DEP=0'},
        {'TYPE=ISOTROPIC, MODULI=INSTANTANEOUS': 'TY=ISOT,\n** A comment\n\nMOD="inst",'},
        {'TIME=PRONY': 'TI=PRON'},
        {'DEFINITION': 'DEF'},
        {'*PHYSICAL CONSTANTS, ABSOLUTE ZERO': '*PHYS, ABS'},
        {'*DENSITY': '*COND\n0.2\n*SPECIFIC\n1.\n*EXPAN\n1e-5\n*DENSITY'},
        {'*PHYSICAL': '*BOUN\n1, 1\n*STEP\n*VISCO, CETOL=0.1\n*EL PRINT\n*PHYSICAL'},
        {'*PHYSICAL': '*MATER, NAME=Steel\n*ELAS\n2e5, 0.3\n*PLAS\n235.\n*PHYSICAL'},
        {'INSTANTANEOUS\n30., 0.25': f'LONG\n{9 * 16 * 6 / 54}, {36 / 108}'},
    ],
)
def test_every_spelling_gives_the_same_material(read, changes):
    material = read(changes)
    assert (material.name, material.density) == ('Rubber', 1100)
    assert_allclose([material.shear.long_term, *material.shear.moduli], [6, 6])
    assert_allclose([material.bulk.long_term, *material.bulk.moduli], [16, 4])
    assert material.shift.reference == pytest.approx(20)


@pytest.mark.parametrize(
    'old, new, message',
    [
        ('*VISCOELASTIC', '*VISCO', r'keyword of a step; write \*VISCOELASTIC'),
        ('*VISCOELASTIC', '*VISC', r'\*VISC is ambiguous'),
        ('*MATERIAL', '*MAT', r'may be \*MATERIAL or \*MATRIX'),
        ('*DENSITY', '*DE', r'\*DE is ambiguous'),
        ('*DENSITY', '*SPEC\n1.\n*DENSITY', r'\*SPEC is ambiguous'),
        ('*DENSITY', '*NSE, NSET=A\n1\n*DENS', 'cut off'),
        ('*DENSITY', '*HYPEREL\n1.\n*DENSITY', 'HYPEREL.*also has .ELASTIC'),
        ('TIME=', 'T=', 'line 4.*T is ambiguous, as it may be TIME or TYPE'),
        ('TIME=PRONY', 'TIME=FREQ', "'FREQ' is not supported"),
        ('=INSTANTANEOUS', '=', 'MODULI=.* is not supported'),
        ('=INSTANTANEOUS', '=INST, MOD=LONG', 'MODULI is given twice'),
        ('TYPE=ISOTROPIC', 'DEP=1', 'DEPENDENCIES'),
    ],
)
def test_what_has_no_sure_meaning_is_refused(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read({old: new})
