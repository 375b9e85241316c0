"""Calling the user's own functions, and checking what they return."""

import contextlib
import functools
import inspect
import math
import numbers
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.errors import LinksimError, PluginError, shown

_MAX_DELAY_S = 1e6
_OURS = (str(Path(__file__).parents[2] / "_")[:-1], "<attrs", "<frozen")

# A function's code, and a line in it.
Place: TypeAlias = tuple[CodeType, int]


class ProtocolBase:
    """Marks linksim.Protocol and its subclasses for the scenario, which lies beneath them."""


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
        wanted: list[str] = []
        if offered:
            with contextlib.suppress(ValueError):  # Some built-in functions have no signature.
                wanted = list(inspect.signature(self.function).parameters)[len(arguments) :]
        extras = {name: _copy(make()) for name, make in offered.items() if name in wanted}
        try:
            return self.function(*map(_copy, arguments), **extras)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            fault = self.fault(f"raised {cause}")
            fault.trace = _trace(_users_frames(error), cause)
            raise fault from error

    def needs(self, name: str) -> bool:
        """Whether the function has a parameter of this name, with no value of its own."""
        with contextlib.suppress(ValueError, KeyError):
            return (
                inspect.signature(self.function).parameters[name].default is inspect.Parameter.empty
            )
        return False

    def fault(self, what: str) -> PluginError:
        fault = PluginError(f"{self.key}: your function {name_of(self.function)} {what}")
        fault.trace = _trace([], str(fault))
        return fault

    def checked_array(self, value: object, what: str, *shapes: tuple[int, ...]) -> Array:
        """It may have any of the `shapes`."""
        shape = " or ".join(map(str, shapes))
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "iufc":
            raise self.fault(f"returned {shown(value)} as {what}; return an array of shape {shape}")
        if array.shape not in shapes:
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


def blame(error: Exception, protocol: str, fallback: Place | None) -> Exception:
    """The error as a PluginError that names the user's own line, if they have one in it."""
    if isinstance(error, MemoryError):
        return error
    frames = _users_frames(error)
    if not frames and fallback and not fallback[0].co_filename.startswith(_OURS):
        code, line = fallback
        frames = [traceback.FrameSummary(code.co_filename, line, code.co_name)]
    if not frames and not isinstance(error, LinksimError):
        return error
    cause = str(error) if isinstance(error, LinksimError) else f"{type(error).__name__}: {error}"
    where = ""
    if frames:
        last = frames[-1]
        where = f", {Path(last.filename).name} line {last.lineno}"
        where += f", `{last.line[:100]}`" if last.line else ""
        if isinstance(error, TypeError) and "not iterable" in cause and "yield from" in where:
            cause += "; only steps that take time go after `yield from`"
    located = PluginError(f"protocol {protocol}{where}: {cause}")
    located.trace = _trace(frames, cause)
    return located


def _users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """Those outside linksim, up to the last that is not in an installed library."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith(_OURS)]
    own = [index for index, frame in enumerate(outside) if not is_library(frame.filename)]
    if own:
        return outside[: own[-1] + 1]
    # The user's code may be installed too, but a library that we called is not theirs.
    return [frame for frame in outside[:1] if frame.name in ("serve", "patterns", "codebook")]


def is_library(file: str) -> bool:
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return bool(installed) or file.startswith(sysconfig.get_path("stdlib"))


def _trace(frames: list[traceback.FrameSummary], cause: str) -> str:
    """As a note, it carries on the one traceback that Python prints for the DropError."""
    lines = "".join(traceback.format_list(frames))
    return f"In your code:\n{lines}{cause}\n" if frames else f"{cause}\n"


def _copy(value: object) -> object:
    return value.copy() if isinstance(value, np.ndarray) else value
