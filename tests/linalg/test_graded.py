"""Matrices whose entries differ by many orders of magnitude, or that are triangular in disguise."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

import quatarray as qa
from quatarray import i, j, k, linalg
from tests.linalg.cases import EPS, norm, small, times

N = 18
ORDERS = {
    "lower": np.arange(N),
    "upper": np.arange(N)[::-1],
    "shuffled": np.random.default_rng(0).permutation(N),
}
UNITS = qa.random.unit(N, rng=0)


def disguised(a, order, units):
    """A similar matrix with the same zeros, in another order."""
    return (units[:, None] * a * units.conj())[np.ix_(ORDERS[order], ORDERS[order])]


@pytest.mark.parametrize("units", [qa.ones(N), UNITS], ids=["real", "quaternion"])
@pytest.mark.parametrize("order", ORDERS)
def test_pascals_matrix(order, units):
    """It is the exponential of the matrix with 1 … 17 below the diagonal."""
    pascal, steps = scipy.linalg.pascal(N, "lower").astype(float), np.diag(np.arange(1.0, N), -1)
    a = disguised(pascal, order, units)
    t, z = linalg.schur(a)
    assert abs(np.diag(t) - 1).max() < 1e-14
    assert small(times(z, t, z.H) - a, N, norm(a))
    assert abs(linalg.logm(a) - disguised(steps, order, units)).max() < 1e-7
    root = pascal * 0.5 ** np.subtract.outer(np.arange(N), np.arange(N))
    assert abs(linalg.sqrtm(a) - disguised(root, order, units)).max() < 1e-8


def test_blocks_are_isolated_in_each_matrix_of_a_stack():
    a = np.tril(qa.random.normal((N, N), rng=0), -1) + np.eye(N)
    a[5:8, 5:8] = qa.random.normal((3, 3), rng=1) + 9 * np.eye(3)
    stack = np.stack([disguised(a, order, UNITS) for order in ORDERS])
    t, z = linalg.schur(stack)
    assert small(times(z, t, z.H) - stack, N, norm(stack))
    assert ((abs(np.diagonal(t, 0, 1, 2) - 1) < 1e-14).sum(axis=1) == N - 3).all()


@pytest.mark.parametrize("tiny", [1e-20, 1e-60, 1e-200])
@pytest.mark.parametrize("flip", [False, True])
def test_eig_keeps_a_large_eigenvalue_beside_a_tiny_one(tiny, flip):
    a = qa.array([[1, 1 + j], [tiny * (1 + i + k), tiny]])
    a = a[::-1, ::-1] if flip else a
    values, vectors = linalg.eig(a)
    np.testing.assert_allclose(values, [0, 1], atol=1e-15)
    np.testing.assert_allclose(linalg.eigvals(a), [0, 1], atol=1e-15)
    assert small(times(a, vectors) - vectors * values, 2)


@pytest.mark.parametrize("seed", range(12))
def test_eig_of_graded_rows_or_columns(seed):
    n, rng = 2 + seed // 2, np.random.default_rng(seed)
    scales = 10.0 ** (-30 * rng.integers(4, size=n))
    a = qa.random.normal((n, n), rng=rng) * (scales if seed % 2 else scales[:, None])
    values, vectors = linalg.eig(a)
    assert norm(times(a, vectors) - vectors * values) < 1e-11 * norm(a)
    assert values.real.sum() == pytest.approx(np.trace(a.w), abs=1e-12 * norm(a))


@pytest.mark.parametrize("scales", [(1e150, 1, 1e-150, 1), (1e-300, 1e300, 1, 1e-200)])
@pytest.mark.parametrize("shape", [(6, 4), (3, 4), (50, 20), (3, 9, 12)], ids=str)
def test_qr_has_each_column_to_rounding(shape, scales):
    plain, scales = qa.random.normal(shape, rng=0), np.resize(scales, shape[-1])
    q, r = linalg.qr(plain * scales)
    assert abs(times(q, r / scales) - plain).max() < 50 * EPS * np.sqrt(shape[-2])
    assert abs(q - linalg.qr(plain)[0]).max() < 1e-12


@pytest.mark.filterwarnings("ignore:Ill-conditioned")  # the results' entries reach 1e17 and more
@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("name", ["sqrtm", "logm"])
def test_a_triangular_matrix_with_a_graded_diagonal(name, flip):
    t = np.triu(np.ones((8, 8)), 1) + np.diag(np.logspace(0, -8, 8))
    t = t[::-1, ::-1] if flip else t
    with mpmath.workdps(150):
        values, vectors = mpmath.eig(mpmath.matrix(t))
        images = mpmath.diag([getattr(mpmath, name[:-1])(x) for x in values])
        expected = np.array((vectors * images * vectors**-1).tolist(), complex)
    assert norm(getattr(linalg, name)(t) - expected) < 1e-12 * np.linalg.norm(expected)


@pytest.mark.parametrize("parts", [(1, 1, 1, 1), (1, 0, 0, 0)], ids=["general", "real"])
def test_tqr_has_each_column_to_rounding(parts):
    plain = qa.array(qa.random.normal((6, 4, 5), rng=0).components * parts)
    scales = np.array([1e-290, 1e290, 1, 1e-200])[:, None]
    q, r = qa.tqr(plain * scales)
    assert abs(qa.tprod(q, r / scales) - plain).max() < 1e-13


@pytest.mark.parametrize("orders", [1, 12, 250])
@pytest.mark.parametrize("graded", ["rows", "columns"])
def test_pivots_are_scipys_for_a_complex_matrix(rng, orders, graded):
    a = rng.standard_normal((N, 2 * N)).view(complex)
    sizes = np.logspace(0, -orders, N)
    a *= sizes[:, None] if graded == "rows" else sizes[ORDERS["shuffled"]]
    r, order = linalg.qr(a, "r", pivoting=True)
    expected_r, expected_order = scipy.linalg.qr(a, mode="r", pivoting=True)
    assert np.array_equal(order, expected_order)
    np.testing.assert_allclose(abs(np.diag(r)), abs(np.diag(expected_r)), rtol=1e-11)
