"""Telling the user's code from ours and from the libraries'."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

from .inputs import is_installed, is_own_code

# These look around for reasons of their own.
BYSTANDERS = (
    'importlib._bootstrap',
    'importlib.metadata',
    'matplotlib.font_manager',
    'ctypes.util',
    'linecache',
    'inspect',
    'tempfile',
    'threadpoolctl',
)


def code_from_source(original: Callable[..., Any], loader: Any, name: str) -> Any:
    """Python would trust its bytecode after an edit that keeps a file's size and time stamp."""
    if is_installed(loader.path) or is_own_code(loader.path):
        return original(loader, name)
    return loader.source_to_code(loader.get_data(loader.path), loader.path)


def find_caller() -> str:
    """For whom a file is touched: the 'description', a library's 'import', or a 'bystander'."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        name, code = frame.f_globals.get('__name__', ''), frame.f_code
        if not is_own_code(code.co_filename):
            if not (is_installed(code.co_filename) or code.co_filename.startswith('<frozen')):
                break
            # A loader's get_data also reads a package's data files, for whoever has called it.
            if name.startswith(BYSTANDERS) and code.co_name != 'get_data':
                return 'bystander'
            if code.co_name == '<module>':
                return 'import'
        frame = frame.f_back
    return 'description'
