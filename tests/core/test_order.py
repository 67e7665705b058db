"""Functions whose factors do not commute, on general quaternions against the Hamilton product."""

import functools
import itertools

import numpy as np
import pytest

import quatarray as qa
from quatarray import i, j, k
from tests.reference import conj, error, hamilton, inverse, matmul


def random(*shapes):
    return [qa.random.normal(shape, rng=seed) for seed, shape in enumerate(shapes)]


@pytest.mark.parametrize(
    ("function", "a", "b"),
    [
        (np.dot, (2, 3), (3, 4)),
        (np.dot, (2, 2, 3), (5, 3, 4)),
        (np.dot, (), (3,)),
        (np.inner, (2, 3), (4, 3)),
        (np.outer, (3,), (2, 2)),
        (np.linalg.outer, (3,), (2,)),
        (np.multiply.outer, (3,), (2, 2)),
        (np.kron, (2, 3), (3, 2)),
        (np.linalg.matmul, (2, 3), (3,)),
        (lambda a, b: np.tensordot(a, b, ([0], [1])), (2, 3), (4, 2)),
        (lambda a, b: np.einsum("ij,ki->kj", a, b), (2, 3), (4, 2)),
        (np.convolve, (3,), (7,)),
        (lambda a, b: np.convolve(a, b, "valid"), (7,), (3,)),
    ],
)
def test_bilinear(function, a, b):
    A, B = random(a, b)
    assert error(function(A, B), hamilton(A.components, B.components, function)) < 1e-15


def test_conjugating_products():
    a, b, M = random(5, 5, (5, 3))
    x, y = a.components, b.components
    for function in (np.vdot, np.vecdot, np.linalg.vecdot):
        assert error(function(a, b), hamilton(conj(x), y).sum(axis=0)) < 1e-15
    assert error(np.correlate(a, b[:4])[1], hamilton(x[1:], conj(y[:4])).sum(axis=0)) < 1e-15
    centred = [q - q.mean(axis=0) for q in (x, y)]
    assert error(np.cov(a, b)[0, 1], hamilton(centred[0], conj(centred[1])).sum(0) / 4) < 1e-15
    assert np.var(a) == pytest.approx(np.sum(centred[0] ** 2) / 5)
    if hasattr(np, "vecmat"):
        assert error(np.vecmat(a, M), matmul(conj(x), M.components)) < 1e-15
        assert error(np.matvec(M.T, a), matmul(M.T.components, x)) < 1e-15


def test_chains():
    A, B, C = random((6, 2), (2, 7), (7, 3))
    expected = matmul(matmul(A.components, B.components), C.components)
    assert error(np.linalg.multi_dot([A, B, C]), expected) < 1e-15
    assert error(np.einsum("ij,jk,kl", A, B, C, optimize=True), expected) < 1e-15


@pytest.mark.parametrize(
    ("ufunc", "step"), [(np.multiply, hamilton), (np.divide, lambda a, b: hamilton(a, inverse(b)))]
)
def test_folds_go_left_to_right(ufunc, step):
    (A,) = random((5, 2))
    steps = np.array(list(itertools.accumulate(A.components, step)))
    assert error(ufunc.accumulate(A), steps) < 1e-15
    assert error(ufunc.reduce(A), steps[-1]) < 1e-15
    assert error(ufunc.reduceat(A, [0, 3])[0], steps[2]) < 1e-15
    target = A[:1].copy()
    ufunc.at(target, [0, 0, 0, 0], A[1:])
    assert error(target[0], steps[-1]) < 1e-15


def test_products_of_elements():
    (A,) = random((2, 3))
    steps = np.array(list(itertools.accumulate(A.components.reshape(-1, 4), hamilton)))
    for function in (np.cumprod, np.nancumprod):
        assert error(function(A), steps) < 1e-15
    for total in (np.prod(A), np.nanprod(A), np.prod(A, axis=(1, 0))):
        assert error(total, steps[-1]) < 1e-15
    expected = functools.reduce(hamilton, A[0].components, j.components)
    assert error(np.prod(A[0], initial=j), expected) < 1e-15


def test_an_element_with_one_nan_is_skipped_whole():
    A = qa.array([[1, 2, 3, 4], [5, 6, np.nan, 8], [3, 2, 1, 0]])
    assert np.nansum(A) == 2 * np.nanmean(A) == qa.quaternion(4, 4, 4, 4)
    assert np.nanvar(A) == 6
    assert np.nanprod(A) == A[0] * A[2]


def test_small_cases():
    Q = qa.array
    row, column = Q([[i, j]]), Q([[j], [k]])
    for result in (
        row @ column,
        np.dot(row, column),
        np.einsum("ij,jk->ik", row, column),
        np.tensordot(row, column, 1),
    ):
        assert result.tolist() == [[i + k]]
    assert (np.dot(i, j), qa.inner(i, j)) == (k, 0.0)
    assert (np.sum(Q([i, j])), np.sum(Q([]))) == (i + j, 0)
    assert (np.prod(Q([i, j, k])), np.prod(Q([]))) == (-1, 1)
    assert np.mean(Q([1 + i, 1 + j])) == qa.quaternion(1, 0.5, 0.5, 0)
    assert np.linalg.norm(Q([[1, 2, 3, 4]])) == pytest.approx(30**0.5)
    assert np.isclose(Q([i, j]), Q([i + 1e-12, -j])).tolist() == [True, False]
    assert qa.quaternion(4) ** 0.5 == 2
    assert np.convolve([i, j], Q([j, k])).tolist() == [k, -j - 1, i]
