"""How a block's time and the peak memory grow with the sizes, through the whole timeline."""

import tempfile

import numpy as np
from common import as_options, command_cost, show, timed

import linksim

BASE = {"beamforming.method": "gradient", "frame.coherence_time": "1 s", "drops": 40}
LARGE = {"bs.antennas": 64, "irs.elements": 1024, "users.count": 16, "drops": 2}
CASES = {
    "defaults": {},
    "N = 160": {"irs.elements": 160},
    "K = 40": {"users.count": 40},
    "S = 170": {"training.subphases": 170},
    "M = 64, N = 1024, K = 16": LARGE,
    "the same, joint, S = 64": LARGE | {"training.estimator": "joint", "training.subphases": 64},
}


def peak_memory(values):
    with tempfile.TemporaryDirectory() as folder:
        return command_cost("run", *as_options(values), "--workers", 1, "--out", folder)[1]


def block_seconds(values):
    scenario = linksim.Scenario(values)
    return timed(lambda: linksim.run(scenario, workers=1))[1] / scenario.drops


if __name__ == "__main__":
    cases = [BASE | values for values in CASES.values()]
    # Memory first: a child's peak counts what its parent held when it started.
    peaks = [peak_memory(values) for values in cases]
    seconds = np.median([[block_seconds(values) for values in cases] for _ in range(5)], axis=0)
    show(
        ["case", "ms a block", "against the defaults", "peak MB"],
        [
            [name, f"{1e3 * time:.1f}", f"{time / seconds[0]:.1f}x", f"{peak:.0f}"]
            for name, time, peak in zip(CASES, seconds, peaks, strict=True)
        ],
    )
