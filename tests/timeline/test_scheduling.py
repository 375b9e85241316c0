"""The scheduler: its policies against theory, what it may know, and the user's own."""

import itertools
import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, gaussian, means, notes, run
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import linksim
from linksim import DropError, InputError, Scenario
from linksim.beamforming import selection
from linksim.beamforming.precoder import optimal_precoder
from linksim.scenario.policies import POLICIES

SLOT, SNR = 14 * 50e-6, 3
RAYLEIGH = {
    "irs.elements": 0, "bs.antennas": 1, "users.count": 4, "training.estimator": "perfect",
    "channel.direct.gain": SNR * 1e-11 / 5, "frame.coherence_time": SLOT,
}  # fmt: skip
SMALL = QUICK | {"users.count": 3, "bs.antennas": 2, "frame.coherence_time": "8 ms", "drops": 1}
SMALL |= {"blocks": 2, "scheduling.policy": "queue-weighted"}
PACKETS = {"link.adaptation": "outer-loop", "link.retries": 1, "link.feedback_time": "1.5 ms"}
PACKETS |= {"frame.bandwidth": "1 MHz", "traffic.model": "poisson", "traffic.interval": "1 ms"}


def choices(values, out="run"):
    audited(values, out)
    return [event for event in linksim.read_log(out) if event["event"] == "link.schedule"]


def test_round_robin_meets_its_closed_form():
    values = RAYLEIGH | {"scheduling.policy": "round-robin", "blocks": 40, "drops": 30}
    expected = np.exp(1 / SNR) * special.exp1(1 / SNR) / np.log(2)
    assert_mean(run(values, samples=True).samples["sum_rate"], expected)


def test_proportional_fair_tends_to_the_best_users_rate():
    values = {"scheduling": {"policy": "proportional-fair", "window": 100}, "drops": 6}
    values |= RAYLEIGH | {"blocks": 250, "warmup_blocks": 150}

    def beyond(rate):
        return 1 - (1 - np.exp(-(2**rate - 1) / SNR)) ** 4

    assert_mean(run(values, samples=True).samples["sum_rate"], integrate.quad(beyond, 0, 20)[0])


def test_proportional_fair_raises_the_geometric_throughput_by_a_quarter():
    """Over drops that are as long as the window."""
    system = {"training.estimator": "perfect", "beamforming.method": "gradient", "blocks": 10}
    vary = {"scheduling.policy": ["proportional-fair", "all"]}
    study = linksim.sweep(Scenario(system | {"drops": 20}), vary, workers=1)
    assert study.gain("geometric_throughput", *study.points).mean > 0.25


@pytest.mark.parametrize("policy", ["backlogged", "queue-weighted", "round-robin"])
@pytest.mark.parametrize("more", [{}, {"beamforming.precoder": "zf", "data.policy": "bridge"}])
def test_with_full_buffers_and_a_stream_each_nothing_changes(policy, more):
    values = QUICK | more | {"link.adaptation": "margin", "backhaul.latency": "2.2 ms", "drops": 2}
    plain, scheduled = means(values), means(values | {"scheduling.policy": policy})
    assert scheduled == pytest.approx(plain, rel=1e-8)


def test_round_robin_takes_the_next_users_and_equals_go_by_their_wait():
    for policy in ("round-robin", "backlogged"):
        slots = choices(SMALL | {"scheduling.policy": policy}, policy)
        assert [slot["users"] for slot in slots[:2]] == [[0, 1], [0, 2]]
        assert all(set(a["users"] + b["users"]) == {0, 1, 2} for a, b in itertools.pairwise(slots))


def test_rates_follow_the_queues_and_an_idle_user_gets_nothing():
    values = SMALL | PACKETS | {"training.estimator": "perfect", "bs.antennas": 8}
    audited(values | {"traffic.interval": "2 ms"})
    events = [e for e in linksim.read_log("run") if e["event"] in ("link.schedule", "data.segment")]
    sizes = set()
    for slot, segment in zip(events[::2], events[1::2], strict=True):
        rates, queues = np.log1p(segment["sinr"]), np.array(slot["queued_bits"])
        assert rates * queues.max() == pytest.approx(queues * rates.max(), rel=1e-6)
        sizes.add(len(slot["users"]))
    assert {0, 1, 2} <= sizes


def test_a_slots_quick_precoder_is_as_good_as_the_full_search():
    rng, shares = np.random.default_rng(0), []
    for _ in range(60):
        channels, weights = rng.choice([0.5, 3, 30]) * gaussian(rng, 10, 4), rng.random(10)
        users, best = selection.greedy_users(channels, weights, 4)
        sinr = selection.precoder_for_the_best(channels[users], weights[users], best)[1]
        searched = weights @ np.log1p(optimal_precoder(channels, weights)[1])
        shares.append(weights[users] @ np.log1p(sinr) / searched)
    assert np.mean(shares) > 0.99


def test_many_more_users_than_antennas_under_zero_forcing():
    values = {"users.count": 40, "beamforming.precoder": "zf", "irs.elements": 2, "drops": 1}
    slots = choices(values | {"scheduling.policy": "round-robin", "frame.coherence_time": "10 ms"})
    assert [slot["users"] for slot in slots[:5]] == np.arange(40).reshape(5, 8).tolist()
    with pytest.raises(InputError, match="cannot null 9 streams with 8 antennas"):
        Scenario(values | {"scheduling": {"policy": "backlogged", "streams": 9}})


def test_fair_phases_follow_the_throughput_over_the_backhaul():
    seen = []

    def spy(direct, cascaded, weights):
        seen.append(weights)
        return np.ones(4)

    values = {"scheduling.policy": "proportional-fair", "beamforming.method": spy}
    slots = choices(SMALL | values | {"training.estimator": "perfect", "backhaul.latency": "2 ms"})
    first = next(slot for slot in slots if slot["block"] == 1)
    assert first["t_ns"] == 10_000_000
    assert seen[1] == pytest.approx(np.array(first["weights"]) * np.exp(-2 / 500))


class Watches(linksim.Protocol):
    def serve(self, bs):
        yield from super().serve(bs)
        yield from bs.wait("7.5 ms")
        bs.record("mean", bs.throughput[0])
        bs.record("queued", bs.queued_bits[0])
        bs.throughput = "a protocol's own"
        assert bs.throughput == "a protocol's own"


@pytest.mark.parametrize("policy", ["all", "backlogged"])
def test_a_protocol_sees_the_expected_or_the_acknowledged_throughput(policy):
    values = QUICK | {"protocol.name": Watches, "training.estimator": "perfect", "drops": 1}
    values |= {"scheduling": {"policy": policy, "window": "10 ms"}}
    found = means(values)
    expected = 1e-3 * np.exp(-0.75) + found["min_rate"] * (1 - np.exp(-0.75))
    assert (found["mean"], found["queued"]) == pytest.approx((expected, 1e6))
    unanswered = means(values | {"link.adaptation": "margin", "link.feedback_time": "7 ms"})
    assert unanswered["mean"] == pytest.approx(1e-3 * np.exp(-0.75))


class FirstSlotsOnly:
    def __init__(self):
        self.left = 2

    def __call__(self, slot):
        self.left -= 1
        slot.queued_bits[:] = 0
        return [self.left >= 0, False, False]


@pytest.mark.parametrize("policy", [FirstSlotsOnly, FirstSlotsOnly()])
def test_a_policy_with_state_starts_anew_in_each_drop(policy):
    slots = choices(SMALL | {"scheduling.policy": policy, "drops": 2})
    assert [(s["drop"], s["slot"]) for s in slots if s["users"]] == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_a_built_in_policy_is_one_that_a_user_could_hand_in():
    values = SMALL | PACKETS | {"scheduling.streams": 1}
    own = means(values | {"scheduling.policy": POLICIES["round-robin"]})
    assert own == means(values | {"scheduling.policy": "round-robin"})


def test_the_oldest_wait_is_that_of_the_first_packet_in_each_queue():
    slots = choices(SMALL | PACKETS | {"scheduling.policy": lambda slot: slot.oldest_wait})
    arrivals = [e for e in linksim.read_log("run") if e["event"] == "packet.arrive"]
    first = next(slot for slot in slots if slot["users"])
    for user in first["users"]:
        arrival = next(event["t_ns"] for event in arrivals if event["user"] == user)
        assert first["weights"][user] == pytest.approx((first["t_ns"] - arrival) / 1e9)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [([1, 1], "shape"), ([1, -1, 1], "negative"), ([1, np.nan, 1], "NaN"), (None, "real numbers")],
)
def test_bad_weights_name_the_function(answer, cause):
    def mine(slot):
        return answer

    with pytest.raises(DropError, match=f"scheduling.policy: your function mine returned.*{cause}"):
        run(SMALL | {"scheduling.policy": mine})


@pytest.mark.parametrize(
    "own", [lambda d: d.precoder, lambda d: attrs.evolve(d, precoder=d.precoder / 2)]
)
def test_a_protocols_own_precoder_is_refused_and_not_ignored(own):
    class Own(linksim.Protocol):
        def serve(self, bs):
            design = bs.precode((yield from bs.pilot()))
            bs.transmit(own(design), design.channels)

    with pytest.raises(DropError, match=r"bs.transmit.*precodes each slot itself"):
        run(SMALL | {"protocol.name": Own})


def test_defaults_follow_the_policy_and_clashes_are_refused():
    fair = Scenario({"scheduling.policy": "proportional-fair"})
    assert (fair.beamforming.objective, fair.beamforming.method) == ("sum-rate", "gradient")
    assert fair.set({"scheduling.policy": "all"}) == Scenario()
    with pytest.raises(InputError, match="maximises a weighted sum rate"):
        fair.set({"beamforming.objective": "max-min"})
    with pytest.raises(InputError, match="method __call__"):
        fair.set({"scheduling.policy": dict})
    assert "no effect: scheduling.streams" in notes({"scheduling.streams": 2})
    assert not notes({"scheduling.policy": "backlogged", "link.slot_symbols": 7})


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 99),
            "scheduling.policy": st.sampled_from(list(POLICIES)),
            "scheduling.streams": st.sampled_from([1, 2, 3]),
            "beamforming.objective": st.sampled_from([None, "sum-rate"]),
            "beamforming.robust": st.booleans(),
            "protocol.name": st.sampled_from(["paper", "two-timescale", "beam-sweep", "tracking"]),
            "data.policy": st.sampled_from(["wait", "bridge", "eager"]),
            "backhaul.jitter": st.sampled_from([0, 2e-3]),
            "link.slot_symbols": st.sampled_from([9, 40]),
            "link.retries": st.sampled_from([0, 2]),
            "traffic.deadline": st.sampled_from([None, 3e-3]),
            "traffic.packet_bits": st.sampled_from([100, 2000]),
        }
    ),
    st.sampled_from([{}, PACKETS, PACKETS, PACKETS | {"traffic.model": "full-buffer"}]),
)
def test_any_schedule_passes_the_audit(tmp_path_factory, values, link):
    moving = {"channel.doppler": 10, "protocol.beams": 2, "protocol.period": 2}
    assert choices(SMALL | moving | link | values, tmp_path_factory.mktemp("run") / "run")


@pytest.mark.parametrize(
    ("forge", "breach"),
    [
        (lambda slot, later: {"users": slot["users"][1:]}, "who was not chosen"),
        (lambda slot, later: {"throughput": later["throughput"]}, "the feedback so far gives"),
        (lambda slot, later: {"queued_bits": later["queued_bits"]}, "the BS can know of"),
        (lambda slot, later: {"weights": [1, 1, 1]}, "not that of queue-weighted"),
        (lambda slot, later: {"users": [0, 1, 2]}, "more users than"),
    ],
)
def test_the_audit_finds_a_forged_choice(forge, breach, cli):
    slots = choices(SMALL | PACKETS | {"traffic.interval": "0.2 ms"})
    path, slot = Path("run/events.jsonl"), slots[5]
    events = map(json.loads, path.read_text().splitlines())
    forged = (event | forge(slot, slots[7]) if event == slot else event for event in events)
    path.write_text("".join(json.dumps(event) + "\n" for event in forged))
    outcome = cli("log", "check", "run")
    assert (outcome.code, breach in outcome.err + outcome.out) == (1, True)


def test_each_choice_is_drawn(cli):
    slots = choices(SMALL | PACKETS)
    for command in ("log timeline", "log export --out trace.json", "log show --packet 1", "report"):
        assert cli(*command.split(), "run").code == 0
    spans = [e for e in json.loads(Path("trace.json").read_text())["traceEvents"] if "dur" in e]
    assert sum(span["cat"] == "chosen" for span in spans) == sum(len(s["users"]) for s in slots)
