"""Delay traces as measuring tools write them."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, folder_bytes, notes, read_delays, run

import linksim
from linksim import InputError

LOST = np.nan


def saved(text, name="d.txt"):
    Path(name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return name


def milliseconds(text, **keys):
    return 1e3 * read_delays(saved(text), **keys).seconds


TABLES = [
    "seq,rtt (ms),jitter (ms) / 1,12.0,0.3 / 2,14.0,0.5",
    "jitter_ms,RoundTripTimeMs / 0.3,12 / 0.5,14",
    "ping_id;Ping [ms];Jitter [ms] / 1;12;1 / 2;14;3",
    "delay_std_ms,owd_us / 1,12000 / 3,14000",
    "lat,lon,lat_ms / 48.1,11.5,12 / 48.2,11.6,14",
    "delay variation (ms),response time (s) / 1,0.012 / 2,0.014",
    "# delay no. 2 ms / 12,0 / 14,0",
    "freq,delay (ms) / 3.5,12 / 3.5,14",
    '"delay_ms" / "1"\t12 / "2"\t14',
    '"delay_ms" "x" / "a" 12 1 / "b" 14 1',
    "delay_ms / 1;12 / 2;14",
    "scheduler,delay_ms / max-min,12 / max-min,14",
    "count,delay (ms) / 1,12 / 2,14",
    "freq (GHz),delay (ms) / 3.5,12 / 3.5,14",
    "seq delay(ms) cell / 1 12 5C42 / 2 14 5C42",
    "  seq   rtt (ms)   jitter (ms) /     1       12.0        0.3 /   100       14.0       10.5",
    "Packet number   One way delay (ms) / -------------   ---- / 1   12 / 2   14",
    "seq delay / 1 12 ms / 2 14 ms",
    "seq delay_ms / 1 12,0 / 2 14,0",
    "when delay_ms / 2024-01-01 10:00:00 12 / 2024-01-01 10:00:01 14",
    "seq\t\tdelay_ms\tok / 10000001\t12\t\t1 / 10000002\t14\t\t1",
    "# 2 probes, every 1 s / # seq rtt_ms / # ---- / 1 12 / # restarted / 2 14  # slow, again",
    "% MATLAB / % delay in ms / 12 / 14",
    "// unit: us / n,delay / 1,12000 / n,delay / 2,14000",
    "n,delay (ms) / -,- / 1,12 / 2,14",
    "n;delay_ms;x / [-];[-];(dBm) / 1;12;1 / 2;14;1",
    "n;delay (ms) / 1;12.000 / 2;14.000",
    'n,"delay / (ms)",remark / 1,12,"slow, / ""very"" / 3,99,x" / 2,14,"a / b"',
    'n,delay (ms),size / 1,12,5" / 2,14,7"',
    "| n | delay (ms) | / |---|---| / | 1 | 12 | / | 2 | 14 |",
]


@pytest.mark.parametrize("text", TABLES)
def test_tables(text):
    assert milliseconds(text) == pytest.approx([12, 14])


@pytest.mark.parametrize(
    "header",
    ["latency_us_avg", "us_latency", "LatencyUs", "avgLatencyUsP99", "RTTus", "latency.usec.mean",
     "delay-µs-p50", "latency in microseconds (avg)", "LATENCY_MICROS", "delay/us", "delay {us}",
     "latency_us_1s", "user's delay [us] over 10 s", "S1 delay_us", "micro seconds of delay",
     r"Delay ($\mu$s)"],
)  # fmt: skip
def test_a_unit_may_stand_anywhere(header):
    assert read_delays(saved(f"{header} / 0.5 / 0.7")).mean == pytest.approx(0.6e-6)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1 12 0.3 / 2 14 0.5", {"column": 2, "unit": "ms"}),
        ("1,12000 / 2,14000", {"column": "2", "unit": "microseconds"}),
        ("t,Up Link (ms),down (ms) / 1,12,3 / 2,14,5", {"column": "uplink"}),
        (",0 / 0,12 / 1,14", {"column": 2, "unit": "ms"}),
        ("rtt (ms) / 24 / 28", {"scale": 0.5}),
        ("delay (ticks) / 12 / 14", {"unit": "ms"}),
        ("delay (ms),count / 12,900 / 14,90", {"counts": 0}),
    ],
)
def test_keys_say_what_the_file_does_not(text, keys):
    assert milliseconds(text, **keys) == pytest.approx([12, 14])


@pytest.mark.parametrize(
    "text",
    [
        "n,delay (ms) / 1,12 / 2, / 3,14",
        "n,delay (ms),x / 1,12,1 / 2,NaN,1 / 3,14,1",
        'delay (ms) / 12 / "" / 14',
        "delay (ms) / 12 / Request timed out. / 14",
        "n delay_ms x / 1 12 1 / 2 timeout / 3 14 1",
        "n delay_ms / 1 12 / 2 / 3 14",
        "n;delay (ms);status / 1;12;ok / 2;1000;timeout / 3;14;ok",
        "rtt_ms,status / 12,Success / 0,DestinationHostUnreachable / 14,Success",
        "seq=0 rtt=12000\u00b5s ipdv=3ms / seq=2 rtt=0.014s rd=7ms",
        "seq_no=0 delay=1.2e+01 ms (sync) / seq_no=1 *LOST* / seq_no=2 delay=1.4e+01 ms (sync)",
        "12 ms / #N/A / 14 ms",
    ],
)
def test_lost_packets(text):
    np.testing.assert_allclose(milliseconds(text), [12, LOST, 14])
    assert "33.3% of its packets were lost" in notes({"backhaul.delays": "d.txt"})


def test_a_first_packet_may_be_lost_and_zeros_get_a_note():
    found = milliseconds("time,rtt_ms,test / 10:00:00,,ping / 10:00:01,0,ping / 10:00:02,3,ping")
    np.testing.assert_allclose(found, [LOST, 0, 3])
    assert "1 of its delays are exactly 0" in notes({"backhaul.delays": "d.txt"})


HISTOGRAM = "delay (ms),count / 1,900 / 2,90 / 50,10"


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (HISTOGRAM, {}, r"histogram.*1 'delay \(ms\)', 2 'count'.*delays_counts = 2"),
        ("latency_ms,Frequency / 2,900 / 1,90 / 5,1", {}, "delays_counts = 2"),
        ("packets delay_ms / 5 1 / 90 2 / 3 3", {}, "delays_counts = 1"),
        ("3.0\t5 / 3.1\t39 / 3.2\t7", {"column": 1, "unit": "ms"}, "delays_counts = 2"),
        (
            "3.0\t5 / 3.1\t39 / 3.2\t7",
            {},
            "1 '3.0', 2 '5'.*delays_column.*delays_unit.*delays_counts",
        ),
        ("delay (ms),cdf / 1,0.5 / 2,1", {}, "cumulative"),
        ("delay_ms,F(x) / 1,0.5 / 1,0.6 / 2,0.9 / 100,1.0", {}, "cumulative"),
        ("delay_ms,probability / 1,50 / 2,90 / 100,100", {"counts": 2}, "cumulative"),
        ("latency_ms,count / 2,50 / 1, / 9,1000 / 3,5", {}, "delays_counts = 2"),
        ("# timestamps in ns / ts,latency / 1,20", {}, "does not say its unit"),
        ("Delay (?s) / 20", {}, "may have lost"),
        ("1.5,2.5,3.5", {}, "one on each line"),
        (HISTOGRAM, {"counts": 2, "order": "recorded"}, "row for each packet"),
        (HISTOGRAM, {"counts": 1, "column": 1}, "own column"),
        (HISTOGRAM + " / 60,-1", {"counts": 2}, "line 5.*count of 0 or more"),
        ("ul_delay_ms,dl_delay_ms / 1,2", {}, "1 'ul_delay_ms', 2 'dl_delay_ms'.*delays_column"),
        ("n,delay_ms / 1,2", {"column": "rtt"}, "names no column.*'delay_ms'"),
        ("n,delay_ms / 1,2", {"column": 3}, "names no column"),
        ("time (s),delay / 1,0.5 / 2,7", {}, "does not say its unit"),
        ("# every 1 s / delay / 5", {}, "does not say its unit"),
        ("delay (0.1 ms) / 5", {}, "one plain unit"),
        ("delay_10us / 0.5", {}, "one plain unit"),
        ("delay_cycles / 0.5", {}, "no unit of s"),
        ("n delay_ms x / 1 12 1 / 2 1 / 3 14 1", {}, "line 3.*2 of 3 cells"),
        ("n,delay_ms / 1,12 / end of test", {}, "line 3"),
        ("delay_us / 1 500 / 2 500", {}, "line 2"),
        ("delay (ms) / NaN", {}, "only lost packets"),
        ("n;delay (us) / 1;1.520 / 2;980", {}, "line 2.*'1.520' may mark decimals or thousands"),
        ("delay (us) / 980 / 1.520", {}, "line 3.*decimals or thousands"),
        ("delay (us);count / 1;1.200 / 2;90", {"counts": 2}, "decimals or thousands"),
        ("delay (us) / 1,250.5", {}, "line 2.*nothing between the thousands"),
        ("n;delay (us) / 1;1.250,5", {}, "line 2.*nothing between the thousands"),
        ("n,delay (us) / 1,1,250.5", {}, "line 2.*nothing between the thousands"),
        ('n,x,delay_ms / 1,"a / b",12 / 2,c,oops', {}, "line 4"),
    ],
)
def test_refusals_show_the_columns_and_the_keys(text, keys, message):
    with pytest.raises(InputError, match=message):
        read_delays(saved(text), **keys)


def arrivals(values):
    """Each drop's delays in ms, with NaN for a lost message."""
    values = (
        QUICK
        | {"backhaul.retries": 0, "frame.coherence_time": "100 ms", "frame.symbol_time": "1 ms"}
        | values
    )
    result, delays = audited(values), []
    for event in linksim.read_log("run"):
        if event["event"] == "backhaul.send":
            sent = event["t_ns"]
        elif event["event"] in ("backhaul.deliver", "backhaul.lost"):
            delays.append((event["t_ns"] - sent) / 1e6 if "deliver" in event["event"] else LOST)
    return np.reshape(delays, (result.drops, -1))


def test_a_histogram_is_drawn_by_its_counts():
    keys = {
        "backhaul.delays": saved(HISTOGRAM + " / 60,0 / lost,250"),
        "backhaul.delays_counts": "count",
    }
    assert "mean of 1.58 ms" in notes(keys)
    drawn = arrivals(keys | {"drops": 1, "blocks": 300}).ravel()
    assert 60 not in drawn
    assert_mean(drawn == 1, 900 / 1250)
    assert_mean(np.isnan(drawn), 250 / 1250)


def test_the_recorded_order_keeps_bursts_on_any_workers():
    trace = [1, 2, 3, LOST, LOST, 6, 7]
    keys = {"backhaul.delays": saved("delay (ms) / " + " / ".join(map(str, trace)))}
    keys |= {"backhaul.delays_order": "recorded", "blocks": 9, "drops": 8}
    drops = np.nan_to_num(arrivals(keys)).tolist()
    rotations = [np.resize(np.roll(np.nan_to_num(trace), shift), 9).tolist() for shift in range(7)]
    assert len({rotations.index(drop) for drop in drops}) > 2
    for workers in (1, 2):
        run(QUICK | keys, out=f"on{workers}", workers=workers)
    assert folder_bytes("on1") == folder_bytes("on2")


def test_mutated_and_cut_off_files_give_a_value_or_our_own_error():
    rng, read = random.Random(0), 0
    texts = [*TABLES, HISTOGRAM]
    for index in range(1200):
        text = list(rng.choice(texts).replace(" / ", "\n"))
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text[place : place + rng.randrange(2)] = rng.choice(
                [*' \n\t,;"#(-.9e²', "ms", "nan", "1e99"]
            )
        name = saved("".join(text[: rng.choice([None, rng.randrange(len(text))])]), f"d{index}")
        keys = rng.choice([{}, {}, {"counts": 2}, {"column": 2, "unit": "ms"}])
        with contextlib.suppress(InputError):
            assert 0 <= read_delays(name, **keys).mean <= 1e4
            read += 1
    assert read > 100
