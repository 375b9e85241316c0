"""Finding a contest's best candidate in heats, which spend little on clear losers.

Each heat doubles the drops, and all candidates see the same ones. After it, those that are clearly
behind leave. The last three heats also halve the field.
"""

import math

import numpy as np
from attrs import frozen
from scipy.special import stdtrit

from linksim.errors import DropError
from linksim.study.analysis.statistics import Tally
from linksim.study.running.batch import Work
from linksim.study.running.engine import Job
from linksim.study.tuning.contests import Contest, on_another_seed
from linksim.study.tuning.goal import Goal

_FEWEST_DROPS, _FEWEST_IN_THE_FINAL, _MOST_IN_THE_FINAL = 4, 16, 2000
# The chance that a heat throws out a candidate that is as good as the leader.
_RISK = 0.002


@frozen
class Verdict:
    """`winner` is a place among the contest's candidates, and `metric` what it won by."""

    winner: int
    metric: str | None
    notes: list[str]


def heats(drops: int) -> list[int]:
    """How many drops a candidate has seen by the end of each."""
    ends = [min(max(drops // 2, _FEWEST_IN_THE_FINAL), drops, _MOST_IN_THE_FINAL)]
    while ends[0] // 2 >= _FEWEST_DROPS:
        ends.insert(0, ends[0] // 2)
    return ends


def most_drops(contest: Contest, running: int | None = None, heat: int = 0) -> int:
    """What the heats from this one on can cost."""
    entered, ends = len(contest.candidates), [0, *heats(contest.candidates[0].scenario.drops)]
    running, total = entered if running is None else running, 0
    for number in range(heat + 1, len(ends)):
        total += (ends[number] - ends[number - 1]) * running * (running > 1)
        running = min(running, _places(entered, len(ends) - 1 - number))
    return total


def _places(entered: int, heats_left: int) -> int:
    if not heats_left:
        return 1
    return max(math.ceil(entered / 2 ** max(3 - heats_left, 0)), 2)


class Race:
    """Run its `jobs`, and then `judge`, until it has a `verdict`."""

    def __init__(self, contest: Contest, goal: Goal) -> None:
        self._contest, self._asked, self._goal = contest, goal, goal
        self._ends, self._heat = heats(contest.candidates[0].scenario.drops), 0
        self._without_effect: set[str] = set()
        self._notes: list[str] = []
        self._running: dict[int, Job] = {}
        for place, candidate in enumerate(contest.candidates):
            trial, first = on_another_seed(candidate.scenario), range(self._ends[0])
            self._running[place] = Job(0, trial, first, Tally(trial, True), [], Work.of(trial))
        self.verdict: Verdict | None = None

    @property
    def jobs(self) -> list[Job]:
        return list(self._running.values())

    def drops_left(self) -> int:
        return most_drops(self._contest, len(self._running), self._heat)

    def judge(self) -> None:
        self._drop_the_crashed()
        metrics = {place: job.tally.metrics() for place, job in self._running.items()}
        if not self._heat:
            self._goal = self._asked.suited_to(self.jobs[0].scenario, list(metrics.values()))
        merits = {place: self._goal.merit(own) for place, own in metrics.items()}
        leader, *others = sorted(merits, key=merits.__getitem__, reverse=True)
        twins = [
            b for a, b in zip([leader, *others], others, strict=False) if merits[a] == merits[b]
        ]
        for twin in (twin for twin in twins if merits[twin] == merits[leader]):
            first, second = (self._contest.candidates[place].choice for place in (leader, twin))
            self._without_effect |= {name for name in first if first[name] != second.get(name)}
        close = [p for p in others if p not in twins and not self._is_clearly_behind(p, leader)]
        self._heat += 1
        room = _places(len(self._contest.candidates), len(self._ends) - self._heat)
        staying = sorted([leader, *close][:room])
        if len(staying) == 1:
            notes = [*self._notes, *self._asked.notes(self._goal, metrics[leader])]
            notes += self._contest.notes(self._contest.candidates[leader], self._without_effect)
            measured = self._goal.metric in metrics[leader]
            self.verdict = Verdict(
                leader, self._goal.metric if measured else "min_throughput", notes
            )
            self._running = {}
        else:
            further = range(self._ends[self._heat - 1], self._ends[self._heat])
            self._running = {place: self._running[place].going_on(further) for place in staying}

    def _drop_the_crashed(self) -> None:
        crashes = {place: job.crash for place, job in self._running.items() if job.crash}
        if not (crash := next(iter(crashes.values()), None)):
            return
        if len(crashes) == len(self._running):
            error = DropError(f"{self._contest}every candidate failed in tuning: {crash.error}")
            error.add_note(crash.traceback)
            raise error
        self._notes = [f"candidates that failed in tuning were left out: {crash.error}"]
        self._running = {p: job for p, job in self._running.items() if p not in crashes}

    def _is_clearly_behind(self, place: int, leader: int) -> bool:
        """By a paired t-test, on the first criterion that tells the two apart."""
        tallies = self._running[leader].tally, self._running[place].tally
        for name, sign in self._goal.criteria():
            if tallies[0].metric(name).mean == tallies[1].metric(name).mean:
                continue
            ahead, behind = (tally.samples().get(name, math.nan) for tally in tallies)
            leads = np.atleast_1d(sign * (ahead - behind))
            if (drops := len(leads := leads[~np.isnan(leads)])) < _FEWEST_DROPS:
                return False
            return bool(
                leads.mean() > stdtrit(drops - 1, 1 - _RISK) * leads.std(ddof=1) / drops**0.5
            )
        return False
