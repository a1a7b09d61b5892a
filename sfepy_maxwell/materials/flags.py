"""The flags that several of the commands fit, show and convert have."""

import argparse
from pathlib import Path

from .formats import FORMATS


def add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        'source',
        type=Path,
        metavar='MATERIAL',
        help="a YAML file, an Abaqus deck, an Ansys script or pyvisco's table",
    )
    parser.add_argument(
        '--from',
        dest='format',
        choices=FORMATS,
        help='the format of MATERIAL (default: by its content)',
    )
    parser.add_argument(
        '--material',
        metavar='NAME',
        help='one of several materials: its name in Abaqus, its number in Ansys',
    )
    parser.add_argument(
        '--temperature',
        type=float,
        metavar='CELSIUS',
        help='shift the material to this temperature',
    )
    parser.add_argument('--no-shift', action='store_true', help='leave the temperature shift out')
    parser.add_argument(
        '--ignore',
        action='append',
        default=[],
        metavar='KEYWORD',
        help='pass over this option of an Abaqus material, such as PLASTIC; may be repeated',
    )
    lacking = parser.add_argument_group('what the file lacks, in its own units')
    lacking.add_argument(
        '--instantaneous-young',
        type=float,
        metavar='E0',
        help="Young's modulus before any relaxation",
    )
    lacking.add_argument(
        '--poisson',
        type=float,
        metavar='NU',
        help="the Poisson ratio of a card's elastic constants; for pyvisco's "
        'table, constant in time',
    )
    lacking.add_argument(
        '--bulk',
        type=float,
        metavar='K',
        help="a bulk modulus in place of --poisson; for pyvisco's table, constant "
        'in time and in Pa',
    )
    lacking.add_argument('--density', type=float, metavar='RHO', help='the mass density')
    lacking.add_argument(
        '--temperature-unit',
        metavar='UNIT',
        help="C, K or F: the scale of the card's temperature shift",
    )


def add_target(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        '-o',
        '--output',
        type=Path,
        required=True,
        metavar='FILE',
        help='what to write: .yaml, .inp (Abaqus), .mac (Ansys), .csv (pyvisco)',
    )
    parser.add_argument('--to', choices=FORMATS, help='the format of FILE (default: by its suffix)')
    parser.add_argument('--name', help='the name of the material in FILE')
    parser.add_argument(
        '--mm', action='store_true', help='turn a material in SI into one for mm, N, MPa, t and s'
    )


def add_plot(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        '--plot', type=Path, metavar='IMAGE', help=f'where to save the plot (default: {default})'
    )
    group.add_argument('--no-plot', action='store_true', help='save no plot')


class ColumnsAction(argparse.Action):
    """Collect words of the form ROLE=COLUMN into a dict."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        assert isinstance(values, list)
        columns = getattr(namespace, self.dest) or {}
        for word in values:
            role, _, column = word.partition('=')
            if not column or role in columns:
                parser.error(f'--columns takes ROLE=COLUMN once for each role, not {word!r}')
            columns[role] = column
        setattr(namespace, self.dest, columns)
