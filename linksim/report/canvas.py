"""What all pictures share: their look, their curves with bands, and how they are saved."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from linksim.errors import InputError
from linksim.files.atomic import replacing
from linksim.files.text import printable
from linksim.measures.metrics import Metric
from linksim.report.fonts import add_fallbacks

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C564B",
           "#7F7F7F", "#9467BD")  # fmt: skip
CURVE = "curve"
BASELINE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 0.9}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^D<>PX*hp"
_LOOSE, _UNSEEN = 4, "no errors seen"
# IEEE's column. It refuses the Type 3 fonts that Matplotlib would embed.
_COLUMN_INCHES, _POINTS = (3.5, 2.6), 8
_COLUMN: Any = {"font.size": _POINTS, "lines.linewidth": 1.1, "figure.dpi": 300}
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "linksim"}
_NOTEBOOK_DPI = 200
_MAX_LEGEND, _INSIDE_CHARACTERS, _ROW_CHARACTERS = 24, 60, 64
# Without dates and random ids, equal pictures give equal bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


class Picture(Figure):
    """It needs no display and no closing, shows itself in a notebook, and embeds real fonts."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        add_fallbacks(self)  # The user may have added text since it was drawn.
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=_NOTEBOOK_DPI)
        return picture.getvalue(), {"width": min(int(150 * self.get_figwidth()), 900)}


def new_axes(width: float = 7.0, height: float = 4.3) -> Axes:
    axes = Picture(figsize=(width, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


@contextlib.contextmanager
def drawing(axes: Axes | None) -> Iterator[Axes]:
    """The user's axes, or new ones in a figure as wide as a journal's column."""
    if axes is not None:
        yield axes
        return
    with matplotlib.rc_context(_COLUMN):
        axes = new_axes(*_COLUMN_INCHES)
        axes.tick_params(which="both", labelsize=_POINTS)
        yield axes


def is_curve(artist: Artist) -> bool:
    return str(artist.get_gid()).startswith(CURVE)


def curves_on(axes: Axes) -> int:
    return sum(map(is_curve, axes.lines))


def curve_style(index: int) -> dict[str, Any]:
    """Dashes and markers tell curves apart where there is no colour."""
    return {
        "gid": f"{CURVE}{index}",
        "color": PALETTE[index % len(PALETTE)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "markerfacecolor": "white" if index % 2 else None,
    }


def add_legend(axes: Axes, beneath: bool = False) -> None:
    """Beneath the axes if asked, and in a figure of our own where it would cover the curves."""
    labels = axes.get_legend_handles_labels()[1]
    figure, longest = figure_of(axes), max(map(len, labels), default=0)
    ours = isinstance(figure, Picture) and figure.get_figwidth() == _COLUMN_INCHES[0]
    for legend in list(figure.legends) if ours else ():
        legend.remove()
    if not 0 < len(labels) <= _MAX_LEGEND:
        return
    if beneath and not ours:
        # Past the ticks and the axis's label, which are about three lines of text.
        line = axes.xaxis.label.get_fontproperties().get_size_in_points()
        lower = offset_copy(axes.transAxes, figure, y=-3.2 * line, units="points")
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=lower,
            ncols=max(_ROW_CHARACTERS // (longest + 5), 1),
            frameon=False,
            fontsize="small",
        )
        return
    if not ours or (len(labels) * longest <= _INSIDE_CHARACTERS and not beneath):
        axes.legend(fontsize=_POINTS - 1 if ours else "small", handlelength=2.8)
        return
    if inside := axes.get_legend():
        inside.remove()
    columns = max(min(_ROW_CHARACTERS // (longest + 9), len(labels)), 1)
    figure.set_figheight(_COLUMN_INCHES[1] + 0.15 * -(-len(labels) // columns))
    figure.legend(
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=_POINTS - 1,
        handlelength=2.8,
        columnspacing=1,
    )


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure


def literal(text: str) -> str:
    """The user's text, kept from Matplotlib's maths parser."""
    return printable(text).replace("$", r"\$")


def draw_curve(
    axes: Axes, x: Sequence[float], metrics: Sequence[Metric], logarithmic: bool, **style: Any
) -> None:
    """A line with its band.

    On a log axis, a far upper bound would read as an error floor. So a mean of zero is marked on
    the axis's lower edge, and a loose interval is a thin whisker and no band.
    """
    mean, low, high = np.array([(m.mean, m.low, m.high) for m in metrics], dtype=float).T
    places, unseen = np.array(x), (mean == 0) & logarithmic
    (line,) = axes.plot(x, np.where(unseen, np.nan, mean), **style)
    colour = line.get_color()
    loose = (high > _LOOSE * mean) & logarithmic
    if logarithmic:
        low = np.where(low > 0, low, mean / 10)
    axes.fill_between(x, np.where(loose, np.nan, low), high, color=colour, alpha=0.18, linewidth=0)
    if (shown := loose & ~unseen).any():
        axes.vlines(places[shown], low[shown], high[shown], colour, ":", linewidth=0.7, alpha=0.6)
    if (shown := unseen & (high > 0)).any():
        edge: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "clip_on": False,
            "label": f"_{_UNSEEN}",
        }
        axes.plot(
            places[shown], 0.012 + 0 * high[shown], "v", color=colour, ms=5, mfc="none", **edge
        )


def explain_bounds(axes: Axes) -> None:
    """A legend entry for the marks on the lower edge, if any were drawn."""
    if (
        any(line.get_label() == f"_{_UNSEEN}" for line in axes.lines)
        and _UNSEEN not in axes.get_legend_handles_labels()[1]
    ):
        axes.plot([], [], "v", color="grey", mfc="none", label=_UNSEEN)


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path} must end in {', '.join(_METADATA)}")


def save(figure: Figure, path: Path) -> None:
    check_picture_path(path)
    suffix = path.suffix.lower()
    with replacing(path) as temporary, matplotlib.rc_context(_SAVING):
        figure.savefig(
            temporary, format=suffix[1:], dpi=max(figure.dpi, 130), metadata=_METADATA[suffix]
        )
