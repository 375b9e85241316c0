"""Metrics over a whole drop, and the user's own measurements of the truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, assert_mean, run, sinrs

import linksim
from linksim import DropError, Scenario


class TakesTurns(linksim.Protocol):
    def serve(self, bs):
        estimate = yield from bs.estimate((yield from bs.listen()))
        channels, user = estimate.combined(bs.held), bs.block % 2
        precoder = np.zeros((8, 2), complex)
        precoder[:, user] = 5**0.5 * channels[user] / np.linalg.norm(channels[user])
        bs.transmit(precoder, channels)


TURNS = QUICK | {"protocol.name": TakesTurns, "blocks": 5, "warmup_blocks": 1}
PACKETS = QUICK | {"users.speed": 0, "channel.carrier": "1 GHz", "frame.bandwidth": "1 MHz"}
PACKETS |= {"link.adaptation": "margin", "link.margin": "2 dB", "traffic.model": "poisson"}
PACKETS |= {"traffic.interval": "2 ms", "training.estimator": "perfect"}


@pytest.mark.parametrize(
    ("values", "column"),
    [(TURNS, "rate"), (PACKETS | {"blocks": 3, "warmup_blocks": 1}, "goodput")],
)
def test_throughput_is_each_users_mean_over_a_drops_counted_blocks(values, column):
    result = run(values, samples=True)
    users = result.to_frame("users").query("not warmup")
    each = users.groupby(["drop", "user"])[column].mean().unstack().to_numpy()
    assert result.samples["min_throughput"] == pytest.approx(each.min(1))
    assert result.samples["geometric_throughput"] == pytest.approx(each.prod(1) ** 0.5)
    jain = each.sum(1) ** 2 / (2 * (each**2).sum(1))
    assert result.metrics["jain_index"].mean == pytest.approx(jain.mean())

    for name, spread, among in (("throughput", each, "users"), (column, users[column], "blocks")):
        axes = result.plot(name).axes[0]
        assert axes.lines[0].get_xdata()[1:] == pytest.approx(np.sort(np.ravel(spread)))
        assert axes.get_ylabel().endswith(among)


def test_users_who_alternate_are_pointed_to_their_throughput():
    result = run(TURNS)
    assert result.metrics["min_rate"].mean == 0 < result.metrics["min_throughput"].mean
    assert any("min_throughput" in note for note in result.notes)
    assert not any("min_throughput" in note for note in run(QUICK | {"blocks": 4}).notes)


def test_one_links_throughput_does_not_depend_on_its_blocks():
    short, long = (
        run(PACKETS | {"frame.coherence_time": 0.056 / blocks, "blocks": blocks})
        for blocks in (40, 2)
    )
    assert short.metrics["min_throughput"].mean == pytest.approx(
        long.metrics["min_throughput"].mean
    )
    assert short.metrics["min_goodput"].mean < 0.5 * long.metrics["min_goodput"].mean
    assert any("min_throughput is what" in note for note in short.notes)


class RecordsItsOwnIndex(linksim.Protocol):
    def serve(self, bs):
        if bs.rng.random() < 0.5:
            bs.record("jain_index", 7 + self.options.more)
        yield from super().serve(bs)


def test_a_record_keeps_a_name_that_is_now_built_in():
    values = QUICK | {"protocol.name": RecordsItsOwnIndex, "protocol.options.more": 0, "drops": 12}
    assert run(values, out="run").metrics["jain_index"].mean == pytest.approx(7)
    assert set(pd.read_csv("run/blocks.csv")["jain_index"].dropna()) == {7}
    study = linksim.sweep(Scenario(values), {"protocol.options.more": [2, 0]}, workers=1)
    assert study.difference("jain_index", *study.points).mean == pytest.approx(2)


def test_the_truth_that_own_metrics_see_gives_the_rates():
    def worked_out(block):
        rates = block.data_share * np.log2(1 + sinrs(block.channels, block.precoder, block.noise))
        power = np.linalg.norm(block.precoder) ** 2
        answer = {"error": np.abs(rates - block.rates).max(), "power": power, "at": block.index}
        block.rates[:] = block.reflection[:] = 0
        return answer

    plain = run(QUICK | {"blocks": 3}).metrics
    metrics = run(QUICK | {"blocks": 3, "metrics.own": worked_out}).metrics
    assert metrics["error"].mean < 1e-9
    assert (metrics["power"].mean, metrics["at"].mean) == pytest.approx((5, 1))
    assert plain.items() < metrics.items()


def outage(block):
    return {"outage": (block.rates < 1).mean()}


def test_outage_under_rayleigh_fading_on_workers():
    values = {"irs.elements": 0, "users.count": 1, "bs.antennas": 1, "channel.direct.gain": 4e-12}
    values |= {"training.estimator": "perfect", "metrics.own": outage, "drops": 20, "blocks": 50}
    study = linksim.sweep(Scenario(values), {"seed": [1]}, workers=2, metric="outage", samples=True)
    assert_mean(study.points[0].samples["outage"], 1 - np.exp(-1 / 2))


def test_a_block_with_no_data_has_a_precoder_of_zeros():
    values = QUICK | {"backhaul.latency": 1, "metrics.own": lambda b: {"p": abs(b.precoder).sum()}}
    assert run(values).metrics["p"].mean == 0


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (0.5, "return a dict"),
        ({"v": np.nan}, "no NaN"),
        ({"v": np.ones(2)}, "one real number"),
        ({"ber": 1}, "built-in"),
        ({"<b>": 1}, "cannot name"),
        ({"jain_index": 1}, "the protocol records that name too"),
    ],
)
def test_a_bad_answer_names_the_function(answer, cause):
    def mine(block):
        return answer

    values = {"protocol.name": RecordsItsOwnIndex, "protocol.options.more": 0, "blocks": 9}
    with pytest.raises(DropError, match=f"metrics.own: your function mine.*{cause}"):
        run(QUICK | values | {"metrics.own": mine})
