"""Users who move, and obstacles that come and go."""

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
    notes,
    run,
    snr,
)
from scipy.special import j0

import linksim
from linksim.world.build import build_world
from linksim.world.streams import Streams

CARRIER = {"channel.carrier": PLATE["channel.carrier"]}
WALK = PLATE | {"users.speed": 2, "users.heading": "30 deg", "frame.coherence_time": "4 s"}
WALK |= {"frame.symbol_time": "10 ms", "bs.antennas": 3, "irs.rows": 4}
WALK |= {"channel.direct.blocked": False, "channel.direct.rician_factor": 1e12}
SPELLS = {"channel.direct.clear_time": "12 ms", "channel.direct.blocked_time": "4 ms"}


def fading(values, drop=0):
    found = build_world(linksim.Scenario(values), None, Streams(1, drop)).fading
    found.next_block()
    return found


def test_fading_has_the_autocorrelation_of_the_speed():
    values = CARRIER | {"users.speed": "9 km/h", "channel.direct.correlation": 0}
    values |= {"channel.direct.gain": 1, "irs.elements": 0}
    lags = np.array([0, 0.004, 0.015, 0.03])
    drops = np.array([fading(values, drop).direct_at(0.2 + lags) for drop in range(150)])
    products = (drops * drops[:, :1].conj()).mean((2, 3))
    for lag, found in zip(lags, products.T, strict=True):
        assert_mean(found.real, j0(2 * np.pi * 2.5 / WAVELENGTH * lag))


@pytest.mark.parametrize(("heading", "closing"), [("-90 deg", 1), ("90 deg", -1), ("-30 deg", 0.5)])
def test_a_line_of_sight_turns_at_the_speed_along_it(heading, closing):
    values = WALK | {"users.heading": heading, "users.positions": [[0, 1e4, 12]]}
    moving = fading(values | {"bs.position": [0, 5, 12]})
    before, after = moving.at(0), moving.at(0.01)
    for turned in (after.direct / before.direct, after.cascaded / before.cascaded):
        assert np.angle(turned) == pytest.approx(2 * np.pi * 0.02 * closing / WAVELENGTH, abs=1e-4)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_gains_and_angles_follow_the_user(wavefront):
    values = WALK | {"channel.wavefront": wavefront}
    there = {"users.positions": [[12 + 6 * 0.75**0.5, 9 + 3, 4]], "users.speed": None}
    moved, placed = channels(values, at=3), channels(values | there)
    for ours, theirs in ((moved.direct, placed.direct), (moved.cascaded, placed.cascaded)):
        phase = np.exp(1j * np.angle(np.vdot(theirs, ours)))
        np.testing.assert_allclose(ours, theirs * phase, rtol=1e-4)


def test_local_scattering_turns_with_the_user():
    values = CARRIER | {"users.speed": 10, "users.heading": 0, "users.positions": [[0, 30]]}
    values |= {"channel.direct.correlation": "local-scattering", "channel.direct.gain": 1}
    later = np.array([fading(values, drop).at(4.0).direct[0] for drop in range(200)])
    neighbours = (later[:, 1:] * later[:, :-1].conj()).mean(1)
    assert_mean((neighbours * np.exp(-1j * np.pi * 40 / 50)).imag, 0)
    assert (neighbours * np.exp(-1j * np.pi * 40 / 50)).real.mean() > 0.5


@pytest.mark.parametrize("span", [0.02, 0.3, 5])
def test_many_instants_at_once_are_those_one_by_one(span):
    near = {"users.positions": [[0.5, 2, 11], [-1, 3, 12]], "beamforming.method": "com"}
    near |= {"channel.wavefront": "spherical", "channel.irs_user.rician_factor": 3}
    moving = fading(WALK | near | {"irs.elements": 64})
    rng = np.random.default_rng(0)
    reflection, precoder = np.exp(6j * rng.random(64)), rng.standard_normal((3, 2)) + 0j
    times = 0.1 + np.linspace(0, span, 150)
    whole = np.array([moving.at(time).combined(reflection) for time in times])
    small = 1e-7 * abs(whole).max()
    together = moving.switched(reflection[None], np.zeros(150, int), times)
    np.testing.assert_allclose(together, whole, atol=small)
    gains = moving.gains(reflection, precoder, times)
    np.testing.assert_allclose(gains, whole.conj() @ precoder, atol=5 * small)


def test_a_walk_starts_from_the_channels_of_those_who_stay():
    values = CARRIER | {"channel.irs_user.rician_factor": 2, "blocks": 3}
    staying = channels(values)
    for speed, at in ((5, 0), (0, 0.12)):
        moving = channels(values | {"users.speed": speed}, at=at)
        np.testing.assert_allclose(moving.cascaded, staying.cascaded, rtol=1e-9)


def test_headings_are_drawn_and_each_block_has_its_positions():
    run(QUICK | CARRIER | {"users.speed": 20, "blocks": 2, "drops": 60}, out="run")
    rows = np.genfromtxt("run/blocks.csv", delimiter=",", names=True).reshape(60, 2, 2)
    steps = np.diff(rows["x"] + 1j * rows["y"], axis=1).ravel()
    assert abs(steps) == pytest.approx(1)
    for part in (steps.real, steps.imag, (steps**2).real):
        assert_mean(part, 0)


def test_the_bs_keeps_what_it_knew_and_errors_count_against_the_power_of_the_moment():
    values = {"users.positions": [[0, 20]], "users.speed": 10, "users.heading": "90 deg"}
    # So long a wave does not age during its pilot.
    values |= {"channel.carrier": "1 MHz", "training.noise": 1e-14}
    values |= {"irs.elements": 0, "blocks": 2, "frame.coherence_time": "2 s", "drops": 60}
    scenario = linksim.Scenario(values | {"training.estimator": "ls", "warmup_blocks": 1})
    assert not scenario.training.knows_sight_phase
    world = build_world(scenario, None, Streams(1, 0))
    assert world.prior().direct.gain == pytest.approx(10**-4.3 / 20**3.67)
    errors = linksim.run(scenario.set({"frame.symbol_time": "1 ms"}), samples=True, workers=1)
    assert_mean(errors.samples["nmse_direct"], 1e-14 / 1e-3 / (10**-4.3 / 40**3.67))


def test_blocked_time_has_its_share_and_its_spells_their_lengths():
    values = QUICK | SPELLS | {"drops": 40, "blocks": 4, "log.detail_blocks": 160}
    logged = events(values, "medium.blockage")
    shares, counts = np.zeros((2, 40, 2))
    for event in logged:
        place = event["drop"], event["user"]
        shares[place] += (1 if event["blocked"] else -1) * (1 - event["t_ns"] / 200e6)
        counts[place] += event["blocked"] and event["t_ns"] > 0
    assert_mean(shares.ravel(), 4 / 16)
    assert_mean(counts.ravel(), 200 / 16)
    at_start = sum(event["t_ns"] == 0 for event in logged)
    assert abs(at_start - 20) < 4 * (80 * 3 / 16) ** 0.5


def test_data_loses_the_blockage_loss_from_the_next_symbol_on():
    values = PLATE | {"channel.direct.blocked": False, "irs.elements": 0}
    clear = snr(values)
    values |= SPELLS | {"channel.direct.blockage_loss": "13 dB", "frame.coherence_time": "100 ms"}
    audited(values)
    blocked, seen = False, set()
    for event in linksim.read_log("run"):
        blocked = event.get("blocked", blocked)
        if event["event"] == "data.segment":
            assert event["sinr"][0] == pytest.approx(clear * 10 ** (-1.3 * blocked))
            seen.add(blocked)
    assert seen == {False, True}


@pytest.mark.parametrize("copies", [0, 2])
def test_the_audit_sees_a_missing_or_repeated_change(copies, cli):
    run(QUICK | SPELLS, out="run")
    lines = Path("run/events.jsonl").read_text().splitlines(keepends=True)
    first = next(index for index, line in enumerate(lines) if "medium.blockage" in line)
    lines[first] *= copies
    Path("run/events.jsonl").write_text("".join(lines))
    assert "change of blockage" in cli("log", "check", "run").err


@pytest.mark.parametrize("motion", [{}, CARRIER | {"users.speed": 1e-9}])
def test_pilots_pass_the_obstacles_and_the_bs_is_not_told(motion):
    heard = []

    class Listener(linksim.Protocol):
        def serve(self, bs):
            heard.append((bs.patterns, (yield from bs.listen()), bs.prior.direct_covariance))

    values = {"protocol.name": Listener, "users.count": 1, "training.noise": 0} | motion
    quick = {"channel.direct.clear_time": "0.2 ms", "channel.direct.blocked_time": "0.2 ms"}
    simulation, truths = linksim.Simulation(linksim.Scenario(values | quick)), []
    for subphase in range(18):
        simulation.run(until=subphase * 50e-6)
        truths.append(simulation.medium.channels)
    linksim.Simulation(linksim.Scenario(values)).run()
    (patterns, observations, prior), (_, unblocked, clear_prior) = heard
    expected = [truth.combined(v)[0] for truth, v in zip(truths, patterns, strict=False)]
    np.testing.assert_allclose(observations[0], expected, rtol=1e-9)
    assert 0 < np.isclose(observations, unblocked, atol=0).mean() < 1
    np.testing.assert_array_equal(prior, clear_prior)


def test_the_doppler_follows_the_speed_through_a_summary():
    values = QUICK | CARRIER | {"users.speed": 3, "channel.doppler": 0}
    assert run(values, out="run").scenario["channel"]["doppler"] == pytest.approx(30)
    again = linksim.Scenario.load("run/summary.json")
    assert again.set({"users.speed": 1}).channel.doppler == pytest.approx(10)
    assert again.set({"users.speed": None}).training.knows_sight_phase


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"users.speed": 1}, "set channel.carrier"),
        (CARRIER | {"users.speed": 1, "channel.doppler": 5}, "to 10 Hz and 5 Hz"),
        (CARRIER | {"users.speed": 0, "channel.doppler": 5}, "both set the Doppler"),
        ({"users.speed": 1e4, "channel.carrier": 1e12}, "limit of 1 MHz"),
        ({"users.heading": 90}, 'write "90 deg"'),
        ({"channel.direct.clear_time": 1}, "set channel.direct.blocked_time"),
        (SPELLS | {"blocks": 10_000}, "125,000 blockages"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(linksim.InputError, match=re.escape(words)):
        linksim.Scenario(values)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"users.heading": 1}, "no effect: users.heading"),
        ({"channel.direct.blockage_loss": 3}, "no effect: channel.direct.blockage_loss"),
        (SPELLS | {"channel.direct.blocked": True}, "no direct link"),
        (SPELLS | {"channel.direct.blockage_loss": 60}, "deep blockages dominate"),
        (WALK, "Users move 8 m"),
        (WALK | {"users.heading": "-90 deg", "users.speed": 3}, "Some users may be behind"),
        (
            WALK | {"training.estimator": "mmse", "training.knows_sight_phase": True},
            "initial phase",
        ),
    ],
)
def test_notes(values, words):
    assert words in notes(values)
