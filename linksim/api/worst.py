"""A run's worst blocks, and what one of them lost its rate to."""

import math
from collections.abc import Iterator

import numpy as np

from linksim.api.results import Result
from linksim.arrays import Array
from linksim.errors import InputError, shown
from linksim.measures.columns import BUDGET_PARTS
from linksim.measures.records import sums_and_counts
from linksim.report.tables import Table
from linksim.scenario.scenario import Scenario
from linksim.scenario.values.kinds import Count, read_as
from linksim.study.analysis.losses import losses_of
from linksim.study.results import Point, batches_of, counted_rows, data_of
from linksim.study.running.batch import one_blas_thread

_LISTED = 10


def worst_blocks(
    result: Result | Point,
    *,
    drop: int | None = None,
    block: int | None = None,
    cell: int | None = None,
) -> str:
    """List the ten blocks with the lowest `min_rate`, and say what cost the first its rate.

    With packets, those that missed the most come first. `drop`, `block` and `cell` narrow the
    list. The block's drop is played again, and its worst user's loss is put down to
    fading, estimation, overhead, late phases, ageing and interference.
    """
    if not isinstance(result, Point):
        raise InputError(f"{shown(result)} is no run; give a Result, or one of a study's points")
    given = {"drop": drop, "block": block, "cell": cell}
    chosen = {name: read_as(name, n, Count(0, 10**8)) for name, n in given.items() if n is not None}
    rows = _worst_rows(result, chosen)
    several = bool(data_of(result).value("cells.offsets"))
    names = ["drop", "block", *["cell"] * several]
    header = [*names, "user", "rate", "data_share", "nmse_direct", "nmse_cascaded", "late"]
    lines = [[*(str(row[name]) for name in names), *_cells(row)] for row in rows]
    if "deadline_miss_share" in result.metrics:
        header.append("packets missed")
        lines = [[*line, f"{_missed(row):.0f}"] for line, row in zip(lines, rows, strict=True)]
    listing = Table(header, lines)
    try:
        scenario = data_of(result).scenario()
    except InputError as error:
        hint = "Then linksim.worst_blocks(result) says what cost the first its rate"
        return f"{listing.text()}\n\nThe drop cannot be played again here: {error}. {hint}."
    place = ", ".join(f"{name} {rows[0][name]}" for name in names)
    return "\n".join([listing.text(), "", *_explained(scenario, rows[0], place)])


def _worst_rows(result: Point, chosen: dict[str, int]) -> list[Array]:
    """A block of the warm-up is listed only where it is asked for."""
    worst: list[Array] = []
    for rows in (r for r, _ in batches_of(result)) if "block" in chosen else counted_rows(result):
        for name, number in chosen.items():
            rows = rows[rows[name] == number]
        rows = rows.ravel()
        first = rows[np.lexsort((rows["rate"].min(1), -_missed(rows)))[:_LISTED]]
        worst = sorted([*worst, *first], key=lambda row: (-_missed(row), row["rate"].min()))[
            :_LISTED
        ]
    if not worst:
        asked = ", ".join(f"{name} {number}" for name, number in chosen.items())
        raise InputError(f"the run has no {asked or 'blocks'}")
    return worst


def _missed(rows: Array) -> Array:
    return sums_and_counts(rows, "deadline_miss_share")[0]


def _cells(row: Array) -> list[str]:
    user, whole = int(row["rate"].argmin()), sum(row[f"{part}_ns"] for part in BUDGET_PARTS)
    figures = (
        row["rate"][user],
        row["data_ns"] / whole,
        row["nmse_direct"][user],
        row["nmse_cascaded"][user],
    )
    texts = ["-" if math.isnan(figure) else f"{figure:.3g}" for figure in figures]
    return [str(user), *texts, {0.0: "no", 1.0: "yes"}.get(float(row["late"]), "-")]


def _explained(scenario: Scenario, row: Array, place: str) -> Iterator[str]:
    with one_blas_thread():
        losses = losses_of(scenario, int(row["drop"]), int(row["block"]), int(row["cell"]))
    if not math.isclose(losses.rate, row["rate"].min(), rel_tol=1e-3, abs_tol=1e-9):
        yield f"Played again, the block has the rate {losses.rate:.3g}, so the code has changed."
    lines = [
        ["a typical worst user, with true channels and no overhead", f"{losses.typical: .3f}"],
        *([cause, f"{round(change, 3) + 0:+.3f}"] for cause, change in losses.changes.items()),
        ["its net rate", f"{losses.rate: .3f}"],
    ]
    yield Table([f"{place}, user {losses.user}", "bit/s/Hz"], lines).text()
    yield f"\nThe largest loss is to {min(losses.changes, key=losses.changes.__getitem__)}."
    for name, (power, mean) in losses.gains.items():
        if power and mean:
            level, fade = 10 * math.log10(power), 10 * math.log10(power / mean)
            yield f"Its {name} channel has a gain of {level:.1f} dB, {fade:+.1f} dB from its mean."
