"""The rules of the power bill: every pilot and every try of a message is paid for."""

import math

from linksim.trace.audit.rules import Rules, require
from linksim.trace.events import Event


class EnergyRules(Rules):
    def _block_start(self, event: Event) -> None:
        self._pilots = self._bits = self._data_ns = 0

    def _user_pilot(self, event: Event) -> None:
        self._pilots += 1

    def _backhaul_send(self, event: Event) -> None:
        self._bits += event["bits"]

    def _data_segment(self, event: Event) -> None:
        self._data_ns += event["length_ns"]

    def _block_end(self, event: Event) -> None:
        scenario, timing, billed = self._scenario, self._timing, event["power_w"]
        # Of a watt that is radiated for a nanosecond, this much shows in the block's mean.
        share = 1 / (scenario["energy"]["amplifier_efficiency"] or 1) / timing["block"]
        pilot_ns = timing["subphase"] - timing["guard"]
        expected = {
            "pilots": self._pilots * pilot_ns * scenario["users"]["pilot_power"] * share,
            "backhaul": self._bits
            * (scenario["energy"]["message_bit"] or 0)
            * 1e9
            / timing["block"],
        }
        for part, watts in expected.items():
            paid = math.isclose(billed[part], watts, rel_tol=1e-9)
            require(paid, f"power_w has {billed[part]} for {part}, but the events give {watts}")
        most = self._data_ns * scenario["bs"]["power"] * share
        require(
            billed["data"] <= most * (1 + 1e-5), "power_w has more for data than the BS can send"
        )
