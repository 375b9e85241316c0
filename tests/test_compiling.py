"""Compiled code must not spoil a first run, or a command that does not need it."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from filelock import FileLock
from helpers import QUICK, ROOT, options, run

from linksim.kernels import cache, loading

WITHOUT_NUMBA = """
import sys
sys.modules["numba"] = None
from linksim.cli.main import main
for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as end:
        assert not end.code, command
"""


def test_help_init_and_the_log_tools_never_import_numba():
    run(QUICK, out="run")
    tools = [f"log {tool} run" for tool in ("show", "stats", "check", "timeline", "export")]
    command = [sys.executable, "-c", WITHOUT_NUMBA, "--help", "init", "report run", *tools]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def copy_of_cache(place):
    """Tests damage one small kernel in a copy, which keeps them quick."""
    loading.kernels()
    warm = cache.find_folder()
    copy = shutil.copytree(warm, Path(place, warm.name))
    for path in cache._compiled_files(warm):
        shutil.copy(path, copy / "__pycache__")
    return copy


def linksim_run(*arguments, prelude="", **environment):
    """With the cache in ./install. How often it announced, and how many kernels it saved."""
    program = f"""{prelude}
from pathlib import Path
from linksim.cli.main import main
from linksim.kernels import cache
cache._places = lambda: map(Path.absolute, map(Path, ["install", "home"]))
main()"""
    command = [sys.executable, "-c", program, "run", *options(QUICK), "--workers", "1", *arguments]
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = inherited | {"NUMBA_DEBUG_CACHE": "1"} | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr.count("Compiling"), done.stdout.count("data saved")


@pytest.mark.slow
def test_a_damaged_cache_is_announced_and_mended_once():
    copy = copy_of_cache("install")
    for path in (*copy.glob("*/*find_sinr*.nbi"), *copy.glob("*/*high_rank_link*.nbc")):
        path.write_bytes(b"")
    assert [linksim_run("--out", out) for out in "ab"] == [(1, 2), (0, 0)]
    assert Path("a/blocks.csv").read_bytes() == Path("b/blocks.csv").read_bytes()


def test_a_second_process_compiles_a_group_for_the_first(monkeypatch):
    started = []
    monkeypatch.setattr(loading, "_HELPER", loading._HELPER + "open(sys.argv[2], 'w')")
    monkeypatch.setattr(loading, "_from_cache", lambda group: None)

    def wait_for_the_helper(group):
        started.append(group)
        deadline = time.monotonic() + 60
        while not Path("ascent").exists() and time.monotonic() < deadline:
            time.sleep(0.02)

    monkeypatch.setattr(loading, "kernels", wait_for_the_helper)
    loading.prepare(["common", "ascent", "levels"])
    assert (started, Path("ascent").exists()) == (["common", "levels", "ascent"], True)


def test_a_warm_cache_that_is_read_only_is_used():
    copy_of_cache("install")
    # Root may write anywhere, so permissions alone would not do.
    read_only = """
import tempfile
def refusing(*arguments, dir=None, make=tempfile.TemporaryFile, **options):
    if "install" in str(dir):
        raise PermissionError
    return make(*arguments, dir=dir, **options)
tempfile.TemporaryFile = refusing"""
    assert linksim_run(prelude=read_only) == (0, 0)
    assert list(Path("home").glob("*/*/*.nbi"))


def test_on_another_processor_it_announces_and_outwaits_a_stuck_lock():
    one_kernel = """
from linksim.kernels import air, entries, loading
entries.GROUPS["common"] = {air.find_sinr: "c3 f2!"}
loading._PATIENCE_SECONDS = 0.1
import sys, linksim.cli.main
loading.announce, linksim.cli.main.main = sys.stderr.write, loading.kernels"""
    with FileLock(copy_of_cache("install") / "common.lock"):
        assert linksim_run(prelude=one_kernel, NUMBA_CPU_NAME="generic") == (1, 1)


@pytest.mark.parametrize("kind", ["folder", "script"])
@pytest.mark.slow
def test_whatever_is_named_coverage_is_left_alone(kind):
    program = f"import linksim; print(linksim.run(linksim.Scenario({QUICK}), out='coverage').drops)"
    Path("coverage.py").write_text(program) if kind == "script" else Path("coverage").mkdir()
    command = [sys.executable, *(["coverage.py"] if kind == "script" else ["-c", program])]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "4\n", done.stderr


def test_without_the_compiler_every_kernel_runs_as_python_and_agrees():
    small = QUICK | {"drops": 1, "bs.antennas": 2, "frame.coherence_time": "20 ms"}
    cases = [
        small | {"beamforming.method": "ao", "data.modulation": "64qam", "users.noise": 1e-8},
        small | {"beamforming.method": "gradient", "irs.phase_bits": 2, "channel.doppler": 5},
        small | {"beamforming.method": "gradient", "beamforming.objective": "sum-rate"},
        small | {"beamforming.method": "gradient", "irs.min_amplitude": 0.2, "users.noise": 1e-20},
    ]
    program = f"""
import linksim
for case in {cases}:
    metrics = linksim.run(linksim.Scenario(case)).metrics
    print(metrics["sum_rate"].mean, metrics["ber"].mean)"""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", program]
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = [run(case).metrics[name].mean for case in cases for name in ("sum_rate", "ber")]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, rel=1e-3)


@pytest.fixture
def read_only_install(monkeypatch):
    """Not even root can make a folder inside a file."""
    Path("install").mkdir()
    Path("install/__pycache__").touch()
    monkeypatch.setattr(cache, "_HERE", Path("install").absolute())
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("install/__pycache__").absolute()))
    monkeypatch.setattr(cache.tempfile, "gettempdir", Path.cwd)
    return cache.find_folder.__wrapped__


@pytest.mark.skipif(os.name == "nt", reason="it needs POSIX permissions")
def test_with_no_writable_install_or_home_the_cache_is_private_or_absent(read_only_install):
    private = read_only_install().parent
    assert private.parent == Path.cwd()
    private.chmod(0o777)
    assert read_only_install() is None


def test_a_change_to_any_kernel_file_makes_a_new_cache(read_only_install):
    before = read_only_install()
    Path("install/linear.py").write_text((ROOT / "linksim/kernels/linear.py").read_text())
    assert read_only_install() != before
