"""Sionna 2.2's LDPC code, for decoder.py. It works on the arrays of the file that it is given.

It prints its best Mbit/s, its BLER, and how many of its coded bits differ from the file's.
"""

import json
import sys
import time

import numpy as np
import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

torch.set_num_threads(1)
saved = np.load(sys.argv[1])
bits, coded, llrs = (torch.tensor(saved[name]).float() for name in ("bits", "coded", "llrs"))
(count, size), order = bits.shape, int(saved["order"])
encoder = LDPC5GEncoder(size, coded.shape[1], order, bg=f"bg{saved['graph']}")
decoder, speeds, failures = LDPC5GDecoder(encoder, num_iter=20), {}, 0
with torch.no_grad():
    differing = int((encoder(bits) != coded).sum())
    first = 0
    while first < count:
        batch = (
            (4, 16, 64)[len(speeds)] if len(speeds) < 3 else max(speeds, key=lambda b: speeds[b][0])
        )
        part, began = slice(first, first + batch), time.process_time()
        decoded = decoder(-llrs[part])
        speed = decoded.numel() / (time.process_time() - began) / 1e6
        speeds[batch] = [*speeds.get(batch, []), speed]
        failures, first = failures + int((decoded != bits[part]).any(1).sum()), part.stop
print(json.dumps([max(map(np.median, speeds.values())), failures / count, differing]))
