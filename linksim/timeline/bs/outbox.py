"""Turning what a protocol wants to push into a message."""

import numpy as np

from linksim.arrays import Array
from linksim.errors import ProtocolMistake
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.surfaces.base import Surface
from linksim.timeline import argument_checks
from linksim.timeline.backhaul.messages import Message
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Frame
from linksim.timeline.irs.stored_patterns import Schedule
from linksim.timeline.records.ledger import Ledger
from linksim.timeline.records.time_budget import FOREVER
from linksim.trace.writer import EventLog

_LAST_BLOCK = 10**6


class Outbox:
    """`last_block` is the block in which it last made a message."""

    def __init__(
        self,
        clock: Clock,
        frame: Frame,
        settings: Settings,
        timing: Timing,
        surface: Surface,
        schedule: Schedule,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._frame, self._settings, self._timing = clock, frame, settings, timing
        self._surface, self._schedule, self._ledger, self._log = surface, schedule, ledger, log
        self._count, self.last_block, self._trusted = 0, -1, b""

    def trust(self, reflection: Array) -> None:
        """The optimiser has fitted these very values to the hardware."""
        self._trusted = reflection.tobytes()

    def compose(
        self, phases: object, block: object, after_pilots: object, heard_ns: int, lasting: bool
    ) -> Message | None:
        """None with no surface. A `lasting` message that names no block never goes stale."""
        for_block, moment = self._frame.block.index, None
        if block is not None:
            for_block = argument_checks.whole_number(block, "block", _LAST_BLOCK)
            moment = self._named_moment(for_block, after_pilots)
        elif after_pilots:
            raise ProtocolMistake("after_pilots counts from a block's patterns; name the block")
        reflection, index, bits = self._content(phases, for_block)
        if not len(reflection):
            return None
        lapses = FOREVER if lasting and block is None else (for_block + 1) * self._timing.block
        now = self._clock.now_ns
        message = Message(self._count, reflection, bits, for_block, now, moment, lapses, heard_ns)
        self._count, self.last_block = self._count + 1, self._frame.block.index
        self._ledger.expect_phases(for_block)
        if self._log.detailed:
            self._log.emit(
                "bs", "bs.push", message=message.number, for_block=for_block, index=index,
                from_ns=moment, until_ns=None if lapses == FOREVER else lapses, heard_ns=heard_ns,
            )  # fmt: skip
        return message

    def _named_moment(self, block: int, after_pilots: object) -> int:
        timing, patterns_end = self._timing, self._schedule.patterns_end(block)
        room = max((block + 1) * timing.block - 1 - patterns_end, 0) // timing.subphase
        pilots = argument_checks.whole_number(after_pilots, "after_pilots", room)
        return patterns_end + pilots * timing.subphase

    def _content(self, phases: object, block: int) -> tuple[Array, int | None, list[int]]:
        """The reflection as the surface will apply it, any index, and each part's bits."""
        settings, surface = self._settings, self._surface
        if isinstance(phases, int | np.integer):
            codebook = self._schedule.codebook(block)
            if codebook is None:
                raise ProtocolMistake(f"an index needs a codebook, and codebook({block}) gave None")
            index = argument_checks.whole_number(phases, "the index", len(codebook) - 1)
            return (
                codebook[index],
                index,
                [derived.index_bits(settings, len(codebook))] * surface.count,
            )
        if hasattr(phases, "reflection"):
            raise ProtocolMistake("a message holds only phase shifts; push design.reflection")
        given = argument_checks.array(phases, "the reflection", "G", (surface.size,))
        if given.tobytes() == self._trusted:
            applied = np.frombuffer(self._trusted, dtype=complex)
        else:
            applied = argument_checks.as_applied(given, "the reflection", surface, False)
        header = settings.backhaul.header_bits
        return applied, None, [header + bits for bits in surface.message_bits(applied)]
