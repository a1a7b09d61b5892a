"""The velocity and acceleration of moving supports, from their positions at the time points.

cG(1) would give a support the velocity 2w - v, which rings for ever after a kink in its motion.
Backward differences forget a kink within three steps, and need no values between time points.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, differentiate

Samples = list[tuple[float, Array]]
WINDOW = 4  # Points for an acceleration of second order; a velocity takes three.


@dataclass(frozen=True, eq=False)
class PrescribedMotion:
    """What the conditions say at one time, on the constrained DOFs. NaN stands for nothing."""

    position: Array
    velocity: Array | None = None
    acceleration: Array | None = None


@dataclass(frozen=True, eq=False)
class SupportMotion:
    """The motion of the constrained DOFs at a time point."""

    time: float
    position: Array
    velocity: Array
    acceleration: Array
    samples: Samples  # The positions up to now, or the first WINDOW ones while those lie ahead.
    is_velocity_given: bool = False

    @staticmethod
    def start(
        ahead: list[tuple[float, PrescribedMotion]], position: Array, velocity: Array
    ) -> 'SupportMotion':
        """The motion at the first of the coming time points.

        DOFs with only a rate prescribed set out from the given position and velocity.
        """
        time, first = ahead[0]
        zero = np.zeros_like(position)
        motion = SupportMotion(
            time,
            _or(first.position, position),
            _or(first.velocity, velocity),
            _or(first.acceleration, zero),
            [],
        )
        samples = [(time, motion.position)]
        walker = motion
        for later, prescribed in ahead[1:]:
            walker = walker._integrated(later, prescribed)
            samples.append((later, walker.position))
        return motion._differenced(first, samples)

    def advance(self, time: float, prescribed: PrescribedMotion) -> 'SupportMotion':
        motion = self._integrated(time, prescribed)
        samples = self.samples
        if not any(
            abs(at - time) <= 1e-9 * (time - self.time) and np.array_equal(value, motion.position)
            for at, value in samples[1:]
        ):
            behind = [sample for sample in samples if sample[0] <= self.time]
            samples = [*behind, (time, motion.position)][-WINDOW:]
        return motion._differenced(prescribed, samples)

    def _integrated(self, time: float, prescribed: PrescribedMotion) -> 'SupportMotion':
        if prescribed.velocity is None and prescribed.acceleration is None:
            return SupportMotion(time, prescribed.position, self.velocity, self.acceleration, [])
        half = (time - self.time) / 2
        acceleration = _or(prescribed.acceleration, self.acceleration)
        velocity = _or(
            prescribed.velocity, self.velocity + half * (self.acceleration + acceleration)
        )
        position = _or(prescribed.position, self.position + half * (self.velocity + velocity))
        return SupportMotion(time, position, velocity, acceleration, [])

    def _differenced(self, prescribed: PrescribedMotion, samples: Samples) -> 'SupportMotion':
        nearest = sorted(
            samples, key=lambda sample: (sample[0] > self.time, abs(sample[0] - self.time))
        )
        velocity = differentiate(nearest[:3], self.time, 1)
        if prescribed.velocity is not None or prescribed.acceleration is not None:
            velocity = np.where(np.isnan(prescribed.position), self.velocity, velocity)
        return SupportMotion(
            self.time,
            self.position,
            _or(prescribed.velocity, velocity),
            _or(prescribed.acceleration, differentiate(nearest, self.time, 2)),
            samples,
            prescribed.velocity is not None,
        )


def _or(values: Array | None, otherwise: Array) -> Array:
    return otherwise if values is None else np.where(np.isnan(values), otherwise, values)
