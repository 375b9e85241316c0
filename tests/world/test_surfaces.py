"""Several surfaces, and a whole site with every other feature."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    PLATE,
    QUICK,
    WAVELENGTH,
    assert_mean,
    audited,
    channels,
    events,
    means,
    notes,
    run,
    snr,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.trace.shapes import lanes, shapes

TWO = QUICK | {"irs.positions": [[0, 100], [30, 90]]}
HALVES = {"irs.elements": 8, "irs.position": None}
HALVES |= {"irs.positions": [[side * 2 * WAVELENGTH, 0, 12] for side in (-1, 1)]}


def test_two_halves_have_the_channels_of_the_whole():
    whole = PLATE | {"channel.wavefront": "spherical", "bs.antennas": 3}
    np.testing.assert_allclose(channels(whole | HALVES).cascaded, channels(whole).cascaded, 1e-5)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_two_halves_serve_as_the_whole_does(wavefront):
    whole = PLATE | {"channel.wavefront": wavefront}
    assert snr(whole | HALVES) == pytest.approx(snr(whole), rel=1e-3)
    whole |= {"channel.irs_user.rician_factor": 1, "channel.irs_user.correlation": "sinc"}
    whole |= {
        "bs.antennas": 4,
        "users.positions": [[1200, 900, 4], [-500, 2000, 2]],
        "bs.position": [-3e3, 4e3, 12],
        "drops": 5,
    }
    whole |= {"beamforming.method": "gradient", "training.estimator": "mmse"}
    whole |= {"frame.coherence_time": "10 ms", "users.noise": 1e-21, "training.noise": 1e-27}
    # This far away, the wave's curvature between the halves is under 0.01 rad.
    assert means(whole | HALVES)["min_rate"] == pytest.approx(means(whole)["min_rate"], rel=0.01)


def test_each_surface_has_its_own_gain_and_facing():
    pair = {"irs.positions": [[0, 0, 12], [20, 0, 12]], "irs.position": None}
    amplitudes = [snr(PLATE | {"irs.position": place}) ** 0.5 for place in pair["irs.positions"]]
    assert snr(PLATE | pair) == pytest.approx(sum(amplitudes) ** 2, rel=1e-5)
    turned_away = {"irs.facing": [[0, -1, 0], [0, 1, 0]]}
    assert snr(PLATE | pair | turned_away) == pytest.approx(amplitudes[1] ** 2, rel=1e-5)


@pytest.mark.parametrize("estimator", ["mmse", "joint"])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"irs.group_size": 2, "channel.irs_user.correlation": 0.8},
        {
            "irs.group_size": 2,
            "channel.irs_user.rician_factor": 3,
            "training.knows_sight_phase": False,
        },
    ],
)
def test_estimators_know_each_surfaces_statistics(estimator, more):
    values = TWO | more | {"training.estimator": estimator, "training.noise": 3e-17, "drops": 80}
    values |= {"users.positions": [[5, 95], [28, 80]]}
    measured = run(values, samples=True).samples["nmse_cascaded"]
    assert_mean(measured, linksim.predict_nmse(linksim.Scenario(values))["nmse_cascaded"])


@pytest.mark.parametrize("shared", [False, True])
def test_a_block_is_late_if_either_message_is_lost(shared):
    values = TWO | {"backhaul.loss": 0.3, "backhaul.retries": 0, "backhaul.shared": shared}
    values |= {"drops": 10, "blocks": 60, "frame.coherence_time": "2 ms"}
    late = means(values)["late_share"]
    assert abs(late - (1 - 0.7**2)) < 4 * (0.51 * 0.49 / 600) ** 0.5


@pytest.mark.parametrize(("shared", "sent_ms"), [(False, [0, 0]), (True, [0, 1])])
def test_messages_take_turns_only_on_a_shared_link(shared, sent_ms):
    values = TWO | {"backhaul.shared": shared, "backhaul.rate": "96 kbit/s", "drops": 1}
    result = audited(values | {"backhaul.latency": "2 ms"})
    sends = [event for event in linksim.read_log("run") if event["event"] == "backhaul.send"]
    assert [(send["surface"], send["bits"]) for send in sends] == [(0, 96), (1, 96)]
    assert [(send["t_ns"] - 900_000) / 1e6 for send in sends] == sent_ms
    assert result.metrics["control_delay"].mean == pytest.approx((3 + sent_ms[1]) / 1e3)


def test_only_the_surface_whose_message_is_lost_keeps_its_pattern_or_is_sent_it_again():
    values = TWO | {"backhaul.loss": 0.5, "backhaul.retries": 0, "drops": 12}
    lost = [(e["drop"], e["surface"]) for e in events(values, "backhaul.lost")]
    drop, surface = next(pair for pair in lost if (pair[0], 1 - pair[1]) not in lost)
    simulation = linksim.Simulation(linksim.Scenario(values), drop)
    simulation.run(until="0.85 ms")
    pattern = simulation.irs.reflection
    simulation.run()
    kept = (simulation.irs.reflection == pattern).reshape(2, 4).all(1)
    assert kept.tolist() == [surface == 0, surface == 1]
    retried = events(values | {"backhaul.retries": 1}, "backhaul.send", out="again")
    assert [e["surface"] for e in retried if e["drop"] == drop and e["attempt"]] == [surface]


@pytest.mark.parametrize(
    ("shared", "control"),
    [(False, ["backhaul0", "backhaul1", "irs0", "irs1"]), (True, ["backhaul", "irs0", "irs1"])],
)
def test_each_surface_has_its_lane(shared, control, cli):
    run(TWO | {"backhaul.shared": shared, "backhaul.loss": 0.3}, out="run")
    start, *rest = map(json.loads, Path("run/events.jsonl").read_text().splitlines())
    assert lanes(start) == ["user0", "user1", "bs", *control, "medium"]
    assert {shape.lane for shape in shapes(start, rest)} == {"frame", *lanes(start)}
    shown = cli("log", "show", "run", "--entity", "irs1", "--json").out.splitlines()
    assert {json.loads(line)["surface"] for line in shown} == {1}
    assert [cli("log", tool, "run").code for tool in ("timeline", "export")] == [0, 0]


@pytest.mark.parametrize("name", ["irs.switch", "irs.settled", "backhaul.send", "backhaul.ack"])
def test_the_audit_sees_an_event_of_the_wrong_surface(name, cli):
    run(TWO, out="run")
    log = Path("run/events.jsonl")
    log.write_text(re.sub(f'("{name}".*"surface":)1', r"\g<1>0", log.read_text(), count=1))
    assert cli("log", "check", "run").code == 1


def test_exported_channels_of_two_surfaces_give_the_same_rates():
    scenario = linksim.Scenario(TWO | {"beamforming.method": "gradient", "users.height": 2})
    again = linksim.Scenario.load(linksim.export_channels(scenario, "out", "npz"))
    assert np.load("out/channels.npz")["positions"].shape == (2, 3, 4)
    rates = [linksim.run(one).metrics["min_rate"].mean for one in (scenario, again)]
    assert rates[0] == pytest.approx(rates[1])


FEATURES = {
    "protocol.name": ["paper", "two-timescale", "tracking", "beam-sweep"],
    "training.estimator": ["mmse", "ls", "joint", "perfect"],
    "beamforming.objective": ["max-min", "sum-rate"],
    "beamforming.robust": [False, True],
    "data.policy": ["wait", "bridge", "eager"],
    "irs.elements": [4, 0],
    "irs.group_size": [1, 2],
    "irs.rows": [1, 2],
    "irs.element": ["aperture", "isotropic"],
    "irs.switch_time": [0, "0.3 ms"],
    "irs.positions": [[[0, 100, 5], [30, 135, 5]], [[0, 135], [9, 135], [20, 135]], None],
    "channel.wavefront": ["spherical", "plane"],
    "channel.irs_user.rician_factor": [5, 0],
    "channel.irs_user.correlation": [0, "sinc"],
    "channel.direct.correlation": [0.5, "local-scattering"],
    "channel.direct.rician_factor": [0, 1],
    "channel.direct.clear_time": ["3 ms", "1 s"],
    "users.speed": [1, 0, None],
    "backhaul.shared": [False, True],
    "backhaul.loss": [0.3, 0],
    "backhaul.jitter": ["2 ms", 0],
    "backhaul.rate": ["96 kbit/s", None],
    "backhaul.ack_latency": [0, "1 ms"],
    "link.adaptation": ["outer-loop", "ideal"],
}


@settings(max_examples=25)
@given(st.fixed_dictionaries({key: st.sampled_from(values) for key, values in FEATURES.items()}))
def test_any_site_passes_the_audit_or_is_refused_with_the_cause(tmp_path_factory, values):
    values |= {"channel.carrier": "3.5 GHz", "channel.direct.blocked_time": "2 ms", "blocks": 4}
    values |= {"frame.coherence_time": "5 ms", "drops": 1, "beamforming.method": "gradient"}
    if values["link.adaptation"] != "ideal":
        values |= {"traffic.model": "poisson", "traffic.interval": "2 ms", "traffic.packet_bits": 8}
    protocol, several = values["protocol.name"], values["irs.positions"] and values["irs.elements"]
    cause = {
        "beam-sweep": several and "one beam",
        "tracking": values["users.speed"] is None and "nothing to track",
    }
    if words := cause.get(protocol):
        with pytest.raises(linksim.InputError, match=words):
            linksim.Scenario(QUICK | values)
    else:
        assert audited(QUICK | values, tmp_path_factory.mktemp("run")).metrics["sum_rate"].mean >= 0


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"irs.positions": [[x, 0] for x in range(17)]}, "16 surfaces"),
        ({"irs.elements": 40_000}, "65,536 elements in all"),
        ({"irs.group_size": 3}, "join elements of two surfaces"),
        ({"irs.positions": [[1, 2], [1, 2, 0]]}, "one place twice"),
        ({"irs.facing": [[0, 1]] * 3}, "3 normals for 2 surfaces"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(linksim.InputError, match=words):
        linksim.Scenario(TWO | values)


def test_notes():
    assert notes(TWO) == notes(PLATE | HALVES) == ""
    assert "no effect: irs.position." in notes(TWO | {"irs.position": [1, 1]})
    assert "no effect: backhaul.shared" in notes({"backhaul.shared": True})
