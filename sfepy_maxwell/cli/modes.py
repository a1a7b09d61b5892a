"""sfepy-maxwell modes: the damped modes of a description."""

from typing import Any

from ..studies.modes import modes_command
from . import add_description


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'modes',
        help='find the natural frequencies and the damping of a description',
        description='Print the modes, and write <output trunk>_modes.csv, their shapes as .vtu and '
        "a plot as .png, in the description's output directory.",
    )
    add_description(parser, 'arguments')
    parser.add_argument(
        '-n', '--count', type=int, default=6, help='how many modes to find (default: 6)'
    )
    parser.add_argument(
        '--near',
        type=float,
        metavar='HZ',
        help='find those nearest to this frequency, not the lowest',
    )
    parser.set_defaults(run=modes_command)
