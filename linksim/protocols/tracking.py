"""Following moving users with a Kalman filter, and steering for where their channels will be."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linksim.phy.estimate import Estimate
from linksim.phy.fading import Channels
from linksim.phy.surface import cascade
from linksim.phy.tracker import Motion, Tracker, pilot_leakage, scattered_powers
from linksim.phy.wideband.tracker import Directions, WideTracker
from linksim.protocols.base import Protocol
from linksim.timeline.bs.base_station import BaseStation

_DISTINCT_BLOCKS = 256
_FARTHEST_BLOCK = 10**6
_PUNCTUALITY = 0.8
# A precoder serves for about this many Doppler cycles, and a block has at most so many.
_PRECODER_CYCLES = 0.04
_PIECES = 4


class Tracking(Protocol):
    """Each block has S − 1 random patterns, and then a pilot through the data phases.

    Data starts at once, on the predicted channel. Meanwhile the BS designs phases for the first
    block that they can reach, going by how long its last messages took.
    """

    restores_phases = True

    def __init__(self) -> None:
        frame, training, link = self.scenario.frame, self.scenario.training, self.scenario.backhaul
        self.length, self.pilot = frame.coherence_time, training.pilot_symbols * frame.symbol_time
        self.subphase = training.guard + self.pilot
        irs = self.scenario.irs
        surfaces = len(irs.positions or [irs.position])
        each = math.ceil(math.log2(len(irs.states))) if irs.states else irs.phase_bits or 16
        bits = link.header_bits + self.groups // surfaces * each
        self.sending = bits * (surfaces if link.shared else 1) / link.rate if link.rate else 0.0
        self.delays = deque([self.sending + link.latency + link.jitter + link.ack_latency], 10)
        self.tracker: Tracker | WideTracker | None = None
        self.reflection: NDArray[Any] | None = None
        self.computing, self.next_design, self.named = 0.0, 0.0, -1

    def patterns(self, block: int) -> NDArray[Any] | None:
        shape = self.scenario.training.subphases - 1, self.groups
        turns = np.random.default_rng(block % _DISTINCT_BLOCKS).random(shape)
        return np.exp(2j * np.pi * turns) if shape[0] else None

    def serve(self, bs: BaseStation) -> Any:
        heard = [] if bs.patterns is None else [(yield from bs.listen())]
        held, processing = bs.held, self.scenario.bs.processing_time
        pilot = yield from bs.pilot()
        if self.tracker and processing:
            bs.transmit(self.tracker.predict(bs.now + processing / 2))
        patterns = np.vstack([held] if bs.patterns is None else [bs.patterns, held])
        times = bs.now - self.pilot / 2 - self.subphase * np.arange(len(patterns))[::-1]
        tracker = self.tracker or self.first_tracker(bs, times[-1])
        while tracker.time < times[-1] - self.length / 2:
            tracker = tracker.advanced()
        observations = np.concatenate([*heard, pilot[..., None, :]], axis=-2)
        usable = len(patterns) - (bs.held is not held)  # Late phases may have cut into the pilot.
        tracker = tracker.updated(observations[..., :usable, :], patterns, times, self.noise)
        # The BS may use the update only once it has paid for it.
        yield from bs.estimate(pilot, lambda _: tracker.predict(bs.now))
        self.tracker = tracker
        if self.groups and bs.now >= self.next_design:
            bs.start(self.steer(bs, tracker))
        left = (bs.block + 1) * self.length - bs.now
        pieces = min(max(math.ceil(left * tracker.motion.doppler / _PRECODER_CYCLES), 1), _PIECES)
        for piece in range(pieces):
            if piece:
                yield from bs.wait(left / pieces)
            bs.transmit(tracker.predict(bs.now + left / pieces / 2))

    def steer(self, bs: BaseStation, tracker: Tracker | WideTracker) -> Any:
        began, delay = bs.now, sorted(self.delays)[int(_PUNCTUALITY * len(self.delays))]
        patterns_end = (self.scenario.training.subphases - 1) * self.subphase
        # The acknowledgement must be back before that block's pilot, not just with it.
        block = math.ceil((began + self.computing + delay - patterns_end) / self.length + 1e-6)
        if not self.named < block <= _FARTHEST_BLOCK:
            return
        self.named, self.next_design = block, math.inf
        in_use = self.length * math.ceil(max(self.computing, self.sending, 1e-9) / self.length)
        ahead = tracker.predict(block * self.length + (patterns_end + self.subphase + in_use) / 2)
        # By then the precoder will know the channel about as well as it does now.
        error = partial(tracker.error, began) if isinstance(tracker, Tracker) else None
        ahead = Estimate(ahead.direct, ahead.cascaded, error)
        design = yield from bs.optimise(ahead, initial=self.reflection)
        self.reflection, self.computing, pushed = design.reflection, bs.now - began, bs.now
        self.next_design = began + self.sending
        acknowledged = yield from bs.push(design.reflection, block=block)
        self.delays.append((bs.now - pushed) * (1 if acknowledged else 1.5))

    def first_tracker(self, bs: BaseStation, time: float) -> Tracker | WideTracker:
        scenario, group_size = self.scenario, self.scenario.irs.group_size
        prior: Any = bs.prior  # Only channel files leave parts of it None.
        doppler = scenario.protocol.assumed_doppler or scenario.channel.doppler
        pilots = doppler, scenario.frame.symbol_time, scenario.training.pilot_symbols

        def motion(powers: NDArray[Any]) -> Motion:
            return Motion.of(doppler, self.length, self.noise.sum() / (powers.sum() + 1e-300))

        if scenario.frame.subbands:
            strong = Directions(prior.bs_irs, prior.direct_parts, prior.irs_user_parts)
            leaked = pilot_leakage(strong.powers, *pilots)
            self.noise = prior.noise + strong.spread(leaked + strong.unseen)
            mean = Channels(
                prior.direct_mean, cascade(prior.bs_irs, prior.irs_user_mean, group_size)
            )
            return WideTracker.start(
                motion(strong.spread(strong.powers)), strong, mean, group_size, time
            )
        covariances = prior.direct_covariance, prior.irs_user_covariance
        means = prior.direct_mean, prior.irs_user_mean
        powers = scattered_powers(prior.bs_irs, covariances)
        self.noise = prior.noise + pilot_leakage(powers, *pilots)
        return Tracker.start(motion(powers), prior.bs_irs, group_size, means, covariances, time)
