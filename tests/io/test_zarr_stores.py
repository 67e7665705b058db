"""Zarr stores and URLs. S3 is a moto server on loopback, and no request goes anywhere else."""

import itertools
import os
import pickle
import threading
import uuid

import dask
import dask.array as da
import fsspec
import numpy as np
import pytest
import zarr
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore, StorePath, ZipStore

import quatarray as qa
from quatarray.io._stores.places import Prefix
from quatarray.io._stores.uploads import CLAIM

A, B = qa.random.normal((2, 4, 3, 2), rng=0)
A[:2] = 0


def lazy(x):
    return da.from_array(x, chunks=(2, 3, 2))


def holds(where, expected, **options):
    ours = qa.io.read_zarr(where, **options).compute()
    plain = zarr.open_array(where, mode="r", zarr_format=3, **options)[:]
    return np.array_equal(ours, expected) and np.array_equal(plain, expected.components)


def failing(x):
    def fail(chunk, block_id=None):
        if block_id[0]:
            raise ZeroDivisionError
        return chunk

    return lazy(x).map_blocks(fail, meta=x[:0, :0, :0])


@pytest.fixture(scope="module")
def s3():
    """The file system of a server that has the bucket `tensors`."""
    if "WINEPREFIX" in os.environ:  # moto needs this, and Wine 8 lacks a DLL for it
        pytest.importorskip("cryptography.x509", exc_type=ImportError)
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
                patch.delenv(name)
        patch.setattr(fsspec.config, "conf", {})
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
            patch.setenv(name, os.devnull)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        import s3fs
        from moto.server import ThreadedMotoServer

        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        s3fs.S3FileSystem.clear_instance_cache()
        fs = s3fs.S3FileSystem(endpoint_url=endpoint, use_listings_cache=False)
        fs.mkdir("tensors")
        yield fs
        for client in list(s3fs.S3FileSystem._cache.values()):  # Zarr leaves its connections open
            if client.asynchronous and client._s3 is not None:
                sync(client._s3.close())
        s3fs.S3FileSystem.clear_instance_cache()
        server.stop()


class Site:
    def __init__(self, fs, url, **options):
        self.fs, self.url, self.options = fs, url, {"storage_options": options or None}

    def write(self, x):
        qa.io.write_zarr(self.url, x, **self.options)

    def read(self):
        return qa.io.read_zarr(self.url, **self.options)

    def holds(self, x):
        return holds(self.url, x, **self.options)

    def keys(self):
        return {key.split(".zarr/")[1] for key in self.fs.find(self.url)}


@pytest.fixture(params=["s3", "memory"])
def site(request):
    url = f"{request.param}://tensors/{uuid.uuid4().hex}.zarr"
    if request.param == "memory":
        return Site(fsspec.filesystem("memory"), url)
    fs = request.getfixturevalue("s3")
    return Site(fs, url, endpoint_url=fs.endpoint_url)


def test_a_url_is_written_over_from_itself(site):
    site.write(A)
    assert site.holds(A)
    old = site.read()
    site.write(old[::-1].rechunk((2, 3, 2)))
    assert site.holds(A[::-1])
    assert site.keys() == {"zarr.json", "c.0.0.0.0", "c.1.0.0.0"}
    site.write(B)
    for stale in (old, pickle.loads(pickle.dumps(old))):
        with pytest.raises(OSError, match="has changed since"):
            stale.compute()


def test_a_failed_computation_changes_nothing(site):
    with dask.config.set(scheduler="sync"), pytest.raises(ZeroDivisionError):
        site.write(failing(B))
    assert not site.keys()
    with pytest.raises(FileNotFoundError):
        site.read()
    site.write(A)
    with dask.config.set(scheduler="threads"), pytest.raises(ZeroDivisionError):
        site.write(failing(B))
    assert site.holds(A)


@pytest.mark.parametrize("key", ["/notes.txt", "/0.0.0.0", "/.zgroup", ""])
def test_other_things_are_not_replaced(site, key):
    site.fs.pipe_file(site.url + key, b'{"zarr_format": 2}')
    with pytest.raises(FileExistsError, match="not a Zarr array"):
        site.write(A)
    assert len(site.fs.find(site.url)) == 1


def test_neighbours_stay_even_if_the_name_is_a_pattern(site):
    site.write(A)
    url = site.url[:-1] + "*"
    qa.io.write_zarr(url, A, **site.options)
    site.fs.pipe_file(url + "/notes.txt", b"mine")
    qa.io.write_zarr(url, B, **site.options)
    assert site.holds(A)
    assert site.fs.cat_file(url + "/notes.txt") == b"mine"


def test_lost_chunks(site):
    site.write(lazy(A))
    opened = site.read()
    site.fs.rm_file(site.url + "/c/1/0/0/0")
    with pytest.raises(FileNotFoundError, match="lost a chunk"):
        opened.compute()


def test_a_cluster_reads_and_writes_s3(s3):
    from distributed import Client

    site = Site(s3, "s3://tensors/cluster.zarr", endpoint_url=s3.endpoint_url)
    store = FsspecStore.from_url(site.url, **site.options)
    qa.io.write_zarr(store, lazy(A))
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **loopback):
        site.write(qa.io.read_zarr(store)[::-1])
        memory = MemoryStore()
        with pytest.raises(FileNotFoundError, match="did not arrive"):  # the worker got a copy
            qa.io.write_zarr(memory, lazy(A))
    assert site.holds(A[::-1])


@pytest.mark.parametrize("old", [None, 2, 3])
@pytest.mark.parametrize("fault", ["kill", "refused", "unanswered"])
@pytest.mark.filterwarnings("ignore:.*old chunks stay")
def test_a_fault_at_each_request(monkeypatch, old, fault):
    """After a kill no request is made; an unanswered one has taken effect."""
    put, delete = Prefix.put, Prefix.delete
    for fatal in itertools.count():
        files, count = {}, itertools.count()
        store = MemoryStore(files)
        if old:
            options = {"shape": (4, 3, 2, 4), "chunks": (2, 3, 2, 4), "zarr_format": old}
            zarr.create_array(store, dtype="f8", **options)[:] = A.components + 1

        def request(action, *args, count=count, fatal=fatal):
            number = next(count)
            fails = number >= fatal if fault == "kill" else number == fatal
            if not fails or fault == "unanswered":
                action(*args)
            if fails:
                raise ConnectionError

        with monkeypatch.context() as patch, dask.config.set(scheduler="sync"):
            patch.setattr(Prefix, "put", lambda *args: request(put, *args))
            patch.setattr(Prefix, "delete", lambda x, keys: [request(delete, x, [k]) for k in keys])
            try:
                qa.io.write_zarr(store, lazy(B))
                assert holds(store, B)
            except ConnectionError:
                pass
        before = (A.components + 1).tolist() if old else None
        found = [
            zarr.open_array(store, mode="r", zarr_format=version)[:].tolist()
            for version, key in [(3, "zarr.json"), (2, ".zarray")]
            if key in files
        ]
        assert found or not old
        assert all(values in (before, B.components.tolist()) for values in found)
        qa.io.write_zarr(store, A)
        assert len(files) == 2
        if next(count) <= fatal:
            break
    assert fatal >= 5
    assert holds(store, A)


def test_a_failed_clean_up_warns(monkeypatch):
    store, delete = MemoryStore(), Prefix.delete
    qa.io.write_zarr(store, A)
    monkeypatch.setattr(Prefix, "delete", lambda x, k: 1 / 0 if CLAIM in k else delete(x, k))
    with pytest.warns(RuntimeWarning, match="is written, but"):
        qa.io.write_zarr(store, B)
    assert holds(store, B)


def test_a_chunk_that_arrives_late_harms_no_later_write(monkeypatch):
    files, put, errors = {}, Prefix.put, []
    store, sent, arrive = MemoryStore(files), threading.Event(), threading.Event()

    def slow(place, key, data):
        if key != CLAIM and not sent.is_set():
            sent.set()
            arrive.wait(30)
        put(place, key, data)

    def first():
        try:
            qa.io.write_zarr(store, A)
        except OSError as error:
            errors.append(str(error))

    monkeypatch.setattr(Prefix, "put", slow)
    thread = threading.Thread(target=first)
    thread.start()
    sent.wait(30)
    qa.io.write_zarr(store, B)
    arrive.set()
    thread.join()
    assert "Another write" in errors[0]
    assert holds(store, B)
    assert len(files) == 2


def test_an_array_in_a_group():
    store = MemoryStore()
    group = zarr.create_group(store)
    for name, x in [("ab", A), ("a", A[:0]), ("a", A), ("a", B)]:
        qa.io.write_zarr(StorePath(store, name), x)
    assert np.array_equal(qa.io.read_zarr(StorePath(store, "ab")).compute(), A)
    assert np.array_equal(group["a"][:], B.components)
    with pytest.raises(ValueError, match="in a group, name the array"):
        qa.io.read_zarr(store)
    with pytest.raises(FileExistsError):
        qa.io.write_zarr(store, A)


def test_stores_of_others_may_lack_chunks_but_not_lose_them():
    files = {}
    array = zarr.create_array(
        MemoryStore(files), shape=(4, 3, 2, 4), chunks=(2, 3, 2, 4), dtype="f8"
    )
    array[:] = A.components
    opened = qa.io.read_zarr(array.store)
    assert np.array_equal(opened.compute(), A)
    del files["c/1/0/0/0"]
    with pytest.raises(FileNotFoundError, match="lost a chunk"):
        opened.compute()


def test_a_zip_file_is_read_but_not_written(tmp_path):
    with ZipStore(tmp_path / "a.zip", mode="w") as store:
        with pytest.raises(ValueError, match="cannot list and delete"):
            qa.io.write_zarr(store, A)
        zarr.create_array(store, shape=(4, 3, 2, 4), dtype="f8")[:] = A.components
    with ZipStore(tmp_path / "a.zip", mode="r") as store:
        assert np.array_equal(qa.io.read_zarr(store).compute(), A)


def test_every_spelling_of_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for where in ["memory::a", LocalStore("b"), f"file://{tmp_path}/c"] * 2:
        qa.io.write_zarr(where, A)
        assert np.array_equal(qa.io.read_zarr(where).compute(), A)
    assert all((tmp_path / name / "c/0/0/0/0").is_file() for name in ["memory::a", "b", "c"])


def test_refusals(tmp_path):
    with pytest.raises(ValueError, match="go with a URL"):
        qa.io.write_zarr(tmp_path / "a", A, storage_options={"anon": True})
    with pytest.raises(PermissionError, match="read-only"):
        qa.io.write_zarr(LocalStore(tmp_path, read_only=True), A)
    with pytest.raises(ValueError, match="chained URL"):
        qa.io.write_zarr("simplecache::memory://a", A)
    with pytest.raises(TypeError, match="a path, a URL or a Zarr store"):
        qa.io.read_zarr(3)
