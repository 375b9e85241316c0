"""What the downlink carries to the users."""

from attrs import define

from linksim.arrays import Array


@define
class Segments:
    """T stretches of data in a row. In each, precoder, surface and channel are constant.

    symbols: how many each stretch has.
    gains: (T, F, K, K), from each stream to each user, at unit noise. `sinr` is (T, F, K). A flat
        band has F = 1.
    expected_gains: of each user's own stream, as the BS expects them: for each stretch or for all.
    served: (F, K), who is sent bits; or 1 for all.
    precoder: as it goes on the air, in √W.
    """

    start_ns: int
    symbols: int
    gains: Array
    sinr: Array
    expected_gains: Array
    served: Array | int
    precoder: Array
