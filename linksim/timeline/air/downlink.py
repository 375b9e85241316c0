"""The data phase: segments in which precoder, surface and channel are constant."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.precoder import sinr_of
from linksim.phy.fading import Fading
from linksim.phy.modulation import MODULATIONS, DataSource, Modulation, count_bit_errors
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.schema import Settings
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog

# An ageing channel is held for at most this many Doppler cycles, and this share of a block.
_HOLD_CYCLES = 0.005
_HOLD_SHARE = 1 / 32
_CHUNK_ENTRIES = 1 << 20
_MAX_LOGGED_SEGMENTS = 20_000


@frozen
class Receivers:
    """How the users receive, and for how many symbols the channel is held.

    With `may_rest`, a user who gets no power is meant to, and so is sent no bits. Under our own
    max-min precoders it is one that could not be served, and its bits count as guessed.
    """

    modulation: Modulation
    genie: bool
    noise: float
    hold: int
    segments_at_once: int
    may_rest: bool

    @classmethod
    def of(cls, settings: Settings, timing: Timing) -> "Receivers":
        users, data, hold = settings.users, settings.data, timing.symbols
        beamforming = settings.beamforming
        if doppler := settings.channel.doppler:
            by_cycles = _HOLD_CYCLES / doppler / settings.frame.symbol_time
            hold = max(int(min(by_cycles, _HOLD_SHARE * timing.symbols)), 1)
        widest = max(derived.elements(settings), settings.bs.antennas, users.count)
        at_once = max(_CHUNK_ENTRIES // (users.count * widest), 1)
        own = (isinstance(key, Plugin) for key in (settings.protocol.name, beamforming.precoder))
        may_rest = beamforming.objective == "sum-rate" or any(own)
        modulation, genie = MODULATIONS[data.modulation], data.receiver == "genie"
        return cls(modulation, genie, users.noise, hold, at_once, may_rest)


class Downlink:
    """Part of the medium. It sends the symbols so far whenever something is about to change."""

    # It gets the SINRs, (T, K), of segments with this many symbols each.
    on_segments: Callable[[Array, int], None] | None = None

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        receivers: Receivers,
        fading: Fading,
        resting: Array,
        rng: Rng,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._timing, self._fading = clock, timing, fading
        self._source, self._ledger, self._log = DataSource(rng), ledger, log
        self._modulation, self._genie = receivers.modulation, receivers.genie
        self._noise_amplitude = receivers.noise**0.5
        self._hold, self._segments_at_once = receivers.hold, receivers.segments_at_once
        self.reflection, self._may_rest = resting, receivers.may_rest

    def begin_block(self, block: Block) -> None:
        self._block = block
        self._precoder: Array | None = None
        self._sent = self._symbol_from(block.patterns_end)
        self._busy_until = block.start

    def reflect(self, reflection: Array) -> None:
        if self._precoder is not None:
            self.catch_up()
        self.reflection = reflection

    def use(self, precoder: Array, expected_gains: Array) -> None:
        """From the next free symbol on, the BS sends data through this precoder."""
        self.catch_up()
        self._sent = max(self._sent, self._symbol_from(self._clock.now_ns))
        if self._precoder is None:
            self._ledger.record.data_start = self._block.start + self._sent * self._timing.symbol
        self._precoder = precoder / self._noise_amplitude
        self._served = np.asarray(precoder.any(0)) if self._may_rest else 1
        self._expected_gains = expected_gains / self._noise_amplitude

    def busy_until(self) -> int:
        """When the last data symbol that has begun ends."""
        self.catch_up()
        return self._busy_until

    def next_symbol_ns(self) -> int:
        """When the next data symbol can start."""
        symbol = max(self._sent, self._symbol_from(self._clock.now_ns))
        return self._block.start + symbol * self._timing.symbol

    def worked_out_until(self) -> int:
        """Data lags the clock, since it is worked out only when something changes."""
        if self._precoder is None:
            return self._block.end
        return self._block.start + self._sent * self._timing.symbol

    def pause_until(self, time_ns: int) -> None:
        self._sent = max(self._sent, self._symbol_from(time_ns))

    def catch_up(self) -> None:
        """Send every symbol that began before now."""
        if self._precoder is None:
            return
        for first, length, count in self._segments(self._symbol_from(self._clock.now_ns)):
            self._send(self._precoder, first, length, count)
            self._busy_until = self._block.start + self._sent * self._timing.symbol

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

    def _send(self, precoder: Array, first: int, length: int, count: int) -> None:
        symbol_ns = self._timing.symbol
        start = self._block.start + first * symbol_ns
        middle_ns, length_ns = start + (length - 1) * symbol_ns / 2, length * symbol_ns
        middles = np.array([(middle_ns + n * length_ns) / 1e9 for n in range(count)])
        gains = self._fading.gains(self.reflection, precoder, middles)
        sinr = sinr_of(gains)
        assumed = gains.diagonal(axis1=1, axis2=2) if self._genie else self._expected_gains[None]
        chunk = max(_CHUNK_ENTRIES // sinr.size, 1)
        errors = count_bit_errors(
            self._modulation, gains, assumed, min(chunk, length), self._source
        )
        for done in range(chunk, length, chunk):
            symbols = min(chunk, length - done)
            errors += count_bit_errors(self._modulation, gains, assumed, symbols, self._source)
        if self._may_rest:
            errors *= self._served

        record, share = self._ledger.record, length * symbol_ns / self._timing.block
        nats = np.log1p(sinr)
        record.rates += share / math.log(2) * (nats[0] if count == 1 else nats.sum(0))
        record.bit_errors += errors[0] if count == 1 else errors.sum(0)
        bits = count * length * self._modulation.bits_per_symbol
        record.bits += bits
        record.user_bits += bits * self._served
        record.data_ns += count * length * symbol_ns
        if self.on_segments:
            self.on_segments(sinr, length)
        if self._log.detailed:
            self._log_segments(start, length * symbol_ns, sinr, errors)

    def _log_segments(self, start: int, length_ns: int, sinr: Array, errors: Array) -> None:
        """Where a block has too many to list, an event gives the SINR with their mean rate."""
        together = -(-self._timing.symbols // (self._hold * _MAX_LOGGED_SEGMENTS))
        for first in range(0, len(sinr), together):
            run = sinr[first : first + together]
            self._log.emit(
                "medium",
                "data.segment",
                start_ns=start + first * length_ns,
                length_ns=len(run) * length_ns,
                sinr=(run[0] if together == 1 else np.expm1(np.log1p(run).mean(0))).tolist(),
                bit_errors=errors[first : first + together].sum(0).tolist(),
                **({"merged": len(run)} if together > 1 else {}),
            )
