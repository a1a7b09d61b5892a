"""A fresh Python process for each case.

SfePy keeps global state and reloads descriptions by name, so cases cannot share a process. This
also keeps a crash from the worker, and needs no __main__ guard in the user's script.
"""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.ranks import without_launcher
from .job import Job, Outcome, StudyLayout, StudySetting

LOG = 'log.txt'
# Imports make little garbage, and looking for it slows the start of every case. The log is made
# UTF-8 here, because a variable for it would also change how the description reads its files, or
# how the programs that it calls answer.
PROGRAM = f"""
import gc, sys
gc.disable()
for stream in (sys.stdout, sys.stderr):
    stream.reconfigure(encoding='utf-8', errors='backslashreplace')
from {__package__}.child import main
main()
"""
THREAD_VARIABLES = (
    'OMP_NUM_THREADS',
    'MKL_NUM_THREADS',
    'OPENBLAS_NUM_THREADS',
    'BLIS_NUM_THREADS',
    'VECLIB_MAXIMUM_THREADS',
    'NUMEXPR_NUM_THREADS',
)


@dataclass(frozen=True)
class Crash:
    cause: str
    started: int | None  # The last candidate that a survey began.


def _environment(setting: StudySetting, threads: int) -> dict[str, str]:
    limits = [
        int(value)
        for name in THREAD_VARIABLES
        if (value := os.environ.get(name, '')).isdecimal() and int(value)
    ]
    # The description's own folder comes last, after the libraries, as under sfepy-run.
    paths = [*setting.search[:-1], *filter(None, [os.environ.get('PYTHONPATH')])]
    return {
        **without_launcher(dict(os.environ)),
        **dict.fromkeys(THREAD_VARIABLES, str(min([threads, *limits]))),
        'PYTHONPATH': os.pathsep.join(paths),
        'MPLBACKEND': 'agg',
    }


def _ending(status: int) -> str:
    if status < 0:
        return f'its process was ended by signal {-status} ({signal.strsignal(-status)})'
    return f'its process ended with status {status} and no result'


def _wait(process: subprocess.Popen, is_wanted: Callable[[], bool]) -> None:
    try:
        while process.poll() is None and is_wanted():
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
    finally:
        if process.poll() is None and sys.platform != 'win32':
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()


def _launch(
    job: Job, candidates: Sequence[dict], threads: int, is_wanted: Callable[[], bool]
) -> Any:
    with tempfile.TemporaryDirectory(prefix='sfepy-maxwell-') as name:
        post = Path(name)
        (post / 'job').write_bytes(pickle.dumps((job, candidates)))
        command = [sys.executable, '-P', '-u', '-X', 'faulthandler', '-c', PROGRAM]
        # In its own session, Ctrl-C does not reach it and pass for a failure of the case.
        with (
            ((job.folder or post) / LOG).open('wb') as log,
            subprocess.Popen(
                [*command, name],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=job.setting.directory,
                env=_environment(job.setting, threads),
                start_new_session=True,
            ) as process,
        ):
            _wait(process, is_wanted)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads((post / 'answer').read_bytes())
        started = post / 'started'
        return Crash(
            _ending(process.returncode), int(started.read_bytes()) if started.exists() else None
        )


def survey(setting: StudySetting, fixed: dict[str, Any], cases: Sequence[dict]) -> StudyLayout:
    """Check the arguments' names, and find where the table goes.

    define() is called with the fixed arguments alone, and if that fails, with each case in turn.
    """
    candidates = [fixed, *(fixed | case for case in cases)]
    job = Job(setting, candidates[1])
    while isinstance(answer := _launch(job, candidates, 1, lambda: True), Crash):
        candidates = [] if answer.started is None else candidates[answer.started + 1 :]
        if not candidates:
            raise ValueError(f'cannot load {setting.description}: {answer.cause}')
    if isinstance(answer, str):
        raise ValueError(answer)
    return answer


def run_job(job: Job, threads: int, is_wanted: Callable[[], bool]) -> Outcome:
    """Run a case in its emptied folder, and stop it as soon as it is no longer wanted."""
    assert job.folder is not None
    for path in (job.setting.description, job.setting.directory):
        if not os.path.exists(path):
            return Outcome(
                f'the worker on {socket.gethostname()} cannot see {path}; the workers '
                'need the same files under the same paths'
            )
    if job.folder.exists():
        shutil.rmtree(job.folder)
    job.folder.mkdir(parents=True)
    answer = _launch(job, [], threads, is_wanted)
    return Outcome(answer.cause) if isinstance(answer, Crash) else answer
