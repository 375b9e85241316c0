"""Real processes: local workers, a Dask cluster on loopback, and signals."""

import contextlib
import errno
import importlib
import json
import logging.handlers
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, QUICK, folder_bytes, options, run

import linksim
from linksim.report import progress
from linksim.study.running import cluster, shipping

SWEEP = [
    "sweep",
    *options(QUICK | {"drops": 250, "backhaul.jitter": "1ms"}),
    *("--vary", "data.policy=wait,bridge"),
]


@contextlib.contextmanager
def started(*command, cwd=None):
    quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    # A job that a shell runs in the background ignores Ctrl-C, and hands that on.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=cwd, preexec_fn=heed_ctrl_c, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def batches(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("store/*.npz")}


@pytest.fixture
def reference(cli):
    assert cli(*SWEEP, "--workers", 1, "--out", "reference").code == 0
    return folder_bytes("reference")


@pytest.mark.parametrize(
    ("sent", "code"),
    [(signal.SIGKILL, -9), pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow)],
)
def test_an_interrupted_sweep_resumes_to_the_same_bytes(sent, code, cli, reference):
    with started(*COMMAND, *SWEEP, "--workers", "2", "--out", "out") as process:
        wait_for(lambda: batches("out"))
        process.send_signal(sent)
        assert process.wait(60) == code
    finished = batches("out")
    assert "unfinished" in cli("report", "out").err
    assert cli(*SWEEP, "--workers", 2, "--out", "out").code == 0
    assert folder_bytes("out") == reference
    assert finished.items() <= batches("out").items()


@pytest.mark.slow
def test_a_second_command_on_a_folder_is_refused_and_workers_do_not_outlive_a_kill(cli):
    long = [*SWEEP, "--set", "drops=100000", "--workers", "2", "--out", "out"]
    with started(*COMMAND, *long) as first:
        wait_for(lambda: batches("out"))
        second = cli(*long)
        assert (second.code, "another linksim is working in out" in second.err) == (2, True)
        workers = psutil.Process(first.pid).children()
    assert len(workers) >= 2
    wait_for(lambda: not any(map(is_alive, workers)))


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_with_no_locks_a_killed_runs_leavings_block_nothing(code, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    run(QUICK, out="out")
    left = [Path("out/.summary.json.77.partial"), Path("out/store/.point0-drops4-5.npz.77.partial")]
    for path in (*left, Path("out/store/.claim"), Path("out/.notes.txt.77.partial")):
        path.write_text("77\nanother-node\n")
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.warns(linksim.LinksimWarning, match="cannot be locked"):
        assert run(QUICK | {"drops": 6}, out="out").drops == 6
    assert [path.name for path in Path("out").rglob("*.partial")] == [".notes.txt.77.partial"]


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_long_drop_shows_how_far_it_is(workers, monkeypatch, capsys):
    class Slow(linksim.Protocol):
        def serve(self, bs):
            yield from bs.wait("20 ms")
            while not flag.exists():
                time.sleep(0.01)

    def release_once_shown():
        with contextlib.suppress(AssertionError):
            wait_for(lambda: shown.append(capsys.readouterr().err) or "40%" in shown[-1])
        flag.touch()

    flag, shown = Path("go on").absolute(), []
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "_LINE_EVERY_SECONDS", 0)
    threading.Thread(target=release_once_shown).start()
    run(QUICK | {"protocol.name": Slow, "drops": 1}, workers=workers, progress=True)
    assert "drop 0 is 40% through its time" in shown[-1]


DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
BESIDE = """
import linksim

SCALE = 2

class Mine(linksim.Protocol):
    def serve(self, bs):
        bs.record("draw", bs.rng.random() * SCALE)
        yield from super().serve(bs)
"""


@pytest.mark.slow
def test_a_cluster_from_its_start_to_its_ruin(reference, cli, monkeypatch):
    """One test, since a cluster is slow to start."""
    from distributed import Client

    card, elsewhere = Path("scheduler.json"), Path("elsewhere")
    elsewhere.mkdir()
    with contextlib.ExitStack() as stack:
        command = [*DASK, "scheduler", "--port", "0", "--scheduler-file", card, *LOCAL]
        scheduler = stack.enter_context(started(*command))
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        command = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOCAL]
        workers = [stack.enter_context(started(*command, cwd=elsewhere)) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=90)

        def sweep_and_kill(victim, out, *more):
            threading.Thread(target=lambda: wait_for(lambda: batches(out)) or victim.kill()).start()
            return cli(*SWEEP, *more, "--scheduler", address, "--out", out)

        Path("beside_the_script.py").write_text(BESIDE)
        monkeypatch.syspath_prepend(Path.cwd())
        values = QUICK | {"protocol.name": importlib.import_module("beside_the_script").Mine}
        run(values, out="here")
        run(values, out="there", workers=None, scheduler=address)
        assert folder_bytes("here") == folder_bytes("there")

        lists, small = {"data.policy": ["wait", "bridge"]}, linksim.Scenario(QUICK)
        here = linksim.compare(small, tune=lists, workers=1)
        assert linksim.compare(small, tune=lists, scheduler=address) == here

        with monkeypatch.context() as patch:
            patch.setattr(shipping, "SOURCE", "edited")
            assert "other source code" in cli(*SWEEP, "--scheduler", address).err

        assert sweep_and_kill(workers[0], "out").code == 0
        assert folder_bytes("out") == reference

        monkeypatch.setattr(cluster, "LOST_WORKERS_SECONDS", 0)
        stopped = sweep_and_kill(workers[1], "cut", "--set", "drops=100000")
        assert (stopped.code, "lost all its workers" in stopped.err) == (1, True)
        assert batches("cut")

        monkeypatch.setattr(cluster, "LOST_WORKERS_SECONDS", 90)
        stack.enter_context(started(*command, cwd=elsewhere))
        logged = logging.handlers.BufferingHandler(100)
        monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [logged])
        stopped = sweep_and_kill(scheduler, "lost", "--set", "drops=100000")
        assert (stopped.code, "was lost" in stopped.err, logged.buffer) == (1, True, [])
