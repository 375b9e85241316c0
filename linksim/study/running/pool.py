"""What the engine needs of the place where batches run."""

from collections.abc import Callable
from concurrent.futures import Executor, Future

from attrs import frozen

from linksim.study.running import shipping
from linksim.study.running.batch import Batch, Work

Submit = Callable[[Work, range, int | None], "Future[Batch]"]


@frozen
class Pool:
    """size: how many batches run at once.
    long_drops: as in study.running.drop_progress. Another thread calls it.
    attend: called while the engine waits. It raises if waiting is in vain.
    queued: batches to keep submitted for each worker, so that none waits.
    """

    submit: Submit
    size: Callable[[], int]
    long_drops: Callable[[], list[tuple[int, float]]]
    attend: Callable[[], None] = lambda: None
    queued: int = 4


def submitter(executor: Executor) -> Submit:
    receiver, packed = shipping.receiver(), list[tuple[Work, bytes]]()

    def submit(work: Work, drops: range, log_from: int | None) -> "Future[Batch]":
        if not packed or packed[0][0] is not work:
            packed[:] = [(work, shipping.pack(work))]
        return executor.submit(receiver, packed[0][1], drops, log_from)

    return submit
