"""Stepping through a drop."""

import numpy as np
import pytest
from helpers import QUICK, UNAIDED, run, sinrs

import linksim
from linksim import DropError, InputError, Scenario, Simulation

VALUES = QUICK | {
    "blocks": 3,
    "channel.doppler": 5,
    "backhaul.jitter": "5 ms",
    "backhaul.loss": 0.3,
}


@pytest.mark.parametrize("name", UNAIDED)
def test_it_gives_the_events_and_numbers_of_a_run_however_it_is_stepped(name):
    values = VALUES | {"protocol.name": name}
    result, sim = run(values, drop=2, out="run"), Simulation(Scenario(values), drop=2)
    while event := sim.step():
        assert event["t_ns"] / 1e9 == sim.now
        sim.irs.reflection[:] = sim.medium.channels.direct[:] = 0
        if len(sim.events) % 7 == 0:
            sim.run(until=sim.now + 1.234e-3)
    assert sim.events == list(linksim.read_log("run"))[1:]
    assert (sim.metrics, sim.now) == (result.metrics, 0.15)


def test_run_takes_in_what_happens_at_its_time_and_never_goes_back():
    sim = Simulation(Scenario(QUICK | {"backhaul.latency": "2 ms"}))
    assert sim.metrics["min_rate"].mean is None
    sim.run(until="2.4 ms")
    assert (sim.now, sim.events[-1]["event"]) == (0.0024, "backhaul.send")
    before = sim.irs.reflection
    sim.run(until="2.5 ms")
    assert "irs.settled" in [event["event"] for event in sim.events[-3:]]
    assert not np.allclose(before, sim.irs.reflection)
    with pytest.raises(InputError, match="in the past"):
        sim.run(until="1 ms")
    sim.run(until=10)
    assert (sim.now, sim.step()) == (0.05, None)


def test_the_channels_and_the_surface_are_those_behind_the_sinr():
    sim = Simulation(Scenario(QUICK | {"training.estimator": "perfect"}))
    sim.run()
    channels = sim.medium.channels.combined(sim.irs.reflection)
    precoder = linksim.design(channels, np.zeros((2, 8, 0)), 5, 1e-11).precoder
    assert sim.events[-2]["sinr"] == pytest.approx(sinrs(channels, precoder, 1e-11))


def test_a_mistake_keeps_the_events_before_it():
    class Failing(linksim.Protocol):
        def serve(self, bs):
            yield from bs.listen()
            yield from bs.compute(-1)

    sim = Simulation(Scenario(QUICK | {"protocol.name": Failing}))
    for go_on in (sim.run, sim.step):
        with pytest.raises(DropError, match=r"bs\.compute\(-1\)"):
            go_on()
    assert sim.events[-1]["event"] == "bs.listen"


@pytest.mark.parametrize("drop", [-1, 4, 0.5, "0", True, None])
def test_a_drop_must_be_one_of_the_scenarios(drop):
    with pytest.raises(InputError, match="from 0 to 3"):
        Simulation(Scenario(QUICK), drop)
