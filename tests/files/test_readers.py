"""Arrays inside structs, cells, groups and PyTorch files; and files that are broken or hostile."""

import contextlib
import random
import struct
import tracemalloc
import zipfile
import zlib
from collections import OrderedDict
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import gaussian
from savers import Structs, Tensor, save_pt, save_v5, save_v73

from linksim import InputError
from linksim.files.arrays.opening import array_shape, read_array

A, B, C = gaussian(np.random.default_rng(0), 3, 2, 3)
NESTED = {
    "ch": {"Hd": A, "more": {"G": B}},
    "H": [A, B, C],
    "sets": [{"user": [{"channel": B}, {"channel": C}]}],
    "s": Structs([{"H": A, "x": C}, {"H": B, "x": C}]),
}
NEWER_TENSORS = {
    "whole": Tensor(np.uint16([[1, 40000]]), dtype="uint16"),
    "pairs": Tensor(np.float16([[1.5, -2, 0.25, 8]]).view(np.float32), dtype="complex32"),
}
MATLAB = {"v5": save_v5, "v7": partial(save_v5, compressed=True), "v7.3": save_v73}


def read(variable=None, path="file"):
    shape = array_shape(Path(path), variable)
    return read_array(Path(path), variable, (slice(None),) * len(shape))


@pytest.mark.parametrize("version", MATLAB)
def test_structs_and_cells(version):
    MATLAB[version]("file", NESTED)
    expected = {
        "ch.Hd": A,
        "ch.more.G": B,
        "ch.more": B,
        "H{3}": C,
        "H{1, 2}": B,
        "H{:}": [A, B, C],
    }
    expected |= {"sets{1}.user{:}.channel": [B, C], "s(2).H": B, "s(:).H": [A, B]}
    for variable, array in expected.items():
        np.testing.assert_array_equal(read(variable), array)
    for variable in (None, "H", "H{0}", "H{4}", "ch.Hx", "ch.Hd.x", "s.H"):
        with pytest.raises(
            InputError, match=r"it holds H\{1…3\} \(2, 3\), ch.Hd \(2, 3\), ch.more.G"
        ):
            read(variable)


def test_a_grid_of_cells_and_parts_kept_apart():
    grid = np.empty((2, 3), object)
    for place in np.ndindex(grid.shape):
        grid[place] = A[place] * B
    save_v5("file", {"D": grid, "H": {"real": C.real, "imag": C.imag}})
    np.testing.assert_array_equal(read("D{:,:}"), A[..., None, None] * B)
    np.testing.assert_array_equal(read("D{2,:}"), A[1, :, None, None] * B)
    np.testing.assert_array_equal(read("H"), C)
    with pytest.raises(InputError, match=r"D\{1…2,1…3\}"):
        read("D{3,1}")


@pytest.mark.parametrize("kind", ["f8", "f4", "c16", "c8", "i2", "u1", "i8", "?"])
@pytest.mark.parametrize("compressed", [False, True])
def test_plain_matrices_are_those_of_scipy_to_the_byte(kind, compressed):
    array = 9 * gaussian(np.random.default_rng(1), 3, 1, 5)
    save_v5(
        "file",
        {"a_long_name": (array if "c" in kind else abs(array)).astype(kind), "b": 1},
        compressed,
    )
    ours, theirs = read("a_long_name"), scipy.io.loadmat("file", appendmat=False)["a_long_name"]
    assert (ours.dtype, ours.shape, ours.tobytes()) == (
        theirs.dtype,
        theirs.shape,
        theirs.tobytes(),
    )


@pytest.mark.parametrize("kind", ["table", "string", "categorical", "datetime", "function_handle"])
def test_objects_are_refused_by_their_class(kind):
    save_v73("file", {"H": A})
    with h5py.File("file", "a") as file:
        file["T"] = np.array([[3707764736, 2, 1, 1, 1, 1]], np.uint32)
        file["T"].attrs["MATLAB_class"] = np.bytes_(kind)
    with pytest.raises(InputError, match=f"object of the class '{kind}'.*it holds H"):
        read("T")


def test_plain_hdf5_keeps_its_axes_and_follows_no_link_to_another_file():
    with h5py.File("other", "w") as file:
        file["H"] = A
    with h5py.File("file", "w") as file:
        file["run 1/links/H"], file["run 1/gain"] = A, B.real
        file["outside"], file["run 1/loop"] = (
            h5py.ExternalLink("other", "H"),
            h5py.SoftLink("/run 1"),
        )
        file["root"] = h5py.ExternalLink("other", "/")
        paths = {"soft": "/outside", "through": "root/H", "twice": "./soft", "round": "round"}
        for name, path in (paths | {"within": "run 1/loop/links/H"}).items():
            file[name] = h5py.SoftLink(path)
    np.testing.assert_array_equal(read("within"), A)
    for name in paths:
        with pytest.raises(
            InputError, match="has a link that" if name == "round" else "another file t"
        ):
            read(name)
    np.testing.assert_array_equal(read("/run 1/links/H"), A)
    np.testing.assert_array_equal(read("run 1/gain"), B.real)
    with pytest.raises(InputError, match=r"link to another file.*/run 1/links/H \(2, 3\)"):
        read("outside")


@pytest.mark.parametrize("size", [512, 4096])
def test_a_user_block_does_not_make_a_file_matlabs(size):
    with h5py.File("file", "w", userblock_size=size) as file:
        file["H"] = A
    np.testing.assert_array_equal(read(), A)


def test_tensors():
    halves = (np.float32([[1.5, -2]]).view(np.uint32) >> 16).astype(np.uint16)
    state = OrderedDict({"layer.weight": Tensor(A.T), "half": Tensor(halves)})
    save_pt("file", {"state": state, "list": [Tensor(B), Tensor(C, {"conj": True})], "epoch": 3})
    expected = {"state.layer.weight": A.T, "state.half": [[1.5, -2]], "list[0]": B}
    for variable, array in (expected | {"list[:]": [B, C.conj()]}).items():
        np.testing.assert_array_equal(read(variable), array)
    save_pt("file", NEWER_TENSORS)
    np.testing.assert_array_equal(read("whole"), [[1, 40000]])
    np.testing.assert_array_equal(read("pairs"), [[1.5 - 2j, 0.25 + 8j]])
    save_pt("file", Tensor(np.complex64(A)))
    np.testing.assert_array_equal(read(), np.complex64(A))


def test_no_code_in_a_pytorch_file_is_run():
    class Trap:
        def __reduce__(self):
            return open, ("sprung", "w")

    save_pt("file", {"H": Tensor(A), "trap": Trap()})
    np.testing.assert_array_equal(read("H"), A)
    with pytest.raises(InputError, match="never unpickles"):
        read("trap")
    assert not Path("sprung").exists()


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def save_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["H"] = array


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.npz", np.savez),
        ("a.h5", save_hdf5),
        ("a.pt", lambda path, array: save_pt(path, Tensor(array))),
        ("a.mat", lambda path, array: save_v5(path, {"H": array})),
        ("a.mat", lambda path, array: save_v73(path, {"H": array})),
    ],
)
def test_only_the_selection_is_read(name, save):
    array, part = np.arange(250_000).reshape(50, 100, 50) + 1j, (slice(2), slice(3, 4), slice(5))
    save(name, array)
    np.testing.assert_array_equal(read_array(Path(name), None, part), array[part])
    assert peak_bytes(lambda: read_array(Path(name), None, part)) < array.nbytes / 10


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8 * (kind != 15))


def matrix(kind, shape, body, name=b"H"):
    flags, sizes = struct.pack("<II", kind, 0), struct.pack(f"<{len(shape)}I", *shape)
    return element(14, element(6, flags) + element(5, sizes) + element(1, name) + body)


def mat_file(body):
    Path("file").write_bytes(
        b"MATLAB 5.0".ljust(124) + b"\0\1IM" + element(15, zlib.compress(body))
    )


def deep_cells():
    body = matrix(6, (1, 1), element(9, bytes(8)))
    for _ in range(2000):
        body = matrix(1, (1, 1), body)
    mat_file(body)


def swollen_struct():
    mat_file(struct.pack("<II", 14, 4_000_000_000) + matrix(2, (1, 1), b"")[8:])


def unwritten_dataset():
    with h5py.File("file", "w") as file:
        file.create_dataset("H", (1000, 1000, 200), complex, chunks=(10, 10, 10))


def cell_in_itself():
    with h5py.File("file", "w", userblock_size=512) as file:
        cell = file.create_dataset("H", (1, 1), h5py.ref_dtype)
        cell[0, 0] = cell.ref


def list_in_itself():
    loop = []
    loop.append(loop)
    save_pt("file", loop)


def empty_npz():
    with (
        zipfile.ZipFile("file", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("H.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<c16", "fortran_order": False, "shape": (10**8,)}
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (deep_cells, "nested more than 32 deep"),
        (cell_in_itself, "nested more than 32 deep"),
        (list_in_itself, "nested more than 32 deep"),
        (swollen_struct, "would unpack"),
        (unwritten_dataset, "would unpack"),
        (empty_npz, "would unpack"),
        (lambda: mat_file(matrix(6, (10**4, 10**4), b"")), "would unpack"),
        (lambda: mat_file(matrix(1, (10**5, 10**5), b"")), "more than 1,000,000 cells"),
    ],
)
def test_a_small_file_that_would_unpack_to_a_huge_or_deep_one_is_refused(make, message):
    def refused():
        with pytest.raises(InputError, match=message):
            read()

    make()
    assert peak_bytes(refused) < 20e6


@pytest.mark.parametrize(
    ("save", "variables"),
    [
        (
            partial(save_v5, variables=NESTED),
            ["H{:}", "s(2).H", "sets{1}.user{2}.channel", ("ch.Hd", "H{2}"), None],
        ),
        (partial(MATLAB["v7"], variables={"H": A}), [None]),
        (partial(save_pt, value={"a": [Tensor(A), Tensor(B.T)]}), ["a[:]", "a[1]", None]),
        (partial(save_pt, value=NEWER_TENSORS), ["whole", "pairs"]),
    ],
)
def test_mutated_and_cut_off_files_give_an_array_or_our_own_error(save, variables):
    save("whole")
    rng, whole, read_well = random.Random(0), Path("whole").read_bytes(), []

    def read_all():
        for index in range(300):
            data = bytearray(whole)
            for _ in range(rng.randrange(3)):
                data[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
            Path(f"f{index}").write_bytes(
                data[: rng.choice([None, None, rng.randrange(len(data))])]
            )
            with contextlib.suppress(InputError):
                read_well.append(np.isfinite(read(rng.choice(variables), f"f{index}")).all())

    assert peak_bytes(read_all) < 50e6
    assert len(read_well) > 10
    assert all(read_well)
