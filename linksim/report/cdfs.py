"""How a metric is spread over blocks, users or packets."""

import numpy as np
from matplotlib.axes import Axes

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.measures.metrics import METRICS, Meaning, meaning_of, throughputs
from linksim.measures.survival import DelayBins
from linksim.report import canvas, labels
from linksim.study.results import Point, Sweep, batches_of, counted_rows, meaning_at

_MAX_CURVES, _STEPS, _MARKS = 24, 2000, 6
# Whatever is asked of a delay, its own spread is what a CDF shows.
_DELAYS = {"control_delay": "Control delay (ms)", "packet_delay": "Packet delay (ms)"}
# These are no metrics: they have a value for each user, and so only a CDF.
OF_USERS = {
    "rate": Meaning("Net rate", lambda rows: rows["rate"], "bit/s/Hz"),
    "goodput": Meaning("Goodput", lambda rows: rows["goodput"], "bit/s/Hz"),
    "throughput": Meaning("Throughput", throughputs, "bit/s/Hz", of_drops=True),
}


def draw_cdfs(axes: Axes, study: Sweep, metric: str, baselines: list[tuple[Point, str]]) -> None:
    if len(study.points) > _MAX_CURVES:
        raise InputError(
            f"a CDF shows a curve for each point, and at most {_MAX_CURVES}, not "
            f"{len(study.points)}; choose some with `where`"
        )
    delay = next((name for name in _DELAYS if metric in METRICS and metric.startswith(name)), "")
    curves = list(zip(study.points, labels.curve_labels(study, []), strict=True))
    first, least = canvas.curves_on(axes), np.inf
    for index, (point, label) in enumerate(curves + baselines, first):
        values, shares = (
            _packets(point) if delay == "packet_delay" else _spread(point, delay or metric)
        )
        values = values * (1e3 if meaning_of(metric).unit == "s" else 1)
        marks = np.unique(
            shares.searchsorted((np.arange(_MARKS) + 0.2 + 0.25 * (index % 3)) / _MARKS)
        )
        style = canvas.curve_style(index) | {"markevery": (marks[marks < len(values)] + 1).tolist()}
        if index >= first + len(curves):
            style |= canvas.BASELINE | ({"marker": ""} if len(baselines) == 1 else {})
        start = values[:1]
        axes.step(
            np.append(start, values),
            np.append(0 * start, shares),
            where="post",
            label=label,
            **style,
        )
        least = min([least, *start])
    if meaning_of(metric).logarithmic and 0 < least < np.inf:
        axes.set_xscale("log")
    meaning = _meaning(study.points[0], metric)
    axes.set(xlabel=_DELAYS.get(delay) or labels.axis_label(meaning), ylim=(0, 1.02))
    if metric not in study.points[0].metrics or metric in ("nmse_direct", "nmse_cascaded"):
        among = "users" if meaning.of_drops else "users' blocks"
    else:
        among = "packets" if delay == "packet_delay" else "drops" if meaning.of_drops else "blocks"
    axes.set_ylabel(f"CDF over {among}")


def _meaning(point: Point, metric: str) -> Meaning:
    if metric == "control_delay":  # Late blocks have an endless delay, so the curve ends below 1.
        return METRICS["control_delay_median"]
    if metric in OF_USERS and metric not in point.metrics:
        return OF_USERS[metric]
    return meaning_at(point, metric)


def _spread(point: Point, metric: str) -> tuple[Array, Array]:
    meaning, parts = _meaning(point, metric), [np.zeros(0)]
    for rows in counted_rows(point):
        values = np.asarray(meaning.of(rows), dtype=float)
        if meaning.per:
            counts = meaning.per(rows)
            values = values.reshape(*counts.shape, -1).sum(2) / np.where(counts > 0, counts, np.nan)
        parts.append(values[~np.isnan(values)])
    values = np.sort(np.concatenate(parts))
    ranks = np.unique(np.linspace(0, len(values) - 1, min(len(values), _STEPS)).round().astype(int))
    ranks = ranks[np.isfinite(values[ranks])]
    return values[ranks], (ranks + 1) / max(len(values), 1)


def _packets(point: Point) -> tuple[Array, Array]:
    """Missed packets have an endless delay too."""
    bins = DelayBins()
    for _, delays in batches_of(point):
        bins.merge(delays[:, 1:])
    seconds, longer, _ = bins.survival()
    return seconds, 1 - longer
