"""The studies that `sfepy-maxwell verify` reruns."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ...common.files import PathLike
from ...common.messages import check_choice, warn
from ...common.progress import progress_bar
from ...common.tables import format_table
from ...host.wrapping import quiet
from ...numerics.arrays import SolveError
from . import (
    benchmarks,
    bushing,
    contact,
    cube,
    curved,
    design,
    disc,
    finite_strain,
    groove,
    laminate,
    modes,
    physics,
    rubbing,
    seal,
    sealing,
    shock,
    stated_errors,
    thermal,
    tolerance,
    warm_parts,
)
from .sources import computed
from .study import Check, StudyRunner

# Each study, and its rough share of the time.
STUDIES: dict[str, tuple[Callable[[StudyRunner], Iterator[Check]], int]] = {
    study.__name__: (study, share)
    for study, share in [
        (cube.manufactured, 20),
        (cube.released_cube, 3),
        (seal.seal, 150),
        (benchmarks.thick_cylinder, 1),
        (curved.curved_cells, 20),
        (benchmarks.creep, 1),
        (benchmarks.relaxation, 1),
        (benchmarks.layer, 2),
        (disc.bonded_disc, 1),
        (physics.mount, 4),
        (shock.shock, 2),
        (bushing.bushing, 3),
        (contact.bounce, 2),
        (contact.indentation, 2),
        (physics.consolidation, 1),
        (physics.sensor, 1),
        (thermal.heated_slab, 1),
        (thermal.heated_tube, 1),
        (thermal.sheared_slab, 1),
        (warm_parts.quench, 1),
        (warm_parts.self_heating, 2),
        (finite_strain.ramp_and_hold, 1),
        (finite_strain.hyperelastic, 1),
        (finite_strain.cycled_cube, 1),
        (finite_strain.o_ring, 8),
        (groove.groove, 12),
        (sealing.gland, 6),
        (sealing.lip_seal, 10),
        (rubbing.roller, 8),
        (rubbing.bump_stop, 12),
        (tolerance.tolerance, 12),
        (stated_errors.stated_errors, 20),
        (modes.wave_modes, 2),
        (modes.sandwich_beam, 3),
        (laminate.laminate, 5),
        (design.damper_design, 3),
    ]
}


def run_studies(
    folder: PathLike, quick: bool = False, names: Sequence[str] = ()
) -> list[tuple[str, Check]]:
    """Run the named studies, or all, and write their figures into the folder."""
    for name in names:
        check_choice('study', name, STUDIES)
    chosen = {name: STUDIES[name] for name in names or STUDIES}
    Path(folder).mkdir(parents=True, exist_ok=True)
    results = []
    with (
        progress_bar(sum(share for _, share in chosen.values()), 'verify') as bar,
        tempfile.TemporaryDirectory() as scratch,
        quiet(),
    ):
        for name, (study, share) in chosen.items():
            bar.set_postfix_str(name)
            try:
                for check in study(StudyRunner(Path(folder), Path(scratch), quick)):
                    results.append((name, check))
            except SolveError as error:  # It is a miss, and the other studies still count.
                warn(f'{name}: {error}')
                results.append(
                    (name, Check('runs to its end', 1.0, 0.0, 0.0, source=computed('the run')))
                )
            bar.update(share)
    return results


def format_results(results: list[tuple[str, Check]]) -> str:
    def number(value: complex) -> str:
        return f'{value:.6g}'.replace('j', 'i') if value.imag else f'{value.real:.7g}'

    return format_table(
        ['Study', 'Quantity', 'Expected', 'Measured', 'Miss', 'Allowed', 'Result', 'Source'],
        [
            [
                study,
                check.name,
                number(check.expected),
                number(check.measured),
                f'{check.miss:.1e}',
                f'{check.tolerance:.0e}',
                'ok' if check.passed else 'MISSED',
                str(check.source),
            ]
            for study, check in results
        ],
    )
