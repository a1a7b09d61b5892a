"""The `ts` object of a run."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sfepy.solvers.ts import TimeStepper, get_print_info

from ...numerics.arrays import Array


class Clock(TimeStepper):
    """SfePy's TimeStepper on any time points. `dt` is the step that led to the present one."""

    is_stopped = False  # Whether it shows one time, wherever it is moved to.

    def __init__(self, times: Array) -> None:
        self.t0, self.t1 = float(times[0]), float(times[-1])
        self.is_quasistatic, self.step_start_time = False, None
        self.set_times(times)
        self.number_for(self.n_step)
        self.set_step(0)

    def set_times(self, times: Any) -> None:
        self.times, self.n_step = times, len(times)
        self._is_uniform = self.n_step > 1 and np.array_equal(
            times, np.linspace(self.t0, self.t1, self.n_step)
        )

    def insert(self, step: int, time: float) -> None:
        """Add a time point before the one that has had this number."""
        self.times = self.times if isinstance(self.times, list) else list(self.times)
        self.times.insert(step, time)
        self.n_step, self._is_uniform = len(self.times), False

    def number_for(self, count: int) -> None:
        """Give the files' numbers room for so many time points."""
        self.n_digit, self.format, self.suffix = get_print_info(count)

    def move(self, step: int, time: float, dt: float) -> None:
        self.step, self.time, self.dt = step, float(time), float(dt)
        self.normalize_time()

    def normalize_time(self) -> None:
        self.nt = (self.time - self.t0) / (self.t1 - self.t0) if self.t1 > self.t0 else 0.0

    def step_to(self, step: int) -> float:
        if self._is_uniform:  # To the last bit, or a material that holds dt would seem to change.
            return (self.t1 - self.t0) / (self.n_step - 1)
        end = min(max(step, 1), self.n_step - 1)
        return float(self.times[end] - self.times[end - 1]) or 1.0

    def set_step(self, step: int = 0, nt: float = 0.0) -> None:
        step = min(int(step), self.n_step - 1)
        self.move(step, self.times[step], self.step_to(step))

    def advance(self) -> None:
        self.set_step(self.step + 1)

    def visit(self, points: list[tuple[int, float, float]]) -> Generator[float, None, None]:
        """Move to each (step, time, dt) in turn, and then back."""
        home = (self.step, self.time, self.dt)
        try:
            for point in points:
                self.move(*point)
                yield self.time
        finally:
            self.move(*home)

    def over_cycle(self, times: Array | None = None) -> Iterator[float]:
        """Visit these times of a periodic state, or else the time points of one period."""
        times = self.times[:-1] if times is None else times
        return self.visit([(step, time, self.dt) for step, time in enumerate(times)])

    @contextmanager
    def noting_reads(self) -> Iterator[set[str]]:
        """Give a set, which gets the name of each attribute that is read within the block."""
        read: set[str] = set()

        def get(clock: Clock, name: str) -> Any:
            read.add(name)
            return object.__getattribute__(clock, name)

        self.__class__ = type('Clock', (Clock,), {'__getattribute__': get})
        try:
            yield read
        finally:
            self.__class__ = Clock

    def coming(self, count: int, is_planned: bool) -> list[tuple[int, float, float]]:
        """The next time points up to t1; under a controller, as if the step stayed the same."""
        if is_planned:
            return [
                (step, self.times[step], self.step_to(step))
                for step in range(self.step + 1, min(self.step + 1 + count, self.n_step))
            ]
        return [
            (self.step + n, self.time + n * self.dt, self.dt)
            for n in range(1, count + 1)
            if self.time + n * self.dt <= self.t1
        ]
