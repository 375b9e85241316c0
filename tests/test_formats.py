"""What a release wrote keeps opening. The files in formats/ are never regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, folder_bytes

import linksim

POLICIES = {"data.policy": ["wait", "eager"]}
every_format = pytest.mark.parametrize("stored_files", ["1", "2", "3"], indirect=True)


@pytest.fixture(autouse=True)
def stored_files(request, empty_folder):
    shutil.copytree(ROOT / "tests/formats" / request.param, ".", dirs_exist_ok=True)


def assert_unmoved(stored, again):
    for name, metric in stored.metrics.items():
        assert again.metrics[name].mean == (metric.mean and pytest.approx(metric.mean, rel=1e-6)), (
            name
        )


def assert_opens_whole(folder, cli):
    """Every number of the summary, every row of the store and every event of the log."""
    result, summary = linksim.load(folder), json.loads(Path(folder, "summary.json").read_text())
    assert result.to_dict() | {"format": summary["format"]} == summary
    written = pd.read_csv(f"{folder}/blocks.csv")
    pd.testing.assert_frame_equal(
        result.to_frame("users")[written.columns], written, check_dtype=False
    )
    lines = Path(folder, "events.jsonl").read_text().splitlines()
    for line, event in zip(lines, linksim.read_log(folder), strict=True):
        assert json.loads(line).items() <= event.items()
    for command in ("log check", "log stats", "log export", "report"):
        assert cli(*command.split(), folder).code == 0


@every_format
def test_a_run_opens_and_resumes(cli):
    assert_opens_whole("run", cli)
    stored, scenario = linksim.load("run"), linksim.Scenario.load("scenario.toml")
    assert linksim.Scenario.load("run/summary.json").to_dict() == scenario.to_dict()
    assert_unmoved(stored, linksim.run(scenario, out="run"))
    assert linksim.run(scenario.set({"drops": 3}), out="run").drops == 3
    assert cli("log", "check", "run").code == 0


@pytest.mark.parametrize("stored_files", ["2"], indirect=True)
def test_a_protocols_records_and_notes_open_without_its_code(cli):
    assert_opens_whole("own", cli)
    assert linksim.load("own").to_frame("users")["level"].tolist() == [2, 3, 2, 3]


@every_format
def test_a_sweep_gains_drops_and_points_and_keeps_its_batches():
    stored = folder_bytes("sweep/store")
    del stored["manifest.json"]
    scenario = linksim.Scenario.load("scenario.toml").set({"drops": 3})
    vary = {"data.policy": ["bridge", "eager", "wait"]}
    study = linksim.sweep(scenario, vary, out="sweep")
    assert stored.items() < folder_bytes("sweep/store").items()
    for grown, fresh in zip(study.points, linksim.sweep(scenario, vary).points, strict=True):
        assert_unmoved(fresh, grown)


@every_format
def test_a_sweep_opens_and_its_numbers_have_not_moved():
    stored = linksim.load("sweep")
    pd.testing.assert_frame_equal(
        stored.to_frame(), pd.read_csv("sweep/points.csv"), check_dtype=False
    )
    again = linksim.sweep(linksim.Scenario.load("scenario.toml"), POLICIES)
    for old, new in zip(stored.points, again.points, strict=True):
        assert_unmoved(old, new)
        assert_unmoved(old, linksim.run(old.scenario))
    gains = [study.difference("min_rate", *study.points).to_dict() for study in (stored, again)]
    assert gains[0] == pytest.approx(gains[1], rel=1e-6)


@pytest.mark.parametrize("stored_files", ["3"], indirect=True)
def test_a_comparison_opens_and_resumes_with_its_choices():
    stored, scenario = linksim.load("comparison"), linksim.Scenario.load("scenario.toml")
    tuning = Path("comparison/store/tuning.json").read_bytes()
    schemes = {"surface": {}, "no surface": {"irs.elements": 0, "training.pilot_symbols": 2}}
    again = linksim.compare(scenario, schemes, tune={"link.margin": [0, 3]}, out="comparison")
    assert Path("comparison/store/tuning.json").read_bytes() == tuning
    for old, new in zip(stored.points, again.points, strict=True):
        assert old.tuned == new.tuned != {}
        assert_unmoved(old, linksim.run(new.scenario))
