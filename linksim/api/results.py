"""What `run` and `sweep` give, with their tables, analyses and pictures; and reading them back."""

import os
from collections import ChainMap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import frozen

from linksim.errors import InputError
from linksim.measures.metrics import Metric
from linksim.report.tables import run_table, sweep_table
from linksim.scenario import keys
from linksim.study.analysis.crossing import crossing
from linksim.study.analysis.differences import Pairing
from linksim.study.analysis.fairness import warn_if_unfair
from linksim.study.analysis.point_lookup import point_at
from linksim.study.analysis.tables import frame_of
from linksim.study.results import (
    SUMMARY_NAME,
    Failure,
    Point,
    Run,
    Sweep,
    as_sweep,
    damaged,
    read_versioned_json,
)
from linksim.study.storing.point_data import Folder, Loaded

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Where = Mapping[str, object]
_Side = _Where | Point | str


@frozen
class Result(Run):
    """A run: one `Point`, its resolved scenario as nested dicts, and notes worth reading.

    A user's net rate in a block is Σ (segment's length / block's length)·log₂(1 + true SINR).
    `metrics["min_rate"]` is the mean over blocks of the least of them, in bit/s/Hz.

    >>> import linksim
    >>> result = linksim.run(linksim.Scenario({"drops": 3}), samples=True)
    >>> round(result.metrics["data_share"].mean, 3), result.samples["min_rate"].shape
    (0.932, (3,))
    """

    def to_frame(self, by: str = "points") -> "pd.DataFrame":
        """One row with the metrics; or by "users", the rows and columns of blocks.csv."""
        return frame_of(as_sweep(self), by)

    def plot(
        self,
        metric: str = "min_rate",
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str = "cdf",
        baseline: Point | float | str | None = None,
        axes: "Axes | None" = None,
        labels: Sequence[str] | Mapping[str, str] | None = None,
    ) -> "Figure":
        """The metric's CDF, as `Study.plot` draws it."""
        study = Study(self.scenario, [self], self.notes, self.versions)
        return study.plot(metric, path, kind=kind, baseline=baseline, axes=axes, labels=labels)

    def _repr_html_(self) -> str:
        return run_table(self).html(self.notes)

    def __str__(self) -> str:
        return "\n".join([run_table(self).text(), *(f"Note: {note}" for note in self.notes)])


@frozen
class Study(Sweep):
    """A sweep or a comparison: its base scenario as nested dicts, and a `Point` for each setting.

    `points` are in the order of the grid, with the last key changing fastest. They all saw the
    same drops. `varied` lists the keys.

    >>> import linksim
    >>> vary = {"irs.elements": [0, 8], "data.policy": ["wait", "eager"]}
    >>> study = linksim.sweep(linksim.Scenario({"drops": 2}), vary)
    >>> study.points[1].values
    {'irs.elements': 0, 'data.policy': 'eager'}
    """

    def to_frame(self, by: str = "points") -> "pd.DataFrame":
        """A row for each point, with the columns of points.csv.

        By "users", a row for each point, drop, block and user: `point`, the varied keys, and the
        columns of blocks.csv. Where some blocks were a warm-up, the column `warmup` marks them.
        """
        return frame_of(self, by)

    def difference(self, metric: str, a: _Side, b: _Side, where: _Where | None = None) -> Metric:
        """Point a minus point b, with its 95% interval, paired over the drops that both ran.

        Each is a scheme's name, a dict of varied keys such as {"backhaul.latency": "2 ms"}, or a
        `Point` or a `Result` from anywhere. `where` gives the varied keys that the two share.
        """
        first, second = point_at(self, a, where), point_at(self, b, where)
        warn_if_unfair(self, [first], [second], metric)
        return Pairing(metric).difference(first, second)

    def gain(self, metric: str, a: _Side, b: _Side, where: _Where | None = None) -> Metric:
        """The mean at a over the mean at b, less 1, so that 0.4 is +40%; otherwise as `difference`.

        It is None where b's mean is not above 0, and has no upper bound where b's may be 0.
        """
        first, second = point_at(self, a, where), point_at(self, b, where)
        warn_if_unfair(self, [first], [second], metric)
        return Pairing(metric).gain(first, second)

    def crossing(
        self,
        metric: str,
        key: str,
        baseline: _Where | Point | Sweep | float | str,
        where: _Where | None = None,
    ) -> Metric:
        """The value of `key` at which the curve meets a baseline, with its 95% interval.

        baseline: a scheme's name, a `Result`, a `Point`, a dict of varied keys, or a number. Where
            `key` also moves the baseline, give a scheme, or a `Study` over the same values.
        where: the other varied keys, if they make several curves.

        The curve is straight between its points. With no crossing, or more than one, it gives a
        LinksimWarning and a Metric of None. A bound that lies beyond the grid is None.
        """
        return crossing(self, metric, key, baseline, where or {})

    def plot(
        self,
        metric: str = "min_rate",
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str = "curve",
        x: str | None = None,
        y: str | None = None,
        baseline: _Where | Point | Sweep | float | str | None = None,
        where: _Where | None = None,
        axes: "Axes | None" = None,
        labels: Sequence[str] | Mapping[str, str] | None = None,
    ) -> "Figure":
        """A figure for a journal's column, saved to `path` if given.

        kind: "curve" has `x` across, the first numeric key unless given, and a curve with its band
            for each combination of the other keys. "cdf" has each point's spread over blocks, or
            over packets for their delay; it also takes the users' "rate", "goodput" or
            "throughput" in place of a metric. "map" has two keys, `x` and `y`, or one position.
        baseline: as for `crossing`. On a map, the cells below it are hatched.
        where: varied keys that choose the points to draw.
        axes: draw into a figure of your own.
        labels: a list with one for each curve, in the legend's order, which may go on to the
            legend's other entries, such as the baseline. Or a dict from a default label or a
            scheme's name to a new one. They are plain text, never mathtext.
        """
        from linksim.report.plots import plot_study  # Matplotlib is slow to import.

        target = None if path is None else Path(path)
        return plot_study(
            self,
            metric,
            target,
            kind=kind,
            x=x,
            y=y,
            baseline=baseline,
            where=where,
            axes=axes,
            labels=labels,
        )

    def _repr_html_(self) -> str:
        return sweep_table(self).html(self.notes)

    def __str__(self) -> str:
        return "\n".join([sweep_table(self).text(), *(f"Note: {note}" for note in self.notes)])


def load(path: str | os.PathLike[str]) -> Result | Study:
    """Read back a run, a sweep or a comparison, from its folder or its summary.json."""
    file = Path(path) / SUMMARY_NAME if Path(path).is_dir() else Path(path)
    if not file.exists() and (file.parent / "store").is_dir():
        raise InputError(f"{file.parent} is unfinished; run its command again with the same --out")
    summary, folder = read_versioned_json(file), Folder(file.parent)
    try:
        whole = {name: summary[name] for name in ("notes", "versions")}
        whole["scenario"] = dict(summary["scenario"])
        base = keys.flatten(whole["scenario"])
        if "points" not in summary:
            return Result(**_point_fields({"values": {}, **summary}, 0, folder, base), **whole)
        stored = enumerate(summary["points"])
        return Study(
            points=[Point(**_point_fields(p, i, folder, base)) for i, p in stored], **whole
        )
    except (KeyError, TypeError, AttributeError, ValueError):
        raise damaged(file) from None


def _point_fields(
    stored: dict[str, Any], index: int, folder: Folder, base: dict[str, object]
) -> dict[str, Any]:
    metrics = {name: Metric(**fields) for name, fields in stored["metrics"].items()}
    known = ChainMap(stored.get("changes", stored["values"]), base)
    return {name: stored[name] for name in ("values", "drops", "stopped", "fallbacks")} | {
        "metrics": metrics,
        "tuned": dict(stored.get("tuned", {})),
        "tuned_for": stored.get("tuned_for"),
        "changes": stored.get("changes"),
        "failure": stored["failure"] and Failure(**stored["failure"]),
        "data": Loaded(folder, index, known, stored["drops"], metrics["min_rate"]),
    }
