"""One's own channels over frequency and time."""

import numpy as np
import pytest
from helpers import LINKS, audited, channels, gaussian, means, notes, run

import linksim

SHAPES = {"direct": (2, 3), "bs_irs": (3, 4), "irs_user": (2, 4)}
AXES = {"direct": "KM", "bs_irs": "MN", "irs_user": "KN"}
SYSTEM = {"frame.bandwidth": "1 MHz", "frame.coherence_time": "1 ms", "users.noise": 1}
SYSTEM |= {"training.noise": 1e-5, "beamforming.method": "gradient"}
SIZES = {"bs.antennas": 3, "users.count": 2, "irs.elements": 4}


def drawn(*leading, seed=0):
    rng = np.random.default_rng(seed)
    return {link: gaussian(rng, *leading, *shape) for link, shape in SHAPES.items()}


def saved(links, leading):
    """The further axes go last, as a ray tracer has them."""
    count = len(leading)
    np.savez(
        "own.npz", **{n: np.moveaxis(a, range(count), range(-count, 0)) for n, a in links.items()}
    )
    each = {
        n: {"path": "own.npz", "variable": n, "axes": AXES.get(n, "KMN") + leading} for n in links
    }
    return SYSTEM | {"channel.files": each}


def test_files_give_each_block_and_subband_its_own_channel():
    links = drawn(2, 3, 5)
    values = saved(links, "TBF")
    scenario = linksim.Scenario(values)
    assert (scenario.drops, scenario.blocks, scenario.frame.subbands) == (2, 3, 5)
    direct, bs_irs, irs_user = (links[link][1, 2] for link in LINKS)
    found = channels(values, drop=1, at="2.5 ms")
    np.testing.assert_allclose(found.direct, direct)
    np.testing.assert_allclose(found.cascaded, bs_irs[:, None] * irs_user[:, :, None])
    assert "the BS knows only that of a drop's first block" in " ".join(audited(values).notes)


@pytest.mark.parametrize(("leading", "sizes"), [("F", (5,)), ("B", (3,)), ("BF", (3, 5))])
def test_a_source_gives_what_files_do(leading, sizes):
    links = drawn(4, *sizes)
    values = saved(links, "T" + leading) | {"training.estimator": "ls"}
    given = {"frame.subbands": 5 if "F" in leading else None, "blocks": 3 if "B" in leading else 1}

    def source(rng, drop, blocks, frequencies):
        assert blocks == given["blocks"]
        assert frequencies is None or frequencies.tolist() == [-4e5, -2e5, 0, 2e5, 4e5]
        return [links[link][drop] for link in LINKS]

    own = values | SIZES | given | {"channel.files": {}, "channel.source": source, "drops": 4}
    assert means(own)["min_rate"] == means(values)["min_rate"]


def test_a_source_keeps_its_own_values_under_the_new_names():
    def source(rng, drop, blocks="own", frequencies="own"):
        assert blocks == frequencies == "own"
        return list(drawn().values())

    assert means(SYSTEM | SIZES | {"channel.source": source, "drops": 1})["min_rate"] > 0


def test_a_source_s_wrong_shape_lists_the_right_ones():
    values = SYSTEM | SIZES | {"channel.source": lambda rng, drop: list(drawn(7).values())}
    with pytest.raises(linksim.LinksimError, match=r"\(2, 3\) or \(5, 2, 3\) or \(1, 5, 2, 3\)"):
        run(values | {"frame.subbands": 5})


@pytest.mark.parametrize("estimator", ["mmse", "joint", "cascaded"])
def test_estimators_learn_the_correlation_across_subbands_from_files(estimator):
    """One delay on each link, so that 16 subbands hold as much as one."""
    turns = np.exp(2j * np.arange(16))[:, None, None]
    links = {name: link[:, None] * turns for name, link in drawn(150).items()}
    links["bs_irs"] = np.exp(1j * np.angle(links["bs_irs"]))
    if estimator == "cascaded":
        links["cascaded"] = links.pop("bs_irs")[:, :, None] * links.pop("irs_user")[..., None, :]
    values = saved(links, "TF") | {"drops": 10, "training.noise": 1e-4}
    learned = means(values | {"training.estimator": estimator.replace("cascaded", "mmse")})
    plain = means(values | {"training.estimator": "ls"})
    for name in "nmse_direct", "nmse_cascaded":
        assert learned[name] < plain[name] / 8


def test_tracking_follows_a_file_s_blocks():
    turns = np.exp(2j * np.pi * 0.01 * np.arange(20))[:, None, None, None]
    links = {n: a[:, None] * turns ** (n != "bs_irs") for n, a in drawn(30, 3).items()}
    links["bs_irs"] = links["bs_irs"][:, :, :1].repeat(3, 2)
    values = saved(links, "TBF") | {"protocol.name": "tracking", "drops": 2, "warmup_blocks": 12}
    with pytest.raises(linksim.InputError, match=r"set protocol\.assumed_doppler"):
        linksim.Scenario(values)
    values |= {"protocol.assumed_doppler": 12, "training.noise": 1e-7}
    assert means(values)["nmse_direct"] < 0.1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"frame.subbands": 4}, "holds 5 along F"),
        ({"blocks": 4}, "more than the 3 that channel.files holds along B"),
        ({"frame.bandwidth": None}, "set frame.bandwidth"),
    ],
)
def test_sizes_that_disagree_with_the_files_are_refused(values, message):
    with pytest.raises(linksim.InputError, match=message):
        linksim.Scenario(saved(drawn(3, 5), "BF") | values)


def test_time_steps_taken_for_drops_get_a_note():
    turns = np.exp(0.2j * np.arange(4))[:, None, None]
    steps = {name: link * turns for name, link in drawn().items()}
    assert "are the axis B" in notes(saved(steps, "T"))
    assert "are the axis B" not in notes(saved(steps, "B"))
    sighted = {name: 10 + link for name, link in drawn(4).items()}
    assert "are the axis B" not in notes(saved(sighted, "T"))


@pytest.mark.parametrize("format", ["mat", "npz"])
def test_an_export_reads_back_with_its_subbands(format):
    values = SIZES | {"frame": {"bandwidth": "10 MHz", "subbands": 5}, "drops": 3}
    values |= {"channel.direct.delay_spread": "100 ns", "channel.irs_user.delay_spread": "50 ns"}
    again = linksim.Scenario.load(linksim.export_channels(linksim.Scenario(values), "out", format))
    rate = linksim.run(again, workers=1).metrics["min_rate"].mean
    assert rate == pytest.approx(means(values)["min_rate"], rel=1e-9)
