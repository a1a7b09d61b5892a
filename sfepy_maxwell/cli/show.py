"""sfepy-maxwell show"""

from typing import Any

from ..materials import commands as actions
from ..materials import flags


def add_parser(commands: Any) -> None:
    summary = 'print a material in all conventions, and plot its moduli'
    parser = commands.add_parser('show', help=summary, description=summary)
    flags.add_source(parser)
    flags.add_plot(parser, default='MATERIAL_curves.png in the current folder')
    parser.set_defaults(run=actions.show)
