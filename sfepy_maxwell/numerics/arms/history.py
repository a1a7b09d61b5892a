"""What the solvers need of the arms, however their history is held.

The history is an array `q` whose layout only the arms themselves know. The solvers store it,
hand it back, and never look inside.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from ..arrays import Array, Matrix, Products, Sparse
from ..laws.maxwell import Mix
from ..laws.weights import ArmUpdate
from ..spaces.space import Space


@dataclass(frozen=True, eq=False)
class ArmEnergies:
    """The arms' part in the energy account of one step."""

    squares: Array  # What `Arms.stored` and the next step's account need, at the step's end.
    dissipated: float  # The energy lost in the step.
    start_power: float  # The work of the arms' force at the step's start on the mean velocity.
    # The energy lost at each point, where the history is held there.
    losses: tuple[Array, ...] = ()


class ArmStep(Protocol):
    """The arms over one step, in which the unknowns change at the constant rate w.

    The arms' force is `mean_matrix` @ w + `mean_force` in the mean over the step, and
    `end_matrix` @ w + `end_force` at its end.
    """

    @property
    def mean_matrix(self) -> Matrix: ...

    @property
    def end_matrix(self) -> Matrix: ...

    def mean_force(self, q: Array) -> Products: ...

    def end_force(self, q: Array) -> Products: ...

    def advance(self, q: Array, w: Array) -> Array:
        """The history at the step's end, as a new array."""

    def energies(self, space: Space, q: Array, squares: Array, w: Array) -> ArmEnergies:
        """The step's energies, from the history and its squares at the start."""


class Arms(Protocol):
    """All arms of a body, with the moduli and relaxation times that they have at one time."""

    is_nodal: ClassVar[bool]  # Whether the history is vectors, which a subspace can hold.

    @property
    def is_empty(self) -> bool:
        """Whether they act on no equation."""

    @property
    def is_steady(self) -> bool:
        """Whether they have the same moduli and times throughout the step that they are for."""

    @property
    def shortest_time(self) -> float:
        """The smallest relaxation time; infinite where there are no arms."""

    @property
    def added_stiffness(self) -> Sparse | None:
        """What a temperature adds to the long-term stiffness, if it changes any moduli."""

    def unstressed(self, size: int) -> Array:
        """The history of relaxed arms, for so many unknowns."""

    def after_jump(self, x: Array) -> Array:
        """The history just after the relaxed body has been moved to x in no time."""

    def displaced(self, q_of: Callable[[float], Array], size: int) -> Array:
        """The history in which the arms of each relaxation time tau hold the vector q_of(tau)."""

    def force(self, q: Array) -> Products:
        """The nodal forces of this history, and of any thermal strain."""

    def matrix(self, share: Callable[[Array], Array]) -> Matrix:
        """The sum over the arms of share(tau) times the arm's stiffness matrix."""

    def scaled(self, factors: Array) -> Self:
        """The arms with the moduli of each term times its factor."""

    def rows(self, mask: Array) -> Self:
        """The arms with no force on the equations outside the mask."""

    def over(self, step: float, update: ArmUpdate) -> ArmStep:
        """The arms over a step of this length."""

    def since(self, earlier: Any, q: Array) -> tuple[Self, Array]:
        """The arms for a step that began with the arms `earlier` and their history q.

        Returns arms with the step's mean relaxation times, and q as these arms hold it.
        """

    def has_moduli_of(self, earlier: Any) -> bool:
        """Whether it is certain that no modulus differs from that of the arms `earlier`."""

    def heated(self, x: Array) -> Self:
        """The arms under the temperatures among the unknowns x; themselves if they read none."""

    def thermal_energy(self, x: Array) -> float:
        """What a thermal strain adds to the energy x.K.x / 2 of the long-term stiffness."""

    def squares(self, space: Space, q: Array) -> Array:
        """What `stored` needs, computed from the history alone."""

    def stored(self, squares: Array) -> float:
        """The energy in the arms' springs."""

    def stress_square(self, space: Space | None, mix: Mix, histories: Sequence[Array]) -> float:
        """The integral of the squared stress of a mix of histories. None is the full space."""

    def work(self, space: Space | None, share: Callable[[Array], Array], x: Array) -> float:
        """x . `matrix`(share) . x, with no matrix assembled."""

    def strain_square(self, space: Space | None, x: Array) -> float:
        """The integral of the squared strain, over the cells that have arms."""
