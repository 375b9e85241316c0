"""One drop: its cells in one SimPy environment, block after block."""

from collections.abc import Callable

from linksim.timeline.air.shared import AirParts, SharedAir
from linksim.timeline.bs.questions import Asked, asking, in_another_cell
from linksim.timeline.cell import Cell
from linksim.timeline.clock import Clock, Rank, Steps
from linksim.timeline.records.ledger import Outcome
from linksim.timeline.setup import Setup
from linksim.trace.writer import EventLog
from linksim.world.build import World, build_world
from linksim.world.cells import Neighbourhood
from linksim.world.streams import Purpose, Streams


def run_drop(
    setup: Setup,
    streams: Streams,
    log: EventLog,
    report: Callable[[Outcome], None],
    show: Callable[[Callable[[], float]], None] | None = None,
) -> None:
    """Play out a drop, and report each block as it ends. Messages still on their way are lost.

    `show` is handed a function that another thread may call for the share that is done.
    """
    playing = Drop(setup, streams, log, report)
    if show:
        show(playing.share_done)
    step = playing.clock.step
    while not playing.over:
        step()
    playing.stop()


def _surroundings(
    setup: Setup, streams: Streams, log: EventLog
) -> list[tuple[World, AirParts, EventLog]]:
    """Each cell's world, its part of the air, and its log."""
    if len(setup.cells) == 1:
        return [(build_world(setup.settings, setup.own_links, streams), AirParts(), log)]
    around = Neighbourhood(setup.settings, streams)
    air = SharedAir(
        setup.settings, around.channels, streams.from_cell(0).open(Purpose.AMPLIFIER_NOISE)
    )
    return [
        (world, air.parts(cell), log.of_cell(cell)) for cell, world in enumerate(around.worlds())
    ]


class Drop:
    """It is made with its first block begun. Stepping its `clock` plays it until it is `over`.

    What the protocol asks goes to `agent`, or else to the scenario's.
    """

    def __init__(
        self,
        setup: Setup,
        streams: Streams,
        log: EventLog,
        report: Callable[[Outcome], None],
        agent: Asked | None = None,
    ) -> None:
        self._blocks, self._block_ns, self._report = (
            setup.settings.blocks,
            setup.timing.block,
            report,
        )
        self.clock, self.over = Clock(), False
        self.cells: list[Cell] = []
        agent = agent or asking(setup.settings.protocol.agent, streams)
        for own, (world, air, its_log) in zip(
            setup.cells, _surroundings(setup, streams, log), strict=True
        ):
            asked, its_streams = (
                in_another_cell if own.number else agent,
                streams.of_cell(own.number),
            )
            self.cells.append(Cell(self.clock, setup, own, world, air, asked, its_streams, its_log))
        self._begin_block(0)
        self.clock.start(self._play_blocks())

    def share_done(self) -> float:
        if self.over:
            return 1.0
        reached = min(self.clock.now_ns, self.cells[0].worked_out_until())
        return reached / (self._blocks * self._block_ns)

    def _play_blocks(self) -> Steps[None]:
        for following in range(1, self._blocks + 1):
            yield self.clock.at(following * self._block_ns, Rank.BLOCK_END)
            for cell in self.cells:
                self._report(cell.end_block())
            if following < self._blocks:
                # Work that waited for the abandoned `serve` goes on before the next block begins.
                yield self.clock.after(0, Rank.BLOCK_END)
                self._begin_block(following)
        self._end()

    def _end(self) -> None:
        for cell in self.cells:
            cell.end_drop()
        self.over = True

    def stop(self) -> None:
        """Let go of all that it holds, whether or not it is over."""
        if not self.over:
            self._end()
        self.clock.stop_all()

    def _begin_block(self, index: int) -> None:
        for cell in self.cells:
            cell.begin_block(index)
