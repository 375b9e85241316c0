"""Running the drops of one or more scenarios, and adding them up in a fixed order."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from attrs import define, evolve, frozen

from linksim.errors import LinksimError
from linksim.kernels.loading import prepare
from linksim.scenario import derived
from linksim.scenario.rules.protocol import require_agent
from linksim.scenario.rules.rulebook import scenario_notes
from linksim.scenario.scenario import Scenario
from linksim.study import trained_drops
from linksim.study.analysis.statistics import Tally
from linksim.study.running.batch import Batch, Crash, Work
from linksim.study.running.pace import Pace
from linksim.study.running.pool import Pool
from linksim.study.running.stopping import CHECK_EVERY, StopRule
from linksim.study.running.workers import describe, local_workers, open_pool
from linksim.study.storing.store import Store
from linksim.study.storing.temporary_store import TemporaryStore

_POLL_SECONDS = 0.5


class Watcher(Protocol):
    def begin(self, total: int, stored: int, where: str) -> None:
        """The plan: drops in all, drops already stored, and where the rest will run."""

    def follow(self, long_drops: Callable[[], list[tuple[int, float]]]) -> None:
        """From now on, this tells how far any long drops have got."""

    def advance(self, drops: int, seconds_left: float) -> None:
        """Drops are done, or no longer needed. The time left is 0 until one has been timed."""


@define
class Job:
    """One scenario's drops, and how far they have been added up.

    `notes` are taken at the start, since its files may change afterwards. `sink` is handed
    each batch in its order.
    """

    index: int
    scenario: Scenario
    drops: range
    tally: Tally
    notes: list[str]
    work: Work
    stopped: str | None = None
    crash: Crash | None = None
    done: int = 0
    sink: Callable[[Batch], None] | None = None

    @classmethod
    def of(cls, index: int, scenario: Scenario, drops: range, samples: bool) -> "Job":
        require_agent(scenario)
        notes = list(scenario_notes(scenario))
        notes += [trained_drops.NOTE] * trained_drops.tests_on_them(scenario, drops)
        tally = Tally(scenario, samples)
        return cls(index, scenario, drops, tally, notes, Work.of(scenario))

    def going_on(self, drops: range) -> "Job":
        """Further drops for the same tally."""
        return evolve(self, drops=drops, stopped=None, done=0)

    def add(self, batch: Batch, rule: StopRule) -> None:
        if self.sink and not batch.crash:
            self.sink(batch)
        rows = batch.rows
        while len(rows) and not self.stopped:
            step = CHECK_EVERY - self.tally.drops % CHECK_EVERY if rule.active else len(rows)
            self.tally.add(rows[:step], batch.delays)
            rows, self.done = rows[step:], self.done + len(rows[:step])
            self.stopped = rule.reason(self.tally)
        if batch.crash and not self.stopped:
            # Skipping the drop would bias the mean, so the point ends here.
            self.stopped, self.crash = "failed", batch.crash
        if self.done == len(self.drops):
            self.stopped = self.stopped or "drops"


@define
class _Task:
    job: Job
    drops: range
    stored: bool
    future: "Future[Batch] | None" = None
    batch: Batch | None = None


def cover(drops: range, stored: Sequence[range]) -> Iterator[tuple[range, bool]]:
    """Cut `drops` into stored spans, marked True, and the gaps between them."""
    reached = drops.start
    for span in (*stored, range(drops.stop, drops.stop)):
        if span.start >= reached and span.stop <= drops.stop:
            if span.start > reached:
                yield range(reached, span.start), False
            if span:
                yield span, True
            reached = span.stop


def _until(condition: Callable[[], bool], tasks: Iterator[_Task]) -> Iterator[_Task]:
    """Unlike takewhile, it takes no task that it does not hand on."""
    while not condition() and (task := next(tasks, None)):
        yield task


@frozen
class Engine:
    """`log_from` is the first drop of a run with a log. `temporary` stands in for a store."""

    jobs: Sequence[Job]
    store: Store | None
    rule: StopRule
    watcher: Watcher | None
    log_from: int | None = None
    temporary: TemporaryStore | None = None

    def execute(self, workers: int | None, scheduler: str | None) -> None:
        total = sum(len(job.drops) for job in self.jobs)
        missing = [self._missing(job) for job in self.jobs]
        pace = Pace(missing)
        tasks = self._tasks(pace)
        to_run = [job.scenario for job, drops in zip(self.jobs, missing, strict=True) if drops]
        most = local_workers(workers, [] if scheduler else to_run, self.log_from is not None)
        if self.watcher:
            self.watcher.begin(total, total - sum(missing), describe(workers, most, scheduler))
        if scheduler is None:  # Before any worker starts, so that they find them compiled.
            groups = (group for each in to_run for group in derived.kernel_groups(each))
            prepare(list(dict.fromkeys(groups)))
        if scheduler is None and workers is None:
            with open_pool(1, None) as pool:
                self._drain(_until(pace.worth_workers, tasks), pool, pace)
            if (following := next(tasks, None)) is None:
                return
            tasks = itertools.chain([following], tasks)
        with open_pool(most, scheduler) as pool:
            self._drain(tasks, pool, pace)

    def _stored(self, job: Job) -> list[range]:
        return self.store.spans(job.index) if self.store else []

    def _missing(self, job: Job) -> int:
        spans = cover(job.drops, self._stored(job))
        return sum(len(span) for span, stored in spans if not stored)

    def _tasks(self, pace: Pace) -> Iterator[_Task]:
        for job in self.jobs:
            for span, stored in cover(job.drops, self._stored(job)):
                while span and not job.stopped:
                    size = len(span) if stored else pace.batch_size(job.index)
                    yield _Task(job, span[:size], stored)
                    span = span[size:]

    def _drain(self, tasks: Iterator[_Task], pool: Pool, pace: Pace) -> None:
        """Keep a window of batches in flight. Store each as it ends; add them up in order."""
        queue: deque[_Task] = deque()
        if self.watcher:
            self.watcher.follow(pool.long_drops)
        while True:
            pool.attend()
            window = pool.queued * pool.size()
            # A stored batch at the head goes first, since it may stop its point.
            while len(queue) < window and not (queue and queue[0].stored):
                task = next(tasks, None)
                if task is None:
                    break
                if not task.stored:
                    task.future = pool.submit(task.job.work, task.drops, self.log_from)
                queue.append(task)
            if not queue:
                return
            if queue[0].future:
                wait([task.future for task in queue if task.future], _POLL_SECONDS, FIRST_COMPLETED)
            for task in queue:
                if task.future and task.future.done():
                    task.batch, task.future = self._collect(task.job, task.future), None
                    pace.measure(task.job.index, len(task.drops), task.batch.seconds)
            while queue and not queue[0].future:
                self._add(queue.popleft(), pace, pool.size())

    def _collect(self, job: Job, future: "Future[Batch]") -> Batch:
        try:
            batch = future.result()
        except LinksimError:
            raise
        except Exception as error:
            cause = str(error.__cause__ or error).strip(' \n"').splitlines() or [""]
            raise LinksimError(
                f"a worker died, or the scenario could not be sent to it ({type(error).__name__}: "
                f"{cause[-1][:200]}). Finished batches are kept; try again with one worker"
            ) from error
        if self.store:
            self.store.save(job.index, batch)
        return batch

    def _add(self, task: _Task, pace: Pace, workers: int) -> None:
        job = task.job
        if job.stopped:
            return
        if task.batch is None:
            assert self.store is not None
            task.batch = self.store.load(job.index, task.drops)
        if self.temporary and not self.store:
            self.temporary.add(job.index, task.batch)
        before = job.done
        job.add(task.batch, self.rule)
        if job.stopped:
            pace.forget(job.index)
        if self.watcher:
            done = len(job.drops) if job.stopped else job.done
            self.watcher.advance(done - before, pace.seconds_left() / workers)
