"""Keys and metrics as a figure names and scales them."""

import json
import textwrap
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from linksim import units
from linksim.measures.metrics import Meaning, Metric, meaning_of
from linksim.report import canvas
from linksim.report.wording import value_text
from linksim.scenario import keys
from linksim.study.results import SCHEME, Sweep

_CAPITALS = {
    "bs": "BS",
    "irs": "RIS",
    "bler": "BLER",
    "db": "",
    "doppler": "Doppler",
    "rician": "Rician",
}
_NAMES = {
    "irs.elements": "RIS elements, N",
    "bs.antennas": "BS antennas, M",
    "users.count": "Users, K",
    "training.subphases": "Training sub-phases, S",
    "frame.coherence_time": "Coherence time",
    "channel.doppler": "Doppler shift",
    "users.speed": "Users' speed",
    "users.noise": "Users' noise power",
}
_SYMBOLS = {"irs.elements": "N", "bs.antennas": "M", "users.count": "K", "training.subphases": "S"}
_UNITLESS = {"bs.spacing": "wavelengths", "irs.spacing": "wavelengths"}
# Marks an axis whose values are names.
NAMES = "names"
_LABEL_WIDTH = 36


def key_name(name: str) -> str:
    if name.startswith("protocol.options."):
        return name.rpartition(".")[2]
    words = " ".join(
        _CAPITALS.get(word, word) for word in name.replace("_", ".").split(".")
    ).strip()
    return _NAMES.get(name, words[0].upper() + words[1:])


def axis_label(meaning: Meaning) -> str:
    return canvas.literal(textwrap.fill(meaning.axis_label(), _LABEL_WIDTH))


def metric_label(name: str) -> str:
    return axis_label(meaning_of(name))


def in_plot_units(name: str, metric: Metric) -> Metric:
    scale = 1e3 if meaning_of(name).unit == "s" else 1
    mean, low, high = (value and value * scale for value in (metric.mean, metric.low, metric.high))
    return Metric(mean, low, high)


def is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def column_of(study: Sweep, name: str) -> list[Any]:
    return [point.values[name] for point in study.points]


def telling_keys(study: Sweep, shown: list[str]) -> list[str]:
    """Those that part the points beyond the `shown` ones, and do not merely follow others."""

    def distinct(*names: str) -> int:
        return len({json.dumps([point.values[name] for name in names]) for point in study.points})

    telling = list(shown)
    for name in sorted(study.varied, key=distinct):
        if distinct(*telling, name) > distinct(*telling):
            telling.append(name)
    for name in telling[len(shown) :]:
        if distinct(*(rest := [other for other in telling if other != name])) == distinct(*telling):
            telling = rest
    return [name for name in study.varied if name in telling[len(shown) :]]


def curve_labels(study: Sweep, shown: list[str]) -> list[str]:
    """For each point. A name speaks for itself, and a number gets its key's last word."""
    others = telling_keys(study, shown)
    if SCHEME in study.varied and SCHEME not in (*shown, *others):
        others.insert(0, SCHEME)
    lasts = [name.rpartition(".")[2] for name in others]

    def part(name: str, last: str, value: object) -> str:
        if isinstance(value, str):
            return value.removeprefix("python:")
        short = _SYMBOLS.get(name, last.replace("_", " ")) if lasts.count(last) == 1 else name
        return (
            "no RIS"
            if (name, value) == ("irs.elements", 0)
            else f"{short} = {value_text(name, value)}"
        )

    return [
        canvas.literal(
            ", ".join(part(n, last, p.values[n]) for n, last in zip(others, lasts, strict=True))
        )
        for p in study.points
    ]


def lay_out(axis: Axis, name: str, values: list[Any]) -> list[float]:
    """Label and scale an axis for a key, and give each value's place on it."""
    if name.endswith((".position", ".positions")) and (along := one_coordinate(values)):
        axis.set_label_text(f"{key_name(name)}, {along[0]} (m)")
        return along[1]
    if not is_numeric(values):
        texts = [value_text(name, value).removeprefix("python:") for value in values]
        ticks = list(dict.fromkeys(texts))
        slanted = axis.axis_name == "x" and len(ticks) * max(map(len, ticks)) > 44  # type: ignore[attr-defined]
        style: Any = {"rotation": 30, "ha": "right"} if slanted else {}
        axis.set_ticks(range(len(ticks)), [canvas.literal(tick[:40]) for tick in ticks], **style)
        axis.set_label_text(canvas.literal(key_name(name)))
        axis.set_gid(NAMES)
        return [ticks.index(text) for text in texts]
    dimension, places = keys.dimension_of(name), np.array(values, dtype=float)
    unit = _UNITLESS.get(name, dimension.unit)
    if dimension is units.TIME:
        scale, unit = (1e6, "µs") if places.max() < 1e-3 else (1e3, "ms")
        places *= scale
    elif dimension is units.ANGLE:
        places, unit = np.degrees(places), "degrees"
    elif dimension in (units.FREQUENCY, units.BIT_RATE):
        prefix = min(int(np.log10(max(places.max(), 1)) // 3), 3)
        places, unit = places / 1000**prefix, ["", "k", "M", "G"][prefix] + unit
    if dimension is units.POWER:
        places, unit = 10 * np.log10(places) + 30, "dBm"
    elif places.min() > 0 and places.max() >= 50 * places.min():
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    elif all(type(value) is int for value in values):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 4, 5, 10]))
    axis.set_label_text(canvas.literal(key_name(name) + f" ({unit})" * bool(unit)))
    return list(places.tolist())


def one_coordinate(positions: list[Any]) -> tuple[str, list[float]] | None:
    """Its name and its values, where nothing else moves."""
    try:
        spots = np.array(positions, dtype=float)
    except ValueError:
        return None
    flat = spots.reshape(len(spots), -1)
    if spots.ndim < 2 or len(moving := np.flatnonzero(np.ptp(flat, axis=0))) != 1:
        return None
    return "xyz"[moving[0] % spots.shape[-1]], flat[:, moving[0]].tolist()
