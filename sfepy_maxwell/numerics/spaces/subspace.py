"""A growing basis of earlier solutions, and Galerkin solves in it.

A vector is its coefficients. A force is its work on the basis vectors, followed by a sketch of
its part that the supports do not carry: a fixed random projection onto SKETCH_SIZE numbers,
which keeps the norm of any residual to within about 4 %. The residual is summed from sketches
before its norm is taken, so no digits are lost as they would be in a Gram matrix, and unlike
in a QR factorization no images of the basis are stored or orthogonalized.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ..arrays import EPS, Array, Matrix, SolveError, Sparse, is_symmetric, signature
from ..blocks import gross_product
from ..constraints import Constraints
from ..linear.mkl import multiplier
from ..linear.scaling import equilibrate_sum

SKETCH_SIZE, SKETCH_COPIES = 384, 4
CACHED = 2**18  # So many numbers stay in the processor's cache.
NEGLIGIBLE = 1e-12  # The part of a vector, relative to it, that is not worth a basis vector.
# By so much the weights of two DOFs may drift apart, as those of a mass and of a spring do with the
# step. Beyond it, the rounding errors of the one would hide the residuals of the other.
DISTORTION = 100


class SubspaceError(SolveError):
    """The subspace cannot give this solution."""


@dataclass
class _Table:
    matrix: Sparse
    multiply: Callable[[Array], Array]
    is_symmetric: bool
    norm: float
    forces: Array  # Column j is the force matrix @ basis[j].


@dataclass(frozen=True)
class GalerkinSolution:
    """A Galerkin solution, with the norms of its residual, right-hand side and rounding noise."""

    solution: Array
    residual: float
    rhs: float
    noise: float


class Subspace:
    """Basis vectors are allowed motions or motions of the supports, orthonormal within each kind.

    Norms are taken after scaling by a `typical` matrix, so that stiff and soft parts, and
    fields with different units, count alike.
    """

    def __init__(self, constraints: Constraints, typical: Matrix, capacity: int) -> None:
        self.constraints, self.capacity = constraints, capacity
        self.size = 0
        self.work = 0.0  # Bytes read so far: the measure that linear solvers give their cost in.
        self._basis = np.empty((capacity, constraints.size))
        self._is_free = np.zeros(capacity, bool)
        self._lifts = np.empty((0, len(constraints.rows)))
        self._tables: dict[int, _Table] = {}
        self._factors: tuple[object, tuple] = (None, ())
        self._load: tuple[Array, int, Array] = (np.empty(0), 0, np.empty(0))

        rows, self._unit = equilibrate_sum(typical, constraints.size)
        self._row_scale, self._weights = rows, self._unit**-2.0
        self._support_weights = self._weights[constraints.rows]
        reduced = np.maximum(constraints.transpose.power(2) @ rows**-2.0, 1e-300) ** -0.5
        # By columns, a product reads the long vector in order.
        self._sketch = sp.csc_array(
            _embedding(constraints.n_free) @ sp.diags_array(reduced) @ constraints.transpose
        )

    def suits(self, typical: Matrix) -> bool:
        """Whether its norms still weigh the DOFs about as this matrix would."""
        changes = equilibrate_sum(typical, self.constraints.size)[1] / self._unit
        return bool(changes.max() <= DISTORTION * changes.min())

    def zeros(self) -> Array:
        return np.zeros(self.capacity)

    def vectors(self) -> Array:
        """The basis, one full vector in each row. Later calls begin with the same rows."""
        return self._basis[: self.size]

    def add(self, vector: Array) -> Array:
        """Extend the basis by what is new in an allowed motion, and return its coefficients."""
        size, basis = self.size, self._basis[: self.size]
        coefficients, before = self.zeros(), np.linalg.norm(vector / self._unit)
        length = before
        for _ in range(3):  # Gram-Schmidt, repeated while it cancels.
            shares = self._is_free[:size] * (basis @ (vector * self._weights))
            vector = vector - shares @ basis
            vector -= self.constraints.normal_part(vector)
            coefficients[:size] += shares
            self.work += 2 * basis.nbytes
            length, last = np.linalg.norm(vector / self._unit), length
            if length > 0.1 * last:
                break
        if length > NEGLIGIBLE * before:
            self._append(vector / length, is_free=True)
            coefficients[size] = length
        return coefficients

    def lift(self, values: Array, scale: float = 0.0) -> Array:
        if np.iscomplexobj(values):
            scale = max(scale, np.abs(values).max(initial=0.0))
            return self.lift(values.real, scale) + 1j * self.lift(values.imag, scale)
        coefficients = self.zeros()
        noise = NEGLIGIBLE * max(scale, np.abs(values).max(initial=0.0))
        at = np.flatnonzero(~self._is_free[: self.size])
        weights = self._support_weights
        for _ in range(3):
            shares = self._lifts @ (weights * values)
            values = values - shares @ self._lifts
            coefficients[at] += shares
            self.work += 2 * self._lifts.nbytes
            if np.abs(values).max(initial=0.0) <= noise:
                return coefficients
            values = self.constraints.normal(values)  # What cancels leaves tangential noise.
        length = np.sqrt(weights @ values**2)
        self._append(self.constraints.spread(values / length), is_free=False)
        self._lifts = np.vstack([self._lifts, values / length])
        coefficients[self.size - 1] = length
        return coefficients

    def absorb(self, vector: Array) -> Array:
        """The coefficients of any full vector, for which the basis grows as needed."""
        if not vector.any():
            return self.zeros()
        normal = self.constraints.normal_part(vector)
        return self.lift(
            normal[self.constraints.rows], np.abs(vector[self.constraints.rows]).max(initial=0.0)
        ) + self.add(vector - normal)

    def normal_part(self, vector: Array) -> Array:
        return vector * ~self._is_free

    def apply(self, matrix: Sparse, vector: Array) -> Array:
        return self._table(matrix).forces[:, : self.size] @ vector[: self.size]

    def force(self, load: Array) -> Array:
        last, size, force = self._load
        if load is not last and not np.array_equal(load, last):
            size, force = 0, np.concatenate([self.zeros(), self._sketch @ load])
        if size < self.size:
            force = force.copy()
            force[size : self.size] = self.project(load, size)
        self._load = (load, self.size, force)
        return force

    def project(self, loads: Array, start: int = 0) -> Array:
        """The work of full loads, the last axis, on the basis vectors from `start` on."""
        basis = self._basis[start : self.size]
        at = np.flatnonzero(loads if loads.ndim == 1 else loads.any(axis=0))
        if 8 * len(at) < loads.shape[-1]:
            loads, basis = loads[..., at], basis[:, at]
        self.work += basis.nbytes
        return loads @ basis.T

    def pair(self, force: Array, vectors: Array) -> Array:
        return vectors[..., : self.size] @ force[: self.size]

    def expand(self, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return self.expand(vector.real) + 1j * self.expand(vector.imag)
        self.work += self._basis[: self.size].nbytes
        return vector[..., : self.size] @ self._basis[: self.size]

    def expand_all(self, vectors: list[Array]) -> Array:
        """Several real vectors as full ones, from one reading of the basis."""
        basis, rows = self._basis[: self.size], np.array(vectors)[:, : self.size]
        self.work += len(vectors) * basis.nbytes
        full, width = (
            np.empty((len(vectors), basis.shape[1])),
            max(CACHED // max(len(basis), 1), 1024),
        )
        for start in range(0, basis.shape[1], width):
            for row, out in zip(rows, full, strict=True):
                np.matmul(row, basis[:, start : start + width], out=out[start : start + width])
        return full

    def image(self, matrix: Sparse, vector: Array) -> Array:
        """matrix @ vector for a real full vector."""
        return self._table(matrix).multiply(vector)

    def noise(self, matrix: Sparse, vector: Array) -> float:
        """The rounding error of a product."""
        return EPS * self._table(matrix).norm * abs(np.vdot(vector, vector)) ** 0.5

    def galerkin(self, matrix: Matrix, rhs: Array, lift: Array) -> GalerkinSolution:
        """Solve matrix @ w = rhs for the w with normal part `lift`."""
        size = self.size
        if self._factors[0] != (signature(matrix), size):
            free = np.flatnonzero(self._is_free[:size])
            forces = sum(factor * self._table(part).forces[:, :size] for factor, part in matrix)
            forces = np.asarray(forces)
            small = forces[np.ix_(free, free)]
            # LAPACK's own routines: a zero pivot only shows in the residual, with no warning.
            factorize, solve = scipy.linalg.get_lapack_funcs(('getrf', 'getrs'), (small,))
            factors = factorize(small)[:2] if len(free) else None
            self._factors = ((signature(matrix), size), (free, forces, solve, factors))
            self.work += len(matrix) * forces.nbytes + 0.2 * len(free) ** 3
        free, forces, solve, factors = self._factors[1]
        rhs = rhs - forces @ lift[:size]
        solution = lift.astype(rhs.dtype)
        change = np.zeros(size, rhs.dtype)
        if len(free):
            shares = solve(*factors, rhs[free])[0]
            if np.isfinite(shares).all():
                solution[free] = change[free] = shares
        unbalanced = rhs[self.capacity :]
        return GalerkinSolution(
            solution,
            float(np.linalg.norm(unbalanced - forces[self.capacity :] @ change)),
            float(np.linalg.norm(unbalanced)),
            sum(abs(factor) * self.noise(part, solution) for factor, part in matrix),
        )

    def _append(self, vector: Array, is_free: bool) -> None:
        if self.size == self.capacity:
            raise SubspaceError(f'the basis is full at {self.capacity} vectors')
        self._basis[self.size], self._is_free[self.size] = vector, is_free
        self.size += 1
        self._tabulate(list(self._tables.values()), self.size - 1)

    def _table(self, matrix: Sparse) -> _Table:
        if id(matrix) not in self._tables:
            norm = np.max(self._row_scale * gross_product(matrix, self._unit))
            forces = np.zeros((self.capacity + self._sketch.shape[0], self.capacity), order='F')
            table = self._tables[id(matrix)] = _Table(
                matrix, multiplier(matrix), is_symmetric(matrix), norm, forces
            )
            for column in range(self.size):
                self._tabulate([table], column)
        return self._tables[id(matrix)]

    def _tabulate(self, tables: list[_Table], last: int) -> None:
        """Fill in row and column `last`."""
        basis = self._basis[: last + 1]
        images = [table.multiply(basis[last]) for table in tables]
        all_works = _products(basis, images)
        for table, image, works in zip(tables, images, all_works, strict=True):
            table.forces[self.capacity :, last] = self._sketch @ image
            table.forces[: last + 1, last] = works
            if not table.is_symmetric:
                works = basis @ (basis[last] @ table.matrix)
            table.forces[last, : last + 1] = works
            self.work += (2 - table.is_symmetric) * (12 * table.matrix.nnz + basis.nbytes)


def _products(basis: Array, vectors: list[Array]) -> Array:
    """[vector, row of the basis]. Piece by piece, so that the basis is read from memory once."""
    total, width = np.zeros((len(vectors), len(basis))), max(CACHED // len(basis), 1024)
    for start in range(0, basis.shape[1] if vectors else 0, width):
        piece = basis[:, start : start + width]
        total += [piece @ vector[start : start + width] for vector in vectors]
    return total


def _embedding(size: int) -> Sparse:
    """A sparse random sign matrix that nearly keeps norms; the identity for short vectors."""
    if size <= SKETCH_SIZE:
        return sp.eye_array(size)
    random, width = np.random.default_rng(0), SKETCH_SIZE // SKETCH_COPIES
    rows = random.integers(width, size=(size, SKETCH_COPIES)) + width * np.arange(SKETCH_COPIES)
    signs = random.choice([-1.0, 1.0], size=rows.size) / np.sqrt(SKETCH_COPIES)
    return sp.csc_array(
        (signs, rows.ravel(), SKETCH_COPIES * np.arange(size + 1)), shape=(SKETCH_SIZE, size)
    )
