"""Reading `backhaul.delays`, and saying what was read."""

import csv
import hashlib
import re
import unicodedata
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.files.delays.cyclictest import is_cyclictest, read_cyclictest
from linksim.files.delays.probes import read_probes
from linksim.files.delays.reading import Asked, Reading, time_text
from linksim.files.delays.table import read_table
from linksim.files.delays.tools import tool_of
from linksim.files.text import read_text, stamp
from linksim.units import plain

_MAX_DELAY_S = 1e4
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")  # As a terminal's log holds them.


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
        text = _COLOURS.sub("", read_text(path))
        text = text if text.isascii() else unicodedata.normalize("NFKC", plain(text))
    except InputError as error:
        raise InputError(f"backhaul.delays: {error}") from None
    try:
        return _summed_up(_reading(text, asked), scale, path.name)
    except (InputError, csv.Error) as error:
        raise InputError(f"backhaul.delays: {path}: {error}") from None


def _reading(text: str, asked: Asked) -> Reading:
    if is_cyclictest(text):
        return read_cyclictest(text, asked)
    tool = tool_of(text)
    return read_probes(text, tool, asked) if tool else read_table(text, asked)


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
    notes = [f"{found.origin} gave {amount}, with a mean of {time_text(mean / scale)}"]
    notes[0] += f", which backhaul.delays_scale makes {time_text(mean)}" * (scale != 1)
    if missing := counts[lost].sum():
        share = 100 * missing / (missing + arrived)
        notes.append(f"{share:.3g}% of its packets were lost, and become lost messages")
        notes[-1] += "; a round trip is lost on either way" * found.round_trips
    if found.round_trips and scale == 1:
        notes.append("it holds round trips; backhaul.delays_scale = 0.5 would make them one way")
    said = tuple(f"{name}: {note}" for note in (*notes, *found.notes))
    return MeasuredDelays(seconds, found.counts, mean, said)
