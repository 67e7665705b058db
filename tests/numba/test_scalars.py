"""Scalars in compiled code give what the library gives outside it."""

import itertools
import math
import os

import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError

import quatarray as qa
from quatarray._core.overloads.ufuncs import TABLE

INF, NAN = np.inf, np.nan
EDGES = [0.0, -0.0, 1.0, -2.5, 710.0, 1e-320, -1e-200, 1.7e308, INF, -INF, NAN]


@pytest.fixture
def values(rng):
    on_a_plane = [[w, x, 0, 0] for w, x in itertools.product(EDGES, repeat=2)]
    sparse = rng.choice(EDGES, (3000, 4)) * 1.0
    sparse[rng.random(sparse.shape) < 0.3] = 0
    return qa.array(np.vstack([rng.normal(size=(200, 4)), on_a_plane, sparse]))


def assert_same(actual, expected, zeros=True):
    a, b = actual.components, expected.components
    finite = np.isfinite(b)
    np.testing.assert_array_equal(a[~finite], b[~finite])
    b = np.where(finite, b, 0)
    bound = 1e-13 * abs(b).max(axis=-1, keepdims=True) + 1e-322
    assert (abs(np.where(finite, a, 0) - b) <= bound).all()
    if zeros:  # those of the complex part choose the side of a branch cut
        planar = (b[:, 2:] == 0).all(axis=1) & finite.all(axis=1)
        np.testing.assert_array_equal(np.signbit(a[planar, :2]), np.signbit(b[planar, :2]))


def arithmetic(p, q, r):
    return p + q, p - q, p * q, p / q, p * r, r * p, p / r, r / p, r - p, -p, p.conjugate()


def analytic(p, q, r):
    return np.exp(p), np.log(p), np.sqrt(p), abs(p) + qa.quaternion()


@pytest.mark.parametrize("function", [arithmetic, analytic])
def test_ordinary_and_special_values(function, values, rng):
    compiled = njit(function)

    @njit(fastmath=True)  # which must not reach our formulas
    def each(a, b, r, out):
        for n in range(len(a)):
            for m, q in enumerate(compiled(a[n], b[n], r[n])):
                out[m, n] = q

    if function is analytic and os.name == "nt":
        # There, NumPy's complex exp overflows too soon, and its root of a subnormal loses digits.
        sizes = abs(values.components).max(axis=-1)
        values = values[~((values.w > 709) & (values.w < INF) | (sizes > 0) & (sizes < 1e-308))]
    others, reals = values[rng.permutation(len(values))], rng.choice(EDGES, len(values))
    with np.errstate(all="ignore"):
        expected = function(values, others, reals)
    out = qa.empty((len(expected), len(values)))
    each(values, others, reals, out)
    for actual, wanted in zip(out, expected, strict=True):
        assert_same(actual, wanted)


@pytest.mark.parametrize("ufunc", [x for x in TABLE if x.nin == 1], ids=lambda x: x.__name__)
def test_every_ufunc_of_one_operand(ufunc, values):
    @njit
    def each(a, out):
        for n in range(len(a)):
            out[n] = ufunc(a[n])

    if ufunc.__name__.removeprefix("arc").removesuffix("h") in ("sin", "cos", "tan"):
        with np.errstate(over="ignore"):
            values = values[abs(values) < INF]
    if ufunc is np.log1p:  # NumPy's overflows
        values = values[~(abs(values.components) > 1e308).any(axis=-1)]
    if os.name == "nt":  # where NumPy's complex functions differ at the ends of the float range
        sizes = abs(values.components).max(axis=-1)
        values = values[(sizes < 700) & (sizes > 1e-300)]
    with np.errstate(all="ignore"):
        expected = ufunc(values)
    out = qa.empty(len(values))
    each(values, out)
    assert_same(out, expected if expected.dtype == qa.quaternion else qa.from_components(expected))


def test_log_keeps_its_real_part_near_one():
    assert njit(lambda q: np.log(q).w)(qa.quaternion(1, 0, 1e-10)) == pytest.approx(5e-21, 1e-14, 0)


def test_reals_have_the_digits_of_the_real_functions():
    compiled = njit(lambda q: (np.exp(q / q), np.log(q), np.sqrt(q), q**0.5, q**-3, 49 * q / q))
    for x in (3.0, 10.0, 49.0, 1e100):
        expected = math.e, math.log(x), math.sqrt(x), x**0.5, x**-3, 49 * x / x
        assert compiled(qa.quaternion(x)) == expected


def test_real_powers(rng):
    power = njit(lambda q, t: q**t)
    for q in (qa.random.normal((), rng=rng), qa.quaternion(-4), qa.quaternion(1, 0, -2)):
        for t in (0.0, 1.0, 2.0, 7.0, -1.0, -6.0, 0.5, -2.3, 100.0):
            assert abs(power(q, t) - q**t) <= 1e-12 * abs(q) ** t
    assert power(qa.j, 3.0) == -qa.j
    assert power(qa.quaternion(), 0.5) == 0


def test_making_scalars_and_reading_their_parts():
    def function(q):
        made = qa.quaternion(), qa.quaternion(1, 2.5), qa.quaternion(z=True), qa.quaternion(1 + 2j)
        parts = q.w, q.x, q.y, q.z, q.real, q.components[3], q.vector[0]
        truths = q == q.copy(), q != 1, qa.one == 1, not q, np.isnan(q), np.isfinite(q)
        return made, parts, truths, qa.i * qa.j - qa.k, 1j * q

    q = qa.quaternion(1, 2, 3, 4)
    result = njit(function)(q)
    assert result == function(q)
    assert type(result[-1]) is qa.QuaternionArray
    assert result[-1].shape == ()


def test_accumulators_may_start_from_a_real():
    def function(q, count):
        total, product = 0, 1.0
        for _ in range(count):
            total += q
            product *= total
            product -= 1
            product /= 2
        return total, product

    compiled, q = njit(function), qa.quaternion(1, 2, 3, 4)
    for count in (0, 3):
        assert compiled(q, count) == function(q, count)


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (lambda x: x, qa.octonion.l, "octonions are not supported"),
        (lambda x: qa.octonion(x), 1.0, "octonions are not supported"),
        (lambda x: x * x, qa.zeros(2), "whole arrays of quaternions is not supported"),
        (lambda x: np.exp(x), qa.zeros(2), "whole arrays"),
        (lambda x: x.conj(), qa.zeros(2), "whole arrays"),
        (lambda x: x * qa.i, np.zeros(2), "whole arrays"),
        (lambda x: x**x, qa.i, "`pow` of quaternion and quaternion is not supported"),
        (lambda x: qa.quaternion(x, 1), qa.i, "up to four reals"),
        (lambda x: x[0, 1], qa.zeros(2), "up to 1 integers or slices"),
    ],
)
def test_what_is_unsupported_says_so(function, argument, message):
    with pytest.raises(TypingError, match=message):
        njit(function)(argument)
