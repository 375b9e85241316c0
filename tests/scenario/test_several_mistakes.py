"""Several mistakes are reported at once, and none that only follows from another."""

from pathlib import Path

import pytest

import linksim
from linksim import InputError, Scenario


def reported(make):
    with pytest.raises(InputError) as caught:
        make()
    head, *lines = str(caught.value).split("\n- ")
    assert not lines or head == f"{len(lines)} mistakes:"
    return lines or [head]


def assert_each(lines, *words):
    assert len(lines) == len(words), lines
    assert [word for word in words if not any(word in line for line in lines)] == []


def test_keys_values_and_combinations():
    values = {"backhaul.latncy": 1, "bs.power": "5 ms", "irs.rows": 3, "link.adaptation": "fixed"}
    values |= {"traffic.model": "poisson", "beamforming.objective": "sum-rate", "users.speed": 1}
    values |= {"backhaul.delays": "missing.csv"}
    words = (
        "latncy",
        "bs.power",
        "irs.rows",
        "no rate",
        "no arrival rate",
        "sum-rate",
        "carrier",
        "missing.csv",
    )
    assert_each(reported(lambda: Scenario(values)), *words)
    assert_each(reported(lambda: Scenario().set(values)), *words)


@pytest.mark.parametrize(
    "values",
    [
        {"beamforming.method": "gradiant", "beamforming.objective": "sum-rate"},
        {"channel.carier": "3 GHz", "channel.wavefront": "spherical"},
        {"bs.antennas": "many", "users.count": 12, "beamforming.precoder": "zf"},
        {"irs.elements": -1, "irs.rows": 5},
        {"frame.coherence_time": "1 ns"},
    ],
)
def test_one_mistake_is_not_blamed_on_other_keys(values):
    assert len(reported(lambda: Scenario(values))) == 1


def test_a_sweeps_values_and_arguments():
    vary = {"irs.elemnts": [1], "backhaul.latency": ["1 W", 0, -1]}
    lines = reported(lambda: linksim.sweep(Scenario(), vary, workers=0, metric="rate", errors=0))
    assert_each(lines, "elemnts", "'1 W'", "= -1", "workers", "metric", "errors")


def test_a_sweep_names_each_kind_of_mistake_once():
    vary = {"irs.elements": [4, 250, 251], "warmup_blocks": [0, 1, 2]}
    assert_each(reported(lambda: linksim.sweep(Scenario(), vary)), "training takes", "leaves none")


@pytest.mark.parametrize(
    "command", [["run"], ["sweep", "--vary", "irs.elements=1:", "--vary", "seed=x"]]
)
def test_a_file_and_its_command_line(command, cli):
    Path("mine.toml").write_text(
        'drop = 3\nblocks = 0\n[bs]\npower = "loud"\n[link]\nadaptation = "fixed"'
    )
    settings = ["--set", "latency", "--set", "users.count=0", "--set", "blocks=2"]
    outcome = cli(*command, "mine.toml", *settings, "--workers", 0)
    words = [
        "mine.toml: unknown key 'drop'",
        "mine.toml: bs.power",
        "no rate",
        "KEY=VALUE",
        "users.count",
        "workers",
    ]
    assert outcome.code == 2
    assert_each(
        outcome.err.split("\n- ")[1:], *words, *["irs.elements", "seed"] * (len(command) > 1)
    )


def test_a_wrong_preset_hides_no_other_and_a_value_is_led_to_its_key(cli):
    outcome = cli("run", "rom", "--set", "beamforming.method=zf", "--set", "irs.element=64")
    assert_each(
        outcome.err.split("\n- ")[1:], "room", "suit beamforming.precoder", "suit irs.elements"
    )
