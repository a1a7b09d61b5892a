"""Speed and memory, side by side with NGSolve and with the floor that the algebra sets.

    python benchmarks/speed.py [PART ...]

The parts are in PARTS, below. Run them on an idle machine. `peer` needs the [bench] extra, and
`large` and `rubber` need 20 GB of memory. These three take a quarter of an hour each or more, and
the others as much together. With `peer`, the figure growth.png is saved in the current folder.
"""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from growth_figure import MEASURED, draw
from peer import peer
from scale import iterations, large, no_mkl, rubber, same_answers, start_up
from timing import HERE, SCRIPTS, SEAL, process, seal_process, show, timed_steps

from sfepy_maxwell.common.threads import single_threaded_numpy
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.numerics.linear.direct import DirectFactory
from sfepy_maxwell.plugin.run.request import Request
from sfepy_maxwell.plugin.run.view import view_of
from sfepy_maxwell.studies.descriptions import load


def bare_step(problem: Any) -> Callable[[], float]:
    """Times one solve with a matrix like the step's, and products with M, K and D."""
    snapshot = view_of(problem).snapshot
    system, constraints = snapshot.system, snapshot.constraints
    matrices = [system.mass, system.stiffness, system.arms.groups[0].matrix]
    solver = DirectFactory()(
        constraints.reduce(1e6 * matrices[0] + matrices[1] + 1e6 * matrices[2])
    )
    x = np.ones(system.size)

    def step() -> float:
        started = time.perf_counter()
        solver.solve(sum(matrix @ x for matrix in matrices)[: constraints.n_free])
        return time.perf_counter() - started

    return step


def floor() -> None:
    """Without the description's record, which the bare loop has not either."""
    for refine in (1, 2):
        seconds: dict[Any, list[float]] = {1: [], 30: [], 5: [], 'bare': []}
        for count in (1, 30, 5) * (3 if refine == 1 else 1):
            arguments = {'refine': refine, 'cycles': 3 if refine == 1 else 1}
            problem = load(SEAL, arguments | {'linear_solver': 'ls.fast_direct'}).problem
            problem.ts_conf.record = None
            if count != 5:
                problem.conf.get_item_by_name('materials', 'rubber').values.update(
                    kappa=np.full(count, 8.5e6 / count), tau=np.geomspace(0.01, 100, count)
                )
            seconds[count] += list(timed_steps(problem, subspace_tolerance=None)[0])
            if count == 5:
                step = bare_step(problem)
                with single_threaded_numpy():
                    seconds['bare'] += [
                        step() for _ in range(len(seconds[5]) - len(seconds['bare']))
                    ]
        ms = {key: 1e3 * np.median(values) for key, values in seconds.items()}
        show(f'plain step and bare loop, refine={refine}', ms[5], ms['bare'], 'ms', '1.25')
        show(f'30 arms and one, refine={refine}', ms[30], ms[1], 'ms', '1.25')


def hopeless() -> None:
    for case in ('wave', 'moving load'):
        seconds = [
            [
                timed_steps(load(HERE / 'long_bar.py', {'case': case}).problem, **options)[1][
                    'time'
                ]
                for options in ({}, {'subspace_tolerance': None})
            ]
            for _ in range(3)
        ]
        show(f'{case}, with reuse and without', *np.median(seconds, axis=0), target='1.15')


def memory() -> None:
    short, long = (seal_process(f'cycles={cycles}')[1] for cycles in (10, 100))
    show('peak memory of 6400 steps and of 640, refine=1', long, short, 'GB')


def sweep() -> None:
    def rows_at(hertz: np.ndarray, tolerance: float | None) -> tuple[list[dict], float, int]:
        problem = load(SEAL, 'refine=2, periodic=True').problem
        problem.ts_conf.subspace_tolerance = tolerance
        started = time.perf_counter()
        with quiet(), single_threaded_numpy():
            problem.init_solvers()
            run = problem.solver.prepare(problem, Request())
            if tolerance is None:  # Count only what is repeated at each frequency.
                started = time.perf_counter()
            rows = list(run.summaries(hertz))
        return rows, time.perf_counter() - started, run.n_factorizations

    hertz, picks = np.geomspace(0.01, 1000, 200), [20, 110, 185]
    swept, seconds, count = rows_at(hertz, 1e-9)
    direct, few_seconds, _ = rows_at(hertz[picks], None)
    show(
        f'200 frequencies by {count} factorizations, and by one each (3 timed), refine=2',
        seconds,
        few_seconds * 200 / 3,
        target='0.1',
    )
    print(
        'largest relative difference:',
        max(
            abs(swept[pick][name] / row[name] - 1)
            for pick, row in zip(picks, direct, strict=True)
            for name in row
            if name.endswith(('_amplitude', '_phase', 'dissipated'))
        ),
    )
    show(
        'whole sweep and one transient run, refine=1',
        process(SCRIPTS / 'sfepy-maxwell', 'sweep', SEAL, '--frequencies', '0.01:1000:200')[0],
        seal_process('refine=1')[0],
        target='5',
    )


def solvers() -> None:
    for refine in (1, 2):
        for name in ('ls.auto', 'ls.fast_direct', 'ls.multigrid', 'ls.amg_cg'):
            seconds, peak, _ = seal_process(f"refine={refine}, linear_solver='{name}'")
            show(f'{name} in {peak:.2f} GB, refine={refine}', seconds)


PARTS = [peer, floor, hopeless, memory, sweep, solvers]
PARTS += [start_up, same_answers, iterations, no_mkl, large, rubber]

if __name__ == '__main__':
    warnings.simplefilter('ignore')
    parts = {part.__name__: part for part in PARTS}
    figure = Path('growth.png').resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or parts:
            parts[name]()
    if len(MEASURED) > 1:
        draw(figure)
