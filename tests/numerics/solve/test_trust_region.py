"""The trust region, against dense solutions with the springs in the matrix."""

import numpy as np
import pytest

from sfepy_maxwell.numerics.solve.trust_region import TrustRegion


def corrections(softest, radius):
    """Newton's correction and the limited one, for a matrix with one soft motion."""
    random = np.random.default_rng(0)
    weights, motions = random.uniform(1, 4, 30), np.linalg.qr(random.standard_normal((30, 30)))[0]
    motions = np.sqrt(weights)[:, None] * motions
    matrix = motions * np.r_[softest, np.geomspace(0.01, 1, 29)] @ motions.T
    load, region = 1e-3 * random.standard_normal(30), TrustRegion()
    newton, region.radius = np.linalg.solve(matrix, load), radius
    limited = region.limited(newton, weights, lambda force: np.linalg.solve(matrix, force))
    sprung = np.linalg.solve(matrix + region.springs * np.diag(weights), load)
    assert limited == pytest.approx(sprung, abs=1e-6 * np.abs(sprung).max())
    return newton, limited, load, np.sqrt(weights)


def test_a_short_correction_stays_as_it_is():
    newton, limited, *_ = corrections(1e-6, np.inf)
    assert limited is newton


@pytest.mark.parametrize('softest', [1e-6, -1e-6])
def test_a_long_correction_is_cut_to_the_radius_and_leads_downhill(softest):
    newton, limited, load, roots = corrections(softest, 5.0)
    assert np.linalg.norm(roots * newton) > 50 and np.sign(newton @ load) == np.sign(softest)
    assert 3.5 < np.linalg.norm(roots * limited) <= 5 and limited @ load > 0
