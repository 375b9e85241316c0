"""A block's time on one thread, and a default drop's floor. It can take turns with a commit."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import simpy
from common import drop_channels, median_text, show, timed

import linksim

ROOT = Path(__file__).parent.parent
GRADIENT = {"beamforming.method": "gradient"}
CASES = {
    "design, gradient": None,
    "default drop, gradient": GRADIENT | {"drops": 400},
    "20 blocks at 25 Hz": GRADIENT | {"drops": 15, "blocks": 20, "channel.doppler": 25},
    "packets": GRADIENT | {
        "drops": 10, "blocks": 8, "frame.bandwidth": "1 MHz", "link.adaptation": "outer-loop",
        "link.retries": 2, "traffic.model": "poisson", "traffic.interval": "1 ms",
    },
    "N = 128, 2 bits": GRADIENT | {"drops": 60, "irs.elements": 128, "irs.phase_bits": 2},
    "default drop, ao": {"drops": 40},
    "M = 64, N = 1024, K = 16": GRADIENT | {
        "drops": 3, "bs.antennas": 64, "irs.elements": 1024, "users.count": 16,
        "frame.coherence_time": 1,
    },
}  # fmt: skip
# It prints the seconds for a block, the mean minimum rate, and how far the peak memory grew.
PROGRAM = """
import json, re, sys, time, numpy as np, linksim
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
linksim.run(linksim.Scenario({"drops": 2}), workers=1)
keys, before = json.loads(sys.argv[1]), peak()
if keys is None:
    problems = list(zip(*np.load("drops.npz").values()))
    design = lambda d, c, v: linksim.design(d, c, 5.0, 1e-11, "gradient", initial=v)
    design(*problems[0])
    began = time.process_time()
    count = seconds = 0
    while seconds < 0.8:
        designs = [design(*problem) for problem in problems]
        seconds, count = time.process_time() - began, count + len(problems)
    rate = np.mean([np.log2(1 + found.sinr.min()) for found in designs])
else:
    scenario = linksim.Scenario(keys)
    linksim.run(scenario.set({"drops": 1}), workers=1)
    began = time.process_time()
    rate = linksim.run(scenario, workers=1).metrics["min_rate"].mean
    seconds, count = time.process_time() - began, scenario.drops * scenario.blocks
print(json.dumps([seconds / count, rate, peak() - before]))
"""


def measure(tree, keys, folder):
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM, json.dumps(keys)]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def floor():
    """What no default drop can do without: 147 bare events, its noise, and seven streams."""

    def ticking(clock):
        for _ in range(147):
            yield clock.timeout(1)

    clock = simpy.Environment()
    clock.process(ticking(clock))
    clock.run()
    streams = [np.random.default_rng(np.random.SeedSequence(1, spawn_key=(0, n))) for n in range(7)]
    streams[0].standard_normal(2 * (17 * 4 * 8 + 4 * 932))


def above_floor(folder):
    """A default drop's cost over its floor, timed back to back since the host's speed drifts."""
    return measure(ROOT, CASES["default drop, gradient"], folder)[0] / timed(floor, 1001)[1]


def row(name, keys, trees, folder, rounds):
    runs = np.array([[measure(tree, keys, folder) for tree in trees] for _ in range(rounds)])
    seconds, rate, memory = np.median(runs[:, 0], axis=0)
    cells = [name, f"{1e3 * seconds:.3g}", f"{memory:.0f}"]
    if len(trees) == 2:
        cells += [median_text(runs[:, 0, 0] / runs[:, 1, 0], 2), f"{rate / runs[0, 1, 1]:.3%}"]
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", help="also give the cost against it")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--cases", type=int, default=len(CASES), help="only the first few")
    arguments, header, trees = parser.parse_args(), ["case", "ms", "further MB"], [ROOT]
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as folder:
        if arguments.against:
            archive = subprocess.check_output(["git", "archive", arguments.against], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
            header, trees = [*header, "cost", "minimum rate"], [ROOT, earlier]
        drops = drop_channels(linksim.Scenario({"drops": 400}))
        arrays = zip(*((c.direct, c.cascaded, np.exp(1j * v)) for c, v in drops), strict=True)
        np.savez(Path(folder, "drops.npz"), *map(np.array, arrays))
        cases = list(CASES.items())[: arguments.cases]
        rows = [row(*case, trees, folder, arguments.rounds) for case in cases]
        floors = [above_floor(folder) for _ in range(arguments.rounds)]
    show(header, rows)
    print(f"A default drop costs {median_text(floors)} its floor.")
