"""The .pvd file, which lists a run's .vtu files with their times."""

import re
from pathlib import Path
from typing import Any

from ...common.files import checksum
from ...common.messages import Notices
from ...common.vtk_files import read_collection, write_collection
from ...host.attachments import Attachment
from ...host.problem import journal_of, note_file


class PvdSeries:
    """Lists only whole files of this run, and of the run that it resumes, at every moment."""

    def __init__(self, problem: Any, first_step: int) -> None:
        self._problem, self._notices = problem, Notices()
        self._path = path = Path(problem.output_dir) / f'{problem.ofn_trunk}.pvd'
        pattern = re.compile(re.escape(Path(problem.ofn_trunk).name) + r'\.(\d+)\.vtu')

        def is_earlier(name: str) -> bool:
            return bool((found := pattern.fullmatch(name)) and int(found[1]) < first_step)

        lists = journal_of(problem).lists
        if 'files' not in lists:  # Nothing says which files are the resumed run's, but the list.
            for name, time in read_collection(path).items():
                if is_earlier(name):
                    note_file(problem, name, time, checksum(path.with_name(name)))
        self._files = {
            one['name']: one for one in lists.get('files', ()) if is_earlier(one['name'])
        }
        self._drop_changed()
        # An earlier run's later files leave the list before any of them is overwritten.
        self._write()

    def add(self, filename: str, time: float) -> None:
        """List a file that has been written."""
        name = Path(filename).name
        self._files[name] = note_file(self._problem, name, time, checksum(filename))
        if self._stamp() != self._last_stamp:
            self._drop_changed()
        self._write()

    def _stamp(self) -> tuple[int, int, int] | None:
        """It changes when another run writes the list."""
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _drop_changed(self) -> None:
        for name, one in list(self._files.items()):
            now = checksum(self._path.with_name(name))
            if now is None or now != one['checksum']:
                del self._files[name]
                if now is not None:
                    self._notices.tell(
                        'overwritten',
                        f'another run has overwritten {name}, so {self._path} leaves out that '
                        'step, and any others like it; give each run an output folder of its own',
                    )

    def _write(self) -> None:
        if self._files:
            write_collection(self._path, {name: one['time'] for name, one in self._files.items()})
        else:
            self._path.unlink(missing_ok=True)
        self._last_stamp = self._stamp()


SERIES: Attachment[PvdSeries] = Attachment('series')  # On the problem.


def begin_series(problem: Any, first_step: int) -> None:
    """Call this at the first time point that a run computes, if the run saves its results."""
    if problem.output_format == 'vtu':
        SERIES.set(problem, PvdSeries(problem, first_step))
