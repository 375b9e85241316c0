"""Warnings where a comparison could flatter one side."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from linksim.errors import LinksimWarning, shown
from linksim.measures.metrics import Metric
from linksim.scenario import keys
from linksim.scenario.protocols import BUILT_IN
from linksim.scenario.scenario import Scenario, given_values, tuning_of
from linksim.study.results import SCHEME, Point, Sweep, data_of
from linksim.study.tuning.no_surface import UNPAID

# The share of its SINR that a baseline may lose to its estimate before it counts as starved.
_STARVED = 0.03
_OF_A_SURFACE = (*UNPAID, "users.behind")
# A baseline with no IRS may choose its protocol, blocks and pilots, but must share these.
_WORLD = tuple(
    name
    for name in keys.KEYS
    if (
        name.startswith(("bs.", "users.", "channel.direct.", "traffic."))
        and name not in _OF_A_SURFACE
    )
    or name in ("channel.doppler", "channel.carrier", "training.noise")
    or name in ("frame.bandwidth", "frame.subbands", "cells.offsets", "cells.isolation")
    or name in (f"energy.{cost}" for cost in ("amplifier_efficiency", "bs", "antenna", "user"))
)
_METHODS = (
    "beamforming.objective", "beamforming.precoder", "training.estimator", "link.adaptation",
    "link.gap", "link.code", "scheduling.policy", "data.modulation", "data.receiver",
)  # fmt: skip


def has_no_irs(level: object) -> bool:
    return isinstance(level, Point) and data_of(level).known("irs.elements") == 0


def is_starved(metric: Callable[[str], Metric], users: int) -> bool:
    error, rate, share = (metric(name).mean for name in ("nmse_direct", "sum_rate", "data_share"))
    if error is None or not rate or not share:
        return error is None and bool(rate)
    # An error costs signal, and leaks each stream into the others.
    return bool(error * (1 + users * (2 ** (rate / share / users) - 1)) > _STARVED)


def outdated_tuning(scenario: Scenario) -> str | None:
    """Says so where a tuned scenario has since been changed in what its tuning rested on."""
    tuning, now = tuning_of(scenario), given_values(scenario)
    if not tuning or not (changed := tuning.changed_since(now)):
        return None
    effect = "" if scenario.irs.elements else ", which overstates the RIS gain"
    return (
        f"{', '.join(tuning.still_chosen(now))} was tuned at another {', '.join(changed[:4])}, and "
        f"may not be the best here{effect}; linksim.compare tunes at each point."
    )


def warn_of_outdated_baselines(scenarios: Sequence[Scenario]) -> None:
    """A script may never read its notes."""
    bare = (scenario for scenario in scenarios if not scenario.irs.elements)
    if message := next(filter(None, map(outdated_tuning, bare)), None):
        warnings.warn(message, LinksimWarning, stacklevel=3)


def warn_if_unfair(
    study: Sweep, points: Sequence[Point], baselines: Sequence[Point], metric: str | None
) -> None:
    """Within one sweep, the user has chosen what differs, and its notes tell of a starved point."""
    own, messages = set(map(id, study.points)), list[str]()
    for point, baseline in zip(points, baselines, strict=True):
        messages += (
            doubt for side in (baseline, point) for doubt in _tuned_for_another(side, metric)
        )
        if has_no_irs(baseline) and (id(baseline) not in own or SCHEME in baseline.values):
            messages += _other_methods(point, baseline)
        if has_no_irs(baseline) and id(baseline) not in own:
            messages += _other_world(point, baseline)
    for message in dict.fromkeys(messages):
        warnings.warn(message, LinksimWarning, stacklevel=4)


def _tuned_for_another(point: Point, metric: str | None) -> Iterator[str]:
    if not metric or not point.tuned_for or metric == point.tuned_for:
        return
    asked, tuned = (point.metrics.get(name) for name in (metric, point.tuned_for))
    if not asked or (tuned and asked.mean and math.isclose(asked.mean, tuned.mean or 0)):
        return  # They are one metric here, as min_rate and min_throughput are with one block.
    who = "the baseline" if has_no_irs(point) else "a point"
    yield (
        f"{shown(point.values[SCHEME]) if SCHEME in point.values else who} was tuned for "
        f"{point.tuned_for}, and may not be at its best in {metric}; tune with metric={metric!r}"
    )


def _other_methods(point: Point, bare: Point) -> Iterator[str]:
    methods = _methods(point), _methods(bare)
    shared = (name for name in _METHODS if all(name in side for side in methods))
    if apart := [name for name in shared if methods[0][name] != methods[1][name]]:
        yield f"the baseline has another {', '.join(apart)}, so the gain is not from the RIS alone"


def _methods(point: Point) -> dict[str, Any]:
    """Those that its protocol uses, and that tuning did not choose."""
    known = data_of(point).known
    needs = BUILT_IN.get(known("protocol.name"))
    ignored = (*point.tuned, *(needs.unused_keys if needs else ()))
    ignored += ("beamforming.objective",) * ("scheduling.policy" in point.tuned)  # It follows.
    values = {name: str(known(name)).partition(" with code")[0] for name in _METHODS}
    if values["training.estimator"] == "joint":  # With no surface, it is the same as mmse.
        values["training.estimator"] = "mmse"
    return {name: value for name, value in values.items() if name not in ignored}


def _other_world(point: Point, bare: Point) -> Iterator[str]:
    here, there = data_of(point).known, data_of(bare).known
    if apart := [name for name in _WORLD if here(name) != there(name)]:
        yield (
            f"the baseline has another {', '.join(apart[:4])}, so the difference is not from "
            "the RIS alone. Where a key is varied, use linksim.compare"
        )
    if not here("irs.elements"):
        return
    mend = "which overstates the RIS gain; take it from linksim.without_irs, or use linksim.compare"
    if paid := [name for name in UNPAID if there(name)]:
        yield f"the baseline with no RIS spends time on {' and '.join(paid)}, {mend}"
    untuned = not bare.tuned and here("training.pilot_symbols") == there("training.pilot_symbols")
    if untuned and is_starved(bare.metrics.__getitem__, there("users.count")):
        yield f"the baseline with no RIS has too little pilot energy, {mend}"
