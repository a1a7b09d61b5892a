"""The sfepy-maxwell command. Each module of this package adds one subcommand.

A subcommand's `run` takes its flags by name, and returns the text to print or an exit status.
"""

import argparse
import importlib
import pkgutil
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from typing import Any

from ..common.messages import print_report, warn
from ..common.ranks import join_ranks, launched
from ..studies.grid.study import TIMEOUT

SPREAD = ('run', 'sweep', 'modes', 'random')  # The commands that use all ranks of an MPI job.
GRACE = 5.0  # In seconds.


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog='sfepy-maxwell', description='Viscoelasticity for SfePy.')
    parser.add_argument('--version', action='version', version=version('sfepy-maxwell'))
    commands = parser.add_subparsers(dest='command', required=True, metavar='COMMAND')
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f'{__name__}.{module.name}').add_parser(commands)
    return parser


def add_description(parser: argparse.ArgumentParser, defined: str) -> None:
    """The file that a subcommand runs, and what the flag -d is said to give."""
    parser.add_argument('file', metavar='FILE', help='the problem description')
    parser.add_argument(
        '-d',
        '--define',
        action='append',
        default=[],
        metavar='"KEY=VALUE, ..."',
        help=f'{defined} of define(), as for sfepy-run',
    )


def add_machines(parser: argparse.ArgumentParser) -> None:
    """Where the cases of a study run, and whether saved ones count."""
    parser.add_argument(
        '--workers',
        type=int,
        metavar='N',
        help='how many cases run at a time (default: one for each core)',
    )
    parser.add_argument(
        '--scheduler',
        metavar='ADDRESS',
        help='run the cases on this Dask cluster; needs the [cluster] extra',
    )
    parser.add_argument(
        '--timeout',
        type=float,
        metavar='SECONDS',
        help=f'how long to wait for a scheduler or worker (default: {TIMEOUT:g})',
    )
    parser.add_argument('--fresh', action='store_true', help='compute saved cases again')


def _describe(error: Exception) -> str:
    """The linear solvers say what to do, but other code may run out of memory with no text."""
    if not isinstance(error, MemoryError) or getattr(error, 'names_way_out', False):
        return str(error)
    detail = f' ({error})' if str(error) else ''
    return f'out of memory{detail}. Make more memory available, or make the problem smaller'


def _on_ranks(command: str, run: Callable[[], Any], flags: dict[str, Any]) -> Any:
    """Under a launcher, the first rank runs a command that solves, and the others serve it."""
    rank, count = launched()
    if count == 1 or command not in SPREAD or flags.get('vary'):
        return run()
    try:
        ranks = join_ranks()
    except ImportError:
        if command != 'run':  # The copies may each have their own task. If not, they warn.
            return run()
        if rank:
            time.sleep(GRACE)  # The launcher would end the first rank before it has spoken.
            return 1
        raise
    if ranks is None:
        return run()
    if rank:
        ranks.serve()
        return 0
    with ranks.commanded():
        result = run()
    if not ranks.n_tasks:
        warn(
            f"only the first of the {count} ranks has worked; use the linear solver 'ls.auto' or "
            "'ls.fast_direct', whose factorizations all of them hold"
        )
    return (
        f'{result}\nSolved by MUMPS through PETSc on {count} ranks.'
        if isinstance(result, str) and ranks.n_tasks
        else result
    )


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. A user's mistake or a lack of memory gives one message and no traceback."""
    flags = vars(make_parser().parse_args(argv))
    command, run = flags.pop('command'), flags.pop('run')
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f'warning: {message}', file=sys.stderr
        )
        try:
            if isinstance(result := _on_ranks(command, partial(run, **flags), flags), int):
                return result
            print_report(result)
            return 0
        except (ValueError, OSError, ImportError, MemoryError) as error:
            print(f'sfepy-maxwell {command}: error: {_describe(error)}', file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print(f'sfepy-maxwell {command}: interrupted', file=sys.stderr)
            return 130
