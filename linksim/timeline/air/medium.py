"""The air. It alone knows the true channels and the state that the surface is really in."""

from linksim.arrays import Array
from linksim.phy.fading import Channels, Fading
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block


class Medium:
    def __init__(self, clock: Clock, fading: Fading, uplink: Uplink, downlink: Downlink) -> None:
        self._clock, self._fading, self._uplink, self._downlink = clock, fading, uplink, downlink

    def begin_block(self, block: Block) -> None:
        self._fading.next_block()
        self._downlink.begin_block(block)

    def end_block(self) -> None:
        self._downlink.catch_up()

    def true_channels(self) -> Channels:
        return self._fading.at(self._clock.now / 1e9)

    @property
    def reflection(self) -> Array:
        return self._downlink.reflection

    @property
    def precoder(self) -> Array | None:
        return self._downlink.precoder

    def reflect(self, part: slice, state: Array) -> None:
        """The surface with this part of the reflection has taken up a new state."""
        reflection = state
        if len(state) < len(self.reflection):
            reflection = self.reflection.copy()
            reflection[part] = state
        self._downlink.reflect(reflection)
        self._uplink.reflect(reflection)
