"""The contact pressure, recovered from the nodal forces on a surface.

Nodal forces converge faster than element stresses. The pressure is the continuous, piecewise
linear one that does the same work as they do on piecewise linear normal motions.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from sfepy.discrete import Integral

from ...host.assembly import assemble_vector
from ...host.conditions import active_conditions, variable_name
from ...host.fields import is_inner_surface, nodes_in
from ...host.surfaces import facet_numbers, surface_of
from ...numerics.arrays import Array, Sparse
from ...numerics.linear.failures import explain_failures
from ...numerics.results.snapshot import MOST_PROBE_ROWS, MOST_PROBES
from ...numerics.surface import unit
from ..conditions.read import components
from ..run.view import view_of
from ..terms.follower import follower_surface
from .forces import Forces, checked_points, find_region, recalled
from .gap import check_on_surface, contact_at, contact_regions
from .sealing import shown_fluids


class PressureRecovery:
    def __init__(self, forces: Forces, region: Any, conditions: list[list[Any]]) -> None:
        self.variable = variable = forces.displacement_on(region)
        self._region, self._field = region, variable.field
        self._surface = surface = surface_of(variable.field, region, 'eval_contact_pressure')
        n_nodes, dim = surface.coors.shape
        if is_inner_surface(variable.field, region):  # The forces of two sides would cancel.
            raise ValueError(f'{region.name} lies inside the body; evaluate the stress there')
        # At finite strain it holds for one state, whose normals and areas it takes.
        self.moved = moved = (
            variable().reshape(-1, dim).copy() if forces.is_finite(variable.name) else None
        )
        nodes, normals = (surface if moved is None else surface.moved(moved)).normals()
        directions = np.zeros((n_nodes, dim))
        np.add.at(directions, nodes, normals)
        directions = self._avoid_other_supports(unit(directions), conditions)

        integral = Integral('recovery', order=variable.field.approx_order + 2)
        geometry = variable.field.get_mapping(region, integral, 'facet')[0]
        basis = geometry.bf[0, :, 0]
        vectors = geometry.det[..., 0] * geometry.normal[..., 0]
        if moved is not None:
            vectors = follower_surface(variable.field, region, integral).areas(moved.ravel())
        work = np.einsum(
            'qa,qc,fqd,fad->fac', basis, basis @ surface.shape, vectors, directions[surface.nodes]
        )
        self._corners, corners = np.unique(surface.corners, return_inverse=True)
        corners = corners.reshape(surface.corners.shape)
        i, j = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
        gram = sp.csc_array(((surface.shape.T @ work).ravel(), (i.ravel(), j.ravel())))
        if not gram.diagonal().max() > 0:
            raise ValueError(
                f'every node of {region.name} also belongs to another support, so its '
                'pressure cannot be told apart; refine the mesh'
            )
        # Where no node speaks for a corner, it takes the mean of its neighbours.
        links = sp.csc_array((np.ones(i.size), (i.ravel(), j.ravel())))
        laplacian = sp.diags_array(links.sum(axis=1)) - links
        is_blind = np.zeros(len(self._corners))
        is_blind[corners[~np.all(np.any(directions[surface.nodes], axis=2), axis=1)]] = 1.0
        areas = np.bincount(
            corners.ravel(), np.repeat(geometry.volume.ravel(), surface.shape.shape[1])
        )
        with explain_failures('SuperLU, on the contact pressure,'):
            self._solver = splu(
                sp.csc_array(gram + sp.diags_array(1e-9 * areas * is_blind) @ laplacian)
            )

        _, first = np.unique(surface.nodes, return_index=True)
        facet, local = np.divmod(first, surface.nodes.shape[1])
        node = surface.nodes[facet, local]
        values = -surface.shape[local][:, :, None] * directions[node][:, None, :]
        i, j = np.broadcast_arrays(
            corners[facet][:, :, None], dim * node[:, None, None] + np.arange(dim)
        )
        self._moments = sp.csr_array(
            (values.ravel(), (i.ravel(), j.ravel())), shape=(len(self._corners), variable.n_dof)
        )
        self._surface_terms = [
            (term, shared)
            for term in forces.surface_terms(variable.name)
            if (shared := np.isin(facet_numbers(term.region), facet_numbers(region))).any()
        ]
        self._points: dict[bytes, tuple] = {}

    def is_current(self) -> bool:
        """Whether the surface is still where this took it to be."""
        return self.moved is None or np.array_equal(self.moved.ravel(), self.variable())

    def _avoid_other_supports(self, directions: Array, conditions: list[list[Any]]) -> Array:
        """On the rim, a neighbouring support adds its own force. Look across it, or not at all."""
        field, dim = self._field, directions.shape[1]
        own = np.unique(self._surface.nodes)
        for condition in (condition for kind in conditions for condition in kind):
            keys = [
                key
                for key in condition.dofs
                if variable_name(key).removesuffix(self.variable.name) in ('', 'd', 'dd')
            ]
            regions = condition.get('regions', None) or [condition.region]
            for region in filter(None, regions) if keys else ():
                nodes = nodes_in(field, region)
                if not np.isin(nodes, own).any() or np.isin(nodes, own).all():
                    continue
                if region.kind == 'facet':
                    other = surface_of(field, region, 'eval_contact_pressure')
                    nodes = np.unique(
                        other.nodes[~np.isin(facet_numbers(region), facet_numbers(self._region))]
                    )
                if (
                    condition.get('kind', '') in ('slip', 'no_penetration')
                    and region.kind == 'facet'
                ):
                    at, normals = other.normals()
                    held = [(at[np.isin(at, nodes)], normals[np.isin(at, nodes)])]
                else:
                    held = [
                        (nodes, np.eye(dim)[index])
                        for key in keys
                        for index in components(key, dim, condition.name)
                    ]
                for at, axis in held:
                    directions[at] -= np.sum(directions[at] * axis, axis=1, keepdims=True) * axis
        return directions * (np.linalg.norm(directions, axis=1, keepdims=True) > 0.7)

    def _measures(self, forces: Forces, points: Array) -> tuple[Sparse, Sparse, Sparse | None]:
        """Measures of the nodal forces, and the interpolation that still has to follow them."""
        weights, distances = self._surface.interpolation(points)
        check_on_surface(points, distances, self._region.name)
        weights, measures = weights[:, self._corners], self._moments
        if len(points) <= MOST_PROBE_ROWS:
            measures = sp.csr_array(self._solver.solve(weights.toarray().T, 'T').T) @ measures
            weights = None
        return measures, forces.widen(self.variable.name, measures), weights

    def pressure(self, forces: Forces, points: Array) -> Array:
        name, key = self.variable.name, points.tobytes()
        measures, wide, weights = recalled(
            self._points, key, lambda: self._measures(forces, points), MOST_PROBES
        )
        values = forces.reactions(name, wide, (self, key))
        if (fluids := shown_fluids(forces.problem)) is not None and (
            view := view_of(forces.problem)
        ):
            values = values - wide @ fluids.force_on(
                self._surface, view.unknowns.slices[name].start
            )
        for term, shared in self._surface_terms:  # Loads and contact press on it like supports.
            elements = forces.element_values(term)
            if not isinstance(elements, tuple):
                elements = elements * shared[:, None, None, None]
            values = values - forces.sign(name) * (measures @ assemble_vector(term, elements))
        return values if weights is None else weights @ self._solver.solve(values)


def eval_contact_pressure(problem: Any, region_name: str, points: Any) -> Array:
    """The pressure on a surface now, positive in compression.

    Parameters
    ----------
    problem
        The running problem, as hooks and `record` receive it, or a solved one.
    region_name
        A facet region.
    points
        Coordinates in the undeformed mesh, one row per point.

    Returns
    -------
    One pressure per point, in the unit of the moduli. On a region with a 'contact' condition it is
    that of its partners, and never negative. On any other it is -n.sigma.n, from supports and
    loads alike. At finite strain it is per deformed area.
    """
    forces, points = Forces(problem), checked_points(problem, points)
    if region_name in contact_regions(problem):
        values, located = contact_at(problem, region_name, points)
        return values.at(located)[0]
    conditions = active_conditions(problem, problem.ts)
    key, active = ('pressure', region_name), [list(map(id, kind)) for kind in conditions]
    known, recovery = forces.cache.get(key, (None, None))
    if known != active or not recovery.is_current():
        recovery = PressureRecovery(forces, find_region(problem, region_name), conditions)
        forces.cache[key] = active, recovery
    return recovery.pressure(forces, points)
