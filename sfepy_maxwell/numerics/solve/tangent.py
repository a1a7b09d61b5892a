"""The factorized tangent of a residual, and what it says about stability."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...common.garbage import return_freed_memory
from ..arrays import Array, Matrix, Sparse, combine, is_symmetric
from ..blocks import gross_product
from ..linear import Factorize, SingularError, Solver, expect_solves
from ..linear.direct import is_positive_definite
from ..system import CONTACT, SOLID
from .residual import Iterate

SOFT = 1e-9  # The springs that hold a loose body, relative to its own stiffness.
# A round body rolls between frictionless walls at no cost, and its mesh makes that cost slightly
# negative or positive. So a loose body's motion must beat this share of the stiffness in shear.
ROLLING = 1e-3
# From so many entries on, a tangent is scaled by rough pivots. A search for better ones would take
# about as long as its factorization, and several times its memory.
FEWEST_FOR_PIVOTS = 1e6


def has_free_shape(iterate: Iterate) -> bool:
    """Whether the surfaces can touch a rigid body that is free."""
    return CONTACT in iterate.trials and iterate.trials[CONTACT].gaps.carried is not None


class Tangent:
    """The tangent at one iterate. It is factorized when the first correction is asked for.

    A body that only contact holds, or nothing, has a singular tangent. It gets very soft springs to
    where it is at each correction, which carry nothing in a solution.

    Parameters
    ----------
    iterate, factorize
        Where it is taken, and the user's linear solver.
    spent
        What `spend` has given of the tangent before, whose ordering may serve again.
    was_loose
        Whether that one needed the springs.

    Attributes
    ----------
    nodal_stiffness, stiffness
        A rough stiffness of each DOF and of each allowed motion, by which errors are weighed.
    weights
        The first of those, on the displacements alone.
    """

    def __init__(self, iterate: Iterate, factorize: Factorize, spent: Any, was_loose: bool) -> None:
        self.iterate, self._factorize, self._spent = iterate, factorize, spent
        residual, parts = iterate.residual, iterate.tangents()
        self._constraints, self._contact = residual.constraints, parts.pop(CONTACT, None)
        self._body = combine([(1.0, part) for part in parts.values()], len(iterate.y))
        self._diagonal = np.abs(self._body.diagonal())
        in_shear = residual.stiffness.in_shear
        self.nodal_stiffness = np.where(in_shear > 0, in_shear, self._diagonal)
        self.weights = self.nodal_stiffness * residual.mechanical
        stiffness = self._constraints.transpose.power(2) @ self.nodal_stiffness
        self.stiffness = np.where(stiffness > 0, stiffness, np.inf)
        self._may_be_loose = self._contact is not None or residual.drag is not None
        self.is_loose = (was_loose and self._may_be_loose) or has_free_shape(iterate)
        self._solver: Any = None
        self._gross: tuple[Array, Array] | None = None  # With the x that it was found for.

    def spend(self) -> Any:
        """Its solver, if the next tangent can take that over. This one is of no use afterwards."""
        solver = self._solver or self._spent
        return solver if hasattr(solver, 'refactorized') else None

    @cached_property
    def _springs(self) -> Sparse:
        residual, diagonal = self.iterate.residual, self._diagonal.copy()
        share = 0.0 if self._contact is None else SOFT
        for dofs in residual.bodies:
            diagonal[dofs] = self.nodal_stiffness[dofs]
        springs = sp.diags_array(share * residual.mechanical * diagonal, format='csr')
        return springs if residual.drag is None else springs + residual.drag(diagonal)

    def _parts(self) -> Matrix:
        parts = [self._body, self._contact, self._springs if self.is_loose else None]
        return [(1.0, part) for part in parts if part is not None]

    def _factorized(self) -> Solver:
        while self._solver is None:
            constraints, spent, self._spent = self._constraints, self._spent, None
            return_freed_memory(self._body.data.nbytes / 4)
            reduced = constraints.reduce_sum(self._parts())
            if self._contact is not None and reduced.nnz >= FEWEST_FOR_PIVOTS:
                reduced.pivots = self._pivots()
            self._solver = spent and spent.refactorized(reduced)
            del spent  # This frees its memory first.
            try:
                self._solver = self._solver or self._factorize(reduced, constraints.basis)
            except SingularError:
                if self.is_loose or not self._may_be_loose:
                    raise
                self.is_loose = True
            else:
                if self.is_loose:  # That is hard on multigrid.
                    expect_solves(self._solver, np.inf)
        return self._solver

    def _pivots(self) -> Array:
        """By allowed motion. The springs of a slipping node can cancel on the diagonal."""
        sizes = abs(self._contact)
        diagonal = self._body.diagonal() + sizes.sum(axis=0) + sizes.sum(axis=1)
        return self._constraints.transpose.power(2) @ diagonal

    def suits(self, now: Iterate) -> bool:
        """Whether it is worth trying at another iterate."""
        trials = self.iterate.trials
        return (
            now.residual.constraints is self._constraints
            and now.trials.keys() == trials.keys()
            and all(trial.suits(trials[name]) for name, trial in now.trials.items())
        )

    def gross_force(self, x: Array) -> Array:
        """About the forces that the rounding of x stands for, over the rounding error."""
        if self._gross is None or np.linalg.norm(x - self._gross[0]) > 0.1 * np.linalg.norm(x):
            self._gross = x, gross_product(self._body, np.abs(x))
        return self._gross[1]

    def pushed(self, lift: Array) -> Array:
        """The forces of a motion of the supports on the allowed motions."""
        return self._constraints.transpose @ (self._body @ lift)

    def correction(self, force: Array, lift: Array, tolerance: float | None = None) -> Array:
        """The move that takes a reduced force away, and has the normal part `lift`."""
        constraints = self._constraints
        if not constraints.n_free:
            return lift
        solver = self._factorized()
        if lift.any():
            force = force + constraints.transpose @ sum(part @ lift for _, part in self._parts())
        return lift - constraints.basis @ solver.solve(force, tolerance=tolerance)

    def response(self, load: Array) -> Array:
        """The allowed motion under a load on all DOFs."""
        return self._constraints.basis @ self._factorized().solve(
            self._constraints.transpose @ load
        )

    def carried_share(self, move: Array, now: Iterate) -> float:
        """The share of an iterate's force that the springs carry in this correction."""
        if not self.is_loose:
            return 0.0
        carried = np.linalg.norm(self._constraints.transpose @ (self._springs @ move))
        return float(carried / np.linalg.norm(now.force)) if now.force.any() else 0.0

    def may_be_unstable(self) -> bool:
        """False if its factorization shows that it is stable, or if it cannot be judged."""
        if not self._constraints.n_free:
            return False
        try:
            solver = self._factorized()
        except SingularError:
            return True
        if getattr(solver, 'is_definite', solver.iterates):
            return False
        expect_solves(solver, np.inf)  # The test of stability would factorize in any case.
        return is_symmetric(self._body) and (self._contact is None or is_symmetric(self._contact))

    def is_unstable(self) -> bool:
        """Whether some allowed motion of the solid releases energy.

        Under a high stress, cells have folding modes of their own, which no real part has. Those
        are stiffened here.
        """
        matrix = self._body + self.iterate.trials[SOLID].folding_stiffness()
        if self._contact is not None:
            matrix = matrix + self._contact
        if self._contact is not None or self.is_loose:
            margin = ROLLING * self.nodal_stiffness + SOFT * self._diagonal
            matrix = matrix + sp.diags_array(margin)
        matrix = self._constraints.reduce(matrix)
        return is_symmetric(matrix) and not is_positive_definite(matrix)
