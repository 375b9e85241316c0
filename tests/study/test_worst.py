"""The worst blocks, and the cause that each is put down to."""

import pytest
from helpers import options, run

import linksim
from linksim.study.analysis.losses import losses_of

SMALL = {"beamforming.method": "gradient", "drops": 3, "blocks": 2, "training.estimator": "perfect"}
SMALL |= {"irs.elements": 32}
NOISY = {"training.estimator": "ls", "training.noise": 1e-14}
BAND = {"frame.subbands": 2, "frame.bandwidth": 1}
CAUSES = [
    ("estimation", NOISY | {"frame.coherence_time": 9, "frame.symbol_time": 1e-4}),
    ("time for", {"bs.processing_time": "20 ms"}),
    ("late", {"backhaul.latency": "30 ms"}),
    ("late", {"backhaul.latency": "60 ms", "data.policy": "eager"}),
    ("late", BAND | {"backhaul.latency": "30 ms", "data.policy": "bridge"}),
    ("ageing", {"channel.doppler": 20}),
]


@pytest.mark.parametrize(("cause", "keys"), CAUSES)
def test_a_lone_cause_takes_the_whole_loss(cause, keys):
    scenario = linksim.Scenario(SMALL | keys)
    losses = losses_of(scenario, 1, 1, 0)
    assert (
        losses.rate
        == linksim.run(scenario, drop=1).to_frame("users").query("block == 1")["rate"].min()
    )
    assert losses.typical + sum(losses.changes.values()) == pytest.approx(losses.rate)
    for name, change in list(losses.changes.items())[1:]:
        assert change < -0.05 if name.startswith(cause) else abs(change) < 0.01, name


def test_a_neighbour_shows_as_interference():
    losses = losses_of(linksim.Scenario(SMALL | {"cells.offsets": [[70, 0]]}), 0, 0, 1)
    assert losses.changes["interference from other cells or amplifiers"] < -0.1
    assert losses.typical + sum(losses.changes.values()) == pytest.approx(losses.rate)


def test_the_command_lists_the_worst_first(cli):
    cli("run", *options(SMALL | {"drops": 12}), "--out", "run")
    rows = linksim.load("run").to_frame("users").sort_values("rate")
    drop, block, user = rows[["drop", "block", "user"]].iloc[0]
    printed = cli("worst", "run").out
    assert printed.splitlines()[2].split()[:3] == [str(drop), str(block), str(user)]
    assert "The largest loss is to fading" in printed
    assert "drop 3, block 1, user" in cli("worst", "run", "--drop", 3, "--block", 1).out
    assert "has no drop 12" in cli("worst", "run", "--drop", 12).err


def test_with_packets_the_most_misses_come_first():
    packets = {"model": "poisson", "interval": "1 ms", "deadline": "2 ms", "packet_bits": 12}
    result = run(SMALL | {"link.adaptation": "outer-loop", "traffic": packets}, out="run")
    missed = [int(line.split()[-1]) for line in linksim.worst_blocks(result).splitlines()[2:8]]
    assert missed == sorted(missed, reverse=True)
    assert missed[0] > missed[-1]


def test_one_s_own_code_is_explained_only_where_it_is_at_hand(cli):
    result = run(SMALL | {"protocol.name": linksim.Protocol}, out="run")
    assert "largest loss" in linksim.worst_blocks(result)
    assert "cannot be played again" in cli("worst", "run").out
