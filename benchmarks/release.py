"""The working tree against an earlier commit, and the groove against its reference program.

    python benchmarks/release.py [COMMIT [ROUNDS]]

It needs the git repository. Each time is that of a whole process, and the best of the rounds, in
which both sides take turns. With the default of three rounds it takes about ten minutes.
The very first run also compiles all modules, so a single round overstates the seal's ratio.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import HERE, SCRIPTS, process, show

RELEASE = '1f81e4d'
SEAL = [SCRIPTS / 'sfepy-run', '{tree}/problem_descs/seal.py', '-d']
BLOCK = f'import sys; sys.path.append({str(HERE)!r}); from finite_strain import ours; ours(18, 0)'
CASES = {
    'the seal': ([*SEAL, 'report=False'], '1'),
    'the seal with contact': ([*SEAL, 'report=False, contact=True'], '1.1'),
    'the block at finite strain': ([sys.executable, '-c', BLOCK], '1.1'),
}


def seconds(command: list, tree: Path) -> float:
    """The time of a command that takes the package from this tree."""
    os.environ['PYTHONPATH'] = str(tree)
    return process(*(str(word).replace('{tree}', str(tree)) for word in command))[0]


def main(commit: str = RELEASE, rounds: str = '3') -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        archive = subprocess.check_output(['git', 'archive', commit], cwd=HERE.parent)
        subprocess.run(['tar', 'x'], input=archive, cwd=old, check=True)
        (old / 'run').mkdir()
        os.chdir(old / 'run')
        # Both trees get compiled modules, as an installed package has.
        os.environ.pop('PYTHONDONTWRITEBYTECODE', None)
        os.environ['PYTHONPYCACHEPREFIX'] = str(old / 'compiled')
        for name, (command, target) in CASES.items():
            times = [
                [seconds(command, tree) for tree in (HERE.parent, old)] for _ in range(int(rounds))
            ]
            show(f'{name}, and {commit}', *map(min, zip(*times, strict=True)), target=target)
        ours = seconds([SCRIPTS / 'sfepy-maxwell', 'verify', 'groove'], HERE.parent)
        theirs = sum(
            seconds([sys.executable, HERE / 'reference_groove.py', f'friction={one}'], old)
            for one in (0, 0.2)
        )
        show('the groove, and its reference program', ours, theirs, target='1')
        os.chdir(HERE)


if __name__ == '__main__':
    main(*sys.argv[1:])
