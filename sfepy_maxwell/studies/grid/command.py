"""What `sfepy-maxwell sweep` does."""

from collections.abc import Sequence
from pathlib import Path

from ...common.tables import format_table
from ..descriptions import join_definitions
from ..peaks import Peak
from ..sweep import sweep_to_files
from .cluster import check_options
from .study import TIMEOUT, Study
from .values import parse_vary


def _where(path: Path) -> str:
    plot = path.with_suffix('.png')
    return f'Table: {path}' + (f'\nPlot: {plot}' if plot.exists() else '')


def _listed(peaks: list[Peak]) -> str:
    rows = [[peak.name, f'{peak.frequency:.6g}', f'{peak.height:.5g}'] for peak in peaks]
    if not rows:
        return 'No recorded amplitude has a peak between these frequencies.'
    return format_table(['peak of', 'frequency (Hz)', 'amplitude'], rows)


def sweep_command(
    file: str,
    *,
    define: Sequence[str],
    frequencies: str | None,
    vary: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    timeout: float | None,
    fresh: bool,
    peaks: bool,
) -> str:
    """Run the sweep, and return what to tell the user."""
    arguments = join_definitions(define)
    if not vary:
        if frequencies is None:
            raise ValueError('give --frequencies, --vary or both')
        for flag, value in [
            ('workers', workers),
            ('scheduler', scheduler),
            ('timeout', timeout),
            ('fresh', fresh or None),
        ]:
            if value is not None:
                raise ValueError(f'--{flag} needs --vary: --frequencies alone is one run')
        _, path, found = sweep_to_files(file, frequencies, arguments, peaks)
        return f'{_listed(found)}\n{_where(path)}' if peaks else _where(path)
    if peaks:
        raise ValueError(
            '--peaks cannot go with --vary, whose cases share their frequencies; sweep each case '
            'by itself, with -d'
        )
    timeout = TIMEOUT if timeout is None else timeout
    check_options(workers, scheduler, timeout)
    study = Study(file, parse_vary(vary), arguments, frequencies, resume=not fresh)
    study.run(workers, scheduler, timeout)
    return (
        f'Cases: {len(study.cases) - study.n_resumed} computed, {study.n_resumed} resumed, in '
        f'{study.layout.table.with_suffix("")}\n{_where(study.layout.table)}'
    )
