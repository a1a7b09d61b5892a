"""Shear and bulk series as the values of an SfePy material.

The terms give the stress kappa (eps - tr eps I / 3) + bulk tr eps I, with 1/3 also in 2D.
"""

from typing import Any

import numpy as np

from ..common.messages import check_choice
from .checks import FloatArray
from .prony import PronySeries


def volume_modulus(
    plane: str | None, shear: PronySeries, bulk: PronySeries, poisson: float | None
) -> PronySeries:
    """The bulk modulus K, or in plane stress the exact series of 1 / (1 / 3G + 4 / 9K).

    `poisson` is None if that ratio changes in time.
    """
    if plane != 'stress':
        if np.isinf(bulk.long_term):
            raise ValueError(
                'Poisson ratio 0.5 makes the stiffness infinite; give a finite bulk modulus, or '
                'use the displacement-pressure form with to_sfepy(dim, mixed=True)'
            )
        return bulk
    if poisson is not None:
        return shear.scaled((1 + poisson) / (1 - poisson))
    return (shear.scaled(3).to_compliance() + bulk.scaled(9 / 4).to_compliance()).to_modulus()


def separate_values(
    dim: int, plane: str, mixed: bool, shear: PronySeries, bulk: PronySeries, poisson: float | None
) -> dict[str, Any]:
    """The moduli of `MaxwellMaterial.to_sfepy`."""
    if dim not in (2, 3):
        raise ValueError(f'dim must be 2 or 3, but is {dim!r}')
    check_choice('plane', plane, ('strain', 'stress'))
    if plane == 'stress' and (dim == 3 or mixed):
        raise ValueError("plane='stress' needs dim=2 and mixed=False")
    if mixed:
        return mixed_values(int(dim), shear, bulk)
    if np.isinf(bulk.long_term):
        raise ValueError(
            'Poisson ratio 0.5 makes the stiffness infinite; use mixed=True with '
            'the displacement-pressure form, or give a finite bulk modulus'
        )
    if plane == 'stress':
        return plane_stress_values(shear, poisson)
    return solid_values(int(dim), shear, bulk)


def solid_values(dim: int, shear: PronySeries, bulk: PronySeries) -> dict[str, Any]:
    """For 3D and plane strain."""
    kappa, tau = _arm_lists(shear.scaled(2))
    bulk_moduli, bulk_tau = _arm_lists(bulk)
    return {
        'D': _stiffness(dim, shear.long_term, bulk.long_term),
        'kappa': kappa,
        'tau': tau,
        'bulk': bulk_moduli,
        'bulk_tau': bulk_tau,
    }


def plane_stress_values(shear: PronySeries, poisson: float | None) -> dict[str, Any]:
    """Plane stress is plane strain with the Lame constant 2 G nu / (1 - nu) in every arm."""
    if poisson is None:
        raise ValueError(
            'plane stress is exact only for a Poisson ratio that is constant in time, '
            "and this material's is not; write `constant: poisson` in its file, fit "
            'it with --poisson, or model a thin 3D body'
        )
    if poisson < -0.5 and len(shear):
        raise ValueError(
            f'plane stress with the Poisson ratio {poisson:g}, below -0.5, would '
            'need negative bulk arms; model a thin 3D body'
        )
    return solid_values(2, shear, shear.scaled(2 * poisson / (1 - poisson) + 2 / 3))


def mixed_values(dim: int, shear: PronySeries, bulk: PronySeries) -> dict[str, Any]:
    """For the displacement-pressure form, in which the pressure carries the bulk stiffness."""
    if len(bulk):
        raise ValueError(
            f'mixed=True needs a constant bulk modulus, but the material has '
            f'{len(bulk)} bulk arms; write `constant: bulk` in its file, or fit it '
            'with --bulk'
        )
    return {**solid_values(dim, shear, PronySeries(0.0)), 'compressibility': 1 / bulk.long_term}


def _stiffness(dim: int, shear: float, bulk: float) -> FloatArray:
    """In the order 11, 22, 33, 12, 13, 23, for engineering shear strains."""
    normal = (np.arange(dim * (dim + 1) // 2) < dim).astype(float)
    return (bulk - 2 * shear / 3) * np.outer(normal, normal) + shear * np.diag(1 + normal)


def _arm_lists(series: PronySeries) -> tuple[list[float], list[float]]:
    """SfePy takes no empty values, so no arms become one arm that carries nothing."""
    return (series.moduli.tolist(), series.tau.tolist()) if len(series) else ([0.0], [1.0])
