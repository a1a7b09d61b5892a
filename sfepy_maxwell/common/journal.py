"""Lists that grow with a run, in one file that all of its restart files refer to."""

import json
import uuid
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .files import GrowingFile


def _line(kind: str, item: Any) -> bytes:
    return json.dumps([kind, item]).encode() + b'\n'


def checksum_of(kind: str, items: Iterable[Any]) -> int:
    """What `Journal.marks` would give for a list of these items."""
    return zlib.crc32(b''.join(_line(kind, item) for item in items))


class Journal:
    """Lists by their kind. Its file has a line of JSON for each item, and a name of its own."""

    def __init__(self) -> None:
        self.name = f'earlier-steps-{uuid.uuid4().hex[:12]}.jsonl'
        self.lists: dict[str, list[Any]] = {}
        self._text = bytearray()
        self._checksums: dict[str, int] = {}
        self._files: dict[Path, GrowingFile] = {}

    def extend(self, kind: str, items: Iterable[Any]) -> None:
        own = self.lists.setdefault(kind, [])
        for item in items:
            own.append(item)
            self._text += (line := _line(kind, item))
            self._checksums[kind] = zlib.crc32(line, self._checksums.get(kind, 0))

    def follow(self, kind: str, items: Sequence[Any]) -> None:
        """Take what is new in a list that has only grown."""
        self.extend(kind, items[len(self.lists.get(kind, ())) :])

    def marks(self) -> dict[str, tuple[int, int]]:
        """The length and the checksum of each list that has items."""
        return {kind: (len(self.lists[kind]), total) for kind, total in self._checksums.items()}

    def keep_in(self, folder: Path) -> None:
        """From now on, `write` also keeps a file in this folder."""
        self._files.setdefault(folder, GrowingFile(folder / self.name))

    def write(self, only: Path | None = None) -> None:
        """Bring the file in each folder up to date, or `only` in one."""
        for folder, file in self._files.items():
            if self._text and only in (None, folder) and folder.is_dir():
                file.update(self._text)


def read_journal(path: Path) -> dict[str, list[Any]]:
    """The lists of a journal's file, as far as it is there and whole."""
    lists: dict[str, list[Any]] = {}
    with suppress(OSError, ValueError, TypeError), path.open('rb') as file:
        for line in file:
            kind, item = json.loads(line)
            lists.setdefault(kind, []).append(item)
    return lists
