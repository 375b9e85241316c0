"""What each of the BS's steps does to the timeline."""

import tempfile

import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, run
from hypothesis import given, settings
from hypothesis import strategies as st

import linksim
from linksim.measures.columns import BUDGET_PARTS

ONES, SIGNS, TURNED = np.ones(4), np.array([1, -1, 1, -1]), np.full(4, 1j)
# Blocks of 10 ms, and sub-phases of 0.1 ms with no noise.
SHORT = QUICK | {"drops": 1, "blocks": 3, "frame.coherence_time": "10 ms", "training.noise": 0}


def play(serve, values=None, patterns=None, **members):
    members |= {"serve": lambda self, bs: serve(bs), "patterns": lambda self, block: patterns}
    protocol = type("Trial", (linksim.Protocol,), members)
    return audited(SHORT | {"protocol.name": protocol} | (values or {})).metrics


def moments(name, *fields):
    found = (event for event in linksim.read_log("run") if event["event"] == name)
    return [
        (e["t_ns"] / 1e6, *(e[f] for f in fields)) if fields else e["t_ns"] / 1e6 for e in found
    ]


def send_anything(bs):
    bs.transmit(np.full((8, 2), 0.5), np.ones((2, 8)))


def test_a_serve_that_never_waits_needs_no_yield():
    metrics = play(send_anything)
    assert (metrics["data_share"].mean, metrics["late_share"].mean) == (1, None)


def test_data_waits_for_the_patterns_even_if_nobody_listens():
    assert play(send_anything, patterns=[ONES] * 10)["data_share"].mean == pytest.approx(0.9)
    assert "never listened" in linksim.load("run").notes[0]


def test_a_pilot_pauses_data_on_the_grid():
    def serve(bs):
        send_anything(bs)
        yield from bs.wait("1.02 ms")
        yield from bs.pilot()

    metrics = play(serve, {"blocks": 1, "training.guard": "10 us"})
    assert moments("data.segment", "start_ns", "length_ns") == [
        (1.02, 0, 1_050_000), (10, 1_200_000, 8_800_000),
    ]  # fmt: skip
    spent = [10 * metrics[f"{part}_share"].mean for part in ("training", "idle")]
    assert spent == pytest.approx([0.11, 0.04])


@pytest.mark.parametrize("restores", [False, True])
def test_a_pilot_goes_through_what_the_bs_believes_is_held(restores):
    def serve(bs):
        estimate = yield from bs.estimate((yield from bs.listen()))
        before = SIGNS if bs.block else ONES
        np.testing.assert_allclose(bs.held, before if restores else bs.patterns[-1])
        for _ in range(2):
            np.testing.assert_allclose((yield from bs.pilot()), estimate.combined(bs.held))
            yield from bs.push(SIGNS)

    patterns = np.exp(2j * np.pi * np.outer(range(5), range(1, 5)) / 5)
    play(serve, {"training.estimator": "ls"}, patterns, restores_phases=restores)
    assert sum(why == "restore" for _, why in moments("irs.switch", "purpose")) == 3 * restores


def test_computing_queues_and_background_work_outlives_its_block():
    def serve(bs):
        if bs.block == 0:
            bs.start(bs.compute("12 ms"))
        yield from bs.wait("1 ms")
        yield from bs.compute("3 ms")

    metrics = play(serve)
    assert moments("bs.compute", "duration_ns") == [(12, 12e6), (15, 3e6), (24, 3e6)]
    assert moments("bs.abandon", "step") == [(10, "compute")]
    assert metrics["computing_share"].mean == pytest.approx(18 / 30)


def test_the_block_end_frees_the_processor():
    play(lambda bs: bs.compute("4 ms" if bs.block else "1 s"))
    assert moments("bs.compute") == [14, 24]


@pytest.mark.parametrize(
    ("latency", "pilots", "switches", "late"),
    [("3 ms", 0, [10.2], 0), ("3 ms", 2, [10.4], 0), ("15 ms", 0, [15], 1), ("25 ms", 0, [], 1)],
)
def test_phases_for_a_later_block_wait_or_come_late(latency, pilots, switches, late):
    def serve(bs):
        if bs.block == 0:
            bs.start(bs.push(SIGNS, block=1, after_pilots=pilots))

    metrics = play(serve, {"backhaul.latency": latency}, [ONES, TURNED])
    assert [t for t, why in moments("irs.switch", "purpose") if why == "data"] == switches
    assert (metrics["late_share"].mean, metrics["retransmissions"].mean) == (late, 0)


@pytest.mark.parametrize(("background", "switches"), [(True, [14]), (False, [])])
def test_only_a_push_from_serve_goes_stale_with_its_block(background, switches):
    def serve(bs):
        if bs.block == 0:
            return bs.start(bs.push(SIGNS)) if background else bs.push(SIGNS)

    assert play(serve, {"backhaul.latency": "14 ms"})["late_share"].mean == 1
    assert moments("irs.switch") == switches


def test_a_slow_message_is_overtaken_by_a_newer_one():
    def serve(bs):
        if bs.block == 0:
            bs.start(bs.push(SIGNS))
            bs.start(bs.push(1))
        else:
            np.testing.assert_array_equal(bs.held, TURNED)

    values = {"backhaul.delays": lambda rng, bits: bits * 5e-5}
    play(serve, values, codebook=lambda self, block: [ONES, TURNED, SIGNS])
    assert moments("backhaul.send", "bits") == [(0, 32 + 4 * 16), (0, 32 + 2)]
    assert moments("irs.discard", "message", "reason") == [(4.8, 0, "overtaken")]


def test_a_background_push_gives_up_when_every_try_is_lost():
    def pushing(bs):
        assert not (yield from bs.push(SIGNS))
        yield from bs.compute(0)

    values = {"backhaul.loss": 1, "backhaul.timeout": "4 ms"}
    play(lambda bs: None if bs.block else bs.start(pushing(bs)), values)
    assert (moments("backhaul.send"), moments("bs.compute")) == ([0, 4, 8, 12], [16])


def test_the_control_delay_counts_from_the_pilots_behind_the_phases():
    def redesign(bs, observations):
        yield from bs.wait("12 ms")
        design = yield from bs.optimise((yield from bs.estimate(observations)))
        yield from bs.push(design.reflection)

    def serve(bs):
        bs.start(redesign(bs, (yield from bs.listen())))

    metrics = play(serve, {"training.estimator": "joint", "backhaul.latency": "1 ms"}, [ONES])
    assert metrics["control_delay"].mean == pytest.approx(13e-3)


def act(bs, known, step, amount):
    seconds = amount * 3.7e-4
    if step == "listen":
        known["estimate"] = yield from bs.estimate((yield from bs.listen()))
    elif step == "pilot":
        bs.transmit(bs.precode((yield from bs.pilot())))
    elif step == "optimise":
        known["reflection"] = (yield from bs.optimise(known["estimate"])).reflection
    elif step in ("compute", "wait"):
        yield from getattr(bs, step)(seconds)
    elif step == "push":
        yield from bs.push(amount % 2 if amount > 3 else known["reflection"])
    elif step == "push later":
        yield from bs.push(known["reflection"], max(bs.block + amount % 4 - 1, 0), amount // 4)
    else:
        bs.transmit(known["estimate"])


NAMES = ["listen", "pilot", "optimise", "compute", "wait", "push", "push later", "transmit"]
ACTS = st.lists(st.tuples(st.sampled_from(NAMES), st.integers(0, 5)), max_size=5)
TIMES = st.sampled_from([0, 5e-5, 1e-4, 3.3e-4, 1e-3, 2e-3, 2.6e-3])
KEYS = st.fixed_dictionaries(
    {"backhaul.loss": st.sampled_from([0, 0.4]), "seed": st.integers(0, 99)},
    optional={
        **dict.fromkeys(("bs.processing_time", "bs.iteration_time", "irs.switch_time"), TIMES),
        **dict.fromkeys(("backhaul.latency", "backhaul.jitter", "backhaul.ack_latency"), TIMES),
        "backhaul.rate": st.sampled_from([3e4, 96e4]),
        "backhaul.timeout": st.sampled_from(["1 ns", "500 us"]),
        "training.guard": st.just("30 us"),
        "beamforming.method": st.just("gradient"),
        "irs.elements": st.just(0),
        "channel.doppler": st.just(30),
    },
)


@settings(max_examples=45)
@given(
    st.lists(st.tuples(st.booleans(), ACTS), min_size=1, max_size=4),
    st.lists(st.sampled_from([0, 1, 1, 3, 3, 15, 20]), min_size=4, max_size=4),
    st.booleans(),
    KEYS,
)
def test_any_order_of_steps_passes_the_audit_or_gets_our_error(parts, lengths, restores, keys):
    class Wandering(linksim.Protocol):
        restores_phases = restores

        def __init__(self):
            blind = np.ones((2, 8)), np.ones((2, 8, self.groups))
            self.known = {"estimate": linksim.Estimate(*blind), "reflection": SIGNS[: self.groups]}

        def patterns(self, block):
            return np.ones((lengths[block], self.groups)) if lengths[block] else None

        def codebook(self, block):
            return [SIGNS[: self.groups], TURNED[: self.groups]]

        def do(self, bs, acts):
            for step, amount in acts:
                yield from act(bs, self.known, step, amount)

        def serve(self, bs):
            for beside, acts in parts:
                if beside:
                    bs.start(self.do(bs, acts))
                else:
                    yield from self.do(bs, acts)

    values = SHORT | {"frame.coherence_time": "2 ms", "blocks": 4, "training.estimator": "joint"}
    with tempfile.TemporaryDirectory() as folder:
        try:
            metrics = audited(values | keys | {"protocol.name": Wandering}, folder).metrics
        except linksim.DropError as error:
            expected = ("no training to listen to", "fit in frame", "after_pilots is")
            assert any(cause in str(error) for cause in expected), error
        else:
            assert sum(metrics[f"{part}_share"].mean for part in BUDGET_PARTS) == pytest.approx(1)


PATTERNS = np.exp(2j * np.pi * np.random.default_rng(0).random((5, 4)))


@pytest.mark.parametrize("change", [np.asarray, np.copy, np.conj])
def test_phases_made_from_a_design_keep_its_pilots(change):
    def serve(bs):
        design = yield from bs.optimise((yield from bs.estimate((yield from bs.listen()))))
        yield from bs.compute("2 ms")
        yield from bs.pilot()
        yield from bs.push(change(design.reflection))

    assert play(serve, patterns=PATTERNS)["control_delay"].mean == pytest.approx(2.1e-3)


def test_a_copy_of_old_observations_keeps_its_patterns():
    class Behind(linksim.Protocol):
        def patterns(self, block):
            return np.roll(PATTERNS, block, axis=0)

        def serve(self, bs):
            heard = yield from bs.listen()
            if bs.block:
                yield from bs.estimate(self.kept)
            self.kept = heard.copy()

    values = SHORT | {"protocol.name": Behind, "channel.doppler": 1e-9, "training.estimator": "ls"}
    assert audited(values).metrics["nmse_cascaded"].mean < 1e-12


def test_an_estimate_with_no_new_pilots_is_held_against_the_present():
    class Stale(linksim.Protocol):
        def patterns(self, block):
            return None if block else PATTERNS

        def serve(self, bs):
            if not bs.block:
                self.first = yield from bs.estimate((yield from bs.listen()))
            yield from bs.estimate(None, lambda _: self.first)

    samples = run(SHORT | {"protocol.name": Stale, "drops": 60}, samples=True).samples
    assert_mean(samples["nmse_direct"], (0 + 2 + 2) / 3)


def test_an_estimate_that_ends_in_the_next_block_is_held_against_its_own_channel():
    def serve(bs):
        bs.start(bs.estimate((yield from bs.listen())))

    metrics = play(serve, {"bs.processing_time": "9.9 ms"}, PATTERNS)
    assert metrics["nmse_direct"].mean < 1e-12
    assert "never configured" in linksim.load("run").notes[-1]
