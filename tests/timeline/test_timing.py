"""The control loop: backhaul, policies, compute time and ageing."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, assert_mean, events, means, run, small_system
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

import linksim
from linksim.measures.columns import BUDGET_PARTS
from linksim.scenario.text.loading import preset_names
from linksim.trace.check import check_log
from linksim.trace.reader import Log
from linksim.world.build import build_world
from linksim.world.streams import Streams

POLICIES = ("wait", "bridge", "eager")
# One millisecond of training.
ONE = QUICK | {"drops": 1, "training.pilot_symbols": 4}
TINY = QUICK | {"training.estimator": "perfect", "users.count": 1, "frame.symbol_time": "1 ms"}


def moments(values, *names):
    return [(e["event"], e["t_ns"] / 1e6) for e in events(values, *names)]


def test_with_no_delay_the_policies_agree():
    values = {"drops": 3, "blocks": 2, "beamforming.method": "gradient"}
    wait, bridge, eager = (means(values | {"data.policy": policy}) for policy in POLICIES)
    assert wait == bridge == eager


def test_with_late_phases_bridge_gives_the_rate_of_the_held_pattern():
    values = QUICK | {"training.noise": 0, "backhaul.latency": "60 ms"}
    scenario = linksim.Scenario(values)
    held = np.exp(-2j * np.pi * 4 * np.arange(1, 5) / 5)
    expected = []
    for drop in range(scenario.drops):
        fading = build_world(scenario, None, Streams(1, drop)).fading
        fading.next_block()
        truth = fading.at(0)
        design = linksim.design(truth.direct, truth.cascaded, 5, 1e-11, "com", initial=held)
        expected.append(0.99 * np.log2(1 + design.sinr.min()))
    assert means(values)["min_rate"] == 0
    bridged = means(values | {"data.policy": "bridge"})["min_rate"]
    assert bridged == pytest.approx(np.mean(expected), rel=1e-8)


SLOW = ONE | {
    "bs.processing_time": "1 ms",
    "bs.iteration_time": "2 ms",
    "backhaul.rate": "96 kbit/s",
    "backhaul.latency": "3 ms",
    "irs.switch_time": "4 ms",
    "backhaul.ack_latency": "5.01 ms",
}


# The five training patterns settle long after they were ordered.
SETTLING = [4, 4.2, 4.4, 4.6, 4.8]


@pytest.mark.parametrize(
    ("policy", "starts"),
    [("wait", [17.05]), ("bridge", [2, *SETTLING, 12, 17.05]), ("eager", [*SETTLING, 12])],
)
def test_each_policy_starts_on_the_grid_and_cuts_segments_at_each_change(policy, starts):
    segments = events(SLOW | {"data.policy": policy}, "data.segment")
    assert [segment["start_ns"] / 1e6 for segment in segments] == starts


def test_where_the_time_went():
    measured = means(SLOW)
    spent = [50 * measured[f"{part}_share"] for part in BUDGET_PARTS]
    assert spent == pytest.approx([1, 3, 1 + 3 + 5.01, 4, 32.95, 0.04])
    assert measured["control_delay"] == pytest.approx(11e-3)


def test_each_iteration_costs_airtime():
    values = {"drops": 3, "beamforming.method": "gradient", "beamforming.max_iterations": 4}
    measured = means(values | {"bs.iteration_time": "1 ms"})
    assert measured["iterations"] == 4
    assert measured["data_share"] == pytest.approx(0.932 - 0.08)


def test_the_block_end_abandons_the_optimiser():
    values = ONE | {"beamforming.method": "ao", "bs.iteration_time": "30 ms", "blocks": 2}
    assert moments(values, "bs.iteration", "bs.design") == [
        ("bs.iteration", 31), ("bs.iteration", 81),
    ]  # fmt: skip


@pytest.mark.parametrize(("loss", "retries"), [(0.4, 0), (0.6, 2)])
def test_late_share_is_the_chance_of_losing_every_try(loss, retries):
    values = TINY | {"backhaul.loss": loss, "backhaul.retries": retries, "drops": 40, "blocks": 50}
    samples = run(values | {"backhaul.latency": "1 ms"}, samples=True).samples
    assert_mean(samples["late_share"], loss ** (retries + 1))
    assert_mean(samples["retransmissions"], sum(loss**n for n in range(1, retries + 1)))


def test_jitter_is_exponential():
    values = TINY | {"backhaul.latency": "1 ms", "backhaul.jitter": "2 ms", "backhaul.retries": 0}
    result = run(values | {"drops": 800}, samples=True)
    assert_mean(result.samples["control_delay"], 3e-3)
    for name, level in (("control_delay_median", 0.5), ("control_delay_p99", 0.99)):
        reached = 1 - np.exp(-(result.metrics[name].mean - 1e-3) / 2e-3)
        assert reached == pytest.approx(level, abs=4 * (level * (1 - level) / 1500) ** 0.5)


def test_measured_delays_are_drawn_from_the_file():
    Path("delays.csv").write_text("delay (ms)\n1\n1\n1\n7\n")
    values = TINY | {"backhaul.delays": "delays.csv", "backhaul.retries": 0, "drops": 300}
    delays = run(values, samples=True).samples["control_delay"]
    assert set(delays) == {1e-3, 7e-3}
    assert_mean(delays, 2.5e-3)


def test_an_early_timeout_queues_retries_and_duplicates_are_ignored():
    link = {"backhaul.rate": "24 kbit/s", "backhaul.timeout": "1 ms", "backhaul.latency": "1 ms"}
    logged = events(ONE | link, "backhaul.send", "backhaul.ack", "irs.discard")
    assert [(e["event"], e["t_ns"] / 1e6) for e in logged] == [
        ("backhaul.send", 1), ("backhaul.send", 5), ("backhaul.ack", 6), ("irs.discard", 10),
    ]  # fmt: skip
    assert (logged[1]["queued_ns"], logged[3]["reason"]) == (3_000_000, "duplicate")


def test_a_stale_message_crosses_into_the_next_block_and_is_discarded():
    (discard,) = events(ONE | {"backhaul.latency": "60 ms", "blocks": 2}, "irs.discard")
    assert (discard["block"], discard["for_block"], discard["reason"]) == (1, 0, "stale")


def test_bridge_follows_an_acknowledgement_that_crosses_into_the_next_block():
    values = QUICK | {"training.estimator": "perfect", "data.policy": "bridge", "blocks": 2}
    values |= {"backhaul.latency": "40 ms", "backhaul.ack_latency": "11 ms", "drops": 1}
    segments = {s["start_ns"] / 1e6: s["sinr"] for s in events(values, "data.segment")}
    # Only a precoder for the pattern that the surface really holds equalises the SINRs.
    assert segments[50][0] != pytest.approx(segments[50][1])
    assert segments[51][0] == pytest.approx(segments[51][1])


def test_a_slow_link_is_still_busy_in_the_next_block():
    values = ONE | {"backhaul.rate": "1.2 kbit/s", "blocks": 2}
    assert moments(values, "backhaul.send") == [("backhaul.send", 1), ("backhaul.send", 81)]


def test_the_uart_takes_its_published_time():
    scenario = linksim.Scenario.load("uart").set({"drops": 1, "beamforming.method": "com"})
    assert linksim.run(scenario).metrics["control_delay"].mean == pytest.approx(5.9e-3, abs=5e-6)


@pytest.mark.parametrize("name", preset_names())
def test_presets_run_and_say_what_is_sourced(name, cli):
    Path("mine.toml").write_text(cli("init", name).out)
    assert "Sourced" in Path("mine.toml").read_text()
    assert "Assumed" in Path("mine.toml").read_text()
    scenario = linksim.Scenario.load("mine.toml")
    assert scenario == linksim.Scenario.load(name)
    assert linksim.run(scenario.set({"drops": 1}), out="run").metrics["min_rate"].mean > 0
    assert check_log(Log("run"))["blocks"] == scenario.blocks


def test_the_beam_ages_as_j0_says():
    values = small_system() | {"irs.elements": 0, "training.estimator": "perfect", "users.noise": 5}
    values |= {"channel.doppler": 10, "drops": 100, "log.detail_blocks": 100}
    segments = events(values, "data.segment")
    for start in (0, 20, 38):
        chosen = [s for s in segments if s["start_ns"] == start * 10**6]
        kept = j0(2 * np.pi * 10 * (start * 1e-3 + chosen[0]["length_ns"] / 2e9)) ** 2
        assert_mean([s["sinr"][0] for s in chosen], 4 * kept + 1 - kept)


def test_ageing_spoils_training_too():
    values = QUICK | {"training.noise": 0, "training.estimator": "ls"}
    assert means(values)["nmse_cascaded"] < 1e-20
    assert means(values | {"channel.doppler": 50})["nmse_cascaded"] > 1e-3


times = st.one_of(
    st.sampled_from([0, 0, 1, 50_000, 100_000, 500_000, 1_000_000, 2_000_000]),
    st.integers(0, 3_000_000),
).map(lambda ns: f"{ns} ns")
TIMINGS = st.fixed_dictionaries(
    {"data.policy": st.sampled_from(POLICIES), "seed": st.integers(0, 99)},
    optional={
        **dict.fromkeys(("bs.processing_time", "bs.iteration_time", "irs.switch_time"), times),
        **dict.fromkeys(("backhaul.latency", "backhaul.jitter", "backhaul.ack_latency"), times),
        "backhaul.timeout": st.sampled_from(["1 ns", "100 us", "500 us", "3 ms"]),
        "backhaul.rate": st.sampled_from([2e4, 96e3, 96e4]),
        "backhaul.loss": st.sampled_from([0.5, 1]),
        "backhaul.retries": st.integers(0, 5),
        "training.guard": st.sampled_from(["30 us", "100 us", "300 us"]),
        "training.estimator": st.just("perfect"),
        "beamforming.method": st.just("gradient"),
        "irs.elements": st.just(0),
        "channel.doppler": st.just(30),
        "frame.coherence_time": st.just("2.013 ms"),
    },
)


@settings(max_examples=50)
@given(TIMINGS)
def test_any_timing_ends_and_passes_the_audit(timing):
    values = QUICK | {"frame.coherence_time": "2 ms", "drops": 1, "blocks": 4} | timing
    with tempfile.TemporaryDirectory() as folder:
        run(values, out=folder)
        assert check_log(Log(folder))["detailed_blocks"] == 4
