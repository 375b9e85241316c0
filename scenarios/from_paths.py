"""How does the rate depend on the number of paths? A wide band from their gains and delays.

Usage: python from_paths.py [DROPS]
"""

import sys
from functools import partial

import numpy as np

import linksim


def draw_paths(rng, count, loss_db, first_delay):
    """Gains, delays, and direction cosines at either end. A ray tracer's could stand here."""
    gains = rng.standard_normal(count) + 1j * rng.standard_normal(count)
    gains *= (10 ** (-loss_db / 10) / (2 * count)) ** 0.5
    return gains, first_delay + rng.exponential(50e-9, count), *rng.uniform(-1, 1, (2, count))


def link(paths, frequencies, senders, receivers):
    """(F, senders, receivers). The frequencies count from the carrier, as in a ray tracer."""
    gains, delays, leaving, arriving = paths
    each = gains * np.exp(-2j * np.pi * np.outer(frequencies, delays))
    sent = np.exp(1j * np.pi * np.outer(leaving, np.arange(senders)))
    received = np.exp(1j * np.pi * np.outer(arriving, np.arange(receivers)))
    return np.einsum("fp,ps,pr->fsr", each, sent, received)


def channels(rng, drop, users, antennas, elements, frequencies, count):
    def to_users(senders, *path_law):
        each = [draw_paths(rng, count, *path_law) for _ in range(users)]
        return np.stack([link(paths, frequencies, senders, 1)[..., 0] for paths in each], axis=1)

    bs_irs = link(draw_paths(rng, count, 68, 330e-9), frequencies, antennas, elements)
    return to_users(antennas, 118, 350e-9), bs_irs, to_users(elements, 70, 90e-9)


COUNTS = [1, 2, 4, 8]
scenario = linksim.Scenario(
    {
        "drops": sys.argv[1] if sys.argv[1:] else 200,
        "frame": {"bandwidth": "10 MHz", "subbands": 8},
        "channel.files.convention": "row",
        "training.estimator": "ls",
    }
)
sources = [partial(channels, count=count) for count in COUNTS]
study = linksim.sweep(scenario, {"channel.source": sources}, progress=True)
study.plot("min_rate", "from_paths.png")
for count, point in zip(COUNTS, study.points, strict=True):
    print(f"Paths on each link: {count}. Minimum rate: {point.metrics['min_rate'].mean:.2f}.")
