"""The commands that make files: init, report and export."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import linksim
from linksim.cli import common
from linksim.files.atomic import write_text
from linksim.files.text import printable

export_app = typer.Typer(help="Export results, channels or a data set.", no_args_is_help=True)


def init(
    preset: Annotated[
        str | None,
        typer.Argument(
            metavar="[PRESET]",
            help="ideal, wired, uart, lossy-wireless, liquid-crystal, nr-repeater, single-user, "
            "room or street.",
        ),
    ] = None,
) -> None:
    """Print a commented scenario to start from."""
    from linksim.scenario.text.template import template

    sys.stdout.write(template(preset))


def report(
    run: common.RunArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .html file.")] = None,
) -> None:
    """Write one self-contained HTML page for a run or a sweep."""
    from linksim.report.page import render_page

    folder = run.parent if run.is_file() else run
    path = common.new_file(out, folder / "report.html")
    write_text(path, render_page(linksim.load(folder), folder))
    print(printable(str(path)))


@export_app.command()
def results(
    run: common.RunArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .mat file.")] = None,
) -> None:
    """Write a run's or a sweep's metrics for MATLAB."""
    whole = linksim.load(run)
    path = common.new_file(out, (run if run.is_dir() else run.parent) / "results.mat")
    whole.to_mat(path)
    print(printable(str(path)))


@export_app.command()
def channels(
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    file_format: Annotated[
        str, typer.Option("--format", metavar="NAME", help="mat, mat73, npz or npy.")
    ] = "mat",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here. Else a new folder in logs/.")
    ] = None,
) -> None:
    """Write a scenario's channels and designs, and a scenario that reads them back."""
    chosen = linksim.Scenario(common.scenario_values(scenario, settings))
    with common.output_folder(out, "channels") as folder:
        print(printable(str(linksim.export_channels(chosen, folder, file_format.lower()))))


@export_app.command()
def dataset(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .npz, .h5 or .mat file.")],
    scenario: common.ScenarioArgument = None,
    settings: common.SetOption = None,
    workers: common.WorkersOption = None,
) -> None:
    """Write each block's pilots, true channels, estimate and design, for learning."""
    from linksim.api.dataset import write_dataset

    write_dataset(linksim.Scenario(common.scenario_values(scenario, settings)), out, workers, True)
    print(printable(str(out)))
