"""Watching the displacement gradient of a run, at a small share of the cost of its steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..spaces.change import ChangeBound
from ..spaces.space import Space
from ..spaces.subspace import Subspace


@dataclass(frozen=True)
class PeakDeformation:
    """The largest principal strain and the largest angle of rotation, in radians, of any cell."""

    strain: float
    rotation: float


class GradientWatch:
    """Finds the first state in which a strain or a rotation exceeds its limit.

    Parameters
    ----------
    gradients
        Takes a full vector to the mean displacement gradient of each cell, as [cell, j, i].
    limits
        The strain and the rotation that are still small.
    on_peak
        Is given the full vector and the gradients of a state within the limits. It returns the
        factor by which the largest gradient so far must grow before it is called again.
    """

    def __init__(
        self,
        gradients: Callable[[Array], Array],
        limits: PeakDeformation,
        on_peak: Callable[[Array, Array], float] | None = None,
    ) -> None:
        self._gradients, self._limits, self._on_peak = gradients, limits, on_peak
        self._peak, self._next_peak = 0.0, np.inf if on_peak is None else 0.0
        # No strain or rotation exceeds the gradient's Frobenius norm.
        self._safe = min(limits.strain, limits.rotation)
        self._change = ChangeBound(lambda x: _norms(gradients(x)).max())
        self._largest = 0.0  # The largest gradient at the last look.

    def excess(
        self, x: Array, space: Space | Subspace | None = None, is_peak: bool = False
    ) -> PeakDeformation | None:
        """The deformation under x, a full vector or one of `space`, if it exceeds a limit.

        With `is_peak` the state counts as a peak, whatever its size.
        """
        bound = self._largest + self._change.since_mark(x, space)
        if bound <= min(self._safe, self._next_peak) and not is_peak:
            return None
        gradients = self._gradients(x := self._change.mark(x, space))
        norms = _norms(gradients)
        found, self._largest = self._judge(gradients, norms), float(norms.max())
        if self._on_peak and found is None and (is_peak or self._largest > self._next_peak):
            self._peak = max(self._peak, self._largest)
            self._next_peak = self._peak * self._on_peak(x, gradients)
        return found

    def _judge(self, gradients: Array, norms: Array) -> PeakDeformation | None:
        large = gradients[(norms > self._safe) & np.isfinite(norms)]
        if not len(large):
            return None
        strains = (large + large.transpose(0, 2, 1)) / 2
        found = PeakDeformation(
            float(np.abs(np.linalg.eigvalsh(strains)).max()),
            float(_norms(large - strains).max() / np.sqrt(2)),
        )
        share = max(found.strain / self._limits.strain, found.rotation / self._limits.rotation)
        return found if share > 1 + 1e-6 else None


def _norms(tensors: Array) -> Array:
    with np.errstate(over='ignore'):
        return np.sqrt(np.einsum('cij,cij->c', tensors, tensors))
