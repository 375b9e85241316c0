import numpy as np
import pytest
from helpers import assert_mean
from scipy.integrate import quad
from scipy.special import j0

import linksim
from linksim.phy import correlation, geometry
from linksim.phy.surface import Hardware, cascade
from linksim.world.build import build_world
from linksim.world.layout import Layout
from linksim.world.streams import Streams


def layout(values, drop=0):
    return Layout(linksim.Scenario(values), Streams(1, drop))


def test_gains_follow_the_path_loss_law_from_one_metre():
    links = layout({"users.positions": [[30, 40], [0, 100]]})
    assert links.direct.prior.gain[0] == pytest.approx(10**-4.3 / 50**3.67, rel=1e-12, abs=0)
    assert links.irs_user.prior.gain[1] == pytest.approx(10**-2.8)
    np.testing.assert_allclose(np.abs(links.bs_irs) ** 2, 10**-2.4 / 100**2.2)


@pytest.mark.parametrize(("rank", "expected"), [("one", 1), ("high", 8)])
def test_rank_of_the_line_of_sight(rank, expected):
    assert np.linalg.matrix_rank(layout({"channel.bs_irs.rank": rank}).bs_irs) == expected


def test_users_fill_their_region():
    places = np.concatenate([layout({}, drop).users.start[:, :2] for drop in range(100)])
    assert (places.min(0) >= [-30, 70]).all()
    assert (places.max(0) <= [30, 130]).all()
    assert_mean((places[:, 1] - 100) ** 2, 60**2 / 12)


def test_fading_has_the_exponential_correlation():
    link = layout({"channel.direct.gain": 2, "channel.direct.correlation": 0.8}).direct
    draws = np.concatenate([link.draw() for _ in range(1000)])
    for lag in (0, 1, 3):
        assert_mean((draws[:, 1] * draws[:, 1 + lag].conj()).real, 2 * 0.8**lag)


def test_rician_factor_splits_the_power():
    link = layout({"channel.irs_user.gain": 1, "channel.irs_user.rician_factor": 3}).irs_user
    draws = np.array([link.draw()[0, 0] for _ in range(3000)])
    assert_mean(np.abs(draws) ** 2, 1)
    # E|h|⁴ of a Rician variable with the factor κ is (κ² + 4κ + 2)/(κ + 1)².
    assert_mean(np.abs(draws) ** 4, 23 / 16)


def test_a_blocked_link_is_zero():
    assert not layout({"channel.direct.blocked": True}).direct.draw().any()


def test_sinc_correlation_of_a_planar_surface():
    matrix = correlation.isotropic(6, 0.25, rows=2).matrix[0]
    assert matrix[0, 1] == matrix[0, 3] == pytest.approx(2 / np.pi)
    assert matrix[0, 2] == pytest.approx(0)
    assert matrix[0, 4] == pytest.approx(np.sin(np.pi / 2**0.5) / (np.pi / 2**0.5))


def test_local_scattering_matches_the_integral_over_angles():
    angle, spread = 0.5, 0.02
    matrix = correlation.local_scattering(4, 0.5, np.sin([angle]), spread).matrix[0]

    def integrand(offset):
        density = np.exp(-(offset**2) / 2) / (2 * np.pi) ** 0.5
        return density * np.exp(3j * np.pi * np.sin(angle + spread * offset))

    # The formula is of first order in the spread.
    exact = quad(integrand, -8, 8, complex_func=True)[0]
    assert abs(matrix[3, 0] - exact) < 3 * np.pi * spread**2


def test_local_scattering_follows_each_users_angle():
    values = {"users.positions": [[50, 50], [-30, 80]]}
    links = layout(values | {"channel.direct.correlation": "local-scattering"})
    turns = np.angle(links.direct.prior.covariance()[:, 1, 0]) / np.pi
    np.testing.assert_allclose(turns, [0.5**0.5, -30 / np.hypot(30, 80)])


@pytest.mark.parametrize("place", [[0, 100], [50, 0], [50, 50]])
def test_centre_of_means_focuses_on_a_user_in_sight(place):
    values = {"users.positions": [[20, 90]], "channel.irs_user.rician_factor": 1e12}
    links = layout(values | {"channel.bs_irs.rank": "one", "irs.position": place})
    columns = cascade(links.bs_irs, links.irs_user.draw(), 1)[0, 0]
    assert abs(columns @ np.exp(1j * links.centre_of_means())) / np.abs(columns).sum() > 0.999


def test_ageing_follows_j0_past_its_first_zero():
    doppler, cycles = 20, np.array([0, 0.1, 0.25, 0.3827, 0.61, 0.88, 1.12, 5, 30])
    values = {"channel.doppler": doppler, "channel.direct.correlation": 0, "irs.elements": 8}
    scenario = linksim.Scenario(values | unit_gains())
    direct, reflected = [], []
    for drop in range(300):
        fading = build_world(scenario, None, Streams(1, drop)).fading
        seen = [fading.at(0.013 + lag / doppler) for lag in cycles]
        direct.append([np.mean(s.direct * seen[0].direct.conj()).real for s in seen])
        reflected.append([np.mean(s.cascaded * seen[0].cascaded.conj()).real for s in seen])
    for products in (direct, reflected):
        for samples, lag in zip(np.transpose(products), cycles, strict=True):
            assert_mean(samples, j0(2 * np.pi * lag))


def unit_gains():
    return {f"channel.{link}.gain": 1 for link in ("direct", "bs_irs", "irs_user")}


def test_a_last_smaller_group_sums_its_own_elements():
    grouped = cascade(np.ones((1, 5)), np.arange(5.0)[None], 2)
    assert grouped.ravel().tolist() == [1, 5, 4]


def test_cascaded_channels_are_in_the_order_that_blas_needs():
    assert cascade(np.ones((3, 5)), np.ones((5, 2)).T, 1).flags.c_contiguous


def test_amplitude_spans_its_published_range():
    phases = np.pi * np.array([0.43 - 0.5, 0.43, 0.43 + 0.5])
    amplitudes = np.abs(Hardware(min_amplitude=0.2).response(phases))
    np.testing.assert_allclose(amplitudes, [0.2, 0.2 + 0.8 * 0.5**1.6, 1])


def test_planar_elements_lie_row_by_row():
    assert geometry.element_offsets(4, 0.5, rows=2).tolist() == [
        [0, 0], [0.5, 0], [0, 0.5], [0.5, 0.5],
    ]  # fmt: skip
