"""A protocol's weights on `optimise` and `precode`."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import gaussian, run, sinrs

import linksim
from linksim import DropError
from linksim.beamforming.precoder import optimal_precoder

SYSTEM = {"users.count": 3, "bs.antennas": 4, "irs.elements": 8, "drops": 3}
SYSTEM |= {"training.estimator": "perfect", "beamforming.method": "gradient"}


def designs(values, *weights):
    """For each drop: the estimate, and `optimise` under each of the weights."""
    found = []

    class Weighted(linksim.Protocol):
        def serve(self, bs):
            estimate = yield from bs.estimate((yield from bs.listen()))
            made = [estimate]
            for each in weights:
                made.append((yield from bs.optimise(estimate, weights=each)))
            made.append(bs.precode(made[1].channels, 0, weights=weights[-1]))
            found.append(made)

    with pytest.warns(linksim.LinksimWarning, match="changed a global"):
        run(SYSTEM | values | {"protocol.name": Weighted})
    return found


@pytest.mark.parametrize(("users", "snr"), [(3, 1e-3), (3, 1), (3, 1e9), (7, 10), (7, 1e9)])
def test_rates_follow_their_shares(users, snr):
    rng = np.random.default_rng(0)
    for _ in range(20):
        channels, shares = snr**0.5 * gaussian(rng, users, 4), rng.random(users) ** 3
        precoder = optimal_precoder(channels, shares=shares)[0]
        rates = np.log1p(sinrs(channels, precoder, 1))
        assert rates / rates.max() == pytest.approx(shares / shares.max(), rel=1e-5)


def test_no_less_power_reaches_those_rates():
    channels = 3 * gaussian(np.random.default_rng(1), 3, 4)
    sinr = optimal_precoder(channels, shares=np.array([1, 0.5, 0.1]))[1]
    precoder = cp.Variable((4, 3), complex=True)
    gains = channels.conj() @ precoder
    reach = [
        cp.real(gains[k, k]) * (1 + 1 / sinr[k]) ** 0.5
        >= cp.norm(cp.hstack([gains[k], np.ones(1)]))
        for k in range(3)
    ]
    assert cp.Problem(cp.Minimize(cp.norm(precoder, "fro")), reach).solve() == pytest.approx(
        1, 1e-4
    )


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"beamforming.method": "ao"},
        {"irs.phase_bits": 2},
        {"beamforming.robust": True, "training.estimator": "mmse", "training.noise": 1e-16},
    ],
)
def test_under_max_min_the_phases_serve_the_shares(values):
    steered, kept = [], []
    for _, _, weighted, on_equal_phases in designs(values, None, [4, 1, 0]):
        rates = np.log2(1 + weighted.sinr)
        assert rates == pytest.approx(weighted.score * np.array([1, 0.25, 0]), rel=2e-3)
        steered.append(weighted.score)
        kept.append(on_equal_phases.score)
        assert not weighted.precoder[:, 2].any()
    assert "robust" in str(values) or sum(steered) > sum(kept)


def test_the_gradient_finds_a_local_optimum_for_the_shares():
    shares, rng = np.array([1, 0.3, 0.1]), np.random.default_rng(0)
    for estimate, design, _ in designs({"beamforming.tolerance": 1e-10}, shares):
        for _ in range(20):
            nudged = design.reflection * np.exp(0.05j * rng.standard_normal(8))
            channels = estimate.combined(nudged) * (5 / 1e-11) ** 0.5
            assert optimal_precoder(channels, shares=shares)[1][0] < design.sinr[0]


def test_under_the_sum_rate_they_are_the_users_weights():
    summed = {"beamforming.objective": "sum-rate"}
    given = designs(summed, [3, 1, 2], [0, 0, 0], None)
    in_scenario = designs(summed | {"users.weights": [3, 1, 2]}, None)
    for (_, weighted, zeros, plain, _), (_, expected, _) in zip(given, in_scenario, strict=True):
        assert weighted.sinr == pytest.approx(expected.sinr)
        assert zeros.sinr == pytest.approx(plain.sinr)


@pytest.mark.parametrize("weights", [[1, 1], [1, -1, 1], [1, np.nan, 1], "many", [1j, 1, 1]])
def test_bad_weights_name_the_line(weights):
    class Bad(linksim.Protocol):
        def serve(self, bs):
            bs.precode(np.ones((3, 4)), weights=weights)

    with pytest.raises(DropError, match=r"Bad, test_weights.py line \d+.*got.*weights"):
        run(SYSTEM | {"protocol.name": Bad})
