"""Names for array types, and a few operations on sparse matrices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from math import factorial
from operator import add
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[Any]
Sparse = Any  # A scipy.sparse array in CSR format.
Matrix = list[tuple[complex, Sparse]]  # Stands for the sum of factor * matrix.
Products = list[tuple[float, Sparse, Array]]  # Stands for the sum of factor * matrix @ vector.

EPS = float(np.finfo(float).eps)
ROWS = 1024  # So many rows of a matrix stay in the processor's cache.


class SolveError(RuntimeError, ValueError):
    """The equations could not be solved."""


class ConvergenceError(SolveError):
    """An attempt has failed, and a smaller step may succeed. `cure` is for when none does."""

    def __init__(self, message: str, cure: str = '') -> None:
        super().__init__(message)
        self.cure = cure


class Operator:
    """A part of a `Matrix` that multiplies vectors without being assembled."""

    shape: tuple[int, int]
    nnz: int  # Zero only if it is empty.

    def __matmul__(self, vector: Array) -> Array:
        raise NotImplementedError

    def assembled(self) -> Sparse:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Penalty:
    """A very stiff part of a matrix: rubber's resistance to a change of volume, or contact's.

    It is thousands of times the rest, and multigrid must take it apart from that. A matrix carries
    it along as a hint, so a solver that lacks it is slow, but never wrong.

    Attributes
    ----------
    source
        Penalties of one source differ only in their moduli.
    dofs
        Where the displacement lies among all DOFs.
    moduli
        The bulk modulus, as one number or by [cell, point].
    rows
        Makes `left` and `right`, [cell and pressure, DOF within `dofs`], so that the matrix is
        left' times the moduli times right. Then the pressures [cell, pressure] that stand for a
        uniform one.
    is_contact
        Whether its rows are springs on a surface. Each then counts as a cell.
    """

    source: object
    dofs: slice
    moduli: Array | complex
    rows: Callable[[], tuple[Sparse, Sparse, Array]]
    is_contact: bool = False

    def times(self, factor: complex) -> 'Penalty':
        return self if factor == 1 else replace(self, moduli=factor * self.moduli)


def penalties_of(matrix: Sparse) -> tuple[Penalty, ...]:
    """The penalties known to be in a matrix. They stay over all DOFs when it is reduced."""
    return getattr(matrix, 'penalties', ())


def with_penalties(matrix: Sparse, penalties: Iterable[Penalty]) -> Sparse:
    """Note on a new matrix which penalties are in it, and return it."""
    matrix.penalties = tuple(penalties)
    return matrix


def penalties_in(parts: Matrix) -> list[Penalty]:
    """The penalties of the sum of factor * matrix."""
    return [one.times(factor) for factor, part in parts for one in penalties_of(part)]


@dataclass(frozen=True)
class Recipe:
    """How a matrix follows from parts that are kept anyway, so that it need not be.

    Attributes
    ----------
    make
        Gives the matrix again.
    times
        Its product with a vector, which is slower than the matrix's own.
    """

    make: Callable[[], Sparse]
    times: Callable[[Array], Array]


def recipe_of(matrix: Sparse) -> Recipe | None:
    """The recipe of a matrix, if it knows its parts."""
    return getattr(matrix, 'recipe', None)


def assembled(parts: Iterable[tuple[complex, Sparse]]) -> Matrix:
    """The parts that are not zero, each as a sparse matrix."""
    return [
        (factor, matrix.assembled() if isinstance(matrix, Operator) else matrix.tocsr())
        for factor, matrix in parts
        if factor != 0 and matrix.nnz
    ]


def signature(matrix: Matrix) -> tuple[tuple[complex, int], ...]:
    """A key that is equal for two sums of the very same matrices with the same factors."""
    return tuple((factor, id(part)) for factor, part in matrix)


def sum_products(products: Products) -> Array | float:
    """The sum of factor * matrix @ vector, for full vectors."""
    return sum((factor * (matrix @ vector) for factor, matrix, vector in products), 0.0)


def combine(parts: Iterable[tuple[complex, Sparse]], size: int) -> Sparse:
    """The sum of factor * matrix."""
    parts = assembled(parts)
    if not parts:
        return sp.csr_array((size, size))
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    sums = [_revalued(group[0][1], partial(_sum_of_values, group)) for group in by_pattern(parts)]
    return with_penalties(reduce(add, sums), penalties_in(parts))


def by_pattern(parts: Matrix) -> list[Matrix]:
    """The parts, in groups that share the very same arrays for their pattern."""
    groups: dict[tuple, Matrix] = {}
    for factor, part in parts:
        key = (part.indices.ctypes.data, part.indptr.ctypes.data)
        groups.setdefault(key, []).append((factor, part))
    return list(groups.values())


def _sum_of_values(group: Matrix, first: Array) -> Array:
    return reduce(add, (factor * part.data for factor, part in group))


def _revalued(matrix: Sparse, change: Callable[[Array], Array]) -> Sparse:
    """Other values on the same pattern, which is shared and not copied."""
    # SciPy sorts a pattern in place when it needs to, which would scramble the other's values.
    matrix.sum_duplicates()
    result = sp.csr_array((change(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    result.has_canonical_format = True
    return result


def magnitudes(matrix: Sparse) -> Sparse:
    return _revalued(matrix, np.abs)


def scaled(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    """diag(rows) @ matrix @ diag(columns)."""

    def change(data: Array) -> Array:
        result, starts = np.empty(len(data), np.result_type(data, rows, columns)), matrix.indptr
        for first in range(0, len(rows), ROWS):
            bounds = starts[first : first + ROWS + 1]
            own, factors = slice(bounds[0], bounds[-1]), rows[first : first + ROWS]
            np.multiply(data[own], np.repeat(factors, np.diff(bounds)), out=result[own])
            result[own] *= columns.take(matrix.indices[own])
        return result

    return with_penalties(_revalued(matrix, change), _row_penalties(matrix, rows, columns))


def _row_penalties(matrix: Sparse, rows: Array, columns: Array | None = None) -> list[Penalty]:
    """Those that stay penalties, because all of their rows get one factor and the columns none."""
    return [
        one.times(rows[one.dofs.start])
        for one in penalties_of(matrix)
        if len(rows) >= one.dofs.stop
        and rows[one.dofs.start] != 0
        and np.all(rows[one.dofs] == rows[one.dofs.start])
        and (columns is None or np.all(columns == 1))
    ]


def keep_rows(matrix: Sparse, rows: Array) -> Sparse:
    """The matrix with the rows outside the mask emptied; itself if they are empty already."""
    if not np.diff(matrix.indptr)[~rows].any():
        return matrix
    if not rows.any():
        return sp.csr_array(matrix.shape)
    kept = sp.csr_array(sp.diags_array(rows.astype(float)) @ matrix)
    return with_penalties(kept, _row_penalties(matrix, rows.astype(float)))


def sparse_rows(values: Array, columns: Array, width: int) -> Sparse:
    """The matrix of this width with values[row, k] in the column columns[row, k], as a copy."""
    starts = values.shape[1] * np.arange(len(values) + 1)
    return sp.csr_array((values.flatten(), columns.flatten(), starts), shape=(len(values), width))


def upper_triangle(matrix: Sparse) -> Sparse:
    """With 32-bit indices, and without the detour of SciPy's `triu` through another format."""
    size = matrix.shape[0]
    rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
    keep = matrix.indices >= rows
    starts = np.r_[0, np.cumsum(np.bincount(rows[keep], minlength=size))].astype(np.int32)
    return sp.csr_array(
        (matrix.data[keep], matrix.indices[keep].astype(np.int32, copy=False), starts),
        shape=matrix.shape,
    )


def filled_rows(matrix: Sparse) -> Array:
    """The mask of the rows that are not all zero."""
    return _revalued(matrix, lambda data: data != 0) @ np.ones(matrix.shape[1], bool)


def filled_columns(matrix: Sparse) -> Array:
    return np.ones(matrix.shape[0], bool) @ _revalued(matrix, lambda data: data != 0)


def is_symmetric(matrix: Sparse) -> bool:
    """Whether A equals its plain transpose to rounding, judged row by row on a random vector."""
    probe = np.random.default_rng(0).uniform(0.5, 1.5, matrix.shape[0])
    gap = np.abs(matrix @ probe - matrix.T @ probe)
    if np.all(gap <= 1e-12 * np.abs(matrix.diagonal()) * probe):  # This saves a copy.
        return True
    return bool(np.all(gap <= 1e-12 * (magnitudes(matrix) @ probe)))


@lru_cache(maxsize=64)
def _derivative_weights(offsets: tuple[float, ...], order: int) -> list[float]:
    times, weights, used = np.array(offsets), np.zeros(len(offsets)), list[int]()
    for index in np.argsort(np.abs(times), kind='stable'):
        if np.all(np.abs(times[used] - times[index]) > 1e-9):
            used = sorted([*used, index])
    # Lagrange's polynomials hold for uneven times, at which a linear system would be singular.
    for index in used if len(used) > order else ():
        others = times[[one for one in used if one != index]]
        coefficient = np.polynomial.polynomial.polyfromroots(others)[order]
        weights[index] = factorial(order) * coefficient / np.prod(times[index] - others)
    return weights.tolist()


def differentiate(samples: list[tuple[float, Array]], at: float, order: int) -> Array:
    """A derivative of the polynomial through (time, value) samples; exactly zero for a constant.

    Of samples at nearly the same time, as on both sides of a jump, only the nearest counts.
    """
    first = samples[0][1]
    total = np.zeros_like(first)
    if len(samples) > order:
        span = max(abs(time - at) for time, _ in samples)
        offsets = tuple(float(f'{(time - at) / span:.13g}') for time, _ in samples)
        for weight, (_, value) in zip(
            _derivative_weights(offsets, order)[1:], samples[1:], strict=True
        ):
            total += weight / span**order * (value - first)
    return total
