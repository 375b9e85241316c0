"""The user's conventions, parts of files, and channels from a function."""

import re

import numpy as np
import pytest
from helpers import assert_mean, channels, folder_bytes, gaussian, means, notes, run, sinrs

import linksim
from linksim import InputError, Scenario

T, K, M, N = 5, 3, 4, 6
RNG = np.random.default_rng(0)
H_D, G, H_R = gaussian(RNG, T, K, M), gaussian(RNG, T, N, M), gaussian(RNG, T, K, N)
V, W = np.exp(2j * np.pi * RNG.random(N)), gaussian(RNG, M, K)
BASE = {"users.noise": 1, "training.estimator": "perfect", "beamforming.method": "gradient"}
# What user k receives from the antennas, as each convention's users write it.
ROWS = {
    "column": lambda d, g, r, v: (d + r @ np.diag(v) @ g).conj(),
    "hermitian-row": lambda d, g, r, v: d.conj() + r.conj() @ np.diag(v) @ g,
    "row": lambda d, g, r, v: d + r @ np.diag(v) @ g,
}


def files(**links):
    links = {"direct": (H_D, "TKM"), "bs_irs": (G, "TNM"), "irs_user": (H_R, "TKN")} | links
    values = dict(BASE)
    for name, (array, axes, *more) in ((name, link) for name, link in links.items() if link):
        np.save(name, array)
        values[f"channel.files.{name}"] = {"path": f"{name}.npy", "axes": axes, **dict(*more)}
    return values


def amplitude(v):
    return 0.8 * ((np.sin(np.angle(v) - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2


@pytest.mark.parametrize("origin", ["files", "cascaded", "source"])
@pytest.mark.parametrize("convention", ROWS)
def test_own_phases_precoder_and_amplitude_law_meet_the_users_formula(convention, origin):
    leaving = H_R.conj() if convention == "hermitian-row" else H_R
    sizes = {"bs.antennas": M, "users.count": K, "irs.elements": N, "drops": T}
    values = {
        "files": files,
        "cascaded": lambda: files(
            bs_irs=None, irs_user=None, cascaded=(leaving[..., None] * G[:, None], "TKNM")
        ),
        "source": lambda: (
            BASE | sizes | {"channel.source": lambda rng, t: (H_D[t], G[t].T, H_R[t])}
        ),
    }[origin]()
    values |= {"channel.files.convention": convention, "irs.min_amplitude": 0.2}
    values |= {
        "beamforming.method": lambda direct, cascaded: V,
        "beamforming.precoder": lambda _: W,
    }
    rows = [ROWS[convention](*links, amplitude(V) * V) for links in zip(H_D, G, H_R, strict=True)]
    expected = [np.log2(1 + sinrs(r.conj(), W * 5**0.5 / np.linalg.norm(W), 1)).sum() for r in rows]
    np.testing.assert_allclose(run(values, samples=True).samples["sum_rate"], expected)


@pytest.mark.parametrize("convention", ROWS)
def test_exported_designs_meet_the_users_formula_and_load_back(convention):
    values = files() | {"channel.files.convention": convention, "irs.min_amplitude": 0.2}
    again = Scenario.load(linksim.export_channels(Scenario(values), "out", "npz"))
    saved = np.load("out/channels.npz")
    np.testing.assert_allclose(abs(saved["reflection"]), amplitude(saved["reflection"]))
    for t in range(T):
        row = ROWS[convention](H_D[t], G[t], H_R[t], saved["reflection"][:, t])
        rates = np.log2(1 + sinrs(row.conj(), saved["precoder"][..., t], 1))
        np.testing.assert_allclose(rates, saved["rate"][:, t])
    assert linksim.run(again).metrics["min_rate"].mean == pytest.approx(means(values)["min_rate"])


def test_other_axes_are_picked_from_and_those_of_length_one_need_no_name():
    expected = means(files())
    traced = np.zeros((K, 1, 2, M, T, 7), complex)
    traced[:, 0, 1, :, :, 3] = H_D.transpose(1, 2, 0)
    for axes, index in (("K__MT_", [0, 1, 3]), ("K__MT_", [1, 3]), ("K_MT_", [1, 3])):
        assert means(files(direct=(traced, axes, {"index": index}))) == expected
    assert means(files(direct=(np.stack([H_D.real, H_D.imag], -1), "TKMC"))) == expected
    assert means(files(direct=(H_D[:, None, :, None], "TKM"))) == expected


def test_smaller_sizes_take_the_first_and_say_so():
    fewer = {"bs.antennas": 2, "irs.elements": 4, "users.count": 1}
    wasteful = np.where(np.arange(M) < 2, H_D, np.nan)
    part = run(files(direct=(wasteful, "TKM")) | fewer)
    assert "Only the first 4 of the files' 6 elements are used." in part.notes
    assert "no effect" not in " ".join(part.notes)
    cut = files(
        direct=(H_D[:, :1, :2], "TKM"),
        bs_irs=(G[:, :4, :2], "TNM"),
        irs_user=(H_R[:, :1, :4], "TKN"),
    )
    assert part.metrics == run(cut).metrics


def test_users_are_drawn_at_random_with_their_own_links_and_scales():
    names = np.arange(1.0, 301)
    direct = np.ones((300, M)), "KM", {"scale": names**2}
    values = files(
        direct=direct, bs_irs=(np.ones((N, M)), "NM"), irs_user=(np.outer(names, np.ones(N)), "KN")
    )
    with pytest.raises(InputError, match=r"users\.count = 300.*first ones"):
        Scenario(values)
    values |= {"users.count": 3, "channel.files.users": "random", "training.estimator": "mmse"}
    drawn = [channels(values, drop) for drop in range(30)]
    assert all(len(set(one.direct[:, 0])) == 3 for one in drawn)
    assert all(np.allclose(one.direct[:, 0], one.cascaded[:, 0, 0]) for one in drawn)
    assert_mean(np.ravel([one.direct[:, 0].real for one in drawn]), 150.5)
    assert "draws 3 of the files' 300 users" in notes(values)


def test_scale_is_a_power_gain():
    gains = np.array([1, 4, 0.25])
    scaled = files(direct=(H_D, "TKM", {"scale": gains}), bs_irs=(G, "TNM", {"scale": "-20 dB"}))
    found = channels(scaled | {"users.count": 2})
    np.testing.assert_allclose(found.direct, H_D[0, :2] * [[1], [2]])
    np.testing.assert_allclose(found.cascaded, 0.1 * G[0].T * H_R[0, :2, None])


@pytest.mark.parametrize(
    ("links", "more", "words"),
    [
        ({"direct": (H_D, "MKT")}, {}, 'it holds (5, 6, 4). Only direct.axes = "TKM" would fit'),
        ({"irs_user": (H_R, None)}, {}, 'Only irs_user.axes = "TKN" would fit'),
        ({"direct": (H_D, "TK_")}, {}, "lengths [4], and `index` has 0"),
        ({"direct": (H_D, "TK_", {"index": 4})}, {}, "counts from 0"),
        ({"direct": (H_D, "TKM", {"scale": [1, 2]})}, {}, "one for each of the 3 users"),
        ({}, {"bs.antennas": 5}, "more than the 4 of channel.files"),
        ({}, {"channel.source": print}, "both give the channels"),
        ({}, {"channel.source": "mine.py"}, "use a script"),
        (
            {},
            {"channel.files.convention": "row", "channel.files.statistics": "model"},
            "are columns",
        ),
    ],
)
def test_refusals(links, more, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Scenario(files(**links) | more)


def test_axes_are_not_proposed_where_several_fit():
    with pytest.raises(InputError, match=r"it holds \(5, 3, 4\)$"):
        Scenario(files(direct=(H_D, "KM"), bs_irs=None, irs_user=None))


def source_with(spread):
    def source(rng, drop, users, antennas, elements):
        direct = gaussian(rng, users, 1) + spread * gaussian(rng, users, antennas)
        return direct, gaussian(rng, antennas, elements), gaussian(rng, users, elements)

    return source


SOURCED = BASE | {"channel.source": source_with(0.1), "irs.elements": 4, "drops": 6}


def test_mmse_learns_a_sources_statistics_from_its_other_drops():
    values = SOURCED | {"training.noise": 1e-3, "drops": 40}
    ls, mmse = (run(values | {"training.estimator": name}) for name in ("ls", "mmse"))
    # Blind to the correlation it would reach 1/2, and knowing it about 1/8.
    assert ls.metrics["nmse_direct"].low > 0.8
    assert mmse.metrics["nmse_direct"].high < 0.25
    assert "first 100 drops" in mmse.notes[0]


@pytest.mark.slow
def test_a_source_gives_the_same_on_workers_resumes_and_is_noticed_when_changed():
    values = SOURCED | {"training.estimator": "mmse"}
    run(values | {"drops": 2}, out="resumed")
    run(values, out="resumed")
    run(values, out="parallel", workers=2)
    assert folder_bytes("resumed") == folder_bytes("parallel")
    with pytest.raises(InputError, match=r"channel\.source"):
        run(values | {"channel.source": source_with(0.2)}, out="resumed")
    assert linksim.without_irs(Scenario(values), workers=1).irs.elements == 0


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((H_D[0], G[0]), "return (direct, bs_irs, irs_user)"),
        ((H_D[0], G[0], H_R[0]), "bs_irs of shape (6, 4); it must be (4, 6)"),
        ((np.nan * H_D[0], G[0].T, H_R[0]), "direct with NaN"),
    ],
)
def test_a_sources_answer_is_checked(answer, words):
    sizes = {"bs.antennas": M, "users.count": K, "irs.elements": N}
    with pytest.raises(linksim.DropError, match=rf"channel\.source.*{re.escape(words)}"):
        run(BASE | sizes | {"channel.source": lambda rng, drop: answer})


@pytest.mark.parametrize(
    ("arrays", "axes"),
    [({"re": H_D.real, "im": H_D.imag}, "CTKM"), ({f"h{k}": H_D[:, k] for k in range(K)}, "KTM")],
)
def test_a_list_of_variables_is_stacked(arrays, axes):
    np.savez("parts", **arrays)
    link = {"path": "parts.npz", "variable": list(arrays), "axes": axes}
    values = files() | {"channel.files.direct": link}
    assert means(values) == means(files())
    assert "channel.files.direct" not in notes(values)
    first = run(values, out="run")
    assert run(values, out="run") == first
    assert Scenario.load("run/summary.json").to_dict() == first.scenario


@pytest.mark.parametrize(
    ("variable", "axes", "cause"),
    [
        (["re", "short"], "CTKM", r"'re' of the shape \(5, 3, 4\) and 'short' of \(2, 3, 4\)"),
        (["re", "whole"], "CTKM", "holds complex numbers"),
        (["re", "re"], "CTKM", "different ones"),
        (["re", "gone"], "CTKM", "no variable 'gone'"),
        ([], "TKM", "list of 1 to"),
    ],
)
def test_variables_that_cannot_be_stacked(variable, axes, cause):
    np.savez("parts", re=H_D.real, short=H_D[:2].real, whole=H_D)
    link = {"path": "parts.npz", "variable": variable, "axes": axes}
    with pytest.raises(InputError, match=cause):
        Scenario(files() | {"channel.files.direct": link})


def test_half_a_channel_or_one_that_never_changes_gets_a_note():
    assert "channel.files.direct is purely real" in notes(files(direct=(H_D.real, "TKM")))
    repeated = {"irs_user": (H_R[[0] * T], "TKN"), "bs_irs": (G[[0] * T], "TNM")}
    assert "of channel.files.irs_user is the same in every" in notes(files(**repeated))
