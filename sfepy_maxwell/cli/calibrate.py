"""sfepy-maxwell calibrate: fit the arguments of a description to measurements."""

from typing import Any

from ..studies.calibration.study import calibrate_command
from . import add_description, add_machines


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'calibrate',
        help='fit arguments of a description to measured columns',
        description='Print the values with their standard errors and correlations, and write '
        "<output trunk>_calibration.csv and .png in the description's output directory.",
    )
    add_description(parser, 'fixed arguments')
    parser.add_argument(
        '--data',
        action='append',
        nargs='+',
        required=True,
        metavar=('TABLE', '"KEY=VALUE, ..."'),
        help="a test, with time or frequency and columns named as the history's or the sweep's, "
        'and any arguments of its own; give one such flag for each test',
    )
    for flag, form, meaning in [
        ('--guess', 'VALUE', 'the arguments to fit, with their first values'),
        ('--bounds', '[LOW, HIGH]', 'limits of those; either may be None'),
        ('--uncertainty', 'VALUE', 'the standard deviation of each measured column'),
    ]:
        parser.add_argument(
            flag,
            action='append',
            default=[],
            required=flag == '--guess',
            metavar=f'"NAME={form}, ..."',
            help=meaning,
        )
    add_machines(parser)
    parser.set_defaults(run=calibrate_command)
