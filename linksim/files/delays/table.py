"""Delays from a table, as a spreadsheet, a program or a person saved it."""

import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np

from linksim import units
from linksim.arrays import Array
from linksim.errors import InputError, shown
from linksim.files.delays import columns, headers
from linksim.files.delays.cells import NO_SEPARATORS, Marks
from linksim.files.delays.layout import (
    SPACES,
    TIMEOUT,
    Layout,
    Line,
    cells_of,
    is_blank,
    is_comment,
    is_rule,
    layout_of,
)
from linksim.files.delays.reading import Asked, Reading

_SUMMARY_ROW = re.compile(
    r"(?:grand |sub)?(?:total|sum|mean|average|median|min|max)\b(?!-\w)", re.I
)
_WORD = re.compile(r"[A-Za-z]{3}")
_LOST_STATUS = re.compile(
    r"(?i)lost|dropped|failed|(?:request ?)?timed? ?out|[a-z ]{0,30}unreachable"
)
# Cells, of which a quoted one goes on in a further line.
_CELL = r"""(?:"[^"]{0,10000}+(?:""[^"]{0,10000}+)*+"|[^",;\t\n]*+)"""
_BROKEN_ROW = re.compile(
    rf"""^(?![#%])(?=(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"){_CELL}(?:[,;\t] ?{_CELL})*+$""", re.M
)
_CHUNK_CHARACTERS = 1 << 20
_KNOWN_LINES = 200_000
# The layout is taken from this many first lines.
_SAMPLE_LINES = 5_000
_BLANK, _REMARK = -1.0, -2.0


def read_table(text: str, asked: Asked) -> Reading:
    text = _with_cells_on_one_line(text)
    layout = layout_of(*_first_lines(text))
    counted = columns.chosen_column(layout, "delays_counts", asked.counts) if asked.counts else None
    column, notes = columns.delay_column(layout, asked, counted)
    name = layout.name(column)
    if asked.counts is None and (suspect := columns.counting_column(layout, column)) is not None:
        _refuse_cumulative(layout, column, suspect)
        raise InputError(
            f"it looks like a histogram: {layout.described()}; set backhaul.delays_counts = "
            f"{suspect + 1}, or to 0 if each row is one packet"
        )
    unit, marks = _unit(layout, column, asked, notes), Marks()
    read = _read_column(text, layout, column, lambda n, cell: marks.seconds(n, cell, unit), True)
    seconds = read[~(read < 0)]
    marks.require_clear_marks(layout.semicolons)
    if marks.comma and not layout.semicolons:
        notes.append("its commas were read as decimal marks")
    if marks.points_are_in_doubt(layout.semicolons):
        notes.append("its points were read as decimal marks, though they could part thousands")
    if not unit and marks.bare:
        if (seconds >= 1).any() or marks.own_unit:
            raise InputError(
                f"it does not say its unit: {layout.described()}; set backhaul.delays_unit, or "
                "add a header like delay (ms)"
            )
        notes.append("it names no unit, so its delays were read as seconds")
    if len(layout.filled()) == 1 and _BLANK in np.trim_zeros(read - _BLANK) + _BLANK:
        notes.append("its blank lines were skipped; NaN would mark a lost packet")
    if counted is None and 0 < (zeros := np.count_nonzero(seconds == 0)) < len(seconds):
        notes.append(
            f"{zeros:,} of its delays are exactly 0; if those were lost, write NaN for them"
        )
    counts = None if counted is None else _counts(text, layout, column, counted, seconds, notes)
    origin = f"column {column + 1}" + f", {shown(name)}," * bool(name)
    return Reading(seconds, origin, headers.is_round_trip(name), notes, counts)


def _with_cells_on_one_line(text: str) -> str:
    """A quoted cell may hold line breaks. Comments replace them, so lines keep their numbers."""

    def joined(row: re.Match[str]) -> str:
        return row[0].replace("\n", " ") + "\n#" * row[0].count("\n")

    return _BROKEN_ROW.sub(joined, text) if '"' in text else text


def _unit(layout: Layout, column: int, asked: Asked, notes: list[str]) -> str:
    try:
        own = columns.header_unit(layout, column)
    except InputError:
        if not asked.unit:
            raise
        own = ""
    if asked.unit and own and own != asked.unit:
        notes.append(
            f"its header says {own}, but it was read in the {asked.unit} of backhaul.delays_unit"
        )
    return asked.unit or own


def _refuse_cumulative(layout: Layout, column: int, other: int) -> None:
    if columns.accumulates(layout, column, other):
        raise InputError(
            f"column {other + 1} looks cumulative, as in a CDF: {layout.described()}; add a column "
            "of its steps and name that in backhaul.delays_counts, or set that key to 0 if each "
            "row is one packet"
        )


def _counts(
    text: str, layout: Layout, column: int, counted: int, seconds: Array, notes: list[str]
) -> Array:
    if counted == column:
        raise InputError(
            f"backhaul.delays_counts names the delays' own column; {layout.described()}"
        )
    _refuse_cumulative(layout, column, counted)
    marks = Marks()
    counts = _read_column(text, layout, counted, marks.count, False)
    marks.require_clear_marks(layout.semicolons)
    steps = np.diff(seconds[~np.isnan(seconds)])
    if len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0):
        half = units.duration_text(float(f"{steps.mean() / 2:.3g}"))
        notes.append(
            f"each delay counts as it stands; for lower edges, add {half} to backhaul.latency"
        )
    return np.asarray(counts[counts >= 0])


def _chunks(text: str) -> Iterator[tuple[int, list[str]]]:
    """Lines, with the first one's number. A long file is never split up whole."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) % (len(text) + 1)
        yield number, (lines := text[start:end].split("\n"))
        start, number = end + 1, number + len(lines)


def _first_lines(text: str) -> tuple[list[Line], list[Line]]:
    """The leading comments, where NumPy puts its header, and the lines after them."""
    comments: list[Line] = []
    lines: list[Line] = []
    numbered = (
        pair for first, chunk in _chunks(text) for pair in enumerate(chunk, first) if pair[1]
    )
    for number, line in itertools.islice(numbered, 100 * _SAMPLE_LINES):
        if is_comment(line):
            comments += [(number, line.lstrip().lstrip("#%/ "))] * (not lines)
        elif not is_blank(line) and not is_rule(line):
            lines.append((number, line))
        if len(lines) == _SAMPLE_LINES:
            break
    return [comment for comment in comments[-100:] if comment[1].strip()], lines


def _read_column(
    text: str, layout: Layout, column: int, read: Callable[[int, str], float], may_be_lost: bool
) -> Array:
    """A value for each line of the data, and a negative one where a line holds none."""
    parts, known, width = [], dict[str, float](), layout.width
    if layout.delimiter == "," and not layout.names:
        width = max(len(row) for _, row in layout.rows)
    for first, lines in _chunks(text):
        skipped = max(layout.rows[0][0] - first, 0)
        lines, known = lines[skipped:], known if len(known) < _KNOWN_LINES else {}
        # Only lines that repeat are short enough to come in tens of millions.
        for number, line in enumerate(lines, first + skipped):
            if line in known:
                continue
            if line[:1].isdigit() or not (is_blank(line) or is_comment(line) or is_rule(line)):
                cell = _cell(number, line, layout, column, width, may_be_lost)
                known[line] = _REMARK if cell is None else read(number, cell)
            else:
                known[line] = _BLANK if is_blank(line) else _REMARK
        parts.append(np.fromiter(map(known.__getitem__, lines), float, len(lines)))
    return np.concatenate(parts)


def _cell(
    number: int, line: str, layout: Layout, column: int, width: int, may_be_lost: bool
) -> str | None:
    """Empty for a lost packet, and None where the header stands again."""
    row = cells_of(line, layout.delimiter)
    cell = row[column] if column < len(row) else ""
    if _WORD.search(line):
        if row == layout.names:
            return None
        if any(_SUMMARY_ROW.match(cell) for cell in row):
            raise InputError(f"line {number} sums up the others; remove it")
        unanswered = TIMEOUT.search(line) and (len(row) != width or not cell[:1].isdigit())
        if may_be_lost and (unanswered or any(map(_LOST_STATUS.fullmatch, row))):
            return ""
    if len(row) > width and layout.delimiter in (",", SPACES) and any(row[width:]):
        raise InputError(
            f"line {number} has more cells than the {'header' if layout.names else 'others'}; "
            + NO_SEPARATORS
        )
    if len(row) < width:
        only_the_last = len(row) == column == width - 1 and row[0][:1].isdigit()
        if (layout.delimiter == SPACES or column >= len(row)) and not only_the_last:
            raise InputError(
                f"line {number}, {shown(line)}, has {len(row)} of {width} cells; write NaN for one "
                "that is missing, or start a comment with #"
            )
    return cell
