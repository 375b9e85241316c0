"""Events as spans on lanes and arrows between them, for every kind of timeline picture."""

from collections.abc import Iterable, Iterator

from attrs import evolve, frozen

from linksim.trace.events import (
    Event,
    cell_of,
    cells_of,
    has_blockage,
    has_codewords,
    has_packets,
    is_note,
    links_of,
    message_of,
    numbered,
    policy_of,
    protocol_of,
    surfaces_of,
)

# Each kind of shape, and its colour. The palette is Okabe and Ito's, safe for colour blindness.
COLOURS = {
    "training": "#56B4E9",
    "computing": "#E69F00",
    "backhaul": "#0072B2",
    "switching": "#CC79A7",
    "data": "#009E73",
    "lost": "#D55E00",
    "packet": "#7F7F7F",
    "blocked": "#444444",
    "chosen": "#A6DBA0",
    "feedback": "#F0E442",
    "note": "#000000",
    "frame": "#BBBBBB",
}


@frozen
class Shape:
    """A span from `start` to `end` ns on `lane`; with `to_lane`, an arrow to that lane."""

    lane: str
    kind: str
    start: int
    end: int
    event: Event
    to_lane: str | None = None


def lanes(start: Event, cell: int | None = None) -> list[str]:
    """Of all cells, or of the one that is given."""
    if (cells := cells_of(start)) == 1:
        return _lanes_of_a_cell(start)
    chosen = range(cells) if cell is None else [cell]
    return [f"cell{each} {lane}" for each in chosen for lane in _lanes_of_a_cell(start)]


def _lanes_of_a_cell(start: Event) -> list[str]:
    scenario = start["scenario"]
    users = (
        [f"user{k}" for k in range(scenario["users"]["count"])]
        if start["timing"]["subphases"] or protocol_of(start) != "paper"
        else []
    )
    control = [numbered("backhaul", link) for link in dict.fromkeys(links_of(start))]
    control += [numbered("irs", surface) for surface in surfaces_of(start)]
    control *= bool(scenario["irs"]["elements"])
    # Only the paper's protocol never computes while it hears pilots.
    processor = ["processor"] * (protocol_of(start) != "paper")
    kinds = (
        ["direct"] * has_blockage(start)
        + ["queue"] * has_packets(start)
        + ["chosen"] * bool(policy_of(start))
        + ["link"] * has_codewords(start)
    )
    links = [f"{kind}{k}" for k in range(scenario["users"]["count"]) for kind in kinds]
    return [*users, "bs", *processor, *control, "medium", *links]


def shapes(start: Event, events: Iterable[Event]) -> Iterator[Shape]:
    """The shapes of a log's events, given its run.start. Spans on one lane never overlap."""
    drop, cells, each = None, cells_of(start), list[_CellShapes]()
    for event in events:
        if event["drop"] != drop:
            drop, each = event["drop"], [_CellShapes(start) for _ in range(cells)]
        cell = cell_of(event, cells)
        for shape in each[cell].of(event):
            if cells == 1:
                yield shape
            elif shape.lane != "frame":
                to_lane = shape.to_lane and f"cell{cell} {shape.to_lane}"
                yield evolve(shape, lane=f"cell{cell} {shape.lane}", to_lane=to_lane)
            elif not cell:
                yield shape


class _CellShapes:
    def __init__(self, start: Event) -> None:
        self._timing = timing = start["timing"]
        self._pilot = pilot = timing["subphase"] - timing["guard"]
        self._processor = processor = (
            "processor" if "processor" in _lanes_of_a_cell(start) else "bs"
        )
        # An event's lane and kind, and how long it had lasted when it was logged.
        self._lasted = {
            "bs.correlate": ("bs", "training", pilot),
            "bs.estimate": (processor, "computing", timing["processing"]),
            "bs.iteration": (processor, "computing", timing["iteration"]),
            "bs.design": (processor, "computing", 0),
            "bs.fallback": (processor, "lost", 0),
            "bs.transmit": ("bs", "data", 0),
            "bs.abandon": ("bs", "lost", 0),
            "medium.gain_cut": ("medium", "lost", 0),
            "block.end": ("frame", "frame", timing["block"]),
        }
        self._control = _ControlShapes(timing)
        self._blocked: dict[int, Event] = {}
        self._choice: Event = {}

    def of(self, event: Event) -> Iterator[Shape]:
        name, now = event["event"], event["t_ns"]
        timing, pilot, processor = self._timing, self._pilot, self._processor
        if name in ("medium.blockage", "block.end"):
            yield from _blocked_spans(event, self._blocked, timing["block"])
        if name in ("link.schedule", "block.end"):
            for user in self._choice["users"] if self._choice else ():
                yield Shape(f"chosen{user}", "chosen", self._choice["t_ns"], now, self._choice)
            self._choice = event if name == "link.schedule" else {}
        if name in self._lasted:
            lane, kind, duration = self._lasted[name]
            yield Shape(lane, kind, now - duration, now, event)
        elif name == "bs.record" or is_note(event):
            yield Shape(processor, "note", now, now, event)
        elif name == "bs.compute":
            yield Shape(processor, "computing", now - event["duration_ns"], now, event)
        elif name == "user.pilot":
            yield Shape(str(event["entity"]), "training", now, now + pilot, event)
        elif name.startswith(("irs.", "backhaul.")):
            yield from self._control.of(event)
        elif name.startswith(("link.", "packet.")) and name != "link.schedule":
            yield from _link_shapes(event)
        elif name == "data.segment":
            begins = event["start_ns"]
            yield Shape("medium", "data", begins, begins + event["length_ns"], event)


class _ControlShapes:
    def __init__(self, timing: Event) -> None:
        self._timing = timing
        self._busy: dict[str, int] = {}
        self._sent: dict[tuple[str, int, int], int] = {}

    def of(self, event: Event) -> Iterator[Shape]:
        name, now, own = event["event"], event["t_ns"], str(event["entity"])
        irs = numbered("irs", event.get("surface"))
        if name == "irs.switch":
            # Orders may follow each other faster than the surface takes them up.
            begins, self._busy[irs] = max(now, self._busy.get(irs, 0)), now + self._timing["switch"]
            yield Shape(irs, "switching", begins, self._busy[irs], event)
        elif name == "irs.discard":
            yield Shape(irs, "lost", now, now, event)
        elif name == "backhaul.send":
            self._sent[irs, *message_of(event)] = now
            yield Shape(own, "backhaul", now, now + event["duration_ns"], event)
        elif name == "backhaul.ack":
            yield Shape(irs, "data", now - self._timing["ack_latency"], now, event, "bs")
        elif name != "irs.settled":
            kind, end = ("lost", own) if name == "backhaul.lost" else ("backhaul", irs)
            yield Shape("bs", kind, self._sent.pop((irs, *message_of(event)), now), now, event, end)


def _blocked_spans(event: Event, blocked: dict[int, Event], block_ns: int) -> Iterator[Shape]:
    """A spell is drawn block by block. `blocked` holds the event that began each user's."""
    if event.get("blocked"):
        blocked[event["user"]] = event
        return
    ended = [blocked.pop(event["user"], event)] if "user" in event else blocked.values()
    for began in ended:
        start = max(began["t_ns"], event["block"] * block_ns)
        yield Shape(f"direct{began['user']}", "blocked", start, event["t_ns"], began)


def _link_shapes(event: Event) -> Iterator[Shape]:
    """A packet is an arrow from its arrival to its end."""
    name, now = event["event"], event["t_ns"]
    link, queue = f"link{event['user']}", f"queue{event['user']}"
    if name == "link.decode":
        yield Shape(link, "data" if event["decoded"] else "lost", event["start_ns"], now, event)
    elif name == "link.feedback":
        yield Shape(link, "feedback", now, now, event)
    elif name == "packet.arrive":
        yield Shape(queue, "packet", now, now, event)
    elif name != "link.send":
        kind = "packet" if name == "packet.deliver" else "lost"
        yield Shape(queue, kind, event["arrival_ns"], now, event, link)
