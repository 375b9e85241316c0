"""A seeded search over the allowed sizes, under a cap on memory (Linux).

Each scenario must run, or be refused with exit 2, and a slow one must show signs of life.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import as_options, show

import linksim
from linksim.scenario.rules.memory import drop_bytes

CAP = 3_000_000_000
# It prints its peak of address space beyond what the libraries took.
PROGRAM = """
import atexit, re, sys
import scipy.linalg, linksim.api.runner
from linksim.cli.main import main
peak = lambda: int(re.search(r"VmPeak:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
before = peak()
atexit.register(lambda: print("peak", peak() - before, file=sys.stderr))
main(sys.argv[1:])
"""


def draw(rng):
    def size(most):
        return round(most ** rng.random() ** 0.5)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    users, elements = size(256), size(65536)
    values = {
        "drops": 1,
        "blocks": pick(1, 1, 2),
        "users.count": users,
        "bs.antennas": size(1024),
        "irs.elements": elements,
        "irs.group_size": pick(1, 1, size(elements)),
        "irs.phase_bits": pick(0, 0, 2),
        "irs.switch_time": pick(0, 0, 2e-6),
        "training.estimator": pick("mmse", "ls", "joint", "perfect"),
        "training.pilot_symbols": pick(users, users, max(users, size(16384))),
        "training.knows_sight_phase": pick(True, False),
        "training.knows_sight_direction": pick(True, False),
        "beamforming.method": "random",
        "protocol.name": pick("paper", "paper", "paper", "two-timescale", "beam-sweep"),
        "channel.doppler": pick(0, 0, size(9000)),
        "channel.direct.correlation": pick(0.9, "local-scattering"),
        "channel.irs_user.correlation": pick(0, 0, "sinc"),
        "channel.irs_user.rician_factor": pick(0, 0, 3),
        "frame.symbol_time": 1e-6,
    }
    subphases = -(-elements // values["irs.group_size"]) + 1
    if values["protocol.name"] == "beam-sweep":
        subphases = values["protocol.beams"] = size(4096)
    elif values["training.estimator"] == "joint":
        subphases = values["training.subphases"] = size(subphases)
    symbols = subphases * values["training.pilot_symbols"] + size(20_000)
    return values | {"frame.coherence_time": symbols * 1e-6}


def allowed_and_large(rng):
    while True:
        try:
            scenario = linksim.Scenario(values := draw(rng))
        except linksim.InputError:
            continue
        if (estimate := drop_bytes(scenario, logged=True)) > 3e8:
            return values, estimate


def trial(values, patience):
    """The verdict, the seconds, and the peak if it ended."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "err").open("w+") as errors:
        command = [sys.executable, "-c", PROGRAM, "run", *as_options(values), "--out", folder]
        began = time.monotonic()
        try:
            code = subprocess.run(
                command, stdout=subprocess.DEVNULL, stderr=errors, timeout=patience,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
            ).returncode  # fmt: skip
        except subprocess.TimeoutExpired:
            code = None
        errors.seek(0)
        printed, seconds = errors.read(), time.monotonic() - began
    if code is None:
        return "slow, with progress" if "drops after" in printed else "SILENT", seconds, None
    if code == 2:
        return "refused" if "needs about" in printed else "REFUSED LATE", seconds, None
    return ("FAILED", seconds, None) if code else ("ran", seconds, int(printed.split()[-1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--patience", type=float, default=20, help="seconds for each")
    arguments = parser.parse_args()
    rng, rows = np.random.default_rng(arguments.seed), []
    for _ in range(arguments.trials):
        values, estimate = allowed_and_large(rng)
        verdict, seconds, peak = trial(values, arguments.patience)
        ratio = f"{peak / estimate:.2f}" if peak else ""
        sizes = " ".join(f"{name.rpartition('.')[2]}={value}" for name, value in values.items())
        rows.append([verdict, f"{seconds:.0f}", f"{estimate / 1e9:.2f}", ratio, sizes])
    show(["verdict", "seconds", "estimate, GB", "peak / estimate", "scenario"], sorted(rows))
