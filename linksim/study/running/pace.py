"""How long drops take, from the batches so far. It sizes batches; no result depends on it."""

from collections.abc import Sequence

_BATCH_SECONDS = 0.5
# A shorter batch costs too much to send, store and add up.
_LEAST_SECONDS = 0.2
# With fewer, workers idle for long while the last batch ends.
_MIN_BATCHES = 50
# Less work than this is done before workers would have started.
_WORTH_WORKERS_SECONDS = 1.5


class Pace:
    """`missing` is the number of drops that each point still has to run."""

    def __init__(self, missing: Sequence[int]) -> None:
        self._missing = list(missing)
        self._largest = max(sum(missing) // _MIN_BATCHES, 1)
        self._costs: dict[int, float] = {}
        self._untimed_drops = sum(missing)
        self._timed_seconds = self._latest_cost = 0.0
        self._batches = 0

    def batch_size(self, point: int) -> int:
        """One drop until the point has been timed: points may differ a thousandfold."""
        if point not in self._costs:
            return 1
        cost = self._costs[point]
        return max(min(int(_BATCH_SECONDS / cost), self._largest), int(_LEAST_SECONDS / cost), 1)

    def measure(self, point: int, drops: int, seconds: float) -> None:
        left = max(self._missing[point] - drops, 0)
        self.forget(point)
        self._latest_cost = self._costs[point] = max(seconds / max(drops, 1), 1e-6)
        self._missing[point] = left
        self._timed_seconds += left * self._latest_cost
        self._batches += 1

    def forget(self, point: int) -> None:
        """The point needs no more drops."""
        if point in self._costs:
            self._timed_seconds -= self._missing[point] * self._costs[point]
        else:
            self._untimed_drops -= self._missing[point]
        self._missing[point] = 0

    def seconds_left(self) -> float:
        """On one worker. Points that are not timed yet are taken to be like the last one."""
        return max(self._timed_seconds + self._untimed_drops * self._latest_cost, 0)

    def worth_workers(self) -> bool:
        # The first drop also pays for imports and caches, so it counts only if it was long.
        trusted = self._batches > 1 or self._latest_cost > _WORTH_WORKERS_SECONDS
        return trusted and self.seconds_left() > _WORTH_WORKERS_SECONDS
