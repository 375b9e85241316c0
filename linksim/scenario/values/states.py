"""The value of irs.states: a list of pairs, or the file that holds one."""

import cmath
from pathlib import Path

import numpy as np

from linksim import units
from linksim.errors import InputError
from linksim.files.states import States, checked
from linksim.scenario.values import kinds


def states(value: object) -> States | Path:
    if isinstance(value, str | Path):
        return kinds.path(value)
    listed = value.tolist() if isinstance(value, np.ndarray) else value
    entries = list(listed) if isinstance(listed, list | tuple) else [None]
    numbers = [entry for entry in entries if isinstance(entry, int | float | complex)]
    if len(numbers) == len(entries) and any(isinstance(entry, complex) for entry in numbers):
        # A phasor's modulus can round to just above 1.
        return checked(tuple((round(abs(entry), 15), cmath.phase(entry)) for entry in numbers))
    return checked(tuple(map(_pair, entries)))


def _pair(entry: object) -> tuple[float, float]:
    if not isinstance(entry, list | tuple | np.ndarray) or len(entry) != 2:
        raise InputError(
            'give pairs of an amplitude and a phase, such as [[1, 0], [0.7, "170 deg"]], or a file'
        )
    amplitude, in_decibels = units.quantity(entry[0], units.RATIO), "db" in str(entry[0]).lower()
    return amplitude**0.5 if in_decibels else amplitude, kinds.heading(entry[1])
