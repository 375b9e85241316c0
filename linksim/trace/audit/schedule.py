"""The scheduler's rules: only chosen users are served, and a choice rests on what the BS knows."""

import math
from collections import OrderedDict

from linksim.trace.audit.rules import Position, Rules, require
from linksim.trace.events import Event, has_codewords, has_packets, policy_of

_FIRST_THROUGHPUT, _LEAST_THROUGHPUT = 1e-3, 1e-12


class ScheduleRules(Rules):
    """It keeps the BS's own books, from arrivals, what was sent, and the feedback that has come."""

    def __init__(self, run_start: Event, at: Position) -> None:
        super().__init__(run_start, at)
        scenario, self._policy = self._scenario, policy_of(run_start)
        self._coded, self._queued = has_codewords(run_start), has_packets(run_start)
        users, bandwidth = scenario["users"]["count"], scenario["frame"]["bandwidth"]
        self._streams = scenario["scheduling"]["streams"] or scenario["bs"]["antennas"]
        self._window = round(1e9 * scenario["scheduling"]["window"])
        self._ns_per_use = 1e9 / bandwidth if bandwidth else self._timing["symbol"]
        self._deadline = round(1e9 * (scenario["traffic"]["deadline"] or 0)) or math.inf
        summed = scenario["beamforming"]["objective"] == "sum-rate"
        self._own_weights = (summed and scenario["users"]["weights"]) or [1] * users
        self._slots = 0
        self._throughput = [(_FIRST_THROUGHPUT, 0)] * users
        # For each user: the arrival and the unsent bits of each packet, and all bits to send.
        self._packets = [OrderedDict[int, tuple[int, float]]() for _ in range(users)]
        self._bits = [0.0] * users
        self._payloads: dict[tuple[int, int], float] = {}

    def _block_start(self, event: Event) -> None:
        self._chosen: set[int] | None = None
        self._since = self._symbols = 0

    def _link_schedule(self, event: Event) -> None:
        require(event["slot"] == self._slots, "a slot is missing or repeated")
        whole = self._chosen is None or self._symbols == self._scenario["link"]["slot_symbols"]
        require(whole, "a slot begins before the last one has ended")
        chosen, weights = set(event["users"]), event["weights"]
        require(len(chosen) <= self._streams, "a slot has more users than scheduling.streams")
        require(all(weights[user] > 0 for user in chosen), "a user with no weight is chosen")
        known = zip(weights, event["queued_bits"], event["throughput"], self._bits, strict=True)
        for user, (weight, bits, throughput, _) in enumerate(known):
            self._check_knowledge(user, bits, throughput)
            require(bits or not weight, "a user with nothing to send has weight")
            given = {"backlogged": 1, "queue-weighted": bits, "proportional-fair": 1 / throughput}
            if bits and self._policy in given:
                expected = given[self._policy] * self._own_weights[user]
                require(math.isclose(weight, expected), f"a weight is not that of {self._policy}")
        self._chosen, self._since, self._symbols = chosen, self._at.now, 0
        self._slots += 1

    def _check_knowledge(self, user: int, bits: float, throughput: float) -> None:
        packets = self._packets[user]
        while packets and next(iter(packets.values()))[0] + self._deadline <= self._at.now:
            self._bits[user] -= packets.popitem(last=False)[1][1]
        if self._queued:
            agrees = math.isclose(bits, self._bits[user], rel_tol=1e-6, abs_tol=1e-3)
            require(agrees, f"the BS can know of {self._bits[user]} queued bits, not {bits}")
        if self._coded:
            known = max(self._throughput_of(user), _LEAST_THROUGHPUT)
            agrees = math.isclose(throughput, known, rel_tol=1e-6)
            require(agrees, f"the feedback so far gives a throughput of {known}, not {throughput}")

    def _throughput_of(self, user: int) -> float:
        value, since = self._throughput[user]
        return float(value * math.exp((since - self._at.now) / self._window))

    def _data_segment(self, event: Event) -> None:
        in_a_slot = self._chosen is not None and event["start_ns"] >= self._since
        self._symbols += event["length_ns"] // self._timing["symbol"]
        in_a_slot = in_a_slot and self._symbols <= self._scenario["link"]["slot_symbols"]
        require(in_a_slot, "data is sent outside a slot")
        served = {user for user, sinr in enumerate(event["sinr"]) if sinr}
        require(served <= (self._chosen or set()), "a user is served who was not chosen")

    def _packet_arrive(self, event: Event) -> None:
        bits = self._scenario["traffic"]["packet_bits"]
        self._packets[event["user"]][event["packet"]] = self._at.now, bits
        self._bits[event["user"]] += bits

    def _packet_miss(self, event: Event) -> None:
        if event["reason"] == "overflow":
            self._forget(event["user"], event["packet"])

    def _link_send(self, event: Event) -> None:
        user, packets = event["user"], self._packets[event["user"]]
        require(user in (self._chosen or ()), "a user gets a codeword who was not chosen")
        payload = sum(event["packet_bits"]) or event["bits"]
        self._payloads[user, event["codeword"]] = payload
        self._bits[user] -= payload
        for number, part in zip(event["packets"], event["packet_bits"], strict=True):
            if not event["attempt"]:
                packets[number] = packets[number][0], packets[number][1] - part
                if not packets[number][1]:
                    del packets[number]

    def _link_feedback(self, event: Event) -> None:
        user = event["user"]
        payload = self._payloads.pop((user, event["codeword"]))
        if event["decoded"]:
            gained = payload * self._ns_per_use / self._window
            self._throughput[user] = self._throughput_of(user) + gained, self._at.now
        elif event["attempt"] < self._scenario["link"]["retries"]:
            self._bits[user] += payload
        else:
            for number in event["packets"]:
                self._forget(user, number)

    def _forget(self, user: int, packet: int) -> None:
        self._bits[user] -= self._packets[user].pop(packet, (0, 0))[1]
