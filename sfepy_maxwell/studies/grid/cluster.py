"""Handing cases to a Dask cluster. Without a scheduler they go to local.py, and need no Dask."""

import logging
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ...common.messages import import_extra
from .job import Job, Outcome
from .local import LocalPool
from .process import run_job


def _distributed() -> Any:
    return import_extra('distributed', 'cluster', 'running cases on a scheduler')


def _task(job: Job, threads: int) -> Outcome:
    """Runs in a thread of a worker. Dask only marks a running task as cancelled."""
    worker = _distributed().get_worker()
    key = worker.get_current_task()

    def is_wanted() -> bool:
        return (
            worker.status.name not in ('closing', 'closed', 'failed')
            and getattr(worker.state.tasks.get(key), 'state', 'cancelled') != 'cancelled'
        )

    outcome = run_job(job, threads, is_wanted)
    if outcome.error and worker.status.name in ('closing', 'closed'):
        raise _distributed().Reschedule  # The case is not to blame.
    return outcome


@dataclass(frozen=True)
class ClusterPool:
    """The workers of a Dask cluster."""

    client: Any
    threads: int  # For each case.
    timeout: float
    name: str
    is_serial: bool = False

    def _count_workers(self) -> int:
        with suppress(OSError, RuntimeError):
            if self.client.status == 'running':
                return len(self.client.nthreads())
        raise ConnectionError(f'lost the connection to {self.name}; run again to resume')

    def wait_for_worker(self) -> None:
        deadline = time.monotonic() + self.timeout
        while not self._count_workers():
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f'{self.name} has had no workers for {self.timeout:g} s; start '
                    'some with `dask worker ADDRESS`, or allow a longer timeout'
                )
            time.sleep(0.1)

    def run(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Outcome]]:
        """The outcomes as they arrive. Dask itself reruns the cases of a worker that dies."""
        waiting = {
            self.client.submit(
                _task, job, self.threads, priority=-index, key=f'case-{uuid.uuid4().hex}'
            ): index
            for index, job in jobs.items()
        }
        while waiting:
            done = [future for future in waiting if future.done()]
            for future in sorted(done, key=lambda future: future.status != 'finished'):
                yield waiting.pop(future), self._outcome(future)
            if not done:
                self.wait_for_worker()
                time.sleep(0.1)

    def _outcome(self, future: Any) -> Outcome:
        try:
            return future.result()
        except Exception as error:
            self._count_workers()
            if isinstance(error, _distributed().KilledWorker):
                return Outcome('every worker that ran it has died')
            return Outcome(
                f'{type(error).__name__} on the cluster, whose scheduler and workers '
                f'need the same sfepy-maxwell and Dask as this machine: {error}'
            )


def check_options(workers: Any, scheduler: Any, timeout: Any) -> None:
    if workers is not None and scheduler is not None:
        raise ValueError('give either workers or a scheduler: a cluster has its own workers')
    if workers is not None and (type(workers) is not int or workers < 1):
        raise ValueError(f'workers is {workers!r}, but must be a whole number from 1 on')
    if not (isinstance(timeout, int | float) and 0 < timeout < 1e9):
        raise ValueError(f'timeout is {timeout!r}, but must be a positive number of seconds')
    if scheduler is None:
        return
    comm = _distributed().comm
    try:
        comm.get_address_host_port(scheduler)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f'scheduler is {scheduler!r}, but must be an address with a port, such as '
            'tcp://127.0.0.1:8786'
        ) from error


def _remote(stack: ExitStack, scheduler: str, timeout: float) -> ClusterPool:
    log = logging.getLogger('distributed.client')  # It would bury our message in tracebacks.
    stack.callback(log.setLevel, log.level)
    log.setLevel(logging.CRITICAL)
    try:
        client = _distributed().Client(scheduler, timeout=timeout, set_as_default=False)
    except Exception as error:
        raise ConnectionError(f'cannot reach a Dask scheduler at {scheduler}: {error}') from error
    stack.callback(client.close)
    # A Dask thread is one core.
    return ClusterPool(client, 1, timeout, f'the cluster at {scheduler}')


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, timeout: float, n_cases: int
) -> Iterator[LocalPool | ClusterPool]:
    """Leaving the block stops the cases that still run. An existing cluster stays up."""
    with ExitStack() as stack:
        if scheduler is None:
            yield stack.enter_context(closing(LocalPool(workers, n_cases)))
        else:
            pool = _remote(stack, scheduler, timeout)
            pool.wait_for_worker()
            yield pool
