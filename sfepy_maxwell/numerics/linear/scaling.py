"""Scaling that removes the units from a matrix of coupled fields."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Matrix, Sparse, assembled, combine, is_symmetric, magnitudes, scaled


def equilibrate(matrix: Sparse, symmetric: bool) -> tuple[Array, Array]:
    """Row and column factors, powers of two, that bring the pivots near one.

    A matrix whose diagonal misleads may carry the rough sizes of its `pivots` as an attribute.
    """
    diagonal = matrix.diagonal()
    pivots = diagonal if symmetric else getattr(matrix, 'pivots', diagonal)
    if np.isrealobj(pivots) and np.all(pivots > 0) and (symmetric or _leads(matrix, pivots)):
        rows = columns = pivots**-0.5
    else:
        sizes = magnitudes(matrix)
        rows, columns = _scale_pivots(sizes, np.abs(diagonal))
        for _ in range(3):  # Ruiz's iteration.
            now = scaled(sizes, rows, columns)
            rows = rows / _positive(now.max(axis=1).toarray().ravel()) ** 0.5
            columns = columns / _positive(now.max(axis=0).toarray().ravel()) ** 0.5
    rows, columns = _powers_of_two(rows), _powers_of_two(columns)
    return rows, rows if symmetric else columns


def equilibrate_sum(parts: Matrix, size: int) -> tuple[Array, Array]:
    """The same for the sum of factor * matrix, which is formed only if its diagonal will not do."""
    parts = assembled(parts)
    diagonal = sum((factor * part.diagonal() for factor, part in parts), np.zeros(size))
    is_positive = np.isrealobj(diagonal) and np.all(diagonal > 0)
    if is_positive and all(is_symmetric(part) for _, part in parts):
        factors = _powers_of_two(diagonal**-0.5)
        return factors, factors
    matrix = combine(parts, size)
    return equilibrate(matrix, is_symmetric(matrix))


def _leads(matrix: Sparse, diagonal: Array) -> bool:
    """Whether no entry is much larger than the diagonal ones of its row and its column."""
    values = scaled(matrix, diagonal**-0.5, diagonal**-0.5).data
    return bool(max(values.max(), -values.min()) < 2)


def _powers_of_two(factors: Array) -> Array:
    return np.exp2(np.round(np.log2(factors)))


def _scale_pivots(sizes: Sparse, diagonal: Array) -> tuple[Array, Array]:
    """A multiplier's pivot is not its diagonal, but what eliminating its neighbours leaves."""
    pairs = sp.coo_array(sizes.multiply(sizes.T))
    i, j = pairs.row, pairs.col
    leans = (
        (pairs.data > 4 * diagonal[i] * diagonal[j])
        & (diagonal[j] > 0)
        & ((j < i) | (diagonal[i] == 0))
    )
    i, j, size = i[leans], j[leans], len(diagonal)
    if not len(i):
        return (_positive(diagonal) ** -0.5,) * 2
    along, down = (
        np.bincount(i, sizes[a, b] ** 2 / diagonal[j], size) for a, b in [(i, j), (j, i)]
    )
    middle = _positive(diagonal + np.sqrt(along * down)) ** -0.5
    tilt = (_positive(down) / _positive(along)) ** 0.25
    return middle * tilt, middle / tilt


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, 1.0)
