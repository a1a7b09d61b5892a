"""The linear solver 'ls.fast_direct'."""

from typing import Any

from ...common.messages import check_choice, import_extra
from ...numerics.arrays import Sparse
from ...numerics.linear import Solver
from ...numerics.linear.direct import (
    LARGEST_FOR_SUPERLU,
    LIBRARIES,
    DirectFactory,
    installed_libraries,
)
from .kept import CARRIED_OVER, KeptSolver


class FastDirect(KeptSolver):
    """
    The fastest installed factorization: MKL PARDISO, CHOLMOD or SuperLU. It tests the matrix to
    choose Cholesky, LDLT or LU, checks the residual, and refuses a singular system.
    """

    name = 'ls.fast_direct'
    _parameters = [
        (
            'library',
            "{'auto', 'pardiso', 'cholmod', 'superlu'}",
            'auto',
            False,
            'The library to use. SuperLU takes the matrices that CHOLMOD cannot.',
        ),
        *CARRIED_OVER,
    ]

    def __init__(self, conf: Any = None, **kwargs: Any) -> None:
        super().__init__(conf, **kwargs)
        library = self.conf.library
        check_choice(f'{self.name}: library', library, ('auto', *LIBRARIES))
        if library == 'pardiso':
            import_extra('pypardiso', 'fast', f"{self.name} with the library 'pardiso'")
        if library != 'auto' and library not in installed_libraries():
            raise ImportError(f'{self.name}: the library {library!r} needs scikit-sparse')
        self._factory = DirectFactory(library, self._report)

    def _needs_layout(self, matrix: Sparse) -> bool:
        """PARDISO and MUMPS know the size of their factor before they make it. Others do not."""
        return matrix.shape[0] > LARGEST_FOR_SUPERLU and self._factory.library not in (
            'pardiso',
            'mumps',
        )

    def factorize(self, matrix: Sparse, basis: Sparse, unknowns: list[Any]) -> Solver:
        if self._needs_layout(matrix) and (layout := self._layout(matrix, basis, unknowns)):
            layout.check_room(matrix, self._factory.library)
        return self._factory(matrix, basis)
