"""How much a state has changed, judged without making it a full vector."""

import weakref
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .space import Space
from .subspace import Subspace


class ChangeBound:
    """Bounds a `norm` of full vectors by the triangle inequality, which lets most states pass."""

    def __init__(self, norm: Callable[[Array], float]) -> None:
        self._norm = norm
        self._space: Callable[[], object] = lambda: None
        self._norms: list[float] = []  # Of each vector of the basis.
        self._marked: Array | None = None

    def since_mark(self, x: Array, space: Space | Subspace | None) -> float:
        """The bound for the change to x. It is infinite unless both lie in one `Subspace`."""
        if not isinstance(space, Subspace) or space is not self._space():
            return np.inf
        self._norms += map(self._norm, space.vectors()[len(self._norms) :])
        return np.abs(x - self._marked)[: space.size] @ self._norms

    def mark(self, x: Array, space: Space | Subspace | None) -> Array:
        """Measure from x from now on, and return it as a full vector."""
        if not isinstance(space, Subspace):
            self._space = lambda: None
            return x
        if space is not self._space():
            self._space, self._norms = weakref.ref(space), []
        self._marked = x
        return x[: space.size] @ space.vectors()  # `expand` would count this as the solver's work.
