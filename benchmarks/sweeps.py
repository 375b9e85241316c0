"""A sweep's throughput on one and two workers, and its memory as the drops grow."""

import tempfile
from functools import partial

import numpy as np
from common import as_options, command_cost, show, timed

import linksim

ROUNDS = 5


def stored_sweep(scenario, workers):
    with tempfile.TemporaryDirectory() as folder:
        linksim.sweep(scenario, {"backhaul.latency": [0, "2 ms"]}, workers=workers, out=folder)


def throughput(method, drops):
    """The median round, so the workers' start, which is paid once, does not count."""
    scenario = linksim.Scenario({"beamforming.method": method, "drops": drops})
    rounds = [
        [2 * drops / timed(partial(stored_sweep, scenario, workers))[1] for workers in (1, 2)]
        for _ in range(ROUNDS)
    ]
    ratios = [two / one for one, two in rounds]
    spread = f"{np.median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"
    return [method, 2 * drops, *(f"{rate:.0f}" for rate in np.median(rounds, axis=0)), spread]


def peak_memory(drops):
    values = as_options({"beamforming.method": "com", "drops": drops // 2})
    with tempfile.TemporaryDirectory() as folder:
        vary = ["--vary", "backhaul.latency=0,2ms"]
        return command_cost("sweep", *vary, *values, "--workers", 2, "--out", folder)[1]


if __name__ == "__main__":
    show(
        ["method", "drops", "drops/s, 1 worker", "2 workers", "ratio"],
        [throughput("ao", 150), throughput("gradient", 1000)],
    )
    peaks = {drops: peak_memory(drops) for drops in (10_000, 100_000)}
    rows = [[f"{n:,}", f"{mb:.0f}", f"{mb / peaks[10_000]:.2f}x"] for n, mb in peaks.items()]
    show(["drops", "peak MB", "ratio"], rows)
