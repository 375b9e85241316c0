"""Choosing events by drop, block, cell, entity, name and time."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from attrs import frozen

from linksim.errors import InputError, nearest_hint
from linksim.trace.events import (
    EVENT_FIELDS,
    NOTE_ENTITY,
    Event,
    cell_of,
    cells_of,
    is_note,
    protocol_of,
)
from linksim.trace.reader import Log

_ENTITIES = ("frame", "bs", "irs", "backhaul", "medium", "link", NOTE_ENTITY, "user")


@frozen
class Selection:
    """None and empty mean any. An event's name may be a family, like backhaul, or hold a *."""

    drop: int | None = None
    block: int | None = None
    entities: Sequence[str] = ()
    events: Sequence[str] = ()
    from_ns: int | None = None
    to_ns: int | None = None
    packet: int | None = None
    cell: int | None = None

    def of(self, log: Log) -> Iterator[Event]:
        patterns, entities = _listed(self.events) or ["*"], self._entities()
        names = {name for name in EVENT_FIELDS if _matches(name, patterns)}
        # Only a protocol of the user's own writes notes, whose names cannot be known here.
        for pattern in () if protocol_of(log.start).startswith("python:") else patterns:
            if not any(_matches(name, [pattern]) for name in names):
                raise InputError(f"--event {pattern!r}: {nearest_hint(pattern, EVENT_FIELDS)}")
        cells = cells_of(log.start)
        if (self.cell or 0) >= cells:
            raise InputError(f"--cell {self.cell}: the run's last cell is {cells - 1}")
        for event in log:
            if self.drop is not None and event["drop"] > self.drop:
                return  # Drops come in order.
            entity = str(event["entity"])
            if (
                (event["event"] in names or (is_note(event) and _matches(event["event"], patterns)))
                and self.drop in (None, event["drop"])
                and self.cell in (None, cell_of(event, cells))
                and self.block in (None, event["block"])
                and (not entities or entity in entities or entity.rstrip("0123456789") in entities)
                and (self.packet is None or self.packet in _packets_of(event))
                and (self.from_ns is None or event["t_ns"] >= self.from_ns)
                and (self.to_ns is None or event["t_ns"] <= self.to_ns)
            ):
                yield event

    def _entities(self) -> set[str]:
        entities = _listed(self.entities)
        for entity in entities:
            if entity not in _ENTITIES and not re.fullmatch(r"(user|irs|backhaul)\d+", entity):
                raise InputError(
                    f"--entity {entity!r}: {nearest_hint(entity, (*_ENTITIES, 'user0'))}"
                )
        return set(entities)


def _packets_of(event: Event) -> list[int]:
    if event["entity"] != "link" or event["event"] == "link.schedule":
        return []
    return list(event["packets"]) if "packets" in event else [event["packet"]]


def _matches(name: str, patterns: Sequence[str]) -> bool:
    name = name.lower()
    return any(fnmatchcase(name, pattern) or name.startswith(pattern + ".") for pattern in patterns)


def _listed(options: Sequence[str]) -> list[str]:
    return [item.strip().lower() for option in options for item in option.split(",")]
