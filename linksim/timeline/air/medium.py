"""The air. It alone knows the true channels and the state that the surface is really in."""

import numpy as np

from linksim.arrays import Array
from linksim.phy.fading import Channels, Fading
from linksim.timeline.air.amplifiers import NoAmplifiers
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block


class Medium:
    def __init__(
        self,
        clock: Clock,
        fading: Fading,
        amplifiers: NoAmplifiers,
        uplink: Uplink,
        downlink: Downlink,
    ) -> None:
        self._clock, self._fading, self._uplink, self._downlink = clock, fading, uplink, downlink
        self._amplifiers, self._ordered = amplifiers, downlink.reflection

    def begin_block(self, block: Block) -> None:
        self._fading.next_block()
        self._downlink.begin_block(block)

    def end_block(self) -> None:
        self._downlink.catch_up()

    def end_drop(self) -> None:
        pass

    def true_channels(self) -> Channels:
        return self._fading.at(self._clock.now / 1e9)

    def effective_channels(self) -> Array:
        return self.true_channels().combined(self.reflection)

    def noise_at_users(self, own: float) -> Array | float:
        """In watts. It is the same for all, unless amplifiers add to their `own`."""
        if not self._amplifiers.adds_noise:
            return own
        now = np.array([self._clock.now / 1e9])
        return np.asarray(own * (1 + self._amplifiers.noise_at_users(self.reflection, now)[0]))

    @property
    def reflection(self) -> Array:
        return self._downlink.reflection

    @property
    def precoder(self) -> Array | None:
        return self._downlink.precoder

    def reflect(self, part: slice, state: Array) -> None:
        """The surface with this part of the reflection has taken up a new state."""
        reflection = state
        if len(state) < len(self._ordered):
            reflection = self._ordered.copy()
            reflection[part] = state
        self._ordered = reflection
        self._downlink.reflect(reflection)
        self._uplink.reflect(reflection)
