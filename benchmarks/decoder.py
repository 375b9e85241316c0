"""The LDPC decoder's speed and the SNR that it needs; and Sionna's, on the very same soft bits.

Usage: python decoder.py [PYTHON_WITH_SIONNA]
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import peer, show, snr_at_a_tenth

from linksim.fec.transport import Transport
from linksim.phy import qam

# Bits a symbol, information bits, coded bits, and the SNR in dB at which Sionna 2.2 loses a tenth.
CASES = [
    (2, 256, 512, 1.62), (2, 1024, 3072, -1.04), (4, 256, 512, 6.81), (4, 2000, 4000, 6.44),
    (6, 384, 516, 15.83), (6, 3000, 4002, 15.44),
]  # fmt: skip
# MCS 4, 16 and 27, with the SNR of a separate min-sum decoder in floating point.
OTHERS = [(2, 2000, 6650, -1.76), (4, 2000, 3112, 8.48), (6, 2000, 2250, 18.34)]
RNG = np.random.default_rng(0)


def send(code, order, length, snr_db):
    """The bits, the coded bits and their soft bits in the order of sending, and the buffer."""
    bits, places = RNG.integers(2, size=code.size, dtype=np.uint8), code.places(0, length)
    coded, gain = (
        code.encode(bits)[places].reshape(order, -1),
        np.array([[10 ** (snr_db / 20) + 0j]]),
    )
    llrs = qam.receive(
        gain, 0, np.zeros(length // order, int), qam.modulate(coded)[None], order, RNG
    )
    buffer = np.bincount(places, llrs.ravel(), code.length).astype(np.float32)
    return bits, coded.T.ravel(), llrs.T.ravel(), buffer


def fails(code, order, length, snr_db):
    bits, *_, buffer = send(code, order, length, snr_db)
    return (code.decode(buffer) != bits).any()


def decoded(code, bits, buffers, stops_early):
    """Mbit/s, and the BLER."""
    began = time.process_time()
    answers = [code.decode(buffer, stops_early) for buffer in buffers]
    return bits.size / (time.process_time() - began) / 1e6, (answers != bits).any(1).mean()


def code_for(size, length):
    return Transport(size - 16, size / length).codes[0]


def thresholds():
    for order, size, length, reference in CASES + OTHERS:
        trial = partial(fails, code_for(size, length), order, length)
        found = np.mean([snr_at_a_tenth(trial, reference + 1, size) for _ in range(10)])
        yield order, f"{size}/{length}", f"{found:.2f}", reference, f"{found - reference:+.2f}"


def speeds(python):
    for order, size, length, snr_db in CASES:
        code = code_for(size, length)
        sent = [send(code, order, length, snr_db) for _ in range(1000)]
        bits, coded, llrs, buffers = map(np.array, zip(*sent, strict=True))
        rounds = [
            [decoded(code, bits, buffers, early) for early in (False, True)] for _ in range(5)
        ]
        (full, bler), (early, _) = np.median(rounds, 0)
        row = [order, f"{size}/{length}", f"{full:.1f}", f"{early:.1f}", f"{bler:.3f}"]
        if python:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "sent.npz")
                np.savez(path, bits=bits, coded=coded, llrs=llrs, order=order, graph=code.graph)
                theirs, their_bler, differing = peer(python, "sionna_ldpc.py", path)
            row += [f"{theirs:.3f}", f"{their_bler:.3f}", f"{full / theirs:.0f}x", differing]
        yield row


if __name__ == "__main__":
    show(["bits a symbol", "code", "SNR for 10%", "reference", "difference"], thresholds())
    header = ["bits a symbol", "code", "Mbit/s", "stopping early", "BLER"]
    header += ["Sionna's Mbit/s", "its BLER", "speed", "differing bits"] * len(sys.argv[1:])
    show(header, speeds(*sys.argv[1:] or [None]))
