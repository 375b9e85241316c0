"""Integer time, the order of things that happen at the same instant, and a drop's processes."""

from collections.abc import Generator
from enum import IntEnum
from typing import Any, TypeAlias, TypeVar, cast

import simpy

_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[simpy.Event, Any, _Result]


class Rank(IntEnum):
    """Lower goes first. SimPy keeps 0 and 1 for starting and waking processes.

    So work that ends with the block still counts, a message that arrives then is stale, a pilot
    sees a change at its own instant, an acknowledgement beats a timeout, and a slot starts with
    all that has happened by then.
    """

    BASE_STATION = 2
    BLOCK_END = 3
    BACKHAUL = 4
    SURFACE = 5
    CONTROLLER = 6
    PILOT = 7
    TIMEOUT = 8
    SLOT = 9


class Moment(simpy.Event):
    """SimPy's Timeout, with a rank.

    SimPy has no public way to trigger an event for later at a priority. So this sets two of its
    private attributes, as Timeout does, and tests/timeline/test_clock.py guards that.
    """

    _ok, _value = True, None

    def __init__(self, clock: "Clock", delay_ns: int, rank: Rank) -> None:
        self.env, self.callbacks = clock, []
        clock.schedule(self, rank, delay_ns)  # type: ignore[arg-type]


class Clock(simpy.Environment):
    """SimPy's environment, counting whole nanoseconds."""

    now_ns: int = simpy.Environment.now  # type: ignore[assignment]

    def __init__(self) -> None:
        super().__init__()
        self._running: dict[simpy.Event, Steps[Any]] = {}

    def at(self, time_ns: int, rank: Rank) -> Moment:
        return Moment(self, time_ns - self.now_ns, rank)

    def after(self, delay_ns: int, rank: Rank) -> Moment:
        return Moment(self, delay_ns, rank)

    def start(self, steps: Steps[Any]) -> simpy.Process:
        """A process that can be stopped, and whose exception ends the drop."""
        process = simpy.Process(self, steps)
        process.callbacks.append(self._ended)
        self._running[process] = steps
        return process

    def stop(self, process: simpy.Process) -> None:
        """End it on the spot. An interrupt would come later, and could be caught."""
        if steps := self._running.pop(process, None):
            steps.close()

    def stop_all(self) -> None:
        """Waiting processes hold their entities, and so a drop's arrays, until they are stopped."""
        while self._running:
            self._running.popitem()[1].close()

    def _ended(self, process: simpy.Event) -> None:
        self._running.pop(process, None)
        if not process.ok:
            # SimPy would raise a copy, without the user's frames.
            raise cast(BaseException, process.value)
