"""Loads that follow a surface: a given Cauchy stress acts on its deformed area."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Sparse, combine
from ..finite.cells import FiniteCells
from ..finite.deformation import Deformation
from ..finite.tensors import cofactor
from ..system import PartState
from .part import Increment, PartStep, Position, Trial


@dataclass(frozen=True, eq=False)
class FollowerSurface:
    """Facets with the shape functions of the cells behind them.

    Attributes
    ----------
    cells
        Its points lie on the facets, and its weights are their areas.
    shapes
        [facet, point, node]
    normals
        [axis, point], in the undeformed mesh and with three axes.
    dofs
        Where its displacement lies in x.
    factor
        That of its forces on the left side of the equations.
    """

    cells: FiniteCells
    shapes: Array
    normals: Array
    dofs: slice
    factor: float = 1.0

    def areas(self, x: Array) -> Array:
        """[facet, point, axis]: the deformed normal times the deformed area of each point."""
        cells = self.cells
        turned = Deformation(cells, x[self.dofs]).cofactor
        values = np.einsum('ijn,jn->ni', turned, self.normals * cells.volumes)
        return values[:, : cells.dim].reshape(cells.n_cells, cells.n_points, -1)

    def element_forces(self, x: Array, stress: Array) -> Array:
        """[facet, component, node], for a stress [facet, point, axis, axis]."""
        tractions = (self.areas(x)[:, :, None] @ stress)[:, :, 0]
        return tractions.swapaxes(1, 2) @ self.shapes

    def element_matrices(self, x: Array, stress: Array) -> Array:
        """The derivatives of those forces, [facet, DOF, DOF]."""
        cells = self.cells
        gradient, rates = Deformation(cells, x[self.dofs]).gradient, []
        for axis in np.eye(3)[: cells.dim]:
            # The cofactor is quadratic, so this difference is the exact derivative of its
            # product with the axis and the normal.
            pair = axis[:, None, None] * self.normals
            slope = (cofactor(gradient + pair) - cofactor(gradient - pair)) / 2
            rates.append(cells.rates(slope * cells.volumes))
        tractions = stress.swapaxes(2, 3) @ np.stack(rates, axis=2)
        matrices = np.einsum('fqa,fqib->fiab', self.shapes, tractions, optimize=True)
        return matrices.reshape(cells.n_cells, -1, matrices.shape[-1])


@dataclass(frozen=True, eq=False)
class FollowerLoads:
    """The `Part` of some surfaces, on each of which `stresses` gives the present stress."""

    surfaces: tuple[FollowerSurface, ...]
    stresses: Callable[[], Sequence[Array]]

    def over(self, start: 'FollowerState | None', increment: Increment) -> PartStep:
        end = self.stresses()
        before = [0 * stress for stress in end] if start is None else start.stresses
        return _FollowerStep(self.surfaces, before, end)

    def state_at(self, x: Array) -> 'FollowerState':
        """Under the present stresses."""
        return FollowerState(self.surfaces, x, self.stresses())


class FollowerState(PartState):
    """The loads where the unknowns are x."""

    is_load = True

    def __init__(
        self, surfaces: Sequence[FollowerSurface], x: Array, stresses: Sequence[Array]
    ) -> None:
        self._loaded, self._x = list(zip(surfaces, stresses, strict=True)), x
        self.stresses, self.force = stresses, np.zeros(len(x))
        for surface, stress in self._loaded:
            values, own = (
                surface.factor * surface.element_forces(x, stress),
                self.force[surface.dofs],
            )
            own += surface.cells.summed(values, len(own))

    def tangent(self, duration: float) -> Sparse:
        parts, size = [], len(self._x)
        for surface, stress in self._loaded:
            values = surface.element_matrices(self._x, stress)
            matrix = surface.cells.matrix(
                values.__getitem__, surface.factor, surface.dofs.start, size
            )
            parts.append((1.0, matrix))
        return combine(parts, size)


@dataclass(frozen=True, eq=False)
class _FollowerStep(PartStep):
    surfaces: tuple[FollowerSurface, ...]
    before: Sequence[Array]
    end: Sequence[Array]

    def at(self, position: Position, unknowns: Any = None) -> Trial:
        share, pairs = position.share, zip(self.before, self.end, strict=True)
        stresses = [(1 - share) * old + share * new for old, new in pairs]
        return _FollowerTrial(FollowerState(self.surfaces, position.x, stresses))


class _FollowerTrial(Trial):
    def __init__(self, state: FollowerState) -> None:
        self._state, self.force = state, state.force

    def tangent(self) -> Sparse:
        return self._state.tangent(0.0)

    def finish(self) -> PartState:
        return self._state
