"""Where batches run: in this process, on local cores, or on a Dask cluster."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import cache
from multiprocessing import Pipe
from typing import Any

from linksim.errors import InputError, shown
from linksim.memory import machine_bytes
from linksim.scenario.rules.memory import drop_bytes, require_memory
from linksim.scenario.schema import Settings
from linksim.study.running import drop_progress
from linksim.study.running.batch import Batch, Work, one_blas_thread, run_batch
from linksim.study.running.cluster import open_cluster
from linksim.study.running.pool import Pool, submitter

MAX_WORKERS = 1024
_REPORT_SECONDS = 0.5
_LISTENING = threading.Lock()


def check_choice(workers: object, scheduler: object) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("workers and scheduler are both given; choose local workers or Dask")
    if workers is not None and not (type(workers) is int and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers = {shown(workers)}: give a whole number from 1 to {MAX_WORKERS}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler = {shown(scheduler)}: give an address like tcp://HOST:8786")


def local_workers(asked: int | None, scenarios: Sequence[Settings], logged: bool) -> int:
    """Unless asked, one for each core that the memory allows. What cannot fit is refused."""
    needs = [drop_bytes(scenario, logged) for scenario in scenarios]
    if needs:
        require_memory(scenarios[needs.index(max(needs))], logged)
    if asked:
        return asked
    from joblib import cpu_count

    return int(max(min(cpu_count(), machine_bytes() / max(needs, default=1)), 1))


def describe(asked: int | None, workers: int, scheduler: str | None) -> str:
    if scheduler is not None:
        return f"Dask at {scheduler}"
    return "1 worker" if workers == 1 else f"{'' if asked else 'up to '}{workers} workers"


def open_pool(workers: int, scheduler: str | None) -> contextlib.AbstractContextManager[Pool]:
    if scheduler is not None:
        return open_cluster(scheduler)
    if workers == 1:
        return contextlib.nullcontext(
            Pool(_run_here, lambda: 1, drop_progress.long_drops, queued=1)
        )
    return _local(workers)


def _run_here(work: Work, drops: range, log_from: int | None) -> "Future[Batch]":
    future: Future[Batch] = Future()
    with one_blas_thread():
        future.set_result(run_batch(work, drops, log_from))
    return future


@cache
def _lifeline() -> tuple[Any, Any]:
    """Our end and the workers' end. On every system, theirs breaks once we are gone."""
    return Pipe()


def _become_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, tell it of long drops, and do not outlive it."""

    def watch() -> None:
        with contextlib.suppress(OSError, EOFError):
            while not lifeline.poll(_REPORT_SECONDS):
                for report in drop_progress.long_drops():
                    lifeline.send((os.getpid(), report))
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _local(workers: int) -> Iterator[Pool]:
    from joblib.externals.loky import get_reusable_executor

    ours, theirs = _lifeline()
    reports: dict[int, tuple[float, tuple[int, float]]] = {}

    def listen() -> None:
        with _LISTENING:
            while ours.poll():
                worker, report = ours.recv()
                reports[worker] = time.monotonic(), report

    def long_drops() -> list[tuple[int, float]]:
        since = time.monotonic() - 4 * _REPORT_SECONDS
        return [report for heard, report in list(reports.values()) if heard > since]

    executor = get_reusable_executor(
        workers,
        timeout=60,
        initializer=_become_worker,
        initargs=(theirs,),
        env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    try:
        yield Pool(submitter(executor), lambda: workers, long_drops, listen)
    except BaseException:
        # Cutting the lifeline ends them. Asked to kill them, loky prints a KeyError for tasks
        # that are still waiting.
        ours.close()
        _lifeline.cache_clear()
        executor.shutdown(wait=True)
        raise
