"""Several cells, against closed forms and a computation of the test's own."""

import numpy as np
import pytest
from helpers import LINKS, assert_mean, events, means, run

import linksim

IOTA = 10**-0.5
TWO = {"cells.offsets": [[300, 0]], "cells.isolation": "5 dB", "frame.coherence_time": "2 ms"}
UNIT = TWO | {f"channel.{link}.gain": 1 for link in LINKS} | {"channel.direct.correlation": 0}
UNIT |= {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "beamforming.method": "random"}
UNIT |= {"users.pilot_power": 1, "training.noise": 5e-5, "drops": 150}
BARE = {"irs.elements": 0}


@pytest.mark.parametrize(
    ("keys", "metric", "expected"),
    [
        (BARE, "nmse_direct", IOTA + 0.5),
        (BARE | {"training.estimator": "mmse"}, "nmse_direct", 1 - 1 / (1 + IOTA + 0.5)),
        (BARE | {"training.estimator": "joint"}, "nmse_direct", 1 - 1 / (1 + IOTA + 0.5)),
        (BARE | {"cells.pilots": "orthogonal"}, "nmse_direct", 0.5 / 2),
        ({}, "nmse_cascaded", 2 * IOTA + IOTA**2 + 0.5 / 5),
        ({"cells.patterns": "orthogonal"}, "nmse_cascaded", IOTA + 0.5 / 9),
        ({"cells.pilots": "orthogonal"}, "nmse_cascaded", IOTA**2 + 0.5 / 10),
        ({"cells.pilots": "orthogonal", "cells.patterns": "orthogonal"}, "nmse_cascaded", 0.5 / 18),
        ({"frame.bandwidth": 1, "frame.subbands": 2}, "nmse_cascaded", 2 * IOTA + IOTA**2 + 1 / 5),
    ],
)
def test_contamination_has_its_closed_form(keys, metric, expected):
    values = UNIT | {"training.estimator": "ls"} | keys
    assert_mean(run(values, samples=True).samples[metric], expected)
    assert linksim.predict_nmse(linksim.Scenario(values | {"drops": 2}))[metric] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("keys", [{"training.estimator": "ls"}, BARE], ids=["ls", "mmse"])
def test_the_prediction_holds_on_a_site(keys):
    values = {
        "cells.offsets": [[60, 0], [0, -70]],
        "channel.direct.correlation": "local-scattering",
    }
    values |= {"beamforming.method": "random", "irs.elements": 4, "drops": 80} | keys
    measured = run(values, samples=True).samples
    for metric, expected in linksim.predict_nmse(linksim.Scenario(values)).items():
        if expected is not None:
            assert_mean(measured[metric], expected)


def test_where_there_is_no_closed_form_the_prediction_is_refused():
    with pytest.raises(linksim.InputError, match="closed form only for 'ls'"):
        linksim.predict_nmse(linksim.Scenario(UNIT))


@pytest.mark.parametrize("estimator", ["mmse", "joint"])
@pytest.mark.parametrize(
    "band", [{}, {"frame.bandwidth": 1, "frame.subbands": 3}], ids=["flat", "wide"]
)
def test_estimators_take_their_share_of_a_contaminated_column(estimator, band):
    """With one antenna, all that lands in a column is like noise of a known power."""
    values = UNIT | band | {"training.estimator": estimator, "bs.antennas": 1}
    disturbed = 2 * IOTA + IOTA**2 + 0.5 / 5
    assert_mean(run(values, samples=True).samples["nmse_cascaded"], disturbed / (1 + disturbed))


def test_the_rate_under_interference_alone():
    values = UNIT | BARE | {"bs.antennas": 1, "users.count": 1, "training.estimator": "perfect"}
    rates = run(values | {"blocks": 5}, samples=True).samples["min_rate"]
    assert_mean(rates, np.log2(1 / IOTA) / (1 - IOTA))


def test_the_bs_allows_for_the_mean_interference():
    values = UNIT | {
        "users.count": 1,
        "users.noise": 1,
        "training.estimator": "perfect",
        "drops": 1,
    }
    told = []

    class Looks(linksim.Protocol):
        def serve(self, bs):
            told.append((*bs.prior.interference, *bs.precode(np.ones((1, 3))).sinr))
            yield from super().serve(bs)

    run(values | {"protocol.name": Looks})
    interference = 5 * IOTA * (1 + 4 + 4)  # Directly, by its surface, and by ours.
    np.testing.assert_allclose(told, [[interference, 15 / (1 + interference)]] * 2)


def exported(values):
    linksim.export_channels(linksim.Scenario(values), "out", "npz")
    return {name: array[..., 0] for name, array in np.load("out/channels.npz").items()}


def sinrs(truth, reflections, noise, sending):
    """(L, K). The links end in the cell of their first axis, and that of their second."""
    through = np.einsum("mnbs,ns,nksc->mkbc", truth["bs_irs"], reflections, truth["irs_user"])
    gains = np.einsum(
        "mkbc,mib->ckbi", (truth["direct"] + through).conj(), truth["precoder"] * sending
    )
    powers = abs(gains) ** 2
    wanted = np.einsum("ckck->ck", powers)
    return wanted / (powers.sum((2, 3)) - wanted + noise)


def test_a_neighbour_s_late_message_shows_in_our_sinr():
    """Under `eager`, each BS sends at once, and each surface switches when its message comes."""
    values = {"cells.offsets": [[40, 10]], "data.policy": "eager", "backhaul.jitter": "3 ms"}
    values |= {"beamforming.method": "gradient", "irs.loss": "1 dB", "drops": 1}
    truth, logged = exported(values), events(values, "irs.settled", "data.segment")
    settled = {e["cell"]: e["t_ns"] for e in logged if e.get("purpose") == "data"}
    last_pattern = 10**-0.05 * np.exp(-2j * np.pi * 16 * np.arange(1, 17) / 17)[:, None]
    segments = [event for event in logged if event["event"] == "data.segment"]
    assert len(segments) == 2 * 3
    for segment in segments:
        steered = [settled[cell] <= segment["start_ns"] for cell in (0, 1)]
        expected = sinrs(truth, np.where(steered, truth["reflection"], last_pattern), 1e-11, 1)
        np.testing.assert_allclose(segment["sinr"], expected[segment["cell"]], 1e-9)


def test_a_neighbour_interferes_only_while_it_sends():
    values = {"cells.offsets": [[40, 10]], "backhaul.jitter": "3 ms", "drops": 1} | BARE

    class Staggered(linksim.Protocol):
        def serve(self, bs):
            design = yield from bs.optimise((yield from bs.estimate((yield from bs.listen()))))
            yield from bs.wait(self.cell * 0.01)
            bs.transmit(design)
            yield from bs.wait(0.02)
            yield from bs.pilot()

    values |= {"protocol.name": Staggered}
    truth = {"bs_irs": np.zeros((8, 0, 2, 2)), "irs_user": np.zeros((0, 4, 2, 2))} | exported(
        values
    )
    segments = events(values, "data.segment")
    senders = [
        [other["cell"] for other in segments if other["start_ns"] == s["start_ns"]]
        for s in segments
    ]
    assert [each for s, each in zip(segments, senders, strict=True) if not s["cell"]] == [
        [0], [0, 1], [0, 1], [0], [0, 1],
    ]  # fmt: skip
    for segment, cells in zip(segments, senders, strict=True):
        expected = sinrs(truth, np.zeros((0, 2)), 1e-11, np.isin([0, 1], cells))
        np.testing.assert_allclose(segment["sinr"], expected[segment["cell"]], 1e-9)


@pytest.mark.parametrize(("late_symbols", "overlap"), [(0, 1), (1, 0.75), (3.4, 0.25), (4, 0)])
def test_a_pilot_is_contaminated_for_as_long_as_a_neighbour_s_overlaps(late_symbols, overlap):
    heard = {}

    class Asks(linksim.Protocol):
        def serve(self, bs):
            yield from bs.optimise((yield from bs.estimate((yield from bs.listen()))))
            yield from bs.wait(self.cell * late_symbols * 50e-6)
            heard[self.cell] = yield from bs.pilot()

    values = UNIT | BARE | {"users.count": 1, "training.pilot_symbols": 4, "training.noise": 1e-30}
    direct = exported(values | {"protocol.name": Asks, "drops": 1})["direct"][:, 0]
    np.testing.assert_allclose(heard[0][0], direct[:, 0, 0] + overlap * direct[:, 0, 1])
    np.testing.assert_allclose(heard[1][0], direct[:, 1, 1] + overlap * direct[:, 1, 0])


def test_a_star_surface_swaps_its_sides_for_a_bs_behind_it():
    values = {"cells.offsets": [[10, 170]], "irs.kind": "star", "irs.elements": 2, "drops": 1}
    values |= {"users.positions": [[5, 90], [-5, 110]], "training.estimator": "perfect"}
    truth, (*_, segment) = exported(values), events(values, "data.segment")
    offsets = np.array([0, 170])
    bs_side, user_side = (
        np.add.outer(y, offsets)[..., None] > 100 + offsets for y in ([0], [90, 110])
    )
    across = bs_side[0][:, None, None] != user_side  # By BS, user, its cell, and the surface.
    entries = np.where(across[..., None], truth["reflection"][2:].T, truth["reflection"][:2].T)
    through = np.einsum("mnbs,bkcsn,nksc->mkbc", truth["bs_irs"], entries, truth["irs_user"])
    expected = sinrs(truth | {"direct": truth["direct"] + through}, np.zeros((2, 2)), 1e-11, 1)
    np.testing.assert_allclose(segment["sinr"], expected[segment["cell"]], 1e-9)


def test_a_neighbour_s_amplifiers_add_noise_and_keep_their_budget():
    values = {"cells.offsets": [[30, 0]], "irs.kind": "active", "irs.amplifier_power": "1 uW"}
    values |= {"irs.amplifier_noise": 1e-9, "training.estimator": "perfect", "drops": 1}
    truth, (*_, segment) = exported(values), events(values, "data.segment")
    arriving = (
        abs(np.einsum("mnbs,mib->nsbi", truth["bs_irs"].conj(), truth["precoder"])) ** 2
    ).sum((2, 3))
    output = (abs(truth["reflection"]) ** 2 * (arriving + 1e-9)).sum(0)
    assert (output > 1.1e-6).all()
    held = truth["reflection"] * (1e-6 / output) ** 0.5
    noise = 1e-11 + 1e-9 * np.einsum("nksc,ns->ck", abs(truth["irs_user"]) ** 2, abs(held) ** 2)
    np.testing.assert_allclose(segment["sinr"], sinrs(truth, held, noise, 1)[segment["cell"]], 1e-9)


def test_metrics_are_means_over_cells():
    result = run(
        {"cells.offsets": [[90, 0], [0, 90]], "drops": 3, "blocks": 3, "warmup_blocks": 1} | BARE
    )
    rows = result.to_frame("users").query("not warmup")
    assert rows.groupby("cell").size().tolist() == [3 * 2 * 4] * 3
    throughputs = rows.groupby(["drop", "cell", "user"])["rate"].mean()
    expected = {
        "min_rate": rows.groupby(["drop", "block", "cell"])["rate"].min().mean(),
        "sum_rate": 4 * rows["rate"].mean(),
        "min_throughput": throughputs.groupby(["drop", "cell"]).min().mean(),
    }
    assert {name: result.metrics[name].mean for name in expected} == pytest.approx(expected)
    assert rows.query("cell == 1")["x"].between(60, 120).all()
    assert means(BARE | {"drops": 3})["min_rate"] > expected["min_rate"]
