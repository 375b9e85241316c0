import numpy as np
import pytest
from helpers import QUICK, events, gaussian, means, run

import linksim

NETWORKS = QUICK | {"irs.kind": "beyond-diagonal", "beamforming.method": "gradient"}


@pytest.mark.parametrize("direct", [0, 1])
@pytest.mark.parametrize("connected", [1, 2, 4, 16])
def test_one_antenna_and_one_user_get_the_optimum(connected, direct):
    links = gaussian(np.random.default_rng(connected), 3, 1, 16)
    values = {
        "channel.source": lambda rng, drop: (direct * links[0, :, :1], links[1], links[2]),
        "irs": {"elements": 16, "connected": connected},
        "users": {"count": 1, "noise": 1},
        "bs": {"antennas": 1, "power": 1},
        "training.estimator": "perfect",
        "drops": 1,
    }
    norms = np.linalg.norm(links[1:].reshape(2, -1, connected), axis=2)
    best = (direct * abs(links[0, 0, 0]) + norms[0] @ norms[1]) ** 2
    assert events(NETWORKS | values, "data.segment")[0]["sinr"] == pytest.approx([best], rel=1e-4)


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
def test_networks_of_one_element_are_the_passive_surface(estimator):
    values = NETWORKS | {"training.estimator": estimator, "backhaul.rate": 1e5}
    values |= {"irs.phase_noise": 0.2, "irs.stuck_share": 0.25}
    passive = means(values | {"irs.kind": "passive"})
    assert means(values | {"irs.connected": 1}) == pytest.approx(passive, rel=1e-9)


def test_no_network_ends_below_the_passive_surface():
    values = NETWORKS | {"training.estimator": "perfect", "drops": 10}
    passive, networks = (
        run(values | {"irs.kind": kind}, samples=True).samples["min_rate"]
        for kind in ("passive", "beyond-diagonal")
    )
    assert (networks > passive).all()


def test_the_built_in_estimators_refuse_patterns_that_are_not_diagonal():
    class Swapping(linksim.Protocol):
        def patterns(self, block):
            return [[0, 1, 0, 0, 1, 0]] * 5

    with pytest.raises(linksim.DropError, match="need diagonal patterns"):
        run(NETWORKS | {"irs.connected": 2, "protocol.name": Swapping})


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"irs.connected": 3}, "does not divide"), ({"irs.elements": 257}, "limit")],
)
def test_sizes(values, cause):
    with pytest.raises(linksim.InputError, match=cause):
        linksim.Scenario(NETWORKS | values)
