"""What the benchmarks share: default drops as arrays, timing, peak memory and tables."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import linksim
from linksim.report.tables import Table
from linksim.world.build import build_world
from linksim.world.streams import Streams


def drop_channels(scenario):
    """Each drop's true channels, and its centre-of-means phases."""
    for drop in range(scenario.drops):
        world = build_world(scenario, None, Streams(scenario.seed, drop))
        world.fading.next_block()
        yield world.fading.at(0), world.start_angles


def timed(work, repeats=1):
    """The result, and the median of the seconds that it took."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, sorted(seconds)[repeats // 2]


def block_seconds(values):
    """Of CPU."""
    scenario, began = linksim.Scenario(values), time.process_time()
    linksim.run(scenario, workers=1)
    return (time.process_time() - began) / (scenario.drops * scenario.blocks)


def peak_megabytes(values):
    tracemalloc.start()
    block_seconds(values | {"drops": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f}"


def command_cost(*arguments):
    """Seconds, and the largest process's peak memory in MB, of one linksim command."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "linksim", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(command)}")
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - began, usage.ru_maxrss / per_megabyte


def peer(python, script, *arguments):
    """What a script of this folder prints as JSON, under another environment's Python."""
    command = [python, Path(__file__).with_name(script), *map(str, arguments)]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def snr_at_a_tenth(fails, guess_db, bits):
    """Where a tenth of the codewords fail, to about 0.05 dB. `fails` sends one at an SNR in dB.

    The SNR rises after a failure and falls after a success, nine times less. Its steps shrink
    while it settles, and then it is averaged. A longer codeword has a steeper curve.
    """
    snr, step, visited = guess_db, 2 / bits**0.5, []
    for trial in range(-100, max(200, 120_000 // bits)):
        snr += (step + 0.5 * min(trial / 100, 0) ** 2) * (1 if fails(snr) else -1 / 9)
        visited += [snr] * (trial >= 0)
    return np.mean(visited)


def as_options(values):
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def mean_text(samples):
    return f"{samples.mean():.3f} ± {1.96 * samples.std(ddof=1) / len(samples) ** 0.5:.3f}"


def gain_text(samples, base):
    """The ratio of two means, with its interval by the delta method on paired drops."""
    ratio = samples.mean() / base.mean()
    half = 1.96 * (samples - ratio * base).std(ddof=1) / len(base) ** 0.5 / base.mean()
    return f"{ratio - 1:+.2%} ± {half:.2%}"


def median_text(ratios, digits=1):
    return f"{np.median(ratios):.{digits}f}x ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


def show(header, rows):
    print(
        Table(header, [[str(cell) for cell in row] for row in rows]).text(), end="\n\n", flush=True
    )
