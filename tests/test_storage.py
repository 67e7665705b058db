import copy
import io
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import quatarray as qa

DATA = Path(__file__).parent / "data"
A = qa.array(np.arange(24.0).reshape(2, 3, 4))


def same(B, expected=A):
    return type(B) is type(expected) and np.array_equal(B, expected)


def test_files_from_the_first_release_still_open():
    """Never regenerate these files: they stand for what users have stored."""
    assert same(qa.load(DATA / "format1.npy"))
    stored = pickle.loads((DATA / "format1.pickle").read_bytes())
    assert same(stored["array"])
    assert same(stored["scalar"], qa.k)
    assert stored["dtype"] is qa.quaternion
    stored = pickle.loads((DATA / "format1-more.pickle").read_bytes())
    assert same(stored["octonion"], qa.octonion.jl)
    assert stored["dtype"] is qa.octonion
    assert same(stored["operator"].toarray(), qa.array([[1, qa.j], [qa.j, 1]]))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("value", [A, A[::2], A.T, A[0, 0], A[:0]], ids=range(5))
def test_pickle_names_only_public_things(value, protocol):
    data = pickle.dumps(value, protocol)
    assert same(pickle.loads(data), value)
    assert b"quatarray._" not in data


@pytest.mark.parametrize("function", [copy.copy, copy.deepcopy])
def test_copies_own_their_data(function):
    assert same(function(A))
    assert not np.shares_memory(function(A), A)


@pytest.mark.parametrize("save", [qa.save, np.save])
@pytest.mark.parametrize("value", [A, A.T, A[:, ::2], A[0, 0], A[:0]], ids=range(5))
def test_round_trip(tmp_path, save, value):
    save(tmp_path / "é a", value)
    assert same(qa.load(tmp_path / "é a.npy"), value)
    assert np.array_equal(np.load(tmp_path / "é a.npy")["z"], value.z)


def test_several_arrays_in_one_open_file():
    file = io.BytesIO()
    qa.save(file, A)
    qa.save(file, qa.k)
    file.seek(0)
    assert same(qa.load(file))
    assert same(qa.load(file), qa.k)


@pytest.mark.parametrize("dtype", ["<f2", ">f4", "<f8", ">f8", np.longdouble, "<i2"])
@pytest.mark.parametrize("order", "CF")
def test_component_files(tmp_path, dtype, order):
    np.save(tmp_path / "a.npy", A.components.astype(dtype, order))
    assert same(qa.load(tmp_path / "a.npy"))


def test_memory_mapping(tmp_path):
    path = tmp_path / "a.npy"
    qa.save(path, A)
    qa.load(path, mmap_mode="r+")[0, 0] = qa.k
    mapped = qa.load(path, mmap_mode="r")
    assert mapped[0, 0] == qa.k
    with pytest.raises(ValueError, match="read-only"):
        mapped[0] = 0
    with pytest.raises(ValueError, match="mmap_mode must be"):
        qa.load(path, mmap_mode="w+")
    np.save(tmp_path / "b.npy", A.components.astype(">f8"))
    with pytest.raises(ValueError, match="cannot be mapped"):
        qa.load(tmp_path / "b.npy", mmap_mode="r+")


def npy_bytes(array, save=np.save):
    file = io.BytesIO()
    save(file, array)
    return file.getvalue()


BAD_FILES = {
    "empty": b"",
    "not a .npy": b"1,2,3,4\n",
    "header is truncated": npy_bytes(A)[:30],
    "truncated: 184 of its 192 bytes": npy_bytes(A)[:-8],
    "truncated: 192 of": npy_bytes(A).replace(b"(2, 3), }" + b" " * 12, b"(2000000000000, 3), }"),
    ".npz": npy_bytes(A, np.savez),
    "pickled": npy_bytes(np.array([None] * 4)),
    "shape (4, 3)": npy_bytes(np.zeros((4, 3))),
    "must be real": npy_bytes(np.zeros(4, complex)),
    "got dtype": npy_bytes(np.zeros(4, [("a", float)])),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_bad_files_name_the_file_and_the_cause(tmp_path, cause):
    (tmp_path / "bad.npy").write_bytes(BAD_FILES[cause])
    with pytest.raises(ValueError, match=rf"bad\.npy: .*{re.escape(cause)}"):
        qa.load(tmp_path / "bad.npy")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(file, *args, **kwargs):
        file.write(b"half")
        raise OSError("No space left on device")

    path = tmp_path / "a.npy"
    qa.save(path, A)
    with pytest.raises(TypeError, match="expected a QuaternionArray"):
        qa.save(path, np.ones(4))
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="No space"):
        qa.save(path, -A)
    assert same(qa.load(path))
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(FileNotFoundError, match=r"missing[/\\]+a\.npy"):
        qa.save(tmp_path / "missing/a.npy", A)


@pytest.mark.skipif(os.name == "nt", reason="it has no such modes, and links need a privilege")
def test_saving_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real.npy", tmp_path / "link.npy"
    qa.save(real, -A)
    real.chmod(0o600)
    link.symlink_to(real)
    qa.save(link, A)
    assert same(qa.load(real))
    assert real.stat().st_mode & 0o777 == 0o600
