from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.materials import WLF, read_material, write_material

TESTS = Path(__file__).parents[2]
BASE = 'long_term: {shear: 1, bulk: 50}\narms: {shear: [3, 4], tau: [0.1, 5]}\n'


@pytest.fixture
def read(tmp_path):
    def read(text, version='version: 1\n', **options):
        path = tmp_path / 'rubber.yaml'
        path.write_text(version + text, encoding='utf-8')
        return read_material(path, **options)

    return read


def test_a_stored_file_of_version_1_is_read():
    material = read_material(TESTS / 'stored' / 'material_v1.yaml')
    assert (material.name, material.density) == ('Stored: größe #1', 1100)
    assert material.shift == WLF(20, 8.86, 101.6)
    t = np.array([0, 0.02, 1, 100])
    assert_allclose(
        material.relaxation_modulus(t), 2.5e6 + 5e6 * np.exp(-100 * t) + 2.5e6 * np.exp(-t / 3)
    )
    assert_allclose(material.relaxation_modulus(t, 'bulk'), 1.5e9 + 5e8 * np.exp(-10 * t))


def test_the_seal_has_the_values_of_the_paper():
    values = read_material(TESTS.parent / 'problem_descs' / 'seal.yaml').to_sfepy(3)
    assert values['kappa'] == [3.5e6, 4e6, 0.25e6, 0.25e6, 0.5e6]
    assert values['tau'] == [0.01, 0.1, 1, 10, 100]
    compliance = np.linalg.inv(values['D'])
    assert_allclose(compliance[0, :2], [1 / 0.5e6, -0.39 / 0.5e6])


@pytest.mark.parametrize('arms', ['shear: [3, 4]', 'kappa: [6, 8]', 'shear_ratio: [0.375, 0.5]'])
@pytest.mark.parametrize(
    'constants',
    [
        'long_term: {shear: 1, bulk: 8}',
        'long_term: {young: 2.88, poisson: 0.44}',
        'long_term: {young: 2.88, shear: 1}',
        'long_term: {young: 2.88, bulk: 8}',
        'long_term: {shear: 1, poisson: 0.44}',
        'long_term: {bulk: 8, poisson: 0.44}',
        'instantaneous: {shear: 8, bulk: 8}',
        'instantaneous: {young: 18, poisson: 0.125}',
    ],
)
def test_every_convention_gives_the_same_material(read, constants, arms):
    material = read(f'{constants}\narms:\n  {arms}\n  tau: [0.1, 5]\n')
    assert_allclose([material.shear.long_term, *material.shear.moduli], [1, 3, 4])
    assert_allclose(material.relaxation_modulus([0, 1e9], 'bulk'), 8)


@pytest.mark.parametrize(
    'text',
    [
        'long_term: {young: 1000, bulk: 1e5}\narms: {young: 9000, tau: 1}',
        'instantaneous: {young: 10000, bulk: 1e5}\narms: {young_ratio: 0.9, tau: 1}',
    ],
)
def test_young_arms_with_constant_bulk_give_the_published_shear_arm(read, text):
    shear = read(text + '\nconstant: bulk').shear
    assert_allclose([*shear.ratios, *shear.tau], [0.901001, 0.989989], rtol=1e-6)


def test_young_arms_with_constant_poisson_give_bulk_arms(read):
    material = read(
        'long_term: {young: 70, poisson: 0.3}\nconstant: poisson\narms: {young: [20], tau: [0.05]}'
    )
    t = np.array([0, 0.03, 1])
    young = 70 + 20 * np.exp(-t / 0.05)
    for kind, factor in {'young': 1, 'shear': 1 / 2.6, 'bulk': 1 / 1.2}.items():
        assert_allclose(material.relaxation_modulus(t, kind), factor * young)


@pytest.mark.parametrize(
    'text',
    [
        'long_term: {shear: 0, bulk: 5}\narms: {shear: [0.1, 0.2, 0.7], tau: [1, 2, 3]}',
        'instantaneous: {shear: 1, bulk: 5}\narms: {shear_ratio: [0.1, 0.2, 0.7], tau: [1, 2, 3]}',
        'long_term: {young: 0, bulk: 5}\nconstant: bulk\narms: {young: 2.8125, tau: 1}',
        'long_term: {young: 0, poisson: 0.25}\nconstant: poisson\narms: {young: 2.5, tau: 1}',
    ],
)
def test_a_fluid_has_exactly_no_long_term_shear_modulus(read, text):
    shear = read(text).shear
    assert shear.long_term == 0 and shear.instantaneous == pytest.approx(1)


@pytest.mark.parametrize(
    'word, value',
    [
        ('3.5e6', 3.5e6),
        ('1E3', 1e3),
        ('010', 10),
        ('.5', 0.5),
        ('1_100', 1100),
        ('"12"', 12),
        ('+2.', 2),
    ],
)
def test_numbers_are_decimal_however_yaml_would_type_them(read, word, value):
    assert read(f'{BASE}density: {word}').density == value


def test_a_name_stays_text_and_an_anchor_can_share_times(read):
    material = read(
        'name: no\nlong_term: {shear: 1, bulk: 9}\n'
        'arms: {shear: [1, 2], tau: &tau [3, 4]}\nbulk_arms: {bulk: [5, 6], tau: *tau}'
    )
    assert material.name == 'no' and list(material.bulk.tau) == [3, 4]


def test_a_reference_in_kelvin_becomes_celsius(read):
    shift = read(BASE + 'shift: {arrhenius: {reference_kelvin: 300, joules_per_mole: 1e5}}').shift
    assert shift.reference == pytest.approx(26.85)


@pytest.mark.parametrize(
    'text, words',
    [
        (BASE + 'densty: 1', "line 4: unknown key 'densty'; did you mean 'density'"),
        (BASE + 'density: 1\nDensity: 2', "line 5: the key 'density' is repeated"),
        (BASE.replace('bulk: 50', 'bulk: 50, bulk: 5'), 'long_term: the key .bulk. is repeated'),
        (BASE + 'instantaneous: {shear: 8, bulk: 50}', 'exactly one of long_term, instantaneous'),
        (BASE.replace('bulk: 50', 'bulk: 50, young: 3'), 'exactly two of'),
        (BASE.replace('shear: [3, 4]', 'shear: [3, 4], kappa: [6, 8]'), 'found shear and kappa'),
        (BASE.replace('[3, 4]', '[3]'), 'shear has 1 values but tau has 2'),
        (BASE.replace('shear: [', 'young: ['), 'constant: poisson'),
        (BASE.replace('shear: [', 'shear_ratio: ['), 'more than the instantaneous'),
        (BASE.replace('long_term', 'instantaneous'), 'negative long-term'),
        (BASE.replace('[3, 4]', '[3,5, 4,5]').replace('[0.1, 5]', '[1,5, 2,5]'), 'decimal commas'),
        (BASE + 'density: 1,100', 'has a comma'),
        (BASE + 'density: .nan', 'not a number'),
        (BASE + 'density: true', 'not a number'),
        (BASE + 'density: 1e999', 'too large'),
        (BASE + 'density:', 'density: a number is missing'),
        (BASE + 'constant: poisson\nbulk_arms: {bulk: 1, tau: 1}', 'exclude each other'),
        (BASE.replace('bulk: 50', 'poisson: 0.6'), 'Poisson ratio must be'),
        (BASE.replace('1, bulk: 50', '0, poisson: 0.3'), 'bulk modulus of zero'),
        (BASE + 'shift: {wlf: {c1: 1, c2: 1}}', 'exactly one of reference_celsius'),
        (BASE + 'name: !!python/object/apply:os.getcwd []', 'tag'),
        (BASE + 'name: ' + '[' * 5000, 'nesting'),
        (BASE + 'name: &loop [*loop]', 'single value'),
        (BASE + '---\n' + BASE, 'one YAML document'),
        (BASE + '#' * 2**20, 'limit for its kind is 1 MB'),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_named_with_their_file(read, text, words):
    with pytest.raises(ValueError, match=f'rubber.yaml: .*{words}'):
        read(text)


@pytest.mark.parametrize('version, words', [('', 'version: 1'), ('version: 2\nnew: 1\n', "'2'")])
def test_the_version_is_checked_first(read, version, words):
    with pytest.raises(ValueError, match=words):
        read(BASE, version=version)


def test_arguments_supply_what_is_missing_and_never_override(read):
    assert read(BASE, density=3).density == 3
    with pytest.raises(ValueError, match='already has a density'):
        read(BASE + 'density: 1', density=3)
    with pytest.raises(ValueError, match='--poisson does not apply'):
        read(BASE, poisson=0.3)


def test_a_loss_factor_is_kept_by_yaml_and_refused_by_cards(tmp_path):
    path, text = tmp_path / 'steel.yaml', 'version: 1\nlong_term: {young: 2e11, poisson: 0.3}\n'
    path.write_text(text + 'loss_factor: 0.002\n')
    write_material(read_material(path), tmp_path / 'again.yaml')
    steel = read_material(tmp_path / 'again.yaml')
    assert steel.complex_modulus(50.0, 'young') == pytest.approx(2e11 * (1 + 0.002j))
    with pytest.raises(ValueError, match='cannot hold the loss factor'):
        write_material(steel, tmp_path / 'steel.inp')
    path.write_text(text + 'loss_factor: -0.002\n')
    with pytest.raises(ValueError, match='loss factor'):
        read_material(path)
