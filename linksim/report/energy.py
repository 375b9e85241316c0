"""Where the energy went: a bar for each point, cut into what drew the power."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from linksim.arrays import Array
from linksim.measures.columns import POWER_PARTS
from linksim.report import canvas
from linksim.study.results import Point, counted_rows

MAX_BARS = 24
_NAMES = {
    "data": "the BS's data",
    "pilots": "the users' pilots",
    "amplifiers": "the surface's amplifiers",
    "bs": "the BS and its antennas",
    "users": "the users' circuits",
    "surface": "controllers and elements",
    "processor": "computing",
    "backhaul": "messages",
}


def mean_powers(point: Point) -> Array:
    """In watts, for each of POWER_PARTS. They add up to `power_spent`."""
    totals, blocks = np.zeros(len(POWER_PARTS)), 0
    for rows in counted_rows(point):
        totals, blocks = totals + np.nansum(rows["power_w"], axis=(0, 1)), blocks + rows.size
    return totals / max(blocks, 1)


def energy_figure(powers: Array, names: Sequence[str]) -> Figure:
    """`powers` has each point's `mean_powers` as a row."""
    axes, places = canvas.new_axes(6, max(3.4, 2 + 0.25 * len(powers))), range(len(powers))
    for index, part in enumerate(POWER_PARTS):
        if (own := powers[:, index]).any():
            label = _NAMES[part] + (f", {own[0]:.3g} W" if len(powers) == 1 else "")
            before, colour = powers[:, :index].sum(1), canvas.PALETTE[index]
            axes.barh(places, own, 0.7, left=before, color=colour, label=label)
    axes.set_yticks(places, names)
    axes.set(xlabel="Mean power (W)", ylim=(len(powers), -1))
    figure = canvas.figure_of(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure
