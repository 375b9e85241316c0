"""How often each metric's 95% interval holds the truth, where a rare drop decides the mean.

Each case runs many drops once, and their mean stands for the truth. Small runs are then drawn
from those drops, with replacement.

Usage: python interval_coverage.py [DROPS]
"""

import sys
from collections import Counter

import numpy as np
from common import show

import linksim
from linksim.study.analysis.notes import doubtful_intervals
from linksim.study.analysis.statistics import Tally
from linksim.study.results import batches_of

SIZES, TRIALS = (20, 100), 300


def outage(block):
    return {"outage": (block.rates < 0.25).mean()}


CASES = {
    "rare overload": linksim.Scenario({
        "users": {"count": 2, "speed": 0}, "channel.carrier": "1 GHz", "frame.bandwidth": "1 MHz",
        "blocks": 4, "link": {"adaptation": "margin", "margin": "0.75 dB", "slot_symbols": 40},
        "traffic": {"model": "poisson", "packet_bits": 700, "interval": 1e-3, "deadline": 12e-3},
    }),
    "nr-repeater": linksim.Scenario.load("nr-repeater").set({"blocks": 6}),
    "rare loss and outage": linksim.Scenario({
        "backhaul": {"jitter": "1 ms", "loss": 0.02, "retries": 1, "timeout": "30 ms"},
        "users.count": 2, "metrics.own": outage,
    }),
}  # fmt: skip


def drawn(scenario, rows, delays, chosen):
    """The tally of a run that happened to see these drops."""
    tally, sample = Tally(scenario), rows[chosen]
    sample["drop"] = np.arange(len(chosen))[:, None]
    tables = [np.insert(delays[drop], 0, place, axis=1) for place, drop in enumerate(chosen)]
    tally.add(sample, np.concatenate(tables))
    return tally


def holds(metric, truth):
    low, high = (-np.inf if metric.low is None else metric.low), metric.high
    slack = 1e-3 * abs(truth)  # The percentiles' bins are this wide.
    return low - slack <= truth and (high is None or truth <= high + slack)


def coverage(scenario):
    result, rng = linksim.run(scenario), np.random.default_rng(0)
    rows, delays = map(np.concatenate, zip(*batches_of(result), strict=True))
    delays = np.split(delays[:, 1:], delays[:, 0].searchsorted(range(1, len(rows))))
    truths = {name: m.mean for name, m in result.metrics.items() if m.low != m.high and m.mean}
    held, told = Counter(), Counter()
    for size in SIZES:
        for _ in range(TRIALS):
            tally = drawn(scenario, rows, delays, rng.integers(len(rows), size=size))
            doubted = doubtful_intervals(scenario, tally)
            for name, truth in truths.items():
                held[name, size] += (inside := holds(tally.metric(name), truth))
                told[name, size] += inside or name in doubted
    for name, truth in truths.items():
        cells = (f"{held[name, n] / TRIALS:.0%} ({told[name, n] / TRIALS:.0%})" for n in SIZES)
        yield name, f"{truth:.3g}", *cells


if __name__ == "__main__":
    common = {"beamforming.method": "gradient", "drops": sys.argv[1] if sys.argv[1:] else 2000}
    print("In brackets: the interval held the truth, or a note doubted it.\n")
    for case, scenario in CASES.items():
        show([case, "truth", *(f"{n} drops" for n in SIZES)], coverage(scenario.set(common)))
