"""Find the offsets of `ldpc-model`, and write them to its table.

For each MCS, size of a code block and number of tries, it seeks the SNR at which 10% of real
codewords fail on white noise. The offset is the share of further information that puts the
model's 10% at that SNR.

Usage: python calibrate_code.py
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import snr_at_a_tenth
from scipy.optimize import brentq

from linksim.fec.mcs import MCS
from linksim.phy import code_model, qam

SIZES = 80, 160, 308, 1000, 3840, 8448
# Just past these, the base graph may change.
EDGES = 308, 3840
TRIES = 1, 2, 3, 4


def fails(transport, order, symbols, tries, snr_db, rng):
    words = transport.encode(rng.integers(2, size=transport.payload, dtype=np.uint8))
    buffers, gains = transport.new_buffers(), np.array([[10 ** (snr_db / 20)]], complex)
    for attempt in range(tries):
        sent = qam.modulate(transport.select(words, attempt, (order, symbols)))
        llrs = qam.receive(gains, 0, np.zeros(symbols, np.int64), sent[None], order, rng)
        transport.combine(buffers, attempt, llrs)
    return transport.decode(buffers) is None


def offset(mcs, symbols, tries):
    transport = mcs.transport(symbols)
    uses, rng = (
        np.array([tries * symbols], float),
        np.random.default_rng([mcs.number, symbols, tries]),
    )

    def excess(snr_db, share):
        entry = code_model.entry_with(share, mcs.order, transport)
        return code_model.risk(10 ** np.r_[snr_db / 10], uses, entry) - 0.1

    guess = brentq(excess, -30, 30, args=0) + 1
    trial = partial(fails, transport, mcs.order, symbols, tries, rng=rng)
    return brentq(partial(excess, snr_at_a_tenth(trial, guess, transport.size)), -1, 3)


def rows(mcs):
    """From the shortest codeword to the longest that is one block."""
    each = ((n, mcs.transport(n)) for n in range(1, int(SIZES[-1] / mcs.rate) + 2) if mcs.fits(n))
    symbols = {transport.size: n for n, transport in each if transport.blocks == 1}
    sizes = {max(size for size in symbols if size <= bound) for bound in SIZES}
    sizes |= {
        min((size for size in symbols if size > edge), default=min(symbols)) for edge in (0, *EDGES)
    }
    return [
        [mcs.number, size, *(offset(mcs, symbols[size], n) for n in TRIES)]
        for size in sorted(sizes)
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        table = np.vstack(list(pool.map(rows, MCS)))
    header = ",".join(["mcs", "block_bits", *(f"try_{n}" for n in TRIES)])
    formats = ["%d", "%d"] + ["%.4f"] * len(TRIES)
    np.savetxt(code_model.OFFSETS, table, formats, ",", header=header, comments="")
