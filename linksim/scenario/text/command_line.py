"""The text after --set and --vary."""

import contextlib
import re
from decimal import Decimal
from pathlib import Path

from linksim import units
from linksim.errors import InputError, shown
from linksim.scenario import keys
from linksim.scenario.text.loading import parse_toml
from linksim.scenario.values import kinds, options
from linksim.scenario.values.kinds import Quantity
from linksim.units import plain

MAX_POINTS = 10_000


def parse_setting(text: str, flag: str = "--set") -> tuple[str, object]:
    """KEY=VALUE."""
    name, value = _split(text, flag, "backhaul.latency=2ms")
    return name, _value(name, value)


def setting_text(name: str, value: object) -> str:
    """The reverse of `parse_setting`, with no inner quotes unless they are needed."""
    typed = value.as_posix() if isinstance(value, Path) else value
    bare = isinstance(typed, str) and typed[:1] not in "[{\"'" and typed == plain(typed).strip()
    return f"{name}={typed if bare and _value(name, str(typed)) == typed else keys.to_toml(typed)}"


def parse_axis(text: str, flag: str = "--vary") -> tuple[str, list[object]]:
    """KEY=V1,V2,..., where each item is a value or a range START:STOP:STEP."""
    name, listed = _split(text, flag, "irs.elements=8,16,32")
    kind = keys.lookup(name).kind
    dimension = kind.dimension if isinstance(kind, Quantity) else units.NUMBER
    items = _items(listed)
    values: list[object] = []
    try:
        _refuse_stray_unit(items, dimension)
        for item in items:
            is_range = ":" in item and units.split(item)
            listed_here = _expand(item, dimension) if is_range else [item]
            values += [_value(name, text) for text in listed_here]
            if len(values) > MAX_POINTS:
                raise InputError(f"a sweep takes at most {MAX_POINTS:,} points")
    except InputError as error:
        raise InputError(f"{name} = {shown(listed)}: {error}") from None
    return name, values


def _split(text: str, flag: str, example: str) -> tuple[str, str]:
    if text[:1] == text[-1:] == "'":  # cmd.exe leaves them on.
        text = text[1:-1]
    name, _, value = (part.strip() for part in plain(text).partition("="))
    if not name or not value:
        raise InputError(f"{flag} {shown(text)}: write KEY=VALUE, such as {flag} {example}")
    return name, value


def _value(name: str, text: str) -> object:
    """Lists, tables and quoted text are TOML. All else goes to the key as it was typed."""
    if not text.startswith(("[", "{", '"', "'")):
        return _scalar(text) if name.startswith(options.PREFIX) else text
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        raise InputError(
            f"{name} = {shown(text)}: check the brackets and quotes, as in [[50, 10], [40, 20]]"
        ) from None


def _scalar(text: str) -> object:
    """An option has no kind that would say how to read it."""
    for kind in (int, float, kinds.flag):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _items(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def _refuse_stray_unit(items: list[str], dimension: units.Dimension) -> None:
    """In "1,5 ms" the 1 may be a second, a millisecond, or the start of 1.5 ms."""
    parts = [part for item in items for part in map(units.split, item.split(":")) if part]
    bare = [number for number, unit in parts if number and not unit]
    unit = next((unit for _, unit in parts if unit), "")
    if bare and unit and dimension is not units.LEVEL:
        raise InputError(
            f"{bare[0]} has no unit while others have {unit!r}, which is ambiguous; "
            "give each value its unit, and write decimals with a point"
        )


def _expand(text: str, dimension: units.Dimension) -> list[str]:
    """START:STOP:STEP, with STOP included. Decimal steps do not drift."""
    pieces = [units.split(piece) for piece in text.split(":")]
    parts = [piece for piece in pieces if piece]
    if len(parts) != len(pieces) or len(parts) > 3:
        raise InputError("write a range as START:STOP:STEP, such as 8:48:8")
    if len(parts) == 2:
        if any(unit for _, unit in parts):
            raise InputError("a range with units needs its step, such as 0:10ms:2ms")
        parts.append((Decimal(1), ""))
    ends = {dimension.spelling(unit) for _, unit in parts[:2]}
    level = next((unit for unit in dimension.decibels if unit in ends), "")
    if level:
        if ends != {level} or parts[2][1].lower() not in ("db", level.lower()):
            raise InputError(f"write a range in decibels like -10{level}:10{level}:5dB")
        start, stop, step = (number for number, _ in parts)
    elif dimension.spelling(parts[2][1]) in dimension.decibels:
        raise InputError("a step in decibels needs both ends in decibels")
    else:
        start, stop, step = (n * dimension.factors.get(dimension.spelling(u), 1) for n, u in parts)
    steps = (stop - start) / step if step else Decimal(-1)
    if steps < 1 and not (step and start == stop):
        raise InputError("the step does not lead from start to stop; the order is START:STOP:STEP")
    if steps >= MAX_POINTS:
        raise InputError(f"a sweep takes at most {MAX_POINTS:,} points; use a larger step")
    count = int(steps + Decimal("1e-12")) + 1
    return [f"{start + index * step} {level}".strip() for index in range(count)]
