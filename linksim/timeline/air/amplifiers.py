"""What an active surface does on the air: it keeps to its budget, and adds noise."""

import numpy as np

from linksim.arrays import Array, Rng, adjoint, complex_normal, squared
from linksim.phy.fading import Fading
from linksim.phy.subbands import band_mean, stacked
from linksim.scenario import derived
from linksim.scenario.schema import Settings
from linksim.surfaces.active import Active
from linksim.timeline.clock import Clock
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog

_ROUNDING = 1e-6


class NoAmplifiers:
    """Any other kind of surface keeps the reflection that it was `ordered` to take."""

    adds_noise = False

    def under_data(self, ordered: Array, precoder: Array) -> Array:
        return ordered

    def under_pilots(self, ordered: Array, sent: bool) -> Array:
        """`sent` says that a sub-phase's pilots begin now."""
        return ordered

    def carry_data(self, seconds: float) -> None:
        pass

    def noise_at_users(self, reflection: Array, times_s: Array) -> Array:
        """(times or 1, K), as a share of their own."""
        return np.zeros((1, 1))

    def noise_at_bs(self, reflections: Array) -> Array:
        """(symbols, F·M), under a reflection for each pilot symbol."""
        return np.zeros((1, 1))

    def noise_through(self, bs_irs: Array, reflections: Array, rng: Rng) -> Array:
        """The same at any BS, whose link to the surface is (F, M, N)."""
        return np.zeros((1, 1))


class Amplifiers(NoAmplifiers):
    """Where a surface's output would exceed its budget, all its gains fall together."""

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        surface: Active,
        fading: Fading,
        rng: Rng,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._clock, self._settings, self._surface, self._rng = clock, settings, surface, rng
        self._fading, self._ledger, self._log = fading, ledger, log
        self._output_w, self.adds_noise = 0.0, surface.noise > 0

    @property
    def _bs_irs(self) -> Array:
        assert self._fading.bs_irs is not None
        return self._fading.bs_irs

    def under_data(self, ordered: Array, precoder: Array) -> Array:
        arriving = self._arriving_data(precoder)
        reflection, self._output_w = self._within_budget(ordered, arriving, "data")
        return reflection

    def _arriving_data(self, precoder: Array) -> Array:
        """In watts, at each element."""
        return band_mean(squared(adjoint(self._bs_irs) @ precoder).sum(-1), 1)

    def _from_users(self, now_s: Array) -> Array:
        return np.asarray(self._fading.irs_user_at(now_s)[0])

    def under_pilots(self, ordered: Array, sent: bool) -> Array:
        power, now = self._settings.users.pilot_power, np.array([self._clock.now / 1e9])
        arriving = power * band_mean(squared(self._from_users(now)).sum(-2), 1)
        reflection, output_w = self._within_budget(ordered, arriving, "pilots" if sent else None)
        self._ledger.record.amplified_j += (
            sent * output_w * derived.pilot_energy(self._settings) / power
        )
        return reflection

    def carry_data(self, seconds: float) -> None:
        self._ledger.record.amplified_j += self._output_w * seconds

    def _within_budget(
        self, ordered: Array, arriving_w: Array, signal: str | None
    ) -> tuple[Array, float]:
        """The reflection and the output. A cut goes on record if it meets a `signal`."""
        surface = self._surface
        outputs = surface.by_surface(squared(ordered) * (arriving_w + surface.noise)).sum(1)
        if not (over := outputs > surface.budget * (1 + _ROUNDING)).any():
            return ordered, float(outputs.sum())
        kept = surface.budget / np.where(over, outputs, surface.budget)
        if signal:
            self._ledger.record.flags.add(f"{signal}_cut")
        if signal and self._log.detailed:
            self._log.emit("medium", "medium.gain_cut", signal=signal, kept=kept.tolist())
        return ordered * np.sqrt(kept).repeat(surface.elements), float(outputs @ kept)

    def noise_at_users(self, reflection: Array, times_s: Array) -> Array:
        share = self._surface.noise / self._settings.users.noise
        return np.asarray(
            share * (squared(self._fading.irs_user_at(times_s)) @ squared(reflection))
        )

    def noise_at_bs(self, reflections: Array) -> Array:
        return self.noise_through(stacked(self._bs_irs, 2), reflections, self._rng)

    def noise_through(self, bs_irs: Array, reflections: Array, rng: Rng) -> Array:
        amplitude = (len(bs_irs) * self._surface.noise / derived.bandwidth(self._settings)) ** 0.5
        leaving = reflections * complex_normal(rng, len(bs_irs), *reflections.shape)
        return np.asarray(amplitude * np.hstack(list(leaving @ bs_irs.mT)))
