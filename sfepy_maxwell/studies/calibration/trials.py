"""The runs of a calibration: where they are made, and the record from which it resumes."""

import json
import shutil
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import write_bytes
from ...common.threads import count_cores
from ..descriptions import Description, is_file
from ..grid.cluster import open_pool
from ..grid.inline import InlinePool
from ..grid.inputs import text_digest
from ..grid.job import Job, Outcome, Refinement
from ..grid.store import check_inputs
from ..grid.study import make_setting
from .measured import MeasuredTest

QUICK = 3.0  # In seconds. A run that takes less is not worth the start of a process.
SAME = 1e-6  # Of each column's size: how well a first run must repeat, for the others to be kept.


@dataclass(frozen=True, eq=False)
class Trial:
    """A run of one test with these values, and perhaps with just these time points."""

    test: int
    values: dict[str, Any]
    times: list[float] | None = None


@dataclass(frozen=True)
class Machines:
    """The user's choice of where the runs are made."""

    workers: int | None
    scheduler: str | None
    timeout: float


class Trials:
    """Makes each run once. `store` is a folder that keeps them, and `scratch` one for their output.

    The first runs are always made. A kept run counts only if they have come out as they did then,
    which shows a change of any input, in a file or not.
    """

    def __init__(
        self,
        description: Description,
        tests: Sequence[MeasuredTest],
        fixed: dict[str, Any],
        machines: Machines,
        stack: ExitStack,
        scratch: Path,
    ) -> None:
        setting = make_setting(description)
        self._settings = [
            replace(
                setting, frequencies=None if one.frequencies is None else one.frequencies.tolist()
            )
            for one in tests
        ]
        self._arguments = [fixed | one.arguments for one in tests]
        self._machines, self._stack, self._scratch = machines, stack, scratch
        self._may_spread = is_file(description) and machines.workers != 1
        self._pool: Any = InlinePool()
        self._known: dict[str, Outcome] = {}
        self._store: Path | None = None
        self.n_runs = self.n_resumed = 0

    def begin(
        self, trials: Sequence[Trial], width: int, store: Path | None, resume: bool
    ) -> list[Outcome]:
        """Make the first runs. Later, about `width` of them will be wanted at a time."""
        machines = self._machines
        if self._may_spread and (machines.workers or machines.scheduler):
            self._spread(width)
        started, outcomes = time.perf_counter(), self.run(trials)
        is_slow = time.perf_counter() - started > QUICK * len(trials)
        if self._may_spread and is_slow and self._pool.is_serial and min(count_cores(), width) > 1:
            self._spread(width)
        if store is not None and not any(one.error for one in outcomes):
            self._store, keys = store, list(map(self._key, trials))
            if not (resume and all(map(_is_repeated, map(self._kept, keys), outcomes))):
                shutil.rmtree(store, ignore_errors=True)
            store.mkdir(parents=True, exist_ok=True)
            for key, outcome in zip(keys, outcomes, strict=True):
                self._known[key] = self._kept(key) or outcome  # The search must go the same way.
                self._keep(key, self._known[key])
        return self.run(trials)

    def _spread(self, width: int) -> None:
        machines = self._machines
        pool = open_pool(machines.workers, machines.scheduler, machines.timeout, width)
        self._pool = self._stack.enter_context(pool)

    def _key(self, trial: Trial) -> str:
        setting, arguments = self._settings[trial.test], self._arguments[trial.test]
        asked = [setting.content, setting.software, setting.frequencies, trial.times, trial.values]
        return text_digest(repr([trial.test, asked, sorted(arguments.items())]))[:24]

    def _kept(self, key: str) -> Outcome | None:
        with suppress(OSError, ValueError, TypeError):
            if self._store is not None:
                return Outcome(**json.loads((self._store / f'{key}.json').read_bytes()))
        return None

    def _keep(self, key: str, outcome: Outcome) -> None:
        if self._store is not None and outcome.error is None:
            write_bytes(self._store / f'{key}.json', json.dumps(asdict(outcome)).encode())

    def run(self, trials: Sequence[Trial]) -> list[Outcome]:
        """Their outcomes. Those that are new are made side by side."""
        keys, jobs = list(map(self._key, trials)), dict[int, Job]()
        for index, (key, trial) in enumerate(zip(keys, trials, strict=True)):
            if key not in self._known and (kept := self._kept(key)):
                self._known[key], self.n_resumed = kept, self.n_resumed + 1
            if key not in self._known and key not in keys[:index]:
                arguments, steps = (
                    self._arguments[trial.test] | trial.values,
                    Refinement(0, trial.times),
                )
                jobs[index] = Job(self._settings[trial.test], arguments, self._scratch / key, steps)
        for index, outcome in self._pool.run(jobs):
            if outcome.error is None:
                check_inputs(jobs[index], outcome)
            if outcome.read_back and not self._pool.is_serial:
                raise ValueError(
                    f'the runs all write and read {outcome.read_back[0]}; put it in the output_dir '
                    'argument of define(), or give one worker'
                )
            self._known[keys[index]], self.n_runs = replace(outcome, inputs={}), self.n_runs + 1
            self._keep(keys[index], self._known[keys[index]])
            shutil.rmtree(self._scratch / keys[index], ignore_errors=True)
        return [self._known[key] for key in keys]


def _is_repeated(old: Outcome | None, new: Outcome) -> bool:
    if old is None or list(map(list, old.rows)) != list(map(list, new.rows)):
        return False
    for name in new.rows[0].keys() - {'balance'}:
        before, now = (np.array([row.get(name, np.nan) for row in one.rows]) for one in (old, new))
        if not np.allclose(
            before, now, 0, SAME * np.nanmax(np.abs(now), initial=0), equal_nan=True
        ):
            return False
    return True
