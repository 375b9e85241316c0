"""Events as spans on lanes and arrows between them, for every kind of timeline picture."""

from collections.abc import Iterable, Iterator

from attrs import frozen

from linksim.trace.events import (
    Event,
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


def lanes(start: Event) -> list[str]:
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
    timing = start["timing"]
    pilot = timing["subphase"] - timing["guard"]
    processor = "processor" if "processor" in lanes(start) else "bs"
    # An event's lane and kind, and how long it had lasted when it was logged.
    lasted = {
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
    drop, control = None, _ControlShapes(timing)
    blocked: dict[int, Event] = {}
    choice: Event = {}
    for event in events:
        name, now = event["event"], event["t_ns"]
        if event["drop"] != drop:
            drop, control, blocked = event["drop"], _ControlShapes(timing), {}
        if name in ("medium.blockage", "block.end"):
            yield from _blocked_spans(event, blocked, timing["block"])
        if name in ("link.schedule", "block.end"):
            for user in choice["users"] if choice else ():
                yield Shape(f"chosen{user}", "chosen", choice["t_ns"], now, choice)
            choice = event if name == "link.schedule" else {}
        if name in lasted:
            lane, kind, duration = lasted[name]
            yield Shape(lane, kind, now - duration, now, event)
        elif name == "bs.record" or is_note(event):
            yield Shape(processor, "note", now, now, event)
        elif name == "bs.compute":
            yield Shape(processor, "computing", now - event["duration_ns"], now, event)
        elif name == "user.pilot":
            yield Shape(str(event["entity"]), "training", now, now + pilot, event)
        elif name.startswith(("irs.", "backhaul.")):
            yield from control.of(event)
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
