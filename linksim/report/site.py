"""A site from above: the BS, the surfaces with their normals, the users and their paths."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from linksim.arrays import Array
from linksim.phy.geometry import Panels
from linksim.report import canvas
from linksim.scenario import keys, places
from linksim.scenario.schema import Settings
from linksim.world.streams import Streams
from linksim.world.user_positions import UserPositions

_BS, _SURFACE, _USER = "#000000", canvas.PALETTE[1], canvas.PALETTE[0]
_DRAWN_KEYS = (
    "seed",
    "blocks",
    "frame.",
    "bs.",
    "irs.",
    "users.",
    "cells.",
    "channel.direct.blocked",
)
_MAX_NUMBERED_USERS = 16
# As a share of the site's size. A shorter way hides under the user's dot.
_SHORTEST_WAY = 0.015


def site_settings(scenario: Mapping[str, Any]) -> Settings | None:
    """From a result's scenario, which may name files and functions that are gone.

    None where channel files leave the places unknown.
    """
    if scenario["channel"].get("files", {}).get("statistics") == "file":
        return None
    values = {k: v for k, v in keys.flatten(scenario).items() if k.startswith(_DRAWN_KEYS)}
    return keys.build(Settings, keys.read_values(values))


def plot_site(settings: Settings, drop: int) -> Figure:
    axes, offsets = canvas.new_axes(7, 5), places.cell_offsets(settings)
    cells = [_Cell.at(settings, drop, *placed) for placed in enumerate(offsets)]
    everything = [points for cell in cells for points in cell.points()]
    scale = max(np.ptp(np.vstack(everything)[:, :2], axis=0).max(), 1.0)
    for number, cell in enumerate(cells):
        _draw_cell(axes, cell, settings, scale, f"cell {number}" if len(cells) > 1 else "")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"The site from above, in drop {drop}", loc="left", fontsize="medium")
    reach = np.vstack(everything)[:, :2]
    axes.update_datalim([reach.min(0) - 0.1 * scale, reach.max(0) + 0.1 * scale])
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    figure = canvas.figure_of(axes)
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(
        once.values(), once, loc="outside lower center", ncols=5, frameon=False, fontsize="small"
    )
    return figure


class _Cell(NamedTuple):
    """`start` and `end` are the users' places, and `region` the corners of where they are drawn."""

    bs: Panels
    surfaces: Panels | None
    start: Array
    end: Array
    region: Array

    @classmethod
    def at(cls, settings: Settings, drop: int, cell: int, offset: Array) -> "_Cell":
        def shifted(panels: Panels) -> Panels:
            return evolve(panels, centres=panels.centres + offset)

        users = UserPositions.drawn(settings.users, Streams(settings.seed, drop).of_cell(cell).open)
        return cls(
            shifted(places.antennas(settings.bs)),
            shifted(places.surfaces(settings.irs, settings.bs)) if settings.irs.elements else None,
            users.start + offset,
            users.at(settings.blocks * settings.frame.coherence_time) + offset,
            (np.zeros((0, 3)) if settings.users.positions else places.region(settings.users))
            + offset,
        )

    def points(self) -> list[Array]:
        arrays = (panels.centres for panels in (self.bs, self.surfaces) if panels)
        return [*arrays, self.start, self.end, self.region]


def _draw_cell(axes: Axes, cell: _Cell, settings: Settings, scale: float, name: str) -> None:
    """Among several, a cell's `name` is its only text."""
    if len(cell.region):
        (x, y, _), (width, depth, _) = cell.region[0], np.ptp(cell.region, axis=0)
        axes.add_patch(
            Rectangle((x, y), width, depth, color=_USER, alpha=0.08, label="users' region")
        )
    if not settings.channel.direct.blocked:
        _draw_links(axes, cell.bs.centres, cell.start, "direct link", color="grey", linestyle=":")
    if cell.surfaces:
        one_sided = settings.irs.element == "aperture"
        _draw_reflections(axes, cell.surfaces, cell.bs.centres, cell.start, one_sided)
        _draw_arrays(axes, cell.surfaces, "" if name else "RIS", _SURFACE, scale)
    _draw_arrays(axes, cell.bs, name or "BS", _BS, scale)
    _draw_users(axes, cell.start, cell.end, scale, numbered=not name)


def _draw_links(
    axes: Axes, sources: Array, targets: Array, label: str | None, **style: Any
) -> None:
    gap = np.full(3, np.nan)
    points = np.array([point for a in sources for b in targets for point in (a, b, gap)])
    if len(points):
        axes.plot(points[:, 0], points[:, 1], linewidth=0.8, label=label, zorder=1, **style)


def _draw_reflections(
    axes: Axes, surfaces: Panels, bs: Array, users: Array, one_sided: bool
) -> None:
    label: str | None = "reflected link"
    for centre, normal in zip(surfaces.centres, surfaces.normals, strict=True):
        ends = np.vstack([bs, users])
        lit = ((ends - centre) @ normal > 0) | (not one_sided)
        if lit[0]:
            _draw_links(axes, centre[None], ends[lit], label, color=_SURFACE, alpha=0.45)
            label = None


def _draw_arrays(axes: Axes, arrays: Panels, name: str, colour: str, scale: float) -> None:
    """Not to scale: a bar along each array, and an arrow for its normal."""
    for number, (centre, normal) in enumerate(zip(arrays.centres, arrays.normals, strict=True)):
        half = 0.025 * scale * arrays.axes[number, 0, :2]
        axes.plot(
            *np.column_stack([centre[:2] - half, centre[:2] + half]), color=colour, linewidth=4
        )
        if colour == _SURFACE and np.hypot(*normal[:2]) > 0.1:
            tip = centre[:2] + 0.08 * scale * normal[:2]
            axes.annotate(
                "", tuple(tip), tuple(centre[:2]), arrowprops={"arrowstyle": "-|>", "color": colour}
            )
        if not name:
            continue
        text = (
            name
            + f" {number}" * (len(arrays.centres) > 1)
            + f", {centre[2]:g} m up" * bool(centre[2])
        )
        side = -1 if colour == _BS or normal[1] > 0 else 1
        axes.annotate(
            text, tuple(centre[:2]), (0, (18 + 11 * (number % 2)) * side),
            textcoords="offset points", ha="center",
            va="center", color=colour, fontsize="small",
        )  # fmt: skip


def _draw_users(axes: Axes, start: Array, end: Array, scale: float, numbered: bool) -> None:
    axes.plot(start[:, 0], start[:, 1], "o", color=_USER, markersize=5, label="user")
    if (seen := np.hypot(*(end - start)[:, :2].T) >= _SHORTEST_WAY * scale).any():
        ways = np.stack([start, end, np.nan * end], axis=1)[seen].reshape(-1, 3)
        axes.plot(ways[:, 0], ways[:, 1], color=_USER, linewidth=2, label="way in the drop")
    for number, place in enumerate(start if numbered and len(start) <= _MAX_NUMBERED_USERS else ()):
        axes.annotate(
            str(number),
            tuple(place[:2]),
            (5, 4),
            textcoords="offset points",
            color=_USER,
            fontsize="small",
        )
