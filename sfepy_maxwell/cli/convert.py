"""sfepy-maxwell convert"""

from typing import Any

from ..materials import commands as actions
from ..materials import flags


def add_parser(commands: Any) -> None:
    summary = 'convert a material between YAML, Abaqus, Ansys and pyvisco'
    parser = commands.add_parser('convert', help=summary, description=summary)
    flags.add_source(parser)
    flags.add_target(parser)
    parser.set_defaults(run=actions.convert)
