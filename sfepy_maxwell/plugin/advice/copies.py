"""Copies of one run that a launcher has started side by side."""

import sys
from pathlib import Path
from typing import Any

from ...common.messages import warn
from ...common.ranks import Ranks, launched


def check_copies(problem: Any) -> None:
    """Warn if a command is one of several. A user's own script is left to know what it does."""
    count, program = launched()[1], Path(sys.argv[0] if sys.argv else '').stem
    if count > 1 and Ranks.active is None and program in ('sfepy-run', 'sfepy-maxwell', 'simple'):
        warn(
            f'{program} is one of {count} copies that know nothing of each other. Unless each has '
            'a folder of its own, all solve the same problem and write the same files in '
            f'{problem.output_dir}; to share the work, use mpiexec -n {count} sfepy-maxwell run'
        )
