import numpy as np
import pytest
from helpers import QUICK, gaussian, means, notes

import linksim

RNG = np.random.default_rng(5)
NEAR, FAR = gaussian(RNG, 2, 2048) * [[1], [0.5]]
STAR = QUICK | {"irs.kind": "star", "beamforming.method": "gradient"}


def snr_of_each(cascades, coupled):
    """With one antenna, the max-min SINR s of two users gives 1/g₁ + 1/g₂ = (1 − s)/s."""

    def source(rng, drop):
        return np.zeros((2, 1)), np.ones((1, cascades.shape[1])), cascades / cascades.shape[1]

    values = {
        "channel.source": source,
        "irs": {"elements": cascades.shape[1], "coupled": coupled},
        "users": {"behind": [False, True], "noise": 1},
        "bs": {"antennas": 1, "power": 1},
        "training.estimator": "perfect",
        "beamforming.tolerance": 1e-9,
        "frame.coherence_time": "100 us",
        "drops": 1,
    }
    sinr = 2 ** means(STAR | values)["min_rate"] - 1
    return sinr / (1 - sinr)


def test_independent_phases_share_the_aligned_gains():
    """With one split for all, min over β of 1/(βa²) + 1/((1 − β)b²) is (1/a + 1/b)²."""
    cascades = np.exp(1j * np.angle([NEAR, FAR]))[:, :64] * [[1], [0.5]]
    assert snr_of_each(cascades, False) == pytest.approx((1 / 1 + 1 / 0.5) ** -2, rel=1e-5)


def test_coupling_costs_its_decibel():
    cascades = np.exp(1j * np.angle([NEAR, FAR]))
    loss = 10 * np.log10(snr_of_each(cascades, False) / snr_of_each(cascades, True))
    # An element keeps max(|cos|, |sin|) of a uniform angle, whose deviation is 0.098 of its mean.
    assert loss == pytest.approx(0.91, abs=4 * 8.69 * 0.098 / 2048**0.5)


def test_training_splits_the_energy():
    values = STAR | {"training.estimator": "ls", "drops": 200}
    star, passive = (linksim.Scenario(values | {"irs.kind": kind}) for kind in ("star", "passive"))
    expected = linksim.predict_nmse(star)["nmse_cascaded"]
    assert expected == pytest.approx(2 * linksim.predict_nmse(passive)["nmse_cascaded"])
    measured = linksim.run(star, workers=1).metrics["nmse_cascaded"]
    assert measured.low < expected < measured.high


def test_an_aperture_serves_both_sides_alike():
    values = {
        "irs": {"element": "aperture", "facing": [0, -1]},
        "users.positions": [[10, 90], [10, 110]],
        "channel.irs_user.rician_factor": 1e12,
    }
    simulation = linksim.Simulation(linksim.Scenario(STAR | values))
    strength = np.linalg.norm(simulation.medium.channels.cascaded, axis=1).reshape(2, 2, 4)
    assert strength[0, 0] == pytest.approx(strength[1, 1], rel=1e-4)
    assert strength[0, 0].all()
    assert not strength[0, 1].any()
    assert not strength[1, 0].any()
    assert "behind" not in notes(STAR | values)


def test_the_bs_knows_each_users_side_of_each_surface():
    class Looking(linksim.Protocol):
        def serve(self, bs):
            bs.record("right", bs.prior.behind.tolist() == [[False, True], [True, True]])
            yield from super().serve(bs)

    places = {"irs.positions": [[0, 100], [0, 50]], "users.positions": [[9, 80], [9, 120]]}
    assert means(STAR | places | {"protocol.name": Looking})["right"] == 1


def test_own_channels_need_the_sides():
    with pytest.raises(linksim.InputError, match=r"set users\.behind"):
        linksim.Scenario(STAR | {"channel.source": print})
    with pytest.raises(linksim.InputError, match="one for each"):
        linksim.Scenario(STAR | {"users.behind": [True]})
