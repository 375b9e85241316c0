import numpy as np
import pytest
from helpers import assert_mean, gaussian, run, small_system
from scipy.linalg import block_diag

import linksim
from linksim.phy.joint import JointMmse
from linksim.phy.surface import Hardware, cascade
from linksim.phy.training import pilot_sequences, standard_training
from linksim.scenario import derived
from linksim.world.build import build_world
from linksim.world.streams import Streams

DIRECT, CASCADED, NOISE = 0.7, 0.3, 2.0
ANTENNAS, SUBPHASES = 4, 13
ON_OFF_NOISE = NOISE + DIRECT * NOISE / (DIRECT + NOISE)
DFT_NOISE = NOISE / SUBPHASES
CLOSED_FORMS = {
    ("dft", "ls"): (DFT_NOISE / DIRECT, DFT_NOISE / CASCADED),
    ("dft", "mmse"): (
        DFT_NOISE / (DIRECT + DFT_NOISE),
        DFT_NOISE / (ANTENNAS * CASCADED + DFT_NOISE),
    ),
    ("on-off", "ls"): (NOISE / DIRECT, 2 * NOISE / CASCADED),
    ("on-off", "mmse"): (
        NOISE / (DIRECT + NOISE),
        ON_OFF_NOISE / (ANTENNAS * CASCADED + ON_OFF_NOISE),
    ),
}


def assert_measured_as_predicted(values):
    predicted = linksim.predict_nmse(linksim.Scenario(values))
    samples = run(values, samples=True).samples
    for name, value in predicted.items():
        assert_mean(samples[name], value)
    return predicted


@pytest.mark.parametrize(("pattern", "estimator"), CLOSED_FORMS)
def test_timeline_nmse_matches_the_closed_forms(pattern, estimator):
    values = small_system() | {
        "users.count": 2,
        "beamforming.method": "com",
        "channel.direct.gain": DIRECT,
        "channel.irs_user.gain": CASCADED,
        "training.pattern": pattern,
        "training.estimator": estimator,
        "training.subphases": SUBPHASES if pattern == "dft" else 11,
        "training.noise": NOISE * 2 * 50e-6,
        "drops": 200,
    }
    predicted = assert_measured_as_predicted(values)
    assert list(predicted.values()) == pytest.approx(CLOSED_FORMS[pattern, estimator], rel=1e-9)


RICH = small_system() | {
    "channel.bs_irs.rank": "high",
    "channel.direct.correlation": 0.8,
    "channel.irs_user.correlation": 0.9,
    "training.noise": 1e-4,
    "drops": 120,
}


@pytest.mark.parametrize(
    "changes",
    [
        {"training.estimator": "joint"},
        {"training.estimator": "joint", "training.subphases": 1},
        {"training.estimator": "joint", "training.subphases": 3, "irs.group_size": 3},
        {"training.estimator": "joint", "training.subphases": 4, "irs.phase_bits": 1},
        {"training.estimator": "joint", "channel.irs_user.rician_factor": 2},
        {"training.estimator": "joint", "training.subphases": 2, "irs.elements": 20},
        {"training.estimator": "joint", "training.subphases": 1, "irs.group_size": 4},
        {"irs.group_size": 3},
        {"irs.phase_bits": 1},
        {"irs.min_amplitude": 0.2, "training.pattern": "on-off"},
        {"irs.min_amplitude": 0.2, "irs.phase_bits": 2, "training.estimator": "ls"},
        {"channel.direct.rician_factor": 4, "channel.direct.correlation": "local-scattering"},
        {"irs.rows": 2, "irs.spacing": 0.2, "channel.irs_user.correlation": "sinc"},
    ],
    ids=str,
)
def test_measured_nmse_matches_its_prediction(changes):
    assert_measured_as_predicted(RICH | changes)


def test_joint_beats_mmse_on_a_correlated_surface():
    mmse, joint = (
        run(RICH | {"training.estimator": name, "drops": 60}).metrics["nmse_cascaded"]
        for name in ("mmse", "joint")
    )
    assert joint.high < mmse.low


@pytest.mark.parametrize(("subphases", "group_size"), [(1, 1), (3, 1), (12, 1), (2, 4)])
@pytest.mark.parametrize("elements", [10, 30])
def test_joint_equals_the_textbook_lmmse(subphases, group_size, elements):
    changes = {"training.subphases": subphases, "irs.group_size": group_size}
    changes["irs.elements"] = elements
    scenario = linksim.Scenario(RICH | changes | {"training.estimator": "joint"})
    training, prior = derived.training(scenario), build_world(scenario, None, Streams(1, 0)).prior()
    patterns = training.patterns.repeat(group_size, axis=1)[:, :elements]
    mixing = np.vstack([np.hstack([np.eye(4), prior.bs_irs * pattern]) for pattern in patterns])
    covariance = block_diag(prior.direct.covariance()[0], prior.irs_user.covariance()[0])
    observed = gaussian(np.random.default_rng(0), 1, subphases, 4)
    spread = mixing @ covariance @ mixing.conj().T + 0.3 * np.eye(len(mixing))
    expected = covariance @ mixing.conj().T @ np.linalg.solve(spread, observed.ravel())

    estimate = JointMmse(prior, training, 0.3, group_size).estimate(observed)
    np.testing.assert_allclose(estimate.direct[0], expected[:4], atol=1e-10)
    cascaded = cascade(prior.bs_irs, expected[None, 4:], group_size)
    np.testing.assert_allclose(estimate.cascaded, cascaded, atol=1e-10)


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
@pytest.mark.parametrize("surface", [{}, {"irs.phase_bits": 1, "irs.min_amplitude": 0.3}], ids=str)
def test_without_noise_the_estimate_is_exact(estimator, surface):
    values = {"training.noise": 0, "training.estimator": estimator, "beamforming.method": "com"}
    metrics = run(values | surface | {"drops": 3}).metrics
    assert metrics["nmse_direct"].mean < 1e-12
    assert metrics["nmse_cascaded"].mean < 1e-12


@pytest.mark.parametrize(("subphases", "groups"), [(9, 8), (12, 8), (301, 300), (310, 300)])
@pytest.mark.parametrize("bits", [0, 2])
def test_every_way_to_undo_a_training_is_the_pseudo_inverse(subphases, groups, bits):
    training = standard_training("dft", subphases, groups, Hardware(bits))
    expected = np.linalg.pinv(np.column_stack([np.ones(subphases), training.patterns]))
    observed, noise = (
        gaussian(np.random.default_rng(0), 2, subphases, 3),
        expected @ expected.conj().T,
    )
    np.testing.assert_allclose(training.inverse.apply(observed), expected @ observed, atol=1e-10)
    np.testing.assert_allclose(training.inverse.variance, noise.diagonal().real)
    np.testing.assert_allclose(training.inverse.coupling, noise[1:, 0] / noise[0, 0], atol=1e-10)


def test_pilots_are_orthogonal_and_carry_their_energy():
    pilots = pilot_sequences(3, 5, 2.0)
    np.testing.assert_allclose(pilots @ pilots.conj().T, 2 * np.eye(3), atol=1e-12)


@pytest.mark.parametrize(("bits", "subphases"), [(1, 2), (1, 4), (2, 4), (3, 4), (3, 8)])
def test_patterns_stay_orthogonal_where_the_levels_allow(bits, subphases):
    book = standard_training("dft", subphases, subphases - 1, Hardware(bits))
    np.testing.assert_allclose(book.inverse.variance, 1 / subphases)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_rounded_patterns_use_real_levels_and_tell_the_groups_apart(bits):
    for groups in (*range(1, 66), 100, 127, 128, 256):
        book = standard_training("dft", groups + 1, groups, Hardware(bits))
        np.testing.assert_allclose(book.patterns ** (1 << bits), 1, atol=1e-9)
        assert book.separates_groups, groups


def test_on_off_turns_elements_on_where_they_reflect_most():
    patterns = standard_training("on-off", 3, 2, Hardware(min_amplitude=0)).patterns
    np.testing.assert_allclose(np.abs(patterns), [[0, 0], [1, 0], [0, 1]])
