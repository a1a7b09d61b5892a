"""sfepy-maxwell fit"""

from pathlib import Path
from typing import Any

from ..materials import commands as actions
from ..materials import flags
from ..materials.data.columns import ROLES
from ..materials.data.measurement import MODES
from ..materials.fitting.laws import LAWS
from ..materials.stretching import POWERS


def add_parser(commands: Any) -> None:
    summary = 'fit a material to relaxation, creep or DMA data, and to slow tests of a rubber'
    parser = commands.add_parser('fit', help=summary, description=summary)
    data = parser.add_argument('data', type=Path, metavar='DATA', help='a text table or workbook')
    data.required = False  # Slow tests may come alone.
    parser.add_argument(
        'more', type=Path, nargs='*', default=[], metavar='DATA', help='further parts of the curve'
    )
    flags.add_target(parser)
    flags.add_plot(parser, default='FILE_fit.png beside FILE')

    add = parser.add_argument_group('the material (one of --poisson and --bulk)').add_argument
    add('--poisson', type=float, metavar='NU', help='keep this Poisson ratio constant in time')
    add(
        '--bulk',
        type=float,
        metavar='K',
        help='keep this bulk modulus constant in time; in Pa if the data have units',
    )
    add('--density', type=float, metavar='RHO', help='in kg/m^3 if the data have units')

    add = parser.add_argument_group('the fit').add_argument
    add('--arms', type=int, metavar='N', help='this many arms (default: the fewest that will do)')
    add(
        '--tolerance',
        type=float,
        default=0.01,
        metavar='FRACTION',
        help='the root mean square relative error to reach (default: 0.01)',
    )
    add(
        '--loss-weight',
        type=float,
        default=1.0,
        metavar='W',
        help='the weight of errors in the loss modulus, against 1 for the storage (default: 1)',
    )
    add(
        '--long-term',
        type=float,
        metavar='MODULUS',
        help='the long-term value of the measured modulus, 0 for a fluid; in Pa if the data have '
        'units (default: fitted)',
    )
    add(
        '--range',
        metavar='LOW:HIGH',
        help='use only these times in s or frequencies in Hz; an end may be left out, and a unit '
        'may follow, as in 1:100rad/s',
    )
    add('--keep-start', action='store_true', help='also fit points that look like a start-up')

    add = parser.add_argument_group(
        "a rubber's slow tests, for its law at finite strain"
    ).add_argument
    for mode in POWERS:
        add(f'--{mode}', type=Path, metavar='FILE', help=f'the stress against the strain, {mode}')
    add(
        '--law',
        metavar='LAW',
        help='neo_hooke, mooney_rivlin, yeoh or ogden:N (default: the simplest that will do)',
    )

    add = parser.add_argument_group('sweeps at several temperatures').add_argument
    add(
        '--shift-factors',
        type=Path,
        metavar='TABLE',
        help='columns T and log_aT (default: shift automatically)',
    )
    add(
        '--reference',
        type=float,
        metavar='CELSIUS',
        help='the temperature of the material (default: that of the given factors, or of the '
        'sweep nearest to 20)',
    )
    add('--shift-law', choices=LAWS, help='(default: the better of wlf and arrhenius)')
    add('--no-modulus-factor', action='store_true', help='shift in time alone, never vertically')

    add = parser.add_argument_group('what DATA leaves open').add_argument
    add('--mode', choices=MODES, help='how the sample was loaded')
    add(
        '--columns',
        nargs='+',
        action=flags.ColumnsAction,
        metavar='ROLE=COLUMN',
        help=f'columns by header or by number from 1; the roles are {", ".join(ROLES)}',
    )
    add(
        '--celsius',
        nargs='+',
        type=float,
        metavar='T',
        help='the temperature of each file, sheet or block that has no column of them',
    )
    add('--area', type=float, metavar='MM2', help="the specimen's section, for files of a force")
    add('--length', type=float, metavar='MM', help='its gauge length, for files of an extension')
    add('--sheet', metavar='NAME', help='the sheet of a workbook')
    add('--decimal', choices=('point', 'comma'), help='the decimal mark')
    add('--time-unit', metavar='UNIT', help='s, ms, min, h, ...')
    add('--frequency-unit', metavar='UNIT', help='Hz or rad/s')
    add(
        '--modulus-unit',
        metavar='UNIT',
        help='Pa, kPa, MPa, GPa, psi, ...; a compliance is in its reciprocal',
    )
    add('--temperature-unit', metavar='UNIT', help='C, K or F')
    parser.set_defaults(run=actions.fit)
