"""The matrix T(s) of a motion exp(s t), as fixed matrices times scalar functions of s."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Sparse


@dataclass(frozen=True, eq=False)
class PencilTerm:
    """A matrix times powers @ (1, s, s^2) + sum of moduli * s tau / (1 + s tau)."""

    matrix: Sparse
    powers: tuple[complex, complex, complex] = (0, 0, 0)
    moduli: Array = field(default_factory=lambda: np.zeros(0))
    taus: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class PencilFactors:
    """The scalar functions of all parts. Only constant loss factors make their data complex."""

    powers: Array  # [part, 3]
    moduli: Array  # [part, time]
    taus: Array

    @staticmethod
    def of(parts: Sequence[PencilTerm]) -> 'PencilFactors':
        taus = np.unique(np.concatenate([part.taus[part.moduli != 0] for part in parts]))
        moduli = np.array([part.moduli @ (part.taus[:, None] == taus) for part in parts])
        return PencilFactors(np.array([part.powers for part in parts]) * 1.0, moduli * 1.0, taus)

    def at(self, s: complex) -> Array:
        products = s * self.taus
        return self.powers @ [1, s, s * s] + self.moduli @ (products / (1 + products))

    def slopes(self, s: complex) -> Array:
        """The derivatives by s."""
        return self.powers @ [0, 1, 2 * s] + self.moduli @ (self.taus / (1 + s * self.taus) ** 2)

    @property
    def mass(self) -> Array:
        return self.powers[:, 2].real

    def storage(self, omega: float) -> Array:
        """The factors of the stiffness that a vibration of this angular frequency meets."""
        squares = np.minimum(omega * self.taus, 1e100) ** 2
        return self.powers[:, 0].real + self.moduli.real @ (squares / (1 + squares))

    def loss(self, omega: float) -> Array:
        """The factors of the forces that are a quarter of a period ahead of such a vibration."""
        return self.at(1j * omega).imag

    def energy(self, omega: float) -> Array:
        """The factors of a positive definite measure of such a vibration."""
        return self.storage(omega) + omega**2 * self.mass

    def lumped(self, shortest: float, longest: float, count: int) -> 'PencilFactors':
        """Nearly the same functions, from only so many relaxation times in this range.

        Each arm is shared between its two neighbours. Faster arms keep their viscosity.
        """
        shortest, longest = np.clip([shortest, longest], self.taus[0], self.taus[-1])
        taus = np.unique(np.geomspace(shortest, max(shortest, longest), count))
        shares = [np.interp(np.log(self.taus), np.log(taus), one) for one in np.eye(len(taus))]
        weights = np.transpose(shares) * np.minimum(self.taus / taus[0], 1)[:, None]
        return PencilFactors(self.powers, self.moduli @ weights, taus)
