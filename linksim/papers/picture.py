"""Our curves over the paper's points."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from linksim.measures.metrics import Metric, meaning_of
from linksim.papers.agreement import Comparison
from linksim.papers.figures import PaperFigure, is_theory
from linksim.report import canvas

_LOWEST_BER = 1e-6


def draw_figure(
    figure: PaperFigure, curves: Mapping[str, Sequence[Comparison]], path: Path
) -> None:
    meaning = meaning_of(figure.metric)
    whole = Figure(figsize=(8.6, 4.8), layout="constrained")
    labels = figure.x_label if isinstance(figure.x_label, dict) else {"": figure.x_label}
    panels = dict(zip(labels, whole.subplots(1, len(labels), squeeze=False)[0], strict=True))
    simulated = [name for name in curves if not is_theory(name)]
    for name, points in curves.items():
        theory, axes = is_theory(name), panels.get(name) or panels[""]
        colour = canvas.PALETTE[simulated.index(name.replace(" theory", ""))]
        canvas.draw_curve(
            axes,
            [point.x for point in points],
            [Metric(point.mean, point.low, point.high) for point in points],
            meaning.logarithmic,
            color=colour,
            linestyle="--" if theory else "-",
            linewidth=1.2,
            label=None if theory else name,
        )
        plotted = [point for point in points if point.paper or not meaning.logarithmic]
        axes.plot(
            [point.x for point in plotted],
            [point.paper for point in plotted],
            "+" if theory else "o",
            color=colour,
            markersize=4,
            mfc="none",
        )
    for name, axes in panels.items():
        _dress(axes, figure, labels[name])
    title = figure.title or f"Figure {figure.name.removeprefix('fig')}"
    whole.axes[0].set_title(title, loc="left", fontsize="medium")
    key = [
        Line2D([], [], color="grey", label="linksim, 95% band"),
        Line2D([], [], color="grey", marker="o", mfc="none", ls="", label="the paper"),
    ]
    if len(simulated) < len(curves):
        key.append(Line2D([], [], color="grey", marker="+", ls="--", label="theory: ours, theirs"))
    handles = [*axes.get_legend_handles_labels()[0] * (len(panels) == 1), *key]
    whole.legend(handles=handles, loc="outside right center", frameon=False, fontsize="small")
    canvas.save(whole, path)


def _dress(axes: Axes, figure: PaperFigure, x_label: str) -> None:
    meaning = meaning_of(figure.metric)
    if meaning.logarithmic:
        axes.set_yscale("log")
    if figure.study == "fig2":
        axes.set_xscale("log")
    if figure.metric == "ber":
        axes.set_ylim(_LOWEST_BER, 1)
    if figure.target:
        axes.set_ylim(figure.target - 0.01, figure.target + 0.01)
    axes.set(xlabel=x_label, ylabel=figure.scaled[1] or meaning.axis_label())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    canvas.explain_bounds(axes)
