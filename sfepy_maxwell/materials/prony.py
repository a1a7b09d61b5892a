"""Prony series of a modulus and of a compliance, and the exact passage between them.

With s the Laplace variable, a modulus M and its compliance J are reciprocals:

    M(s) = long_term + sum moduli s tau / (1 + s tau)
    J(s) = instantaneous + sum compliances / (1 + s tau) + fluidity / s

So the times of one are the zeros of the other, and its weights are the residues there.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import LARGEST, SMALLEST, FloatArray, check_not_negative, frozen_vector
from .secular import merge_poles, secular_roots

MAX_ARMS = 1000


@dataclass(frozen=True, eq=False, init=False)
class PronySeries:
    """The relaxation modulus M(t) = long_term + sum moduli exp(-t / tau).

    Parameters
    ----------
    long_term
        The modulus that remains when all arms have relaxed, in Pa or the model's unit of stress.
        Infinity, with no arms, is the bulk modulus of an incompressible material.
    moduli
        The modulus of each arm, in the same unit. Arms of modulus 0 are left out.
    tau
        The relaxation time of each arm, in s or the model's unit of time.
    """

    long_term: float
    moduli: FloatArray
    tau: FloatArray

    def __init__(self, long_term: float, moduli: ArrayLike = (), tau: ArrayLike = ()) -> None:
        moduli, tau = frozen_vector('the moduli', moduli), frozen_vector('tau', tau)
        if len(moduli) != len(tau):
            raise ValueError(
                f'there are {len(moduli)} moduli but {len(tau)} relaxation times; '
                'give one of each per arm'
            )
        if len(tau) > MAX_ARMS:
            raise ValueError(f'there are {len(tau)} arms, and the limit is {MAX_ARMS}')
        for arm, (modulus, time) in enumerate(zip(moduli, tau, strict=True), start=1):
            check_not_negative(f'the modulus of arm {arm}', modulus)
            # Cards fill their unused places with pairs of zeros.
            if not SMALLEST <= time <= LARGEST and (modulus, time) != (0, 0):
                raise ValueError(
                    f'the relaxation time of arm {arm} must be positive, between '
                    f'{SMALLEST:g} and {LARGEST:g}, but is {time:g}'
                )
        used = moduli > 0
        if long_term != math.inf:
            check_not_negative('the long-term modulus', long_term)
        elif used.any():
            raise ValueError('an incompressible material (Poisson ratio 0.5) has no bulk arms')
        object.__setattr__(self, 'long_term', float(long_term))
        object.__setattr__(self, 'moduli', frozen_vector('the moduli', moduli[used]))
        object.__setattr__(self, 'tau', frozen_vector('tau', tau[used]))

    def __len__(self) -> int:
        """The number of arms."""
        return len(self.tau)

    @property
    def instantaneous(self) -> float:
        """The modulus before any arm has relaxed, M(0)."""
        return self.long_term + math.fsum(self.moduli)

    @property
    def ratios(self) -> FloatArray:
        """The arms' shares of the instantaneous modulus."""
        return self.moduli / self.instantaneous

    def relaxation(self, t: ArrayLike) -> FloatArray:
        """The modulus at some times after a sudden strain.

        Parameters
        ----------
        t
            The times, in the unit of `tau`.

        Returns
        -------
        M(t), in the shape of `t`.
        """
        return self.long_term + np.exp(-np.divide.outer(t, self.tau)) @ self.moduli

    def complex(self, omega: ArrayLike) -> NDArray[np.complex128]:
        """The modulus in a steady vibration.

        Parameters
        ----------
        omega
            The angular frequencies, in rad/s if `tau` is in s.

        Returns
        -------
        The storage modulus + i times the loss modulus, in the shape of `omega`.
        """
        storage, loss = harmonic_weights(np.multiply.outer(omega, self.tau))
        return self.long_term + storage @ self.moduli + 1j * (loss @ self.moduli)

    def scaled(self, modulus: float = 1.0, time: float = 1.0) -> 'PronySeries':
        """The series in other units, or at another temperature.

        Parameters
        ----------
        modulus
            The factor on all moduli.
        time
            The factor on all relaxation times.

        Returns
        -------
        A new series.
        """
        return PronySeries(self.long_term * modulus, self.moduli * modulus, self.tau * time)

    def merged(self) -> 'PronySeries':
        """Join the arms that have the same relaxation time.

        Returns
        -------
        The same modulus, with increasing and distinct relaxation times.
        """
        tau, moduli = merge_poles(self.tau, self.moduli)
        return PronySeries(self.long_term, moduli, tau)

    def to_compliance(self) -> 'CreepCompliance':
        """Convert the modulus exactly to its creep compliance.

        Returns
        -------
        The compliance, whose method `creep(t)` gives the strain per stress after a sudden stress.
        """
        # With s = -1 / x, M = long_term + sum moduli tau / (tau - x).
        viscosities = self.moduli * self.tau
        tau, compliances = secular_roots(self.long_term, viscosities, self.tau)
        fluidity = 0.0 if self.long_term > 0 else 1 / viscosities.sum()
        return CreepCompliance(1 / self.instantaneous, compliances, tau, fluidity)


@dataclass(frozen=True, eq=False)
class CreepCompliance:
    """J(t) = instantaneous + sum compliances (1 - exp(-t / tau)) + fluidity t."""

    instantaneous: float
    compliances: FloatArray
    tau: FloatArray
    fluidity: float = 0.0

    def creep(self, t: ArrayLike) -> FloatArray:
        retarded = -np.expm1(-np.divide.outer(t, self.tau)) @ self.compliances
        return self.instantaneous + retarded + np.multiply(self.fluidity, t)

    def __add__(self, other: 'CreepCompliance') -> 'CreepCompliance':
        """The two in series."""
        return CreepCompliance(
            self.instantaneous + other.instantaneous,
            np.append(self.compliances, other.compliances),
            np.append(self.tau, other.tau),
            self.fluidity + other.fluidity,
        )

    def to_modulus(self) -> PronySeries:
        # With s = -x, J = instantaneous + sum (compliances / tau) / (1 / tau - x) - fluidity / x.
        rates, moduli = secular_roots(
            self.instantaneous,
            np.append(self.compliances / self.tau, self.fluidity),
            np.append(1 / self.tau, 0.0),
        )
        final = math.inf if self.fluidity > 0 else self.instantaneous + self.compliances.sum()
        return PronySeries(1 / final, moduli[::-1], 1 / rates[::-1])


def harmonic_weights(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """An arm's shares x^2 / (1 + x^2) of storage and x / (1 + x^2) of loss, for x = omega tau."""
    x = np.clip(x, -1e150, 1e150)
    loss = x / (1 + x * x)
    return x * loss, loss
