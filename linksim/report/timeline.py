"""One block as a picture: a lane for each entity, and arrows for messages."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from linksim.errors import InputError
from linksim.report import canvas
from linksim.trace.reader import Log
from linksim.trace.select import Selection
from linksim.trace.shapes import COLOURS, Shape, lanes, shapes

_HEIGHT = 0.56
_LEGEND = {"lost": "lost, failed, missed, abandoned", "data": "data, acknowledgement",
           "note": "note, record"}  # fmt: skip
_MAX_OUTLINED_SPANS = 150


def plot_block(
    log: Log, drop: int, block: int, from_ns: int | None, to_ns: int | None, cell: int | None = None
) -> Figure:
    """Times count from the drop's start, as in the log. The window is the block unless given."""
    length = log.start["timing"]["block"]
    begins = block * length if from_ns is None else from_ns
    ends = (block + 1) * length if to_ns is None else to_ns
    if begins >= ends:
        raise InputError(f"the window from {begins / 1e6:g} ms to {ends / 1e6:g} ms is empty")
    # Earlier blocks' messages may cross into this one, and its own into later ones.
    found = [
        shape
        for shape in shapes(log.start, Selection(drop=drop, cell=cell).of(log))
        if shape.start <= ends and shape.end >= begins and shape.lane != "frame"
    ]
    if not any(begins // length <= shape.event["block"] <= (ends - 1) // length for shape in found):
        raise InputError(
            f"{log.path} has no detailed events for drop {drop}, block {block}; choose an earlier "
            "one, raise log.detail_blocks, or run that drop alone with --drop"
        )
    window = begins / 1e6, ends / 1e6
    names = lanes(log.start, cell)
    axes = canvas.new_axes(10, min(1.5 + 0.38 * len(names), 20))
    _draw(axes, found, names)
    margin = 0.005 * (window[1] - window[0])
    axes.set(xlim=(window[0] - margin, window[1] + margin), ylim=(len(names) - 0.4, -0.6))
    axes.set_yticks(range(len(names)), names)
    axes.set_xlabel("Time from the drop's start (ms)")
    first, last = begins // length, (ends - 1) // length
    which = f"block {first}" if first == last else f"blocks {first} to {last}"
    axes.set_title(f"Drop {drop}, {which}", loc="left", fontsize="medium")
    axes.grid(axis="y", alpha=0.25)
    axes.set_axisbelow(True)
    kinds = {shape.kind for shape in found}
    handles = [Patch(color=c, label=_LEGEND.get(k, k)) for k, c in COLOURS.items() if k in kinds]
    figure = canvas.figure_of(axes)
    figure.legend(
        handles=handles, loc="outside upper right", ncols=5, frameon=False, fontsize="small"
    )
    return figure


def _draw(axes: Axes, found: Sequence[Shape], names: list[str]) -> None:
    spans: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for shape in found:
        start, end = shape.start / 1e6, shape.end / 1e6
        if shape.to_lane is None:
            spans.setdefault((shape.lane, shape.kind), []).append((start, end - start))
            continue
        target, colour = (end, names.index(shape.to_lane)), COLOURS[shape.kind]
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.plot((start, end), (names.index(shape.lane), target[1]), color=colour, linewidth=1.2)
        if shape.kind == "lost":
            axes.plot(*target, "x", color=colour, markersize=8, markeredgewidth=2)
        else:
            # Only the head: an annotation would vanish when its tail leaves the window.
            tail = (end - 0.05 * (end - start), 0.95 * target[1] + 0.05 * names.index(shape.lane))
            axes.annotate("", target, tail, arrowprops=arrow)
    for (lane, kind), listed in spans.items():
        bottom, colour = names.index(lane) - _HEIGHT / 2, COLOURS[kind]
        edge = 0.4 if len(listed) < _MAX_OUTLINED_SPANS else 0
        lasting = [span for span in listed if span[1]]
        axes.broken_barh(
            lasting, (bottom, _HEIGHT), facecolor=colour, edgecolor="w", linewidth=edge
        )
        instants = [start for start, width in listed if not width]
        axes.vlines(instants, bottom, bottom + _HEIGHT, color=colour, linewidth=1.2)
