"""sfepy-maxwell run: sfepy-run, with the linear solves spread over the ranks of an MPI job."""

import argparse
from typing import Any

from ..studies.descriptions import run_command


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'run',
        help='run a description as sfepy-run does; under mpiexec, spread its linear solves',
        description='Under mpiexec -n N, the first rank runs SfePy and writes the files, and all '
        'ranks hold the factorizations.',
    )
    parser.add_argument('file', metavar='FILE', help='the problem description')
    parser.add_argument(
        'flags', nargs=argparse.REMAINDER, metavar='...', help="sfepy-run's flags, such as -d"
    )
    parser.set_defaults(run=run_command)
