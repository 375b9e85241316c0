"""One cell as a delay or a count."""

import math
import re

from attrs import define

from linksim import units
from linksim.errors import InputError, shown
from linksim.files.delays.layout import LOST_WORDS

_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?![\d.eE])")
_SEPARATED = re.compile(r"\d[.,]\d{3}[.,]\d")
_WHOLE = re.compile(r"[1-9]\d*(?![\d,eE])")
NO_SEPARATORS = "write numbers with a decimal point, and with nothing between the thousands"
_SIMPLE = re.compile(r"(\d{1,12}(?:\.\d{0,20})?)(?:[eE]([+-]?\d\d?))?", re.ASCII)
_EXPONENTS = {"": 0, "s": 0, "ms": -3, "us": -6, "\u03bcs": -6, "ns": -9}
_MAX_DELAY_S, _MAX_COUNT = 1e4, 1e15


@define
class Marks:
    """Reads a column's cells, and notes how they were written."""

    comma: tuple[int, str] | None = None
    may_be_thousands: bool = True
    point: tuple[int, str] | None = None
    points_may_be_thousands: bool = True
    zeros_after_a_point: bool = False
    longest_whole: str = ""
    bare: bool = False
    own_unit: bool = False

    def _with_a_point(self, number: int, cell: str) -> str:
        if _SEPARATED.search(cell):
            raise InputError(f"line {number}, {shown(cell)}: {NO_SEPARATORS}")
        if "." in cell:
            self.point = self.point or (number, cell)
            grouped = self.points_may_be_thousands and _DOTTED_THOUSANDS.match(cell)
            self.points_may_be_thousands = bool(grouped)
            self.zeros_after_a_point |= bool(grouped and grouped[0].endswith("0"))
        elif self.points_may_be_thousands and (whole := _WHOLE.match(cell)):
            self.longest_whole = max(self.longest_whole, whole[0], key=len)
        if "," not in cell:
            return cell
        self.comma = self.comma or (number, cell)
        self.may_be_thousands = self.may_be_thousands and bool(_THOUSANDS.match(cell))
        return cell.replace(",", ".")

    def seconds(self, number: int, cell: str, unit: str) -> float:
        if not cell[:1].isdigit() and cell.lower() in LOST_WORDS:
            return math.nan
        typed = self._with_a_point(number, cell)
        if typed[-1:].isalpha():
            self.own_unit, unit = True, typed.lstrip("0123456789. ")
            digits = typed.removesuffix(unit).rstrip()
        else:
            self.bare, digits, typed = True, typed, f"{typed} {unit}"
        try:
            # The quick way gives the very same float, since both round the decimal once.
            if unit in _EXPONENTS and (simple := _SIMPLE.fullmatch(digits)):
                seconds = float(f"{simple[1]}e{int(simple[2] or 0) + _EXPONENTS[unit]}")
            else:
                seconds = units.quantity(typed, units.TIME)
            if not 0 <= seconds <= _MAX_DELAY_S:
                raise InputError(
                    f"give a delay from 0 to {_MAX_DELAY_S:g} s, or NaN if it was lost"
                )
        except InputError as error:
            raise InputError(f"line {number}, {shown(cell)}: {error}") from None
        return seconds

    def count(self, number: int, cell: str) -> float:
        typed = self._with_a_point(number, cell).rstrip("% ")
        try:
            count = units.quantity(typed, units.NUMBER)
        except InputError:
            count = math.nan
        if not 0 <= count <= _MAX_COUNT:
            raise InputError(f"line {number}, {shown(cell)}: give a count of 0 or more")
        return count

    def points_are_in_doubt(self, semicolons: bool) -> bool:
        """Spreadsheets that part columns with semicolons part thousands with points."""
        return bool(semicolons and self.point and self.points_may_be_thousands)

    def require_clear_marks(self, semicolons: bool) -> None:
        # What writes 1.520 as a decimal would write 980 as 980.000.
        uneven = self.zeros_after_a_point and len(self.longest_whole) == 3
        grouped = self.points_may_be_thousands and 0 < len(self.longest_whole) <= 3
        if self.point and grouped and (semicolons or uneven):
            raise InputError(
                f"line {self.point[0]}: the point in {shown(self.point[1])} may mark decimals or "
                f"thousands, beside {self.longest_whole}; give every number its decimals, or none "
                "a separator"
            )
        if self.comma and (self.point or (self.may_be_thousands and not semicolons)):
            raise InputError(
                f"line {self.comma[0]}: the comma in {shown(self.comma[1])} may mark decimals or "
                "thousands; write every number with a decimal point and no separators"
            )
