"""The one progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any


def progress_bar(total: float, label: str, shown: bool = True, foretells: bool = True) -> Any:
    """A tqdm bar on standard error. In a log file it is redrawn only now and then.

    If it `foretells`, it also shows the time that is left.
    """
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=label,
        disable=not shown,
        file=sys.stderr,
        mininterval=0.2 if sys.stderr.isatty() else 10.0,
        miniters=0,
        bar_format='{l_bar}{bar:30}| {elapsed}' + '<{remaining}' * foretells + '{postfix}',
    )


@contextmanager
def above_bars() -> Iterator[None]:
    """Take any progress bar off its line while the block writes to standard error."""
    library = sys.modules.get('tqdm')  # It is imported only with the first bar.
    with library.tqdm.external_write_mode(sys.stderr, nolock=True) if library else nullcontext():
        yield
