"""Which column holds the delays, in which unit, and whether another counts them."""

import re

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, shown
from linksim.files.delays import headers
from linksim.files.delays.layout import Layout
from linksim.files.delays.reading import Asked

# In no order, smaller counts may as well be each packet's retries.
_TALLY = 10


def chosen_column(layout: Layout, key: str, choice: str | int) -> int:
    if isinstance(choice, int):
        found = [choice - 1] if choice - 1 in layout.filled() else []
    else:
        wanted, names = _letters(choice), [_letters(name) for name in layout.names]
        bare = [_letters(name.replace("[", "(").partition("(")[0]) for name in layout.names]
        found = [
            index for index, name in enumerate(names if wanted in names else bare) if name == wanted
        ]
    if len(found) != 1:
        named = "several columns" if found else "no column"
        raise InputError(f"backhaul.{key} = {shown(choice)} names {named}; {layout.described()}")
    return found[0]


def _letters(name: str) -> str:
    return "".join(name.lower().replace("\u00b5", "\u03bc").split())


def delay_column(layout: Layout, asked: Asked, counts: int | None) -> tuple[int, list[str]]:
    """The column, and any notes on the choice."""
    if asked.column is not None:
        return chosen_column(layout, "delays_column", asked.column), []
    filled = [column for column in layout.filled() if column != counts]
    ranks = {
        c: r
        for c in range(len(layout.names))
        if (r := headers.rank(layout.name(c))) is not None and c != counts
    }
    if len(filled) == 1 and (not ranks or filled[0] in ranks or layout.width == 1):
        best = filled
    else:
        best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) != 1:
        raise InputError(_which_column(layout))
    notes = ["that column is a spread of delays, and is taken for the delays"] * headers.is_spread(
        layout.name(best[0])
    )
    if others := [c for c in ranks if c != best[0] and not headers.is_spread(layout.name(c))]:
        notes.append(f"backhaul.delays_column would choose {shown(layout.name(others[0]))} instead")
    return best[0], notes


def _which_column(layout: Layout) -> str:
    number, _ = next((row for row in layout.rows if len(row[1]) > 1), layout.rows[0])
    mend = "set backhaul.delays_column to the delay's header or number"
    mend += ", and backhaul.delays_unit" * (
        not any(headers.unit_in(name, True) for name in layout.names)
    )
    if len(layout.rows) == 1 and not layout.names:
        mend += ". If they are all delays, put one on each line"
    elif (counts := counting_column(layout, min(layout.filled(), default=0))) is not None:
        mend += f". If it is a histogram, also set backhaul.delays_counts = {counts + 1}"
    elif layout.delimiter == "," and not layout.names:
        mend += (
            ". If the comma marks decimals, add a header like delay (ms); if thousands, remove it"
        )
    problem = f"line {number} has several cells, and no one header says delay"
    return f"{problem}: {layout.described()}; {mend}"


def header_unit(layout: Layout, column: int) -> str:
    """The unit in the column's header or under it, or else in a title."""
    for number, row in reversed(layout.heading[-20:]):
        own = column < len(row) and row[column] and (len(row) > 1 or layout.width == 1)
        under_names = row is layout.heading[-1][1] and len(row) == len(layout.names)
        is_header = own and (row is layout.names or under_names)
        try:
            if is_header:
                unit = headers.unit_in(row[column])
            else:
                # Another column's unit is not this one's.
                is_title = sum(map(bool, row)) == 1 or row is not layout.names
                unit = headers.unit_in(" ".join(row), True) if is_title else ""
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        if unit:
            return unit
    return ""


def counting_column(layout: Layout, column: int) -> int | None:
    """The one that looks as if it counted each delay, as in a histogram or a CDF."""
    delays = _numbers(layout, column, column)
    if delays is None or len(delays) < 2:
        return None
    others = [other for other in layout.filled()[:20] if other != column]
    cumulative = [other for other in others if accumulates(layout, column, other)]
    if len(np.unique(delays)) < len(delays):
        return next(iter(cumulative), None)
    counting = (o for o in others if o not in cumulative and _counts(layout, delays, column, o))
    return next(counting, next(iter(cumulative), None))


def _counts(layout: Layout, delays: Array, column: int, other: int) -> bool:
    name, counts = layout.name(other), _numbers(layout, column, other)
    if counts is None or counts.min() < 0 or not np.ptp(counts):
        return False
    steps, ordered = np.diff(counts), len(set(np.diff(delays) > 0)) == 1
    if headers.names_counts(name):
        running = (steps == 1).all() and counts[0] <= 1
        tallied = (steps <= 0).all() or (counts.max() >= _TALLY and not (steps > 0).all())
        return bool(not running and (ordered or tallied))
    vague = headers.may_name_counts(name) if name else layout.width <= 3 and not layout.names
    return bool(vague and ordered and len(delays) > 2 and not (steps > 0).all())


def accumulates(layout: Layout, column: int, other: int) -> bool:
    """Whether it is named as a CDF, or rises with the delays to 1 or to 100."""
    delays, shares = _numbers(layout, column, column), _numbers(layout, column, other)
    if delays is None or shares is None or len(delays) < 2 or (np.diff(delays) < 0).any():
        return False
    if headers.is_cumulative(layout.name(other)):
        return True
    steps = np.diff(shares)
    whole = 100 if shares[-1] > 1.001 else 1
    rising = len(delays) > 2 and shares[0] >= 0 and (steps >= 0).all() and steps.any()
    ends = 0.99 <= shares[-1] / whole <= 1.001 and shares.sum() > 1.1 * whole
    counted = re.fullmatch(r"(?i)counts?", layout.name(other))
    return bool(rising and ends and not counted and not np.isin(steps, (0, 1)).all())


def _numbers(layout: Layout, column: int, other: int) -> Array | None:
    """Those of `other`, in the rows that have a delay."""
    rows = (row for _, row in layout.rows if "".join(row[column : column + 1])[:1].isdigit())
    try:
        cells = (row[other].replace(",", ".").rstrip("%mun\u03bcs ") for row in rows)
        numbers = np.array([float(cell or 0) for cell in cells])
    except (ValueError, IndexError):
        return None
    return numbers if np.isfinite(numbers).all() and (np.abs(numbers) < 1e100).all() else None
