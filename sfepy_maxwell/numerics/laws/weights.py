"""One step of the arms' equation q' + q / tau = w, for a velocity w that is constant over it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class ArmWeights:
    """One value per arm of each weight in

        q at the end  = decay * q + gain * w
        mean of q     = mean_decay * q + mean_gain * w
        energy lost   = loss_qq * (q, q) + 2 loss_qw * (q, w) + loss_ww * (w, w),

    where q is taken at the start and (a, b) is the arm's energy product a.D.b.
    """

    decay: Array
    gain: Array
    mean_decay: Array
    mean_gain: Array
    loss_qq: Array
    loss_qw: Array
    loss_ww: Array

    def energies(self, qq: Array, qw: Array, ww: Array) -> tuple[Array, Array]:
        """(q, q) at the end, and the energy lost, from the three products at the start."""
        decay, gain = self.decay, self.gain
        lost = self.loss_qq * qq + 2 * self.loss_qw * qw + self.loss_ww * ww
        return decay * (decay * qq + 2 * gain * qw) + gain**2 * ww, lost


def cg1_weights(step: float, tau: Array) -> ArmWeights:
    """The paper's update: decay is its beta and mean_gain its alpha.

    Second order and A-stable. The decay is negative when step > 2 tau.
    """
    ratio = step / tau
    mean_decay, alpha = 2 / (2 + ratio), step / (2 + ratio)
    return ArmWeights(
        decay=(2 - ratio) / (2 + ratio),
        gain=2 * alpha,
        mean_decay=mean_decay,
        mean_gain=alpha,
        loss_qq=ratio * mean_decay**2,
        loss_qw=ratio * mean_decay * alpha,
        loss_ww=ratio * alpha**2,
    )


# Taylor coefficients in r of phi2 = (r - 1 + exp(-r)) / r^2 and of phi2 - phi1^2 / 2,
# whose closed forms cancel for small r.
_PHI2 = [(-1) ** n / factorial(n + 2) for n in range(20)]
_LOSS = [(-1) ** (n + 1) * (2 ** (n + 1) - 2) / factorial(n + 2) for n in range(20)]


def _series(x: Array, coefficients: list[float]) -> Array:
    """Horner's rule in place, because there may be a value for every quadrature point."""
    total = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total


def exponential_weights(step: float, tau: Array) -> ArmWeights:
    """The exact solution. It does not ring when step >> tau."""
    ratio = step / tau
    is_small = ratio < 0.5
    small, large = np.where(is_small, ratio, 0.0), np.where(is_small, 1.0, ratio)
    phi1 = mean_of_decay(ratio)
    phi2 = np.where(is_small, _series(small, _PHI2), (1 - phi1) / large)
    loss = np.where(is_small, _series(small, _LOSS), phi2 - phi1**2 / 2)
    return ArmWeights(
        decay=np.exp(-ratio),
        gain=step * phi1,
        mean_decay=phi1,
        mean_gain=step * phi2,
        loss_qq=-np.expm1(-2 * ratio) / 2,
        loss_qw=step * ratio * phi1**2 / 2,
        loss_ww=step**2 * loss,
    )


def mean_of_decay(ratio: Array) -> Array:
    """phi1 = (1 - exp(-r)) / r: the share of a step's displacement that an arm still holds."""
    ratio = np.maximum(ratio, np.finfo(float).tiny)
    return -np.expm1(-ratio) / ratio


def harmonic_response(omega: float | Array, tau: Array) -> Array:
    """q / u in the steady state under u = exp(i omega t)."""
    return 1j * omega * tau / (1 + 1j * omega * tau)


ArmUpdate = Callable[[float, Array], ArmWeights]
ARM_UPDATES: dict[str, ArmUpdate] = {'cg1': cg1_weights, 'exponential': exponential_weights}
