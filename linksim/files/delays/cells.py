"""One cell as a delay or a count."""

import math
import re

from attrs import define

from linksim import units
from linksim.errors import InputError, shown
from linksim.files.delays.layout import LOST_WORDS

_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")
_SIMPLE = re.compile(r"(\d{1,12}(?:\.\d{0,20})?)(?:[eE]([+-]?\d\d?))?", re.ASCII)
_EXPONENTS = {"": 0, "s": 0, "ms": -3, "us": -6, "\u03bcs": -6, "ns": -9}
_MAX_DELAY_S, _MAX_COUNT = 1e4, 1e15


@define
class Marks:
    """Reads a column's cells, and notes how they were written."""

    comma: tuple[int, str] | None = None
    may_be_thousands: bool = True
    point: bool = False
    bare: bool = False
    own_unit: bool = False

    def _with_a_point(self, number: int, cell: str) -> str:
        self.point = self.point or "." in cell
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
        try:
            count = units.quantity(self._with_a_point(number, cell).rstrip("% "), units.NUMBER)
        except InputError:
            count = math.nan
        if not 0 <= count <= _MAX_COUNT:
            raise InputError(f"line {number}, {shown(cell)}: give a count of 0 or more")
        return count

    def require_clear_commas(self, semicolons: bool) -> None:
        if self.comma and (self.point or (self.may_be_thousands and not semicolons)):
            raise InputError(
                f"line {self.comma[0]}: the comma in {shown(self.comma[1])} may mark decimals or "
                "thousands; write every number with a decimal point and no separators"
            )
