"""A load cycle whose mean is not linear, and whose harmonics are linear about that."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...host.terms import label
from ...numerics.arrays import Array, ConvergenceError
from ...numerics.frequency.contact import HeldContact
from ...numerics.frequency.cycle import Cycle
from ...numerics.frequency.preload import Preload, PreloadedCycle
from ...numerics.laws.thermal import is_same_temperature
from ...numerics.parts.contact import Contact
from ...numerics.parts.solid import SolidState
from ...numerics.results.gradients import GradientWatch, PeakDeformation
from ...numerics.results.snapshot import Snapshot
from ...numerics.statics import Equilibrium, Statics
from ...numerics.system import CONTACT, FOLLOWERS, SOLID, TURNING
from ..advice.contact import ContactWatch
from ..conditions.contact import has_contact
from ..conditions.supports import Supports
from ..model.solid import SolidModel
from ..newton import make_newton, no_equilibrium
from ..run.context import RunContext
from ..run.parts import nonlinear_parts
from .contact import ContactCycle, in_mean_places
from .run import PeriodicRun
from .sampling import OFFSET, find_harmonics
from .warm import check_steady_temperature

# With an amplitude of 5%, the stiffness of squeezed rubber changes by a tenth within the cycle.
LIMITS = PeakDeformation(strain=0.05, rotation=float(np.radians(5)))
SAME_SHIFT = 1e-6  # The difference of ln a(T) within a region that is no more than rounding.


def periodic_run(context: RunContext) -> PeriodicRun:
    """The kind of run that a problem needs."""
    for term in context.model.terms.fluids:
        raise term.refusal('periodic states and modes')
    is_linear = context.model.finite is None and not has_contact(context.problem)
    return (PeriodicRun if is_linear else PreloadedRun)(context)


class PreloadedRun(PeriodicRun):
    """A `PeriodicRun` of a problem with `dw_tl_viscoelastic` or with contact."""

    def __init__(self, context: RunContext) -> None:
        # The mean of a rotation matrix is no rotation, so the preload takes the mean angles.
        clock = context.clock
        for body in context.unknowns.bodies:
            angles, moments = np.mean([body.rotation(clock) for _ in clock.over_cycle()], axis=0)
            body.steady = angles, moments
        self._held: HeldContact | None = None
        self._watch: GradientWatch | None = None
        super().__init__(context)

    def _find_mean(self, first: Array) -> Array:
        context, model = self.context, self.context.model.finite
        self._check_other_terms()
        check_steady_temperature(context, self.harmonics)
        parts, n_terms = nonlinear_parts(context), len(context.model.terms.arms)
        with ExitStack() as stack:
            if (contact := parts.get(CONTACT)) is not None:
                parts[CONTACT] = Contact(
                    stack.enter_context(in_mean_places(context, contact.pairs))
                )
            x, states = rest = self._relaxed(parts, first)
            self._look_at(rest)
            self._preload = Preload(context.system, rest, n_terms)
        mean = self._linearize_bodies(x, states.get(TURNING))
        if contact is not None:
            self._held = HeldContact(states[CONTACT], contact.pairs, self.supports.constraints)
            self._renew_supports()

        def load() -> Array:
            """On the preloaded surface, followers are loads like any other."""
            total = context.model.load()
            if model is not None and model.followers:
                total = total - model.parts[FOLLOWERS].state_at(x).force
            return total if self._held is None else total + self._held.load()

        if (model and model.followers) or context.unknowns.bodies or self._held:
            self.harmonics = find_harmonics(self.context, load)
        self.system = self._preload.system
        return mean

    def _look_at(self, rest: Equilibrium) -> None:
        """Check the preload, and give the warnings that it deserves."""
        advisor, model = self.context.advisor, self.context.model.finite
        if model is not None:
            state = rest.parts[SOLID]
            self._check_shifts(state)
            temperatures = [region.temperature for region in state.regions]
            advisor.check_temperatures(zip(model.terms, temperatures, strict=True))
            advisor.finite.look('under the mean load', state.regions)
            self._watch = _amplitude_watch(state)
        advisor.check_crossing('under the mean load', rest.x)
        if (contact := rest.parts.get(CONTACT)) is not None:
            watch = ContactWatch(contact.pairs, advisor)
            watch.look(self.context.clock.time, contact)
            watch.conclude()

    def _renew_supports(self) -> None:
        context = self.context
        self.supports = Supports(context.problem, context.unknowns, context.clock, self._held)
        self.context = replace(context, supports=self.supports)

    def _linearize_bodies(self, x: Array, turning: Any) -> Array:
        """Let the rigid bodies turn a little about their angles in x. Returns x with those."""
        context, x = self.context, x.copy()
        found = {one.dofs: one.angles for one in (turning.bodies if turning else ())}
        for body in context.unknowns.bodies:
            angles = found.get(body.dofs, body.rotation(context.clock)[0])
            body.dofs, body.steady = replace(body.dofs, about=angles), None
            x[body.dofs.angles] = body.dofs.length * angles
        if context.unknowns.bodies:
            self._renew_supports()
        return x

    def _check_other_terms(self) -> None:
        context = self.context
        if not context.system.arms.is_nodal:
            names = ', '.join(map(label, context.model.terms.arms))
            raise ValueError(
                'periodic states and modes do not support contact, or a preload at finite strain, '
                'beside small-strain terms with a temperature or with times that vary in space '
                f'({names}); use dw_tl_viscoelastic for those too'
            )

    def _check_shifts(self, state: SolidState) -> None:
        for one in state.regions:
            region = one.region
            has_arms = len(region.shear.taus) + len(region.bulk.taus)
            if has_arms and np.ptp(region.log_shift(one.temperature)) > SAME_SHIFT:
                raise ValueError(
                    'periodic states and modes about a preload do not support a temperature that '
                    f'shifts the times of {region.name} differently from place to place; use a '
                    'uniform one, or dw_viscoelastic, or step through the vibration in time'
                )

    def _relaxed(self, parts: dict[str, Any], first: Array) -> Equilibrium:
        """The state under the mean load."""
        context, model = self.context, self.context.model.finite
        if model is not None and (stresses := self._mean_stresses(model)):
            parts[FOLLOWERS] = replace(parts[FOLLOWERS], stresses=lambda: stresses)
        newton = make_newton(context.problem, context.factorize, context.advisor, has_terms=False)
        try:
            return Statics(context.system, *self._mean_data(), parts, newton).relaxed(first)
        except ConvergenceError as error:
            raise no_equilibrium(
                f'{context.solver.name}, under the mean load,', 0, error
            ) from error

    def _mean_stresses(self, model: SolidModel) -> list[Array]:
        """Those of the follower loads. It also refuses a temperature that changes."""
        context, clock, first = self.context, self.context.clock, model.temperatures()
        if not (model.followers or any(one is not None for one in first)):
            return []
        times, totals = clock.times[:-1], [0 * stress for stress in model.stresses()]
        for time in clock.over_cycle(times + OFFSET * clock.dt):
            context.model.update(clock)
            if not all(map(is_same_temperature, model.temperatures(), first)):
                raise ValueError(
                    f'{context.solver.name} needs a steady temperature, but it has changed at '
                    f"t = {time:g}; use 'ts.maxwell'"
                )
            totals = [total + one for total, one in zip(totals, model.stresses(), strict=True)]
        return [total / len(times) for total in totals]

    def cycles(self, frequencies: Array, level: float = 1.0) -> Iterator[Cycle]:
        advisor = self.context.advisor
        for plain in super().cycles(frequencies, level):
            values = {field.name: getattr(plain, field.name) for field in fields(Cycle)}
            cycle = PreloadedCycle(**values, preload=self._preload)
            if level and self._watch is not None and 'amplitude' not in advisor.told:
                self._check_amplitude(self._watch, cycle.vibration, level)
            if self._held is not None:
                self._touch = ContactCycle(self._held, cycle, self.supports.constraints)
                if (
                    level
                    and 'breach' not in advisor.told
                    and (doubt := self._touch.doubt(self.context.clock, level))
                ):
                    advisor.tell('breach', doubt)
            yield cycle

    def snapshots(
        self, cycle: Cycle, with_energies: bool, steps: Sequence[int] | None = None
    ) -> Iterator[Snapshot]:
        """Those of the latest of the `cycles`."""
        clock = self.context.clock
        for snapshot in super().snapshots(cycle, with_energies, steps):
            phase = 2 * np.pi * clock.step / (clock.n_step - 1)
            yield snapshot if self._held is None else self._touch.shown(snapshot, phase)

    def _check_amplitude(self, watch: GradientWatch, cycle: Cycle, level: float) -> None:
        found = [one for x in cycle.samples(level) if (one := watch.excess(x, cycle.solver.space))]
        if found:
            self.context.advisor.tell(
                'amplitude',
                f'at {cycle.omega / (2 * np.pi):g} Hz the amplitude is too large to be linearized '
                f'about the preload: it strains a cell by {max(one.strain for one in found):.1%}, '
                f'and turns one by {np.degrees(max(one.rotation for one in found)):.1f} degrees. '
                f'Beyond {LIMITS.strain:.0%} or {np.degrees(LIMITS.rotation):.0f} degrees, step '
                "through the cycles with 'ts.maxwell'",
            )


def _amplitude_watch(state: SolidState) -> GradientWatch:
    """A watch over the gradient of a vibration by the preloaded positions."""
    parts = []
    for region in state.solid.regions:
        u = state.x[region.dofs]
        mean = region.cells.operator.mean_gradient(len(u) // region.cells.dim)
        change = mean(u)
        parts.append((mean, region.dofs, np.linalg.inv(change + np.eye(change.shape[1]))))
    return GradientWatch(
        lambda x: np.concatenate([inverse @ mean(x[dofs]) for mean, dofs, inverse in parts]), LIMITS
    )
