"""The candidates of one scheme at one point. Nothing here simulates."""

from collections.abc import Hashable, Iterator, Mapping

from attrs import Factory, define, frozen

from linksim.errors import InputError, shown
from linksim.scenario import keys
from linksim.scenario.own_channels import origin
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.scenario import Scenario, given_values
from linksim.scenario.tuning_record import is_for_the_surface
from linksim.scenario.values.kinds import Count, Quantity
from linksim.scenario.values.mistakes import each_of
from linksim.study.tuning import no_surface
from linksim.study.tuning.no_surface import PILOTS
from linksim.study.tuning.schemes import Scheme, Values

MAX_CANDIDATES = 2000
_BLOCK = "frame.coherence_time"
# Far from the seeds that people type, so that it is none that they report.
_SEED_STEP = 0x9E3779B97F4A7C15


def on_another_seed(scenario: Scenario) -> Scenario:
    if origin(scenario) and scenario.channel.files.statistics == "model":
        return scenario  # The seed is what tells the BS the files' statistics.
    return scenario.set({"seed": (scenario.seed + _SEED_STEP) % 2**64})


@frozen(eq=False)
class Candidate:
    choice: Values
    scenario: Scenario

    def mark(self) -> Hashable:
        """The same for candidates that differ only in keys for a surface that they lack."""
        return frozenset(
            (name, id(value.function) if isinstance(value, Plugin) else repr(value))
            for name, value in given_values(self.scenario).items()
            if self.scenario.irs.elements or not is_for_the_surface(name)
        )


@define(eq=False)
class Contest:
    """`choices` holds the invalid ones too, and `refusals` the causes for those."""

    scheme: Scheme
    varied: Values
    candidates: list[Candidate] = Factory(list)
    choices: list[Values] = Factory(list)
    refusals: list[str] = Factory(list)

    @classmethod
    def of(cls, base: Scenario, scheme: Scheme, varied: Values, shared: list[Values]) -> "Contest":
        """A scheme's own keys come before the varied ones, and before the shared lists."""
        contest, fixed = cls(scheme, varied), given_values(base) | varied | scheme.values
        offered = [{k: v for k, v in c.items() if k not in scheme.own_keys} for c in shared]
        contest._require_few(len(offered) * len(scheme.choices))
        for choice in (general | own for general in offered for own in scheme.choices):
            values = fixed | _same_duration(fixed, choice) | choice
            if values.get("irs.elements", base.irs.elements) == 0:
                contest._add_without_surface(values, choice)
            else:
                contest._add(values, choice)
        distinct = {one.mark(): one for one in reversed(contest.candidates)}
        kept = set(distinct.values())
        contest.candidates = [one for one in contest.candidates if one in kept]
        if not contest.candidates:
            none = "no candidate is valid: " * (len(contest.choices) > 1)
            raise InputError(f"{contest}{none}{contest.refusals[0]}")
        contest._require_few(len(contest.candidates))
        return contest

    def __str__(self) -> str:
        """As the start of a message."""
        parts = [f"scheme {shown(self.scheme.name)}"] * bool(self.scheme.name)
        parts += [f"{name} = {keys.to_toml(value)}" for name, value in self.varied.items()]
        return f"{', '.join(parts)}: " * bool(parts)

    def _require_few(self, count: int) -> None:
        if count > MAX_CANDIDATES:
            raise InputError(
                f"{self}there are {count:,} candidates, past the limit of {MAX_CANDIDATES:,}; "
                "give shorter lists"
            )

    def _add(self, values: Values, choice: Values) -> None:
        self.choices.append(choice)
        try:
            self.candidates.append(Candidate(choice, Scenario(values)))
        except InputError as error:
            self.refusals.append(each_of(error)[0])

    def _add_without_surface(self, values: Values, choice: Values) -> None:
        own = self.scheme.own_keys
        values = values | {k: v for k, v in no_surface.UNPAID.items() if k not in own}
        try:
            shortest = Scenario(values | {PILOTS: None})
        except InputError:
            self._add(values, choice)
            return
        variants = [(values, choice, shortest)]
        if self.scheme.may_use_papers_protocol and shortest.protocol.name != "paper":
            unset = no_surface.to_papers_protocol(shortest)
            kept = {name: value for name, value in choice.items() if name not in unset}
            variants.append((values | unset, kept | {"protocol.name": None}, shortest.set(unset)))
        if no_surface.CELL_PILOTS not in {*own, *choice, *self.varied}:
            variants = [
                (its_values | plan, its_choice | plan, scenario.set(plan))
                for its_values, its_choice, scenario in variants
                for plan in no_surface.pilot_plans(scenario)
            ]
        for its_values, its_choice, scenario in variants:
            if PILOTS in own or not no_surface.sends_pilots(scenario):
                self._add(its_values, its_choice)
                continue
            given = values.get(PILOTS) or scenario.users.count
            for length in sorted({*no_surface.pilot_lengths(scenario), given}):
                self._add(its_values | {PILOTS: length}, its_choice | {PILOTS: length})

    def notes(self, winner: Candidate, without_effect: set[str]) -> Iterator[str]:
        scenario = winner.scenario
        for name, value in winner.choice.items():
            idle = name in without_effect or (
                not scenario.irs.elements and is_for_the_surface(name)
            )
            if not idle and (side := self._edge(name, value, scenario)):
                yield f"the best {name} is the {side} in its list, so a wider list may do better."
        lengths = {choice.get(_BLOCK) for choice in self.choices}
        if len(lengths) > 1 and not scenario.channel.doppler:
            yield f"with no Doppler and no motion, a longer {_BLOCK} is always better."
        if winner.choice.get("protocol.name", "") is None:
            yield "the paper's protocol took the place of the scenario's, since it did better."
        if origin(scenario) == "channel.files" and len(self.candidates) > 1:
            yield (
                "tuning saw the same files' channels as the reported drops, which makes the "
                "results optimistic."
            )

    def _edge(self, name: str, value: object, scenario: Scenario) -> str | None:
        """An end of the list beyond which the key could still go."""
        listed = {choice[name] for choice in self.choices if _is_number(choice.get(name))}
        kind = keys.lookup(name).kind
        ends = [kind.low, kind.high] if isinstance(kind, Count | Quantity) else []
        ends += [scenario.users.count] * (name == PILOTS)
        if len(listed) < 2 or not _is_number(value) or value in ends:
            return None
        return {min(listed): "smallest", max(listed): "largest"}.get(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _same_duration(fixed: Mapping[str, object], choice: Values) -> Values:
    """The blocks, and the warm-up, that last as long at the chosen block length."""
    if not choice.get(_BLOCK):
        return {}
    before: Values = {
        name: fixed.get(name) or keys.KEYS[name].default
        for name in (_BLOCK, "blocks", "warmup_blocks")
    }
    factor = before[_BLOCK] / choice[_BLOCK]
    warmup = max(round(before["warmup_blocks"] * factor), min(before["warmup_blocks"], 1))
    return {"blocks": max(round(before["blocks"] * factor), warmup + 1), "warmup_blocks": warmup}
