"""Hearing of the paths that a process looks for, for which Python has no audit event.

Most lookups end in `os.stat`, `os.lstat` or `os.access`. On Windows `os.path.realpath` does not,
nor from Python 3.12 do `os.path.exists` and its kin.
"""

import functools
import glob
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_IN_OS = ('stat', 'lstat', 'access', 'readlink')
_IN_PATH = ('exists', 'lexists', 'isfile', 'isdir', 'islink', 'isjunction', 'ismount', 'realpath')


class _StandIn:
    """Reports the path, and otherwise passes for the built-in function that it calls.

    A wrapping function would not do. Libraries find out what the system can do by looking these
    functions up in sets such as `os.supports_follow_symlinks`, and a function that is kept in a
    class becomes a method.
    """

    def __init__(self, original: Callable[..., Any], report: Callable[[Any], None]) -> None:
        functools.update_wrapper(self, original)
        self._original, self._report = original, report

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get('dir_fd') is None:
            named = (kwargs[name] for name in ('path', 's', 'filename') if name in kwargs)
            self._report(args[0] if args else next(named, None))
        return self._original(*args, **kwargs)

    def __eq__(self, other: object) -> bool:
        return self._original == other

    def __hash__(self) -> int:
        return hash(self._original)

    def __repr__(self) -> str:
        return repr(self._original)

    def __reduce__(self) -> str:
        return self._original.__name__

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._original)


def report_lookups(report: Callable[[Any], None]) -> None:
    """From now on, tell of every path that this process looks for.

    Parameters
    ----------
    report
        Called before each look with the path as it was given, which may be no valid path.
    """
    originals = [
        getattr(module, name)
        for module, names in [(os, _IN_OS), (os.path, _IN_PATH)]
        for name in names
        if hasattr(module, name)
    ]
    stand_ins = {id(original): _StandIn(original, report) for original in originals}
    # Modules have imported them by name, and from Python 3.13 glob keeps one in a class.
    owners = [module for module in list(sys.modules.values()) if type(module) is ModuleType]
    for owner in [*owners, *(kind for kind in vars(glob).values() if isinstance(kind, type))]:
        for name, value in list(vars(owner).items()):
            function = value.__func__ if type(value) is staticmethod else value
            if id(function) in stand_ins:
                setattr(owner, name, stand_ins[id(function)])
