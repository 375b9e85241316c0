"""cyclictest's histogram: a row for each delay, with a count for each core, and then its totals."""

import re

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, shown
from linksim.files.delays.reading import Asked, Reading, contradiction, time_text
from linksim.files.delays.tools import EXPONENTS

_TOTALS = re.compile(
    r"^[ \t]*# (Total|(?:Avg|Max) Latencies|Histogram Overflows):((?:[ \t]+\d{1,15})+)[ \t]*$", re.M
)
_MARK = re.compile(
    r"^[ \t]*# (?:Histogram\s*\n\s*0\d{5}\s|Histogram Overflows:|Avg Latencies:)", re.M
)
_ROW = re.compile(r"\d{1,15}(?:\s+\d{1,15})+", re.ASCII)


def is_cyclictest(text: str) -> bool:
    return bool(_MARK.search(text))


def read_cyclictest(text: str, asked: Asked) -> Reading:
    """All cores count, unless `delays_counts` names one's column."""
    rows, totals, unit = _rows(text), _totals(text), asked.unit or "us"
    bins, cores = rows[:, 0], _cores(rows, totals, asked)
    counts = rows[:, 1:][:, cores].sum(1)
    beyond = [_overflows(bins, rows[:, 1 + core], totals, core, unit) for core in cores]
    beyond = [(delay, count) for delay, count in beyond if count]
    notes = ["its delays were read in microseconds; after cyclictest -N, set backhaul.delays_unit"]
    notes *= not asked.unit
    if beyond:
        notes.append(
            f"{sum(count for _, count in beyond):,} delays lie past its last bin, and count at the "
            "mean that its totals imply; a larger -h would show their spread"
        )
    delays = [*bins.tolist(), *(delay for delay, _ in beyond)]
    seconds = np.array([float(f"{delay:f}e{EXPONENTS[unit]}") for delay in delays])
    origin = "cyclictest" + f", on {len(cores)} cores," * (len(cores) > 1)
    return Reading(seconds, origin, False, notes, np.append(counts, [n for _, n in beyond]))


def _rows(text: str) -> Array:
    rows: list[list[str]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line[:1].isdigit():
            rows.append(line.split())
            if not _ROW.fullmatch(line) or len(rows[-1]) != len(rows[0]):
                raise InputError(f"line {number}, {shown(line)}, is no whole row of the histogram")
    if not rows:
        raise InputError("it holds cyclictest's totals, but no histogram; run it with -h")
    return np.array(rows, dtype=float)


def _totals(text: str) -> dict[str, list[int]]:
    lines = _TOTALS.findall(text)
    if len(totals := {name: list(map(int, values.split())) for name, values in lines}) < len(lines):
        raise InputError("it holds several runs of cyclictest; keep one")
    return totals


def _cores(rows: Array, totals: dict[str, list[int]], asked: Asked) -> list[int]:
    """After -H the last column is the sum of the others, and has no mean of its own."""
    columns = rows.shape[1] - 1
    summed = columns > 2 and (rows[:, 1:-1].sum(1) == rows[:, -1]).all()
    cores = len(totals["Avg Latencies"]) if "Avg Latencies" in totals else columns - int(summed)
    if not 0 <= columns - cores <= 1 or any(len(values) < cores for values in totals.values()):
        raise contradiction(f"it ran on {min(map(len, totals.values()))} cores", f"{columns}")
    if asked.column not in (None, 1) or asked.counts not in (None, *range(2, columns + 2)):
        raise InputError(
            "it is cyclictest's histogram; leave out backhaul.delays_column, and for one core set "
            f"delays_counts to its column, from 2 to {cores + 1}"
        )
    chosen = int(asked.counts or 0) - 2
    return [chosen] if 0 <= chosen < cores else list(range(cores))


def _overflows(
    bins: Array, counts: Array, totals: dict[str, list[int]], core: int, unit: str
) -> tuple[float, int]:
    """The mean and the number of one core's delays past the last bin."""
    own = {name: values[core] for name, values in totals.items()}
    inside, beyond = int(counts.sum()), own.get("Histogram Overflows", 0)
    if own.get("Total", inside) not in (inside, inside + beyond):
        raise contradiction(f"there are {own['Total']:,} delays", f"{inside:,}")
    if (mean := own.get("Avg Latencies")) is None and beyond:
        raise InputError(
            f"{beyond:,} delays lie past its last bin, beside {inside:,} within, and it gives no "
            "mean for them; run cyclictest with a larger -h"
        )
    if mean is None or not inside + beyond:
        return 0.0, 0
    # The stated mean is rounded down, so it leaves a range for the sum of those beyond.
    least, most = ((mean + step) * (inside + beyond) - bins @ counts for step in (0, 1))
    longest, edge = own.get("Max Latencies"), bins.max()
    floor = edge * beyond if longest is None or not beyond else longest + edge * (beyond - 1)
    least, most = max(least, floor), min(most, most if longest is None else longest * beyond)
    if least - most > 0.5 * (inside + beyond) or (
        not beyond and (least > 0.5 * inside or most < 0)
    ):
        scale = 10.0 ** EXPONENTS[unit]
        found = time_text(scale * (bins @ counts + floor) / (inside + beyond))
        raise contradiction(f"the mean is {time_text(scale * mean)}", found)
    return (max((least + most) / 2, floor) / beyond if beyond else 0.0), beyond
