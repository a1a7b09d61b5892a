"""The gaps and the tractions of the surfaces that have a 'contact' condition."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...host.assembly import element_nodes
from ...host.surfaces import facet_numbers
from ...numerics.arrays import Array
from ...numerics.contact.mortar import Mortar
from ...numerics.contact.pressure import ContactSurface, Located, SurfaceValues
from ...numerics.contact.state import ContactState
from ...numerics.results.snapshot import MOST_PROBES
from ...numerics.system import CONTACT, FLUID, SOLID
from ..run.view import SnapshotView, view_of
from .forces import Forces, checked_points, find_region, recalled
from .nodal import nodal_item

FARTHEST = 0.25  # How far from the surface a point may lie, in facet sizes.


def check_on_surface(points: Array, distances: Array, region_name: str) -> None:
    """Refuse points whose distances from a region, in facet sizes, are too large."""
    if distances.max() > FARTHEST:
        raise ValueError(
            f'the point {points[distances.argmax()]} is not on the surface {region_name}'
        )


def _shown_contact(problem: Any) -> tuple[SnapshotView, ContactState] | None:
    """The view, and the contact of its time point, if the problem has any."""
    view = view_of(problem)
    state = None if view is None else getattr(view.snapshot, 'state', None)
    if view is None or state is None or CONTACT not in state.parts:
        return None
    return view, state.parts[CONTACT]


def _contact_surfaces(state: ContactState) -> list[tuple[str, Mortar, int]]:
    return [surface for pair in state.pairs.pairs for surface in pair.surfaces]


def contact_regions(problem: Any) -> list[str]:
    """The names of the regions with a 'contact' condition, once a run has set them up."""
    shown = _shown_contact(problem)
    return (
        [] if shown is None else list(dict.fromkeys(one[0] for one in _contact_surfaces(shown[1])))
    )


def contact_at(problem: Any, region_name: str, points: Array) -> tuple[SurfaceValues, Located]:
    """The values of all contact on such a region, and where some points lie among them."""
    shown = _shown_contact(problem)
    assert shown is not None
    _, mortar, first_dof = next(one for one in _contact_surfaces(shown[1]) if one[0] == region_name)
    surface, values = _surface_values(problem, *shown, first_dof)

    def locate() -> Located:
        at, distances = surface.locate(mortar, points)
        check_on_surface(points, distances, region_name)
        return at

    known = shown[0].cache.setdefault(('located', region_name), {})
    return values, recalled(known, points.tobytes(), locate, MOST_PROBES)


def contact_items(problem: Any) -> dict[str, Any]:
    """The fields of contact for a .vtu file, which are NaN off the surfaces.

    With contact on several displacements, their names end in that of the displacement.
    """
    if (shown := _shown_contact(problem)) is None:
        return {}
    (view, state), items = shown, {}
    starts = {first_dof for _, _, first_dof in _contact_surfaces(state)}
    for variable in view.unknowns.variables:
        if (first := view.unknowns.slices[variable.name].start) in starts:
            surface, values = _surface_values(problem, view, state, first)
            nodes, located = surface.at_nodes
            pressures, gaps = values.at(located)
            fields = {'contact_pressure': pressures, 'gap': np.where(np.isinf(gaps), np.nan, gaps)}
            if state.friction is not None:
                firsts = first + variable.n_components * nodes
                fields['contact_traction'] = values.tractions_at(located)
                fields['contact_status'] = values.is_closed[nodes] * (
                    2 - state.sticks_at_nodes()[firsts]
                )
                fields['slip'] = state.friction.slipped[firsts]
            for name, own in fields.items():
                whole = np.full((variable.n_nod, *own.shape[1:]), np.nan)
                whole[nodes], suffix = own, f'_{variable.name}' * (len(starts) > 1)
                items[name + suffix] = nodal_item(problem, variable, whole)
    return items


def _surface_values(
    problem: Any, view: SnapshotView, state: ContactState, first_dof: int
) -> tuple[ContactSurface, SurfaceValues]:
    """All contact regions of the displacement that begins there. A record often asks again."""
    name, dofs = next(one for one in view.unknowns.slices.items() if one[1].start == first_dof)
    surface, known, values = view.cache.get(('contact', name), (None, None, None))
    if surface is None:
        mortars = [mortar for _, mortar, first in _contact_surfaces(state) if first == first_dof]
        surface = ContactSurface(list(dict.fromkeys(mortars)), dofs)
    if known is not state:
        forces, snapshot = Forces(problem), view.snapshot
        shape = surface.surface.coors.shape
        is_finite = SOLID in snapshot.state.parts and forces.is_finite(name)
        moved = snapshot.x()[dofs].reshape(shape) if is_finite else None
        loads = _loads_on(surface, forces, name) if surface.is_quadratic else None
        fluid = snapshot.state.parts.get(FLUID)
        wet = None if fluid is None else fluid.network.wet_on(surface, fluid.wet)
        values = surface.values(state, snapshot.constraints.basis, moved, loads, wet)
        view.cache['contact', name] = surface, state, values
    return surface, values


def _loads_on(surface: ContactSurface, forces: Forces, name: str) -> Array | None:
    """[facet, node, axis]: the forces that a displacement's terms put on the facets, if any."""
    numbers, nodes, loads = surface.surface.numbers, surface.surface.nodes, None
    for term in forces.surface_terms(name):
        _, ours, theirs = np.intersect1d(numbers, facet_numbers(term.region), return_indices=True)
        if len(ours) and not isinstance(values := forces.element_values(term), tuple):
            own = element_nodes(term, term.get_virtual_variable())[theirs]
            values = -forces.sign(name) * values[theirs].reshape(len(own), -1, own.shape[1])
            loads = np.zeros((*nodes.shape, values.shape[1])) if loads is None else loads
            loads[ours] += (nodes[ours, :, None] == own[:, None]) @ values.swapaxes(1, 2)
    return loads


def eval_gap(problem: Any, region_name: str, points: ArrayLike) -> Array:
    """The distance between points of a contact surface and the nearest of its partners, now.

    Parameters
    ----------
    problem
        The running problem, as hooks and `record` receive it, or a solved one.
    region_name
        A facet region with a 'contact' condition.
    points
        Coordinates in the undeformed mesh, one row per point.

    Returns
    -------
    One distance per point, in the mesh's unit of length. It is zero where the point touches, and
    infinite while the `times` of all the region's conditions leave it with no partner. In
    self-contact it is that to the nearest face that looks towards the point, and infinite if there
    is none among the nearest 300 facets.
    """
    values, located = _checked_contact(problem, region_name, points, 'eval_gap')
    return values.at(located)[1]


def eval_contact_traction(problem: Any, region_name: str, points: ArrayLike) -> Array:
    """The force per area that contact exerts on a surface, now: its pressure and its friction.

    Parameters
    ----------
    problem
        The running problem, as hooks and `record` receive it, or a solved one.
    region_name
        A facet region with a 'contact' condition, on either side of it.
    points
        Coordinates in the undeformed mesh, one row per point.

    Returns
    -------
    One vector per point, in the unit of the moduli. Its part along the inward normal is
    `eval_contact_pressure`. At finite strain it is per deformed area.
    """
    values, located = _checked_contact(problem, region_name, points, 'eval_contact_traction')
    return values.tractions_at(located)


def _checked_contact(
    problem: Any, region_name: str, points: ArrayLike, what: str
) -> tuple[SurfaceValues, Located]:
    find_region(problem, region_name)
    points, regions = checked_points(problem, points), contact_regions(problem)
    if region_name not in regions:
        raise ValueError(
            f"{what} needs a region with an lcbc of the kind 'contact', during or after a solve "
            f"by 'ts.maxwell' or 'ts.maxwell_periodic', which {region_name} is not"
            + (f'; choose from: {", ".join(regions)}' if regions else '')
        )
    return contact_at(problem, region_name, points)
