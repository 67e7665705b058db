import time
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from scipy.linalg import LinAlgWarning

import quatarray as qa
from quatarray._dask import tasks
from tests import reference
from tests.blas_settings import blas_threads
from tests.reference import error

A, B = qa.random.normal((11, 11, 6), rng=0), qa.random.normal((11, 7, 6), rng=1)
UNEVEN_A, UNEVEN_B = ((4, 1, 6), (2, 9), (1, 3, 2)), ((5, 5, 1), (3, 4), (4, 2))


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",  # None would still take port 8787, which may be in use
    }
    with LocalCluster(**settings) as workers, Client(workers, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    chosen = "threads" if request.param == "threads" else request.getfixturevalue("cluster")
    with dask.config.set(scheduler=chosen):
        yield


def lazy(x, chunks):
    return da.from_array(x, chunks=chunks)


def agrees(result, expected):
    assert isinstance(result, da.Array)
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    value = result.compute()
    return type(value) is qa.QuaternionArray and error(value, expected) < 1e-13


def rebuilt(U, S, Vh, **options):
    return qa.tprod(qa.tprod(U, S, **options), Vh, **options)


def test_every_function_with_uneven_chunks(scheduler):
    a, b = lazy(A, UNEVEN_A), lazy(B, UNEVEN_B)
    assert agrees(qa.tprod(a, b), qa.asarray(reference.tprod(A.components, B.components)))
    assert agrees(qa.ttranspose(b), qa.ttranspose(B))
    assert agrees(qa.tsolve(a, b), qa.tsolve(A, B))
    assert agrees(qa.prox_tnn(b, 9.0), qa.prox_tnn(B, 9.0))
    factors, expected = qa.tsvd(b, rank=3), qa.tsvd(B, rank=3)
    assert agrees(factors.S, expected.S)
    assert agrees(rebuilt(*factors), rebuilt(*expected))
    assert agrees(qa.tprod(qa.ttranspose(factors.U), factors.U), qa.teye(3, 6))


@pytest.mark.parametrize("lengths", [(3, 4), (1, 5), (2, 4, 3)], ids=str)
@pytest.mark.parametrize("tube_chunk", [2, -1])
def test_every_function_with_several_tube_axes(scheduler, lengths, tube_chunk):
    d = len(lengths)
    X, Y = (qa.random.normal((5, n, *lengths), rng=n) for n in (5, 3))
    x, y = (lazy(z, (3, 2, *[tube_chunk] * d)) for z in (X, Y))
    exact = qa.asarray(reference.tprod(X.components, Y.components, tube_ndim=d))
    for left in (x, X, qa.BlockCirculant(X, tube_ndim=d), lazy(X.components, -1)):
        assert agrees(qa.tprod(left, y, tube_ndim=d), exact)
    assert agrees(qa.ttranspose(y, tube_ndim=d), qa.ttranspose(Y, tube_ndim=d))
    assert agrees(qa.tsolve(x, y, tube_ndim=d), qa.tsolve(X, Y, tube_ndim=d))
    assert agrees(qa.prox_tnn(y, 9.0, tube_ndim=d), qa.prox_tnn(Y, 9.0, tube_ndim=d))
    for values in (Y, Y.w):
        factors = dask.compute(*qa.tsvd(lazy(values, y.chunks), rank=2, tube_ndim=d))
        expected = qa.tsvd(values, rank=2, tube_ndim=d)
        assert error(rebuilt(*factors, tube_ndim=d), rebuilt(*expected, tube_ndim=d)) < 1e-13


def test_refusals_and_empty_results_with_several_tube_axes():
    x = lazy(qa.ones((2, 2, 3, 4)), 2)
    assert agrees(qa.tprod(x[:, :0], x[:0], tube_ndim=2), qa.zeros((2, 2, 3, 4)))
    assert qa.tsvd(x, rank=0, tube_ndim=2).U.compute().shape == (2, 0, 3, 4)
    with pytest.raises(np.linalg.LinAlgError, match=r"frequency \(0, 0\)"):
        qa.tsolve(x, x, tube_ndim=2).compute()
    with pytest.raises(TypeError, match="only for the default product"):
        qa.tprod(x, x, transform="dct", tube_ndim=2)
    with pytest.raises(ValueError, match=r"\(m, n, p1, p2\).*no batch axes"):
        qa.ttranspose(x[None], tube_ndim=2)
    with pytest.raises(ValueError, match="tube_ndim must be at least 1"):
        qa.ttranspose(x, tube_ndim=0)


@pytest.mark.parametrize(
    "form",
    [lambda x: x, lambda x: x.components, lambda x: lazy(x, -1), lambda x: lazy(np.asarray(x), 4),
     lambda x: lazy(x.components, (5, 3, 4, 1)), lambda x: lazy(x, ((0, 11), -1, -1))],
    ids=["in memory", "components", "one chunk", "records", "lazy components", "empty chunk"],
)  # fmt: skip
def test_forms_of_an_operand(form):
    assert agrees(qa.tprod(form(A), lazy(B, 4)), qa.tprod(A, B))
    assert agrees(qa.tsolve(lazy(A, 4), B=form(B)), qa.tsolve(A, B))


@pytest.mark.parametrize("p", [1, 2, 7, 70])
def test_real_tensors_and_tube_lengths(rng, p):
    a = rng.normal(size=(5, 5, p)).astype(np.float32)
    x = lazy(a, (2, 3, 4))
    assert agrees(qa.tprod(x, qa.ttranspose(x)), qa.tprod(a, qa.ttranspose(a)))
    assert agrees(qa.tsolve(x, x + 1), qa.tsolve(a, a + 1))
    factors = dask.compute(*qa.tsvd(x, rank=2))
    assert error(rebuilt(*factors), rebuilt(*qa.tsvd(a, rank=2))) < 1e-13
    assert not any(factor.vector.any() for factor in factors)


def test_large_chunks_are_split():
    X = qa.random.normal((80, 70, 5), rng=0)
    with dask.config.set({"array.chunk-size": "300 kB"}):
        x = lazy(X, -1)
        product = qa.tprod(x, qa.ttranspose(x), workers=2)
    assert product.chunksize == (40, 40, 5)
    assert agrees(product, qa.tprod(X, qa.ttranspose(X)))


def test_empty_tensors():
    a = lazy(qa.zeros((2, 0, 3)), -1)
    assert agrees(qa.tprod(a, qa.ttranspose(a)), qa.zeros((2, 2, 3)))
    assert agrees(qa.prox_tnn(a, 1.0), qa.zeros((2, 0, 3)))
    assert agrees(qa.tsolve(qa.teye(2, 3), a), qa.zeros((2, 0, 3)))
    assert agrees(qa.tsvd(lazy(B, 4), rank=0).U, qa.zeros((11, 0, 6)))


def test_building_a_graph_computes_nothing():
    def explode(chunk):
        raise AssertionError("computed")

    a = lazy(A, 4).map_blocks(explode, meta=A[:0, :0, :0])
    started = []
    with Callback(start=started.append):
        results = [
            qa.tprod(a, a),
            qa.ttranspose(a),
            qa.tsolve(a, a),
            qa.prox_tnn(a, 1),
            *qa.tsvd(a, rank=2),
        ]
    assert not started
    for result in results:
        with pytest.raises(AssertionError, match="computed"):
            result.compute()


def test_each_chunk_is_transformed_once(monkeypatch):
    calls, transform = [], tasks.Stages.transform

    def counted(worker, chunk, left):
        calls.append((left, worker.workers))
        return transform(worker, chunk, left)

    monkeypatch.setattr(tasks.Stages, "transform", counted)
    qa.tprod(lazy(A, (4, 6, 2)), lazy(B, (6, 2, 6))).compute()
    assert sorted(calls) == [(False, 1)] * (2 * 4) + [(True, 1)] * (3 * 2)


def test_tasks_start_no_threads(monkeypatch):
    seen = set()

    def observe(spectrum, tau):
        seen.update([qa.get_workers(), *blas_threads()])
        return spectrum.pairs

    monkeypatch.setattr(tasks.spectral, "shrink_pairs", observe)
    qa.prox_tnn(lazy(A, 4), 1.0).compute()
    assert seen == {1}


def test_errors_when_the_graph_is_built():
    a, b = lazy(A, 4), lazy(B, 4)
    unknown = lazy(A.components, 4)[da.ones(11, chunks=4) > 0]
    for kind, message, attempt in [
        (ValueError, r"\(11, 7, 6\) and \(11, 11, 6\)", lambda: qa.tprod(b, a)),
        (ValueError, "square slices", lambda: qa.tsolve(b, b)),
        (ValueError, "unknown chunk sizes", lambda: qa.tprod(unknown, b)),
        (ValueError, "no batch axes", lambda: qa.ttranspose(a[None])),
        (ValueError, "no batch axes", lambda: qa.tprod(a, B[None])),
        (ValueError, "from 0 to 7", lambda: qa.tsvd(b, rank=8)),
        (ValueError, "tau", lambda: qa.prox_tnn(b, -1)),
        (TypeError, "pass rank=", lambda: qa.tsvd(b)),
        (TypeError, "out=", lambda: qa.tprod(a, b, out=B)),
        (TypeError, "no mask", lambda: qa.ttranspose(lazy(np.ma.ones((2, 2, 2)), 1))),
    ]:
        with pytest.raises(kind, match=message):
            attempt()


@pytest.mark.parametrize(
    "function",
    [qa.tinv, qa.tqr, qa.tnorm, qa.bcirc, qa.asarray, qa.BlockCirculant, qa.fft.fft, qa.linalg.svd,
     qa.io.to_rgb, qa.io.from_rgb, qa.recovery.robust_pca, qa.block_diagonalize, qa.normalize],
)  # fmt: skip
def test_functions_without_a_dask_path_say_so(function):
    with pytest.raises(TypeError, match="no Dask path"):
        function(lazy(A, 4))


def test_singular_and_bad_data_show_at_compute_time():
    with pytest.raises(np.linalg.LinAlgError, match="frequency 1"):
        qa.tsolve(lazy(qa.eye(11)[:, :, None] * np.ones(6), 4), B).compute()
    with pytest.raises(np.linalg.LinAlgError, match="a chunk of A contains NaN"):
        qa.prox_tnn(lazy(A * np.nan, 4), 1.0).compute()
    nearly = qa.teye(11, 6)
    nearly[0, 0, 0] = 1e-20
    with pytest.warns(LinAlgWarning):
        qa.tsolve(lazy(nearly, 4), B).compute()


def test_zarr_to_zarr(scheduler, tmp_path, capsys):
    path = tmp_path / "é a.zarr"
    qa.io.write_zarr(path, lazy(A, UNEVEN_A))
    np.testing.assert_array_equal(zarr.open(path)[:], A.components, strict=True)
    qa.io.write_zarr(path, qa.tprod(qa.io.read_zarr(path), B), progress=True)
    assert "100%" in capsys.readouterr().out
    assert agrees(qa.io.read_zarr(path), qa.tprod(A, B))
    assert list(tmp_path.iterdir()) == [path]


def test_zarr_from_other_writers_and_bad_stores(tmp_path):
    values = A.components.astype(">f4")
    zarr.create_array(tmp_path / "old", data=values, chunks=(5, 5, 2, 2), zarr_format=2)
    assert agrees(qa.io.read_zarr(tmp_path / "old"), qa.asarray(values))
    with pytest.raises(np.linalg.LinAlgError):
        qa.io.write_zarr(tmp_path / "old", qa.tsolve(lazy(0 * A, 4), B))
    assert agrees(qa.io.read_zarr(tmp_path / "old"), qa.asarray(values))

    zarr.create_array(tmp_path / "flat", data=np.zeros((3, 4)))
    with pytest.raises(ValueError, match=r"flat: expected .* \(3, 4\)"):
        qa.io.read_zarr(tmp_path / "flat")
    with pytest.raises(ValueError, match="not a Zarr array"):
        qa.io.read_zarr(tmp_path)
    with pytest.raises(FileNotFoundError):
        qa.io.read_zarr(tmp_path / "missing")
    with pytest.raises(FileExistsError):
        qa.io.write_zarr(tmp_path, A)


def test_a_store_that_is_gone_is_not_read_as_zeros(scheduler, tmp_path):
    qa.io.write_zarr(source := tmp_path / "source", lazy(A, 6))
    qa.io.write_zarr(good := tmp_path / "good", B)
    a = qa.io.read_zarr(source)
    source.rename(tmp_path / "moved")
    with pytest.raises(FileNotFoundError, match=r"moved or deleted.*source"):
        qa.io.write_zarr(good, a)
    assert agrees(qa.io.read_zarr(good), B)
    assert sorted(x.name for x in tmp_path.iterdir()) == ["good", "moved"]


@pytest.mark.parametrize("progress", [False, True])
def test_tasks_that_outlive_a_failed_write_leave_nothing(scheduler, tmp_path, progress):
    (signs := tmp_path / "signs").mkdir()

    def wait_for(name):
        deadline = time.monotonic() + 2
        while not (signs / name).exists() and time.monotonic() < deadline:
            time.sleep(0.01)

    def fail_or_linger(chunk, block_id=None):
        if block_id[0] == 0:
            wait_for("started")
            raise ArithmeticError("midway")
        (signs / "started").touch()
        wait_for("failed")
        (signs / "resumed").touch()
        return chunk

    qa.io.write_zarr(path := tmp_path / "a.zarr", B)
    a = lazy(A, (6, -1, -1)).map_blocks(fail_or_linger, meta=A[:0, :0, :0])
    with dask.config.set(num_workers=2), pytest.raises(ArithmeticError, match="midway"):
        qa.io.write_zarr(path, a, progress=progress)
    (signs / "failed").touch()
    wait_for("resumed")
    time.sleep(0.2)
    assert sorted(tmp_path.iterdir()) == [path, signs]
    assert agrees(qa.io.read_zarr(path), B)


MAPPED = {
    "quaternions": lambda x: x,
    "components": lambda x: x.components,
    "float32": lambda x: x.components.astype(">f4"),
    "real": lambda x: x.w,
    "records": lambda x: np.asarray(x).astype([(name, "f4") for name in "xyzw"]),
}


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", MAPPED)
def test_a_mapped_file_is_read_by_chunk(tmp_path, form):
    X = qa.random.normal((160, 160, 6), rng=0)
    np.save(path := tmp_path / "x.npy", MAPPED[form](X))
    mapped = (qa.load if form == "quaternions" else np.load)(path, mmap_mode="r")[::-1]
    x, small = lazy(X, -1), lazy(X[:1], -1)

    def build():
        return qa.tprod(x, mapped), qa.tprod(mapped, x), qa.tsolve(mapped, x), qa.tsolve(x, mapped)

    # A copy would recur. Imports and the cluster's threads, which are traced too, would not.
    assert min(peak_bytes(build) for _ in range(3)) < X.nbytes / 8
    assert agrees(qa.tprod(small, mapped), qa.tprod(X[:1], mapped))
    with dask.config.set({"array.chunk-size": "600 kB", "num_workers": 1}):
        assert peak_bytes(lambda: qa.io.write_zarr(tmp_path / "z", mapped)) < X.nbytes / 2
    assert agrees(qa.io.read_zarr(tmp_path / "z"), qa.tprod(qa.teye(160, 6), mapped))


def test_an_operand_in_memory_may_change_once_the_graph_is_built():
    b = B.copy()
    product = qa.tprod(lazy(A, 4), b)
    b[...] = 0
    assert agrees(product, qa.tprod(A, B))


def test_lazy_video(scheduler, sample_clip):
    options = {"start": 5, "stop": 60, "step": 2, "size": 40}
    video = qa.io.read_video(sample_clip, chunks=12, max_bytes=32 * 40 * 33 * 12, **options)
    assert video.chunks[2] == (12, 12, 4)
    assert agrees(video, qa.io.read_video(sample_clip, **options))


def test_a_product_survives_the_loss_of_a_worker(cluster):
    """Last, because it leaves the cluster with one worker."""

    def slowly(chunk):
        time.sleep(0.05)
        return chunk

    X, Y = qa.random.normal((2, 24, 24, 5), rng=0)
    x, y = (lazy(z, (4, 4, 5)).map_blocks(slowly, meta=z[:0, :0, :0]) for z in (X, Y))
    future = cluster.compute(qa.tprod(x, y))
    deadline = time.monotonic() + 120
    while not (holders := [w for w, keys in cluster.has_what().items() if "tprod" in str(keys)]):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert not future.done()
    # Closed, not retired: what it holds is lost, and must be computed again.
    (nanny,) = (x for x in cluster.cluster.workers.values() if x.worker_address == holders[0])
    cluster.sync(nanny.close)
    assert error(future.result(timeout=120), reference.tprod(X.components, Y.components)) < 1e-13
    assert len(cluster.nthreads()) == 1
