import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import gaussian, means, run
from savers import add_v73_header

import linksim
from linksim import InputError, Scenario
from linksim.files.channels import links as channel_links

T, K, M, N = 6, 2, 3, 4
RNG = np.random.default_rng(0)
LINKS = {"direct": (T, K, M), "bs_irs": (T, M, N), "irs_user": (T, K, N)}
ARRAYS = {name: gaussian(RNG, *shape) for name, shape in LINKS.items()}
AXES = {"direct": "TKM", "bs_irs": "TMN", "irs_user": "TKN"}
BASE = {"users.noise": 1, "training.estimator": "perfect", "beamforming.method": "gradient"}


def save_mat73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
    add_v73_header(path)


SAVERS = {
    "v5.mat": lambda path, array: scipy.io.savemat(path, {"H": array}),
    "v73.mat": save_mat73,
    "npz": lambda path, array: np.savez(path, H=array),
    "npy": np.save,
}


def link(name, array, axes, suffix="npy", **more):
    SAVERS[suffix](f"{name}.{suffix}", array)
    return {f"channel.files.{name}": {"path": f"{name}.{suffix}", "axes": axes, **more}}


def files(arrays=ARRAYS):
    return BASE | {k: v for n, a in arrays.items() for k, v in link(n, a, AXES[n]).items()}


def cascaded_of(arrays):
    return arrays["bs_irs"][:, None] * arrays["irs_user"][:, :, None]


def assert_rates(values, arrays=ARRAYS):
    expected = [
        np.log2(1 + linksim.design(direct, cascaded, 5, 1, "gradient").sinr.min())
        for direct, cascaded in zip(arrays["direct"], cascaded_of(arrays), strict=True)
    ]
    np.testing.assert_allclose(run(values, samples=True).samples["min_rate"], expected, rtol=1e-6)


@pytest.mark.parametrize("suffix", SAVERS)
def test_formats_and_axis_orders(suffix):
    values = BASE | link("direct", ARRAYS["direct"].T, "MKT", suffix)
    values |= link("bs_irs", ARRAYS["bs_irs"].T.conj(), "NMT", suffix, conjugate=True)
    assert_rates(values | link("irs_user", ARRAYS["irs_user"].swapaxes(0, 1), "ktn", suffix))


def test_a_cascaded_channel():
    assert_rates(
        files({"direct": ARRAYS["direct"]}) | link("cascaded", cascaded_of(ARRAYS), "TKMN")
    )


@pytest.mark.parametrize("convert", [np.complex64, np.real])
def test_single_precision_and_real_arrays(convert):
    arrays = {name: convert(array) for name, array in ARRAYS.items()}
    narrow = means(files(arrays))
    assert narrow == means(files({name: array.astype(complex) for name, array in arrays.items()}))


def test_a_fixed_h1_and_a_dropped_trailing_axis():
    arrays = {name: array[:, :1] for name, array in ARRAYS.items()}
    arrays["bs_irs"] = ARRAYS["bs_irs"][:1]
    values = BASE | link("bs_irs", arrays["bs_irs"][0], "MN", "v5.mat")
    values |= link("direct", arrays["direct"][:, 0], "TMK", "v5.mat")
    assert_rates(values | link("irs_user", arrays["irs_user"][:, 0], "TNK", "v5.mat"), arrays)


@pytest.mark.parametrize("hidden", [False, True])
def test_estimators_take_their_statistics_from_the_files_and_say_so(hidden):
    rng = np.random.default_rng(1)
    arrays = {name: gaussian(rng, 100, *shape[1:]) for name, shape in LINKS.items()}
    arrays["direct"] = arrays["direct"][:, :, :1] + 0.1 * arrays["direct"]
    values = files(arrays)
    if hidden:
        values = files({"direct": arrays["direct"]}) | link("cascaded", cascaded_of(arrays), "TKMN")
    values |= {"training.noise": 5e-4, "beamforming.method": "random"}
    ls, mmse = (run(values | {"training.estimator": name}) for name in ("ls", "mmse"))
    # An estimator blind to the correlation would reach 1/2 here, and a perfect one about 1/4.
    assert mmse.metrics["nmse_direct"].high < 0.4
    assert mmse.metrics["nmse_cascaded"].high < ls.metrics["nmse_cascaded"].low
    assert "100 realisations" in mmse.notes[0]


def test_drops_follow_the_file():
    assert Scenario(files()).drops == T
    with pytest.raises(InputError, match="at most 6"):
        Scenario(files() | {"drops": 7})


def test_a_file_is_read_once(monkeypatch):
    read, original = [], channel_links.read_array
    monkeypatch.setattr(channel_links, "read_array", lambda *a: read.append(a) or original(*a))
    linksim.sweep(Scenario(files()), {"backhaul.latency": [0, 1e-3]}, workers=1)
    assert len(read) == 3


def test_changed_files_do_not_resume_the_old_results():
    run(files(), out="run")
    with pytest.raises(InputError, match=r"channel\.files"):
        run(files(ARRAYS | {"direct": np.complex64(ARRAYS["direct"])}), out="run")


@pytest.mark.parametrize("file_format", ["mat", "mat73", "npz", "npy"])
@pytest.mark.parametrize("changes", [{}, {"users.count": 1, "irs.group_size": 3}], ids=str)
def test_an_export_loads_back_and_gives_the_same_rates(file_format, changes):
    values = {"drops": 3, "beamforming.method": "gradient", "backhaul.jitter": "1 ms"} | changes
    again = Scenario.load(linksim.export_channels(Scenario(values), "export", file_format))
    assert again.channel.files.direct.path.exists()
    rate = linksim.run(again).metrics["min_rate"].mean
    assert rate == pytest.approx(means(values)["min_rate"], rel=1e-9)


def test_exported_designs_give_the_exported_rates():
    linksim.export_channels(Scenario({"drops": 2}), "export")
    data = scipy.io.loadmat("export/channels.mat")
    links = data["bs_irs"], data["reflection"], data["irs_user"]
    whole = data["direct"] + np.einsum("mnt,nt,nkt->mkt", *links)
    powers = np.abs(np.einsum("mkt,mit->kit", whole.conj(), data["precoder"])) ** 2
    own = np.einsum("kkt->kt", powers)
    rates = 0.932 * np.log2(1 + own / (powers.sum(1) - own + 1e-11))
    np.testing.assert_allclose(rates, data["rate"])


def test_a_missing_variable_lists_those_that_are_there():
    np.savez("many.npz", first=[1], second=[2])
    entry = {"path": "many.npz", "axes": "TKM", "variable": "H"}
    with pytest.raises(InputError, match=r"many\.npz has no variable 'H'.*first \(1,\), second"):
        Scenario(files() | {"channel.files.direct": entry})


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((T, K, M + 1)), "has M = 4"),
        (np.full((T, K, M), np.nan), "NaN"),
        (np.ones((T, 0, M)), "empty"),
        (np.ones((T, K, M, 2)), "a letter for each axis"),
        (np.array(["text"]), "numeric"),
    ],
)
def test_bad_arrays_name_the_file_and_the_cause(array, message):
    with pytest.raises(InputError, match=rf"direct\.npy.*{message}"):
        Scenario(files(ARRAYS | {"direct": array}))


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize("kept", [0, 0.02, 0.5, 0.95])
def test_cut_off_files(suffix, kept):
    values = files() | link("direct", ARRAYS["direct"], "TKM", suffix)
    path = Path(f"direct.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{path}.*(empty|cut off)"):
        Scenario(values)


def test_nothing_is_unpickled(monkeypatch):
    values = files(ARRAYS | {"direct": np.array([{}], dtype=object)})
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(InputError, match="never unpickles"):
        Scenario(values)


def test_a_huge_array_is_refused_from_its_header():
    values = files({"direct": ARRAYS["direct"]})
    with Path("direct.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, K, M)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="past the limit"):
        Scenario(values)
