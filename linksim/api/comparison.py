"""`compare` and `tune`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from linksim.api.results import Study
from linksim.api.runner import Execution, run_points
from linksim.errors import InputError, LinksimWarning
from linksim.scenario import derived
from linksim.scenario.scenario import Scenario, given_values, require_scenario
from linksim.scenario.text.command_line import MAX_POINTS
from linksim.scenario.values.mistakes import Mistakes
from linksim.study.grid import Vary, point_labels, point_values
from linksim.study.results import SCHEME
from linksim.study.running.stopping import StopRule
from linksim.study.storing.outputs import SWEEP_FILES
from linksim.study.storing.store import claimed
from linksim.study.tuning.contests import Contest
from linksim.study.tuning.goal import Goal
from linksim.study.tuning.no_surface import PILOTS
from linksim.study.tuning.schemes import (
    DEFAULT_SCHEMES,
    Scheme,
    Values,
    names_in,
    read_choices,
    read_schemes,
)
from linksim.study.tuning.tuner import Tuner, tuned, tuning_notes, with_a_choice
from linksim.study.tuning.verdicts import StoredVerdicts

MAX_CANDIDATES_IN_ALL = 100_000


def compare(
    scenario: Scenario,
    schemes: Mapping[str, Mapping[str, object]] | None = None,
    vary: Vary | None = None,
    tune: Vary | None = None,
    metric: str = "min_rate",
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Compare schemes, each tuned to its own best settings at each point.

    schemes: {name: the keys that it changes}. Under "tune", a scheme may have lists of its own.
        Unless given, they are "surface", which is the scenario, and "no surface".
    vary: the points, as in `sweep`.
    tune: {key: values} to choose from, for every scheme; or a list of {key: value}.
    metric: what tuning optimises. A metric of your own is maximised, or with "-name" minimised.
    The other arguments are those of `sweep`.

    Tuning runs on another seed, and all schemes are then reported on the same drops. A scheme with
    no RIS also gets its best pilot length, and spends no time on guards or optimiser iterations.
    """
    how = Execution.of(out, workers, scheduler, progress)
    read = read_schemes(DEFAULT_SCHEMES if schemes is None else schemes, schemes is None)
    return compare_schemes(require_scenario(scenario), read, vary, tune, metric, how)


def compare_schemes(
    base: Scenario,
    schemes: list[Scheme],
    vary: Vary | None,
    tune: object,
    metric: str,
    how: Execution,
) -> Study:
    mistakes = Mistakes()
    with mistakes.noted():
        grid = [{}] if vary is None or vary == {} else point_values(vary)
    with mistakes.noted():
        shared = read_choices(tune)
    mistakes.raise_any()
    contests = _contests(base, schemes, grid, shared)
    places = point_labels([base] * len(grid), grid)
    labels = [{SCHEME: scheme.name, **place} for scheme in schemes for place in places]
    scenarios, notes = _tune(contests, metric, labels, how)
    return run_points(base, scenarios, labels, how, StopRule(), first_notes=notes)


def tune(
    scenario: Scenario,
    choices: Vary,
    metric: str = "min_rate",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Scenario:
    """The scenario with the best of these settings, chosen on another seed as `compare` does it.

    What `compare` would put in its notes comes as a LinksimWarning.
    """
    how = Execution.of(None, workers, scheduler, progress)
    given, listed = given_values(require_scenario(scenario)), read_choices(choices)
    if listed == [{}]:
        raise InputError('nothing is tuned; give a dict such as {"protocol.beams": [4, 8]}')
    scheme = Scheme("", {PILOTS: given[PILOTS]} if PILOTS in given else {}, listed)
    (best,), notes = _tune(_contests(scenario, [scheme], [{}], [{}]), metric, [], how)
    for note in notes:
        warnings.warn(note, LinksimWarning, stacklevel=2)
    return best


def _contests(
    base: Scenario, schemes: list[Scheme], grid: list[Values], shared: list[Values]
) -> list[Contest]:
    """Each scheme is refused at the first point that it cannot serve."""
    if len(schemes) * len(grid) > MAX_POINTS:
        raise InputError(f"a comparison takes at most {MAX_POINTS:,} points, over all its schemes")
    for choices in (shared, *(scheme.choices for scheme in schemes)):
        for name in set(names_in(choices)) & set(names_in(grid)):
            raise InputError(f"{name} is both varied and tuned; keep one")
    contests, mistakes, count = [], Mistakes(), 0
    for scheme in schemes:
        with mistakes.noted():
            for varied in grid:
                contests.append(Contest.of(base, scheme, varied, shared))
                if (count := count + len(contests[-1].candidates)) > MAX_CANDIDATES_IN_ALL:
                    raise InputError(
                        f"a comparison tunes at most {MAX_CANDIDATES_IN_ALL:,} candidates, over "
                        "all its points; give fewer points or shorter lists"
                    )
    mistakes.raise_any()
    return contests


def _tune(
    contests: list[Contest], metric: str, labels: Sequence[dict[str, Any]], how: Execution
) -> tuple[list[Scenario], list[str]]:
    candidates = (one.scenario for contest in contests for one in contest.candidates)
    goal = Goal.of(metric, any(map(derived.may_record, candidates)))
    with claimed(how.folder, SWEEP_FILES), how.watcher(labels, tuning=True) as watcher:
        stored = StoredVerdicts(how.folder, with_a_choice(contests), goal)
        verdicts = Tuner(goal, stored, watcher, how.workers, how.scheduler).verdicts(contests)
    return list(map(tuned, contests, verdicts)), tuning_notes(contests, verdicts)
