import pickle

import numpy as np
import pytest

import quatarray as qa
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
