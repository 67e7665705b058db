"""Pickles name modules, so moving a module can lock users out of what they stored.

`format1-public.pickle` was written by commit 86e2c56 and must never be regenerated. It holds an
instance of every public class, the result of every factorization that returns a named tuple, and
every public function and class by reference, as a saved `functools.partial` has them.
"""

import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import quatarray as qa
from quatarray.testing import assert_allclose

TENSOR = qa.array(np.cos(np.arange(72.0) ** 2).reshape(3, 3, 2, 4))
MATRIX = TENSOR[:, :, 0]


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "data/format1-public.pickle").read_bytes())


def test_functions_and_classes_are_found(stored):
    assert {"quatarray.tprod", "quatarray.io.read_video"} <= stored["names"].keys()
    for name, found in stored["names"].items():
        assert found is pkgutil.resolve_name(name), name


def test_every_class_has_an_instance(stored):
    classes = {x for x in stored["names"].values() if isinstance(x, type)}
    assert {type(x) for x in stored["instances"].values()} == classes


def test_arrays(stored):
    instances = stored["instances"]
    assert_allclose(instances["QuaternionArray"], TENSOR, rtol=1e-14)
    assert np.array_equal(instances["OctonionArray"].components, np.arange(16).reshape(2, 8))


def test_operators(stored):
    x = qa.random.normal(6, rng=0)
    assert_allclose(stored["instances"]["BlockCirculant"] @ x, qa.bcirc(TENSOR) @ x)
    assert_allclose(stored["instances"]["SparseMatrix"] @ x[:3], MATRIX @ x[:3])


def test_recovery_results(stored):
    observed = np.arange(18).reshape(3, 3, 2) % 4 != 0
    completion = stored["instances"]["CompletionResult"]
    assert_allclose(completion.tensor[observed], TENSOR[observed])
    split = stored["instances"]["RobustPCAResult"]
    assert_allclose(split.low_rank + split.sparse, TENSOR, atol=1e-4)


def test_matrix_factors(stored):
    factors = stored["factors"]
    qr = factors["linalg.qr"]
    assert_allclose(qr.Q @ qr.R, MATRIX)
    for svd in (factors["linalg.svd"], factors["linalg.randomized_svd"]):
        assert_allclose(svd.U * svd.S @ svd.Vh, MATRIX)
    for name, matrix in [("linalg.eig", MATRIX), ("linalg.eigh", MATRIX + MATRIX.conj().T)]:
        vectors = factors[name].eigenvectors
        assert_allclose(matrix @ vectors, vectors * factors[name].eigenvalues)


def test_tensor_factors(stored):
    factors = stored["factors"]
    qr = factors["tqr"]
    assert_allclose(qa.tprod(qr.Q, qr.R), TENSOR)
    svd = factors["tsvd"]
    assert_allclose(qa.tprod(qa.tprod(svd.U, svd.S), svd.Vh), TENSOR)
    values, vectors = factors["teigh"]
    hermitian = TENSOR + qa.ttranspose(TENSOR)
    assert_allclose(qa.tprod(hermitian, vectors), qa.tprod(vectors, values))


def test_the_stages_in_a_pickled_dask_graph():
    """A whole graph would open only with the version of Dask that wrote it."""
    stages = pickle.loads(b"cquatarray._kernels.product.stages\nStages\n(I2\nI1\nVtiles\nI1\ntR.")
    left, right = (stages.transform(TENSOR.components, side) for side in (True, False))
    product = qa.array(stages.transform_back(stages.multiply(left, right)))
    assert_allclose(product, qa.tprod(TENSOR, TENSOR))


@pytest.mark.parametrize(
    "name",
    [
        "_arrays.ArrayFrames",
        "_chunks.ChunkReader",
        "_movies.Movie",
        "_pictures.Folder",
        "_pictures.Picture",
        "_pillow.PillowFile",
        "_places.Folder",
        "_places.Prefix",
        "_pnm.PnmFile",
        "_pnm._Raster",
        "_raw.RawVideo",
        "_read._decode_chunk",
        "_tiff.TiffFile",
        "_variables.StoredArray",
        "_variables.Variable",
    ],
)
def test_the_readers_in_lazy_clips_are_found(name):
    """Such a pickle holds the path of its file, so none is kept."""
    module, _, attribute = f"quatarray.io.{name}".rpartition(".")
    assert pickle.loads(f"c{module}\n{attribute}\n.".encode()).__name__ == attribute
