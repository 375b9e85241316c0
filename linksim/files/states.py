"""A table of an element's measured states, as people save it. What is ambiguous is refused."""

import csv
import math
import re
from pathlib import Path

from linksim import units
from linksim.errors import InputError, shown
from linksim.files.text import read_text

MAX_STATES = 256
# Each state's amplitude, and its phase in radians.
States = tuple[tuple[float, float], ...]

_ROLES = {
    "phase": r"phase|\bph\b|\bang|\barg|\bdeg|\brad\b|radian|°|∠|\bphi\b|theta|φ|θ",
    "loss": r"loss|attenuation",
    "amplitude": r"\bamp|\bmag|\babs|modulus|\|.*\||\bdb\b|linear|reflection|gamma",
    "real": r"\bre\b|\breal",
    "imaginary": r"\bim\b|\bimag",
    "frequency": r"\bfreq|hz\b",
}
_UNITS = {"db": r"\bdb", "linear": r"\blin", "%": "%", "deg": r"\bdeg|°", "rad": r"\brad"}
# A spreadsheet's error, such as #DIV/0!, begins like one but stands in a row of data.
_REMARK = re.compile(r"(?!#N/A|#[A-Z/0]+[!?]|##+[,;\t])[#%!/]")
# Phases that were unwrapped in radians may reach a few turns.
_SURELY_DEGREES = 20
_MEND = 'head the columns like "amplitude (dB), phase (deg)"'


def read_states(path: Path) -> States:
    try:
        return _states(*_table(read_text(path)))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def checked(states: States) -> States:
    if len(states) > MAX_STATES:
        raise InputError(f"there are {len(states):,} states, past the limit of {MAX_STATES}")
    if wrong := [amplitude for amplitude, _ in states if not 0 <= amplitude <= 1]:
        raise InputError(f"an amplitude of {wrong[0]:g} is not from 0 to 1, as a passive one is")
    values = {(round(a * math.cos(phase), 9), round(a * math.sin(phase), 9)) for a, phase in states}
    if len(values) < 2:
        raise InputError("give at least two different states")
    return states


def _table(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, which may be a comment or missing, and the numbered rows."""
    lines = [(n, units.plain(line).strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line.strip(',;" \t') and line[:4] != "sep="]
    lines = [(n, line) for n, line in lines if not line.startswith("```")]
    remarks = [(n, line.lstrip("#%!/ ")) for n, line in lines if _REMARK.match(line)]
    lines = [(n, line) for n, line in lines if not _REMARK.match(line)]
    if not lines:
        raise InputError("it holds no states")
    delimiter = next((mark for mark in ";\t," if mark in lines[-1][1]), " ")
    rows = [(n, _cells(line, delimiter)) for n, line in lines[: MAX_STATES + 100]]
    first = next((i for i, (_, cells) in enumerate(rows) if any(map(units.split, cells))), None)
    if first is None:
        raise InputError("it holds no numbers")
    above = [cells for _, cells in rows[:first]]
    if len(above) > 1 and not any(_role(_words(cell)) for cell in above[-1]):
        raise InputError(f"line {rows[first - 1][0]} is neither a header nor a state")
    above = above or [_cells(line, delimiter) for n, line in remarks if n < rows[0][0]][-1:]
    width = len(rows[first][1])
    headers = [cells for cells in above if len(cells) == width]
    if first and not headers:
        raise InputError(
            f"line {rows[first][0]} has {width} cells, and the header above it does not"
        )
    for number, cells in rows[first:]:
        if len(cells) != width:
            raise InputError(f"line {number} has {len(cells)} cells, and the first row {width}")
    # A second line of the header may hold the units.
    header = [_words(" ".join(cells)) for cells in zip(*headers, strict=True)]
    return header if first or any(map(_role, header)) else [], rows[first:]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s+(?=[(\[]|(?:dB|deg|rad)\b)", "", line).split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _words(name: str) -> str:
    parted = re.sub(r"(?<=[a-z0-9])(?=dB|Deg|Rad|Lin)", " ", name)
    return parted.lower().replace("_", " ")


def _role(name: str) -> str | None:
    return next((role for role, words in _ROLES.items() if re.search(words, name)), None)


def _states(header: list[str], rows: list[tuple[int, list[str]]]) -> States:
    header = header or _usual_header(rows)
    columns: dict[str, tuple[list[float], str]] = {}
    for place, name in enumerate(header):
        if (role := _role(name)) in columns:
            raise InputError(f"two columns give the {role}; keep one")
        if role:
            columns[role] = _column(name, [(number, cells[place]) for number, cells in rows])
    if len(set(columns.pop("frequency", ([0.0], ""))[0])) > 1:
        raise InputError("it holds several frequencies; keep the rows of one")
    if set(columns) == {"real", "imaginary"}:
        parts = zip(columns["real"][0], columns["imaginary"][0], strict=True)
        return checked(tuple((math.hypot(re, im), math.atan2(im, re)) for re, im in parts))
    if set(columns) == {"phase", "amplitude"}:
        amplitudes = _amplitudes(*columns["amplitude"])
    elif set(columns) == {"phase", "loss"}:
        amplitudes = _from_losses(*columns["loss"])
    else:
        raise InputError(f"it needs one column of amplitudes and one of phases; {_MEND}")
    return checked(tuple(zip(amplitudes, _radians(*columns["phase"]), strict=True)))


def _usual_header(rows: list[tuple[int, list[str]]]) -> list[str]:
    """An amplitude and a phase, perhaps after the state's number."""
    firsts = [cells[0] for _, cells in rows]
    counted = any(firsts == [str(n + start) for n in range(len(rows))] for start in (0, 1))
    if len(rows[0][1]) != 2 + counted:
        raise InputError(f"with no header, it is not clear what the columns are; {_MEND}")
    return ["state"] * counted + ["amplitude", "phase"]


def _column(name: str, cells: list[tuple[int, str]]) -> tuple[list[float], str]:
    """Its numbers, and the unit that its name or its cells give."""
    if re.search(r"power|efficiency", name) and not re.search(_UNITS["db"], name):
        raise InputError(f"{shown(name)} may be an amplitude or its square; {_MEND}")
    values, named = [], [name]
    for number, cell in cells:
        parts = units.split(cell.replace(",", "."))
        known = parts and (
            not parts[1] or _units_in(parts[1].lower()) or _role(name) == "frequency"
        )
        if not parts or not known or not math.isfinite(parts[0]):
            raise InputError(f"line {number} has {shown(cell)} where a number should be")
        values.append(float(parts[0]))
        named.append(parts[1].lower())
    found = _units_in(" ".join(named))
    bare = any(value and not unit for value, unit in zip(values, named[1:], strict=True))
    if len(found) > 1 or (found and bare and not _units_in(name)):
        raise InputError(f"the column {shown(name)} mixes units; give all its values in one")
    return values, found[0] if found else ""


def _units_in(text: str) -> list[str]:
    return [unit for unit, words in _UNITS.items() if re.search(words, text)]


def _amplitudes(values: list[float], unit: str) -> list[float]:
    if unit == "db" or (not unit and min(values) < 0 and max(values) <= 0):
        if max(values) > 0:
            raise InputError(
                f"a passive element cannot gain {max(values):g} dB; if these are losses, head the "
                'column "loss (dB)"'
            )
        return [10 ** (value / 20) for value in values]
    if unit not in ("", "linear") or (not unit and not (min(values) >= 0 and 0 < max(values) <= 1)):
        raise InputError(f"the amplitudes are neither clearly linear nor in dB; {_MEND}")
    return values


def _from_losses(values: list[float], unit: str) -> list[float]:
    if unit != "db" or min(values) < 0:
        raise InputError('a loss must be in dB and not negative; or head it "amplitude (dB)"')
    return [10 ** (-value / 20) for value in values]


def _radians(values: list[float], unit: str) -> list[float]:
    if unit not in ("deg", "rad") and (unit or max(map(abs, values)) < _SURELY_DEGREES):
        raise InputError(
            'the phases may be in degrees or in radians; head them "phase (deg)" or "phase (rad)"'
        )
    if unit == "rad" and max(map(abs, values)) >= _SURELY_DEGREES:
        raise InputError("the phases are headed as radians, but they look like degrees")
    radians = (value if unit == "rad" else math.radians(value) for value in values)
    return [math.remainder(value, 2 * math.pi) for value in radians]
