"""The output of ping and its kin, read by field name and held against its own totals."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import notes, read_delays

from linksim import InputError

LOST = np.nan


def read(lines, name="d.txt", **keys):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_delays(name, **keys)


def answer(sequence, time):
    return f"64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=57 time={time} ms"


LINUX = "PING host (192.0.2.1) 56(84) bytes of data."
MACOS = "PING host (192.0.2.1): 56 data bytes"
PINGS = [
    ([LINUX, answer(2, 12.0), answer(4, 14), answer(4, 15) + " (DUP!)", "",
      "--- host ping statistics ---",
      "5 packets transmitted, 2 received, +1 duplicates, 60% packet loss, time 4005ms",
      "rtt min/avg/max/mdev = 12.0/13.0/14.0/1.0 ms"], [LOST, 12, LOST, 14, LOST]),
    ([LINUX, "[1700000000.1] " + answer(1, 12), "no answer yet for icmp_seq=2",
      "From 192.0.2.9 icmp_seq=2 Destination Host Unreachable", answer(3, 14)], [12, LOST, 14]),
    ([MACOS, answer(0, 12), "Request timeout for icmp_seq 1", "ping: sendto: No route to host",
      "Request timeout for icmp_seq 2", answer(1, 2100), answer(3, 14)], [12, 2100, LOST, 14]),
    ([answer(65535, 12), answer(1, 14)], [12, LOST, 14]),
    ([answer(1, 12), answer(2, 13), answer(1, 14), MACOS, answer(1, 15)], [12, 13, 14, LOST, 15]),
    ([answer(7, 12), answer(8, 14)[:-6]], [12]),
    (["", "Pinging 192.0.2.1 with 32 bytes of data:", "Request timed out.",
      "Reply from 192.0.2.1: bytes=32 time=12ms TTL=57",
      "Reply from 192.0.2.9: Destination host unreachable.",
      "Reply from 192.0.2.1: bytes=32 time<1ms TTL=57", "", "Ping statistics for 192.0.2.1:",
      "    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),",
      "Approximate round trip times in milli-seconds:",
      "    Minimum = 0ms, Maximum = 12ms, Average = 6ms"], [LOST, 12, LOST, 1]),
    (["Pinging ::1 with 32 bytes of data:", "Reply from ::1: time=12ms"], [12]),
    (["Ping wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:",
      "Zeitüberschreitung der Anforderung.",
      "Antwort von 192.0.2.1: Bytes=32 Zeit=12ms TTL=57"], [LOST, 12]),
]  # fmt: skip


TEN = [answer(n, 3) for n in range(1, 11)]
CLOSING = "10 packets transmitted, 10 received, +1 duplicates, 0% packet loss, time 9012ms"
IRTT = [
    "[192.0.2.1:2112] [Connected] connection established",
    "seq=1 rtt=12ms rd=4ms sd=8ms ipdv=n/a",
    "DUP! seq=1",
    "seq=3 rtt=14ms rd=5000\u00b5s sd=9ms ipdv=2ms",
    "seq=2 rtt=1.03s rd=30ms sd=1s ipdv=n/a (LATE)",
    "                RTT    12ms   352ms    14ms   1.03s   587ms",
    "         send delay     8ms   339ms     9ms      1s   572ms",
    "      receive delay     4ms    13ms     5ms    30ms  14.7ms",
    "   packets sent/received: 5/3 (40.00% loss)",
    " server packets received: 4/5 (20.00%/25.00% loss up/down)",
    "     bytes sent/received: 300/180",
]
FPING = [
    "192.0.2.1 : [0], timed out (NaN avg, 100% loss)",
    "[1700000000.1] 192.0.2.1 : [1], 64 bytes, 3.10 ms (3.10 avg, 50% loss)",
    "192.0.2.1 : duplicate for [1], 64 bytes, 9.00 ms",
    "192.0.2.1 : [2], 64 bytes, 4.10 ms (3.60 avg, 33% loss)",
    "192.0.2.1 : xmt/rcv/%loss = 4/2/50%, min/avg/max = 3.10/3.60/4.10",
]
TWPING = [
    "seq_no=0          fwd_delay=-200 ms bck_delay=208 ms delay=8 ms proc_delay=0.1 ms\t(err=1 ms)",
    "seq_no=1          *LOST*",
    "seq_no=2          fwd_delay=-199 ms bck_delay=209 ms delay=10 ms proc_delay=1 ms\t(err=1 ms)",
    "3 sent, 1 lost (33.333%), 0 send duplicates, 0 reflect duplicates",
]
OWPING = ["seq_no=0 *LOST*", "seq_no=1 delay=1.2e+01 ms\t(sync, err=9 ms)", "3 sent, 2 lost (67%)"]
READINGS = [
    *((lines, {}, expected, True) for lines, expected in PINGS),
    ([*TEN, answer(10, 9)], {}, [3] * 10, True),
    ([*TEN, answer(10, 9), CLOSING], {}, [3] * 10, True),
    ([*TEN[:4], answer(1, 9), *TEN[4:], CLOSING], {}, [3] * 10, True),
    ([*TEN[:3], *TEN[:2]], {}, [3] * 5, True),
    (["len=46 ip=192.0.2.1 ttl=64 id=0 flags=SA seq=0 win=512 rtt=0.3 ms"], {}, [0.3], True),
    (IRTT, {}, [LOST, 12, 1030, 14, LOST], True),
    (IRTT[1:] * 2, {}, [LOST, 12, 1030, 14, LOST] * 2, True),
    (IRTT, {"column": "rd"}, [LOST, 4, 30, 5, LOST], False),
    (IRTT, {"column": "sd"}, [LOST, 8, 1000, 9, LOST], False),
    (FPING, {}, [LOST, 3.1, 4.1, LOST], True),
    (["\x1b[32m" + FPING[0] + "\x1b[0m", *FPING[1:]], {}, [LOST, 3.1, 4.1, LOST], True),
    (TWPING, {}, [8, LOST, 10], True),
    (TWPING, {"column": "bck_delay"}, [208, LOST, 209], False),
    (OWPING, {}, [LOST, 12, LOST], False),
]


@pytest.mark.parametrize(("lines", "keys", "expected", "round_trips"), READINGS)
def test_probes(lines, keys, expected, round_trips):
    found = read(lines, **keys)
    np.testing.assert_allclose(1e3 * found.seconds, expected)
    assert ("backhaul.delays_scale = 0.5" in " ".join(found.notes)) == round_trips
    assert "= 0.5" not in notes({"backhaul.delays": "d.txt", "backhaul.delays_scale": 0.5})


def cyclictest(rows, total, mean, longest, overflows):
    return [
        "# /dev/cpu_dma_latency set to 0us", "# Histogram", *rows, f"# Total: {total}",
        f"# Avg Latencies: {mean}", f"# Max Latencies: {longest}",
        f"# Histogram Overflows: {overflows}", "# Histogram Overflow at cycle number:",
    ]  # fmt: skip


ONE_CORE = cyclictest(["000004 000000", "000005 000900"], "000900", "00504", "09000", "00100")
CORES = ["000004 000010\t000000", "000006 000030\t000040"], "040 040", "005 006", "006 006", "0 0"
SUMMED = [f"{row}\t{total}" for row, total in zip(CORES[0], (10, 70), strict=True)]
HISTOGRAMS = [
    (ONE_CORE, {}, 504.5),
    (ONE_CORE, {"column": 1, "counts": 2, "unit": "ns"}, 0.5045),
    (cyclictest(["000005 999999"], "999999", "00005", "70000", "00001"), {}, 5.069995),
    (cyclictest(*CORES), {}, 5.75),
    (cyclictest(*CORES), {"counts": 2}, 5.5),
    (cyclictest(SUMMED, "040 040 080", "005 006", "006 006 006", "0 0 0"), {}, 5.75),
]


@pytest.mark.parametrize(("lines", "keys", "microseconds"), HISTOGRAMS)
def test_cyclictest_keeps_the_mean_that_it_states(lines, keys, microseconds):
    assert 1e6 * read(lines, **keys).mean == pytest.approx(microseconds)


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        (["seq_no=1 delay=-0.1 ms (sync, err=9 ms)"], {}, "line 1.*negative delay"),
        (["seq_no=1 delay=2 ms (unsync)", "seq_no=2 delay=-0.1 ms (unsync)"], {}, "line 2.*negat"),
        (["seq=1 rtt=-20\u00b5s rd=250ms"], {}, "negative rtt"),
        (TWPING, {"column": "fwd_delay"}, "negative fwd_delay"),
        (IRTT, {"column": "ipdv"}, "one of rtt, sd, rd"),
        (["seq=0 rtt=2ms rd=n/a", "seq=1 rtt=2ms rd=1ms"], {"column": "rd"}, "answer with no rd"),
        ([*TEN[:6], CLOSING], {}, "10 answers came, but its lines give 6"),
        ([LINUX, CLOSING], {}, "10 answers came, but its lines give 0"),
        ([*TEN, "8 packets transmitted"], {}, "8 probes were sent, but its lines give 10"),
        ([*TEN, CLOSING, "rtt min/avg/max/mdev = 3/7.000/9/1 ms"], {}, "is 7 ms.*give 3 ms"),
        ([line.replace("352ms", "100ms") for line in IRTT], {}, "is 100 ms.*give 352 ms"),
        ([*FPING[:2], FPING[3].replace(".1 ", ".2 ")], {}, "2 hosts"),
        ([LINUX, "4 packets transmitted, 0 received, 100% packet loss"], {}, "no probe.*answered"),
        ([MACOS, "Request timeout for icmp_seq 0"], {}, "no probe in it was answered"),
        (
            ["Request timed out.", "Packets: Sent = 1, Received = 0, Lost = 1 (100% loss),"],
            {},
            "no pr",
        ),
        (FPING[:1], {}, "fping, and no probe"),
        ([TEN[0], "\0" * 40 + TEN[1]], {}, "NUL byte in line 2"),
        (TEN, {"column": 2}, "ping's output"),
        ([TEN[0], "999999999 packets transmitted"], {}, "limit of 10,000,000 probes"),
        ([line for line in ONE_CORE if "Avg" not in line], {}, "100 delays lie past.*900 within"),
        ([line for line in ONE_CORE if "Overflows" not in line], {}, "is 504 .s.*give 5 .s"),
        (cyclictest(CORES[0][:1], *CORES[1:]), {}, "40 delays, but its lines give 10"),
        (ONE_CORE * 2, {}, "several runs"),
    ],
)
def test_refusals_give_the_cause(lines, keys, message):
    with pytest.raises(InputError, match=message):
        read(lines, **keys)


def test_with_its_totals_no_missing_or_doubled_line_changes_the_share_lost():
    rng, accepted = random.Random(1), 0
    for index in range(300):
        lines, closing, share = rng.choice(
            [(TEN, [CLOSING], 0), (IRTT[1:5], IRTT[5:], 0.4), (FPING[:4], FPING[4:], 0.5)]
        )
        lines, place = list(lines), rng.randrange(len(lines))
        lines[place : place + rng.randrange(2)] = rng.choices(lines, k=rng.randrange(2))
        with contextlib.suppress(InputError):
            assert np.isnan(read(lines + closing, f"d{index}").seconds).mean() == share
            accepted += 1
    assert accepted > 100


def test_mutated_and_cut_off_output_gives_a_value_or_our_own_error():
    rng, accepted = random.Random(0), 0
    for index in range(1000):
        lines, keys, *_ = rng.choice(READINGS + 2 * HISTOGRAMS)
        text = list("\n".join(lines))
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text[place : place + rng.randrange(2)] = rng.choice(
                [*" \n\t,=-.09e\u0663", "ms", "e+99"]
            )
        cut = "".join(text[: rng.choice([None, rng.randrange(len(text))])])
        with contextlib.suppress(InputError):
            assert 0 <= read([cut], f"d{index}", **keys).mean <= 1e4
            accepted += 1
    assert accepted > 300
