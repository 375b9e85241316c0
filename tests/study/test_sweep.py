import csv
import errno
import json
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import QUICK, folder_bytes, options, run

import linksim
from linksim import InputError, Scenario
from linksim.files.atomic import write_csv
from linksim.study.running import batch

LATENCY = {"backhaul.latency": [0, "5 ms"]}


def sweep(values=QUICK, vary=LATENCY, **more):
    return linksim.sweep(Scenario(values), vary, **{"workers": 1, **more})


@pytest.fixture
def simulated(monkeypatch):
    """The drops that were really played out."""
    drops, original = [], batch.run_drop
    monkeypatch.setattr(batch, "run_drop", lambda *a: drops.append(a[1].drop) or original(*a))
    return drops


def test_each_point_equals_its_own_run():
    study = sweep(vary={"irs.elements": [0, 8], **LATENCY})
    assert [tuple(p.values.values()) for p in study.points] == [
        (0, 0),
        (0, 5e-3),
        (8, 0),
        (8, 5e-3),
    ]
    for point in study.points:
        assert point.metrics == run(QUICK | point.values).metrics


def test_points_share_their_channels():
    prompt, slow = sweep(samples=True).points
    np.testing.assert_allclose(slow.samples["min_rate"] / prompt.samples["min_rate"], 0.89 / 0.99)


def test_every_point_is_checked_before_any_work(simulated):
    with pytest.raises(InputError, match=r"at irs\.elements = 1000"):
        sweep(vary={"irs.elements": [4, 1000]}, out="out")
    with pytest.raises(InputError, match="at most 10,000"):
        sweep(vary={"seed": range(10**9)})
    assert not simulated
    assert not Path("out").exists()


def test_the_api_prints_and_writes_nothing(capsys):
    sweep(), run(QUICK)
    assert capsys.readouterr() == ("", "")
    assert not list(Path().iterdir())


def test_stopping_rules_say_why_and_ignore_the_workers():
    values, vary = QUICK | {"drops": 200}, {"bs.power": ["1 mW", "1 kW"]}
    noisy, clean = sweep(values, vary, errors=20_000).points
    assert (noisy.stopped, noisy.drops, clean.stopped, clean.drops) == ("errors", 30, "drops", 200)
    study = sweep(values, precision="8%")
    assert study.points == sweep(values, precision="8%", workers=2).points
    point, rate = study.points[0], study.points[0].metrics["min_rate"]
    assert point.stopped == "precision"
    assert rate.high - rate.mean <= 0.08 * rate.mean
    assert point.metrics == run(values | {"drops": point.drops}).metrics


def test_raising_the_drops_runs_only_the_new_ones(simulated):
    sweep(out="grown")
    simulated.clear()
    sweep(QUICK | {"drops": 7}, out="grown")
    assert simulated == [4, 5, 6] * 2
    sweep(QUICK | {"drops": 7}, out="fresh")
    assert folder_bytes("grown") == folder_bytes("fresh")


def test_a_sweep_gains_points_anywhere_and_runs_only_those(simulated):
    sweep(out="grown")
    stored = folder_bytes("grown/store")
    del stored["manifest.json"]
    wider = {"data.policy": ["eager", "wait"], "backhaul.latency": ["9 ms", "5 ms", "1 ms", 0]}
    for new_points in (6, 0):
        simulated.clear()
        sweep(vary=wider, out="grown")
        assert len(simulated) == 4 * new_points
    sweep(vary=wider, out="fresh")
    assert folder_bytes("grown") == folder_bytes("fresh")
    assert stored.items() < folder_bytes("grown/store").items()


def test_a_resumed_run_writes_the_same_log():
    run(QUICK | {"drops": 3}, out="grown")
    for folder in ("grown", "fresh"):
        run(QUICK | {"drops": 30}, out=folder)
    assert folder_bytes("grown") == folder_bytes("fresh")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": QUICK | {"seed": 2}}, "seed is 1 there and 2 here"),
        ({"values": QUICK | {"drops": 2}}, "only be raised"),
        ({"vary": {"backhaul.latency": [0, "6 ms"]}}, "0.005 there and 0.006 here"),
        ({"vary": {"backhaul.latency": [0]}}, "0.005 there and 0.0 here.*A sweep may gain points"),
    ],
)
def test_other_work_is_refused_by_its_difference(arguments, message):
    sweep(out="out")
    before = folder_bytes("out")
    with pytest.raises(InputError, match=message):
        sweep(**arguments, out="out")
    assert folder_bytes("out") == before


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("manifest.json", lambda data: data[:50], "damaged"),
        ("manifest.json", lambda data: data.replace(b'"format": 3', b'"format": 9'), "newer"),
        ("point1-drops0-0.npz", lambda data: data[:-100], "damaged"),
        ("point1-drops0-0.npz", lambda data: data[:700] + b"\xff" + data[701:], "damaged"),
    ],
)
def test_a_damaged_or_newer_store_is_reported_and_kept(name, spoil, message):
    sweep(out="out")
    path = Path("out/store", name)
    path.write_bytes(spoil(path.read_bytes()))
    before = folder_bytes("out/store")
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        sweep(out="out")
    assert folder_bytes("out/store") == before


def test_the_users_own_files_are_not_overwritten():
    Path("points.csv").write_text("mine")
    with pytest.raises(InputError, match="overwrites nothing"):
        sweep(out=".")
    assert Path("points.csv").read_text() == "mine"


def test_a_full_disk_leaves_finished_results_whole(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = sweep(out="out")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        sweep(QUICK | {"drops": 9}, out="out")
    assert linksim.load("out") == first
    assert not list(Path("out").rglob("*.partial"))
    assert sweep(QUICK | {"drops": 9}, out="out") == sweep(QUICK | {"drops": 9})


def test_a_failed_drop_is_reported_once_with_a_replay_that_works(cli, monkeypatch):
    original = batch.run_drop
    monkeypatch.setattr(batch, "run_drop", lambda *a: 1 / 0 if a[1].drop == 2 else original(*a))
    failed = cli("sweep", *options(QUICK), "--vary", "backhaul.latency=0,1ms", "--json")
    assert failed.code == 1
    assert failed.err.count("drop 2 failed") == 1
    point = json.loads(failed.out)["points"][1]
    assert (point["stopped"], point["drops"]) == ("failed", 2)

    replay = shlex.split(point["failure"]["replay"])[1:]
    assert "Traceback" in cli(*replay).err
    monkeypatch.setattr(batch, "run_drop", original)
    alone = json.loads(cli(*replay, "--json").out)["metrics"]["min_rate"]["mean"]
    assert alone == run(QUICK | {"backhaul.latency": 1e-3}, samples=True).samples["min_rate"][2]


def test_results_agree_in_python_json_csv_and_matlab():
    study = sweep(vary={"backhaul.latency": [0, "60 ms"]}, out="out")
    rates = [point.metrics["min_rate"].mean for point in study.points]
    assert linksim.load("out") == study
    with Path("out/points.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["min_rate"]) for row in rows] == rates
    assert rows[1]["ber"] == ""
    study.to_mat("study.mat")
    matlab = scipy.io.loadmat("study.mat", simplify_cells=True)
    assert matlab["min_rate"]["mean"].tolist() == rates
    assert matlab["values"]["backhaul_latency"].tolist() == [0, 0.06]
    assert np.isnan(matlab["ber"]["mean"][1])


def test_blocks_csv_adds_up_to_the_summary():
    result = run(QUICK | {"blocks": 3}, out="run")
    table = np.genfromtxt("run/blocks.csv", delimiter=",", names=True).reshape(4, 3, 2)
    assert table["rate"].min(2).mean() == pytest.approx(result.metrics["min_rate"].mean)
    assert table["bit_errors"].sum() / table["bits"].sum() == result.metrics["ber"].mean
    assert linksim.load("run") == result


def test_text_cannot_become_a_formula():
    write_csv(Path("table.csv"), ["name", "number"], [["=1+1", -1]])
    assert Path("table.csv").read_text().splitlines()[1] == "'=1+1,-1"
