"""Comparisons: each scheme at its best, chosen on drops that are not reported."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import QUICK, folder_bytes, options
from scipy import stats

import linksim
from linksim import DropError, InputError, LinksimWarning, Scenario
from linksim.study.tuning.race import Race

pytestmark = pytest.mark.usefixtures("one_core")
SMALL = Scenario(QUICK | {"frame.coherence_time": "5 ms"})
NOISY = SMALL.set({"training.noise": 5e-16, "drops": 16})
POLICIES = {"data.policy": ["wait", "bridge"]}
LATENCIES = {"backhaul.latency": ["1 ms", "4 ms"]}
ALONE = {"mine": {}}
PILOTS = "training.pilot_symbols"


def noted(study, words):
    return any(words in note for note in study.notes)


class Scored(linksim.Protocol):
    """It sends nothing, and scores its option under noise that differs from option to option."""

    def patterns(self, block):
        return None

    def serve(self, bs):
        if self.options.x < 0:
            raise ValueError("too small")
        luck = bs.rng.standard_normal(10)[self.options.x]
        bs.record("score", self.options.spread * luck - (self.options.x - 3) ** 2)
        yield from bs.wait(0)


def scored(spread=1.0, **more):
    return SMALL.set(
        {"protocol.name": Scored, "protocol.options": {"spread": spread, "x": 0}} | more
    )


def test_each_point_is_its_own_scenario_on_the_same_drops():
    schemes = {
        "paper": {},
        "sweep": {"protocol.name": "beam-sweep", "tune": {"protocol.beams": [1, 2]}},
        "no surface": {"irs.elements": 0},
    }
    study = linksim.compare(SMALL, schemes, LATENCIES, POLICIES)
    assert [p.values for p in study.points[:3]] == [
        {"scheme": scheme, "backhaul.latency": latency}
        for scheme, latency in (("paper", 0.001), ("paper", 0.004), ("sweep", 0.001))
    ]
    assert study.points[1].tuned == {"data.policy": "bridge"}
    assert set(study.points[2].tuned) == {"data.policy", "protocol.beams"}
    for point in study.points:
        assert (point.scenario.seed, point.drops) == (1, 4)
        assert linksim.run(point.scenario).metrics == point.metrics
    slow = {"backhaul.latency": "4 ms"}
    top, bottom = (study.points[n].metrics["min_rate"].mean for n in (1, 5))
    assert study.gain("min_rate", "paper", "no surface", slow).mean == pytest.approx(
        top / bottom - 1
    )
    assert study.difference("min_rate", "paper", "no surface", slow).mean == pytest.approx(
        top - bottom
    )
    with pytest.raises(InputError, match=r"also give backhaul\.latency"):
        study.gain("min_rate", "paper", "no surface")
    with pytest.raises(InputError, match="no point has scheme = 'none'"):
        study.crossing("min_rate", "backhaul.latency", "none", {"scheme": "paper"})


@pytest.mark.slow
def test_luck_in_tuning_does_not_reach_the_reported_drops():
    """The candidates are equally good, so the best of them has no true lead."""
    choices = {"protocol.options.x": list(range(8))}
    base = scored(1e6, drops=4)
    study = linksim.compare(base, ALONE, {"seed": range(30)}, choices, "score")
    scores = np.array([point.metrics["score"].mean for point in study.points]) / 1e6
    assert abs(scores.mean()) < 4 / (30 * 4) ** 0.5  # Picking among these drops would give 0.71.


@pytest.mark.parametrize(("spread", "most"), [(1e6, 300), (1e-3, 150)])
def test_eight_values_cost_at_most_three_times_the_reported_run(spread, most, monkeypatch):
    drops, serve = [], Scored.serve
    monkeypatch.setattr(Scored, "serve", lambda self, bs: drops.append(1) or serve(self, bs))
    choices = {"protocol.options.x": list(range(8))}
    with warnings.catch_warnings(action="ignore"):
        study = linksim.compare(scored(spread, drops=100), ALONE, tune=choices, metric="score")
    assert 100 < len(drops) <= most
    assert spread > 1 or study.points[0].tuned == {"protocol.options.x": 3}


@pytest.mark.parametrize(
    ("values", "metric", "best", "words"),
    [
        ([1, 2, 3, 5], "score", 3, "metric = '-score' would make it low"),
        ([1, 2, 3, 4], "-score", 1, "the smallest in its list"),
        ([-1, 2, 6], "score", 2, "failed in tuning.*too small"),
        ([2, 3], "scroe", 2, "did you mean score"),
    ],
)
def test_tune_gives_a_scenario_and_warns_of_what_it_met(values, metric, best, words):
    with pytest.warns(LinksimWarning) as told:
        tuned = linksim.tune(scored(0.01), {"protocol.options.x": values}, metric=metric)
    assert tuned == scored(0.01, **{"protocol.options.x": best})
    assert pd.Series([str(warning.message) for warning in told]).str.contains(words).any()


def test_a_cost_is_made_low_and_an_invalid_candidate_is_skipped():
    study = linksim.compare(NOISY, ALONE, tune={PILOTS: [1, 2, 8, 500]}, metric="nmse_cascaded")
    assert study.points[0].tuned == {PILOTS: 8}
    assert noted(study, "cannot keep 2 users' pilots orthogonal")
    assert not noted(study, "in its list")


def test_keys_without_effect_or_at_their_limit_are_at_no_edge():
    study = linksim.compare(SMALL, tune={"protocol.beams": [2, 4], "backhaul.latency": [0, 1e-3]})
    assert not noted(study, "in its list")


def test_with_no_surface_nothing_is_paid_for_one():
    costly = {"training.guard": "0.2 ms", "bs.iteration_time": "1 ms", "irs.switch_time": "0.2 ms"}
    costly |= {"backhaul.latency": "1 ms", "backhaul.rate": 1e5, "backhaul.ack_latency": "1 ms"}
    free, charged = (linksim.compare(NOISY.set(values)) for values in ({}, costly))
    assert charged.points[1].metrics == free.points[1].metrics
    assert charged.points[0].metrics["data_share"].mean < 0.6
    assert linksim.run(linksim.without_irs(NOISY.set(costly))).metrics == (
        linksim.run(linksim.without_irs(NOISY)).metrics
    )
    swept = linksim.sweep(NOISY.set(costly), {"irs.elements": [0, 4]})
    assert noted(swept, "spends time on training.guard and bs.iteration_time")


def test_with_no_surface_the_pilots_are_searched_at_each_point():
    schemes = {"free": {"irs.elements": 0}, "set": {"irs.elements": 0, PILOTS: 2}}
    noises = {"training.noise": [1e-22, 5e-16]}
    study = linksim.compare(NOISY, schemes, noises, {PILOTS: [3, 4]})
    clean, noisy, *fixed = (point.scenario.training.pilot_symbols for point in study.points)
    assert (clean, fixed) == (2, [2, 2])
    lengths = linksim.sweep(study.points[1].scenario, {PILOTS: [4, noisy, 48]}).to_frame()
    assert lengths["min_rate"].idxmax() == 1


def test_the_default_baseline_says_when_it_leaves_the_protocol():
    class NeedsSurface(linksim.Protocol):
        def serve(self, bs):
            bs.held[0]
            yield from super().serve(bs)

    mine = SMALL.set({"protocol.name": NeedsSurface})
    study = linksim.compare(mine)
    assert study.points[1].tuned["protocol.name"] == "paper"
    assert noted(study, "the paper's protocol took the place")
    with pytest.raises(DropError, match="scheme 'bare': every candidate failed"):
        linksim.compare(mine, {"bare": {"irs.elements": 0}})


def test_a_tuned_block_length_keeps_the_drops_duration():
    base = SMALL.set({"blocks": 4, "warmup_blocks": 1, "drops": 2})
    study = linksim.compare(base, ALONE, tune={"frame.coherence_time": ["1 ms", "2.5 ms"]})
    assert (study.points[0].scenario.blocks, study.points[0].scenario.warmup_blocks) == (8, 2)
    assert noted(study, "longer frame.coherence_time is always better")


def test_with_packets_tuning_goes_by_throughput():
    packets = {"link.adaptation": "margin", "traffic.model": "poisson", "traffic.interval": "5 ms"}
    base = SMALL.set(packets | {"blocks": 3, "frame.bandwidth": "1 MHz", "drops": 2})
    study = linksim.compare(base, ALONE, tune={"link.margin": [0, 3]}, metric="min_goodput")
    assert study.points[0].tuned_for == "min_throughput"
    with pytest.warns(LinksimWarning, match="'mine' was tuned for min_throughput"):
        study.gain("min_rate", "mine", "mine")


def test_a_baseline_with_other_methods_warns():
    schemes = {"genie": {"training.estimator": "perfect"}, "joint": {"training.estimator": "joint"}}
    study = linksim.compare(SMALL, schemes | {"none": {"irs.elements": 0}})
    with pytest.warns(LinksimWarning, match=r"another training\.estimator"):
        study.gain("min_rate", "genie", "none")
    with warnings.catch_warnings(action="error"):
        study.gain("min_throughput", "joint", "none")
    summed = linksim.run(linksim.without_irs(SMALL.set({"beamforming.objective": "sum-rate"})))
    with pytest.warns(LinksimWarning) as told:
        study.difference("min_rate", "joint", summed)
    assert "tuned for weighted_rate" in str(told[0].message)
    assert "another beamforming.objective" in str(told[1].message)


def test_a_sweep_over_a_tuned_baseline_warns_where_its_tuning_is_stale():
    bare = linksim.without_irs(SMALL)
    with pytest.warns(LinksimWarning, match=r"tuned at another training\.noise"):
        linksim.sweep(bare, {"training.noise": [1e-18, 5e-16]})
    with pytest.warns(LinksimWarning, match=r"tuned at another bs\.power"):
        linksim.run(bare.set({"bs.power": 1}))
    with warnings.catch_warnings(action="error"):
        linksim.sweep(bare.set({"seed": 2}), LATENCIES)
        linksim.sweep(bare.set({"bs.power": 1}), {PILOTS: [2, 4]})


def test_the_command_tunes_its_baseline_at_each_point(cli):
    values, noises = QUICK | {"frame.coherence_time": "5 ms"}, (1e-22, 5e-16)
    vary = "--vary", "training.noise=1e-22,5e-16", "--vary", "backhaul.latency=0,1"
    assert cli("sweep", *options(values), *vary, "--without-irs", "--out", "bare").code == 0
    points = linksim.load("bare").points
    for point, noise in zip(points, np.repeat(noises, 2), strict=True):
        alone = linksim.without_irs(Scenario(values | point.values))
        assert (point.scenario, point.values["training.noise"]) == (alone, noise)
    assert points[0].tuned[PILOTS] < points[2].tuned[PILOTS]


def test_the_gains_interval_is_fiellers_and_covers():
    def level(block):
        shared, own = np.abs(block.channels[0, :2]) ** 2 / 1e-11
        return {"level": 1 + shared / (1 + shared) + block.noise * 1e11 * own / (1 + own)}

    base = SMALL.set({"metrics.own": level, "drops": 12})
    study = linksim.sweep(base, {"users.noise": [2e-11, 1e-11]}, samples=True)
    gain, (a, b) = study.gain("level", *study.points), (p.samples["level"] for p in study.points)
    for end in (gain.low, gain.high):
        assert stats.ttest_1samp(a - (1 + end) * b, 0).pvalue == pytest.approx(0.05)
    assert gain.low < gain.mean < gain.high


def test_a_gain_in_a_rare_event_allows_for_each_sides_own_interval():
    study = linksim.sweep(SMALL.set({"drops": 30}), {"backhaul.jitter": ["9 ms", "3 ms", 0]})
    often, rarely, never = study.points
    gain = study.gain("late_share", often, rarely)
    assert 0 < gain.low < gain.mean
    assert gain.high + 1 > often.metrics["late_share"].mean / rarely.metrics["late_share"].low
    assert study.gain("late_share", often, never).mean is None
    assert study.gain("late_share", never, often).low == -1


def test_it_is_stored_and_resumes_without_tuning_again(monkeypatch, cli):
    first = linksim.compare(SMALL, vary=LATENCIES, tune=POLICIES, out="out")
    loaded = linksim.load("out")
    assert loaded == first
    assert [p.scenario for p in loaded.points] == [p.scenario for p in first.points]
    table = pd.read_csv("out/points.csv")
    pd.testing.assert_frame_equal(loaded.to_frame(), table, check_dtype=False)
    assert table["data.policy"][1] == "bridge"
    assert table[PILOTS].notna().tolist() == [False, False, True, True]
    assert set(loaded.to_frame("users")["scheme"]) == {"surface", "no surface"}
    loaded.to_mat("out.mat")
    assert (
        scipy.io.loadmat("out.mat", simplify_cells=True)["tuned_values"]["data_policy"][1]
        == "bridge"
    )

    with monkeypatch.context() as patch:
        patch.delattr(Race, "judge")
        assert linksim.compare(SMALL, vary=LATENCIES, tune=POLICIES, out="out") == first
        longer = linksim.compare(SMALL.set({"drops": 6}), vary=LATENCIES, tune=POLICIES, out="out")
    assert noted(longer, "tuned when there were fewer drops")

    before = folder_bytes("out/store")
    for other in (
        {"tune": {"data.policy": ["wait", "eager"]}},
        {"tune": POLICIES, "metric": "ber"},
    ):
        with pytest.raises(InputError, match="holds other work: scheme"):
            linksim.compare(SMALL.set({"drops": 6}), vary=LATENCIES, out="out", **other)
    with pytest.raises(InputError, match="it is a comparison"):
        linksim.sweep(SMALL, LATENCIES, out="out")
    assert folder_bytes("out/store") == before

    more = {"backhaul.latency": [0, "1 ms", "4 ms"]}
    grown = linksim.compare(SMALL.set({"drops": 6}), vary=more, tune=POLICIES, out="out")
    assert grown.points[2] == longer.points[1]
    Path("out/store/tuning.json").write_text('{"format": 3, "verdicts": {"a": 1}}')
    with pytest.raises(InputError, match=r"tuning\.json is damaged"):
        linksim.compare(SMALL, out="out")


@pytest.mark.slow
def test_workers_choose_the_same():
    one, two = (linksim.compare(NOISY, tune=POLICIES, workers=count) for count in (1, 2))
    assert one == two


def test_a_scheme_is_a_baseline_for_crossings_and_plots():
    base = NOISY.set({"training.estimator": "perfect", "beamforming.method": "gradient"})
    vary = {"backhaul.latency": [0, "4 ms"], "bs.power": [1, 5]}
    study = linksim.compare(base, vary=vary)
    with_it, _, slowed, _, without, *_ = study.to_frame()["min_rate"]
    found = study.crossing("min_rate", "backhaul.latency", "no surface", {"bs.power": 1})
    assert found.mean == pytest.approx(0.004 * (with_it - without) / (with_it - slowed))
    figure = study.plot(x="bs.power", baseline="no surface", where={"backhaul.latency": 0})
    assert figure.axes[0].get_legend_handles_labels()[1] == ["surface", "no surface"]
    assert len(study.plot(kind="map", baseline="no surface").axes[0].collections) == 2
    curves = study.plot("rate", kind="cdf", baseline="no surface", where={"bs.power": 1})
    assert len(curves.axes[0].lines) == 4


def test_the_command_and_the_page(cli):
    named = "--scheme", "<b>:protocol.name=beam-sweep", "--tune", "<b>:protocol.beams=1,2"
    shared = "--tune", "data.policy=wait,bridge", "--vary", "backhaul.latency=1ms"
    done = cli("compare", *options(QUICK), *named, *shared, "--metric", "sum_rate", "--out", "out")
    assert done.code == 0
    assert "Tuning: 3 points, at most" in done.err
    gain = linksim.load("out").gain("sum_rate", "<b>", "no surface")
    assert f"{gain.low:+.1%} to {gain.high:+.1%}" in done.out.splitlines()[-1]
    assert "data.policy = bridge" in done.out
    assert cli("report", "out").code == cli("plot", "out", "--baseline", "no surface").code == 0
    page = Path("out/report.html").read_text()
    assert "<th>&lt;b&gt;</th><td>protocol.name = beam-sweep</td>" in page
    again = json.loads(cli("run", "out", "--point", 1, "--json").out)
    assert again["metrics"] == linksim.load("out").to_dict()["points"][1]["metrics"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"schemes": ["a"]}, "give a dict of 1 to 64 names"),
        ({"schemes": {"": {}}}, "give it a name"),
        ({"schemes": {"a": 0}}, "dict of the keys"),
        ({"schemes": {"a": {"irs.elemnts": 0}}}, "scheme 'a': unknown key"),
        ({"schemes": {"a": {"seed": 2}}}, "same drops"),
        ({"schemes": {"a": {"irs.elements": 999}}}, "scheme 'a': training takes"),
        ({"schemes": {"a": {"data.policy": "wait", "tune": POLICIES}}}, "both set and tuned"),
        ({"tune": {"seed": [1, 2]}}, "lucky drops"),
        ({"tune": "data.policy"}, "give a dict"),
        ({"tune": {"data.policy": "wait"}}, "give a list"),
        ({"tune": {PILOTS: [1, 9999]}}, "no candidate is valid"),
        ({"tune": {PILOTS: range(2, 3000)}}, "past the limit of 2,000"),
        ({"tune": POLICIES, "vary": POLICIES}, "both varied and tuned"),
        ({"metric": "minrate"}, "did you mean min_rate"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, cause):
    with pytest.raises(InputError, match=cause):
        linksim.compare(SMALL, out="out", **arguments)
    assert not Path("out").exists()
