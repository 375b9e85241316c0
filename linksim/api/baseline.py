"""`linksim.without_irs`: the baseline that a surface has to beat, as one scenario."""

import warnings
from collections.abc import Hashable, Iterable

from linksim.api.results import Study
from linksim.api.runner import Execution, run_points, sweep
from linksim.errors import DropError, InputError, LinksimWarning
from linksim.scenario import derived
from linksim.scenario.scenario import (
    Scenario,
    as_tuned,
    given_values,
    require_scenario,
    with_tuning,
)
from linksim.scenario.tuning_record import is_for_the_surface
from linksim.study.grid import Vary, point_labels, point_scenarios, point_values
from linksim.study.running.stopping import StopRule
from linksim.study.tuning import no_surface
from linksim.study.tuning.contests import Candidate, on_another_seed
from linksim.study.tuning.goal import Goal, Metrics
from linksim.study.tuning.no_surface import PILOTS

_TRIAL_BLOCKS = 200
_MIN_TRIAL_DROPS = 10


def without_irs(
    scenario: Scenario, *, metric: str | None = None, workers: int | None = None
) -> Scenario:
    """The baseline with no RIS: this scenario without it, at its best `training.pilot_symbols`.

    Setting `irs.elements = 0` alone gives an unfair baseline. It trains in one sub-phase, and so
    with N + 1 times less pilot energy than the RIS gets. It also keeps the guard time and the time
    of the optimiser's iterations, which this function removes.

    The pilot length is chosen by short runs on another seed, for this scenario alone: across a
    sweep, use `compare`. Unless given, `metric` is the fraction of missed packets, or else the
    goodput or the rate that `beamforming.objective` maximises. If the protocol "paper" outperforms
    the scenario's, the baseline uses it, with a warning.
    """
    bare = with_tuning(require_scenario(scenario), None).set(
        {"irs.elements": 0} | no_surface.UNPAID
    )
    goal = _usual_goal(bare) if metric is None else Goal.of(metric, derived.may_record(bare))
    if not no_surface.sends_pilots(bare):
        return bare
    contenders, cause = [bare], "it does better than the scenario's without a surface"
    if bare.protocol.name != "paper":
        contenders.append(bare.set(no_surface.to_papers_protocol(bare)))
    contenders = [each.set(plan) for each in contenders for plan in no_surface.pilot_plans(each)]
    found = []
    for contender in contenders:
        try:
            found.append(_with_best_pilots(contender, goal, workers))
        except DropError as error:
            if contender is contenders[-1]:
                raise
            cause = f"yours needs a surface: {str(error).splitlines()[0]}"
    goal = goal.suited_to(bare, [metrics for metrics, _ in found])
    metrics, best = max(found, key=lambda pair: goal.merit(pair[0]))
    if goal.metric not in metrics and metric is not None:
        raise InputError(f"metric = {metric!r} was not measured without a surface")
    if swapped := best.protocol.name != bare.protocol.name:
        warnings.warn(f"the baseline is the paper's protocol, as {cause}", LinksimWarning, 2)
    return as_tuned(
        best, ["protocol.name"] * swapped + [*no_surface.pilot_plans(best)[0], PILOTS], goal.metric
    )


def sweep_without_irs(
    base: Scenario, vary: Vary, metric: str | None, how: Execution, rule: StopRule
) -> Study:
    """`linksim sweep --without-irs`: a sweep in which each point is its own best baseline."""
    bare, grid = base.set({"irs.elements": 0}), point_values(vary)
    found, tuned = dict[Hashable, Scenario](), []
    for point, values in zip(point_scenarios(given_values(bare), grid), grid, strict=True):
        # Points share a search where they differ only in keys for the surface.
        if (mark := Candidate({}, point).mark()) not in found:
            found[mark] = without_irs(point, metric=metric, workers=how.workers)
        tuned.append(found[mark].set({k: v for k, v in values.items() if is_for_the_surface(k)}))
    return run_points(tuned[0], tuned, point_labels(tuned, grid), how, rule)


def _usual_goal(bare: Scenario) -> Goal:
    """What the user will look at first, and then what parts the ties."""
    summed = bare.beamforming.objective == "sum-rate"
    rate = "weighted_rate" if summed else "min_rate"
    if bare.traffic.model != "full-buffer":
        return Goal("deadline_miss_share", -1, ("packet_delay", rate))
    if bare.link.adaptation != "ideal":
        return Goal("sum_goodput" if summed else "min_goodput", 1, (rate,))
    return Goal(rate, 1, ())


def _with_best_pilots(bare: Scenario, goal: Goal, workers: int | None) -> tuple[Metrics, Scenario]:
    """Doubling while that helps, and then the lengths around the best. The drops are paired."""
    drops = min(max(_TRIAL_BLOCKS // bare.blocks, _MIN_TRIAL_DROPS), bare.drops)
    trial, tried = on_another_seed(bare).set({"drops": drops}), dict[int, Metrics]()

    def best_with(lengths: Iterable[int]) -> int:
        if fresh := [n for n in sorted(set(lengths) - set(tried)) if _fits(trial, n)]:
            points = sweep(trial, {PILOTS: fresh}, workers=workers).points
            tried.update(zip(fresh, (point.metrics for point in points), strict=True))
        merit = goal.suited_to(bare, list(tried.values())).merit
        return max(sorted(tried), key=lambda length: merit(tried[length]))

    length = bare.users.count
    best = best_with([length, bare.training.pilot_symbols])
    while length < 4 * best:
        length *= 2
        best = best_with([length])
    best = best_with(round(best * factor) for factor in (0.6, 0.75, 1.25, 1.6))
    return tried[best], bare.set({PILOTS: best})


def _fits(scenario: Scenario, pilot_symbols: int) -> bool:
    try:
        timing = derived.Timing.of(scenario.set({PILOTS: pilot_symbols}))
    except InputError:
        return False
    return timing.subphase <= timing.block or pilot_symbols == scenario.training.pilot_symbols
