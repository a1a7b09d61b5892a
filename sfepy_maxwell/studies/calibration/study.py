"""A calibration from start to end, and what it tells the user."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...common.messages import listing, suggest, warn
from ...common.progress import progress_bar
from ...common.tables import write_table
from ...host.wrapping import is_log_on_screen, quiet
from ...numerics.arrays import Array
from ..descriptions import (
    Arguments,
    Description,
    check_arguments,
    join_definitions,
    parse_arguments,
)
from ..grid.case import find_layout
from ..grid.cluster import check_options
from ..grid.inline import check_inline
from ..grid.job import Job
from ..grid.study import TIMEOUT, make_setting
from ..outputs import replace_plot
from .measured import MeasuredTest, Tests, read_tests
from .parameters import Bounds, Guesses, Parameters
from .result import Calibration, FittedColumn, plot_calibration
from .search import Search
from .statistics import Spread, is_systematic, spread_of
from .trials import Machines, Trial, Trials

NOTABLE = 3e-3  # Smaller scaled residuals may be the model's own error in its steps and mesh.
GROSS = 0.15  # And larger ones are taken for no noise, however few they are.


def calibrate(
    description: Description,
    data: Tests,
    guesses: Guesses,
    define_args: Arguments = None,
    *,
    bounds: Bounds | None = None,
    uncertainties: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    resume: bool = True,
    files: bool = True,
    plot: bool = True,
) -> Calibration:
    """Fit arguments of a description's define() to measured columns, in time or in frequency.

    Parameters
    ----------
    description
        A file, or a function like define(). Its solver must be one of ours, with a `record`.
    data
        A file or a dict, with `time` or `frequency`, and columns named as those of the history or
        of the sweep. Several tests are a list of `(data, arguments)`, each with its own arguments.
    guesses
        The first value of each argument to fit: a number, or a list. A positive one stays
        positive, unless its bounds allow less.
    define_args
        The fixed arguments of all tests, as a dict or as the text of sfepy-run's -d.
    bounds
        `(low, high)` by name. Either may be None.
    uncertainties
        By a column's name, its standard deviation in its own unit: one number, or one for each row.
        A column `NAME_uncertainty` of the data does the same. Without them, residuals of amplitudes
        are relative, and others are scaled by their column's largest value.
    workers, scheduler, timeout
        As for `vary`. By default, runs that are quicker than the start of a process are made in
        this one, as those of a function always are.
    resume
        Whether to take the runs that an earlier calibration has kept, if the model is the same.
    files, plot
        Whether to write any file, and whether to draw the plot among them. They are
        `<output trunk>_calibration.csv` and `.png`, and a folder of that name keeps the runs.

    Returns
    -------
    The `values`, their standard `errors` and their `correlation`. Print it for a report.
    """
    check_options(workers, scheduler, timeout)
    check_inline(description, workers, scheduler)
    parameters, tests = Parameters(guesses, bounds), read_tests(data)
    fixed, first = parse_arguments(define_args), np.ones(len(parameters.names))
    given = {*fixed, *(name for test in tests for name in test.arguments)}
    if both := given & guesses.keys():
        raise ValueError(f'{min(both)!r} has a guess, and is also among the fixed arguments')
    names = list(check_arguments(description, [*given, *guesses]))
    values, path = parameters.by_name(parameters.values(first)), None
    if files:
        setting = make_setting(description, tests[0].frequencies)
        with quiet():
            table = find_layout(Job(setting, fixed | tests[0].arguments | values), names).table
        path = table.with_name(table.name.replace('_sweep.csv', '_calibration.csv'))
        path.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # The workers of a cluster may not share this machine's temporary folder.
        near = (Path.cwd() if path is None else path.parent) if scheduler else None
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix='sfepy-maxwell-', dir=near)
        )
        machines = Machines(workers, scheduler, timeout)
        trials = Trials(description, tests, fixed, machines, stack, Path(scratch))
        outcomes = trials.begin(
            [Trial(index, values) for index in range(len(tests))],
            len(tests) * len(first),
            path and path.with_suffix(''),
            resume,
        )
        _choose_columns(tests, outcomes, uncertainties or {}, len(first))
        bar = stack.enter_context(progress_bar(1, 'calibrate', files and is_log_on_screen()))
        result = _result(Search(tests, parameters, trials, bar), tests, parameters, trials)
        bar.update()
    if path is not None:
        write_table(path, result.table())
        replace_plot(path.with_suffix('.png'), plot_calibration(result) if plot else None)
    return result


def _choose_columns(
    tests: list[MeasuredTest], outcomes: Sequence[Any], uncertainties: Mapping[str, Any], count: int
) -> None:
    for test, outcome in zip(tests, outcomes, strict=True):
        if outcome.error is not None:
            cause = outcome.error.removeprefix('ValueError: ')
            raise ValueError(f'the run of {test.label} fails with the guesses: {cause}')
        test.choose(list(max(outcome.rows, key=len)), uncertainties)
        test.predictions(outcome)
    columns = [column for test in tests for column in test.columns]
    names = list(dict.fromkeys(column.name for column in columns))
    for name in uncertainties.keys() - names:
        raise ValueError(
            f'uncertainties names {name!r}, which is not fitted; {suggest(name, names)}'
        )
    lacking = [column.name for column in columns if column.uncertainties is None]
    if 0 < len(lacking) < len(columns):
        raise ValueError(f'{lacking[0]} has no uncertainty; give one to all columns, or to none')
    if (n_rows := sum(len(column.x) for column in columns)) <= count:
        raise ValueError(f'{n_rows} measured values are too few for {count} parameters')


def _result(
    search: Search, tests: list[MeasuredTest], parameters: Parameters, trials: Trials
) -> Calibration:
    x = search.run()
    outcomes, names = search.outcomes(x), parameters.names
    columns = [
        FittedColumn(
            test.label, one.name, test.abscissa, one.x, one.values, model, one.residuals(model)
        )
        for test, outcome in zip(tests, outcomes, strict=True)
        for one, model in zip(test.columns, test.predictions(outcome), strict=True)
    ]
    residuals, is_weighed = (
        search.residuals_of(outcomes),
        tests[0].columns[0].uncertainties is not None,
    )
    least = 0.5 if is_weighed else max(NOTABLE, 3 * search.tolerance)
    odd = _misfitted(columns, least, is_weighed)
    noises = None if is_weighed else [one.other_noise() for test in tests for one in test.columns]
    sides = (search.differences(x, np.full(len(x), sign)) for sign in (1.0, -1.0))
    spread = spread_of(residuals, next(sides), next(sides), noises, not odd)
    for message in dict.fromkeys(message for one in outcomes for message in one.warnings):
        warn(f'with the fitted values, {message}')
    _warn_of_parameters(search, parameters, x, spread)
    _warn_of_residuals(columns, odd, residuals - search.residuals_of(outcomes, True), least)
    return Calibration(
        parameters.by_name(parameters.values(x)),
        parameters.by_name(spread.errors * parameters.slopes(x)),
        names,
        spread.correlation,
        [[names[at] for at in group] for group in [*spread.inseparable, *zip(spread.idle)]],
        columns,
        trials.n_runs,
        trials.n_resumed,
    )


def _warn_of_parameters(search: Search, parameters: Parameters, x: Array, spread: Spread) -> None:
    names, values = parameters.names, parameters.values(x)
    for at in spread.idle:
        warn(f'{names[at]} changes no fitted column near {values[at]:.4g}, so it stays unknown')
    for group in spread.inseparable:
        listed = listing([names[at] for at in group])
        warn(
            f'the data cannot tell {listed} apart; fix one of them, or add a test of another kind'
            if len(group) > 1
            else f'the data hardly determine {listed}; fix it, or add a test that feels it'
        )
    is_held = np.minimum(x - parameters.bounds[0], parameters.bounds[1] - x) < 10 * search.step
    for at in np.flatnonzero(is_held).tolist():
        warn(f'{names[at]} has ended at its bound, {values[at]:.4g}, so the errors do not hold')
    least = max(10 * search.step, 3 * search.tolerance)
    is_short = np.abs(spread.remaining) > np.maximum(least, spread.errors / 2)
    if is_short.any() and not is_held.any():
        cause = f', where trials failed ({search.failures[-1]})' if search.failures else ''
        warn(
            f'the search has stopped short of the best {names[is_short.argmax()]}{cause}; '
            'calibrate again from these values, or from others'
        )


def _rms(values: Array) -> float:
    return float(np.mean(values**2) ** 0.5)


def _misfitted(columns: list[FittedColumn], least: float, is_weighed: bool) -> list[str]:
    """The names of the columns whose residuals are too large or too smooth to be their noise."""
    found = []
    for one in columns:
        size, most = _rms(one.residuals), 1.3 + 3 / np.sqrt(len(one.x)) if is_weighed else GROSS
        found += [one.name] * bool(size > most or (size > least and is_systematic(one.residuals)))
    return list(dict.fromkeys(found))


def _warn_of_residuals(
    columns: list[FittedColumn], odd: list[str], bends: Array, least: float
) -> None:
    """`bends` is what straight lines between the time points would change in the residuals."""
    if _rms(bends) > max(least, *(_rms(one.residuals) for one in columns)):
        warn(
            "the run's time points are too far apart for the rows of the data between them, which "
            'biases the fit; give the solver more, or the times of the data'
        )
    if odd:
        warn(
            f'the residuals of {listing(odd)} are not noise, being too large or too smooth, so the '
            'standard errors do not hold. The model misses something, a unit or the sign of a '
            'phase differs, or the search has found a poor minimum; look at the plot'
        )


def calibrate_command(
    file: str,
    data: list[list[str]],
    guess: list[str],
    define: list[str],
    bounds: list[str],
    uncertainty: list[str],
    timeout: float | None,
    fresh: bool,
    **machines: Any,
) -> str:
    """Do what `sfepy-maxwell calibrate` does, and return what to tell the user."""
    guesses, limits, uncertainties = (
        parse_arguments(join_definitions(flags)) for flags in (guess, bounds, uncertainty)
    )
    result = calibrate(
        file,
        [(path, parse_arguments(join_definitions(arguments))) for path, *arguments in data],
        guesses,
        join_definitions(define),
        bounds=limits,
        uncertainties=uncertainties,
        timeout=TIMEOUT if timeout is None else timeout,
        resume=not fresh,
        **machines,
    )
    return (
        f'{result}\nThe table and the plot, *_calibration.csv and .png, are in the output folder.'
    )
