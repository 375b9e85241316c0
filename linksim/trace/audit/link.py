"""The rules of the link: each codeword from its slot to its feedback, each packet to its end."""

import math
from collections import Counter, deque

from attrs import Factory, define

from linksim.trace.audit.rules import Position, Rules, require, require_totals
from linksim.trace.events import Event, has_packets

_SHORTEST_CRC = 16


@define
class _Codeword:
    """`stage` is the last event seen of it: send, decode or feedback."""

    bits: float
    packets: list[int]
    attempt: int = -1
    stage: str = "feedback"
    since: int = 0
    decoded: bool = False
    nats: float = 0.0
    variance: float = 0.0
    exact: bool = True
    symbols: int = 0


@define
class _Packet:
    arrival: int
    sent: float = 0.0
    codewords: list[_Codeword] = Factory(list)


class LinkRules(Rules):
    def __init__(self, run_start: Event, at: Position) -> None:
        super().__init__(run_start, at)
        self._link, self._traffic = self._scenario["link"], self._scenario["traffic"]
        self._users, self._queued = self._scenario["users"]["count"], has_packets(run_start)
        bandwidth = self._scenario["frame"]["bandwidth"]
        self._uses_per_ns = bandwidth / 1e9 if bandwidth else 1 / self._timing["symbol"]
        self._deadline = round(1e9 * (self._traffic["deadline"] or 0))
        self._code = self._link.get("code", "ideal")
        self._gap = 10 ** (self._link["gap"] / 10) if self._code == "ideal" else 1
        self._feedback = round(1e9 * self._link["feedback_time"])
        self._codewords: dict[tuple[int, int], _Codeword] = {}
        self._on_air: dict[int, _Codeword] = {}
        self._answers_due: deque[int] = deque()
        self._packets: dict[int, _Packet] = {}
        # For each user: its codewords and packets so far, the last packet to ride, and the
        # codewords that wait to go again.
        self._sent: Counter[int] = Counter()
        self._arrived: Counter[int] = Counter()
        self._last_rider: Counter[int] = Counter()
        self._again: Counter[int] = Counter()

    def _block_start(self, event: Event) -> None:
        self._counts = dict.fromkeys(("codewords", "failures", "delivered", "missed"), 0)
        self._bits = [0.0] * self._users

    def _packet_arrive(self, event: Event) -> None:
        user = event["user"]
        in_turn = event["packet"] == self._arrived[user] * self._users + user
        require(in_turn, "an arrival is missing or repeated")
        self._arrived[user] += 1
        self._packets[event["packet"]] = _Packet(self._at.now)

    def _link_send(self, event: Event) -> None:
        user, key = event["user"], (event["user"], event["codeword"])
        require(user not in self._on_air, "a user gets two codewords in one slot")
        if not event["attempt"]:
            self._begin_codeword(event)
        else:
            self._again[user] -= 1
        codeword = self._codewords.get(key)
        heard = codeword is not None and codeword.stage == "feedback"
        require(heard, "a codeword goes again before its feedback has arrived, or without need")
        assert codeword is not None
        in_turn = event["attempt"] == codeword.attempt + 1 <= self._link["retries"]
        require(in_turn, "a try is missing, repeated, or more than link.retries allows")
        codeword.attempt, codeword.stage, codeword.since = event["attempt"], "send", self._at.now
        self._on_air[user], codeword.symbols = codeword, 0

    def _begin_codeword(self, event: Event) -> None:
        user, bits = event["user"], event["bits"]
        require(event["codeword"] == self._sent[user], "a codeword is missing or repeated")
        require(not self._again[user], "a new codeword goes before one that waits to go again")
        require(sum(event["packet_bits"]) <= bits + 1e-5, "a codeword holds more than its bits")
        room = (
            event["rate"] * self._link["slot_symbols"] * self._timing["symbol"] * self._uses_per_ns
        )
        crc = 0 if self._code == "ideal" else _SHORTEST_CRC
        require(bits + crc <= room * (1 + 1e-6), "a codeword holds more than its rate allows")
        self._sent[user] += 1
        codeword = self._codewords[user, event["codeword"]] = _Codeword(bits, event["packets"])
        for number, part in zip(event["packets"], event["packet_bits"], strict=True):
            arrived = number % self._users == user and number // self._users < self._arrived[user]
            require(arrived, "a packet rides before it has arrived")
            require(number >= self._last_rider[user], "a packet overtakes an earlier one")
            self._last_rider[user] = number
            if packet := self._packets.get(number):
                packet.sent += part
                packet.codewords.append(codeword)

    def _data_segment(self, event: Event) -> None:
        uses, gap = event["length_ns"] * self._uses_per_ns, self._gap
        subbands = event.get("subband_sinr", [event["sinr"]])
        for user, codeword in self._on_air.items():
            require(event["start_ns"] >= codeword.since, "a slot starts inside a segment")
            for sinr in (subband[user] / gap for subband in subbands):
                codeword.nats += uses / len(subbands) * math.log1p(sinr)
                codeword.variance += uses / len(subbands) * 2 * sinr / (1 + sinr)
            codeword.symbols += event["length_ns"] // self._timing["symbol"]
            codeword.exact = codeword.exact and event.get("merged", 1) == 1

    def _link_decode(self, event: Event) -> None:
        codeword = self._on_air.pop(event["user"], None)
        known = self._codewords.get((event["user"], event["codeword"]))
        require(
            codeword is not None and codeword is known, "a codeword is decoded but was not sent"
        )
        assert codeword is not None
        require(event["start_ns"] == codeword.since, "a slot changes its start")
        require(codeword.symbols <= self._link["slot_symbols"], "a slot is too long")
        self._check_risk(codeword, event["risk"])
        require(event["risk"] != event["decoded"], "a codeword goes against a certainty")
        heard = codeword.nats > 0 or not codeword.exact
        require(heard or not event["decoded"], "a codeword is decoded from nothing")
        codeword.stage, codeword.since, codeword.decoded = "decode", self._at.now, event["decoded"]
        self._answers_due.append(self._at.now + self._feedback)
        if not codeword.attempt:
            self._counts["codewords"] += 1
            self._counts["failures"] += not codeword.decoded
        if codeword.decoded and not self._queued:
            self._bits[event["user"]] += codeword.bits

    def _check_risk(self, codeword: _Codeword, logged: float | None) -> None:
        """Real bits have none. Their model's has a bound, since QAM carries less than Shannon's."""
        require((logged is None) == (self._code == "ldpc"), "the risk does not suit link.code")
        if logged is None or not codeword.exact:
            return
        surplus = codeword.nats - codeword.bits * math.log(2)
        risk = math.erfc(surplus / (2 * codeword.variance) ** 0.5) / 2 if codeword.variance else 1
        agrees = math.isclose(risk, logged, rel_tol=1e-6, abs_tol=1e-9)
        agrees = agrees if self._code == "ideal" else surplus > 0 or logged >= 0.5
        require(agrees, f"the risk is {logged}, but the codeword's segments give {risk}")

    def _link_feedback(self, event: Event) -> None:
        key = event["user"], event["codeword"]
        codeword = self._codewords.get(key)
        require(codeword and codeword.stage == "decode", "feedback comes before its decoding")
        assert codeword is not None
        on_time = self._at.now == codeword.since + self._feedback == self._answers_due.popleft()
        require(on_time, "feedback does not take link.feedback_time")
        require(event["decoded"] == codeword.decoded, "feedback tells another outcome")
        codeword.stage = "feedback"
        if codeword.decoded or codeword.attempt == self._link["retries"]:
            del self._codewords[key]
        else:
            self._again[event["user"]] += 1

    def _ending(self, event: Event) -> _Packet:
        packet = self._packets.pop(event["packet"], None)
        require(packet, "a packet ends twice, or never arrived")
        assert packet is not None
        require(event["arrival_ns"] == packet.arrival, "a packet changes its arrival")
        return packet

    def _packet_deliver(self, event: Event) -> None:
        packet, now, bits = self._ending(event), self._at.now, self._traffic["packet_bits"]
        whole = math.isclose(packet.sent, bits) and all(word.decoded for word in packet.codewords)
        require(whole, "a packet is delivered before all its bits are decoded")
        completed = max(word.since for word in packet.codewords)
        require(now == completed == packet.arrival + event["delay_ns"], "a delay is not its own")
        require(event["delay_ns"] <= (self._deadline or math.inf), "a late packet is delivered")
        self._counts["delivered"] += 1
        self._bits[event["user"]] += bits

    def _packet_miss(self, event: Event) -> None:
        packet, retries = self._ending(event), self._link["retries"]
        causes = {
            "deadline": self._deadline and self._at.now >= packet.arrival + self._deadline,
            "lost": any(not w.decoded and w.attempt == retries for w in packet.codewords),
            "overflow": not packet.sent,
        }
        require(causes[event["reason"]], "a packet is missed without its cause")
        self._counts["missed"] += 1

    def _block_end(self, event: Event) -> None:
        end = self._at.end
        require(not self._on_air, "a codeword is never decoded")
        require(not self._answers_due or self._answers_due[0] > end, "feedback never came")
        oldest = next(iter(self._packets.values()), None)
        overdue = oldest and self._deadline and oldest.arrival + self._deadline <= end
        require(not overdue, "a packet still waits past its deadline")
        require_totals(event, self._counts | {"waiting": len(self._packets)})
        uses = self._uses_per_ns * self._timing["block"]
        for goodput, bits in zip(event["goodputs"], self._bits, strict=True):
            require(math.isclose(goodput, bits / uses), "a goodput is not what was delivered")
