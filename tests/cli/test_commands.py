import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import QUICK, options

import linksim


def test_run_prints_a_table_and_writes_a_new_folder_each_time(cli):
    outcome = cli("run", *options(QUICK))
    cli("run", *options(QUICK))
    assert outcome.code == 0
    assert outcome.out.splitlines()[2].startswith("min_rate")
    assert "Plan: 4 drops" in outcome.err
    folders = [{path.name for path in folder.iterdir()} for folder in Path("logs").iterdir()]
    assert folders == [{"summary.json", "blocks.csv", "events.jsonl", "store"}] * 2


@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "irs.elements=0:4:2"]])
def test_json_is_the_summary_and_is_strict(command, cli):
    outcome = cli(*command, *options(QUICK), "--set", "backhaul.latency=1s", "--json", "--out", "o")
    assert outcome.out == Path("o/summary.json").read_text()
    summary = json.loads(outcome.out, parse_constant=pytest.fail)
    assert (summary["format"], summary["scenario"]["backhaul"]["latency"]) == (3, 1)
    assert "numpy" in summary["versions"]


def test_set_may_mend_a_file_that_is_invalid_alone(cli):
    Path("mine.toml").write_text("[training]\nsubphases = 5\n")
    assert cli("run", "mine.toml").code == 2
    assert cli("run", "mine.toml", *options(QUICK)).code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --set backhaul.latncy=1ms", "did you mean backhaul.latency"),
        ("run --set backhaul.latency=2W", "backhaul.latency = '2W'"),
        ("run --set bs.power=nan", "bs.power = 'nan'"),
        ("run --set irs.elements=1e9", "limit"),
        ("run --set drops", "KEY=VALUE"),
        ("run --workers 0", "workers = 0"),
        ("run nothing.toml", "neither a file nor a preset"),
        ("sweep --vary seed=1:1e9", "10,000 points"),
        ("sweep --vary seed=1,2 --metric rat", "metric = 'rat'"),
        ("reproduce fig5", "no figure 'fig5'"),
        ("init usb", "no preset named 'usb'"),
        ("log show nowhere", "cannot read nowhere"),
        ("report nowhere", "cannot read nowhere"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_leaves_nothing(arguments, message, cli):
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert not list(Path().glob("logs/*"))


def test_a_folder_that_cannot_be_written(cli):
    Path("file").write_text("mine")
    outcome = cli("run", *options(QUICK), "--out", "file/run")
    assert outcome.code == 2
    assert "cannot write file/run" in outcome.err


def test_init_prints_the_defaults(cli):
    Path("mine.toml").write_text(cli("init").out)
    assert linksim.Scenario.load("mine.toml") == linksim.Scenario()


def test_export_commands(cli):
    scenario = cli("export", "channels", *options(QUICK), "--out", "channels").out.strip()
    assert cli("run", scenario, "--out", "run").code == 0
    assert Path(cli("export", "results", "run").out.strip()).read_bytes().startswith(b"MATLAB")


def test_help_loads_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "linksim", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reproduce" in finished.stdout
    assert "typer" in finished.stderr
    for library in ("cvxpy", "matplotlib", "scipy"):
        assert library not in finished.stderr
