"""A periodic steady state: its time points, its energies, and the harmonics of sampled data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arms.nodal import NodalArms
from ..arms.pointwise import PointwiseArms
from ..arrays import Array, Sparse, sum_products
from ..laws.weights import harmonic_response
from ..system import TERMS, Energies, PartState, State
from .arm_cycles import ArmCycle, NodalCycle, PointCycle
from .equations import HarmonicEquations

NOISE = 1e-12  # Harmonics below this share of the data are not present.


def harmonics_of(samples: Array) -> Array:
    """c[h] in sum_h Re(c[h] exp(i h phase)), from equally spaced samples along the first axis."""
    count = len(samples)
    amplitudes = 2 * np.fft.rfft(samples, axis=0)[: (count + 1) // 2] / count
    amplitudes[0] /= 2
    return amplitudes


def evaluate(amplitudes: Array, orders: Array, phases: Array | float) -> Array:
    """The sum over h of Re(amplitudes[h] exp(i orders[h] phase)), at each phase."""
    return (np.exp(1j * np.multiply.outer(phases, orders)) @ amplitudes).real


def describe(samples: Array) -> dict[str, float]:
    """The extremes, the mean and the first harmonic of one period of a signal."""
    amplitudes = harmonics_of(samples)
    finer = np.fft.irfft(amplitudes * np.r_[2, np.ones(len(amplitudes) - 1)], 256 * len(samples))
    finer *= len(finer) / 2
    # Between its samples, only a signal that they resolve is known.
    high = np.abs(np.fft.rfft(samples)[(len(samples) + 2) // 3 :]).max(initial=0.0) / len(samples)
    values = finer if high <= 1e-6 * np.ptp(samples) else samples
    return {
        'min': float(values.min()),
        'max': float(values.max()),
        'mean': float(samples.mean()),
        'amplitude': float(abs(amplitudes[1])),
        'phase': float(np.angle(amplitudes[1], deg=True)),
    }


@dataclass(frozen=True, eq=False)
class Cycle:
    """x(t) = sum_h Re(x[h] exp(i orders[h] omega t)), with x in the solver's space."""

    solver: HarmonicEquations
    omega: float
    orders: Array
    x: Array
    loads: Array  # Full vectors, one for each order.
    step: float

    @cached_property
    def arms(self) -> ArmCycle:
        arms, omegas = self.solver.system.arms, self.omega * self.orders
        if isinstance(arms, NodalArms):
            return NodalCycle(arms, self.solver.space, self.x, omegas)
        assert isinstance(arms, PointwiseArms)
        return PointCycle(arms, self.x, omegas)

    @cached_property
    def _is_loaded(self) -> bool:
        return bool(self.loads.any())

    @cached_property
    def _lossy_forces(self) -> Array:
        """[order, DOF]: the forces of the constant loss factors."""
        system, whole = self.solver.system, self.solver.space.expand(self.x)
        forces = np.zeros(whole.shape, complex)
        for row, omega in enumerate(self.omega * self.orders):
            for factor, part in (
                system.lossy_matrix(partial(harmonic_response, omega)) if omega else ()
            ):
                forces[row] += factor * (part @ whole[row])
        return forces

    def samples(self, level: float = 1.0) -> Array:
        """[phase, unknown]: x at enough phases of the cycle to judge the size of its strains.

        The harmonics are multiplied by the `level`.
        """
        x = np.where(self.orders > 0, level, 1)[:, None] * self.x
        return evaluate(
            x, self.orders, np.linspace(0, 2 * np.pi, 16 if level else 1, endpoint=False)
        )

    def stored(self) -> float:
        """A measure of the harmonics' strains: their largest energy with relaxed arms."""
        space, stiffness = self.solver.space, self.solver.system.stiffness
        parts = np.r_[self.x[1:].real, self.x[1:].imag]
        return abs(sum(float(space.pair(space.apply(stiffness, x), x)) for x in parts)) / 2

    def at(self, phase: float, time: float, energies: Energies) -> tuple[State, Array]:
        """The state and the acceleration."""
        rates = 1j * self.omega * self.orders
        turned = np.exp(1j * phase * self.orders)
        load = (turned @ self.loads).real if self._is_loaded else self.loads[0].real
        past = tuple(
            (time - lag * self.step, (turned * np.exp(-rates * lag * self.step) @ self.x).real)
            for lag in range(1, len(self.solver.system.lagged) + 1)
        )
        state = State(
            time,
            (turned @ self.x).real,
            (turned * rates @ self.x).real,
            self.arms.history(turned),
            load,
            past=past,
            energies=energies,
        )
        if self.solver.system.hysteresis is not None:
            ahead = 1j * turned * (self.orders > 0)
            state = replace(
                state,
                parts={TERMS: PartState((turned @ self._lossy_forces).real)},
                ahead=((ahead @ self.x).real, self.arms.history(ahead)),
            )
        return state, (turned * rates**2 @ self.x).real

    def dissipated(self, damping: Sparse) -> float:
        """The energy that the arms, the loss factors and this damping take per cycle."""
        space, power = self.solver.space, self.arms.dissipated()
        if self.solver.system.hysteresis is not None:
            velocities = 1j * self.omega * self.orders[:, None] * space.expand(self.x)
            power += np.vdot(velocities, self._lossy_forces).real / 2
        for order, x in zip(self.orders, self.x, strict=True):
            if order and damping.nnz:
                power += (
                    (self.omega * order) ** 2
                    / 2
                    * space.pair(space.apply(damping, x), x.conj()).real
                )
        return float(2 * np.pi / self.omega * power)

    def energies(self, phases: Array) -> list[Energies]:
        """At these phases, with dissipation and work integrated exactly from phase zero."""
        solver, orders = self.solver, self.orders
        system, rates = solver.system, 1j * self.omega * orders[:, None]
        whole = solver.space.expand(self.x)
        x = whole if system.conservative else whole * system.mechanical
        v = rates * x

        flips: list[Any] = [np.positive, np.conj]

        def harmonics(tables: Iterable[Array]) -> Array:
            """Those of a product in time, from its tables [h, g] for each of the flips of g."""
            series = np.zeros(2 * orders.max() + 1, complex)
            for sign, table in zip((1, -1), tables, strict=True):
                index = orders[:, None] + sign * orders
                np.add.at(series, np.abs(index), np.where(index < 0, table.conj(), table) / 2)
            return series

        def product(left: Array, right: Array) -> Array:
            return harmonics(left @ flip(right).T for flip in flips)

        kinetic, elastic = product(v @ system.mass.T, v) / 2, product(x @ system.stiffness.T, x) / 2
        stored, loss = map(harmonics, zip(*map(self.arms.products, flips), strict=True))
        stored, loss = stored / 2, loss + product(v @ system.damping.T, v)
        if system.hysteresis is not None:
            loss = loss + product(self._lossy_forces, v)
        reactions = np.array(
            [
                solver.constraints.normal_part(
                    sum(
                        factor * (part @ amplitude)
                        for factor, part in solver.matrix(self.omega * order)
                    )
                    - load
                )
                for order, amplitude, load in zip(orders, whole, self.loads, strict=True)
            ]
        )
        # A steady thermal stress pushes on the supports too.
        reactions[0] += solver.constraints.normal_part(
            np.zeros(system.size)
            + sum_products(system.arms.force(system.arms.unstressed(system.size)))
        )
        power = product(self.loads + reactions, v)

        every = np.arange(len(power))

        def integral(series: Array) -> Array:
            swing = np.r_[0, series[1:] / (1j * every[1:])]
            return (
                series[0].real * phases + evaluate(swing, every, phases) - swing.sum().real
            ) / self.omega

        columns = [
            *(evaluate(series, every, phases) for series in (kinetic, elastic, stored)),
            integral(loss),
            integral(power),
        ]
        if not system.arms.is_nodal:
            columns[1] += [system.arms.thermal_energy(at) for at in evaluate(whole, orders, phases)]
        return [Energies(*map(float, row)) for row in zip(*columns, strict=True)]
