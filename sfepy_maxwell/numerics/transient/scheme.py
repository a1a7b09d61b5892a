"""The scheme in time, as a value that the integrator and its steppers are given."""

from dataclasses import dataclass

from ..arrays import Array
from ..laws.weights import ArmUpdate
from ..system import Orders


@dataclass(frozen=True)
class Scheme:
    """Where in a step each kind of equation holds.

    Those with inertia hold in the mean over the step, as in the paper. Those with no derivative in
    time hold at its end, because in the mean they would oscillate.

    Attributes
    ----------
    arm_update
        How the arms are stepped.
    damps_first_order
        Whether equations of first order hold at the end too, which is the backward Euler method.
    """

    arm_update: ArmUpdate
    damps_first_order: bool = False

    def in_mean(self, orders: Orders) -> Array:
        """The mask of the equations that hold in the mean."""
        return orders.second if self.damps_first_order else orders.second | orders.first

    def damped(self, orders: Orders) -> Array | None:
        """The mask of the equations from which the scheme itself takes energy, if it does."""
        return orders.first if self.damps_first_order else None
