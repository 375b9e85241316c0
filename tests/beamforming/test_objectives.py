"""The sum rate and the usual precoders, against theory and a plain WMMSE."""

import numpy as np
import pytest
from helpers import QUICK, UNAIDED, audited, gaussian, means, random_channels, run, sinrs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from wmmse import wmmse

import linksim
from linksim import InputError, Scenario
from linksim.phy.surface import Hardware

SUM_RATE = QUICK | {"beamforming.objective": "sum-rate", "beamforming.method": "gradient"}


def best_sum(direct, cascaded=None, method="gradient", noise=1, **options):
    cascaded = np.zeros((*direct.shape, 0)) if cascaded is None else cascaded
    return linksim.design(direct, cascaded, 1, noise, method, objective="sum-rate", **options)


@pytest.mark.parametrize("sizes", [(4, 8, 16), (4, 4, 0), (6, 2, 6), (6, 3, 0)], ids=str)
@pytest.mark.parametrize("snr_db", [-10, 5, 20])
def test_it_reaches_wmmse(sizes, snr_db):
    ours, theirs = [], []
    for seed in range(6):
        direct, cascaded = (10 ** (snr_db / 20) * link for link in random_channels(seed, *sizes))
        weights = np.random.default_rng(seed).uniform(0.5, 2, sizes[0])
        ours.append(best_sum(direct, cascaded, weights=weights).score)
        theirs.append(wmmse(direct, cascaded, weights, 100))
    assert np.mean(ours) >= 0.99 * np.mean(theirs)


@pytest.mark.parametrize("method", ["gradient", "ao", "align"])
def test_one_user_reaches_the_closed_form(method):
    direct, cascaded = random_channels(1, users=1, antennas=1)
    optimum = 3 * np.log2(1 + (np.abs(direct).sum() + np.abs(cascaded).sum()) ** 2)
    design = best_sum(direct, cascaded, method, weights=[3])
    assert design.score == design.history[-1] == pytest.approx(optimum, 1e-3)


@pytest.mark.parametrize("noise", [10, 1, 1e-2, 1e-9])
def test_orthogonal_channels_get_water_filling(noise):
    gains, weights = np.array([9, 4, 1, 0.1]), np.array([1, 2, 3, 1])
    basis = np.linalg.qr(gaussian(np.random.default_rng(0), 5, 5))[0][:4]

    def powers(level):
        return np.maximum(weights * level - noise / gains, 0)

    expected = powers(brentq(lambda level: powers(level).sum() - 1, 0, 1e3))
    design = best_sum(gains[:, None] ** 0.5 * basis, noise=noise, weights=weights)
    given = (np.abs(design.precoder) ** 2).sum(0)
    np.testing.assert_allclose(given, expected, atol=1e-4)
    assert ((given == 0) == (expected == 0)).all()


@pytest.mark.filterwarnings("ignore::linksim.LinksimWarning")
@settings(max_examples=150)
@given(
    st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 4), st.integers(0, 5),
    st.integers(-60, 100), st.sampled_from([0, 0, 1, 2]), st.sampled_from([1, 0.2]),
    st.sampled_from(["plain", "twins", "dead", "unwanted", "real"]), st.integers(1, 30),
)  # fmt: skip
def test_contract(seed, users, antennas, elements, snr_db, bits, least, case, limit):
    direct, cascaded = random_channels(seed, users, antennas, elements)
    weights, noise = np.linspace(1, 2, users), 10 ** (-snr_db / 10)
    if case == "twins":
        direct[-1], cascaded[-1] = direct[0], cascaded[0]
    elif case == "dead":
        direct[0] = cascaded[0] = 0
    elif case == "unwanted" and users > 1:
        weights[0] = 0
    elif case == "real":
        direct, cascaded = direct.real, cascaded.real
    surface = {"phase_bits": bits, "min_amplitude": least, "initial": np.ones(elements)}
    design, start = (
        best_sum(direct, cascaded, name, noise, weights=weights, max_iterations=limit, **surface)
        for name in ("gradient", "com")
    )
    hardware = Hardware(bits, least)
    applied = hardware.response(hardware.nearest(np.angle(design.reflection)))
    np.testing.assert_allclose(design.reflection, applied, atol=1e-9)
    reached = sinrs(direct + cascaded @ design.reflection, design.precoder, noise)
    assert design.score == pytest.approx(weights @ np.log1p(reached) / np.log(2), rel=1e-6)
    assert np.linalg.norm(design.precoder) == pytest.approx(1)
    assert design.score >= start.score * (1 - 1e-9)
    assert 1 <= design.iterations <= limit


def test_the_discrete_search_raises_the_sum_rate():
    rounded, searched = (
        sum(best_sum(*random_channels(s), phase_bits=1, discrete_search=on).score for s in range(9))
        for on in (False, True)
    )
    assert searched > rounded


def textbook(name, channels, power, noise):
    rows, users = channels.conj(), len(channels)
    loading = {"zf": 0, "rzf": users * noise / power, "mrt": 1e12}[name]
    beams = channels.T @ np.linalg.inv(rows @ channels.T + loading * np.eye(users))
    return beams / np.linalg.norm(beams, axis=0) * (power / users) ** 0.5


@pytest.mark.parametrize("objective", ["max-min", "sum-rate"])
@pytest.mark.parametrize("name", ["zf", "rzf", "mrt"])
def test_the_usual_precoders_are_the_textbooks_on_the_optimal_phases(name, objective):
    direct, cascaded = random_channels(0)
    optimal, usual = (
        linksim.design(direct, cascaded, 2, 0.3, "gradient", objective=objective, precoder=chosen)
        for chosen in ("optimal", name)
    )
    np.testing.assert_array_equal(usual.reflection, optimal.reflection)
    channels = direct + cascaded @ usual.reflection
    np.testing.assert_allclose(usual.precoder, textbook(name, channels, 2, 0.3), atol=1e-9)
    np.testing.assert_allclose(usual.sinr, sinrs(channels, usual.precoder, 0.3))
    assert usual.score < optimal.score


@pytest.mark.filterwarnings("ignore::linksim.LinksimWarning")
@pytest.mark.parametrize("name", ["zf", "rzf", "mrt"])
@pytest.mark.parametrize("factors", [(1, 1, 1), (1, 0, 1e-9), (0, 0, 0)])
def test_a_singular_channel_gives_no_nan(name, factors):
    direct = np.outer(factors, random_channels(0)[0][0])
    design = linksim.design(direct, np.zeros((3, 4, 0)), 1, 1, precoder=name)
    assert np.isfinite(design.sinr).all()
    assert np.linalg.norm(design.precoder) == pytest.approx(max(factors))


@pytest.mark.parametrize("protocol", UNAIDED)
@pytest.mark.parametrize(
    "values",
    [{}, {"irs.elements": 0}, {"irs.group_size": 2, "irs.phase_bits": 2, "irs.min_amplitude": 0.3}],
    ids=str,
)
def test_on_the_timeline_each_objective_wins_its_own_metric(protocol, values):
    values = SUM_RATE | values | {"protocol.name": protocol, "users.weights": [3, 1]}
    values |= {
        "blocks": 2,
        "channel.doppler": 0.1,
        "data.policy": "bridge",
        "backhaul.latency": 1e-3,
    }
    summed, fair = audited(values).metrics, means(values | {"beamforming.objective": "max-min"})
    assert summed["weighted_rate"].mean > fair["weighted_rate"]
    assert summed["min_rate"].mean < fair["min_rate"]


def test_weighted_rate_is_shown_only_where_it_is_asked_for():
    assert "weighted_rate" not in means(QUICK)
    vary = {"beamforming.objective": ["max-min", "sum-rate"]}
    fair, summed = linksim.sweep(Scenario(SUM_RATE), vary).points
    assert fair.metrics["weighted_rate"].mean is None
    assert summed.metrics["weighted_rate"].mean == pytest.approx(summed.metrics["sum_rate"].mean)


def test_a_user_who_is_switched_off_gets_no_bits():
    values = SUM_RATE | {"users.weights": [1, 0], "bs.power": 500}
    result = run(values, out="run")
    table = np.genfromtxt("run/blocks.csv", delimiter=",", names=True)
    assert table["bits"].tolist() == [990, 0] * 4
    assert (result.metrics["ber"].errors, result.metrics["ber"].bits) == (0, 4 * 990)


def test_an_own_precoder_is_scaled_to_the_budget_and_checked():
    def matched(channels):
        return 7 * channels.T / np.linalg.norm(channels, axis=1)

    own, ours = (means(QUICK | {"beamforming.precoder": chosen}) for chosen in (matched, "mrt"))
    assert own == pytest.approx(ours)
    with pytest.raises(linksim.DropError, match=r"beamforming\.precoder.*must be \(8, 2\)"):
        run(QUICK | {"beamforming.precoder": np.conj})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"beamforming.objective": "sum-rate"}, "cannot serve the objective"),
        ({"beamforming.precoder": "zf", "users.count": 9}, "cannot null 9 users"),
        ({"users.weights": [1, 2]}, "2 weights for 4 users"),
        ({"users.weights": [0, 0, 0, 0]}, "not all 0"),
        ({"users.weights": [1, -1, 1, 1]}, "negative"),
    ],
)
def test_what_cannot_go_together_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Scenario(values)
    arguments = {name.partition(".")[2]: value for name, value in values.items()}
    with pytest.raises(InputError, match=message):
        linksim.design(*random_channels(0, arguments.pop("count", 4), 8), 1, 1, **arguments)
