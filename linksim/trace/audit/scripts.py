"""A built-in protocol's own rules: its steps come in their order, with no time between them."""

from collections import deque

from linksim.trace.audit.rules import Rules, require
from linksim.trace.events import Event

_SCRIPTED = frozenset(
    f"bs.{step}"
    for step in ("listen", "pilot", "estimate", "fallback", "iteration", "design", "compute",
                 "wait", "push", "transmit")
)  # fmt: skip
_NOT_IN_FORMAT_1 = ("bs.listen", "bs.push", "bs.transmit")
# The BS waits for these, so they set the time that the next step starts from.
_AWAITED = ("bs.listen", "bs.correlate", "backhaul.ack")


class ScriptRules(Rules):
    """A subclass gives each block's patterns and its script."""

    def _plan(self) -> tuple[int | None, list[str]]:
        raise NotImplementedError

    def _under_policy(self, knowing: list[str], choosing: list[str]) -> list[str]:
        """The steps until the channel is known, those that choose the phases, and the rest."""
        policy = self._scenario["data"]["policy"]
        return [
            *knowing,
            *["bs.transmit"] * (policy == "bridge"),
            *choosing,
            *["bs.transmit"] * (policy == "eager"),
            *["bs.push", *["backhaul.ack"] * len(self._surfaces)] * self._has_irs,
            *["bs.transmit"] * (policy != "eager"),
        ]

    def _block_start(self, event: Event) -> None:
        subphases, script = self._plan()
        require(event["subphases"] == subphases, f"the protocol has {subphases} patterns here")
        self._script = deque(script)
        self._last, self._reached = "", self._at.patterns_end
        self._data_from: int | None = None
        self._abandoned = False
        self._skip_unlogged()

    def _skip_unlogged(self) -> None:
        while self._at.migrated and self._script and self._script[0] in _NOT_IN_FORMAT_1:
            self._note_step(self._script.popleft())

    def _note_step(self, name: str) -> None:
        if name == "bs.transmit" and self._data_from is None:
            self._data_from = self._reached

    def see(self, event: Event) -> None:
        name, at = event["event"], self._at
        super().see(event)
        expected = self._script[0] if self._script else None
        awaited = name == expected and event.get("for_block", at.block) == at.block
        if not (awaited or name in _SCRIPTED) or event.get("renewed"):
            return
        repeats = name == self._last == "bs.iteration"
        falls_back = name == "bs.fallback" != self._last and expected == "bs.iteration"
        require(awaited or repeats or falls_back, f"the protocol has {expected} here, not {name}")
        if name not in _AWAITED:
            prompt = at.now == self._reached + self._busy_ns(event)
            require(prompt, f"{name} does not come when the step before it allows")
        self._last, self._reached = name, at.now
        if awaited:
            self._note_step(self._script.popleft())
            self._skip_unlogged()

    def _bs_abandon(self, event: Event) -> None:
        require(self._script and not self._abandoned, "the protocol had nothing left to abandon")
        self._abandoned = True

    def _data_segment(self, event: Event) -> None:
        allowed = self._data_from is not None and event["start_ns"] >= self._data_from
        policy = self._scenario["data"]["policy"]
        require(allowed, f"data starts too soon, against the {policy} policy")

    def _block_end(self, event: Event) -> None:
        accounted_for = not self._script or self._abandoned or self._at.migrated
        require(accounted_for, f"the block ends without {next(iter(self._script), '')}")


class PaperRules(ScriptRules):
    def _plan(self) -> tuple[int | None, list[str]]:
        script = self._under_policy(["bs.listen", "bs.estimate"], ["bs.iteration", "bs.design"])
        return self._timing["subphases"], script


class TwoTimescaleRules(PaperRules):
    def _plan(self) -> tuple[int | None, list[str]]:
        if self._at.block % self._scenario["protocol"]["period"] == 0:
            return super()._plan()
        return None, ["bs.pilot", "bs.correlate", "bs.compute", "bs.transmit"]

    def _bs_compute(self, event: Event) -> None:
        paid = event["duration_ns"] == self._timing["processing"]
        require(paid, "the pilot does not take bs.processing_time")


class BeamSweepRules(ScriptRules):
    def _plan(self) -> tuple[int | None, list[str]]:
        beams = self._scenario["protocol"]["beams"] if self._has_irs else 1
        choosing = beams * self._scenario["bs"]["iteration_time"] * 1e9
        self._jobs = deque([self._timing["processing"], choosing])
        return beams, self._under_policy(["bs.listen", "bs.compute"], ["bs.compute"])

    def _bs_compute(self, event: Event) -> None:
        paid = self._jobs and abs(event["duration_ns"] - self._jobs.popleft()) <= 1
        require(paid, "the sweep does not take its computing time")

    def _bs_push(self, event: Event) -> None:
        require(event["index"] in range(self._at.subphases or 0), "the message names no beam")


class TrackingRules(Rules):
    """Designs run in the background, so only their order with the pushes is fixed."""

    _has_estimate = False
    _designs = 0

    def _block_start(self, event: Event) -> None:
        patterns = self._scenario["training"]["subphases"] - 1
        require(event["subphases"] == (patterns or None), f"the protocol has {patterns} patterns")
        early = ["bs.transmit"] * (self._has_estimate and self._timing["processing"] > 0)
        steps = ["bs.pilot", *early, "bs.estimate", "bs.transmit"]
        self._script, self._abandoned = deque(["bs.listen"] * bool(patterns) + steps), False

    def _step(self, event: Event) -> None:
        if not event.get("renewed"):
            expected = self._script.popleft() if self._script else None
            name = event["event"]
            require(name == expected, f"the protocol has {expected} here, not {name}")
            self._has_estimate = self._has_estimate or name == "bs.estimate"

    _bs_listen = _bs_pilot = _bs_estimate = _bs_transmit = _bs_compute = _step

    def _bs_wait(self, event: Event) -> None:
        require(not self._script, "the protocol waits before it transmits")
        self._script.append("bs.transmit")

    def _bs_design(self, event: Event) -> None:
        require(self._has_estimate, "phases are designed before anything is estimated")
        self._designs += 1

    def _bs_push(self, event: Event) -> None:
        require(self._designs == 1, "a push does not follow its design")
        self._designs = 0
        moment = event["for_block"] * self._timing["block"] + self._at.patterns_end - self._at.start
        beyond = event["for_block"] >= self._scenario["blocks"]
        require(beyond or event["from_ns"] == moment, "phases are not named for a block's pilot")

    def _bs_abandon(self, event: Event) -> None:
        self._abandoned = True

    def _block_end(self, event: Event) -> None:
        require(not self._script or self._abandoned, "the block ends with steps unaccounted for")


OWN_RULES: dict[str, type[Rules]] = {
    "paper": PaperRules,
    "two-timescale": TwoTimescaleRules,
    "beam-sweep": BeamSweepRules,
    "tracking": TrackingRules,
    "agent": PaperRules,
}
