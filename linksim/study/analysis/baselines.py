"""What a sweep's points are held against, and whether that is fair."""

import json
import numbers
import warnings
from collections.abc import Iterator, Mapping, Sequence

from linksim import units
from linksim.errors import InputError, LinksimWarning, shown
from linksim.measures.metrics import require_metric
from linksim.scenario import keys
from linksim.scenario.values.kinds import Quantity, read_as
from linksim.study.analysis.notes import is_starved
from linksim.study.analysis.point_lookup import point_at
from linksim.study.results import Point, Sweep, data_of

# A baseline with no IRS may choose its protocol, blocks and pilots, but must share these.
_WORLD = tuple(
    name
    for name in keys.KEYS
    if name.startswith(("bs.", "users.", "channel.direct.", "traffic."))
    or name in ("channel.doppler", "channel.carrier", "training.noise", "frame.bandwidth")
)
_CUT_OFF_BY = {
    "control_delay_median": "late_share",
    "control_delay_p99": "late_share",
    "packet_delay_p99": "deadline_miss_share",
}

Level = Point | float


def levels_of(
    study: Sweep, points: Sequence[Point], metric: str | None, baseline: object
) -> list[Level]:
    """One for each of `points`. A sweep as the baseline gives each the point with its values.

    With no metric, it is the users' rates that are held against it.
    """
    in_seconds = metric is not None and require_metric(metric, study.points[0].metrics).unit == "s"
    if isinstance(baseline, numbers.Real | str):
        dimension = units.TIME if in_seconds else units.SHARE
        return [read_as("baseline", baseline, Quantity(dimension, -1e100, 1e100))] * len(points)
    if isinstance(baseline, Sweep):
        chosen = _alike(baseline, points)
    elif isinstance(baseline, Point | Mapping):
        chosen = [point_at(study, baseline)] * len(points)
    else:
        raise InputError(
            f"baseline = {shown(baseline)}: give what run or sweep gave, a point, or a number"
        )
    if metric and not any(_has_value(one, metric) for one in chosen):
        raise InputError(f"the baseline has no value for {metric}")
    warn_if_unfair(study, points, chosen)
    return list(chosen)


def is_endless(point: Point, metric: str) -> bool:
    """Whether it is a percentile that falls among late blocks or missed packets."""
    own, share = point.metrics[metric], point.metrics.get(_CUT_OFF_BY.get(metric, ""))
    return own.mean is None and share is not None and (own.low is not None or bool(share.mean))


def _has_value(point: Point, metric: str) -> bool:
    return metric in point.metrics and (
        point.metrics[metric].mean is not None or is_endless(point, metric)
    )


def _alike(baseline: Sweep, points: Sequence[Point]) -> list[Point]:
    shared = [name for name in baseline.varied if name in points[0].values]
    by_values = {json.dumps([p.values[name] for name in shared]): p for p in baseline.points}
    if len(by_values) < len(baseline.points):
        raise InputError(
            "the baseline has several points for one of this sweep's; it may vary only keys of "
            f"{', '.join(points[0].values) or 'the sweep'}"
        )
    try:
        return [by_values[json.dumps([point.values[name] for name in shared])] for point in points]
    except KeyError as missing:
        raise InputError(
            f"the baseline has no point with {', '.join(shared)} = {missing.args[0]}"
        ) from None


def has_no_irs(level: Level) -> bool:
    return isinstance(level, Point) and data_of(level).known("irs.elements") == 0


def warn_if_unfair(study: Sweep, points: Sequence[Point], chosen: Sequence[Point]) -> None:
    """Within one sweep, the user has chosen what differs, and its notes tell of a starved point."""
    own = set(map(id, study.points))
    pairs = [
        (p, b) for p, b in zip(points, chosen, strict=True) if id(b) not in own and has_no_irs(b)
    ]
    for message in dict.fromkeys(message for pair in pairs for message in _doubts(*pair)):
        warnings.warn(message, LinksimWarning, stacklevel=4)


def _doubts(point: Point, bare: Point) -> Iterator[str]:
    here, there = data_of(point).known, data_of(bare).known
    if apart := [name for name in _WORLD if here(name) != there(name)]:
        yield (
            f"the baseline has another {', '.join(apart[:4])}, so the difference is not the "
            "surface's alone. Where a key is varied, give a baseline that is swept over it too"
        )
    untuned = here("training.pilot_symbols") == there("training.pilot_symbols")
    if (
        untuned
        and here("irs.elements")
        and is_starved(bare.metrics.__getitem__, there("users.count"))
    ):
        yield (
            "the baseline with no IRS is starved of pilots, which flatters the surface; take it "
            "from linksim.without_irs, or run it with --without-irs"
        )
