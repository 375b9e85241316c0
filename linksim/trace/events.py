"""The log's schema: every event, and the fields that it always has."""

from typing import Any, TypeAlias

from linksim.measures.columns import LOGGED_NAMES

Event: TypeAlias = dict[str, Any]

LOG_NAME = "events.jsonl"
COMMON_FIELDS = ("t_ns", "drop", "block", "entity", "event")
# Its events are a protocol's own notes, with any name and fields.
NOTE_ENTITY = "protocol"

_CODEWORD = ("user", "codeword", "attempt", "packets")
_MESSAGE = ("message", "for_block", "attempt")

EVENT_FIELDS: dict[str, tuple[str, ...]] = {
    "block.start": ("subphases",),
    "irs.switch": ("purpose",),
    "irs.settled": ("purpose",),
    "user.pilot": ("user", "subphase"),
    "bs.correlate": ("subphase",),
    "bs.listen": ("subphases",),
    "bs.pilot": ("subphase", "start_ns"),
    "bs.estimate": ("estimator",),
    "bs.fallback": ("count",),
    "bs.iteration": ("iteration", "min_sinr"),
    "bs.design": ("method", "iterations", "min_sinr"),
    "bs.compute": ("duration_ns",),
    "bs.wait": ("duration_ns",),
    "bs.push": ("message", "for_block", "index", "from_ns", "until_ns", "heard_ns"),
    "bs.transmit": ("renewed",),
    "bs.record": ("name", "value"),
    "bs.abandon": ("step",),
    "backhaul.send": (*_MESSAGE, "bits", "queued_ns", "duration_ns"),
    "backhaul.lost": _MESSAGE,
    "backhaul.deliver": _MESSAGE,
    "backhaul.ack": _MESSAGE,
    "irs.discard": (*_MESSAGE, "reason"),
    "medium.blockage": ("user", "blocked"),
    "medium.gain_cut": ("signal", "kept"),
    "data.segment": ("start_ns", "length_ns", "sinr", "bit_errors"),
    "link.schedule": ("slot", "users", "weights", "queued_bits", "throughput"),
    "link.send": (*_CODEWORD, "bits", "rate", "expected_sinr", "margin_db", "packet_bits"),
    "link.decode": (*_CODEWORD, "start_ns", "risk", "decoded"),
    "link.feedback": (*_CODEWORD, "decoded"),
    "packet.arrive": ("user", "packet"),
    "packet.deliver": ("user", "packet", "arrival_ns", "delay_ns"),
    "packet.miss": ("user", "packet", "arrival_ns", "reason"),
    "block.end": LOGGED_NAMES,
}


def is_note(event: Event) -> bool:
    return event.get("entity") == NOTE_ENTITY and event.get("event") not in EVENT_FIELDS


def own_fields(event: Event) -> Event:
    return {name: value for name, value in event.items() if name not in COMMON_FIELDS}


def numbered(entity: str, number: int | None) -> str:
    return entity if number is None else f"{entity}{number}"


def cells_of(run_start: Event) -> int:
    """Where there are several, each event has its `cell`."""
    return 1 + len(run_start["scenario"].get("cells", {}).get("offsets") or ())


def cell_of(event: Event, cells: int) -> int:
    """In a run with one, a protocol's note may have a field of that name."""
    return int(event["cell"]) if cells > 1 else 0


def surfaces_of(run_start: Event) -> list[int | None]:
    """The `surface` that each one's events carry. Those of a lone surface carry none."""
    irs = run_start["scenario"]["irs"]
    count = len(irs.get("positions") or ()) if irs["elements"] else 0
    return [*range(count)] if count > 1 else [None]


def links_of(run_start: Event) -> list[int | None]:
    """The backhaul link of each surface."""
    shared = run_start["scenario"]["backhaul"].get("shared")
    return [None if shared else surface for surface in surfaces_of(run_start)]


def message_of(event: Event) -> tuple[int, int]:
    """What ties a message's send to its delivery and its acknowledgement, for one surface."""
    return event["message"], event["attempt"]


def protocol_of(run_start: Event) -> str:
    """Format 1 knew only the paper's."""
    return str(run_start["scenario"].get("protocol", {}).get("name", "paper"))


def has_codewords(run_start: Event) -> bool:
    return bool(run_start["scenario"].get("link", {}).get("adaptation", "ideal") != "ideal")


def policy_of(run_start: Event) -> str | None:
    """The scheduler's, where there is one."""
    policy = run_start["scenario"].get("scheduling", {}).get("policy", "all")
    return None if policy == "all" else str(policy)


def has_energy(run_start: Event) -> bool:
    return any(cost is not None for cost in run_start["scenario"].get("energy", {}).values())


def has_packets(run_start: Event) -> bool:
    return has_codewords(run_start) and run_start["scenario"]["traffic"]["model"] != "full-buffer"


def has_blockage(run_start: Event) -> bool:
    return bool(run_start["scenario"]["channel"]["direct"].get("blocked_time"))
