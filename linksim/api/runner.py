"""`run` and `sweep`."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from linksim.api.results import Result, Study
from linksim.scenario import derived, keys
from linksim.scenario.scenario import (
    Scenario,
    given_values,
    require_drop,
    require_scenario,
    tuning_of,
    with_tuning,
)
from linksim.scenario.values.mistakes import Mistakes
from linksim.study.analysis.fairness import warn_of_outdated_baselines
from linksim.study.analysis.notes import notes_of
from linksim.study.grid import Vary, point_labels, point_scenarios, point_values
from linksim.study.results import SCHEME, library_versions
from linksim.study.running.engine import Engine, Job, Watcher
from linksim.study.running.finished_jobs import points_of, raise_failures, warn_of_protocols
from linksim.study.running.stopping import StopRule
from linksim.study.running.workers import check_choice
from linksim.study.storing import outputs
from linksim.study.storing.store import open_store
from linksim.study.storing.temporary_store import TemporaryStore


@attrs.frozen
class Execution:
    """Where work runs, where it is kept, and whether it shows itself."""

    folder: Path | None
    workers: int | None
    scheduler: str | None
    progress: bool

    @classmethod
    def of(
        cls,
        out: str | os.PathLike[str] | None,
        workers: int | None,
        scheduler: str | None,
        progress: bool,
    ) -> "Execution":
        check_choice(workers, scheduler)
        return cls(None if out is None else Path(out), workers, scheduler, progress)

    def watcher(
        self, points: Sequence[dict[str, object]], tuning: bool = False
    ) -> contextlib.AbstractContextManager[Watcher | None]:
        if not self.progress:
            return contextlib.nullcontext()
        from linksim.report.progress import ProgressBar

        return ProgressBar(points, tuning)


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
    """Run a scenario's Monte Carlo drops. Nothing is printed, and nothing written without `out`.

    out: a folder for summary.json, blocks.csv and events.jsonl. Finished drops there are reused.
    workers: local processes; all cores unless given. scheduler: a Dask address instead.
    drop: run this one drop alone, for example to reproduce a failure.
    samples: keep each drop's metrics in `result.samples`.
    progress: show the plan and a progress bar on standard error.
    """
    drops = range(require_scenario(scenario).drops)
    how = Execution.of(out, workers, scheduler, progress)
    warn_of_outdated_baselines([scenario])
    if drop is not None:
        drop = require_drop(scenario, drop)
        drops = range(drop, drop + 1)
    job = Job.of(0, scenario, drops, samples)
    kind = "run" if drop is None else f"replay of drop {drop}"
    folder, temporary = how.folder, TemporaryStore()
    with open_store(folder, kind, [job.work], outputs.RUN_FILES) as store:
        with how.watcher([]) as watcher:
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

    vary: {key: values} for a grid, or a list of {key: value} for keys that vary together.
    precision: stop a point once `metric`'s 95% confidence interval is within this fraction of
        its mean.
    errors: stop a point once it has seen this many bit errors.
    The other arguments are those of `run`; `out` gets summary.json and points.csv.
    """
    base = given_values(require_scenario(scenario))
    mistakes, scenarios = Mistakes(), []
    with mistakes.noted():
        grid = point_values(vary)
        scenarios = point_scenarios(base, grid)
    with mistakes.noted():
        how = Execution.of(out, workers, scheduler, progress)
    with mistakes.noted():
        may_record = any(map(derived.may_record, scenarios or [scenario]))
        rule = StopRule.of(precision, errors, metric, may_record)
    mistakes.raise_any()
    if tuning := tuning_of(scenario):
        unvaried = tuple(name for name in tuning.chosen if not any(name in at for at in grid))
        scenarios = [with_tuning(s, attrs.evolve(tuning, chosen=unvaried)) for s in scenarios]
    warn_of_outdated_baselines(scenarios)
    return run_points(scenario, scenarios, point_labels(scenarios, grid), how, rule, samples)


def run_points(
    base: Scenario,
    scenarios: Sequence[Scenario],
    labels: Sequence[dict[str, Any]],
    how: Execution,
    rule: StopRule,
    samples: bool = False,
    first_notes: Sequence[str] = (),
) -> Study:
    """A sweep, or a comparison if the labels name schemes."""
    kind, temporary = "comparison" if SCHEME in labels[0] else "sweep", TemporaryStore()
    jobs = [Job.of(i, point, range(point.drops), samples) for i, point in enumerate(scenarios)]
    with open_store(how.folder, kind, [job.work for job in jobs], outputs.SWEEP_FILES) as store:
        with how.watcher(labels) as watcher:
            Engine(jobs, store, rule, watcher, None, temporary).execute(how.workers, how.scheduler)
        points = [
            attrs.evolve(point, changes=_changes(base, scenario, point.values))
            for point, scenario in zip(
                points_of(jobs, labels, store or temporary), scenarios, strict=True
            )
        ]
        notes = [*first_notes, *notes_of(jobs), *rule.notes(points[0].metrics)]
        notes += store.notes if store else []
        study = Study(base.to_dict(), points, notes, dict(library_versions()))
        if store:
            store.note_order()
            outputs.write_sweep(store.folder, study)
    warn_of_protocols(jobs, depth=4)
    raise_failures(jobs, points, study)
    return study


def _changes(base: Scenario, point: Scenario, labels: dict[str, Any]) -> dict[str, Any] | None:
    """None where the labels tell them all."""
    before, now = given_values(base), given_values(point)
    names = [name for name in before | now if before.get(name) != now.get(name)]
    if SCHEME not in labels and not tuning_of(point) and set(names) <= set(labels):
        return None
    return {name: keys.to_json(keys.value_of(point, name)) for name in names}
