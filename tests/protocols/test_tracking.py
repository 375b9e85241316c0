"""The tracking protocol, on the timeline."""

import numpy as np
import pytest
from helpers import QUICK, SIGMAS, assert_mean, audited, means, run

import linksim
from linksim import InputError, Scenario, Simulation
from linksim.phy.fading import ClarkeProcess
from linksim.protocols.tracking import Tracking

MOVING = QUICK | {
    "protocol.name": "tracking",
    "beamforming.method": "gradient",
    "channel.doppler": 25,
    "frame.coherence_time": "4 ms",
    "backhaul.latency": "5 ms",
    "blocks": 15,
}


def rates(values):
    return run(values, samples=True).samples["min_rate"]


def assert_above(first, second):
    gain = first - second
    assert gain.mean() > SIGMAS * gain.std(ddof=1) / len(gain) ** 0.5


def logged(name):
    return [event for event in linksim.read_log("run") if event["event"] == name]


@pytest.mark.slow
def test_steering_and_prediction_each_pay():
    # Users at one place spare the comparison the spread of their positions.
    values = MOVING | {"irs.elements": 8, "drops": 25, "users.positions": [[10, 90], [-10, 110]]}
    unsteered, bare = rates(values | {"backhaul.latency": 10}), rates(values | {"irs.elements": 0})
    assert_above(rates(values), unsteered)
    assert_above(unsteered, bare)
    assert_above(bare, rates(values | {"irs.elements": 0, "protocol.name": "paper"}))


def test_the_gain_vanishes_when_the_channel_decorrelates_within_a_block():
    values = MOVING | {"channel.doppler": 500, "drops": 25, "blocks": 8}
    assert_mean(rates(values) - rates(values | {"backhaul.latency": 10}), 0)
    assert any("decorrelates" in note for note in run(values | {"drops": 1}).notes)


def test_it_cannot_see_the_future(monkeypatch):
    def decisions():
        sim, held = Simulation(Scenario(MOVING)), []
        while sim.step():
            held.append((sim.now, sim.irs.reflection.tolist()))
        return [*zip(sim.events, held, strict=True)]

    def altered(self, mean, amplitudes, times_s):
        return summed(self, mean, amplitudes, times_s + 7 * (times_s > 0.031))

    summed, before = ClarkeProcess._summed, decisions()
    monkeypatch.setattr(ClarkeProcess, "_summed", altered)
    first_change = next(a[0] for a, b in zip(before, decisions(), strict=False) if a != b)
    assert 31e6 < first_change["t_ns"] <= 32e6


def test_the_filters_error_on_the_timeline_is_its_own_covariance():
    class Telling(Tracking):
        def serve(self, bs):
            heard = bs.now + 2 * self.subphase
            yield from super().serve(bs)
            covariance = (
                self.tracker.error(heard, np.zeros(4)) / bs.prior.direct_covariance[:, :1, :1]
            )
            bs.record("own", covariance.trace(axis1=1, axis2=2).real.mean() / 8)

    values = MOVING | {"protocol.name": Telling, "training.subphases": 2, "training.noise": 3e-17}
    samples = run(values | {"drops": 30}, samples=True).samples
    assert_mean(samples["nmse_direct"] - samples["own"], 0)


def test_phases_are_named_for_the_first_block_that_they_can_reach():
    metrics = audited(MOVING | {"drops": 1}).metrics
    assert {event["for_block"] - event["block"] for event in logged("bs.push")} == {2}
    assert metrics["control_delay"].mean == pytest.approx(7.9e-3)
    assert (metrics["late_share"].mean, metrics["data_share"].mean) == (0, pytest.approx(0.95))


@pytest.mark.parametrize(
    "slow",
    [
        {"backhaul.delays": lambda rng: 9e-3},
        {"backhaul.rate": "10 kbit/s"},
        {"bs.iteration_time": "6 ms", "beamforming.max_iterations": 1},
    ],
    ids=["unknown delay", "message longer than a block", "design longer than a block"],
)
def test_it_learns_how_long_control_takes(slow):
    metrics = audited(MOVING | slow | {"drops": 1, "blocks": 30, "warmup_blocks": 15}).metrics
    assert metrics["late_share"].mean == 0
    assert len(logged("bs.push")) >= 10


def test_a_latency_that_just_fills_two_blocks_costs_no_pilots():
    values = MOVING | {"training.subphases": 1, "frame.coherence_time": "2.55 ms"}
    just, near = (means(values | {"backhaul.latency": ms / 1e3}) for ms in (5, 5.01))
    assert just == near


def test_an_update_that_is_never_paid_for_is_never_used():
    result = audited(MOVING | {"bs.processing_time": "4 ms", "drops": 1})
    assert result.metrics["data_share"].mean == 0


def test_data_flows_while_the_update_is_computed():
    values = MOVING | {"bs.processing_time": "1 ms", "warmup_blocks": 1}
    assert audited(values).metrics["data_share"].mean == pytest.approx(0.95)


@pytest.mark.slow
def test_a_wrong_doppler_costs_rate():
    values = MOVING | {"drops": 12}
    for guess in (12.5, 50):
        assert_above(rates(values), rates(values | {"protocol.assumed_doppler": guess}))
    assert means(MOVING | {"protocol.assumed_doppler": 25}) == means(MOVING)


@pytest.mark.parametrize(
    "values",
    [
        {"training.subphases": 1, "training.noise": 0},
        {"training.subphases": 12, "beamforming.method": "ao"},
        {"channel.direct.blocked": True, "beamforming.robust": True},
        {"channel.irs_user.rician_factor": 5, "training.knows_sight_phase": False},
        {"channel.doppler": 1e-6, "training.noise": 0, "channel.irs_user.correlation": 1},
        {"beamforming.objective": "sum-rate", "beamforming.robust": True},
    ],
    ids=str,
)
def test_it_copes(values):
    assert audited(MOVING | values | {"drops": 1}).metrics["sum_rate"].mean > 0


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"channel.doppler": 0}, "needs channel.doppler"),
        ({"training.subphases": 41}, "do not fit"),
        ({"irs.elements": 1000}, "at most 965 antennas and elements"),
        ({"warmup_blocks": 15}, "leaves none"),
    ],
)
def test_what_it_cannot_do_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Scenario(MOVING | values)


@pytest.mark.parametrize("name", ["paper", "tracking"])
def test_a_warm_up_is_played_but_not_counted(name):
    values = MOVING | {"protocol.name": name, "data.policy": "bridge", "blocks": 5, "drops": 1}
    counted = run(values | {"warmup_blocks": 2}, out="run").metrics
    every = [min(event["rates"]) for event in logged("block.end")]
    assert counted["min_rate"].mean == pytest.approx(np.mean(every[2:]))
    assert means(values)["min_rate"] == pytest.approx(np.mean(every))
    sim = Simulation(Scenario(values | {"warmup_blocks": 2}))
    sim.run()
    assert sim.metrics == counted
