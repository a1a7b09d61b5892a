"""The shipped O-ring, and the mount under a weight."""

import numpy as np
import pytest

from sfepy_maxwell import sweep
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.studies.descriptions import run
from sfepy_maxwell.studies.o_ring_report import YEAR, during


@pytest.mark.long
def test_the_warm_o_ring_follows_and_the_cold_one_lifts_off(tmp_path, capsys):
    _, history = run(example_path('o_ring'), {'output_dir': str(tmp_path)})
    warm, cold = (during(history, 10 * YEAR + later) for later in (0, 7200))
    assert warm['force'].min() > 0 and not warm['gap'].any()
    assert cold['force'][1:6].max() == 0 < cold['force'][-1]
    assert 0.5 < cold['gap'].max() / (0.05 * 3.5) < 1
    sentence = capsys.readouterr().out.splitlines()[-1]
    assert 'follows at 20 degrees Celsius, but lifts off at -20' in sentence
    assert (tmp_path / 'o_ring.png').exists() and len(list(tmp_path.glob('o_ring.*.vtu'))) == 3


@pytest.mark.long
def test_the_mount_sags_under_its_weight_and_resonates_with_its_mass(tmp_path):
    def swept(weight, frequencies):
        arguments = {'weight': weight, 'steps_per_cycle': 4, 'output_dir': str(tmp_path)}
        return sweep(example_path('mount'), frequencies, arguments)

    hertz = np.linspace(8, 16, 33)
    table = swept(100, hertz)
    assert table['base_force_mean'] == pytest.approx(100, rel=1e-6)
    # The slope of the relaxed sag gives the stiffness, to which the arms add about a quarter.
    sags = [1e-5 * swept(weight, [1])['top_mean'][0] for weight in (95, 105)]
    relaxed = np.sqrt(10 / (sags[0] - sags[1]) / (100 / 9.81)) / (2 * np.pi)
    peak = hertz[table['top_amplitude'].argmax()]
    arms = 1 + np.sum(
        [0.35, 0.5, 0.75] / (1 + (2 * np.pi * peak * np.array([2e-2, 2e-3, 2e-4])) ** -2)
    )
    assert peak == pytest.approx(relaxed * arms**0.5, rel=0.03)
