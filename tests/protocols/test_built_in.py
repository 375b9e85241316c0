"""The protocols that ship with linksim."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, ROOT, UNAIDED, assert_mean, audited, means, run, small_system

import linksim
from linksim import InputError, Scenario
from linksim.protocols.from_scenario import CLASSES
from linksim.scenario.protocols import BUILT_IN
from linksim.trace.audit.scripts import OWN_RULES

BUSY = QUICK | {
    "blocks": 4,
    "protocol.period": 2,
    "frame.coherence_time": "10 ms",
    "channel.doppler": 10,
    "bs.processing_time": "130 us",
    "bs.iteration_time": "20 us",
    "irs.switch_time": "10 us",
    "training.guard": "10 us",
    "backhaul.jitter": "3 ms",
    "backhaul.loss": 0.3,
    "backhaul.rate": 1e5,
}
VARIANTS = [
    {"data.policy": "wait"},
    {"data.policy": "bridge"},
    {"data.policy": "eager"},
    {"irs.elements": 0},
    {"irs.elements": 12, "irs.rows": 2, "irs.group_size": 3, "irs.phase_bits": 1},
    {"irs.min_amplitude": 0.2, "training.estimator": "perfect"},
    {"bs.processing_time": "9.95 ms"},
]


def test_each_has_its_class_and_its_rules():
    assert list(BUILT_IN) == list(CLASSES) == list(OWN_RULES)


def test_they_use_only_what_a_users_may():
    for path in (ROOT / "linksim/protocols").glob("*.py"):
        source = path.read_text()
        assert not re.search(r"\bbs\._", source)
        if path.stem not in ("base", "from_scenario"):
            inner = set(re.findall(r"^from linksim\.(?!phy)\S+ import (.*)", source, re.MULTILINE))
            assert inner <= {"Protocol", "BaseStation", "Steps"}


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("name", UNAIDED)
def test_every_protocol_passes_the_audit(name, variant):
    metrics = audited(BUSY | variant | {"protocol.name": name}).metrics
    shares = [m.mean for key, m in metrics.items() if key.endswith("_share") and key[:4] != "late"]
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("name", UNAIDED)
@pytest.mark.slow
def test_the_log_tools_serve_every_protocol(name, cli):
    audited(BUSY | {"protocol.name": name, "data.policy": "bridge", "frame.symbol_time": 8123e-9})
    for command in ("log show", "log stats", "log timeline --block 1", "log export", "report"):
        assert cli(*command.split(), "run").code == 0
    reached = {}
    for entry in json.loads(Path("run/trace.json").read_text())["traceEvents"]:
        if entry["ph"] == "X":
            track = entry["pid"], entry["tid"]
            start, length = int(1000 * entry["ts"]), int(1000 * entry["dur"])
            assert start >= reached.get(track, 0)
            reached[track] = start + length


@pytest.mark.parametrize("name", ["two-timescale", "beam-sweep"])
def test_the_audit_holds_a_protocol_to_its_own_steps(name, cli):
    audited(BUSY | {"protocol.name": name})
    lines = Path("run/events.jsonl").read_text().splitlines(keepends=True)
    lines.remove(next(line for line in lines if "bs.compute" in line))
    Path("run/events.jsonl").write_text("".join(lines))
    assert cli("log", "check", "run").code == 1


def test_a_period_of_one_is_the_papers_protocol():
    assert means(BUSY | {"protocol.name": "two-timescale", "protocol.period": 1}) == means(BUSY)


def test_on_a_still_channel_one_clean_pilot_keeps_the_papers_sinr():
    still = QUICK | {"channel.doppler": 1e-9, "training.noise": 0, "backhaul.latency": "2 ms"}
    once, slow = means(still), means(still | {"protocol.name": "two-timescale", "blocks": 5})
    share = (once["data_share"] + 4 * (1 - 0.1 / 50)) / 5
    assert slow["data_share"] == pytest.approx(share)
    assert slow["min_rate"] == pytest.approx(once["min_rate"] * share / once["data_share"])


SWEEP = small_system() | {
    "protocol.name": "beam-sweep",
    "channel.direct.blocked": True,
    "training.noise": 0,
    "users.noise": 1,
    "bs.power": 1,
}


def test_the_best_of_orthogonal_beams_gains_the_harmonic_number():
    audited(SWEEP | {"protocol.beams": 10, "drops": 400})
    snrs = [e["sinr"][0] for e in linksim.read_log("run") if e["event"] == "data.segment"]
    assert_mean(snrs, 4 * 10 * sum(1 / n for n in range(1, 11)))


def test_a_beam_on_the_line_of_sight_gains_the_elements_squared():
    # The user's direction cosine is 0.8, which is the last of five beams'.
    place = {"irs.position": [30, 40], "users.positions": [[30 + 40, 40 - 30]], "irs.spacing": 0.3}
    sight = {"channel.irs_user.rician_factor": 1e12, "protocol.beams": 5, "drops": 1}
    rate = means(SWEEP | place | sight)["min_rate"]
    assert rate == pytest.approx(0.995 * np.log2(1 + 4 * 10**2), rel=1e-5)


@pytest.mark.parametrize(("beams", "bits"), [(1, 0), (16, 4), (17, 5)])
def test_a_sweep_sends_only_an_index(beams, bits):
    values = QUICK | {"protocol.name": "beam-sweep", "protocol.beams": beams, "backhaul.rate": 1e4}
    metrics = means(values)
    assert metrics["control_delay"] == pytest.approx((32 + bits) / 1e4)
    assert (metrics["nmse_cascaded"], metrics["retransmissions"]) == (None, 0)


def test_a_sweep_is_free_of_the_estimators_and_the_optimisers_limits():
    result = run({"protocol.name": "beam-sweep", "irs.elements": 1000, "drops": 1})
    assert (result.metrics["training_share"].mean, result.notes) == (pytest.approx(0.064), [])
    with pytest.raises(InputError, match=r"protocol\.beams = 300 takes 60 ms"):
        Scenario({"protocol.name": "beam-sweep", "protocol.beams": 300})


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ({"protocol.name": "beam-sweep"}, "no effect: beamforming.method"),
        ({"protocol.period": 3}, "no effect: protocol.period"),
        ({"protocol.name": "two-timescale", "blocks": 5}, "draws new fading"),
        ({"protocol.name": "two-timescale", "channel.doppler": 1}, "no multiple"),
    ],
)
def test_notes(values, note):
    (found,) = run(QUICK | values).notes
    assert note in found
