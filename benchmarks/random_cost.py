"""The time of random_response, over that of a sweep of 200 frequencies on the same model.

python benchmarks/random_cost.py
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from timing import show

import sfepy_maxwell
from sfepy_maxwell.examples import example_path

CASES = [
    ('sandwich_beam', {'core_loss_factor': 0.01}, 20, 2000),
    ('sandwich_beam', {'core_loss_factor': 1.0}, 20, 2000),
    ('laminate', {}, 20, 50_000),
    ('mount', {}, 10, 2000),
]


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


if __name__ == '__main__':
    for name, arguments, low, high in CASES:
        path, options = example_path(name), {'define_args': arguments, 'files': False}
        calls = (
            partial(sfepy_maxwell.random_response, path, ([low, high], [1, 1]), **options),
            partial(sfepy_maxwell.sweep, path, f'{low}:{high}:200', **options),
        )
        ours, sweep = (min(seconds(call) for _ in range(2)) for call in calls)
        show(f'{name} {arguments}', ours, sweep, target='2')
