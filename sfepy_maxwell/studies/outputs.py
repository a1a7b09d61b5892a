"""Where the files go that studies and reports write for a problem."""

from pathlib import Path
from typing import Any

from ..common.figures import save_figure


def output_path(problem: Any, ending: str) -> Path:
    """`<output trunk><ending>` in the problem's output directory."""
    return Path(problem.output_dir) / f'{problem.ofn_trunk}{ending}'


def replace_plot(path: Path, figure: Any) -> None:
    """Save a figure. With None, an earlier one must not pass for that of the new table."""
    if figure is None:
        path.unlink(missing_ok=True)
    else:
        save_figure(figure, path)


def save_report(figure: Any, problem: Any, for_paraview: str = 'the files') -> None:
    """Save a description's one figure, and tell the user where all its output is."""
    path = output_path(problem, '.png')
    save_figure(figure, path)
    print(f'The figure, the history and {for_paraview} for ParaView are in {path.parent}.')
