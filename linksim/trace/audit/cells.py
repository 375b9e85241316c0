"""The rules between cells: they share one clock, and a change in any ends a segment in all."""

from bisect import bisect_right

from linksim.trace.audit.rules import require
from linksim.trace.events import Event, is_note


class CellRules:
    """It sees the events of all cells."""

    def __init__(self, run_start: Event, cells: int) -> None:
        self._cells, self._symbol = cells, run_start["timing"]["symbol"]
        self._block_ns, self._latest = run_start["timing"]["block"], (0, 0, 0)
        self._changes: set[int] = set()
        self._segments: list[tuple[int, int]] = []

    def see(self, event: Event) -> None:
        require(0 <= event["cell"] < self._cells, f"there is no cell {event['cell']}")
        moment = event["drop"], event["block"], event["t_ns"]
        require(moment >= self._latest, "time runs backward from one cell to another")
        name, self._latest = "" if is_note(event) else event["event"], moment
        if name == "irs.settled":
            start = event["block"] * self._block_ns
            self._changes.add(event["t_ns"] + (start - event["t_ns"]) % self._symbol)
        elif name == "data.segment" and "merged" not in event:
            self._segments.append((event["start_ns"], event["start_ns"] + event["length_ns"]))
            self._changes.update(self._segments[-1])
        elif name == "block.end":
            self._check_segments()

    def _check_segments(self) -> None:
        changes = sorted(self._changes)
        for start, end in self._segments:
            following = changes[bisect_right(changes, start)]
            require(following == end, "a data segment spans a change in another cell")
        self._changes, self._segments = set(), []
