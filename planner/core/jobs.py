"""Runs many independent jobs on local cores or on a Dask cluster. A job that kills its worker costs only itself."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from planner.core.time_limit import TimeLimit
from planner.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 15


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    stop: TimeLimit,
    cores: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Result | None]]:
    """Call `work` on each job, and yield (index, result) as each ends, until the time limit is reached.

    The result is None if the job killed its worker. `scheduler` is the address of a Dask cluster.
    """
    check_runner(cores, scheduler)
    return (
        _run_locally(work, jobs, stop, cores or -1) if scheduler is None else _run_on_dask(work, jobs, stop, scheduler)
    )


def check_runner(cores: int | None, scheduler: str | None) -> None:
    """Raise an InputError if --jobs is out of range or is given together with --scheduler."""
    if cores is not None and scheduler is not None:
        raise InputError("work goes to local cores or to a scheduler, not both; leave out --jobs or --scheduler")
    if cores is not None and cores < 1 and cores != -1:
        raise InputError(f"--jobs is {cores}; use 1 or more")


def _run_numbered(work: Callable[[Job], Result], number: int, job: Job) -> tuple[int, Result]:
    return number, work(job)


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _closing_quietly(results: Any) -> Iterator[Any]:
    """Close joblib's generator on exit, without its warning about cancelled jobs."""
    try:
        yield results
    finally:
        with warnings.catch_warnings(action="ignore"):
            results.close()


def _run_locally(
    work: Callable[[Job], Result], jobs: Sequence[Job], stop: TimeLimit, cores: int
) -> Iterator[tuple[int, Result | None]]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    left, suspects = dict(enumerate(jobs)), 0
    while left and not stop.due():
        # After a death, the jobs that may have been running go one by one, to find the one to blame.
        batch = list(left.items())[: 1 if suspects else None]
        pool = Parallel(cores, return_as="generator_unordered", batch_size=1, initializer=_leave_ctrl_c_to_the_parent)
        try:
            with _closing_quietly(pool(delayed(_run_numbered)(work, *item) for item in batch)) as results:
                for number, result in results:
                    del left[number]
                    yield number, result
                    if left and stop.due():
                        break
        except TerminatedWorkerError:
            if suspects:
                del left[batch[0][0]]
                yield batch[0][0], None
            else:
                suspects = 2 * effective_n_jobs(cores) + 1
        suspects = max(suspects - 1, 0)


def _run_on_dask(
    work: Callable[[Job], Result], jobs: Sequence[Job], stop: TimeLimit, address: str
) -> Iterator[tuple[int, Result | None]]:
    try:
        from distributed import Client
    except ImportError:
        advice = "install ambuplan with its 'cluster' extra (pip install '.[cluster]' in its folder)"
        raise InputError(f"--scheduler needs Dask; {advice}") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address} ({error}); check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no worker; start one with 'dask worker {address}'"
            ) from None
        # A death is also blamed on the other jobs of that worker, so each gets a second try by itself.
        suspects = []
        for number, result in _submit_and_gather(client, work, dict(enumerate(jobs)), stop):
            if result is None:
                suspects.append(number)
            else:
                yield number, result
        for number in suspects:
            yield from _submit_and_gather(client, work, {number: jobs[number]}, stop)


def _submit_and_gather(
    client: Any, work: Callable[[Job], Result], jobs: dict[int, Job], stop: TimeLimit
) -> Iterator[tuple[int, Result | None]]:
    from distributed import KilledWorker, as_completed

    numbers = dict(zip(client.map(work, list(jobs.values()), pure=False), jobs, strict=True))
    ending = as_completed(numbers, loop=client.loop)
    while numbers and not stop.due():
        if not ending.has_ready():
            time.sleep(0.02)
            continue
        future = next(ending)
        try:
            result = future.result()
        except KilledWorker:
            result = None
        except Exception as error:  # `work` reports its own faults, so this is the cluster's
            raise InputError(f"the cluster failed ({error!r}); each worker needs this version of ambuplan") from None
        yield numbers.pop(future), result
