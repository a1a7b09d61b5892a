"""A growing real basis of allowed motions, with all parts of T(s) projected onto it."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from ..arrays import EPS, Array, Sparse, is_symmetric
from ..constraints import Constraints
from .pencil import PencilFactors, PencilTerm

NEGLIGIBLE = 1e-7  # The part of a vector, relative to it, that is not worth a basis vector.
ROUNDING = 20 * EPS  # That of a motion's energy, relative to its energy in the matrix's diagonal.


class Basis:
    """Vectors are columns, in the coordinates of the allowed motions.

    Further unknowns, such as a pressure, have equations that do not depend on s. Every vector that
    is added must meet those, as a solution under mechanical forces does.

    Attributes
    ----------
    holds
        Gives the mask of the s at which the parts stand for the true T(s).
    moving
        The mask of the coordinates that are displacements.
    multipliers
        The mask of those that have no stiffness of their own. The basis leaves them at zero.
    projected
        [part, vector, vector]
    noise
        [vector, vector]: the energy below which a motion is a rigid one.
    """

    def __init__(
        self,
        parts: Sequence[PencilTerm],
        constraints: Constraints,
        mechanical: Array,
        holds: Callable[[Array], Array],
    ) -> None:
        self.factors, self.constraints, self.holds = PencilFactors.of(parts), constraints, holds
        self._matrices = [part.matrix for part in parts]
        self._is_symmetric = [is_symmetric(matrix) for matrix in self._matrices]
        self.moving = constraints.columns_on(mechanical)
        self._diagonal = self.diagonal(self.factors.storage(np.inf))
        self.multipliers = ~self.moving & (self._diagonal == 0)
        self._store = np.empty((0, constraints.n_free))
        self.size = 0
        self.projected, self.noise = np.zeros((len(parts), 0, 0)), np.zeros((0, 0))

    @property
    def _rows(self) -> Array:
        return self._store[: self.size]

    def diagonal(self, factors: Array) -> Array:
        """About the size of the diagonal of the sum of the parts times these factors."""
        total = factors @ [matrix.diagonal() for matrix in self._matrices]
        return self.constraints.transpose.power(2) @ np.abs(total)

    def matrix(self, factors: Array) -> Sparse:
        """The sum of the parts times these factors, for the allowed motions."""
        parts = zip(factors.tolist(), self._matrices, strict=True)
        return self.constraints.reduce_sum(list(parts))

    def small(self, factors: Array) -> Array:
        """That sum in the basis."""
        if np.iscomplexobj(factors):
            return self.small(factors.real) + 1j * self.small(factors.imag)
        return np.tensordot(factors, self.projected, 1)

    def expand(self, coefficients: Array) -> Array:
        """The vectors of these columns of coefficients, which may stop short of the last."""
        return _real_times(self._rows[: len(coefficients)].T, coefficients)

    def padded(self, coefficients: Array) -> Array:
        """Columns of coefficients from before the basis grew, with zeros for its new vectors."""
        return np.pad(coefficients, ((0, self.size - len(coefficients)), (0, 0)))

    def residuals(self, poles: Array, coefficients: Array) -> Array:
        """T(s) times each column's vector, at its own pole."""
        factors = np.transpose([self.factors.at(pole) for pole in poles])
        return self.forces(factors, self.expand(coefficients))

    def forces(self, factors: Array, vectors: Array) -> Array:
        """The sum of the parts times each vector, with factors [part] or [part, vector]."""
        whole = _real_times(self.constraints.basis, vectors)
        total = np.zeros(whole.shape, np.result_type(factors, vectors))
        for own, matrix in zip(factors, self._matrices, strict=True):
            if own.any():
                total += own * _real_times(matrix, whole)
        return _real_times(self.constraints.transpose, total)

    def add(self, vectors: Array) -> int:
        """Extend the basis by what is new in these vectors, and return by how many."""
        if np.iscomplexobj(vectors):
            vectors = significant_parts(vectors)
        new, moving = (vectors * ~self.multipliers[:, None]).T, self.moving
        new = new / np.maximum(np.linalg.norm(new[:, moving], axis=1, keepdims=True), 1e-300)
        for least in (NEGLIGIBLE, 0.1):  # Gram and Schmidt's method, which needs a second pass.
            if not len(new):
                return 0
            new = new - (new * moving) @ self._rows.T @ self._rows
            _, triangle, order = scipy.linalg.qr(new[:, moving].T, mode='raw', pivoting=True)
            count = np.count_nonzero(np.abs(triangle.diagonal()) > least)
            new = np.linalg.inv(triangle[:count, :count]).T @ new[order[:count]]
        if len(new):
            self._append(new)
        return len(new)

    def _append(self, new: Array) -> None:
        old, constraints = self.size, self.constraints
        if old + len(new) > len(self._store):
            rows, self._store = self._rows, np.empty((2 * (old + len(new)), new.shape[1]))
            self._store[:old] = rows
        self.size += len(new)
        self._store[old : self.size] = new
        whole, room = constraints.basis @ np.ascontiguousarray(new.T), (0, len(new))
        self.projected = np.pad(self.projected, ((0, 0), room, room))
        for small, matrix, is_even in zip(
            self.projected, self._matrices, self._is_symmetric, strict=True
        ):
            small[:, old:] = works = self._rows @ (constraints.transpose @ (matrix @ whole))
            if not is_even:
                works = self._rows @ (constraints.transpose @ (matrix.T @ whole))
            small[old:] = works.T
        self.noise = np.pad(self.noise, room)
        self.noise[:, old:] = ROUNDING * self._rows @ (new * self._diagonal * self.moving).T
        self.noise[old:] = self.noise[:, old:].T


def significant_parts(vectors: Array) -> Array:
    """Real columns that span complex ones, but for parts that a turn of the phase makes tiny."""
    turned = vectors * np.exp(-0.5j * np.angle(np.sum(vectors**2, axis=0)))
    real, imaginary = (np.linalg.norm(part, axis=0) for part in (turned.real, turned.imag))
    return np.hstack([turned.real, turned.imag[:, imaginary > 1e-3 * real]])


def quadratic(matrix: Array, vectors: Array) -> Array:
    """conj(vector) @ matrix @ vector for each column, and for each matrix of a stack."""
    return np.sum(vectors.conj() * _real_times(matrix, vectors), axis=-2)


def _real_times(matrix: Sparse, vectors: Array) -> Array:
    """A real matrix times columns that may be complex, without making the matrix complex."""
    if not np.iscomplexobj(vectors):
        return matrix @ np.ascontiguousarray(vectors)
    return np.ascontiguousarray(matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)
