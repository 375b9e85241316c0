"""Pilots and estimators over a wide band."""

import numpy as np
import pytest
from helpers import LINKS, SIGMAS, means, run

import linksim

SMALL = {"bs.antennas": 3, "irs.elements": 6, "users.count": 2, "beamforming.method": "com"}
SMALL |= {"frame.coherence_time": "2 ms", "training.noise": 2e-17}
NARROW = {"frame.bandwidth": 1, "frame.subbands": 6}
WIDE = {"frame.bandwidth": "10 MHz", "frame.subbands": 6}
WIDE |= {f"channel.{link}.delay_spread": "60 ns" for link in LINKS}
SIGHT = {f"channel.{link}.rician_factor": 2 for link in LINKS} | {"channel.carrier": "100 MHz"}
CASES = {
    "plain": {},
    "on-off": {"training.pattern": "on-off"},
    "1 bit": {"irs.phase_bits": 1, "training.subphases": 9},
    "groups": {"irs.group_size": 4, "channel.irs_user.correlation": 0.7},
    "sight": SIGHT,
    "no phase": SIGHT | {"training.knows_sight_phase": False, "irs.group_size": 2},
    "no direction": SIGHT | {"training.knows_sight_direction": False},
    "two surfaces": {"irs.positions": [[0, 100], [60, 90]], "irs.elements": 3},
    "star": {"irs.kind": "star", "beamforming.method": "random"},
    "no surface": {"irs.elements": 0},
}
NMSE = "nmse_direct", "nmse_cascaded"


def predicted(values):
    return linksim.predict_nmse(linksim.Scenario(values))


@pytest.mark.filterwarnings("ignore:the closed form")
@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_narrow_band_costs_only_ls_more_error(case, estimator):
    values = SMALL | case | {"training.estimator": estimator, "drops": 3}
    flat, narrow = predicted(values), predicted(values | NARROW)
    for name in filter(flat.get, NMSE):
        assert narrow[name] == pytest.approx(flat[name] * (6 if estimator == "ls" else 1), rel=1e-4)


MEASURED = [(name, estimator) for name in CASES for estimator in ("mmse", "joint")]


@pytest.mark.parametrize(
    ("name", "estimator"), [("plain", "ls"), *(c for c in MEASURED if c[0] != "no direction")]
)
def test_measured_errors_match_their_prediction(name, estimator):
    values = SMALL | WIDE | CASES[name] | {"training.estimator": estimator, "drops": 60}
    values |= {"users.positions": [[10, 80], [-20, 120]]}
    expected, table = predicted(values), run(values).metrics
    for metric in filter(expected.get, NMSE):
        error = (table[metric].high - table[metric].low) / 4
        assert abs(table[metric].mean - expected[metric]) < SIGMAS * error


def test_joint_is_the_textbook_s_lmmse_on_the_public_prior():
    """With short training, two surfaces, squint and unknown lines of sight."""

    def textbook(observations, patterns, noise, bs_irs, direct_parts, irs_user_parts):
        def covariance(parts, user):
            total = 0
            for spectrum, weights, root in parts:
                root = np.eye(weights.shape[2]) if root is None else root[user % len(root)]
                factor = weights[:, user].reshape(-1, 1) * np.kron(spectrum[0], root)
                total = total + factor @ factor.conj().T
            return total

        each, found = np.eye(6), []
        direct = np.kron(each, np.tile(np.eye(3), (len(patterns), 1)))
        through = np.einsum("fg,fmn,sn->fsmgn", each, bs_irs, patterns).reshape(len(direct), -1)
        for user in range(2):
            crosses = [
                covariance(parts, user) @ view.conj().T
                for parts, view in ((direct_parts, direct), (irs_user_parts, through))
            ]
            whole = direct @ crosses[0] + through @ crosses[1] + noise * np.eye(len(direct))
            solved = np.linalg.solve(whole, observations[:, user].ravel())
            found.append([(cross @ solved).reshape(6, -1) for cross in crosses])
        direct, irs_user = (np.stack(link, 1) for link in zip(*found, strict=True))
        return direct, bs_irs[:, None] * irs_user[:, :, None]

    values = SMALL | WIDE | SIGHT | CASES["two surfaces"] | {"training.subphases": 3, "drops": 3}
    values |= {"training.knows_sight_phase": False}
    ours, theirs = (means(values | {"training.estimator": e}) for e in ("joint", textbook))
    for name in NMSE:  # Ours leaves out modes that are a thousandth of the noise.
        assert ours[name] == pytest.approx(theirs[name], rel=3e-3)


def test_the_correlation_across_subbands_is_worth_much():
    values = SMALL | WIDE | {"drops": 2}
    few, many = (predicted(values | {"frame.subbands": count}) for count in (16, 64))
    alone = predicted(values | {"frame.subbands": 64, "training.estimator": "ls"})
    assert many["nmse_direct"] == pytest.approx(few["nmse_direct"], rel=0.03)
    assert many["nmse_direct"] < alone["nmse_direct"] / 10


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
def test_an_active_surface_s_noise_is_shared_out_as_the_receiver_s_is(estimator):
    values = SMALL | {"irs.kind": "active", "irs.amplifier_power": 1, "irs.max_gain": "40 dB"}
    values |= {"training.noise": 0, "irs.amplifier_noise": 1e-12, "frame.bandwidth": 1}
    values |= {"training.estimator": estimator, "beamforming.method": "random", "drops": 80}
    flat, narrow = (run(values | band).metrics["nmse_direct"] for band in ({}, NARROW))
    factor = 6 if estimator == "ls" else 1
    error = np.hypot(factor * (flat.high - flat.low), narrow.high - narrow.low) / 4
    assert abs(narrow.mean - factor * flat.mean) < SIGMAS * error


def test_tracking_follows_a_wide_band():
    values = SMALL | {"protocol.name": "tracking", "channel.doppler": 25, "training.noise": 1e-18}
    values |= {"blocks": 24, "warmup_blocks": 8, "drops": 3, "beamforming.method": "gradient"}
    flat, narrow, wide = (means(values | band) for band in ({}, NARROW, WIDE))
    lone = means(values | NARROW | {"frame.subbands": 1})
    assert lone["nmse_direct"] == pytest.approx(flat["nmse_direct"], rel=0.01)
    assert narrow["min_rate"] == pytest.approx(flat["min_rate"], rel=0.05)
    # Following only the strongest direction would leave a third of the power.
    assert flat["nmse_direct"] < wide["nmse_direct"] < 0.03
