"""Data sets hold what the run saw."""

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import channels, options, run, sinrs

import linksim

SMALL = {"bs.antennas": 3, "irs.elements": 4, "users.count": 2, "drops": 3, "blocks": 2}
SMALL |= {"frame.coherence_time": "5 ms", "beamforming.method": "gradient", "seed": 40}


def dataset(values, workers=1):
    return linksim.dataset(linksim.Scenario(SMALL | values), workers=workers)


def test_its_arrays_agree_with_each_other_and_with_the_run():
    values = {"training.estimator": "ls"}
    data = dataset(values)
    training = np.concatenate([np.ones((3, 2, 5, 1)), data["patterns"]], axis=-1)
    solved = np.linalg.pinv(training)[:, :, None] @ data["observations"]
    np.testing.assert_allclose(solved[..., 0, :], data["estimated_direct"])
    np.testing.assert_allclose(solved[..., 1:, :].mT, data["estimated_cascaded"])
    last = {name: array[2, 1] for name, array in data.items()}
    whole = last["direct"] + last["cascaded"] @ last["reflection"]
    np.testing.assert_allclose(
        last["rates"], 0.9 * np.log2(1 + sinrs(whole, last["precoder"], 1e-11))
    )
    rows = run(SMALL | values).to_frame("users")
    np.testing.assert_array_equal(data["rates"].ravel(), rows["rate"])
    np.testing.assert_array_equal(data["positions"].reshape(-1, 2), rows[["x", "y"]])


def test_under_doppler_the_truth_is_that_at_the_end_of_the_pilots():
    truth = channels(SMALL | {"channel.doppler": 40}, drop=1, at="5.5 ms")
    np.testing.assert_allclose(dataset({"channel.doppler": 40})["cascaded"][1, 1], truth.cascaded)


def test_further_axes_and_blocks_with_no_training():
    values = {"frame.subbands": 6, "frame.bandwidth": 1e6, "cells.offsets": [[150, 0, 2]]}
    data = dataset(values | {"protocol.name": "two-timescale"})
    assert data["observations"].shape == (3, 2, 2, 6, 2, 5, 3)
    assert data["positions"][0, 0, :, 0, 2].tolist() == [0, 2]
    missing = {name for name, array in data.items() if np.isnan(array[:, 1]).all()}
    assert set(data) - missing == {"direct", "cascaded", "rates", "positions"}
    assert not any(np.isnan(array[:, 0]).any() for array in data.values())


@pytest.mark.slow
def test_workers_give_the_same():
    np.testing.assert_equal(dataset({"drops": 9}, workers=2), dataset({"drops": 9}))


@pytest.mark.parametrize(
    ("name", "read"), [("a.npz", np.load), ("a.H5", h5py.File), ("a.mat", scipy.io.loadmat)]
)
def test_files_hold_the_same(name, read, cli):
    command = "export", "dataset", *options(SMALL), "--workers", 1, "--out", name
    assert cli(*command).code == 0
    found = read(name)
    np.testing.assert_equal({key: found[key][:] for key in dataset({})}, dataset({}))
    assert "overwrites nothing" in cli(*command).err


@pytest.mark.parametrize(
    ("name", "drops", "message"),
    [
        ("a.csv", 1, "names no format"),
        ("a.npz", 10**5, "limit of 1 GiB"),
        ("a.h5", 10**8, "has room for"),
    ],
)
def test_what_cannot_be_written_is_refused(name, drops, message, cli, tmp_path):
    outcome = cli(
        "export", "dataset", "--set", f"drops={drops}", "--set", "blocks=99", "--out", name
    )
    assert (outcome.code, message in outcome.err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_failed_drop_gives_no_data():
    with pytest.raises(linksim.DropError, match=r"drop 0 failed.*ZeroDivisionError"):
        dataset({"beamforming.method": lambda direct, cascaded: 1 / 0})
