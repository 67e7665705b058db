import pickle

import dask.array as da
import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.runtime import thresholds
from quatarray._kernels.tprod import prepared
from tests.linalg.cases import times


@pytest.mark.parametrize("shape", [(2, 3, 1), (2, 3, 4), (3, 2, 5), (7,)])
def test_products(shape):
    A = qa.random.normal(shape, rng=0)
    C, M = qa.BlockCirculant(A), qa.bcirc(A if A.ndim == 3 else A[None, None])
    x, y = qa.random.normal((2, M.shape[1], 3), rng=1), qa.random.normal((3, len(M)), rng=2)
    assert C.shape == M.shape
    for actual, expected in [
        (C.toarray(), M),
        (C.H.toarray(), M.H),
        (C @ x, times(M, x)),
        (C @ x[0, :, 0], times(M, x[0])[:, 0]),
        (y @ C, times(y, M)),
        (y.w[0] @ C, times(qa.from_components(y.w), M)[0]),
        ((C @ C.H).toarray(), times(M, M.H)),
        (pickle.loads(pickle.dumps(C)).toarray(), M),
    ]:
        qa.testing.assert_allclose(actual, expected, atol=1e-13)


@pytest.mark.parametrize("shape", [(3, 3, 4), (9, 9, 3), (8,)])
def test_solve_and_inv(shape):
    A = qa.random.normal(shape, rng=0)
    C, M = qa.BlockCirculant(A), qa.bcirc(A if A.ndim == 3 else A[None, None])
    b = qa.random.normal((len(M), 2), rng=1)
    qa.testing.assert_allclose(times(M, C.solve(b)), b)
    qa.testing.assert_allclose(C.solve(b[:, 0]), C.solve(b)[:, 0])
    qa.testing.assert_allclose(times(C.inv().toarray(), M), np.eye(len(M)), atol=1e-12)


def test_an_order_whose_matrix_would_not_fit():
    column, b = qa.zeros(2**20), qa.random.normal(2**20, rng=0)
    column[:2] = [3, qa.j]
    C = qa.BlockCirculant(column)
    x = C.solve(b)
    qa.testing.assert_allclose(3 * x + qa.j * np.roll(x, 1), b, atol=1e-13)
    with pytest.raises(MemoryError):
        C.toarray()
    with pytest.raises(TypeError, match="toarray"):
        np.asarray(C)


def test_bad_input():
    C = qa.BlockCirculant(qa.ones((2, 3, 4)))
    for message, attempt in [
        (r"\(8, 12\) does not fit the shape \(8,\)", lambda: C @ qa.ones(8)),
        (r"\(12,\) does not fit", lambda: qa.ones(12) @ C),
        ("cannot multiply", lambda: C @ C),
        ("square slices", lambda: C.solve(qa.ones(8))),
        ("Singular tensor at frequency 1", lambda: qa.BlockCirculant([1, 1]).inv()),
        ("one tensor", lambda: qa.BlockCirculant(qa.ones((2, 2, 2, 2)))),
        ("NaN", lambda: qa.BlockCirculant([1, 2]).solve([1, np.nan])),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()


def by_definition(A, B):
    p = A.shape[-1]
    slices = [sum(times(A[..., t - r], B[..., r]) for r in range(p)) for t in range(p)]
    return np.stack(slices, axis=-1)


@pytest.mark.parametrize(
    ("m", "n", "s", "p"),
    [(1, 1, 1, 9), (30, 40, 1, 6), (30, 40, 2, 5), (30, 40, 3, 4), (1, 40, 30, 5), (37, 35, 41, 4)],
)
@pytest.mark.parametrize("parts", [(1, 1, 1, 1), (1, 0, 0, 0), (1, 1, 0, 0), (0, 1, 1, 1)])
def test_tprod_takes_it_on_either_side(m, n, s, p, parts):
    A = qa.asarray(qa.random.normal((m, n, p), rng=0).components * parts)
    C = qa.BlockCirculant(A)
    B, D = qa.random.normal((n, s, p), rng=1), qa.random.normal((2, s, m, p), rng=2)
    almost_real = qa.from_components(B.w)
    almost_real[-1, -1, -1] = qa.k
    for right in (B, qa.from_components(B.w), almost_real, B):  # each needs other planes
        expected = by_definition(A, right)
        qa.testing.assert_allclose(actual := qa.tprod(C, right), expected, atol=1e-12)
    actual, absent = qa.tprod(C, B.w), ~np.array(parts, bool)
    assert not actual.components[..., absent].any()
    qa.testing.assert_allclose(actual, by_definition(A, qa.from_components(B.w)), atol=1e-12)
    qa.testing.assert_allclose(qa.tprod(D, C), by_definition(D, A), atol=1e-12)
    qa.testing.assert_allclose(qa.tprod(C, qa.BlockCirculant(B)), expected, atol=1e-12)
    qa.testing.assert_allclose(qa.tprod(C, np.stack([B, -B]))[1], -expected, atol=1e-12)


def test_a_product_in_blocks_never_cuts_the_operator(monkeypatch):
    monkeypatch.setattr(thresholds, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(thresholds, "LONG_BLOCK", 8)
    prepared._plan.cache_clear()
    A, B = qa.random.normal((90, 21, 4), rng=0), qa.random.normal((21, 70, 4), rng=1)
    for operands in ((qa.BlockCirculant(A), B), (A, qa.BlockCirculant(B))):
        qa.testing.assert_allclose(qa.tprod(*operands), by_definition(A, B), atol=1e-12)
    prepared._plan.cache_clear()


def test_tprod_with_out_dask_and_shapes_that_do_not_fit():
    A, B = qa.random.normal((2, 20, 20, 3), rng=0)
    C, expected = qa.BlockCirculant(A), by_definition(A, B)
    qa.testing.assert_allclose(qa.tprod(C, da.from_array(B.components)).compute(), expected)
    assert qa.tprod(C, B, out=B) is B
    qa.testing.assert_allclose(B, expected)
    assert qa.tprod(C, B[:, :0]).shape == (20, 0, 3)
    with pytest.raises(ValueError, match="tube lengths 3 and 2 differ"):
        qa.tprod(C, B[..., :2])
