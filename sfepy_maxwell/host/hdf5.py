"""Letting SfePy write HDF5 files safely. PyTables reports no error when the disk is full."""

import errno
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..common.files import PathLike, append_bytes, finishing, naming
from .wrapping import changed

SUFFIXES = ('.h5', '.h5x')
_LENDING = threading.RLock()


@contextmanager
def lending(file: Any, path: PathLike) -> Iterator[None]:
    """Within the block, whoever opens `path` gets this open file, and cannot close it."""
    import tables

    with _LENDING:
        original = tables.open_file

        def open_file(filename: Any, *args: Any, **kwargs: Any) -> Any:
            if str(filename) != str(path):
                return original(filename, *args, **kwargs)
            if 'title' in kwargs:
                file.title = kwargs['title']
            return file

        with changed(tables, open_file=open_file), changed(file, close=lambda: None):
            yield


def image_of(path: PathLike, write: Callable[[Any], None]) -> bytes:
    """The content that `write`, which is given the open file, would put at `path`."""
    import tables

    # PyTables takes a name that is open for reading as busy, though this file is not on the disk.
    name = f'{path}.in-memory'
    with tables.open_file(name, 'w', driver='H5FD_CORE', driver_core_backing_store=0) as file:
        with lending(file, path):
            write(file)
        file.flush()
        return file.get_file_image()


@contextmanager
def adding_step(path: Path, step: int, room: int) -> Iterator[Any]:
    """Open an output file for a further step, once so many bytes have been secured at its end.

    HDF5 writes into those bytes, and gives back the rest.
    """
    import tables

    with finishing(), naming(path):
        append_bytes(path, bytes(room))
        with tables.open_file(path, 'r+') as file:
            is_new = f'/step{step}' not in file
            try:
                yield file
            except BaseException:
                if is_new:
                    drop_steps(file, step)
                raise
        if step_checksum(path, step) is None:
            raise OSError(errno.EIO, 'The step cannot be read back; is the disk full?')


def group_names(file: Any, path: str) -> list[str]:
    return list(file.get_node(path)._v_groups)


def saved_steps(file: Any) -> list[int]:
    return [int(name[4:]) for name in group_names(file, '/') if name.startswith('step')]


def drop_steps(file: Any, first: int) -> None:
    """Take this step and all later ones from an open output file."""
    steps = saved_steps(file)
    for later in (number for number in steps if number >= first):
        file.remove_node(f'/step{later}', recursive=True)
    file.root.last_step[0] = max((number for number in steps if number < first), default=0)


def step_checksum(path: PathLike, step: int) -> int | None:
    """A number that changes with the data of a step of an output file; None if it has no such."""
    import tables

    total = 0
    with suppress(OSError, tables.HDF5ExtError, tables.NoSuchNodeError):
        with tables.open_file(os.fspath(path)) as file:
            for group in file.iter_nodes(f'/step{step}', 'Group'):
                if 'data' in group and isinstance(group.data, tables.Array):
                    total = zlib.crc32(memoryview(group.data[...]).tobytes(), total)
        return total
    return None
