"""How a block's time and the peak memory grow with the sizes, through the whole timeline."""

import tempfile

from common import as_options, command_cost, show, timed

import linksim

BASE = {"beamforming.method": "gradient", "frame.coherence_time": "1 s", "drops": 3}
CASES = {
    "defaults": {},
    "N = 160": {"irs.elements": 160},
    "K = 40": {"users.count": 40},
    "S = 170": {"training.subphases": 170},
    "M = 64, N = 1024, K = 16": {"bs.antennas": 64, "irs.elements": 1024, "users.count": 16},
    "the same, joint, S = 64": {
        "bs.antennas": 64,
        "irs.elements": 1024,
        "users.count": 16,
        "training.estimator": "joint",
        "training.subphases": 64,
    },
}


def measure(values):
    with tempfile.TemporaryDirectory() as folder:
        _, megabytes = command_cost("run", *as_options(values), "--workers", 1, "--out", folder)
    scenario = linksim.Scenario(values)
    _, seconds = timed(lambda: linksim.run(scenario, workers=1), repeats=3)
    return seconds / scenario.drops, megabytes


if __name__ == "__main__":
    costs = {name: measure(BASE | values) for name, values in CASES.items()}
    base = costs["defaults"][0]
    show(
        ["case", "ms a block", "against the defaults", "peak MB"],
        [
            [name, f"{1e3 * s:.1f}", f"{s / base:.1f}x", f"{mb:.0f}"]
            for name, (s, mb) in costs.items()
        ],
    )
