"""Arrays in compiled code behave as they do outside it, and are never copied."""

import sys

import numpy as np
import pytest
from numba import njit, prange
from numba.core.errors import TypingError

import quatarray as qa
from quatarray.testing import assert_allclose

TABLE = qa.QuaternionArray(np.arange(12.0).reshape(3, 4))


def assert_equal(actual, expected):
    assert type(actual) is type(expected)
    assert np.array_equal(actual, expected)


def test_reading_any_strides(rng):
    def function(a):
        total = qa.quaternion()
        for n, row in enumerate(a):
            for q in row:
                total = total + q + TABLE[n % 3]
        views = a, a[-1], a[1:, ::-1], a[:, 1], a.components, a.y, a.vector
        return views, (a[1, -2], a[-1][0], total, len(a), a.shape, a.ndim, a.size)

    compiled, whole = njit(function), qa.random.normal((6, 5), rng=rng)
    whole = np.broadcast_to(whole, whole.shape)  # read-only, so that all compile as one type
    for a in (whole[::-2, 1:], whole.T, np.broadcast_to(whole[0], (3, 5))):
        (views, values), (wanted_views, wanted) = compiled(a), function(a)
        assert values == wanted
        for view, wanted_view in zip(views, wanted_views, strict=True):
            assert_equal(view, wanted_view)
            assert np.shares_memory(getattr(view, "components", view), a.components)
        assert not views[1].components.flags.writeable


def test_writing(rng):
    def function(a):
        a[0, 0], a[-1, -1] = a[-1, -1], a[0, 0]
        a[1][np.uint8(2)] += qa.k
        a[0, 1] = 2
        a.w[1, 1] = 7
        a[2] = a[0]

    a = qa.random.normal((4, 6), rng=rng)
    expected = a.copy()
    njit(function)(a[:, ::2])
    function(expected[:, ::2])
    assert_equal(a, expected)


def test_making_arrays():
    @njit
    def make(buffer):
        a = qa.QuaternionArray(buffer)
        return a, a.copy(), np.zeros_like(a), qa.empty(2)

    buffer = np.arange(24.0).reshape(3, 8)
    view, copy, zeros, empty = make(buffer[:, :4])
    assert np.shares_memory(view.components, buffer)
    assert not np.shares_memory(copy.components, buffer)
    assert_equal(copy, qa.array(buffer[:, :4]))
    assert_equal(zeros, qa.zeros(3))
    assert empty.shape == (2,)
    assert_equal(make(buffer[:, ::2])[0], qa.array(buffer[:, ::2]))
    with pytest.raises(ValueError, match="last axis of length 4"):
        make(buffer[:, :3])


def test_read_only_arrays_and_bounds():
    @njit(boundscheck=True)
    def put(a, n):
        a[n] = qa.i

    with pytest.raises(TypingError, match="cannot write to a readonly"):
        put(np.broadcast_to(qa.one, 3), 0)
    for n in (3, -4):
        with pytest.raises(IndexError):
            put(qa.zeros(3), n)


def test_no_reference_is_kept_or_lost():
    @njit
    def function(a, q):
        for row in a:
            last = row
        return a, last, q, a.components

    a, q = qa.ones((3, 2)), qa.quaternion(1, 2)
    function(a, q)
    objects = a, a._parts, q, q._parts
    before = [sys.getrefcount(x) for x in objects]
    for _ in range(10):
        function(a, q)
    assert [sys.getrefcount(x) for x in objects] == before
    _, row, scalar, _ = function(a, q)
    for result in (row, scalar):  # each has one owner, and is an argument
        counts = sys.getrefcount(result._parts), sys.getrefcount(q._parts)
        assert counts[0] <= counts[1]


def test_prange(rng):
    def function(a, buffer):
        out, view, total, product = qa.zeros(len(a)), qa.QuaternionArray(buffer), 0.0, qa.one
        marks = qa.zeros(len(a))
        for n in prange(len(a)):
            out[n] = a[n] + qa.j
            view[n] = a[n]
            marks.x[n] = n  # through a view that is never read
            total += a[n]
            product *= a[n]
        return out, marks, total, product

    a, buffer = qa.random.unit(100, rng=rng), np.zeros((100, 4))
    results = njit(parallel=True)(function)(a, buffer)
    assert np.array_equal(buffer, a.components)
    for actual, expected in zip(results, function(a, buffer), strict=True):
        assert_allclose(actual, expected, atol=1e-12)
