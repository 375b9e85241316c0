"""The air of several cells. Each has its own part, which hears what all the others really do."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from linksim.arrays import Array, Rng, adjoint, squared
from linksim.phy.blockage import BlockedFading
from linksim.phy.cells import SharedChannels
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.timeline.air.amplifiers import Amplifiers
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.air.medium import Medium
from linksim.timeline.air.obstacles import come_and_go
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.frame import Block
from linksim.trace.writer import EventLog


class AirParts(NamedTuple):
    """What a cell makes its part of the air from. These are for a cell that is alone."""

    amplifiers: Callable[..., Amplifiers] = Amplifiers
    uplink: Callable[..., Uplink] = Uplink
    downlink: Callable[..., Downlink] = Downlink
    medium: Callable[..., Medium] = Medium


class SharedAir:
    """The cells' parts join its lists as they are made, which is in the order of the cells.

    `rng` draws the noise that an active surface adds to other cells' pilots.
    """

    def __init__(self, settings: Settings, channels: SharedChannels, rng: Rng) -> None:
        self.settings, self.channels, self.rng = settings, channels, rng
        self.uplinks: list[SharedUplink] = []
        self.downlinks: list[SharedDownlink] = []
        # Cells whose pilots end together hear the same waves, so those are worked out once.
        self.heard: dict[bytes, dict[int, Array]] = {}

    def parts(self, cell: int) -> AirParts:
        kinds = SharedAmplifiers, SharedUplink, SharedDownlink, SharedMedium
        made: list[Any] = [partial(kind, self, cell) for kind in kinds]
        return AirParts(*made)

    def users_of(self, cell: int) -> slice:
        return slice(cell * self.settings.users.count, (cell + 1) * self.settings.users.count)

    def gains(self, precoders: dict[int, Array], times_s: Array) -> Array:
        return self.channels.gains([each.reflection for each in self.downlinks], precoders, times_s)

    def neighbours_sending(self, cell: int) -> dict[int, Array]:
        """Their precoders."""
        return {
            other: downlink.precoder
            for other, downlink in enumerate(self.downlinks)
            if other != cell and downlink.precoder is not None
        }


class SharedDownlink(Downlink):
    """A change in any cell ends a segment in all."""

    def __init__(self, air: SharedAir, cell: int, *parts: Any) -> None:
        super().__init__(*parts)
        self._air, self._cell, self.precoder = air, cell, None
        air.downlinks.append(self)

    def reflect(self, reflection: Array) -> None:
        self.catch_up()
        super().reflect(reflection)

    def use(self, precoder: Array, expected_gains: Array) -> None:
        super().use(precoder, expected_gains)
        for other in self._air.downlinks:  # An active surface has to amplify this signal too.
            if other is not self and other.precoder is not None:
                other.reflection = other._amplifiers.under_data(other._ordered, other.precoder)

    def catch_up(self) -> None:
        """A cell may have paused for a pilot, so each stretch has its own senders."""
        ready = [each for each in self._air.downlinks if each.precoder is not None]
        until = self._symbol_from(self._clock.now_ns) if ready else 0
        while (start := min([each._sent for each in ready], default=until)) < until:
            senders = [each for each in ready if each._sent == start]
            stop = min([until, *(each._sent for each in ready if each._sent > start)])
            for first, length, count in senders[0]._segments(stop):
                self._send_together(senders, first, length, self._middles(first, length, count))

    def _send_together(
        self, senders: list["SharedDownlink"], first: int, length: int, middles: Array
    ) -> None:
        gains = self._air.gains({each._cell: each._at_unit_noise for each in senders}, middles)
        powers = squared(gains).sum(-1)
        for place, each in enumerate(senders):
            users = self._air.users_of(each._cell)
            interference = powers[:, :, users] @ (np.arange(len(senders)) != place)
            each._sent = first + length * len(middles)
            each._deliver(first, length, middles, gains[:, :, users, place], interference)


class SharedUplink(Uplink):
    """It keeps a block's pilots and reflections, since any BS may still ask for them."""

    def __init__(self, air: SharedAir, cell: int, *parts: Any) -> None:
        super().__init__(*parts)
        self._air, self._cell, self._symbol_ns = air, cell, self._offsets.step
        self._sent: list[int] = []
        self._held, self._held_since = self._reflections[:], [0]
        air.uplinks.append(self)

    def begin_block(self) -> None:
        del self._sent[:], self._held[:-1], self._held_since[:-1]
        self._air.heard.clear()

    def _take_up(self, reflection: Array) -> None:
        super()._take_up(reflection)
        self._held.append(reflection)
        self._held_since.append(self._clock.now_ns)

    def send_pilots(self) -> None:
        super().send_pilots()
        self._sent.append(self._clock.now_ns)

    def _entries_of_a_subphase(self) -> int:
        settings = self._air.settings
        width = self._subbands * (settings.bs.antennas + derived.elements(settings))
        return len(self._air.uplinks) * max(
            self._conjugates.size * width, super()._entries_of_a_subphase()
        )

    def _add_pilots(self, starts: list[int], heard: Array) -> None:
        air, times = self._air, self._symbol_times(starts).ravel()
        if (key := times.tobytes()) not in air.heard:
            amounts = np.hstack([each._pilots_at(times) for each in air.uplinks])
            reflections = [each.reflections_at(times) for each in air.uplinks]
            air.heard[key] = dict(enumerate(air.channels.heard(amounts, reflections, times / 1e9)))
        heard += air.heard[key].pop(self._cell).reshape(heard.shape)

    def _pilots_at(self, times_ns: Array) -> Array:
        """(T, K): what its users send in the middle of the symbols that start at these times."""
        middles = times_ns + self._symbol_ns // 2
        first = max(bisect_right(self._sent, middles[0]) - 1, 0)
        starts = np.array([np.iinfo(np.int64).min // 2, *self._sent[first:]])
        symbols = (middles - starts[starts.searchsorted(middles, "right") - 1]) // self._symbol_ns
        sending = symbols < len(self._conjugates)
        return np.asarray(self._conjugates[symbols * sending] * sending[:, None])

    def reflections_at(self, times_ns: Array) -> Array:
        first = bisect_right(self._held_since, times_ns[0]) - 1
        states = np.searchsorted(self._held_since[first:], times_ns, "right") - 1
        return np.asarray(np.array(self._held[first:])[states])

    def _add_amplified_noise(self, starts: list[int], heard: Array) -> None:
        super()._add_amplified_noise(starts, heard)
        times, bs_irs = (
            self._symbol_times(starts).ravel(),
            self._air.channels.bs_irs(self._cell),
        )
        for other in self._air.uplinks:
            if other is not self:
                passed = bs_irs[:, :, other._cell], other.reflections_at(times)
                noise = other._amplifiers.noise_through(*passed, self._air.rng)
                heard += noise.reshape(heard.shape)


class SharedAmplifiers(Amplifiers):
    """They amplify the neighbours' signals too, and their noise reaches every cell.

    Under pilots, they allow for those of all cells' users.
    """

    def __init__(self, air: SharedAir, cell: int, *parts: Any) -> None:
        super().__init__(*parts)
        self._air, self._cell = air, cell

    def _arriving_data(self, precoder: Array) -> Array:
        total = super()._arriving_data(precoder)
        for other, theirs in self._air.neighbours_sending(self._cell).items():
            link = self._air.channels.bs_irs(other)[:, :, self._cell]
            total = total + squared(adjoint(link) @ theirs).sum(-1).mean(0)
        return total

    def _from_users(self, now_s: Array) -> Array:
        return np.asarray(self._air.channels.irs_user(self._cell, now_s)[0])

    def noise_at_users(self, reflection: Array, times_s: Array) -> Array:
        air, users = self._air, self._air.users_of(self._cell)
        each = (
            squared(air.channels.irs_user(cell, times_s)[:, :, users])
            @ squared(downlink.reflection)
            for cell, downlink in enumerate(air.downlinks)
        )
        return np.asarray(self._surface.noise / self._settings.users.noise * sum(each))


class SharedMedium(Medium):
    def __init__(self, air: SharedAir, cell: int, *parts: Any) -> None:
        super().__init__(*parts)
        self._air, self._cell, self._outward = air, cell, air.channels.cells[cell].others
        if isinstance(self._outward, BlockedFading):
            end = derived.nanoseconds(air.settings.frame.coherence_time) * air.settings.blocks
            unlogged = self._outward.spells, end, self._downlink, EventLog()
            self._clock.start(come_and_go(self._clock, *unlogged))

    def begin_block(self, block: Block) -> None:
        super().begin_block(block)
        self._outward.next_block()
        self._air.uplinks[self._cell].begin_block()

    def end_drop(self) -> None:
        """The parts and the air hold each other, and so a drop's arrays, until they are parted."""
        self._air.uplinks.clear()
        self._air.downlinks.clear()

    def effective_channels(self) -> Array:
        """Through the neighbours' surfaces too."""
        return self._gains_now({self._cell: np.eye(self._air.settings.bs.antennas)})[
            ..., 0, :
        ].conj()

    def noise_at_users(self, own: float) -> Array | float:
        """With the interference from the neighbours' last precoders."""
        sending, noise = self._air.neighbours_sending(self._cell), super().noise_at_users(own)
        interference = squared(self._gains_now(sending)).sum((-2, -1)) if sending else 0.0
        shape = *derived.band_shape(self._air.settings), self._air.settings.users.count
        return np.asarray(noise + interference + np.zeros((1, *shape))).reshape(shape)

    def _gains_now(self, precoders: dict[int, Array]) -> Array:
        gains = self._air.gains(precoders, np.array([self._clock.now / 1e9]))
        own: Array = gains[0, :, self._air.users_of(self._cell)]
        return own if self._air.settings.frame.subbands else own[0]
