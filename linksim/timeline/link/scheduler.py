"""Who is served when: every user all the time, or those whom a policy chooses for each slot."""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from linksim.arrays import Array, Rng
from linksim.beamforming.design import Design, allowed_for, is_vouched_for
from linksim.errors import ProtocolMistake
from linksim.scenario import derived
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.policies import FAIR, POLICIES, Slot
from linksim.scenario.schema import Settings
from linksim.timeline import argument_checks
from linksim.timeline.bs.radio import Radio
from linksim.timeline.bs.slot_precoders import Serving, SlotPrecoders
from linksim.timeline.clock import Clock
from linksim.timeline.link.flows import Flows
from linksim.trace.writer import EventLog


@frozen(eq=False)
class Transmission:
    """What a protocol has handed over: a `design` or a bare precoder, for these `channels`."""

    design: Any
    precoder: Array
    channels: Array
    expected_sinr: Callable[[], Array]


class AllStreams:
    """No scheduler: the protocol's precoder goes on the air as it is."""

    def __init__(self, radio: Radio, flows: Flows) -> None:
        self._radio, self._flows = radio, flows

    def take(self, transmission: Transmission) -> None:
        if self._flows.needs_sinrs:
            self._flows.expect(transmission.expected_sinr())
        self._radio.send_data(transmission.precoder, transmission.channels)

    def design_weights(self) -> Array | None:
        """Those for which the BS designs where the protocol gives none."""
        return None

    def begin_slot(self) -> None:
        pass

    def end_slot(self) -> None:
        pass


class Scheduler(AllStreams):
    """It takes only the channels from the protocol, and precodes each slot for its own users."""

    def __init__(
        self,
        clock: Clock,
        settings: Settings,
        radio: Radio,
        flows: Flows,
        precoders: SlotPrecoders,
        rng: Rng,
        log: EventLog,
    ) -> None:
        super().__init__(radio, flows)
        self._clock, self._precoders, self._rng, self._log = clock, precoders, rng, log
        self._policy, self._streams = _policy_for_a_drop(settings), derived.streams(settings)
        self._steers_phases = settings.scheduling.policy == FAIR
        own = derived.weights(settings) if settings.beamforming.objective == "sum-rate" else None
        self._own_weights = np.ones(settings.users.count) if own is None else own
        self._last_served, self._slots = np.zeros(settings.users.count), 0
        self._in_this_slot: Array | None = None
        self._on_air: Serving | None = None

    def take(self, transmission: Transmission) -> None:
        design: Design = transmission.design
        if not is_vouched_for(design):
            raise ProtocolMistake(
                "under a scheduling.policy the BS precodes each slot itself, and would ignore your "
                "precoder; transmit what bs.precode or bs.optimise gave, and put your own function "
                "in beamforming.precoder"
            )
        self._channels, self._on_air = transmission.channels.copy(), None
        self._channels.flags.writeable = False
        self._precoders.expect(self._channels, *allowed_for(design))
        if self._in_this_slot is not None:  # Its users stay, since their codewords are under way.
            self._serve(self._in_this_slot, self._last_served)

    def design_weights(self) -> Array | None:
        return self._own_weights / self._flows.throughput() if self._steers_phases else None

    def begin_slot(self) -> None:
        now, throughput = self._clock.now_ns, self._flows.throughput()
        bits, arrivals = self._flows.backlog()
        waits = np.maximum(now - (self._last_served if arrivals is None else arrivals), 0) / 1e9
        known = bits.copy(), waits.copy(), throughput.copy(), self._channels
        weights = self._weights(Slot(self._slots, self._streams, *known, self._rng))
        weights *= self._own_weights * (bits > 0)
        served = self._serve(weights, waits)
        self._in_this_slot, self._last_served[served] = weights * served, now
        if self._log.detailed:
            self._log.emit(
                "link", "link.schedule", slot=self._slots, users=np.flatnonzero(served).tolist(),
                weights=weights.tolist(), queued_bits=bits.tolist(), throughput=throughput.tolist(),
            )  # fmt: skip

    def end_slot(self) -> None:
        self._in_this_slot, self._slots = None, self._slots + 1

    def _weights(self, slot: Slot) -> Array:
        answer = self._policy.call(slot)
        try:
            return argument_checks.weights(answer, len(self._own_weights))
        except ValueError as error:
            raise self._policy.fault(f"returned {error}") from None

    def _serve(self, weights: Array, waits: Array) -> Array:
        """Put a precoder on the air, and give a mask of the users that it serves."""
        serving = self._precoders.serving(weights, waits)
        if serving is not self._on_air:
            self._flows.expect(serving.sinr)
            self._radio.send_data(serving.precoder, self._channels)
            self._on_air = serving
        return serving.served


def _policy_for_a_drop(settings: Settings) -> Plugin:
    """A class gets an instance, and an instance a copy, so that no state passes between drops."""
    chosen = settings.scheduling.policy
    policy = chosen if isinstance(chosen, Plugin) else Plugin("scheduling.policy", POLICIES[chosen])
    if isinstance(policy.function, type):
        return Plugin(policy.key, policy.call())
    if inspect.isroutine(policy.function) or isinstance(policy.function, functools.partial):
        return policy
    return Plugin(policy.key, copy.deepcopy(policy.function))
