"""What a run and a sweep give back, and the summary that stores it."""

import json
import os
import platform
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import asdict, field, frozen

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.arrays.writing import write_mat5
from linksim.files.atomic import refuse_existing
from linksim.files.text import cause
from linksim.measures.columns import after_warmup
from linksim.measures.metrics import (
    REPLACEABLE,
    Meaning,
    Metric,
    meaning_of,
    meaning_of_record,
    recorded,
)
from linksim.measures.records import recorded_names
from linksim.version import FORMAT, VERSION

if TYPE_CHECKING:
    from linksim.scenario.scenario import Scenario
    from linksim.study.running.batch import Batch

SUMMARY_NAME = "summary.json"
SCHEME = "scheme"
_LIBRARIES = "numpy", "scipy", "simpy", "cvxpy", "numba"


@frozen
class Failure:
    """A drop that raised, and the command that runs it alone."""

    drop: int
    error: str
    replay: str


class PointData(ABC):
    """A point's scenario and drops. study.storing.point_data has the two kinds."""

    @abstractmethod
    def value(self, name: str) -> Any:
        """Of one scenario key."""

    @abstractmethod
    def known(self, name: str) -> Any:
        """The same as JSON, as far as a summary alone can tell."""

    @abstractmethod
    def scenario(self) -> "Scenario": ...

    @abstractmethod
    def batches(self) -> Iterator["Batch"]:
        """In order. The last may go past the drop at which the point stopped."""


@frozen
class Point:
    """One scenario's metrics, over `drops` drops.

    values: the keys that a sweep varied, in SI units. In a comparison, "scheme" comes first.
    tuned: the settings that tuning chose, and `tuned_for` the metric that it chose them by.
    stopped: why it ended: "drops", "precision", "errors" or "failed".
    fallbacks: how often cvxpy replaced the structured SDP solver.
    samples: each drop's value of each metric, if the call asked for them. Never stored.
        Each is an array of shape (drops,), with NaN where a drop did not measure it.
    scenario: the `Scenario` on which `run` reproduces these numbers, with a log if asked.

    >>> import linksim
    >>> study = linksim.sweep(linksim.Scenario({"drops": 2}), {"backhaul.latency": ["5 ms"]})
    >>> point = study.points[0]
    >>> point.values, round(point.metrics["backhaul_share"].mean, 3)
    ({'backhaul.latency': 0.005}, 0.1)
    """

    values: dict[str, Any]
    metrics: dict[str, Metric]
    drops: int
    stopped: str
    fallbacks: int
    failure: Failure | None
    samples: dict[str, Array] = field(factory=dict, eq=False, repr=False, kw_only=True)
    tuned: dict[str, Any] = field(factory=dict, kw_only=True)
    tuned_for: str | None = field(default=None, kw_only=True)
    # Where its study's scenario and `values` do not tell them: all the keys that it changes.
    _changes: dict[str, Any] | None = field(default=None, repr=False, kw_only=True)
    _data: PointData | None = field(default=None, eq=False, repr=False, kw_only=True)

    @property
    def scenario(self) -> "Scenario":
        scenario = data_of(self).scenario()
        return (
            scenario
            if self.failure or scenario.drops == self.drops
            else scenario.set({"drops": self.drops})
        )

    def to_dict(self) -> dict[str, Any]:
        tuning = {"tuned": self.tuned, "tuned_for": self.tuned_for}
        return {
            "values": self.values,
            **(tuning if self.tuned or SCHEME in self.values else {}),
            **({} if self._changes is None else {"changes": self._changes}),
            "metrics": {name: metric.to_dict() for name, metric in self.metrics.items()},
            "drops": self.drops,
            "stopped": self.stopped,
            "fallbacks": self.fallbacks,
            "failure": self.failure and asdict(self.failure),
        }


def data_of(point: Point) -> PointData:
    if point._data is None:
        raise InputError("this point has no drops behind it; take one from run, sweep or load")
    return point._data


def changes_of(point: Point) -> dict[str, Any]:
    return point.values if point._changes is None else point._changes


def batches_of(point: Point) -> Iterator[tuple[Array, Array]]:
    """The rows and the packets' delays of the drops that its metrics count."""
    left = point.drops
    for batch in data_of(point).batches():
        if len(rows := batch.rows[:left]):
            yield rows, batch.delays[batch.delays[:, 0] < batch.first + len(rows)]
            left -= len(rows)


def counted_rows(point: Point) -> Iterator[Array]:
    warmup = data_of(point).value("warmup_blocks")
    return (after_warmup(rows, warmup) for rows, _ in batches_of(point))


def records_of(point: Point) -> list[str]:
    """The names that the user's code recorded. Any that replaced a built-in metric come last."""
    stored = {name for rows in counted_rows(point) for name in recorded_names(rows)}
    return recorded(point.metrics) + [name for name in REPLACEABLE if name in stored]


def meaning_at(point: Point, metric: str) -> Meaning:
    """How this point's drops give the metric."""
    replaced = metric in REPLACEABLE and metric in records_of(point)
    return meaning_of_record(metric) if replaced else meaning_of(metric)


@frozen
class Run(Point):
    """A run: one point, its resolved scenario as nested dicts, and its notes."""

    scenario: dict[str, Any] = field(repr=False)  # type: ignore[assignment]
    notes: list[str]
    versions: dict[str, str] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        measured = Point.to_dict(self)
        del measured["values"]
        return _summary(self, measured)

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a new MATLAB file, laid out as a sweep of one point."""
        as_sweep(self).to_mat(path)


@frozen
class Sweep:
    """A sweep: its base scenario as nested dicts, and its points in the order of the grid."""

    scenario: dict[str, Any] = field(repr=False)
    points: list[Point]
    notes: list[str]
    versions: dict[str, str] = field(repr=False)

    @property
    def varied(self) -> list[str]:
        return list(self.points[0].values)

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        return _summary(self, {"points": [point.to_dict() for point in self.points]})

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a new MATLAB file: structs of columns with a row for each point, NaN for null."""
        target = Path(path)
        refuse_existing(target)
        variables: dict[str, object] = {
            "scenario_json": json.dumps(self.scenario),
            "drops": _column([point.drops for point in self.points]),
            "stopped": _column([point.stopped for point in self.points]),
        }
        if self.varied:
            variables["values"] = {
                name.replace(".", "_"): _column([point.values[name] for point in self.points])
                for name in self.varied
            }
        if tuned := tuned_columns(self):
            variables["tuned_values"] = {n.replace(".", "_"): _column(c) for n, c in tuned.items()}
        for name, metric in self.points[0].metrics.items():
            variables[name] = {
                part: _column([getattr(point.metrics[name], part) for point in self.points])
                for part in metric.to_dict()
            }
        write_mat5(target, variables)


def tuned_columns(study: Sweep) -> dict[str, list[Any]]:
    """Each tuned key's value at each point, or None where that point did not tune it."""
    names = dict.fromkeys(name for point in study.points for name in point.tuned)
    return {name: [point.tuned.get(name) for point in study.points] for name in names}


def lead_metric(study: Sweep, otherwise: str = "min_rate") -> str:
    """The one that its points were tuned for, if they were."""
    measured = study.points[0].metrics
    names = [*(point.tuned_for or "" for point in study.points), otherwise, "min_rate"]
    return next(name for name in names if name in measured)


def as_sweep(whole: Run | Sweep) -> Sweep:
    return (
        whole
        if isinstance(whole, Sweep)
        else Sweep(whole.scenario, [whole], whole.notes, whole.versions)
    )


def _column(values: list[Any]) -> Array:
    if all(value is None or isinstance(value, int | float) for value in values):
        return np.array(values, dtype=float)
    return np.array([v if isinstance(v, str) else json.dumps(v) for v in values], dtype=object)


def _summary(whole: Run | Sweep, measured: dict[str, Any]) -> dict[str, Any]:
    head = {"format": FORMAT, "scenario": whole.scenario}
    return head | measured | {"notes": whole.notes, "versions": whole.versions}


@cache
def library_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"linksim": VERSION, "python": platform.python_version(), **libraries}


def read_versioned_json(path: Path) -> dict[str, Any]:
    """A summary or a manifest. A damaged or newer one is reported, and left as it is."""
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        newer = document["format"] > FORMAT
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path) from None
    if newer:
        raise InputError(
            f"{path} has format {document['format']}, from a newer linksim than this one "
            f"(format {FORMAT}); upgrade linksim. Nothing was changed"
        )
    return document


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged, and was left as it is; restore it, or use a new folder")
