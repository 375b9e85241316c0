"""The commands that draw: plot and site."""

from pathlib import Path
from typing import Annotated

import typer

import linksim
from linksim.cli import common
from linksim.errors import InputError
from linksim.files.text import printable

PictureOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A new .png, .svg or .pdf file.")
]


def plot(
    run: common.RunArgument,
    metric: Annotated[str, typer.Option(metavar="NAME", help="The metric to draw.")] = "min_rate",
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="curve, cdf or map. A run has only a cdf.")
    ] = None,
    x: Annotated[str | None, typer.Option("--x", metavar="KEY", help="The key across.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="KEY", help="The key up a map.")] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="RUN", help="A scheme, a folder, or a value.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Draw only the points with this.")
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Give it once for each curve, in the legend's order."),
    ] = None,
    out: PictureOption = None,
) -> None:
    """Draw a sweep's or a run's metric, for a journal's column."""
    from linksim import units
    from linksim.report.cdfs import OF_USERS
    from linksim.report.maps import is_a_map
    from linksim.report.plots import plot_study
    from linksim.scenario.text.command_line import parse_setting
    from linksim.study.analysis.point_lookup import schemes_of
    from linksim.study.results import as_sweep

    study = as_sweep(linksim.load(run))
    named = baseline not in (None, *schemes_of(study))
    is_folder = named and (Path(baseline or "").exists() or not units.split(baseline or ""))
    against = linksim.load(baseline or "") if is_folder else baseline
    measured = metric in study.points[0].metrics
    only_a_cdf = not study.varied or (metric in OF_USERS and not measured)
    kind = kind or ("cdf" if only_a_cdf else "map" if is_a_map(study) else "curve")
    name = metric if measured or metric in OF_USERS else "plot"
    path = common.new_file(out, (run if run.is_dir() else run.parent) / f"{name}.png")
    chosen = dict(map(parse_setting, where or ()))
    plot_study(
        study,
        metric,
        path,
        kind=kind,
        x=x,
        y=y,
        baseline=against,
        where=chosen,
        labels=label or None,
    )
    for note in study.notes:
        common.say(f"Note: {note}")
    print(printable(str(path)))


def site(
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    drop: Annotated[int, typer.Option(metavar="N", help="Show this drop's users.")] = 0,
    out: PictureOption = None,
) -> None:
    """Draw a scenario's BS, surfaces, users and paths."""
    from linksim.report import canvas
    from linksim.report.site import plot_site, site_settings
    from linksim.scenario.rules.site_validity import site_notes
    from linksim.scenario.scenario import require_drop

    chosen = linksim.Scenario(common.scenario_values(scenario, settings))
    if site_settings(chosen.to_dict()) is None:
        raise InputError("your own channels give no positions, so there is no site to draw")
    path = common.new_file(out, Path("site.png"))
    canvas.save(plot_site(chosen, require_drop(chosen, drop)), path)
    for note in site_notes(chosen):
        common.say(f"Note: {note}")
    print(printable(str(path)))
