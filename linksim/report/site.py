"""A site from above: the BS, the surfaces with their normals, the users and their paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np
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
_DRAWN_KEYS = ("seed", "blocks", "frame.", "bs.", "irs.", "users.", "channel.direct.blocked")
_MAX_NUMBERED_USERS = 16


def site_settings(scenario: Mapping[str, Any]) -> Settings | None:
    """From a result's scenario, which may name files and functions that are gone.

    None where channel files leave the places unknown.
    """
    if scenario["channel"].get("files", {}).get("statistics") == "file":
        return None
    values = {k: v for k, v in keys.flatten(scenario).items() if k.startswith(_DRAWN_KEYS)}
    return keys.build(Settings, keys.read_values(values))


def plot_site(settings: Settings, drop: int) -> Figure:
    users, bs = settings.users, places.antennas(settings.bs)
    walkers = UserPositions.drawn(users, Streams(settings.seed, drop).open)
    start, end = walkers.start, walkers.at(settings.blocks * settings.frame.coherence_time)
    surfaces = places.surfaces(settings.irs, settings.bs) if settings.irs.elements else None
    axes = canvas.new_axes(7, 5)
    everything = [bs.centres, start, end, *([surfaces.centres] if surfaces else [])]
    if not users.positions:
        everything.append(region := places.region(users))
        size = np.ptp(region, axis=0)
        axes.add_patch(
            Rectangle(
                (region[0, 0], region[0, 1]),
                size[0],
                size[1],
                color=_USER,
                alpha=0.08,
                label="users' region",
            )
        )
    scale = max(np.ptp(np.vstack(everything)[:, :2], axis=0).max(), 1.0)
    if not settings.channel.direct.blocked:
        _draw_links(axes, bs.centres, start, "direct link", color="grey", linestyle=":")
    if surfaces:
        _draw_reflections(axes, surfaces, bs.centres, start, settings.irs.element == "aperture")
        _draw_arrays(axes, surfaces, "IRS", _SURFACE, scale)
    _draw_arrays(axes, bs, "BS", _BS, scale)
    _draw_users(axes, start, end)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"The site from above, in drop {drop}", loc="left", fontsize="medium")
    reach = np.vstack(everything)[:, :2]
    axes.update_datalim([reach.min(0) - 0.1 * scale, reach.max(0) + 0.1 * scale])
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    figure = canvas.figure_of(axes)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    return figure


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
        if name == "IRS" and np.hypot(*normal[:2]) > 0.1:
            tip = centre[:2] + 0.08 * scale * normal[:2]
            axes.annotate(
                "", tuple(tip), tuple(centre[:2]), arrowprops={"arrowstyle": "-|>", "color": colour}
            )
        text = (
            name
            + f" {number}" * (len(arrays.centres) > 1)
            + f", {centre[2]:g} m up" * bool(centre[2])
        )
        side = -1 if name == "BS" or normal[1] > 0 else 1
        axes.annotate(
            text, tuple(centre[:2]), (0, (18 + 11 * (number % 2)) * side),
            textcoords="offset points", ha="center",
            va="center", color=colour, fontsize="small",
        )  # fmt: skip


def _draw_users(axes: Axes, start: Array, end: Array) -> None:
    axes.plot(start[:, 0], start[:, 1], "o", color=_USER, markersize=5, label="user")
    if (end != start).any():
        ways = np.stack([start, end, np.nan * end], axis=1).reshape(-1, 3)
        axes.plot(ways[:, 0], ways[:, 1], color=_USER, linewidth=2, label="way in the drop")
    for number, place in enumerate(start if len(start) <= _MAX_NUMBERED_USERS else ()):
        axes.annotate(
            str(number),
            tuple(place[:2]),
            (5, 4),
            textcoords="offset points",
            color=_USER,
            fontsize="small",
        )
