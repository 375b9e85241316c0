"""How far the long drops in this process have got, for another thread to tell."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

_LONG_SECONDS = 2
_PLAYING: dict[int, tuple[int, float, Callable[[], float]]] = {}


@contextlib.contextmanager
def watching(drop: int) -> Iterator[Callable[[Callable[[], float]], None]]:
    thread, began = threading.get_ident(), time.monotonic()

    def show(share_done: Callable[[], float]) -> None:
        _PLAYING[thread] = drop, began, share_done

    show(float)
    try:
        yield show
    finally:
        del _PLAYING[thread]


def long_drops() -> list[tuple[int, float]]:
    """Each one's number, and the share of its simulated time that is done."""
    now, playing = time.monotonic(), list(_PLAYING.values())
    return [(drop, share()) for drop, began, share in playing if now - began > _LONG_SECONDS]
