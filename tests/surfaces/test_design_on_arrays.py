import numpy as np
import pytest
from helpers import gaussian

import linksim

RNG = np.random.default_rng(0)
DIRECT, BS_IRS, IRS_USER = gaussian(RNG, 2, 2), gaussian(RNG, 2, 4), gaussian(RNG, 2, 4)
CASCADED = BS_IRS * IRS_USER[:, None]


def test_a_tuple_of_two_users_channels_is_read_as_it_was():
    as_array, as_tuple = (linksim.design(DIRECT, c, 1, 1) for c in (CASCADED, tuple(CASCADED)))
    assert as_tuple.score == as_array.score
    assert linksim.design(DIRECT, (BS_IRS, IRS_USER), 1, 1, irs={}).score == as_array.score


@pytest.mark.parametrize(
    "irs",
    [
        {"kind": "star", "behind": [True, False]},
        {"kind": "star", "behind": [True, False], "coupled": False},
        {"kind": "beyond-diagonal"},
        {"kind": "active", "amplifier_power": 2},
        {"states": [1, 1j, -0.5]},
    ],
)
def test_no_design_ends_below_its_start(irs):
    first = linksim.design(DIRECT, (BS_IRS, IRS_USER), 1, 1, irs=irs)
    again = linksim.design(
        DIRECT, (BS_IRS, IRS_USER), 1, 1, irs=irs, initial=first.reflection, max_iterations=1
    )
    assert again.score >= first.score * (1 - 1e-9)
    assert again.iterations == 1


@pytest.mark.parametrize(
    ("cascaded", "more", "cause"),
    [
        (CASCADED, {"irs": {"kind": "beyond-diagonal"}}, "two links separately"),
        (CASCADED, {"irs": {"kind": "star"}}, "behind"),
        (CASCADED, {"irs": {"knid": "star"}}, "kind"),
        (CASCADED, {"irs": {"stuck_share": 0.1}}, "no use"),
        (CASCADED, {"irs": "star"}, "give a dict"),
        (CASCADED, {"irs": {"kind": "star"}, "method": "ao"}, "gradient"),
        ((BS_IRS, IRS_USER.T), {"irs": {}}, r"\(M, N\) and \(K, N\)"),
        (
            (BS_IRS, IRS_USER),
            {"irs": {"kind": "beyond-diagonal"}, "initial": np.ones(10)},
            "unitary",
        ),
    ],
)
def test_mistakes(cascaded, more, cause):
    with pytest.raises(linksim.InputError, match=cause):
        linksim.design(DIRECT, cascaded, 1, 1, **more)
