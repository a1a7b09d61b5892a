"""The folders of the cases, and the saved outcomes that let a study resume."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.files import write_bytes
from .inputs import differing, text_digest
from .job import Job, Outcome, StudySetting
from .values import Case, spelled_out

RECORD = 'case.json'


def make_job(setting: StudySetting, fixed: dict[str, Any], case: Case, table: Path) -> Job:
    """The folder's name shows the varied values, and ends in a digest of all that was asked."""
    arguments = fixed | case
    asked = spelled_out([setting.description, sorted(arguments.items()), setting.frequencies])
    name = ','.join(f'{name}={value}' for name, value in case.items())
    name = re.sub(r'[^A-Za-z0-9.,=+-]', '_', name)[:80]
    return Job(setting, arguments, table.with_suffix('') / f'{name}-{text_digest(asked)[:12]}')


def _identity(job: Job) -> dict[str, Any]:
    setting = job.setting
    return {
        'description': str(setting.description),
        'content': setting.content,
        'arguments': spelled_out(sorted(job.arguments.items())),
        'software': setting.software,
        'frequencies': setting.frequencies,
        'peaks': setting.peaks,
        'directory': str(setting.directory),
    }


def _record(job: Job) -> Path:
    assert job.folder is not None
    return job.folder / RECORD


def save(job: Job, outcome: Outcome) -> None:
    record = {'job': _identity(job), 'outcome': asdict(outcome)}
    write_bytes(_record(job), json.dumps(record, indent=1).encode())


def restore(job: Job, known: dict[str, str | None]) -> Outcome | None:
    """The saved outcome, if it is whole and nothing that it depends on has changed."""
    try:
        record = json.loads(_record(job).read_text(encoding='utf-8'))
        outcome = Outcome(**record['outcome'])
        is_current = record['job'] == _identity(job)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if is_current and not differing(outcome.inputs, job.setting.search, known):
        return outcome
    return None


def check_inputs(job: Job, outcome: Outcome) -> None:
    """Fail a case that has just been computed from other files than this machine has."""
    for key in differing(outcome.inputs, job.setting.search, {}):
        kind, _, name = key.partition(':')
        text = (
            f'the worker saw other content in {name}: it has changed since the case began, or '
            'the worker has another copy'
        )
        if kind in ('file', 'module'):
            outcome.error = text
        elif kind != 'library' and name not in outcome.written:
            outcome.warnings.append(text)


def collisions(outcomes: Mapping[int, Outcome]) -> dict[int, str]:
    """The cases that read back a file which another case may have overwritten, and that file."""
    writers: dict[str, set[int]] = {}
    for index, outcome in outcomes.items():
        for path in outcome.written:
            writers.setdefault(path, set()).add(index)
    return {
        index: path
        for index, outcome in outcomes.items()
        if not outcome.ran_alone
        for path in outcome.read_back
        if len(writers[path]) > 1
    }
