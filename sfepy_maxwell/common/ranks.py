"""The processes of an MPI job: the first runs the program, and the others serve it.

Nothing here starts MPI unless a command asks for it, so users' own MPI scripts stay as they are.
"""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# The variables in which launchers give the rank and the number of ranks: Open MPI's, those of
# MPICH and Intel MPI, and Slurm's.
_LAUNCHERS = [
    ('OMPI_COMM_WORLD_RANK', 'OMPI_COMM_WORLD_SIZE'),
    ('PMI_RANK', 'PMI_SIZE'),
    ('SLURM_PROCID', 'SLURM_STEP_NUM_TASKS'),
]
EAGER, NAP = 0.05, 2e-3  # In seconds: how long a rank polls for its next task, and then sleeps.

Task = Callable[..., Any]  # A function of a module, which takes the communicator first.


def launched() -> tuple[int, int]:
    """This process's rank and the number of ranks, as its launcher has told them."""
    for names in _LAUNCHERS:
        rank, size = (os.environ.get(name, '') for name in names)
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1


def without_launcher(environment: dict[str, str]) -> dict[str, str]:
    """An environment for a process that must not take itself for one of the ranks."""
    hidden = {name for names in _LAUNCHERS for name in names}
    return {name: value for name, value in environment.items() if name not in hidden}


class Ranks:
    """All ranks, as the first one commands them. `active` is that of the running command."""

    active: 'Ranks | None' = None

    def __init__(self, comm: Any) -> None:
        self.comm, self.size, self.n_tasks = comm, comm.size, 0
        self._later: list[tuple[Task, tuple]] = []

    def run(self, task: Task, *arguments: Any, **own: Any) -> Any:
        """Have all ranks call a function together. Only the first gets the keywords `own`."""
        with _uninterrupted():
            while self._later:
                self._call(*self._later.pop(), {})
            self.n_tasks += 1
            return self._call(task, arguments, own)

    def run_later(self, task: Task, *arguments: Any) -> None:
        """The same before the next task. A finalizer may call this in the middle of another."""
        self._later.append((task, arguments))

    def _call(self, task: Task, arguments: tuple, own: dict[str, Any]) -> Any:
        for rank in range(1, self.size):
            self.comm.send((task, arguments), rank)
        return _together(self.comm, task, arguments, own)

    @contextmanager
    def commanded(self) -> Iterator[None]:
        """On the first rank. However the block ends, the others end after it."""
        Ranks.active, before = self, signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield
        finally:
            Ranks.active = None
            with _uninterrupted():
                for rank in range(1, self.size):
                    self.comm.send(None, rank)
            signal.signal(signal.SIGTERM, before)

    def serve(self) -> None:
        """On the other ranks. They sleep between tasks, and leave all signals to the first."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        while True:
            since = time.monotonic()
            while not self.comm.iprobe(0):
                time.sleep(NAP if time.monotonic() - since > EAGER else 0)
            if (order := self.comm.recv(source=0)) is None:
                return
            task, arguments = order
            _together(self.comm, task, arguments, {})


def _together(comm: Any, task: Task, arguments: tuple, own: dict[str, Any]) -> Any:
    """A task returns its failures. After any other, the ranks would wait for ever."""
    try:
        return task(comm, *arguments, **own)
    except Exception as error:
        cause = ''.join(traceback.format_exception_only(error)).strip()
        print(f'sfepy-maxwell: error on rank {comm.rank}: {cause}', file=sys.stderr, flush=True)
        comm.Abort(1)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect only after the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if caught:
        raise KeyboardInterrupt


def join_ranks() -> Ranks | None:
    """Start MPI and PETSc. None if the ranks were given different commands, each for itself."""
    try:
        from mpi4py import MPI
        from petsc4py import init
    except ImportError as error:
        raise ImportError(
            f'several ranks need mpi4py, and petsc4py with MUMPS ({error}); make the environment '
            'of environment.yml, or install the extra [mpi] beside such a PETSc'
        ) from error
    comm = MPI.COMM_WORLD
    if comm.size != launched()[1]:
        raise ImportError(
            f'the launcher has started {launched()[1]} ranks, but mpi4py sees {comm.size}; use the '
            'mpiexec of the MPI that mpi4py was built with'
        )
    if len(set(comm.allgather((os.getcwd(), *sys.argv[1:])))) > 1:
        return None
    init(['sfepy-maxwell', '-no_signal_handler'], comm=comm)
    from petsc4py import PETSc

    if not PETSc.Sys.hasExternalPackage('mumps'):
        raise ImportError('several ranks need a PETSc with MUMPS, as that of environment.yml is')
    return Ranks(comm.Dup())
