"""Frequency sweeps."""

import numpy as np
import pytest
from expected import may_warn
from numpy.testing import assert_allclose

from sfepy_maxwell import read_table, sweep
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.numerics.frequency import harmonic
from sfepy_maxwell.studies.descriptions import run
from sfepy_maxwell.studies.sweep import parse_frequencies
from sfepy_maxwell.studies.verification.benchmarks import damper_shear_modulus

LAYER = example_path('layer')


@may_warn('step over a peak')
def test_the_table_follows_the_closed_form(tmp_path):
    table = sweep(LAYER, '5:500:12', {'output_dir': str(tmp_path)})
    omega = 2 * np.pi * np.geomspace(5, 500, 12)
    wave = 0.05 * omega * np.sqrt(1100 / damper_shear_modulus(omega / (2 * np.pi)))
    top = -1j / np.cos(wave)
    stiffness = -(omega**2) * 1100 * 0.05**2 / 16 * np.tan(wave) / wave
    expected = {
        'frequency': omega / (2 * np.pi),
        'dissipated': np.pi * 1e-8 * stiffness.imag,
        'top_min': -abs(top),
        'top_max': abs(top),
        'top_mean': 0 * omega,
        'top_amplitude': abs(top),
        'top_phase': np.angle(top, deg=True),
    }
    written = read_table(tmp_path / 'layer_sweep.csv')
    assert list(written) == list(expected)
    for name, values in expected.items():
        assert_allclose(
            written[name], values, rtol=1e-5, atol=1e-12 * (name == 'top_mean'), err_msg=name
        )
        assert np.array_equal(written[name], table[name])
    assert (tmp_path / 'layer_sweep.png').exists()


@pytest.mark.long
def test_a_few_factorizations_give_what_one_per_frequency_does(tmp_path, monkeypatch):
    counted, factorized = [], harmonic.HarmonicSolver._factorized
    monkeypatch.setattr(
        harmonic.HarmonicSolver,
        '_factorized',
        lambda *arguments: counted.append(1) or factorized(*arguments),
    )
    arguments = {'output_dir': str(tmp_path), 'steps_per_cycle': 4, 'periodic': True}
    table = sweep(example_path('mount'), '10:1000:60', arguments)
    assert len(counted) <= 8
    for row in (7, 36, 55):
        history = run(
            example_path('mount'),
            arguments | {'frequency': table['frequency'][row]},
            save_results=False,
        )[1]
        assert_allclose(table['dissipated'][row], history['dissipated'][-1], rtol=1e-6)
        for name in ('top', 'base_force'):
            assert_allclose(
                table[f'{name}_amplitude'][row], np.hypot(*history[name][:2]), rtol=1e-6
            )


@pytest.mark.long
@may_warn('step over a peak')
def test_more_resonances_than_one_basis_holds_are_solved_in_parts(tmp_path, monkeypatch):
    batches, solve = [], harmonic.HarmonicSolver.solve
    monkeypatch.setattr(
        harmonic.HarmonicSolver,
        'solve',
        lambda *given: batches.append(len(given[1])) or solve(*given),
    )
    whole = sweep(LAYER, '10:2000:16', {'output_dir': str(tmp_path)})
    # The smaller batches that follow look for peaks between the frequencies.
    assert batches[0] == 16 and 8 not in batches[:2]
    batches.clear()
    monkeypatch.setattr(harmonic, 'MOST_VECTORS', 8)
    parts = sweep(LAYER, '10:2000:16', {'output_dir': str(tmp_path)})
    assert batches[:2] == [16, 8]
    assert_allclose(parts['top_amplitude'], whole['top_amplitude'], rtol=1e-6)


@pytest.mark.parametrize(
    'text', ['', '0,1', '1:10', '10:1:5', '1:10:1', '1,a', 'nan', '1:10:1e9', [[1, 2]]]
)
def test_bad_frequencies_are_refused(text):
    with pytest.raises(ValueError, match='positive numbers in Hz'):
        parse_frequencies(text)


def test_a_description_with_no_load_cycle_is_refused(tmp_path):
    with pytest.raises(ValueError, match='ts.maxwell_periodic'):
        sweep(example_path('creep'), [1], {'output_dir': str(tmp_path)})
