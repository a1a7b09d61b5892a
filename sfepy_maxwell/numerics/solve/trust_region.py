"""Keeping the corrections of a body in contact within a trusted length.

Without friction it rolls and slides at almost no cost, and each node that passes a corner snaps.
Newton's correction is then far too long in a few soft motions, or leads uphill in an unstable one.
No shorter step in time cures that. Springs from each DOF to where it is now do: they shorten the
soft motions, turn the unstable ones downhill, and carry nothing once the corrections vanish.

With the tangent K and springs s D, Newton's correction d becomes inverse(I + s inverse(K) D) d.
Only the few softest motions of K feel the springs. Arnoldi's method finds those with the
factorization that is there, so that s can be chosen freely.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

N_MOTIONS = 5
MOST_SPRINGS = 100  # Over the softest motion's stiffness. Beyond it, the length lies in stiff ones.


class TrustRegion:
    """Follows the corrections of one attempt. Their lengths are weighed by the stiffness D.

    Attributes
    ----------
    radius
        The length that is trusted.
    springs
        The factor s of the last correction.
    """

    def __init__(self) -> None:
        self.radius, self.springs = np.inf, 0.0
        self._last: Array | None = None

    def limited(self, move: Array, weights: Array, solve: Callable[[Array], Array]) -> Array:
        """A correction that is no longer than the radius. `solve` applies inverse(K) to a force."""
        roots = np.sqrt(weights)
        length = np.linalg.norm(roots * move)
        if not (length > self.radius or self.springs):
            return move
        responses, compliance = _arnoldi(roots * move / length, roots, solve)
        values = np.linalg.eigvals(compliance)
        # Springs must beat the unstable motions, of which stiff ones are beyond their reach.
        least = max((-1 / value.real for value in values if value.real < -1), default=0.0)
        if not least and length <= self.radius:
            self.springs = 0.0
            return move
        identity = np.eye(len(values))
        softest = 1 / np.abs(values).max()
        for extra in softest * 1.3 ** np.arange(-15, 45):
            self.springs = least + extra
            shares = np.linalg.solve(identity + self.springs * compliance, length * identity[0])
            if np.linalg.norm(shares) <= self.radius or extra > MOST_SPRINGS * softest:
                break
        return move - self.springs * shares @ responses

    def adapt(self, move: Array, weights: Array, was_cut: bool, is_better: bool) -> None:
        """Learn from a correction that was taken, and from whether it has lowered the residual."""
        scaled, last = np.sqrt(weights) * move, self._last
        length, self._last = float(np.linalg.norm(scaled)), scaled
        turn = 0.0 if last is None else scaled @ last / (length * np.linalg.norm(last))
        if was_cut or last is None:
            self.radius = length
        elif turn < -0.3 and not is_better:  # It swings to and fro.
            self.radius = length / 2
        elif self.springs and (turn > 0.5 or is_better):
            self.radius = 2 * length


def _arnoldi(first: Array, roots: Array, solve: Callable[[Array], Array]) -> tuple[Array, Array]:
    """inverse(K) D times each of a few motions, and that operator in their orthonormal basis.

    The motions are scaled by the `roots` of D, and begin with the unit vector `first`.
    """
    basis, responses = [first], []
    for _ in range(N_MOTIONS):
        responses.append(solve(roots * basis[-1]))
        new = roots * responses[-1]
        for vector in basis * 2:  # Twice, against rounding.
            new = new - (vector @ new) * vector
        if not np.linalg.norm(new) > 1e-12 * np.linalg.norm(roots * responses[-1]):
            break
        basis.append(new / np.linalg.norm(new))
    return np.array(responses), np.array(basis[: len(responses)]) @ (roots * responses).T
