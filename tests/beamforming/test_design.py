"""One contract for every method, through `linksim.design`."""

import numpy as np
import pytest
from helpers import random_channels, sinrs
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim import InputError, LinksimWarning

METHODS = ["ao", "gradient", "align", "com", "random"]
OPTIMISERS = ["ao", "gradient"]


def assert_sound(design, direct, cascaded, power, noise):
    np.testing.assert_allclose(np.abs(design.reflection), 1)
    assert np.linalg.norm(design.precoder) ** 2 == pytest.approx(power)
    channels = direct + cascaded @ design.reflection
    np.testing.assert_allclose(design.sinr, sinrs(channels, design.precoder, noise), rtol=1e-5)
    assert np.isfinite(design.sinr).all()
    assert design.history[-1] == design.sinr.min()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(
    st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.integers(0, 6),
    st.integers(-60, 100), st.integers(1, 8),
)  # fmt: skip
def test_contract(method, seed, users, antennas, elements, snr_db, limit):
    direct, cascaded = random_channels(seed, 1 if method == "align" else users, antennas, elements)
    initial = np.exp(2j * np.pi * np.random.default_rng(seed).random(elements))
    problem = direct, cascaded, 3.0, 10 ** (-snr_db / 10)
    design = linksim.design(*problem, method, initial=initial, max_iterations=limit)
    start = linksim.design(*problem, "com", initial=initial)
    assert_sound(design, *problem)
    assert design.sinr.min() >= start.sinr.min() * (1 - 1e-9)
    assert 1 <= design.iterations <= limit


@pytest.mark.parametrize("seed", range(5))
def test_ao_never_goes_down(seed):
    history = linksim.design(*random_channels(seed), 1, 0.1).history
    assert len(history) > 1
    assert (np.diff(history) >= -1e-9 * history[-1]).all()


@pytest.mark.parametrize("method", OPTIMISERS)
def test_physical_scale_changes_no_sinr(method):
    direct, cascaded = random_channels(0)
    plain = linksim.design(direct, cascaded, 5, 1, method)
    scaled = linksim.design(direct * 1e-6, cascaded * 1e-6, 5, 1e-12, method)
    np.testing.assert_allclose(scaled.sinr, plain.sinr, rtol=1e-6)


DEGENERATE = {
    "identical users": lambda d, c: (d[[0, 0, 1]], c[[0, 0, 1]]),
    "more users than antennas": lambda d, c: (d[:, :1], c[:, :1]),
    "no direct link": lambda d, c: (0 * d, c),
    "a dead surface": lambda d, c: (d, 0 * c),
    "real channels": lambda d, c: (d.real, c.real),
    "zero phases cancel the channel": lambda d, c: (-c[:, :, 0], c[:, :, :1]),
    "complex64": lambda d, c: (d.astype(np.complex64), c.astype(np.complex64)),
    "Fortran order": lambda d, c: (np.asfortranarray(d), np.asfortranarray(c)),
}


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize("noise", [1e6, 1, 1e-10])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_channels(case, noise, method):
    channels = DEGENERATE[case](*random_channels(4, elements=4))
    design = linksim.design(*channels, 1, noise, method, max_iterations=10)
    assert_sound(design, *channels, 1, noise)
    assert design.sinr.min() > 0


@pytest.mark.parametrize("method", OPTIMISERS)
def test_a_user_with_no_channel_gets_zero_and_a_warning(method):
    direct, cascaded = random_channels(5)
    direct[1] = cascaded[1] = 0
    with pytest.warns(LinksimWarning, match="user 1"):
        design = linksim.design(direct, cascaded, 1, 1, method)
    others = linksim.design(direct[[0, 2]], cascaded[[0, 2]], 1, 1, method)
    np.testing.assert_allclose(design.sinr, np.insert(others.sinr, 1, 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"direct": np.ones(4)}, "direct has the shape"),
        ({"cascaded": np.ones((4, 3, 6))}, "cascaded has the shape"),
        ({"direct": np.full((3, 4), np.nan)}, "direct holds NaN"),
        ({"cascaded": "H"}, "cascaded = 'H'"),
        ({"initial": np.ones(5)}, "initial has the shape"),
        ({"initial": np.zeros(6)}, "initial is not of unit modulus"),
        ({"power": -1}, "power = -1"),
        ({"noise": np.nan}, "noise = nan"),
        ({"method": "gradeint"}, "did you mean gradient"),
        ({"method": "align"}, "one user"),
        ({"cascaded": np.ones((3, 4, 1024))}, "use 'gradient'"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    direct, cascaded = random_channels(0)
    arguments = {"direct": direct, "cascaded": cascaded, "power": 1, "noise": 1}
    with pytest.raises(InputError, match=message):
        linksim.design(**arguments | changes)
