import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, events, gaussian, means, run

import linksim

ACTIVE = QUICK | {
    "irs.kind": "active",
    "irs.amplifier_power": 0.01,
    "beamforming.method": "gradient",
}
HOPS = gaussian(np.random.default_rng(2), 2, 1, 8)
SINGLE = ACTIVE | {
    "channel.source": lambda rng, drop: (np.zeros((1, 1)), *HOPS),
    "irs": {"elements": 8, "amplifier_power": 3, "amplifier_noise": 0.2},
    "users": {"count": 1, "noise": 0.5},
    "bs": {"antennas": 1, "power": 2},
    "training.estimator": "perfect",
    "drops": 1,
}
del SINGLE["irs.elements"], SINGLE["irs.amplifier_power"], SINGLE["users.count"]


def closed_form(gain):
    aligned, leaving = np.abs(HOPS.prod(0)).sum() ** 2, np.linalg.norm(HOPS[1]) ** 2
    return 2 * gain * aligned / (gain * 0.2 * leaving + 0.5)


FULL_GAIN = 3 / (2 * np.linalg.norm(HOPS[0]) ** 2 + 8 * 0.2)


@pytest.mark.parametrize("max_gain", [100, 0.05])
def test_one_antenna_and_one_user_get_the_closed_form(max_gain):
    (segment,) = events(SINGLE | {"irs.max_gain": max_gain}, "data.segment")
    assert segment["sinr"] == pytest.approx([closed_form(min(FULL_GAIN, max_gain))], rel=1e-4)


def test_the_surface_cuts_all_gains_together_and_pays_for_its_output():
    class Loud(linksim.Protocol):
        def serve(self, bs):
            yield from bs.push(5 * np.exp(-1j * np.angle(HOPS.prod(0)[0])))
            bs.transmit([[2**0.5]], [[1]])

    result = audited(SINGLE | {"protocol.name": Loud, "energy.amplifier_efficiency": 0.5})
    log = {event["event"]: event for event in linksim.read_log("run")}
    assert log["medium.gain_cut"]["kept"] == pytest.approx([FULL_GAIN / 25])
    assert log["data.segment"]["sinr"] == pytest.approx([closed_form(FULL_GAIN)])
    assert log["block.end"]["power_w"]["amplifiers"] == pytest.approx(3 / 0.5)
    assert any("cut its gain" in note for note in result.notes)


def test_own_gains_cost_a_longer_message_and_no_retry():
    def uneven(direct, cascaded, bs_irs, irs_user):
        assert bs_irs * irs_user[:, None] == pytest.approx(cascaded)
        return [1, 2, 3, 4j]

    sent = events(ACTIVE | {"beamforming.method": uneven, "backhaul.rate": 1e5}, "backhaul.send")
    assert [event["bits"] for event in sent] == [32 + 2 * 4 * 16] * 4


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
def test_no_noise_and_a_gain_of_one_is_the_passive_surface(estimator):
    values = ACTIVE | {"training.estimator": estimator, "irs.amplifier_power": 1e3}
    passive = means(values | {"irs.kind": "passive"})
    plain = {"irs.amplifier_noise": 0, "irs.max_gain": 1}
    assert means(values | plain) == pytest.approx(passive, rel=1e-6)


NOISY = ACTIVE | {
    "channel.irs_user.gain": 1e-6,
    "channel.bs_irs.rank": "one",
    "irs.amplifier_noise": 1e-6,
    "training.noise": 0,
    "frame.bandwidth": "20 kHz",
    "frame.coherence_time": "1 ms",
    "drops": 150,
}


def test_the_amplifiers_noise_reaches_the_bs_with_the_pilots():
    """Each of the N elements' noise meets S patterns: σ²/B · N/(S·E·|h₂|²), whatever the gain."""
    errors = run(NOISY | {"training.estimator": "ls"}, samples=True).samples["nmse_cascaded"]
    assert_mean(errors, 1e-6 / 20e3 * 4 / (5 * 100e-6 * 1e-6))


def test_mmse_allows_for_that_noise():
    """With H_1 of rank one, all of it lies along the signal, so the error is that of a scalar."""
    errors = run(NOISY, samples=True).samples["nmse_cascaded"]
    assert_mean(errors, 0.4 / 1.4)


def test_pilots_that_overdrive_the_surface_bias_the_estimate():
    def source(rng, drop):
        return np.ones((1, 1)), HOPS[0], HOPS[1] * (10 if drop == 0 else 1)

    values = SINGLE | {"channel.source": source, "training.estimator": "ls", "training.noise": 0}
    values |= {"irs.amplifier_noise": 0}
    assert run(values | {"drops": 2}, drop=1).metrics["nmse_cascaded"].mean < 1e-20
    result = audited(values)
    assert result.metrics["nmse_cascaded"].mean > 1
    assert any("estimate is biased" in note for note in result.notes)


def test_a_scheduler_keeps_every_slot_within_the_budget():
    values = {"irs.amplifier_power": "2 uW", "scheduling": {"policy": "round-robin", "streams": 1}}
    values |= {
        "training.estimator": "perfect",
        "link.adaptation": "margin",
        "irs.amplifier_noise": 1e-9,
    }
    found = events(ACTIVE | values | {"drops": 1}, "medium.gain_cut", "link.send", "data.segment")
    assert {event["event"] for event in found} == {"link.send", "data.segment"}
    expected = [event["expected_sinr"] for event in found[::2]]
    assert expected == pytest.approx([max(event["sinr"]) for event in found[1::2]])


def test_it_needs_a_budget_and_has_no_closed_form_error():
    with pytest.raises(linksim.InputError, match="amplifier_power"):
        linksim.Scenario({"irs.kind": "active"})
    with pytest.raises(linksim.InputError, match="no closed form"):
        linksim.predict_nmse(linksim.Scenario(ACTIVE))
