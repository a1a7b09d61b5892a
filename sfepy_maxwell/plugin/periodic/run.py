"""A description's load cycle, solved at one frequency or at many."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np

from ...common.messages import warn
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arrays import Array, scaled
from ...numerics.constraints import Constraints
from ...numerics.frequency.cycle import Cycle, describe
from ...numerics.frequency.equations import HarmonicCase
from ...numerics.frequency.harmonic import HarmonicSolver
from ...numerics.frequency.self_heating import RunawayError
from ...numerics.linear import Factorize
from ...numerics.results.snapshot import Snapshot
from ...numerics.spaces.subspace import SubspaceError
from ...numerics.statics import Statics, at_own_temperatures
from ...numerics.system import Energies
from ..model.loss_factor import check_loss_factors
from ..run.context import RunContext
from ..run.history import check_record
from .sampling import check_no_feedback, find_harmonics
from .warm import PointCycles


class PeriodicRun:
    """The description's load cycle, ready to be solved at any frequency."""

    def __init__(self, context: RunContext) -> None:
        self.context, self.supports = context, context.supports
        context.clock.is_quasistatic = not context.system.mass.nnz
        check_loss_factors(context.problem)
        self.system = context.system  # That of the harmonics.
        self.harmonics = find_harmonics(context, context.model.load)
        self.mean = self._find_mean(context.unknowns.gather(context.problem.equations.variables, 0))
        self._loads = list(self.harmonics.loads)
        self._at_points = (
            None if self.system.arms.is_nodal else PointCycles(context, self.harmonics, self.mean)
        )
        self._probes: dict = {}
        self._solver: HarmonicSolver | None = None
        self._has_played = False
        self.n_factorizations = 0

    def _mean_data(self) -> tuple[Constraints, Factorize, Array, Array]:
        """What `Statics` needs beside a system, under the mean load and supports."""
        found, supports = self.harmonics, self.supports
        position = supports.to_rows(found.position(0, 0.0).real)
        return supports.constraints, self.context.factorize, found.loads[0].real, position

    def _find_mean(self, first: Array) -> Array:
        """The relaxed state under the mean load, from the values of the ics."""
        constraints, _, _, position = data = self._mean_data()
        return at_own_temperatures(
            self.system,
            constraints.impose(first, position),
            lambda system: Statics(system, *data).relaxed(first),
        )[1].x

    def cycles(self, frequencies: Array, level: float = 1.0) -> Iterator[Cycle]:
        """The steady cycle at each of these frequencies, in Hz.

        The warnings are those that it would deserve with its harmonics multiplied by `level`.
        """
        advisor, omegas = self.context.advisor, 2 * np.pi * np.asarray(frequencies)
        is_preloaded = self.mean[self.context.system.mechanical].any()
        advisor.check_locking(0.0 if is_preloaded else omegas.min())
        for cycle in (
            self._nodal_cycles(omegas)
            if self._at_points is None
            else map(self._at_points.at, omegas)
        ):
            if isinstance(arms := cycle.solver.system.arms, PointwiseArms):
                advisor.check_temperatures(
                    zip(self.context.model.terms.arms, arms.temperatures, strict=True)
                )
            advisor.look_at_cycle(cycle, level)
            yield cycle

    def _nodal_cycles(self, omegas: Array) -> Iterator[Cycle]:
        context, found = self.context, self.harmonics
        # A later call goes on with the basis of the last one.
        solver = self._solver = self._solver or HarmonicSolver(
            self.system,
            self.supports.constraints,
            context.factorize,
            context.solver.conf.subspace_tolerance,
            context.clock.dt,
            float(np.exp(np.log(omegas).mean())),
        )
        n_before, is_fresh = solver.n_factorizations, not solver.space.size
        rows = range(1, len(found.orders))
        try:
            solutions = iter(
                solver.solve(
                    [
                        HarmonicCase(
                            omega * found.orders[row],
                            self._loads[row],
                            self.supports.to_rows(found.position(row, omega)),
                        )
                        for omega in omegas
                        for row in rows
                    ]
                )
            )
            mean = solver.space.absorb(self.mean)
        except SubspaceError:
            if len(omegas) == 1 and is_fresh:
                raise
            solutions = None
        self.n_factorizations += solver.n_factorizations - n_before
        if solutions is None:  # Too many resonances for one basis.
            del solver
            for half in np.array_split(omegas, 2 if is_fresh else 1):
                self._solver = None
                yield from self._nodal_cycles(half)
            return
        for omega in omegas:
            yield Cycle(
                solver,
                omega,
                found.orders,
                np.array([mean, *(next(solutions) for _ in rows)]),
                found.loads,
                context.clock.dt,
            )

    def snapshots(
        self, cycle: Cycle, with_energies: bool, steps: Sequence[int] | None = None
    ) -> Iterator[Snapshot]:
        """The cycle's time points, or some of them, on the description's own clock."""
        context, clock = self.context, self.context.clock
        phases = np.linspace(0, 2 * np.pi, clock.n_step)
        energies = cycle.energies(phases) if with_energies else [Energies()] * clock.n_step
        is_first, self._has_played = not self._has_played, True
        for step in range(clock.n_step) if steps is None else steps:
            clock.set_step(step)
            context.model.update(clock)
            if is_first:
                check_no_feedback(context, self.harmonics)
            state, acceleration = cycle.at(phases[step], clock.time, energies[step])
            yield Snapshot(
                cycle.solver.system,
                self.supports.constraints,
                cycle.solver.space,
                state,
                None,
                acceleration,
                self._probes,
            )

    @contextmanager
    def afresh(self) -> Iterator[None]:
        """Within it, frequencies are solved apart from all earlier ones."""
        kept, self._solver = self._solver, None
        yield
        self._solver = kept

    def further(self, frequencies: Array, afresh: bool = False) -> list[dict[str, float]]:
        """More `summaries`, which may be solved `afresh`."""
        with self.afresh() if afresh else nullcontext():
            return list(self.summaries(frequencies, is_further=True))

    def summaries(self, frequencies: Array, is_further: bool = False) -> Iterator[dict[str, float]]:
        """For each frequency, the dissipated energy and a description of each recorded signal.

        Where the part runs away there is only the frequency, and a warning says so. Frequencies
        that are further ones, after a first call, get no such warning.
        """
        context, system = self.context, self.context.system
        if system.lagged:
            raise ValueError(
                'a sweep cannot rescale the time step that an equation with a previous '
                'value has built in; write it with d/dt, or use --vary'
            )
        damping = scaled(system.damping, 1.0 * system.mechanical, 1.0 * system.mechanical)
        names = None
        for frequency, cycle in zip(
            frequencies, self._steady_cycles(frequencies, is_further), strict=True
        ):
            if cycle is None:
                yield {'frequency': float(frequency)}
                continue
            # The first cycle is always played, which shows data that follow the state.
            rows, needs_playing = [], context.output.record or names is None
            for snapshot in self.snapshots(cycle, with_energies=False) if needs_playing else ():
                context.view.show(snapshot)
                rows.append(check_record(context.output.recorded(), names, context.clock.time))
                names = list(rows[-1])
            yield {
                'frequency': float(frequency),
                'dissipated': cycle.dissipated(damping),
                **{
                    f'{name}_{key}': value
                    for name in names or ()
                    for key, value in describe(np.array([row[name] for row in rows[:-1]])).items()
                },
            }

    def _steady_cycles(self, frequencies: Array, is_further: bool) -> Iterator[Cycle | None]:
        if self._at_points is None:
            yield from self.cycles(frequencies)
            return
        errors = {}
        for frequency in frequencies:
            try:
                cycle = next(self.cycles(np.array([frequency])))
            except RunawayError as error:
                errors[frequency], cycle = str(error), None
            if is_further:
                errors.clear()
            if len(errors) == len(set(frequencies)):
                raise RunawayError(errors[min(errors)])
            if errors and frequency == frequencies[-1]:
                hertz = ', '.join(f'{one:g}' for one in errors)
                warn(f'{errors[min(errors)]}. The rows of {hertz} Hz hold nan')
            yield cycle
