"""All the warnings of one run, under our solvers or under SfePy's, each given once."""

import weakref
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ...common.messages import Notices
from ...host.terms import all_terms, label
from ...numerics.arrays import Array, Sparse
from ...numerics.frequency.cycle import Cycle
from ...numerics.spaces.space import Space
from ...numerics.spaces.subspace import Subspace
from ..model.bodies import Body
from ..terms.traits import Trait, terms_with
from .bending import BendingWatch
from .crossing import CrossingWatch
from .description import check_pieces, check_unused_arms, check_unused_temperature
from .finite_strain import FiniteWatch
from .locking import check_projection, locking_terms
from .materials import MaterialWatch
from .membrane import MembraneWatch
from .overshoot import overshoot_watch
from .pairs import check_finite_strain, check_imposed_stress, check_overlaps
from .preload import Prestress, doubt_about_cycle, doubt_about_modes
from .solids import Temperatures, find_solids
from .strains import describe_excess, strain_watch
from .times import TimeWatch

# The dearer checks see a run at shares of its time that are so far apart, which no cycle keeps in
# step with. In a sweep they pass over a shape that has this cosine with the last that they saw.
TIME_SPACING, SAME_SHAPE = 0.1237, 0.98


class Advisor(Notices):
    """Checks a problem's terms when it is made, and then looks at the run as it goes.

    Parameters
    ----------
    problem
        Its materials must have their values.
    slices
        Where the unknowns lie in the vectors that it will be shown.
    motions
        Gives the basis of the motions that the supports now allow.
    free_share
        The share of the displacement's DOFs that no support holds.
    watch_all
        Whether a hook may edit constant materials.
    bodies
        The rigid bodies.
    """

    def __init__(
        self,
        problem: Any,
        slices: dict[str, slice],
        motions: Callable[[], Sparse],
        free_share: float = 1.0,
        watch_all: bool = False,
        bodies: Sequence[Body] = (),
    ) -> None:
        super().__init__()
        self._problem, self._slices, self._free_share = problem, slices, free_share
        check_unused_arms(all_terms(problem))
        check_projection(problem, free_share, self)
        check_overlaps(problem)
        check_pieces(problem)
        check_finite_strain(problem)
        check_imposed_stress(problem)
        check_unused_temperature(problem)
        self._heated = [
            term
            for term in terms_with(problem, Trait.ARMS)
            if term.temperature_variable is not None
        ]
        self._overshoots = [overshoot_watch(problem, term) for term in self._heated]
        self._celsius: Temperatures = {}
        self._where, self._rate = '', np.inf  # The latest state, and the slowest rate so far.
        self._next_share = 0.0
        self._last_cycle: tuple[Callable[[], Any], float, Array] = lambda: None, 0.0, np.zeros(0)
        self._prestress: tuple[Array, Prestress] | None = None
        solids = find_solids(problem, slices)
        small = [solid for solid in solids if not solid.is_finite]
        unknowns = [problem.equations.variables[name] for name in slices]
        membrane = MembraneWatch(small, unknowns, motions, self, self._celsius, bodies)
        self._strains = strain_watch(
            small, lambda x, means: membrane.look(self._where, x, means, self._rate)
        )
        self._bending = BendingWatch(solids, self, self._celsius)
        self._crossing = CrossingWatch(problem, slices)
        self._times = TimeWatch(problem, slices, self, self._celsius)
        self._materials = MaterialWatch(problem, self, watch_all)
        self.finite = FiniteWatch(problem, self)

    def watching(self) -> AbstractContextManager[None]:
        """The context of the steps. See `MaterialWatch.watching`."""
        return self._materials.watching()

    def noting_updates(self) -> AbstractContextManager[None]:
        """The context of a call of the user's hook. See `MaterialWatch.noting_updates`."""
        return self._materials.noting_updates()

    def look(self, time: float, x: Array, space: Space | Subspace | None = None) -> None:
        """Take a time point, at which the unknowns are x, in `space` or else as a full vector."""
        where, clock = f'at t = {time:g}', self._problem.get_solver().ts
        temperatures = [term.temperature() for term in self._heated]
        self.check_temperatures(zip(self._heated, temperatures, strict=True))
        is_last = clock.nt > 1 - 1e-9 or clock.n_step == 1
        is_due = (is_last or clock.nt >= self._next_share) and bool(x.any())
        if is_due:
            self._next_share = clock.nt + TIME_SPACING
        self.check_strains(where, x, space, is_due)
        if self._bending.is_needed:
            if is_due:
                self._bending.add(x if space is None else space.expand(x), self._rate)
            # With inertia, the first states are waves beside the load, and say little.
            if is_last or (is_due and clock.is_quasistatic):
                self._bending.judge(where if clock.is_quasistatic else 'in this run')
        self.finite.look(where, [term.present()[0] for term in self.finite.terms])
        self._materials.look(time, x)
        self._times.look(time, x, space, is_last)
        for watch, values in zip(self._overshoots, temperatures, strict=True):
            if watch is not None and (message := watch.look(time, values)):
                self.tell('overshoot', message)

    def look_at_cycle(self, cycle: Cycle, level: float) -> None:
        """Take a periodic state, with its harmonics times `level`, after its temperatures."""
        hertz, space = f'{cycle.omega / (2 * np.pi):g} Hz', cycle.solver.space
        for x in cycle.samples(level):
            self.check_strains(f'at {hertz}', x, space)
        self._times.check_vibration(f'the frequency {hertz}', cycle.omega)
        if self._is_like_last(cycle):
            return
        whole = space.expand(cycle.x)
        mean, shapes = whole[0].real, whole[1:]
        if self._bending.is_needed and mean.any():
            self._bending.add(mean, 0.0)
            self._bending.judge('under the mean load')
        self._bending.judge_vibration(f'at {hertz}', shapes, cycle.omega)
        prestress = self._stress_of(mean) if len(shapes) and 'preload' not in self.told else None
        if prestress and (message := doubt_about_cycle(prestress, cycle, shapes)):
            self.tell('preload', f'at {hertz} {message}')

    def _is_like_last(self, cycle: Cycle) -> bool:
        """Whether a cycle of about this shape, and no stiffer, has been looked at just before."""
        (space, omega, last), x = self._last_cycle, cycle.x[1:]
        if (
            space() is cycle.solver.space
            and cycle.omega > omega / 3
            and last.shape == x.shape
            and abs(np.vdot(last, x)) >= SAME_SHAPE * np.linalg.norm(last) * np.linalg.norm(x)
        ):
            return True
        self._last_cycle = weakref.ref(cycle.solver.space), cycle.omega, x
        return False

    def look_at_modes(self, poles: Array, shapes: Array, rest: Array | None) -> None:
        """Take modes whose shapes have a unit mass, and the state of rest if there is one."""
        self.check_locking(float(np.abs(poles).min()))
        for pole, shape in zip(poles, shapes, strict=True):
            name = f'the mode at {pole.imag / (2 * np.pi):.4g} Hz'
            self._times.check_vibration(name, abs(pole))
            self._bending.judge_vibration(f'in {name}', [shape], abs(pole), pole != poles[0])
        if rest is not None and (prestress := self._stress_of(rest)):
            self._rate = 0.0
            self.check_strains('under the preload', rest)
            if message := doubt_about_modes(prestress, poles, shapes):
                self.tell('preload', message)

    def _stress_of(self, x: Array) -> Prestress:
        """That of a relaxed state, which in most sweeps is the same at all frequencies."""
        if self._prestress is None or not np.array_equal(x, self._prestress[0]):
            self._prestress = x, Prestress(self._problem, self._slices, x, self._celsius)
        return self._prestress[1]

    def check_temperatures(self, temperatures: Iterable[tuple[Any, Array | None]]) -> None:
        """Warn of values, at the points of each term, for which its material was not measured."""
        for term, values in temperatures:
            if values is not None:
                self._celsius[id(term)] = values
                doubts = term.law.material.temperature_doubts(
                    float(values.min()), float(values.max())
                )
                for topic, message in doubts.items():
                    self.tell((topic, id(term.law.material)), f'{label(term)}: {message}')

    def check_strains(
        self, where: str, x: Array, space: Space | Subspace | None = None, is_due: bool = False
    ) -> None:
        """Warn if the strains or rotations of x are not small, or lack a membrane stress.

        The latter is looked for at each new peak of the rotations, and if it `is_due`.
        Also warn of surfaces that have crossed on the way to x.
        """
        self._where = where
        if self._strains is not None and (found := self._strains.excess(x, space, is_due)):
            self._strains = None
            self.tell('strain', describe_excess(found, where))
        self.check_crossing(where, x, space)

    def check_crossing(self, where: str, x: Array, space: Space | Subspace | None = None) -> None:
        """Warn if the surface has passed through itself since the last state."""
        # Beyond small strains, linear terms give a shape that means nothing.
        if not self.told & {'strain', 'crossing'} and (
            message := self._crossing.look(where, x, space)
        ):
            self.tell('crossing', message)

    def check_locking(self, rate: float) -> None:
        """Warn of cells that lock in motions down to this rate, in 1/s; 0 for a relaxed state."""
        self._rate = min(self._rate, rate)
        for term in locking_terms(self._problem, rate, self._free_share):
            self.tell(
                ('locking', id(term)),
                f'{label(term)}: over the times of this run the Poisson ratio gets above 0.495, '
                'where displacement elements lock and can be many times too stiff; use '
                'dw_viscoelastic, or the mixed u-p form with to_sfepy(dim, mixed=True)',
            )

    def check_ringing(self, step: float, tau: float) -> None:
        """Warn if the paper's update would make the arm with this relaxation time alternate."""
        if step > 2 * tau:
            self.tell(
                'ringing',
                f'the step {step:g} is more than twice the relaxation time {tau:g}, so with '
                "arm_update='cg1' the stress of that arm alternates in sign after a jump; "
                "arm_update='exponential' does not",
            )

    def tell_of_alternation(self, time: float) -> None:
        """Warn of a part of the solution that changes its sign at each step."""
        self.tell(
            'alternation',
            f'at t = {time:g} the solution swings from step to step, so forces and stresses may '
            'be far off. With inertia, vibrations that are too fast for the step never die out. '
            "Set 'scheme': 'damped', which damps them, or give a 'tolerance'",
        )
