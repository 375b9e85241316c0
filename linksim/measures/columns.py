"""What a block measures. The store's rows and the log's block.end both follow this table."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from attrs import frozen

from linksim.arrays import Array

BUDGET_PARTS = ("training", "computing", "backhaul", "switching", "data", "idle")
POWER_PARTS = (
    "data", "pilots", "amplifiers", "bs", "users", "surface", "processor", "backhaul",
)  # fmt: skip
# What a block may have to say for itself. Each becomes a note.
FLAGS = (
    "unserved",
    "unheard",
    "patterns_adapt",
    "no_path",
    "leaked",
    "packets_missed",
    "overloaded",
    "far_from_mmse",
    "pilots_cut",
    "data_cut",
    "bs_irs_changes",
    "conjugated",
    "wild_actions",
)


@frozen
class Column:
    """`dtype` and the shape, of one user's entry or of the `whole`, are a stored format.

    `logged` turns the value into JSON for block.end, where it goes by `logged_as` if that is set.
    In a float column, NaN was not measured. `unless_stored` fills it in for older rows.
    """

    dtype: str
    each_user: tuple[int, ...] | None = None
    logged: Callable[[Any], object] | None = None
    logged_as: str = ""
    unless_stored: Callable[[Any], object] | None = None
    whole: tuple[int, ...] = ()


def _listed(values: Any) -> object:
    return values.tolist()


def _optional(kind: Callable[[float], object]) -> Callable[[float], object]:
    return lambda value: None if math.isnan(value) else kind(value)


COLUMNS = {
    "drop": Column("<i8"),
    "block": Column("<i8"),
    "cell": Column("<i8", unless_stored=lambda rows: 0),
    "position": Column("<f8", (2,)),
    "height": Column("<f8", (), unless_stored=lambda rows: 0 * rows["position"][..., 0]),
    "rate": Column("<f8", (), _listed, "rates"),
    "bit_errors": Column("<i8", (), _listed),
    "bits": Column("<i8", logged=int),
    "user_bits": Column("<i8", (), _listed, unless_stored=lambda rows: rows["bits"][..., None]),
    "weighted_rate": Column("<f8", unless_stored=lambda rows: math.nan),
    "goodput": Column("<f8", (), unless_stored=lambda rows: math.nan),
    "power_w": Column("<f8", whole=(len(POWER_PARTS),), unless_stored=lambda rows: math.nan),
    "bits_per_second": Column("<f8", unless_stored=lambda rows: math.nan),
    "nmse_direct": Column("<f8", ()),
    "nmse_cascaded": Column("<f8", ()),
    "late": Column("<f8", logged=_optional(bool)),
    "control_delay_ns": Column("<f8", logged=_optional(int)),
    "retransmissions": Column("<f8", logged=_optional(int)),
    "iterations": Column("<i8", logged=int),
    "fallbacks": Column("<i8", logged=int),
    **{f"{part}_ns": Column("<i8", logged=int) for part in BUDGET_PARTS},
    **dict.fromkeys(FLAGS, Column("?", unless_stored=lambda rows: False)),
}
# Of blocks.csv.
BLOCK_COLUMNS = (
    "drop", "block", "user", "x", "y", "rate", "bit_errors", "bits", "nmse_direct",
    "nmse_cascaded", "data_share", "late", "control_delay", "retransmissions", "iterations",
)  # fmt: skip
LOGGED_NAMES = tuple(column.logged_as or name for name, column in COLUMNS.items() if column.logged)


def by_cell(rows: Array) -> Array:
    """A drop's rows go by block, and then by cell. This gives (drops, blocks, cells)."""
    cells = int(rows["cell"][:1].max(initial=0)) + 1
    return rows.reshape(len(rows), rows.shape[1] // cells, cells)


def after_warmup(rows: Array, blocks: int) -> Array:
    return rows[:, blocks * by_cell(rows).shape[2] :]


def logged_fields(row: Mapping[str, Any]) -> dict[str, object]:
    return {
        column.logged_as or name: column.logged(row[name])
        for name, column in COLUMNS.items()
        if column.logged
    }
