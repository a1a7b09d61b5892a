"""Changing SfePy's objects for the length of a block, and quieting its log."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sfepy.base.base import goptions, output

from .patches import replace


@contextmanager
def changed(owner: Any, **values: Any) -> Iterator[None]:
    """Set attributes for the length of a block. Code among them must be a listed patch."""
    before = {name: getattr(owner, name) for name in values}
    try:
        for name, value in values.items():
            (replace if callable(value) else setattr)(owner, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


@contextmanager
def quiet(enabled: bool = True) -> Iterator[None]:
    """Silence SfePy's log. Its verbose flag alone does not: many calls pass their own."""
    with changed(output, **({'output_function': lambda *_, **__: None} if enabled else {})):
        yield


def is_log_on_screen() -> bool:
    """False under `sfepy-run -q`, and inside `quiet`."""
    name = getattr(output.output_function, '__name__', '')
    return bool(goptions['verbose']) and name in ('output_screen', 'output_combined')
