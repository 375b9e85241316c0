"""Gathering mistakes, so that all of them are reported at once."""

import contextlib
import re
from collections.abc import Iterable, Iterator

from attrs import frozen

from linksim.errors import InputError

_LISTED = 20
_KEY = re.compile(r"\b[a-z_]+(?:\.[a-z_]+)+\b|^[a-z_]+(?= =)")


class SeveralMistakesError(InputError):
    def __init__(self, message: str, each: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.each = list(each)


def each_of(error: InputError) -> list[str]:
    return error.each if isinstance(error, SeveralMistakesError) else [str(error)]


@frozen
class Mistaken:
    """Stands for a value that could not be read, until the whole scenario is checked."""

    message: str


class Mistakes:
    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, messages: Iterable[str]) -> None:
        self.messages += [m for m in dict.fromkeys(messages) if m not in self.messages]

    @contextlib.contextmanager
    def noted(self, doubted: Iterable[str] = ()) -> Iterator[None]:
        """One about a `doubted` key may only follow from another mistake, and is dropped."""
        words = [re.escape(name.rpartition(".")[2]) for name in doubted]
        try:
            yield
        except InputError as error:
            about = re.compile(rf"\b(?:{'|'.join(words)})\b" if words else "(?!)")
            self.add(message for message in each_of(error) if not about.search(message))

    def keys_named(self) -> set[str]:
        return {name for message in self.messages for name in _KEY.findall(message)}

    def raise_any(self) -> None:
        if len(self.messages) == 1:
            raise InputError(self.messages[0])
        if self.messages:
            lines = [f"{len(self.messages)} mistakes:", *self.messages[:_LISTED]]
            lines += [f"and {len(self.messages) - _LISTED} more"] * (len(self.messages) > _LISTED)
            raise SeveralMistakesError("\n- ".join(lines), self.messages)
