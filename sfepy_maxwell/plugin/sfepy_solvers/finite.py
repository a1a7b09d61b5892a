"""Finite strain under SfePy's own solvers, whose Newton's method ours stands in for.

SfePy's would move the supports alone, which turns the cells beside them inside out.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ...common.messages import Notices
from ...common.threads import single_threaded_numpy
from ...host.assembly import MatrixAssembler, assemble_vector, element_vectors
from ...host.fields import is_plain
from ...host.solvers import fresh_matrices, full_state, has_lcbcs, reduction_basis
from ...host.terms import all_terms, label, tested_name, unknowns_of
from ...host.variables import state_slices
from ...host.wrapping import changed
from ...numerics.arrays import Array, ConvergenceError, SolveError, Sparse, combine
from ...numerics.constraints import Constraints
from ...numerics.parts.linear import LinearEquations
from ...numerics.parts.part import Increment
from ...numerics.parts.terms import OtherTerms
from ...numerics.solve.residual import Iterate, Residual
from ...numerics.spaces.full import FullSpace
from ...numerics.system import SOLID, TERMS
from ..linear_solvers import factorizer
from ..model.solid_memory import SolidMemory, solid_memory
from ..model.unknowns import find_displacements, find_roles
from ..newton import make_newton, no_equilibrium
from ..options import UNSUPPORTED_OPTIONS
from ..terms.traits import Trait, terms_with
from .heat import stored_heat


@contextmanager
def solving_finite_strain(problem: Any) -> Iterator[None]:
    """Within the block, a call of the problem's nonlinear solver is one of ours."""
    if not (terms := terms_with(problem, Trait.FINITE_LAW)):
        yield
        return
    for name in UNSUPPORTED_OPTIONS:
        if problem.conf.options.get(name, None):
            raise ValueError(f'{label(terms[0])} does not support the option {name!r}')
    nls, solver = problem.get_nls(), _Solver(problem)

    def call(own: Any, state: Array, *args: Any, status: Any = None, **kwargs: Any) -> Array:
        with single_threaded_numpy():
            return solver.solve(state, own.status if status is None else status)

    # SfePy copies the solver, and derives a class from its class.
    kind: Any = type(nls)
    ours = type(kind)(kind.__name__, (kind,), {'__call__': call})
    with fresh_matrices(problem), changed(nls, __class__=ours):
        try:
            yield
        finally:
            solver.newton.release()


class _SfepyTerms:
    """All `Terms` but the solid's, as SfePy evaluates them, with rates of its own."""

    def __init__(self, problem: Any, memory: SolidMemory) -> None:
        self._variables, self.memory = problem.equations.variables, memory
        self._slices, model = state_slices(self._variables), memory.model
        own = set(map(id, [*model.terms, *model.followers]))
        self._terms = [term for term in all_terms(problem) if id(term) not in own]
        self._assembler = MatrixAssembler(model.solid.size)
        displacements = find_displacements(problem, find_roles(problem))
        self._signs = {name: memory.sign_of(name) for name in displacements}
        self.mechanical = np.zeros(model.solid.size, bool)
        for name in displacements:
            self.mechanical[self._slices[name]] = True

    def force(self, x: Array, v: Array, w: Array) -> Array:
        self._variables.set_state(x.copy(), force=True)
        total = np.zeros_like(x)
        for term in self._terms:
            name = tested_name(term)
            total[self._slices[name]] += self._signs.get(name, 1.0) * assemble_vector(
                term, element_vectors(term)
            )
        return total

    def tangents(self, x: Array, v: Array, w: Array) -> tuple[Sparse, Sparse, Sparse]:
        self._variables.set_state(x.copy(), force=True)
        parts = []
        for term in self._terms:
            name = tested_name(term)
            for one in unknowns_of(term):
                # SfePy takes all rates as zero at the first time.
                factor = (term.step > 0) / term.dt if one.derivative else 1.0
                if factor and not (one.lag or one.is_coefficient):
                    starts = self._slices[name].start, self._slices[one.name].start
                    matrix = self._assembler.assemble(term, one.variable, *starts)
                    parts.append((factor * self._signs.get(name, 1.0), matrix))
        return combine(parts, len(x)), combine([], len(x)), combine([], len(x))


class _Solver:
    """Takes and returns SfePy's vector of unknowns, as its nonlinear solvers do."""

    def __init__(self, problem: Any) -> None:
        self._problem, variables = problem, problem.equations.variables
        self._factorize = factorizer(problem.get_ls(), list(variables.iter_state()))
        self.newton = make_newton(problem, self._factorize, Notices(), has_terms=True)
        self._others: _SfepyTerms | None = None
        self._constraints: Constraints | None = None
        self._basis: Sparse = None

    def solve(self, state: Array, status: Any) -> Array:
        problem, started, others = self._problem, time.perf_counter(), self._other_terms()
        variables, hook = problem.equations.variables, problem.get_nls().iter_hook
        given = full_state(problem, state)

        def reduced(x: Array) -> Array:
            if not problem.active_only:
                return x
            basis = reduction_basis(problem)
            gram = sp.csc_array(basis.T @ basis)
            return state + splu(gram).solve(basis.T @ (x - given)) if len(state) else state

        def call_hook(now: Iterate, *progress: Any) -> None:
            hook(problem, problem.get_nls(), reduced(now.x), *progress)

        self.newton.before_correction = None if hook is None else call_hook
        try:
            x = self._equilibrium(others, given)
        except SolveError as error:
            if others.memory.ts is None:
                others.memory.model.solid.check_rest(error)
            if not isinstance(error, ConvergenceError):
                raise
            raise no_equilibrium(problem.get_solver().conf.kind, problem.ts.time, error) from error
        if others.memory.ts is None and x[others.mechanical].any():
            others.memory.model.solid.check_rest()
        if status is not None:
            status['err0'], status['err'] = self.newton.test.first_error, self.newton.test.error
            status['n_iter'], status['ls_n_iter'] = self.newton.n_tangents, 0
            status['condition'], status['time'] = 0, time.perf_counter() - started
        result = reduced(x)
        variables.set_state(result, problem.active_only)
        return result

    def _other_terms(self) -> _SfepyTerms:
        problem, memory = self._problem, solid_memory(self._problem)
        assert memory is not None
        if self._others is None or self._others.memory is not memory:
            variables = problem.equations.variables
            if not all(is_plain(variable, variables) for variable in variables.iter_state()):
                raise ValueError(
                    f'{label(memory.terms[0])} does not support complex and DG fields, hanging '
                    'nodes, or unknowns that share their order, as on mixed meshes'
                )
            self._others = _SfepyTerms(problem, memory)
        return self._others

    def _equilibrium(self, others: _SfepyTerms, given: Array) -> Array:
        """From the last time point; or else from the user's guess, and then from no deformation."""
        past, constraints = others.memory.past, self._free_motions(others.memory)
        if past:
            return self._from(past[SOLID].x, others, constraints, given)
        if (others.mechanical * (given - constraints.normal_part(given))).any():
            with suppress(ConvergenceError), changed(self.newton, may_increment=False):
                return self._from(given, others, constraints, given)
        return self._from(given * ~others.mechanical, others, constraints, given)

    def _from(
        self, origin: Array, others: _SfepyTerms, constraints: Constraints, given: Array
    ) -> Array:
        memory, lift = others.memory, constraints.normal_part(given - origin)
        increment = Increment(origin, FullSpace(constraints, self._factorize), memory.duration())
        parts = {**memory.model.parts, TERMS: OtherTerms(others)}
        steps = {name: part.over(memory.past.get(name), increment) for name, part in parts.items()}
        linear = LinearEquations([], [], 0 * given, lift)
        return origin + self.newton.solve(Residual(linear, steps, increment, others.mechanical)).y

    def _free_motions(self, memory: SolidMemory) -> Constraints:
        """The same object for as long as the conditions allow the same motions."""
        problem = self._problem
        if has_lcbcs(problem) and not problem.active_only:
            raise ValueError(
                f"with lcbcs, {label(memory.terms[0])} needs the option 'active_only': True, or "
                "the solver 'ts.maxwell'"
            )
        basis = reduction_basis(problem, only_free=True)
        if memory.ts is not None and not memory.past:  # No heat flows in an instant.
            basis = basis[:, np.flatnonzero(abs(basis).T @ stored_heat(problem) == 0)]
        if (
            self._constraints is None
            or basis.shape != self._basis.shape
            or (basis != self._basis).nnz
        ):
            self._constraints, self._basis = Constraints(basis), basis
        return self._constraints
