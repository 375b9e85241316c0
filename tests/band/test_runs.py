"""Whole runs on a wide band, with the other features."""

import numpy as np
import pytest
from helpers import LINKS, SIGMAS, assert_mean, audited, events, means, notes, run, sinrs
from scipy.special import erfc

import linksim
from linksim.trace.check import check_log
from linksim.trace.reader import Log

SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 2, "blocks": 2}
SMALL |= {"frame.coherence_time": "5 ms", "beamforming.method": "gradient"}
SMALL |= {"frame.bandwidth": "10 MHz"}
WIDE = {"frame.subbands": 4} | {f"channel.{link}.delay_spread": "100 ns" for link in LINKS}
ONE_PATH = {"frame.bandwidth": "1 GHz", "channel.direct.blocked": True}
PACKETS = {"link": {"adaptation": "outer-loop", "retries": 2, "gap": "1 dB"}}
PACKETS |= {"traffic": {"model": "poisson", "interval": "0.2 ms", "deadline": "3 ms"}}


class EveryFifth(linksim.Protocol):
    def patterns(self, block):
        return super().patterns(block) if block % 5 == 0 else None

    def serve(self, bs):
        if bs.block % 5 == 0:
            estimate = yield from bs.estimate((yield from bs.listen()))
            design = yield from bs.optimise(estimate)
            yield from bs.push(design.reflection)
        else:
            design = bs.precode((yield from bs.pilot()))
        bs.transmit(design)


FEATURES = {
    "plain": {},
    "joint": {"training.estimator": "joint", "training.subphases": 3, "data.policy": "bridge"},
    "slow": {"irs.switch_time": "70 us", "data": {"modulation": "16qam", "receiver": "genie"}},
    "faults": {"irs.phase_noise": "20 deg", "irs.group_size": 2, "irs.phase_bits": 2},
    "states": {"irs.states": [[1, 0], [0.7, 2], [0.8, 4]], "beamforming.objective": "sum-rate"},
    "active": {"irs.kind": "active", "irs.amplifier_power": "1 uW", "energy.bs": 1, **PACKETS},
    "active, ageing": {"irs.kind": "active", "irs.amplifier_power": "1 uW", "channel.doppler": 9},
    "star": {"irs.kind": "star", "channel.doppler": 9, "beamforming.precoder": "rzf"},
    "networks": {"irs.kind": "beyond-diagonal", "channel.doppler": 9, "irs.connected": 2},
    "site": {
        "irs.positions": [[0, 100], [30, 90]], "users.speed": 2, "channel.carrier": "3 GHz",
        "channel.direct": {"clear_time": "3 ms", "blocked_time": "3 ms", "rician_factor": 1},
    },
    "fair": {"scheduling.policy": "proportional-fair", "users.count": 5, "energy.bs": 1},
    "queues": {"scheduling.policy": "queue-weighted", "scheduling.streams": 1, **PACKETS},
    "beam-sweep": {"protocol.name": "beam-sweep", "protocol.beams": 4},
    "two-timescale": {"protocol.name": "two-timescale", "scheduling.policy": "round-robin"},
    "own": {"protocol.name": EveryFifth, "backhaul.latency": "1 ms"},
    "no surface": {"irs.elements": 0, "channel.doppler": 9},
}  # fmt: skip


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_one_subband_is_the_flat_band_and_several_pass_the_audit(feature):
    values = SMALL | feature
    flat, lone = means(values), means(values | WIDE | {"frame.subbands": 1})
    for name, mean in flat.items():
        assert lone[name] == (mean and pytest.approx(mean, rel=1e-5))
    assert audited(values | WIDE).metrics["sum_rate"].mean > 0


@pytest.mark.parametrize("name", ["plain", "active", "star", "networks", "fair", "queues"])
def test_a_narrow_band_gives_the_flat_band_s_rates(name):
    values = SMALL | FEATURES[name] | {"training.estimator": "perfect", "frame.bandwidth": "20 kHz"}
    values |= {"beamforming.tolerance": 1e-8, "blocks": 1}
    flat, narrow = means(values), means(values | {"frame.subbands": 4})
    for metric in {"sum_rate", "power_spent"} & set(flat):
        assert narrow[metric] == pytest.approx(flat[metric], rel=5e-3)


def test_rates_and_bit_errors_follow_from_each_subband_s_truth():
    def truth(block):
        pairs = zip(block.channels, block.precoder, strict=True)
        sinr = np.array([sinrs(channels, precoder, block.noise) for channels, precoder in pairs])
        np.testing.assert_allclose(block.rates, block.data_share * np.log2(1 + sinr).mean(0))
        return {"theory": erfc(np.sqrt(sinr)).mean() / 2}

    values = SMALL | WIDE | {"users.count": 1, "data.receiver": "genie", "bs.power": 2, "blocks": 1}
    result = run(values | {"metrics.own": truth, "drops": 40})
    rows, theory = result.to_frame("users"), result.metrics["theory"].mean
    assert (rows["bits"] == 4 * 95).all()
    assert abs(result.metrics["ber"].mean - theory) < SIGMAS * (theory / rows["bits"].sum()) ** 0.5


def test_a_codeword_s_rate_is_the_mean_over_the_subbands():
    values = SMALL | WIDE | {"link": {"adaptation": "margin", "margin": "3 dB"}}
    logged = events(values | {"training.estimator": "perfect"}, "link.send", "data.segment")
    segment = next(event for event in logged if event["event"] == "data.segment")
    expected = np.log2(1 + np.array(segment["subband_sinr"]) * 10**-0.3).mean(0)
    np.testing.assert_allclose([logged[0]["rate"], logged[1]["rate"]], expected)


def test_the_audit_sees_a_subband_that_was_changed(tmp_path):
    run(SMALL | WIDE, out="run")
    log = tmp_path / "run/events.jsonl"
    log.write_text(log.read_text().replace('"subband_sinr":[[', '"subband_sinr":[[1', 1))
    with pytest.raises(linksim.LinksimError, match="not that of its subbands"):
        check_log(Log("run"))


class ForTheMiddle(linksim.Protocol):
    def serve(self, bs):
        truth = yield from bs.estimate((yield from bs.listen()))
        middle = len(truth.direct) // 2
        links = truth.direct[middle], truth.cascaded[middle]
        design = linksim.design(*links, 5, 1e-11, "gradient", initial=bs.prior.initial)
        yield from bs.push(design.reflection)
        bs.transmit(truth)


def test_one_reflection_serves_a_selective_band_less_well():
    """The reference is a separate simulation of 8 to 40 drops, so only its ratios are exact."""
    values = {"training.estimator": "perfect", "frame": {"bandwidth": 1, "subbands": 8}}
    values |= {"frame.coherence_time": "50 us", "drops": 60}

    def rates(spread, **more):
        link = {"delay_spread": spread, "profile": "exponential"}
        rows = run(values | {"channel.direct": link, "channel.irs_user": link} | more)
        return rows.to_frame("users").groupby("drop")["rate"].min().to_numpy()

    flat, middle = rates(0), {"protocol.name": ForTheMiddle}
    for spread, whole_band, one_subband in (0.3, 0.94, 0.93), (1, 0.89, 0.85), (3, 0.85, 0.80):
        whole, narrow = rates(spread), rates(spread, **middle)
        assert_mean(whole - whole_band / 0.98 * flat, 0, allowance=0.005)
        assert_mean(narrow - one_subband / whole_band * whole, 0, allowance=0.01)


def test_own_functions_see_the_axis_f():
    def phases(direct, cascaded):
        assert (direct.shape, cascaded.shape) == ((4, 2, 3), (4, 2, 3, 4))
        return np.ones(4)

    def policy(slot):
        assert slot.channels.shape == (4, 2, 3)
        return np.ones(2)

    values = SMALL | WIDE | {"beamforming.method": phases, "scheduling.policy": policy}
    matched = {"beamforming.precoder": lambda h: h.mT / np.linalg.norm(h, axis=2)[:, None]}
    assert means(values | matched) == pytest.approx(means(values | {"beamforming.precoder": "mrt"}))


@pytest.mark.parametrize(
    ("precoder", "message"),
    [
        (np.ones((3, 2)), r"must be \(F, M, K\) = \(4, 3, 2\)"),
        (np.ones((4, 3, 2)) * np.c_[[1, 0, 0, 0]][..., None], "at most that in each subband"),
    ],
)
def test_a_protocol_s_precoder_is_checked_for_each_subband(precoder, message):
    class Own(linksim.Protocol):
        def serve(self, bs):
            bs.transmit(precoder, (yield from bs.pilot()))

    with pytest.raises(linksim.DropError, match=message):
        run(SMALL | WIDE | {"protocol.name": Own})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"frame.bandwidth": None}, "no bandwidth to divide"),
        ({"frame.subbands": 1025}, "1,?024"),
        ({"beamforming.method": "ao"}, "one flat band"),
        ({"beamforming.method": "align", "users.count": 1}, "one flat band"),
        ({"beamforming.robust": True}, "one flat band"),
        ({"frame.subbands": 256, "bs.antennas": 512}, "frame.subbands × .* past the limit"),
    ],
)
def test_what_a_wide_band_cannot_do_is_refused(values, message):
    with pytest.raises(linksim.InputError, match=message):
        linksim.Scenario(SMALL | WIDE | values)


def test_the_method_is_gradient_unless_set():
    assert linksim.Scenario(WIDE | {"frame.bandwidth": 1e6}).beamforming.method == "gradient"


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ({"frame.bandwidth": "10 MHz"}, "paths arrive 71 ns apart"),
        ({"frame.bandwidth": "1 MHz"}, None),
        ({"frame.bandwidth": "10 MHz", "irs.elements": 0}, None),
        ({"frame.bandwidth": "1 MHz", "channel.direct.delay_spread": "1 us"}, "set frame.subbands"),
        (WIDE | {"frame.bandwidth": "40 MHz"}, "raise frame.subbands"),
        (WIDE | {"frame.bandwidth": "10 MHz"}, None),
        (ONE_PATH, None),
        (ONE_PATH | {"channel.carrier": "10 GHz"}, "across the surface"),
    ],
)
def test_a_band_too_wide_to_be_flat_gets_a_note(values, note):
    assert ("too wide" in notes(values)) == bool(note)
    assert (note or "") in notes(values)
