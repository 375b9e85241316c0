"""What the users gather of a slot's codewords, from the segments that the downlink carries."""

import numpy as np

from linksim.phy.decoding import information
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.timeline.air.segments import Segments


class Reception:
    """`heard` is (2, K): each user's information in nats, and its variance."""

    def __init__(self, settings: Settings) -> None:
        self._uses, self._gap = derived.uses_per_symbol(settings), 10 ** (settings.link.gap / 10)
        self._users = settings.users.count
        self.begin_slot(0, wanted=False)

    def begin_slot(self, symbols: int, wanted: bool) -> None:
        self.missing_symbols, self._wanted = symbols, wanted
        self.heard = np.zeros((2, self._users))

    def hear(self, segments: Segments) -> None:
        self.missing_symbols -= len(segments.sinr) * segments.symbols
        if self._wanted:
            self.heard += information(segments.sinr / self._gap, segments.symbols * self._uses)
