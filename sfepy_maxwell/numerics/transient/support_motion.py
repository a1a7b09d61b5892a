"""The velocity and acceleration of moving supports, from their positions at the time points.

cG(1) would give a support the velocity 2w - v, which rings for ever after a kink in its motion.
Backward differences forget a kink within three steps, and need no values between time points.

The damped scheme forgets a kink by itself, and gives supports the velocities that it gives all
DOFs. But a stiff part that follows a support has the right acceleration only if the support takes
the path that the scheme would take under that acceleration.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, differentiate
from .scheme import Stage

Samples = list[tuple[float, Array]]
# How far the first stage of the damped scheme leads a cubic path between the same ends, in units of
# the step's cube times the path's third derivative.
STAGE_LEAD = -0.006938
WINDOW = 4  # Points for an acceleration of second order; a velocity takes three.


@dataclass(frozen=True, eq=False)
class PrescribedMotion:
    """What the conditions say at one time, on the constrained DOFs. NaN stands for nothing."""

    position: Array
    velocity: Array | None = None
    acceleration: Array | None = None

    def rate(self, order: int) -> Array | None:
        """The velocity for the order 1, and the acceleration for 2."""
        return self.velocity if order == 1 else self.acceleration


@dataclass(frozen=True, eq=False)
class SupportMotion:
    """The motion of the constrained DOFs at a time point."""

    time: float
    position: Array
    velocity: Array
    acceleration: Array
    samples: Samples  # The positions up to now, or the first WINDOW ones while those lie ahead.
    given_rates: tuple[int, ...] = ()  # The orders of those that the conditions give.
    # The mean velocity and acceleration on the way here, where they were integrated.
    means: tuple[Array, Array] | None = None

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

    def advance(
        self, time: float, prescribed: PrescribedMotion, stage: Stage | None = None
    ) -> 'SupportMotion':
        """The motion at a later time. Rates are integrated as the `stage` would."""
        motion = self._integrated(time, prescribed, stage)
        samples = self.samples
        if not any(
            abs(at - time) <= 1e-9 * (time - self.time) and np.array_equal(value, motion.position)
            for at, value in samples[1:]
        ):
            behind = [sample for sample in samples if sample[0] <= self.time]
            samples = [*behind, (time, motion.position)][-WINDOW:]
        return motion._differenced(prescribed, samples)

    def stage_position(self, start: float, end: float, later: Array) -> Array:
        """Where the first stage of a damped step puts supports that are at `later` in the end.

        This is the motion at that stage's end. The step begins at `start`.
        """
        samples = [*self.samples[-3:], (end, later)]
        if len(samples) < 4 or samples[2][0] != self.time:
            return self.position
        lead = STAGE_LEAD * (end - start) ** 3 * differentiate(samples, self.time, 3)
        return self.position + np.nan_to_num(lead)

    def _integrated(
        self, time: float, prescribed: PrescribedMotion, stage: Stage | None = None
    ) -> 'SupportMotion':
        if prescribed.velocity is None and prescribed.acceleration is None:
            return SupportMotion(time, prescribed.position, self.velocity, self.acceleration, [])
        step, weight, (speed, rate) = time - self.time, 0.5, (self.velocity, self.acceleration)
        if stage is not None and stage.is_backward and self.means is not None:
            weight, (speed, rate) = stage.weight, self.means
        acceleration = _or(prescribed.acceleration, self.acceleration)
        rate = weight * acceleration + (1 - weight) * rate
        velocity = _or(prescribed.velocity, self.velocity + step * rate)
        speed = weight * velocity + (1 - weight) * speed
        position = _or(prescribed.position, self.position + step * speed)
        return SupportMotion(time, position, velocity, acceleration, [], means=(speed, rate))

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
            tuple(order for order in (1, 2) if prescribed.rate(order) is not None),
            self.means,
        )


def _or(values: Array | None, otherwise: Array) -> Array:
    return otherwise if values is None else np.where(np.isnan(values), otherwise, values)
