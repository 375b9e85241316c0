"""What the BS believes the channels to be."""

from collections.abc import Callable

from attrs import frozen

from linksim.arrays import Array
from linksim.phy.fading import Channels


@frozen(eq=False)
class Estimate(Channels):
    """Estimated CSI: user k's effective channel is h_k = direct[k] + cascaded[k] @ reflection.

    direct: (K, M) complex, at physical scale.
    cascaded: (K, M, G) complex, with a column for each group of elements.
    error: optional; error(reflection) is (K, M, M), each effective channel's error covariance.
        `beamforming.robust` needs it.
    `combined(reflection)` gives the effective channels, (K, M).

    >>> import numpy as np
    >>> estimate = Estimate(np.ones((4, 8)), np.zeros((4, 8, 16)))
    >>> estimate.combined(np.ones(16)).shape
    (4, 8)
    """

    error: Callable[[Array], Array] | None = None
