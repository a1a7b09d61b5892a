"""The wanted modes of T(s), each checked against the full equations.

A search fills a basis. The damped problem is solved densely in a small part of it, which shows all
modes there. Those are then refined in the whole basis, which grows by their residuals. That is
repeated until the dense problem shows no mode that is not known.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..arrays import Array, SolveError
from ..constraints import Constraints
from ..linear import Factorize, solve_columns
from .basis import Basis, quadratic, significant_parts
from .dense import LEAST_TURN, all_poles, nearly_critical, oscillating, polished
from .pencil import PencilTerm
from .search import LowestSearch, NearSearch, Search
from .separable import SeparableArms

# The residual of a mode, in the energy norm. The error of its pole is about the square of that.
TOLERANCE, SPARE_TOLERANCE = 1e-6, 1e-3
DENSE_SIZE = 900  # That of the dense eigenproblem, beyond which its arms are lumped.
MOST_SHAPES = 200  # The search gives up after so many undamped modes, or three for each wanted.
MOST_ROUNDS, PATIENCE, MOST_DOUBTFUL = 60, 8, 24


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes in the order of |s|.

    Attributes
    ----------
    poles
        s, with a positive imaginary part.
    shapes
        [mode, DOF], scaled so that the largest displacement is one.
    residuals
        Relative, in the energy norm.
    losses
        [mode, part]: what each part dissipates, up to a factor for each mode.
    searched
        If there are fewer modes than were wanted: the |s| below which there are no others.
    """

    poles: Array
    shapes: Array
    residuals: Array
    losses: Array
    searched: float


def find_modes(
    parts: Sequence[PencilTerm],
    constraints: Constraints,
    mechanical: Array,
    factorize: Factorize,
    count: int,
    centre: float = 0.0,
    separated: Sequence[SeparableArms] = (),
) -> Modes:
    """The `count` oscillating modes whose poles are nearest to i `centre`.

    `separated` are the arms for which some of the parts stand.
    """

    def holds(poles: Array) -> Array:
        return np.all([np.ones(len(poles), bool), *(one.holds(poles) for one in separated)], axis=0)

    basis = Basis(parts, constraints, mechanical, holds)
    if not basis.diagonal(basis.factors.mass).any():
        raise ValueError('nothing that has a mass can move, so there are no modes')
    if basis.moving.all() and constraints.n_free * (2 + len(basis.factors.taus)) <= DENSE_SIZE:
        basis.add(np.eye(constraints.n_free))
    finder = _Finder(basis, factorize, count, centre)
    if centre and basis.size < constraints.n_free:
        found = finder.find(NearSearch(basis, factorize, centre))
        if found is not None:
            return found
    found = finder.find(LowestSearch(basis, factorize, centre))
    assert found is not None
    return found


class _Finder:
    def __init__(self, basis: Basis, factorize: Factorize, count: int, centre: float) -> None:
        self._basis, self._factorize, self._count, self._centre = basis, factorize, count, centre
        self._poles, self._vectors = np.zeros(0, complex), np.zeros((0, 0), complex)
        self._errors, self._corrections = np.zeros(0), np.zeros((0, 0), complex)
        self._doubtful = self._poles, self._vectors  # Nearly critical poles, real or not.

    def find(self, search: Search) -> Modes | None:
        """None if this search cannot cover the wanted modes."""
        wanted, count, most = self._count, self._count, max(MOST_SHAPES, 3 * self._count)
        while search.grow(wanted):
            is_full = self._basis.size == len(self._basis.moving)
            is_whole = search.is_complete or (self._is_small() and is_full)
            is_last = is_whole or wanted >= most
            for turn in range(MOST_ROUNDS):
                before = self._poles[:count]
                self._discover(search)
                best = self._poles[:count]
                # Refining a rough guess can lose its mode, which the next dense problem then shows.
                is_new = len(best) != len(before) or not np.allclose(best, before, 1e-3, 0)
                if not (
                    is_last
                    or (len(best) == count and search.covers(best * 0.9 + 0.1j * self._centre))
                ):
                    break
                has_grown = self._refine(search)
                has_doubts = turn < 2 * PATIENCE and (self._improve_doubtful(search) or is_new)
                if not (has_grown or has_doubts):
                    best = self._poles[:count]
                    if is_whole or (len(best) == count and search.covers(best)):
                        return self._result(np.inf)
                    if is_last and isinstance(search, LowestSearch):
                        self._keep(np.flatnonzero(np.abs(self._poles) <= search.rates[1]))
                        return self._result(search.rates[1])
                    break
            else:
                raise SolveError('the set of modes does not settle; ask for fewer, or for more')
            if is_last:
                break
            n_covered = sum(
                search.covers(self._poles[index : index + 1]) for index in range(len(self._poles))
            )
            wanted = min(most, wanted + max(count - n_covered, wanted // 2, 2))
        return None

    def _is_small(self) -> bool:
        """Whether the dense problem takes the whole basis."""
        return self._basis.size * (2 + len(self._basis.factors.taus)) <= DENSE_SIZE

    def _keep(self, indices: Array) -> None:
        self._poles, self._vectors = self._poles[indices], self._vectors[:, indices]

    def _keep_wanted(self) -> None:
        """Those and a few spare ones, which may yet overtake them."""
        distances = np.abs(self._poles - 1j * self._centre)
        order = np.argsort(distances, kind='stable')
        edge = 1.1 * distances[order[: self._count]].max(initial=0.0)
        self._keep(order[: max(self._count + 2, np.count_nonzero(distances <= edge))])

    def _discover(self, search: Search) -> None:
        basis, (slowest, fastest) = self._basis, search.rates
        factors, span = basis.factors, self._span(search)
        n_times = max(8, DENSE_SIZE // span.shape[1] - 2)
        if len(factors.taus) > n_times:
            factors = factors.lumped(0.02 / fastest, 50 / slowest, n_times)
        parts = span.T @ basis.projected @ span
        poles, vectors = all_poles(factors, parts, fastest / 2)
        is_doubtful = nearly_critical(factors, parts, poles, vectors)
        vectors = span @ vectors
        is_mode = poles.imag > LEAST_TURN * np.abs(poles)
        is_mode[is_mode] = oscillating(basis, poles[is_mode], vectors[:, is_mode])
        self._poles, self._vectors = poles[is_mode], vectors[:, is_mode]
        self._keep_wanted()
        self._polish()
        distances = np.abs(self._poles[: self._count] - 1j * self._centre)
        edge = distances.max() if len(distances) == self._count else fastest
        is_doubtful |= is_mode & (poles.imag < 0.3 * np.abs(poles))
        is_doubtful &= np.abs(poles - 1j * self._centre) < 1.2 * edge
        is_doubtful[is_doubtful] = basis.holds(poles[is_doubtful])
        picks = np.flatnonzero(is_doubtful)[np.argsort(np.abs(poles[is_doubtful]))[:MOST_DOUBTFUL]]
        self._doubtful = poles[picks], vectors[:, picks]

    def _improve_doubtful(self, search: Search) -> bool:
        """Add the corrections of the nearly critical poles, and say if any was needed."""
        basis, (poles, vectors) = self._basis, self._doubtful
        if not len(poles):
            return False
        corrections = search.solve(basis.residuals(poles, vectors))
        sizes = np.linalg.norm(corrections[basis.moving], axis=0)
        is_rough = sizes > SPARE_TOLERANCE * np.linalg.norm(vectors, axis=0)
        if is_rough.any():
            basis.add(corrections[:, is_rough])
        # The poles' vectors in the grown basis go into the next dense problem.
        vectors = basis.padded(vectors)
        better = [
            np.linalg.solve(
                basis.small(basis.factors.at(s)), basis.small(basis.factors.slopes(s)) @ vector
            )
            for s, vector in zip(poles * (1 + 0.02j), vectors.T, strict=True)
        ]
        self._doubtful = poles, np.c_[vectors, np.transpose(better)]
        return bool(is_rough.any())

    def _span(self, search: Search) -> Array:
        """The part of the basis for the dense problem: the search's shapes and the known modes."""
        basis = self._basis
        energy = basis.small(basis.factors.energy(search.rates[1])) + basis.noise
        root = scipy.linalg.cholesky((energy + energy.T) / 2)
        if self._is_small():
            return scipy.linalg.solve_triangular(root, np.eye(basis.size))
        known = root @ np.c_[basis.padded(self._vectors), basis.padded(self._doubtful[1])]
        known = 10 * significant_parts(known / np.linalg.norm(known, axis=0))
        directions, sizes, _ = np.linalg.svd(np.c_[root @ search.shapes(), known], False)
        count = max(np.count_nonzero(sizes > 0.03), DENSE_SIZE // (2 + len(basis.factors.taus)))
        count = min(count, np.count_nonzero(sizes > 1e-6))
        return scipy.linalg.solve_triangular(root, directions[:, :count])

    def _polish(self) -> None:
        self._poles, self._vectors = polished(self._basis, self._poles, self._vectors)
        self._keep_wanted()

    def _refine(self, search: Search) -> bool:
        """Bring the modes to the tolerance, and say whether the basis had to grow for that."""
        basis, size, last = self._basis, self._basis.size, np.inf
        for count in range(1, MOST_ROUNDS):
            if not len(self._poles):
                return basis.size > size
            residuals = basis.residuals(self._poles, self._vectors)
            self._corrections = search.solve(residuals)
            excess = self._excess(residuals)
            worst = int(excess.argmax())
            if excess[worst] <= 1 or (last / 2 < excess[worst] < 100 and count > PATIENCE):
                return basis.size > size
            if not basis.add(self._corrections[:, excess > 1]) or count % PATIENCE == 0:
                self._add_exact(worst, residuals[:, excess > 1])
            last = excess[worst]
            self._polish()
        hertz = abs(self._poles[min(worst, len(self._poles) - 1)]) / (2 * np.pi)
        raise SolveError(
            f'the mode near {hertz:.4g} Hz does not converge, and keeps the residual '
            f'{self._errors[worst]:.1e}; check the supports and the units, or ask for fewer modes'
        )

    def _excess(self, residuals: Array) -> Array:
        """The modes' residuals over what they may be."""
        basis, poles, vectors = self._basis, self._poles, self._vectors
        works = quadratic(basis.projected, vectors).real
        energies = np.sum(
            np.transpose([basis.factors.energy(abs(s)) for s in poles]) * works, axis=0
        )
        products = [
            np.sum(one * residuals, axis=0) for one in (self._corrections, self._corrections.conj())
        ]
        self._errors = np.sqrt(2 * np.abs(products).max(axis=0) / energies)
        distances = np.abs(poles - 1j * self._centre)
        edge = distances[: self._count].max()
        is_spare = distances - edge > 1e-4 * np.abs(poles)
        noise = quadratic(basis.noise, vectors).real / energies
        return self._errors / np.maximum(np.where(is_spare, SPARE_TOLERANCE, TOLERANCE), noise)

    def _add_exact(self, index: int, residuals: Array) -> None:
        """Where the search's matrix is too unlike T(s), factorize that beside a mode."""
        basis, s = self._basis, self._poles[index] + 1e-3 * abs(self._poles[index])
        solver = self._factorize(basis.matrix(basis.factors.at(s)), basis.constraints.basis)
        for _ in range(2):
            corrections = solve_columns(solver, residuals, is_complex=True)
            basis.add(corrections)
            residuals = basis.forces(basis.factors.slopes(s), corrections)

    def _result(self, searched: float) -> Modes:
        basis, count = self._basis, min(self._count, len(self._poles))
        order = np.argsort(np.abs(self._poles[:count]), kind='stable')
        poles, vectors = self._poles[order], basis.padded(self._vectors[:, order])
        shapes = basis.expand(vectors)
        if count:  # The basis has no multipliers, so the corrections hold all of them.
            shapes[basis.multipliers] -= self._corrections[basis.multipliers][:, order]
        mixing = _separating(basis, poles, vectors)
        vectors, shapes = vectors @ mixing, shapes @ mixing
        moving = shapes[basis.moving]
        shapes = shapes / moving[np.abs(moving).argmax(axis=0), np.arange(count)]
        factors = np.reshape(
            [basis.factors.at(s) - s * s * basis.factors.mass for s in poles],
            (count, len(basis.projected)),
        )
        return Modes(
            poles,
            (basis.constraints.basis @ shapes).T,
            self._errors[order],
            factors.imag * quadratic(basis.projected, vectors).real.T,
            searched,
        )


def _separating(basis: Basis, poles: Array, vectors: Array) -> Array:
    """The matrix that makes each multiple pole's shapes nearly real, and orthogonal in the mass."""
    mixing, mass = np.eye(len(poles), dtype=complex), basis.small(basis.factors.mass)
    starts = np.flatnonzero(np.abs(np.diff(poles, prepend=0)) > 1e-8 * np.abs(poles))
    for group in np.split(np.arange(len(poles)), starts[1:]):
        if len(group) > 1:
            own = vectors[:, group]
            real = np.linalg.svd(np.c_[own.real, own.imag], False)[0][:, : len(group)]
            shares = np.linalg.lstsq(own, real + 0j)[0]
            root = scipy.linalg.cholesky((own @ shares).conj().T @ mass @ (own @ shares))
            mixing[np.ix_(group, group)] = shares @ np.linalg.inv(root)
    return mixing
