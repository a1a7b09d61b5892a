"""Contact as a part, by a semismooth Newton method.

Each row has a gap g and a multiplier, its force f. Both must not be negative, and one must be zero.
That is the equation f = max(0, f - c g), for any stiffness c. Newton's method for it holds the gaps
of the active set, where f - c g > 0, at zero, and takes the force from the other rows.

The multipliers are eliminated through very stiff springs on the active rows, so the tangent keeps
its size and its sparsity. Each correction adds the springs' forces to the multipliers. The springs
are therefore slack in the solution, which does not depend on them. `coulomb.py` adds friction.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from ..arrays import EPS, Array, Penalty, Sparse, with_penalties
from ..constraints import Constraints
from ..contact.gaps import Gaps, can_move
from ..contact.pairs import Pairs
from ..contact.slip import Friction, coefficients_of, is_pinned, slips_since, unmoved_poses
from ..contact.state import ContactState
from .coulomb import Coulomb, Normal, Rubbing
from .fluid import FluidStep
from .part import Increment, PartStep, Position, Trial

SPRINGS = 1e3  # Their stiffness, over that of the row's nodes.
# Multigrid leaves so much of them in the body, over the nodes' stiffness in shear. With less, a
# pressure of a few shear moduli makes the body unstable where it touches; more is hard to smooth.
LEFT = 5.0
TOLERANCE = 1e-9  # Of a gap, relative to the dent that the largest force would make in its nodes.


@dataclass(frozen=True, eq=False)
class Contact:
    """The `Part` of some pairs of a surface and a partner."""

    pairs: Pairs
    may_rub: bool = True

    def over(self, start: ContactState | None, increment: Increment) -> 'ContactStep':
        pairs = self.pairs
        pairs.examine(increment.origin, () if start is None else start.gaps.facings)
        gaps, zero = Gaps.at(pairs, increment.origin), np.zeros(pairs.n_rows)
        multipliers = zero if start is None else start.multipliers * gaps.is_there
        rubbing = _rubbing(start, gaps) if pairs.has_friction and self.may_rub else None
        return ContactStep(gaps, multipliers, increment.space.constraints, zero, rubbing)


def _rubbing(start: ContactState | None, gaps: Gaps) -> Rubbing:
    old = (start and start.friction) or Friction.none(gaps.pairs)
    old = replace(old, drags=old.drags * gaps.is_there[:, None])
    poses = unmoved_poses(gaps.pairs) if start is None else start.gaps.poses
    return Rubbing(old, gaps.x, poses, coefficients_of(gaps), slips_since(gaps, gaps.x, poses))


@dataclass(frozen=True, eq=False)
class ContactStep(PartStep):
    """The conditions of contact at the end of an increment.

    Attributes
    ----------
    first
        The gaps between the body at the start and the rigid bodies at the end.
    multipliers
        Those to begin with.
    slack
        The overlap that each row may keep.
    rubbing
        What it needs for friction, if there is any.
    does_no_work
        Whether the forces are to do no work on points that slide. See `Gaps.since`.
    fluid
        The load of any fluids, which closed rows take off again.
    """

    first: Gaps
    multipliers: Array
    constraints: Constraints
    slack: Array
    rubbing: Rubbing | None = None
    does_no_work: bool = False
    fluid: FluidStep | None = None

    @property
    def drags(self) -> Array | None:
        """Those to begin with."""
        return None if self.rubbing is None else self.rubbing.old.drags

    def starting_from(self, multipliers: Array, drags: Array | None) -> 'ContactStep':
        rubbing = self.rubbing
        if rubbing is not None and drags is not None:
            rubbing = replace(rubbing, old=replace(rubbing.old, drags=drags))
        return replace(self, multipliers=multipliers, rubbing=rubbing)

    def gaps_at(self, x: Array) -> Gaps:
        gaps = Gaps.at(self.first.pairs, x)
        return gaps.since(self.first) if self.does_no_work else gaps

    def at(self, position: Position, unknowns: Any = None) -> 'ContactTrial':
        gaps, first = self.gaps_at(position.x), self.first.values + self.slack
        # Over a share of the increment, the rigid bodies come only so far.
        held_back = (1 - position.share) * first * ((first < 0) | (self.multipliers > 0))
        values = gaps.values + self.slack - held_back
        if unknowns is None:
            multipliers = self._first_multipliers(gaps, position.share)
            unknowns = multipliers, 1.0 + _following(gaps, values, multipliers, position)
            if self.rubbing is not None:
                unknowns += self.rubbing.unknowns(gaps, self.multipliers)
        return ContactTrial(self, position, gaps, values, unknowns)

    def _first_multipliers(self, gaps: Gaps, share: float) -> Array:
        """Those of the start. In a fluid's reach they are taken to rise as its pressure does."""
        if self.fluid is None:
            return self.multipliers
        given = gaps, self.multipliers, self.multipliers > 0
        net = self.fluid.drying(0.0, *given).net(self.multipliers)
        return self.fluid.drying(share, *given).multipliers_for(net)


def _following(gaps: Gaps, values: Array, multipliers: Array, position: Position) -> Array:
    """[row]: whether it stays closed for the first correction, although its wall has backed away.

    A slender part presses so lightly that the least gap would release it all, and it would spring
    back by far more than the wall has moved. It cannot follow further than it has been displaced.
    """
    pairs, is_kept = gaps.pairs, np.zeros(len(values), bool)
    is_freed = values * _of_rows(gaps, position.stiffness.in_shear) > multipliers
    for index in pairs.walls:
        rows, moved = pairs.rows[index], gaps.moved[pairs.sites[index]]
        is_near = (
            values[rows]
            < np.linalg.norm(moved, axis=1).max() * gaps.slopes[pairs.sites[index]].max()
        )
        is_wanted = is_freed[rows] & is_near & (multipliers[rows] > 0)
        is_kept[rows] = is_wanted & (multipliers[rows] @ is_wanted > multipliers[rows].sum() / 2)
    return is_kept


def _of_rows(gaps: Gaps, nodal: Array) -> Array:
    """The stiffness of each row, if its DOFs stood alone with this stiffness."""
    stiffness = nodal[gaps.pairs.dofs].mean(axis=1)
    slopes = np.maximum(gaps.slopes, 1e-6 * gaps.slopes.max() or 1.0)
    return 1 / (gaps.pairs.squared_weights @ (slopes**2 / np.maximum(stiffness, 1e-150)))


class ContactTrial(Trial):
    """The contact at one iterate.

    Its own unknowns are the multipliers and the last active set, and then those of friction. A
    value above one in that set keeps a row closed.
    """

    def __init__(
        self, step: ContactStep, position: Position, gaps: Gaps, values: Array, unknowns: Any
    ) -> None:
        multipliers, was_active = unknowns[0], unknowns[1] > 0
        self.gaps, self._values, self.multipliers = gaps, values, multipliers
        self._soft, self._hard = (_of_rows(gaps, nodal) for nodal in position.stiffness)
        applies = gaps.applies() | (gaps.is_there & (multipliers > 0))
        allowed = TOLERANCE * np.max(multipliers / self._hard, initial=0.0) + gaps.rounding
        overlaps = multipliers / self._soft - values
        # A row that neither presses nor gapes stays as it was, or it could change for ever.
        is_active = applies & np.where(np.abs(overlaps) > allowed, overlaps > 0, was_active)
        is_kept = applies & (unknowns[1] > 1)
        is_active |= is_kept
        rows = np.flatnonzero(is_active)
        self.is_held = np.zeros_like(is_active)
        self.is_held[rows] = ~can_move(gaps.matrix(rows), step.constraints)
        if gaps.facings:
            self.is_held |= is_active & is_pinned(gaps, step.constraints)
        self.is_active, self._is_open = is_active & ~self.is_held, applies & ~is_active
        self._forces = self.is_active * np.maximum(multipliers, 0.0)
        self.unknowns = multipliers, 1.0 * is_active + is_kept
        self.is_met = bool(
            np.all(np.abs(values[self.is_active]) <= allowed)
            and np.all(values[self._is_open] >= -2 * allowed)
        )
        self.friction, self._drags = None, None
        if step.rubbing is not None:
            springs = SPRINGS * self._hard
            normal = Normal(multipliers, values, self.is_active, self._soft, springs, allowed)
            self.friction = friction = Coulomb(
                step.rubbing, gaps, step.constraints, position.share, normal, unknowns[2:]
            )
            self.unknowns += friction.unknowns
            self.is_met, self._drags = self.is_met and friction.is_met, friction.drags
        self.force = self._own_force = -gaps.force(self._forces, self._drags)
        self._drying = None
        if step.fluid is not None:
            # A row that has just closed is judged by its overlap. While it dries, the body feels
            # little of its force but all of its friction, which would throw a slipping one far.
            expected = np.where(multipliers > 0, multipliers, self._soft * overlaps)
            self._drying = step.fluid.drying(position.share, gaps, expected, self.is_active)
            self.force = self.force + self._drying.force(self._forces)

    @cached_property
    def mixed_force(self) -> Array:
        force = -self.gaps.force(self.multipliers, self.friction.given if self.friction else None)
        return force + self._drying.force(self.multipliers) if self._drying else force

    def errors(self) -> Array:
        """[row]: the error in its equation, as twice an energy."""
        misses = np.where(self.is_active, self._values, self.multipliers / self._soft)
        return self._soft * misses**2 + (self.friction.errors() if self.friction else 0.0)

    def mismatch(self) -> float:
        return float(self.errors().sum())

    def noise(self) -> Array:
        dofs, noise = self.gaps.pairs.all_dofs, np.zeros(len(self.force))
        noise[dofs] = self.gaps.tilt * np.abs(self.force[dofs]).max(axis=1, keepdims=True)
        # Parts that touch with no load still press, by the rounding of their coordinates.
        dent = EPS * np.abs(self.gaps.pairs.points).max()
        noise[dofs] += dent * self._hard[self.is_active].max(initial=0.0)
        return noise

    def tangent(self) -> Sparse:
        """That of the springs, and of the forces as they turn with their partners."""
        rows = self.gaps.matrix(np.arange(len(self._hard)))
        # Open rows get springs far below rounding, so that one ordering serves all active sets.
        stiffness = np.where(self.is_active, SPRINGS, 1e-30) * self._hard
        springs = rows.T @ (sp.diags_array(stiffness) @ rows)
        if self.friction is not None:
            springs = springs + self.friction.tangent(rows)
        if self._drying is not None:
            springs = springs + self._drying.tangent(self._forces, rows, stiffness)
        matrix = sp.csr_array(springs - self.gaps.turning(self._forces, self._drags))
        penalty = Penalty(self, slice(0, matrix.shape[0]), 1.0, self._stiff_rows, is_contact=True)
        return with_penalties(matrix, [penalty])

    def _stiff_rows(self) -> tuple[Sparse, Sparse, Array]:
        """The springs alone, as the `rows` of a `Penalty`."""
        right = self.gaps.matrix(np.arange(len(self._hard)))
        left = right if self._drying is None else right - self._drying.taken_off(right)
        stiff = self.is_active * (SPRINGS * self._hard - LEFT * self._soft)
        pieces = [(stiff, left, right)]
        if self.friction is not None:
            pieces = self.friction.stiff_rows(*pieces[0])
        springs, lefts, rights = zip(*pieces, strict=True)
        roots = np.sqrt(np.concatenate(springs))
        scale = sp.diags_array(roots, format='csr')[roots > 0]
        return scale @ sp.vstack(lefts), scale @ sp.vstack(rights), np.ones((scale.shape[0], 1))

    def suits(self, linearized: Self) -> bool:
        own, theirs = self.friction, linearized.friction
        is_same = own is theirs if own is None or theirs is None else own.suits(theirs)
        if self._drying and linearized._drying:
            is_same = is_same and self._drying.suits(linearized._drying)
        return is_same and np.array_equal(self.is_active, linearized.is_active)

    def condensed_force(self, linearized: Self) -> Array:
        pushes = -(self.is_active * SPRINGS * linearized._hard * self._values)
        drags = more = None
        if self.friction and linearized.friction:
            drags, more = self.friction.condensed(linearized.friction)
        own = self.gaps.force(self.is_active * self.multipliers, drags)
        if self._drying and linearized._drying:
            own -= self._drying.force(self.multipliers) + linearized._drying.force_of_change(pushes)
        return -own - linearized.gaps.force(pushes, more)

    def unknowns_after(self, move: Array, linearized: Self) -> tuple[Array, ...]:
        values = self._values + linearized.gaps.opening(move)
        multipliers = self.multipliers - SPRINGS * linearized._hard * values
        if self._drying and linearized._drying:
            multipliers = self._drying.after(multipliers, move, linearized._drying)
        own = self.is_active * multipliers, 1.0 * (self.is_active | self.is_held)
        if self.friction and linearized.friction:
            return own + self.friction.after(move, values, linearized.friction)
        return own

    def has_flying_body(self) -> bool:
        """Whether a free rigid body touches nothing, so that one correction may take it far."""
        pairs = self.gaps.pairs
        free = [(wall.dofs, pairs.rows[at]) for at, wall in pairs.walls.items() if wall.is_free]
        touching = {body for body, rows in free if self.is_active[rows].any()}
        return any(body not in touching for body, _ in free)

    def reach(self, move: Array) -> float:
        """The share of a loose body's move at which something new has just begun to hold it."""
        closing, room = -self.gaps.opening(move), self._values + 1e-4 * self.gaps.row_sizes
        is_closing = self._is_open & (closing > 0) & (room > 0)
        first = float(np.min(room[is_closing] / closing[is_closing], initial=np.inf))
        return min(first, self.friction.reach(move)) if self.friction else first

    def sight(self, move: Array) -> float:
        """The share of a move, or one, within which no skin passes through another unseen."""
        gaps = self.gaps
        searches = (gaps.pairs.meetings[index].search for index in gaps.facings)
        return min([1.0, *(search.reach(gaps.x, move) for search in searches)])

    def finish(self) -> ContactState:
        friction = self.friction.finish() if self.friction else None
        return ContactState(
            self.gaps, self._forces, self._own_force, self.is_held, friction=friction
        )
