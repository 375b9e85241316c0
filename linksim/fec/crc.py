"""The cyclic redundancy checks of TS 38.212, 5.1."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.kernels.loading import kernels


@frozen
class Crc:
    """`polynomial` leaves out its highest term."""

    length: int
    polynomial: int

    def attach(self, bits: Array) -> Array:
        parity = (self._remainder(bits) >> np.arange(self.length - 1, -1, -1)) & 1
        return np.concatenate([bits, parity.astype(np.uint8)])

    def strip(self, bits: Array) -> Array | None:
        """The bits without their check, or None if it fails."""
        return None if self._remainder(bits) else bits[: -self.length]

    def _remainder(self, bits: Array) -> int:
        return int(kernels("ldpc").find_remainder(bits, self.polynomial, self.length))


CRC16, CRC24A, CRC24B = Crc(16, 0x1021), Crc(24, 0x864CFB), Crc(24, 0x800063)
