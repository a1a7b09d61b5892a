"""From displacements to their gradients, and from stresses and tangents back to the nodes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Sparse
from ..kinematics import StrainOperator
from ..pattern import Elements, placed
from .tensors import Dyad


class FiniteCells:
    """The cells of a `StrainOperator`, with tensors in 3D whatever the dimension of the mesh.

    Arrays over the points are flat, cell after cell. A cell's DOFs go component by component.
    """

    def __init__(self, operator: StrainOperator) -> None:
        self.operator, self.dim = operator, operator.dim
        self.volumes, self.dofs = operator.weights.ravel(), operator.dofs
        self.summed = operator.summed
        self.n_cells, self.n_points, n_directions, self.n_nodes = operator.gradients.shape
        # For each direction of the shape functions' derivatives and each component of the
        # displacement: the entry of the gradient that they make, and whether they make any.
        self._columns, self._rows = np.indices((n_directions, self.dim))
        self._is_used = np.ones(self._rows.shape, bool)
        if operator.plane == 'axisymmetric':
            self._rows[2], self._is_used[2, 1] = 2, False
        self._shapes = operator.gradients.reshape(self.n_cells, -1, self.n_nodes)

    def gradient(self, u: Array) -> Array:
        """The tensor du_i / dX_J. In a body of revolution the third direction is the hoop."""
        local = self._shapes @ np.take(u.reshape(-1, self.dim), self.operator.nodes, axis=0)
        values = local.reshape(len(self.volumes), *self._rows.shape).T
        if self.dim == 3:
            return np.ascontiguousarray(values)
        used, out = self._is_used, np.zeros((3, 3, len(self.volumes)))
        out[self._rows[used], self._columns[used]] = values.swapaxes(0, 1)[used]
        return out

    def _conjugate(self, tensor: Array, weights: Array | float = 1.0) -> Array:
        """[cell, point, direction, component]: the entries that the displacement works on."""
        if self.dim == 3:
            values = (tensor * weights).T
        else:
            values = tensor[self._rows, self._columns] * (self._is_used[..., None] * weights)
            values = values.transpose(2, 0, 1)
        return values.reshape(-1, self.n_points, *self._rows.shape)

    def element_forces(self, stress: Array) -> Array:
        """The nodal forces of a first Piola-Kirchhoff stress, as [cell, component, node]."""
        values = self._conjugate(stress, self.volumes).reshape(self.n_cells, -1, self.dim)
        return values.swapaxes(1, 2) @ self._shapes

    def rates(self, tensor: Array, cells: slice = slice(None)) -> Array:
        """[cell, point, DOF]: the derivative of tensor : gradient by the cell's DOFs."""
        own = tensor.reshape(3, 3, self.n_cells, -1)[:, :, cells].reshape(3, 3, -1)
        values = self._conjugate(own).swapaxes(2, 3) @ self.operator.gradients[cells]
        return values.reshape(len(values), self.n_points, -1)

    def element_matrices(self, tangent: Sequence[Dyad], cells: slice) -> Array:
        """The stiffness [cell, DOF, DOF] of a tangent dP/dF, in a range of the cells."""
        gradients, size = self.operator.gradients[cells], self.dim * self.n_nodes
        values = self._entries(tangent, self._points(cells))
        count, n_directions = len(gradients), len(values)
        values = np.ascontiguousarray(values.reshape(-1, values.shape[-1]).T)
        half = values.reshape(count, self.n_points, -1, n_directions) @ gradients
        whole = self._shapes[cells].swapaxes(1, 2) @ half.reshape(count, -1, self.dim * size)
        return (
            whole.reshape(count, self.n_nodes, self.dim, -1).swapaxes(1, 2).reshape(-1, size, size)
        )

    def _points(self, cells: slice) -> slice:
        return slice(cells.start * self.n_points, cells.stop * self.n_points)

    def _entries(self, tangent: Sequence[Dyad], points: slice) -> Array:
        """[direction, component, component, direction, point], times the points' volumes."""
        i, j, left = (one[..., None, None] for one in (self._rows, self._columns, self._is_used))
        k, m, right = (one.T for one in (self._rows, self._columns, self._is_used))
        places = {'outer': ((i, j), (k, m)), 'crossed': ((i, m), (k, j)), 'boxed': ((i, k), (j, m))}
        volumes = self.volumes[points]
        total = np.zeros((*(left & right).shape, len(volumes)))
        for kind, first, second in tangent:
            of_first, of_second = places[kind]
            total += (first[..., points] * volumes)[of_first] * second[..., points][of_second]
        total[~(left & right)] = 0.0
        return total

    def projected_matrices(self, cells: slice, left: Array, moduli: Array, right: Array) -> Array:
        """The stiffness of moduli between left : gradient and right : gradient, projected."""
        assert self.operator.projection is not None
        products, fit = (array[cells] for array in self.operator.projection)
        columns = fit @ self.rates(right, cells)
        rows = columns if left is right else fit @ self.rates(left, cells)
        weighted = self._weighted(moduli, cells) * products
        return rows.swapaxes(1, 2) @ (products.swapaxes(1, 2) @ weighted @ columns)

    def _weighted(self, moduli: Array, cells: slice) -> Array:
        """[cell, point, 1]: moduli times the volumes of their points."""
        points = self._points(cells)
        return (self.volumes[points] * moduli[points]).reshape(-1, self.n_points, 1)

    def unprojected_matrices(self, cells: slice, moduli: Array, tensor: Array) -> Array:
        """The stiffness of moduli against what the projection leaves of tensor : gradient."""
        rates = self.rates(tensor, cells)
        rates -= self.operator.project(rates, cells)
        return rates.swapaxes(1, 2) @ (self._weighted(moduli, cells) * rates)

    def folding_matrices(self, moduli: Array, cells: slice) -> Array:
        """The stiffness of moduli against a gradient's departure from its mean in each cell."""
        weights, gradients = self.operator.weights[cells], self.operator.gradients[cells]
        means = np.einsum('cq,cqjn->cjn', weights / weights.sum(axis=1, keepdims=True), gradients)
        roots = np.sqrt(self._weighted(moduli, cells))[..., None]
        rows = (roots * (gradients - means[:, None])).reshape(len(means), -1, self.n_nodes)
        matrices = np.einsum('ik,cab->ciakb', np.eye(self.dim), rows.swapaxes(1, 2) @ rows)
        return matrices.reshape(len(means), self.dim * self.n_nodes, -1)

    def matrix(self, elements: Elements, factor: float, first_dof: int, size: int) -> Sparse:
        """Element matrices times a factor, as a block of a square matrix of this size."""
        block = self.operator.pattern.matrix(elements, factor, is_frequent=True)
        return placed(block, first_dof, first_dof, size)

    @cached_property
    def node_stiffness(self) -> Array:
        """[cell, component, node]: about the diagonal of the stiffness of a unit shear modulus."""
        squares = np.einsum('cq,cqjn->cn', self.operator.weights, self.operator.gradients**2)
        return np.repeat(squares[:, None], self.dim, axis=1)

    @cached_property
    def node_areas(self) -> Array:
        """[cell, component, node]: a bound on the nodal forces of a unit stress."""
        areas = np.einsum('cq,cqjn->cn', self.operator.weights, np.abs(self.operator.gradients))
        return np.repeat(areas[:, None], self.dim, axis=1)
