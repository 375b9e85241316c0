"""What the downlink carries to the users."""

from attrs import define

from linksim.arrays import Array


@define
class Segments:
    """T stretches of data in a row. In each, precoder, surface and channel are constant.

    symbols: how many each stretch has.
    gains: (T, K, K), from each stream to each user, at unit noise. `sinr` is (T, K).
    expected_gains: (T or 1, K), of each user's own stream, as the BS expects them.
    served: (K,), who is sent bits; or 1 for all.
    precoder: (M, K), as it goes on the air, in √W.
    """

    start_ns: int
    symbols: int
    gains: Array
    sinr: Array
    expected_gains: Array
    served: Array | int
    precoder: Array
