"""Mends of SfePy's surface integrals. docs/mends.md reproduces each fault.

SfePy lists a face's edge nodes along the cell's edges, some of which run against the face, and then
integrates all faces with the basis of face 0. It takes a face's basis at the point (xi, eta), but
its Jacobian at (eta, xi). And for a trace it applies a permutation of a facet's vertices to all of
its nodes.

Each mend compares what SfePy made with what the integral needs, so it changes nothing where
SfePy is right.
"""

import gc
from collections.abc import Callable
from typing import Any

import numpy as np
from sfepy.discrete.fem.fe_surface import FESurface
from sfepy.discrete.fem.fields_base import FEField
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.discrete.fem.mappings import FEMapping

from ..common.messages import warn
from .curved.mappings import bent_mapping
from .patches import is_wrapped, wrap


def install() -> None:
    """Mend the fields that exist and all that are made later. A second call does nothing."""
    if is_wrapped(FEField.create_mapping):
        return
    wrap(FEField, '_setup_esurface', _setup_esurface)
    wrap(FEField, 'setup_surface_data', _setup_surface_data)
    wrap(FEField, 'create_mapping', _create_mapping)
    for candidate in gc.get_objects():
        # isinstance() would wake other libraries' lazy proxies.
        if issubclass(type(candidate), FEField) and hasattr(candidate, 'mappings'):
            _mend_existing(candidate)


def _setup_esurface(original: Callable[..., None], field: Any) -> None:
    original(field)
    align_face_nodes(field)


def _setup_surface_data(
    original: Callable[..., None], field: Any, region: Any, trace_region: str | None = None
) -> None:
    if trace_region is not None and region.kind == 'facet':
        original(field, region)
        mirror_extra_nodes(field, region, trace_region)
    original(field, region, trace_region)


def _create_mapping(original: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    def mended(field: Any, region: Any, integral: Any, integration: str) -> Any:
        out = original(field, region, integral, integration)
        remap_quadrilaterals(field, region, integral, out[0])
        return out

    return bent_mapping(mended, *args, **kwargs)


def align_face_nodes(field: Any) -> bool:
    """Give all faces of the reference cell one layout of nodes. Return whether that was needed.

    SfePy lists a face's edge nodes along the cell's edges, but integrates over every face with
    the basis of face 0. Here they come to run around the face, as in the face's own element.
    """
    if field.gel.dim != 3 or not hasattr(field, 'efaces') or field.node_desc.edge is None:
        return False
    layouts = _vertex_weights(field)
    if np.allclose(layouts, layouts[0]):
        return False

    n_vertex, per_edge = field.gel.faces.shape[1], len(field.node_desc.edge[0])
    for nodes, weights in zip(field.efaces, layouts, strict=True):
        for start in range(n_vertex):
            edge = n_vertex + start * per_edge + np.arange(per_edge)
            nodes[edge] = nodes[edge[np.argsort(-weights[edge, start])]]
    return True


def remap_quadrilaterals(field: Any, region: Any, integral: Any, geometry: Any) -> bool:
    """Take areas and normals at the right points of quadrilateral faces, in place.

    SfePy takes them at (eta, xi) and everything else at (xi, eta), which shows on any face that
    is not a parallelogram. Return whether there was such a face.
    """
    if region.kind != 'facet' or field.gel.name not in ('3_6', '3_8'):
        return False
    corners = field.domain.surface_groups[region.name].get_connectivity()
    # The triangles of a wedge repeat their last vertex.
    faces = np.flatnonzero(corners[:, -1] != corners[:, -2])
    if not faces.size:
        return False

    points, weights = integral.get_qp('2_4')
    coors = field.domain.get_mesh_coors(actual=True)
    mapping = FEMapping(coors, corners[faces], gel=GeometryElement('2_4'))
    right = mapping.get_mapping(points, weights, is_face=True)
    used = slice(len(weights))
    error = geometry.det[faces, used] * geometry.normal[faces, used] - right.det * right.normal
    wrong = (np.abs(error) > 1e-13 * right.volume).any(axis=(1, 2, 3))

    geometry.det[faces[wrong], used] = right.det[wrong]
    geometry.normal[faces[wrong], used] = right.normal[wrong]
    geometry.volume[faces[wrong]] = right.volume[wrong]
    return bool(wrong.any())


def mirror_extra_nodes(field: Any, region: Any, mirror_name: str) -> None:
    """List each facet's nodes as the other side sees them, for tr(u).

    SfePy knows how to turn a facet's vertices, and applies that to longer lists of nodes too.
    """
    surface = field.extra_data[f'sd_{region.name}']
    if field.is_surface or field.approx_order < 2 or mirror_name in surface.meconn:
        return
    corners = FESurface.from_region('corners', region)
    corners.setup_mirror_connectivity(region, mirror_name)
    rows = region.mirror_maps.get(mirror_name)
    rows = slice(None) if rows is None else rows
    turns = (corners.meconn[mirror_name][:, :, None] == corners.econn[rows, None, :]).argmax(2)

    weights = _vertex_weights(field)[0]
    nodes = surface.econn[rows].copy()
    for turn in np.unique(turns, axis=0):
        order = np.abs(weights[:, None] - weights[None, :, turn]).sum(axis=2).argmin(axis=1)
        chosen = (turns == turn).all(axis=1)
        nodes[chosen] = nodes[chosen][:, order]
    surface.meconn[mirror_name] = nodes
    surface.mleconn[mirror_name] = np.searchsorted(surface.nodes, nodes).astype(np.int32)


def _vertex_weights(field: Any) -> np.ndarray:
    """Where the nodes lie in their facets: weights indexed by facet, node and facet's vertex."""
    nodes = np.ascontiguousarray(field.poly_space.node_coors, dtype=np.float64)
    weights = field.geom_poly_space.eval_basis(nodes)[:, 0]
    return weights[field.efaces[:, :, None], field.gel.get_surface_entities()[:, None, :]]


def _mend_existing(field: Any) -> None:
    """Mend a field that was made before install(), and what it has cached."""
    regions = {region.name: region for region in field.domain.regions}
    surfaces = [name for name in regions if f'sd_{name}' in field.extra_data]
    traced = field.approx_order > 1 and any(
        field.extra_data[f'sd_{name}'].meconn for name in surfaces
    )
    stale = (align_face_nodes(field) or traced) and bool(surfaces)
    if stale:
        field.clear_mappings(clear_all=True)
        for name in surfaces:
            mirrors = list(field.extra_data.pop(f'sd_{name}').meconn)
            for mirror in [None, *mirrors]:
                field.setup_surface_data(regions[name], mirror)
    for (name, *_), (geometry, _) in field.mappings.items():
        if name in surfaces:
            stale |= remap_quadrilaterals(field, regions[name], geometry.integral, geometry)
    if stale:
        warn(
            f'field {field.name!r} was used on a surface before sfepy_maxwell was imported, when '
            "SfePy's surface integrals were wrong for it. Import sfepy_maxwell first, or make "
            'the variables and the problem anew'
        )
