"""What subbands cost, and what one reflection is worth on a selective band.

Usage: python wideband.py [PYTHON_WITH_SIONNA]
"""

import sys
from functools import partial

import numpy as np
from common import block_seconds, median_text, peak_megabytes, peer, show

import linksim

GRADIENT = {"beamforming.method": "gradient"}
SPREAD = {f"channel.{link}.delay_spread": "100 ns" for link in ("direct", "irs_user")}
# A block is one slot, so that each has a new channel and a new precoder, as in sionna_slots.py.
SLOTS = {
    "irs.elements": 0,
    "frame": {"bandwidth": 128 * 30e3, "subbands": 128, "coherence_time": "700 us"},
    "channel.direct": {"delay_spread": "100 ns", "correlation": 0, "gain": 1},
    "bs.power": 1,
    "users.noise": 1,
    "training.estimator": "perfect",
    "beamforming.precoder": "mrt",
    "scheduling": {"policy": "proportional-fair", "streams": 1},
    "link": {"adaptation": "outer-loop", "rates": "nr"},
    "blocks": 1000,
    "drops": 1,
}


def growth():
    for subbands in (1, 16, 64, 128, 273):
        band = {"frame": {"bandwidth": "10 MHz", "subbands": subbands}}
        values = GRADIENT | band | {"drops": 640 // (subbands + 3) + 3}
        block_seconds(values | SPREAD | {"drops": 1})
        flat = partial(block_seconds, GRADIENT | {"drops": 150})
        costs = (
            [block_seconds(values | spread) / flat() for _ in range(5)] for spread in ({}, SPREAD)
        )
        yield subbands, *map(median_text, costs), peak_megabytes(values | SPREAD)


class ForTheMiddle(linksim.Protocol):
    def serve(self, bs):
        truth = yield from bs.estimate((yield from bs.listen()))
        links = (link[len(link) // 2] for link in (truth.direct, truth.cascaded))
        power, noise = self.scenario.bs.power, self.scenario.users.noise
        design = linksim.design(*links, power, noise, "gradient", initial=bs.prior.initial)
        yield from bs.push(design.reflection)
        bs.transmit(truth)


def selective_rates():
    """At 1 Hz, the later arrival of the surface's path does not matter."""
    values = {"training.estimator": "perfect", "frame.coherence_time": "50 us", "drops": 1000}
    schemes = {
        "whole band": {},
        "middle subband": {"protocol.name": ForTheMiddle},
        "never steered": {"beamforming.method": "random"},
        "no surface": {"irs.elements": 0},
    }
    for name, scheme in schemes.items():
        rates = []
        for hertz, spread in (1, 0), (1, 0.1), (1, 0.3), (1, 1), (1, 3), (1e7, 0), (1e7, 1e-7):
            link = {"delay_spread": spread, "profile": "exponential"}
            band = {"frame.bandwidth": hertz, "frame.subbands": 8}
            band |= {"channel.direct": link, "channel.irs_user": link}
            rates.append(linksim.run(linksim.Scenario(values | band | scheme)).metrics["min_rate"])
        yield name, *(f"{rate.mean:.3f}" for rate in rates)


def beside_sionna(python):
    block_seconds(SLOTS | {"blocks": 2})
    rounds = [(block_seconds(SLOTS), *peer(python, "sionna_slots.py")) for _ in range(5)]
    ours, *theirs = np.array(rounds).T
    for name, each in zip(("once a slot", "for each symbol"), theirs, strict=True):
        yield (
            name,
            f"{1e3 * np.median(ours):.2f}",
            f"{1e3 * np.median(each):.1f}",
            median_text(each / ours),
        )


if __name__ == "__main__":
    show(["subbands", "cost over a flat drop", "with 100 ns of spread", "MB"], growth())
    if sys.argv[1:]:
        show(["Sionna's channel", "our slot, ms", "Sionna's", "speed"], beside_sionna(sys.argv[1]))
    header = ["bandwidth × spread", "0", "0.1", "0.3", "1", "3", "10 MHz", "10 MHz, 100 ns"]
    show(header, selective_rates())
