"""The modulation and coding schemes (MCS) of 3GPP TS 38.214, table 5.1.3.1-1."""

import math
from typing import NamedTuple

from linksim.fec.transport import Transport, largest_within

# Bits a symbol, and code rates in 1024ths.
_TABLE = {
    2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
    4: (340, 378, 434, 490, 553, 616, 658),
    6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
}
# The standard's smallest transport block.
LEAST_PAYLOAD = 24


class Mcs(NamedTuple):
    """`order` is the bits in a symbol."""

    number: int
    order: int
    code_rate: float

    @property
    def rate(self) -> float:
        """In bit/s/Hz, with the CRCs."""
        return self.order * self.code_rate

    def transport(self, symbols: int) -> Transport:
        return largest_within(math.floor(symbols * self.rate), self.code_rate)

    def fits(self, symbols: int) -> bool:
        return self.transport(symbols).payload >= LEAST_PAYLOAD


_ENTRIES = [(order, rate / 1024) for order, rates in _TABLE.items() for rate in rates]
MCS = tuple(Mcs(number, *entry) for number, entry in enumerate(_ENTRIES))
MCS_OF_RATE = {mcs.rate: mcs for mcs in MCS}
NR_RATES = tuple(sorted(MCS_OF_RATE))


def whole_uses(uses: float) -> int:
    """A product such as 14 × 50 µs × 1 MHz may come out a hair short."""
    return math.floor(uses + 1e-6)
