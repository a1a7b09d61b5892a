"""sfepy-maxwell sweep: run a description over frequencies, or over values of its arguments."""

from typing import Any

from ..studies.grid.command import sweep_command
from . import add_description, add_machines


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'sweep',
        help='run a description over frequencies, or over values of its arguments',
        description='Write one table, <output trunk>_sweep.csv, and a plot of it, in the '
        "description's output directory.",
    )
    add_description(parser, 'fixed arguments')
    parser.add_argument(
        '--frequencies',
        metavar='SPEC',
        help='replay the periodic load cycle at these frequencies in Hz: a list '
        'such as 1,7,15, or LOW:HIGH:COUNT, spaced by logarithm',
    )
    parser.add_argument(
        '--peaks',
        action='store_true',
        help='add frequencies until the peaks of all recorded amplitudes are resolved; list them',
    )
    parser.add_argument(
        '--vary',
        action='append',
        default=[],
        metavar='NAME=A,B,C',
        help='run a case for each value of this argument of define(); several flags make a grid',
    )
    add_machines(parser)
    parser.set_defaults(run=sweep_command)
