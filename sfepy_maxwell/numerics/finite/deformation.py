"""A deformation at the quadrature points, split into a change of volume and one of shape."""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..kinematics import stored_indices
from .cells import FiniteCells
from .tensors import IDENTITY, cofactor, dot, inner, trace, transposed


class Deformation:
    """The deformation of some cells by a displacement u.

    Attributes
    ----------
    gradient
        F.
    cofactor
        The derivative of J = det F by F.
    dilation
        J - 1. It keeps its digits however small it is, because a huge bulk modulus multiplies it.
    """

    def __init__(self, cells: FiniteCells, u: Array) -> None:
        self.cells, self.u = cells, u.copy()
        change = cells.gradient(u)
        first, second = trace(change), cofactor(change)
        self.dilation = first + trace(second) + np.einsum('jn,jn->n', change[0], second[0])
        self.gradient = change + IDENTITY
        self.cofactor = second - transposed(change) + (1 + first) * IDENTITY

    @cached_property
    def projected_dilation(self) -> Array:
        """J - 1 as the law of the volume sees it."""
        return self.cells.operator.project(self.dilation)

    @cached_property
    def inverse(self) -> Array:
        """The transpose of the inverse of F."""
        return self.cofactor / (1 + self.dilation)

    @cached_property
    def shrink(self) -> Array:
        """J^(-1/3), which takes the change of volume out of F."""
        return 1 / np.cbrt(1 + self.dilation)

    @cached_property
    def distortion(self) -> Array:
        """F without its change of volume."""
        return self.shrink * self.gradient

    @cached_property
    def squares(self) -> Array:
        """The right Cauchy-Green tensor of the distortion."""
        return dot(transposed(self.distortion), self.distortion)

    def inverted_point(self) -> int | None:
        """The point that has lost the most volume, if it has none left."""
        least = np.minimum(self.dilation, self.projected_dilation)
        return None if least.min() > -1 else int(np.nan_to_num(least, nan=-2.0).argmin())

    def since(self, earlier: 'Deformation') -> Array:
        """The gradient of the displacement that leads here, by the earlier positions."""
        return dot(self.gradient - earlier.gradient, transposed(earlier.inverse))

    def flipped_point(self, earlier: 'Deformation') -> int | None:
        """A point where the straight way from an earlier deformation leads through no volume.

        Two stretches may turn negative together, which J does not show.
        """
        change = self.since(earlier)
        far = np.flatnonzero(inner(change, change) >= 1)
        values = np.linalg.eigvals(change[..., far].transpose(2, 0, 1)) + 1
        is_flipped = (np.abs(values.imag) <= -0.05 * values.real).any(axis=1)
        return int(far[is_flipped][0]) if is_flipped.any() else None


def logarithmic_strain(gradients: Array) -> Array:
    """ln V, in the fixed axes, from displacement gradients [..., direction, component].

    It is stored as SfePy stores a strain: the diagonal, and then the doubled shears.
    """
    turned, dim = gradients.swapaxes(-1, -2), gradients.shape[-1]
    values, axes = np.linalg.eigh(gradients + turned + turned @ gradients)
    strain = (axes * np.log1p(values)[..., None, :]) @ axes.swapaxes(-1, -2) / 2
    rows, columns = stored_indices(dim)
    return strain[..., rows, columns] * (1 + (rows != columns))
