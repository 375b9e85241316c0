"""protocol.options: the user's own parameters."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from linksim.errors import InputError, shown

PREFIX = "protocol.options."
MAX_OPTIONS = 64
_MAX_ITEMS = 65_536
_MAX_DEPTH = 4
_MAX_CHARACTERS = 1000
_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)


class Options(Mapping[str, Any]):
    """Read one as `options.gain`, or with a default as `options.get("gain", 0.5)`."""

    __slots__ = ("_values",)

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values = dict(sorted((values or {}).items()))

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise KeyError(self._missing(name))
        return self._values[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._values:
            raise AttributeError(self._missing(name))
        return self._values[name]

    def _missing(self, name: str) -> str:
        return f"{PREFIX}{name} is not set; the scenario has {', '.join(self) or 'no options'}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or hasattr(Options, name):
        raise InputError(
            f"{shown(PREFIX + name)} cannot name an option; use up to 40 letters, digits and _, "
            "starting with a letter, and none of get, items, keys and values"
        )


def option(value: object) -> object:
    """Plain data only, so that a summary holds it and no drop can change it for the next."""
    return _plain(value, 0, itertools.count())


def _plain(value: object, depth: int, seen: Iterator[int]) -> object:
    if next(seen) > _MAX_ITEMS or depth > _MAX_DEPTH:
        raise InputError(f"a list holds at most {_MAX_ITEMS:,} items, {_MAX_DEPTH} levels deep")
    if isinstance(value, np.ndarray | np.generic):
        value = list(value[: _MAX_ITEMS + 1]) if value.ndim else value.item()  # type: ignore[index]
    if isinstance(value, list | tuple | range):
        return tuple(_plain(item, depth + 1, seen) for item in value)
    if isinstance(value, bool) or (isinstance(value, str) and len(value) <= _MAX_CHARACTERS):
        return value
    if isinstance(value, int) and abs(value) < 1 << 64:
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise InputError("give a finite real number, true or false, a short text, or a list of them")
