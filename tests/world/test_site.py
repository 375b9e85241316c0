"""A site in three dimensions, against closed forms and hand-computed values."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import LINKS, PLATE, WAVELENGTH, assert_mean, channels, means, notes, run, snr
from scipy.spatial.transform import Rotation

import linksim
from linksim.scenario.rules.rulebook import scenario_notes
from linksim.world.layout import Layout
from linksim.world.streams import Streams

SIGHTED = PLATE | {
    "bs.antennas": 4,
    "irs.elements": 16,
    "irs.rows": 4,
    "channel.direct.blocked": False,
    "channel.direct.rician_factor": 1e12,
}


@pytest.mark.parametrize(("side", "spacing"), [(2, 0.5), (4, 0.5), (8, 0.5), (8, 0.25)])
def test_a_plate_in_free_space_gives_its_closed_form(side, spacing):
    area = (side * spacing * WAVELENGTH) ** 2
    # The BS is 50 m away at cos = 4/5, and the user 17 m at cos = 9/17.
    expected = 5 / 1e-11 * (area / (4 * np.pi * 50 * 17)) ** 2 * (4 / 5) * (9 / 17)
    sized = {"irs.elements": side**2, "irs.rows": side, "irs.spacing": spacing}
    assert snr(PLATE | sized) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("estimator", ["perfect", "mmse", "ls", "joint"])
@pytest.mark.parametrize("behind", [{"users.positions": [[12, -9, 4]]}, {"bs.position": [3, -40]}])
def test_behind_the_surface_the_rate_is_zero(behind, estimator):
    values = PLATE | behind | {"training.estimator": estimator, "frame.coherence_time": "2 ms"}
    result = run(values)
    assert result.metrics["min_rate"].mean == 0
    assert any("behind a surface" in note for note in result.notes)
    assert means(values | {"irs.element": "isotropic"})["min_rate"] > 0


@pytest.mark.parametrize("side", [1, -1])
def test_a_surface_with_no_facing_turns_to_the_bs(side):
    mirrored = {"bs.position": [-30, 40 * side, 12], "users.positions": [[12, 9 * side, 4]]}
    assert snr(PLATE | mirrored | {"irs.facing": None}) == pytest.approx(snr(PLATE))


def test_turning_the_whole_site_changes_no_channel():
    site = SIGHTED | {"bs.facing": [1, -2, -0.3], "irs.facing": [0.2, 1, -0.1]}
    site |= {"channel.wavefront": "spherical"}
    turn = Rotation.from_euler("z", 1.1).apply
    names = "bs.facing", "irs.facing", "bs.position", "irs.position", "users.positions"
    before, after = channels(site), channels(site | {name: turn(site[name]) for name in names})
    np.testing.assert_allclose(after.cascaded, before.cascaded, rtol=1e-8)
    np.testing.assert_allclose(after.direct, before.direct, rtol=1e-8)


def test_a_spherical_wave_has_each_elements_own_distance():
    bs, user = np.array([-0.6, 1.1, 12.3]), np.array([0.4, 0.7, 11.5])
    near = {"bs.position": bs, "users.positions": [user], "channel.wavefront": "spherical"}
    steps = (np.arange(4) - 1.5) * WAVELENGTH / 2
    elements = np.array([[x, 0, 12 + z] for z in steps for x in steps])
    antennas = bs + np.outer(steps, [1, 0, 0])

    def hop(offsets, aperture=True):
        distance = np.linalg.norm(offsets, axis=-1)
        gain = np.pi * offsets[..., 1] / distance if aperture else 1
        wave = np.exp(-2j * np.pi * distance / WAVELENGTH)
        return gain**0.5 * WAVELENGTH / (4 * np.pi * distance) * wave

    found = channels(SIGHTED | near)
    cascaded = hop(antennas[:, None] - elements) * hop(user - elements)
    for ours, exact in ((found.cascaded[0], cascaded), (found.direct[0], hop(user - antennas, 0))):
        phase = np.exp(1j * np.angle(np.vdot(exact, ours)))
        np.testing.assert_allclose(ours, exact * phase, rtol=1e-5)


def test_spherical_tends_to_plane_with_distance():
    def gap(scale):
        places = {"bs.position": scale * np.array([-3, 4, 1]), "irs.position": [0, 0, 0]}
        values = SIGHTED | places | {"users.positions": [scale * np.array([2, 3, -1])]}
        plane, spherical = channels(values), channels(values | {"channel.wavefront": "spherical"})
        return np.abs(spherical.cascaded / plane.cascaded - 1).max()

    assert gap(1) > 0.1
    assert [gap(scale) * scale for scale in (100, 1e4)] == pytest.approx([gap(10) * 10] * 2, 0.05)


def test_in_the_near_field_focusing_beats_steering():
    large = PLATE | {"irs.elements": 1024, "irs.rows": 32, "channel.wavefront": "spherical"}

    def advantage(distance):
        values = large | {"users.positions": [[0, distance, 12]], "bs.position": [-3e3, 4e3, 12]}
        return snr(values) / snr(values | {"beamforming.method": "com"})

    # Steering leaves each axis the phase π·x²/(λ·d).
    across = (np.arange(32) - 15.5) * WAVELENGTH / 2
    fresnel = abs(np.exp(1j * np.pi * across**2 / (WAVELENGTH * 10)).mean()) ** -4
    assert advantage(10) == pytest.approx(fresnel, rel=0.01)
    assert advantage(3) > 10
    assert advantage(3000) == pytest.approx(1, abs=1e-4)


def test_a_sweep_is_tilted_to_users_below_the_surface():
    values = PLATE | {"irs.elements": 64, "irs.rows": 8, "frame.coherence_time": "50 ms"}
    values |= {"irs.facing": [0.3, 1, 0], "bs.position": [-30, 40, 30]}
    swept = values | {"protocol.name": "beam-sweep", "protocol.beams": 200, "training.noise": 0}
    measured = means(swept)
    # The nearest beam is within 1/200 in its cosine, which costs eight columns under 0.2%.
    assert 2 ** (measured["min_rate"] / measured["data_share"]) - 1 == pytest.approx(
        snr(values), 2e-3
    )


# At 3.5 GHz with heights of 10 and 1.5 m, the breakpoint is at 210.1 m on the ground.
@pytest.mark.parametrize(
    ("model", "ground", "height", "loss_db"),
    [
        ("free-space", 100, 10, 83.33),
        ("umi-los", 100, 1.5, 85.31),
        ("umi-los", 200, 1.5, 91.61),
        ("umi-los", 500, 1.5, 107.11),
        ("umi-nlos", 100, 1.5, 104.64),
        ("umi-nlos", 100, 10, 102.04),
        ("umi-nlos", 500, 1.5, 129.26),
        ("inh-los", 10, 10, 60.58),
        ("inh-nlos", 10, 10, 69.15),
        ("inh-nlos", 2, 10, 48.49),
    ],
)
def test_losses_meet_values_computed_by_hand(model, ground, height, loss_db):
    values = {"channel.carrier": "3.5 GHz", "bs.position": [0, 0, 10], "bs.antennas": 1}
    values |= {f"channel.{link}.model": model for link in LINKS}

    def layout(more):
        return Layout(linksim.Scenario(values | more), Streams(1, 0))

    far = [0, ground, height]
    gains = [
        layout({"users.positions": [far]}).direct.prior.gain[0],
        abs(layout({"irs.position": far}).bs_irs[0, 0]) ** 2,
        layout({"irs.position": [0, 0, 10], "users.positions": [far]}).irs_user.prior.gain[0],
    ]
    assert -10 * np.log10(gains) == pytest.approx([loss_db] * 3, abs=0.006)


def test_a_rician_h1_has_its_factor_and_the_bs_knows_it():
    values = {"channel.bs_irs.rank": "one", "channel.bs_irs.gain": 1}
    sight = Layout(linksim.Scenario(values), Streams(1, 0)).bs_irs
    scenario = linksim.Scenario(values | {"channel.bs_irs.rician_factor": 3})
    ratios = np.ravel([Layout(scenario, Streams(1, drop)).bs_irs / sight for drop in range(20)])
    assert_mean(ratios.real, 0.75**0.5)
    assert_mean(abs(ratios) ** 2, 1)
    rician = scenario.set({"beamforming.method": "com", "drops": 60, "channel.bs_irs.gain": None})
    errors = linksim.run(rician, samples=True, workers=1).samples["nmse_cascaded"]
    assert_mean(errors, linksim.predict_nmse(rician)["nmse_cascaded"])


def test_a_carrier_and_the_usual_facings_move_nothing():
    values = {"channel.bs_irs.rank": "one", "channel.irs_user.rician_factor": 2}
    spelled = {"channel.carrier": "2 GHz", "irs.facing": [0, -1, 0], "bs.facing": [0, -1]}
    spelled |= {"irs.position": [0, 100, 0], "users.height": 0}
    np.testing.assert_allclose(channels(values | spelled).cascaded, channels(values).cascaded)


def test_heights_are_drawn_and_written():
    region = {"users.region": [[0, 1], [5, 6], [2, 4]], "beamforming.method": "com"}
    run(region | {"drops": 50}, out="run")
    heights = np.genfromtxt("run/blocks.csv", delimiter=",", names=True)["height"]
    assert 2 <= heights.min() < heights.max() <= 4
    assert_mean((heights - 3) ** 2, 1 / 3)


STREET = {
    "channel.carrier": "3.5 GHz",
    "channel.direct.model": "umi-nlos",
    "channel.bs_irs.loss_db": 46,
    "bs.position": [0, 0, 10],
    "irs.position": [0, 150, 10],
    "users.height": 1.5,
}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"users.region": [[-5, 5], [8, 50]]}, "distances of 10 to 5,000 m"),
        ({"users.height": None}, "receivers 1.5 to 22.5 m high. For an end at 1 m or lower"),
        ({"bs.position": [0, 0, 35]}, "transmitters about 10 m"),
        ({"channel.carrier": "140 GHz"}, "carriers of 0.5 to 100 GHz"),
        ({"channel.irs_user.model": "inh-los", "irs.position": [0, 240]}, "1 to 150 m"),
        ({"irs.elements": 200}, "channel.irs_user reaches well inside the near field"),
        ({"channel.direct.exponent": 3}, "no effect: channel.direct.exponent"),
        ({"channel.direct.gain": 1}, "no effect: channel.direct.model."),
        ({"users.positions": [[0, 50, 2]]}, "no effect: users.height"),
        ({"irs.element": "aperture", "users.count": 1}, "draws H1's angles at random"),
        ({"irs.element": "aperture", "irs.spacing": 1}, "more power than they capture"),
        ({"irs.positions": [[0, 150, 9], [0.6, 150, 9]]}, "0.685 m by 0.0428 m overlap"),
        ({"channel.direct.offset_db": -15}, "offset_db = -15 is the paper's"),
        ({"channel.bs_irs.model": "free-space"}, "draws H1's angles at random"),
        ({"channel.wavefront": "spherical", "channel.bs_irs.rank": "high"}, "rank has no effect"),
    ],
)
def test_notes(values, words):
    assert notes(STREET) == notes(STREET | {"channel.wavefront": "spherical"}) == ""
    assert words in notes(STREET | values)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"channel.irs_user.model": "umi-los"}, "set channel.carrier"),
        ({"channel.wavefront": "spherical"}, "set channel.carrier"),
        ({"channel.carrier": 3.5}, "from 1e+06"),
        ({"irs.facing": [0, 0, 0]}, "not zero"),
        ({"irs.facing": [[0, 1], [1, 0]]}, "2 normals for 1 surfaces"),
        ({"bs.position": [1, 2, 3, 4]}, "[x, y, height]"),
        ({"users.height": 1, "users.region": [[0, 1]] * 3}, "both give heights"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(linksim.InputError, match=re.escape(words)):
        linksim.Scenario(values)


def test_the_papers_offset_does_not_follow_into_another_model(cli):
    Path("mine.toml").write_text(cli("init").out)
    run({"drops": 1, "beamforming.method": "com"}, out="run")
    for source in ("mine.toml", "run/summary.json"):
        scenario = linksim.Scenario.load(source)
        assert scenario.channel.direct.offset_db == -15
        assert scenario.set(STREET).channel.direct.offset_db == 0


NEAR = PLATE | {"irs.elements": 1024, "irs.rows": 32, "users.positions": [[0, 0.3, 12]]}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (PLATE | {"channel.bs_irs.model": "inh-los"}, "channel.bs_irs is up to 4.6 dB stronger"),
        (PLATE | {"channel.irs_user.offset_db": 3}, "channel.irs_user is up to 3.0 dB stronger"),
        (PLATE | {"channel.irs_user.gain": 1}, "stronger than in free space"),
        ({"irs.spacing": 0.1}, "capture more power than falls"),
        (PLATE | {"irs.element": "isotropic", "irs.facing": [0, -1, 0]}, "still reflect"),
        (NEAR | {"channel.irs_user.rician_factor": 0}, "can create power"),
        (NEAR | {"channel.irs_user.rician_factor": 0, "channel.wavefront": "spherical"}, "create"),
    ],
)
def test_a_surface_that_creates_power_gets_a_note(values, words):
    assert words in notes(values)


@pytest.mark.parametrize("preset", ["room", "street"])
def test_the_sites_flatter_nothing(preset):
    assert not list(scenario_notes(linksim.Scenario.load(preset)))
