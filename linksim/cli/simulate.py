"""The commands that simulate: run, sweep, compare and reproduce."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import linksim
from linksim.cli import common
from linksim.errors import DropError, InputError

if TYPE_CHECKING:
    from linksim.api.results import Result, Study

WithoutIrsOption = Annotated[
    bool, typer.Option("--without-irs", help="The fair baseline: no RIS, best pilot length.")
]


def run(
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    out: common.OutOption = None,
    drop: Annotated[
        int | None, typer.Option(metavar="N", help="Run this drop alone, and show its traceback.")
    ] = None,
    point: Annotated[
        int | None,
        typer.Option(metavar="N", help="Where SCENARIO is a sweep's folder: its point N."),
    ] = None,
    without_irs: WithoutIrsOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Simulate one scenario."""
    from linksim.scenario.values.mistakes import Mistakes
    from linksim.study.running.workers import check_choice

    mistakes = Mistakes()
    with mistakes.noted():
        if point is None and not (scenario and os.path.isdir(scenario)):  # noqa: PTH112 (never raises)
            chosen = linksim.Scenario(common.scenario_values(scenario, settings))
        else:
            chosen = _stored_scenario(scenario, point).set(common.scenario_values(None, settings))
    with mistakes.noted():
        check_choice(workers, scheduler)
    mistakes.raise_any()
    chosen = linksim.without_irs(chosen, workers=workers) if without_irs else chosen
    with common.output_folder(out, "run") as folder:
        _conclude(
            lambda: linksim.run(
                chosen, out=folder, workers=workers, scheduler=scheduler, drop=drop, progress=True
            ),
            folder,
            as_json,
            traceback=drop is not None,
        )


def _stored_scenario(folder: str | None, point: int | None) -> "linksim.Scenario":
    from linksim.study.results import data_of

    if folder is None or (not Path(folder).is_dir() and Path(folder).suffix != ".json"):
        raise InputError("--point needs a sweep's folder: linksim run FOLDER --point N")
    whole = linksim.load(folder)
    if not isinstance(whole, linksim.Study):
        if point:
            raise InputError(f"{folder} holds a run, which has no points; leave out --point")
        return data_of(whole).scenario()
    if point not in range(len(whole.points)):
        raise InputError(f"{folder} holds a sweep; give --point, from 0 to {len(whole.points) - 1}")
    return whole.points[point or 0].scenario


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=V1,V2", help="A key's values, or a range START:STOP:STEP."),
    ],
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    out: common.OutOption = None,
    precision: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Stop a point when --metric is this precise, as in 2%."),
    ] = None,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For --precision, --without-irs and the table; by default min_rate.",
        ),
    ] = None,
    errors: Annotated[
        str | None, typer.Option(metavar="N", help="Stop a point at this many bit errors.")
    ] = None,
    without_irs: WithoutIrsOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Simulate a scenario over a grid of values."""
    from linksim.api.baseline import sweep_without_irs
    from linksim.api.runner import Execution
    from linksim.scenario.values.mistakes import Mistakes
    from linksim.study.running.stopping import StopRule
    from linksim.study.running.workers import check_choice

    mistakes = Mistakes()
    with mistakes.noted():
        base, axes = _grid(common.scenario_values(scenario, settings), vary)
    with mistakes.noted():
        check_choice(workers, scheduler)
    with mistakes.noted():
        rule = StopRule.of(precision, errors, "min_rate" if metric is None else metric, False)
    mistakes.raise_any()
    if without_irs and (fixed := {"irs.elements", "training.pilot_symbols"} & set(axes)):
        raise InputError(f"--without-irs sets {min(fixed)}, so --vary cannot; leave one out")
    with common.output_folder(out, "sweep") as folder:

        def simulate() -> "Study":
            if without_irs:
                how = Execution.of(folder, workers, scheduler, progress=True)
                return sweep_without_irs(base, axes, metric, how, rule)
            return linksim.sweep(
                base, axes, out=folder, workers=workers, scheduler=scheduler,
                precision=precision, metric=rule.metric, errors=errors, progress=True,
            )  # fmt: skip

        _conclude(simulate, folder, as_json, lead=metric)


def compare(
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=V1,V2", help="The points, as in sweep.")
    ] = None,
    tune: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME:]KEY=A,B", help="Values to choose from, for all or one scheme."
        ),
    ] = None,
    scheme: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME:KEY=VALUE", help="A further scheme's key. Repeat it for more."),
    ] = None,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="The metric that tuning optimises.")
    ] = "min_rate",
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    out: common.OutOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compare the RIS with a baseline without one, each at its best settings."""
    from linksim.api.comparison import compare_schemes
    from linksim.api.runner import Execution
    from linksim.cli.schemes import parse_schemes
    from linksim.report.tables import gain_table
    from linksim.scenario.values.mistakes import Mistakes
    from linksim.study.results import lead_metric
    from linksim.study.tuning.schemes import NO_SURFACE

    mistakes = Mistakes()
    with mistakes.noted():
        base, axes = _grid(common.scenario_values(scenario, settings), vary or [])
    with mistakes.noted():
        schemes, shared = parse_schemes(scheme or [], tune or [])
    mistakes.raise_any()
    with common.output_folder(out, "compare") as folder:
        how = Execution.of(folder, workers, scheduler, progress=True)

        def gains(study: "Study") -> str:
            lead = lead_metric(study, metric)
            measured = any(
                p.metrics[lead].mean for p in study.points if p.values["scheme"] == NO_SURFACE
            )
            return gain_table(study, lead, NO_SURFACE).text() if measured else ""

        _conclude(
            lambda: compare_schemes(base, schemes, axes, shared, metric, how),
            folder,
            as_json,
            more=gains,
        )


def _grid(
    values: dict[str, Any], vary: list[str]
) -> tuple["linksim.Scenario", dict[str, list[object]]]:
    """The scenario need only be valid at the points, so the first of them stands for it."""
    from linksim.scenario.keys import sound_values
    from linksim.scenario.text.command_line import parse_axis
    from linksim.scenario.values.mistakes import Mistakes
    from linksim.study.grid import point_scenarios, point_values

    mistakes, axes, grid = Mistakes(), dict[str, list[object]](), [dict[str, Any]()]
    values = sound_values(values, mistakes)
    for text in vary:
        with mistakes.noted():
            name, listed = parse_axis(text)
            if axes.setdefault(name, listed) is not listed:
                raise InputError(f"--vary names {name} twice; list all its values in one")
    with mistakes.noted():
        grid = point_values(axes) if axes else grid
    with mistakes.noted(doubted=mistakes.keys_named()):
        # Once all else is sound, the sweep itself checks the other points.
        chosen = grid if mistakes.messages else grid[:1]
        base = point_scenarios(values, chosen)[0] if grid[0] else linksim.Scenario(values)
    mistakes.raise_any()
    return base, axes


def _conclude(
    simulate: Callable[[], "Result | Study"],
    folder: Path,
    as_json: bool,
    lead: str | None = None,
    traceback: bool = False,
    more: Callable[["Study"], str] | None = None,
) -> None:
    """Print the result. If a drop failed, print what came before it, and then fail."""
    from linksim.report.tables import run_table, sweep_table

    failure = None
    try:
        whole = simulate()
    except DropError as error:
        if error.partial is None:
            raise
        whole, failure = error.partial, error
    if as_json:
        common.print_json(whole.to_dict())
    else:
        table = sweep_table(whole, lead) if isinstance(whole, linksim.Study) else run_table(whole)
        further = more(whole) if more and isinstance(whole, linksim.Study) and not failure else ""
        print(*filter(None, [table.text(), further]), sep="\n\n", flush=True)
    for note in whole.notes:
        common.say(f"Note: {note}")
    common.say(f"Saved in {folder}")
    if failure:
        if traceback:
            common.say(failure.__notes__[0])
        raise failure


def reproduce(
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIGURE]...",
            help="Such as fig2a or fig8; with none, all nine. Also jiang, bjornson, saggese, "
            "nerini and zhang.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer drops, wider intervals.")] = False,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    out: common.OutOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Reproduce the figures of Nadeem et al. (2020), and compare with the published values."""
    from linksim.papers.reproduce import agreement_table, reproduce_figures

    with common.output_folder(out, "reproduce") as folder:
        summary = reproduce_figures(figures or [], quick, folder, workers, scheduler, common.say)
        if as_json:
            common.print_json(summary)
        else:
            print(agreement_table(summary), flush=True)
        common.say(f"Saved in {folder}")
