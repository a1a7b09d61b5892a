"""Passing a time point through the history, the hooks and the files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...host.problem import JOURNAL, save_schedule
from ...numerics.system import Energies
from .clock import Clock
from .history import HISTORY, History, history_path
from .request import Request
from .series import begin_series


class Output:
    """Does for each time point what SfePy does after a step, in SfePy's order."""

    def __init__(
        self, problem: Any, clock: Clock, request: Request, record: Callable[..., Any] | None
    ) -> None:
        self._problem, self._clock, self._request = problem, clock, request
        self._variables, self.record = problem.equations.variables, record
        self.history = History(history_path(problem))
        HISTORY.set(problem, self.history)
        JOURNAL.pop(problem)
        self.is_save = save_schedule(problem, clock)
        self._has_begun = False

    def save_times(self) -> list[float]:
        """Those that the option `save_times` lists or counts."""
        times = getattr(self.is_save, 'save_times', None)
        return times.tolist() if isinstance(times, np.ndarray) else []

    def recorded(self) -> Any:
        """What the user's `record` function says of the time point that is shown."""
        if self.record is None:
            return {}
        return self.record(self._problem, self._clock, self._variables)

    def save_last(self) -> str | None:
        """Save the fields that are shown, apart from the series, and return any file's name."""
        problem, request = self._problem, self._request
        if not request.save_results:
            return None
        try:
            problem.save_state(
                self._last_path,
                self._variables,
                post_process_hook=request.post_process_hook,
                file_format=problem.file_format,
            )
        except Exception:  # The run's own error matters more.
            return None
        return self._last_path

    @property
    def _last_path(self) -> str:
        problem = self._problem
        return f'{Path(problem.output_dir) / problem.ofn_trunk}_last.{problem.output_format}'

    def write(self, energies: Energies, balance: float) -> None:
        """Take the time point that is shown."""
        problem, clock, request = self._problem, self._clock, self._request
        if request.save_results and not self._has_begun:
            begin_series(problem, clock.step)
            Path(self._last_path).unlink(missing_ok=True)  # It is that of an earlier run.
        self._has_begun = True
        self.history.append(clock.time, energies, balance, self.recorded())
        if request.step_hook is not None:
            request.step_hook(problem, clock, self._variables)
        if request.save_results and self.is_save(clock):
            problem.save_state(
                problem.get_output_name(suffix=clock.suffix % clock.step),
                self._variables,
                post_process_hook=request.post_process_hook,
                split_results_by=None,
                ts=clock,
                file_format=problem.file_format,
            )
        # After the fields, so that a resumed run misses none.
        restart = problem.get_restart_filename(ts=clock)
        if restart is not None:
            problem.save_restart(restart, ts=clock)
        problem.advance(clock)
