"""Solving sparse equations of any extent, most of which give one unknown in terms of others."""

import numpy as np
import scipy.sparse as sp

from .arrays import Array, Sparse
from .constraints import DEPENDENT, eliminate
from .support_map import selection

PIVOT = 0.1  # The least size of a pivot, as a share of the largest in its row.


def substitute(equations: Sparse, n_dependent: int) -> tuple[Sparse, Sparse]:
    """The solutions z = basis @ y + inverse @ b of the equations C z = b.

    Gauss's elimination removes unknowns from among the first `n_dependent`. The equations that
    then remain between the others go to `eliminate`. Equations may repeat each other, and the
    caller checks that b does not contradict itself.
    """
    rest, (n_rows, size) = sp.csr_array(equations), equations.shape
    basis, sides = sp.eye_array(size, format='csr'), sp.eye_array(n_rows, format='csr')
    inverse = sp.csr_array((size, n_rows))
    if not n_rows:
        return basis, inverse
    # An entry that has fallen so far below those of its column is what rounding left of a zero.
    floors = np.maximum(DEPENDENT * abs(rest).max(axis=0).toarray().ravel(), 1e-12)
    floors[n_dependent:] = np.inf
    while len((pivots := _pivots(rest, floors))[0]):
        rows, columns, values = pivots
        left = np.setdiff1d(np.arange(rest.shape[0]), rows)
        kept = np.setdiff1d(np.arange(rest.shape[1]), columns)
        solve = selection(columns, rest.shape[1]).T @ sp.diags_array(1 / values)
        step = selection(kept, rest.shape[1]).T - solve @ rest[rows][:, kept]
        offsets = solve @ sides[rows]
        inverse, basis = inverse + basis @ offsets, basis @ step
        sides, rest = sides[left] - rest[left] @ offsets, sp.csr_array(rest[left] @ step)
        floors = floors[kept]
    if rest.nnz:
        solutions = eliminate(rest)
        inverse, basis = inverse + basis @ (solutions.inverse @ sides), basis @ solutions.basis
    return sp.csr_array(basis), sp.csr_array(inverse)


def _pivots(matrix: Sparse, floors: Array) -> tuple[Array, Array, Array]:
    """The rows, columns and values of pivots, none of which is in the row of another."""
    entries = matrix.tocoo()
    rows, columns, sizes = entries.row, entries.col, np.abs(entries.data)
    counts = np.bincount(columns, minlength=matrix.shape[1])
    sizes = sizes * (sizes > floors[columns])
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, rows, sizes)
    at = np.flatnonzero((sizes > 0) & (sizes >= PIVOT * largest[rows]))
    # Each row takes the column that the fewest others have, which keeps the result sparse.
    at = at[np.lexsort((columns[at], -sizes[at], counts[columns[at]]))]
    at = at[np.unique(rows[at], return_index=True)[1]]
    # The larger pivot wins. Chance settles ties, so that a long chain takes few rounds.
    at = np.random.default_rng(0).permutation(at)
    at = at[np.argsort(-sizes[at], kind='stable')]
    at = at[np.sort(np.unique(columns[at], return_index=True)[1])]
    shared = matrix[rows[at]][:, columns[at]].tocoo()
    at = np.delete(at, np.maximum(shared.row, shared.col)[shared.row != shared.col])
    return rows[at], columns[at], entries.data[at]
