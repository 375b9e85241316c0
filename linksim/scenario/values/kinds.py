"""The kinds of value that a key can take. Each turns what was typed into its one clean form."""

import numbers
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from linksim import units
from linksim.errors import InputError, nearest_hint, shown
from linksim.units import Dimension

Kind = Callable[[Any], Any]
Point = tuple[float, ...]
Points = tuple[Point, ...]


_MAX_VARIABLES = 10_000


def read_as(name: str, value: object, kind: Kind) -> Any:
    """The clean value, or an error that names the key, the value and the mend."""
    try:
        return kind(value)
    except InputError as error:
        raise InputError(f"{name} = {shown(value)}: {error}") from None


class Stated(float):
    """A power that came with its unit, so that it cannot have been meant in dBm."""


@frozen
class Quantity:
    dimension: Dimension
    low: float
    high: float
    is_noise: bool = False

    def __call__(self, value: object) -> float:
        number = units.quantity(value, self.dimension)
        if self.low <= number <= self.high:
            stated = isinstance(value, Stated) or (
                isinstance(value, str) and value.strip()[-1].isalpha()
            )
            return Stated(number) if stated and self.dimension is units.POWER else number
        unit = f" {self.dimension.unit}".rstrip()
        mend = f"give a value from {self.low:g} to {self.high:g}{unit}"
        if self.is_noise and number == 0:
            mend = "with none the SINR could be infinite; for next to no noise, give 1e-24"
        elif self.dimension.decibels and number <= 0:
            level = next(iter(self.dimension.decibels))
            reading = f"in{unit}" if unit else "linear"
            in_decibels = f'write "{number:g} {level}" if you mean that'
            mend = f"a bare number is {reading}; {in_decibels}, or {mend}"
        elif number < 0 <= self.low:
            mend = f"it cannot be negative; {mend}"
        raise InputError(mend)


@frozen
class Count:
    low: int
    high: int

    def __call__(self, value: object) -> int:
        exact: Decimal | int
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            exact = int(value)
        else:
            exact = Decimal(units.quantity(value, units.NUMBER))
            if isinstance(value, str) and (parts := units.split(value)):
                exact = parts[0]  # A float would round a long seed.
        if exact > self.high:
            raise InputError(f"that is past the limit; give at most {self.high:,}")
        if exact < self.low or exact != int(exact):
            raise InputError(f"give a whole number from {self.low} to {self.high:,}")
        return int(exact)


@frozen
class Choice:
    """One of `names`; where `functions` is set, also the user's own function."""

    names: tuple[str, ...]
    functions: bool = False

    def __call__(self, value: object) -> object:
        if self.functions and callable(value):
            return value
        typed = value.strip().lower() if isinstance(value, str) else ""
        if typed.startswith("python:"):
            raise InputError(
                "a file cannot hold a Python function; build this scenario in a script"
            )
        for name in self.names:
            if _letters(name) == _letters(typed):
                return name
        raise InputError(nearest_hint(typed, self.names))


def _letters(name: str) -> str:
    return name.translate(dict.fromkeys(map(ord, "-_ ")))


@frozen
class Coefficient:
    """A correlation coefficient, or the name of a correlation model."""

    model: str

    def __call__(self, value: object) -> object:
        try:
            if isinstance(value, str) and not units.split(value):
                return Choice((self.model,))(value)
            return Quantity(units.NUMBER, 0, 1)(value)
        except InputError:
            raise InputError(f"give a number from 0 to 1, or {self.model!r}") from None


def flag(value: object) -> bool:
    typed = str(value).strip().lower() if isinstance(value, bool | np.bool_ | str) else ""
    if typed not in ("true", "false"):
        raise InputError("give true or false")
    return typed == "true"


def flags(value: object) -> tuple[bool, ...]:
    if not (items := _items(value)):
        raise InputError("give a list with true or false for each user")
    return tuple(map(flag, items))


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError("give some text")
    return value.strip()


def variables(value: object) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return text(value)
    names = tuple(map(text, value))
    if not 0 < len(set(names)) == len(names) <= _MAX_VARIABLES:
        raise InputError(f"give a name, or a list of 1 to {_MAX_VARIABLES:,} different ones")
    return names


@frozen
class Column:
    """A table's column, by its header or its number."""

    first: int

    def __call__(self, value: object) -> str | int:
        if isinstance(value, str) and not value.strip().isdecimal():
            return text(value)
        return Count(self.first, 10_000)(value)


def time_unit(value: object) -> str:
    typed = (
        text(value)
        .lower()
        .replace("microsec", "usec")
        .replace("millisec", "msec")
        .replace("nanosec", "nsec")
    )
    return units.duration_text(units.quantity(f"1 {typed}", units.TIME)).partition(" ")[2]


def axes(value: object) -> str:
    return "".join(text(value).upper().replace(",", " ").split())


def indices(value: object) -> tuple[int, ...]:
    return tuple(map(Count(0, 10**12), _items(value) or [value]))


def gains(value: object) -> float | tuple[float, ...]:
    gain = Quantity(units.RATIO, 0, 1e30)
    return tuple(map(gain, items)) if (items := _items(value)) else gain(value)


def function(value: object) -> object:
    if not callable(value):
        raise InputError(
            "give a Python function; a file or a command cannot name one, so use a script"
        )
    return value


def path(value: object) -> Path:
    name = str(value) if isinstance(value, Path) else text(value)
    if "\0" in name or len(name) > 4096:
        raise InputError("give the path of a file")
    return Path(name.replace("\\", "/"))


def path_or_function(value: object) -> object:
    return value if callable(value) else path(value)


def _items(value: object) -> list[object]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else []


COORDINATE = Quantity(units.LENGTH, -1e8, 1e8)


def point(value: object) -> Point:
    items = _items(value)
    if len(items) not in (2, 3):
        raise InputError("give [x, y] or [x, y, height] in metres")
    return tuple(map(COORDINATE, items))


def points(value: object) -> Points:
    items = _items(value)
    if not items or any(len(_items(item)) not in (2, 3) for item in items):
        raise InputError("give a list of points in metres, such as [[50, 10], [40, 20]]")
    return tuple(map(point, items))


def region(value: object) -> Points:
    sizes = [len(_items(item)) for item in _items(value)]
    ranges = points(value) if sizes in ([2, 2], [2, 2, 2]) else ()
    if not ranges or any(low > high for low, high in ranges):
        raise InputError("give [[x from, x to], [y from, y to]], each range rising")
    return ranges


def direction(value: object) -> Point:
    items = _items(value)
    vector = tuple(map(Quantity(units.NUMBER, -1e8, 1e8), items)) if len(items) in (2, 3) else ()
    if max(map(abs, vector), default=0) < 1e-9:
        raise InputError("give a direction that is not zero, such as [0, -1, 0] for toward -y")
    return vector


def directions(value: object) -> Point | Points:
    """One, or a list of them."""
    items = _items(value)
    return tuple(map(direction, items)) if items and _items(items[0]) else direction(value)


def heading(value: object) -> float:
    angle = units.quantity(value, units.ANGLE)
    if abs(angle) > 2 * np.pi + 1e-9:
        raise InputError('give at most one turn; a bare number is in radians, so write "90 deg"')
    return angle


def weights(value: object) -> tuple[float, ...]:
    numbers = tuple(map(Quantity(units.NUMBER, 0, 1e6), _items(value)))
    if max(numbers, default=0) < 1e-6:
        raise InputError("give a list with a weight for each user, such as [2, 1], and not all 0")
    return numbers


SPECTRAL_RATE = Quantity(units.SPECTRAL_RATE, 1e-6, 100)
_MAX_RATES = 1000


def rates(value: object) -> object:
    if isinstance(value, str):
        return Choice(("any", "nr"))(value)
    if not 0 < len(items := _items(value)) <= _MAX_RATES:
        raise InputError(f'give "any", "nr", or a list of up to {_MAX_RATES:,} rates in bit/s/Hz')
    return tuple(sorted(set(map(SPECTRAL_RATE, items))))
