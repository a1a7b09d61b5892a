"""Uniform refinement that keeps a mesh's sets of vertices, or a description's whole regions."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.discrete.common.region import Region
from sfepy.discrete.fem import FEDomain

from ..numerics.arrays import Array, Sparse
from ..numerics.cells.mesh import Cells
from ..numerics.surface import unit
from .curved.mesh import cells_of, cells_of_domain, curved_cells, with_bulges
from .node_sets import face_sets
from .patches import wrap
from .wrapping import changed

# For each type of cell, the entities at whose centres SfePy adds vertices, in its order.
_SPLIT = {'2_3': (1,), '2_4': (1, 2), '3_4': (1,), '3_8': (1, 2, 3)}
# The angles between two facets, in degrees, that pass for a curved surface and not for an edge.
GENTLE = 0.5, 40.0
KINK = 5.0  # Curved facets miss the true normal a little, so there the angle must be this large.


def _corners(cmesh: Any, dim: int) -> Sparse:
    """[entity, vertex]: one where a vertex is a corner of an entity of this dimension."""
    if not dim:
        return sp.eye_array(cmesh.n_coor, format='csr')
    conn = cmesh.get_conn(dim, 0)
    parts = np.ones(len(conn.indices)), conn.indices.astype(int), conn.offsets.astype(int)
    return sp.csr_array(parts, shape=(conn.num, cmesh.n_coor))


def _parents(domain: Any) -> Sparse:
    """[new vertex, old vertex]: one for those between which a refinement puts the new one."""
    dims = 0, *_SPLIT[domain.mesh.descs[0]]
    return sp.vstack([_corners(domain.cmesh, dim) for dim in dims], format='csr')


def _refine(original: Callable[[Any], Any], domain: Any) -> Any:
    """A new vertex joins the sets and the group that all its parents are in.

    The sets that the mesh lists as `point_sets` stand for single points, and do not grow.
    """
    refined, mesh = original(domain), domain.mesh
    if mesh.descs[0] not in _SPLIT:
        return refined
    parents, groups = _parents(domain), domain.cmesh.vertex_groups
    for group in np.unique(groups):
        refined.cmesh.vertex_groups[parents @ (groups != group) == 0] = group
    points: set[str] = getattr(mesh, 'point_sets', set())
    sets = {}
    for name, vertices in (mesh.nodal_bcs or {}).items():
        is_out = ~np.isin(np.arange(mesh.n_nod), vertices)
        own = vertices if name in points else np.flatnonzero(parents @ is_out == 0)
        sets[name] = np.array(own, np.uint32)
    refined.mesh.nodal_bcs = refined.vertex_set_bcs = sets
    refined.mesh.point_sets, refined.coarser = points, domain
    if (coarse := curved_cells(domain)) is not None:
        refined.mesh = _following(refined.mesh, coarse, parents)
    return refined


def _following(mesh: Any, coarse: Cells, parents: Sparse) -> Any:
    """A refined mesh with the shape of the coarse cells. Its new vertices are moved onto that."""
    fine = cells_of(mesh)
    owners = np.arange(len(fine.vertices)) * len(coarse.vertices) // len(fine.vertices)
    cells = np.flatnonzero(np.isin(owners, coarse.curved))
    rows, columns = np.broadcast_arrays(
        fine.vertices[cells, :, None], coarse.vertices[owners[cells], None]
    )
    weights = parents[rows.ravel(), columns.ravel()].reshape(rows.shape)
    corners = weights / weights.sum(axis=2, keepdims=True) @ coarse.corners
    nodes = coarse.points(owners[cells], fine.reference.weights @ corners)
    mesh.coors[fine.vertices[cells]] = nodes[:, : len(fine.corners)]
    bulges = np.zeros((len(owners), *nodes.shape[1:]))
    bulges[cells] = nodes - fine.reference.weights @ nodes[:, : len(fine.corners)]
    return with_bulges(mesh, bulges)


def install() -> None:
    wrap(FEDomain, 'refine', _refine)


def splitting_regions(levels: int) -> AbstractContextManager[None]:
    """Within it, regions are selected so many refinements earlier, and split with the cells.

    A selector may take other parts of a finer mesh, or none, as one by the radius of a hole does.
    """
    original = FEDomain.create_regions

    def create_regions(domain: Any, *arguments: Any, **options: Any) -> Any:
        coarse, parents = domain, sp.eye_array(domain.cmesh.n_coor)
        for _ in range(levels):
            if (coarse := getattr(coarse, 'coarser', None)) is None:
                raise ValueError(
                    'only a mesh of triangles, quadrilaterals or solid cells is refined'
                )
            parents = parents @ _parents(coarse)
        regions = original(coarse, *arguments, **options)
        domain.reset_regions()
        for region in regions:
            _add_split(region, domain, parents, arguments[1])
        return domain.regions

    return changed(FEDomain, create_regions=create_regions)


def _add_split(region: Any, domain: Any, parents: Sparse, functions: Any) -> None:
    """Give a finer domain the pieces of a region's cells, facets or edges."""
    dim, options = region.kind_tdim, region.extra_options
    members = region.entities[dim]
    # These are selected again: vertices may stand for a line or for points, and edges hold faces.
    if options or face_sets(region) or (not dim and len(members) > 1):
        select = region.definition, region.kind, region.parent
        domain.create_region(region.name, *select, extra_options=options, functions=functions)
        return

    def keys(corners: Sparse) -> Array:
        """A number for each set of coarse vertices."""
        weights = np.random.default_rng(0).integers(2**59, size=corners.shape[1])
        return sp.csr_array(corners > 0).astype(np.int64) @ weights

    own = keys(_corners(region.domain.cmesh, dim)[members])
    pieces = np.isin(keys(_corners(domain.cmesh, dim) @ parents), own)
    split = Region(region.name, region.definition, domain, '', region.kind, region.parent)
    split.entities[dim] = np.flatnonzero(pieces).astype(np.uint32)
    split.finalize(allow_empty=not len(members))
    split.extra_options = options
    split.update_shape()
    domain.regions.append(split)


def has_curved_surface(problem: Any) -> bool:
    """Whether facets of the outer surface meet at gentle angles, as flat ones on a curve do."""
    mesh = cells_of_domain(problem.domain)
    if mesh is None or not 2 <= mesh.corners.shape[1] == mesh.coors.shape[1]:
        return False
    boundary = mesh.boundary
    normals = np.repeat(boundary.normals[:, None], boundary.vertices.shape[1], axis=1)
    bent = np.flatnonzero(np.isin(boundary.cells, mesh.curved))
    local = mesh.corners[mesh.sides[boundary.sides[bent]]]
    straight, curved = mesh.jacobians(boundary.cells[bent], local)
    turned = unit((np.linalg.pinv(curved) @ straight @ normals[bent, ..., None])[..., 0])
    least: Array = np.full(normals.shape[:2], GENTLE[0])
    least[bent[np.abs(turned - normals[bent]).max(axis=(1, 2)) > 1e-6]] = KINK
    normals[bent] = turned
    vertices = boundary.vertices.ravel()
    normals, least = normals.reshape(len(vertices), -1), least.ravel()
    uses = sp.csr_array((np.ones(len(vertices)), vertices, np.arange(len(vertices) + 1)))
    own, other = (uses @ uses.T).nonzero()
    cosines = np.sum(normals[own] * normals[other], axis=1)
    angles = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    is_gentle = (angles > np.maximum(least[own], least[other])) & (angles < GENTLE[1])
    return len(np.unique(vertices[own[is_gentle]])) > 2
