"""What SfePy's `save_state` knows and does before it writes a file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from sfepy.base.base import Struct
from sfepy.discrete.fem import Mesh
from sfepy.solvers.ts_solvers import StationarySolver

from ..common.files import replacing
from .hdf5 import SUFFIXES, adding_step, image_of, lending
from .patches import wrap

_IS_GUARDED = ContextVar('is_guarded', default=False)


def allow_vtu_steps(problem: Any) -> None:
    """Have one .vtu file named for each step. Each `setup_output` forgets this again."""
    problem.output_modes.setdefault('vtu', 'sequence')


def is_stepped(problem: Any) -> bool:
    """Whether a problem's solver saves numbered steps."""
    return problem.solver is not None and not isinstance(problem.solver, StationarySolver)


def vertex_output(state: Any, fill_value: Any) -> dict[str, Any]:
    """All unknowns on the whole mesh, as a post_process_hook is given them."""
    return state.create_output(
        fill_value=fill_value, extend=True, linearization=Struct(kind='strip')
    )


def is_refined(out: dict[str, Any]) -> bool:
    """Whether output comes from the adaptive linearization, which writes a file for each item."""
    return any(hasattr(item, 'levels') for item in out.values())


@contextmanager
def writing_safely() -> Iterator[None]:
    """Within the block, a file of SfePy's is written whole, or else stays as it was."""
    wrap(Mesh, 'write', _write)
    token = _IS_GUARDED.set(True)
    try:
        yield
    finally:
        _IS_GUARDED.reset(token)


def _write(original: Callable[..., None], mesh: Any, *args: Any, **kwargs: Any) -> None:
    """`save_state` passes the file's name by position, and all else by keyword."""
    is_named = len(args) == 1 and isinstance(args[0], str | os.PathLike)
    if not (_IS_GUARDED.get() and is_named and kwargs.get('io') == 'auto'):
        return original(mesh, *args, **kwargs)
    path, out, step = Path(args[0]), kwargs.get('out'), getattr(kwargs.get('ts'), 'step', 0)
    with replacing(path) as scratch:
        if path.suffix not in SUFFIXES:
            original(mesh, str(scratch), **kwargs)
        elif not (step and path.exists()):
            scratch.write_bytes(image_of(scratch, lambda _: original(mesh, str(scratch), **kwargs)))
        elif out is not None:
            # All steps share this file, which is too large to be copied for each.
            scratch.touch()
            with adding_step(path, step, _room(out, step)) as file, lending(file, scratch):
                original(mesh, str(scratch), **kwargs)
            scratch.unlink()
    return None


def _room(out: dict[str, Any], step: int) -> int:
    """More bytes than a step takes, also if its data are padded to 3D and the index grows."""
    data = sum(getattr(item.data, 'nbytes', 0) for item in out.values())
    return 3 * data + 16384 * (len(out) + 1) + 64 * step
