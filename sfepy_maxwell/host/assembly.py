"""SfePy's element values, assembled over all DOFs.

SfePy's own assembly drops the constrained rows and columns, which reactions and moving supports
need, and it sums all terms into one matrix.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.discrete.variables import create_adof_conn
from sfepy.terms.terms_dot import VectorDotScalarTerm
from sfepy.terms.terms_elastic import LinearDSpringTerm, LinearSpringTerm

from ..numerics.arrays import Array, ConvergenceError, Sparse
from ..numerics.pattern import Elements, Pattern, placed
from .elements import elastic_elements, scalar_mass_elements
from .terms import label
from .wrapping import changed

SHARED = 0.9  # A matrix with this share of its graph's entries keeps the graph, zeros and all.


def element_nodes(term: Any, variable: Any) -> Array:
    kind, mirror = term.get_dof_conn_type(variable.name), term.arg_trace_regions[variable.name]
    if mirror is None:
        return variable.field.get_econn(kind, term.region)
    return variable.field.get_econn(kind, term.region.get_mirror_region(mirror), term.region.name)


def element_dofs(term: Any, variable: Any) -> Array:
    return create_adof_conn(
        np.arange(variable.n_dof, dtype=np.int32),
        element_nodes(term, variable),
        variable.n_components,
        0,
    )


@contextmanager
def without_derivatives(term: Any) -> Iterator[None]:
    """Let a term take `du` or `du/dt` for plain `u`, in place of SfePy's difference quotient."""
    with changed(term, arg_derivatives=dict.fromkeys(term.arg_derivatives)):
        yield


def element_vectors(term: Any) -> Any:
    try:
        return term.evaluate(mode='weak', standalone=False)[0]
    except ValueError as error:
        if 'warp violation' not in str(error):  # So SfePy's finite-strain terms call it.
            raise
        raise ConvergenceError(f'a cell of {label(term)} turns inside out') from error


def assemble_vector(term: Any, values: Any) -> Array:
    """Element vectors as one vector over the DOFs of the term's test variable."""
    virtual = term.get_virtual_variable()
    if isinstance(values, tuple):  # Contact terms find their own DOFs.
        return np.bincount(values[1], values[0], virtual.n_dof).astype(float)
    return np.bincount(element_dofs(term, virtual).ravel(), values.ravel(), virtual.n_dof).astype(
        float
    )


class MatrixAssembler:
    """Assembles blocks of a square matrix of this size. Terms on one region share a pattern."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._patterns: dict[tuple, Pattern] = {}

    def assemble(
        self,
        term: Any,
        unknown: Any,
        first_row: int,
        first_column: int,
        elements: Elements | None = None,
        **kwargs: Any,
    ) -> Sparse:
        """The derivative of a term by one of its unknowns, from `elements` if they are given."""
        variables, shape = (term.get_virtual_variable(), unknown), (self._size, self._size)
        widths, factor = (variables[0].n_components, unknown.n_components), term.sign
        if (scalar := scalar_mass_elements(term, unknown)) is not None:
            pattern = self._pattern(term, variables, (1, 1))
            block = _for_each_component(pattern.matrix(scalar, factor), 3)
        else:
            if (elements := elements or elastic_elements(term, unknown)) is None:
                values = _element_matrices(term, unknown, **kwargs)
                if isinstance(values, tuple):
                    data, rows, columns = values[:3]
                    places = rows + first_row, columns + first_column
                    return sp.csr_array((data, places), shape=shape)
                if not values.any():
                    return sp.csr_array(shape)
                elements, factor = values[:, 0].__getitem__, 1.0
            block = self._pattern(term, variables, widths).matrix(elements, factor)

        if np.count_nonzero(block.data) < SHARED * block.nnz:
            block = block.copy()
            block.eliminate_zeros()
            block = block.copy()  # This gives back the room of the zeros.
        return placed(block, first_row, first_column, self._size)

    def _pattern(self, term: Any, variables: Any, widths: tuple[int, int]) -> Pattern:
        sides = (
            (one.field.name, term.get_dof_conn_type(one.name), term.arg_trace_regions[one.name])
            for one in variables
        )
        if (key := (term.region.name, *widths, *sides)) not in self._patterns:
            rows, columns = (element_nodes(term, one) for one in variables)
            self._patterns[key] = Pattern(rows, columns, widths)
        return self._patterns[key]


def _for_each_component(scalar: Sparse, count: int) -> Sparse:
    """The matrix that acts as a scalar one does on each of so many components."""
    rows = scalar[np.repeat(np.arange(scalar.shape[0]), count)]
    components = np.tile(np.arange(count, dtype=np.int8), scalar.shape[0])
    columns = count * rows.indices + np.repeat(components, np.diff(rows.indptr))
    return sp.csr_array((rows.data, columns, rows.indptr), shape=(rows.shape[0],) * 2)


def element_vectors_at(term: Any, values: dict[str, Array]) -> Any:
    """A term's element vectors, with these values in place of the named variables."""
    arguments = list(term.args)
    for index, name in enumerate(term.arg_names):
        if name in values:
            arguments[index] = stand_in = arguments[index].copy(name=name)
            stand_in.data, stand_in.indx = [values[name]], slice(0, len(values[name]))
            stand_in.evaluate_cache = {}
    steps = term.arg_steps | dict.fromkeys(values, 0)
    # A de_ term would go on using the variable that it first saw.
    fresh: dict[str, Any] = (
        {'einfos': {}, 'expr_cache': {}} if values and hasattr(term, 'einfos') else {}
    )
    with without_derivatives(term), changed(term, args=arguments, arg_steps=steps, **fresh):
        return element_vectors(term)


def _element_matrices(term: Any, unknown: Any, **kwargs: Any) -> Any:
    with without_derivatives(term), changed(term, arg_steps=term.arg_steps | {unknown.name: 0}):
        if isinstance(term, LinearSpringTerm | LinearDSpringTerm):
            return _spring_matrices(term)
        values = term.evaluate(mode='weak', diff_var=unknown.name, standalone=False, **kwargs)[0]
    if isinstance(term, VectorDotScalarTerm) and term.mode == 's_weak':
        # SfePy lists these columns node by node, and all other DOFs component by component.
        by_node = values.reshape(*values.shape[:3], -1, unknown.n_components)
        return by_node.swapaxes(3, 4).reshape(values.shape)
    return values


def _spring_matrices(term: Any) -> Array:
    """The forces of unit displacements. SfePy's own matrices of springs do not match its forces."""
    arguments = term.get_args()
    term.check_shapes(*arguments)
    stiffness, values, *rest = term.get_fargs(*arguments, 'weak', None, None)
    columns = []
    for unit in np.eye(values.shape[1]):
        columns.append(np.zeros((len(values), 1, len(unit), 1)))
        term.function(columns[-1], stiffness, np.tile(unit, (len(values), 1)), *rest)
    return term.sign * np.concatenate(columns, axis=3)
