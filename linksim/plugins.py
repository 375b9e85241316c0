"""Calling the user's own functions, and telling one such function from another."""

import functools
import hashlib
import inspect
import math
import numbers
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.errors import PluginError, shown

_MAX_DELAY_S = 1e6


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, functools.partial):
        settings = [*map(shown, function.args)]
        settings += [f"{name}={shown(value)}" for name, value in function.keywords.items()]
        return f"{name_of(function.func)}({', '.join(settings)})"
    return str(getattr(function, "__name__", type(function).__name__))


@frozen
class Plugin:
    """A user's function, and the scenario key that it was handed in under."""

    key: str
    function: Callable[..., Any]

    def __str__(self) -> str:
        return f"python:{name_of(self.function)}"

    def call(self, *arguments: object, **offered: Callable[[], object]) -> Any:
        """Pass `arguments`, and of `offered` those that the function names.

        Arrays go as copies, so that the function cannot alter the simulation.
        """
        try:
            wanted = list(inspect.signature(self.function).parameters)[len(arguments) :]
        except ValueError:  # Some built-in functions have no signature.
            wanted = []
        extras = {name: _copy(make()) for name, make in offered.items() if name in wanted}
        try:
            return self.function(*map(_copy, arguments), **extras)
        except Exception as error:
            raise self.fault(f"raised {type(error).__name__}: {error}") from error

    def fault(self, what: str) -> PluginError:
        return PluginError(f"{self.key}: your function {name_of(self.function)} {what}")

    def checked_array(self, value: object, what: str, shape: tuple[int, ...]) -> Array:
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "iufc":
            raise self.fault(f"returned {shown(value)} as {what}; return an array of shape {shape}")
        if array.shape != shape:
            raise self.fault(f"returned {what} of shape {array.shape}; it must be {shape}")
        if not np.isfinite(array).all():
            raise self.fault(f"returned {what} with NaN or infinity")
        return array.astype(complex)

    def delay(self, rng: Rng, bits: int) -> float:
        """Call it as a delay model."""
        value = self.call(rng, bits=lambda: bits)
        seconds = float(value) if isinstance(value, numbers.Real) else math.nan
        if not 0 <= seconds <= _MAX_DELAY_S:
            raise self.fault(f"returned {shown(value)}; return a delay in seconds, 0 or more")
        return seconds

    def fingerprint(self) -> str:
        """Changes when the function's code does, or the values and helpers that it uses."""
        digest = hashlib.sha256()
        for part in _ingredients(self.function, getattr(self.function, "__module__", ""), set()):
            digest.update(part.encode(errors="replace"))
        return digest.hexdigest()[:12]


def _copy(value: object) -> object:
    return value.copy() if isinstance(value, np.ndarray) else value


def _ingredients(value: object, home: str, seen: set[int]) -> Iterator[str]:
    """Text that describes `value` alike in every process. It stops at other modules' code."""
    parts: list[object] = []
    if value is None or isinstance(value, numbers.Number | str | bytes):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, list | tuple):
            parts = list(value)
        elif isinstance(value, dict):
            parts = [*value, *value.values()]
        elif isinstance(value, functools.partial):
            home = getattr(value.func, "__module__", home)
            parts = [value.func, *value.args, *value.keywords, *value.keywords.values()]
        elif isinstance(value, CodeType):
            parts = [value.co_code, *value.co_names, *value.co_consts]
        elif inspect.ismethod(value):
            parts = [value.__func__, value.__self__]
        elif inspect.isfunction(value) and value.__module__ == home:
            used = inspect.getclosurevars(value)
            parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
            parts += [item for _, item in sorted({**used.globals, **used.nonlocals}.items())]
        elif type(value).__module__ == home:
            parts = [getattr(value, "__dict__", None), vars(type(value)).get("__call__")]
        else:
            yield str(getattr(value, "__name__", type(value).__name__))
    for part in parts:
        yield from _ingredients(part, home, seen)
