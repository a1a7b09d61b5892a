"""What real decks hold beside a rubber's constants, and cards for millimetres."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import read_material

STEEL = '*Elastic\n2.6e11, 0.3\n*Density\n7800.\n'
PRONY = '*Viscoelastic, time=PRONY\n0.5, 0., 1.\n'


def lines(keyword, *columns):
    return f'*{keyword}\n' + ''.join(f'{one}, {two}\n' for one, two in zip(*columns, strict=True))


# A neo-Hookean solid with G = 1 and K = 500, of which a fifth may relax in a second.
STRETCH, TIMES = np.linspace(1.1, 2, 6), np.geomspace(0.05, 20, 12)
LAW = '*Hyperelastic, neo hooke, test data input\n' + lines(
    'Uniaxial test data', STRETCH - STRETCH**-2, STRETCH - 1
)
VOLUME = lines('Volumetric test data', [5, 10], [0.99, 0.98])
BULK_ARM = '*Viscoelastic, time=RELAXATION TEST DATA\n' + lines(
    'Volumetric test data', 0.8 + 0.2 * np.exp(-TIMES), TIMES
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / 'card.inp').write_text('*Material, name=one\n' + text)
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')
            return read_material(tmp_path / 'card.inp', **options)

    return read


@pytest.mark.parametrize(
    'text, instantaneous',
    [
        (LAW + VOLUME + PRONY, 500),
        (PRONY + LAW + VOLUME, 500),
        (LAW + VOLUME + BULK_ARM, 625),
        (BULK_ARM + LAW + VOLUME, 625),
    ],
    ids=range(4),
)
def test_volumetric_test_data_belong_to_the_option_above_them(read, text, instantaneous):
    material = read(text)
    found = material.shear.long_term, material.bulk.long_term, material.bulk.instantaneous
    assert_allclose(found, [1, 500, instantaneous], rtol=1e-3)


def test_huge_higher_terms_of_the_volume_do_nothing(read):
    card = '*Hyperelastic, yeoh\n0.5, -0.02, 0.004, 0.001, {0}, {0}\n'
    assert read(card.format(1e30)).bulk.long_term == pytest.approx(2000)
    with pytest.raises(ValueError, match='higher terms'):
        read(card.format(0.01))


@pytest.mark.parametrize('title', ['Plastic', 'PLAS'])
def test_the_refusal_of_an_option_says_how_to_ignore_it(read, title):
    text = f'{STEEL}*{title}\n2e8, 0.\n'
    with pytest.raises(ValueError, match=f"--ignore '{title}'"):
        read(text)
    assert read(text, ignore=title).shear.long_term == pytest.approx(1e11)


def test_an_ignored_option_takes_its_test_data_along(read):
    mullins = '*Mullins effect, test data input\n' + lines('Biaxial test data', [9, 20], [0.5, 1])
    material = read(LAW + VOLUME + mullins, ignore='*mullins effect')
    assert material.shear.long_term == pytest.approx(1)


def test_a_thermal_option_can_be_ignored(read):
    assert read(STEEL + '*Expansion\n1e-5\n', ignore=['EXPANSION']).thermal is None


@pytest.mark.filterwarnings('always:--mm takes')
def test_millimetres_keep_the_speed_of_sound_and_the_diffusivity(tmp_path, capsys):
    card, first, second = (str(tmp_path / name) for name in ('si.inp', 'mm.yaml', 'twice.yaml'))
    heat = '*Conductivity\n50.\n*Specific heat\n450.\n'
    (tmp_path / 'si.inp').write_text(f'*Material, name=steel\n{STEEL}{heat}{PRONY}')
    assert not main(['convert', card, '--mm', '-o', first])
    assert not capsys.readouterr().err
    steel = read_material(first)
    assert_allclose([steel.shear.long_term, *steel.shear.moduli], 1e5)
    assert (1e5 / steel.density) ** 0.5 == pytest.approx(1e3 * (1e11 / 7800) ** 0.5)
    diffusivity = steel.thermal.conductivity / steel.density / steel.thermal.specific_heat
    assert diffusivity == pytest.approx(1e6 * 50 / 7800 / 450)
    main(['convert', first, '--mm', '-o', second])
    assert 'may not be' in capsys.readouterr().err
