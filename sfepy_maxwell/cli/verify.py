"""sfepy-maxwell verify"""

from typing import Any

from ..studies.verification import STUDIES, format_results, run_studies


def add_parser(commands: Any) -> None:
    summary = "rerun the paper's experiments and the benchmarks"
    parser = commands.add_parser('verify', help=summary, description=summary)
    parser.add_argument(
        'studies', nargs='*', metavar='STUDY', help=f'only these, of: {", ".join(STUDIES)}'
    )
    parser.add_argument('--quick', action='store_true', help='fewer cases, in under two minutes')
    parser.add_argument(
        '-o',
        '--output',
        default='output/verify',
        metavar='FOLDER',
        help='where the figures go (default: %(default)s)',
    )
    parser.set_defaults(run=run)


def run(studies: list[str], quick: bool, output: str) -> int:
    results = run_studies(output, quick, studies)
    n_missed = sum(not check.passed for _, check in results)
    print(format_results(results))
    print(
        f'{len(results) - n_missed} of {len(results)} values are met. The figures are in {output}.'
    )
    return int(n_missed > 0)
