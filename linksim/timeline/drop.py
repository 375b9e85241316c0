"""One drop: its entities in one SimPy environment, block after block."""

from collections.abc import Callable
from functools import partial

from linksim.measures.columns import logged_fields
from linksim.phy.blockage import BlockedFading
from linksim.timeline.air.downlink import Downlink
from linksim.timeline.air.medium import Medium
from linksim.timeline.air.obstacles import come_and_go
from linksim.timeline.air.uplink import Uplink
from linksim.timeline.backhaul.link import Backhaul
from linksim.timeline.bs.algorithms import Algorithms
from linksim.timeline.bs.base_station import BaseStation, Parts
from linksim.timeline.bs.control import Control
from linksim.timeline.bs.outbox import Outbox
from linksim.timeline.bs.processor import Processor
from linksim.timeline.bs.radio import Radio
from linksim.timeline.bs.several import Controls, Reflections
from linksim.timeline.bs.tasks import Tasks, as_steps, watch_helpers
from linksim.timeline.clock import Clock, Rank
from linksim.timeline.frame import Block, Frame
from linksim.timeline.irs.controller import Irs
from linksim.timeline.link.slots import Slots
from linksim.timeline.records.ledger import Ledger, Outcome
from linksim.timeline.setup import Setup
from linksim.timeline.users import Users
from linksim.trace.writer import EventLog
from linksim.world.build import build_world
from linksim.world.streams import Purpose, Streams

# A block that is cut off in one of these has not failed to deliver its phases.
_IDLE_STEPS = ("wait", "pilot")


def run_drop(
    setup: Setup,
    drop: int,
    log: EventLog,
    report: Callable[[Outcome], None],
    show: Callable[[Callable[[], float]], None] | None = None,
) -> None:
    """Play out a drop, and report each block as it ends. Messages still on their way are lost.

    `show` is handed a function that another thread may call for the share that is done.
    """
    playing = Drop(setup, drop, log, report)
    if show:
        show(playing.share_done)
    step = playing.clock.step
    while not playing.over:
        step()
    playing.take_apart()


class Drop:
    """It is made with its first block begun. Stepping its `clock` plays it until it is `over`."""

    def __init__(
        self, setup: Setup, drop: int, log: EventLog, report: Callable[[Outcome], None]
    ) -> None:
        self._setup, self._drop, self._log, self._report = setup, drop, log, report
        self.clock, self._frame, self.over = Clock(), Frame(), False
        self._protocol = setup.new_protocol()
        self._wire(Streams(setup.settings.seed, drop))
        if setup.own_protocol:
            watch_helpers(self._protocol, self._bs, self._parts.tasks)
        self._begin_block(0)

    def take_apart(self) -> None:
        """The entities refer to each other. Parted, they are freed at once, with their arrays."""
        for entity in (self.clock, self._backhaul, self._parts.control, *self._controls):
            vars(entity).clear()

    def share_done(self) -> float:
        if self.over:
            return 1.0
        whole = self._setup.settings.blocks * self._setup.timing.block
        return min(self.clock.now_ns, self._downlink.worked_out_until()) / whole

    def _wire(self, streams: Streams) -> None:
        """Make the entities. Each is handed only what it may touch."""
        setup, clock, frame, log = self._setup, self.clock, self._frame, self._log
        settings, timing, resting = setup.settings, setup.timing, setup.resting_reflection
        world = build_world(settings, setup.own_links, streams)
        self._ledger = ledger = Ledger(world, self._drop, setup.groups > 0, setup.weights)

        noise, data = streams.open(Purpose.TRAINING_NOISE), streams.open(Purpose.DATA)
        uplink = Uplink(
            clock,
            timing.symbol,
            setup.conjugates,
            settings.bs.antennas,
            world.fading,
            resting,
            settings.training.noise,
            noise,
        )
        self._downlink = downlink = Downlink(
            clock, timing, setup.receivers, world.fading, resting, data, ledger, log
        )
        self.medium = medium = Medium(clock, world.fading, uplink, downlink)
        if isinstance(world.fading, BlockedFading):
            end = settings.blocks * timing.block
            clock.process(come_and_go(clock, world.fading.spells, end, downlink, log))
        users = Users(clock, timing, settings.users.count, uplink.send_pilots, log)
        backhaul = Backhaul(clock, timing, settings.backhaul, setup.measured_delays, streams, log)
        self._backhaul = backhaul
        control = self._wire_surfaces()

        receive = partial(uplink.receive, setup.correlator)
        self._parts = Parts(
            Radio(clock, timing, users, receive, downlink, ledger, log),
            Processor(clock, ledger),
            control,
            Outbox(clock, frame, settings, timing, setup.schedule, ledger, log),
            Algorithms(settings, setup.options, world.prior, world.start_angles, streams),
            Tasks(clock, type(self._protocol).__name__),
            medium.true_channels if settings.training.estimator == "perfect" else None,
        )
        self._slots: Slots | None = None
        if settings.link.adaptation != "ideal":
            self._slots = Slots(clock, settings, timing, downlink, streams, log)
            self._parts.radio.on_precoder = self._slots.expect
        self._bs = BaseStation(clock, frame, settings, timing, self._parts, streams, ledger, log)

    def _wire_surfaces(self) -> Control | Controls:
        setup, clock, backhaul, ledger = self._setup, self.clock, self._backhaul, self._ledger
        timing, restores, parts = setup.timing, setup.schedule.restores, setup.surface_groups
        retries, several = setup.settings.backhaul.retries, len(parts) > 1
        together = Reflections(setup.resting_reflection, self.medium.reflect)
        self._surfaces: list[Irs] = []
        self._controls: list[Control] = []
        for index, part in enumerate(parts):
            resting, number = setup.resting_reflection[part], index if several else None
            reflect = partial(together.reflect, part) if several else self.medium.reflect
            self._surfaces.append(
                Irs(
                    clock,
                    timing,
                    number,
                    resting,
                    part,
                    restores,
                    reflect,
                    backhaul,
                    ledger,
                    self._log,
                )
            )
            self._controls.append(
                Control(clock, timing, retries, resting, part, restores, backhaul, ledger)
            )
        return Controls(clock, self._controls, parts) if several else self._controls[0]

    def _begin_block(self, index: int) -> None:
        setup, clock, log, schedule = self._setup, self.clock, self._log, self._setup.schedule
        start, training = clock.now_ns, schedule.trainings[index]
        end = start + setup.timing.block
        self._frame.block = block = Block(index, start, end, training, schedule.patterns_end(index))
        if log.enabled:
            log.begin_block(self._drop, index, lambda: clock.now_ns)
        if log.detailed:
            log.emit("frame", "block.start", subphases=training and block.subphases)
        for entity in (
            self._ledger,
            self.medium,
            *self._surfaces,
            self._parts.radio,
            self._parts.control,
        ):
            entity.begin_block(block)
        if self._slots:
            self._slots.begin_block(block)
        if block.subphases:
            self._ledger.record.flags.add("unheard")
        if setup.own_protocol and not schedule.agrees_with(self._protocol, index):
            self._ledger.record.flags.add("patterns_adapt")
        serve = self._protocol.serve
        code = getattr(type(self._protocol).serve, "__code__", None)
        self._serving = self._parts.tasks.start(
            as_steps(partial(serve, self._bs)), code and (code, code.co_firstlineno), False
        )
        clock.call_at(end, Rank.BLOCK_END, self._end_block)

    def _end_block(self) -> None:
        block, log, tasks = self._frame.block, self._log, self._parts.tasks
        tasks.end_block()
        if tasks.is_running(self._serving):
            self._abandon(block)
        self.medium.end_block()
        link_fields = self._slots.end_block(self._ledger.record) if self._slots else {}
        outcome = self._ledger.end_block()
        if log.enabled:
            log.emit("frame", "block.end", **logged_fields(outcome.row), **link_fields)
        self._report(outcome)
        if block.index + 1 < self._setup.settings.blocks:
            self.clock.call_at(
                block.end, Rank.BLOCK_END, lambda: self._begin_block(block.index + 1)
            )
        else:
            self.over, log.detailed = True, False
            tasks.abandon_all()

    def _abandon(self, block: Block) -> None:
        step = self._serving.current_step()
        self._parts.tasks.abandon(self._serving)
        if self._log.detailed:
            self._log.emit("bs", "bs.abandon", step=step)
        pushed = self._parts.outbox.last_block == block.index
        if block.training is not None and not pushed and step not in _IDLE_STEPS:
            self._ledger.expect_phases(block.index)
