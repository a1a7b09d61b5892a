"""sfepy-maxwell random: the response of a description to a random input."""

from typing import Any

from ..studies.random_vibration import random_command
from . import add_description


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'random',
        help='find the RMS of the recorded values under a random vibration',
        description="The description's cyclic load stands for an input of 1. Print the RMS of each "
        'recorded value, and write its spectrum to <output trunk>_random.csv and .png.',
    )
    add_description(parser, 'arguments')
    parser.add_argument(
        '--psd',
        required=True,
        metavar='TABLE',
        help="the input's one-sided power spectral density per hertz, against the frequency",
    )
    parser.add_argument(
        '--stress', action='store_true', help='also write the RMS von Mises stress as a .vtu file'
    )
    parser.set_defaults(run=random_command)
