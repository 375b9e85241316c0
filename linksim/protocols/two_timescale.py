"""Slow phases and a fast precoder."""

from typing import Any

from numpy.typing import ArrayLike

from linksim.protocols.base import Protocol
from linksim.timeline.bs.base_station import BaseStation


class TwoTimescale(Protocol):
    """The paper's block every `protocol.period` blocks. In between, one pilot through the phases
    that the surface holds renews the precoder.
    """

    def patterns(self, block: int) -> ArrayLike | None:
        return super().patterns(block) if block % self.scenario.protocol.period == 0 else None

    def serve(self, bs: BaseStation) -> Any:
        if bs.patterns is not None:
            yield from super().serve(bs)
        else:
            channels = yield from bs.pilot()
            yield from bs.compute(self.scenario.bs.processing_time)
            bs.transmit(bs.precode(channels, bs.prior.noise))
