"""The scheduling policies. A built-in one is called just as the user's own is."""

from collections.abc import Callable

import numpy as np
from attrs import define

from linksim.arrays import Array, Rng

ALL, FAIR = "all", "proportional-fair"


@define(eq=False)
class Slot:
    """What the BS knows as a slot starts. A policy returns (K,) weights; 0 leaves a user out.

    index: the slot's number in its drop.
    streams: the most users that it can serve.
    queued_bits: (K,), what each user has to send, with any retransmission that is due.
    oldest_wait: (K,), seconds since the oldest of those packets arrived. Under a full buffer, since
        the start of the last slot that served it.
    throughput: (K,), in bit/s/Hz: a moving average of what was acknowledged. Where no codewords
        are simulated, it averages the rates that the BS expected.
    channels: (K, M), the effective channels that the BS expects.
    rng: a random stream, determined by the seed and the drop.
    """

    index: int
    streams: int
    queued_bits: Array
    oldest_wait: Array
    throughput: Array
    channels: Array
    rng: Rng


def backlogged(slot: Slot) -> Array:
    return slot.queued_bits > 0


def queue_weighted(slot: Slot) -> Array:
    return slot.queued_bits


def proportional_fair(slot: Slot) -> Array:
    return 1 / slot.throughput


class RoundRobin:
    def __init__(self) -> None:
        self._last = -1

    def __call__(self, slot: Slot) -> Array:
        waiting, weights = np.flatnonzero(slot.queued_bits), np.zeros(len(slot.queued_bits))
        in_turn = np.append(waiting[waiting > self._last], waiting[waiting <= self._last])
        for user in in_turn[: slot.streams]:
            weights[user], self._last = 1, user
        return weights


POLICIES: dict[str, Callable[..., object]] = {
    "backlogged": backlogged,
    "queue-weighted": queue_weighted,
    "round-robin": RoundRobin,
    FAIR: proportional_fair,
}
