"""From a slot's weights to its users and their precoder, on the channels that the BS expects."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.beamforming import selection
from linksim.beamforming.design import precode
from linksim.beamforming.limits import Limits
from linksim.beamforming.problem import Options
from linksim.phy.subbands import has_channel
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.timeline.bs.allowance import Allowance
from linksim.timeline.bs.own_functions import weighted

_KEPT_PRECODERS, _KEPT_ENTRIES = 256, 1 << 18
_NO_REFLECTION = np.zeros(0, complex)
# A smaller share of the largest weight could not be told from none.
_LEAST_WEIGHT = 1e-100


@frozen(eq=False)
class Serving:
    """`precoder` is (M, K), `sinr` is what the BS expects, and `served` marks who gets power."""

    precoder: Array
    sinr: Array
    served: Array


class SlotPrecoders:
    """Each is kept for as long as the expected channels are."""

    def __init__(self, settings: Settings, options: Options, allowance: Allowance) -> None:
        self._allowance = allowance
        self._options, self._streams = options, derived.streams(settings)
        self._power, self._noise = settings.bs.power, settings.users.noise
        self._sum_rate, entries = (
            bool(len(options.weights)),
            settings.users.count * settings.bs.antennas,
        )
        self._room = min(_KEPT_PRECODERS, max(_KEPT_ENTRIES // entries, 1))
        self._kept: dict[bytes, Serving] = {}

    def expect(self, channels: Array, errors: Array | None, limits: Limits | None) -> None:
        channels = self._allowance.weakened(channels)
        self._channels, self._errors, self._limits = channels, errors, limits
        self._scaled = channels * (self._power / self._noise) ** 0.5
        if limits:
            self._scaled /= limits.noise[..., None] ** 0.5
        self._reachable = has_channel(channels)
        self._kept.clear()

    def serving(self, weights: Array, waits: Array) -> Serving:
        weights = weights * self._reachable
        if largest := weights.max():
            weights = np.maximum(weights / largest, _LEAST_WEIGHT * (weights > 0))
        if not self._sum_rate and np.count_nonzero(weights) > self._streams:
            users, offered = selection.largest_weights(weights, waits, self._streams), weights
            weights = np.zeros(len(weights))
            weights[users] = offered[users]
        if (key := weights.tobytes()) not in self._kept:
            if len(self._kept) == self._room:
                del self._kept[next(iter(self._kept))]
            precoder = np.zeros(self._channels.mT.shape, complex)
            sinr = np.zeros(self._channels.shape[:-1])
            if largest:
                users, own = self._precode(weights)
                precoder[..., users], sinr[..., users] = own
            self._kept[key] = Serving(precoder, sinr, has_channel(precoder.mT))
        return self._kept[key]

    def _precode(self, weights: Array) -> tuple[Array, tuple[Array, Array]]:
        """The chosen users, with their precoder and SINRs."""
        users = np.flatnonzero(weights)
        plain = self._options.precoder is None and self._errors is None and self._limits is None
        if self._sum_rate and (plain or len(users) > self._streams):
            users, best = selection.greedy_users(self._scaled, weights, self._streams)
            if plain:
                theirs = self._scaled.take(users, -2), weights[users]
                precoder, sinr = selection.precoder_for_the_best(*theirs, best)
                return users, (precoder * self._power**0.5, sinr)
            users = np.sort(users[:best])
        errors = None if self._errors is None else self._errors[users]
        options = weighted(self._options, weights[users])
        allowing = options, errors, self._limits and self._limits.among(users)
        design = precode(
            self._channels.take(users, -2), _NO_REFLECTION, self._power, self._noise, *allowing
        )
        return users, (design.precoder, design.sinr)
