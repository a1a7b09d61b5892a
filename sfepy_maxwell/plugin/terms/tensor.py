"""Anisotropic arms."""

from typing import Any

import numpy as np

from ...host.materials import materials_of, other_parameter
from ...host.terms import label, material_names, material_values
from ...numerics.arms.data import ArmData
from ...numerics.arrays import Array
from ...numerics.kinematics import stiffness_in_components
from .arm_data import paired, read_values
from .base import IN_PLANE
from .maxwell import MaxwellTerm

# How far a matrix may be from symmetric, and below semidefinite, by the rounding of typed numbers.
ASYMMETRY, NEGATIVE = 1e-6, 1e-3


class MaxwellTensorTerm(MaxwellTerm):
    r"""
    Anisotropic arms. Give their stiffness matrices :math:`D_m` in SfePy's order, stacked by
    ``np.vstack``, and one :math:`\tau_m` for each. The long-term stiffness is a ``dw_lin_elastic``.

    :Definition:

    .. math::
        \sum_m \int_{\Omega} \bm{\varepsilon}(\ul{v}) : D_m \bm{\varepsilon}(\ul{q}_m), \quad
        \dot{\ul{q}}_m + \ul{q}_m / \tau_m = \dot{\ul{u}}

    :Arguments 1:
        - material_1 : :math:`D_m`
        - material_2 : :math:`\tau_m`
        - virtual    : :math:`\ul{v}`
        - state      : :math:`\ul{u}`

    :Arguments 2:
        - material_1  : :math:`D_m`
        - material_2  : :math:`\tau_m`
        - parameter_1 : :math:`\ul{w}`
        - parameter_2 : :math:`\ul{u}`
    """

    name = 'dw_maxwell_tensor'
    _read: tuple[list[Any], list[ArmData]] | None = None

    def arm_sets(self) -> list[ArmData]:
        """One for each arm. They are kept for as long as the material's values stay."""
        given = [*material_values(self), self._row_across()]
        if self._read is None or not all(map(np.array_equal, given, self._read[0])):
            self._read = [np.copy(one) for one in given], self._sets(*given)
        return self._read[1]

    def _sets(self, stacked: Any, times: Any, across: Any) -> list[ArmData]:
        taus = read_values(self, 1, times)
        matrices = self._matrices(stacked, taus.shape[2])
        sizes = np.trace(matrices, axis1=3, axis2=4)
        if self.region.dim == 2:
            matrices = self._in_space(matrices, across)
        tensors = stiffness_in_components(matrices, self.operator().plane)
        tensors /= np.where(sizes > 0, sizes, 1.0)[..., None, None]
        moduli, taus = paired(self, sizes, taus)
        return [
            ArmData(moduli[..., [arm]], taus[..., [arm]], 1.0, 1.0, tensors[:, :, arm])
            for arm in range(taus.shape[2])
        ]

    def _matrices(self, stacked: Any, count: int) -> Array:
        """[cell, point, arm, row, column], checked."""
        dim, (name, tau) = self.region.dim, map('.'.join, material_names(self))
        size, array = dim * (dim + 1) // 2, np.array(stacked, ndmin=4)
        if array.shape[2:] != (count * size, size):
            raise ValueError(
                f'{label(self)}: {tau} has {count} values, so {name} must have the shape '
                f'{count * size, size}, not {array.shape[2:]}; stack the matrices by np.vstack'
            )
        if array.dtype.kind not in 'fiu' or not np.isfinite(array).all():
            raise ValueError(f'{label(self)}: {name} must be real and finite')
        if np.all(array == array[:1, :1]):
            array = array[:1, :1]
        matrices = array.reshape(*array.shape[:2], count, size, size).astype(float)
        largest, turned = np.abs(matrices).max(axis=(3, 4)), matrices.swapaxes(3, 4)
        if (is_bad := np.abs(matrices - turned).max(axis=(3, 4)) > ASYMMETRY * largest).any():
            arm = np.argwhere(is_bad)[0, 2] + 1
            raise ValueError(f'{label(self)}: the matrix of arm {arm} in {name} is not symmetric')
        matrices = (matrices + turned) / 2
        lowest = np.linalg.eigvalsh(matrices)[..., 0]
        if (is_bad := lowest < -NEGATIVE * largest).any():
            raise ValueError(
                f'{label(self)}: the matrix of arm {np.argwhere(is_bad)[0, 2] + 1} in {name} has '
                f'the eigenvalue {lowest[is_bad][0]:.4g}, so that arm would create energy; fit the '
                'arms as positive semidefinite matrices, not entry by entry'
            )
        return matrices

    def _in_space(self, matrices: Array, across: Any) -> Array:
        """Matrices of the plane as those of the space, with any rows for the stress across it."""
        count, rows = matrices.shape[2], np.zeros((1, 1, 1, 3))
        if across is not None:
            rows = np.array(across, float, ndmin=4)
            if rows[0, 0].size != 3 * count:
                raise ValueError(f'{label(self)}: {self._about_rows()}')
            rows = rows.reshape(*rows.shape[:2], count, 3)
        whole = np.zeros((*np.broadcast_shapes(matrices.shape[:3], rows.shape[:3]), 6, 6))
        whole[..., np.c_[IN_PLANE], IN_PLANE], whole[..., 2, IN_PLANE] = matrices, rows
        return whole

    def _row_across(self) -> Any:
        material, name = materials_of(self)[0]
        return other_parameter(self, material, f'{name}_zz')

    def _about_rows(self) -> str:
        name = '.'.join(material_names(self)[0])
        return f'stress_zz needs {name}_zz, with one row [C3311, C3322, C3312] for each arm'

    def check_stress_across(self) -> None:
        """Refuse to give a stress in plane strain that would lack its component zz."""
        if self._row_across() is None:
            raise ValueError(f'{label(self)}: {self._about_rows()}')
