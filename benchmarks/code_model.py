"""`ldpc-model` against `ldpc`, in whole runs, on cases that it was not calibrated on.

Usage: python code_model.py
"""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import median_text, show

import linksim
from linksim.fec.mcs import MCS as TABLE

MCS, BLOCKS = (2, 7, 13, 20, 27), 20
WHITE = np.ones((1, 1))
RAYLEIGH = np.sqrt(-np.log((np.arange(16) + 0.5) / 16))[:, None, None]


def two_tries(first_db):
    """A block is one slot, so each first try has this gain against the second."""
    return np.resize([10 ** (first_db / 20), 1], BLOCKS)[:, None, None]


# The channel, the uses in a slot, and the other streams, which make up half of the noise.
CASES = {
    "120 uses": (WHITE, 120, 0),
    "600 uses": (WHITE, 600, 0),
    "20,000 uses": (WHITE, 20_000, 0),
    "16 Rayleigh subbands": (RAYLEIGH, 640, 0),
    "three interferers": (WHITE, 600, 3),
    "one interferer": (WHITE, 600, 1),
    "a second try": (two_tries(0), 600, 0),
    "a second try, 3 dB weaker": (two_tries(3), 600, 0),
    "a second try, 3 dB stronger": (two_tries(-3), 600, 0),
    "a second try, 6 dB stronger": (two_tries(-6), 600, 0),
}


def failing(code, mcs, snr_db, channel, uses, others):
    """The share of codewords that are lost. Under MRT the gains are root @ root.T, scaled."""
    users, sinr, retries = others + 1, 10 ** (snr_db / 10), int(len(channel) == BLOCKS)
    leak = (2 * others * sinr) ** -0.5 if others else 0
    root = (
        np.linalg.cholesky(leak + (1 - leak) * np.eye(users))
        * (users * sinr * (1 + bool(others))) ** 0.5
    )

    def source(rng, drop):
        turned = root * np.exp(2j * np.pi * rng.random((users, 1)))
        return channel * turned, np.zeros((users, 0)), np.zeros((users, 0))

    scenario = linksim.Scenario(
        {
            "bs": {"antennas": users, "power": 1},
            "users": {"count": users, "noise": 1},
            "irs.elements": 0,
            "channel.source": source,
            "training.estimator": "perfect",
            "beamforming.precoder": "mrt",
            "frame": {"bandwidth": uses * 1e3, "symbol_time": 1e-4, "coherence_time": 1e-3},
            "frame.subbands": 16 if channel is RAYLEIGH else None,
            "link": {"adaptation": "fixed", "mcs": mcs, "code": code, "slot_symbols": 10},
            "link.retries": retries,
            "blocks": BLOCKS,
            "drops": max(15_000 // uses, 5),
        }
    )
    metrics = linksim.run(scenario, workers=1).metrics
    if not retries:
        return metrics["bler"].mean
    payload = TABLE[mcs].transport(uses).payload / uses
    return 1 - 2 * metrics["sum_goodput"].mean / payload


def snr_for_a_tenth(code, mcs, case, low, high):
    for _ in range(int(np.log2((high - low) / 0.02))):
        middle = (low + high) / 2
        low, high = (middle, high) if failing(code, mcs, middle, *case) > 0.1 else (low, middle)
    return (low + high) / 2


def misses(name):
    """In dB. A positive one means that the model is optimistic."""
    row = [name]
    for mcs in MCS:
        shannon = 10 * np.log10(2 ** TABLE[mcs].rate - 1)
        if name.endswith(("interferer", "interferers")) and shannon < -3:
            row.append("-")  # Under MRT, no other stream can be stronger than one's own.
            continue
        model = snr_for_a_tenth("ldpc-model", mcs, CASES[name], shannon - 12, shannon + 12)
        row.append(
            f"{snr_for_a_tenth('ldpc', mcs, CASES[name], model - 2, model + 3) - model:+.2f}"
        )
    return row


def costs():
    """Of the packet study's system, against `ideal`."""
    values = {"frame.bandwidth": "1 MHz", "beamforming.method": "gradient", "blocks": 4, "drops": 5}
    values |= {"link": {"adaptation": "outer-loop", "retries": 3}}

    def seconds(code, more):
        scenario, began = linksim.Scenario(values | more | {"link.code": code}), time.process_time()
        linksim.run(scenario, workers=1)
        return time.process_time() - began

    packets = {"traffic": {"model": "poisson", "interval": "0.9 ms"}}
    cases = {"full buffer": {}, "packets": packets, "16 subbands": {"frame.subbands": 16}}
    for name, more in cases.items():
        rounds = [
            [seconds(code, more) for code in ("ideal", "ldpc-model", "ldpc")] for _ in range(8)
        ]
        ideal, *real = np.array(rounds[1:]).T
        yield name, *(median_text(each / ideal) for each in real)


if __name__ == "__main__":
    show(["cost over ideal", "ldpc-model", "ldpc"], costs())
    with ProcessPoolExecutor() as pool:
        show(["ldpc less its model, dB", *(f"MCS {mcs}" for mcs in MCS)], pool.map(misses, CASES))
