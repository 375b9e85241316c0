"""A researcher's own protocol, through the public names alone."""

import warnings

import numpy as np
import pytest
from helpers import QUICK, assert_mean, audited, folder_bytes, means, run, small_system

import linksim
from linksim import InputError, LinksimWarning, Protocol, Scenario
from linksim.study.storing.fingerprint import fingerprint


class EveryFifth(linksim.Protocol):
    """Train and redesign in every fifth block only."""

    def patterns(self, block):
        return super().patterns(block) if block % 5 == 0 else None

    def serve(self, bs):
        if bs.block % 5 == 0:
            observations = yield from bs.listen()
            estimate = yield from bs.estimate(observations)
            self.design = yield from bs.optimise(estimate)
            yield from bs.push(self.design.reflection)
        bs.transmit(self.design)


@pytest.mark.parametrize("estimator", ["mmse", "perfect"])
def test_on_a_still_channel_the_rate_follows_the_time_shares(estimator):
    still = QUICK | {"channel.doppler": 1e-9, "backhaul.latency": "2 ms"}
    still |= {"training.estimator": estimator}
    once = means(still)
    fifth = audited(still | {"protocol.name": EveryFifth, "blocks": 5}).metrics
    share = (once["data_share"] + 4) / 5
    assert fifth["data_share"].mean == pytest.approx(share)
    assert fifth["min_rate"].mean == pytest.approx(once["min_rate"] * share / once["data_share"])
    assert (fifth["late_share"].mean, fifth["control_delay"].mean) == (0, pytest.approx(2e-3))


@pytest.mark.parametrize("policy", ["wait", "bridge", "eager"])
def test_what_a_class_leaves_is_the_papers(policy):
    class Plain(Protocol):
        pass

    values = QUICK | {"data.policy": policy, "backhaul.jitter": "5 ms", "blocks": 3}
    assert means(values | {"protocol.name": Plain}) == means(values)


@pytest.mark.parametrize("bits", [0, 2])
def test_least_squares_on_own_patterns_meets_their_closed_form(bits):
    phases = np.random.default_rng(3).uniform(0, 2 * np.pi, (16, 10))

    class RandomPatterns(Protocol):
        def patterns(self, block):
            return np.exp(1j * phases)

    values = small_system() | {"training.estimator": "ls", "training.noise": 5e-5, "drops": 300}
    values |= {"protocol.name": RandomPatterns, "irs.phase_bits": bits}
    samples = run(values, samples=True).samples
    applied = np.round(phases / (np.pi / 2)) * np.pi / 2 if bits else phases
    matrix = np.column_stack([np.ones(16), np.exp(1j * applied)])
    # The pilot's energy equals the noise's, and every gain is 1.
    variances = np.linalg.inv(matrix.conj().T @ matrix).diagonal().real
    assert_mean(samples["nmse_direct"], variances[0])
    assert_mean(samples["nmse_cascaded"], variances[1:].mean())


class Averaging(Protocol):
    """On a still channel, the mean of b estimates has 1/b of the error."""

    history = []  # noqa: RUF012 (each instance must get its own)

    def average(self, observations):
        self.history.append(observations)
        solved = np.linalg.pinv(self.matrix) @ np.mean(self.history, axis=0)
        return solved[:, 0], solved[:, 1:].mT

    def serve(self, bs):
        self.matrix = np.column_stack([np.ones(len(bs.patterns)), bs.patterns])
        yield from bs.estimate((yield from bs.listen()), self.average)


def test_state_lasts_through_a_drop_and_never_into_the_next():
    values = small_system() | {"training.noise": 5e-5, "channel.doppler": 1e-9, "blocks": 4}
    samples = run(values | {"protocol.name": Averaging, "drops": 100}, samples=True).samples
    assert_mean(samples["nmse_cascaded"], np.mean([1 / 11 / b for b in (1, 2, 3, 4)]))
    assert Averaging.history == []


def test_state_in_a_global_gets_a_warning():
    kept = {"blocks": 0}

    class Leaking(Protocol):
        def serve(self, bs):
            kept["blocks"] += 1

    with pytest.warns(LinksimWarning, match="state leaks between drops"):
        run(QUICK | {"protocol.name": Leaking}, out="run")
    assert "state leaks" in " ".join(linksim.load("run").notes)


def test_numpys_shared_random_stream_gets_a_warning():
    class Unseeded(Protocol):
        def serve(self, bs):
            np.random.rand()  # noqa: NPY002

    with pytest.warns(LinksimWarning, match="bs.rng"):
        run(QUICK | {"protocol.name": Unseeded})


def test_patterns_cannot_adapt_without_a_message():
    class Cheating(Protocol):
        best = np.ones(4)

        def patterns(self, block):
            return [self.best]

        def serve(self, bs):
            yield from bs.listen()
            self.best = -np.ones(4)
            assert (bs.patterns == 1).all()

    with pytest.warns(LinksimWarning, match="bs.push"):
        result = run(QUICK | {"protocol.name": Cheating, "blocks": 2})
    assert any("fresh instance" in note for note in result.notes)


def test_the_bs_shows_nothing_but_its_steps_and_what_it_knows():
    class Looking(Protocol):
        def serve(self, bs):
            assert {name for name in dir(bs) if name[0] != "_"} <= {
                "queued_bits", "throughput",
                "ask", "block", "now", "rng", "prior", "patterns", "held", "listen", "pilot",
                "estimate", "optimise", "compute", "wait", "push", "precode", "transmit", "start",
                "record", "note",
            }  # fmt: skip
            estimate = yield from bs.estimate((yield from bs.listen()))
            shared = bs.prior.bs_irs, bs.prior.direct_mean, bs.held, bs.patterns, estimate.direct
            assert not any(array.flags.writeable for array in shared)

    assert run(QUICK | {"protocol.name": Looking, "training.estimator": "perfect"}).drops == 4


def test_an_own_precoder_is_sent_as_it_is():
    class ZeroForcing(Protocol):
        def serve(self, bs):
            channels = (yield from bs.listen())[:, 0]
            precoder = np.linalg.pinv(channels.conj())
            bs.transmit(precoder * 5**0.5 / np.linalg.norm(precoder), channels)

    gains = {"channel.direct.gain": 1, "channel.direct.correlation": 0, "users.noise": 1e-6}
    values = QUICK | gains | {"irs.elements": 0, "training.noise": 0, "data.modulation": "64qam"}
    # At so high an SNR, the optimal precoder is zero forcing.
    theirs, ours = means(values | {"protocol.name": ZeroForcing}), means(values)
    assert theirs["min_rate"] == pytest.approx(ours["min_rate"], rel=1e-6)
    assert theirs["ber"] == 0


class Pausing(Protocol):
    def __init__(self):
        self.pause = self.options.pause

    def serve(self, bs):
        yield from bs.compute(self.pause)
        yield from super().serve(bs)


def test_options_sweep_like_any_key_and_are_stored():
    scenario = Scenario(QUICK | {"protocol": {"name": Pausing, "options": {"pause": 0}}})
    vary = {"protocol.options.pause": np.array([0, 5.5e-3])}
    study = linksim.sweep(scenario, vary, out="out", workers=1)
    assert [p.metrics["data_share"].mean for p in study.points] == pytest.approx([0.99, 0.89])
    assert linksim.load("out") == study
    assert study.scenario["protocol"]["options"] == {"pause": 0}
    assert study.plot().axes[0].get_xlabel() == "pause"
    with pytest.raises(InputError, match=r"protocol\.options is .* there"):
        linksim.sweep(scenario.set({"protocol.options.more": 1}), vary, out="out")


def test_an_option_that_nothing_reads_gets_a_note():
    values = QUICK | {"protocol.options.pause": 0, "protocol.options.puase": 1}
    (note,) = run(values | {"protocol.name": Pausing}).notes
    assert "puase appears nowhere" in note
    assert "no effect" in run(values).notes[0]


@pytest.mark.parametrize(
    ("typed", "value"), [("2", 2), ("1e-3", 0.001), ("true", True), ("none", "none"), ("[1]", [1])]
)
def test_options_from_the_command_line_keep_their_type(cli, typed, value):
    cli("run", "--set", "drops=1", "--set", f"protocol.options.a={typed}", "--out", "run")
    stored = linksim.load("run").scenario["protocol"]["options"]["a"]
    assert (stored, type(stored)) == (value, type(value))
    assert Scenario.load("run/summary.json").to_dict()["protocol"]["options"] == {"a": value}


def pause(bs):
    yield from bs.wait(1)


class Forgetful(Protocol):
    def serve(self, bs):
        pause(bs)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"protocol.name": EveryFifth()}, "without \\(\\)"),
        ({"protocol.name": dict}, "derives from linksim.Protocol"),
        ({"protocol.name": "os.system"}, "cannot name Python code"),
        ({"protocol.name": "python:EveryFifth"}, "cannot name Python code"),
        ({"protocol.name": type("P", (Protocol,), {"server": print})}, "did you mean serve"),
        ({"protocol.name": type("P", (Protocol,), {"run": print})}, "neither serve"),
        ({"protocol.name": type("P", (Protocol,), {"__init__": lambda s, a: None})}, "no argum"),
        ({"protocol.name": type("P", (Protocol,), {"restore_phases": 1})}, "mean restores_phases"),
        ({"protocol.name": type("P", (Protocol,), {"patterns": np.eye(2)})}, "must be a method"),
        ({"protocol.name": Forgetful}, r"line \d+: pause\(...\) would never run"),
        ({"protocol.options.a.b": 1}, "cannot name an option"),
        ({"protocol.options.items": 1}, "cannot name an option"),
        ({"protocol.options.a": float("nan")}, "finite"),
        ({"protocol.options.a": print}, "finite real number"),
        ({"protocol.options.a": range(10**12)}, "at most 65,536"),
    ],
)
def test_what_cannot_be_a_protocol_or_an_option_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Scenario(values)


SCRIPT = """
import linksim

class Mine(linksim.Protocol):
    @staticmethod
    def pause():
        return {}

    def serve(self, bs):
        yield from bs.wait(self.pause() * bs.rng.random())
        yield from super().serve(bs)
"""


def from_a_notebook(pause):
    cell = {"__name__": "__main__"}
    exec(SCRIPT.format(pause), cell)
    return cell["Mine"]


def test_a_class_from_a_notebook_gives_the_same_bytes_on_workers():
    with warnings.catch_warnings(action="error", category=LinksimWarning):
        for workers in (1, 2):
            values = QUICK | {"protocol.name": from_a_notebook(0.01), "drops": 9}
            run(values, out=f"on{workers}", workers=workers)
    assert folder_bytes("on1") == folder_bytes("on2")


def test_resuming_notices_a_changed_class():
    first = run(QUICK | {"protocol.name": from_a_notebook(0.01)}, out="run")
    assert run(QUICK | {"protocol.name": from_a_notebook(0.01)}, out="run") == first
    assert fingerprint(from_a_notebook(0.01)) != fingerprint(from_a_notebook(0.02))
    with pytest.raises(InputError, match=r"protocol\.name"):
        run(QUICK | {"protocol.name": from_a_notebook(0.02)}, out="run")


def test_resuming_notices_a_changed_record_that_no_fingerprint_sees():
    def recording(polynomial):
        class Mine(Protocol):
            def serve(self, bs):
                bs.record("value", polynomial(1))

        return QUICK | {"protocol.name": Mine}

    run(recording(np.poly1d([1, 2])), out="run")
    with pytest.raises(InputError, match="other numbers"):
        run(recording(np.poly1d([1, 3])), out="run")
