"""Reading `backhaul.delays`, and saying what was read."""

import csv
import hashlib
import unicodedata
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from attrs import frozen

from linksim import units
from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.delays import probes
from linksim.files.delays.reading import Asked, Reading
from linksim.files.delays.table import read_table
from linksim.files.text import read_text, stamp
from linksim.units import plain

_MAX_DELAY_S = 1e4


@frozen(eq=False, slots=False)
class MeasuredDelays:
    """NaN is a lost packet. A histogram has `counts`. `notes` says what was read or assumed."""

    seconds: Array
    counts: Array | None
    mean: float
    notes: tuple[str, ...]

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.seconds.data)
        digest.update(b"" if self.counts is None else self.counts.data)
        return digest.hexdigest()[:12]

    @cached_property
    def running_counts(self) -> Array | None:
        return None if self.counts is None else self.counts.cumsum()


def read_delays(path: Path, asked: Asked, scale: float) -> MeasuredDelays:
    """Each process reads the file once, and again only if it changes."""
    return _read(path, asked, scale, stamp(path))


@lru_cache(maxsize=8)
def _read(path: Path, asked: Asked, scale: float, version: object) -> MeasuredDelays:
    try:
        text = read_text(path)
        text = text if text.isascii() else unicodedata.normalize("NFKC", plain(text))
    except InputError as error:
        raise InputError(f"backhaul.delays: {error}") from None
    try:
        found = probes.read_ping(text, asked) if probes.is_ping(text) else read_table(text, asked)
        return _summed_up(found, scale, path.name)
    except (InputError, csv.Error) as error:
        raise InputError(f"backhaul.delays: {path}: {error}") from None


def _summed_up(found: Reading, scale: float, name: str) -> MeasuredDelays:
    seconds, lost = found.seconds * scale, np.isnan(found.seconds)
    counts = np.ones(len(seconds)) if found.counts is None else found.counts
    if not (arrived := counts[~lost].sum()):
        raise InputError("it holds no delays, only lost packets or counts of 0")
    if np.nanmax(seconds) > _MAX_DELAY_S:
        raise InputError(f"its longest delay is past the limit of {_MAX_DELAY_S:g} s")
    mean = float(
        np.average(seconds[~lost], weights=None if found.counts is None else counts[~lost])
    )
    amount = (
        f"{arrived:,.0f} delays"
        if found.counts is None
        else f"a histogram of {(~lost).sum():,} delays"
    )
    notes = [f"{found.origin} gave {amount}, with a mean of {_time(mean / scale)}"]
    notes[0] += f", which backhaul.delays_scale makes {_time(mean)}" * (scale != 1)
    if missing := counts[lost].sum():
        share = 100 * missing / (missing + arrived)
        notes.append(f"{share:.3g}% of its packets were lost, and become lost messages")
        notes[-1] += "; a round trip is lost on either way" * found.round_trips
    if found.round_trips and scale == 1:
        notes.append("it holds round trips; backhaul.delays_scale = 0.5 would make them one way")
    said = tuple(f"{name}: {note}" for note in (*notes, *found.notes))
    return MeasuredDelays(seconds, found.counts, mean, said)


def _time(seconds: float) -> str:
    return units.duration_text(float(f"{seconds:.4g}"))
