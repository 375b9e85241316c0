"""How a table is laid out: what parts its columns, and where its heading ends."""

import csv
import re
from collections import Counter

from attrs import frozen

from linksim.errors import InputError, shown
from linksim.files.delays import headers

SPACES = " "
TIMEOUT = re.compile(r"(?i)\btime(?:d ?|-| )?out\b|\bno (?:reply|answer|response)\b|unreachable")
LOST_WORDS = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "inf", "-", "--", "*", "lost",
     "dropped", "timeout", "timed out"]
)  # fmt: skip
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?\s*[^\W\d]*")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_COMMENT = re.compile(r"\s*(?:#|%|//)")
_REMARK = re.compile(r"(?<=\S)\s{1,99}(?:#|//)\s[^\"]*$")
_TOKEN = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\S+|\S+')
_NO_UNIT = re.compile(r"[-\u2013\u2014]*|[(\[]\D{0,12}[)\]]")
_LONGEST_LINE = 100_000

Line = tuple[int, str]
Row = tuple[int, list[str]]


@frozen
class Layout:
    """`heading` is the titles and then the header; `rows` are the first of the data.

    `names` are the header's cells, and are empty where there is none that fits the rows.
    """

    delimiter: str
    heading: list[Row]
    names: list[str]
    rows: list[Row]
    semicolons: bool

    @property
    def width(self) -> int:
        return len(self.names) or Counter(len(row) for _, row in self.rows).most_common(1)[0][0]

    def filled(self) -> list[int]:
        return sorted({index for _, row in self.rows for index, cell in enumerate(row) if cell})

    def described(self) -> str:
        first, filled = self.rows[0][1], self.filled()
        labels = [self.name(i) or "".join(first[i : i + 1]) for i in filled[:12]]
        listed = ", ".join(
            f"{i + 1} {shown(label)}" for i, label in zip(filled, labels, strict=False)
        )
        more = ", …" * (len(filled) > 12)
        return f"its columns {'are' if self.names else 'start with'} {listed}{more}"

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and not _SPREADSHEET_ERROR.match(line)


def is_blank(line: str) -> bool:
    """pandas writes a lone NaN as a pair of quotes."""
    return (not line.strip(' \t,;|"') and line != '""') or bool(re.match(r'"?sep=', line))


def cells_of(line: str, delimiter: str) -> list[str]:
    if len(line) > _LONGEST_LINE:
        raise InputError(
            f"a line is past the limit of {_LONGEST_LINE:,} characters; put one delay on each"
        )
    if "#" in line or "//" in line:
        line = _REMARK.sub("", line)
    if delimiter == SPACES:
        return _words_of(line)
    if '"' in line:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    return [cell.strip() for cell in line.split(delimiter)]


def _words_of(line: str) -> list[str]:
    """A unit stays with the number or the name before it, and a time with its date."""
    cells: list[str] = []
    for token in _TOKEN.findall(line):
        if cells and not token[0].isdigit() and (token[0] in "([" or headers.is_unit(token)):
            cells[-1] += " " + token
        else:
            cells.append(token.strip('"'))
    return cells


def is_number(cell: str) -> bool:
    """Or what stands where a number is missing."""
    missing = _SPREADSHEET_ERROR.match(cell) or cell.lower() in ("nan", "inf", "n/a")
    return bool(missing or _NUMBER.fullmatch(cell))


def layout_of(comments: list[Line], lines: list[Line]) -> Layout:
    """`comments` are those above the first of `lines`, without their marks."""
    if not lines or not (layout := _likeliest(comments, lines)).rows:
        raise InputError("it holds no delays; put one on each line, under a header like delay (ms)")
    return layout


def _likeliest(comments: list[Line], lines: list[Line]) -> Layout:
    telling = [line for _, line in lines if re.search(r"\d", line) and not TIMEOUT.search(line)]
    last = _REMARK.sub("", (telling or [lines[-1][1]])[-1][:_LONGEST_LINE])
    delimiter = next((mark for mark in ";\t|" if mark in last), ",")
    if named := _with_row_names(lines, delimiter if delimiter in last else SPACES):
        return named
    layout = _parted_by(delimiter, comments, lines, delimiter == ";")
    one_name = _width(layout.names) == 1
    if delimiter == "," and len(_words_of(last)) > 1 and ("," not in last or one_name):
        spaced = _parted_by(SPACES, comments, lines, False)
        if len(spaced.names) > 1 or ("," not in last and not _is_one_name(layout, one_name)):
            return spaced
    if delimiter == "," and one_name and any(_width(row) > 1 for _, row in layout.rows):
        # One column under the header, so a comma cannot part two columns.
        return _parted_by(";", comments, lines, False)
    if delimiter == "\t" and layout.names and _is_padded(layout):
        return _parted_by(SPACES, comments, lines, False)
    return layout


def _with_row_names(lines: list[Line], delimiter: str) -> Layout | None:
    """R gives its column of row names no header, and quotes or numbers them."""
    (first, names), *rows = ((number, cells_of(line, delimiter)) for number, line in lines)
    if not rows or not all(len(row) == len(names) + 1 and row[-1] for _, row in rows):
        return None
    quoted = all(line.startswith('"') and not line.endswith('"') for _, line in lines[1:])
    quoted = quoted and lines[0][1].startswith('"')
    numbered = delimiter in ";\t" and all(row[0] == str(n) for n, (_, row) in enumerate(rows, 1))
    if not (quoted or numbered) or any(map(is_number, names)):
        return None
    names = ["", *names]
    return Layout(delimiter, [(first, names)], names, rows, delimiter == ";")


def _is_one_name(layout: Layout, one_name: bool) -> bool:
    """Under one name, a space stands inside a bad value."""
    return (
        one_name and len(_words_of(layout.names[0])) == 1 and headers.names_delays(layout.names[0])
    )


def _is_padded(layout: Layout) -> bool:
    """Whether tabs only align the columns, so that they stand elsewhere than their names."""
    named = [index for index, name in enumerate(layout.names) if name]
    places = [[index for index, cell in enumerate(row) if cell] for _, row in layout.rows]
    return all(len(row) == len(named) for row in places) and any(row != named for row in places)


def _parted_by(delimiter: str, comments: list[Line], lines: list[Line], semicolons: bool) -> Layout:
    rows = [(number, cells_of(line, delimiter)) for number, line in lines]
    start = _heading_length(rows)
    data, above = rows[start:], [*comments, *lines[:start]]
    if not data:
        return Layout(delimiter, [], [], [], semicolons)
    heading = [(number, cells_of(line, delimiter)) for number, line in above]
    width = Counter(len(row) for _, row in data).most_common(1)[0][0]
    if delimiter == SPACES:
        heading = [(number, _spaced_header(line, width)) for number, line in above]
    # A header may have a line of units under it, and among comments it may stand anywhere.
    candidates = heading[-2:] if start else heading[-20:]
    # NumPy's header is a lone comment on the first line.
    sure = delimiter != SPACES and (start or [number for number, _ in comments] == [1])
    fitting = [row for _, row in candidates if len(row) == width or sure]
    named = [
        row
        for row in fitting
        if any(map(headers.names_delays, row)) and _width(row) >= min(width, 2)
    ]
    names = (named or fitting or [[]])[-1]
    return Layout(delimiter, heading, names, data, semicolons)


def _spaced_header(line: str, width: int) -> list[str]:
    """Names of several words are parted by wider gaps."""
    ways = (
        _words_of(line),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s*[,;]\s*", line.strip()),
    )
    return next((cells for cells in ways if len(cells) == width), [line.strip()])


def _width(row: list[str]) -> int:
    """Leading empty cells count: pandas leaves its index column unnamed."""
    return max((index for index, cell in enumerate(row, 1) if cell), default=0)


def _heading_length(rows: list[Row]) -> int:
    """Titles and the header come first. A title may hold a number, but not start with one."""
    start, after_name = 0, False
    for index, (_, row) in enumerate(rows[:100]):
        line = " ".join(row)
        named = any(map(headers.names_delays, row))
        first = next(filter(None, row), "")
        if index == 0 and row[1:] and row == ["", *map(str, range(len(row) - 1))]:
            return 1  # pandas numbers the columns that have no name.
        if (
            is_number(first)
            or (not named and _is_loss(line))
            or (after_name and first[:1].isdigit())
        ):
            break
        # Under a header, only a line of units may follow. All else is a delay, or a bad one.
        no_units = len(row) > 1 and all(_NO_UNIT.fullmatch(cell) for cell in row)
        fits = (
            not after_name
            or no_units
            or (headers.unit_in(line, True) and not re.search(r"\d", line))
        )
        if not any(map(is_number, row)) and (named or (index == start and fits)):
            start, after_name = index + 1, after_name or named
    return start


def _is_loss(line: str) -> bool:
    return line.lower() in LOST_WORDS or bool(
        re.fullmatch(rf"(?i)(request )?({TIMEOUT.pattern[4:]})\.?", line)
    )


def is_rule(line: str) -> bool:
    """A line of dashes under a header."""
    return "---" in line and not line.strip("-=+|: \t")
