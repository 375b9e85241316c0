"""What every kind of surface must do. A new kind joins KINDS, and passes all of it."""

import numpy as np
import pytest
from helpers import QUICK, audited, events, gaussian, means, run
from plain_optimiser import best_rate

import linksim
from linksim.phy.networks import Networks
from linksim.scenario.surfaces import surface_of

STATES = [[1, 0], [0.8, 2], [0.9, -2]]
# Each kind's keys; and at N = 4, the length of its reflection and the bits of its message.
KINDS = {
    "passive": ({}, 4, 4 * 16),
    "states": ({"states": STATES}, 4, 4 * 2),
    "active": ({"kind": "active", "amplifier_power": "20 uW", "amplifier_noise": 1e-9}, 4, 5 * 16),
    "star": ({"kind": "star"}, 8, 8 * 16),
    "free star": ({"kind": "star", "coupled": False}, 8, 12 * 16),
    "pairs": ({"kind": "beyond-diagonal", "connected": 2}, 6, 6 * 16),
    "network": ({"kind": "beyond-diagonal"}, 10, 10 * 16),
}
# Fixed users on both sides, whose paths through the surface matter.
SITE = QUICK | {
    "users.positions": [[3, 97], [-2, 104]],
    "users.pilot_power": "1 mW",
    "beamforming.method": "gradient",
    "frame.coherence_time": "5 ms",
    "drops": 2,
}
EXACT = {"training.noise": 0, "irs.amplifier_noise": 0}


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def values(kind):
    return SITE | {f"irs.{name}": value for name, value in KINDS[kind][0].items()}


def promised_and_delivered(values):
    found = events(values, "bs.design", "data.segment")
    return [e["min_sinr"] for e in found[::2]], [min(e["sinr"]) for e in found[1::2]]


@pytest.mark.parametrize("estimator", ["ls", "mmse", "joint"])
def test_clean_pilots_give_the_true_channels(values, estimator):
    promised, delivered = promised_and_delivered(values | EXACT | {"training.estimator": estimator})
    assert promised == pytest.approx(delivered, rel=1e-4)
    assert linksim.load("run").metrics["nmse_cascaded"].mean < 1e-10


@pytest.mark.parametrize("objective", ["max-min", "sum-rate"])
@pytest.mark.parametrize("precoder", ["optimal", "zf", "rzf", "mrt"])
def test_a_design_is_possible_and_delivers_what_it_says(values, objective, precoder):
    class Checking(linksim.Protocol):
        def serve(self, bs):
            design = yield from bs.optimise((yield from bs.estimate((yield from bs.listen()))))
            yield from bs.push(design.reflection * (1 + 1e-9))  # So that it is checked.
            bs.transmit(design)
            bs.record("promised", np.log2(1 + design.sinr).sum())

    chosen = {"objective": objective, "precoder": precoder}
    result = run(
        values | {"beamforming": chosen, "protocol.name": Checking, "training.estimator": "perfect"}
    )
    assert result.metrics["sum_rate"].mean == pytest.approx(
        result.metrics["promised"].mean, rel=1e-6
    )
    assert not any("cut" in note for note in result.notes)


def test_a_design_beats_random_phases(values):
    true = values | {"training.estimator": "perfect", "drops": 4}
    assert means(true)["min_rate"] > means(true | {"beamforming.method": "random"})["min_rate"]


def test_the_message_has_its_true_bits(kind, values):
    sent = events(
        values | {"irs.positions": [[0, 100], [5, 100]], "backhaul.rate": 1e6}, "backhaul.send"
    )
    assert [event["bits"] for event in sent] == [32 + KINDS[kind][2]] * 4


def test_own_optimisers_and_protocols_see_the_kinds_reflections(kind, values):
    def keep(direct, cascaded, initial):
        assert cascaded.shape == (2, 8, KINDS[kind][1])
        return initial

    class Own(linksim.Protocol):
        def patterns(self, block):
            return super().patterns(block)[::-1]

        def codebook(self, block):
            return self.steering(2)

        def serve(self, bs):
            assert self.groups == len(bs.held) == KINDS[kind][1]
            estimate = yield from bs.estimate((yield from bs.listen()))
            design = yield from bs.optimise(estimate, initial=self.codebook(0)[1])
            yield from bs.push(1)
            bs.transmit(estimate)
            bs.record("moved", np.abs(design.reflection - bs.held).max())

    result = audited(values | EXACT | {"protocol.name": Own, "beamforming.method": keep})
    assert result.metrics["moved"].mean < 1e-9
    assert result.metrics["nmse_cascaded"].mean < 1e-10


def test_what_it_cannot_do_is_refused_with_the_cause(kind, values):
    class Greedy(linksim.Protocol):
        def serve(self, bs):
            yield from bs.push(1000 * bs.prior.initial)

    cause = "unit modulus|not among irs.states|irs.max_gain|gives out the power|not unitary"
    with pytest.raises(linksim.DropError, match=cause):
        run(values | {"protocol.name": Greedy})
    with pytest.raises(linksim.DropError, match=cause):
        run(values | {"beamforming.method": lambda direct, cascaded, initial: 1000 * initial})


def test_moving_channels_agree_with_held_ones(values):
    """They take another way through the wiring, in training and in data."""
    slow = EXACT | {
        "irs.positions": [[0, 100], [5, 100]],
        "irs.loss": 2,
        "training.estimator": "ls",
    }
    held, moving = (means(values | slow | {"channel.doppler": hz}) for hz in (0, 1e-9))
    assert moving["min_rate"] == pytest.approx(held["min_rate"], rel=1e-5)


def test_it_works_with_everything_else(values):
    others = {
        "blocks": 3,
        "drops": 1,
        "protocol": {"name": "two-timescale", "period": 2},
        "irs": {"phase_noise": 0.1, "stuck_share": 0.25, "element": "aperture"},
        "channel": {"carrier": "3 GHz", "direct": {"clear_time": 0.01, "blocked_time": 0.01}},
        "users.speed": 0.1,
        "data.policy": "bridge",
        "backhaul": {"rate": 1e6, "loss": 0.2},
        "scheduling.policy": "proportional-fair",
        "link.adaptation": "outer-loop",
        "traffic": {"model": "poisson", "interval": "1 ms", "packet_bits": 10},
        "energy.element": "5 mW",
    }
    assert audited(values | others).metrics["energy_efficiency"].mean > 0


def test_an_export_reads_back_with_the_same_rates(kind, values):
    scenario = linksim.Scenario(values | {"irs.loss": 1})
    again = linksim.Scenario.load(linksim.export_channels(scenario, "out", "npz"))
    rates = [linksim.run(one, workers=1).metrics["min_rate"].mean for one in (scenario, again)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-6)
    assert np.load("out/channels.npz")["reflection"].shape == (KINDS[kind][1], 2)


def test_design_on_arrays_is_the_timelines(kind, values):
    rng = np.random.default_rng(3)
    links = 1e-6 * gaussian(rng, 2, 8), 1e-3 * gaussian(rng, 8, 4), 1e-3 * gaussian(rng, 2, 4)
    own = {
        "channel.source": lambda rng, drop: links,
        "training.estimator": "perfect",
        "irs.loss": 1,
    }
    sides = {"behind": [False, True]} if "star" in kind else {}
    promised, _ = promised_and_delivered(values | own | {"users": sides})
    irs = KINDS[kind][0] | sides | {"loss": 1}
    design = linksim.design(links[0], links[1:], 5, 1e-11, "gradient", irs=irs)
    assert design.sinr.min() == pytest.approx(promised[0])


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "active"])
def test_no_passive_kind_gives_out_more_than_it_takes_in(kind, values):
    scenario = linksim.Scenario(values | {"irs.phase_noise": 0.5, "irs.stuck_share": 0.25})
    simulation, wiring = (
        linksim.Simulation(scenario),
        getattr(surface_of(scenario.irs), "networks", None),
    )
    while simulation.step():
        state = simulation.irs.reflection
        if isinstance(wiring, Networks):
            gains = np.linalg.svd(wiring.matrices(state), compute_uv=False)
        else:
            gains = np.linalg.norm(state.reshape(-1, 4), axis=0)
        assert gains.max() <= 1 + 1e-12


@pytest.mark.parametrize(
    "values",
    [
        {"beamforming.method": "ao"},
        {"beamforming.robust": True},
        {"protocol.name": "beam-sweep"},
        {"irs.phase_bits": 2},
        {"irs.group_size": 2},
        {"irs.states": STATES},
    ],
)
@pytest.mark.parametrize("kind", ["active", "star", "network"])
def test_what_needs_a_passive_surface_is_refused(kind, values):
    with pytest.raises(linksim.InputError, match=r"irs\.kind"):
        linksim.Scenario(values | {"irs": KINDS[kind][0]})
    linksim.Scenario(values | {"irs": KINDS[kind][0] | {"elements": 0}})


AMPLIFIERS = {"kind": "active", "max_gain": 100}
SIDES = {"kind": "star", "behind": [False, True]}


@pytest.mark.parametrize("objective", ["max-min", "sum-rate"])
@pytest.mark.parametrize(
    "irs",
    [
        AMPLIFIERS | {"amplifier_power": 3, "amplifier_noise": 0.01},
        AMPLIFIERS | {"amplifier_power": 100, "amplifier_noise": 3},
        SIDES | {"coupled": True},
        SIDES | {"coupled": False},
        {"kind": "beyond-diagonal", "connected": 2},
        {"kind": "beyond-diagonal", "connected": 4},
    ],
    ids=str,
)
def test_designs_come_within_three_percent_of_a_plain_optimiser(irs, objective):
    ours = theirs = 0
    for rng in np.random.default_rng(1).spawn(3):
        links = gaussian(rng, 2, 3), 0.4 * gaussian(rng, 3, 4), gaussian(rng, 2, 4)
        sinr = linksim.design(links[0], links[1:], 1, 1, irs=irs, objective=objective).sinr
        ours += np.log2(1 + sinr).min() if objective == "max-min" else np.log2(1 + sinr).sum()
        theirs += best_rate(*links, irs, objective, rng, 2 if irs["kind"] == "active" else 1)
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("method", [None, "gradient"])
def test_a_comparison_of_kinds_says_when_the_passive_one_has_a_weaker_optimiser(method):
    scenario = linksim.Scenario(SITE | {"beamforming.method": method})
    study = linksim.compare(scenario, {"passive": {}, "star": {"irs.kind": "star"}}, workers=1)
    assert any("favours the other kinds" in note for note in study.notes) == (method is None)
