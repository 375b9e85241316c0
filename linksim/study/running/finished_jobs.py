"""From a finished job to what the user is told: its point, its warnings and its failure."""

import os
import re
import shlex
import subprocess
import warnings
from collections.abc import Sequence
from typing import Any

from linksim.errors import DropError, LinksimWarning
from linksim.scenario import keys
from linksim.scenario.own_code.plugins import Plugin, name_of
from linksim.scenario.scenario import Scenario, given_values, tuning_of
from linksim.scenario.text.command_line import setting_text
from linksim.study import trained_drops
from linksim.study.analysis.notes import SYMPTOM_NOTES
from linksim.study.results import Failure, Point, Run, Sweep
from linksim.study.running.engine import Job
from linksim.study.storing.point_data import Folder, Live
from linksim.study.storing.store import Store
from linksim.study.storing.temporary_store import TemporaryStore


def points_of(
    jobs: Sequence[Job], labels: Sequence[dict[str, Any]], kept: TemporaryStore | Store
) -> list[Point]:
    """All of them name the same metrics."""
    names = {name for job in jobs for name in job.tally.metrics()}
    place = kept if isinstance(kept, TemporaryStore) else Folder(kept.folder)
    points = []
    for job, values in zip(jobs, labels, strict=True):
        slot = job.index if isinstance(kept, TemporaryStore) else kept.slot(job.index)
        points.append(
            _point_of(job, values, names, Live(job.scenario, job.tally.drops, place, slot))
        )
    return points


def _point_of(job: Job, values: dict[str, Any], names: set[str], data: Live) -> Point:
    crash, tally = job.crash, job.tally
    failure = Failure(crash.drop, crash.error, _replay(job.scenario, crash.drop)) if crash else None
    assert job.stopped is not None
    tuning = tuning_of(job.scenario)
    chosen = tuning.still_chosen(given_values(job.scenario)) if tuning else []
    return Point(
        values, tally.metrics(names), tally.drops, job.stopped, tally.counts["fallbacks"],
        failure, samples=tally.samples(), data=data,
        tuned={name: data.known(name) for name in chosen},
        tuned_for=tuning.metric if tuning and chosen else None,
    )  # fmt: skip


def _replay(scenario: Scenario, drop: int) -> str:
    """A shell command; or Python, where the scenario holds the user's functions."""
    given = given_values(scenario)
    if any(isinstance(value, Plugin) for value in given.values()):
        items = ", ".join(
            f"{name!r}: {name_of(v.function) if isinstance(v, Plugin) else repr(keys.to_json(v))}"
            for name, v in given.items()
        )
        return f"linksim.run(linksim.Scenario({{{items}}}), drop={drop})"
    settings = (f"--set {_quoted(setting_text(name, value))}" for name, value in given.items())
    return " ".join(["linksim run", *settings, f"--drop {drop}"])


def _quoted(word: str) -> str:
    """Double quotes where they will do, since cmd.exe knows no others."""
    if re.fullmatch(r"[\w.=+/:-]+", word, re.ASCII):
        return word
    if not re.search(r"""["$`\\!%]""", word):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def warn_of_protocols(jobs: Sequence[Job], depth: int = 3) -> None:
    """These spoil the numbers, and a script may never read its notes."""
    for name in ("patterns_adapt", "leaked"):
        if any(job.tally.counts[name] for job in jobs):
            warnings.warn(SYMPTOM_NOTES[name], LinksimWarning, stacklevel=depth)
    if any(trained_drops.NOTE in job.notes for job in jobs):
        warnings.warn(trained_drops.NOTE, LinksimWarning, stacklevel=depth)


def raise_failures(jobs: Sequence[Job], points: Sequence[Point], whole: Run | Sweep) -> None:
    """One error for all that failed, with each distinct fault once."""
    failures: dict[tuple[int, str], Failure] = {}
    for point in points:
        if point.failure:
            failures.setdefault((point.failure.drop, point.failure.error), point.failure)
    if not failures:
        return
    lines = [
        f"drop {failure.drop} failed: {failure.error}\nReplay it with: {failure.replay}"
        for failure in failures.values()
    ]
    if isinstance(whole, Sweep):
        failed = sum(point.failure is not None for point in points)
        lines.append(f"{failed} of {len(points)} points stopped at a failed drop.")
    error = DropError("\n".join(lines))
    error.partial = whole
    error.add_note(next(job.crash.traceback for job in jobs if job.crash))
    raise error
