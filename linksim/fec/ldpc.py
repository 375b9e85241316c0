"""The code of one code block: a base graph, lifted (TS 38.212, 5.3.2 and 5.4.2.1).

base_graphs.csv holds the tables 5.3.2-2 and 5.3.2-3, as Sionna 2.2 lists them.
"""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.kernels.loading import kernels

ITERATIONS = 20
# Each lifting size Z, with the set of shifts that it takes.
LIFTINGS = {
    base << power: shift_set
    for shift_set, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
_INFORMATION_COLUMNS, _COLUMNS = {1: 22, 2: 10}, {1: 68, 2: 52}
_NEVER_SENT = 2
# The column of the circular buffer at which each redundancy version starts.
_VERSION_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}


@frozen
class Ldpc:
    """For `size` bits. Known zeros fill up the rest of the graph's information columns."""

    graph: int
    lifting: int
    size: int

    @property
    def length(self) -> int:
        return _COLUMNS[self.graph] * self.lifting

    @property
    def _fillers(self) -> slice:
        return slice(self.size, _INFORMATION_COLUMNS[self.graph] * self.lifting)

    def encode(self, bits: Array) -> Array:
        """The whole word: the bits, the fillers and the parity."""
        word = np.zeros(self.length, np.uint8)
        word[: self.size] = bits
        edges = edges_of(self.graph, self.lifting)
        kernels("ldpc").add_parity(*edges, word.reshape(-1, self.lifting))
        return word

    def decode(self, llrs: Array, stops_early: bool = True) -> Array:
        """The bits, from log(P(0)/P(1)) for the whole word. It is 0 where nothing was heard."""
        known = llrs.astype(np.float32)
        known[self._fillers] = np.inf
        bits = np.empty((_INFORMATION_COLUMNS[self.graph], self.lifting), np.uint8)
        edges, columns = edges_of(self.graph, self.lifting), known.reshape(-1, self.lifting)
        kernels("ldpc").decode_layers(*edges, columns, ITERATIONS, stops_early, bits)
        return bits.ravel()[: self.size]

    def places(self, version: int, count: int) -> Array:
        """Rate matching: where in the word the bits of a try come from."""
        ring = _ring(self, version)
        return ring[:count] if count <= len(ring) else np.resize(ring, count)


@lru_cache(maxsize=64)
def _ring(code: Ldpc, version: int) -> Array:
    places = np.arange(_NEVER_SENT * code.lifting, code.length)
    places = np.roll(places, -_VERSION_STARTS[code.graph][version] * code.lifting)
    return np.asarray(places[(places < code.size) | (places >= code._fillers.stop)])


@cache
def edges_of(graph: int, lifting: int) -> tuple[Array, Array, Array]:
    """Where each row's edges start; and each edge's column and shift."""
    table = _table()
    _, rows, columns, *shifts = table[table[:, 0] == graph].T.copy()
    starts = np.searchsorted(rows, np.arange(rows[-1] + 2)).astype(np.int64)
    return starts, columns, shifts[LIFTINGS[lifting]] % lifting


@cache
def _table() -> Array:
    path = Path(__file__).with_name("base_graphs.csv")
    return np.loadtxt(path, np.int64, delimiter=",", skiprows=1)
