"""The users' receivers: they detect uncoded symbols, and their bit errors go on record."""

import numpy as np

from linksim.arrays import Array, Rng
from linksim.phy.modulation import MODULATIONS, DataSource, count_bit_errors
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Data
from linksim.timeline.air.segments import Segments
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog

_CHUNK_ENTRIES = 1 << 20
_MAX_LOGGED_SEGMENTS = 20_000


class Receivers:
    """`hold` is the length of the longest segment, in symbols."""

    def __init__(
        self, timing: Timing, data: Data, hold: int, rng: Rng, ledger: Ledger, log: EventLog
    ) -> None:
        self._symbol_ns, self._source, self._ledger = timing.symbol, DataSource(rng), ledger
        self._modulation, self._genie = MODULATIONS[data.modulation], data.receiver == "genie"
        self._log, self._merged = log, -(-timing.symbols // (hold * _MAX_LOGGED_SEGMENTS))

    def hear(self, segments: Segments) -> None:
        errors, length_ns = self._count_errors(segments), segments.symbols * self._symbol_ns
        bits = len(errors) * segments.symbols * self._modulation.bits_per_symbol
        self._ledger.add_data(segments.sinr, length_ns, bits, segments.served, errors)
        if self._log.detailed:
            self._log_segments(segments.start_ns, length_ns, segments.sinr, errors)

    def _count_errors(self, segments: Segments) -> Array:
        """(T, K)."""
        gains, length = segments.gains, segments.symbols
        assumed = gains.diagonal(axis1=1, axis2=2) if self._genie else segments.expected_gains
        chunk = max(_CHUNK_ENTRIES // segments.sinr.size, 1)
        errors: Array = sum(  # type: ignore[assignment]
            count_bit_errors(self._modulation, gains, assumed, min(chunk, left), self._source)
            for left in range(length, 0, -chunk)
        )
        return errors * segments.served

    def _log_segments(self, start: int, length_ns: int, sinr: Array, errors: Array) -> None:
        """Where a block has too many to list, an event gives the SINR with their mean rate."""
        together = self._merged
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
