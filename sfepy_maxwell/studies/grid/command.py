"""What `sfepy-maxwell sweep` does."""

from collections.abc import Sequence
from pathlib import Path

from ...common.tables import format_table
from ..descriptions import join_definitions
from ..peaks import Peak
from ..sweep import sweep_to_files
from .cluster import check_options
from .study import TIMEOUT, Study
from .values import Case, parse_vary


def _where(path: Path) -> str:
    plot = path.with_suffix('.png')
    return f'Table: {path}' + (f'\nPlot: {plot}' if plot.exists() else '')


def _listed(peaks: list[tuple[Case, Peak]]) -> str:
    rows = [
        [*map(str, case.values()), peak.name, f'{peak.frequency:.6g}', f'{peak.height:.5g}']
        for case, peak in peaks
    ]
    if not rows:
        return 'No recorded amplitude has a peak between these frequencies.'
    return format_table([*peaks[0][0], 'peak of', 'frequency (Hz)', 'amplitude'], rows)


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
        return (
            f'{_listed([({}, peak) for peak in found])}\n{_where(path)}' if peaks else _where(path)
        )
    timeout = TIMEOUT if timeout is None else timeout
    check_options(workers, scheduler, timeout)
    study = Study(file, parse_vary(vary), arguments, frequencies, not fresh, peaks)
    study.run(workers, scheduler, timeout)
    return f'{_listed(study.peaks())}\n' * peaks + (
        f'Cases: {len(study.cases) - study.n_resumed} computed, {study.n_resumed} resumed, in '
        f'{study.layout.table.with_suffix("")}\n{_where(study.layout.table)}'
    )
