"""Watching the cells whose terms assume small strains."""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Array
from ...numerics.results.gradients import GradientWatch, PeakDeformation
from .solids import SolidTerms

# At 10% the usual measures of strain differ by a twentieth or more. A rigid turn of 10 degrees
# passes for a strain of 1.5%.
LIMITS = PeakDeformation(strain=0.1, rotation=float(np.radians(10)))


def strain_watch(
    solids: list[SolidTerms], on_peak: Callable[[Array, list[Array]], float]
) -> GradientWatch | None:
    """None if there is no solid. `on_peak` gets a full vector, and each solid's gradients."""
    means = [(one.operator.mean_gradient(one.field.n_nod), one.dofs) for one in solids]
    starts = np.cumsum([len(one.operator.nodes) for one in solids])[:-1]

    def gradients(x: Array) -> Array:
        return np.concatenate([mean(x[dofs]) for mean, dofs in means])

    def split(x: Array, found: Array) -> float:
        return on_peak(x, np.split(found, starts))

    return GradientWatch(gradients, LIMITS, split) if means else None


def describe_excess(found: PeakDeformation, where: str) -> str:
    """The warning about a deformation beyond the limits."""
    return (
        f'the terms assume small strains and rotations, but {where} a cell is strained by '
        f'{found.strain:.1%} and one is turned by {np.degrees(found.rotation):.1f} degrees. Beyond '
        f'{LIMITS.strain:.0%} or {np.degrees(LIMITS.rotation):.0f} degrees the result is that of '
        'the linear equations, and not that of a real part; check the loads and their units, '
        'or use dw_tl_viscoelastic'
    )
