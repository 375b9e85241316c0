"""Checking what a protocol hands to the BS."""

import numbers

import numpy as np

from linksim import units
from linksim.arrays import Array, all_finite
from linksim.errors import InputError, ProtocolMistake, shown
from linksim.phy.estimators import white_error
from linksim.scenario import derived
from linksim.scenario.derived import nanoseconds
from linksim.scenario.schema import Settings
from linksim.surfaces.base import Impossible, Surface

_MAX_SECONDS = 1e9


def array(value: object, what: str, axes: str, shape: tuple[int | None, ...]) -> Array:
    """As finite complex numbers; not a copy. None in `shape` takes any length."""
    try:
        numeric = np.asarray(value)
    except ValueError:
        numeric = np.asarray(None)
    if numeric.shape != shape or numeric.dtype.kind != "c":
        lengths = (axis if n is None else str(n) for axis, n in zip(axes, shape, strict=True))
        expected = f"({', '.join(axes)}) = ({', '.join(lengths)})"
        if numeric.dtype.kind not in "iufc":
            raise ProtocolMistake(f"{what} is {shown(value)}; give an array of shape {expected}")
        sizes = zip(shape, numeric.shape, strict=False)
        if numeric.ndim != len(shape) or any(n not in (None, length) for n, length in sizes):
            raise ProtocolMistake(f"{what} has the shape {numeric.shape}; it must be {expected}")
    numeric = numeric.astype(complex, copy=False)
    if not all_finite(numeric):
        raise ProtocolMistake(f"{what} holds NaN or infinity")
    return numeric


class Shapes:
    """Checks for the arrays that have an axis F on a wide band."""

    def __init__(self, settings: Settings) -> None:
        self._band, self._prefix = derived.band_shape(settings), "F" * bool(settings.frame.subbands)
        self._users, self._antennas = settings.users.count, settings.bs.antennas

    def channels(self, value: object, what: str) -> Array:
        return array(value, what, f"{self._prefix}KM", (*self._band, self._users, self._antennas))

    def cascaded(self, value: object, what: str, groups: int) -> Array:
        shape = *self._band, self._users, self._antennas, groups
        return array(value, what, f"{self._prefix}KMG", shape)

    def precoder(self, value: object, what: str) -> Array:
        return array(value, what, f"{self._prefix}MK", (*self._band, self._antennas, self._users))

    def observations(self, value: object, subphases: int) -> Array:
        return array(value, "observations", f"{self._prefix}KSM", self.of_observations(subphases))

    def of_observations(self, subphases: int) -> tuple[int, ...]:
        return *self._band, self._users, subphases, self._antennas


def weights(value: object, users: int) -> Array:
    """(K,) floats. The message of a ValueError says what is wrong with them."""
    try:
        numeric = np.asarray(value)
    except ValueError:
        numeric = np.asarray(None)
    if numeric.dtype.kind not in "biuf":
        raise ValueError(f"{shown(value)} as weights; give {users} real numbers")
    if numeric.shape != (users,):
        raise ValueError(
            f"weights of the shape {numeric.shape}; give one for each user, ({users},)"
        )
    numeric = numeric.astype(float)
    if not 0 <= numeric.min() <= numeric.max() < np.inf:
        raise ValueError(
            f"the weights {shown(numeric.tolist())}; none may be negative, NaN or infinite"
        )
    return numeric


def covariances(error: object, users: int, antennas: int) -> Array:
    """(K, M, M), from those or from one variance for every entry."""
    if isinstance(error, numbers.Real):
        if error < 0:
            raise ProtocolMistake(f"the error's variance is {shown(error)}; it cannot be negative")
        error = white_error(float(error), users, antennas)
    checked = array(error, "the error's covariance", "KMM", (users, antennas, antennas))
    return checked


def action(value: object, shape: tuple[int, ...]) -> Array:
    """As finite real numbers."""
    axes = "A" if len(shape) == 1 else "ABCDEFGH"[: len(shape)]
    checked = array(value, "the action", axes, shape)
    if np.iscomplexobj(np.asarray(value)):
        raise ProtocolMistake("the action is complex; give real numbers, such as phases over π")
    return checked.real


def as_applied(reflections: Array, what: str, surface: Surface, in_training: bool) -> Array:
    try:
        return read_only(surface.applied(reflections, in_training))
    except Impossible as cause:
        raise ProtocolMistake(f"{what} {cause}") from None


def duration_ns(seconds: object, step: str) -> int:
    try:
        time = units.quantity(seconds, units.TIME)
    except InputError as error:
        raise ProtocolMistake(f"{step} takes seconds, not {shown(seconds)}: {error}") from None
    if not -5e-10 < time <= _MAX_SECONDS:
        problem = "a time cannot be negative" if time < 0 else f"give at most {_MAX_SECONDS:g} s"
        raise ProtocolMistake(f"{step} got {shown(seconds)}; {problem}")
    return nanoseconds(time)


def whole_number(value: object, what: str, highest: int) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and 0 <= (number := int(value)) <= highest:  # type: ignore[call-overload]
        return int(number)
    raise ProtocolMistake(f"{what} is {shown(value)}; give a whole number from 0 to {highest:,}")


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
