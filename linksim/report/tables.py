"""Results as rows of text, for the terminal and the page alike."""

from collections.abc import Sequence
from html import escape
from typing import Any

from attrs import frozen

from linksim.files.text import printable
from linksim.measures.metrics import Metric, beyond_the_usual, meaning_of
from linksim.report.wording import MISSING, interval_text, metric_rows, number_text, value_text
from linksim.study.analysis.baselines import levels_of, points_against
from linksim.study.analysis.differences import Pairing
from linksim.study.results import Point, Run, Sweep, lead_metric
from linksim.units import duration_text

_UNMEASURED = Metric(None, None, None)
_HTML_ROWS = 200


@frozen
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        """Aligned columns that are never wrapped or cut, so that no digit is lost in a pipe."""
        lines = [
            [printable(c).replace("\n", "\\n") for c in row] for row in (self.header, *self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def html(self, notes: Sequence[str]) -> str:
        """For a notebook, whose maths would also read a dollar."""

        def cells(tag: str, texts: Sequence[str]) -> str:
            safe = (escape(printable(text)).replace("$", "<span>$</span>") for text in texts)
            return "".join(f"<{tag}>{text}</{tag}>" for text in safe)

        rows = "".join(f"<tr>{cells('td', row)}</tr>" for row in self.rows[:_HTML_ROWS])
        more = [f"{len(self.rows) - _HTML_ROWS:,} more rows are in to_frame()."] * (
            len(self.rows) > _HTML_ROWS
        )
        remarks = cells("p", [*more, *(f"Note: {note}" for note in notes)])
        head = f"<thead><tr>{cells('th', self.header)}</tr></thead>"
        return f"<table>{head}<tbody>{rows}</tbody></table>{remarks}"


def run_table(result: Run) -> Table:
    interval = f"95% over {result.drops:,} drop{'s' * (result.drops != 1)}"
    return Table(["metric", "mean", interval, "unit"], metric_rows(result.metrics))


def sweep_table(study: Sweep, lead: str | None = None) -> Table:
    """`lead` is the metric that gets its interval; the summary holds all the others'."""
    lead, tuned = lead or lead_metric(study), any(point.tuned for point in study.points)
    listed = (
        "min_rate",
        "ber",
        "data_share",
        "late_share",
        *beyond_the_usual(study.points[0].metrics),
    )
    others = [name for name in listed if name != lead]
    rows = [
        [
            *(value_text(name, value) for name, value in point.values.items()),
            number_text(point.metrics.get(lead, _UNMEASURED).mean, meaning_of(lead).unit),
            interval_text(lead, point.metrics.get(lead, _UNMEASURED)),
            *(_brief(name, point.metrics[name]) for name in others),
            f"{point.drops:,}" + ("" if point.stopped == "drops" else f" ({point.stopped})"),
            str(index),
            *[", ".join(f"{k} = {value_text(k, v)}" for k, v in point.tuned.items())] * tuned,
        ]
        for index, point in enumerate(study.points)
    ]
    return Table(
        [*study.varied, lead, "95% interval", *others, "drops", "point", *["tuned"] * tuned], rows
    )


def gain_table(study: Sweep, metric: str, baseline: str) -> Table:
    """Of a comparison: each other scheme's gain over this one, at each point."""
    points, pairing, rows = points_against(study, {}, baseline), Pairing(metric), []
    for point, level in zip(points, levels_of(study, points, metric, baseline), strict=True):
        assert isinstance(level, Point)
        gain = pairing.gain(point, level)
        mean, low, high = (
            MISSING if x is None else f"{x:+.1%}" for x in (gain.mean, gain.low, gain.high)
        )
        labels = (value_text(name, value) for name, value in point.values.items())
        rows.append([*labels, mean, MISSING if low == high == MISSING else f"{low} to {high}"])
    return Table([*study.varied, f"{metric} over {baseline}", "95% interval"], rows)


def _brief(name: str, metric: Metric) -> str:
    unit = meaning_of(name).unit
    if metric.mean is None and metric.low is not None:
        return f"over {number_text(metric.low, unit)}"
    return number_text(metric.mean, unit)


def stats_text(stats: dict[str, Any]) -> str:
    budget = [
        [part, number_text(spent["mean_ns"] / 1e9, "s"), f"{spent['share']:.2%}"]
        for part, spent in stats["time_budget"].items()
    ]
    parts = [
        f"{stats['events']:,} events in {stats['blocks']:,} blocks; {stats['late_blocks']:,} with "
        f"late phases; {stats['retransmissions']:,} retransmissions",
        Table(["time budget", "per block", "share"], budget).text(),
    ]
    if delays := stats["control_delay_ns"]:
        row = ["late" if ns is None else duration_text(ns / 1e9) for ns in delays.values()]
        parts.append(Table(["", *delays], [["control delay", *row]]).text())
        if None in delays.values():
            parts.append("The mean leaves out late blocks. A percentile among them has no bound.")
    else:
        parts.append("No phases took effect, so there is no control delay.")
    if link := stats.get("link"):
        parts.append(
            f"{link['codewords']:,} codewords, of which {link['failures']:,} failed at first"
        )
        if counted := link["delivered"] + link["missed"] + link["cut_off"]:
            parts[-1] += (
                f"\n{counted:,} packets: {link['delivered']:,} delivered, "
                f"{link['missed']:,} missed, {link['cut_off']:,} still waiting at their drop's end"
            )
    return "\n\n".join(parts)
