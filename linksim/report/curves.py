"""A sweep's metric against one of its keys."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from linksim.measures.metrics import Metric, meaning_of
from linksim.report import canvas, labels
from linksim.study.analysis.point_lookup import require_varied
from linksim.study.results import SCHEME, Sweep


def draw_curves(axes: Axes, study: Sweep, metric: str, x: str | None, baseline: str = "") -> str:
    """Gives the key across. The curves of a `baseline` are black, and carry its name."""
    x = require_varied(study, x, "x") if x is not None else _horizontal_key(study)
    places = labels.lay_out(axes.xaxis, x, labels.column_of(study, x))
    curves: dict[str, list[tuple[float, Metric]]] = {}
    for point, place, label in zip(
        study.points, places, labels.curve_labels(study, [x]), strict=True
    ):
        curves.setdefault(label, []).append(
            (place, labels.in_plot_units(metric, point.metrics[metric]))
        )
    # All zeros, as under perfect CSI, have no place on a log axis.
    logarithmic = meaning_of(metric).logarithmic and any(
        p.metrics[metric].high or p.metrics[metric].mean for p in study.points
    )
    for index, (label, pairs) in enumerate(curves.items(), canvas.curves_on(axes)):
        pairs.sort(key=lambda pair: pair[0])
        across, values = [place for place, _ in pairs], [value for _, value in pairs]
        style = canvas.curve_style(index) | {"markevery": -(-len(pairs) // 25)}
        if baseline:
            style, label = style | canvas.BASELINE, ", ".join(filter(None, [baseline, label]))
        if axes.xaxis.get_gid() == labels.NAMES:
            # Nothing lies between names, so no line joins them.
            shift = 0.3 * ((index + 0.5) / len(curves) % 1 - 0.5)
            _draw_apart(axes, [place + shift for place in across], values, label=label, **style)
        else:
            canvas.draw_curve(axes, across, values, logarithmic, label=label, **style)
    if logarithmic:
        axes.set_yscale("log")
    axes.set_ylabel(labels.metric_label(metric))
    canvas.explain_bounds(axes)
    return x


def _draw_apart(axes: Axes, places: list[float], metrics: list[Metric], **style: Any) -> None:
    mean, low, high = np.array([(m.mean, m.low, m.high) for m in metrics], dtype=float).T
    axes.vlines(places, low, high, color=style["color"], linewidth=1)
    style |= {"linestyle": "", "markevery": 1}
    axes.plot(places, mean, **style)
    axes.set_xlim(-0.5, len(axes.get_xticks()) - 0.5)


def draw_level(axes: Axes, level: Metric, label: str) -> None:
    axes.axhline(level.mean or 0, label=label, **canvas.BASELINE)
    least = 0 if axes.get_yscale() == "log" else -math.inf
    if level.low is not None and level.high is not None and least < level.low < level.high:
        axes.axhspan(level.low, level.high, color="black", alpha=0.08, linewidth=0)


def _horizontal_key(study: Sweep) -> str:
    columns = {name: labels.column_of(study, name) for name in study.varied}
    moving = [
        name for name, column in columns.items() if labels.is_numeric(column) and len({*column}) > 1
    ]
    return [*moving, *(name for name in study.varied if name != SCHEME), SCHEME][0]
