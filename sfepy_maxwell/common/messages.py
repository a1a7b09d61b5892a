"""Errors and warnings that name the cause and the way out."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from .progress import above_bars


class MaxwellWarning(UserWarning):
    """The work goes on, but the user should know something about its result."""


def warn(message: str) -> None:
    # The cause is in the user's input, so a line of our source would only distract.
    with above_bars():
        warnings.warn_explicit(message, MaxwellWarning, 'sfepy-maxwell', 0)


def print_report(report: str) -> None:
    """Print a command's result. A name that the screen cannot show does not fail the command."""
    try:
        print(report)
    except UnicodeEncodeError:
        encoding = sys.stdout.encoding or 'ascii'
        print(report.encode(encoding, 'backslashreplace').decode(encoding))


class Notices:
    """Warnings of which each topic is worth only one, however often its cause comes back."""

    def __init__(self) -> None:
        self.told: set[object] = set()

    def tell(self, topic: object, message: str) -> None:
        if topic not in self.told:
            self.told.add(topic)
            warn(message)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file or a line, in front of any ValueError raised in the block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f'{place}: {error}') from None


def suggest(name: object, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest valid name, and all of them."""
    valid = list(choices)
    lowered = {choice.lower()[:200]: choice for choice in valid[:5000]}
    nearest = difflib.get_close_matches(str(name).lower()[:200], lowered, n=1, cutoff=0.4)
    hint = f'did you mean {lowered[nearest[0]]!r}? ' if nearest else ''
    return f'{hint}Choose from: {listing(valid, 100)}'


def listing(words: Sequence[str], most: int = 20) -> str:
    """The words with commas between them, or the first of very many."""
    rest = f' and {len(words) - most} more' if len(words) > most else ''
    return ', '.join(words[:most]) + rest


def format_point(point: Iterable[float]) -> str:
    """Coordinates in parentheses."""
    return f'({", ".join(f"{x:.4g}" for x in point)})'


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices."""
    valid = list(choices)
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f'{what}: unknown {value!r}; {suggest(value, valid)}')


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{feature} needs {module}, which comes with the [{extra}] extra of sfepy-maxwell: '
            f'in its source folder, run pip install ".[{extra}]"'
        ) from error
