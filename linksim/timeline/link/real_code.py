"""NR's LDPC code on the air: real bits, as QAM symbols, through each segment's true gains."""

import numpy as np
from attrs import define

from linksim.arrays import Array
from linksim.fec.mcs import MCS_OF_RATE, whole_uses
from linksim.fec.transport import Transport, transport_of
from linksim.phy import qam
from linksim.timeline.air.segments import Segments
from linksim.timeline.link.adaptation import McsChoice, RateChoice
from linksim.timeline.link.codeword import Code, Codeword, Fate

# A stream that has power and no codeword carries random symbols with this many bits.
_IDLE_ORDER = 6


@define
class _Bits:
    """`words` are the BS's, and `buffers` the user's soft bits."""

    order: int
    transport: Transport
    words: list[Array]
    buffers: list[Array]


class RealCode(Code):
    """A slot's uses come one after another in time, and go to the subbands in turn."""

    def rate_choice(self) -> RateChoice:
        return McsChoice(self._settings)

    def begin_slot(self, on_air: dict[int, Codeword], symbols: int) -> None:
        self._on_air, self._symbols_heard = on_air, 0
        uses = whole_uses(symbols * self._uses)
        self._sent: dict[int, Array] = {}
        self._llrs: dict[int, Array] = {}
        for user, codeword in on_air.items():
            bits = codeword.gathered = codeword.gathered or self._encode(codeword)
            shape = bits.order, uses
            self._sent[user] = qam.modulate(
                bits.transport.select(bits.words, codeword.attempt, shape)
            )
            self._llrs[user] = np.zeros(shape, np.float32)

    def _encode(self, codeword: Codeword) -> _Bits:
        mcs = MCS_OF_RATE[codeword.rate]
        transport = transport_of(int(codeword.bits), mcs.code_rate)
        words = transport.encode(self._random_bits(transport.payload))
        return _Bits(mcs.order, transport, words, transport.new_buffers())

    def hear(self, segments: Segments) -> None:
        if not self._on_air:
            return
        count, subbands, users, _ = segments.gains.shape
        edges = self._symbols_heard + segments.symbols * np.arange(count + 1)
        self._symbols_heard = int(edges[-1])
        ends = [whole_uses(edge * self._uses) for edge in edges.tolist()]
        span = slice(ends[0], ends[-1])
        cells = np.repeat(subbands * np.arange(count), np.diff(ends))
        cells += np.arange(span.start, span.stop) % subbands
        gains = segments.gains.reshape(-1, users, users)
        streams = sorted({*self._on_air, *np.flatnonzero(gains.any((0, 1))).tolist()})
        symbols = np.array([self._symbols_of(stream, span) for stream in streams])
        for user, llrs in self._llrs.items():
            heard = gains[:, user, streams], streams.index(user), cells, symbols
            llrs[:, span] = qam.receive(*heard, len(llrs), self._rng)

    def _symbols_of(self, stream: int, span: slice) -> Array:
        if stream in self._sent:
            return self._sent[stream][span]
        return qam.modulate(self._random_bits(_IDLE_ORDER, span.stop - span.start))

    def decode(self, user: int) -> Fate:
        bits: _Bits = self._on_air[user].gathered
        bits.transport.combine(bits.buffers, self._on_air[user].attempt, self._llrs[user])
        decoded = bits.transport.decode(bits.buffers) is not None
        if decoded:
            self._on_air[user].gathered = None  # Feedback may be long in coming.
        return Fate(decoded)

    def _random_bits(self, *shape: int) -> Array:
        return self._rng.integers(2, size=shape, dtype=np.uint8)
