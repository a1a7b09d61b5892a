"""The program that process.py starts. Its argument is the folder for its job and its answer."""

import gc
import importlib
import os
import pickle
import signal
import sys
import threading
import traceback
from dataclasses import replace
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from ...common.files import discard_scratch
from ...host.patches import wrap
from ..descriptions import check_arguments
from .case import find_layout, noting_warnings, run_case
from .inputs import file_digest, software
from .job import Job, Outcome, StudyLayout, StudySetting
from .origins import code_from_source
from .values import label
from .watch import FileWatch


def _end_with_parent() -> None:
    """Standard input closes when the parent dies, however it dies."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(pipe, 1)
        discard_scratch()
        if sys.platform != 'win32':
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _cause(error: BaseException) -> str:
    traceback.print_exception(error)
    if isinstance(error, SystemExit):
        return f'the description called sys.exit({error.code!r})'
    return f'{type(error).__name__}: {error}'


def _check_setting(setting: StudySetting) -> None:
    if file_digest(setting.description) != setting.content:
        raise ValueError(
            f'the worker sees other content in {setting.description}: the file has '
            'changed since the sweep began, or the worker has another copy'
        )
    for name, own in software().items():
        if own != setting.software[name]:
            raise ValueError(
                f'the worker has {name} {own}, but the sweep began with '
                f'{setting.software[name]}; install the same everywhere'
            )


def solve(job: Job, folder: Path) -> Outcome:
    outcome, watch = Outcome(), FileWatch(folder, job.setting.search)
    with noting_warnings(outcome):
        try:
            _check_setting(job.setting)
            watch.start()
            outcome.rows, outcome.facts = run_case(job, watch)
        except BaseException as error:
            outcome.error = _cause(error)
    watch.finish(outcome)
    return outcome


def survey(job: Job, candidates: list[dict[str, Any]], started: Path) -> StudyLayout | str:
    """The layout from the first arguments that define() accepts, or why there is none."""
    wrap(SourceFileLoader, 'get_code', code_from_source)
    try:
        parameters = list(check_arguments(job.setting.description, job.arguments))
    except BaseException as error:
        return str(error) if type(error) is ValueError else _cause(error)
    cause = ''
    for index, arguments in enumerate(candidates):
        started.write_text(str(index), encoding='utf-8')
        try:
            return find_layout(replace(job, arguments=arguments), parameters)
        except BaseException as error:
            cause = f'define() fails in every case; with {label(arguments)}: {_cause(error)}'
    return cause


def main() -> None:
    _end_with_parent()
    folder = Path(sys.argv[1])
    job, candidates = pickle.loads((folder / 'job').read_bytes())
    if job.folder is not None:  # SfePy would load this, and SymPy, later and under watch.
        importlib.import_module('sfepy.discrete.fem.poly_spaces')
    gc.freeze()
    gc.enable()
    sys.path.append(str(job.setting.description.parent))
    answer = (
        survey(job, candidates, folder / 'started')
        if job.folder is None
        else solve(job, job.folder)
    )
    (folder / 'answer').write_bytes(pickle.dumps(answer))
