"""Digests of what a result depends on. Time stamps play no part."""

import hashlib
import os
import site
import sysconfig
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from ...common.files import PathLike

PACKAGE = Path(__file__).parents[2]
OWN, _SHIPPED = os.path.join(PACKAGE, ''), os.path.join(PACKAGE, 'problem_descs')
LIBRARIES = tuple(
    os.path.join(folder, '') for folder in [*site.getsitepackages(), site.getusersitepackages()]
)
STANDARD = tuple(os.path.join(sysconfig.get_path(name), '') for name in ('stdlib', 'platstdlib'))


def is_installed(path: str) -> bool:
    """Whether this is a part of Python or of an installed library."""
    return os.path.join(path, '').startswith(LIBRARIES + STANDARD)


def is_own_code(path: str) -> bool:
    """Whether this is a module of sfepy-maxwell, other than a shipped description."""
    return path.endswith('.py') and path.startswith(OWN) and not path.startswith(_SHIPPED)


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors='backslashreplace')).hexdigest()


def file_digest(path: PathLike) -> str | None:
    """None for anything but a readable, regular file."""
    try:
        if not os.path.isfile(path):
            return None
        with open(path, 'rb') as file:
            return hashlib.file_digest(file, 'sha256').hexdigest()
    except OSError:
        return None


def digest(key: str, search: Sequence[str]) -> str | None:
    """The present state of an input, whose key is 'KIND:NAME'.

    The kinds are `file` (it was read), `seen` (it was looked for), `folder` (it was listed),
    `library` (a file below site-packages) and `module` (a name imported, perhaps in vain).
    """
    kind, _, name = key.partition(':')
    if kind == 'folder':
        try:
            return text_digest(repr(sorted(set(os.listdir(name)) - {'__pycache__'})))
        except OSError:
            return None
    if kind == 'seen' and os.path.lexists(name) and not os.path.isfile(name):
        target = f', linked to {os.readlink(name)}' if os.path.islink(name) else ''
        return ('a folder' if os.path.isdir(name) else 'no file') + target
    paths = [name]
    if kind == 'library':
        paths = [folder + name for folder in LIBRARIES]
    elif kind == 'module':
        paths = [
            os.path.join(folder, *parts)
            for folder in search
            for parts in [(name, '__init__.py'), (f'{name}.py',)]
        ]
    return next(filter(None, map(file_digest, paths)), None)


def differing(
    inputs: Mapping[str, str | None], search: Sequence[str], known: dict[str, str | None]
) -> list[str]:
    """The keys of inputs that are different here and now. `known` keeps the digests made."""
    known |= {key: digest(key, search) for key in inputs if key not in known}
    return [key for key, value in inputs.items() if known[key] != value]


def software() -> dict[str, str]:
    """The versions that compute a case.

    Ours comes with a digest of its code, since installs from git may share a version number.
    """
    sources = sorted(path for path in PACKAGE.rglob('*.py') if is_own_code(str(path)))
    code = text_digest(repr([file_digest(path) for path in sources]))[:12]
    return {'sfepy-maxwell': f'{version("sfepy-maxwell")} (code {code})', 'sfepy': version('sfepy')}
