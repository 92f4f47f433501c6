"""Where jobs run: in local processes, on a Dask cluster, or on any other executor."""

import contextlib
import functools
import os
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from typing import Any

from solvedgym.agents import extras
from solvedgym.core import checks
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.experiments.records import Run
from solvedgym.experiments.running.jobs import Job, run_job
from solvedgym.experiments.running.processes import Pool

Progress = Callable[[Job, float], None]
#: Does the jobs, and hands each record to the last argument as soon as it is there.
Runner = Callable[[Sequence[Job], Progress, Callable[[Run], None]], None]

_IDLE_SECONDS = 30.0
_pools: dict[int, Pool] = {}  # by process id, since a fork must not use its parent's workers
_ended_calls: set[str] = set()  # an executor's threads see this; its processes get Ctrl-C themselves


@contextlib.contextmanager
def runner(executor: Any, workers: int | None) -> Iterator[Runner]:
    """Check the choice, and connect if it is an address."""
    if executor is None:
        count = _cores() if workers is None else checks.whole(workers, "workers")
        yield functools.partial(_locally, count) if count else _in_process
    elif workers is not None:
        raise InvalidModel(
            "workers counts local processes, and an executor has its own. Give one of the two."
        )
    elif isinstance(executor, str):
        with _connect(executor) as client:
            yield functools.partial(_on_cluster, client)
    elif hasattr(executor, "get_executor"):
        yield functools.partial(_on_cluster, executor)
    elif isinstance(executor, Executor):
        yield functools.partial(_on_executor, executor)
    else:
        wanted = "a Dask client, a scheduler's address or a concurrent.futures.Executor"
        raise InvalidModel(f"executor must be {wanted}, not {shown(executor)}.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Any:
    extras.require("distributed", "A cluster")
    from distributed import Client

    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidModel(f"No Dask scheduler answers at {shown(address)}: {error}") from None


def _in_process(jobs: Sequence[Job], progress: Progress, done: Callable[[Run], None]) -> None:
    for job in jobs:
        done(run_job(job, functools.partial(progress, job)))


def _locally(count: int, jobs: Sequence[Job], progress: Progress, done: Callable[[Run], None]) -> None:
    ended = threading.Event()
    with contextlib.closing(Pool()) as pool, ThreadPoolExecutor(count) as threads:

        def task(job: Job) -> Run:
            return pool.run(job, functools.partial(progress, job), ended.is_set)

        try:
            _collect({threads.submit(task, job): job for job in jobs}, done)
        finally:
            ended.set()


def _run_isolated(job: Job, cancelled: Callable[[], bool]) -> Run:
    """For another executor's workers, whose threads would share the global random generators."""
    pool = _pools.setdefault(os.getpid(), Pool())
    try:
        return pool.run(job, lambda share: None, cancelled)
    finally:
        timer = threading.Timer(_IDLE_SECONDS, pool.close)
        timer.daemon = True
        timer.start()


def _on_executor(executor: Executor, jobs: Sequence[Job], _: Progress, done: Callable[[Run], None]) -> None:
    call = uuid.uuid4().hex
    try:
        _collect({executor.submit(_task, job, call): job for job in jobs}, done)
    finally:
        _ended_calls.add(call)


def _task(job: Job, call: str) -> Run:
    return _run_isolated(job, lambda: call in _ended_calls)


def _on_cluster(client: Any, jobs: Sequence[Job], _: Progress, done: Callable[[Run], None]) -> None:
    executor = client.get_executor(pure=False)
    try:
        _collect({executor.submit(_dask_task, job): job for job in jobs}, done)
    finally:
        with contextlib.suppress(Exception):  # a scheduler that is gone has nothing to cancel
            executor.shutdown(wait=False)  # cancels every task, also those of a half-done submission


def _dask_task(job: Job) -> Run:
    """Dask cannot stop a running task. It marks it as cancelled, also when its client is gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return _run_isolated(job, lambda: task.state == "cancelled")


def _collect(futures: dict[Future[Run], Job], done: Callable[[Run], None]) -> None:
    try:
        for future in as_completed(futures):
            done(_result(future, futures[future]))
    finally:
        for future in futures:
            future.cancel()


def _result(future: Future[Run], job: Job) -> Run:
    """Trouble with the executor is no fault of a run, so it is not recorded as one."""
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask has seen it take down several workers
            return job.record(error=str(error))
        remedy = "Finished runs are kept, and the same call resumes."
        raise ConnectionError(f"The executor failed with {error!r}. {remedy}") from error
