"""One reflection for several subbands, in `linksim.design`."""

import numpy as np
import pytest
from helpers import gaussian, sinrs
from scipy.optimize import minimize

import linksim
from linksim.beamforming.precoder import appraise

KINDS = {
    "passive": {},
    "2 bits": {"phase_bits": 2},
    "states": {"states": [[1, 0], [0.7, 2], [0.8, 4]]},
    "active": {"kind": "active", "amplifier_power": 4, "amplifier_noise": 0.05, "max_gain": 9},
    "star": {"kind": "star", "behind": [False, True]},
    "networks": {"kind": "beyond-diagonal", "connected": 2},
}
OBJECTIVES = ["max-min", "sum-rate"]


def links(seed, subbands=3, users=2, antennas=3, elements=4):
    rng = np.random.default_rng(seed)
    shapes = (users, antennas), (antennas, elements), (users, elements)
    direct, bs_irs, irs_user = (gaussian(rng, subbands, *shape) for shape in shapes)
    return direct, (bs_irs, 0.6 * irs_user)


def objective_of(sinr, objective):
    rates = np.log2(1 + sinr).reshape(-1, sinr.shape[-1]).mean(0)
    return rates.min() if objective == "max-min" else rates.sum()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("irs", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("subbands", [1, 4])
def test_equal_subbands_get_the_flat_design(subbands, irs, objective):
    direct, pair = links(1, subbands=1)
    given = {"irs": irs, "objective": objective, "tolerance": 1e-9}
    flat = linksim.design(direct[0], (pair[0][0], pair[1][0]), 2, 1, "gradient", **given)
    repeated = [link.repeat(subbands, 0) for link in (direct, *pair)]
    wide = linksim.design(repeated[0], tuple(repeated[1:]), 2, 1, **given)
    assert wide.precoder.shape == (subbands, 3, 2)
    assert wide.score == pytest.approx(flat.score, rel=1e-12 if subbands == 1 else 1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_phases_nearby_give_a_higher_mean_rate(objective):
    """Each trial is judged by flat designs with no surface, one for each subband."""
    direct, (bs_irs, irs_user) = links(2)
    cascaded = bs_irs[:, None] * irs_user[:, :, None]

    def mean_rate(angles):
        whole, nothing = direct + cascaded @ np.exp(1j * angles), np.zeros((2, 3, 0))
        each = [linksim.design(own, nothing, 2, 1, objective=objective).sinr for own in whole]
        return objective_of(np.array(each), objective)

    found = linksim.design(direct, cascaded, 2, 1, objective=objective, tolerance=1e-8)
    reached, angles = objective_of(found.sinr, objective), np.angle(found.reflection)
    assert reached == pytest.approx(mean_rate(angles), rel=1e-6)
    assert -minimize(lambda x: -mean_rate(x), angles, method="Powell").fun < reached * (1 + 1e-4)


@pytest.mark.parametrize("aim", ["max-min", "shares", "sum-rate"])
def test_the_band_s_gradient_matches_finite_differences(aim):
    rng, none = np.random.default_rng(3), np.zeros(0)
    channels, change = gaussian(rng, 2, 3, 2, 3) * np.array([0.3, 1, 5])[:, None, None]
    amplitudes, shift = rng.uniform(0.5, 1, (2, 6)) if aim == "sum-rate" else (none, none)
    uneven = np.array([1, 0.5])
    goal = {"max-min": (none, none), "shares": (none, uneven), "sum-rate": (uneven, none)}[aim]
    _, by_channels, by_amplitudes = appraise(channels, *goal, amplitudes)
    up, down = (
        appraise(channels + h * change, *goal, amplitudes + h * shift) for h in (1e-4, -1e-4)
    )
    slope = (by_channels * change).sum().real + by_amplitudes @ shift
    assert slope == pytest.approx((up[0] - down[0]) / 2e-4, rel=1e-3)


@pytest.mark.parametrize("precoder", ["optimal", "zf", "rzf", "mrt"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_subband_has_its_own_precoder_and_the_whole_budget(precoder, objective):
    found = linksim.design(*links(4), 2, 0.5, objective=objective, precoder=precoder)
    for channels, own, sinr in zip(found.channels, found.precoder, found.sinr, strict=True):
        alone = linksim.design(
            channels, np.zeros((2, 3, 0)), 2, 0.5, objective=objective, precoder=precoder
        )
        assert np.linalg.norm(own) ** 2 == pytest.approx(2)
        np.testing.assert_allclose(sinr, sinrs(channels, own, 0.5), atol=1e-9)
        np.testing.assert_allclose(sinr, alone.sinr, rtol=1e-3, atol=1e-6)


def test_an_active_surface_keeps_its_budget_over_the_band():
    direct, (bs_irs, irs_user) = links(5)
    found = linksim.design(direct, (bs_irs, irs_user), 2, 1, irs=KINDS["active"])
    arriving = (np.abs(bs_irs.conj().mT @ found.precoder) ** 2).sum(2).mean(0)
    assert 3.9 < np.abs(found.reflection) ** 2 @ (arriving + 0.05) <= 4 * (1 + 1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_dead_subband_counts_as_no_rate(objective):
    direct, (bs_irs, irs_user) = links(6)
    direct[1] = irs_user[1] = 0
    given = {"objective": objective, "tolerance": 1e-8}
    found = linksim.design(direct, (bs_irs, irs_user), 2, 1, **given)
    live = linksim.design(direct[::2], (bs_irs[::2], irs_user[::2]), 2, 1, **given)
    expected = 2 / 3 * objective_of(live.sinr, objective)
    assert objective_of(found.sinr, objective) == pytest.approx(expected, rel=1e-4)


def test_mistakes_name_the_axis_and_the_method():
    direct, pair = links(7)
    with pytest.raises(linksim.InputError, match=r"must be \(F, K, M, N\)"):
        linksim.design(direct, np.ones((2, 3, 4)), 1, 1)
    with pytest.raises(linksim.InputError, match="one flat band; use 'gradient'"):
        linksim.design(direct, pair, 1, 1, "ao")
