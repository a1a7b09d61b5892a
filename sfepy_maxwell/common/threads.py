"""Sharing the cores: how many there are, and keeping thread pools out of each other's way."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar('Result')

MOST_THREADS = 16  # The memory's bandwidth is used up with fewer than this.
_MEMBERSHIP = Path('/proc/self/cgroup')
_GROUPS = Path('/sys/fs/cgroup')


def control_groups(resource: str) -> Iterator[Path]:
    """The folders in which Linux may limit this process's 'cpu' or 'memory'.

    They are its own groups, and all above them.
    """
    groups = {Path()}  # A container sees its own group at the top.
    with suppress(OSError):
        for line in os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines():
            controllers, _, group = line.partition(':')[2].partition(':')
            if not controllers or resource in controllers.split(','):
                own = Path(group.lstrip('/'))
                groups |= {own, *own.parents}
    for mount in ('', resource, f'{resource},cpuacct', f'cpuacct,{resource}'):
        yield from (_GROUPS / mount / group for group in groups)


def _quotas(group: Path) -> Iterator[int]:
    """The cores' worth of time that a group may use, in cgroup version 2 or 1."""
    for names in (['cpu.max'], ['cpu.cfs_quota_us', 'cpu.cfs_period_us']):
        with suppress(OSError, ValueError):  # A quota of 'max' or -1 is no limit.
            words = b' '.join((group / name).read_bytes() for name in names).split()
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def count_cores() -> int:
    """How many cores this process may use.

    Returns
    -------
    The least of the machine's cores, the CPU affinity, and any container's quota, rounded up.
    """
    limits = [quota for group in control_groups('cpu') for quota in _quotas(group)]
    if hasattr(os, 'sched_getaffinity'):
        limits.append(len(os.sched_getaffinity(0)))
    return min([os.cpu_count() or 1, *limits])


@functools.cache
def count_threads() -> int:
    """How many threads share a sparse product: one for each core, or OMP_NUM_THREADS if fewer."""
    wanted = os.environ.get('OMP_NUM_THREADS', '').partition(',')[0].strip()
    return min(count_cores(), (wanted.isdecimal() and int(wanted)) or MOST_THREADS)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, and so needs its own pool."""
    return ThreadPoolExecutor(count_threads(), 'sfepy-maxwell')


def in_threads(function: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
    """Like `map`, on all cores. The function must spend its time in NumPy or SciPy."""
    items = list(items)
    if len(items) < 2 or count_threads() == 1:
        return map(function, items)
    context = copy_context()  # It holds NumPy's `errstate`.
    return _pool(os.getpid()).map(lambda item: context.copy().run(function, item), items)


@functools.cache
def _bundled_blas() -> Any:
    return ThreadpoolController().select(prefix='libscipy_openblas')


def single_threaded_numpy() -> Any:
    """A context in which the BLAS of NumPy's and SciPy's wheels uses one thread.

    A step's products are too short to share, and idle threads that spin while they wait take
    the cores from the factorization's own.
    """
    return _bundled_blas().limit(limits=1)
