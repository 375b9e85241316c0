"""`linksim reproduce`: a sweep for each figure, then its picture, its CSV and its findings."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from attrs import asdict

from linksim.api.prediction import predict_nmse
from linksim.api.runner import sweep
from linksim.errors import InputError, nearest_hint
from linksim.files.atomic import json_text, refuse_existing, remove_partials, write_csv, write_text
from linksim.files.claim import claiming
from linksim.papers.agreement import STATUSES, Comparison
from linksim.papers.figures import FIGURES, KNOWN_CAUSES, Keys, PaperFigure, is_theory
from linksim.papers.other_papers import OTHER_PAPERS
from linksim.papers.picture import draw_figure
from linksim.papers.surface_papers import SURFACE_PAPERS
from linksim.report.tables import Table
from linksim.scenario.scenario import Scenario
from linksim.study.results import SUMMARY_NAME, library_versions
from linksim.study.running.workers import check_choice
from linksim.version import FORMAT

_COLUMNS = ("x", "paper", "mean", "low", "high")
_SWEEPS = "sweeps"

Curves = dict[str, list[Comparison]]


def reproduce_figures(
    names: Sequence[str],
    quick: bool,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    say: Callable[[str], None],
) -> dict[str, Any]:
    """Write everything to `folder`, and return the summary. Finished drops there are reused."""
    figures = [_figure(name) for name in dict.fromkeys(names)] or list(FIGURES.values())
    check_choice(workers, scheduler)
    if not (folder / _SWEEPS).exists():
        refuse_existing(folder / SUMMARY_NAME)
    for figure in figures:
        if not (folder / _SWEEPS / figure.study).exists():
            refuse_existing(folder / f"{figure.name}.csv", folder / f"{figure.name}.png")
    with claiming(folder, _SWEEPS):
        remove_partials(folder, "*")
        return _reproduce(figures, quick, folder, workers, scheduler, say)


def _reproduce(
    figures: Sequence[PaperFigure],
    quick: bool,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    say: Callable[[str], None],
) -> dict[str, Any]:
    findings = {}
    for number, figure in enumerate(figures, 1):
        say(f"{figure.name} ({number} of {len(figures)})")
        curves = _compare(figure, quick, folder / _SWEEPS / figure.study, workers, scheduler)
        rows = (
            [curve, *(getattr(point, column) for column in _COLUMNS)]
            for curve, points in curves.items()
            for point in points
        )
        write_csv(folder / f"{figure.name}.csv", ["curve", *_COLUMNS], rows)
        draw_figure(figure, curves, folder / f"{figure.name}.png")
        findings[figure.name] = list(judge(figure, curves))
    summary = {
        "format": FORMAT,
        "scenario": Scenario().to_dict(),
        "quick": quick,
        "figures": findings,
        "versions": library_versions(),
    }
    write_text(folder / SUMMARY_NAME, json_text(summary))
    return summary


def _figure(name: str) -> PaperFigure:
    known = FIGURES | OTHER_PAPERS | SURFACE_PAPERS
    if name.lower() not in known:
        raise InputError(f"there is no figure {name!r}; {nearest_hint(name, known)}")
    return known[name.lower()]


def _compare(
    figure: PaperFigure, quick: bool, out: Path, workers: int | None, scheduler: str | None
) -> Curves:
    points: list[tuple[str, float, float, Keys]] = [
        (curve, x, paper, keys | {"drops": figure.drops_at(paper, quick)})
        for curve, values in figure.plotted().items()
        for x, paper in values.items()
        if (keys := figure.keys(curve, x)) is not None
    ]
    # Some points are one scenario, as a curve with no IRS is at every N.
    distinct = {repr(keys): keys for curve, _, _, keys in points if not is_theory(curve)}
    study = sweep(
        Scenario(), list(distinct.values()), out=out, workers=workers, scheduler=scheduler,
        progress=True,
    )  # fmt: skip
    measured = dict(zip(distinct, study.points, strict=True))
    curves: Curves = {}
    for curve, x, paper, keys in points:
        theory = None
        if figure.metric.startswith("nmse"):
            # Gains are fixed here, so every drop has the same closed form.
            theory = predict_nmse(Scenario(keys | {"drops": 1}))[figure.metric]
        if is_theory(curve):
            mean, low, high = theory, None, None
        else:
            metric = measured[repr(keys)].metrics[figure.metric]
            mean, low, high = map(figure.as_plotted, (metric.mean, metric.low, metric.high))
        assert mean is not None
        curves.setdefault(curve, []).append(Comparison(x, paper, mean, low, high, theory))
    return curves


def judge(figure: PaperFigure, curves: Curves) -> Iterator[dict[str, Any]]:
    for curve, points in curves.items():
        for rule in figure.rules(curve):
            finding = rule(points)
            explained, cause = KNOWN_CAUSES.get((figure.name, curve), (set(), ""))
            if finding.status != "miss":
                cause = ""
            elif not finding.missed_at or not explained.issuperset(finding.missed_at):
                cause = "not known"
            yield {"curve": curve, **asdict(finding), "cause": cause}


def agreement_table(summary: dict[str, Any]) -> str:
    rows = [
        [name, found["curve"], found["rule"], found["measured"], found["status"], found["cause"]]
        for name, findings in summary["figures"].items()
        for found in findings
    ]
    counts = ", ".join(f"{status}: {sum(row[4] == status for row in rows)}" for status in STATUSES)
    table = Table(["figure", "curve", "asked", "measured", "verdict", "cause"], rows)
    return f"{table.text()}\n\nOf {len(rows)} checks, {counts}"
