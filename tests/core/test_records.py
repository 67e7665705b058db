"""Record arrays that NumPy cast from numbers, and true ones."""

import io
import pickle

import dask.array as da
import numpy as np
import pytest

import quatarray as qa

algebras = pytest.mark.parametrize("dtype", [qa.quaternion, qa.octonion], ids=repr)

CASTS = {
    "eye": lambda dtype: np.eye(2, dtype=dtype),
    "ones": lambda dtype: np.ones((2, 2), dtype),
    "full": lambda dtype: np.full((2, 2), -np.inf, dtype),
    "astype": lambda dtype: np.array([[0, np.nan], [2, 3]]).astype(dtype).T,
    "diag": lambda dtype: np.diag(np.array([1, 2], dtype)),
    "scalar": lambda dtype: np.ones(1, dtype)[0],
    "broadcast": lambda dtype: np.broadcast_to(np.array(2, dtype), (2, 2)),
    "stack": lambda dtype: np.stack([np.ones(2, dtype), np.zeros(2, dtype)]),
    "tril": lambda dtype: np.tril(np.ones((2, 2), dtype)),
}


@algebras
@pytest.mark.parametrize("cast", CASTS)
def test_cast_numbers_warn_at_the_users_line(dtype, cast):
    A = qa.ones((2, 2), dtype=dtype)
    for use in (qa.asarray, A.__radd__, lambda x: np.append(A, x), lambda x: A.__setitem__(..., x)):
        for spelling in (dtype, A.dtype):
            with pytest.warns(UserWarning, match="like=A") as caught:
                use(CASTS[cast](spelling))
            assert caught[0].filename == __file__


def test_products_warn():
    A = qa.ones((2, 2, 2))
    with pytest.warns(UserWarning, match="qa.eye"):
        np.eye(2, dtype=A.dtype) @ A
    with pytest.warns(UserWarning, match="qa.eye"):
        qa.tprod(np.ones(A.shape, A.dtype), A)


@algebras
def test_the_whole_array_is_judged(dtype):
    records = np.zeros(10_000, dtype)
    assert not qa.asarray(records).any()
    records[-1] = 1
    with pytest.warns(UserWarning, match="fields"):
        qa.asarray(records)
    meant = qa.asarray(records.view((float, len(records.dtype))), dtype=records.dtype)
    assert (meant[-1].components == 1).all()
    records["z"][5000] = 2
    assert qa.asarray(records).components[5000, 3] == 2
    assert np.isnan(qa.asarray(np.full(2, np.nan, dtype))).all()
    assert qa.asarray(np.ones(0, dtype)).shape == (0,)


@algebras
def test_true_records_keep_their_value_in_silence(dtype, tmp_path):
    A = qa.asarray(np.full((2, 2, 2, len(dtype.dtype)), 0.5), dtype=dtype)
    qa.save(tmp_path / "a.npy", A)
    archive = io.BytesIO()
    np.savez(archive, a=A)
    archive.seek(0)
    for records in (
        qa.load(tmp_path / "a.npy"),
        qa.load(tmp_path / "a.npy", mmap_mode="r"),
        np.load(tmp_path / "a.npy"),
        np.load(archive)["a"],
        pickle.loads(pickle.dumps(np.asarray(A))),
        np.array(A),
        np.asarray(A, dtype=A.dtype),
        np.asarray(A)[[1, 0]],
        A.components.view(A.dtype)[..., 0],
        da.from_array(np.asarray(A), chunks=1).compute(),
        da.from_array(np.asarray(A), chunks=1).map_blocks(qa.asarray, meta=A[:0]).compute(),
    ):
        assert np.array_equal(A + records, 2 * A)
    target = np.ones(A.shape, dtype)
    np.copyto(target, A * qa.i)
    assert np.array_equal(target, A * qa.i)
