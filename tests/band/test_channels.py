"""The channels over a wide band, against their transforms and against geometry."""

import numpy as np
import pytest
from helpers import LINKS, PLATE, SIGMAS, assert_mean, channels, gaussian, run
from scipy.integrate import quad
from scipy.special import j0

import linksim
from linksim.phy.wideband.profiles import _TAPS, PROFILES
from linksim.world.build import build_world
from linksim.world.streams import Streams

LIGHT = 299_792_458
SPREAD = 100e-9
BAND = {"frame.bandwidth": 8e6, "frame.subbands": 8}
FREQUENCIES = 1e6 * (np.arange(8) - 3.5)
# Many independent entries on each link, all at unit gain.
RAYLEIGH = BAND | {
    "bs.antennas": 32,
    "irs.elements": 32,
    "users.positions": [[30, 60]] * 16,
    "channel.direct.correlation": 0,
    "channel.bs_irs.rician_factor": 0,
    **{f"channel.{link}.gain": 1 for link in LINKS},
}
LENGTHS = {"direct": np.hypot(30, 60), "bs_irs": 100, "irs_user": 50}


def taps(profile):
    delays, levels = np.array(_TAPS[profile]).T
    return delays, 10 ** (levels / 10) / (10 ** (levels / 10)).sum()


def transform(profile, cycles):
    if profile == "exponential":
        return quad(
            lambda t: np.exp(-t - 2j * np.pi * cycles * t), 0, 40, complex_func=True, limit=400
        )[0]
    delays, powers = taps(profile)
    return powers @ np.exp(-2j * np.pi * cycles * delays)


def links_of(values, times, drops=12):
    """Each link's (times, F, entries), of all drops side by side."""
    scenario, found = linksim.Scenario(values), []
    for drop in range(drops):
        fading = build_world(scenario, None, Streams(1, drop)).fading
        fading.next_block()
        each = fading.direct_at(times), fading.bs_irs[None], fading.irs_user_at(times)
        found.append([link.reshape(len(link), 8, -1) for link in each])
    return dict(
        zip(LINKS, (np.concatenate(link, 2) for link in zip(*found, strict=True)), strict=True)
    )


def assert_complex_mean(samples, expected):
    assert_mean(samples.real, expected.real)
    assert_mean(samples.imag, expected.imag)


@pytest.mark.parametrize("profile", _TAPS)
def test_a_profile_s_taps_have_an_rms_delay_of_one(profile):
    delays, powers = taps(profile)
    assert powers @ delays**2 - (powers @ delays) ** 2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_correlation_across_frequency_is_the_profile_s_transform(profile):
    spread = {f"channel.{link}": {"delay_spread": SPREAD, "profile": profile} for link in LINKS}
    for name, link in links_of(RAYLEIGH | spread, np.zeros(1)).items():
        for first, lag in (0, 0), (7, 0), (0, 1), (3, 2), (0, 7):
            late = np.exp(-2j * np.pi * lag * 1e6 * LENGTHS[name] / LIGHT)
            products = link[0, first + lag] * link[0, first].conj()
            assert_complex_mean(products, late * transform(profile, lag * 1e6 * SPREAD))


@pytest.mark.parametrize("motion", [{"channel.doppler": 20}, {"users.speed": 2}])
def test_each_tap_ages_as_a_flat_channel_does(motion):
    spread = {f"channel.{link}.delay_spread": SPREAD for link in ("direct", "irs_user")}
    values = RAYLEIGH | spread | motion | {"channel.carrier": 10 * LIGHT}
    links = links_of(values, np.array([0, 0.01]), drops=6)
    for name in "direct", "irs_user":
        across = transform("tdl-a", 2e6 * SPREAD) * np.exp(-4e6j * np.pi * LENGTHS[name] / LIGHT)
        products = links[name][1, 5] * links[name][0, 3].conj()
        assert_complex_mean(products, j0(2 * np.pi * 20 * 0.01) * across)


@pytest.mark.parametrize("motion", [{}, {"channel.doppler": 20}, {"users.speed": 2}])
def test_the_middle_subband_is_the_flat_channel(motion):
    values = motion | {"channel.carrier": "3 GHz", "irs.positions": [[0, 100], [30, 90]]}
    values |= {f"channel.{link}.rician_factor": 2 for link in LINKS} | {"beamforming.method": "com"}
    spread = {f"channel.{link}.delay_spread": SPREAD for link in LINKS}
    flat = channels(values, at="9 ms")
    wide = channels(values | spread | BAND | {"frame.subbands": 5}, at="9 ms")
    for ours, theirs in (wide.direct, flat.direct), (wide.cascaded, flat.cascaded):
        np.testing.assert_allclose(ours[2], theirs, atol=1e-6 * np.abs(theirs).max())
        assert np.abs(ours[0] - theirs).mean() > 0.3 * np.abs(theirs).mean()


@pytest.mark.parametrize(("wavefront", "slack"), [("spherical", 1e-5), ("plane", 0.01)])
@pytest.mark.parametrize("speed", [None, 20])
def test_each_element_s_path_turns_with_its_own_length(wavefront, slack, speed):
    """A plane wave is off by the Fresnel term, 0.8²/(2·18) m, which is 3 mrad at 7 MHz."""
    values = PLATE | BAND | {"irs.elements": 33, "bs.antennas": 9, "users.speed": speed}
    values |= {"channel.wavefront": wavefront, "beamforming.method": "com", "users.heading": 0}
    found = channels(values | {"frame.coherence_time": "50 ms"}, at="40 ms").cascaded[:, 0]
    elements = np.array([0, 0, 12]) + np.outer(0.05 * (np.arange(33) - 16), [1, 0, 0])
    antennas = np.array([-30, 40, 12]) + np.outer(0.05 * (np.arange(9) - 4), [1, 0, 0])
    user = np.array([12 + 0.04 * (speed or 0), 9, 4])
    ways = np.linalg.norm(antennas[:, None] - elements, axis=2) + np.linalg.norm(
        elements - user, axis=1
    )
    expected = np.exp(-2j * np.pi * np.multiply.outer(FREQUENCIES + 3.5e6, ways) / LIGHT)
    np.testing.assert_allclose(found / found[0], expected, atol=slack)


def test_a_high_rank_link_squints_as_larger_arrays_would():
    values = {"channel.carrier": 1e8, "beamforming.method": "com"}
    wide = build_world(linksim.Scenario(values | BAND), None, Streams(1, 0)).bs_irs[7]
    larger = linksim.Scenario(values | dict.fromkeys(["bs.spacing", "irs.spacing"], 0.5 * 1.035))
    late = np.exp(-2j * np.pi * 3.5e6 * 100 / LIGHT)
    np.testing.assert_allclose(wide, late * build_world(larger, None, Streams(1, 0)).bs_irs)


def test_outage_falls_with_diversity_as_drawn_taps_say():
    lone = BAND | {"bs.antennas": 1, "users.count": 1, "irs.elements": 0, "drops": 1}
    lone |= {"training.estimator": "perfect", "frame.coherence_time": "50 us", "blocks": 1500}
    lone |= {"channel.direct.gain": 10, "bs.power": 1, "users.noise": 1}
    lone |= {"metrics.own": lambda block: {"outage": block.rates[0] < 2}}
    rng, (delays, powers), found = np.random.default_rng(1), taps("tdl-c"), []
    for spread in 0, 50e-9, 300e-9:
        turns = np.exp(-2j * np.pi * np.outer(delays * spread, FREQUENCIES))
        gains = np.abs(gaussian(rng, 100_000, len(delays)) * powers**0.5 @ turns) ** 2
        expected = np.mean(np.log2(1 + 10 * gains).mean(1) < 2)
        link = {"channel.direct": {"delay_spread": spread, "profile": "tdl-c"}}
        found.append(run(lone | link).metrics["outage"].mean)
        assert abs(found[-1] - expected) < SIGMAS * (expected * (1 - expected) / 1500) ** 0.5
    assert found[0] > found[1] > found[2]
