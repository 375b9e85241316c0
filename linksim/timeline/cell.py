"""One cell: its entities, wired to each other, and what they do as a block begins and ends."""

from collections.abc import Callable
from functools import partial

import numpy as np

from linksim.measures.columns import logged_fields
from linksim.phy.blockage import BlockedFading
from linksim.scenario import derived
from linksim.scenario.derived import nanoseconds
from linksim.scenario.surfaces import has_faults
from linksim.surfaces.active import Active
from linksim.timeline.air.amplifiers import NoAmplifiers
from linksim.timeline.air.obstacles import come_and_go
from linksim.timeline.air.receivers import Receivers
from linksim.timeline.air.segments import Segments
from linksim.timeline.air.shared import AirParts
from linksim.timeline.backhaul.delays import Delays
from linksim.timeline.backhaul.link import Backhaul
from linksim.timeline.bs.algorithms import Algorithms
from linksim.timeline.bs.allowance import Allowance
from linksim.timeline.bs.base_station import BaseStation, Parts
from linksim.timeline.bs.control import Control
from linksim.timeline.bs.knowledge import Foreknowledge
from linksim.timeline.bs.outbox import Outbox
from linksim.timeline.bs.processor import Processor
from linksim.timeline.bs.questions import Asked
from linksim.timeline.bs.radio import Radio
from linksim.timeline.bs.slot_precoders import SlotPrecoders
from linksim.timeline.bs.tasks import Tasks, as_steps, watch_helpers
from linksim.timeline.bs.transmitter import Transmitter
from linksim.timeline.clock import Clock
from linksim.timeline.frame import Block, Frame
from linksim.timeline.irs.controller import Irs
from linksim.timeline.irs.elements import Elements, FaultyElements
from linksim.timeline.link.codeword import Code
from linksim.timeline.link.flows import CodedFlows, Flows
from linksim.timeline.link.formula_codes import IdealCode, ModelledCode
from linksim.timeline.link.real_code import RealCode
from linksim.timeline.link.scheduler import AllStreams, Scheduler
from linksim.timeline.link.slots import Slots
from linksim.timeline.link.throughput import Throughput
from linksim.timeline.records.energy import EnergyMeter
from linksim.timeline.records.ledger import Ledger, Outcome
from linksim.timeline.records.own_metrics import OwnMetrics
from linksim.timeline.setup import CellSetup, Setup
from linksim.timeline.users import Users
from linksim.trace.writer import EventLog
from linksim.world.build import World
from linksim.world.streams import Purpose, Streams

# A block that is cut off in one of these has not failed to deliver its phases.
_IDLE_STEPS = ("wait", "pilot")
_CODES: dict[str, type[Code]] = {"ideal": IdealCode, "ldpc": RealCode, "ldpc-model": ModelledCode}


def _elements_of(setup: Setup, streams: Streams) -> list[Elements]:
    surface, irs = setup.surface, setup.settings.irs
    if not has_faults(irs):
        return [Elements(surface, number) for number in range(surface.count)]
    defects = streams.open(Purpose.STUCK_ELEMENTS)
    noises = enumerate(streams.open(Purpose.PHASE_NOISE).spawn(surface.count))
    return [FaultyElements(surface, number, irs, defects, noise) for number, noise in noises]


class Cell:
    def __init__(
        self,
        clock: Clock,
        setup: Setup,
        own: CellSetup,
        world: World,
        air: AirParts,
        agent: Asked,
        streams: Streams,
        log: EventLog,
    ) -> None:
        self._clock, self._setup, self._drop, self._log = clock, setup, streams.drop, log
        self.world = world
        self._own, self._frame, self.protocol = own, Frame(), own.new_protocol()
        self._ledger = Ledger(
            world, streams.drop, own.number, setup.surface.size > 0, setup.weights
        )
        self._elements = _elements_of(setup, streams)
        self._wire_air(world, air, streams)
        self._allowance = Allowance(setup.settings.users.noise, world.neighbours)
        self._wire_link(streams)
        self._wire_surfaces(streams)
        self._wire_base_station(world, agent, streams)
        measure, noise = setup.settings.metrics.own, setup.settings.users.noise
        truth = self.medium, self._ledger, noise, setup.rows, own.number
        self._own_metrics = measure and OwnMetrics(measure, *truth)
        if setup.own_protocol:
            watch_helpers(self.protocol, self._bs, self._parts.tasks)

    def overhear(self, listener: Callable[[Segments], None]) -> None:
        """For a probe, which is shown the data segments and changes nothing."""
        self._listeners.append(listener)

    def worked_out_until(self) -> int:
        return self._downlink.worked_out_until()

    def _wire_air(self, world: World, parts: AirParts, streams: Streams) -> None:
        """The medium, with the users at one end and the BS's radio at the other."""
        setup, clock, log, fading = self._setup, self._clock, self._log, world.fading
        settings, timing, resting = setup.settings, setup.timing, setup.resting_reflection
        if has_faults(settings.irs):
            pairs = zip(self._elements, setup.surface_groups, strict=True)
            resting = np.concatenate([one.take_up(resting[part]) for one, part in pairs])
        noise, data = streams.open(Purpose.TRAINING_NOISE), streams.open(Purpose.DATA)
        amplifiers = NoAmplifiers()
        if isinstance(setup.surface, Active):
            rng = streams.open(Purpose.AMPLIFIER_NOISE)
            amplifiers = parts.amplifiers(
                clock, settings, setup.surface, fading, rng, self._ledger, log
            )
        air = fading, resting, amplifiers
        self._uplink = parts.uplink(clock, settings, timing, self._own.conjugates, *air, noise)
        self._users = Users(clock, timing, settings.users.count, self._uplink, log)
        receivers = Receivers(timing, settings, setup.data_phase.hold, data, self._ledger, log)
        link = settings.link
        self._code = None if link.adaptation == "ideal" else _CODES[link.code](settings, streams)
        self._meter = EnergyMeter(settings, timing, self._ledger) if setup.counts_energy else None
        self._listeners: list[Callable[[Segments], None]] = [
            each.hear for each in (receivers, self._code, self._meter) if each
        ]
        self._downlink = parts.downlink(clock, timing, setup.data_phase, *air, self._listeners)
        ends = self._users.requests, self._uplink, self._downlink
        self._radio = Radio(clock, timing, self._own.correlator, *ends, self._ledger, log)
        self.medium = parts.medium(clock, fading, amplifiers, self._uplink, self._downlink)
        if isinstance(fading, BlockedFading):
            end = settings.blocks * timing.block
            clock.start(come_and_go(clock, fading.spells, end, self._downlink, log))

    def _wire_link(self, streams: Streams) -> None:
        """The users' flows of data, the scheduler, and the slots in which both act."""
        setup, clock, radio, log = self._setup, self._clock, self._radio, self._log
        settings, timing, users = setup.settings, setup.timing, setup.settings.users.count
        throughput = None
        if setup.scheduled or setup.own_protocol:
            throughput = Throughput(clock, users, nanoseconds(settings.scheduling.window))
        self._flows = flows = (
            CodedFlows(clock, settings, timing, radio, self._code, throughput, streams, log)
            if self._code
            else Flows(users, radio, throughput)
        )
        self._scheduler = AllStreams(radio, flows)
        if setup.scheduled:
            precoders, rng = (
                SlotPrecoders(settings, setup.options, self._allowance),
                streams.open(Purpose.SCHEDULING),
            )
            self._scheduler = Scheduler(clock, settings, radio, flows, precoders, rng, log)
        self._slots: Slots | None = None
        if setup.has_slots:
            parts = self._downlink, self._scheduler, flows
            self._slots = Slots(clock, timing, settings.link.slot_symbols, *parts)

    def _wire_surfaces(self, streams: Streams) -> None:
        setup, clock, log, link = self._setup, self._clock, self._log, self._setup.settings.backhaul
        parts, delays = setup.surface_groups, Delays(link, setup.measured_delays, streams)
        self._backhaul = Backhaul(clock, setup.timing, link, len(parts), delays, log)
        self._surfaces = [
            Irs(
                clock, setup.timing, number if len(parts) > 1 else None, setup.resting_reflection,
                part, self._elements[number], self._own.schedule.restores,
                self._backhaul.inboxes[number], self.medium.reflect, self._ledger, log,
            )
            for number, part in enumerate(parts)
        ]  # fmt: skip

    def _wire_base_station(self, world: World, agent: Asked, streams: Streams) -> None:
        """Of the world, it gets the statistics alone."""
        setup, clock, frame, log = self._setup, self._clock, self._frame, self._log
        settings, timing, ledger = setup.settings, setup.timing, self._ledger
        surfaces = setup.resting_reflection, setup.surface_groups, self._own.schedule.restores
        control = Control(
            clock, timing, settings.backhaul.retries, *surfaces, self._backhaul, ledger
        )
        knowledge = Foreknowledge.of(world, derived.observation_noise(settings))
        algorithms = Algorithms(
            settings, setup.options, setup.surface, knowledge, self._allowance, streams
        )
        scheduler, perfect = self._scheduler, settings.training.estimator == "perfect"
        self._parts = Parts(
            self._radio,
            Processor(clock, ledger),
            Transmitter(
                clock, frame, settings, scheduler, control, algorithms, self._slots, ledger, log
            ),
            control,
            Outbox(clock, frame, settings, timing, setup.surface, self._own.schedule, ledger, log),
            algorithms,
            Tasks(clock, type(self.protocol).__name__),
            self._flows,
            scheduler,
            agent,
            (lambda: world.truth(clock.now / 1e9)) if perfect else None,
        )
        self._bs = BaseStation(clock, frame, settings, timing, self._parts, streams, ledger, log)

    def begin_block(self, index: int) -> None:
        setup, clock, log, schedule = self._setup, self._clock, self._log, self._own.schedule
        start, training = clock.now_ns, schedule.trainings[index]
        end = start + setup.timing.block
        self._frame.block = block = Block(index, start, end, training, schedule.patterns_end(index))
        if log.enabled:
            log.begin_block(self._drop, index, lambda: clock.now_ns)
        if log.detailed:
            log.emit("frame", "block.start", subphases=training and block.subphases)
        self._ledger.begin_block(block)
        self.medium.begin_block(block)
        for surface in self._surfaces:
            surface.begin_block(block)
        self._parts.radio.begin_block(block)
        self._parts.control.begin_block(block)
        self._flows.begin_block(block)
        if self._slots:
            self._slots.begin_block(block)
        if block.subphases:
            self._ledger.record.flags.add("unheard")
        if setup.own_protocol and not schedule.agrees_with(self.protocol, index):
            self._ledger.record.flags.add("patterns_adapt")
        serve = self.protocol.serve
        code = getattr(type(self.protocol).serve, "__code__", None)
        self._serving = self._parts.tasks.start(
            as_steps(partial(serve, self._bs)), code and (code, code.co_firstlineno), False
        )

    def end_block(self) -> Outcome:
        block, log, tasks = self._frame.block, self._log, self._parts.tasks
        tasks.end_block()
        if tasks.is_running(self._serving):
            self._abandon(block)
        self.medium.end_block()
        fields = self._flows.end_block(self._ledger.record)
        if self._meter:
            fields |= self._meter.end_block()
        if self._own_metrics:
            self._own_metrics.measure(block)
        outcome = self._ledger.end_block()
        if log.enabled:
            log.emit("frame", "block.end", **logged_fields(outcome.row), **fields)
        return outcome

    def end_drop(self) -> None:
        self._log.detailed = False
        self._parts.tasks.abandon_all()
        self.medium.end_drop()

    def _abandon(self, block: Block) -> None:
        step = self._serving.current_step()
        self._parts.tasks.abandon(self._serving)
        if self._log.detailed:
            self._log.emit("bs", "bs.abandon", step=step)
        pushed = self._parts.outbox.last_block == block.index
        if block.training is not None and not pushed and step not in _IDLE_STEPS:
            self._ledger.expect_phases(block.index)
