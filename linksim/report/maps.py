"""A sweep's metric over two of its keys, or over a place."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.measures.metrics import meaning_of
from linksim.report import canvas, labels
from linksim.study.analysis.point_lookup import require_varied
from linksim.study.results import Sweep, data_of

_PLACES = ("users.positions", "irs.position", "irs.positions", "bs.position")
_MAX_CELLS = 10**6


def draw_map(
    axes: Axes,
    study: Sweep,
    metric: str,
    x: str | None,
    y: str | None,
    levels: list[float | None],
    baseline: str,
) -> None:
    across, up = _coordinates(axes, study, x, y)
    (xs, columns), (ys, rows) = (np.unique(along, return_inverse=True) for along in (across, up))
    if len(xs) * len(ys) > _MAX_CELLS or len(set(zip(columns, rows, strict=True))) < len(rows):
        raise InputError("a map needs its points on a grid, with one in each cell at most")
    values = np.full((len(ys), len(xs)), np.nan)
    means = [labels.in_plot_units(metric, point.metrics[metric]).mean for point in study.points]
    values[rows, columns] = np.array(means, dtype=float)
    seen = values[~np.isnan(values)]
    logarithmic = meaning_of(metric).logarithmic and len(seen) and seen.min() > 0
    edges = _edges(xs, axes.get_xscale()), _edges(ys, axes.get_yscale())
    mesh = axes.pcolormesh(*edges, values, norm=LogNorm() if logarithmic else Normalize())
    canvas.figure_of(axes).colorbar(mesh, ax=axes, label=labels.metric_label(metric))
    if levels:
        below = np.array(means, dtype=float) < np.array(levels, dtype=float)
        _hatch(axes, *edges, rows[below], columns[below], _below(metric, levels, baseline))
    if axes.get_aspect() == 1:
        _mark_arrays(axes, study)


def _hatch(axes: Axes, xs: Array, ys: Array, rows: Array, columns: Array, label: str) -> None:
    style: Any = {"facecolor": "none", "edgecolor": "#D55E00", "hatch": "////", "linewidth": 0}
    cells = [
        Rectangle((xs[c], ys[r]), xs[c + 1] - xs[c], ys[r + 1] - ys[r])
        for r, c in zip(rows, columns, strict=True)
    ]
    axes.add_collection(PatchCollection(cells, **style), autolim=False)
    axes.add_artist(Rectangle((xs[0], ys[0]), 0, 0, label=label, **style))


def _below(metric: str, levels: list[float | None], baseline: str) -> str:
    """A baseline that is a mere number has no name."""
    if len(set(levels)) > 1 or levels[0] is None:
        return f'below "{baseline}"'
    unit = meaning_of(metric).unit
    level = f"{levels[0]:.3g} {'ms' if unit == 's' else unit}".strip()
    return f'below "{baseline}" ({level})' if baseline else f"below {level}"


def _mark_arrays(axes: Axes, study: Sweep) -> None:
    """Those that stay. One beyond the map is grey, and sits at the nearest place on its edge."""
    known = data_of(study.points[0]).known
    surfaces = (known("irs.positions") or [known("irs.position")]) * bool(known("irs.elements"))
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    margin = 0.03 * max(high - low)
    style: Any = {"mec": "black", "ms": 8, "clip_on": False, "scalex": False, "scaley": False}
    for key, name, spots, marker in (
        ("bs", "BS", [known("bs.position")], "^"),
        ("irs", "RIS", surfaces, "s"),
    ):
        if not spots or any(varied.startswith(f"{key}.position") for varied in study.varied):
            continue
        places = np.array([spot[:2] for spot in spots], dtype=float)
        edges = places.clip(low, high)
        near = abs(places - edges).max(1) <= margin
        if near.any():
            axes.plot(*places[near].T, marker, color="white", label=name, zorder=3, **style)
        if len(far := places[~near]):
            label = f"{name}, off the map"
            label += " at ({:g}, {:g}) m".format(*far[0]) * (len(far) == 1)
            axes.plot(*edges[~near].T, marker, color="darkgrey", label=label, zorder=3, **style)


def is_a_map(study: Sweep) -> bool:
    """Whether its one key is a position that moves both ways."""
    if len(study.varied) != 1 or study.varied[0] not in _PLACES:
        return False
    values = labels.column_of(study, study.varied[0])
    return len(values) > 3 and all(values) and not labels.one_coordinate(values)


def _coordinates(
    axes: Axes, study: Sweep, x: str | None, y: str | None
) -> tuple[list[float], list[float]]:
    shown = [
        require_varied(study, name, axis) for axis, name in (("x", x), ("y", y)) if name is not None
    ]
    free = labels.telling_keys(study, shown)
    if len(names := shown + free) == 1 and names[0] in _PLACES:
        return _places(axes, labels.column_of(study, names[0]))
    if len(set(names)) != 2 or len(names) != 2:
        raise InputError(
            f"a map needs two varied keys or one position, not {', '.join(names) or 'none'}"
            + "; fix the others with `where`" * (len(names) > 2)
        )
    x, y = names[::-1] if x is None and y is not None else names
    return (
        labels.lay_out(axes.xaxis, x, labels.column_of(study, x)),
        labels.lay_out(axes.yaxis, y, labels.column_of(study, y)),
    )


def _places(axes: Axes, values: list[Any]) -> tuple[list[float], list[float]]:
    """Of the one user or array that moves from point to point."""
    if not all(values) or len({len(v) if isinstance(v[0], list) else 0 for v in values}) > 1:
        raise InputError("a map over a position needs as many positions at each point")
    spots = np.array(
        [[spot[:2] for spot in (v if isinstance(v[0], list) else [v])] for v in values]
    )
    if len(moving := np.flatnonzero(np.ptp(spots, axis=0).any(1))) != 1:
        raise InputError(
            "a map over a position needs one that moves in x and y, while the others stay"
        )
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    return spots[:, moving[0], 0].tolist(), spots[:, moving[0], 1].tolist()


def _edges(centres: Array, scale: str) -> Array:
    if scale == "log":
        return np.asarray(np.exp(_edges(np.log(centres), "linear")))
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.concatenate(
        [centres[:1] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1:] + steps[-1] / 2]
    )
