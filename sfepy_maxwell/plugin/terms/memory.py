"""The arms' state, as the terms see it.

It hangs on the displacement variable, so that the copies which Problem.evaluate makes find it,
and two problems never share it.
"""

from collections.abc import Callable
from typing import Any

from ...host.attachments import Attachment
from ...numerics.arrays import Array
from ...numerics.finite.region import RegionState

Shares = Callable[[Array], Array] | None  # A factor for each arm, from its relaxation time.

NO_TANGENT = (
    'the matrix of arms depends on the step, and only the solver forms it; evaluate '
    'dw_dev_elastic for the matrix of one arm'
)


class Memory:
    """The history of one displacement's arms."""

    terms: list[Any]  # The equations' terms that they belong to.

    def stress(self, term: Any, shares: Shares = None) -> Array:
        """The present stress of a term's arms, at its points and in its operator's components."""
        raise NotImplementedError

    def tangent(self, term: Any) -> tuple[Any, Any]:
        """The derivatives of that stress, in shear and in volume, by the present strain."""
        raise ValueError(NO_TANGENT)

    def power(self, term: Any) -> Array:
        """[cell, point]: what the arms of one of `terms` dissipate per volume and time."""
        raise NotImplementedError

    def ahead(self) -> 'tuple[Array, Memory] | None':
        """In a cycle with loss factors: the displacement and the arms that those multiply."""
        return None

    def commit(self) -> None:
        """The present time point becomes the past."""

    def settle(self) -> None:
        """The step has been solved, so what a hook does to its temperature belongs to the next."""


class FiniteMemory:
    """The history of the regions at finite strain."""

    terms: list[Any]  # The equations' terms that they belong to.

    def state(self, index: int, u: Array, for_tangent: bool) -> RegionState:
        """The region of one of `terms` now, where its displacement is u. See `moved_to`."""
        raise NotImplementedError

    def commit(self) -> None:
        """The present time point becomes the past."""


MEMORY: Attachment[Memory] = Attachment('memory')
FINITE_MEMORY: Attachment[FiniteMemory] = Attachment('finite_memory')


def forget(variables: Any) -> None:
    """Take the arms' state from all variables."""
    for variable in variables:
        MEMORY.pop(variable)
        FINITE_MEMORY.pop(variable)


def settle(variables: Any) -> None:
    """Tell the arms of all variables that their step has been solved."""
    for variable in variables:
        if (memory := MEMORY.get(variable)) is not None:
            memory.settle()
        if (finite := FINITE_MEMORY.get(variable)) is not None:
            finite.commit()


def commit(variables: Any) -> None:
    """Make the present time point the past of the arms of all variables."""
    for variable in variables:
        if (memory := MEMORY.get(variable)) is not None:
            memory.commit()
        if (finite := FINITE_MEMORY.get(variable)) is not None:
            finite.commit()
