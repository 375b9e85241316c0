"""Options and output that several commands share."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from linksim.errors import InputError
from linksim.files.atomic import json_text, refuse_existing
from linksim.files.text import cause, printable

ScenarioArgument = Annotated[
    str | None,
    typer.Argument(metavar="[SCENARIO]", help="A TOML file or a preset. With none, the defaults."),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="An earlier output folder.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in backhaul.latency=2ms."),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. All cores unless given.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Write here, and resume what is here. Else a new folder in logs/."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def say(message: str) -> None:
    """Everything but the result goes to standard error."""
    print(printable(message), file=sys.stderr)


def close_output() -> None:
    """A reader such as `head` has what it wanted, so the rest goes nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_json(document: object) -> None:
    sys.stdout.write(json_text(document))


def scenario_values(source: str | None, settings: list[str] | None) -> dict[str, Any]:
    """The file's keys with --set over them. Their mistakes show once they make a Scenario."""
    from linksim.scenario.keys import attempt_values, read_values
    from linksim.scenario.text.command_line import parse_setting
    from linksim.scenario.text.loading import read_scenario
    from linksim.scenario.values.mistakes import Mistaken

    values: dict[str, Any] = {}
    for setting in settings or ():
        try:
            values |= attempt_values(dict([parse_setting(setting)]))
        except InputError as error:
            values[setting] = Mistaken(str(error))
    try:
        return ({} if source is None else read_scenario(source)) | values
    except InputError as error:
        # Without the file, nothing can be said of how the keys go together.
        return read_values({"": Mistaken(str(error))} | values)


@contextlib.contextmanager
def output_folder(out: Path | None, kind: str) -> Iterator[Path]:
    """`out`, or a new folder under logs/, which goes again if nothing was written to it."""
    folder = out or _new_folder(kind)
    try:
        yield folder
    except KeyboardInterrupt:
        say(f"Interrupted. To resume, run the same command with --out {folder}")
        raise
    finally:
        if out is None:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _new_folder(kind: str) -> Path:
    name = f"{datetime.now():%Y%m%d-%H%M%S}-{kind}"
    try:
        Path("logs").mkdir(exist_ok=True)
        for attempt in itertools.count(1):
            folder = Path("logs", name if attempt == 1 else f"{name}-{attempt}")
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
    except OSError as error:
        raise InputError(
            f"cannot write in logs/: {cause(error)}; choose a place with --out"
        ) from None
    return folder


def new_file(out: Path | None, default: Path) -> Path:
    """`out` if it is free; with none, `default` or the first free name like it."""
    if out is not None:
        refuse_existing(out)
        return out
    numbered = (default.with_stem(f"{default.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([default], numbered) if not path.exists())
