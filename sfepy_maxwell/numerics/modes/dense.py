"""The poles of T(s) in a small basis, by dense algebra."""

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from ..arrays import Array
from .basis import Basis, quadratic
from .pencil import PencilFactors

LEAST_TURN = 1e-5  # A pole whose imaginary part is a smaller share of it does not oscillate.
NEAR, SAME = 0.1, 1e-5  # The relative distances of poles that are kept apart, or found together.


def all_poles(factors: PencilFactors, parts: Array, shift: float) -> tuple[Array, Array]:
    """All poles on or above the real axis and their vectors, for the matrices [part, row, column].

    With the velocity and each arm as unknowns the problem is linear in s. It is solved for
    1 / (s - shift), because a part with no mass has poles at infinity.
    """
    size, taus = parts.shape[1], factors.taus
    damping, mass = np.tensordot(factors.powers[:, 1:].T, parts, 1)
    arms = np.tensordot(factors.moduli.T * (taus / (1 + shift * taus))[:, None], parts, 1)
    forces = np.hstack([damping + shift * mass + arms.sum(axis=0), shift * mass, *(-arms)])
    first = -np.linalg.solve(np.tensordot(factors.at(shift), parts, 1), forces)
    # Each further unknown follows from the displacement, and from its own old value.
    shares = np.r_[1, 1, shift * taus / (1 + shift * taus)]
    own = np.diag(np.r_[0, 0, -taus / (1 + shift * taus)])
    own[1:, 0] = np.r_[1 / shift, taus / (1 + shift * taus)]
    matrix = np.kron(shares[:, None], first) + np.kron(own, np.eye(size))
    values, vectors = scipy.linalg.eig(shift * matrix, check_finite=False)
    is_finite = np.abs(values) > 1e-9
    poles, vectors = shift + shift / values[is_finite], vectors[:size, is_finite]
    is_above = poles.imag >= -LEAST_TURN * np.abs(poles)
    return poles[is_above], vectors[:, is_above] + 0j


def nearly_critical(factors: PencilFactors, parts: Array, poles: Array, vectors: Array) -> Array:
    """The mask of the real poles that a better basis might turn into a mode.

    Two real poles leave the axis only by meeting, and only if x' T(s) x rises through zero at one
    of them and falls at the other. It rises at all poles of mere relaxation.
    """
    real = np.flatnonzero(poles.imag <= LEAST_TURN * np.abs(poles))
    works, at = quadratic(parts, vectors[:, real]).real, poles[real].real
    with np.errstate(all='ignore'):
        slopes = np.array(
            [factors.slopes(s).real @ own for s, own in zip(at, works.T, strict=True)]
        )
    rising, mask = np.flatnonzero(slopes > 0), np.zeros(len(poles), bool)
    for index in np.flatnonzero(slopes < 0):
        gaps = np.abs(at[rising] - at[index])
        nearest = np.argsort(gaps)[:3]
        mask[real[rising[nearest[gaps[nearest] < 0.4 * abs(at[index])]]]] = True
        mask[real[index]] = gaps.min(initial=np.inf) < 0.4 * abs(at[index])
    return mask


def oscillating(basis: Basis, poles: Array, vectors: Array) -> Array:
    """The mask of the poles that are modes, and neither rigid motions nor relaxation.

    A mode's pole is a complex root of the one equation that its own shape makes of T(s). Rounding
    and loss factors push real poles off the axis too. Those return as the loss factors go to zero.
    """
    factors, works = basis.factors, quadratic(basis.projected, vectors)
    powers, moduli, roots = works.T @ factors.powers, works.T @ factors.moduli, poles.copy()
    with np.errstate(all='ignore'):
        for share in np.r_[np.ones(3), np.linspace(1, 0, 9), np.zeros(4)]:
            a, b = (one.real + 1j * share * one.imag for one in (powers, moduli))
            for _ in range(5):
                arms = 1 + roots[:, None] * factors.taus
                value = a[:, 0] + roots * (a[:, 1] + roots * a[:, 2])
                value += roots * np.sum(b * factors.taus / arms, axis=1)
                slope = a[:, 1] + 2 * roots * a[:, 2] + np.sum(b * factors.taus / arms**2, axis=1)
                roots = roots - value / slope
            if share == 1:
                is_root = np.abs(roots - poles) < 0.3 * np.abs(poles)
        stored = [
            factors.storage(abs(pole)) @ own.real for pole, own in zip(poles, works.T, strict=True)
        ]
        is_strained = np.abs(stored) > quadratic(basis.noise, vectors).real
        is_mode = is_root & is_strained & (np.abs(roots.imag) > LEAST_TURN * np.abs(roots))
    is_mode[is_mode] = basis.holds(roots[is_mode])
    return is_mode


def polished(basis: Basis, poles: Array, vectors: Array) -> tuple[Array, Array]:
    """The modes of the whole basis that Newton's method reaches from these guesses.

    Each step solves a small eigenproblem with the neighbours, so that no two fall on one mode.
    """
    factors, poles = basis.factors, poles.copy()
    vectors = basis.padded(vectors).astype(complex)
    changes, is_settled = np.full(len(poles), np.inf), np.zeros(len(poles), bool)
    for _ in range(30):
        is_done = is_settled.copy()
        for index in (index for index in range(len(poles)) if not is_done[index]):
            distances = np.abs(poles / poles[index] - 1)
            near, s = np.flatnonzero(distances < NEAR), poles[index] * (1 + 1e-7)
            matrix, slope = basis.small(factors.at(s)), basis.small(factors.slopes(s))
            span = np.linalg.qr(np.linalg.solve(matrix, slope @ vectors[:, near]))[0]
            steps, mixes = scipy.linalg.eig(
                *(span.conj().T @ one @ span for one in (matrix, -slope))
            )
            steps = np.where(np.isfinite(steps), steps, 1e6 * s)
            rows, picks = linear_sum_assignment(np.abs(poles[near, None] - s - steps))
            is_same = distances[near[rows]] < SAME
            same, picks = near[rows[is_same]], picks[is_same]
            change = np.abs((s + steps[picks]) / poles[same] - 1).max(initial=0.0)
            is_settled[same] = change < 1e-10 or changes[index] / 2 < change < 1e-6
            poles[same], vectors[:, same] = s + steps[picks], span @ mixes[:, picks]
            changes[same], is_done[same] = change, True
        if is_settled.all():
            break
    is_kept = is_settled & (poles.imag > 0)
    poles, vectors = poles[is_kept], vectors[:, is_kept]
    is_mode = oscillating(basis, poles, vectors)
    return poles[is_mode], vectors[:, is_mode]
