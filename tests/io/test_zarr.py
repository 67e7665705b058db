"""Stores that lose chunks, never had them, or change while they are open."""

import shutil
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import zarr

import quatarray as qa
from quatarray.io._stores import chunks as chunk_files

A = qa.random.normal((6, 5, 3), rng=0)
A[:2] = 0
LAZY = da.from_array(A, chunks=(2, 3, 3))


def holds(path, expected=A):
    return np.array_equal(qa.io.read_zarr(path).compute(), expected)


@pytest.fixture
def store(tmp_path):
    qa.io.write_zarr(tmp_path / "a.zarr", LAZY)
    return tmp_path / "a.zarr"


def test_a_store_from_the_first_release_opens_without_its_chunks_of_zeros():
    """Never regenerate this store: it stands for what users have stored."""
    path, values = Path(__file__).parents[1] / "data/format1.zarr", np.arange(48.0)
    values[:24] = 0
    assert not (path / "c/0/0/0/0").exists()
    assert holds(path, qa.asarray(values.reshape(2, 2, 3, 4)))


@pytest.mark.parametrize("lost", ["c/0/0/0/0", "c/2/1/0/0", "c/1", "c"])
def test_lost_chunks(store, lost):
    (shutil.rmtree if (store / lost).is_dir() else Path.unlink)(store / lost)
    with pytest.raises(FileNotFoundError, match=r"lost a chunk.*a\.zarr"):
        qa.io.read_zarr(store).compute()
    assert np.isnan(zarr.open(store)[:]).any()


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[:-1], lambda x: x[:100] + bytes([x[100] ^ 1]) + x[101:]],
    ids=["empty", "cut", "one bit"],
)
def test_damaged_chunks(store, damage):
    chunk = store / "c/1/0/0/0"
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.raises(ValueError, match=r"a\.zarr.*truncated"):
        qa.io.read_zarr(store).compute()


@pytest.mark.parametrize(
    ("options", "chunk"),
    [({}, "c/1/0/0/0"), ({"zarr_format": 2}, "1.0.0.0"), ({"shards": (2, 6, 3, 4)}, "c/1/0/0/0"),
     ({"attributes": {"quatarray": "copied"}}, "c/1/0/0/0")],
)  # fmt: skip
def test_other_stores_may_lack_chunks_but_not_lose_them(tmp_path, options, chunk):
    path = tmp_path / "a.zarr"
    zarr.create_array(path, shape=(6, 5, 3, 4), dtype="f8", chunks=(2, 3, 3, 2), **options)
    zarr.open(path)[:] = A.components
    assert not (path / chunk.replace("1", "0")).exists()
    assert holds(path)
    lazy = qa.io.read_zarr(path)
    (path / chunk).unlink()
    with pytest.raises(FileNotFoundError, match="lost a chunk"):
        lazy.compute()
    path.rename(tmp_path / "moved")
    with pytest.raises(FileNotFoundError, match="moved or deleted"):
        lazy[:2].compute()


def test_a_store_may_be_edited_with_zarr(store):
    lazy, array = qa.io.read_zarr(store), zarr.open(store)
    array.attrs["note"] = "mine"
    assert np.array_equal(lazy.compute(), A)
    array[:] = 0
    assert holds(store, 0 * A)


@pytest.mark.parametrize("new", [LAZY[::-1], LAZY[:2], LAZY.rechunk(1)[:2, :2]], ids=range(3))
def test_a_replaced_store_is_not_taken_for_the_old_one(store, new):
    lazy = qa.io.read_zarr(store)
    qa.io.write_zarr(store, new)
    with pytest.raises(OSError, match="has changed since"):
        lazy.compute()


@pytest.mark.parametrize("value", [A[:0], A[:, :, :0], 0 * A, np.nan * A], ids=range(4))
def test_tensors_with_nothing_to_store(store, value):
    qa.io.write_zarr(store, value)
    read = qa.io.read_zarr(store).compute()
    np.testing.assert_array_equal(read.components, value.components, strict=True)


def test_chunks_that_workers_write_elsewhere_are_missed(store, monkeypatch):
    put = chunk_files.ChunkWriter._put
    monkeypatch.setattr(
        chunk_files.ChunkWriter, "_put", lambda x, key, files: "c/2" in key or put(x, key, files)
    )
    with pytest.raises(FileNotFoundError, match=r"did not arrive.*a\.zarr"):
        qa.io.write_zarr(store, LAZY[::-1])
    assert holds(store)


def test_chunks_of_the_wrong_shape_are_not_broadcast(store):
    with pytest.raises(ValueError, match="but its array says"):
        qa.io.write_zarr(store, LAZY.map_blocks(lambda x: x[:1], meta=A[:0, :0, :0]))
    assert holds(store)


def test_new_parents_stay_only_after_success(tmp_path):
    def interrupt(chunk):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qa.io.write_zarr(tmp_path / "x/y/a", LAZY.map_blocks(interrupt, meta=A[:0, :0, :0]))
    assert not list(tmp_path.iterdir())
    qa.io.write_zarr(tmp_path / "x/y/a", LAZY)
    assert holds(tmp_path / "x/y/a")


def test_a_relative_path_outlasts_a_change_of_folder(store, monkeypatch):
    monkeypatch.chdir(store.parent)
    lazy = qa.io.read_zarr(store.name)
    monkeypatch.chdir(store)
    assert np.array_equal(lazy.compute(), A)
