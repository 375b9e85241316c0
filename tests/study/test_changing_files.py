"""A run uses the bytes that it fingerprinted, or stops; and disks fill up."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, QUICK, run

import linksim
from linksim import InputError, Scenario
from linksim.scenario.text.command_line import parse_setting
from linksim.study.running.finished_jobs import _replay
from linksim.study.storing.store import Store


def write_delays(version):
    Path("delays.csv").write_text(f"delay (ms)\n{version}\n")
    return QUICK | {"backhaul.delays": "delays.csv", "backhaul.timeout": "1 s"}


def write_channels(version):
    np.save("direct.npy", np.full((40, 1, 2), version * 1e-6))
    return {"channel.files.direct": {"path": "direct.npy", "axes": "TKM"}}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("write", [write_delays, write_channels])
@pytest.mark.slow
def test_a_file_that_is_edited_during_a_run_stops_it(write, workers, monkeypatch):
    def save_and_edit(*arguments):
        save(*arguments)
        if not edited:
            edited.append(write(2))

    values, save, edited = write(1) | {"drops": 40}, Store.save, []
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"delays|channel\.files"):
        patch.setattr(Store, "save", save_and_edit)
        run(values, out="run", workers=workers)
    with pytest.raises(InputError, match="holds other work"):
        run(values, out="run")
    write(1)
    assert run(values, out="run") == run(values)


@pytest.mark.skipif(os.name == "nt", reason="it needs a limit on a file's size")
@pytest.mark.parametrize("kind", ["mat", "mat73"])
@pytest.mark.slow
def test_an_export_to_a_full_disk_exits_2(kind):
    command = [*COMMAND, "export", "channels", "--set", "beamforming.method=com", "--format", kind]
    # Python would cut its own bytecode files short, and keep them.
    limited = f"ulimit -f 20; PYTHONDONTWRITEBYTECODE=1 {shlex.join(command)}"
    done = subprocess.run(limited, shell=True, capture_output=True)
    assert (done.returncode, b"cannot write" in done.stderr) == (2, True)


def test_a_replay_needs_no_single_quotes():
    values = write_delays(1) | {"users.positions": [[1, 2], [3, 4]], "protocol.options.a": "b c"}
    Path("delays.csv").rename("my delays.csv")
    scenario = Scenario(values | {"backhaul.delays": "my delays.csv"})
    replay = _replay(scenario, 0)
    assert "'" not in replay
    assert Scenario(dict(map(parse_setting, shlex.split(replay)[3:-2:2]))) == scenario
    assert parse_setting("'backhaul.latency=2ms'") == ("backhaul.latency", "2ms")


@pytest.mark.slow
def test_an_exception_in_a_users_function_has_one_traceback_that_ends_at_their_line():
    Path("script.py").write_text(
        "import linksim\n"
        "def mine(direct, cascaded):\n"
        "    return 1 / 0\n"
        "linksim.run(linksim.Scenario({'beamforming.method': mine}))\n"
    )
    printed = subprocess.run([COMMAND[0], "script.py"], capture_output=True, text=True).stderr
    assert printed.count("Traceback") == 1
    frames = [line for line in printed.splitlines() if line.startswith("  File")]
    assert 'script.py", line 3' in frames[-1]
    assert str(Path(linksim.__file__).parent / "timeline") not in printed
