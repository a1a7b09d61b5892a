"""The shaft seal when it is free to lift off, against a Fourier solution on the exact cylinder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...plugin.results.contact_pressure import eval_contact_pressure
from ...plugin.results.gap import eval_gap
from .sources import CONSERVATION, computed
from .study import SUMMED_ROUNDING, Check, History, StudyRunner, last_amplitude

FOURIER = computed('a Fourier solution', 'reference_lift_off.py')
SLIP = computed('this package, with slip in place of contact')

STEPS_PER_CYCLE = 64
POINTS = [[0.006, 0, 0.02 * share] for share in (0, 0.05, 0.25, 0.5)]
# By frequency in Hz and orbit, in the tenth cycle: the first harmonic of the x-force in N, and at
# the POINTS the largest gaps in micrometres and the highest pressures in kPa.
REFERENCE = {
    (7, 0.001): (3.81572 + 1.25954j, [1.39, 0.45, 0, 0], [18.44, 20.90, 24.01, 24.66]),
    (15, 0.001): (4.49219 + 1.23916j, [2.37, 1.28, 0, 0], [19.96, 22.48, 25.82, 26.53]),
    (10, 0.003): (7.96370 + 1.78614j, [18.48, 16.74, 13.95, 13.66], [35.32, 37.83, 42.56, 43.64]),
}
# The allowed misses of those three, by frequency and `refine`.
ALLOWANCES = {
    (7, 1): (5e-3, 0.1, 0.05),
    (15, 1): (7e-3, 0.1, 0.05),
    (10, 1): (0.01, 0.04, 0.05),
    (7, 2): (1e-3, 0.05, 0.03),
    (15, 2): (8e-4, 0.04, 0.025),
    (10, 2): (1.3e-3, 5e-3, 0.02),
}


def lift_off_checks(
    runner: StudyRunner, frequency: int, orbit: float, refine: int = 1
) -> Iterator[Check]:
    """Run one case of the REFERENCE."""
    rows = []

    def watch(problem: Any, ts: Any, variables: Any) -> None:
        if ts.n_step - ts.step <= STEPS_PER_CYCLE:
            rows.append([at(problem, 'Shaft', POINTS) for at in (eval_gap, eval_contact_pressure)])

    history = runner.run(
        'seal', {'step_hook': watch}, frequency=frequency, orbit=orbit, refine=refine, contact=True
    )[1]
    force, *profiles = REFERENCE[frequency, orbit]
    allowed, *allowances = ALLOWANCES[frequency, refine]
    case = f'at {frequency} Hz, contact, orbit {orbit:g}' + ', refine=2' * (refine == 2)
    yield Check(f'force {case}', force, _force(history), allowed, source=FOURIER)
    found = np.max(rows, axis=0) * [[1e6], [1e-3]]
    for name, expected, measured, allowed in zip(
        ('gap', 'pressure'), profiles, found, allowances, strict=True
    ):
        yield Check.worst(
            f'{name} {case}', np.array(expected), measured, allowed, max(expected), source=FOURIER
        )
    balance, energy = np.abs(history['balance']).max(), history['elastic'].max()
    yield Check(f'largest balance {case}', 0, balance, SUMMED_ROUNDING, energy, source=CONSERVATION)


def closed_checks(runner: StudyRunner, cycles: int = 3) -> Iterator[Check]:
    """At 1 Hz the seal stays closed, so contact must give what the two-sided condition does."""
    slip, contact = (
        runner.run('seal', frequency=1, cycles=cycles, contact=is_on, report=False)[1]
        for is_on in (False, True)
    )
    yield Check(
        'force at 1 Hz, contact against slip', _force(slip), _force(contact), 4e-3, source=SLIP
    )
    expected, measured = (
        np.concatenate([values for name, values in run.items() if name.startswith('pressure')])
        for run in (slip, contact)
    )
    yield Check.worst(
        'pressure at 1 Hz, contact against slip',
        expected,
        measured,
        1e-2,
        expected.max(),
        source=SLIP,
    )


def lift_off(runner: StudyRunner) -> Iterator[Check]:
    """The seal's checks with contact."""
    for frequency, orbit in list(REFERENCE)[2 * runner.quick :]:
        yield from lift_off_checks(runner, frequency, orbit)
    runner.keep_figure('seal.png', 'seal_contact.png')
    if not runner.quick:
        yield from closed_checks(runner)
        for frequency, orbit in REFERENCE:
            yield from lift_off_checks(runner, frequency, orbit, refine=2)


def _force(history: History) -> complex:
    return last_amplitude(history, 'force_x', STEPS_PER_CYCLE)
