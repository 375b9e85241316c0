"""Sizes near the limits: they run, or are refused before anything is allocated."""

import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, QUICK, audited, options, read_delays, run

import linksim
from linksim import InputError, Scenario, memory
from linksim.study.running import batch, workers
from linksim.world.build import build_world
from linksim.world.streams import Streams

HUGE = {"users.count": 32, "bs.antennas": 128, "irs.elements": 16000, "drops": 1}
HUGE |= {"training.estimator": "perfect", "beamforming.method": "random"}


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a cap on the address space")
def test_what_a_cap_on_memory_cannot_hold_is_refused():
    command = f"ulimit -v 3000000; {shlex.join([*COMMAND, 'run', *options(HUGE)])}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == 2
    assert "GB of memory" in done.stderr
    assert "users.count × bs.antennas × irs.elements" in done.stderr


@pytest.mark.parametrize("use", [linksim.run, linksim.Simulation, linksim.predict_nmse])
def test_every_door_asks_for_the_memory_first(use, monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 3e9)
    with pytest.raises(InputError, match="can have 3 GB"):
        use(Scenario(HUGE))


def test_no_more_workers_start_than_the_memory_holds(monkeypatch):
    monkeypatch.setattr(workers, "machine_bytes", lambda: 5e8)
    assert workers.local_workers(None, [Scenario(HUGE | {"irs.elements": 800})], False) == 1


def test_running_out_of_memory_is_no_failed_drop(monkeypatch):
    monkeypatch.setattr(batch, "run_drop", lambda *_: np.empty(1 << 58))
    with pytest.raises(InputError, match="out of memory"):
        run(QUICK)


@pytest.mark.slow
def test_a_long_delays_file_keeps_every_value_and_line_number():
    cells = [f"{value:.4f}" for value in np.random.default_rng(0).uniform(0, 9, 200_000)]
    path = Path("long.csv").absolute()
    path.write_text("\n".join(["delay (ms)", *cells]))
    assert read_delays(path).seconds.tolist() == [float(Decimal(cell) / 1000) for cell in cells]
    path.write_text("\n".join(["delay (ms)", *cells, "-1"]))
    with pytest.raises(InputError, match="line 200002"):
        read_delays(path)


def test_a_block_with_very_many_segments_logs_them_in_runs():
    values = QUICK | {"channel.doppler": "9 kHz", "frame.symbol_time": "1 us", "drops": 1}
    assert audited(values).metrics == run(values).metrics
    merged = [e["merged"] for e in linksim.read_log("run") if e["event"] == "data.segment"]
    assert (sum(merged), max(merged)) == (50_000 - 10, 3)


@pytest.mark.parametrize("number", [1, 7, 300])
def test_gains_on_a_grid_are_those_of_each_instant(number):
    values = QUICK | {"channel.doppler": 50, "irs.group_size": 2, "channel.direct.rician_factor": 1}
    fading = build_world(Scenario(values), None, Streams(1, 0)).fading
    reflection, precoder = np.array([1j, -1]), np.arange(16).reshape(8, 2) * (1 + 2j)
    times = 0.3 + 1e-3 * np.arange(number) + 1e-5 * (np.arange(number) > 4)
    expected = [fading.at(time).combined(reflection).conj() @ precoder for time in times]
    np.testing.assert_allclose(fading.gains(reflection, precoder, times), expected)
