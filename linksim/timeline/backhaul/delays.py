"""The random part of a message's journey: a further delay, and whether it is lost."""

import math
from functools import cached_property

from linksim.arrays import Rng
from linksim.files.delays.measured import MeasuredDelays
from linksim.scenario import schema
from linksim.scenario.own_code.plugins import Plugin
from linksim.world.streams import Purpose, Streams


class Delays:
    def __init__(
        self, settings: schema.Backhaul, measured: MeasuredDelays | None, streams: Streams
    ) -> None:
        self._settings, self._measured, self._streams = settings, measured, streams
        self._next_row: dict[int | None, int] = {}

    # Opened on first use, since most scenarios draw from neither.
    @cached_property
    def _loss_rng(self) -> Rng:
        return self._streams.open(Purpose.BACKHAUL_LOSS)

    @cached_property
    def _delay_rng(self) -> Rng:
        return self._streams.open(Purpose.BACKHAUL_DELAY)

    def draw(self, link: int | None, bits: int) -> tuple[float, bool]:
        """The delay in seconds, and whether the message is lost."""
        delay, loss = self._delay(link, bits), self._settings.loss
        lost = loss > 0 and self._loss_rng.random() < loss
        if self._measured and math.isnan(delay):
            return self._measured.mean, True
        return delay, lost

    def _delay(self, link: int | None, bits: int) -> float:
        settings = self._settings
        if isinstance(settings.delays, Plugin):
            return settings.delays.delay(self._delay_rng, bits)
        if self._measured:
            return float(self._measured.seconds[self._row(self._measured, link)])
        return self._delay_rng.exponential(settings.jitter) if settings.jitter else 0.0

    def _row(self, measured: MeasuredDelays, link: int | None) -> int:
        """In the recorded order, each link goes on from a row that it drew for this drop."""
        if (running := measured.running_counts) is not None:
            return int(running.searchsorted(running[-1] * self._delay_rng.random(), "right"))
        row = self._next_row.get(link)
        if row is None:
            row = int(self._delay_rng.integers(len(measured.seconds)))
        if self._settings.delays_order == "recorded":
            self._next_row[link] = (row + 1) % len(measured.seconds)
        return row
