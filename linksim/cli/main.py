"""The `linksim` command: its subcommands, and how errors become exit codes."""

import io
import sys
import warnings
from typing import Annotated

import typer

from linksim.cli import common, files, log, pictures, simulate, worst
from linksim.errors import InputError, LinksimError
from linksim.files.text import cause
from linksim.kernels.loading import announcing
from linksim.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    simulate.run,
    simulate.sweep,
    simulate.compare,
    simulate.reproduce,
    pictures.plot,
    pictures.site,
    worst.worst,
    files.report,
    files.init,
):
    app.command()(command)
app.add_typer(log.app, name="log")
app.add_typer(files.export_app, name="export")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"linksim {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Simulate a RIS-assisted multi-user downlink, event by event."""


def main(arguments: list[str] | None = None) -> None:
    """Exits 0 when done, 1 on a failed check or drop, 2 on bad input, 130 when interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), announcing(common.say):
            warnings.showwarning = lambda message, *_, **__: common.say(f"Warning: {message}")
            try:
                app(arguments, prog_name="linksim")
            finally:
                sys.stdout.flush()
    except LinksimError as error:
        common.say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError as error:
        common.say(f"Error: out of memory ({error}); lower the sizes")
        sys.exit(2)
    except BrokenPipeError:
        common.close_output()
    except OSError as error:
        common.say(f"Error: {error.filename or 'output'}: {cause(error)}")
        sys.exit(2)
