"""The linear solver 'ls.amg_cg'."""

from typing import Any

import numpy as np

from ...common.messages import import_extra
from ...numerics.arrays import Sparse
from ...numerics.kinematics import rigid_motions
from ...numerics.linear import Solver
from ...numerics.linear.iterative import ConjugateGradients
from ..options import check_number
from .kept import KeptSolver


class MultigridCG(KeptSolver):
    """
    Conjugate gradients with pyamg's smoothed aggregation, given the rigid motions. It serves the
    displacement alone, and 'ls.multigrid' has superseded it.
    """

    name = 'ls.amg_cg'
    _parameters = [
        ('eps_r', 'float', 1e-10, False, 'The relative tolerance for the residual.'),
        ('i_max', 'int', 1000, False, 'The maximum number of iterations.'),
    ]

    def __init__(self, conf: Any = None, **kwargs: Any) -> None:
        super().__init__(conf, **kwargs)
        check_number(self, 'eps_r', 0, 1)
        check_number(self, 'i_max', 0, whole=True)
        import_extra('pyamg', 'amg', f'the linear solver {self.name!r}')

    def factorize(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Solver:
        from scipy.linalg import block_diag

        if basis is None:
            raise ValueError(f'{self.name} needs context=problem, to find the rigid motions')
        motions = block_diag(
            *(
                rigid_motions(variable.field.get_coor())
                if variable.n_components == variable.dim
                else np.tile(np.eye(variable.n_components), (variable.n_nod, 1))
                for variable in unknowns
            )
        )
        lengths = basis.power(2).sum(axis=0)
        return ConjugateGradients(
            matrix, self.conf.eps_r, int(self.conf.i_max), (basis.T @ motions) / lengths[:, None]
        )
