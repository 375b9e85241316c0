"""One self-contained HTML page for a run or a sweep."""

import base64
import io
import itertools
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from linksim.measures.columns import BUDGET_PARTS
from linksim.measures.metrics import beyond_the_usual, meaning_of
from linksim.report import canvas, labels
from linksim.report.energy import MAX_BARS, energy_figure, mean_powers
from linksim.report.plots import plot_study
from linksim.report.site import plot_site, site_settings
from linksim.report.tables import run_table, sweep_table
from linksim.report.wording import value_text
from linksim.scenario import keys
from linksim.study.results import SCHEME, Point, Run, Sweep, changes_of, lead_metric, tuned_columns
from linksim.study.storing.store import STORE_NAME
from linksim.trace.events import LOG_NAME
from linksim.trace.reader import Log
from linksim.trace.shapes import COLOURS, lanes, shapes

# Enough to look at, and small enough for a browser.
_MAX_TIMELINE_EVENTS = 20_000
_MAX_PLOTTED_BLOCKS = 100_000
_SWEEP_METRICS = ("min_rate", "sum_rate", "ber", "nmse_cascaded", "data_share", "late_share",
                  "control_delay")  # fmt: skip
_THROUGHPUTS = "sum_goodput", "min_throughput"


def render_page(whole: Run | Sweep, folder: Path) -> str:
    content = _sweep_content(whole) if isinstance(whole, Sweep) else _run_content(whole, folder)
    points = whole.points if isinstance(whole, Sweep) else [whole]
    if (folder / STORE_NAME).is_dir() and "power_spent" in points[0].metrics:
        content["plots"] += _energy_plots(whole)
    if site := site_settings(whole.scenario):
        drop = content.get("first_drop", 0)
        caption = "The site" + ", before any key is varied" * isinstance(whole, Sweep)
        content["plots"].append((caption, _embedded(plot_site(site, drop))))
    defaults = {name: keys.to_json(key.default) for name, key in keys.KEYS.items()}
    moved: dict[str, str] = {}
    if isinstance(whole, Sweep):
        moved = dict.fromkeys(tuned_columns(whole), "tuned") | dict.fromkeys(whole.varied, "varied")
    scenario = [
        (name, moved.get(name) or value_text(name, value),
         name in moved or defaults.get(name, "") not in (value, None))
        for name, value in keys.flatten(whole.scenario).items()
    ]  # fmt: skip
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("linksim.report", "."), autoescape=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html").render(
        name=folder.resolve().name,
        scenario=scenario,
        notes=whole.notes,
        failures=[point.failure for point in points if point.failure],
        versions=whole.versions,
        **content,
    )


def _sweep_content(study: Sweep) -> dict[str, Any]:
    def moves(name: str) -> bool:
        return len({point.metrics[name].mean for point in study.points} - {None}) > 1

    shown = [lead_metric(study), *(name for name in _SWEEP_METRICS if moves(name))]
    shown += beyond_the_usual(study.points[0].metrics)
    shown += ["min_throughput"] * all(name in study.points[0].metrics for name in _THROUGHPUTS)
    plots = [
        (meaning_of(name).label, _embedded(plot_study(study, name, axes=canvas.new_axes())))
        for name in dict.fromkeys(shown)
        if name != "min_goodput" or "packet_delay" not in shown  # It would mislead with packets.
    ]
    kind = "comparison" if SCHEME in study.varied else "sweep"
    return {"kind": kind, "schemes": _schemes(study), "table": sweep_table(study), "plots": plots}


def _schemes(study: Sweep) -> dict[str, str]:
    """What sets each apart, at its first point."""
    schemes: dict[str, str] = {}
    for point in (point for point in study.points if SCHEME in point.values):
        own = (
            f"{name} = {value_text(name, value)}"
            for name, value in changes_of(point).items()
            if name not in point.tuned and point.values.get(name, ...) != value
        )
        schemes.setdefault(point.values[SCHEME], ", ".join(own) or "the scenario as it stands")
    return schemes


def _run_content(result: Run, folder: Path) -> dict[str, Any]:
    content: dict[str, Any] = {"kind": "run", "table": run_table(result), "plots": []}
    if result.drops:
        content["plots"].append(("Where a block's time went", _embedded(_budget_figure(result))))
    if result.drops and (folder / LOG_NAME).exists():
        log = Log(folder)
        content["first_drop"] = log.start["first_drop"]
        content["timeline"] = _timeline_data(log)
        content["plots"].append(("Net rates of the blocks", _embedded(_rates_figure(log))))
    return content


def _energy_plots(whole: Run | Sweep) -> list[tuple[str, str]]:
    points: list[Point] = whole.points if isinstance(whole, Sweep) else [whole]
    names = labels.curve_labels(whole, []) if isinstance(whole, Sweep) else [""]
    powers = np.array([mean_powers(point) for point in points[:MAX_BARS]])
    if not powers.any():  # A protocol may have recorded a power_spent of its own.
        return []
    caption = "Where the energy went"
    caption += f", at the first {MAX_BARS} points" * (len(points) > MAX_BARS)
    return [(caption, _embedded(energy_figure(powers, names[:MAX_BARS])))]


def _budget_figure(result: Run) -> Figure:
    axes = canvas.new_axes(6, 3.4)
    shares = [100 * (result.metrics[f"{part}_share"].mean or 0) for part in BUDGET_PARTS]
    colours = [COLOURS.get(part, COLOURS["frame"]) for part in BUDGET_PARTS]
    axes.bar_label(axes.barh(BUDGET_PARTS, shares, color=colours), fmt="%.1f%%", padding=3)
    axes.set(xlabel="Share of the block (%)", xlim=(0, 110))
    axes.invert_yaxis()
    return canvas.figure_of(axes)


def _rates_figure(log: Log) -> Figure:
    warmup = log.start["scenario"].get("warmup_blocks", 0)
    ends = (event for event in log if event["event"] == "block.end" and event["block"] >= warmup)
    rates = np.sort([min(end["rates"]) for end in itertools.islice(ends, _MAX_PLOTTED_BLOCKS)])
    axes = canvas.new_axes(6, 3.4)
    axes.step(
        rates,
        np.arange(1, len(rates) + 1) / max(len(rates), 1),
        where="post",
        color=canvas.PALETTE[0],
    )
    axes.set(xlabel="Net minimum rate (bit/s/Hz)", ylim=(0, 1.02))
    axes.set_ylabel(f"Share of {len(rates):,} blocks at or below")
    axes.grid(alpha=0.3)
    return canvas.figure_of(axes)


def _timeline_data(log: Log) -> dict[str, Any] | None:
    """The detailed blocks' shapes, by drop."""
    scenario = log.start["scenario"]

    def detailed(event: dict[str, Any]) -> bool:
        index = (event["drop"] - log.start["first_drop"]) * scenario["blocks"] + event["block"]
        return bool(index < scenario["log"]["detail_blocks"])

    events = list(itertools.islice(itertools.takewhile(detailed, log), _MAX_TIMELINE_EVENTS))
    drops: dict[int, list[list[object]]] = {}
    for shape in shapes(log.start, events):
        entry = [shape.lane, shape.kind, shape.start, shape.end, shape.to_lane, shape.event]
        drops.setdefault(shape.event["drop"], []).append(entry)
    if not drops:
        return None
    cut = len(events) == _MAX_TIMELINE_EVENTS
    return {"lanes": ["frame", *lanes(log.start)], "colours": COLOURS, "drops": drops, "cut": cut}


def _embedded(figure: Figure) -> str:
    """As an image, so that no text in a plot can become markup."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
