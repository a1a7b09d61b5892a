"""The user's `nls_iter_hook`, by which materials follow the solution within a step."""

import copy
from collections.abc import Callable

import numpy as np

from ...host.materials import is_same_data, term_data
from ...host.problem import map_equations
from ...host.wrapping import quiet
from ...numerics.arrays import Array
from ...numerics.results.snapshot import Snapshot
from ...numerics.solve.newton import Newton
from ..run.context import RunContext

MOST_ROUNDS = 50
SETTLED = 1e-9  # The change of each unknown from round to round, relative to its size.


class HookIteration:
    """Solves a time point again for as long as the hook changes the materials.

    SfePy's Newton solver calls the hook before it takes an iterate, so the materials would never
    see the solution itself. Linear equations have no Newton iteration at all.
    """

    def __init__(self, context: RunContext, newton: Newton) -> None:
        self._context, self._newton = context, newton
        newton.spares_solution = True
        self._hook = context.problem.get_nls().iter_hook
        terms = context.model.terms
        self._assembled = [*terms.linear(), *terms.arms, *terms.loads]

    def settled(self, solve: Callable[[], Snapshot]) -> Snapshot:
        """The result of `solve` with the materials that the hook makes of that very result."""
        if self._hook is None:
            return solve()
        context, last, first = self._context, None, -1.0
        map_equations(context.problem, context.clock)  # A hook that sets the state needs the ebcs.
        for count in range(MOST_ROUNDS):
            if context.model.terms.nonlinear:
                # In later rounds Newton's first guess would undo what the hook has learnt.
                self._newton.before_correction = None if count else lambda _, *at: self._call(*at)
            used = copy.deepcopy([term_data(term) for term in self._assembled])
            snapshot = solve()
            used += copy.deepcopy([term_data(term) for term in context.model.terms.nonlinear])
            x = snapshot.x(with_pressure=False)
            change = 1.0 if last is None else self._change(last, x)
            if change <= SETTLED:
                return snapshot
            context.view.show(snapshot)
            self._call(count + 1, change, first)
            now = map(term_data, [*self._assembled, *context.model.terms.nonlinear])
            if all(map(is_same_data, used, now)):
                return snapshot
            last, first = x, 1.0
        context.advisor.tell(
            'hook',
            f'the materials that nls_iter_hook updates have not settled after {MOST_ROUNDS} '
            f'solves at t = {context.clock.time:g}, where the solution still changes by '
            f'{change:.1e} of its size; shorten the step',
        )
        return snapshot

    def update(self, snapshot: Snapshot) -> bool:
        """Show a snapshot to the hook once. Returns whether there is a hook."""
        if self._hook is not None:
            self._context.view.show(snapshot)
            self._call(0, -1.0, -1.0)
        return self._hook is not None

    def _change(self, old: Array, new: Array) -> float:
        return max(
            np.abs(new[dofs] - old[dofs]).max() / max(np.abs(new[dofs]).max(), 1e-300)
            for dofs in self._context.unknowns.slices.values()
        )

    def _call(self, iteration: int, error: float, first_error: float) -> None:
        """Give the hook the state that the variables show, as SfePy's own solvers would."""
        problem = self._context.problem
        state = problem.equations.variables.get_state(problem.active_only).copy()
        with self._context.advisor.noting_updates(), quiet(not self._context.solver.conf.verbose):
            self._hook(problem, problem.get_nls(), state, iteration, error, first_error)
