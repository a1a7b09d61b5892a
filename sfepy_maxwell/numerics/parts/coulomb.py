"""Coulomb's law for the rows of contact, in the same semismooth Newton method.

A row with the multiplier f, the drag t and the slip s over the increment must meet

    t = the point of the disc |t| <= mu f that is nearest to z = t - c s,

for any stiffness c. Inside the disc the row sticks, and stiff springs hold its slip at zero, as
they do its gap. On the rim it slips. Its drag then follows its multiplier, so the tangent is not
symmetric.

Five rules keep the iteration from swinging. A row that sticks starts to slip only when its drag is
too large, whatever its partner has done meanwhile. A row whose slip would turn round sticks first.
A row that was torn off while it stuck slips when it closes again. One on the rim stays as it was.
And a row that keeps changing from slip to stick is let go once: with a high coefficient, slipping
can lower its multiplier faster than its drag, so that it can do neither, and must open.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Sparse
from ..constraints import Constraints
from ..contact.gaps import Gaps, blocked, dotted
from ..contact.pairs import Pose
from ..contact.slip import Friction, along, clipped, slips_since, tangents_of
from ..surface import unit

TOLERANCE = 1e-9  # Of a drag, relative to the largest multiplier.
# A slip in a direction that is left to the supports counts beyond this share of the largest motion.
DRIVEN = 0.01
MOST_TURNS = 3
LAST_APPROACH = 0.05  # So much of a flight still counts as contact, in facet sizes.


@dataclass(frozen=True, eq=False)
class Rubbing:
    """What an increment knows of friction when it begins.

    Attributes
    ----------
    old, x, poses
        The friction, the unknowns and the rigid bodies' poses at its start.
    coefficients
        [row], at its end.
    first
        [row, axis]: the slips if nothing but the rigid bodies moved.
    """

    old: Friction
    x: Array
    poses: Mapping[int, Pose]
    coefficients: Array
    first: Array

    def unknowns(self, gaps: Gaps, multipliers: Array) -> tuple[Array, ...]:
        """Those of `Coulomb` at the start."""
        old, is_flying = self.old, _untouched(gaps, multipliers > 0)
        return (
            old.drags,
            1.0 * old.is_sticking,
            0 * old.drags,
            0 * old.drags,
            is_flying,
            0 * is_flying,
        )


@dataclass(frozen=True, eq=False)
class Normal:
    """What friction needs of the rows' other law at an iterate. All but the last are [row]."""

    multipliers: Array
    gaps: Array
    is_active: Array
    soft: Array  # The stiffness c.
    springs: Array
    allowed: float  # The gap or the slip that counts as none.


class Coulomb:
    """The friction at one iterate.

    Its own unknowns are the drags, which rows stuck, the drags with which rows were torn off, the
    motion of a flight that is no slip, which rows belong to a pair that was flying, and how often
    each has turned round.
    """

    def __init__(
        self,
        rubbing: Rubbing,
        gaps: Gaps,
        constraints: Constraints,
        share: float,
        normal: Normal,
        unknowns: Sequence[Array],
    ) -> None:
        self._rubbing, self._gaps, self._normal = rubbing, gaps, normal
        self.given, was_sticking = unknowns[0], unknowns[1] > 0.5
        self._moves = slips_since(gaps, rubbing.x, rubbing.poses) - (1 - share) * rubbing.first
        self._flights = _flights(gaps, self._moves, normal, *unknowns[3:5])
        drags, slips = along(gaps, self.given), along(gaps, self._moves - self._flights)
        self._limits = rubbing.coefficients * np.linalg.norm(gaps.directions, axis=1)
        applies, soft = normal.is_active & (self._limits > 0), normal.soft
        # A row that has just closed has no multiplier yet, and is judged by its overlap.
        pressing = np.maximum(normal.multipliers, 0.0)
        bounds = self._limits * np.where(pressing > 0, pressing, -soft * normal.gaps).clip(0)

        tangents, is_left = tangents_of(gaps, constraints)
        largest = np.abs((gaps.x - rubbing.x)[gaps.pairs.all_dofs]).max()
        is_left &= np.abs(tangents @ slips[..., None])[..., 0] <= DRIVEN * largest
        self._held = tangents.swapaxes(1, 2) @ (tangents * ~is_left[..., None])
        held_slips = (self._held @ slips[..., None])[..., 0]

        trials = drags - soft[:, None] * slips * ~was_sticking[:, None]
        self._torn = np.where((was_sticking & ~normal.is_active)[:, None], drags, unknowns[2])
        is_back = applies & ~was_sticking & (pressing == 0) & self._torn.any(axis=1)
        trials = np.where(
            is_back[:, None], 2 * bounds[:, None] * unit(along(gaps, self._torn)), trials
        )
        sizes, margin = _lengths(trials), (TOLERANCE + gaps.tilt) * pressing.max()
        noise = gaps.rounding + gaps.tilt * _lengths(self._moves)  # That of a slip.
        margins = margin + soft * noise
        is_inside = np.where(
            np.abs(sizes - bounds) > margins, sizes < bounds, was_sticking | (sizes <= margins)
        )
        sticks = applies & (is_inside | (np.sum(trials * drags, axis=1) < 0))
        turns = unknowns[5] + (sticks & ~was_sticking & drags.any(axis=1))
        is_let_go = applies & (turns >= MOST_TURNS)
        self._turns, self.is_sticking = turns * ~is_let_go, sticks & ~is_let_go
        self.is_slipping = applies & ~self.is_sticking & ~is_let_go
        self._ways = self.is_slipping[:, None] * unit(trials)
        self._rims = self.is_slipping * np.minimum(bounds / np.maximum(sizes, 1e-300), 1.0)
        self.slips = np.where(self.is_sticking[:, None], held_slips, slips)
        self._stuck = self.is_sticking[:, None] * drags
        self.drags = self._drags_for(pressing)

        self._misses = drags - clipped(drags - soft[:, None] * self.slips, self._limits * pressing)
        self.unknowns = (
            self.given,
            1.0 * self.is_sticking,
            self._torn,
            self._flights,
            0 * sizes,
            unknowns[5],
        )
        self.is_met = not is_let_go.any() and bool(
            np.all((_lengths(self.slips) <= normal.allowed + noise)[self.is_sticking])
            and np.all((_lengths(drags - self.drags) <= 2 * margins)[self.is_slipping])
            and np.all((_lengths(drags) <= self._limits * pressing + 2 * margins)[self.is_sticking])
        )

    def _drags_for(self, multipliers: Array) -> Array:
        return self._stuck + (self._limits * multipliers)[:, None] * self._ways

    def errors(self) -> Array:
        """[row]: the error in its equation, as twice an energy."""
        return np.sum(self._misses**2, axis=1) / self._normal.soft

    def suits(self, linearized: 'Coulomb') -> bool:
        turns = np.sum(self._ways * linearized._ways, axis=1)[self.is_slipping]
        return (
            np.array_equal(self.is_sticking, linearized.is_sticking)
            and bool(np.all(turns > 0.9))
            and np.allclose(self._limits, linearized._limits, rtol=0.01, atol=0)
        )

    @cached_property
    def _stiffness(self) -> Array:
        """[row, axis, axis]: against a slip. Across its way, a slipping row's drag only turns."""
        normal, normals, ways = self._normal, self._gaps.normals, self._ways
        across = np.eye(ways.shape[1]) - _outer(normals) - _outer(ways)
        turning = normal.soft * self._rims / np.maximum(1 - self._rims, 1e-30)
        turning = np.minimum(turning, normal.springs) * (ways.shape[1] == 3)
        holding = np.where(self.is_sticking, 1.0, 1e-30) * normal.springs
        return holding[:, None, None] * self._held + turning[:, None, None] * across

    @cached_property
    def _normal_slopes(self) -> Sparse:
        return self._gaps.normal_slopes()

    @cached_property
    def _slip_slopes(self) -> Sparse:
        """[row and axis, DOF], but for what lies along the normals."""
        gaps = self._gaps
        approach = np.sum(gaps.normals * (self._moves - self._flights), axis=1).repeat(
            self._moves.shape[1]
        )
        slopes = gaps.motions - dotted(approach[:, None]) @ self._normal_slopes
        return slopes + gaps.shifting(gaps.x - self._rubbing.x) if gaps.facings else slopes

    def tangent(self, rows: Sparse) -> Sparse:
        """That of the springs, and of the drags as they turn. `rows` is G."""
        gaps = self._gaps
        following = dotted((self._limits * self._normal.springs)[:, None] * self._ways).T @ rows
        turning = blocked(gaps.normals[:, :, None] * self.drags[:, None]) @ self._normal_slopes
        return gaps.motions.T @ (blocked(self._stiffness) @ self._slip_slopes + following + turning)

    def stiff_rows(
        self, springs: Array, left: Sparse, right: Sparse
    ) -> list[tuple[Array, Sparse, Sparse]]:
        """The stiff springs of both laws, from those of the gaps. Each is left' springs right."""
        motions, (values, axes) = self._gaps.motions, np.linalg.eigh(self._stiffness)
        pieces = [(springs, left + dotted(self._limits[:, None] * self._ways) @ motions, right)]
        for index in range(1, axes.shape[2]):  # Along the normal, friction has no stiffness.
            own, axis = values[:, index], dotted(axes[..., index])
            stiff = own * (own > self._normal.soft)
            pieces.append((stiff, axis @ motions, axis @ self._slip_slopes))
        return pieces

    @property
    def _astray(self) -> Array:
        """[row, axis]: what of the slips must vanish. Springs of an old iterate get only this."""
        return self.slips - self._ways * np.sum(self._ways * self.slips, axis=1, keepdims=True)

    def _pushes(self, gaps: Array, slips: Array) -> Array:
        """What its springs add to the drags, at these gaps and slips."""
        following = (self._limits * self._normal.springs * gaps)[:, None] * self._ways
        return -(self._stiffness @ slips[..., None])[..., 0] - following

    def condensed(self, linearized: 'Coulomb') -> tuple[Array, Array]:
        """The drags that are here, and those that the springs of another iterate add."""
        pushes = linearized._pushes(self._normal.gaps, self._astray)
        return self._drags_for(self._normal.multipliers), pushes

    def after(self, move: Array, gaps: Array, linearized: 'Coulomb') -> tuple[Array, ...]:
        """Its own unknowns after a correction that leads to these linearized gaps."""
        slips = self._astray + (linearized._slip_slopes @ move).reshape(self.slips.shape)
        drags = self._drags_for(self._normal.multipliers) + linearized._pushes(gaps, slips)
        drags *= (self.is_sticking | self.is_slipping)[:, None]
        is_flying = _untouched(self._gaps, self._normal.is_active)
        return drags, 1.0 * self.is_sticking, self._torn, self._flights, is_flying, self._turns

    def reach(self, move: Array) -> float:
        """The share of a move at which the last of the slipping rows has just turned round."""
        gaps, is_slipping = self._gaps, self.is_slipping
        back = np.sum(self._ways * (gaps.motions @ move).reshape(self._ways.shape), axis=1)
        room = 1e-4 * gaps.row_sizes - np.sum(self._ways * self.slips, axis=1)
        turns = is_slipping & (back > 0)
        return float(np.max(room[turns] / back[turns])) if turns.any() else np.inf

    def finish(self) -> Friction:
        shares, is_pressed = sum(self._gaps.at_nodes()), self._normal.multipliers > 0
        lengths = self.is_slipping * is_pressed * _lengths(self.slips)
        more = shares @ lengths / np.maximum(shares @ (1.0 * is_pressed), 1e-300)
        drags = clipped(self.drags, self._limits * np.maximum(self._normal.multipliers, 0.0))
        slipped = self._rubbing.old.slipped + more
        return Friction(drags, self.is_sticking, self._limits, self._moves, lengths, slipped)


def _untouched(gaps: Gaps, is_closed: Array) -> Array:
    """[row]: one if its pair has no closed row, and else zero."""
    rows = gaps.pairs.rows
    return np.concatenate(
        [np.full(own.stop - own.start, 1.0 - is_closed[own].any()) for own in rows]
    )


def _flights(gaps: Gaps, moves: Array, normal: Normal, known: Array, was_flying: Array) -> Array:
    """[row, axis]: the way that its pair has come in this increment, until shortly before it met.

    If that counted, the least tilt of a normal would turn a long fall into a large slip.
    """
    flights = known.copy()
    for rows in gaps.pairs.rows:
        if was_flying[rows.start] > 0 and normal.is_active[rows].any():
            first = rows.start + np.where(normal.is_active, normal.gaps, np.inf)[rows].argmin()
            rest = LAST_APPROACH * gaps.row_sizes[first] - min(normal.gaps[first], 0.0)
            approach = -gaps.directions[first] @ moves[first]
            flights[rows] = moves[first] * (1 - rest / approach if approach > rest else 0.0)
    return flights


def _lengths(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=1)


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]
