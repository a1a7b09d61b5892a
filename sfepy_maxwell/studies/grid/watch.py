"""Finding out which files a case reads. The hooks stay for the life of the process."""

import os
import shlex
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from typing import Any

from ...host.patches import wrap
from .inputs import LIBRARIES, OWN, STANDARD, digest, file_digest, is_installed, is_own_code
from .job import Outcome
from .lookups import report_lookups
from .origins import code_from_source, find_caller

# Compiled libraries open these without Python's knowledge.
BINARY = ('.h5', '.h5x', '.hdf', '.hdf5', '.h5m', '.med', '.cgns', '.nc', '.e', '.exo', '.parquet')
IGNORED = ('/proc/', '/sys/', '/usr/share/fonts/', *STANDARD)


def _absolute(path: Any) -> str:
    """Links stay, so that a new target is noticed, unless '..' may lead out of one."""
    text = os.fsdecode(path)
    return os.path.realpath(text) if '..' in text else os.path.abspath(text)


def _spellings(folder: Any) -> tuple[str, ...]:
    """How the paths below a folder begin, with its links and without them."""
    return tuple(os.path.join(path, '') for path in (folder, os.path.realpath(folder)))


class FileWatch:
    """The inputs of a case, and the files that it writes outside its own folder."""

    def __init__(self, folder: os.PathLike, search: Sequence[str]) -> None:
        self._own, self._search = _spellings(folder), search
        self._inputs: dict[str, str | None] = {}
        self._written: set[str] = set()
        self._read_back: dict[str, str | None] = {}  # With the digest of what was read.
        self._local = threading.local()

    def start(self) -> None:
        sys.addaudithook(self._on_event)
        report_lookups(lambda path: self._note(self._look, path))
        wrap(SourceFileLoader, 'get_code', self._get_code)

    def note_names(self, values: Iterable[Any]) -> None:
        """Take those of the values that name binary data files as inputs."""
        for value in values:
            if isinstance(value, str | os.PathLike) and str(value).lower().endswith(BINARY):
                self._note(self._look, value)

    def finish(self, outcome: Outcome) -> None:
        for module in list(sys.modules.values()):
            path = getattr(module, '__dict__', {}).get('__file__')
            if isinstance(path, str) and path.endswith(('.so', '.pyd')) and not is_installed(path):
                self._note(self._look, path)
        self._local.is_busy = True
        for path in self._written:
            seen = f'seen:{path}'
            if path not in self._read_back:
                self._inputs.pop(seen, None)
            elif seen in self._inputs and (self._inputs[seen] or os.path.lexists(path)):
                # It may be made only when it is missing. A scratch file that is gone again stays
                # on record as missing.
                self._inputs[seen] = self._read_back[path]
        for key, value in list(self._inputs.items()):
            kind, _, path = key.partition(':')
            # A case may change a file that it has read. Its result then holds for this run only.
            if kind == 'file' and (
                path in self._written
                or path.lower().endswith(BINARY)
                and file_digest(path) != value
            ):
                self._inputs[f'seen:{path}'] = self._inputs.pop(key)
        outcome.inputs = dict(self._inputs)
        outcome.written, outcome.read_back = sorted(self._written), sorted(self._read_back)

    def _note(self, action: Callable[[str], None], path: Any, always: bool = False) -> None:
        if getattr(self._local, 'is_busy', False) or isinstance(path, int):
            return
        self._local.is_busy = True  # Making a digest opens files too.
        try:
            with suppress(TypeError, ValueError, OSError):  # The caller will hear of a bad path.
                self._sort(action, _absolute(path), always)
        finally:
            self._local.is_busy = False

    def _sort(self, action: Callable[[str], None], path: str, always: bool) -> None:
        is_own = os.path.join(path, '').startswith(self._own)
        # A link that the case has made may lead to an input.
        if action != self._write and (is_own or path in self._written):
            target = os.path.realpath(path)
            if target != path:
                self._sort(action, target, always)
        if is_own or '__pycache__' in path or is_own_code(path):  # See inputs.software.
            return
        if path.startswith(IGNORED) and not path.startswith(LIBRARIES):
            return
        caller = 'description' if always else find_caller()
        if caller == 'bystander':
            return
        if library := next(filter(path.startswith, LIBRARIES), None):
            is_input = action in (self._read, self._look) and '.dist-info' not in path
            if is_input and os.path.isfile(path):
                self._keep(f'library:{path.removeprefix(library)}')
        elif caller == 'description':
            action(path)
        elif action == self._read:  # Mostly the settings of a library that is being imported.
            self._look(path)

    def _keep(self, key: str) -> None:
        """Note an input as it is at its first use."""
        if key not in self._inputs:
            self._inputs[key] = digest(key, self._search)

    def _read(self, path: str) -> None:
        read, seen = f'file:{path}', f'seen:{path}'
        if not os.path.isfile(path):
            self._look(path)
        elif path in self._written or read not in self._inputs:
            if path.endswith('.xdmf'):
                self._look(path.removesuffix('xdmf') + 'h5')
            now = file_digest(path)
            if self._inputs.get(seen, now) != now:  # Made by a program that the case has called.
                self._written.add(path)
            if path in self._written:
                self._read_back[path] = now
            else:
                self._inputs.pop(seen, None)
                self._inputs[seen if now is None else read] = now

    def _look(self, path: str) -> None:
        if path.lower().endswith(BINARY) and os.path.isfile(path):
            self._read(path)
        elif not (path in self._written or f'file:{path}' in self._inputs or self._is_given(path)):
            self._inputs[f'seen:{path}'] = digest(f'seen:{path}', self._search)

    def _is_given(self, path: str) -> bool:
        """The folders above the output and the software exist, though each machine has its own."""
        folders = (*self._own, *LIBRARIES, *STANDARD, OWN)
        return any(folder.startswith(os.path.join(path, '')) for folder in folders)

    def _write(self, path: str) -> None:
        if path != os.devnull:
            self._written.add(path)

    def _on_event(self, event: str, arguments: tuple) -> None:
        if event == 'open':
            path, _, flags = arguments
            if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                self._note(self._read, path)
            elif flags & os.O_APPEND:  # What it holds matters if it is read later.
                self._note(self._look, path)
            if flags & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT):
                self._note(self._write, path)
        elif event == 'os.mkdir':
            self._note(self._write, arguments[0])
        elif event in ('os.rename', 'os.link', 'os.symlink', '_winapi.CopyFile2'):
            if event in ('os.link', '_winapi.CopyFile2'):
                self._note(self._read, arguments[0])
            self._note(self._write, arguments[1])
        elif event in ('os.listdir', 'os.scandir'):
            self._note(lambda path: self._keep(f'folder:{path}'), arguments[0] or '.')
        elif event == 'sqlite3.connect':
            self._note(self._read, arguments[0])
        elif event in ('tempfile.mkdtemp', 'tempfile.mkstemp'):
            self._own += _spellings(_absolute(arguments[0]))
        elif event in ('subprocess.Popen', 'os.system'):
            self._on_command(arguments[event == 'subprocess.Popen'])
        elif event == 'import' and not getattr(self._local, 'is_busy', False):
            self._local.is_busy = True
            self._keep(f'module:{arguments[0].partition(".")[0]}')
            self._local.is_busy = False

    def _on_command(self, command: Any) -> None:
        """What another program reads is unknown, but for the files on its command line."""
        for part in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
            self._note(self._look, part)
            with suppress(ValueError):
                for word in shlex.split(part):
                    self._note(self._look, word)

    def _get_code(self, original: Callable[..., Any], loader: Any, name: str) -> Any:
        self._note(self._read, loader.path, always=True)
        return code_from_source(original, loader, name)
