import itertools

import numpy as np
import pytest
from helpers import QUICK, assert_mean, events, gaussian, random_channels, run, sinrs, small_system
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.beamforming import sdp_cvxpy, sdp_structured
from linksim.beamforming.precoder import optimal_precoder
from linksim.beamforming.relaxation import Relaxation
from linksim.kernels.loading import kernels
from linksim.phy.surface import Hardware

seeds = st.integers(0, 10**6)


def best_sinr(direct, cascaded, reflection):
    channels = direct + cascaded @ reflection
    return sinrs(channels, optimal_precoder(channels)[0], 1).min()


@settings(max_examples=12)
@given(seeds, st.integers(1, 4), st.integers(2, 8))
def test_structured_solver_matches_cvxpy(seed, users, size):
    rng = np.random.default_rng(seed)
    own, level = np.eye(users), rng.uniform(0.1, 2)
    rows = gaussian(rng, users, users, size) / size**0.5
    relaxation = Relaxation(rows, own - level * (1 - own), np.full(users, level))
    ours, reference = sdp_structured.solve(relaxation), sdp_cvxpy.solve(relaxation)
    np.testing.assert_allclose(ours.diagonal(), 1, atol=1e-6)
    assert np.linalg.eigvalsh(ours).min() > -1e-9
    # SCS stops at 1e-4 on each of its residuals.
    margin = relaxation.margins(ours).min()
    assert margin == pytest.approx(relaxation.margins(reference).min(), abs=1e-3, rel=1e-3)


def test_both_solvers_give_the_same_design():
    channels = random_channels(3, elements=4)
    ours, reference = (linksim.design(*channels, 1, 1, solver=s) for s in ("structured", "cvxpy"))
    assert ours.sinr.min() == pytest.approx(reference.sinr.min(), rel=5e-3)
    assert ours.fallbacks == 0


def test_a_fallback_is_logged_and_counted(monkeypatch):
    values = QUICK | {"beamforming.method": "ao", "drops": 1, "beamforming.max_iterations": 2}
    expected = run(values).metrics["min_rate"].mean
    monkeypatch.setattr(sdp_structured, "_MAX_ITERATIONS", 1)
    (fallback,) = events(values, "bs.fallback")
    result = linksim.load("run")
    assert result.fallbacks == fallback["count"] >= 2
    assert result.metrics["min_rate"].mean == pytest.approx(expected, rel=5e-3)


@settings(max_examples=25)
@given(seeds, st.integers(1, 5), st.sampled_from([1, 0.2]), st.sampled_from([1e-2, 1, 1e3]))
def test_gradient_matches_finite_differences(seed, users, min_amplitude, scale):
    direct, cascaded = (scale * array for array in random_channels(seed, users))
    hardware = Hardware(min_amplitude=min_amplitude)
    angles = np.random.default_rng(seed).uniform(-3, 3, 6)
    slope, problem = (
        np.empty(6),
        (direct[None], cascaded[None], np.zeros(0), np.zeros(0), hardware.law, 1),
    )
    room = slope, np.empty(1), np.empty_like(direct[None])
    kernels("ascent").ascend(*problem, 1e-19, 0, angles.copy(), *room)

    def value(step):
        return np.log(best_sinr(direct, cascaded, hardware.response(angles + step)))

    differences = [(value(step) - value(-step)) / 2e-4 for step in 1e-4 * np.eye(6)]
    np.testing.assert_allclose(slope, differences, atol=1e-5, rtol=1e-4)


def test_gradient_beats_ao_on_default_drops():
    ao, gradient = (
        run({"beamforming.method": name, "drops": 15}, samples=True).samples["min_rate"]
        for name in ("ao", "gradient")
    )
    gain = gradient - ao
    assert gain.mean() > 4 * gain.std(ddof=1) / len(gain) ** 0.5


@pytest.mark.parametrize("method", ["ao", "gradient", "align"])
def test_one_antenna_and_user_reach_the_known_optimum(method):
    direct, cascaded = random_channels(1, users=1, antennas=1)
    optimum = (np.abs(direct).sum() + np.abs(cascaded).sum()) ** 2
    assert linksim.design(direct, cascaded, 1, 1, method).sinr[0] == pytest.approx(optimum, 1e-3)


@pytest.mark.parametrize("users", [1, 3])
def test_discrete_search_lies_between_rounding_and_exhaustive_search(users):
    found = []
    for seed in range(6):
        direct, cascaded = random_channels(seed, users, elements=8)
        rounded, searched = (
            linksim.design(direct, cascaded, 1, 1, "gradient", phase_bits=1, discrete_search=on)
            for on in (False, True)
        )
        choices = np.array(list(itertools.product((1, -1), repeat=8)))
        values = np.array([best_sinr(direct, cascaded, choice) for choice in choices])
        neighbours = (choices != searched.reflection.real.round()).sum(1) == 1
        assert values[neighbours].max() <= searched.sinr.min() * (1 + 1e-6)
        found.append([rounded.sinr.min(), searched.sinr.min(), values.max()])
    steps = np.diff(found)
    assert steps.min() > -1e-8
    assert steps[:, 0].sum() > 0


def test_gradient_optimises_through_the_amplitude():
    direct, cascaded = random_channels(2, elements=12)
    response = Hardware(min_amplitude=0.2).response
    blind = response(np.angle(linksim.design(direct, cascaded, 1, 1, "gradient").reflection))
    aware = linksim.design(direct, cascaded, 1, 1, "gradient", min_amplitude=0.2)
    np.testing.assert_allclose(aware.reflection, response(np.angle(aware.reflection)))
    assert aware.sinr.min() > best_sinr(direct, cascaded, blind)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_few_bits_cost_what_theory_says(bits):
    """3.9, 0.9 and 0.2 dB, in the limit of a large surface."""
    values = small_system() | {
        "irs.elements": 4096,
        "channel.direct.blocked": True,
        "training.estimator": "perfect",
        "beamforming.discrete_search": False,
        "drops": 20,
    }
    ideal, coarse = (
        2 ** run(values | {"irs.phase_bits": b}, samples=True).samples["min_rate"] - 1
        for b in (0, bits)
    )
    assert_mean(10 * np.log10(coarse / ideal), 20 * np.log10(np.sinc(0.5**bits)))
