"""The users' receivers: they detect uncoded symbols, and their bit errors go on record."""

import numpy as np

from linksim.arrays import Array, Rng
from linksim.phy.modulation import MODULATIONS, DataSource, count_bit_errors
from linksim.phy.subbands import effective_sinr
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.timeline.air.segments import Segments
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog

_CHUNK_ENTRIES = 1 << 20
_MAX_LOGGED_SEGMENTS = 20_000


class Receivers:
    """Each subband carries a symbol at a time. `hold` is the longest segment, in symbols."""

    def __init__(
        self, timing: Timing, settings: Settings, hold: int, rng: Rng, ledger: Ledger, log: EventLog
    ) -> None:
        data, self._wide = settings.data, bool(settings.frame.subbands)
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
        """(T, F, K). With many subbands, it pays to draw nothing for a user who is sent nothing."""
        gains, assumed, served = segments.gains, segments.expected_gains, segments.served
        if isinstance(served, int) or len(served) == 1:
            return self._detect(gains, assumed, segments.symbols) * served
        errors, users = np.zeros(segments.sinr.shape, np.int64), np.flatnonzero(served.any(0))
        if len(users):
            theirs = gains.take(users, 2).take(users, 3), assumed.take(users, -1)
            errors[..., users] = self._detect(*theirs, segments.symbols)
        return errors * served

    def _detect(self, gains: Array, assumed: Array, symbols: int) -> Array:
        shape, users = gains.shape[:3], gains.shape[2]
        gains = gains.reshape(-1, users, users)
        assumed = gains.diagonal(axis1=1, axis2=2) if self._genie else assumed.reshape(-1, users)
        chunk = max(_CHUNK_ENTRIES // (len(gains) * users), 1)
        errors: Array = sum(  # type: ignore[assignment]
            count_bit_errors(self._modulation, gains, assumed, min(chunk, left), self._source)
            for left in range(symbols, 0, -chunk)
        )
        return errors.reshape(shape)

    def _log_segments(self, start: int, length_ns: int, sinr: Array, errors: Array) -> None:
        """An event gives the SINR with the mean rate of its subbands. Where a block has too many
        segments to list, it stands for several.
        """
        together = self._merged
        for first in range(0, len(sinr), together):
            run = sinr[first : first + together]
            further = {"subband_sinr": run[0].tolist()} if self._wide and together == 1 else {}
            self._log.emit(
                "medium",
                "data.segment",
                start_ns=start + first * length_ns,
                length_ns=len(run) * length_ns,
                sinr=effective_sinr(np.concatenate(list(run))).tolist(),
                bit_errors=errors[first : first + together].sum((0, 1)).tolist(),
                **({"merged": len(run)} if together > 1 else further),
            )
