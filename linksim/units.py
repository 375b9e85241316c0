"""Quantities: a bare SI number, or a string with a unit."""

import math
import numbers
import re
from decimal import Decimal

from attrs import field, frozen

from linksim.errors import InputError

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.ASCII)
_MAX_CHARACTERS = 100
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " ")
_DASH_BEFORE_NUMBER = re.compile(r"(?:(?<!\w)|(?<=\d[eE]))[\u2212\u2013](?=[\d.])")
_PREFIXES = {
    "a": -18,
    "f": -15,
    "p": -12,
    "n": -9,
    "u": -6,
    "m": -3,
    "c": -2,
    "k": 3,
    "M": 6,
    "G": 9,
}


@frozen(eq=False)
class Dimension:
    """`factors` turn a unit into SI. `decibels` give a logarithmic unit's 0 dB, in dB of SI."""

    name: str
    unit: str
    factors: dict[str, Decimal]
    decibels: dict[str, int] = field(factory=dict)
    example: str = ""

    def spelling(self, unit: str) -> str:
        """The known unit that `unit` means. Letter case is free unless it sets the prefix."""
        unit = unit.replace("µ", "u").replace("\u03bc", "u")
        if not unit or unit in self.factors or unit in self.decibels:
            return unit
        twins = [name for name in (*self.factors, *self.decibels) if name.lower() == unit.lower()]
        if not twins:
            takes = f"takes a unit such as in {self.example!r}" if self.example else "takes no unit"
            raise InputError(f"{unit!r} is not a unit of {self.name}; this key {takes}")
        known = twins[0]
        prefixed = known[0] in "mM" and known[1:] in self.factors
        if prefixed and (unit[0] != known[0] or len(twins) > 1):
            raise InputError(
                f"{unit!r} is ambiguous, since m is milli and M is mega; write {known} if you mean "
                f"that, or give the value in {self.unit}"
            )
        return known

    def to_si(self, number: Decimal, unit: str) -> float:
        if unit in self.decibels:
            level = float((number + self.decibels[unit]) / 10)
            return math.inf if level > 300 else float(10**level)
        return float(number * self.factors.get(unit, 1))


def _prefixed(prefixes: str, *bases: str) -> dict[str, Decimal]:
    factors = dict.fromkeys(bases, Decimal(1))
    return factors | {p + base: Decimal(10) ** _PREFIXES[p] for p in prefixes for base in bases}


TIME = Dimension("time", "s", _prefixed("num", "s", "sec", "second", "seconds"), example="2 ms")
POWER = Dimension("power", "W", _prefixed("fpnumk", "W"), {"dBm": -30, "dBW": 0}, "-80 dBm")
ENERGY = Dimension("energy", "J", _prefixed("afpnum", "J"), example="1e-18 J")
FREQUENCY = Dimension("frequency", "Hz", _prefixed("kMG", "Hz"), example="10 Hz")
BIT_RATE = Dimension(
    "bit rate", "bit/s", _prefixed("kMG", "bit/s", "bits/s", "bps"), example="115.2 kbit/s"
)
SPECTRAL_RATE = Dimension("rate", "bit/s/Hz", _prefixed("", "bit/s/Hz", "bps/Hz"), example="1.5")
LENGTH = Dimension("length", "m", _prefixed("ck", "m"), example="50 m")
SPEED = Dimension(
    "speed",
    "m/s",
    {"m/s": Decimal(1), "mph": Decimal("0.44704")}
    | dict.fromkeys(("km/h", "kph"), 1 / Decimal("3.6")),
    example="3 km/h",
)
ANGLE = Dimension(
    "angle",
    "rad",
    {"rad": Decimal(1)} | dict.fromkeys(("deg", "°"), Decimal(math.pi) / 180),
    example="10 deg",
)
LEVEL = Dimension("level", "dB", {"dB": Decimal(1)}, example="28 dB")
RATIO = Dimension("power ratio", "", {}, {"dB": 0}, "-6 dB")
SHARE = Dimension("share", "", {"%": Decimal("0.01")}, example="10 %")
NUMBER = Dimension("a plain number", "", {})


def plain(text: str) -> str:
    """Typographic minus signs and spaces, as their ASCII twins."""
    return _DASH_BEFORE_NUMBER.sub("-", text.translate(_ODD_SPACES).replace("\ufeff", ""))


def split(text: str) -> tuple[Decimal, str] | None:
    """The number and the unit as typed; None if `text` does not start with a number."""
    text = plain(text).strip()
    match = _QUANTITY.fullmatch(text) if len(text) <= _MAX_CHARACTERS else None
    return (Decimal(match[1]), match[2]) if match else None


def quantity(value: object, dimension: Dimension) -> float:
    """A finite value in SI units."""
    example = f", such as {dimension.example!r}" if dimension.example else ""
    result = math.nan
    if isinstance(value, str):
        if re.search(r"\d,\d", value):
            raise InputError(
                "a comma may mark decimals, thousands or a list; write one number with a point"
            )
        if parts := split(value):
            result = dimension.to_si(parts[0], dimension.spelling(parts[1]))
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            result = float(value)
        except (OverflowError, ValueError):
            result = math.inf
    if not math.isfinite(result):
        raise InputError(f"give a finite number{example}")
    return result + 0.0  # No negative zero.


def duration_text(seconds: float) -> str:
    """A time in the unit that suits it."""
    for scale, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")):
        if abs(seconds) >= scale:
            return f"{seconds / scale:.6g} {unit}"
    return f"{seconds:.3g} s"
