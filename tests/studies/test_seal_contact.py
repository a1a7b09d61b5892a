"""The shipped seal when it is free to lift off."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.examples import example_path
from sfepy_maxwell.studies.descriptions import run
from sfepy_maxwell.studies.seal_gaps import GapMap, lift_off_verdict
from sfepy_maxwell.studies.verification.study import last_amplitude


@pytest.mark.long
def test_three_times_the_papers_orbit_opens_a_channel(tmp_path, capsys):
    """Against a Fourier solution on the exact cylinder. The steps are long, to save time."""
    arguments = {'contact': True, 'orbit': 0.003, 'steps_per_cycle': 20}
    _, history = run(
        example_path('seal'), {**arguments, 'output_dir': str(tmp_path)}, save_results=False
    )
    assert_allclose(last_amplitude(history, 'force_x', 20), 7.96370 + 1.78614j, rtol=0.01)
    for kind, expected in [
        ('gap', [16.74e-6, 13.95e-6, 13.66e-6]),
        ('pressure', [37.83e3, 42.56e3, 43.64e3]),
    ]:
        last = [history[f'{kind}_{name}'][-20:] for name in ('end', 'quarter', 'middle')]
        assert_allclose(np.max(last, axis=1), expected, rtol=0.03)
        assert not np.min(last, axis=1).any()
    assert np.abs(history['balance']).max() < 1e-12 * history['elastic'].max()
    assert capsys.readouterr().out.splitlines()[-1].startswith('The seal leaks at 10 Hz: a channel')
    assert (tmp_path / 'seal.png').exists()


@pytest.mark.parametrize(
    'rows, verdict',
    [
        (['000', '000', '000', '000'], 'The seal stays closed at 7 Hz.'),
        (
            ['201', '000', '000', '000'],
            'The seal lifts at its ends at 7 Hz, by up to 2 µm, and still',
        ),
        (['000', '030', '000', '000'], 'lifts in places'),
        (['540', '000', '000', '037'], 'with a gap of 3 µm at its narrowest, over 90 degrees'),
    ],
)
def test_the_verdict_finds_a_channel_that_winds_across_the_angle_zero(rows, verdict):
    gap = 1e-6 * np.array([list(map(int, row)) for row in rows])
    surface = GapMap(np.arange(0, 360, 90), np.linspace(0, 1, 3), gap)
    assert verdict in lift_off_verdict(surface, np.zeros((3, 5)), 7)
