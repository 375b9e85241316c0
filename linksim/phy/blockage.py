"""Obstacles that come and go on each user's direct link."""

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.phy.fading import Channels, Fading

_DRAWN_AT_ONCE = 64


@frozen(eq=False)
class Spells:
    """`changes`, (K, n), are in nanoseconds. `amplitude` is what a blocked link keeps."""

    starts_blocked: Array
    changes: Array
    amplitude: float

    @classmethod
    def draw(
        cls, rng: Rng, users: int, clear_s: float, blocked_s: float, loss_db: float, until_s: float
    ) -> "Spells":
        """Exponential spells, from the steady state on. A longer drop extends a shorter one."""
        blocked = rng.random(users) < blocked_s / (clear_s + blocked_s)
        means = np.where((np.arange(_DRAWN_AT_ONCE)[:, None] + blocked) % 2, blocked_s, clear_s)
        ends = [np.zeros((1, users))]
        while ends[-1][-1].min() <= until_s:
            ends.append(ends[-1][-1] + (means * rng.standard_exponential(means.shape)).cumsum(0))
        changes = np.ceil(1e9 * np.concatenate(ends[1:]).T)
        return cls(blocked, np.ascontiguousarray(changes), 10 ** (-loss_db / 20))

    def amplitudes(self, times_s: Array) -> Array:
        """(times, K)."""
        times = np.rint(times_s * 1e9)
        passed = np.array([changes.searchsorted(times, "right") for changes in self.changes]).T
        return np.where((passed + self.starts_blocked) % 2, self.amplitude, 1.0)


@frozen(eq=False)
class BlockedFading:
    """Any fading, with its direct links behind the obstacles."""

    clear: Fading
    spells: Spells

    @property
    def redrawn(self) -> bool:
        return self.clear.redrawn

    @property
    def width(self) -> int:
        return self.clear.width

    @property
    def bs_irs(self) -> Array | None:
        return self.clear.bs_irs

    def next_block(self) -> None:
        self.clear.next_block()

    def at(self, time_s: float) -> Channels:
        clear, kept = self.clear.at(time_s), self.spells.amplitudes(np.array([time_s]))
        return Channels(clear.direct * kept.T, clear.cascaded)

    def direct_at(self, times_s: Array) -> Array:
        return self._scaled(times_s, self.spells.amplitudes(times_s))

    def _scaled(self, times_s: Array, amplitudes: Array) -> Array:
        direct = self.clear.direct_at(times_s)
        return np.asarray(direct * np.expand_dims(amplitudes, (*range(1, direct.ndim - 2), -1)))

    def irs_user_at(self, times_s: Array) -> Array:
        return self.clear.irs_user_at(times_s)

    def shadow(self, times_s: Array) -> Array:
        """What the obstacles take from the whole channels: (times, K, M)."""
        return self._scaled(times_s, 1 - self.spells.amplitudes(times_s))

    def gains(self, reflection: Array, precoder: Array, times_s: Array) -> Array:
        gains = self.clear.gains(reflection, precoder, times_s)
        return np.asarray(gains - self.shadow(times_s).conj() @ precoder)
