"""A limit on the size of files, which stands for a full disk."""

from contextlib import contextmanager

import pytest


@contextmanager
def files_up_to(size):
    resource = pytest.importorskip('resource')
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    """All that a folder holds, hidden entries too. A subfolder gives None."""
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}
