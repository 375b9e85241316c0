"""Tables, paired differences and crossings, on live results and on folders loaded later."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import QUICK, folder_bytes, options, run

import linksim
from linksim import InputError, LinksimWarning, Scenario
from linksim.study.analysis.statistics import Tally
from linksim.study.running.batch import Batch
from linksim.study.storing import temporary_store
from linksim.study.storing.point_data import Live

LATENCY = {"backhaul.latency": [0, "10 ms", "20 ms", "45 ms"]}


def sweep(values=QUICK, vary=LATENCY, **more):
    return linksim.sweep(Scenario(values), vary, **{"workers": 1, **more})


class Recorder(linksim.Protocol):
    """A line that falls through 0 at x = 1.3, under noise that the points partly share."""

    def patterns(self, block):
        return None

    def serve(self, bs):
        shared, *own = bs.rng.standard_normal(5)
        x = self.options.x
        for _ in range(1 + (shared > 0)):
            bs.record("line", 1.3 - x + 0.6 * (shared - 0.266) * (1 + 0.3 * x) + 0.3 * own[int(x)])


@pytest.fixture(params=["memory", "spilled", "pickled", "stored", "loaded"])
def made(request, monkeypatch):
    def make(*arguments, **more):
        kind = request.param
        monkeypatch.setattr(temporary_store, "_IN_MEMORY_BYTES", 10 if kind == "spilled" else 10**6)
        study = sweep(*arguments, **more, out="out" if kind in ("stored", "loaded") else None)
        if kind == "loaded":
            return linksim.load("out")
        return pickle.loads(pickle.dumps(study)) if kind == "pickled" else study

    return make


def test_a_difference_is_the_paired_t_interval(made):
    values = QUICK | {"drops": 12, "blocks": 3, "warmup_blocks": 1}
    vary = {"irs.elements": [0, 4], "bs.power": ["30 dBm", 2]}
    points = sweep(values, vary, samples=True).points
    expected = scipy.stats.ttest_rel(points[2].samples["sum_rate"], points[1].samples["sum_rate"])
    a, b = {"irs.elements": 4, "bs.power": "1000 mW"}, {"irs": {"elements": 0}, "bs.power": "2 W"}
    found = made(values, vary).difference("sum_rate", a, b)
    assert (found.low, found.high) == pytest.approx(tuple(expected.confidence_interval()))
    assert found.mean == pytest.approx(
        points[2].metrics["sum_rate"].mean - points[1].metrics["sum_rate"].mean
    )


def test_frames_hold_what_the_files_do(made):
    values, vary = QUICK | {"blocks": 2}, {"backhaul.latency": [0, "60 ms"], "users.count": [1, 2]}
    study = made(values, vary)
    sweep(values, vary, out="files")
    pd.testing.assert_frame_equal(study.to_frame(), pd.read_csv("files/points.csv"))
    users = study.to_frame("users")
    assert len(users) == 4 * 2 * (1 + 2) * 2
    result = linksim.run(study.points[3].scenario, out="run")
    assert result.metrics == study.points[3].metrics
    written = pd.read_csv("run/blocks.csv")
    pd.testing.assert_frame_equal(result.to_frame("users"), written, check_dtype=False)
    last = users[users["point"] == 3].reset_index(drop=True)
    pd.testing.assert_frame_equal(last[written.columns], written, check_dtype=False)
    assert set(last["backhaul.latency"]) == {0.06}
    assert result.to_frame()["min_rate"].tolist() == [0]


def test_points_that_stopped_early_are_paired_over_the_drops_of_both(made):
    values, vary = QUICK | {"drops": 60}, {"bs.power": ["1 mW", "1 kW"]}
    study = made(values, vary, errors=20_000)
    assert [point.drops for point in study.points] == [30, 60]
    assert study.to_frame("users").groupby("point")["drop"].max().tolist() == [29, 59]
    short = sweep(values | {"drops": 30}, vary)
    assert study.difference("min_rate", *study.points) == short.difference(
        "min_rate", *short.points
    )
    assert study.points[0].scenario.drops == 30


def test_a_crossing_is_where_latency_has_eaten_the_gain(made):
    study, level = (
        made(QUICK | {"drops": 30}),
        run(QUICK | {"drops": 30, "backhaul.latency": "13 ms"}),
    )
    found = study.crossing("min_rate", "backhaul.latency", level)
    assert found.low < found.mean == pytest.approx(0.013) and found.mean < found.high
    # A number is not paired with the drops, so it tells less.
    loose = study.crossing("min_rate", "backhaul.latency", level.metrics["min_rate"].mean)
    assert loose.high - loose.mean > found.high - found.mean


@pytest.mark.slow
def test_both_intervals_cover_the_truth_of_a_recorded_metric():
    """Drops with a positive draw record twice, which puts the weighted mean of it at 0.266."""
    runs, drops = 100, 15
    values = {"protocol.name": Recorder, "drops": runs * drops, "irs.elements": 0, "users.count": 1}
    whole = sweep(values | {"protocol.options.x": 0}, {"protocol.options.x": [0, 1, 2]})
    rows = [np.concatenate([batch.rows for batch in p._data.batches()]) for p in whole.points]
    covered = np.zeros(2)
    for first in range(0, runs * drops, drops):
        study = part_of(whole, [own[first : first + drops] for own in rows])
        step = study.difference("line", {"protocol.options.x": 0}, {"protocol.options.x": 2})
        with warnings.catch_warnings(action="ignore"):
            place = study.crossing("line", "protocol.options.x", 0)
        # A run that finds no crossing counts as a miss.
        holds = place.mean is not None and (place.low or 0) <= 1.3 <= (place.high or 9)
        covered += step.low <= 2 <= step.high, holds
    # 95 of 100, less three standard deviations.
    assert covered.min() >= 89


def part_of(whole, rows):
    kept, points = temporary_store.TemporaryStore(), []
    for index, (point, own) in enumerate(zip(whole.points, rows, strict=True)):
        tally = Tally(Scenario())
        tally.add(own)
        kept.add(index, Batch(0, own, b""))
        data = Live(point._data.given, len(own), kept, index)
        points.append(attrs.evolve(point, metrics=tally.metrics(), drops=len(own), data=data))
    return attrs.evolve(whole, points=points)


def test_an_event_that_neither_point_saw_is_not_known_to_be_equally_rare():
    study = sweep(vary={"backhaul.latency": [0, "1 ms"]})
    late = study.difference("late_share", *study.points)
    assert late.low < -0.3 < late.mean == 0 < 0.3 < late.high
    assert study.difference("control_delay_median", *study.points).mean == pytest.approx(-1e-3)


@pytest.mark.parametrize(
    ("level", "words"),
    [(9, "no crossing: data_share stays below"), (0.9, "more than one crossing")],
)
def test_no_crossing_and_several_are_told(level, words):
    points = [
        {"backhaul.latency": ms / 1e3, "data.policy": policy}
        for ms, policy in ((0.5, "wait"), (19.5, "wait"), (73.9, "eager"))
    ]
    study = sweep(QUICK | {"frame.coherence_time": "105 ms"}, points)
    with pytest.warns(LinksimWarning, match=words):
        assert study.crossing("data_share", "backhaul.latency", level).mean is None


def test_a_bound_beyond_the_grid_is_missing():
    study = sweep(vary={"backhaul.latency": [0, "2 ms"]})
    level = np.mean([point.metrics["min_rate"].mean for point in study.points])
    assert study.crossing("min_rate", "backhaul.latency", level) == linksim.Metric(
        pytest.approx(1e-3), None, None
    )


def test_an_error_rate_crosses_on_a_log_scale_against_decibels():
    study = sweep(QUICK | {"training.estimator": "perfect"}, {"bs.power": [0.01, 1]})
    middle = np.prod([point.metrics["ber"].mean for point in study.points]) ** 0.5
    assert study.crossing("ber", "bs.power", middle).mean == pytest.approx(0.1)


def test_mistakes_name_their_mend():
    study = sweep(vary={"data.policy": ["wait", "eager"], "backhaul.latency": [0, "5 ms"]})
    point = study.points[0]
    for words, call in {
        "also give backhaul.latency": lambda: study.difference(
            "min_rate", {"data.policy": "wait"}, point
        ),
        "there are 0.0, 0.005": lambda: study.difference(
            "min_rate", {"backhaul.latency": 5}, point
        ),
        "did you mean min_rate": lambda: study.difference("minrate", point, point),
        "'seed' was not varied": lambda: study.crossing("min_rate", "seed", 1),
        "where={'data.policy': 'wait'}": lambda: study.crossing("min_rate", "backhaul.latency", 1),
        "not a number": lambda: study.crossing("min_rate", "data.policy", 1),
        "what run or sweep gave": lambda: study.plot(baseline=Scenario()),
        "points, users": lambda: study.to_frame("drops"),
    }.items():
        with pytest.raises(InputError, match=words):
            call()


def test_a_class_names_its_point_and_a_folder_cannot_run_it_again():
    live = sweep(
        QUICK | {"protocol.options.x": 0}, {"protocol.name": ["paper", Recorder]}, out="out"
    )
    for study in (live, linksim.load("out")):
        gain = study.difference("min_rate", {"protocol.name": "Paper"}, {"protocol.name": Recorder})
        assert gain.mean == pytest.approx(live.points[0].metrics["min_rate"].mean)
    assert live.points[1].scenario.protocol.name.function is Recorder
    with pytest.raises(InputError, match="python:Recorder, which a folder cannot hold"):
        _ = study.points[1].scenario


def test_a_point_of_a_grown_sweep_runs_again_with_its_log(cli):
    Path("d.csv").write_text("delay (ms)\n1\n9\n")
    # Pinned at what the first point would derive.
    values = QUICK | {"training.subphases": 5, "backhaul.delays": "d.csv", "protocol.options.x": 1}
    sweep(values, {"irs.elements": [4]}, out="out")
    study, before = sweep(values, {"irs.elements": [2, 4, 3]}, out="out"), folder_bytes("out")
    assert linksim.load("out").to_frame("users").equals(study.to_frame("users"))
    for index in (0, 1):
        again = cli("run", "out", "--point", index, "--json", "--out", f"again{index}")
        assert json.loads(again.out)["metrics"] == study.points[index].to_dict()["metrics"]
    assert (cli("log", "check", "again0").code, folder_bytes("out")) == (0, before)
    assert "from 0 to 2" in cli("run", "out", "--point", 3).err
    Path("d.csv").write_text("delay (ms)\n2\n8\n")
    assert "backhaul.delays has changed" in cli("run", "out", "--point", 0).err


def test_what_is_missing_is_named(monkeypatch):
    sweep(out="out")
    shutil.copy("out/store/point0-drops0-0.npz", "out/store/point1-drops0-0.npz")
    Path("out/store/point2-drops0-0.npz").unlink()
    study = linksim.load("out")
    for index, words in ((1, "does not hold the drops of its summary"), (2, "lacks drops 0 to 0")):
        with pytest.raises(InputError, match=words):
            study.difference("min_rate", study.points[0], study.points[index])
    shutil.rmtree("out/store")
    assert len(linksim.load("out").to_frame()) == 4
    with pytest.raises(InputError, match="store is missing"):
        linksim.load("out").to_frame("users")
    monkeypatch.setattr(temporary_store, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="run it with out="):
        sweep().to_frame("users")


def test_a_starved_baseline_is_told_and_the_command_line_gives_a_fair_one(cli):
    values = QUICK | {"training.noise": 5e-16}
    study = sweep(values)
    with pytest.warns(LinksimWarning, match="too little pilot energy"):
        study.difference("min_rate", study.points[0], run(values | {"irs.elements": 0}))
    assert cli("run", *options(values), "--without-irs", "--workers", 1, "--out", "bare").code == 0
    fair = linksim.load("bare")
    assert fair.scenario == linksim.without_irs(Scenario(values), workers=1).to_dict()
    with warnings.catch_warnings(action="error"):
        study.difference("min_rate", study.points[0], fair)


def test_a_loaded_point_keeps_the_count_that_was_set_beside_its_positions():
    sweep(QUICK | {"users.count": 1}, {"users.positions": [[[0, 90]]]}, out="out")
    point = linksim.load("out").points[0]
    assert point.scenario.set({"users.positions": None}).users.count == 1


def test_a_result_can_be_pickled_whatever_function_made_it():
    result = run(QUICK | {"beamforming.method": lambda direct, cascaded, initial: initial})
    again = pickle.loads(pickle.dumps(result))
    assert again == result
    assert again.to_frame("users").equals(result.to_frame("users"))


def test_an_older_summary_is_not_given_another_points_scenario():
    sweep(vary={"backhaul.latency": ["5 ms"]}, out="out")
    shutil.copy("out/summary.json", "out/older.json")
    sweep(vary={"backhaul.latency": [0, "5 ms"]}, out="out")
    with pytest.raises(InputError, match="does not hold the drops of its summary"):
        _ = linksim.load("out/older.json").points[0].scenario


def test_a_curve_that_becomes_endless_has_crossed():
    values = QUICK | {
        "link.adaptation": "margin",
        "link.margin": "3 dB",
        "traffic.model": "poisson",
    }
    values |= {"frame.bandwidth": "10 MHz", "frame.coherence_time": "10 ms", "blocks": 4}
    values |= {"traffic.interval": "1 ms", "traffic.deadline": "15 ms"}
    vary = {"backhaul.latency": [0, "1 ms", "20 ms", "30 ms"]}
    study = linksim.sweep(Scenario(values), vary, workers=1)
    with pytest.warns(LinksimWarning, match="between backhaul.latency = 0.001, 0.02"):
        found = study.crossing("packet_delay_p99", "backhaul.latency", "14 ms")
    assert found.mean == pytest.approx(0.0105)
    assert found.high == 0.02
    with pytest.warns(LinksimWarning) as told:
        study.crossing("control_delay", "backhaul.latency", "5 ms")
    assert "at backhaul.latency = 0.02, 0.03, which is left out" in str(told[0].message)
    assert "tried" not in str(told[1].message)
