"""SfePy's `dw_tl_surface_traction` as the numerics take it, and in a body of revolution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sfepy.terms.terms_hyperelastic_tl import SurfaceTractionTLTerm

from ...host.patches import wrap
from ...host.revolution import is_revolved
from ...host.strains import facet_operator
from ...host.terms import label, material_values
from ...numerics.arrays import Array
from ...numerics.finite.cells import FiniteCells
from ...numerics.parts.follower import FollowerSurface
from .arm_data import displacement_of


def follower_surface(
    field: Any, region: Any, integral: Any, dofs: slice = slice(None), factor: float = 1.0
) -> FollowerSurface:
    """The facets of a region, for a displacement of this field that lies at `dofs`."""
    operator, shapes, normals = facet_operator(field, region, integral)
    normals = np.pad(normals.reshape(-1, region.dim).T, ((0, 3 - region.dim), (0, 0)))
    return FollowerSurface(FiniteCells(operator), shapes, normals, dofs, factor)


def follower_stress(term: Any) -> Array:
    """The stress that the term is given now, as [facet, point, axis, axis] or a part of that."""
    dim = term.region.dim
    stress = np.array(next(iter(material_values(term)), np.eye(dim)), ndmin=4)
    if stress.shape[2:] != (dim, dim) or np.iscomplexobj(stress) or not np.isfinite(stress).all():
        raise ValueError(
            f'{label(term)}: its material must be a real, finite stress of the shape '
            f'({dim}, {dim}); for a pressure p give -p * np.eye({dim})'
        )
    return stress


def install() -> None:
    """In a body of revolution the hoop stretches too, which SfePy's term does not know."""
    wrap(SurfaceTractionTLTerm, 'eval_real', _eval_real)


def _eval_real(
    original: Callable[..., Any], term: Any, shape: Any, fargs: Any, *args: Any, **kwargs: Any
) -> Any:
    if not is_revolved(term.region.domain):
        return original(term, shape, fargs, *args, **kwargs)
    variable = displacement_of(term)
    u, surface = (
        term.get_vector(variable),
        follower_surface(variable.field, term.region, term.integral),
    )
    evaluate = surface.element_forces if shape[-1] == 1 else surface.element_matrices
    return evaluate(u, follower_stress(term)).reshape(shape), 0
