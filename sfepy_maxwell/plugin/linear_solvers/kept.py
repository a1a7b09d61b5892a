"""What our linear solvers share: they set up once for each matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sfepy.base.base import output
from sfepy.solvers.ls import standard_call
from sfepy.solvers.solvers import LinearSolver

from ...common.garbage import note_held
from ...host.nodes import field_nodes
from ...host.solvers import has_equation_maps, reduction_basis
from ...numerics.arrays import Array, Sparse, with_penalties
from ...numerics.linear import Solver
from ...numerics.multigrid.layout import FieldNodes, Layout
from ..options import check_option_names
from .penalties import present_penalties

CARRIED_OVER = [
    ('use_presolve', 'bool', True, False, 'Has no effect: the set-up is always kept.'),
    ('use_mtx_digest', 'bool', True, False, 'Has no effect: a changed matrix is always noticed.'),
]


class KeptSolver(LinearSolver):
    """Sets up once per matrix."""

    _parameters: list[tuple] = []

    def __init__(self, conf: Any = None, **kwargs: Any) -> None:
        super().__init__(conf, **kwargs)
        check_option_names(self, kwargs)
        self.method: str | None = None
        self._reported: set[str] = set()
        self._kept: tuple[Sparse, Solver] | None = None
        self._known: tuple[Sparse, list[Any], Layout] | None = None

    def factorize(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Solver:
        """For the matrix basis.T @ A @ basis of these unknowns."""
        raise NotImplementedError

    def _report(self, method: str) -> None:
        """Log how a matrix is solved, unless an earlier one was solved in the same way."""
        if (way := method.partition(', of which')[0]) not in self._reported:
            output(f'{self.name}: {method}')
        self._reported.add(way)
        self.method = method

    def _needs_layout(self, matrix: Sparse) -> bool:
        return True

    def _own_unknowns(self) -> tuple[Sparse, list[Any]]:
        """The basis and the unknowns under SfePy's own solvers, as far as they are known."""
        if getattr(self.context, 'equations', None) is None:
            return None, []
        variables = self.context.get_variables()
        if not has_equation_maps(variables):
            return None, []
        return reduction_basis(self.context), list(variables.iter_state())

    def _layout(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Layout | None:
        """That of a matrix's unknowns. None if it is not the matrix of these variables."""
        n_dofs = sum(variable.n_dof for variable in unknowns)
        if basis is None or basis.shape[0] < n_dofs or basis.shape[1] != matrix.shape[0]:
            return None
        if self._known is None or self._known[1] is not unknowns:
            fields = [field_nodes(one) for one in unknowns]
            if count := basis.shape[0] - n_dofs:  # The DOFs of rigid bodies lie nowhere.
                coors, cells = (
                    np.zeros((count, fields[0].coors.shape[1])),
                    np.arange(count)[:, None],
                )
                same = sp.eye_array(count, format='csr')
                fields.append(FieldNodes(1, coors, cells, same, is_rigid=True))
            self._known = basis, unknowns, Layout(fields, basis)
        elif self._known[0] is not basis:
            self._known = basis, unknowns, Layout(self._known[2].fields, basis)
        return self._known[2]

    def clear(self) -> None:
        self._kept = None

    def presolve(self, mtx: Sparse, use_mtx_digest: bool = True) -> None:
        matrix = sp.csr_array(mtx)
        matrix.sum_duplicates()
        if self._kept is None or not all(
            np.array_equal(getattr(matrix, part), getattr(self._kept[0], part))
            for part in ('indptr', 'indices', 'data')
        ):
            self._kept = None
            matrix = matrix.copy()  # SfePy will fill its own again.
            basis, unknowns = self._own_unknowns() if self._needs_layout(matrix) else (None, [])
            with_penalties(matrix, present_penalties(self.context) if unknowns else ())
            self._kept = matrix, self.factorize(matrix, basis, unknowns)
            note_held(self._kept[1].nbytes)

    @standard_call
    def __call__(
        self,
        rhs: Array,
        x0: Any = None,
        conf: Any = None,
        eps_a: Any = None,
        eps_r: Any = None,
        i_max: Any = None,
        mtx: Any = None,
        status: Any = None,
        **kwargs: Any,
    ) -> Array:
        self.presolve(mtx)
        assert self._kept is not None
        solve = self._kept[1].solve
        if rhs.ndim == 2:
            return np.stack([self(column, mtx=mtx) for column in rhs.T], axis=1)
        if np.iscomplexobj(rhs) and not np.iscomplexobj(self._kept[0]):
            return solve(rhs.real) + 1j * solve(rhs.imag)
        return solve(rhs)
