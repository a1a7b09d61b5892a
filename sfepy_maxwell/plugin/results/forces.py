"""A problem's nodal forces now, under our solvers or under SfePy's."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ...common.messages import suggest
from ...host.assembly import assemble_vector, element_vectors, element_vectors_at
from ...host.fields import translated_nodes
from ...host.terms import Argument, all_terms, label, tested_name, unknowns_of
from ...numerics.arrays import Array, Sparse, sparse_rows
from ..model.geometry import restore_geometry
from ..model.unknowns import equation_sign, find_displacements, find_roles
from ..run.view import view_of
from ..terms.traits import Trait, has_trait


def find_region(problem: Any, name: str) -> Any:
    names = problem.domain.regions.get_names()
    if name not in names:
        raise ValueError(f'there is no region {name!r}; {suggest(name, names)}')
    return problem.domain.regions[name]


def checked_points(problem: Any, points: ArrayLike, may_be_empty: bool = False) -> Array:
    """The user's points as an array with one row for each."""
    dim = problem.domain.shape.dim
    try:
        coors = np.array(points, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f'the points must be rows of {dim} numbers') from error
    if may_be_empty and not coors.size:
        return np.zeros((0, dim))
    if coors.shape[1:] != (dim,) or not (coors.size and np.isfinite(coors).all()):
        raise ValueError(
            f'the points must be rows of {dim} finite numbers, but they have the shape '
            f'{coors.shape} and begin with {coors.ravel()[:3].tolist()}'
        )
    return coors


def recalled(cache: dict[Any, Any], key: Hashable, make: Callable[[], Any], most: int) -> Any:
    """The entry of a cache, made if it is missing. The `most` that were last asked for stay."""
    cache[key] = entry = cache.pop(key) if key in cache else make()
    if len(cache) > most:
        del cache[next(iter(cache))]
    return entry


class Forces:
    def __init__(self, problem: Any) -> None:
        self.problem, self.variables = problem, problem.equations.variables
        restore_geometry(problem)
        self._view = view = view_of(problem)
        if view is not None:
            self.roles, self.displacements = view.unknowns.roles, view.unknowns.displacements
        elif self.variables.vec is None:
            raise ValueError('the problem has no state yet; call this in a hook or after solve')
        else:
            var_names = problem.solver and problem.solver.conf.get('var_names', None)
            self.roles = find_roles(problem, var_names)
            self.displacements = find_displacements(problem, self.roles)
        self.cache: dict[Any, Any] = {} if view is None else view.cache

    def displacement_on(self, region: Any) -> Any:
        for name in self.displacements:
            variable = self.variables[name]
            if np.isin(region.vertices, variable.field.region.vertices).all():
                return variable
        raise ValueError(f'region {region.name} is not inside the field of any displacement')

    def terms(self, name: str) -> list[Any]:
        """The terms of a displacement's equation."""
        dropped = [] if self._view is None else self._view.model.terms.dropped
        return [
            term
            for term in all_terms(self.problem)
            if self.roles[tested_name(term)].of == name
            and not any(term is other for other in dropped)
        ]

    def surface_terms(self, name: str) -> list[Any]:
        """Those of them on facets, but for fluids, whose loads only the solver knows."""
        terms = [term for term in self.terms(name) if not has_trait(term, Trait.FLUID)]
        return [term for term in terms if term.region.kind == 'facet']

    def is_finite(self, name: str) -> bool:
        """Whether a displacement's equation has a whole material at finite strain."""
        return any(has_trait(term, Trait.FINITE_LAW) for term in self.terms(name))

    def sign(self, name: str) -> float:
        return equation_sign(self.problem, self.roles, name)

    def argument(self, term: Any, argument: Argument) -> Array:
        """The values that a term takes for one of its variables."""
        variable = argument.variable
        if self._view is None or not variable.is_state():
            is_past = argument.derivative or argument.lag
            if is_past and variable.history and variable.step > self.problem.ts.step:
                raise ValueError(
                    f'{label(term)} needs the previous step, which SfePy has dropped '
                    'by now; ask for this result in a step_hook'
                )
            return term.get_vector(variable)
        snapshot, dofs = self._view.snapshot, self._view.unknowns.dofs_of(variable.name)
        if argument.lag:
            return snapshot.space.expand(snapshot.state.previous(argument.lag))[dofs]
        if not argument.derivative:
            return variable()
        order = self.roles[variable.name].order + argument.derivative
        return (snapshot.v if order == 1 else snapshot.a)[dofs]

    def element_values(self, term: Any) -> Any:
        """A term's nodal forces in each of its elements."""
        values = {
            argument.name: self.argument(term, argument)
            for argument in unknowns_of(term)
            if argument.derivative or argument.lag
        }
        return element_vectors(term) if self._view is None else element_vectors_at(term, values)

    def widen(self, name: str, measures: Sparse) -> Sparse:
        """Measures of one displacement's nodal forces, in the form that `reactions` takes."""
        if self._view is None:
            return measures
        unknowns, measures = self._view.unknowns, sp.csr_array(measures)
        return sp.csr_array(
            (measures.data, measures.indices + unknowns.slices[name].start, measures.indptr),
            shape=(measures.shape[0], unknowns.size),
        )

    def reactions(self, name: str, measures: Sparse, key: Hashable) -> Array:
        if self._view is not None:
            return self._view.snapshot.reactions(measures, key)
        if self.problem.solver is not None and self.problem.solver.conf.kind in (
            'ts.generalized_alpha',
            'ts.maxwell',
            'ts.maxwell_periodic',
        ):
            raise ValueError(
                f'no reactions are known in this state of {self.problem.solver.conf.kind}'
            )
        return self.sign(name) * (
            measures
            @ sum(assemble_vector(term, self.element_values(term)) for term in self.terms(name))
        )


def eval_reaction(problem: Any, region_name: str) -> Array:
    """The force that the supports of a region exert on the body, now.

    It is summed over the region's nodes, from the equations of motion at this time point, so it
    includes the inertia. All constraints on those nodes count: ebcs, lcbcs and contact alike.

    Parameters
    ----------
    problem
        The running problem, as hooks and `record` receive it, or a solved one.
    region_name
        A region of any kind within the displacement's field.

    Returns
    -------
    The force vector, with one value per dimension, in the model's unit of force: N in SI. In a
    plane model it is per unit of thickness, and in a body of revolution it is that of the whole
    ring.

    Examples
    --------
    A plate that presses on the face ``Top`` from above pushes along -z::

        def record(problem, ts, variables):
            return {'force': -eval_reaction(problem, 'Top')[2]}
    """
    forces, key = Forces(problem), ('reaction', region_name)
    if key not in forces.cache:
        region = find_region(problem, region_name)
        variable = forces.displacement_on(region)
        nodes = translated_nodes(variable.field, region)
        count = variable.n_components
        dofs = count * nodes + np.arange(count)[:, None]
        sums = sparse_rows(np.ones(dofs.shape), dofs, variable.n_dof)
        forces.cache[key] = variable.name, forces.widen(variable.name, sums)
    name, measures = forces.cache[key]
    return forces.reactions(name, measures, key)
