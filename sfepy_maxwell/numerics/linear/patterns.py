"""Matrices in the form that the factorizations store them."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse, upper_triangle
from ..blocks import BLOCK, row_blocks, rows_of


def upper_with_diagonal(matrix: Sparse) -> Sparse:
    """The upper triangle with every diagonal entry stored, as the symmetric modes require."""
    diagonal = matrix.diagonal()
    if not diagonal.all():
        matrix = sp.csr_array(matrix + sp.diags_array((diagonal == 0).astype(float)))
        matrix.sort_indices()
    upper = upper_triangle(matrix)
    upper.data[upper.indptr[:-1]] = diagonal
    return upper


def take_values(old: Sparse, new: Sparse) -> bool:
    """Write a matrix into the entries of an older one. False if it has any further entries.

    Those of the size of rounding do not count: sums that cancel drop out of a matrix at random.
    After False, the older matrix is of no use.
    """
    if np.array_equal(old.indptr, new.indptr) and np.array_equal(old.indices, new.indices):
        old.data[:] = new.data
        new.data, new.indices = old.data, old.indices  # One copy is enough.
        return True
    pivots = np.sqrt(np.abs(new.diagonal()))
    blocks = row_blocks(old, old.nnz // BLOCK)
    return all(_take_rows(rows_of(old, at), rows_of(new, at), pivots[at], pivots) for at in blocks)


def _take_rows(old: Sparse, new: Sparse, row_pivots: Array, pivots: Array) -> bool:
    known, wanted = _entry_numbers(old), _entry_numbers(new)
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    is_known = known[places] == wanted
    rows, columns = np.divmod(wanted[~is_known], new.shape[1])
    if np.any(np.abs(new.data[~is_known]) > 1e-11 * row_pivots[rows] * pivots[columns]):
        return False
    old.data[:] = 0.0
    old.data[places[is_known]] = new.data[is_known]
    return True


def _entry_numbers(matrix: Sparse) -> Array:
    """The place of each stored entry in the full matrix, row after row."""
    firsts = matrix.shape[1] * np.arange(matrix.shape[0], dtype=np.int64)
    return np.repeat(firsts, np.diff(matrix.indptr)) + matrix.indices
