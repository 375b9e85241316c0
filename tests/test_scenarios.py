import runpy
import sys
from pathlib import Path

import pytest
from helpers import ROOT

pytestmark = pytest.mark.usefixtures("one_core")
SLOW = (
    "carried_load",
    "coverage_map",
    "latency_budget",
    "missed_deadlines",
    "three_codes",
    "what_survives",
    "where_to_place",
)
SCRIPTS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW))
    for path in sorted((ROOT / "scenarios").glob("*.py"))
]


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_ends_in_a_sentence_and_a_picture(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), "2"])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed.endswith(".\n")
    assert "nan" not in printed
    assert Path(f"{script.stem}.png").exists() == (script.stem != "first_run")


def test_the_scenario_file_runs(cli):
    assert cli("run", ROOT / "scenarios/lossy_control.toml", "--set", "drops=2").code == 0
