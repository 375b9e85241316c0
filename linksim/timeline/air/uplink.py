"""The pilots on the air. It notes what happens, and does the arithmetic when the BS asks."""

from bisect import bisect_right

import numpy as np

from linksim.arrays import Array, Rng
from linksim.phy.blockage import BlockedFading
from linksim.phy.fading import AgeingFading, Fading
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.timeline.air.amplifiers import NoAmplifiers
from linksim.timeline.clock import Clock

_CHUNK_ENTRIES = 1 << 20


class Uplink:
    """Part of the medium. `conjugates`, (symbols, K), are the pilots'.

    Subbands stand side by side in here, as if the BS had F·M antennas.
    """

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        timing: Timing,
        conjugates: Array,
        fading: Fading,
        resting: Array,
        amplifiers: NoAmplifiers,
        rng: Rng,
    ) -> None:
        self._shadow = fading.shadow if isinstance(fading, BlockedFading) else None
        self._fading = fading.clear if isinstance(fading, BlockedFading) else fading
        self._clock, self._rng, self._amplifiers, self._ordered = clock, rng, amplifiers, resting
        # A subband has 1/F of a pilot's energy, which is as if it had F times the noise.
        subbands, self._wide = derived.subbands(settings), bool(settings.frame.subbands)
        self._noise_amplitude = (subbands * settings.training.noise / 2) ** 0.5
        self._conjugates, self._subbands = conjugates, subbands
        self._antennas = subbands * settings.bs.antennas
        self._last_offset = timing.symbol * (len(conjugates) - 1)
        self._offsets = range(0, self._last_offset + 1, timing.symbol)
        # When each sub-phase's pilots began; the surface's states since, and when each began.
        self._starts: list[int] = []
        self._reflections, self._since = [resting], [0]

    def reflect(self, ordered: Array) -> None:
        self._ordered = ordered
        self._take_up(self._amplifiers.under_pilots(ordered, sent=False))

    def _take_up(self, reflection: Array) -> None:
        if self._starts and self._since[-1] != (now := self._clock.now_ns):
            self._reflections.append(reflection)
            self._since.append(now)
        else:
            self._reflections[-1] = reflection

    def send_pilots(self) -> None:
        reflection = self._amplifiers.under_pilots(self._ordered, sent=True)
        if reflection is not self._reflections[-1]:
            self._take_up(reflection)
        self._starts.append(self._clock.now_ns)

    def receive(self, correlator: Array) -> Array:
        """Each sub-phase since the last call: `correlator` @ (Σ_k x̄_k·h_kᵀ + noise), (K, S, M)."""
        starts, (symbols, users) = self._starts, self._conjugates.shape
        at_once = max(_CHUNK_ENTRIES // self._entries_of_a_subphase(), 1)
        parts = []
        for first in range(0, len(starts), at_once):
            chosen = starts[first : first + at_once]
            normals = self._rng.standard_normal((len(chosen), symbols, 2 * self._antennas))
            heard = normals.view(complex) * self._noise_amplitude
            steady = self._add_pilots(chosen, heard)
            if self._amplifiers.adds_noise:
                self._add_amplified_noise(chosen, heard)
            part = correlator.dot(heard.swapaxes(0, 1).reshape(symbols, -1))
            part = part.reshape(users, len(chosen), self._subbands, -1)
            parts.append(part.transpose(2, 0, 1, 3).copy() if self._wide else part[:, :, 0])
            if steady is not None:  # The correlator gives each user's channel back as it is.
                parts[-1] += self._fading.at(0).under_each(steady)
        del self._starts[:], self._reflections[:-1], self._since[:-1]
        return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2))

    def _symbol_times(self, starts: list[int]) -> Array:
        """(sub-phases, symbols): when each pilot symbol begins."""
        return np.asarray(np.add.outer(starts, np.array(self._offsets)))

    def _entries_of_a_subphase(self) -> int:
        return int(max(self._conjugates.size * self._fading.width, len(self._reflections[0])))

    def _add_pilots(self, starts: list[int], heard: Array) -> Array | None:
        """Or give the steady reflections, under which they are simpler to add after correlating."""
        steady = self._steady_reflections(starts)
        if steady is None:
            heard += self._heard(self._symbol_times(starts))
        if self._shadow:
            times = self._symbol_times(starts)
            lost = self._side_by_side(self._shadow(times.ravel() / 1e9))
            lost = lost.reshape(*times.shape, self._conjugates.shape[1], -1)
            heard -= (self._conjugates[:, None] @ lost)[:, :, 0]
        return steady

    def _side_by_side(self, channels: Array) -> Array:
        """(..., K, F·M)."""
        if not self._wide:
            return channels
        return channels.swapaxes(-3, -2).reshape(*channels.shape[:-3], -1, self._antennas)

    def _add_amplified_noise(self, starts: list[int], heard: Array) -> None:
        times = self._symbol_times(starts).ravel()
        states = np.searchsorted(self._since, times, side="right") - 1
        rows = heard.reshape(len(times), -1)
        at_once = max(_CHUNK_ENTRIES // (self._subbands * len(self._ordered)), 1)
        for first in range(0, len(rows), at_once):
            seen = np.array([self._reflections[state] for state in states[first : first + at_once]])
            rows[first : first + at_once] += self._amplifiers.noise_at_bs(seen)

    def _steady_reflections(self, starts: list[int]) -> Array | None:
        """Each sub-phase's, if neither the channel nor the surface moves within any."""
        since, last = self._since, self._last_offset
        states = [bisect_right(since, start) for start in starts]
        if isinstance(self._fading, AgeingFading):
            return None
        if states != [bisect_right(since, start + last) for start in starts]:
            return None
        return np.array([self._reflections[state - 1] for state in states])

    def _heard(self, times_ns: Array) -> Array:
        """(S, symbols) in, (S, symbols, M) out. A symbol sees the state at its own start."""
        states = np.searchsorted(self._since, times_ns, side="right") - 1
        symbols, users = self._conjugates.shape
        if not isinstance(self._fading, AgeingFading):
            heard = np.empty((*states.shape, self._antennas), dtype=complex)
            for row, seen in enumerate(states):
                for state in np.unique(seen):
                    channels = self._fading.at(0).combined(self._reflections[state])
                    heard[row, seen == state] = self._conjugates[
                        seen == state
                    ] @ self._side_by_side(channels)
            return heard
        states, times = states.ravel(), times_ns.ravel()
        at_once = max(_CHUNK_ENTRIES // (users * self._fading.width), 1)
        parts = []
        for first in range(0, len(times), at_once):
            chosen = np.arange(first, min(first + at_once, len(times)))
            seen = np.array(self._reflections[states[first] : states[chosen[-1]] + 1])
            among = states[chosen] - states[first]
            channels = self._fading.switched(seen, among, times[chosen] / 1e9)
            parts.append(self._conjugates[chosen % symbols, None] @ self._side_by_side(channels))
        return np.concatenate(parts).reshape(*times_ns.shape, -1)
