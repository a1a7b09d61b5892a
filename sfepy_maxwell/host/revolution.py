"""Bodies of revolution: SfePy's own integrals, with the factor 2 pi r.

Every term takes its volumes from a field's mappings. So a domain is marked as revolved, and the
mappings of its fields then carry the factor, in the terms of SfePy as in ours.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sfepy.discrete.common.mappings import get_physical_qps
from sfepy.discrete.conditions import Conditions, EssentialBC
from sfepy.discrete.fem.fields_base import FEField
from sfepy.discrete.functions import Function, Functions

from ..numerics.arrays import Array
from .attachments import Attachment
from .conditions import variable_name
from .patches import wrap

_REVOLVED: Attachment[bool] = Attachment('revolved')  # On a domain, and on what a field has cached.
_OURS = '~axisymmetric '  # The start of our conditions' keys. It sorts last, so they prevail.


def is_revolved(domain: Any) -> bool:
    return bool(_REVOLVED.get(domain))


def revolve(domain: Any, revolved: bool) -> None:
    """Make the integrals over a domain those of the whole ring, or plain ones again."""
    if revolved != is_revolved(domain):
        _REVOLVED.set(domain, revolved)
        wrap(FEField, 'get_mapping', _get_mapping)


def _get_mapping(
    original: Callable[..., Any], field: Any, region: Any, integral: Any, *args: Any, **kwargs: Any
) -> Any:
    revolved = is_revolved(field.domain)
    if revolved != bool(_REVOLVED.get(field)):
        field.clear_mappings(clear_all=True)
        _REVOLVED.set(field, revolved)
    out = original(field, region, integral, *args, **kwargs)
    geometry = out[0]
    if revolved and geometry is not None and not _REVOLVED.get(geometry):
        _REVOLVED.set(geometry, True)
        geometry.det *= 2 * np.pi * quadrature_points(region, integral)[..., :1, None]
        geometry.volume[:] = geometry.det.sum(axis=1, keepdims=True)
    return out


def quadrature_points(region: Any, integral: Any) -> Array:
    """Their coordinates, as [cell or facet, point, axis]."""
    points = get_physical_qps(region, integral)
    return points.values.reshape(points.shape)


def hold_radially(problem: Any, names: list[str], tolerance: float) -> None:
    """Add the conditions that the named displacements meet in any body of revolution.

    Nodes within `tolerance` of the axis stay on it. A rigid region can only move along it.
    """
    problem.set_bcs(problem.ebcs, problem.epbcs, problem.lcbcs)
    ebcs = [ebc for ebc in problem.ebcs if not ebc.key.startswith(_OURS + 'axis')]
    lcbcs, variables = [], problem.equations.variables
    for name in names:
        for region in _axis_regions(variables[name].field, tolerance):
            key = f'{_OURS}axis {region.kind} {name}'
            ebcs.append(EssentialBC(key, region, {f'{name}.0': 0.0}, key=key))
    for lcbc in problem.lcbcs:
        moved = [variable_name(key) for key in lcbc.dofs]
        if lcbc.kind == 'rigid' and set(moved) <= set(names):
            key, held = _OURS + lcbc.name, {f'{name}.0': 0.0 for name in moved}
            ebcs.append(EssentialBC(key, lcbc.regions[0], held, key=key, times=lcbc.times))
            lcbc = lcbc.copy(name=lcbc.name)
            lcbc.kind, lcbc.dofs = 'integral_mean_value', {f'{name}.1': None for name in moved}
        lcbcs.append(lcbc)
    problem.set_bcs(Conditions(ebcs), problem.epbcs, Conditions(lcbcs))


def _axis_regions(field: Any, tolerance: float) -> Iterator[Any]:
    """A field's vertices on the axis, and its facets there, which also hold the nodes between."""
    domain, own = field.domain, field.region.vertices
    vertices = own[domain.cmesh.coors[own, 0] <= tolerance]
    select = Functions([Function('on_axis', lambda coors, domain=None: vertices)])
    for kind in ('vertex', 'facet') if len(vertices) else ():
        region = domain.create_region(
            f'Axis_{kind}_{field.name}',
            'vertices by on_axis',
            kind,
            functions=select,
            add_to_regions=False,
            allow_empty=True,
        )
        if not region.is_empty and (kind == 'vertex' or len(region.facets)):
            yield region
