"""The LCBC kind 'contact': a surface may touch a rigid body, another surface, or itself."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sfepy.base.base import output
from sfepy.discrete.conditions import get_condition_value

from ...common.messages import suggest
from ...common.rigid_body import RigidBody
from ...host.cells import cells_of_field
from ...host.conditions import active_conditions, variable_name
from ...host.fields import is_inner_surface
from ...host.surfaces import facet_numbers, surface_of
from ...numerics.arrays import Array, Sparse
from ...numerics.contact.firmness import firmness_of
from ...numerics.contact.meeting import Meeting
from ...numerics.contact.mortar import Mortar
from ...numerics.contact.pairs import Pair, Pairs, Wall
from ...numerics.contact.skin import Skin
from ..model.bodies import Body
from ..model.geometry import ON_AXIS, restore_geometry
from ..model.unknowns import Unknowns
from .read import components

KIND = 'contact'
OPTIONS = ('friction',)


def has_contact(problem: Any) -> bool:
    return any(condition.kind == KIND for condition in problem.lcbcs or ())


def refuse_contact(conditions: Any, solver: str) -> None:
    """Raise if any of these lcbcs is a contact, which this solver cannot take."""
    for condition in conditions:
        if condition.kind == KIND:
            raise ValueError(
                f"lcbcs[{condition.name!r}]: {solver} cannot take the kind 'contact'; use "
                "'ts.maxwell', or the kind 'slip' for a surface that never lifts off"
            )


def read_pairs(
    problem: Any, unknowns: Unknowns, clock: Any, basis: Sparse, respond: Callable[[Array], Array]
) -> Pairs | None:
    """The problem's contact conditions, or None if it has none.

    Their rigid bodies follow the clock. `basis` holds the motions that the other conditions allow,
    and `respond` gives the nodal forces of a small, sudden displacement.
    """
    reader = _Reader(problem, unknowns, clock, basis, respond)
    conditions = sorted((one for one in problem.lcbcs if one.kind == KIND), key=lambda c: c.name)
    return Pairs([reader.pair(one) for one in conditions], unknowns.size) if conditions else None


class _Reader:
    """Makes the pairs, which share the mortars of their regions."""

    def __init__(
        self, problem: Any, unknowns: Unknowns, clock: Any, basis: Sparse, respond: Any
    ) -> None:
        self._problem, self._unknowns, self._clock = problem, unknowns, clock
        self._basis, self._respond = basis, respond
        self._mortars: dict[tuple[str, str, bool], Mortar] = {}
        self._met: list[tuple[str, Array, Array]] = []  # The facets of each pair of skins.

    def pair(self, condition: Any) -> Pair:
        name, arguments = f'lcbcs[{condition.name!r}]', list(condition.arguments or ())
        options = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
        is_there = partial(_is_active, self._problem, condition, self._clock)
        friction = self._friction(name, options)
        if condition.regions[1] is None:
            region, variable = condition.regions[0], self._variable(condition, name, 0)
            wall = self._wall(condition, name, arguments)
            mortar = self._mortar(name, region, variable, is_nodal=False)
            first_dof = self._unknowns.slices[variable.name].start
            return Pair(name, region.name, mortar, first_dof, wall, is_there, friction)
        if arguments:
            raise self._misspelt(condition, name)
        meeting = self._meeting(condition, name)
        own, is_other_first = meeting.own, meeting.own.region != condition.regions[0].name
        output(f'{name}: the conditions are on the nodes of {own.region}')
        side = own.region, own.mortar, own.first_dof
        return Pair(name, *side, meeting, is_there, friction, is_other_first)

    def _misspelt(self, condition: Any, name: str) -> ValueError:
        key, (first, second) = f'{self._unknowns.displacements[0]}.all', condition.regions
        if second is None:
            return ValueError(
                f"{name}: write ('{first.name}', {{'{key}': None}}, None, 'contact', body), with a "
                'displacement, and a RigidBody or a function of (ts, coors). For two '
                f"deformable surfaces, write (['{first.name}', 'Other'], {{'{key}': '{key}'}}, "
                "None, 'contact')"
            )
        return ValueError(
            f"{name}: write (['{first.name}', '{second.name}'], {{'{key}': '{key}'}}, None, "
            "'contact'), with displacements, and then at most a dict of options"
        )

    def _variable(self, condition: Any, name: str, side: int) -> Any:
        """The displacement of the first or of the second region."""
        keys, dim = list(condition.dofs.items()), condition.regions[side].dim
        key = keys[0][side] if len(keys) == 1 else None
        if isinstance(key, str) and variable_name(key) in self._unknowns.displacements:
            variable = self._problem.equations.variables[variable_name(key)]
            if variable.n_components == dim and len(set(components(key, dim, name))) == dim:
                return variable
        raise self._misspelt(condition, name)

    def _friction(self, name: str, options: dict[str, Any]) -> Any:
        """The function of points that gives the coefficients, or None if there is no friction."""
        for key in options.keys() - set(OPTIONS):
            raise ValueError(f'{name}: contact has no option {key!r}; {suggest(key, OPTIONS)}')
        given = options.get('friction', 0.0)
        if isinstance(given, str) and given in getattr(self._problem.functions, 'names', ()):
            given = self._problem.functions[given]
        if callable(given):
            return partial(_coefficients, name, given, self._clock)
        if isinstance(given, bool) or not (isinstance(given, Real) and 0 <= float(given) < np.inf):
            raise ValueError(
                f"{name}: 'friction' must be a number that is not negative, or a function of "
                f'(ts, coors), not {given!r}'
            )
        return (lambda points: np.full(len(points), float(given))) if given else None

    def _wall(self, condition: Any, name: str, arguments: list[Any]) -> Wall:
        given = arguments[0] if len(arguments) == 1 else None
        if not (callable(given) or isinstance(given, str | RigidBody)):
            raise self._misspelt(condition, name)
        if isinstance(given, str):
            given = get_condition_value(given, self._problem.functions, 'LCBC', condition.name)
        if not isinstance(given, RigidBody):
            return Wall(partial(_distance, name, given, self._clock))
        if given.shape is None:
            raise ValueError(f'{name}: its RigidBody needs a shape, such as shapes.Sphere')
        body = next(body for body in self._unknowns.bodies if body.given is given)
        pose, has_corners = (
            partial(body.pose, self._clock),
            getattr(given.shape, 'has_corners', True),
        )
        return Wall(partial(_distance, name, body, self._clock), body.dofs, pose, has_corners)

    def _meeting(self, condition: Any, name: str) -> Meeting:
        """The softer or the finer of two surfaces has the rows, whichever is named first."""
        first, second = (self._skin(condition, name, side) for side in (0, 1))
        ours, theirs = (np.sort(skin.mortar.surface.numbers) for skin in (first, second))
        for other, a, b in self._met:
            if (
                any(
                    np.isin(ours, x).any() and np.isin(theirs, y).any() for x, y in [(a, b), (b, a)]
                )
                and condition.times is None
            ):
                raise ValueError(
                    f'{name} and {other} keep the same facets apart, which would lock them; name '
                    'each pair of faces once'
                )
        self._met += [(name, ours, theirs)] * (condition.times is None)
        if np.array_equal(ours, theirs):
            return Meeting(first, first, firmness_of(first, self._basis, self._respond))
        if np.isin(ours, theirs).any():
            raise ValueError(
                f'{name}: {first.region} and {second.region} share some facets; separate them, or '
                'name one region with all of them twice, which lets it touch itself'
            )
        skins = sorted([first, second], key=lambda skin: skin.region)
        values = [firmness_of(skin, self._basis, self._respond) for skin in skins]
        own = int(np.median(values[1]) < np.median(values[0]) * (1 - 1e-6))
        contrast = float(np.median(values[1 - own]) / np.median(values[own]))
        return Meeting(skins[own], skins[1 - own], values[own], contrast)

    def _skin(self, condition: Any, name: str, side: int) -> Skin:
        region, variable = condition.regions[side], self._variable(condition, name, side)
        mortar, dofs = (
            self._mortar(name, region, variable, True),
            self._unknowns.slices[variable.name],
        )
        return Skin(region.name, mortar, dofs.start, cells_of_field(variable.field))

    def _mortar(self, name: str, region: Any, variable: Any, is_nodal: bool) -> Mortar:
        if (key := (region.name, variable.name, is_nodal)) not in self._mortars:
            basis = self._basis[self._unknowns.slices[variable.name]]
            self._mortars[key] = _mortar(self._problem, variable, region, name, is_nodal, basis)
        return self._mortars[key]


def _mortar(
    problem: Any, variable: Any, region: Any, name: str, is_nodal: bool, basis: Sparse
) -> Mortar:
    what, field = f"{name}, of the kind 'contact',", variable.field
    if not np.isin(region.vertices, field.region.vertices).all():
        raise ValueError(f'{what} needs nodes of {variable.name} on all of {region.name}')
    surface = surface_of(field, region, what)
    if field.approx_order not in (1, 2):
        raise ValueError(f'{what} needs a field of order 1 or 2, not {field.approx_order}')
    if is_inner_surface(field, region):
        raise ValueError(f'{what} needs an outer surface, but {region.name} is inside the body')
    is_revolved, radii = restore_geometry(problem), surface.coors[surface.corners, 0]
    if is_revolved and radii.max(axis=1).min() <= ON_AXIS * np.ptp(surface.coors, axis=0).max():
        raise ValueError(f'{name}: some facets of {region.name} lie on the axis; leave them out')
    is_loaded = any(
        term.region.kind == 'facet' and np.isin(facet_numbers(term.region), surface.numbers).any()
        for equation in problem.equations
        for term in equation.terms
        if term.get_virtual_variable().field is field
    )
    return Mortar(surface, is_revolved, is_loaded, is_nodal, basis)


def _is_active(problem: Any, condition: Any, clock: Any) -> bool:
    return condition.times is None or any(
        condition is other for other in active_conditions(problem, clock)[2]
    )


def _coefficients(name: str, function: Any, clock: Any, points: Array) -> Array:
    values = np.asarray(result := function(clock, points.copy()))
    if values.dtype.kind not in 'fiu' or values.size not in (1, len(points)):
        raise ValueError(
            f"{name}: the function of 'friction' must give one number, or one for each of the "
            f'{len(points)} points, but it gives {np.shape(result) or repr(result)}'
        )
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise ValueError(
            f"{name}: the function of 'friction' gives {values.min()} at t = {clock.time:g}; it "
            'must be finite and not negative'
        )
    return np.broadcast_to(values.ravel(), len(points))


def _distance(name: str, function: Any, clock: Any, x: Array, points: Array) -> Array:
    if isinstance(function, Body):
        (point, rotation), shape = function.pose(clock, x), function.given.shape
        result = shape and shape(function.dofs.point + (points - point) @ rotation)
    else:
        result = function(clock, points.copy())
    values = np.asarray(result)
    if values.dtype.kind not in 'fiu' or values.shape not in ((len(points),), (len(points), 1)):
        found = f'the shape {values.shape}' if values.dtype.kind in 'fiu' else f'{values.dtype}'
        raise ValueError(
            f'{name}: the distance must be one real number for each of the points that it is '
            f'given, so of the shape ({len(points)},), but it has '
            f'{"no value" if result is None else found}'
        )
    values = values.ravel().astype(float, copy=False)
    if not np.isfinite(values).all():
        index = np.isfinite(values).argmin()
        raise ValueError(
            f'{name}: the distance is {values[index]} at the point {points[index]} and '
            f't = {clock.time:g}; it must be finite at all points, also inside the rigid body'
        )
    return values
