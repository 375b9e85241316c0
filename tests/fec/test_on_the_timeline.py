"""The real code and its model in whole runs."""

import json

import numpy as np
import pytest
from helpers import audited, events, means, notes, run

import linksim
from linksim.fec.mcs import MCS
from linksim.scenario.derived import kernel_groups
from linksim.trace.check import check_log
from linksim.trace.reader import Log

CODES = "ldpc", "ldpc-model"
both_codes = pytest.mark.parametrize("code", CODES)
# A block is one slot of 600 uses.
LINK = {"bs.antennas": 1, "bs.power": 1, "irs.elements": 0, "users": {"count": 1, "noise": 1}}
LINK |= {"frame": {"bandwidth": 6e5, "symbol_time": 1e-4, "coherence_time": 1e-3}}
LINK |= {"training.estimator": "perfect", "link.slot_symbols": 10, "drops": 1, "blocks": 40}
FIXED = {"link.adaptation": "fixed", "link.mcs": 13}
SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 2, "blocks": 2}
SMALL |= {"frame.coherence_time": "5 ms", "frame.bandwidth": "333 kHz"}
SMALL |= {"beamforming.method": "gradient", "link.adaptation": "outer-loop", "link.retries": 2}
PACKETS = {"traffic": {"model": "poisson", "interval": "1 ms", "deadline": "3 ms"}}


def over(direct, code, **more):
    def source(rng, drop):
        return direct, np.zeros((direct.shape[-1], 0)), np.zeros((direct.shape[-2], 0))

    return LINK | {"channel.source": source, "link.code": code} | more


def white(snr_db):
    return np.full((1, 1), 10 ** (snr_db / 20))


@pytest.mark.parametrize(
    ("shape", "more", "snr_db"),
    [
        (np.ones((1, 1)), {}, 6.15),
        (np.sqrt(-np.log((np.arange(8) + 0.5) / 8))[:, None, None], {"frame.subbands": 8}, 8.2),
    ],
    ids=["white", "selective"],
)
def test_the_model_is_within_0_3_db_of_the_real_code(shape, more, snr_db):
    def bler(code, snr_db):
        values = over(shape * white(snr_db), code, **FIXED, **more) | {"blocks": 300}
        return means(values)["bler"]

    assert bler("ldpc", snr_db + 0.3) < bler("ldpc-model", snr_db) < bler("ldpc", snr_db - 0.3)
    assert bler("ideal", snr_db - 0.3) < 0.01


@both_codes
def test_goodput_leaves_out_the_crcs(code):
    found = means(over(white(30), code, **FIXED) | {"frame.bandwidth": "6 MHz", "blocks": 2})
    assert found["sum_goodput"] == (6000 * 4 * 490 // 1024 - 24 - 2 * 24) / 6000


@both_codes
def test_a_second_try_adds_to_the_first(code):
    found = means(over(white(3), code, **FIXED) | {"link.retries": 1})
    assert (found["bler"], found["sum_goodput"]) == (1, pytest.approx((1148 - 16) / 1200))


@both_codes
def test_nothing_is_decoded_from_silence(code):
    values = over(np.resize([0.0, 30], 40)[:, None, None] + 1e-9, code, **FIXED)
    assert means(values)["bler"] == 0.5


def test_real_interference_is_the_other_stream_s_symbols():
    """QPSK that is 2.6 dB weaker and in phase never flips a sign, though Gaussian noise would."""
    rows = np.linalg.cholesky([[1, 0.74], [0.74, 1]]) * 1e3
    more = {"bs.antennas": 2, "users.count": 2, "beamforming.precoder": "mrt", "link.mcs": 9}
    real, model = (means(over(rows, code, **FIXED | more))["bler"] for code in CODES)
    assert (real, model > 0.5) == (0, True)


@both_codes
def test_adaptation_takes_the_highest_mcs_that_meets_the_target(code):
    values = over(white(12), code, blocks=1) | {"link.adaptation": "margin", "link.margin": "3 dB"}
    (sent,) = events(values | {"link.target_bler": 0.01}, "link.send")
    fixed = over(white(9), "ldpc-model", blocks=1, **FIXED)
    risks = [
        events(fixed | {"link.mcs": sent["mcs"] + up}, "link.decode", out=f"up{up}")[0]["risk"]
        for up in (0, 1)
    ]
    assert risks[0] <= 0.01 < risks[1]


def test_the_ideal_code_takes_an_mcs_for_its_rate():
    assert means(over(white(30), "ideal", **FIXED))["sum_goodput"] == pytest.approx(MCS[13].rate)


@both_codes
@pytest.mark.parametrize(
    "feature",
    [
        PACKETS | {"channel.doppler": 50, "data.policy": "bridge", "backhaul.latency": "1.3 ms"},
        PACKETS | {"scheduling.policy": "queue-weighted", "link.feedback_time": "1 ms"},
        {"frame.subbands": 3, "irs.kind": "active", "irs.amplifier_power": "1 uW"},
        {"protocol.name": "tracking", "channel.doppler": 9, "energy.bs": 1},
        {"protocol.name": "beam-sweep", "protocol.beams": 4, "link.slot_symbols": 17},
        {"protocol.name": "two-timescale", "frame.bandwidth": None},
    ],
)
def test_codes_work_with_the_other_features(code, feature):
    values = SMALL | {"link.code": code, "users.noise": "-90 dBm"} | feature
    assert audited(values).metrics["sum_goodput"].mean >= 0
    assert any(event["event"] == "link.decode" for event in linksim.read_log("run"))


@pytest.mark.parametrize(
    ("code", "field", "value", "message"),
    [
        ("ldpc", "risk", 0.5, "does not suit"),
        ("ldpc-model", "risk", 0.4, "segments give"),
        ("ldpc", "bits", 1140, "more than its rate"),
    ],
)
def test_the_audit_sees_a_changed_codeword(code, field, value, message, tmp_path):
    run(over(white(0), code, blocks=1, **FIXED), out="run")
    log = tmp_path / "run/events.jsonl"
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    next(line for line in lines if line["event"].startswith("link.") and field in line)[field] = (
        value
    )
    log.write_text("".join(json.dumps(line) + "\n" for line in lines))
    with pytest.raises(linksim.LinksimError, match=message):
        check_log(Log("run"))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"link.rate": 2}, "set link.mcs in place of link.rate, such as 13"),
        ({"link.rate": 2, "link.mcs": 3}, "both set"),
        ({"link.mcs": 29}, "28"),
        ({"link.mcs": 9, "frame.bandwidth": None}, "10 channel uses are too few"),
        ({"link.mcs": 9, "frame.bandwidth": "1 GHz"}, "past the limit of 262,144"),
    ],
)
def test_what_the_code_cannot_send_is_refused(values, message):
    with pytest.raises(linksim.InputError, match=message):
        linksim.Scenario(LINK | {"link.code": "ldpc", "link.adaptation": "fixed"} | values)


def test_notes_name_what_a_real_code_leaves_out():
    values = SMALL | {"link.code": "ldpc", "link.gap": "2 dB", "frame.bandwidth": None}
    assert "no effect: link.gap." in notes(values)
    assert "too few for any MCS below 19" in notes(values)


def test_only_the_real_code_needs_its_kernels():
    groups = [kernel_groups(linksim.Scenario(SMALL | {"link.code": c})) for c in ("ideal", *CODES)]
    assert ["ldpc" in each for each in groups] == [False, True, False]
