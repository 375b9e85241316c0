"""A transport block: its CRCs, its code blocks, and the bits of each try (TS 38.212, 7.2)."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.fec.crc import CRC16, CRC24A, CRC24B, Crc
from linksim.fec.ldpc import LIFTINGS, Ldpc

VERSIONS = 0, 2, 3, 1
_LARGEST_BLOCK = {1: 8448, 2: 3840}
_SHORT_PAYLOAD = 3824


@frozen(slots=False)
class Transport:
    """For `payload` bits, at a code rate that the first try aims at."""

    payload: int
    code_rate: float

    @property
    def graph(self) -> int:
        short = self.payload <= 292 or (self.payload <= _SHORT_PAYLOAD and self.code_rate <= 0.67)
        return 2 if short or self.code_rate <= 0.25 else 1

    @property
    def _crc(self) -> Crc:
        return CRC16 if self.payload <= _SHORT_PAYLOAD else CRC24A

    @cached_property
    def blocks(self) -> int:
        checked, largest = self.payload + self._crc.length, _LARGEST_BLOCK[self.graph]
        return 1 if checked <= largest else -(-checked // (largest - CRC24B.length))

    @cached_property
    def size(self) -> int:
        """The payload with all its CRCs."""
        return self.payload + self._crc.length + (self.blocks > 1) * self.blocks * CRC24B.length

    @cached_property
    def codes(self) -> list[Ldpc]:
        """Where the size does not divide evenly, the first blocks have one more filler."""
        sizes, checked = _shares(self.size, self.blocks), self.payload + self._crc.length
        columns = 10 if checked > 640 else 9 if checked > 560 else 8 if checked > 192 else 6
        columns = 22 if self.graph == 1 else columns
        lifting = min(lifting for lifting in LIFTINGS if columns * lifting >= sizes[-1])
        return [Ldpc(self.graph, lifting, size) for size in sizes]

    def encode(self, payload: Array) -> list[Array]:
        """Each code block's whole word."""
        pieces = [self._crc.attach(payload)]
        if self.blocks > 1:
            ends = np.cumsum([code.size - CRC24B.length for code in self.codes[:-1]])
            pieces = [CRC24B.attach(piece) for piece in np.split(pieces[0], ends)]
        return [code.encode(piece) for code, piece in zip(self.codes, pieces, strict=True)]

    def select(self, words: list[Array], attempt: int, shape: tuple[int, int]) -> Array:
        """A try's bits, with the shape (bits a symbol, symbols).

        Each block fills its columns row by row, which is the bit interleaver.
        """
        parts = zip(words, self._places(attempt, shape), strict=True)
        return np.hstack([word[places] for word, places in parts])

    def new_buffers(self) -> list[Array]:
        return [np.zeros(code.length, np.float32) for code in self.codes]

    def combine(self, buffers: list[Array], attempt: int, llrs: Array) -> None:
        """Add a try's log-likelihood ratios, in the order of `select`, to each block's."""
        first, shape = 0, (llrs.shape[0], llrs.shape[1])
        for buffer, places in zip(buffers, self._places(attempt, shape), strict=True):
            np.add.at(buffer, places.ravel(), llrs[:, first : first + places.shape[1]].ravel())
            first += places.shape[1]

    def decode(self, buffers: list[Array]) -> Array | None:
        """The payload, or None if a CRC fails."""
        if self.blocks == 1:
            return self._crc.strip(self.codes[0].decode(buffers[0]))
        pieces = []
        for code, buffer in zip(self.codes, buffers, strict=True):
            if (piece := CRC24B.strip(code.decode(buffer))) is None:
                return None
            pieces.append(piece)
        return self._crc.strip(np.concatenate(pieces))

    def _places(self, attempt: int, shape: tuple[int, int]) -> Iterator[Array]:
        (order, symbols), version = shape, VERSIONS[attempt % len(VERSIONS)]
        for code, own in zip(self.codes, _shares(symbols, self.blocks), strict=True):
            yield code.places(version, order * own).reshape(order, own)


transport_of = lru_cache(maxsize=1024)(Transport)


@lru_cache(maxsize=1024)
def largest_within(size: int, code_rate: float) -> Transport:
    """The largest whose payload and CRCs fit in `size` bits. Its payload may be 0 or less."""
    low, high = -CRC16.length, size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if Transport(middle, code_rate).size <= size else (low, middle)
    return transport_of(low, code_rate)


def _shares(total: int, count: int) -> list[int]:
    each, spare = divmod(total, count)
    return [each] * (count - spare) + [each + 1] * spare
