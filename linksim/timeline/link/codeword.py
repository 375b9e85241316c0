"""A codeword, and the seam behind which a code decides its fate."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from attrs import define

from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.timeline.air.segments import Segments
from linksim.timeline.link.adaptation import RateChoice
from linksim.timeline.link.queue import Packet
from linksim.world.streams import Purpose, Streams


@define(eq=False)
class Codeword:
    """`bits` leaves out any CRC. `gathered` is the code's own: what adds up over the tries."""

    number: int
    rate: float
    bits: float
    parts: list[tuple[Packet, float]]
    attempt: int = 0
    decoded: bool = False
    gathered: Any = None

    @property
    def payload(self) -> float:
        """Its bits, without the padding."""
        return sum(bits for _, bits in self.parts) if self.parts else self.bits


class Fate(NamedTuple):
    """`risk` is that of failing, where a formula gives one."""

    decoded: bool
    risk: float | None = None


class Code(ABC):
    """The users' end of the codewords. It hears each slot's segments, and then decodes."""

    def __init__(self, settings: Settings, streams: Streams) -> None:
        self._settings, self._uses = settings, derived.uses_per_symbol(settings)
        self._rng = streams.open(Purpose.DECODING)
        self._on_air: dict[int, Codeword] = {}

    @abstractmethod
    def rate_choice(self) -> RateChoice:
        """For the BS, and for one user."""

    @abstractmethod
    def begin_slot(self, on_air: dict[int, Codeword], symbols: int) -> None:
        """These users are sent codewords. The block's end may still cut the slot short."""

    @abstractmethod
    def hear(self, segments: Segments) -> None:
        pass

    @abstractmethod
    def decode(self, user: int) -> Fate:
        pass
