"""Finding the lcbcs that SfePy's own solvers miss at nodes with an ebc or an epbc."""

from typing import Any

import numpy as np

from ...common.messages import Notices
from ...host.conditions import DofMap, active_conditions, restricted_conditions
from ...numerics.constraints import Constraints
from .combinations import Relations


class MissedLcbcs:
    """Puts each solution into the equations of the lcbcs."""

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        self._relations: Relations | None = None

    def look(self, ts: Any, notices: Notices) -> None:
        problem = self._problem
        if not problem.lcbcs or 'lcbcs' in notices.told:
            return
        ebcs, epbcs, lcbcs = active_conditions(problem, ts)
        if not (ebcs or epbcs):
            return
        variables = problem.get_variables()
        unknowns, x = list(variables.iter_state()), variables()
        if self._relations is None:
            self._relations = Relations(DofMap(problem, unknowns, [], None, ts))
        lcbcs = [lcbc for lcbc in lcbcs if lcbc.kind != 'slip']
        for one in self._relations.at(restricted_conditions(lcbcs, variables.names), ts):
            gaps = one.matrix @ x - (0.0 if one.rhs is None else one.rhs)
            if one.modes.shape[1]:  # SfePy refuses such a kind beside an ebc.
                gaps = Constraints(one.modes).normal_part(gaps) if epbcs else 0 * gaps
            gap = np.abs(gaps).max(initial=0.0)
            size = np.abs(x[one.matrix.indices]).max(initial=0.0)
            if gap > max(1e-6 * size, 1e-12 * np.abs(x).max()):
                notices.tell(
                    'lcbcs',
                    f'at t = {ts.time:g} the solution misses lcbcs[{one.name!r}] by {gap:g}, since '
                    f'{problem.get_solver().conf.kind} does not keep an lcbc at nodes that have an '
                    "ebc or an epbc too; part their regions, or use 'ts.maxwell', under which all "
                    'of them hold',
                )
