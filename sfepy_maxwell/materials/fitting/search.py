"""The search for a few good arms: add the most useful, and take out the least, in turn."""

from collections.abc import Callable

import numpy as np

from .projection import FitProblem, ProjectedFit

MAX_ARMS = 100

_EXCHANGES = 8


def densest(problem: FitProblem) -> ProjectedFit:
    """Practically the best of all fits: on a fine grid of times the problem is convex."""
    return problem.solve(problem.grid(8))


def fewest_arms(
    problem: FitProblem, is_enough: Callable[[ProjectedFit], bool], most: int
) -> ProjectedFit:
    """The fewest arms that are enough, or else the best fit with at most `most`."""
    solution = _grow(problem, is_enough, most)
    while len(solution) and is_enough(solution):
        smaller = _improve(problem, _remove_arm(problem, solution), is_enough)
        if not is_enough(smaller):
            break
        solution = smaller
    return _improve(problem, solution, is_enough)


def _grow(
    problem: FitProblem, is_enough: Callable[[ProjectedFit], bool], most: int
) -> ProjectedFit:
    solution = problem.solve(np.empty(0))
    for _ in range(2 * most):  # A step may lose an arm as it gains one.
        if len(solution) >= most or is_enough(solution):
            break
        larger = _add_arm(problem, solution)
        if larger.cost > (1 - 1e-5) * solution.cost:
            break
        solution = larger
    return solution


def _improve(
    problem: FitProblem, solution: ProjectedFit, is_enough: Callable[[ProjectedFit], bool]
) -> ProjectedFit:
    """Leave a local minimum by moving an arm from where it does least to where it does most."""
    for _ in range(_EXCHANGES):
        if not len(solution) or is_enough(solution):
            break
        other = _add_arm(problem, solution)
        if len(other) > len(solution):
            other = _remove_arm(problem, other)
        if other.cost > (1 - 1e-3) * solution.cost:
            break
        solution = other
    polished = problem.refine(solution.log_tau, tolerance=1e-9, steps=100)
    # A smaller sum of squares can still take one of two curves past the tolerance.
    return solution if is_enough(solution) and not is_enough(polished) else polished


def _add_arm(problem: FitProblem, solution: ProjectedFit) -> ProjectedFit:
    # A few arms are cheap to refine, and have the most distinct minima.
    times = problem.best_additions(solution, count=3 if len(solution) < 8 else 1)
    trials = [
        problem.refine(np.append(solution.log_tau, time), tolerance=1e-3, steps=20)
        for time in times
    ]
    return min([solution, *trials], key=lambda trial: trial.cost)


def _remove_arm(problem: FitProblem, solution: ProjectedFit) -> ProjectedFit:
    """Merge the two neighbours that lose least by it, or drop the first or the last arm."""
    log_tau, weights = solution.log_tau, solution.weights
    starts = [log_tau[1:], log_tau[:-1]]
    for arm in range(len(solution) - 1):
        merged = np.average(log_tau[arm : arm + 2], weights=weights[arm : arm + 2])
        starts.append(np.r_[log_tau[:arm], merged, log_tau[arm + 2 :]])
    starts.sort(key=lambda start: problem.solve(start).cost)
    return min(
        (problem.refine(start, tolerance=1e-4, steps=30) for start in starts[:3]),
        key=lambda trial: trial.cost,
    )
