"""`linksim.Simulation`: one drop, under the caller's hand."""

import contextlib
import json
import math
from collections import deque
from collections.abc import Iterator

from linksim import units
from linksim.arrays import Array
from linksim.errors import DropError, InputError
from linksim.measures.metrics import Metric
from linksim.phy.fading import Channels
from linksim.protocols.from_scenario import setup_of
from linksim.scenario.derived import nanoseconds
from linksim.scenario.rules.memory import require_memory
from linksim.scenario.scenario import Scenario, require_drop, require_scenario
from linksim.scenario.values.kinds import Quantity, read_as
from linksim.study.analysis.statistics import Tally
from linksim.study.running.batch import Crash, one_blas_thread
from linksim.study.storing.rows import Rows
from linksim.timeline.air.medium import Medium
from linksim.timeline.clock import Rank
from linksim.timeline.drop import Drop
from linksim.timeline.records.ledger import Outcome
from linksim.trace.events import Event
from linksim.trace.writer import EventLog
from linksim.world.streams import Streams

MAX_EVENTS = 1_000_000


class SurfaceView:
    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    @property
    def reflection(self) -> Array:
        """(G,): the reflection coefficients that the RIS really applies now."""
        return self._medium.reflection.copy()


class MediumView:
    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    @property
    def channels(self) -> Channels:
        """The true channels now: `direct` (K, M), `cascaded` (K, M, G), `combined(reflection)`."""
        truth = self._medium.true_channels()
        return Channels(truth.direct.copy(), truth.cascaded.copy())


class Simulation:
    """Steps through one drop's events, with the same numbers as `run(scenario, drop=drop)`.

    now: seconds from the drop's start.
    events: the events so far, as `read_log` gives them. Every block is logged in full.
    irs.reflection: (G,), the reflection coefficients that the RIS really applies.
    medium.channels: the true channels. User k's effective channel is
        direct[k] + cascaded[k] @ irs.reflection.
    metrics: over the blocks that have ended.

    Among several cells, `irs` and `medium` show cell 0 and its own links.
    Reading these does not affect the run. A mistake in your protocol raises DropError.

    >>> import linksim
    >>> sim = linksim.Simulation(linksim.Scenario({"backhaul.latency": "2 ms"}))
    >>> sim.run(until="4 ms")
    >>> sim.step()["event"], sim.now, sim.medium.channels.cascaded.shape
    ('backhaul.deliver', 0.0054, (4, 8, 16))
    """

    def __init__(self, scenario: Scenario, drop: int = 0) -> None:
        self._number = require_drop(require_scenario(scenario), drop)
        require_memory(scenario)
        self._rows = Rows(range(self._number, self._number + 1), scenario)
        self._log, self._ended = EventLog(lambda *_: True), 0
        self._scenario = scenario
        self._unseen: deque[Event] = deque()
        self._failure: DropError | None = None
        self.events: list[Event] = []
        with self._playing():
            self._drop = Drop(
                setup_of(scenario), Streams(scenario.seed, self._number), self._log, self._keep
            )
        medium = self._drop.cells[0].medium
        self.irs, self.medium = SurfaceView(medium), MediumView(medium)

    @property
    def now(self) -> float:
        return self._drop.clock.now_ns / 1e9

    @property
    def metrics(self) -> dict[str, Metric]:
        tally = Tally(self._scenario)
        tally.add(self._rows.array()[:, : self._ended], self._rows.delays())
        return tally.metrics()

    def step(self) -> Event | None:
        """Advance to the next event and return it, or None once the drop is over."""
        self._play_until_event(math.inf)
        if not self._unseen:
            return None
        self._show(1)
        return self.events[-1]

    def run(self, until: float | str | None = None) -> None:
        """Advance to this time from the drop's start, its events included, or else to the end."""
        clock, last = self._drop.clock, math.inf
        if until is not None:
            last = nanoseconds(read_as("until", until, Quantity(units.TIME, 0, 1e9)))
            if last < clock.now and not self._drop.over:
                raise InputError(
                    f"until = {until!r} is in the past: it counts from the drop's start, and the "
                    f"clock is at {units.duration_text(self.now)}"
                )
            clock.at(max(int(last), clock.now_ns), Rank.SLOT)
        self._show(len(self._unseen))
        while not self._drop.over and clock.peek() <= last:
            self._play_until_event(last)
            self._show(len(self._unseen))

    def _play_until_event(self, last_ns: float) -> None:
        if not self._unseen:
            drop, log = self._drop, self._log
            with self._playing():
                while not (log.has_lines or drop.over) and drop.clock.peek() <= last_ns:
                    drop.clock.step()

    def _show(self, count: int) -> None:
        if len(self.events) + count > MAX_EVENTS:
            raise InputError(
                f"a Simulation keeps at most {MAX_EVENTS:,} events; call events.clear() to go on"
            )
        self.events.extend(self._unseen.popleft() for _ in range(count))

    def _keep(self, outcome: Outcome) -> None:
        self._rows.keep(outcome)
        self._ended += 1

    @contextlib.contextmanager
    def _playing(self) -> Iterator[None]:
        if self._failure:
            raise self._failure
        try:
            with one_blas_thread():
                yield
        except BaseException as error:
            # A step that was cut off, even by Ctrl-C, leaves the drop in no state to go on from.
            self._failure = Crash.of(self._number, error).as_error()
            self.events += [*self._unseen, *map(json.loads, self._log.take().splitlines())]
            self._unseen.clear()
            if not isinstance(error, Exception):
                raise
            raise self._failure from None
        self._unseen += map(json.loads, self._log.take().splitlines())
