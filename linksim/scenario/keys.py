"""Keys by their dotted names: looking them up, reading their values, writing them back."""

import contextlib
import difflib
import json
import os
import re
from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import attrs

from linksim import units
from linksim.errors import InputError, shown
from linksim.files.states import read_states
from linksim.scenario.guesses import answer_to
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.schema import Settings
from linksim.scenario.values import options
from linksim.scenario.values.kinds import Choice, Kind, Quantity, heading, read_as
from linksim.scenario.values.mistakes import Mistaken, Mistakes
from linksim.scenario.values.states import states

_Section = TypeVar("_Section")
_MAX_DEPTH = 8


@attrs.frozen
class Key:
    kind: Kind
    typed: object
    doc: str
    example: object
    default: object


def _walk(section: Any, prefix: str) -> Iterator[tuple[str, Key]]:
    for field in attrs.fields(section):
        if field.metadata:
            yield prefix + field.name, Key(**field.metadata, default=field.default)
        elif field.type is not options.Options:
            yield from _walk(field.type, f"{prefix}{field.name}.")


KEYS = dict(_walk(Settings, ""))
_OPTION = Key(options.option, None, "A parameter of your own protocol", None, None)


def lookup(name: str) -> Key:
    if name in KEYS:
        return KEYS[name]
    if name.startswith(options.PREFIX):
        options.check_name(name.removeprefix(options.PREFIX))
        return _OPTION
    if name + "." == options.PREFIX:
        raise InputError(f"{name} is a section, not a key; set {options.PREFIX}NAME")
    inside = [known for known in KEYS if known.startswith(name + ".")]
    if inside:
        raise InputError(
            f"{name} is a section, not a key; set one of its keys, such as {inside[0]}"
        )
    typed = name.lower()[:100]
    if answer := answer_to(typed):
        raise InputError(f"unknown key {shown(name)}; {answer}")
    typed = re.sub(r"(?<![a-z])ris(?![a-z])", "irs", typed)
    close = difflib.get_close_matches(typed, KEYS, n=1, cutoff=0.8)
    close = close or [known for known in KEYS if known.endswith("." + typed.rpartition(".")[2])]
    close = close or difflib.get_close_matches(typed, KEYS, n=1, cutoff=0.5)
    mend = f"did you mean {' or '.join(close[:3])}?" if close else "`linksim init` lists the keys"
    if close and "." in name and "." not in close[0]:
        mend += " It goes above the first [table]"
    raise InputError(f"unknown key {shown(name)}; {mend}")


def dimension_of(name: str) -> units.Dimension:
    kind = KEYS[name].kind if name in KEYS else None
    return (
        units.ANGLE
        if kind is heading
        else kind.dimension
        if isinstance(kind, Quantity)
        else units.NUMBER
    )


def flatten(values: Mapping[Any, object], prefix: str = "") -> dict[str, object]:
    """Nested tables as dotted keys."""
    flat: dict[str, object] = {}
    for name, value in values.items():
        dotted = f"{prefix}{name}"
        if isinstance(value, Mapping) and dotted not in KEYS and dotted.count(".") < _MAX_DEPTH:
            flat |= flatten(value, dotted + ".")
        else:
            flat[dotted] = value
    return flat


def read_value(name: str, value: object, folder: Path = Path()) -> Any:
    """The clean form of one value. None unsets a key; a path is relative to `folder`."""
    if isinstance(value, Mistaken):
        raise InputError(value.message)
    key = lookup(name)
    starts_unset = key.default is None and key is not _OPTION
    unset = starts_unset and isinstance(value, str) and value.strip().lower() == "none"
    if value is None or unset:
        return None
    try:
        clean = read_as(name, value.function if isinstance(value, Plugin) else value, key.kind)
    except InputError as error:
        raise InputError(f"{error}{_neighbour_hint(name, value)}") from None
    if isinstance(clean, Path):
        path = (folder / os.path.expanduser(clean)).absolute()  # noqa: PTH111 (never raises)
        # A table of states is small, so the scenario holds it and needs its file no longer.
        return (
            read_as(name, str(clean), lambda _: read_states(path)) if key.kind is states else path
        )
    return Plugin(name, clean) if callable(clean) else clean


def _neighbour_hint(name: str, value: object) -> str:
    """For a name or a number that belongs to another key of the same section."""
    if not isinstance(lookup(name).kind, Choice) or not isinstance(value, str | int):
        return ""
    for other, key in KEYS.items():
        listed = isinstance(key.kind, Choice) and other.partition(".")[0] == name.partition(".")[0]
        with contextlib.suppress(InputError):
            if other == f"{name}s" or listed:
                key.kind(value)
                return f". It would suit {other}"
    return ""


def attempt_values(
    values: Mapping[str, object], folder: Path = Path(), where: str = ""
) -> dict[str, Any]:
    """Clean values, with a Mistaken for each that cannot be read."""
    if not isinstance(values, Mapping):
        raise InputError(f'give a dict such as {{"irs.elements": 32}}, not {shown(values)}')
    clean = {}
    for name, value in flatten(values).items():
        try:
            clean[name] = read_value(name, value, folder)
        except InputError as error:
            clean[name] = Mistaken(f"{where}{error}")
    return clean


def sound_values(attempted: Mapping[str, Any], mistakes: Mistakes) -> dict[str, Any]:
    mistakes.add(value.message for value in attempted.values() if isinstance(value, Mistaken))
    return {name: value for name, value in attempted.items() if not isinstance(value, Mistaken)}


def read_values(values: Mapping[str, object], folder: Path = Path()) -> dict[str, Any]:
    clean = sound_values(attempt_values(values, folder), mistakes := Mistakes())
    mistakes.raise_any()
    return clean


def build(section: type[_Section], values: Mapping[str, object]) -> _Section:
    """A section from clean values under dotted keys; the rest keep their defaults."""
    built: _Section = _build(section, values, "")
    return built


def _build(section: Any, values: Mapping[str, object], prefix: str) -> Any:
    if section is options.Options:
        own = (name for name in values if name.startswith(prefix))
        return section({name.removeprefix(prefix): values[name] for name in own})
    return section(
        **{
            field.name: values.get(prefix + field.name, field.default)
            if field.metadata
            else _build(field.type, values, f"{prefix}{field.name}.")
            for field in attrs.fields(section)
        }
    )


def value_of(settings: Settings, name: str) -> Any:
    if name.startswith(options.PREFIX):
        return settings.protocol.options.get(name.removeprefix(options.PREFIX))
    return attrgetter(name)(settings)


def plugins(settings: Settings) -> list[Plugin]:
    """The user's own functions and classes."""
    return [value for name in KEYS if isinstance(value := value_of(settings, name), Plugin)]


def options_json(settings: Settings) -> dict[str, Any]:
    return {name: to_json(value) for name, value in settings.protocol.options.items()}


def to_json(value: object) -> Any:
    """A clean value as JSON can hold it."""
    if isinstance(value, tuple):
        return [to_json(item) for item in value]
    if isinstance(value, float):
        return float(value)  # No subclass, such as a power that came with its unit.
    return str(value) if isinstance(value, Path | Plugin) else value


def to_toml(value: object) -> str:
    return json.dumps(to_json(value), ensure_ascii=False)


def nest(flat: Mapping[str, object]) -> dict[str, Any]:
    """Dotted keys as nested tables."""
    nested: dict[str, Any] = {}
    for name, value in flat.items():
        *sections, last = name.split(".")
        table = nested
        for section in sections:
            table = table.setdefault(section, {})
        table[last] = value
    return nested
