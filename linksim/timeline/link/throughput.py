"""The BS's moving mean of what each user has got."""

import math

import numpy as np

from linksim.arrays import Array
from linksim.timeline.clock import Clock

# In bit/s/Hz. The least keeps the weight of a user who is never served finite.
START, LEAST = 1e-3, 1e-12


class Throughput:
    """An exponential mean in time, so that pilots and waiting count against it."""

    def __init__(self, clock: Clock, users: int, window_ns: int) -> None:
        self._clock, self._window = clock, window_ns
        self._values, self._time = np.full(users, START), 0

    def now(self) -> Array:
        self._age()
        return np.asarray(np.maximum(self._values, LEAST))

    def add_at_once(self, user: int, rate_times_ns: float) -> None:
        self._age()
        self._values[user] += rate_times_ns / self._window

    def add_spread(self, rates: Array, length_ns: int, end_ns: int) -> None:
        self._age()
        since = (self._time - end_ns) / self._window
        self._values += rates * (-math.expm1(-length_ns / self._window) * math.exp(-max(since, 0)))

    def _age(self) -> None:
        if (now := self._clock.now_ns) > self._time:
            self._values *= math.exp((self._time - now) / self._window)
            self._time = now
