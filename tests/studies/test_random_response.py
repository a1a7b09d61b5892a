"""random_response, against the integrals of closed forms."""

import itertools

import meshio
import numpy as np
import pytest
from layers import AMPLITUDE, shaken, transmissibility, wave_modulus
from numpy.testing import assert_allclose
from scipy.integrate import quad

from sfepy_maxwell import MaxwellWarning, eval_reaction, eval_stress, random_response, read_table
from sfepy_maxwell.cli import main
from sfepy_maxwell.examples import example_path

PSD = [5, 20, 60, 140], [0.01, 0.04, 0.04, 0.007]


def rms_of(gain, psd=PSD):
    def square(hertz):
        return abs(gain(hertz)) ** 2 * np.exp(np.interp(np.log(hertz), *np.log(psd)))

    ends = np.union1d(psd[0], [one for one in (25, 75, 125) if psd[0][0] < one < psd[0][-1]])
    return sum(quad(square, *pair, limit=500)[0] for pair in itertools.pairwise(ends)) ** 0.5


@pytest.mark.parametrize('loss', [2e-5, 0.002, 0.02, 0.2, 1.0])
def test_the_rms_is_the_integral_of_the_closed_form_at_any_damping(loss):
    calls = []

    def record(problem, top):
        calls.append(top)
        return {'top': top}

    found = random_response(shaken, PSD, {'loss': loss, 'cells': 8, 'record': record}, files=False)
    assert found == {'top': pytest.approx(rms_of(lambda f: transmissibility(f, loss=loss)), 1e-4)}
    assert len(calls) < 1000  # As many as a sweep of 200 frequencies makes at the least.


def test_a_weak_narrow_peak_on_a_large_smooth_value_is_not_missed():
    def record(problem, top):
        return {'sum': np.cos(2 * np.pi * problem.ts.time) + 2e-3 * top}

    found = random_response(shaken, PSD, {'loss': 1e-4, 'record': record, 'cells': 8}, files=False)
    expected = rms_of(lambda f: 1 + 2e-3 * transmissibility(f, loss=1e-4))
    assert expected > 1.01 * rms_of(lambda f: 1.0)
    assert found['sum'] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize('psd', [([24.9, 25.2], [1, 3]), ([5, 30, 31, 140], [1, 1, 1e-9, 1e-9])])
def test_a_spectrum_may_be_narrow_or_steep(psd):
    found = random_response(shaken(arm=2e3), psd, files=False)['top']
    assert found == pytest.approx(rms_of(lambda f: transmissibility(f, arm=2e3), psd), rel=1e-4)


def test_a_steady_load_rounding_and_zeros_add_nothing():
    def record(problem, top):
        rounding = eval_stress(problem, [[0.05, 0.3]])[0, 0]
        return {'top': top, 'zero': 0.0, 'constant': 0.1 + 0 * top, 'rounding': rounding}

    given = {'loss': 0.05, 'mean': 1e-7, 'record': record}
    found = random_response(shaken, PSD, given, files=False)
    assert found.pop('top') == pytest.approx(rms_of(lambda f: transmissibility(f, loss=0.05)), 1e-3)
    assert_allclose(list(found.values()), 0, atol=1e-9)


@pytest.mark.parametrize(
    'function',
    [abs, np.square, lambda top: top**3, lambda top: max(top, 0), lambda top: top + 0.01 * top**2],
)
def test_a_value_that_is_not_linear_is_refused_by_name(function):
    given = {'loss': 0.1, 'record': lambda problem, top: {'top': top, 'odd': function(top)}}
    with pytest.raises(ValueError, match="record gives 'odd', which is not linear"):
        random_response(shaken, PSD, given, files=False)


@pytest.mark.parametrize(
    'given, psd, message',
    [
        ({}, PSD, 'top has a resonance with next to no damping at 25'),
        (
            {'loss': 0.1, 'wave': lambda at: np.cos(at) ** 3, 'n_step': 17},
            PSD,
            r'harmonics \[1, 3\]',
        ),
        ({'loss': 0.1, 'wave': lambda at: 0.0}, PSD, r'harmonics \[\]'),
        ({}, ([20, 10], [1, 1]), 'positive, and rising'),
        ({}, ([10, 20], [1, -1]), 'densities must be'),
        ({}, ([10, 20, 30], [1, 1]), 'of equal length'),
        ({}, [(10, 1), (20, 1), (30, 1)], 'of equal length'),
    ],
)
def test_what_has_no_rms_is_refused(given, psd, message):
    with pytest.raises(ValueError, match=message):
        random_response(shaken, psd, given, files=False)


def test_the_files_hold_the_spectra_and_the_stress_also_of_unrecorded_modes(tmp_path):
    (tmp_path / 'psd.csv').write_text(
        'Made up\nFrequency (Hz);PSD (1/Hz)\n5;0,01\n20;0,04\n60;0,04\n140;0,007\n'
    )
    given = {'loss': 0.01, 'cells': 8, 'mean': 1e-7, 'output_dir': tmp_path}
    given['record'] = lambda problem, top: {'base': np.cos(2 * np.pi * problem.ts.time)}
    found = random_response(shaken, tmp_path / 'psd.csv', given, stress=True)
    table, mesh = (
        read_table(tmp_path / 'block_random.csv'),
        meshio.read(tmp_path / 'block_random.vtu'),
    )
    assert np.trapezoid(table['base_psd'], table['frequency']) == pytest.approx(
        found['base'] ** 2, 1e-3
    )
    assert (tmp_path / 'block_random.png').exists()

    def shear(hertz, y):
        modulus = wave_modulus(hertz, loss=0.01)
        number = 2 * np.pi * hertz / np.sqrt(modulus)
        return AMPLITUDE * modulus * number * np.sin(number * (1 - y)) / np.cos(number)

    for y in (0.25, 0.5):
        node = np.abs(mesh.points[:, 1] - y).argmin()
        expected = 3**0.5 * rms_of(lambda f, y=y: shear(f, y))
        assert mesh.point_data['rms_von_mises_stress'].ravel()[node] == pytest.approx(
            expected, 2e-3
        )


@pytest.mark.parametrize('term', ['dw_tl_viscoelastic.i.Omega(m.law, v, u)', None])
def test_it_goes_with_a_preload_at_finite_strain_and_with_reactions(term):
    keywords = shaken(
        arm=5e3, record=lambda problem, top: {'force': eval_reaction(problem, 'Base')[0]}
    )
    if term is not None:
        keywords['equations'] = {'balance': f'dw_dot.i.Omega(m.rho, v, ddu) + {term} = 0'}

    def force(hertz):
        modulus = wave_modulus(hertz, arm=5e3)
        number = 2 * np.pi * hertz / np.sqrt(modulus)
        return 0.1 * AMPLITUDE * modulus * number * np.tan(number)

    assert random_response(keywords, PSD, files=False)['force'] == pytest.approx(
        rms_of(force), 1e-3
    )


def test_the_command_prints_the_rms_and_its_files(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = example_path('damper_design')
    assert not main(
        ['random', str(path), '--psd', str(path.with_name('base_motion.csv')), '--stress']
    )
    assert all(word in capsys.readouterr().out for word in ['| tip'])
    assert len(list(tmp_path.glob('output/*/damper_design_random.*'))) == 3


def test_a_magnitude_that_only_the_spectrum_would_turn_over_is_refused():
    given = {'loss': 0.1, 'record': lambda problem, top: {'size': abs(100 + top)}}
    with pytest.raises(ValueError, match="'size', which is not linear"):
        random_response(shaken, ([5, 140], [1e4, 1e4]), given, files=False)


@pytest.mark.parametrize(
    'text, message',
    [
        ('f (Hz),PSD dB\n20,1\n80,2\n', 'must be a square per hertz'),
        ('f (Hz),ASD (g/sqrt(Hz))\n20,1\n80,2\n', 'must be a square per hertz'),
        ('f (Hz),PSD\n,1\n80,2\n90,2\n', 'row 2.*is missing'),
        ('f (Hz),x,y\n20,1,1\n80,2,2\n', 'one column of densities'),
    ],
)
def test_a_table_that_is_no_plain_spectrum_is_refused(tmp_path, text, message):
    (tmp_path / 'psd.csv').write_text(text)
    with pytest.raises(ValueError, match=message):
        random_response(shaken, tmp_path / 'psd.csv', files=False)


@pytest.mark.parametrize('header', ['PSD (g^2/Hz)', 'g²/Hz', 'density ((m/s^2)^2/Hz)'])
def test_a_spectrum_of_accelerations_is_refused_for_a_given_displacement(tmp_path, header):
    (tmp_path / 'psd.csv').write_text(f'f (Hz),{header}\n20,1\n80,2\n', encoding='utf-8')
    with pytest.raises(ValueError, match='the spectrum is one of accelerations'):
        random_response(shaken(loss=0.1), tmp_path / 'psd.csv', files=False)


def test_the_strains_are_judged_at_three_times_their_rms():
    """Near its first resonance, the layer's largest shear is pi / 2 times the top's motion."""
    psd = np.array([[20, 30], [1.0, 1.0]])
    strain = 3 * np.pi / 4 * AMPLITUDE * rms_of(lambda f: transmissibility(f, loss=0.02), psd)
    random_response(shaken(loss=0.02), psd * [[1], [(0.085 / strain) ** 2]], files=False)
    with pytest.warns(MaxwellWarning, match='the terms assume small strains'):
        random_response(shaken(loss=0.02), psd * [[1], [(0.115 / strain) ** 2]], files=False)
