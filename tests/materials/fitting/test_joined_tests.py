"""DMA, relaxation and timed pulls of one rubber, fitted together."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import fit_material, read_material, read_measurement

# A Yeoh solid in MPa at 23 C. Its fastest arm is glassy, so that a false jump shows.
YEOH = np.array([0.5, -0.02, 0.004])
ARMS, TAU = np.array([30, 1, 0.6, 0.4, 0.3]), np.array([1e-3, 0.1, 3, 60, 1500])
TIMES = np.geomspace(0.01, 1e4, 13)
POWERS = {'uniaxial': (1, -0.5, -0.5), 'biaxial': (1, 1, -2)}
PULL = 'Time (s),Strain (%),Stress (MPa)'


def log_a(celsius):
    return -9 * (celsius - 23) / (130 + celsius - 23)


def lift(celsius, power):
    return ((celsius + 273.15) / 296.15) ** power


def relaxing(times, celsius=23, long_term=1):
    return long_term + np.exp(-times[:, None] / TAU / 10 ** log_a(celsius)) @ ARMS


def table(path, header, *columns):
    rows = (','.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text('\n'.join([header, *rows, '']))
    return path


def dma(folder, temperatures=None, power=0, long_term=1, name='dma.csv'):
    celsius, hertz = map(np.ravel, np.meshgrid(temperatures or [23], np.logspace(-1, 2.5, 15)))
    x = 2j * np.pi * (hertz * 10 ** log_a(celsius))[:, None] * TAU
    modulus = (long_term + (x / (1 + x)) @ ARMS) * lift(celsius, power)
    header = "f (Hz),G' (MPa),G'' (MPa)" + ',T (C)' * bool(temperatures)
    columns = [hertz, modulus.real, modulus.imag, *[celsius] * bool(temperatures)]
    return table(folder / name, header, *columns)


def relaxation(folder, temperatures=None, power=0, long_term=1, level=1, name='relax.csv'):
    times, found = np.geomspace(0.1, 2e4 if long_term else 5e3, 25), []
    for one in temperatures or [23]:
        found += [
            [times, level * lift(one, power) * relaxing(times, one, long_term), one + 0 * times]
        ]
    header = 'Time (s),G (MPa)' + ',T (C)' * bool(temperatures)
    return table(folder / name, header, *np.hstack(found)[: 3 if temperatures else 2])


def pull(corners=(0, 1.5), mode='uniaxial', celsius=23, long_term=1):
    """Times, strains in percent and stresses at 1% a second, by Simo's recursion in fine steps."""
    ends = 100 * np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    times = np.linspace(0, ends[-1], 5 * round(ends[-1]) + 1)
    stretch = 1 + np.interp(times, ends, corners)
    squares = stretch[:, None] ** (2 * np.array(POWERS[mode]))
    first = squares.sum(axis=1, keepdims=True)
    slope = YEOH[0] + 2 * YEOH[1] * (first - 3) + 3 * YEOH[2] * (first - 3) ** 2
    elastic = 2 * slope * (1 - first / 3 / squares)
    z = times[1] / TAU[:, None] / 10 ** log_a(celsius)
    held, total = np.zeros((len(TAU), 3)), long_term * elastic
    for row, change in enumerate(np.diff(elastic, axis=0), start=1):
        held = np.exp(-z) * held - np.expm1(-z) / z * change
        total[row] += ARMS @ held
    stress = (total * squares) @ [1, 0, -1] / stretch
    return times[::10], 100 * (stretch[::10] - 1), stress[::10]


def pulls(folder, header, *columns):
    """A uniaxial file of these columns, and a plain biaxial one."""
    biaxial = table(folder / 'bubble.csv', PULL, *pull((0, 0.7), 'biaxial'))
    return {'uniaxial': table(folder / 'pull.csv', header, *columns), 'biaxial': biaxial}


def fitted(*files, **options):
    """The fit, and its warnings but for that of the glassy end."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter('always')
        fit = fit_material(files, bulk=2e10, **options)
    words = [str(one.message) for one in said]
    return fit, '\n'.join(one for one in words if not one.startswith('the instant'))


def assert_true_arms(material, rtol=0.02):
    at_23 = material.at_temperature(23) if material.shift else material
    assert_allclose(at_23.relaxation_modulus(TIMES), 1e6 * relaxing(TIMES), rtol=rtol)


def assert_true_law(material, rtol=0.03):
    law = material.hyperelastic_at(1.0)
    assert_allclose([law.c10, law.c20, law.c30], YEOH, rtol=rtol)


@pytest.mark.parametrize('temperatures', [None, [23]])
def test_dma_and_relaxation_at_one_temperature_give_one_series(tmp_path, temperatures):
    fit, said = fitted(relaxation(tmp_path, temperatures), dma(tmp_path, temperatures))
    assert_true_arms(fit.material)
    assert not said and list(fit.errors) == ['storage', 'loss', 'relaxation']
    assert fit.material.valid.seconds == pytest.approx((1 / (2 * np.pi * 10**2.5), 2e4))


@pytest.mark.long
@pytest.mark.parametrize(
    'fast, slow, power, options',
    [
        ([0, 10, 23, 40], [23, 35, 50], 0, {}),
        ([0, 10, 23, 40], [23, 35, 50], 0, {'reference': 30}),
        ([0, 10, 23, 40], [23, 35, 50], 0, {'shift_law': 'table'}),
        ([0, 10, 23, 40], [23, 35, 50], 1, {}),
        ([23, 35, 50], [22.5], 0, {}),
        ([23], [23, 35, 50], 1, {}),
    ],
)
def test_both_tests_share_one_shift(tmp_path, fast, slow, power, options):
    fit, _ = fitted(dma(tmp_path, fast, power), relaxation(tmp_path, slow, power), **options)
    for celsius in {*fast, *slow}:
        times = TIMES[2:-2] * 10 ** log_a(celsius)
        found = fit.material.at_temperature(celsius).relaxation_modulus(times)
        assert_allclose(found, 1e6 * lift(celsius, power) * relaxing(times, celsius), rtol=0.03)


@pytest.mark.parametrize('fast, slow', [([10, 23], [23]), ([10], [50])])
def test_given_factors_join_tests_at_any_temperatures(tmp_path, fast, slow):
    celsius = np.array([0, 10, 23, 50])
    factors = table(tmp_path / 'shift.csv', 'T (C),log_aT', celsius, log_a(celsius) - log_a(0))
    files = dma(tmp_path, fast), relaxation(tmp_path, slow)
    fit, _ = fitted(*files, shift_factors=factors, no_modulus_factor=True)
    assert fit.material.shift.reference == 0 and max(fit.errors.values()) < 0.01
    at_23 = fit.material.at_temperature(23)
    assert_allclose(at_23.relaxation_modulus(TIMES[:9]), 1e6 * relaxing(TIMES[:9]), rtol=0.03)


@pytest.mark.parametrize(
    'names, options, words',
    [
        (('dma_23C.csv', 'relax_70C.csv'), {}, '23 to 23 and 70 to 70 C'),
        (('dma_23C.csv', 'relax.csv'), {}, 'both need their temperatures'),
        (('dma.csv', 'relax.csv'), {'range': '1:'}, '--range'),
        (('dma.csv', 'relax.csv'), {'shift_law': 'wlf'}, 'several temperatures'),
    ],
)
def test_tests_that_cannot_be_joined_are_refused(tmp_path, names, options, words):
    with pytest.raises(ValueError, match=words):
        fitted(dma(tmp_path, name=names[0]), relaxation(tmp_path, name=names[1]), **options)


def test_two_kinds_of_test_are_no_single_measurement(tmp_path):
    with pytest.raises(ValueError, match='one by one'):
        read_measurement([dma(tmp_path), relaxation(tmp_path)])


def test_unlike_levels_of_dma_and_relaxation_are_told(tmp_path):
    _, said = fitted(dma(tmp_path), relaxation(tmp_path, level=0.8), arms=5)
    assert 'the DMA data are 1.2' in said


def _clock(times):
    return [f'10:{int(one) // 60:02}:{int(one) % 60:02}' for one in times]


WRITTEN = {
    'plain': lambda t, e, s: (PULL, t, e, s),
    'minutes': lambda t, e, s: (PULL.replace('Time (s)', 't (min)'), t / 60, e, s),
    'no row at rest': lambda t, e, s: (PULL, t[2:], e[2:], s[2:]),
    'late start': lambda t, e, s: (PULL, t + 3600, e, s),
    'rounded times': lambda t, e, s: (PULL, 3 * np.round(t / 3), e, s),
    'a clock beside': lambda t, e, s: (f'Time,Elapsed {PULL}', _clock(t), t, e, s),
}


@pytest.mark.parametrize('form', WRITTEN)
def test_a_timed_pull_gives_the_law_without_its_arms(tmp_path, form):
    files = pulls(tmp_path, *WRITTEN[form](*pull()))
    fit, said = fitted(dma(tmp_path), relaxation(tmp_path), law='yeoh', **files)
    assert_true_arms(fit.material)
    assert_true_law(fit.material)
    assert not said and fit.rubber.error < 0.01


@pytest.mark.parametrize('corners', [(0, 1.5, 0.1, 1.5), (0, 1, 0.3, 1.5, 0.3, 1.5, 0.5)])
def test_the_arms_remember_the_earlier_cycles_of_a_pull(tmp_path, corners):
    files = pulls(tmp_path, PULL, *pull(corners))
    fit, said = fitted(relaxation(tmp_path), law='yeoh', tolerance=1e-3, **files)
    assert_true_law(fit.material)
    assert 'only the last' in said and 'stiff' not in said and fit.rubber.error < 0.003


def test_a_pull_is_shifted_from_the_temperature_that_it_names(tmp_path):
    files = pulls(tmp_path, f'Temperature,50 C\n{PULL}', *pull(celsius=50))
    data = relaxation(tmp_path, [23, 35, 50])
    fit, said = fitted(data, law='yeoh', no_modulus_factor=True, **files)
    assert_true_law(fit.material)
    assert 'shifted from there to 23 C' in said and fit.rubber.error < 0.01


@pytest.mark.parametrize('long_term', [0, 1])
def test_a_given_long_term_modulus_stays_beside_pulls(tmp_path, long_term):
    files = {
        mode: table(tmp_path / f'{mode}.csv', PULL, *pull((0, 1), mode, long_term=long_term))
        for mode in POWERS
    }
    data = dma(tmp_path, long_term=long_term), relaxation(tmp_path, long_term=long_term)
    fit, said = fitted(*data, long_term=1e6 * long_term, law='yeoh', **files)
    assert_true_law(fit.material)
    assert not said and fit.material.shear.long_term == 1e6 * long_term


@pytest.mark.parametrize(
    'written, words',
    [
        (lambda t, e, s: ('Strain (%),Stress (MPa)', e, s), 'only the shape'),
        (lambda t, e, s: (PULL.replace(' (s)', ''), _clock(t), e, s), "'Time' is not used"),
        (lambda t, e, s: (PULL, ['', *t[1:]], e, s), "'Time (s)' is not used"),
        (lambda t, e, s: (PULL.replace(' (s)', ''), t, e, s), 'taken to be in seconds'),
        (lambda t, e, s: (PULL, t[20:], e[20:], s[20:]), 'does not start from rest'),
        (lambda t, e, s: (PULL, t, e, 1.3 * s), 'times as stiff as the other data'),
    ],
)
def test_a_doubtful_pull_is_told_and_leaves_the_moduli_alone(tmp_path, written, words):
    files = pulls(tmp_path, *written(*pull()))
    fit, said = fitted(dma(tmp_path), relaxation(tmp_path), law='yeoh', **files)
    assert words in said
    assert_true_arms(fit.material)


@pytest.mark.long
def test_the_command_writes_all_tests_as_one_material_in_millimetres(tmp_path, capsys):
    words = [dma(tmp_path), relaxation(tmp_path), '--law=yeoh', '--bulk=2e10', '--density=1100']
    for mode in POWERS:
        words.append(f'--{mode}={table(tmp_path / f"{mode}.csv", PULL, *pull((0, 1), mode))}')
    assert not main(['fit', *map(str, words), '--mm', '-o', str(tmp_path / 'gum.yaml')])
    material = read_material(tmp_path / 'gum.yaml')
    assert_allclose(material.relaxation_modulus(TIMES), relaxing(TIMES), rtol=0.02)
    assert_allclose([material.bulk.long_term, material.density], [2e4, 1.1e-9])
    assert_true_law(material)
    assert 'at its own rate' in capsys.readouterr().out and (tmp_path / 'gum_fit.png').exists()
