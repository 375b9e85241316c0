"""A batch of consecutive drops: the unit of parallel work and of storage."""

import gc
import pickle
import time
import traceback
import uuid
from contextlib import AbstractContextManager
from functools import cache

import numpy as np
from attrs import Factory, frozen
from threadpoolctl import ThreadpoolController

from linksim.arrays import Array
from linksim.errors import DropError, InputError, LinksimError
from linksim.protocols.from_scenario import setup_of
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.study.running import drop_progress
from linksim.study.running.samples import Samples
from linksim.study.storing.fingerprint import fingerprint
from linksim.study.storing.rows import NO_DELAYS, Rows
from linksim.timeline.drop import run_drop
from linksim.timeline.records.ledger import Outcome
from linksim.trace.writer import EventLog
from linksim.world.inputs import Inputs
from linksim.world.streams import Streams

# A finished drop is a reference cycle. Past this many channel entries it is freed at once.
_LARGE_DROP = 100_000


@frozen
class Work:
    """A scenario, and what its files held when the run began. `sampled` work makes a data set."""

    settings: Settings
    contents: dict[str, str]
    token: uuid.UUID = Factory(uuid.uuid4)
    sampled: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "Work":
        return cls(settings, Inputs.read(settings).contents())

    def inputs(self) -> Inputs:
        inputs = Inputs.read(self.settings, self.token)
        for key, content in inputs.contents().items():
            if content != self.contents[key]:
                raise InputError(
                    f"{key} has changed since the run began, or a worker has another version. "
                    "Finished batches used the old content, and are kept; put it back to resume, "
                    "or use a new folder"
                )
        return inputs


@frozen
class Crash:
    drop: int
    error: str
    traceback: str

    @classmethod
    def of(cls, drop: int, error: BaseException) -> "Crash":
        kind = "" if isinstance(error, LinksimError) else f"{type(error).__name__}: "
        trace = getattr(error, "trace", "") or "".join(traceback.format_exception(error))
        return cls(drop, f"{kind}{error}", trace)

    def as_error(self) -> DropError:
        error = DropError(f"drop {self.drop} failed: {self.error}")
        error.add_note(self.traceback)
        return error


@frozen(eq=False)
class Batch:
    """`rows` is (drops, blocks × cells). After a crash it holds the drops that came before.

    `seconds` is how long it took, and is not stored. `delays` are the packets', as Rows gives them.
    `samples` are a data set's arrays.
    """

    first: int
    rows: Array
    log: bytes
    crash: Crash | None = None
    seconds: float = 0.0
    delays: Array = NO_DELAYS
    samples: dict[str, Array] = Factory(dict)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The kernels use its BLAS, which must be loaded to be found.

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Threads slow these small matrices down, and would let the core count change last digits."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


def run_batch(work: Work, drops: range, log_from: int | None) -> Batch:
    """`log_from` is the run's first drop, from which detailed blocks count; None for no log."""
    settings, inputs = work.settings, work.inputs()

    def detail(drop: int, block: int) -> bool:
        return (drop - (log_from or 0)) * settings.blocks + block < settings.log.detail_blocks

    log = EventLog(None if log_from is None else detail)
    rows = Rows(drops, settings)
    lines: list[bytes] = []
    entries = settings.users.count * settings.bs.antennas * derived.elements(settings)
    large = entries * derived.cells(settings) > _LARGE_DROP
    protocol = _protocol_state(settings)
    crash, samples, began = None, None, time.perf_counter()

    def keep(outcome: Outcome) -> None:
        rows.keep(outcome)
        if samples:
            samples.keep(outcome)

    try:
        setup = setup_of(settings, inputs)
        samples = Samples(drops, setup) if work.sampled else None
        for streams in Streams.in_turn(settings.seed, drops):
            with drop_progress.watching(streams.drop) as show:
                run_drop(setup, streams, log, keep, show)
            lines.append(log.take())
            if large:
                gc.collect()
    except MemoryError as error:
        # Not the drop's fault: it would run on a larger machine.
        raise InputError(f"a drop ran out of memory ({error}); lower its sizes") from None
    except Exception as error:
        crash = Crash.of(drops[len(lines)], error)
    seconds = time.perf_counter() - began
    done = rows.array()[: len(lines)]
    done["leaked"] = _protocol_state(settings) != protocol
    return Batch(
        drops.start,
        done,
        b"".join(lines),
        crash,
        seconds,
        rows.delays(),
        samples.arrays if samples else {},
    )


def _protocol_state(settings: Settings) -> object:
    """All that the user's protocol could carry from one drop to the next."""
    protocol = settings.protocol.name
    if isinstance(protocol, str):
        return None
    shared_random = pickle.dumps(np.random.get_state())  # noqa: NPY002 (the one to watch)
    return fingerprint(protocol.function), shared_random
