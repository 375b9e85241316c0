"""The rules of the air: pilots keep their times, and data keeps the grid and clear of them."""

import math
from bisect import bisect_left

from linksim.trace.audit.rules import Position, Rules, require, require_totals
from linksim.trace.events import Event


class AirRules(Rules):
    def __init__(self, run_start: Event, at: Position) -> None:
        super().__init__(run_start, at)
        self._blocked: set[int] = set()
        self._last_blockage = 0

    def _medium_gain_cut(self, event: Event) -> None:
        require(self._scenario["irs"]["kind"] == "active", "only an active surface cuts its gain")
        require(0 < min(event["kept"]) < 1 >= max(event["kept"]), "a cut does not lower the gain")

    def _medium_blockage(self, event: Event) -> None:
        changes = event["blocked"] != (event["user"] in self._blocked)
        require(changes, "a change of blockage is missing or repeated")
        self._blocked ^= {event["user"]}
        self._last_blockage = self._at.now

    def _block_start(self, event: Event) -> None:
        at, users = self._at, self._scenario["users"]["count"]
        require(at.start <= at.patterns_end <= at.end, "the patterns do not fit in the block")
        self._starts = list(range(at.start, at.patterns_end, self._timing["subphase"]))
        self._pilots: list[set[int]] = [set() for _ in self._starts]
        self._patterns = dict.fromkeys(self._surfaces, 0)
        self._correlated = self._data_ns = self._data_until = 0
        self._transmits_from = at.start if at.migrated else math.inf
        self._rates, self._bit_errors = [0.0] * users, [0] * users

    def _subphase_start(self, event: Event) -> int:
        subphase = event["subphase"]
        require(0 <= subphase < len(self._starts), f"there is no sub-phase {subphase}")
        return int(self._starts[subphase])

    def _bs_pilot(self, event: Event) -> None:
        start, length = event["start_ns"], self._timing["subphase"]
        require(event["subphase"] == len(self._starts), "a sub-phase is missing or repeated")
        busy_until = max(self._data_until, self._starts[-1] + length if self._starts else 0)
        require(start >= max(self._at.now, busy_until), "a pilot starts while the radio is busy")
        require(start + length <= self._at.end, "a pilot runs past the block's end")
        self._starts.append(start)
        self._pilots.append(set())

    def _irs_switch(self, event: Event) -> None:
        if event["purpose"] == "training":
            surface = event.get("surface")
            planned = event["subphase"] == self._patterns[surface] < (self._at.subphases or 0)
            require(planned, "a training pattern is missing or repeated")
            require(
                self._at.now == self._subphase_start(event), "a pattern is ordered off its time"
            )
            self._patterns[surface] += 1

    def _user_pilot(self, event: Event) -> None:
        user, due = event["user"], self._subphase_start(event) + self._timing["guard"]
        require(0 <= user < len(self._rates), f"there is no user {user}")
        senders = self._pilots[event["subphase"]]
        require(user not in senders, "a user sends two pilots in one sub-phase")
        require(self._at.now == due, "a pilot does not start at the guard's end")
        senders.add(user)

    def _bs_correlate(self, event: Event) -> None:
        subphase, users = event["subphase"], len(self._rates)
        require(subphase == self._correlated, "a sub-phase is missing or repeated")
        due = self._subphase_start(event) + self._timing["subphase"]
        require(self._at.now == due, "the BS correlates off the sub-phase's end")
        pilots = len(self._pilots[subphase])
        require(pilots == users, f"sub-phase {subphase} has {pilots} of {users} pilots")
        needed = min(subphase + 1, self._at.subphases or 0) if self._has_irs else 0
        require(set(self._patterns.values()) == {needed}, "a training pattern is missing")
        self._correlated += 1

    def _bs_listen(self, event: Event) -> None:
        needed = self._at.subphases
        require(event["subphases"] == needed, "the BS listens to patterns that were not played")
        done = self._correlated
        require(done >= (needed or 0), f"training has {done} of {needed} sub-phases")

    def _bs_transmit(self, event: Event) -> None:
        self._transmits_from = min(self._transmits_from, self._at.now)

    def _data_segment(self, event: Event) -> None:
        at, timing = self._at, self._timing
        start, length = event["start_ns"], event["length_ns"]
        require(start >= self._transmits_from, "data starts before the BS transmits")
        require(start >= self._data_until, "data segments overlap")
        require(start >= self._last_blockage, "a data segment spans a change of blockage")
        on_grid = length > 0 and length % timing["symbol"] == 0
        on_grid = on_grid and (start - at.start) % timing["symbol"] == 0
        require(on_grid, "a data segment is off the symbol grid")
        require(start + length <= at.end, "data runs past the block's end")
        earlier = bisect_left(self._starts, start + length)
        clear = not earlier or self._starts[earlier - 1] + timing["subphase"] <= start
        require(clear, "data is sent during pilots")
        sizes = {len(event["sinr"]), len(event["bit_errors"])}
        require(sizes == {len(self._rates)}, "a segment needs an entry for each user")
        for user, sinr in enumerate(event["sinr"]):
            require(sinr >= 0, "an SINR is negative")
            self._rates[user] += length / timing["block"] * math.log1p(sinr) / math.log(2)
            self._bit_errors[user] += event["bit_errors"][user]
        if "merged" not in event:
            self._check_subbands(event)
        self._data_ns += length
        self._data_until = start + length

    def _check_subbands(self, segment: Event) -> None:
        subbands, count = segment.get("subband_sinr", []), self._scenario["frame"].get("subbands")
        require(len(subbands) == (count or 0), "a segment needs an SINR for each subband")
        for user, sinr in enumerate(segment["sinr"] if subbands else ()):
            mean = sum(math.log1p(subband[user]) for subband in subbands) / len(subbands)
            require(math.isclose(mean, math.log1p(sinr)), "an SINR is not that of its subbands")

    def _block_end(self, event: Event) -> None:
        done, needed = self._correlated, len(self._starts)
        require(done == needed, f"training has {done} of {needed} sub-phases")
        for user, rate in enumerate(event["rates"]):
            require(
                math.isclose(rate, self._rates[user], rel_tol=1e-9),
                f"user {user}'s net rate is {rate}, but its segments give {self._rates[user]}",
            )
        # What lies past the block's last whole symbol may count as idle.
        uncounted = needed * self._timing["subphase"] - event["training_ns"]
        require(0 <= uncounted < self._timing["symbol"], "training_ns is not the sub-phases' time")
        require_totals(event, {"bit_errors": self._bit_errors, "data_ns": self._data_ns})
