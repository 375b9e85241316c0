"""Numbers that could flatter the surface, or be zero with no reason given."""

import json
import warnings

import numpy as np
import pytest
from helpers import QUICK, assert_mean, means, run, small_system

import linksim
from linksim import InputError, LinksimWarning, Scenario

NOISY = QUICK | {"training.noise": 5e-16, "drops": 40}


def noted(result, words):
    return any(words in note for note in result.notes)


def test_the_fair_baseline_has_about_the_best_pilot_length():
    baseline = linksim.without_irs(Scenario(NOISY), workers=1)
    length = baseline.training.pilot_symbols
    assert baseline == Scenario(NOISY | {"irs.elements": 0, "training.pilot_symbols": length})
    vary = {"training.pilot_symbols": [length, 2, 10, length // 3, 2 * length]}
    chosen, *others = linksim.sweep(baseline, vary, workers=1).points
    assert all(chosen.metrics["min_rate"].mean > p.metrics["min_rate"].mean for p in others)


def test_the_baseline_is_chosen_on_other_channels():
    seen = set()

    def spy(observations, patterns, noise):
        seen.add(complex(observations[0, 0, 0].round(12)))
        return observations[:, 0], np.zeros((2, 8, 0))

    values = QUICK | {"training.estimator": spy, "training.noise": 0}
    baseline = linksim.without_irs(Scenario(values), workers=1)
    tried, seen = seen, set()
    linksim.run(baseline, workers=1)
    assert len(seen) == 4
    assert not seen & tried


def test_the_baseline_for_packets_loses_the_fewest():
    values = NOISY | {"link.adaptation": "fixed", "link.rate": 0.3, "frame.coherence_time": "10 ms"}
    values |= {"frame.bandwidth": "5 MHz", "traffic.model": "poisson", "traffic.interval": "2 ms"}
    baseline = linksim.without_irs(Scenario(values), workers=1)
    vary = {"training.pilot_symbols": [baseline.training.pilot_symbols, 8]}
    chosen, short = (p.metrics["deadline_miss_share"] for p in linksim.sweep(baseline, vary).points)
    assert chosen.mean < short.mean


def test_the_baseline_gets_no_perfect_csi_that_the_surface_lacks():
    values = QUICK | {"protocol.name": "beam-sweep", "training.estimator": "perfect"}
    baseline = linksim.without_irs(Scenario(values), workers=1)
    assert linksim.run(baseline).metrics["training_share"].mean > 0


def test_the_baseline_leaves_a_protocol_that_only_hinders_it():
    class NeedsSurface(linksim.Protocol):
        def serve(self, bs):
            bs.held[0]

    swept = Scenario(NOISY | {"protocol.name": "beam-sweep", "protocol.beams": 2})
    with pytest.warns(LinksimWarning, match="is the paper's protocol, as it does better"):
        assert linksim.without_irs(swept, workers=1).protocol == Scenario().protocol
    with pytest.warns(LinksimWarning, match="needs a surface"):
        own = linksim.without_irs(Scenario(QUICK | {"protocol.name": NeedsSurface}), workers=1)
    assert own.protocol.name == "paper"


@pytest.mark.parametrize(
    ("values", "baseline", "starved"),
    [
        (NOISY, {}, True),
        (NOISY | {"protocol.name": "beam-sweep"}, {}, True),
        (NOISY, {"training.pilot_symbols": 100}, False),
        (NOISY | {"training.estimator": "perfect"}, {}, False),
        (QUICK, {}, False),
    ],
)
def test_a_starved_baseline_gets_a_note(values, baseline, starved):
    points = [{"irs.elements": 0, **baseline}, {"irs.elements": 4}]
    study = linksim.sweep(Scenario(values | {"drops": 4}), points, workers=1)
    assert noted(study, "without_irs") == starved


SIGHTED = small_system() | {f"channel.{k}.rician_factor": 10 for k in ("direct", "irs_user")}


@pytest.mark.parametrize(("knows", "error"), [(True, 1 / 11), (False, 1)])
def test_useless_pilots_leave_only_what_is_known_beforehand(knows, error):
    values = SIGHTED | {"training.noise": 1e3, "training.knows_sight_phase": knows, "drops": 100}
    result = run(values, samples=True)
    assert_mean(result.samples["nmse_direct"], error)
    assert_mean(result.samples["nmse_cascaded"], error)
    assert noted(result, "knows_sight_phase") == knows


@pytest.mark.parametrize(
    "more", [{}, {"channel.irs_user.correlation": 0.5}, {"irs.positions": [[0, 100], [9, 100]]}]
)
def test_a_line_of_sight_of_unknown_direction_is_white_with_its_power(more):
    seen = []

    def spy(observations, patterns, noise, irs_user_mean, irs_user_covariance, direct_covariance):
        seen.append((irs_user_mean, irs_user_covariance[0], direct_covariance[0]))
        return observations[:, 0], np.zeros((1, 4, patterns.shape[1]))

    values = SIGHTED | more | {"training.knows_sight_direction": False, "training.estimator": spy}
    assert not noted(run(values | {"drops": 1}), "knows_sight")
    ((mean, reflected, direct),) = seen
    apart = abs(np.subtract.outer(*[range(len(reflected))] * 2))
    scattering = more.get("channel.irs_user.correlation", 0) ** apart
    assert not mean.any()
    assert direct == pytest.approx(np.eye(4))
    assert reflected == pytest.approx((10 * (apart == 0) + scattering) / 11)


def test_nothing_that_such_a_bs_knows_tells_where_the_user_is():
    values = SIGHTED | {"training.knows_sight_direction": False, "beamforming.method": "com"}

    def steered(place):
        simulation = linksim.Simulation(Scenario(values | {"users.positions": [place]}))
        simulation.run()
        return simulation.irs.reflection

    assert steered([50, 10]) == pytest.approx(steered([-20, 160]))


@pytest.mark.parametrize("estimator", ["mmse", "joint"])
def test_a_line_of_sight_of_unknown_phase_is_one_strong_direction(estimator):
    values = SIGHTED | {"training.knows_sight_phase": False, "training.noise": 5e-4, "drops": 200}
    values |= {"training.estimator": estimator, "irs.group_size": 2}
    samples, predicted = run(values, samples=True).samples, linksim.predict_nmse(Scenario(values))
    strengths, noise = np.array([41, 1, 1, 1]) / 11, 10 / 6
    assert predicted["nmse_direct"] == pytest.approx(np.mean(1 / (1 / strengths + 1 / noise)))
    for name, value in predicted.items():
        assert_mean(samples[name], value)


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"channel.doppler": 25}, "channel.doppler"), ({"irs.switch_time": "1 us"}, "switch_time")],
)
def test_a_prediction_warns_where_it_does_not_hold(values, cause):
    with pytest.warns(LinksimWarning, match=cause):
        linksim.predict_nmse(Scenario(QUICK | values))
    with warnings.catch_warnings(action="error"):
        linksim.predict_nmse(Scenario(QUICK | values | {"training.estimator": "perfect"}))


def test_a_percentile_among_the_late_blocks_has_no_upper_bound(cli):
    values = QUICK | {"backhaul.jitter": "20 ms", "backhaul.retries": 0, "drops": 600}
    result = run(values, out="run")
    tail, median = (result.metrics[f"control_delay_{name}"] for name in ("p99", "median"))
    assert (tail.mean, tail.high) == (None, None)
    assert 0.04 < tail.low < 0.02 * np.log(100)
    assert median.low < 0.02 * np.log(2) < median.high
    assert noted(result, "control_delay_p99 is missing")
    logged = json.loads(cli("log", "stats", "run", "--json").out)["control_delay_ns"]
    assert (logged["median"] / 1e9, logged["p99"], logged["max"]) == (median.mean, None, None)
    assert "no bound" in cli("log", "stats", "run").out


class Mute(linksim.Protocol):
    def serve(self, bs):
        yield from bs.listen()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"backhaul.ack_latency": "50 ms"}, "backhaul.ack_latency"),
        ({"backhaul.latency": "50 ms"}, "waited for the RIS control link"),
        ({"irs.switch_time": "50 ms"}, "waited for the RIS to switch"),
        ({"bs.processing_time": "50 ms", "irs.elements": 0}, "computing"),
        ({"frame.coherence_time": "0.5 ms"}, "training took"),
        ({"protocol.name": Mute}, "bs.transmit"),
        ({"channel.direct.blocked": True, "irs.elements": 0}, "no path"),
    ],
)
def test_a_rate_of_zero_has_its_cause(values, cause):
    result = run(QUICK | values)
    assert result.metrics["min_rate"].mean == 0
    assert noted(result, cause)


@pytest.mark.parametrize("estimator", ["ls", "mmse", "perfect"])
def test_a_user_with_no_path_in_one_realisation_gets_a_note(estimator):
    direct = 1e-5 * np.random.default_rng(0).standard_normal((5, 2, 3))
    values = {"channel.files.direct": {"path": "direct.npy", "axes": "TKM"}}
    for factor in (1, 0):
        direct[3, 1] *= factor
        np.save("direct.npy", direct)
        assert noted(run(values | {"training.estimator": estimator}), "no path") == (not factor)


def test_a_ber_from_few_drops_gets_a_note():
    values = small_system() | {"bs.antennas": 1, "irs.elements": 0, "drops": 100}
    assert noted(run(values | {"users.noise": 0.05, "training.estimator": "perfect"}), "BER")
    assert not noted(run(values | {"users.noise": 5}), "BER")


def test_someone_who_wants_no_noise_is_told_how():
    with pytest.raises(InputError, match="next to no noise, give 1e-24") as caught:
        Scenario({"users.noise": 0})
    assert "dBm" not in str(caught.value)
    assert means(QUICK | {"users.noise": 1e-24, "training.noise": 0})["ber"] == 0


class RandomPatterns(linksim.Protocol):
    def patterns(self, block):
        return np.exp(2j * np.pi * np.random.default_rng(0).random((self.groups + 1, self.groups)))


@pytest.mark.parametrize(
    ("values", "pointed"),
    [
        ({"protocol.name": RandomPatterns}, True),
        ({"training.pattern": "on-off"}, True),
        ({"protocol.name": RandomPatterns, "training.estimator": "joint"}, False),
        ({"protocol.name": linksim.Protocol}, False),
        ({"irs.phase_bits": 4}, False),
    ],
)
def test_mmse_on_patterns_that_are_not_orthogonal_points_to_joint(values, pointed):
    assert noted(run(QUICK | values), "training.estimator = 'joint'") == pointed


PACKETS = QUICK | {"link.adaptation": "margin", "traffic.model": "poisson"}
PACKETS |= {"traffic.interval": "5 ms", "frame.bandwidth": "1 MHz", "link.margin": "3 dB"}


def test_a_delays_interval_allows_for_a_drop_that_misses_every_deadline():
    deadline = {"traffic.deadline": 0.02}
    study = linksim.sweep(Scenario(PACKETS | deadline), {"bs.power": [5, 10]}, workers=1)
    delay = study.points[0].metrics["packet_delay"]
    assert 0.02 > delay.high > (4 * delay.mean + 0.02) / 5
    assert study.difference("packet_delay", *study.points).high > 0.02 / 5


@pytest.mark.parametrize(
    ("values", "doubted"),
    [
        (PACKETS, "packet_delay and packet_delay_p99,"),
        (PACKETS | {"traffic.deadline": 0.02}, "packet_delay_p99,"),
        (QUICK | {"backhaul.loss": 1e-3}, "retransmissions and control_delay and"),
        (QUICK | {"metrics.own": lambda block: {"always": 1, "never": 0}}, "never,"),
    ],
)
def test_an_interval_that_cannot_allow_for_a_rare_drop_says_so(values, doubted):
    assert noted(run(values), f"A rare drop can decide {doubted}")
