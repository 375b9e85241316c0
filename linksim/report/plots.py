"""`Study.plot` and `linksim plot`: which kind of figure, on which points, against what."""

from collections.abc import Mapping
from pathlib import Path

from attrs import evolve
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from linksim.errors import InputError
from linksim.measures.metrics import Metric, require_metric
from linksim.report import canvas
from linksim.report.cdfs import OF_USERS, draw_cdfs
from linksim.report.curves import draw_curves, draw_level
from linksim.report.fonts import add_fallbacks
from linksim.report.labels import NAMES, curve_labels, in_plot_units
from linksim.report.maps import draw_map
from linksim.report.renaming import Labels, Renaming
from linksim.scenario.values.kinds import Choice, read_as
from linksim.study.analysis.baselines import Level, levels_of, points_against, scheme_named
from linksim.study.analysis.fairness import has_no_irs
from linksim.study.analysis.point_lookup import schemes_of
from linksim.study.results import SCHEME, Point, Sweep

KINDS = ("curve", "cdf", "map")


def plot_study(
    study: Sweep,
    metric: str,
    path: Path | None = None,
    *,
    kind: str = "curve",
    x: str | None = None,
    y: str | None = None,
    baseline: object = None,
    where: Mapping[str, object] | None = None,
    axes: Axes | None = None,
    labels: Labels | None = None,
) -> Figure:
    kind = read_as("kind", "curve" if kind == "curves" else kind, Choice(KINDS))
    measured = study.points[0].metrics
    of_users = [name for name in OF_USERS if name != "goodput" or "sum_goodput" in measured]
    require_metric(metric, [*measured, *of_users] if kind == "cdf" else measured)
    if path is not None:
        canvas.check_picture_path(path)
    if kind != "cdf" and not study.varied:
        raise InputError(
            f"a run varies no key, so it has no {kind}; ask for the kind 'cdf', or sweep"
        )
    if (y is not None and kind != "map") or (x is not None and kind == "cdf"):
        raise InputError(f"a {kind} has no axis for the key {y or x}; leave it out")
    points, scheme = points_against(study, where or {}, baseline), scheme_named(study, baseline)
    held_against = metric if metric in measured else None
    levels = [] if baseline is None else levels_of(study, points, held_against, baseline)
    name = "no RIS" if any(map(has_no_irs, levels)) else "baseline"
    renaming = Renaming(labels, [*schemes_of(study), *([name] if levels else [])])
    study, name = evolve(study, points=points), canvas.literal(scheme or name)
    with canvas.drawing(axes) as axes:
        earlier = set(axes.get_children())
        curves: list[Artist] = []
        if kind == "map":
            means = [_measured(level, metric).mean for level in levels]
            named = any(isinstance(level, Point) for level in levels)
            draw_map(axes, study, metric, x, y, means, renaming.of(name) if named else "")
        elif kind == "cdf":
            _draw_cdfs(axes, study, metric, levels, name)
            curves = _curves_since(axes, earlier)[: len(points)]
        else:
            x = draw_curves(axes, study, metric, x)
            curves = _curves_since(axes, earlier)
            if len({_measured(level, metric) for level in levels}) == 1:
                draw_level(axes, _measured(levels[0], metric), name)
            elif levels:
                along = baseline.varied if isinstance(baseline, Sweep) else study.varied[1:]
                draw_curves(axes, _along(study, levels, [x, *along]), metric, x, name)
        if labels is not None:
            _rename(axes, renaming, curves, earlier)
        if kind != "map":
            axes.grid(alpha=0.3)
        canvas.add_legend(axes, beneath=kind == "map")
    figure = canvas.figure_of(axes)
    add_fallbacks(figure)
    if path is not None:
        canvas.save(figure, path)
    return figure


def _curves_since(axes: Axes, earlier: set[Artist]) -> list[Artist]:
    return [line for line in axes.lines if line not in earlier and canvas.is_curve(line)]


def _rename(axes: Axes, renaming: Renaming, curves: list[Artist], earlier: set[Artist]) -> None:
    """What was in the user's axes before keeps its label."""
    entries = axes.get_legend_handles_labels()[0]
    others = [entry for entry in entries if entry not in earlier and entry not in curves]
    renaming.relabel(curves, others)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_gid() == NAMES:
            renaming.retick(axis)
    renaming.check()


def _measured(level: Level, metric: str) -> Metric:
    found = level.metrics[metric] if isinstance(level, Point) else Metric(level, None, None)
    return in_plot_units(metric, found)


def _along(study: Sweep, levels: list[Level], names: list[str]) -> Sweep:
    """The baseline's points, labelled with the sweep's values of these keys."""
    points = {}
    for point, level in zip(study.points, levels, strict=True):
        values = {name: point.values[name] for name in names if name in point.values}
        if isinstance(level, Point):
            points[repr(values)] = evolve(level, values=values)
    return evolve(study, points=list(points.values()))


def _draw_cdfs(axes: Axes, study: Sweep, metric: str, levels: list[Level], name: str) -> None:
    distinct = list({id(level): level for level in levels}.values())
    points = [level for level in distinct if isinstance(level, Point)]
    shown = [SCHEME] if points and SCHEME in points[0].values else []
    told = curve_labels(evolve(study, points=points), shown) if points else []
    names = [", ".join(filter(None, [name, label])) for label in told]
    draw_cdfs(axes, study, metric, list(zip(points, names, strict=True)))
    if distinct and not points:
        axes.axvline(
            _measured(distinct[0], metric).mean or 0, color="black", linestyle=":", label=name
        )
