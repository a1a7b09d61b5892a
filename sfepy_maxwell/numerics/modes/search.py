"""Filling a basis with the shapes that the wanted modes are made of.

The real poles of relaxation outnumber the modes by far, and would swamp an iteration on the damped
problem. So the search is on a linear eigenproblem, which has none.
"""

import math
from typing import Protocol

import numpy as np
import scipy.linalg
from scipy.optimize import brentq

from ..arrays import Array, SolveError
from ..linear import Factorize, Solver, solve_columns
from .basis import Basis, quadratic, significant_parts

ROUGH = 0.03  # The residual at which a shape is good enough to start from.
MOST_ROUNDS = 40


class Search(Protocol):
    """What both ways of searching offer."""

    rates: tuple[float, float]  # The range of |s| that it has covered.
    is_complete: bool  # Whether it has all motions that have a mass.

    def grow(self, wanted: int) -> bool:
        """Add shapes for about so many modes. False means that this search cannot find them."""

    def shapes(self) -> Array:
        """Those shapes, as real columns of coefficients."""

    def covers(self, poles: Array) -> bool:
        """Whether it would have seen any mode that is wanted more than one of these."""

    def solve(self, forces: Array) -> Array:
        """Columns of forces times the inverse of a matrix that is much like T(s)."""


def random_forces(basis: Basis, count: int) -> Array:
    """Those of the inertia of random motions. They are the same in every run."""
    random = np.random.default_rng(basis.size)
    motions = random.standard_normal((len(basis.moving), count)) * basis.moving[:, None]
    return basis.forces(basis.factors.mass, motions)


class LowestSearch:
    """For the modes of smallest |s|, or for those nearest to i `centre`.

    The shape x of a mode with |s| <= R has x' K(R) x <= R^2 x' M x, where K(R) is the storage
    stiffness at the angular frequency R. So it lies mostly in the undamped modes of K(R) below R.
    """

    def __init__(self, basis: Basis, factorize: Factorize, centre: float = 0.0) -> None:
        self._basis, self._factorize, self._centre = basis, factorize, centre
        factors = basis.factors
        stiffness, mass = basis.diagonal(factors.storage(np.inf)), basis.diagonal(factors.mass)
        fastest = math.sqrt(np.median(stiffness[mass > 0] / mass[mass > 0])) or 1.0
        self._top = 3 * fastest / math.sqrt(len(mass))  # A guess at the block's highest frequency.
        self._solver: Solver | None = None
        self._tune()
        self._count, self.is_complete, self.rates = 0, False, (0.0, 0.0)

    def _tune(self) -> None:
        factors, self._shift = self._basis.factors, self._top / 30
        self._tuned = factors.storage(self._top / 3) + self._shift**2 * factors.mass
        self._solver = None  # This frees its memory first.
        self._solver = self._factorize(
            self._basis.matrix(self._tuned), self._basis.constraints.basis
        )

    def solve(self, forces: Array) -> Array:
        assert self._solver is not None
        return solve_columns(self._solver, forces)

    def _undamped(self, omega: float) -> tuple[Array, Array]:
        """The squared frequencies and the shapes with the stiffness at this frequency."""
        basis, scale = self._basis, min(omega, self._top) ** 2
        stiffness, mass = (
            basis.small(one) for one in (basis.factors.storage(omega), basis.factors.mass)
        )
        stiffness = (stiffness + stiffness.T) / 2
        try:
            values, shapes = scipy.linalg.eigh(mass, stiffness + basis.noise + scale * mass)
        except np.linalg.LinAlgError as error:
            raise SolveError(
                'the stiffness is not positive, so there is no stable state to vibrate about; '
                'check the signs of the terms, and any preload'
            ) from error
        shapes = shapes[:, values > 1e-13 * values.max()][:, ::-1]
        return quadratic(stiffness, shapes) / quadratic(mass, shapes), shapes

    def _count_rigid(self) -> int:
        basis, shapes = self._basis, self._undamped(np.inf)[1]
        energies = quadratic(basis.small(basis.factors.storage(np.inf)), shapes)
        return int(np.count_nonzero(energies <= quadratic(basis.noise, shapes)))

    def _frequency(self, index: int) -> float:
        """The R at which the undamped mode of K(R) with this index has the frequency R.

        It is zero for a mode in which a fluid only flows.
        """

        def excess(log: float) -> float:
            squares = self._undamped(math.exp(log))[0]
            return math.log(max(squares[min(index, len(squares) - 1)], 1e-300)) / 2 - log

        high = math.log(max(self._undamped(np.inf)[0][index], 1e-300)) / 2 + 0.01
        low = next((high - drop for drop in (0.02, 1, 3, 7) if excess(high - drop) > 0), None)
        return 0.0 if low is None else math.exp(brentq(excess, low, high, xtol=1e-3))

    def grow(self, wanted: int) -> bool:
        basis, n_rigid, has_more = self._basis, 0, True
        for _ in range(MOST_ROUNDS):
            index = wanted + n_rigid + 1 + wanted // 5
            self._count = max(10, math.ceil(1.25 * index) + 3)
            n_known = len(self._undamped(np.inf)[0]) if basis.size else 0
            if has_more and n_known < self._count:
                has_more = bool(basis.add(self.solve(random_forces(basis, self._count - n_known))))
                continue
            last = min(self._count, n_known) - 1
            self.is_complete, known_rigid, n_rigid = (
                last + 1 < self._count,
                n_rigid,
                self._count_rigid(),
            )
            self._top = (n_rigid <= last and self._frequency(last)) or self._top
            if self._is_out_of_tune():
                self._tune()
            reach = self._frequency(index) if n_rigid <= index <= last else 0.0
            if not self._improve(reach or self._top) and n_rigid == known_rigid:
                slowest = self._frequency(n_rigid) if n_rigid <= last else 0.0
                self.rates = slowest or 1e-3 * self._top, reach or self._top
                self._add_lagging()
                return True
        raise SolveError('the search for the undamped modes does not converge')

    def _is_out_of_tune(self) -> bool:
        """Whether the factorized matrix has a poor shift, or the wrong moduli for its materials."""
        basis, factors = self._basis, self._basis.factors
        if not 3 < self._top / self._shift < 3000:
            return True
        inertia = self._top**2 * factors.mass
        now, then = (
            basis.small(one + inertia) + basis.noise
            for one in (factors.storage(self._top / 3), self._tuned)
        )
        ratios = scipy.linalg.eigvalsh((now + now.T) / 2, (then + then.T) / 2)
        return bool(ratios[-1] > 6 * ratios[0])

    def _improve(self, omega: float) -> bool:
        """Add the corrections of the undamped shapes that are still rough, if there are any."""
        basis, (squares, shapes) = self._basis, self._undamped(omega)
        squares, shapes, factors = squares[: self._count], shapes[:, : self._count], basis.factors
        # Of an unsymmetric stiffness only the symmetric part has these modes.
        whole = factors.storage(omega)[:, None] - factors.mass[:, None] * squares
        residuals = basis.forces(whole, basis.expand(shapes)) * basis.moving[:, None]
        corrections = self.solve(residuals)
        errors, noise = (
            np.abs(np.sum(corrections * residuals, axis=0)),
            quadratic(basis.noise, shapes),
        )
        energies = np.abs(quadratic(basis.small(factors.storage(omega)), shapes))
        is_rough = errors > np.maximum(ROUGH**2 * energies, 1e-3 * noise)
        return bool(is_rough.any() and basis.add(corrections[:, is_rough]))

    def _add_lagging(self) -> None:
        """Add what uneven damping changes in the undamped shapes, to first order."""
        basis, omega = self._basis, self.rates[1]
        if (loss := basis.factors.loss(omega)).any():
            shapes = basis.expand(self._undamped(omega)[1][:, : self._count])
            basis.add(self.solve(basis.forces(loss, shapes)))

    def shapes(self) -> Array:
        basis, omega = self._basis, self.rates[1]
        shapes = self._undamped(omega)[1][:, : self._count]
        energy = basis.small(basis.factors.energy(omega)) + basis.noise
        lagging = np.linalg.solve(energy, basis.small(basis.factors.loss(omega)) @ shapes)
        return np.hstack(
            [30 * shapes, lagging / np.maximum(np.sqrt(quadratic(energy, lagging)), 1)]
        )

    def covers(self, poles: Array) -> bool:
        farthest = self._centre + np.abs(poles - 1j * self._centre).max()
        return self.is_complete or bool(farthest <= 1.01 * self.rates[1])


class NearSearch:
    """For the modes nearest to i `centre`, however many lie below: by T(s) linearized there."""

    is_complete = False

    def __init__(self, basis: Basis, factorize: Factorize, centre: float) -> None:
        self._basis, self._centre = basis, centre
        self._at = centre * (1e-3 + 1j)  # Off the axis, where no undamped pole can lie.
        self._solver = factorize(basis.matrix(basis.factors.at(self._at)), basis.constraints.basis)
        self._count, self._reach, self.rates = 0, 0.0, (centre / 2, 2 * centre)

    def solve(self, forces: Array) -> Array:
        return solve_columns(self._solver, forces + 0j, is_complex=True)

    def _nearest(self) -> tuple[Array, Array]:
        """The steps from the centre to the linearized poles, and their shapes."""
        basis, factors = self._basis, self._basis.factors
        matrix, slope = basis.small(factors.at(self._at)), basis.small(factors.slopes(self._at))
        values, shapes = scipy.linalg.eig(np.linalg.solve(matrix, -slope))
        order = np.argsort(-np.abs(values))[: self._count]
        return 1 / np.where(values[order] == 0, 1e-300, values[order]), shapes[:, order]

    def grow(self, wanted: int) -> bool:
        basis, factors = self._basis, self._basis.factors
        count, self._count = self._count, math.ceil(1.5 * wanted) + 5
        basis.add(self.solve(random_forces(basis, self._count - count)))
        for _ in range(MOST_ROUNDS):
            steps, shapes = self._nearest()
            # Farther off, the linearization is poor, and few modes lie below.
            is_near = np.abs(steps) < 0.5 * self._centre
            whole = factors.at(self._at)[:, None] + factors.slopes(self._at)[:, None] * steps
            residuals = basis.forces(whole, basis.expand(shapes))
            corrections = self.solve(residuals)
            sizes = np.linalg.norm(corrections[basis.moving], axis=0)
            is_rough = sizes > np.where(is_near, ROUGH, 10 * ROUGH)
            if not (is_rough.any() and basis.add(corrections[:, is_rough])):
                step = min(np.abs(steps[max(len(steps) - 3, 0)]), 0.5 * self._centre)
                self._reach = 0.9 * step / (1 + step / (2 * self._centre))
                return len(steps) == self._count and bool(is_near[wanted])
        return False

    def shapes(self) -> Array:
        parts = significant_parts(self._nearest()[1])
        energy = self._basis.small(self._basis.factors.energy(self._centre))
        return 30 * parts / np.sqrt(quadratic(energy, parts[:, : self._count]).mean())

    def covers(self, poles: Array) -> bool:
        return bool(np.abs(poles - 1j * self._centre).max() <= self._reach)
