"""The power bill of each block, from what happened in it."""

from typing import Any

import numpy as np

from linksim.arrays import energy
from linksim.measures.columns import POWER_PARTS
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.timeline.air.segments import Segments
from linksim.timeline.records.ledger import Ledger


class EnergyMeter:
    def __init__(self, settings: Settings, timing: Timing, ledger: Ledger) -> None:
        self._settings, self._timing, self._ledger = settings, timing, ledger
        self._radiated_j = 0.0

    def hear(self, segments: Segments) -> None:
        seconds = len(segments.sinr) * segments.symbols * self._timing.symbol / 1e9
        self._radiated_j += energy(segments.precoder) / segments.sinr.shape[1] * seconds

    def end_block(self) -> dict[str, Any]:
        """Put the block's power and bit rate on record, and give the field that block.end adds."""
        record, seconds = self._ledger.record, self._timing.block / 1e9
        powers = {part: joules / seconds for part, joules in self._caused().items()}
        powers |= self._drawn_all_the_time()
        record.power_w = np.array([powers[part] for part in POWER_PARTS])
        delivered = record.goodput if np.ndim(record.goodput) else record.rates
        record.bits_per_second = float(np.sum(delivered)) * derived.bandwidth(self._settings)
        self._radiated_j = 0.0
        return {"power_w": {part: powers[part] for part in POWER_PARTS}}

    def _caused(self) -> dict[str, float]:
        """In joules."""
        settings, ledger, costs = self._settings, self._ledger, self._settings.energy
        pilots = settings.users.count * ledger.time_in("training") / self._timing.subphase
        efficiency = costs.amplifier_efficiency or 1
        return {
            "data": self._radiated_j / efficiency,
            "pilots": pilots * derived.pilot_energy(settings) / efficiency,
            "amplifiers": ledger.record.amplified_j / efficiency,
            "processor": (costs.processor or 0) * ledger.time_in("computing") / 1e9,
            "backhaul": (costs.message_bit or 0.0) * ledger.record.message_bits,
        }

    def _drawn_all_the_time(self) -> dict[str, float]:
        """In watts."""
        settings, costs = self._settings, self._settings.energy
        controllers = derived.surfaces(settings) if settings.irs.elements else 0
        return {
            "bs": (costs.bs or 0.0) + (costs.antenna or 0) * settings.bs.antennas,
            "users": (costs.user or 0.0) * settings.users.count,
            "surface": (costs.controller or 0.0) * controllers
            + (costs.element or 0) * derived.elements(settings),
        }
