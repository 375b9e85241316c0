"""A sweep's throughput on one and two workers, and its memory as the drops grow."""

import tempfile
from concurrent.futures import wait
from functools import partial

import numpy as np
from common import as_options, command_cost, median_text, show, timed

import linksim
from linksim.study.running.batch import Work
from linksim.study.running.workers import open_pool

ROUNDS = 11


def stored_sweep(scenario, workers):
    with tempfile.TemporaryDirectory() as folder:
        linksim.sweep(scenario, {"backhaul.latency": [0, "2 ms"]}, workers=workers, out=folder)


def bare_halves(scenario):
    """The same work as two unbroken batches, with no engine or store: what the machine allows."""
    with open_pool(2, None) as pool:
        wait([pool.submit(Work.of(scenario), range(scenario.drops), None) for _ in range(2)])


def throughput(method, drops):
    """The median round. The workers' start, which is paid once, does not count."""
    scenario = linksim.Scenario({"beamforming.method": method, "drops": drops})
    works = [*(partial(stored_sweep, scenario, n) for n in (1, 2)), partial(bare_halves, scenario)]
    works[2]()
    seconds = np.array([[timed(work)[1] for work in works] for _ in range(ROUNDS)])
    rates = [f"{rate:.0f}" for rate in 2 * drops / np.median(seconds[:, :2], axis=0)]
    ratios = [median_text(ratio, 2) for ratio in (seconds[:, :1] / seconds[:, 1:]).T]
    share = np.median(seconds[:, 2] / seconds[:, 1])
    return [method, 2 * drops, *rates, *ratios, f"{share:.0%}"]


def peak_memory(drops):
    values = as_options({"beamforming.method": "com", "drops": drops // 2})
    with tempfile.TemporaryDirectory() as folder:
        vary = ["--vary", "backhaul.latency=0,2ms"]
        return command_cost("sweep", *vary, *values, "--workers", 2, "--out", folder)[1]


if __name__ == "__main__":
    show(
        [
            "method",
            "drops",
            "drops/s, 1 worker",
            "2 workers",
            "ratio",
            "two bare processes",
            "share",
        ],
        [throughput("ao", 150), throughput("gradient", 2500)],
    )
    peaks = {drops: peak_memory(drops) for drops in (10_000, 100_000)}
    rows = [[f"{n:,}", f"{mb:.0f}", f"{mb / peaks[10_000]:.2f}x"] for n, mb in peaks.items()]
    show(["drops", "peak MB", "ratio"], rows)
