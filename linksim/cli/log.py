"""`linksim log`: looking into a run's events."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from linksim.cli import common
from linksim.errors import InputError, LinksimError
from linksim.files.text import printable
from linksim.trace.reader import BadLine, Log
from linksim.trace.select import Selection

app = typer.Typer(help="Inspect a run's log of protocol events.", no_args_is_help=True)

DropOption = Annotated[int | None, typer.Option(metavar="N", min=0, help="This drop, from 0.")]
BlockOption = Annotated[int | None, typer.Option(metavar="N", min=0, help="This block, from 0.")]
CellOption = Annotated[int | None, typer.Option(metavar="N", min=0, help="This cell, from 0.")]
FromOption = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="From this time in the drop, as in 3ms."),
]
ToOption = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Up to this time.")]


def _time(flag: str, text: str | None) -> int | None:
    from linksim.scenario.values.kinds import Quantity, read_as
    from linksim.units import TIME

    return None if text is None else round(1e9 * float(read_as(flag, text, Quantity(TIME, 0, 1e9))))


@contextlib.contextmanager
def opened(run: Path, as_stored: bool = False) -> Iterator[Log]:
    """The log. A field of the wrong kind becomes an error that names its line."""
    log = Log(run, as_stored)
    try:
        yield log
    except InputError:
        raise
    except BrokenPipeError:
        common.close_output()
    except (KeyError, TypeError, ValueError, ArithmeticError) as error:
        raise log.fault(
            f"cannot use the log up to here ({error!r}); try `linksim log check`"
        ) from None


@app.command()
def show(
    run: common.RunArgument,
    drop: DropOption = None,
    block: BlockOption = None,
    cell: CellOption = None,
    entity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="bs, irs, backhaul, medium, link, frame, protocol or user."
        ),
    ] = None,
    event: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An event, like bs.design, or a family, like backhaul."),
    ] = None,
    since: FromOption = None,
    until: ToOption = None,
    packet: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="This packet, and its codewords.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON lines.")] = False,
) -> None:
    """List events."""
    from linksim.report.wording import fields_text
    from linksim.trace.writer import json_line

    window = _time("--from", since), _time("--to", until)
    selection = Selection(drop, block, entity or (), event or (), *window, packet, cell)
    columns = "{:>6} {:>5} {:>15}  {:<8}  {:<16}  {}"
    count, quiet = 0, None
    with opened(run, as_stored=True) as log:
        for count, item in enumerate(selection.of(log), 1):
            if as_json:
                sys.stdout.write(json_line(item) + "\n")
                continue
            if count == 1:
                print(columns.format("drop", "block", "time", "entity", "event", "fields"))
            cells = item["drop"], item["block"], f"{item['t_ns'] / 1e6:.6f} ms", item["entity"]
            line = columns.format(*cells, item["event"], fields_text(item)).rstrip()
            print(line if line.isprintable() else printable(line).replace("\n", "\\n"))
        quiet = _first_quiet_block(log.start, drop, block)
    if not count:
        common.say("No events match.")
    if quiet:
        common.say(
            f"From drop {quiet[0]}, block {quiet[1]} on, blocks log only block.end. For all of a "
            f"drop: linksim run {run} --drop N --set log.detail_blocks={quiet[2]}"
        )


def _first_quiet_block(
    start: dict[str, Any], drop: int | None, block: int | None
) -> tuple[int, int, int] | None:
    """Its drop and number, and the blocks in a drop, if the choice reaches that far."""
    blocks, detailed = start["scenario"]["blocks"], start["scenario"]["log"]["detail_blocks"]
    last_drop = start["drops"] - 1 if drop is None else drop - start["first_drop"]
    if last_drop * blocks + (blocks - 1 if block is None else block) < detailed:
        return None
    return start["first_drop"] + detailed // blocks, detailed % blocks, blocks


@app.command()
def stats(run: common.RunArgument, as_json: common.JsonOption = False) -> None:
    """Show how the blocks' time was spent, and percentiles of the RIS control delay."""
    from linksim.report.tables import stats_text
    from linksim.trace.stats import log_stats

    with opened(run) as log:
        figures = log_stats(log)
    if as_json:
        common.print_json(figures)
    else:
        print(stats_text(figures))


@app.command()
def check(run: common.RunArgument, as_json: common.JsonOption = False) -> None:
    """Audit a run from its log alone. Exits 1 at the first violation, and names its line."""
    from linksim.trace.check import check_log

    try:
        counts = check_log(Log(run))
    except BadLine as breach:
        if as_json:
            common.print_json({"passed": False, "breach": str(breach)})
        raise LinksimError(str(breach)) from None
    if as_json:
        common.print_json({"passed": True, **counts})
    else:
        print(
            f"Passed: {counts['events']:,} events in {counts['blocks']:,} blocks, "
            f"{counts['detailed_blocks']:,} of them logged and audited in full."
        )


@app.command()
def timeline(
    run: common.RunArgument,
    drop: DropOption = None,
    block: BlockOption = None,
    cell: CellOption = None,
    since: FromOption = None,
    until: ToOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .png, .svg or .pdf file.")
    ] = None,
) -> None:
    """Draw the timeline of one block, by default the first, with a row for each entity."""
    from linksim.report.canvas import save
    from linksim.report.timeline import plot_block

    window = _time("--from", since), _time("--to", until)
    with opened(run) as log:
        drop = log.start["first_drop"] if drop is None else drop
        block = (window[0] or 0) // log.start["timing"]["block"] if block is None else block
        path = common.new_file(out, log.path.parent / f"timeline-drop{drop}-block{block}.png")
        figure = plot_block(log, drop, block, *window, cell)
    save(figure, path)
    print(printable(str(path)))


@app.command()
def export(
    run: common.RunArgument,
    drop: DropOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .json file.")] = None,
) -> None:
    """Write a trace to open in Perfetto."""
    from linksim.trace.perfetto import write_trace

    with opened(run) as log:
        path = common.new_file(out, log.path.parent / "trace.json")
        write_trace(path, log.start, Selection(drop=drop).of(log))
    print(printable(str(path)))
