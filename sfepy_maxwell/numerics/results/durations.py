"""Whether a strain is held for longer, or changes faster, than two given times."""

import numpy as np

from ..arrays import Array

STILL = 1e-9  # A strain that is no more than rounding.


class DurationWatch:
    """Follows the strains [point, component] of some points through their reduced times.

    It does so with two arms that carry no stress: a slow one and a fast one.
    """

    def __init__(self, shortest: float, longest: float, volumes: Array, strain: Array) -> None:
        self._shortest, self._longest, self._volumes = shortest, longest, volumes
        self._strain, self._fast, self._held = strain, 0 * strain, 0 * strain
        self._level, self.elapsed = np.zeros((2, len(volumes)))
        self._squares = np.zeros(2)  # Of the fast arm's strain and of the whole, over the time.

    def advance(self, step: float, reduced: Array, strain: Array) -> None:
        """Take a step, its reduced time at each point, and the strain at its end."""
        self.elapsed = self.elapsed + reduced
        gain = -np.expm1(-reduced / self._longest)
        self._held = self._held + gain[:, None] * (strain - self._held)
        self._level = self._level + gain * (np.linalg.norm(strain, axis=1) - self._level)
        if self._shortest > 0:
            ratio = np.maximum(reduced / self._shortest, 1e-300)[:, None]
            change = -np.expm1(-ratio) / ratio * (strain - self._strain)
            self._fast = np.exp(-ratio) * self._fast + change
            squares = [np.sum(self._fast**2, axis=1), np.sum(strain**2, axis=1) + STILL**2]
            self._squares += step * np.array(squares) @ self._volumes
        self._strain = strain

    def is_too_long(self) -> bool:
        """Whether any points are past the longest time, and have not merely vibrated."""
        volumes = self._volumes * (self.elapsed > self._longest)
        held = volumes @ (np.linalg.norm(self._held, axis=1) + STILL)
        return bool(volumes.any() and held > volumes @ self._level / 2)

    def is_too_fast(self) -> bool:
        """Whether the run so far is below the shortest time, or most of its motion is.

        A jump that is then held is not, however short its step.
        """
        fast, whole = self._squares
        return bool(0 < self.elapsed.max() < self._shortest or fast > whole / 2)
