"""Linear constraints x = T z + g, whatever conditions they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr, solve_triangular
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .arrays import (
    Array,
    Matrix,
    Operator,
    Recipe,
    SolveError,
    Sparse,
    assembled,
    magnitudes,
    penalties_in,
    with_penalties,
)
from .blocks import compact, threaded_multiplier, triple_product
from .linear import SingularError
from .linear.failures import explain_failures

DEPENDENT = 1e-6  # Equations of unit length with a smaller singular value repeat each other.
WIDEST = 100  # Groups of more unknowns are solved for some of them, which keeps the result sparse.


class Constraints:
    """The basis T of the motions that are allowed.

    Every vector splits into an allowed part and a normal part, orthogonal to it. The normal
    part lives on the DOFs `rows`; the data g of the supports are given there. `ties` lists each
    `Tie` among the conditions, whose forces are no reactions.
    """

    def __init__(self, basis: Sparse, ties: Sequence[Any] = ()) -> None:
        self.ties = ties
        self.basis = compact(sp.csr_array(basis, copy=True))
        self.basis.eliminate_zeros()
        self.transpose = sp.csr_array(self.basis.T)
        self.size, self.n_free = self.basis.shape

        per_row, per_column = np.diff(self.basis.indptr), np.diff(self.transpose.indptr)
        self._lengths = np.maximum(self.transpose.power(2) @ np.ones(self.size), 1e-300)
        is_shared = magnitudes(self.basis) @ (per_column > 1).astype(float) > 0
        self.rows = np.flatnonzero((per_row != 1) | is_shared)
        local = self.basis[self.rows]
        self._local = sp.csr_array(local[:, np.unique(local.indices)])
        self._local_transpose = sp.csr_array(self._local.T)

        gram = sp.csc_array(self._local_transpose @ self._local)
        diagonal = gram.diagonal()
        try:
            is_diagonal = abs(gram).sum() <= (1 + 1e-15) * diagonal.sum()
            with explain_failures('SuperLU, on the lcbcs,'):
                self._solve = (lambda rhs: rhs / diagonal) if is_diagonal else splu(gram).solve
        except SingularError as error:
            raise SolveError(
                'the linear combination conditions (lcbcs) depend on each other; '
                'check that a rigid region has enough nodes'
            ) from error
        # The usual case, of small orthogonal groups, needs just one product.
        self.projector: Sparse | None = None
        if is_diagonal and np.diff(self._local_transpose.indptr).max(initial=0) <= 8:
            self.projector = sp.csr_array(
                sp.eye_array(len(self.rows))
                - self._local @ sp.diags_array(1 / diagonal) @ self._local_transpose
            )

    def normal(self, values: Array) -> Array:
        """The normal part of values given on `rows`."""
        if self.projector is not None:
            return self.projector @ values
        if np.iscomplexobj(values):
            return self.normal(values.real) + 1j * self.normal(values.imag)
        return values - self._local @ self._solve(self._local_transpose @ values)

    def spread(self, values: Array) -> Array:
        """Values on `rows` as a full vector."""
        full = np.zeros(self.size, dtype=values.dtype)
        full[self.rows] = values
        return full

    def normal_part(self, vector: Array) -> Array:
        return self.spread(self.normal(vector[self.rows]))

    def impose(self, vector: Array, values: Array) -> Array:
        """The nearest vector whose normal part has these values."""
        return vector - self.normal_part(vector) + self.spread(values)

    def coordinates(self, vector: Array) -> Array:
        """Roughly the z of a vector, as a first guess: exactly so where T is orthogonal."""
        return (self.transpose @ vector) / self._lengths

    def reduce(self, matrix: Sparse) -> Sparse:
        """T' A T."""
        return self.reduce_sum([(1.0, matrix)])

    def reduce_sum(self, parts: Matrix) -> Sparse:
        """The same for the sum of factor * matrix, which is never held as a whole."""
        matrices = assembled(parts)
        reduced = triple_product(self.transpose, matrices, self.basis)
        reduced.recipe = Recipe(partial(self.reduce_sum, parts), partial(self._times, parts))
        return with_penalties(reduced, penalties_in(matrices))

    def _times(self, parts: Matrix, z: Array) -> Array:
        x, total = self.basis @ z, np.zeros(self.size)
        for factor, part in parts:
            if factor != 0 and part.nnz:
                is_plain = not isinstance(part, Operator) and part.format == 'csr'
                total = total + factor * (threaded_multiplier(part)(x) if is_plain else part @ x)
        return self.transpose @ total

    def columns_on(self, dofs: Array) -> Array:
        """The mask of the allowed motions that move any of the masked DOFs."""
        return magnitudes(self.transpose) @ dofs.astype(float) > 0

    def tied_to(self, dofs: Array) -> Array:
        """The masked DOFs and all that the constraints tie to them."""
        while True:
            wider = dofs | (magnitudes(self.basis) @ self.columns_on(dofs).astype(float) > 0)
            if np.array_equal(wider, dofs):
                return dofs
            dofs = wider

    def only(self, columns: Array) -> 'Constraints':
        """The constraints that also hold all but the masked motions."""
        if columns.all():
            return self
        return Constraints(self.basis[:, np.flatnonzero(columns)], self.ties)


@dataclass(frozen=True)
class Elimination:
    """The solutions z = basis @ y + inverse @ b of the equations C z = b."""

    basis: Sparse
    inverse: Sparse
    kept: Array  # The mask of the unknowns that no equation touches; they come first in y.


def eliminate(equations: Sparse) -> Elimination:
    """Solve equations with rows of about unit length, which couple the unknowns in groups.

    Small groups of one shape are solved together by singular value decomposition, so equations that
    repeat each other are harmless. The caller checks that b does not contradict itself.
    """
    equations = sp.csr_array(equations, copy=True)
    equations.data[np.abs(equations.data) < 1e-14] = 0.0
    equations.eliminate_zeros()
    n_rows, size = equations.shape
    graph = sp.block_array([[None, equations], [equations.T, None]], format='csr')
    n_groups, labels = connected_components(graph, directed=False)
    by_row, by_column = labels[:n_rows], labels[n_rows:]
    heights, widths = (np.bincount(part, minlength=n_groups) for part in (by_row, by_column))
    row_order, column_order = (np.argsort(part, kind='stable') for part in (by_row, by_column))

    kept = heights[by_column] == 0
    bases = [sp.csc_array(sp.eye_array(size))[:, np.flatnonzero(kept)]]
    inverse = sp.csr_array((size, n_rows))
    for height, width in np.unique(np.c_[heights, widths][heights * widths > 0], axis=0):
        groups = np.flatnonzero((heights == height) & (widths == width))
        rows = row_order[(np.cumsum(heights) - heights)[groups, None] + np.arange(height)]
        columns = column_order[(np.cumsum(widths) - widths)[groups, None] + np.arange(width)]
        if width > WIDEST:
            for own_rows, own_columns in zip(rows, columns, strict=True):
                basis, solutions = _pivoted(equations[own_rows][:, own_columns].toarray())
                spread = sp.eye_array(size, format='csc')[:, own_columns]
                bases.append(spread @ basis)
                inverse = (
                    inverse + spread @ solutions @ sp.eye_array(n_rows, format='csr')[own_rows]
                )
            continue
        i, j = (index.ravel() for index in np.broadcast_arrays(rows[:, :, None], columns[:, None]))
        left, singular, right = np.linalg.svd(
            equations[i, j].reshape(-1, height, width), full_matrices=height < width
        )
        rank = min(height, width)
        is_held = singular > DEPENDENT
        reciprocal = np.where(is_held, 1 / np.where(is_held, singular, 1.0), 0.0)
        blocks = np.einsum('gik,gk,gkj->gij', left[:, :, :rank], reciprocal, right[:, :rank])
        inverse = inverse + sp.csr_array((blocks.ravel(), (j, i)), shape=inverse.shape)

        group, free = np.nonzero(np.arange(width) >= is_held.sum(axis=1)[:, None])
        bases.append(
            sp.csc_array(
                (
                    right[group, free].ravel(),
                    columns[group].ravel(),
                    width * np.arange(len(group) + 1),
                ),
                shape=(size, len(group)),
            )
        )
    return Elimination(sp.csr_array(sp.hstack(bases)), inverse, kept)


def _pivoted(equations: Array) -> tuple[Sparse, Sparse]:
    """The `basis` and the `inverse` of one group, without entries that rounding hides."""
    left, upper, order = qr(equations, mode='economic', pivoting=True)
    rank, count = np.count_nonzero(np.abs(upper.diagonal()) > DEPENDENT), len(order)
    both = solve_triangular(upper[:rank, :rank], np.c_[-upper[:rank, rank:], left[:, :rank].T])
    both = sp.csr_array(both * (np.abs(both) > 1e-13))
    rest = sp.eye_array(count - rank, both.shape[1], format='csr')
    both = sp.csc_array(sp.vstack([both, rest], format='csr')[np.argsort(order)])
    return both[:, : count - rank], both[:, count - rank :]
