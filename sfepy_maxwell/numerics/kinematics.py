"""How a body can move, and how its strain follows from its displacement.

An isotropic stress splits into shear and volume. So the strain is held as its components in an
orthonormal basis of deviators, followed by its trace. A stress is then kappa = 2G times each of
the first and the bulk modulus times the last, and its work is the plain sum of the products.
An anisotropic stiffness is a whole matrix [cell, point, component, component] in place of kappa.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy.sparse as sp

from .arrays import Array, Penalty, Sparse, sparse_rows, with_penalties
from .pattern import Elements, Pattern, placed


def rigid_motions(coors: Array) -> Array:
    """Translations and rotations of nodes as columns, with each node's components together."""
    n_nodes, dim = coors.shape
    centred = (coors - coors.mean(axis=0)) / np.ptp(coors, axis=0).max()
    motions = [np.tile(axis, (n_nodes, 1)) for axis in np.eye(dim)]
    for i, j in zip(*np.triu_indices(dim, 1), strict=True):
        motions.append(np.zeros((n_nodes, dim)))
        motions[-1][:, i], motions[-1][:, j] = -centred[:, j], centred[:, i]
    return np.stack([motion.ravel() for motion in motions], axis=1)


def stored_indices(dim: int) -> Array:
    """The rows and the columns of a symmetric tensor's components, in SfePy's order."""
    return np.r_[np.c_[np.diag_indices(dim)], np.c_[np.triu_indices(dim, 1)]].T


@cache
def strain_basis(plane: str | None) -> Array:
    """The tensors [component, 3, 3] whose products with the strain are its components.

    `plane` is None in 3D. In plane stress the last is the change of area, and the strain across
    the plane, which does no work, is left out.
    """
    axes = np.eye(3)
    shears = [np.outer(axes[i], axes[j]) for i, j in [(0, 1), (0, 2), (1, 2)][: 1 if plane else 3]]
    deviators = [np.diag([1.0, -1, 0]), *(shear + shear.T for shear in shears)]
    if plane != 'stress':
        deviators.append(np.diag([1.0, 1, -2]))
    trace = np.diag([1.0, 1, plane != 'stress'])
    return np.array([*(one / np.linalg.norm(one) for one in deviators), trace])


def stiffness_in_components(stiffness: Array, plane: str | None) -> Array:
    """Matrices [..., 6, 6] in SfePy's order, as those that act on the strain's components."""
    basis, (rows, columns) = strain_basis(plane), stored_indices(3)
    duals = basis / np.sum(basis**2, axis=(1, 2), keepdims=True)
    strains = duals[:, rows, columns] * (1 + (rows != columns))
    return strains @ stiffness @ strains.T


def monomials(points: Array, degree: int, around: Array | None = None) -> Array:
    """All products of the coordinates up to this total degree, as [cell, point, product].

    The coordinates are first made round and of unit size over the points `around`, by default
    the points themselves, so that the products stay independent in a thin, slanted cell.
    """
    if not degree:
        return np.ones((*points.shape[:2], 1))
    around = points if around is None else around
    centre = around.mean(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd((around - centre) / around.shape[1] ** 0.5, full_matrices=False)
    sizes = np.where(sizes > 1e-12 * sizes[:, :1], sizes, np.inf)
    local = (points - centre) @ axes.transpose(0, 2, 1) / sizes[:, None]
    every = itertools.product(range(degree + 1), repeat=local.shape[2])
    return np.stack(
        [np.prod(local**powers, axis=2) for powers in every if sum(powers) <= degree], axis=2
    )


def polynomial_fit(values: Array, weights: Array) -> Array:
    """The matrices [cell, product, point] of the weighted least-squares fit by these products."""
    weighted = values.transpose(0, 2, 1) * weights[:, None]
    return np.linalg.pinv(weighted @ values, rcond=1e-12, hermitian=True) @ weighted


@dataclass(frozen=True, eq=False)
class StrainOperator:
    """The strain at the quadrature points of some cells, and the forces of a stress there.

    Attributes
    ----------
    plane
        None in 3D, and otherwise 'strain', 'stress' or 'axisymmetric'.
    gradients
        [cell, point, direction, node]: the derivatives of the shape functions. In a body of
        revolution a third direction holds the shape functions over the radius.
    weights
        [cell, point]: the volume that each point stands for.
    nodes
        [cell, node]
    projection
        The polynomials [cell, point, product] onto which the change of volume is projected in
        each cell, and their `polynomial_fit`. A cell then has few constraints, and does not lock.
    """

    plane: str | None
    gradients: Array
    weights: Array
    nodes: Array
    projection: tuple[Array, Array] | None = None

    @property
    def dim(self) -> int:
        return 2 if self.plane else 3

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a strain or a stress: [cell, point, component]."""
        return *self.weights.shape, len(strain_basis(self.plane))

    @cached_property
    def _from_gradient(self) -> Array:
        """[direction, displacement's component, strain's component]"""
        basis = strain_basis(self.plane).transpose(2, 1, 0)
        if self.plane != 'axisymmetric':
            return np.ascontiguousarray(basis[: self.dim, : self.dim])
        return np.array([*basis[:2, :2], [basis[2, 2], 0 * basis[2, 2]]])

    def project(self, values: Array, cells: slice | Array = slice(None)) -> Array:
        """Changes of volume, flat or as [cell, point, ...], as the cells can have them."""
        if self.projection is None:
            return values
        products, fit = (array[cells] for array in self.projection)
        return (products @ (fit @ values.reshape(*products.shape[:2], -1))).reshape(values.shape)

    def strain(self, u: Array) -> Array:
        """The strain of a displacement, whose components stand together node by node."""
        n_cells, n_points, n_components = self.shape
        local = np.take(u.reshape(-1, self.dim), self.nodes, axis=0)
        gradient = self.gradients.reshape(n_cells, -1, local.shape[1]) @ local
        strain = gradient.reshape(n_cells * n_points, -1) @ self._from_gradient.reshape(
            -1, n_components
        )
        strain = strain.reshape(self.shape)
        if self.projection is not None:
            strain[..., -1] = self.project(strain[..., -1])
        return strain

    def element_forces(self, stress: Array) -> Array:
        """The nodal forces of a stress, as [cell, component, node]."""
        n_cells, _, n_components = self.shape
        weighted = stress * self.weights[..., None]
        if self.projection is not None:
            weighted[..., -1] = self.project(stress[..., -1]) * self.weights
        traction = (
            weighted.reshape(-1, n_components) @ self._from_gradient.reshape(-1, n_components).T
        )
        gradients = self.gradients.reshape(n_cells, -1, self.nodes.shape[1])
        return traction.reshape(n_cells, -1, self.dim).swapaxes(1, 2) @ gradients

    @cached_property
    def dofs(self) -> Array:
        """[cell, component, node]"""
        return self.dim * self.nodes[:, None].astype(np.intp) + np.arange(self.dim)[:, None]

    def summed(self, values: Array, size: int) -> Array:
        """Values for the DOFs of each cell, as a vector of this size."""
        return np.bincount(self.dofs.ravel(), values.ravel(), size)

    def forces(self, stress: Array, size: int) -> Array:
        """The nodal forces of a stress, on so many DOFs."""
        return self.summed(self.element_forces(stress), size)

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self.nodes, self.nodes, (self.dim, self.dim))

    def of_cells(self, cells: slice) -> 'StrainOperator':
        """The operator of a range of its cells."""
        projection = self.projection and (self.projection[0][cells], self.projection[1][cells])
        return StrainOperator(
            self.plane, self.gradients[cells], self.weights[cells], self.nodes[cells], projection
        )

    def matrix(self, kappa: Array, bulk: Array | float, first_dof: int, size: int) -> Sparse:
        """The stiffness of moduli [cell, point], as a block of a square matrix of this size."""
        matrix = placed(self.pattern.matrix(self.elements(kappa, bulk)), first_dof, first_dof, size)
        return with_penalties(matrix, self.penalties(bulk, first_dof))

    def penalties(
        self,
        bulk: Array | complex,
        first_dof: int,
        rates: Callable[[], tuple[Array, Array]] | None = None,
    ) -> list[Penalty]:
        """The `Penalty` in the stiffness of this bulk modulus, if the volume is projected.

        At finite strain, `rates` gives the change of volume per DOF as [cell, point, DOF], for
        the test function and for the displacement.
        """
        if self.projection is None or not np.any(bulk):
            return []

        size = self.dim * (int(self.nodes.max()) + 1)

        def rows() -> tuple[Sparse, Sparse, Array]:
            assert self.projection is not None
            roots = np.sqrt(np.abs(self.weights))[..., None]
            shapes = np.linalg.qr(roots * self.projection[0])[0]
            moments = (roots * shapes).swapaxes(1, 2)
            if rates is None:
                divergence = self._from_gradient[..., -1].T @ self.gradients
                left = right = moments @ self.project(divergence.reshape(*self.weights.shape, -1))
            else:
                left, right = (moments @ self.project(values) for values in rates())
            columns = self.dofs.reshape(len(left), -1).repeat(left.shape[1], axis=0)
            left, right = (
                sparse_rows(one.reshape(columns.shape), columns, size) for one in (left, right)
            )
            return left, right, moments.sum(axis=2)

        dofs = slice(first_dof, first_dof + size)
        return [Penalty((self, first_dof) if rates is None else rates, dofs, bulk, rows)]

    def elements(self, kappa: Array | float, bulk: Array | float) -> Elements:
        """The element matrices of moduli [cell, point]."""
        is_whole = np.ndim(kappa) == 4
        moduli = [kappa] * (self.shape[2] - 1) + [kappa if is_whole else bulk]
        used = np.flatnonzero(list(map(np.any, moduli)))
        mixing = self._from_gradient[..., used].T.reshape(-1, self.gradients.shape[2])
        shape, size = self.weights.shape, self.dim * self.nodes.shape[1]

        def matrices(cells: slice) -> Array:
            gradients, weights = self.gradients[cells], self.weights[cells, :, None]
            strains: Array = (mixing @ gradients).reshape(*weights.shape[:2], len(used), size)
            if len(moduli) - 1 in used:
                strains[:, :, -1] = self.project(strains[:, :, -1], cells)
            if is_whole:
                own = np.broadcast_to(kappa, (*shape, len(moduli), len(moduli)))[cells]
                stresses = (own[..., used[:, None], used] * weights[..., None]) @ strains
            else:
                own = np.stack([np.broadcast_to(one, shape)[cells] for one in moduli], axis=2)
                stresses = (own[..., used] * weights)[..., None] * strains
            flat = len(weights), -1, size
            return strains.reshape(flat).swapaxes(1, 2) @ stresses.reshape(flat)

        return matrices

    def mean_gradient(self, n_nodes: int) -> Callable[[Array], Array]:
        """A quick function from a displacement to its mean gradient in each cell, [cell, j, i]."""
        shares = self.weights / self.weights.sum(axis=1, keepdims=True)
        means = np.einsum('cq,cqjn->cjn', shares, self.gradients)
        n_cells, n_directions, n_local = means.shape
        columns = np.broadcast_to(self.nodes[:, None], means.shape).ravel()
        starts = n_local * np.arange(n_cells * n_directions + 1, dtype=np.int32)
        matrix = sp.csr_array((means.ravel(), columns, starts), shape=(len(starts) - 1, n_nodes))

        def gradient(u: Array) -> Array:
            values = (matrix @ u.reshape(-1, self.dim)).reshape(n_cells, n_directions, self.dim)
            if self.plane != 'axisymmetric':
                return values
            whole = np.zeros((n_cells, 3, 3))
            whole[:, :2, :2], whole[:, 2, 2] = values[:, :2], values[:, 2, 0]
            return whole

        return gradient

    def tensor(self, stress: Array) -> Array:
        """A stress as xx, yy, zz, xy, xz, yz. In a body of revolution zz is the hoop stress."""
        return stress @ strain_basis(self.plane)[:, *stored_indices(3)]

    def stress(self, strain: Array, kappa: Array | float, bulk: Array | float) -> Array:
        """The stress of moduli [cell, point] under a strain."""
        if np.ndim(kappa) == 4:
            return np.einsum('...ij,...j->...i', kappa, strain)
        stress = np.asarray(kappa)[..., None] * strain
        stress[..., -1] = bulk * strain[..., -1]
        return stress
