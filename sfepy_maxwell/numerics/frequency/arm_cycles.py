"""The arms in a periodic state, whose harmonics x[h] have the angular frequencies omegas[h]."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..arms.nodal import NodalArms
from ..arms.pointwise import PointwiseArms
from ..arrays import Array
from ..laws.weights import harmonic_response


class ArmCycle(Protocol):
    def history(self, turned: Array) -> Array:
        """The arms' history when each harmonic has been turned by this phase factor."""

    def products(self, flip: Callable[[Array], Array]) -> tuple[Array, Array]:
        """[h, g]: the energy product of the harmonics h and flip(g), and the same over tau."""

    def dissipated(self) -> float:
        """The mean power that the arms take."""


class NodalCycle:
    """For nodal arms, with x in a subspace."""

    def __init__(self, arms: NodalArms, space: Any, x: Array, omegas: Array) -> None:
        self._arms, self._space, self._x, self._omegas = arms, space, x, omegas
        self._responses = harmonic_response(omegas[None], arms.table.taus[:, None])  # [arm, h]

    def history(self, turned: Array) -> Array:
        return (turned * self._responses @ self._x).real

    @cached_property
    def _images(self) -> tuple[Array, list[Array]]:
        x = self._space.expand(self._x)
        return x, [x @ group.matrix.T for group in self._arms.groups]

    def products(self, flip: Callable[[Array], Array]) -> tuple[Array, Array]:
        (x, images), shares = self._images, self._responses
        stored, lost = np.zeros((2, len(x), len(x)), complex)
        for group, image in zip(self._arms.groups, images, strict=True):
            plain = image @ flip(x).T
            stored += plain * ((shares.T * group.moduli) @ flip(shares))
            lost += plain * ((shares.T * group.moduli / self._arms.table.taus) @ flip(shares))
        return stored, lost

    def dissipated(self) -> float:
        space = self._space
        return sum(
            float(
                omega
                / 2
                * group.moduli
                @ response.imag
                * space.pair(space.apply(group.matrix, x), x.conj()).real
            )
            for omega, x, response in zip(self._omegas, self._x, self._responses.T, strict=True)
            for group in self._arms.groups
            if omega and group.matrix.nnz
        )


class PointCycle:
    """For arms at points, with x in the full space."""

    def __init__(self, arms: PointwiseArms, x: Array, omegas: Array) -> None:
        self._arms, self._taus = arms, arms.taus()
        self._histories = np.zeros((len(x), len(arms.unstressed(arms.size))), complex)
        for q, amplitude, omega in zip(self._histories, x, omegas, strict=True):
            for region, parts, taus in zip(arms.regions, arms.split(q), self._taus, strict=True):
                strain = region.strain(amplitude.real) + 1j * region.strain(amplitude.imag)
                for one, part, tau in zip(region.sets, parts, taus, strict=True):
                    part[:] = harmonic_response(omega, tau)[:, None] * strain[one.components]

    def history(self, turned: Array) -> Array:
        return (turned @ self._histories).real

    def _densities(self, left: Array, right: Array) -> list[Array]:
        """For each region, the energy product of two histories and that over tau, by point."""
        arms, found = self._arms, []
        for region, lefts, rights, taus in zip(
            arms.regions, arms.split(left), arms.split(right), self._taus, strict=True
        ):
            both = np.zeros((2, len(region.volumes)), complex)
            for one, a, b, tau in zip(region.sets, lefts, rights, taus, strict=True):
                product = one.moduli * one.product(a, b)
                both += product.sum(axis=0), (product / tau).sum(axis=0)
            found.append(both * region.volumes)
        return found

    def products(self, flip: Callable[[Array], Array]) -> tuple[Array, Array]:
        table = np.array(
            [
                [
                    sum(part.sum(axis=1) for part in self._densities(left, flip(right)))
                    for right in self._histories
                ]
                for left in self._histories
            ]
        )
        return table[..., 0], table[..., 1]

    def mean_losses(self) -> list[Array]:
        """For each region, the mean power that is lost in the volume of each point."""
        by_harmonic = [self._densities(q, q.conj()) for q in self._histories]
        return [np.sum(parts, axis=0)[1].real / 2 for parts in zip(*by_harmonic, strict=True)]

    def dissipated(self) -> float:
        return float(sum(losses.sum() for losses in self.mean_losses()))
