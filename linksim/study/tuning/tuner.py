"""Running many contests' races side by side, and giving each its tuned scenario."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence

from attrs import define

from linksim.errors import shown
from linksim.scenario.scenario import Scenario, as_tuned
from linksim.study.running.engine import Engine, Watcher
from linksim.study.running.stopping import StopRule
from linksim.study.tuning.contests import Candidate, Contest
from linksim.study.tuning.goal import Goal
from linksim.study.tuning.race import Race, Verdict, most_drops
from linksim.study.tuning.verdicts import StoredVerdicts

# Enough to keep the workers busy, and few enough for the memory and for an interruption.
_CANDIDATES_AT_ONCE = 200


def with_a_choice(contests: Sequence[Contest]) -> list[Contest]:
    return [contest for contest in contests if len(contest.candidates) > 1]


def tuned(contest: Contest, verdict: Verdict) -> Scenario:
    winner = contest.candidates[verdict.winner]
    return as_tuned(winner.scenario, winner.choice, verdict.metric)


def tuning_notes(contests: Sequence[Contest], verdicts: Sequence[Verdict]) -> list[str]:
    """Each scheme's, with the first cause alone for its invalid candidates."""
    notes, refused = [], set()
    for contest, verdict in zip(contests, verdicts, strict=True):
        name, own = contest.scheme.name, list(verdict.notes)
        if contest.refusals and name not in refused:
            refused.add(name)
            own.append(f"candidates that are not valid were left out: {contest.refusals[0]}.")
        notes += [f"Under {shown(name)}, {n}" if name else n[0].upper() + n[1:] for n in own]
    return list(dict.fromkeys(notes))


@define
class Tuner:
    goal: Goal
    stored: StoredVerdicts
    watcher: Watcher | None
    workers: int | None
    scheduler: str | None

    def verdicts(self, contests: Sequence[Contest]) -> list[Verdict]:
        """Contests with the same candidates, as with no surface at each latency, share a race."""
        found = dict.fromkeys(contests, Verdict(0, None, []))
        alike: dict[Hashable, list[Contest]] = defaultdict(list)
        for contest in with_a_choice(contests):
            if verdict := self.stored.get(contest):
                found[contest] = verdict
            else:
                alike[contest.scheme.name, *map(Candidate.mark, contest.candidates)].append(contest)
        most = sum(most_drops(group[0]) for group in alike.values())
        progress = _Progress(self.watcher, most) if self.watcher else None
        for groups in _in_turns(list(alike.values())):
            races = [Race(group[0], self.goal) for group in groups]
            self._run(races, progress)
            fresh = {
                contest: race.verdict
                for race, group in zip(races, groups, strict=True)
                for contest in group
                if race.verdict
            }
            self.stored.keep(fresh)
            found |= fresh
        return [found[contest] for contest in contests]

    def _run(self, races: list[Race], progress: "_Progress | None") -> None:
        while races := [race for race in races if not race.verdict]:
            jobs = list(itertools.chain.from_iterable(race.jobs for race in races))
            for index, job in enumerate(jobs):
                job.index = index
            to_come = sum(race.drops_left() for race in races) - sum(len(job.drops) for job in jobs)
            Engine(jobs, None, StopRule(), progress).execute(self.workers, self.scheduler)
            for race in races:
                race.judge()
            if progress:
                progress.spare(to_come - sum(race.drops_left() for race in races))


def _in_turns(groups: list[list[Contest]]) -> Iterator[list[list[Contest]]]:
    turn, size = [], 0
    for group in groups:
        turn.append(group)
        if (size := size + len(group[0].candidates)) >= _CANDIDATES_AT_ONCE or group is groups[-1]:
            yield turn
            turn, size = [], 0


class _Progress:
    """Shows all heats as one piece of work, of the most drops that they can take."""

    def __init__(self, watcher: Watcher, most: int) -> None:
        self._watcher, self._left, self._run = watcher, most, 0
        self._began: float | None = None

    def begin(self, total: int, stored: int, where: str) -> None:
        if self._began is None:
            self._watcher.begin(self._left, 0, where)
            self._began = time.monotonic()

    def follow(self, long_drops: Callable[[], list[tuple[int, float]]]) -> None:
        self._watcher.follow(long_drops)

    def advance(self, drops: int, seconds_left: float) -> None:
        self._run += drops
        self.spare(drops)

    def spare(self, drops: int) -> None:
        self._left -= drops
        each = (time.monotonic() - (self._began or 0)) / max(self._run, 1)
        self._watcher.advance(drops, self._left * each)
