"""The semi-discrete equations and their state.

    M x'' + C x' + K x + sum_m D_m q_m + sum_l P_l x[-l] + N(x) = F,    q_m' + q_m / tau_m = x'

The vector x holds all unknowns, constrained ones included. P_l are terms that the user has
discretized in time, and N the nonlinear ones.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import sub
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .arms.history import Arms
from .arrays import Array, Matrix, Products, Sparse, combine, filled_rows, keep_rows
from .constraints import Constraints


@dataclass(frozen=True, eq=False)
class Hysteresis:
    """Constant loss factors. They act only on a harmonic motion, as i times a stiffness."""

    stiffness: Sparse  # The long-term one of each material, times its loss factor.
    factors: Array  # The loss factor of each term with arms.


@dataclass(frozen=True, eq=False)
class System:
    """The matrices M, C and K, the arms, and what kind of equation each row is."""

    mass: Sparse
    damping: Sparse
    stiffness: Sparse
    arms: Arms
    mechanical: Array  # The mask of the displacements.
    pressure: Array  # The mask of a mixed form's pressures.
    stepwise: Array  # The mask of the equations that the user has discretized in time.
    lagged: tuple[Sparse, ...] = ()
    conservative: bool = True  # Whether x.K.x / 2 is the energy that all unknowns store.
    hysteresis: Hysteresis | None = None
    bodies: tuple[slice, ...] = ()  # The DOFs of each rigid body, which count as displacements.
    plain_stiffness: Sparse | None = (
        None  # K without the arms' `added_stiffness`, if they have one.
    )

    @property
    def size(self) -> int:
        return len(self.mechanical)

    def with_arms(self, share: Callable[[Array], Array]) -> Matrix:
        """The parts of K + sum_m share(tau_m) D_m."""
        return [(1.0, self.stiffness), *self.arms.matrix(share)]

    def lossy_matrix(self, share: Callable[[Array], Array]) -> Matrix:
        """What the constant loss factors add to `with_arms` in a harmonic motion."""
        if self.hysteresis is None:
            return []
        arms = self.arms.scaled(self.hysteresis.factors)
        parts = [(1.0, self.hysteresis.stiffness), *arms.matrix(share)]
        return [(1j * factor, part) for factor, part in parts if factor and part.nnz]

    def restoring(self, x: Array, q: Array) -> Products:
        """K x + sum_m D_m q_m."""
        return [(1.0, self.stiffness, x), *self.arms.force(q)]

    def heated(self, x: Array) -> 'System':
        """The system under the temperatures among the unknowns x; itself if it reads none."""
        arms = self.arms.heated(x)
        return self if arms is self.arms else self.taking(arms)

    def taking(self, arms: Arms) -> 'System':
        """The system with other arms, and with the long-term stiffness at their temperatures."""
        plain = self.stiffness if self.plain_stiffness is None else self.plain_stiffness
        if (added := arms.added_stiffness) is None:
            return replace(self, arms=arms, stiffness=plain, plain_stiffness=None)
        stiffness = combine([(1.0, plain), (1.0, added)], self.size)
        return replace(self, arms=arms, stiffness=stiffness, plain_stiffness=plain)

    def has_matrices_of(self, other: 'System') -> bool:
        """Whether the two differ in nothing but arms at points, whose matrices are not kept."""
        return not (self.arms.is_nodal or other.arms.is_nodal) and all(
            getattr(self, name) is getattr(other, name)
            for name in ('mass', 'damping', 'stiffness', 'lagged')
        )

    def rows(self, mask: Array) -> 'System':
        """The system with the other equations emptied."""
        plain = self.plain_stiffness
        return replace(
            self,
            mass=keep_rows(self.mass, mask),
            damping=keep_rows(self.damping, mask),
            stiffness=keep_rows(self.stiffness, mask),
            arms=self.arms.rows(mask),
            plain_stiffness=None if plain is None else keep_rows(plain, mask),
            lagged=tuple(keep_rows(matrix, mask) for matrix in self.lagged),
        )

    def since(self, earlier: 'System', q: Array, at_end: bool = False) -> tuple['System', Array]:
        """The system for a step that began with the system `earlier` and its arms' history q.

        Its relaxation rates are the means of both ends. So are its mass and its damping, unless all
        equations hold `at_end`. Also returns q in the form that its arms take.
        """

        def mean(new: Sparse, old: Sparse, rows: Array) -> Sparse:
            if new is old or at_end:
                return new
            return combine([(1.0, new), (0.5, keep_rows(old - new, rows))], self.size)

        arms, q = self.arms.since(earlier.arms, q)
        return replace(
            self,
            mass=mean(self.mass, earlier.mass, np.ones(self.size, bool)),
            damping=mean(self.damping, earlier.damping, ~self.stepwise),
            arms=arms,
        ), q


@dataclass(frozen=True, eq=False)
class Orders:
    """The masks of the equations of second and of first order in time."""

    second: Array
    first: Array

    @staticmethod
    def of(system: System, constraints: Constraints) -> 'Orders':
        def spread(mask: Array) -> Array:
            """What a constraint or a rigid body joins must be averaged over a step in one way."""
            mask = constraints.tied_to(mask)
            for dofs in system.bodies:
                mask[dofs] = mask[dofs].any()
            return constraints.tied_to(mask) if system.bodies else mask

        second = spread(filled_rows(system.mass))
        first = spread(filled_rows(system.damping) & ~system.stepwise) & ~second
        for dofs in system.bodies:
            if not constraints.basis[dofs].nnz:  # It has no equations, and goes with the parts.
                second[dofs] = second[system.mechanical].any()
        return Orders(second, first)


@dataclass(frozen=True)
class Energies:
    kinetic: float = 0.0
    elastic: float = 0.0
    viscoelastic: float = 0.0
    dissipated: float = 0.0
    work: float = 0.0
    damped: float = 0.0  # What the scheme in time has taken out.
    friction: float = 0.0

    @property
    def total(self) -> float:
        stored = self.kinetic + self.elastic + self.viscoelastic
        return stored + self.dissipated + self.damped + self.friction


class PartState:
    """What one part of the nonlinear forces N is at a time point.

    Attributes
    ----------
    force
        What it adds to the left side of the equations, as a full vector.
    is_load
        Whether that force comes from outside the body, so that its work is booked.
    elastic, viscoelastic
        The energies that it stores.
    lost
        The energy that the step to this time point has dissipated in it.
    """

    is_load = False
    elastic = viscoelastic = lost = 0.0

    def __init__(self, force: Array) -> None:
        self.force = force

    def tangent(self, duration: float) -> Sparse:
        """Its stiffness against a further motion that takes this long, as far as it knows one."""
        return sp.csr_array((len(self.force),) * 2)

    def held(self) -> Sparse | None:
        """[row, DOF]: motions that its multipliers decide, which so need no mass."""
        return None


# The names of the parts in a `State`.
SOLID, FOLLOWERS, CONTACT, TERMS, TURNING = 'solid', 'followers', 'contact', 'terms', 'turning'
FLUID = 'fluid'


class Forces(NamedTuple):
    """A sum of forces: a full vector if there is one, and products with vectors of a space."""

    full: Array | None
    products: Products

    def plus(self, share: float, other: 'Forces') -> 'Forces':
        """These and a share of other forces."""
        full = self.full
        if other.full is not None:
            full = share * other.full if full is None else full + share * other.full
        more = [(share * factor, matrix, vector) for factor, matrix, vector in other.products]
        return Forces(full, self.products + more)

    def mapped(self, convert: Callable[[Array], Array]) -> 'Forces':
        products = [(factor, matrix, convert(vector)) for factor, matrix, vector in self.products]
        return Forces(self.full, products)


class StageMeans(NamedTuple):
    """The means over the first stage of a damped step, from which its second stage goes on."""

    velocity: Array
    acceleration: Array
    outer: Forces
    inner: Forces  # Without the inertia.

    def mapped(self, convert: Callable[[Array], Array]) -> 'StageMeans':
        rates = convert(self.velocity), convert(self.acceleration)
        return StageMeans(*rates, self.outer.mapped(convert), self.inner.mapped(convert))


@dataclass(frozen=True, eq=False)
class State:
    """A time point. x, v, arms and past are vectors of a space; the forces are full vectors."""

    time: float
    x: Array
    v: Array
    arms: Array  # The history q, in the form that the system's arms give it.
    load: Array
    parts: Mapping[str, Any] = field(default_factory=dict)  # Each `PartState`, by its name.
    past: tuple[tuple[float, Array], ...] = ()  # Earlier (time, x), the latest first.
    squares: Array = field(default_factory=lambda: np.zeros((0, 0)))  # See `Arms.squares`.
    energies: Energies = Energies()
    losses: tuple[Array, ...] = ()  # See `ArmEnergies`: those of the step that led here.
    # Under constant loss factors: x and the arms with each harmonic a quarter of its period ahead.
    ahead: tuple[Array, Array] | None = None
    means: StageMeans | None = None  # Only between the two stages of a damped step.

    def outer_force(self) -> Array:
        """The loads, less the forces of all parts."""
        return reduce(sub, (part.force for part in self.parts.values()), self.load)

    def previous(self, lag: int) -> Array:
        """x[-lag]. As in SfePy, the initial state stands for all that came before it."""
        return self.x if lag == 0 or not self.past else self.past[:lag][-1][1]

    def mapped(self, convert: Callable[[Array], Array]) -> 'State':
        """The same state as vectors of another space."""
        x = convert(self.x)
        return replace(
            self,
            x=x,
            v=convert(self.v),
            arms=np.array([convert(q) for q in self.arms]).reshape(-1, len(x)),
            past=tuple((time, convert(old)) for time, old in self.past),
            means=None if self.means is None else self.means.mapped(convert),
        )
