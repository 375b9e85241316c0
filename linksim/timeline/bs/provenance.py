"""Which pilots an array rests on, so that errors and delays are counted from the right moment."""

import weakref

import numpy as np
from attrs import frozen

from linksim.phy.training import Training

_REMEMBERED = 4096


@frozen
class Heard:
    """When some pilots ended, and their patterns if they were a block's training."""

    time_ns: int
    training: Training | None


class Provenance:
    """Work in the background may use old observations. An array is known by itself or as a copy."""

    def __init__(self) -> None:
        self.latest: Heard | None = None
        # Behind the last design that has not been followed by a push.
        self.unsent: Heard | None = None
        self._known: dict[int, tuple[object, Heard]] = {}
        self._copies: dict[bytes, Heard] = {}

    def tag(self, thing: object, heard: Heard | None) -> None:
        if heard is None:
            return
        known, key = self._known, id(thing)
        known[key] = weakref.ref(thing, lambda _: known.pop(key, None)), heard
        if len(self._copies) == _REMEMBERED:
            del self._copies[next(iter(self._copies))]
        self._copies[_signature(thing)] = heard

    def of(self, thing: object) -> Heard | None:
        if entry := self._known.get(id(thing)):
            return entry[1]
        signature = _signature(thing)
        return self._copies.get(signature) if signature else None

    def behind_push(self, phases: object) -> Heard | None:
        heard, self.unsent = self.of(phases) or self.unsent or self.latest, None
        return heard


def _signature(thing: object) -> bytes:
    """Noise makes a few entries as telling as all."""
    if isinstance(thing, tuple) and thing:
        thing = thing[0]
    values = getattr(thing, "direct", thing)
    return (
        (values if values.size < 64 else values.flat[:8]).tobytes()
        if isinstance(values, np.ndarray)
        else b""
    )
