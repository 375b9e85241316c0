"""Codewords and packets, against theory."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import QUICK, UNAIDED, assert_mean, audited, folder_bytes, means, run
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import linksim
from linksim import InputError, Scenario, Simulation
from linksim.fec.mcs import NR_RATES
from linksim.timeline.link import queue

SLOT = 14 * 50e-6
# One antenna and user at a mean SNR of 1, in blocks of 20 slots that are all data.
FADING = {
    "bs.antennas": 1,
    "irs.elements": 0,
    "users.count": 1,
    "users.noise": 5,
    "channel.direct.gain": 1,
    "training.estimator": "perfect",
    "frame.coherence_time": 20 * SLOT,
    "link.adaptation": "fixed",
    "link.rate": 1,
}
STEADY = FADING | {"channel.direct.rician_factor": 1e12}
CLEAN = STEADY | {"users.noise": 1e-9, "traffic.packet_bits": 14, "traffic.model": "poisson"}


def samples(values):
    return run(values, samples=True).samples


def risk(bits, uses, sinr):
    return stats.norm.sf(
        (uses * np.log1p(sinr) - bits * np.log(2)) / (2 * uses * sinr / (1 + sinr)) ** 0.5
    )


def noted(result, words):
    return any(words in note for note in result.notes)


def logged(name):
    return [event for event in linksim.read_log("run") if event["event"] == name]


def test_long_codewords_in_rayleigh_fading_give_the_outage_formula():
    values = FADING | {"frame.bandwidth": "1 GHz", "frame.coherence_time": SLOT, "link.rate": 0.8}
    found, outage = samples(values | {"blocks": 50, "drops": 40}), 1 - np.exp(1 - 2**0.8)
    assert_mean(found["bler"], outage)
    assert_mean(found["min_goodput"], 0.8 * (1 - outage))


@pytest.mark.parametrize(("rate", "gap"), [(0.6, 0), (1.1, 0), (0.4, 3)])
def test_short_codewords_fail_as_the_normal_approximation_says(rate, gap):
    found = samples(STEADY | {"link.rate": rate, "link.gap": gap, "blocks": 4, "drops": 30})
    assert_mean(found["bler"], risk(14 * rate, 14, 10 ** (-gap / 10)))


@pytest.mark.parametrize(("load", "policy"), [(0.3, "all"), (0.7, "all"), (0.6, "queue-weighted")])
def test_poisson_packets_meet_the_slotted_md1_delay(load, policy):
    values = CLEAN | {
        "scheduling.policy": policy,
        "traffic.interval": SLOT / load,
        "blocks": 25,
        "warmup_blocks": 3,
        "drops": 12,
    }
    assert_mean(samples(values)["packet_delay"], SLOT * (1.5 + load / (2 * (1 - load))))


@pytest.mark.parametrize("rates", ["any", "nr"])
@pytest.mark.parametrize("target", [0.1, 0.3])
def test_the_outer_loop_settles_at_its_target(target, rates):
    values = STEADY | {"link.adaptation": "outer-loop", "link.rate": None, "link.rates": rates}
    values |= {"users.noise": 0.5, "link.target_bler": target, "link.feedback_time": "2 ms"}
    assert_mean(samples(values | {"blocks": 20, "warmup_blocks": 8, "drops": 8})["bler"], target)


@pytest.mark.parametrize("feedback", [0, "2 ms"])
def test_harq_meets_the_renewal_formula(feedback):
    values = STEADY | {"link.rate": 1.8, "link.retries": 2, "link.feedback_time": feedback}
    failing = [risk(14 * 1.8, 14 * tries, 1) for tries in (1, 2, 3)]
    expected = 1.8 * (1 - failing[2]) / (1 + failing[0] + failing[1])
    found = samples(values | {"blocks": 10, "warmup_blocks": 1, "drops": 20})
    assert_mean(found["sum_goodput"], expected)


def test_harq_combines_tries_across_independent_fades():
    values = FADING | {"frame.bandwidth": "1 GHz", "frame.coherence_time": SLOT, "link.retries": 1}
    once = 1 - np.exp(-1)
    twice = integrate.quad(lambda x: np.exp(-x) * (1 - np.exp(1 - 2 / (1 + x))), 0, 1)[0]
    found = samples(values | {"blocks": 110, "warmup_blocks": 10, "drops": 20})
    assert_mean(found["sum_goodput"], (1 - twice) / (1 + once))


def test_the_rate_comes_from_what_the_bs_expects():
    values = QUICK | {"link.adaptation": "margin", "link.margin": 2, "link.gap": 1, "drops": 1}
    audited(values | {"training.noise": 5e-16, "link.rates": "nr"})
    expected, true = logged("bs.design")[0]["min_sinr"], logged("data.segment")[0]["sinr"][0]
    first = logged("link.send")[0]
    assert first["expected_sinr"] == pytest.approx(expected) != true
    assert first["rate"] == max(r for r in NR_RATES if r <= np.log2(1 + expected / 10**0.3))
    assert (len(NR_RATES), NR_RATES[0], NR_RATES[-1]) == (29, 0.234375, 5.5546875)


def test_codewords_leave_the_shannon_rate_as_it_is():
    coded = means(QUICK | {"link.adaptation": "margin"})
    assert coded["min_rate"] == pytest.approx(means(QUICK)["min_rate"])
    assert set(coded) - set(means(QUICK)) == {"min_goodput", "sum_goodput", "bler"}


def test_a_packet_spans_codewords_and_its_delay_ends_with_the_last():
    values = CLEAN | {"traffic.model": "periodic", "traffic.interval": 5 * SLOT, "blocks": 3}
    result = audited(values | {"traffic.packet_bits": 30, "drops": 1})
    (delay,) = {event["delay_ns"] / 1e9 for event in logged("packet.deliver")}
    assert 3 * SLOT <= delay < 4 * SLOT
    assert result.metrics["packet_delay_p99"].mean == delay <= result.metrics["packet_delay"].mean


@pytest.mark.slow
def test_the_percentile_is_that_of_the_packets_and_its_interval_holds_it():
    values = CLEAN | {"traffic.interval": SLOT / 0.6, "blocks": 10, "drops": 30}
    metric = audited(values).metrics["packet_delay_p99"]
    delays = [event["delay_ns"] / 1e9 for event in logged("packet.deliver")]
    assert metric.low < np.quantile(delays, 0.99) <= metric.mean * 1.001 < metric.high


def test_a_drops_end_flatters_neither_delay_nor_misses():
    # Every packet needs four slots or more, and a drop holds eight.
    values = CLEAN | {"traffic.packet_bits": 56, "frame.coherence_time": 8 * SLOT, "drops": 300}
    values |= {"traffic.model": "periodic", "traffic.interval": 8 * SLOT}
    assert means(values)["packet_delay"] >= 4.5 * SLOT
    # Those in the first 3.5 slots are decided, and miss unless they come in a slot's second half.
    missed = samples(values | {"traffic.deadline": 4.5 * SLOT})["deadline_miss_share"]
    assert_mean(missed[~np.isnan(missed)], 2 / 3.5)


def test_missed_packets_count_against_the_delay():
    values = STEADY | {"traffic.model": "periodic", "traffic.interval": 2 * SLOT, "blocks": 5}
    values |= {"traffic.packet_bits": 14, "traffic.deadline": 10 * SLOT, "drops": 20}
    result = run(values, samples=True)
    assert_mean(result.samples["deadline_miss_share"], 0.5)
    assert result.metrics["packet_delay"].mean > 5 * SLOT
    tail = result.metrics["packet_delay_p99"]
    assert (tail.mean, tail.high, noted(result, "lower bound")) == (None, None, True)


def test_a_link_that_delivers_nothing_has_no_delay():
    found = means(
        STEADY
        | {"link.rate": 20, "traffic.model": "poisson", "traffic.interval": SLOT * 2, "drops": 3}
    )
    assert (found["deadline_miss_share"], found["packet_delay"]) == (1, None)


@pytest.mark.parametrize("warmup", [0, 5])
def test_a_warm_up_leaves_out_slow_and_quick_packets_alike(warmup):
    values = QUICK | {"beamforming.objective": "sum-rate", "users.weights": [1, 0], "drops": 2}
    values |= {"link.adaptation": "margin", "link.margin": 6, "frame.bandwidth": "10 MHz"}
    values |= {"frame.coherence_time": "10 ms", "blocks": 10, "warmup_blocks": warmup}
    found = means(values | {"traffic": {"model": "periodic", "interval": 2e-3, "deadline": 0.02}})
    assert found["deadline_miss_share"] == pytest.approx(0.5)
    assert 0.01 < found["packet_delay"] < 0.011


def test_an_overloaded_queue_gets_a_note_and_stays_bounded(monkeypatch):
    values = CLEAN | {"blocks": 10, "drops": 2}
    assert not noted(run(values | {"traffic.interval": SLOT / 0.8}), "overloaded")
    assert noted(run(values | {"traffic.interval": SLOT / 1.5}), "overloaded")
    silent = run(values | {"traffic.interval": SLOT, "bs.processing_time": 1})
    assert noted(silent, "overloaded")
    assert silent.metrics["packet_delay"].mean is None
    monkeypatch.setattr(queue, "MAX_PACKETS", 20)
    audited(values | {"traffic.interval": SLOT / 5})
    assert max(event["waiting"] for event in logged("block.end")) == 20
    assert {event["reason"] for event in logged("packet.miss")} == {"overflow"}


BUSY = QUICK | {
    "drops": 2,
    "blocks": 3,
    "frame.coherence_time": "5.02 ms",
    "frame.bandwidth": "1 MHz",
    "channel.doppler": 30,
    "backhaul.latency": "1 ms",
    "link.adaptation": "outer-loop",
    "link.retries": 1,
    "link.feedback_time": "0.8 ms",
    "traffic.model": "poisson",
    "traffic.interval": "0.5 ms",
    "traffic.deadline": "4 ms",
}


class Interrupting(linksim.Protocol):
    def serve(self, bs):
        yield from super().serve(bs)
        while True:
            yield from bs.wait(7e-4 * bs.rng.random())
            bs.transmit(bs.precode((yield from bs.pilot())))


@settings(max_examples=15)
@given(
    st.sampled_from([*UNAIDED, Interrupting]), st.sampled_from(["wait", "bridge", "eager"]),
    st.sampled_from(["fixed", "margin", "outer-loop"]), st.sampled_from([1, 5, 14, 200]),
    st.sampled_from(["full-buffer", "poisson", "periodic"]), st.sampled_from([None, 1e-3, 6e-3]),
    st.integers(0, 2), st.sampled_from([0, 7e-4, 8e-3]), st.sampled_from([9, 256, 3000]),
    st.sampled_from(["max-min", "sum-rate"]),
)  # fmt: skip
def test_any_link_passes_the_audit(
    tmp_path_factory, name, policy, adaptation, slot, model, deadline, retries, delay, bits, goal
):
    link = {"adaptation": adaptation, "rate": 0.7, "slot_symbols": slot, "retries": retries}
    traffic = {"model": model, "deadline": deadline, "packet_bits": bits}
    values = BUSY | {"protocol.name": name, "data.policy": policy, "link.feedback_time": delay}
    values |= {"link": link, "traffic": traffic, "beamforming.objective": goal, "drops": 1}
    assert audited(values, tmp_path_factory.mktemp("run")).metrics == run(values).metrics


@pytest.mark.parametrize("copies", [0, 2])
def test_the_audit_sees_any_missing_or_repeated_link_event(cli, copies):
    audited(BUSY)
    lines = Path("run/events.jsonl").read_text().splitlines(keepends=True)
    names = [json.loads(line)["event"] for line in lines]
    counts = Counter(name for name in names if name.startswith(("link.", "packet.")))
    assert len(counts) == 6
    for index in map(names.index, counts):
        Path("cut.jsonl").write_text(
            "".join(lines[:index] + [lines[index]] * copies + lines[index + 1 :])
        )
        assert cli("log", "check", "cut.jsonl").code == 1, names[index]


def test_a_late_packet_can_be_followed_through_every_tool(cli):
    result = audited(BUSY)
    number = logged("packet.miss")[0]["packet"]
    story = cli("log", "show", "run", "--drop", 0, "--packet", number, "--json").out.splitlines()
    assert json.loads(story[0])["event"] == "packet.arrive"
    assert "packet.miss" in "".join(story)
    link = json.loads(cli("log", "stats", "run", "--json").out)["link"]
    assert link["delivered"] + link["missed"] + link["cut_off"] == len(logged("packet.arrive"))
    assert link["failures"] / link["codewords"] == pytest.approx(result.metrics["bler"].mean)
    for command in ("log stats", "log timeline", "log export", "report", "export results"):
        assert cli(*command.split(), "run").code == 0
    for name in ("trace.json", "report.html"):
        assert "packet.miss" in Path("run", name).read_text()
    assert "packet_delay_p99" in scipy.io.loadmat("run/results.mat")
    table = np.genfromtxt("run/blocks.csv", delimiter=",", names=True)
    assert table["goodput"].mean() * 2 == pytest.approx(result.metrics["sum_goodput"].mean)


def test_results_depend_on_neither_batches_nor_the_door():
    whole = run(BUSY | {"drops": 5}, out="whole")
    for drops in (1, 3, 5):
        run(BUSY | {"drops": drops}, out="pieces")
    assert folder_bytes("whole") == folder_bytes("pieces")
    assert linksim.load("whole") == whole
    sim = Simulation(Scenario(BUSY), 1)
    sim.run()
    assert sim.metrics == run(BUSY, drop=1).metrics


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"traffic.model": "poisson", "traffic.interval": 1}, "needs codewords"),
        ({"link.adaptation": "fixed"}, "set link.rate"),
        ({"link.adaptation": "margin", "traffic.model": "periodic"}, "set traffic.interval"),
        ({"link.adaptation": "margin", "frame.bandwidth": "1 kHz"}, "too narrow"),
        (BUSY | {"traffic.interval": "1 ns"}, "packets arrive in a block"),
        (
            BUSY | {"frame.coherence_time": 400},
            "codewords, one for each user and slot, past the limit",
        ),
        ({"link.rates": []}, "a list of up to"),
    ],
)
def test_what_cannot_go_together_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Scenario(values)


def test_keys_that_do_nothing_get_a_note():
    assert noted(run(QUICK | {"link.retries": 1}), "no effect: link.retries")
    values = QUICK | {"link.adaptation": "margin", "link.rate": 1, "link.rates": "nr"}
    assert noted(run(values), "no effect: link.rate.")


LOOP = QUICK | {"link.adaptation": "outer-loop", "users.speed": 0, "channel.carrier": "1 GHz"}
LOOP |= {"training.estimator": "perfect", "frame.bandwidth": "10 MHz", "drops": 1}


def test_a_loop_with_slow_feedback_is_told_a_step_that_calms_it():
    slow = LOOP | {"link.feedback_time": "100 ms", "blocks": 60, "warmup_blocks": 20}
    swinging, prompt = run(slow), run(slow | {"link.feedback_time": 0})
    (step,) = re.findall(r"oscillates.*link.step = (\S+ dB)", " ".join(swinging.notes))
    calm = run(slow | {"link.step": step})
    rates = [result.metrics["min_throughput"].mean for result in (swinging, calm, prompt)]
    assert rates[0] < 0.5 * rates[2] < 0.7 * rates[2] < rates[1]
    assert "oscillates" not in " ".join(calm.notes + prompt.notes)


@pytest.mark.parametrize(("interval", "unsettled"), [("100 ms", True), ("0.5 ms", False)])
def test_the_loop_settles_by_its_codewords_and_not_by_its_slots(interval, unsettled):
    values = LOOP | {"traffic.model": "poisson", "traffic.interval": interval, "blocks": 8}
    assert ("too few codewords" in " ".join(run(values).notes)) == unsettled


def test_a_mean_delay_past_the_deadline_has_an_interval():
    """In a drop this short, the waits that it cuts off outweigh the few packets that end."""
    values = CLEAN | {"traffic.interval": SLOT / 8, "traffic.deadline": 15 * SLOT, "drops": 5}
    delay = run(values, out="run").metrics["packet_delay"]
    assert delay.mean > 15 * SLOT and delay.low < delay.mean < delay.high
