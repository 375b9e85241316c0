"""The files in a run's or a sweep's folder. The summary is written last."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from linksim.arrays import Array
from linksim.files.atomic import json_text, replacing, write_csv, write_text
from linksim.scenario.derived import Timing
from linksim.scenario.places import has_heights
from linksim.study.analysis.tables import COUNTS, point_columns, user_columns
from linksim.study.results import SUMMARY_NAME, Run, Sweep, records_of
from linksim.study.running.batch import Batch
from linksim.study.running.engine import Job, cover
from linksim.study.storing.rows import row_type
from linksim.study.storing.store import Store
from linksim.trace.events import LOG_NAME
from linksim.trace.writer import json_line
from linksim.version import FORMAT

RUN_FILES = (SUMMARY_NAME, "blocks.csv", LOG_NAME)
SWEEP_FILES = (SUMMARY_NAME, "points.csv")


def write_run(folder: Path, result: Run, job: Job, store: Store) -> None:
    timing = Timing.of(job.scenario)
    done = job.drops[: result.drops]

    def batches() -> Iterator[Batch]:
        return (store.load(0, span) for span, _ in cover(done, store.spans(0)))

    wanted = (
        result.metrics,
        records_of(result),
        has_heights(job.scenario),
        bool(job.scenario.cells.offsets),
    )
    empty = np.zeros((0, 1), row_type(job.scenario.users.count))
    tables = (user_columns(batch.rows, *wanted) for batch in batches())
    header = list(user_columns(empty, *wanted))
    write_csv(folder / "blocks.csv", header, (row for table in tables for row in _rows(table)))
    start = {
        "event": "run.start",
        "format": FORMAT,
        "scenario": result.scenario,
        "first_drop": done.start,
        "drops": len(done),
        "timing": attrs.asdict(timing),
    }
    with replacing(folder / LOG_NAME) as temporary, temporary.open("wb") as file:
        file.write(f"{json_line(start)}\n".encode())
        file.writelines(batch.log for batch in batches())
    write_text(folder / SUMMARY_NAME, json_text(result.to_dict()))


def _rows(columns: dict[str, Array]) -> Iterator[tuple[object, ...]]:
    cells = {name: values.tolist() for name, values in columns.items()}
    for name in COUNTS:
        cells[name] = [int(value) if value == value else None for value in cells[name]]
    return zip(*cells.values(), strict=True)


def write_sweep(folder: Path, study: Sweep) -> None:
    columns = point_columns(study)
    write_csv(folder / "points.csv", list(columns), zip(*columns.values(), strict=True))
    write_text(folder / SUMMARY_NAME, json_text(study.to_dict()))
