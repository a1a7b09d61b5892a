"""Running cases one after another in this process, which costs no start and needs no file."""

import io
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout

from ...host.wrapping import quiet
from ..descriptions import Description, is_file
from .case import noting_warnings, run_case
from .job import Job, Outcome


class InlinePool:
    """It has the face of the other pools, but does not follow the files that a case reads."""

    is_serial = True

    def run(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Outcome]]:
        """The index and the outcome of each job."""
        for index, job in jobs.items():
            assert job.folder is not None
            job.folder.mkdir(parents=True, exist_ok=True)
            with noting_warnings(outcome := Outcome()), quiet(), redirect_stdout(io.StringIO()):
                try:
                    outcome.rows, outcome.facts = run_case(job, None)
                except (Exception, SystemExit) as error:
                    outcome.error = f'{type(error).__name__}: {error}'
            yield index, outcome


def check_inline(description: Description, workers: int | None, scheduler: str | None) -> None:
    """Refuse other processes for a description that they cannot load."""
    if not is_file(description) and (scheduler is not None or (workers or 1) > 1):
        raise ValueError(
            'a dict or a function is run in this process; for runs side by side, put it into a '
            'file as define(), and give the path of that'
        )
