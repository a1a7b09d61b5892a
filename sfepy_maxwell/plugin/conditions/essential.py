"""The DOFs that the ebcs fix, and their values at any time."""

from dataclasses import dataclass
from operator import is_not
from typing import Any

import numpy as np
from sfepy.discrete.conditions import EssentialBC, get_condition_value
from sfepy.discrete.functions import Function

from ...host.conditions import DofMap, restricted_conditions, variable_name
from ...host.fields import nodes_in
from ...numerics.arrays import Array
from ..model.unknowns import Unknowns
from .read import components


def contradiction(order: int) -> str:
    """The warning of a velocity, or for the order 2 an acceleration, that is not obeyed."""
    return (
        f'an ebc prescribes {"a velocity" if order == 1 else "an acceleration"} that is not the '
        'rate of its displacement, and the support follows the displacement. Give only one of '
        'them. For a support that is displaced and then moves by its rate, put that displacement '
        'into the ics'
    )


@dataclass(eq=False)
class EbcEntry:
    """One entry of an ebc, such as 'du.0': 'get_velocity'."""

    condition: Any
    key: str
    order: int  # Of the time derivative that it prescribes.
    variable: Any
    single: Any  # The entry as SfePy passes it to a function.
    components: list[int]
    nodes: Array
    dofs: Array  # In x.
    constant: tuple[Any, Array] | None = None  # What was given, and the values that it made.


class EssentialValues:
    """The ebcs and epbcs that hold together, and the prescribed motions of rigid bodies.

    An ebc on a rate fixes the DOFs of its unknown.
    """

    def __init__(
        self, problem: Any, unknowns: Unknowns, ebcs: list[Any], epbcs: list[Any], ts: Any
    ) -> None:
        self._problem, self._unknowns = problem, unknowns
        self.entries = [
            self._entry(ebc, single)
            for ebc in ebcs
            for single in ebc.iter_single()
            if variable_name(single.dofs[0]) in unknowns.aliases
        ]
        holds = [
            EssentialBC(
                entry.condition.name,
                entry.condition.region,
                {f'{entry.variable.name}.{entry.key.partition(".")[2]}': 0.0},
            )
            for entry in self.entries
        ]
        self._epbcs = restricted_conditions(epbcs, unknowns.slices)
        self._of_bodies = [body.dofs.maps() for body in unknowns.bodies]
        self.map = self._map(holds, self._epbcs, ts)
        self._last: dict[int, tuple[list[Array], Array]] = {}

    def _map(self, ebcs: list[Any], epbcs: Any, ts: Any) -> DofMap:
        return DofMap(self._problem, self._unknowns.variables, ebcs, epbcs, ts, self._of_bodies)

    def plain_map(self, ts: Any) -> DofMap:
        """The map with no conditions."""
        return self._map([], None, ts)

    def periodic_map(self, ts: Any) -> DofMap:
        """The map of the epbcs alone."""
        return self._map([], self._epbcs, ts)

    def at(self, ts: Any, order: int) -> Array | None:
        """The values of one time derivative on the fixed DOFs, with NaN where none is given.

        None if no ebc gives this rate at all.
        """
        entries = [entry for entry in self.entries if entry.order == order and len(entry.dofs)]
        if order and not entries:
            return None
        results = [self._evaluate(entry, ts) for entry in entries]
        bodies = [] if order else self._unknowns.bodies
        if bodies or order not in self._last or any(map(is_not, results, self._last[order][0])):
            values, dofs = np.full(self._unknowns.size, np.nan), self.map
            for entry, result in zip(entries, results, strict=True):
                values[entry.dofs] = result
            for body in bodies:
                values[body.dofs.whole] = body.dofs.values(body.motion(ts))
            for source, target in [(dofs.masters, dofs.slaves), (dofs.slaves, dofs.masters)]:
                is_given = ~np.isnan(values[source])
                values[target[is_given]] = values[source[is_given]]
            self._last[order] = (results, values[dofs.fixed])
        return self._last[order][1]

    def _entry(self, condition: Any, single: Any) -> EbcEntry:
        key = single.dofs[0]
        role = self._unknowns.aliases[variable_name(key)]
        variable = self._problem.equations.variables[role.of]
        count = variable.n_components
        single.canonize_dof_names([f'{variable_name(key)}.{i}' for i in range(count)])
        nodes, held = nodes_in(variable.field, condition.region), components(key, count, key)
        dofs = self._unknowns.slices[role.of].start + (count * nodes[:, None] + held).ravel()
        return EbcEntry(condition, key, role.order, variable, single, held, nodes, dofs)

    def _evaluate(self, entry: EbcEntry, ts: Any) -> Array:
        given = entry.condition.dofs[entry.key]
        if entry.constant is not None and np.array_equal(entry.constant[0], given):
            return entry.constant[1]
        source = get_condition_value(given, self._problem.functions, 'EBC', entry.condition.name)
        is_function = isinstance(source, Function)
        try:
            result = np.array(
                entry.variable.field.set_dofs(
                    (lambda coors: source(ts, coors, bc=entry.single, problem=self._problem))
                    if is_function
                    else source,
                    entry.condition.region,
                    len(entry.single.dofs[0]),
                )[1]
            ).ravel()
        except ValueError as error:
            raise ValueError(
                f'ebcs[{entry.condition.name!r}], {entry.key} at t = {ts.time:g}: '
                f'{error} Check that its values are finite and of the right '
                'shape'
            ) from error
        if not is_function:
            entry.constant = (np.copy(given), result)
        return result
