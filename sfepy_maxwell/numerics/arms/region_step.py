"""One step of the arms at the quadrature points of one region."""

import numpy as np

from ..arrays import Array
from ..laws.thermal import mean_rate
from ..laws.weights import ArmUpdate
from .region import ArmRegion


class ArmRegionStep:
    """A step of this length from one region to the same at a later time. Histories are by set."""

    def __init__(self, start: ArmRegion, end: ArmRegion, step: float, update: ArmUpdate) -> None:
        self._region, self._before = end, start.swelling
        reduced_time = step * mean_rate(start.log_shift, end.log_shift)
        drift = end.log_shift - start.log_shift
        self._weights = [
            new.since(old).weights(reduced_time, update, step, drift)
            for old, new in zip(start.sets, end.sets, strict=True)
        ]
        # The thermal strain is a known part of the rate that drives the arms.
        self._swelling_rate = (end.swelling - start.swelling) / step
        self._last: tuple[Array, Array] | None = None

    def shares(self, name: str) -> list[Array]:
        """One of the `ArmWeights`, by set."""
        return [getattr(weights, name) for weights in self._weights]

    def stress(self, histories: list[Array], in_mean: bool) -> Array:
        """The stress at the end, or its mean over the step, if the displacement stays."""
        region, prefix = self._region, 'mean_' if in_mean else 'end_'
        swelling = (self._before + region.swelling) / 2 if in_mean else region.swelling
        stress = region.stress(histories, self.shares(f'{prefix}decay'), swelling)
        if np.any(rate := self._swelling_rate):
            stress[-1] -= region.moduli(self.shares(f'{prefix}gain'))[1].ravel() * rate
        return stress

    def _rate(self, w: Array) -> Array:
        """The rate of the strain, without the thermal one."""
        if self._last is None or self._last[0] is not w:
            self._last = w, self._region.strain(w, self._swelling_rate)
        return self._last[1]

    def advance(self, histories: list[Array], w: Array, outs: list[Array]) -> None:
        for one, by, q, out in zip(self._region.sets, self._weights, histories, outs, strict=True):
            one.advance(by, q, self._rate(w)[one.components], out)

    def energies(self, histories: list[Array], w: Array) -> tuple[list[float], Array, float]:
        """The squares by set, the losses by point and the start's power, as in `ArmEnergies`."""
        region, rate = self._region, self._rate(w)
        squares, loss = [], np.zeros(len(region.volumes))
        for one, weights, q in zip(region.sets, self._weights, histories, strict=True):
            own = rate[None, one.components]
            new, lost = weights.energies(
                one.product(q, q), one.product(q, own), one.product(own, own)
            )
            squares.append(float(one.modulus(new) @ region.volumes))
            loss += one.modulus(lost)
        stress = region.stress(histories, swelling=self._before)
        power = np.einsum('cn,cn->n', stress, rate) + stress[-1] * self._swelling_rate
        return squares, np.maximum(loss, 0) * region.volumes, float(power @ region.volumes)
