"""Reductions and scans against NumPy on the components, on each side of the kernels' sizes."""

import itertools
import math

import numpy as np
import pytest

import quatarray as qa
from tests.reference import error, hamilton

SHAPES = [(1,), (7,), (64,), (65,), (999,), (16_385,), (70_000, 2), (140_001,), (130, 1030),
          (300, 500), (5, 17, 3), (2, 1, 70, 20)]  # fmt: skip
VIEWS = [lambda A: A, lambda A: A.T, lambda A: A[::-2], lambda A: A[..., None, :]]


def all_axes(ndim):
    return [None, -1, *(c for n in range(ndim) for c in itertools.combinations(range(ndim), n + 1))]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("view", VIEWS)
def test_sums_spread_and_norms(shape, view):
    A = view(qa.random.normal(shape, rng=0) + qa.quaternion(1, 2, 3, 4))
    x = A.components
    for number, axis in enumerate(all_axes(A.ndim)):
        axes = tuple(range(A.ndim)) if axis is None else A.ndim - 1 if axis == -1 else axis
        keep = {"keepdims": number % 2 == 1}
        for ours, expected in [
            (np.sum(A, axis, **keep).components, x.sum(axes, **keep)),
            (A.mean(axis, **keep).components, x.mean(axes, **keep)),
            (A.var(axis, **keep), x.var(axes, **keep).sum(-1)),
            (
                np.linalg.vector_norm(A, axis=axis, **keep),
                np.sqrt((x**2).sum(axes, **keep).sum(-1)),
            ),
        ]:
            assert np.shape(ours) == expected.shape
            assert np.allclose(ours, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("view", VIEWS)
def test_scans(shape, view):
    A = view(qa.normalize(qa.random.normal(shape, rng=0)))
    x = A.components
    assert np.array_equal(A.cumsum().components, x.reshape(-1, 4).cumsum(0))
    for axis in range(A.ndim):
        assert np.array_equal(np.add.accumulate(A, axis).components, x.cumsum(axis))
        factors, products = (np.moveaxis(B.components, axis, 0) for B in (A, A.cumprod(axis)))
        assert np.array_equal(products[0], factors[0])
        assert np.allclose(products[1:], hamilton(products[:-1], factors[1:]), 0, 1e-15)
        assert np.array_equal(A.prod(axis).components, products[-1])
    assert A.prod() == A.cumprod()[-1]


@pytest.mark.parametrize("n", [1, 3, 64, 1000, 140_001])
def test_inner_products(n):
    a, b = qa.random.normal(n, rng=0), qa.random.normal(2 * n, rng=1)[::-2]
    for function, signs in [(np.dot, 1), (np.inner, 1), (np.vdot, [1, -1, -1, -1])]:
        assert error(function(a, b), hamilton(a.components * signs, b.components).sum(0)) < 1e-12
    assert not np.vdot(a, a).imag.any()


def test_octonions():
    x = np.random.default_rng(0).normal(size=(70, 3, 8))
    A = qa.OctonionArray(x)
    for axis in (0, 1):
        assert np.allclose(A.mean(axis).components, x.mean(axis))
        assert np.allclose(A.T.sum(1 - axis).components, x.sum(axis))
        assert np.array_equal(A.cumsum(axis).components, x.cumsum(axis))
        assert np.allclose(A.std(axis, ddof=1), np.sqrt(x.var(axis, ddof=1).sum(-1)))


@pytest.mark.parametrize("shape", [(300_000, 1), (100_000, 3), (10_000, 30)])
def test_sums_are_pairwise_and_the_same_on_any_threads(shape):
    A, results = qa.ones(shape) * 0.1, []
    for workers in (1, 3):
        with qa.set_workers(workers):
            results.append((A.sum(0).w[0], np.linalg.norm(A, axis=0)[0]))
    assert results[0] == results[1]
    exact = math.fsum([0.1] * len(A)), math.sqrt(math.fsum([0.1 * 0.1] * len(A)))
    assert results[0] == pytest.approx(exact, rel=1e-15, abs=0)


@pytest.mark.parametrize("n", [3, 200_000])
@pytest.mark.parametrize("function", [np.sum, np.mean, np.cumsum, np.prod, np.cumprod, np.var])
def test_overflow_follows_errstate(function, n):
    A = qa.ones(n)
    A[-2:] = 1e308
    with np.errstate(over="raise", invalid="ignore"), pytest.raises(FloatingPointError):
        function(A)


def test_a_product_that_overflows_early():
    A = qa.random.normal(5000, rng=0)
    with np.errstate(all="ignore"):
        products = A.cumprod()
        expected = products[:-1] * A[1:]
    assert np.isnan(products.components[-1]).all()
    assert np.allclose(products.components[1:], expected.components, equal_nan=True)
    B = qa.ones((5000, 2)) * -1.0
    B[0, 0] = np.nan
    assert B.cumprod(0).w[:, 1].tolist() == [-1, 1] * 2500


@pytest.mark.parametrize("n", [4, 40_000])
@pytest.mark.parametrize("scale", [0.0, 1e-300, 1e-160, 1e152, 1e300])
def test_norms_at_the_ends_of_the_range(n, scale):
    A = qa.ones((2, n)) * np.array([[1.0], [scale]])
    expected = [n**0.5, n**0.5 * scale]
    assert np.linalg.norm(A, axis=1) == pytest.approx(expected, rel=1e-12, abs=0)


def test_variance_far_from_zero_and_signed_zeros():
    assert np.var(qa.from_components([1e9 + 1, 1e9 + 2, 1e9 + 3]), ddof=1) == 1
    zeros = np.full((5, 4), -0.0)
    for function in (np.sum, np.cumsum):
        ours = function(qa.QuaternionArray(zeros), axis=0).components
        assert np.array_equal(np.signbit(ours), np.signbit(function(zeros, axis=0)))


@pytest.mark.parametrize("axis", [2, (0, 0), 1.0, True, [0]])
def test_bad_axes(axis):
    A = qa.ones((2, 3))
    assert A.sum(1).shape == (2,)
    with pytest.raises((TypeError, ValueError)):
        A.sum(axis)


def test_short_ways_of_differences_averages_and_nan_sums(rng):
    a, w = qa.random.normal((5, 6), rng=0), rng.random((5, 6))
    x = a.components
    for actual, expected in [
        (np.diff(a, axis=0), np.diff(x, axis=0)),
        (np.diff(a, 2), np.diff(x, 2, axis=1)),
        (np.average(a, 1), x.mean(axis=1)),
        (np.average(a, weights=w), np.einsum("ij,ijc->c", w, x) / w.sum()),
        (np.nansum(a, axis=0), x.sum(axis=0)),
        (np.nanmean(np.where(w < 0.5, a, np.nan)), x[w < 0.5].mean(axis=0)),
    ]:
        np.testing.assert_allclose(actual.components, expected)
    with pytest.raises(ZeroDivisionError):
        np.average(a, weights=0 * w)
