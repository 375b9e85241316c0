"""The errors and the warning that linksim raises on purpose."""

import difflib
from collections.abc import Iterable
from typing import Any


class LinksimError(Exception):
    """The base class of every error that linksim raises with its own explanation."""


class InputError(LinksimError, ValueError):
    """A scenario, an argument, a file or a folder cannot be used as given.

    Where several things are wrong, the message lists them all.
    """


class PluginError(LinksimError):
    """The user's own code raised, or gave something unusable.

    `trace` is its traceback, which ends at the user's own line.
    """

    trace = ""


class ProtocolMistake(PluginError):
    """A protocol asked for something that the BS cannot do."""


class DropError(LinksimError):
    """A drop raised an exception. `partial` is the result or study over the drops before it."""

    partial: Any = None


class LinksimWarning(UserWarning):
    """The simulation continued, but its results may mislead, for the reason given."""


def shown(value: object, width: int = 80) -> str:
    """A value as an error message quotes it: on one line, and short."""
    try:
        text = " ".join(repr(value).split())
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        text = "a huge number"
    return text if len(text) <= width else text[: width - 3] + "..."


def nearest_hint(name: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    close = difflib.get_close_matches(name[:100], names, n=1)
    listed = f"choose from {', '.join(names)}"
    return f"did you mean {close[0]}? Or {listed}" if close else listed
