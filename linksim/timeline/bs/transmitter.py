"""Turning what a protocol wants to transmit into a precoder, and what the BS expects of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.design import Design
from linksim.beamforming.precoder import sinr_of
from linksim.errors import ProtocolMistake
from linksim.phy.estimate import Estimate
from linksim.phy.subbands import highest_power
from linksim.scenario.schema import Settings
from linksim.timeline import argument_checks
from linksim.timeline.bs.algorithms import Algorithms
from linksim.timeline.bs.control import Control
from linksim.timeline.clock import Clock, Steps
from linksim.timeline.frame import Frame
from linksim.timeline.link.scheduler import AllStreams, Transmission
from linksim.timeline.link.slots import Slots
from linksim.timeline.records.ledger import Ledger
from linksim.trace.writer import EventLog

_POWER_TOLERANCE = 1e-6
_FAR_BETTER = 1.5


def _is_conjugated(transmission: Transmission, noise: float) -> bool:
    """Whether the precoder's conjugate would do far better, on the channels that the BS expects."""
    rows, precoder = transmission.channels.conj() / noise**0.5, transmission.precoder
    given, other = (np.log1p(sinr_of(rows @ each)).sum() for each in (precoder, precoder.conj()))
    return bool(other > _FAR_BETTER * given)


class Transmitter:
    """It hands each transmission to the `scheduler`, and starts the `slots` where there are any."""

    def __init__(
        self,
        clock: Clock,
        frame: Frame,
        settings: Settings,
        scheduler: AllStreams,
        control: Control,
        algorithms: Algorithms,
        slots: Slots | None,
        ledger: Ledger,
        log: EventLog,
    ) -> None:
        self._frame, self._settings, self._slots, self._log = frame, settings, slots, log
        self._scheduler, self._control, self._algorithms = scheduler, control, algorithms
        own = settings.beamforming.precoder, settings.protocol.name
        self._ledger, self._may_be_conjugated = ledger, not all(isinstance(key, str) for key in own)
        self._shapes = argument_checks.Shapes(settings)
        # The block, estimate and reflection of a transmission that follows the surface.
        self._following: tuple[int, Estimate, Array] | None = None
        self._learned: Callable[[Array], Array] | None = None
        clock.start(self._follow_surface())

    def learn(self, channels_under: Callable[[Array], Array]) -> None:
        """Take the BS's newest knowledge: the whole channels under any reflection."""
        self._learned = channels_under

    def send(self, design: Any, channels: object) -> None:
        """`design` is a Design, or a bare precoder."""
        self._following, settings = None, self._settings
        precoder = getattr(design, "precoder", design)
        precoder = self._shapes.precoder(precoder, "the precoder")
        power, budget = highest_power(precoder), settings.bs.power
        if power > budget * (1 + _POWER_TOLERANCE):
            raise ProtocolMistake(
                f"the precoder's power is {power:.6g} W, above the budget of bs.power = "
                f"{budget:.6g} W; its squared Frobenius norm may be at most that"
                + " in each subband"
                * (precoder.ndim > 2)
            )
        expected = self._expected_channels(design, channels)

        def expected_sinr() -> Array:
            if settings.beamforming.robust and isinstance(design, Design) and channels is None:
                return design.sinr  # It allows for the error.
            weakened = self._algorithms.allowance.weakened(expected)
            gains = weakened.conj() @ precoder / settings.users.noise**0.5
            reflection = design.reflection if isinstance(design, Design) else self._control.held()
            limits = self._algorithms.limits(reflection)
            return sinr_of(gains if limits is None else gains / limits.noise[..., None] ** 0.5)

        self._go_on_air(Transmission(design, precoder, expected, expected_sinr), renewed=False)

    def _expected_channels(self, design: Any, channels: object) -> Array:
        if channels is None:
            channels = getattr(design, "channels", None)
        if channels is not None:
            return self._shapes.channels(channels, "channels")
        if self._learned is None:
            raise ProtocolMistake(
                "nothing has been estimated, so the users' gains are unknown; give the (K, M) "
                "channels that the precoder was made for: bs.transmit(precoder, channels)"
            )
        held = self._control.held()
        reflection = getattr(design, "reflection", held)
        return self._learned(argument_checks.array(reflection, "the reflection", "G", held.shape))

    def send_through_held(self, estimate: Estimate, renewed: bool = False) -> None:
        held = self._control.held()
        channels = estimate.combined(held)
        self._algorithms.learn(estimate)
        design = self._algorithms.precode(channels, held, self._algorithms.errors(estimate, held))
        self._following = self._frame.block.index, estimate, held
        self._go_on_air(
            Transmission(design, design.precoder, channels, lambda: design.sinr), renewed
        )

    def _go_on_air(self, transmission: Transmission, renewed: bool) -> None:
        self._scheduler.take(transmission)
        if self._may_be_conjugated and _is_conjugated(transmission, self._settings.users.noise):
            self._ledger.record.flags.add("conjugated")
        if self._slots:
            self._slots.start()
        if self._log.detailed:
            self._log.emit("bs", "bs.transmit", renewed=renewed)

    def _follow_surface(self) -> Steps[None]:
        """Precode anew whenever the surface is known to hold other phases."""
        while True:
            yield self._control.news.get()
            if self._following is not None:
                block, estimate, held = self._following
                if block == self._frame.block.index and held is not self._control.held():
                    self.send_through_held(estimate, renewed=True)
