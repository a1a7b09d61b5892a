"""sfepy-maxwell example: list the shipped descriptions, or copy one."""

from typing import Any

from ..common.tables import format_table
from ..examples import copy_example, list_examples


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        'example',
        help='list the shipped descriptions, or copy one into this folder',
        description='Copy a shipped description with its mesh and material into the current '
        'folder. Nothing is overwritten.',
    )
    parser.add_argument('name', nargs='?', help='the example; without it, list them all')
    parser.set_defaults(run=run)


def run(name: str | None) -> str:
    if name is None:
        table = format_table(['Example', 'What it models'], list_examples().items())
        return f'{table}\n\nCopy one into this folder with: sfepy-maxwell example NAME'
    names = [path.name for path in copy_example(name, '.')]
    return f'Copied {", ".join(names)}.\nRun it with: sfepy-run {names[0]}'
