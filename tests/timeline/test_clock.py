"""The clock's ranks, and the one place where it leans on how SimPy works inside."""

import gc
import weakref

import pytest
import simpy
from helpers import QUICK

import linksim
from linksim.protocols.from_scenario import setup_of
from linksim.timeline.clock import Clock, Rank
from linksim.timeline.drop import Drop
from linksim.trace.writer import EventLog
from linksim.world.streams import Streams

CHANGED = f"SimPy {simpy.__version__} marks a timeout in another way; mend timeline.clock.Moment"


def test_a_moment_is_marked_as_simpy_marks_a_timeout():
    clock = Clock()
    ours, theirs = clock.after(5, Rank.PILOT), clock.timeout(5)
    assert {"_ok", "_value"} <= vars(theirs).keys(), CHANGED
    assert (ours.triggered, ours.ok, ours.value) == (True, True, None), CHANGED


def test_ties_go_by_rank_and_then_by_order():
    clock, woken = Clock(), []

    def sleep(name, rank):
        yield clock.at(7, rank)
        woken.append((name, clock.now_ns))

    for name, rank in zip("cdab", [Rank.SLOT] * 2 + [Rank.BACKHAUL] * 2, strict=True):
        clock.start(sleep(name, rank))
    clock.run()
    assert woken == [(name, 7) for name in "abcd"], CHANGED


def test_a_process_raises_its_very_own_exception():
    clock, error = Clock(), ValueError()

    def fail():
        yield clock.timeout(1)
        raise error

    clock.start(fail())
    with pytest.raises(ValueError) as caught:
        clock.run()
    assert caught.value is error


@pytest.mark.parametrize(
    "keys",
    [{}, {"link.adaptation": "margin", "link.feedback_time": 1}, {"cells.offsets": [[9, 0]]}],
)
def test_a_stopped_drop_frees_its_channels_without_the_collector(keys):
    setup = setup_of(
        linksim.Scenario(QUICK | keys | {"backhaul.ack_latency": 1, "data.policy": "eager"})
    )
    gc.disable()
    try:
        drop = Drop(setup, Streams(1, 0), EventLog(lambda *_: False), lambda _: None)
        channels = weakref.ref(drop.cells[0].medium.true_channels().cascaded)
        while not drop.over:
            drop.clock.step()
        drop.clock.stop_all()
        del drop
        assert channels() is None
    finally:
        gc.enable()
