"""Designs that allow for their estimate's error, and the covariances that they rest on."""

import cvxpy as cp
import numpy as np
import pytest
from helpers import QUICK, SIGMAS, UNAIDED, assert_mean, gaussian, means, run, small_system
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim import DropError, InputError, Scenario, Simulation
from linksim.beamforming.precoder import MAX_MIN, optimal_precoder
from linksim.beamforming.problem import score_of
from linksim.beamforming.robust import expected_sinr, robust_precoder

ROBUST = {"beamforming.robust": True}
STRONG = QUICK | {"beamforming.method": "gradient", "bs.power": 150, "training.noise": 5e-16}


def problem(seed, users=3, antennas=4, scale=3.0, error=0.3):
    rng = np.random.default_rng(seed)
    roots = scale * error * gaussian(rng, users, antennas, 2)
    return scale * gaussian(rng, users, antennas), roots


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_needs_the_least_power_that_a_cone_program_finds():
    channels, roots = problem(0)
    _, sinr = robust_precoder(channels, roots @ roots.conj().mT, MAX_MIN)
    precoder = cp.Variable((4, 3), complex=True)
    gains = channels.conj() @ precoder
    constraints = [
        (1 + 1 / sinr.min()) ** 0.5 * cp.real(gains[k, k])
        >= cp.norm(cp.hstack([gains[k], cp.vec(roots[k].conj().T @ precoder, "C"), 1]))
        for k in range(3)
    ]
    least = cp.Problem(cp.Minimize(cp.norm(precoder, "fro")), constraints).solve(cp.CLARABEL)
    assert least == pytest.approx(1, abs=1e-4)


@settings(max_examples=150)
@given(
    st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 5), st.integers(-40, 60),
    st.sampled_from([1e-6, 0.1, 1, 10]), st.booleans(),
)  # fmt: skip
def test_it_never_expects_less_than_the_plain_precoder(seed, users, antennas, db, error, summed):
    channels, roots = problem(seed, users, antennas, 10 ** (db / 20), error)
    errors, weights = roots @ roots.conj().mT, np.linspace(1, 2, users) if summed else MAX_MIN
    precoder, sinr = robust_precoder(channels, errors, weights)
    plain = expected_sinr(channels, errors, optimal_precoder(channels, weights)[0])
    assert np.linalg.norm(precoder) == pytest.approx(1)
    assert score_of(sinr, weights) >= score_of(plain, weights) * (1 - 1e-4)


@pytest.mark.parametrize("objective", ["max-min", "sum-rate"])
@pytest.mark.parametrize("clean", [{"training.estimator": "perfect"}, {"training.noise": 0}])
def test_with_no_error_it_is_the_plain_design(objective, clean):
    values = STRONG | clean | {"beamforming.objective": objective}
    assert means(values | ROBUST)["sum_rate"] == pytest.approx(means(values)["sum_rate"], 1e-5)


def test_it_gains_where_errors_matter():
    values = STRONG | {"users.count": 4, "irs.elements": 16, "drops": 300}
    plain, robust = (run(values | more, samples=True).samples["min_rate"] for more in ({}, ROBUST))
    assert (robust - plain).mean() > SIGMAS * (robust - plain).std(ddof=1) / 300**0.5


@pytest.mark.parametrize(
    "changes",
    [
        {"training.estimator": "ls"},
        {"training.estimator": "ls", "training.pattern": "on-off"},
        {"training.estimator": "ls", "irs.phase_bits": 1, "training.subphases": 13},
        {"irs.group_size": 2},
        {"training.pattern": "on-off", "irs.group_size": 2},
        {"training.estimator": "joint", "training.subphases": 3},
        {
            "training.estimator": "joint",
            "training.subphases": 1,
            "channel.irs_user.correlation": 0.8,
        },
    ],
    ids=str,
)
def test_an_estimators_covariance_is_that_of_its_error(changes):
    class Keeping(linksim.Protocol):
        def serve(self, bs):
            kept.append((yield from bs.estimate((yield from bs.listen()))))

    values = small_system() | changes | {"channel.bs_irs.rank": "high", "training.noise": 2e-4}
    values |= {"channel.direct.correlation": 0.7, "protocol.name": Keeping, "blocks": 200}
    sim, kept, errors = Simulation(Scenario(values | {"frame.coherence_time": "1 ms"})), [], []
    reflection = np.exp(0.3j * np.arange(len(sim.irs.reflection)))
    for block in range(200):
        sim.run(until=(block + 0.9) * 1e-3)
        errors.append((kept[-1].combined(reflection) - sim.medium.channels.combined(reflection))[0])
    values, vectors = np.linalg.eigh(kept[0].error(reflection)[0])
    for powers in (np.abs(np.array(errors) @ vectors.conj()) ** 2 / values).T:
        assert_mean(powers, 1)


@pytest.mark.parametrize("name", UNAIDED)
def test_every_protocol_can_be_robust(name):
    values = STRONG | {"protocol.name": name, "blocks": 3, "channel.doppler": 1}
    values |= {"data.policy": "bridge", "backhaul.latency": "5 ms"}
    plain, robust = (means(values | more)["min_rate"] for more in ({}, ROBUST))
    assert 0 < robust != plain


def test_what_gives_no_covariance_is_refused():
    class Bare(linksim.Protocol):
        def serve(self, bs):
            bs.precode((yield from bs.pilot()))

    with pytest.raises(InputError, match="gives none"):
        Scenario(ROBUST | {"training.estimator": max})
    with pytest.raises(InputError, match="its own precoder"):
        Scenario(ROBUST | {"beamforming.precoder": "zf"})
    with pytest.raises(DropError, match="needs the error's covariance"):
        run(QUICK | ROBUST | {"protocol.name": Bare})
