"""Checking what a protocol records and notes."""

import itertools
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from linksim.errors import ProtocolMistake, shown
from linksim.measures import records
from linksim.measures.columns import BLOCK_COLUMNS
from linksim.measures.metrics import METRICS, REPLACEABLE
from linksim.trace.events import COMMON_FIELDS, EVENT_FIELDS

# A record's name becomes a column of points.csv and of blocks.csv, and a MATLAB variable.
_TAKEN = frozenset([
    *METRICS, *BLOCK_COLUMNS, "goodput", "height", "point", "warmup",
    "ber_errors", "ber_bits", "seed", "drops",
    "blocks", "warmup_blocks", "drops_run", "stopped", "values", "scenario_json",
]) - set(REPLACEABLE)  # fmt: skip
_LARGEST_RECORD = 1e100
_EVENT = re.compile(r"[A-Za-z][\w.-]{0,47}", re.ASCII)
_FAMILIES = tuple({name.partition(".")[0] + "." for name in (*EVENT_FIELDS, "run.start")})
_MAX_ITEMS = 10_000
_MAX_DEPTH = 6


def record_name(name: object) -> str:
    if not isinstance(name, str):
        raise ProtocolMistake(f"a record's name is {shown(name)}; write bs.record(name, value)")
    return _checked_name(name)


@lru_cache(maxsize=256)
def _checked_name(name: str) -> str:
    if name in _TAKEN:
        raise ProtocolMistake(
            f"{name!r} is the name of a built-in metric or column; choose another, like my_{name}"
        )
    if not records.NAME.fullmatch(name) or name.endswith(("_low", "_high")):
        raise ProtocolMistake(
            f"{shown(name)} cannot name a record; use up to 48 letters, digits and _, starting "
            "with a letter and not ending in _low or _high, which name the interval"
        )
    return str(name)


def record_value(value: object) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise ProtocolMistake(
            f"the record's value is {shown(value)}; give one real number, such as a mean"
        )
    number: Any = value
    if not abs(number) <= _LARGEST_RECORD:
        raise ProtocolMistake(
            f"the record's value is {shown(value)}; give no NaN, and nothing beyond "
            f"±{_LARGEST_RECORD:g}. Record nothing where there is no value"
        )
    return float(value)


def note_fields(event: object, fields: Mapping[str, object]) -> dict[str, object]:
    """As strict JSON can hold them."""
    if not isinstance(event, str) or not _EVENT.fullmatch(event) or event.startswith(_FAMILIES):
        raise ProtocolMistake(
            f"{shown(event)} cannot name a note; use up to 48 letters, digits, _, - and dots, "
            f"starting with a letter and with none of {', '.join(sorted(_FAMILIES))}"
        )
    if taken := [name for name in fields if name in COMMON_FIELDS]:
        raise ProtocolMistake(f"every event has the field {taken[0]} already; leave it out")
    seen = itertools.count()
    return {name: _plain(value, 0, seen) for name, value in fields.items()}


def _plain(value: object, depth: int, seen: Iterator[int]) -> object:
    size = len(value) if isinstance(value, str) else getattr(value, "size", 1)
    if next(seen) > _MAX_ITEMS or depth > _MAX_DEPTH or (type(size) is int and size > _MAX_ITEMS):
        raise ProtocolMistake(f"a note holds at most {_MAX_ITEMS:,} items, {_MAX_DEPTH} deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1, seen) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _plain(item, depth + 1, seen) for name, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str) or (isinstance(value, int) and abs(value) < 1 << 64):
        return value
    raise ProtocolMistake(f"a note cannot hold {shown(value)}; give numbers, text, lists or arrays")
