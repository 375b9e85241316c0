"""Running batches on a Dask cluster, which may fall apart meanwhile."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from typing import Any

from linksim.errors import InputError, LinksimError, shown
from linksim.study.running import drop_progress
from linksim.study.running.pool import Pool, submitter

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
# Long enough for a nanny to restart its worker.
LOST_WORKERS_SECONDS = 20.0
_LOGGERS = (
    "distributed",
    "distributed.client",
    "tornado.application",
    "asyncio",
    "concurrent.futures",
)
_KEPT = "Finished batches in the output folder are kept, and the same command resumes"


@contextlib.contextmanager
def open_cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; in a clone of linksim, run: pip install ".[cluster]"'
        ) from None
    with _quiet_loggers(), _pool_at(Client, address) as pool:
        yield pool


@contextlib.contextmanager
def _quiet_loggers() -> Iterator[None]:
    """They print tracebacks for a lost scheduler or a cancelled task, which we report ourselves."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    try:
        for logger in levels:
            logger.setLevel(logging.CRITICAL)
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextlib.contextmanager
def _pool_at(new_client: Any, address: str) -> Iterator[Pool]:
    try:
        client = new_client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"scheduler = {shown(address)}: {error}; check that `dask scheduler` runs there"
        ) from None
    watch = _Watch(client, address)
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"{address} has no workers; start one: dask worker {address}"
            ) from None
        executor = client.get_executor(pure=False)
        try:
            watch.attend()
            yield Pool(submitter(executor), watch.size, watch.long_drops, watch.attend)
        except Exception:
            watch.require_scheduler()  # Its loss shows as any of a dozen errors.
            raise
        finally:
            with contextlib.suppress(Exception):
                executor.shutdown(wait=False)


class _Watch:
    """Dask itself would wait for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._asked, self._staffed = 0, -math.inf, time.monotonic()
        self._lost = False

    def size(self) -> int:
        return max(self._threads, 1)

    def require_scheduler(self) -> None:
        try:
            self._lost = self._lost or self._client.status != "running"
            if not self._lost:
                self._threads = sum(self._client.nthreads().values())
        except Exception:
            self._lost = True
        if self._lost:
            raise LinksimError(f"the scheduler at {self._address} was lost. {_KEPT}") from None

    def attend(self) -> None:
        now = time.monotonic()
        if now - self._asked < 1:
            return
        self._asked = now
        self.require_scheduler()
        if self._threads:
            self._staffed = now
        elif now - self._staffed > LOST_WORKERS_SECONDS:
            raise LinksimError(f"{self._address} has lost all its workers. {_KEPT}")

    def long_drops(self) -> list[tuple[int, float]]:
        try:
            answers = self._client.run(drop_progress.long_drops, on_error="ignore")
        except Exception:
            return []
        return [(drop, share) for answer in answers.values() for drop, share in answer]
