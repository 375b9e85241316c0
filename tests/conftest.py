import gc
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from linksim.cli.main import main
from linksim.kernels.loading import kernels
from linksim.study import trained_drops

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def pytest_collection_finish():
    """The libraries' objects live for good, so spare the collector from looking at them."""
    first = os.environ.get("PYTEST_XDIST_WORKER", "gw0") == "gw0"
    halves = ("common", "relaxation", "ldpc", "code-model"), ("ascent", "levels", "choice")
    for group in halves[not first]:  # Side by side.
        kernels(group)
    gc.freeze()


@pytest.fixture
def one_core(monkeypatch):
    """The tests fill the cores already, so starting workers would only cost time."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def nothing_trained(monkeypatch):
    monkeypatch.setattr(trained_drops, "_handed_out", {})


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Outcome(exit_.value.code, *capsys.readouterr())

    return call
