import csv
import json
from pathlib import Path

import attrs
import pytest

import linksim
from linksim.papers.agreement import Comparison, MatchesClosedForm, RootMeanSquare, Within
from linksim.papers.figures import FIGURES, is_theory
from linksim.papers.other_papers import OTHER_PAPERS
from linksim.papers.reproduce import judge
from linksim.papers.surface_papers import SURFACE_PAPERS


@pytest.mark.parametrize("name", ["fig2a", "fig2b", "fig3a", "fig3b"])
def test_closed_forms_give_the_papers_theory_curves_but_for_its_erratum(name):
    figure = FIGURES[name]
    curves = {curve: values for curve, values in figure.plotted().items() if is_theory(curve)}
    assert len(curves) in (2, 6)
    for curve, values in curves.items():
        for x, paper in values.items():
            erratum = (curve, x) == ("ls-dft theory S=11", 0.05)
            scenario = linksim.Scenario(figure.keys(curve, x) | {"drops": 1})
            predicted = linksim.predict_nmse(scenario)[figure.metric]
            assert predicted == pytest.approx(paper + erratum, rel=1e-9)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in ("fig2a", "fig7")))
        for name in FIGURES
    ],
)
def test_every_curve_is_run_drawn_and_judged(name, cli, monkeypatch):
    figure = attrs.evolve(FIGURES[name], drops=(2, 2))
    monkeypatch.setitem(FIGURES, name, figure)
    # A few points of each curve, to keep this quick.
    few = {c: dict(list(v.items())[:: len(v) // 4][:4]) for c, v in figure.plotted().items()}
    monkeypatch.setattr(type(figure), "plotted", lambda _: few)
    outcome = cli("reproduce", name, "--quick", "--workers", 1, "--out", "out", "--json")
    assert outcome.code == 0
    with Path(f"out/{name}.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["curve", "x", "paper", "mean", "low", "high"]
    assert len(rows) == sum(map(len, few.values())) - 2 * (name == "fig7")
    assert {found["curve"] for found in json.loads(outcome.out)["figures"][name]} == set(few)
    assert Path(f"out/{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("mean", "status"), [(1.09, "agrees"), (1.14, "within interval"), (0.84, "miss")]
)
@pytest.mark.parametrize("rule", [Within(0.1), RootMeanSquare(0.1)])
def test_verdicts(rule, mean, status):
    assert rule([Comparison(0, 1, mean, mean - 0.05, mean + 0.05)]).status == status


@pytest.mark.parametrize(("theory", "status"), [(1.19, "agrees"), (1.21, "miss")])
def test_one_closed_form_is_held_to_the_plain_interval(theory, status):
    assert MatchesClosedForm(1)([Comparison(0, 0, 1, 0.8, 1.2, theory)]).status == status


@pytest.mark.parametrize(("x", "cause"), [(0.05, "18.18"), (0.1, "not known")])
def test_a_cause_is_given_only_where_it_is_known(x, cause):
    (found,) = judge(FIGURES["fig3a"], {"ls-dft theory S=11": [Comparison(x, 1, 2)]})
    assert found["status"] == "miss"
    assert cause in found["cause"]


@pytest.mark.slow
def test_the_other_papers_agree_within_their_intervals(cli, monkeypatch):
    for name in ("jiang", "saggese"):
        monkeypatch.setitem(OTHER_PAPERS, name, attrs.evolve(OTHER_PAPERS[name], drops=(25, 25)))
    outcome = cli("reproduce", *OTHER_PAPERS, "--quick", "--workers", 1, "--out", "out", "--json")
    findings = json.loads(outcome.out)["figures"]
    assert [len(findings[name]) for name in OTHER_PAPERS] == [2, 5, 2]
    assert {found["status"] for found in findings["bjornson"]} == {"agrees"}
    assert "miss" not in {found["status"] for rows in findings.values() for found in rows}
    for name, points in zip(OTHER_PAPERS, (14, 20, 10), strict=True):
        assert len(Path(f"out/{name}.csv").read_text().splitlines()) == points + 1
        assert Path(f"out/{name}.png").stat().st_size > 10_000


def test_the_papers_on_other_surfaces_agree_within_their_intervals(cli, monkeypatch):
    for name, figure in SURFACE_PAPERS.items():
        monkeypatch.setitem(SURFACE_PAPERS, name, attrs.evolve(figure, drops=(20, 20)))
    outcome = cli("reproduce", *SURFACE_PAPERS, "--quick", "--workers", 1, "--out", "out", "--json")
    findings = json.loads(outcome.out)["figures"]
    assert [len(findings[name]) for name in SURFACE_PAPERS] == [4, 2]
    assert "miss" not in {found["status"] for rows in findings.values() for found in rows}
