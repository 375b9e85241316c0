"""The paper's link, on the timeline."""

import math

import numpy as np
import pytest
from helpers import QUICK, assert_mean, events, folder_bytes, means, run, small_system
from scipy.special import exp1

DEFAULTS = {"drops": 3}


@pytest.mark.parametrize(
    ("estimator", "snr_db", "paper"),
    [("perfect", -10, 0.0178), ("mmse", -5, 0.0173), ("ls", -5, 0.124)],
)
def test_figure_4(estimator, snr_db, paper):
    snr = 10 ** (snr_db / 10)
    noises = {"users.noise": 5 / snr, "training.noise": 50e-6 / snr}
    values = small_system(0.25) | noises | {"training.estimator": estimator, "drops": 700}
    assert_mean(run(values, samples=True).samples["ber"], paper)


def test_rayleigh_rate_and_ber_match_theory():
    values = small_system() | {"bs.antennas": 1, "irs.elements": 0, "users.noise": 1, "drops": 800}
    samples = run(values | {"training.estimator": "perfect"}, samples=True).samples
    assert_mean(samples["min_rate"], math.exp(1 / 5) * exp1(1 / 5) / math.log(2))
    assert_mean(samples["ber"], (1 - (5 / 6) ** 0.5) / 2)


def test_latency_costs_exactly_its_airtime():
    ideal, slow = means(DEFAULTS), means(DEFAULTS | {"backhaul.latency": "5 ms"})
    assert ideal["data_share"] == pytest.approx(0.932, rel=1e-12)
    assert slow["data_share"] == pytest.approx(0.832, rel=1e-12)
    assert slow["min_rate"] / ideal["min_rate"] == pytest.approx(0.832 / 0.932, rel=1e-12)
    assert slow["control_delay"] == pytest.approx(5e-3)


def test_phases_after_the_block_give_no_data():
    late = means(DEFAULTS | {"backhaul.latency": "60 ms"})
    assert (late["min_rate"], late["ber"], late["late_share"]) == (0, None, 1)
    assert late["control_delay"] is None


def test_a_slow_switch_ruins_training_and_a_guard_restores_it():
    values = {"drops": 20, "beamforming.method": "com", "training.estimator": "ls"}
    ideal = means(values)
    slow = means(values | {"irs.switch_time": "100 us"})
    guarded = means(values | {"irs.switch_time": "100 us", "training.guard": "100 us"})
    assert slow["nmse_cascaded"] > 10 * ideal["nmse_cascaded"]
    assert guarded["nmse_cascaded"] == ideal["nmse_cascaded"]
    assert guarded["data_share"] == pytest.approx(0.932 - (17 + 1) * 2 / 1000)


def test_late_pilots_see_exactly_the_previous_pattern():
    heard = []

    def spy(observations, patterns, noise):
        heard.append(observations[0])
        return np.ones((1, 4)), np.ones((1, 4, 10))

    values = small_system() | {"training.noise": 0, "training.estimator": spy, "drops": 1}
    for switch_time in (0, "1 ns", "50 us", "50.001 us"):
        run(values | {"irs.switch_time": switch_time})
    prompt, barely_late, one_late, two_late = heard
    np.testing.assert_allclose(barely_late[1:], prompt[:-1])
    np.testing.assert_allclose(one_late[1:], prompt[:-1])
    np.testing.assert_allclose(two_late[2:], prompt[:-2])


def test_equal_runs_give_equal_bytes_and_the_log_changes_no_result():
    values = {"drops": 3, "blocks": 2, "backhaul.jitter": "1 ms", "backhaul.loss": 0.3}
    first = run(values, out="a")
    run(values, out="b")
    assert folder_bytes("a") == folder_bytes("b")
    quiet = run(values | {"log.detail_blocks": 0}, out="c")
    assert folder_bytes("c")["blocks.csv"] == folder_bytes("a")["blocks.csv"]
    assert first.metrics == quiet.metrics == run(values).metrics
    assert run(values | {"seed": 2}).metrics != first.metrics


def test_other_timing_and_methods_see_the_same_channels():
    values = QUICK | {"blocks": 3}
    other = {"beamforming.method": "random", "backhaul.jitter": "1 ms", "data.policy": "bridge"}
    assert means(values)["nmse_direct"] == means(values | other)["nmse_direct"]


@pytest.mark.parametrize(
    "values",
    [
        {"users.count": 1},
        {"users.count": 5, "bs.antennas": 2},
        {"irs.elements": 0},
        {"irs.elements": 1},
        {"users.positions": [[10, 90], [10, 90]]},
        {"users.positions": [[0, 100], [0, 0]]},
        {"training.noise": 0},
        {"channel.direct.blocked": True},
        {"channel.direct.correlation": 1, "channel.irs_user.correlation": 1},
        {"channel.irs_user.gain": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("method", ["ao", "gradient"])
def test_odd_but_valid_systems(values, method):
    measured = means({"drops": 2, "irs.elements": 6, "beamforming.method": method} | values)
    assert 0 < measured["min_rate"] < math.inf
    assert all(value is None or math.isfinite(value) for value in measured.values())


def test_no_irs_trains_once_and_sends_nothing():
    values = {"irs.elements": 0, "drops": 1, "backhaul.latency": "60 ms"}
    assert len(events(values, "bs.correlate", "backhaul.send", "irs.switch")) == 1
    assert means(values)["data_share"] == pytest.approx(0.996)


def test_groups_shrink_training_and_the_message():
    values = {"irs.group_size": 5, "irs.phase_bits": 2, "drops": 1}
    logged = events(values, "bs.correlate", "backhaul.send")
    assert len(logged) == 4 + 1 + 1
    assert logged[-1]["bits"] == 32 + 4 * 2


def test_the_genie_receiver_undoes_a_wrong_phase():
    # Long after its estimate, the channel's phase is as good as random.
    values = small_system() | {"channel.doppler": 100, "users.noise": 0.05, "drops": 10}
    nominal, genie = (means(values | {"data.receiver": name}) for name in ("nominal", "genie"))
    assert nominal["ber"] > 0.3 > 0.02 > genie["ber"]
    assert nominal["min_rate"] == genie["min_rate"]


def test_short_training_beats_the_paper_at_48_elements():
    values = {"bs.antennas": 12, "irs.elements": 48, "beamforming.method": "gradient"}
    mmse = run(values).metrics["min_rate"]
    short = values | {"training.estimator": "joint", "training.subphases": 10}
    joint = run(short).metrics["min_rate"]
    assert joint.mean > 1.1 * mmse.mean
    assert joint.low > 1.48


def test_options_at_their_defaults_move_nothing():
    neutral = {
        "irs.group_size": 1,
        "irs.phase_bits": 0,
        "irs.min_amplitude": 1,
        "channel.direct.rician_factor": 0,
    }
    nearly = {
        "irs.phase_bits": 16,
        "irs.min_amplitude": 1 - 1e-9,
        "channel.direct.rician_factor": 1e-12,
        "channel.doppler": 1e-6,
    }
    plain = means(QUICK)
    assert means(QUICK | neutral) == plain
    assert means(QUICK | nearly)["min_rate"] == pytest.approx(plain["min_rate"], rel=1e-4)
