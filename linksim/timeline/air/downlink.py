"""The data phase: segments in which precoder, surface and channel are constant."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.beamforming.precoder import beam_powers, sinr_of
from linksim.phy.fading import Fading
from linksim.phy.subbands import stacked
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.schema import Settings
from linksim.timeline.air.amplifiers import NoAmplifiers
from linksim.timeline.air.segments import Segments
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block

# An ageing channel is held for at most this many Doppler cycles, and this share of a block.
_HOLD_CYCLES = 0.005
_HOLD_SHARE = 1 / 32
_CHUNK_ENTRIES = 1 << 20


@frozen
class DataPhase:
    """The users' noise, and for how many symbols the channel is held.

    With `may_rest`, a user who gets no power is meant to, and so is sent no bits. Under our own
    max-min precoders it is one that could not be served, and its bits count as guessed.
    """

    noise: float
    hold: int
    segments_at_once: int
    may_rest: bool

    @classmethod
    def of(cls, settings: Settings, timing: Timing) -> "DataPhase":
        users, beamforming, hold = settings.users, settings.beamforming, timing.symbols
        if doppler := settings.channel.doppler:
            by_cycles = _HOLD_CYCLES / doppler / settings.frame.symbol_time
            hold = max(int(min(by_cycles, _HOLD_SHARE * timing.symbols)), 1)
        widest = max(derived.elements(settings), settings.bs.antennas, users.count)
        each = derived.cells(settings) ** 2 * derived.subbands(settings) * users.count * widest
        at_once = max(_CHUNK_ENTRIES // each, 1)
        own = (isinstance(key, Plugin) for key in (settings.protocol.name, beamforming.precoder))
        may_rest = beamforming.objective == "sum-rate" or any(own) or derived.is_scheduled(settings)
        return cls(users.noise, hold, at_once, may_rest)


class Downlink:
    """Part of the medium. It sends the symbols so far whenever something is about to change.

    Each of the `listeners` hears all that it sends. `precoder` is the one in use, if any, and
    `data_ns` the time of all the symbols that it has sent.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        phase: DataPhase,
        fading: Fading,
        resting: Array,
        amplifiers: NoAmplifiers,
        listeners: Sequence[Callable[[Segments], None]],
    ) -> None:
        self._clock, self._timing, self._fading, self._listeners = clock, timing, fading, listeners
        self._hold, self._segments_at_once = phase.hold, phase.segments_at_once
        self._noise_amplitude, self._may_rest = phase.noise**0.5, phase.may_rest
        self._amplifiers, self.data_ns = amplifiers, 0
        self.reflection = self._ordered = resting

    def begin_block(self, block: Block) -> None:
        self._block, self.reflection = block, self._ordered
        self.precoder: Array | None = None
        self._sent = self._symbol_from(block.patterns_end)
        self._busy_until = block.start

    def reflect(self, reflection: Array) -> None:
        self._ordered = reflection
        if self.precoder is not None:
            self.catch_up()
            reflection = self._amplifiers.under_data(reflection, self.precoder)
        self.reflection = reflection

    def use(self, precoder: Array, expected_gains: Array) -> None:
        """From the next free symbol on, the BS sends data through this precoder."""
        self.catch_up()
        self._sent = max(self._sent, self._symbol_from(self._clock.now_ns))
        self.precoder, self._at_unit_noise = precoder.copy(), precoder / self._noise_amplitude
        self._served = stacked(beam_powers(precoder) > 0, 1) if self._may_rest else 1
        self._expected_gains = expected_gains[None] / self._noise_amplitude
        self.reflection = self._amplifiers.under_data(self._ordered, precoder)

    def busy_until(self) -> int:
        """When the last data symbol that has begun ends."""
        self.catch_up()
        return self._busy_until

    def data_sent(self) -> tuple[int, int]:
        """For how long the BS has sent data in this drop, and when it last did."""
        self.catch_up()
        return self.data_ns, self._busy_until

    def next_symbol_ns(self) -> int:
        """When the next data symbol can start."""
        symbol = max(self._sent, self._symbol_from(self._clock.now_ns))
        return self._block.start + symbol * self._timing.symbol

    def worked_out_until(self) -> int:
        """Data lags the clock, since it is worked out only when something changes."""
        if self.precoder is None:
            return self._block.end
        return self._block.start + self._sent * self._timing.symbol

    def pause_until(self, time_ns: int) -> None:
        self._sent = max(self._sent, self._symbol_from(time_ns))

    def catch_up(self) -> None:
        """Send every symbol that began before now."""
        if self.precoder is None:
            return
        for first, length, count in self._segments(self._symbol_from(self._clock.now_ns)):
            middles = self._middles(first, length, count)
            gains = self._fading.gains(self.reflection, self._at_unit_noise, middles)
            self._deliver(first, length, middles, gains if gains.ndim == 4 else gains[:, None])

    def _symbol_from(self, time_ns: int) -> int:
        """The first symbol of the block's grid that starts at this time or later."""
        elapsed = time_ns - self._block.start
        return min(-(-elapsed // self._timing.symbol), self._timing.symbols)

    def _segments(self, until: int) -> Iterator[tuple[int, int, int]]:
        """Runs of equally long segments: the first symbol, their length and their number."""
        while (first := self._sent) < until:
            length = min(self._hold - first % self._hold, until - first)
            whole = length == self._hold
            count = min((until - first) // length, self._segments_at_once) if whole else 1
            self._sent += length * count
            yield first, length, count

    def _middles(self, first: int, length: int, count: int) -> Array:
        """In seconds. A segment has the channel of its middle."""
        symbol_ns = self._timing.symbol
        middle_ns = self._block.start + first * symbol_ns + (length - 1) * symbol_ns / 2
        return np.array([(middle_ns + n * length * symbol_ns) / 1e9 for n in range(count)])

    def _deliver(
        self,
        first: int,
        length: int,
        middles: Array,
        gains: Array,
        interference: Array | None = None,
    ) -> None:
        """`gains` and the `interference` from other cells, (T, F, K), are at unit noise."""
        assert self.precoder is not None
        symbol_ns, expected, further = self._timing.symbol, self._expected_gains, interference
        if self._amplifiers.adds_noise:
            amplified = self._amplifiers.noise_at_users(self.reflection, middles)
            amplified = amplified.reshape(len(amplified), *gains.shape[1:3])
            further = amplified if further is None else further + amplified
        if further is not None:
            deviations = np.sqrt(1 + further)
            gains, expected = gains / deviations[..., None], expected / deviations
        start, time_ns = self._block.start + first * symbol_ns, len(middles) * length * symbol_ns
        self._amplifiers.carry_data(time_ns / 1e9)
        sent = Segments(start, length, gains, sinr_of(gains), expected, self._served, self.precoder)
        for hear in self._listeners:
            hear(sent)
        self.data_ns, self._busy_until = self.data_ns + time_ns, start + time_ns
