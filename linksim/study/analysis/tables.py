"""Results as columns, for the CSV files and for pandas alike."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, nearest_hint
from linksim.measures.columns import BUDGET_PARTS
from linksim.measures.records import sums_and_counts
from linksim.memory import require_room
from linksim.study.results import Sweep, batches_of, data_of, records_of, tuned_columns

if TYPE_CHECKING:
    import pandas as pd

# In blocks.csv, these have no decimal point.
COUNTS = ("late", "retransmissions")
_LINK_RECORDS = "bler", "packet_delay", "deadline_miss_share"
_BYTES_FOR_A_ROW = 500


def point_columns(study: Sweep) -> dict[str, list[Any]]:
    points = study.points
    columns = {name: [_cell(point.values[name]) for point in points] for name in study.varied}
    for name, column in tuned_columns(study).items():
        columns[f"tuned {name}" if name in columns else name] = list(map(_cell, column))
    columns["drops_run"] = [point.drops for point in points]
    columns["stopped"] = [point.stopped for point in points]
    for name, metric in points[0].metrics.items():
        for part in metric.to_dict():
            header = name if part == "mean" else f"{name}_{part}"
            columns[header] = [getattr(point.metrics[name], part) for point in points]
    return columns


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, list) else value


def user_columns(
    rows: Array, metrics: Collection[str], records: list[str], heights: bool, cells: bool
) -> dict[str, Array]:
    """An entry for each block and user of these rows. The names begin with BLOCK_COLUMNS."""
    users = rows["rate"].shape[2]

    def shared(values: Array) -> Array:
        return values.repeat(users)

    columns = {
        "drop": shared(rows["drop"]),
        "block": shared(rows["block"]),
        "user": np.tile(np.arange(users), rows.size),
        "x": rows["position"][..., 0],
        "y": rows["position"][..., 1],
        "rate": rows["rate"],
        "bit_errors": rows["bit_errors"],
        "bits": rows["user_bits"],
        "nmse_direct": rows["nmse_direct"],
        "nmse_cascaded": rows["nmse_cascaded"],
        "data_share": shared(rows["data_ns"] / sum(rows[f"{part}_ns"] for part in BUDGET_PARTS)),
        "late": shared(rows["late"]),
        "control_delay": shared(rows["control_delay_ns"] / 1e9),
        "retransmissions": shared(rows["retransmissions"]),
        "iterations": shared(rows["iterations"]),
    }
    for name in [name for name in _LINK_RECORDS if name in metrics] + records:
        totals, counts = sums_and_counts(rows, name)
        columns[name] = shared(totals / np.where(counts > 0, counts, np.nan))
    for name in ["goodput"] * ("sum_goodput" in metrics) + ["height"] * heights:
        columns[name] = rows[name]
    if cells:
        columns["cell"] = shared(rows["cell"])
    return {name: values.ravel() for name, values in columns.items()}


def frame_of(study: Sweep, by: object) -> "pd.DataFrame":
    import pandas as pd

    if by not in ("points", "users"):
        raise InputError(f"by = {by!r}: {nearest_hint(str(by), ('points', 'users'))}")
    if by == "points":
        measured = list(columns := point_columns(study)).index("stopped") + 1
        unmeasured = {name: float for name in list(columns)[measured:] if None in columns[name]}
        return pd.DataFrame(columns).astype(unmeasured)
    cells = [1 + len(data_of(point).value("cells.offsets") or ()) for point in study.points]
    count = sum(
        point.drops * each * data_of(point).value("blocks") * data_of(point).value("users.count")
        for point, each in zip(study.points, cells, strict=True)
    )
    require_room(
        _BYTES_FOR_A_ROW * count, f"a table of {count:,} rows", "take fewer points or drops"
    )
    warmups = [data_of(point).value("warmup_blocks") for point in study.points]
    parts = []
    for index, (point, warmup) in enumerate(zip(study.points, warmups, strict=True)):
        labels = {"point": index, **{name: _cell(v) for name, v in point.values.items()}}
        records = records_of(point)
        for rows, _ in batches_of(point):
            own = user_columns(rows, point.metrics, records, heights=True, cells=max(cells) > 1)
            own |= {"warmup": own["block"] < warmup} if any(warmups) else {}
            parts.append(pd.DataFrame((labels if study.varied else {}) | own))
    frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"height": []})
    return frame if frame["height"].fillna(0).any() else frame.drop(columns="height")
