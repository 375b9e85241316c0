"""`run` and `sweep`."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from linksim.api.results import Result, Study
from linksim.scenario import derived
from linksim.scenario.scenario import Scenario, given_values, require_drop, require_scenario
from linksim.scenario.values.mistakes import Mistakes
from linksim.study.analysis.notes import notes_of
from linksim.study.grid import Vary, point_labels, point_scenarios, point_values
from linksim.study.results import library_versions
from linksim.study.running.engine import Engine, Job, Watcher
from linksim.study.running.finished_jobs import points_of, raise_failures, warn_of_protocols
from linksim.study.running.stopping import StopRule
from linksim.study.running.workers import check_choice
from linksim.study.storing import outputs
from linksim.study.storing.store import open_store
from linksim.study.storing.temporary_store import TemporaryStore


def run(
    scenario: Scenario,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    drop: int | None = None,
    samples: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a scenario. Nothing is printed, and nothing is written without `out`.

    out: a folder for summary.json, blocks.csv and events.jsonl. Finished drops there are reused.
    workers: local processes; all cores unless given. scheduler: a Dask address instead.
    drop: run this one drop alone, as a failure's replay does.
    samples: keep each drop's metrics in `result.samples`.
    progress: show the plan and a progress bar on standard error.
    """
    drops = range(require_scenario(scenario).drops)
    check_choice(workers, scheduler)
    if drop is not None:
        drop = require_drop(scenario, drop)
        drops = range(drop, drop + 1)
    job = Job.of(0, scenario, drops, samples)
    kind = "run" if drop is None else f"replay of drop {drop}"
    folder, temporary = None if out is None else Path(out), TemporaryStore()
    with open_store(folder, kind, [job.work], outputs.RUN_FILES) as store:
        with _watcher(progress, []) as watcher:
            log_from = drops.start if store else None
            Engine([job], store, StopRule(), watcher, log_from, temporary).execute(
                workers, scheduler
            )
        (point,) = points_of([job], [{}], store or temporary)
        result = Result(
            **{field.alias: getattr(point, field.name) for field in attrs.fields(type(point))},
            scenario=scenario.to_dict(),
            notes=notes_of([job]) + (store.notes if store else []),
            versions=dict(library_versions()),
        )
        if folder and store:
            outputs.write_run(folder, result, job, store)
    warn_of_protocols([job])
    raise_failures([job], [result], result)
    return result


def sweep(
    scenario: Scenario,
    vary: Vary,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    precision: float | str | None = None,
    metric: str = "min_rate",
    errors: int | str | None = None,
    samples: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate a scenario at many points. They share their channels, so comparisons are paired.

    vary: {key: values} for a grid, or a list of {key: value} for keys that move together.
    precision: stop a point once `metric`'s interval is within this share of its mean.
    errors: stop a point once it has seen this many bit errors.
    The other arguments are those of `run`; `out` gets summary.json and points.csv.
    """
    base = given_values(require_scenario(scenario))
    mistakes, scenarios = Mistakes(), []
    with mistakes.noted():
        grid = point_values(vary)
        scenarios = point_scenarios(base, grid)
    with mistakes.noted():
        check_choice(workers, scheduler)
    with mistakes.noted():
        may_record = any(map(derived.may_record, scenarios or [scenario]))
        rule = StopRule.of(precision, errors, metric, may_record)
    mistakes.raise_any()
    labels = point_labels(scenarios, grid)
    jobs = [Job.of(i, point, range(point.drops), samples) for i, point in enumerate(scenarios)]
    folder, temporary = None if out is None else Path(out), TemporaryStore()
    with open_store(folder, "sweep", [job.work for job in jobs], outputs.SWEEP_FILES) as store:
        with _watcher(progress, labels) as watcher:
            Engine(jobs, store, rule, watcher, None, temporary).execute(workers, scheduler)
        points = points_of(jobs, labels, store or temporary)
        notes = notes_of(jobs) + rule.notes(points[0].metrics) + (store.notes if store else [])
        study = Study(scenario.to_dict(), points, notes, dict(library_versions()))
        if folder and store:
            store.note_order()
            outputs.write_sweep(folder, study)
    warn_of_protocols(jobs)
    raise_failures(jobs, points, study)
    return study


def _watcher(
    progress: bool, points: Sequence[dict[str, object]]
) -> contextlib.AbstractContextManager[Watcher | None]:
    if not progress:
        return contextlib.nullcontext()
    from linksim.report.progress import ProgressBar

    return ProgressBar(points)
