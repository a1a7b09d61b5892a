"""Element matrices are summed as a loop over the cells would sum them."""

import numpy as np
import pytest

from sfepy_maxwell.numerics import pattern


@pytest.mark.parametrize('is_frequent', [False, True])
@pytest.mark.parametrize('widths', [(1, 1), (3, 3), (1, 2), (3, 1)])
def test_a_pattern_sums_what_a_dense_matrix_does(monkeypatch, widths, is_frequent):
    monkeypatch.setattr(pattern, 'CHUNK', 2000)
    random = np.random.default_rng(0)
    # Nodes repeat within a cell, and the first has more neighbours than a byte can count.
    nodes = random.integers(0, 9, (200, 3)) * [0, 1, 1], random.integers(0, 400, (200, 4))
    values = random.standard_normal((200, 3 * widths[0], 4 * widths[1], 2)) @ [1, 1j]
    expected = np.zeros((1300, 1300), complex)
    for cell, matrix in enumerate(values):
        rows, columns = (
            (width * one[cell] + np.arange(width)[:, None]).ravel()
            for one, width in zip(nodes, widths, strict=True)
        )
        np.add.at(expected, (5 + rows[:, None], 7 + columns), -2 * matrix)
    block = pattern.Pattern(*nodes, widths).matrix(values.__getitem__, -2.0, is_frequent)
    assert np.abs(pattern.placed(block, 5, 7, 1300).toarray() - expected).max() < 1e-12
