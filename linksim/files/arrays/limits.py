"""What may be unpacked from a file."""

from linksim.errors import InputError
from linksim.memory import require_room

MAX_ENTRIES = 1 << 28
# Measured channels hardly compress, and even sparse ones stay far below this.
_MAX_RATIO = 200
_ANY_RATIO_BYTES = 128 << 20


def check_unpacking(unpacked_bytes: int, packed_bytes: int, copies: float = 1) -> None:
    if unpacked_bytes > max(_ANY_RATIO_BYTES, _MAX_RATIO * packed_bytes):
        raise InputError(
            f"would unpack from {packed_bytes:,} bytes to {unpacked_bytes:,}, past the limit of "
            f"{_MAX_RATIO} times as many; save it without compression"
        )
    require_room(copies * unpacked_bytes, "", "save fewer realisations")
