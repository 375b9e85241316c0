"""The user's own labels for curves."""

from pathlib import Path

import pytest
from helpers import QUICK, run
from matplotlib.figure import Figure

import linksim
from linksim import InputError

SCHEMES = {"a": {}, "a, eager": {"data.policy": "eager"}, "bare": {"irs.elements": 0}}


@pytest.fixture(scope="module")
def study():
    vary = {"backhaul.latency": [0, "5 ms"], "bs.power": [1, 10]}
    return linksim.compare(linksim.Scenario(QUICK), SCHEMES, vary, workers=1)


def legend(figure):
    box = figure.axes[0].get_legend() or figure.legends[0]
    return [text.get_text() for text in box.texts]


@pytest.mark.parametrize("kind", ["curve", "cdf"])
def test_a_list_names_the_curves_in_order_and_may_go_on_to_the_baseline(study, kind):
    where = {"bs.power": 1} | ({"backhaul.latency": 0} if kind == "cdf" else {})
    options = {"kind": kind, "where": where, "baseline": "bare"}
    assert legend(study.plot(labels=["x", "y"], **options)) == ["x", "y", "bare"]
    assert legend(study.plot(labels=["x", "x", "z"], **options)) == ["x", "x", "z"]


def test_a_dict_renames_a_whole_label_or_the_scheme_in_it(study):
    labels = {"a": "Wait", "a, eager, power = 10 W": "Loud", "bare": "None"}
    assert legend(study.plot(baseline="bare", labels=labels)) == [
        "Wait, power = 1 W",
        "Wait, power = 10 W",
        "a, eager, power = 1 W",
        "Loud",
        "None, power = 1 W",
        "None, power = 10 W",
    ]


def test_a_dict_reaches_schemes_along_an_axis_and_a_maps_baseline(study):
    axes = study.plot(x="scheme", labels={"bare": "None"}).axes[0]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["a", "a, eager", "None"]
    figure = study.plot(kind="map", where={"scheme": "a"}, baseline="bare", labels={"bare": "None"})
    assert legend(figure) == ['below "None"']


def test_earlier_curves_keep_their_labels_and_text_stays_text():
    result, axes = run(QUICK), Figure().subplots()
    result.plot(axes=axes, labels="_first")
    figure = result.plot(path="a.png", axes=axes, labels=["$\\frac$\x1b"])
    assert legend(figure) == ["\N{ZERO WIDTH SPACE}_first", r"\$\frac\$\x1b"]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["x"], r'got 1, but the figure has 3 curves \("a", "a, eager", "bare"\)'),
        ({"bear": "x"}, "no label .bear.; did you mean bare"),
        ([1, 2, 3], "must be texts"),
        ({"x", "y", "z"}, "a list or a dict"),
    ],
)
def test_refusals(study, labels, words):
    with pytest.raises(InputError, match=words):
        study.plot(path="a.png", where={"bs.power": 1}, labels=labels)
    assert not Path("a.png").exists()


def test_the_command_takes_a_label_for_each_curve(cli):
    run(QUICK, out="run")
    assert cli("plot", "run", "--label", "N=4, mine", "--out", "a.svg").code == 0
    assert "N=4, mine" in Path("a.svg").read_text()
    refused = cli("plot", "run", "--label", "a", "--label", "b")
    assert (refused.code, "has 1 curve" in refused.err) == (2, True)
